"""`--help` is short and has an example that can be typed. `--help-all` is complete."""

import re
import shlex

import click
import pytest
from click.testing import CliRunner

from plaidcli.cli.main import COMMANDS, cli

each_command = pytest.mark.parametrize("name", COMMANDS)


def shown(*arguments):
    """Give what a terminal of 80 columns shows, of which click fills 78."""
    done = CliRunner().invoke(cli, arguments, prog_name="plaidcli", terminal_width=78)
    assert done.exit_code == 0, done.output
    assert done.stdout.isascii() and max(map(len, done.stdout.splitlines())) <= 80
    return done.stdout


def flags_listed(text):
    return set(re.findall(r"^  (?:-\w, )?(--[\w-]+)", text, re.MULTILINE))


def test_each_summary_is_one_whole_line():
    lines = shown("--help").partition("Commands:\n")[2].splitlines()
    assert [line.split()[0] for line in lines] == list(COMMANDS)
    assert all(re.search(r"\w\.$", line) for line in lines)


@each_command
def test_help_fills_about_two_screens_and_counts_what_it_leaves_out(name):
    usual, every = shown(name, "--help"), shown(name, "--help-all")
    assert len(usual.splitlines()) <= 52
    options = [each for each in cli.get_command(None, name).params if isinstance(each, click.Option)]
    assert flags_listed(every) == {option.opts[-1] for option in options} | {"--help"}
    assert {option.opts[-1] for option in options if option.required} <= flags_listed(usual)
    if left_out := flags_listed(every) - flags_listed(usual) - {"--help", "--help-all"}:
        assert f"`plaidcli {name} --help-all` shows {len(left_out)} more options." in usual
    assert all(option.help for option in options)
    assert not re.search(r"\w-$", every, re.MULTILINE), "a flag or a value is broken at its hyphen"


@each_command
def test_the_example_is_a_valid_command_line(name):
    example = shown(name, "--help").partition("Example:\n")[2].partition("\n\n")[0]
    lines = [shlex.split(line) for line in example.replace("\\\n", "").splitlines()]
    assert lines[0][:2] == ["plaidcli", name]
    for _, command, *arguments in lines:
        cli.get_command(None, command).make_context(command, arguments)


def test_the_full_help_of_the_program_has_that_of_every_command():
    everything = shown("--help-all")
    assert all(shown(name, "--help-all").strip() in everything for name in COMMANDS)
