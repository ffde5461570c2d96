"""The expression matrix that readers make, preparation changes and analyses take."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from plaidcli.errors import DataError, Flag, listed

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.floating]
Ints = NDArray[np.integer]
Mask = NDArray[np.bool_]
Texts = NDArray[np.object_]

#: The ways in which a gene says nothing, as the tables name them.
TOO_FEW_VALUES, CONSTANT, SEEN_ONCE = "fewer than 2 values", "constant", "seen once"

_BLOCK_CELLS = 1 << 18
#: Values that differ by less than this share of their size are equal.
_ROUNDING = 1e-12
#: Among two values all but one are always equal, and among three a single tie is enough.
_FEWEST_TO_BE_SEEN_ONCE = 4


@dataclass(frozen=True)
class Summary:
    """How many of a matrix's values are missing, and the range of the others."""

    n_missing: int
    least: float
    greatest: float


class SparseValues(Protocol):
    """Values that are held sparse, as `sparse.py` makes and describes them. `values[rows]` is dense."""

    @property
    def shape(self) -> tuple[int, int]: ...
    @property
    def size(self) -> int: ...
    @property
    def nbytes(self) -> int: ...
    @property
    def T(self) -> "Values": ...
    @property
    def summary(self) -> Summary: ...
    def __len__(self) -> int: ...
    def __getitem__(self, rows: Any) -> Floats: ...
    def take_rows(self, rows: Mask | Ints | slice) -> "Values": ...
    def take_columns(self, columns: Ints) -> "Values": ...
    def dense(self) -> Floats: ...


Values: TypeAlias = Floats | SparseValues


