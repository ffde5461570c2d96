"""Messages and progress on stderr: a live status on a terminal, plain lines in a log."""

import logging
import os
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from plaidcli.cli.layout import table_lines, terminal_width, wrapped
from plaidcli.cli.status import Status
from plaidcli.errors import for_terminal
from plaidcli.runtime.steps import STEPS

if TYPE_CHECKING:
    import pandas as pd
    from rich.console import RenderableType

_LOG_PROGRESS_SECONDS = 30
#: The bar has what the count and the times leave of a line, up to its own limit.
_BESIDE_THE_BAR, _WIDEST_BAR = 52, 30


def print_message(text: str) -> None:
    """Write to stderr while no console is open."""
    click.echo(wrapped(for_terminal(text), terminal_width(sys.stderr)), err=True)


class PlainConsole(logging.Handler):
    """For logs. It receives the messages of the ``plaidcli`` logger, and the names of the steps."""

    def __init__(self, first_step: str) -> None:
        super().__init__()
        self._status = Status(first_step)
        self._last_line = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        if rounds := getattr(record, "rounds", None):
            self._status.note(rounds)
        elif record.name == STEPS.name:
            self._status.begin(record.getMessage())
        elif record.levelno >= logging.WARNING:
            self._say(f"Warning: {record.getMessage()}", "yellow")
        else:
            self._say(record.getMessage())

    def paragraphs(self, texts: Sequence[str]) -> None:
        """Write texts that stand apart from the lines around them."""
        for text in texts:
            self._say(text)

    def progress(self, stage: str, done: int, total: int) -> None:
        """Note the finished tasks of a stage. A log hears of them only after a long silence."""
        self._status.advance(stage, done, total)
        if time.monotonic() - self._last_line > _LOG_PROGRESS_SECONDS:
            self._say(" ".join([f"{stage}: {done} of {total} ({self._status.times()}).", *self._status.outlook()]))

    def table(self, table: "pd.DataFrame") -> None:
        """Write a table whose columns come in order of importance."""
        self._write("\n".join(table_lines(table, terminal_width(sys.stderr))))

    def repeat_warnings(self) -> None:
        """Say again the warnings that have scrolled off the screen, if there is one."""

    def end_status(self) -> None:
        """Take the live status off the screen, if there is one."""

    def _say(self, text: str, style: str | None = None) -> None:
        self._write(wrapped(for_terminal(text), terminal_width(sys.stderr)), style)

    def _write(self, text: str, style: str | None = None) -> None:
        self._last_line = time.monotonic()
        click.echo(text, err=True)


class QuietConsole(PlainConsole):
    """Warnings only."""

    def __init__(self, first_step: str) -> None:
        super().__init__(first_step)
        self.setLevel(logging.WARNING)

    def paragraphs(self, texts: Sequence[str]) -> None:
        pass

    def progress(self, stage: str, done: int, total: int) -> None:
        pass

    def table(self, table: "pd.DataFrame") -> None:
        pass


class TerminalConsole(PlainConsole):
    """Keeps the status below the messages. A thread of rich's draws it, so its clock runs whatever the step."""

    def __init__(self, first_step: str) -> None:
        from rich.console import Console
        from rich.live import Live

        super().__init__(first_step)
        plain = bool(os.environ.get("NO_COLOR"))  # an empty value does not count, though it does to an older rich
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False, no_color=plain)
        self._live = Live(
            console=self._console, get_renderable=self._status_lines, transient=True, redirect_stdout=False
        )
        self._live.start(refresh=True)
        self._n_lines = 0
        #: Each warning, after the number of lines that were written before it.
        self._warnings: list[tuple[int, str]] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            self._warnings.append((self._n_lines, record.getMessage()))
        super().emit(record)

    def repeat_warnings(self) -> None:
        first_in_sight = self._n_lines + 1 - self._console.height  # the prompt takes a line
        for line, text in self._warnings:
            if line < first_in_sight:
                self._say(f"Earlier warning: {text}", "yellow")

    def paragraphs(self, texts: Sequence[str]) -> None:
        for text in texts:
            self._write("")
            self._say(text)
        self._write("")

    def progress(self, stage: str, done: int, total: int) -> None:
        self._status.advance(stage, done, total)

    def table(self, table: "pd.DataFrame") -> None:
        heading, *rows = table_lines(table, terminal_width(sys.stderr))
        self._write(heading, "bold")
        self._write("\n".join([*rows, ""]))

    def end_status(self) -> None:
        self._live.stop()

    def _write(self, text: str, style: str | None = None) -> None:
        self._n_lines += 1 + text.count("\n")
        self._console.print(text, style=style, soft_wrap=True)

    def _status_lines(self) -> "RenderableType":
        """Draw the name of the step, and under it a bar with the times. Without tasks to count, the bar pulses."""
        from rich.console import Group
        from rich.progress_bar import ProgressBar
        from rich.table import Table

        status, count = self._status, self._status.count
        bar_width = max(1, min(_WIDEST_BAR, self._console.width - _BESIDE_THE_BAR))
        row = Table.grid(padding=(0, 1))
        if count is None:
            row.add_row(ProgressBar(None, width=bar_width), status.times())
            return Group(status.step, row, *status.outlook())
        row.add_row(ProgressBar(count.total, count.done, bar_width), status.times())
        heading = f"{count.name}: {count.done} of {count.total}" if count.total > 1 else count.name
        return Group(heading, row, *status.outlook())


@contextmanager
def open_console(quiet: bool, first_step: str = "Reading") -> Iterator[PlainConsole]:
    """While open, what any module logs reaches the user."""
    on_terminal = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    console = (QuietConsole if quiet else TerminalConsole if on_terminal else PlainConsole)(first_step)
    logger = logging.getLogger("plaidcli")
    level, propagate = logger.level, logger.propagate
    logger.addHandler(console)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    STEPS.setLevel(logging.DEBUG)
    try:
        yield console
        console.repeat_warnings()
    finally:
        STEPS.setLevel(logging.NOTSET)
        logger.removeHandler(console)
        logger.setLevel(level)
        logger.propagate = propagate
        console.end_status()
        console.close()
