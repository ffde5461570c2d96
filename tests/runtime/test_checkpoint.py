import json
from dataclasses import dataclass

import numpy as np
import pytest

from plaidcli import PlaidOptions, RunOptions, fit_plaid
from plaidcli.errors import RunError
from plaidcli.results.folder import ResultFolder
from plaidcli.runtime import checkpoint
from plaidcli.runtime.checkpoint import Checkpoint
from plaidcli.runtime.run import Run
from plaidcli.runtime.sharing import Handle
from tests.files import table_bytes, write_matrix
from tests.folders import snapshot

CHECKPOINT = ".plaidcli-checkpoint"


@pytest.fixture
def stopped_before_saving(plaidcli, monkeypatch):
    """Runs a command whose disk fills at the very end, so that its whole checkpoint remains."""

    def fail(*arguments):
        raise RunError("The disk is full.")

    def run(*arguments):
        with monkeypatch.context() as patch:
            patch.setattr(ResultFolder, "replace", fail)
            assert "--resume" in plaidcli(*arguments, status=1).stderr

    return run


@pytest.mark.parametrize(
    "value",
    [
        np.arange(6, dtype=np.float32).reshape(2, 3),
        np.arange(6).reshape(2, 3).T,
        np.zeros((0, 3), bool),
        np.float32(0.1),
        np.bool_(True),
        [None, float("nan"), -0.0, float("-inf"), 0.1 + 0.2, 2**70, "é\n"],
        {1: (2, [3]), (4, 5): {"array": 6}},
        Handle("a", "b", ((1, 2),)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_values_come_back_exactly(tmp_path, value):
    Checkpoint(tmp_path / "file", {}, resume=False).record("key", value)
    back = Checkpoint(tmp_path / "file", {}, resume=True)["key"]
    assert (type(back), repr(back)) == (type(value), repr(value))
    assert not isinstance(value, np.ndarray) or np.isfortran(back) == np.isfortran(value)


def test_objects_are_not_recorded(tmp_path):
    with pytest.raises(TypeError):
        Checkpoint(tmp_path / "file", {}, resume=False).record("key", np.array([object()]))


def test_a_journal_cut_anywhere_keeps_its_whole_lines_and_can_go_on(tmp_path):
    path = tmp_path / "file"
    journal = Checkpoint(path, {"seed": 1}, resume=False)
    for key in "abc":
        journal.record(key, key)
    whole = path.read_bytes()
    for size in range(len(whole)):
        path.write_bytes(whole[:size])
        Checkpoint(path, {"seed": 1}, resume=True).record("z", "z")
        again = Checkpoint(path, {"seed": 1}, resume=True)
        assert [key for key in "abcz" if key in again] == [*"abc"[: max(0, whole[:size].count(b"\n") - 1)], "z"]


@dataclass
class Foreign:
    pass


@pytest.mark.parametrize(
    "content",
    [
        b"\x80\x04garbage",
        checkpoint._encode_line([1]),
        checkpoint._encode_line({}) + checkpoint._encode_line(["key", {"dataclass": [__name__, "Foreign", {}]}]),
        checkpoint._encode_line({})
        + checkpoint._encode_line(["key", {"dataclass": ["plaidcli.errors", "listed", {"items": ""}]}]),
        checkpoint._encode_line({})
        + checkpoint._encode_line(["key", {"dataclass": ["plaidcli.runtime.sharing", "Handle", {}]}]),
        checkpoint._encode_line({}) + checkpoint._encode_line(["key", {"array": ["|O", [1], "C", "AAAAAAAAAAA="]}]),
    ],
    ids=["garbage", "no header", "foreign class", "function", "other fields", "objects"],
)
def test_a_damaged_checkpoint_is_not_used(tmp_path, caplog, content):
    (tmp_path / "file").write_bytes(content)
    assert "key" not in Checkpoint(tmp_path / "file", {}, resume=True)
    assert "Starting afresh" in caplog.text


def test_finished_tasks_are_not_run_again(tmp_path):
    calls = []

    def double(shared, task):
        calls.append(task)
        return 2 * task

    def run(tasks):
        return list(Run(checkpoint=Checkpoint(tmp_path / "file", {}, resume=True)).map("name", double, None, tasks))

    assert (run(range(2)), run(range(4))) == ([0, 2], [0, 2, 4, 6])
    assert calls == [0, 1, 2, 3]


def test_every_method_resumes_to_the_same_bytes(plaidcli, stopped_before_saving, analysis, tmp_path):
    assert "checkpoint" not in plaidcli(*analysis, "-o", tmp_path / "whole", "--resume").stderr
    stopped_before_saving(*analysis, "-o", out := tmp_path / "out")
    lines = (out / CHECKPOINT).read_bytes().splitlines(keepends=True)
    keys = [json.loads(line[9:])[0] for line in lines[1:]]
    assert len(set(keys)) == len(keys) > 2
    for kept in (2, len(lines) // 2 + 1, len(lines)):
        (out / "report.json").unlink(missing_ok=True)
        (out / CHECKPOINT).write_bytes(b"".join(lines[:kept]))
        assert f"holds {kept - 1} finished task" in plaidcli(*analysis, "-o", out, "--resume").stderr
        assert table_bytes(out) == table_bytes(tmp_path / "whole")
        assert not (out / CHECKPOINT).exists()
    finished = snapshot(out)
    assert "Resuming from the finished fit" in plaidcli(*analysis, "-o", out, "--resume").stderr
    assert snapshot(out) == finished


@pytest.mark.parametrize(
    ("command", "options", "difference"),
    [
        ("plaid", ["--seed", 4], "--seed was 0 and is now 4"),
        ("plaid", ["--permutations", 2], "--permutations was 3 and is now 2"),
        ("plaid", ["--center", "genes"], "the preparation was none"),
        ("shave", ["--clusters", 1], "(method was plaid and is now shave)"),
    ],
)
def test_a_checkpoint_of_other_options_is_not_used(
    plaidcli, stopped_before_saving, matrix, tmp_path, command, options, difference
):
    stopped_before_saving("plaid", matrix, "--permutations", 3, "-o", tmp_path / "out")
    arguments = command, matrix, "--permutations", 3, *options
    assert difference in plaidcli(*arguments, "-o", tmp_path / "out", "--resume").stderr
    plaidcli(*arguments, "-o", tmp_path / "fresh")
    assert table_bytes(tmp_path / "out") == table_bytes(tmp_path / "fresh")


def test_a_checkpoint_of_other_data_is_not_used(plaidcli, stopped_before_saving, tmp_path):
    values = np.random.default_rng(0).normal(size=(30, 8))
    stopped_before_saving("plaid", write_matrix(tmp_path / "m.tsv", values), "-o", tmp_path / "out")
    values[3, 3] += 1
    done = plaidcli("plaid", write_matrix(tmp_path / "m.tsv", values), "-o", tmp_path / "out", "--resume")
    assert "(the input data differ)" in done.stderr


def test_a_run_without_resume_warns_before_it_discards_a_checkpoint(plaidcli, stopped_before_saving, matrix, tmp_path):
    stopped_before_saving("plaid", matrix, "--max-layers", 1, "-o", tmp_path)
    unread = plaidcli("plaid", tmp_path / "absent.tsv", "-o", tmp_path, "-q", status=1)
    assert "this run discards" in unread.stderr and (tmp_path / CHECKPOINT).exists()
    said = plaidcli("plaid", matrix, "--max-layers", 1, "-o", tmp_path).stderr
    assert "this run discards" in said and "Resuming" not in said and not (tmp_path / CHECKPOINT).exists()


def test_the_api_explains_a_checkpoint_that_cannot_be_written(tmp_path):
    values = np.random.default_rng(0).normal(size=(8, 30)).T
    with pytest.raises(RunError, match="Cannot write the checkpoint"):
        fit_plaid(values, PlaidOptions(), RunOptions(checkpoint=tmp_path / "absent/file"))
