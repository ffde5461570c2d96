"""The recipes under docs/workflows, each run as far as its tool can be had."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest

from plaidcli import __version__, load_result
from tests.analysis.consensus.cases import cohort
from tests.evidence import peer_environment
from tests.files import table_bytes, write_sample_sheet
from tests.runtime.processes import PATIENCE, environment, run_cleanly
from tests.runtime.recipes import WORKFLOWS, jobqueue_command

AWKWARD = "it's a $(touch ran); b"


def stand_ins(folder, **scripts):
    """A PATH on which these shell scripts come first."""
    folder.mkdir()
    for name, script in scripts.items():
        (folder / name).write_text(f"#!/bin/bash\n{script}\n")
        (folder / name).chmod(0o755)
    return f"{folder}{os.pathsep}{environment()['PATH']}"


def test_snakemake_runs_every_step_once(matrix, tmp_path):
    cohorts = {}
    for number, name in enumerate(["odd", "even"]):
        values, sheet = cohort(number, n_samples=20)
        values.to_csv(tmp_path / f"{name}.csv")
        sheet.to_csv(tmp_path / f"{name} sheet.csv")
        cohorts[name] = {"matrix": f"{name}.csv", "samples": f"{name} sheet.csv", "options": ["--max-layers", 1]}
    config = {
        "cohorts": cohorts,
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
        assert done.returncode == 0, [done.stderr, *(log.read_text() for log in tmp_path.glob("logs/**/*.log"))]
        return done.stderr + done.stdout

    run()
    for method in ("plaid", "shave", "probit", "consensus"):
        assert "report.html" in load_result(tmp_path / "results" / method).report["files"]
    assert not (tmp_path / "ran").exists()
    assert "Nothing to be done" in run()


def declared_outputs(module, folder):
    """The files that each output of a Nextflow module picks from `folder`, by the output's name."""
    outputs = {}
    for start, endings, name in re.findall(r'path\("([^"{]*)\{?([^"}]*)\}?"\), emit: (\w+)$', module, re.MULTILINE):
        outputs[name] = [path for ending in endings.split(",") for path in folder.glob(start + ending)]
    return outputs


@pytest.mark.parametrize(
    ("block", "sheet", "ending"), [("script", "--samples samples", "parquet"), ("stub", "", "tsv")]
)
def test_the_nextflow_blocks_write_the_declared_outputs(plaidcli, matrix, tmp_path, block, sheet, ending):
    """Nextflow itself does not run: the test fills in the block's variables, as the module's `def` lines would."""
    module = (WORKFLOWS / "plaidcli.nf").read_text()
    shutil.copy(matrix, tmp_path / "matrix")
    write_sample_sheet(tmp_path / "samples", group=["a", "b"] * 8)
    values = {
        "matrix": "matrix",
        "sheet": sheet,
        "prefix": AWKWARD.replace("'", "'\\''"),
        "task.cpus": "1",
        "args": f"--max-layers 1 --table-format {ending}",
        "ending": ending,
    }
    script = re.search(rf'{block}:.*?"""(.*?)"""', module, re.DOTALL)[1].replace("\\\\", "\\")
    script = re.sub(r"\$\{(.*?)\}", lambda variable: values[variable[1]], script)
    versions = re.search(r"eval\('(.*?)'\)", module)[1]

    done = run_cleanly("bash", "-eu", "-c", f"{script}\n{versions}", folder=tmp_path)
    assert (done.returncode, done.stdout) == (0, f"{__version__}\n"), done.stderr
    outputs = declared_outputs(module, tmp_path)
    result = outputs.pop("result")
    assert set(result) == set(tmp_path.glob(f"{AWKWARD}.*"))
    assert len(outputs) == 7 and all(len(paths) == 1 for paths in outputs.values())
    if block == "script":
        (staged := tmp_path / "next task").mkdir()
        for path in result:
            (staged / path.name).symlink_to(path)
        assert len(load_result(staged)["layers"]) == 1
        plaidcli("compare", staged, tmp_path)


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
    plaidcli("plaid", matrix, "--max-layers", 1, "-o", tmp_path / "local")
    sbatch = 'set -m; bash -c "$(cat "$1")" >worker.log 2>&1 & echo "Submitted batch job $!"'
    path = stand_ins(tmp_path / "bin", sbatch=sbatch, squeue="exit 1", scancel='kill -KILL -- "-$1"')
    command = *jobqueue_command(NODES=1, CORES=1), "plaid", matrix, "--max-layers", "1", "-o", "dask"
    subprocess.run(command, cwd=tmp_path, env=environment(PATH=path, TMPDIR=tmp_path), timeout=PATIENCE, check=True)
    assert table_bytes(tmp_path / "dask") == table_bytes(tmp_path / "local")


def test_the_jobqueue_script_replaces_a_job_out_of_time_and_cancels_all_on_sigterm(tmp_path):
    """No worker starts. Job 1 runs out of time and job 2 fails, and the analysis sends SIGTERM once job 3 is seen."""
    path = stand_ins(
        tmp_path / "bin",
        sbatch='for id in 1 2 3 4; do (set -C; : >job$id) 2>&- && break; done; echo "Submitted batch job $id"',
        squeue="printf '1 TIMEOUT\\n2 FAILED\\n3 RUNNING\\n'; [ ! -e job3 ] || touch seen",
        scancel="touch cancelled$1",
        plaidcli="until [ -e seen ]; do sleep 0.02; done; kill -TERM $PPID; exec sleep 600",
    )
    command = *jobqueue_command(NODES=2, CORES=2, POLL_SECONDS=0.1), "plaid"
    done = subprocess.run(
        command, cwd=tmp_path, env=environment(PATH=path, TMPDIR=tmp_path), timeout=PATIENCE, capture_output=True
    )
    assert done.returncode == 143, done.stderr
    for kind in ("job", "cancelled"):
        assert sorted(path.name for path in tmp_path.glob(f"{kind}?")) == [f"{kind}{id_}" for id_ in (1, 2, 3)]
