"""Patterns: the samples of a layer with its time profile, which is all that the search moves."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from plaidcli.engines.plaid.groups import Groups
from plaidcli.engines.plaid.layer import Layer
from plaidcli.matrix import Floats, Ints, Mask

_TINY = np.float32(1e-20)
#: Profiles count as the same if they round to the same multiples of this share of their size.
_PROFILE_RESOLUTION = 0.05


@dataclass(frozen=True)
class Patterns:
    """Several patterns, one in each row. In two-way data a profile is just the layer's sign."""

    #: Patterns x samples.
    samples: Mask
    #: Patterns x times, each row of length one.
    profiles: Floats

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, rows: Ints | list[int]) -> "Patterns":
        return Patterns(self.samples[rows], self.profiles[rows])

    @classmethod
    def of_layer(cls, layer: Layer, n_samples: int) -> Self:
        """Take the one pattern of a fitted layer."""
        samples = np.isin(np.arange(n_samples), layer.samples)
        profile = layer.mu + layer.tau
        in_range = (profile / (np.abs(profile).max() or 1)).astype(np.float32)
        return cls(samples[None], unit_rows(in_range[None]))

    @classmethod
    def joined(cls, *parts: "Patterns") -> Self:
        """Put several sets of patterns one after the other."""
        samples = np.vstack([part.samples for part in parts])
        return cls(samples, np.vstack([part.profiles for part in parts]))

    @property
    def sizes(self) -> Ints:
        """The number of samples of each."""
        return self.samples.sum(1)

    def with_opposites(self) -> "Patterns":
        """Add for each pattern the one that goes the other way in the same samples."""
        return self.joined(self, Patterns(self.samples, -self.profiles))

    def keys(self) -> list[bytes]:
        """Give each a key that it shares with patterns of the same samples and nearly its profile."""
        rounded = np.rint(self.profiles * self.profiles.shape[1] ** 0.5 / _PROFILE_RESOLUTION)
        packed = np.hstack([np.packbits(self.samples, axis=1), rounded.astype(np.int16).view(np.uint8)])
        return packed.view(f"V{packed.shape[1]}").ravel().tolist()


