"""Who is calling, and so in whose terms errors and warnings name options: Python's or the command line's."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

from plaidcli.errors import PlaidcliError

#: Rewrites a message for the caller.
Wording = Callable[[str], str]

_wording: ContextVar[Wording | None] = ContextVar("wording", default=None)


def worded(message: str) -> str:
    """Put a message into the terms of the present caller. Errors and log records need not ask for this."""
    wording = _wording.get()
    return message if wording is None else wording(message)


def flags_kept() -> AbstractContextManager[bool]:
    """Keep messages as they are written, with flags. The command line runs inside this."""
    return messages_worded_by(lambda message: message)


@contextmanager
def messages_worded_by(wording: Wording) -> Iterator[bool]:
    """Reword the errors and log records that arise inside, and say whether this is the outermost call.

    Only that one rewords, since it is the one that the user made.
    """
    if _wording.get() is not None:
        yield False
        return
    _filter_our_loggers()
    token = _wording.set(wording)
    try:
        yield True
    except PlaidcliError as error:
        error.args = (wording(str(error)),)
        raise
    finally:
        _wording.reset(token)


def _filter_our_loggers() -> None:
    """A filter on the logger ``plaidcli`` would not see the records of the loggers below it."""
    for name, logger in list(logging.root.manager.loggerDict.items()):
        if name.startswith("plaidcli.") and isinstance(logger, logging.Logger):
            logger.addFilter(_reword_record)


def _reword_record(record: logging.LogRecord) -> bool:
    message = record.getMessage()
    if (reworded := worded(message)) != message:
        record.msg, record.args = reworded, ()
    return True
