"""Which activities are new, and which only repeat earlier ones."""

from collections.abc import Sequence

import numpy as np

from plaidcli.engines.programs import tuning
from plaidcli.engines.programs.weights import Genes
from plaidcli.engines.stats.signatures import Signature
from plaidcli.matrix import Floats, Mask


def distinct_programs(activities: Floats) -> list[int]:
    """Choose the standardised activities that neither coincide with an earlier one, nor are spanned by them."""
    return _in_turn(activities, _closeness(activities) > tuning.SAME_PROGRAM)


def distinct_layers(genes: Genes, layers: Sequence[Signature], activities: Floats) -> list[int]:
    """Choose the layers that the programs start from.

    Different layers that share many genes also have similar activities, until a joint fit has told them apart. So here
    two layers coincide only if noise can account for their difference.
    """
    closeness = _closeness(activities)
    noise = _noise_shares(genes, layers, activities)
    variance_of_difference = 2 * (1 - closeness)
    within_noise = variance_of_difference < tuning.BEYOND_NOISE * np.add.outer(noise, noise)
    return _in_turn(activities, (closeness > tuning.SAME_PROGRAM) & within_noise)


def _closeness(activities: Floats) -> Floats:
    return np.abs(activities @ activities.T) / activities.shape[1]


def _in_turn(activities: Floats, coincide: Mask) -> list[int]:
    """Keep each activity that adds to those kept before it, while the samples allow more."""
    n_samples = activities.shape[1]
    most = n_samples // tuning.SAMPLES_PER_PROGRAM
    kept: list[int] = []
    basis = np.zeros((0, n_samples))
    for position, activity in enumerate(activities):
        new_part = activity - (basis @ activity) @ basis
        spanned = new_part @ new_part < (1 - tuning.SPANNED) * n_samples
        if len(kept) < most and not spanned and not coincide[position, kept].any():
            kept.append(position)
            basis = np.vstack([basis, new_part / np.linalg.norm(new_part)])
    return kept


def _noise_shares(genes: Genes, layers: Sequence[Signature], activities: Floats) -> Floats:
    """Estimate the share of each activity's variance that is noise, from how its genes scatter about it."""
    n_samples = activities.shape[1]
    shares = np.ones(len(layers))
    for position, (layer, products) in enumerate(zip(layers, genes.products(activities), strict=True)):
        members = genes.positions(layer)
        weights = layer.weights / genes.unit
        scatter = genes.squares[members] - np.square(products[members]) / n_samples
        if signal := np.square(weights @ products[members]) / n_samples:
            shares[position] = np.square(weights) @ scatter / signal
    return shares
