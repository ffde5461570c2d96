"""A command's help: the usual options under `--help`, and all of them under `--help-all`."""

import inspect
from collections.abc import Sequence
from typing import Any

import click

from plaidcli.arguments.caller import flags_kept
from plaidcli.errors import counted

_WIDEST_FLAG = 24
#: Stands in for a hyphen while lines are wrapped, so that no flag or value is broken in two.
_UNBREAKABLE_HYPHEN = "\N{NON-BREAKING HYPHEN}"


class Command(click.Command):
    """A command with an example, and with a short and a full help. Its messages name options by their flags.

    `usual` has the flags that `--help` shows, in their order. Without it, that shows them all.
    """

    def __init__(self, *arguments: Any, example: str, usual: Sequence[str] = (), **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.example, self.usual = inspect.cleandoc(example), usual
        self.params.append(help_all_option())

    def get_help_option(self, ctx: click.Context) -> click.Option | None:
        option = super().get_help_option(ctx)
        if option and self.usual:
            option.help = "Show the usual options and exit."
        return option

    def invoke(self, ctx: click.Context) -> Any:
        from plaidcli.runtime.resources import require_room_to_start  # this module must import on Windows too

        require_room_to_start()
        with flags_kept():
            return super().invoke(ctx)

    def sections(self, ctx: click.Context) -> dict[str, list[click.Option]]:
        """Give all options by the title of their section."""
        sections: dict[str, list[click.Option]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option):
                sections.setdefault(getattr(parameter, "section", "Messages"), []).append(parameter)
        return sections

    def get_help(self, ctx: click.Context) -> str:
        return super().get_help(ctx).replace(_UNBREAKABLE_HYPHEN, "-")

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Example"):
            for line in self.example.splitlines():
                formatter.write(f"{'':{formatter.current_indent}}{line}\n")
        sections = self.sections(ctx)
        if ctx.meta.get("help_all") or not self.usual:
            for title, options in sections.items():
                _write_section(title, options, ctx, formatter)
            return
        options = [option for section in sections.values() for option in section]
        by_flag = {flag: option for option in options for flag in option.opts}
        _write_section("Usual options", [by_flag[flag] for flag in self.usual], ctx, formatter)
        others = [option for option in options if not {"--help", "--help-all", *self.usual} & set(option.opts)]
        formatter.write_paragraph()
        formatter.write_text(f"`{ctx.command_path} --help-all` shows {counted(len(others), 'more option')}.")


def help_all_option() -> click.Option:
    text = "Show every option and exit."
    return click.Option(["--help-all"], is_flag=True, is_eager=True, expose_value=False, callback=_show_all, help=text)


def _show_all(ctx: click.Context, parameter: click.Parameter, wanted: bool) -> None:
    """Print the full help of a command. That of the whole program is followed by each command's."""
    if not wanted or ctx.resilient_parsing:
        return
    ctx.meta["help_all"] = True
    pages = [ctx.get_help()]
    if isinstance(group := ctx.command, click.Group):
        commands = {name: group.get_command(ctx, name) for name in group.list_commands(ctx)}
        pages += [click.Context(command, ctx, name).get_help() for name, command in commands.items() if command]
    click.echo("\n\n\n".join(pages))
    ctx.exit()


def _write_section(
    title: str, options: Sequence[click.Option], ctx: click.Context, formatter: click.HelpFormatter
) -> None:
    records = [record for option in options if (record := option.get_help_record(ctx))]
    with formatter.section(title):
        formatter.write_dl([(flags, text.replace("-", _UNBREAKABLE_HYPHEN)) for flags, text in records], _WIDEST_FLAG)
