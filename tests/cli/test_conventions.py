import os
import pty
import re
import subprocess
from contextlib import suppress

import pytest
from click.testing import CliRunner

from plaidcli import __version__
from plaidcli.cli import analysis
from plaidcli.cli.main import cli
from plaidcli.results.text import printable
from tests.runtime.processes import PLAIDCLI, environment, run_cleanly


def on_terminal(*arguments, **variables):
    ours, theirs = pty.openpty()
    env = environment(TERM="xterm", **variables)
    with subprocess.Popen([*PLAIDCLI, *map(str, arguments)], stderr=theirs, env=env) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # Linux ends a terminal's output with an error
            while more := os.read(ours, 4096):
                shown += more
    os.close(ours)
    assert process.returncode == 0
    return shown.decode()


def test_the_version_is_bare(plaidcli):
    assert plaidcli("--version").stdout == f"{__version__}\n"


def test_a_run_writes_only_its_result_and_a_plain_log(matrix, tmp_path):
    (home := tmp_path / "home").mkdir(mode=0o555)
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME"], home)
    options = "-o", "out", "--max-layers", 1, "--html", "--backend", "dask", "-j", 1
    done = run_cleanly(*PLAIDCLI, "plaid", matrix, *options, folder=tmp_path, FORCE_COLOR=1, **places)
    assert (done.returncode, done.stdout) == (0, "")
    assert not re.search(r"[\x00-\x09\x0b-\x1f]|Warning", done.stderr)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["home", "out", "tmp"]
    assert not list(home.iterdir())


@pytest.mark.parametrize("no_color", ["", "1"])
def test_a_terminal_gets_colour_unless_no_color_is_set(matrix, no_color):
    shown = on_terminal("inspect", matrix, NO_COLOR=no_color)
    assert bool(re.search(r"\x1b\[(\d+;)*[39]\d[;m]", shown)) == (not no_color)


def test_text_from_a_file_cannot_steer_the_terminal():
    assert printable("a\x1b[2J\rb\x9bé") == r"a\x1b[2J\rb\x9bé"


@pytest.mark.parametrize(
    ("error", "words"),
    [(MemoryError(), "Out of memory"), (PermissionError(13, "Denied", "x"), "permissions"), (KeyError(1), "--debug")],
)
def test_unforeseen_errors_get_one_line_and_status_1(matrix, tmp_path, monkeypatch, error, words):
    def fail(values):
        raise error

    monkeypatch.setattr(analysis, "read_input", fail)
    arguments = ["plaid", str(matrix), "-o", str(tmp_path)]
    done = CliRunner().invoke(cli, arguments)
    assert (done.exit_code, len(done.stderr.splitlines())) == (1, 1)
    assert words in done.stderr
    assert CliRunner().invoke(cli, [*arguments, "--debug"]).exception is error


@pytest.mark.parametrize("options", [["--jobs", 0], ["--seed", -1], ["--prefix", "a/b"], ["--no-such-option"]])
def test_bad_usage_gets_status_2(plaidcli, matrix, tmp_path, options):
    assert options[0] in plaidcli("plaid", matrix, "-o", tmp_path, *options, status=2).stderr


def test_bash_completes_commands_and_values(tmp_path):
    script = """
        eval "$(_PLAIDCLI_COMPLETE=bash_source plaidcli)"
        COMP_WORDS=(plaidcli sh) COMP_CWORD=1; _plaidcli_completion plaidcli
        COMP_WORDS=(plaidcli plaid --backend d) COMP_CWORD=3; _plaidcli_completion plaidcli
        echo "${COMPREPLY[@]}"
    """
    assert run_cleanly("bash", "-c", script, folder=tmp_path).stdout == "shave dask\n"
