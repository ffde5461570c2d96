"""The known factors that a test allows for: batches, covariates, and whatever guided the search."""

from dataclasses import dataclass

import numpy as np

from plaidcli.engines.stats.association import Groups, Values
from plaidcli.engines.stats.cox import maximise_likelihood
from plaidcli.engines.stats.survival import Survival
from plaidcli.matrix import Floats, Ints, Mask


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
        """Make a factor of a value for each sample. Unknown groups make one more, and unknown numbers are the mean."""
        if isinstance(values, Groups):
            return cls(name, values.indicators, values.codes + 1, present)
        if isinstance(values, Survival):
            return cls(
                name, maximise_likelihood(values, np.zeros((0, len(values.time)))).residuals[None], None, present
            )
        return cls(name, np.nan_to_num(values - np.nanmean(values))[None], None, present)
