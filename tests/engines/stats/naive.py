"""Permutation tests, written out plainly."""

import numpy as np


def min_p(values, ranks, labellings):
    """The exact p-value of the first labelling, each a row of weights, by the better of the values and the ranks."""
    fits = [np.abs(labellings @ view).round(9) for view in (values, ranks)]
    places = np.min([[np.sum(fit >= own) for own in fit] for fit in fits], axis=0)
    return np.mean(places <= places[0])
