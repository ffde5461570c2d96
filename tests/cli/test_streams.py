"""A command whose standard streams are closed or fail, and one that is started on Windows."""

import os
import pty
import subprocess
import sys

import pytest

import plaidcli
from tests.runtime.processes import PLAIDCLI, environment

#: A command that opens its result, and then has messages from itself, from compiled code and from a worker.
COMMAND = """
import logging, os, subprocess, sys
import plaidcli.cli.main as program
from plaidcli.cli.console import open_console

def work():
    with open_console(quiet=False), open("result", "w") as result:
        sys.stdin.read()
        logging.getLogger("plaidcli").warning("A message")
        print("Another", file=sys.stderr)
        subprocess.run(["sh", "-c", "echo a worker >&2; test -e /dev/fd/2"], check=sys.argv[1] == "closed")
        result.write(f"above the streams: {result.fileno() > 2}")

program._Commands.get_command = lambda *_: program.click.command()(work)
program.main(["work"])
"""


def start(folder, name, redirection="", **streams):
    command = ["sh", "-c", f'exec "$@" {redirection}', "sh", sys.executable, "-c", COMMAND, name]
    return subprocess.Popen(command, cwd=folder, env=environment(TERM="xterm"), stdin=subprocess.PIPE, **streams)


def check_unharmed(process, folder):
    process.stdin.close()
    assert process.wait() == 0
    assert (folder / "result").read_text() == "above the streams: True"


@pytest.mark.parametrize(("name", "redirection"), [("closed", "<&- >&- 2>&-"), ("full", ">/dev/full 2>&1")])
def test_closed_or_full_streams_change_neither_result_nor_status(tmp_path, name, redirection):
    check_unharmed(start(tmp_path, name, redirection), tmp_path)


@pytest.mark.parametrize("connect", [os.pipe, pty.openpty])
def test_nor_does_a_reader_or_a_terminal_that_goes_away(tmp_path, connect):
    ours, theirs = connect()
    process = start(tmp_path, "gone", stdout=theirs, stderr=theirs)
    os.close(theirs)
    if connect is pty.openpty:
        os.read(ours, 1)  # the live status has begun
    os.close(ours)
    check_unharmed(process, tmp_path)


@pytest.mark.parametrize("arguments", ["--help >&-", "inspect --help >/dev/full"])
def test_a_product_that_cannot_be_written_is_one_error(arguments):
    command = ["sh", "-c", f'"$@" {arguments}', "sh", *PLAIDCLI]
    done = subprocess.run(command, env=environment(), capture_output=True, text=True)
    (message,) = done.stderr.splitlines()
    assert done.returncode == 1 and message.startswith("Error: Cannot write to standard output")


def test_windows_is_told_of_wsl_before_anything_of_posix_is_imported():
    script = """
import click, signal, sys
sys.platform = "win32"
sys.modules.update(fcntl=None, resource=None)
del signal.SIGHUP
from plaidcli.cli.main import main
main(["plaid", "matrix.tsv"])
"""
    done = subprocess.run([sys.executable, "-c", script], env=environment(), capture_output=True, text=True)
    (message,) = done.stderr.splitlines()
    assert done.returncode == 1 and "WSL" in message


@pytest.mark.parametrize("name", ["fit_plaid", "read_matrix", "draw_page"])
def test_so_is_python_on_windows(monkeypatch, name):
    with monkeypatch.context() as patch, pytest.raises(plaidcli.PlaidcliError, match="WSL"):
        patch.setattr(sys, "platform", "win32")
        getattr(plaidcli, name)
