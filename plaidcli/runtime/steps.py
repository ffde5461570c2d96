"""Names the step that a run has reached, for a terminal's status line. Steps with tasks to count use `Progress`."""

import logging

#: The names go to this logger at the level DEBUG, so a program that logs our messages does not get them.
STEPS = logging.getLogger("plaidcli.steps")


def begin_step(name: str) -> None:
    """Say what is being done from now on, such as "Writing the result"."""
    STEPS.debug("%s", name)