@dataclass(frozen=True)
class Source:
    """Where a matrix came from, and its shape as read. Data from memory has no path."""

    path: str | None
    sha256: str
    format: str
    n_genes: int
    n_samples: int
    n_missing: int


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The linear model by which batches and covariates were taken out, which a test of significance must repeat."""

    #: Terms x samples: those whose effects were subtracted, and those that were only fitted, the constant first.
    removed: Floats
    preserved: Floats
    #: For each sample, the number of its batch, or of its combination of batches. Shuffles stay within these.
    strata: Ints
    #: What each sample has been multiplied by since.
    weights: Floats

    @property
    def centred_removed(self) -> Floats:
        """The removed terms, each less its mean."""
        return _centred(self.removed)

    def take(self, samples: Mask | Ints) -> Self:
        """Restrict the model to these samples."""
        return type(self)(
            self.removed[:, samples], self.preserved[:, samples], self.strata[samples], self.weights[samples]
        )

    def weighted(self, weights: Floats | float) -> Self:
        """Note that each sample was multiplied by its weight."""
        return replace(self, weights=self.weights * weights)

    def noise_variances(self) -> Floats:
        """Give the variances along its principal axes of centred noise that had variance 1 before adjusting."""
        spared, removed = (np.linalg.qr(_centred(terms).T)[0] for terms in (self.preserved[1:], self.removed))
        correlations = np.linalg.svd(spared.T @ removed, compute_uv=False)
        variances = np.ones(len(self.strata) - 1 - len(self.removed))
        variances[: len(correlations)] = 1 / (1 - correlations**2)
        return variances


def _centred(rows: Floats) -> Floats:
    return rows - rows.mean(axis=1, keepdims=True)


class _DenseOnFirstUse:
    """Lets the field `values` be given sparse values, and always read as an array."""

    @property
    def stored(self) -> Values:
        """The values as they are held, for code that reads a few genes at a time."""
        return vars(self)["values"]

    @property
    def values(self) -> Floats:
        vars(self)["values"] = values = as_dense(self.stored)  # this frees the sparse ones
        return values

    @values.setter
    def values(self, values: Floats) -> None:
        vars(self)["values"] = values


@dataclass(frozen=True, eq=False, repr=False)
class ExpressionMatrix(_DenseOnFirstUse):
    """Genes by samples. Get one from `read_matrix`.

    `values` is C-contiguous float64, with NaN where a value is missing, and is never changed in place. Ids and
    annotations are arrays of str, with "" for an unknown annotation. `rows` and `columns` give each gene's and
    sample's position in the input, counted from 0, whatever preparation has removed since.

    Sparse input stays sparse until `values` is first used, so select genes with `prepare_matrix` before that.
    """

    values: Floats = field()  # without `field()`, the inherited property would pass for a default
    genes: Texts
    samples: Texts
    rows: Ints
    columns: Ints
    source: Source
    gene_annotations: Mapping[str, Texts] = field(default_factory=dict)
    sample_annotations: Mapping[str, Texts] = field(default_factory=dict)
    #: The name of the id column in the input.
    id_name: str = "gene"
    #: For categorical data: the text that each value 0, 1, ... stands for.
    levels: tuple[str, ...] = ()
    #: How the file was read: the reading options and what was detected. JSON values only.
    reading: Mapping[str, Any] = field(default_factory=dict)
    #: One record for each preparation step, with its name under "step". JSON values only.
    steps: tuple[Mapping[str, Any], ...] = ()
    warnings: tuple[str, ...] = ()
    #: `silence` before the last preparation step, which may have lent a silent gene the differences between samples.
    earlier_silence: Texts | None = None
    #: What `--adjust` took out of the values.
    adjustment: Adjustment | None = None
    #: The sample annotations that their source declares categorical: groups, even if they are numbered.
    declared_groups: frozenset[str] = frozenset()
    #: What a tool says that the values are, such as "counts" or "tpm". A transform ends that.
    measure: str | None = None
    of_transcripts: bool = False
    #: For the counts of salmon, kallisto and RSEM: the effective length of each gene in each sample.
    lengths: Floats | None = None
    #: For cells whose file has a map of them, such as a UMAP: two numbers for each.
    embedding: Floats | None = None

    def __repr__(self) -> str:
        return f"<ExpressionMatrix: {len(self.genes)} genes x {len(self.samples)} samples>"

    def replaced(self, **changes: Any) -> Self:
        """Copy the matrix with some fields changed. Unlike `dataclasses.replace`, this leaves sparse values sparse."""
        same_silence = changes.keys().isdisjoint({"values", "earlier_silence"})
        changes.setdefault("values", self.stored)
        copy = replace(self, **changes)
        if same_silence and "silence" in vars(self):  # to find it again would take a pass over the values
            vars(copy)["silence"] = self.silence
        return copy

    def to_frame(self) -> "pd.DataFrame":
        """The values, with genes as the index and samples as the columns."""
        import pandas as pd

        return pd.DataFrame(self.values, pd.Index(self.genes, name=self.id_name), pd.Index(self.samples), copy=True)

    @cached_property
    def silence(self) -> Texts:
        """For each gene, why it says nothing, now or before preparation. It is "" for an informative gene.

        Without two informative genes, those seen once are all that there is to analyse, and count as informative.
        """
        now = silence_of(self.stored)
        earlier = now if self.earlier_silence is None else self.earlier_silence
        silence = np.where(earlier == "", now, earlier)
        if np.count_nonzero(silence == "") < 2:
            still_varies = (now == SEEN_ONCE) | (now == "")
            silence[(silence == SEEN_ONCE) & still_varies] = ""
        return silence

    @cached_property
    def silent(self) -> Mask:
        """The genes that say nothing."""
        return self.silence != ""

    @property
    def reference(self) -> Mask:
        """The genes that a sample's mean or spread is taken over: the informative ones, if there are two."""
        informative = ~self.silent
        return informative if informative.sum() >= 2 else np.ones_like(informative)

    def reference_values(self) -> Floats:
        """Give the values of the `reference` genes, without a copy if those are all."""
        reference = self.reference
        return self.values if reference.all() else self.values[reference]

    def take_genes(self, keep: Mask | Ints) -> Self:
        return self.replaced(
            values=take_rows(self.stored, keep),
            genes=self.genes[keep],
            rows=self.rows[keep],
            gene_annotations={name: column[keep] for name, column in self.gene_annotations.items()},
            earlier_silence=None if self.earlier_silence is None else self.earlier_silence[keep],
            lengths=None if self.lengths is None else self.lengths[keep],
        )

    def take_samples(self, keep: Mask | Ints) -> Self:
        return self.replaced(
            values=take_columns(self.stored, np.arange(len(self.samples))[keep]),
            samples=self.samples[keep],
            columns=self.columns[keep],
            sample_annotations={name: column[keep] for name, column in self.sample_annotations.items()},
            adjustment=self.adjustment and self.adjustment.take(keep),
            lengths=None if self.lengths is None else self.lengths[:, keep],
            embedding=None if self.embedding is None else self.embedding[keep],
        )

    def gene_column(self, name: str, flag: str) -> Texts:
        """The gene annotation that the option `flag` names."""
        return _column(self.gene_annotations, name, flag, "gene")

    def sample_column(self, name: str, flag: str) -> Texts:
        """The sample annotation that the option `flag` names."""
        return _column(self.sample_annotations, name, flag, "sample")


