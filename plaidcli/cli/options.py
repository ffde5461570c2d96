"""What commands share in declaring their options."""

import dataclasses
import shlex
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import click

from plaidcli.runtime.resources import require_room_to_start

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Decorator = Callable[[Any], Any]
Options = TypeVar("Options", bound="DataclassInstance")


class _Option(click.Option):
    def __init__(self, *arguments: Any, section: str, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.section = section


class Command(click.Command):
    """Lists its options in --help under their sections."""

    def invoke(self, ctx: click.Context) -> Any:
        require_room_to_start()
        return super().invoke(ctx)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "section", "Messages"), []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records, col_max=28)


def option(*names: str, **settings: Any) -> Callable[[str], Decorator]:
    """A click option, to be placed with `section`."""
    settings.setdefault("show_default", not settings.get("is_flag"))
    return lambda title: click.option(*names, cls=_Option, section=title, **settings)


def section(title: str, *options: Callable[[str], Decorator]) -> Decorator:
    return stack(*(declare(title) for declare in options))


def stack(*decorators: Decorator) -> Decorator:
    """The decorators as one, as if written above each other."""

    def decorate(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def build(options_type: type[Options], values: Mapping[str, Any]) -> Options:
    """An options dataclass from the command-line values of the same names. Options not given keep its defaults."""
    names = [field.name for field in dataclasses.fields(options_type)]
    return options_type(**{name: values[name] for name in names if values.get(name) is not None})


def command_line() -> str:
    """The running command, as a shell would take it."""
    return shlex.join(["plaidcli", *click.get_current_context().meta["arguments"]])


def _remember_debug(ctx: click.Context, parameter: click.Parameter, value: bool) -> None:
    ctx.meta["debug"] = value


message_options = section(
    "Messages",
    option("-q", "--quiet", is_flag=True, help="Print warnings and errors only."),
    option("--debug", is_flag=True, expose_value=False, callback=_remember_debug, help="Show an error's traceback."),
)
