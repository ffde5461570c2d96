"""What a terminal shows: sentences and tables that fit it, and a status with a clock and an estimate."""

import logging
import re
import shlex
import subprocess
import sys

import pandas as pd
import pytest
from rich.cells import cell_len

from plaidcli.cli import console, inspect
from plaidcli.cli.layout import continued, table_lines, wrapped
from plaidcli.cli.status import Status
from plaidcli.runtime.run import Run
from plaidcli.runtime.steps import Rounds, begin_step

WHOLE = ["`plaidcli report`", "'alpha 0'", "--drop-columns 'a b' --transform log2", "my results/run one/report.html"]
SENTENCE = "The sets' ids 肝臓 心臓 of {} do not match {} so add {} and open {} to see what the run has found.".format(
    *WHOLE
)


@pytest.mark.parametrize("width", [40, 47, 60, 80])
def test_a_sentence_breaks_between_words_and_never_in_what_is_copied(monkeypatch, width):
    monkeypatch.setattr(sys, "argv", ["plaidcli", "--out=./my results/run one/"])
    lines = wrapped(SENTENCE, width).split("\n")
    assert " ".join(lines) == SENTENCE == wrapped(SENTENCE, None)
    assert max(map(cell_len, lines)) <= width
    assert all(any(piece in line for line in lines) for piece in WHOLE)


def test_a_command_on_several_lines_gives_a_shell_the_same_arguments():
    arguments = ["a file's name.tsv", "--samples", "x" * 50, "--missing", "-999", "--transpose", "-o", "$HOME"]
    command = continued(shlex.join(["printf", r"%s\n", *arguments]), 30)
    assert command.count("\\\n") >= 3
    assert subprocess.run(["sh", "-c", command], capture_output=True, text=True).stdout.splitlines() == arguments


def test_a_narrow_table_folds_names_drops_the_last_columns_and_cuts_no_number():
    name = "GOBP_POSITIVE_REGULATION_OF_" + "X" * 30
    table = pd.DataFrame({"set": [name], "q_value": [1.7e-16], "overlap": [123456], "fold_enrichment": [2.5]})
    heading, *rows = table_lines(table, 40)
    assert heading.split() == ["set", "q_value", "overlap"] and rows[0].split()[1:] == ["1.7e-16", "123456"]
    assert "".join(row.split()[0] for row in rows) == name and max(map(len, rows)) <= 40
    assert table_lines(table, None)[1].split() == [name, "1.7e-16", "123456", "2.5"]


def test_errors_and_inspect_fit_a_terminal_and_stay_whole_in_a_log(plaidcli, matrix, monkeypatch):
    def shown():
        return [
            plaidcli("inspect", matrix).stdout.partition("Next:")[0].partition("\n")[2],
            plaidcli("inspect", matrix, "--decimal", "neither of the two marks", status=2).stderr,
            plaidcli("compare", "nowhere", "nowhere", status=1).stderr,
        ]

    in_a_log = shown()
    for module in (console, inspect):
        monkeypatch.setattr(module, "terminal_width", lambda stream: 60)
    for whole, fitted in zip(in_a_log, shown(), strict=True):
        assert whole.split() == fitted.split()
        assert max(map(len, fitted.splitlines())) <= 60 < max(map(len, whole.splitlines()))


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def test_the_clock_runs_on_between_steps_and_the_estimate_is_of_the_present_step():
    status = Status("Reading", clock := Clock())
    status.advance("Candidate 1", 4, 20)  # resumed: four tasks took no time
    assert status.times() == "0:00 so far"
    clock.now = 30
    status.advance("Candidate 1", 10, 20)
    assert status.times() == "0:30 so far, about 0:50 left in this step"
    clock.now = 80
    status.advance("Candidate 1", 20, 20)
    clock.now = 3700
    assert (status.count, status.times()) == (None, "1:01:40 so far")


def test_a_step_starts_at_the_pace_of_the_last_of_its_kind_and_an_overrun_estimate_is_withdrawn():
    status = Status("Reading", clock := Clock())
    status.advance("Candidate 9", 0, 1)
    clock.now = 8
    status.advance("Candidate 9", 1, 1)
    status.advance("Candidate 9's shuffles", 0, 19)
    assert status.seconds_left() is None
    status.advance("Candidate 10", 0, 1)
    clock.now = 11
    assert status.seconds_left() == 5
    clock.now = 17
    assert status.seconds_left() is None


def test_the_rest_of_a_fit_is_estimated_from_its_last_rounds():
    status = Status("Fitting", clock := Clock())
    status.note(Rounds("layer", 0, 50))
    assert status.outlook() == []
    for now, done in ((100, 1), (104, 2), (106, 2), (108, 3), (116, 5)):
        clock.now = now
        status.note(Rounds("layer", done, 50))
    clock.now = 117
    assert status.outlook() == ["Up to 45 more layers: about 2:59 at this pace."]
    status.note(Rounds("layer", 5, 5))
    assert status.outlook() == []


def test_a_terminal_repeats_the_warnings_that_have_scrolled_away(monkeypatch, capsys):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("LINES", "10")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    logger = logging.getLogger("plaidcli.somewhere")
    with console.open_console(quiet=False):
        logger.warning("These are raw counts.")
        for number in range(10):
            logger.info("Candidate %d", number)
        logger.warning("This one is in sight.")
    shown = capsys.readouterr().err
    assert "Earlier warning: These are raw counts." in shown and shown.count("in sight") == 1


def test_a_terminal_names_the_serial_step_and_a_log_does_not(monkeypatch, capsys, caplog):
    with caplog.at_level(logging.INFO), console.open_console(quiet=False):
        begin_step("Writing")
    assert capsys.readouterr().err == caplog.text == ""

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with console.open_console(quiet=False) as terminal:
        terminal.progress("Candidate 1", 3, 20)
        Run(silent=False).begin("Revising")
        Run().begin("A fit inside a task")
    shown = capsys.readouterr().err
    assert re.search(r"Revising\n.*\d:\d\d so far", shown) and "inside" not in shown
