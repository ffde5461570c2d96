"""What commands share in declaring their options."""

import dataclasses
import shlex
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import click

from plaidcli.arguments import descriptions
from plaidcli.errors import flag_of, for_terminal

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Decorator = Callable[[Any], Any]
#: An option that is yet to be given the title of its section.
Declaration = Callable[[str], Decorator]
Options = TypeVar("Options", bound="DataclassInstance")


class Option(click.Option):
    """An option that knows its section of the help, and the options class that has it as a field, if one does.

    `unset` says in words what happens if it is not given.
    """

    def __init__(
        self, *arguments: Any, section: str, unset: str | None = None, options_class: type | None = None, **others: Any
    ) -> None:
        super().__init__(*arguments, **others)
        self.section, self.unset, self.options_class = section, unset, options_class

    def get_help_extra(self, ctx: click.Context) -> Any:
        return {**super().get_help_extra(ctx), **({"default": self.unset} if self.unset else {})}


def option(*names: str, **settings: Any) -> Declaration:
    """Declare an option that only the command line has, to be placed with `section`."""
    settings.setdefault("show_default", not settings.get("is_flag"))
    return lambda title: click.option(*names, cls=Option, section=title, **settings)


def field_option(options_class: type, *names: str, remark: str = "", **settings: Any) -> Declaration:
    """Declare the flag of a field, with the field's type, default and description. `settings` overrule those.

    The last of the `names` is the field's flag, or its pair of flags such as ``--df-adjust/--no-df-adjust``.
    A `remark` follows the description.
    """
    by_flag = {flag_of(name): field for name, field in descriptions.options_in(options_class).items()}
    field = by_flag[names[-1].partition("/")[0]]
    text = for_terminal(f"{field.text} {remark}".strip())
    if field.choices and "metavar" in settings:  # it stands where the choices would
        text += f" One of {', '.join(field.choices)}."
    if field.default == () and "," not in settings["metavar"]:
        text += " It can be repeated."
    return option(*names, options_class=options_class, help=text, **_click_settings(field) | settings)


def _click_settings(field: descriptions.Option) -> dict[str, Any]:
    """Say how click is to read a field, and to show its default."""
    settings: dict[str, Any] = {"unset": field.unset and for_terminal(field.unset)}
    if field.is_switch:
        return settings | {"is_flag": True, "default": field.default}
    if field.default == ():
        return settings | {"multiple": True}
    if field.default is not None:
        settings["default"] = field.default
    if field.choices:
        settings["type"] = click.Choice(field.choices)
    elif field.types == (int,):
        settings |= {"type": int, "metavar": "N"}
    elif field.types == (float,):
        settings |= {"type": float, "metavar": "NUMBER"}
    return settings


def section(title: str, *options: Declaration) -> Decorator:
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