@dataclass(frozen=True)
class PatternSpace:
    """The patterns that a search may choose from, and how they show in the residual.

    Arguments called `rows` are rows x samples x times, with one pattern or profile for each row.
    """

    n_samples: int
    n_times: int
    #: Whether the background holds each gene's mean. A pattern then shows less its own mean.
    genes_centred: bool
    #: Whether every pattern holds every sample.
    all_samples: bool = False
    groups: Groups | None = None
    #: Whether the genes have lost their mean at each time. A pattern then shows less its own mean course.
    courses_removed: bool = False

    @property
    def mirrored(self) -> bool:
        """Whether "up in these samples" and "down in the others" are one pattern."""
        return self.genes_centred and (self.n_times == 1 or self.courses_removed) and not self.all_samples

    @property
    def counts(self) -> Ints:
        """The numbers of samples that a pattern can have, as one row."""
        return np.arange(1, self.n_samples + 1)[None]

    @property
    def reported_sizes(self) -> Ints:
        """For each of the `counts`, the size that such a pattern has on its smaller side."""
        if not self.mirrored:
            return self.counts
        return np.maximum(np.minimum(self.counts, self.n_samples - self.counts), 1)

    def vectors(self, patterns: Patterns) -> Floats:
        """Write each pattern as a vector of length one over the arrays."""
        values = patterns.samples[:, :, None] * patterns.profiles[:, None, :]
        if self.courses_removed:
            values -= values.mean(1, keepdims=True)
        values = values.reshape(len(patterns), -1)
        if self.genes_centred:
            values -= values.mean(1, keepdims=True)
        return unit_rows(values)

    def visible_squares(self, sizes: Ints, profiles: Floats) -> Floats:
        """Compute the sum of squares that the background leaves of patterns of these sizes."""
        squares = sizes.astype(np.float32)
        if not self.genes_centred:
            return squares
        if self.mirrored:
            return np.maximum(squares - np.square(squares) / self.n_samples, _TINY)
        sums = squares * profiles.sum(1, keepdims=True)
        return np.maximum(squares - np.square(sums) / (self.n_samples * self.n_times), _TINY)

    def naming_costs(self, samples: Mask) -> Floats:
        """Compute the nats that it takes to name these samples: singly, or as groups and exceptions."""
        table = log_binomials(self.n_samples)
        singly = table[samples.sum(1)]
        if self.groups is None:
            return singly
        inside = self.groups.totals(samples).astype(np.intp)
        n_whole_groups = (2 * inside > self.groups.sizes).sum(1)
        n_exceptions = np.minimum(inside, self.groups.sizes - inside).sum(1)
        by_group = log_binomials(len(self.groups.sizes))[n_whole_groups] + table[n_exceptions]
        return np.minimum(singly, by_group)

    def fit_profiles(self, rows: Floats, samples: Mask) -> Floats:
        """Fit to each row the time profile of its samples, measured from the other samples."""
        inside = samples.astype(np.float32)
        sizes = inside.sum(1, keepdims=True)
        sums = np.einsum("rs,rst->rt", inside, rows)
        profiles = sums / np.maximum(sizes, 1)
        if self.genes_centred and not self.courses_removed:
            # A row sums to zero, so the other samples hold the opposite of this sum.
            n_outside = self.n_times * (self.n_samples - sizes)
            profiles += sums.sum(1, keepdims=True) / np.maximum(n_outside, 1)
        return unit_rows(profiles)

    def heights(self, rows: Floats, profiles: Floats, *, grouped: bool = False) -> Floats:
        """Measure how far each row goes along its profile in each sample, or in the sample's group."""
        heights = rows[:, :, 0] * profiles if self.n_times == 1 else np.einsum("rst,rt->rs", rows, profiles)
        if grouped and self.groups is not None:
            return self.groups.spread(self.groups.means(heights))
        return heights

    def leading_projections(self, heights: Floats, profiles: Floats) -> Floats:
        """Project each row on the patterns of its 1, 2, ... highest samples.

        A count that makes no pattern, or that would part samples of equal height, gets -inf.
        """
        descending = np.negative(heights)
        descending.sort(axis=1)
        np.negative(descending, out=descending)
        projections = np.cumsum(descending, axis=1)
        projections /= np.sqrt(self.visible_squares(self.counts, profiles))
        if self.all_samples:
            projections[:, :-1] = -np.inf
        elif (tied := descending[:, :-1] == descending[:, 1:]).any():
            np.copyto(projections[:, :-1], -np.inf, where=tied)
        if self.mirrored:
            projections[:, -1] = -np.inf
        return projections

    def best_leading(self, heights: Floats, profiles: Floats, worths: Floats) -> Patterns:
        """Make each row's pattern of its highest samples, as many as have the greatest worth."""
        counts = worths.argmax(1) + 1
        lowest = np.sort(heights, axis=1)[np.arange(len(heights)), -counts]
        samples = (heights >= lowest[:, None]) | self.all_samples
        return self.smaller_sides(Patterns(samples, profiles))

    def smaller_sides(self, patterns: Patterns) -> Patterns:
        """Write each mirrored pattern with the fewer samples: a layer is the unusual part."""
        larger = (self.mirrored & (2 * patterns.sizes > self.n_samples))[:, None]
        profiles = np.where(larger, -patterns.profiles, patterns.profiles)
        return Patterns(patterns.samples ^ larger, profiles)


def unit_rows(rows: Floats) -> Floats:
    """Scale each row to length one. A row of zeros stays as it is."""
    return rows / np.sqrt(np.maximum(np.vecdot(rows, rows), _TINY))[:, None]


@lru_cache(maxsize=8)
def log_binomials(total: int) -> Floats:
    """Tabulate log C(total, k) for every k."""
    log_factorials = np.concatenate([[0.0], np.cumsum(np.log(np.arange(1, total + 1)))])
    return (log_factorials[-1] - log_factorials - log_factorials[::-1]).astype(np.float32)
