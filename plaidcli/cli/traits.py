"""The options that say how the columns of the sample sheet are tested."""

from collections.abc import Sequence

from plaidcli.cli.options import Decorator, field_option, section
from plaidcli.cli.preparation import column_names


def trait_options(
    options_class: type, flags: Sequence[str] = ("--survival-time", "--survival-event", "--trait-subject")
) -> Decorator:
    """Declare the section on traits, from the fields of a command's options."""
    title = "Traits (every column of the --samples sheet is tested)"
    columns = [field_option(options_class, flag, metavar="COLUMN") for flag in flags]
    covariates = field_option(options_class, "--trait-covariates", metavar="A,B,...", callback=column_names)
    return section(title, *columns, covariates)
