"""The entry point, and the one place where errors become a message and an exit status.

The modules on signals and memory limits cannot be imported on Windows, so they are imported only once
`main` has refused that system.
"""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import click

from plaidcli._version import __version__
from plaidcli.cli.console import print_message
from plaidcli.cli.help import help_all_option
from plaidcli.cli.streams import protect_standard_streams
from plaidcli.errors import PlaidcliError, RunError
from plaidcli.methods import COMMANDS
from plaidcli.runtime.environment import ONE_THREAD
from plaidcli.runtime.system import require_posix


class _Commands(click.Group):
    """Each command is the function of its own name in the module of that name."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return getattr(import_module(f"plaidcli.cli.{cmd_name}"), cmd_name) if cmd_name in COMMANDS else None

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["arguments"] = list(args)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        from plaidcli.runtime.signals import Stopped, stop_behind

        try:
            return super().invoke(ctx)
        except click.UsageError as error:
            error.show(usage := io.StringIO())
            print_message(usage.getvalue().rstrip())
            ctx.exit(error.exit_code)
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except (Exception, Stopped) as error:
            if stop := stop_behind(error):
                print_message(f"Stopped by {stop.signal.name}.{_how_to_go_on(ctx)}")
                ctx.exit(stop.exit_status)
            if ctx.meta.get("debug"):
                raise
            advice = _how_to_go_on(ctx) if isinstance(error, RunError | MemoryError | OSError) else ""
            print_message(f"Error: {_explain(error)}{advice}")
            ctx.exit(error.exit_status if isinstance(error, PlaidcliError) else 1)


def _how_to_go_on(ctx: click.Context) -> str:
    """An analysis names its checkpoint once it holds the folder. The file exists only if there is work to take up."""
    saved = "checkpoint" in ctx.meta and ctx.meta["checkpoint"].exists()
    return " Finished work is saved: run again with --resume." if saved else ""


def _explain(error: BaseException) -> str:
    from plaidcli.runtime.address_space import ran_out_of_address_space

    if isinstance(error, PlaidcliError):
        return str(error)
    if isinstance(error, MemoryError) or ran_out_of_address_space(error):
        return "Out of memory. Keep fewer genes with --top-variable N, use fewer --jobs, or ask for more memory."
    if isinstance(error, OSError):
        return f"{error}. Check the path, its permissions and the free space."
    return f"{error!r}. This is a fault in plaidcli: run again with --debug, and report the traceback."


@click.group(
    cls=_Commands,
    params=[help_all_option()],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, message="%(version)s")
def cli() -> None:
    """Find which genes act together, in which samples.

    Start with `plaidcli inspect MATRIX`: it says how your file is read, and which command to run next.
    `plaidcli COMMAND --help` shows an example and the usual options.
    """


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line in this process, and exit with its status."""
    try:
        require_posix()
        protect_standard_streams()
        _run(arguments)
    except PlaidcliError as error:  # from outside any command, as when --help cannot be written
        print_message(f"Error: {error}")
        sys.exit(error.exit_status)


def _run(arguments: Sequence[str] | None) -> None:
    from plaidcli.runtime.address_space import spare_address_space
    from plaidcli.runtime.signals import Stopped, stops_raised

    os.environ.update(ONE_THREAD)  # before numpy loads
    spare_address_space()
    warnings.filterwarnings("ignore", ".*joblib will operate in serial mode")  # said on import if /dev/shm is full
    try:
        with stops_raised():
            cli.main(arguments, prog_name="plaidcli")
    except Stopped as stop:
        sys.exit(stop.exit_status)
