"""The known factors that a test allows for: batches, covariates, and whatever guided the search."""

from dataclasses import dataclass

import numpy as np

from plaidcli.engines.stats.association import Groups, Values
from plaidcli.engines.stats.cox import maximise_likelihood
from plaidcli.engines.stats.nuisance import ranks_of, share_explained
from plaidcli.engines.stats.survival import Survival
from plaidcli.matrix import Floats, Ints, Mask

#: Numbers are skewed if they explain less than this share of their own ranks. Normal ones explain 95%.
_EVEN_ENOUGH = 0.9


@dataclass(frozen=True)
class Factor:
    """One thing that is known of the samples."""

    #: Empty for what was taken out of the data, which no sentence needs to name.
    name: str
    #: Its rows in a linear model.
    terms: Floats
    #: Each sample's group, if it has groups. Samples change places within these.
    codes: Ints | None = None
    #: The samples that have a value, if not all do. The others take no part in a test.
    present: Mask | None = None

    @classmethod
    def of(cls, name: str, values: Values, present: Mask | None = None) -> "Factor":
        """Make a factor of a value for each sample. Skewed numbers seldom act in a line, so their ranks join them."""
        terms = terms_of(values)
        if isinstance(values, Groups):
            return cls(name, terms, values.codes + 1, present)
        if isinstance(values, np.ndarray) and share_explained(ranks_of(terms[0]), terms) < _EVEN_ENOUGH:
            terms = np.vstack([terms, ranks_of(terms)])
        return cls(name, terms, None, present)


def terms_of(values: Values) -> Floats:
    """Turn a value for each sample into rows. An unknown group is in none, and an unknown number is the mean."""
    if isinstance(values, Groups):
        return values.indicators
    if isinstance(values, Survival):
        return maximise_likelihood(values, np.zeros((0, len(values.time)))).residuals[None]
    known = ~np.isnan(values)
    return np.where(known, values, values[known].mean() if known.any() else 0)[None]
