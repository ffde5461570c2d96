"""The options that say how a matrix is prepared."""

from functools import partial

import click

from plaidcli.cli.options import field_option, section
from plaidcli.prepare.options import PrepareOptions


def column_names(ctx: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> list[str]:
    """Split the values of a repeatable option at their commas."""
    return [name.strip() for text in texts for name in text.split(",")]


_step = partial(field_option, PrepareOptions)

preparation_options = section(
    "Preparation, in this order",
    _step("--transform", metavar="NAME"),
    _step("--collapse", metavar="COLUMN"),
    _step("--adjust", metavar="A,B,...", callback=column_names),
    _step("--preserve", metavar="C,D,...", callback=column_names),
    _step("--max-missing", metavar="SHARE"),
    _step("--top-variable"),
    _step("--impute"),
    _step("--center"),
    _step("--scale"),
)
