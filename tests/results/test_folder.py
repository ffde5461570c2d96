"""The result folder: a rerun replaces the earlier result whole or not at all, and touches nothing else."""

import errno
import fcntl
import json
import shutil
import signal
from pathlib import Path

import pytest

from plaidcli import load_result
from plaidcli.cli import analysis
from plaidcli.results.folder import ResultFolder
from tests.runtime.processes import PLAIDCLI, run_cleanly, with_mounts


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def fit(plaidcli, matrix, tmp_path):
    """Fits one layer into tmp_path/out, unless told otherwise."""

    def run(*options, status=0):
        return plaidcli("plaid", matrix, "-o", tmp_path / "out", "--max-layers", 1, *options, status=status)

    return run


@pytest.fixture
def out(fit, tmp_path):
    """A folder with an earlier result."""
    fit()
    return tmp_path / "out"


@pytest.fixture
def no_reading(monkeypatch):
    """What is refused must be refused before the work."""
    monkeypatch.delattr(analysis, "read_input")


@pytest.mark.parametrize("report_deleted", [False, True])
def test_a_rerun_removes_its_own_stale_files_only(fit, out, report_deleted):
    (out / "step.log").write_text("mine")
    if report_deleted:
        (out / "report.json").unlink()
    fit("--table-format", "parquet")
    files = json.loads((out / "report.json").read_text())["files"]
    assert set(contents(out)) == {*files, "report.json", "step.log", ".plaidcli-files"}
    assert "layers.parquet" in files


def test_prefixes_share_a_folder(fit, out):
    before = contents(out)
    with ResultFolder(out):
        fit("--prefix", "a b")
    assert before.items() <= contents(out).items()
    assert all(name.startswith(("a b.", ".a b.")) for name in contents(out).keys() - before)


@pytest.mark.parametrize("name", ["layers.tsv", "report.json"])
def test_a_file_of_the_user_is_never_replaced(fit, no_reading, tmp_path, name):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / name).write_text("mine")
    assert f"would overwrite '{name}'" in fit(status=1).stderr
    assert contents(tmp_path / "out") == {name: b"mine"}


def test_an_input_is_never_replaced(plaidcli, matrix, out):
    shutil.copy(matrix, out / "layers.tsv")
    plaidcli("plaid", out / "layers.tsv", "-o", out, status=1)
    plaidcli("shave", out / "layers.tsv", "-o", out, "--clusters", 1)
    assert (out / "layers.tsv").read_bytes() == matrix.read_bytes()


def test_an_edited_list_of_files_cannot_reach_outside(fit, out, tmp_path):
    (tmp_path / "mine").touch()
    (out / ".plaidcli-files").write_text(json.dumps(["../mine", str(tmp_path / "mine")]))
    fit()
    assert (tmp_path / "mine").exists()


def test_two_runs_cannot_share_a_result(fit, out, no_reading):
    (out / ".plaidcli-checkpoint").write_text("of the other run")
    with ResultFolder(out):
        before = contents(out)
        said = fit(status=1).stderr
        assert contents(out) == before
    assert "Another plaidcli run is writing" in said
    assert "--resume" not in said


def test_a_file_system_without_locks_will_do(fit, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)
    fit()


def test_a_file_in_place_of_the_folder(fit, no_reading, tmp_path):
    (tmp_path / "out").touch()
    assert "a file has that name" in fit(status=1).stderr


def test_a_failed_run_leaves_no_new_folder(plaidcli, tmp_path):
    (tmp_path / "empty.tsv").touch()
    plaidcli("plaid", tmp_path / "empty.tsv", "-o", tmp_path / "a/b", status=1)
    assert not (tmp_path / "a").exists()


def test_a_read_only_folder_is_found_before_the_fit(matrix, out, tmp_path):
    mounts = with_mounts("mount --bind -o ro out out")
    done = run_cleanly(*mounts, *PLAIDCLI, "plaid", matrix, "-o", "out", folder=tmp_path)
    assert done.returncode == 1
    assert done.stderr.startswith("Error: Cannot write to the folder out: Read-only file system.")


@pytest.mark.parametrize(("room", "resumable"), [(0, False), (16, True)], ids=["at once", "when saving"])
def test_a_full_disk_leaves_the_earlier_result_whole(matrix, out, tmp_path, room, resumable):
    (tmp_path / "disk").mkdir()
    mounts = with_mounts(
        "mount -t tmpfs -o size=1m none disk && cp -r out disk",
        f"! cat /dev/zero >disk/fill 2>/dev/null && truncate -s -{room}K disk/fill",
    )
    script = 'plaidcli plaid "$1" -o disk/out -q; echo $?; diff -r -x .plaidcli-checkpoint out disk/out'
    done = run_cleanly(*mounts, "sh", "-c", script, "sh", matrix, folder=tmp_path)
    assert (done.stdout, done.returncode, len(done.stderr.splitlines())) == ("1\n", 0, 1)
    assert "No space left on device" in done.stderr
    assert ("--resume" in done.stderr) == resumable


def test_a_signal_waits_until_the_new_result_is_in_place(fit, out, monkeypatch):
    rename = Path.replace

    def rename_under_fire(source, target):
        signal.raise_signal(signal.SIGINT)
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", rename_under_fire)
    fit("--max-layers", 2, status=1)
    assert len(load_result(out)["layers"]) == 2


def test_a_death_among_the_renames_leaves_no_mixed_result(fit, out, monkeypatch):
    rename = Path.replace

    def die_at_the_second_table(source, target):
        if target.name == "layer_genes.tsv":
            raise SystemExit(137)
        return rename(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", die_at_the_second_table)
        fit("--max-layers", 2, status=137)
    assert not (out / "report.json").exists()
    assert "Resuming" in fit("--max-layers", 2, "--resume").stderr
    assert len(load_result(out)["layers"]) == 2
