"""Names the step that a run has reached, for a terminal's status line. Steps with tasks to count use `Progress`."""

import logging
from typing import NamedTuple

#: The names go to this logger at the level DEBUG, so a program that logs our messages does not get them.
STEPS = logging.getLogger("plaidcli.steps")


class Rounds(NamedTuple):
    """How far a fit has come that finds one layer or cluster after another."""

    unit: str
    done: int
    most: int


def note_rounds(rounds: Rounds) -> None:
    """Say that a round begins. With all of them done, say that the fit has ended."""
    STEPS.debug("%d of at most %d", rounds.done, rounds.most, extra={"rounds": rounds})


def begin_step(name: str) -> None:
    """Say what is being done from now on, such as "Writing the result"."""
    STEPS.debug("%s", name)
