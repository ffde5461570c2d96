"""Profiles on a scale where noise points in every direction alike, whatever each array's spread and the batches."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plaidcli.engines.probit.transform import ROUNDING, leading_share
from plaidcli.matrix import Adjustment, Floats, row_blocks

#: The arrays' spreads are read from the quietest genes: by default this share, and no fewer than this many.
QUIET_SHARE, _FEWEST_QUIET = 0.25, 200
#: The spreads have settled when none changes by this share in a round. That takes longer with fewer samples.
_SETTLED, _ROUNDS_TIMES_SAMPLES, _LEAST_ROUNDS = 0.003, 160, 3
#: An array is taken to be at most this many times as noisy, or as quiet, as the median one. More is a pattern.
_MOST_UNEVEN = 2.0
#: Noise passes the Marchenko-Pastur edge by chance, but rarely by this factor.
_NOISE_MARGIN = 1.05


@dataclass(frozen=True)
class Whitened:
    """Each gene's direction, of unit length, and the log of its amplitude."""

    profiles: Floats
    log_amplitudes: Floats
    #: What each array was divided by.
    spreads: Floats
    #: Samples x terms, orthonormal: the directions that centring and adjusting have emptied.
    emptied: Floats
    centred: bool

    @cached_property
    def directions(self) -> Floats:
        """Made on first use: for a long series that is after the clustering, which needs the memory."""
        return _project_out(self.profiles / self.spreads, self.emptied)[0]

    @property
    def dimension(self) -> int:
        return len(self.emptied) - self.emptied.shape[1]

    def shuffled(self, rng: np.random.Generator, as_measured: bool) -> Floats:
        """Return the directions with each gene's values in an order of its own.

        Whitened values can change places on uneven arrays, and values `as_measured` where they are discrete.
        Without centring a shift in level is a pattern, so signs are drawn anew too.
        """
        scales = self.spreads if as_measured else 1
        shuffled = rng.permuted(self.directions * scales, axis=1) / scales
        if not self.centred:
            shuffled *= rng.choice([-1, 1], shuffled.shape)
        return _project_out(shuffled, self.emptied)[0]


def whiten(
    values: Floats, profiles: Floats, centred: bool, adjustment: Adjustment | None, quiet_share: float = QUIET_SHARE
) -> Whitened:
    """Divide each array by the spread that the quiet genes show on it. `profiles` are the normalised `values`."""
    terms = _fitted_terms(profiles.shape[1], centred, adjustment)
    log_lengths = np.log(np.ptp(values, axis=1) / np.ptp(profiles, axis=1))
    n_quiet = max(_FEWEST_QUIET, int(quiet_share * len(profiles)))
    spreads: Floats = np.ones(profiles.shape[1])
    for _ in range(max(_LEAST_ROUNDS, _ROUNDS_TIMES_SAMPLES // len(spreads))):
        emptied = _orthonormal(terms / spreads)
        lengths = [_project_out(profiles[genes] / spreads, emptied)[1] for genes in row_blocks(profiles)]
        log_amplitudes = log_lengths + np.log(np.concatenate(lengths))
        quiet = np.argsort(log_amplitudes, kind="stable")[:n_quiet]
        directions, _ = _project_out(profiles[quiet] / spreads, emptied)
        spreads, used = _revised_spreads(spreads, directions, emptied), spreads
        if np.abs(spreads / used - 1).max() < _SETTLED:
            break
    return Whitened(profiles, log_amplitudes, used, emptied, centred)


def has_leading_pattern(whitened: Whitened) -> bool:
    """Say whether the first eigenpattern holds more variance than in noise, by the Marchenko-Pastur bound."""
    if whitened.dimension < 2:
        return True
    edge = (whitened.dimension**-0.5 + len(whitened.directions) ** -0.5) ** 2
    return leading_share(whitened.directions) >= _NOISE_MARGIN * edge


def _fitted_terms(n_samples: int, centred: bool, adjustment: Adjustment | None) -> Floats:
    """List what has been subtracted from every gene, as terms x samples."""
    constant = np.ones((int(centred), n_samples))
    return constant if adjustment is None else np.vstack([constant, adjustment.removed * adjustment.weights])


def _orthonormal(terms: Floats) -> Floats:
    axes, sizes, _ = np.linalg.svd(terms.T, full_matrices=False)
    return axes[:, sizes > ROUNDING * sizes.max(initial=0)]


def _project_out(rows: Floats, emptied: Floats) -> tuple[Floats, Floats]:
    """Remove the emptied directions from `rows` in place, and return them at unit length, and their lengths."""
    for block in row_blocks(rows):
        rows[block] -= rows[block] @ emptied @ emptied.T
    lengths = np.sqrt(np.vecdot(rows, rows)).clip(ROUNDING)
    rows /= lengths[:, None]
    return rows, lengths


def _revised_spreads(spreads: Floats, directions: Floats, emptied: Floats) -> Floats:
    """Scale each spread by how far its array's mean square is from that of even noise."""
    free = (1 - np.vecdot(emptied, emptied)).clip(ROUNDING)
    observed = np.mean(directions**2, axis=0).clip(ROUNDING)
    revised = spreads * np.sqrt(observed / free)
    return (revised / np.median(revised)).clip(1 / _MOST_UNEVEN, _MOST_UNEVEN)