def _column(annotations: Mapping[str, Texts], name: str, flag: str, axis: str) -> Texts:
    if name in annotations:
        return annotations[name]
    if annotations:
        remedy = f"Choose from {listed(annotations, 40)}."
    else:
        sheet = Flag("--genes SHEET" if axis == "gene" else "--samples SHEET")
        remedy = f"The {axis}s have no annotations: give a sheet with {sheet}."
    raise DataError(f"{Flag(flag)}: there is no {axis} column {name!r}. {remedy}")


def as_dense(values: Values) -> Floats:
    """Give all the values as an array. Sparse ones that will not fit are refused."""
    return values if isinstance(values, np.ndarray) else values.dense()


def take_rows(values: Values, rows: Mask | Ints | slice) -> Values:
    """Choose rows. Sparse ones stay sparse."""
    return values[rows] if isinstance(values, np.ndarray) else values.take_rows(rows)


def take_columns(values: Values, columns: Ints) -> Values:
    """Choose columns. Sparse ones stay sparse."""
    return values.take(columns, axis=1) if isinstance(values, np.ndarray) else values.take_columns(columns)


def block_height(values: Values, cells: int | None = None) -> int:
    """Count the rows in each of the `row_blocks`."""
    return max(1, (cells or _BLOCK_CELLS) // max(1, values.shape[1]))


def row_blocks(values: Values, cells: int | None = None) -> Iterator[slice]:
    """Slice a matrix into a few rows at a time, so that no temporary is of the matrix's size."""
    step = block_height(values, cells)
    return (slice(start, start + step) for start in range(0, len(values), step))


def silence_of(values: Values) -> Texts:
    """Name the way in which each gene (row) says nothing, with "" for an informative gene.

    Only observed values count. A gene is seen once if it has at least four, and all but one of them are equal.
    """
    n_observed, n_equal = np.zeros((2, len(values)), int)
    for block in row_blocks(values):
        rows = values[block]
        n_observed[block] = np.count_nonzero(~np.isnan(rows), axis=1)
        n_equal[block] = _count_at_one_extreme(rows)
    silence = np.full(len(values), "", object)
    silence[(n_equal == n_observed - 1) & (n_observed >= _FEWEST_TO_BE_SEEN_ONCE)] = SEEN_ONCE
    silence[n_equal == n_observed] = CONSTANT
    silence[n_observed < 2] = TOO_FEW_VALUES
    return silence


def _count_at_one_extreme(values: Floats) -> Ints:
    """Count in each row the values that equal its least, or those that equal its greatest if they are more."""
    least = np.fmin.reduce(values, axis=1, keepdims=True)
    greatest = np.fmax.reduce(values, axis=1, keepdims=True)
    with np.errstate(over="ignore"):
        at_least = values <= least + _ROUNDING * np.abs(least)
        at_greatest = values >= greatest - _ROUNDING * np.abs(greatest)
    return np.maximum(np.count_nonzero(at_least, axis=1), np.count_nonzero(at_greatest, axis=1))


def count_missing(values: Values) -> int:
    """Count the NaN cells of a matrix."""
    if not isinstance(values, np.ndarray):
        return values.summary.n_missing
    return sum(int(np.count_nonzero(np.isnan(values[block]))) for block in row_blocks(values))
