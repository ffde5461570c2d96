"""Writes docs/options.md from the commands themselves. Run it as `make reference`."""

import inspect
import re
from collections import defaultdict

import click

import plaidcli
from plaidcli.arguments.vocabulary import PLACES
from plaidcli.cli.main import COMMANDS, cli
from tests.evidence import ROOT

PAGE = ROOT / "docs/options.md"

INTRODUCTION = """\
<!-- Written by `make reference`. To change a description, edit the option's field in the source. -->
# Options

Every option of every command. `plaidcli COMMAND --help` shows the usual ones, and `--help-all` all of them.
[Tables](tables.md) describes what the commands write.

An option that cannot act on your input is refused, and never ignored. In Python, a list takes the place of `A,B,...`,
and `help(PlaidOptions)` and the like show the same descriptions. `RunOptions` also takes a `checkpoint` file, which
`resume` needs, and a callback `progress(stage, done, total)`."""

#: The Python names of the options of analyses that are no field of an options class.
OF_SAVING = {
    "out": "`Result.save(folder)`",
    "prefix": "`Result.save(prefix=)`",
    "table_format": "`Result.save(table_format=)`",
    "html": "`draw_page(result)`",
    "gene_sets": "`enrich_result(result, gene_sets)`",
    "match_column": "`enrich_result(match_column=)`",
}


def options_page():
    commands = {name: cli.get_command(None, name) for name in COMMANDS}
    sections = {name: _sections(command) for name, command in commands.items()}
    users = defaultdict(list)
    for name, own in sections.items():
        for section in own:
            users[section].append(name)
    shared = {section: names for section, names in users.items() if len(names) > 1}
    headings = _headings(shared)
    parts = [INTRODUCTION, _contents(commands)]
    for name, command in commands.items():
        parts += _command_parts(command, sections[name], headings)
    parts.append("## Shared options")
    for (title, table), names in shared.items():
        parts += [f"### {headings[title, table]}", f"Of {_listed(f'`{name}`' for name in names)}.", table]
    return "\n\n".join(parts) + "\n"


def _sections(command):
    """Give the title and the table of each section of a command's options."""
    ctx = _context(command)
    return [(title, _table(options, ctx)) for title, options in command.sections(ctx).items()]


def _context(command):
    return click.Context(command, click.Context(cli, info_name="plaidcli"), command.name, help_option_names=[])


def _headings(shared):
    """Name each shared section. Where two have one title, the later also names its commands."""
    headings = {}
    for (title, table), names in shared.items():
        headings[title, table] = f"{title} of {_listed(names)}" if title in headings.values() else title
    return headings


def _contents(commands):
    rows = [f"| [`{name}`](#{name}) | {command.short_help} |" for name, command in commands.items()]
    return "\n".join(["| command | what it does |", "|---|---|", *rows])


def _command_parts(command, sections, headings):
    ctx = _context(command)
    usage = " ".join([ctx.command_path, *command.collect_usage_pieces(ctx)])
    parts = [f"## {command.name}", f"`{usage}`", *_paragraphs(command.help), f"```text\n{command.example}\n```"]
    for title, table in sections:
        if (title, table) not in headings:
            parts += [f"**{_with_code(title)}**", table]
    links = [f"[{headings[each]}](#{_anchor(headings[each])})" for each in sections if each in headings]
    return [*parts, f"It also takes: {'; '.join(links)}."]


def _paragraphs(docstring):
    """Reflow a command's help. A paragraph that click keeps as it is becomes a block."""
    for paragraph in inspect.cleandoc(docstring).split("\n\n"):
        yield f"```text{paragraph[1:]}\n```" if paragraph.startswith("\b") else _with_code(paragraph)


def _table(options, ctx):
    rows = [[_flags(each, ctx), _with_code(each.help), _default(each), _python_name(each)] for each in options]
    width = 4 if any(row[3] for row in rows) else 3
    rows = [["option", "meaning", "default", "in Python"], *rows]
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row[:width]) + " |" for row in rows]
    return "\n".join([lines[0], "|---" * width + "|", *lines[1:]])


def _flags(option, ctx):
    return f"`{option.get_help_record(ctx)[0]}`"


def _default(option):
    if option.required:
        return "required"
    if unset := getattr(option, "unset", None):
        return _with_code(unset)
    return f"`{option.default}`" if isinstance(option.default, str | int | float) and not option.is_flag else ""


def _python_name(option):
    if place := PLACES.get(getattr(option, "options_class", None)):
        return f"`{place.home}({option.name}=)`" if place.home in plaidcli.__all__ else ""
    return OF_SAVING.get(option.name, "") if option.help in _helps_of("plaid") else ""


def _helps_of(command):
    return [getattr(parameter, "help", None) for parameter in cli.get_command(None, command).params]


def _with_code(text):
    """Set flags and patterns as code."""
    return re.sub(r"`[^`]*`|(--[a-z][a-z-]*|'\*\w+')", lambda found: f"`{found[1]}`" if found[1] else found[0], text)


def _listed(names):
    *others, last = names
    return f"{', '.join(others)} and {last}"


def _anchor(heading):
    return re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")


if __name__ == "__main__":
    PAGE.write_text(options_page())
