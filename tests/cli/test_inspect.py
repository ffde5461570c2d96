import gzip
import json
import shlex

import numpy as np

from plaidcli.cli import inspect
from tests.files import write_matrix
from tests.formats.examples import CLEAN, GCT


def test_inspect_json_from_standard_input(plaidcli):
    seen = json.loads(plaidcli("inspect", "-", "--json", stdin=gzip.compress(GCT.encode())).stdout)
    keys = "format", "n_genes", "n_samples", "n_missing", "min", "max", "gene_annotations", "sample_annotations"
    assert [seen[key] for key in keys] == ["gct", 5, 3, 1, -2.25, 1200.5, ["symbol", "code"], ["dose"]]


def test_inspect_keeps_a_file_from_steering_the_terminal(plaidcli, saved):
    shown = plaidcli("inspect", saved(CLEAN.replace("gene", "\x1b[2J"))).stdout
    assert "5 genes x 3 samples" in shown and "\x1b" not in shown


def test_the_next_command_puts_the_warnings_right(plaidcli, tmp_path):
    rng = np.random.default_rng(0)
    path = write_matrix(tmp_path / "raw counts.tsv", rng.poisson(np.exp(rng.normal(5, 1, (60, 1))), (60, 6)))
    seen = json.loads(plaidcli("inspect", path, "--drop-columns", "s0", "--json").stdout)
    arguments = shlex.split(seen["next_command"])[2:-2]
    assert arguments == [str(path), "--drop-columns", "s0", "--transform", "counts"] and seen["warnings"]
    assert "Warning" not in plaidcli("convert", *arguments, tmp_path / "out.tsv").stderr


def test_a_single_sample_is_advised_no_fit(plaidcli, saved):
    path = saved("gene\ta\n" + "".join(f"g{i}\t{i * i}\n" for i in range(30)))
    seen = json.loads(plaidcli("inspect", path, "--json").stdout)
    assert seen["next_command"] is None and seen["suggested_options"] == []
    shown = plaidcli("inspect", path).stdout
    assert "at least 2 genes and 2 samples" in shown and "Next" not in shown and "constant" not in shown


def test_each_doubt_has_a_code_and_says_whether_it_is_advised(plaidcli, tmp_path):
    rng = np.random.default_rng(0)
    counts = rng.poisson(np.exp(rng.normal(5, 1, (60, 1))), (60, 6))
    path = write_matrix(tmp_path / "counts.tsv", counts)
    path.write_text(path.read_text().replace("\ng5\t", "\ng4\t"))
    seen = json.loads(plaidcli("inspect", path, "--json").stdout)
    assert [doubt["message"] for doubt in seen["doubts"]] == seen["warnings"]
    assert [(doubt["code"], doubt["remedy"], doubt["advised"]) for doubt in seen["doubts"]] == [
        ("unlogged", [["--transform", "counts"]], True),
        ("repeated_genes", [["--collapse", "gene"]], False),
    ]


def test_inspect_says_how_the_sheet_was_taken_and_advises_survival(plaidcli, matrix, saved, monkeypatch):
    lines = ["sample,age_at_index,plate,days_to_birth,days_to_death,days_to_last_follow_up,vital_status"]
    for number in range(16):
        days = 100 + 37 * number
        end = f"{days},,Dead" if number % 2 else f",{days},Alive"
        lines.append(f"s{number},{f'{40 + number} years' if number else 'unknown'},{number % 4},{-9 * days},{end}")
    reading = matrix, "--samples", saved("\n".join(lines))
    seen = json.loads(plaidcli("inspect", *reading, "--json").stdout)
    taken = {column["name"]: (column["kind"], column["n_unknown"]) for column in seen["sample_columns"]}
    assert (taken["age_at_index"], taken["plate"]) == (("number", 1), ("groups", 0))
    assert seen["survival"] == [{"time": "days_to_death,days_to_last_follow_up", "event": "vital_status"}]
    assert seen["suggested_options"] == []

    monkeypatch.setattr(inspect, "terminal_width", lambda stream: 80)
    shown = plaidcli("inspect", *reading).stdout.partition("\n")[2].partition("Next:")[0]
    assert max(map(len, shown.splitlines())) <= 80
    assert "'age_at_index': numbers from 41 to 55, 1 unknown" in shown and "'plate': 4 groups" in shown
    assert "--survival-time days_to_death,days_to_last_follow_up --survival-event vital_status" in " ".join(
        shown.split()
    )


def test_the_next_command_can_be_run_for_a_file_that_starts_with_a_hyphen(plaidcli, matrix, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "-m.tsv").write_bytes(matrix.read_bytes())
    command = json.loads(plaidcli("inspect", "--json", "--", "-m.tsv").stdout)["next_command"]
    assert "The result is in result" in plaidcli(*shlex.split(command)[1:]).stderr
