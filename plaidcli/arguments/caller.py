"""Who is calling, and so in whose terms errors and warnings name options: Python's or the command line's."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

from plaidcli.errors import Doubt, PlaidcliError, for_terminal

#: Writes the options of a message for the caller.
Wording = Callable[[str], str]

_wording: ContextVar[Wording | None] = ContextVar("wording", default=None)


def worded(message: str, wording: Wording | None = None) -> str:
    """Write the options of a message for the present caller. Errors and log records need not ask for this."""
    text = (wording or _wording.get() or for_terminal)(message)
    return message.saying(text) if isinstance(message, Doubt) else text


def logger_for(module: str) -> logging.Logger:
    """Give a module's logger, which words its records. A filter on ``plaidcli`` would not see those of its children."""
    logger = logging.getLogger(module)
    logger.addFilter(_word_record)
    return logger


def flags_kept() -> AbstractContextManager[bool]:
    """Have messages name options by their flags. The command line runs inside this."""
    return messages_worded_by(for_terminal)


@contextmanager
def messages_worded_by(wording: Wording) -> Iterator[bool]:
    """Word the errors and log records that arise inside, and say whether this is the outermost call.

    Only that one counts, since it is the one that the user made.
    """
    if _wording.get() is not None:
        yield False
        return
    token = _wording.set(wording)
    try:
        yield True
    except PlaidcliError as error:
        error.args = (wording(error.message),)
        raise
    finally:
        _wording.reset(token)


def _word_record(record: logging.LogRecord) -> bool:
    message = record.getMessage()
    if (text := worded(message)) != message:
        record.msg, record.args = text, ()
    return True
