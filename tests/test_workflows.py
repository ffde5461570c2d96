"""The recipes under docs/workflows, each run as far as its tool can be had."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest

from plaidcli import __version__, load_result
from tests.evidence import ROOT, peer_environment
from tests.files import table_bytes, write_sample_sheet
from tests.runtime.processes import PATIENCE, environment, run_cleanly

WORKFLOWS = ROOT / "docs/workflows"
AWKWARD = "it's a $(touch ran); b"


def stand_ins(folder, **scripts):
    """A PATH on which these shell scripts come first."""
    folder.mkdir()
    for name, script in scripts.items():
        (folder / name).write_text(f"#!/bin/bash\n{script}\n")
        (folder / name).chmod(0o755)
    return f"{folder}{os.pathsep}{environment()['PATH']}"


def test_snakemake_runs_every_step_once(matrix, tmp_path):
    config = {
        "matrix": str(shutil.copy(matrix, tmp_path / f"{AWKWARD}.tsv")),
        "samples": str(write_sample_sheet(tmp_path / "my samples.tsv", **{AWKWARD: ["a"] * 8 + ["b"] * 8})),
        "plaid": ["--max-layers", 1],
        "shave": ["--clusters", 1, "--classes", AWKWARD, "--outcome-permutations", 3],
        "probit": ["--clusters", 2, "--all-eigensamples"],
    }
    (tmp_path / "config.json").write_text(json.dumps(config))
    snakemake = peer_environment("snakemake", "snakemake>=8") / "snakemake"
    command = snakemake, "-s", WORKFLOWS / "Snakefile", "-c2", "--configfile", WORKFLOWS / "config.yaml", "config.json"

    def run():
        env = environment(XDG_CACHE_HOME=tmp_path / "cache")
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, [done.stderr, *(log.read_text() for log in tmp_path.glob("logs/*"))]
        return done.stderr + done.stdout

    run()
    for method in ("plaid", "shave", "probit"):
        assert "report.html" in load_result(tmp_path / "results" / method).report["files"]
    assert not (tmp_path / "ran").exists()
    assert "Nothing to be done" in run()


@pytest.mark.parametrize(("block", "sheet"), [("script", "--samples samples"), ("script", ""), ("stub", "")])
def test_the_nextflow_blocks_write_the_declared_outputs(matrix, tmp_path, block, sheet):
    """Nextflow itself does not run: the test fills in the block's variables, as the module's `def` lines would."""
    module = (WORKFLOWS / "plaidcli.nf").read_text()
    shutil.copy(matrix, tmp_path / "matrix")
    write_sample_sheet(tmp_path / "samples", group=["a", "b"] * 8)
    values = {
        "matrix": "matrix",
        "sheet": sheet,
        "prefix": AWKWARD.replace("'", "'\\''"),
        "task.cpus": "1",
        "args": "--max-layers 1",
    }
    script = re.search(rf'{block}:.*?"""(.*?)"""', module, re.DOTALL)[1].replace("\\\\", "\\")
    script = re.sub(r"\$\{(.*?)\}", lambda variable: values[variable[1]], script)
    versions = re.search(r"eval\('(.*?)'\)", module)[1]

    done = run_cleanly("bash", "-eu", "-c", f"{script}\n{versions}", folder=tmp_path)
    assert (done.returncode, done.stdout) == (0, f"{__version__}\n"), done.stderr
    for pattern in re.findall(r'path\("(.*?)"\), emit: \w+$', module, re.MULTILINE):
        assert [path.name for path in tmp_path.glob(pattern)] == [pattern.replace("*", AWKWARD)]


def test_the_slurm_script_requeues_and_resumes(plaidcli, matrix, tmp_path):
    plaidcli("plaid", matrix, "-o", tmp_path / "whole")
    job = "bash", WORKFLOWS / "plaidcli.sbatch", "plaid", matrix, "-o", AWKWARD
    slurm = {"SLURM_JOB_ID": 7, "SLURM_CPUS_PER_TASK": 1}
    near_the_limit = f'exec "{sys.executable}" -m tests.runtime.mishap time-limit "$@"'
    path = stand_ins(tmp_path / "bin", scontrol='echo scontrol "$@"', plaidcli=near_the_limit)

    first = run_cleanly(*job, folder=tmp_path, PATH=path, **slurm)
    assert (first.returncode, first.stdout) == (143, "scontrol requeue 7\n")
    (tmp_path / "bin/plaidcli").unlink()
    second = run_cleanly(*job, folder=tmp_path, PATH=path, **slurm)
    assert (second.returncode, second.stdout) == (0, "")
    assert "Resuming" in second.stderr
    assert table_bytes(tmp_path / AWKWARD) == table_bytes(tmp_path / "whole")


def test_the_jobqueue_script_runs_on_the_workers_that_it_submits(plaidcli, matrix, tmp_path):
    """`sbatch` runs the job script here, and `scancel` ends it. The cluster shrinks to one core."""
    plaidcli("plaid", matrix, "-o", tmp_path / "local")
    script = re.sub(r"^(NODES|CORES) = \d+", r"\1 = 1", (WORKFLOWS / "dask_slurm.py").read_text(), flags=re.MULTILINE)
    sbatch = 'set -m; bash -c "$(cat "$1")" >worker.log 2>&1 & echo "Submitted batch job $!"'
    path = stand_ins(tmp_path / "bin", sbatch=sbatch, scancel='kill -KILL -- "-$1"')
    loopback = "lo0" if sys.platform == "darwin" else "lo"
    command = sys.executable, "-c", script, loopback, "plaid", matrix, "-o", "dask"
    subprocess.run(command, cwd=tmp_path, env=environment(PATH=path, TMPDIR=tmp_path), timeout=PATIENCE, check=True)
    assert table_bytes(tmp_path / "dask") == table_bytes(tmp_path / "local")
