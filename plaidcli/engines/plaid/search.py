"""The shape that every plaid search has, and the steps that the two published searches share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from plaidcli.engines.plaid.layer import Candidate
from plaidcli.engines.plaid.model import Model
from plaidcli.engines.plaid.rules import Rules
from plaidcli.engines.plaid.shuffles import Shuffle
from plaidcli.matrix import Adjustment, Floats


@dataclass(frozen=True)
class Standardised:
    """A residual in the units that a search works in."""

    #: Genes x samples x times, as float32.
    cube: Floats
    #: Turns a score on `cube` into the score that is reported.
    score_unit: float = 1.0
    #: What each array was multiplied by, relative to the others.
    array_weights: Floats | float = 1.0


class Search(ABC):
    """One way to find layers. The fit loop calls these steps, and knows nothing else of it."""

    #: What its candidates are called in progress messages and checkpoints.
    candidate_name = "Candidate"

    def standardise(self, model: Model) -> Standardised:
        """Scale the residual to a mean square of one, which keeps float32 in range whatever the data's unit."""
        mean_square = model.rss() / model.residual.size
        return Standardised(model.residual.scaled(mean_square**-0.5), mean_square)

    @abstractmethod
    def choose_shuffle(self, model: Model, rules: Rules, seed: int) -> Shuffle:
        """Choose the shuffle that gives the null scores of a whole fit."""

    @abstractmethod
    def find(self, cube: Floats, rules: Rules, rng: np.random.Generator) -> Candidate | None:
        """Find the best candidate layer in a standardised residual, or in a shuffle of it."""

    def revise(self, model: Model, rules: Rules) -> None:
        """Bring the model up to date after a layer was added."""
        model.backfit(rules.options.backfit)

    def finish(self, model: Model, rules: Rules, forced: bool) -> None:  # noqa: B027 (the papers have no last pass)
        """Revise the model once no more layers are added. With `forced`, layers stay whatever they are worth."""

    def follow_up(self, model: Model, rules: Rules, adjustment: Adjustment | None) -> "Search | None":
        """Give a search for layers of another kind, which goes on where this one has ended, if there is one."""
        return None
