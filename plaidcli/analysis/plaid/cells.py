"""What a plaid fit does differently for single cells."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from plaidcli.analysis.traits.subjects import Subjects
from plaidcli.analysis.traits.technical import TECHNICAL
from plaidcli.engines.plaid.options import PlaidOptions, resolved
from plaidcli.engines.plaid.settings import CELL_LAYERS, CELL_RELEASE, MOST_CELLS
from plaidcli.engines.programs.fit import Program
from plaidcli.engines.stats.exchange import crossed, members_of
from plaidcli.errors import Flag, OptionError
from plaidcli.genes.ids import GeneList
from plaidcli.genes.sets import MITOCHONDRIAL, RIBOSOMAL, of_kind
from plaidcli.matrix import ExpressionMatrix, Floats, Ints, Texts
from plaidcli.methods import CELLS
from plaidcli.prepare.steps.record import depths_of, transform_of

#: Cells are shuffled among about this many of a like depth, or the root of their number if that is more, ...
_STRATUM_SIZE = 20
#: ... and among fewer where those would differ in depth by more than this factor.
_WIDEST_STRATUM = 1.25
_HOUSEKEEPING = {"ribosomal": RIBOSOMAL, "mitochondrial": MITOCHONDRIAL}
#: A program follows such genes if they hold this share of the weight of its strongest genes.
_MOSTLY, _STRONGEST = 0.5, 20
#: A program rests on so few cells if they hold half of its variance, among at least ten times as many.
_FEW_CELLS = 3


def are_cells(matrix: ExpressionMatrix) -> bool:
    return transform_of(matrix).get("method") == CELLS


def settled(options: PlaidOptions, matrix: ExpressionMatrix) -> PlaidOptions:
    """Fill in the defaults that suit the matrix."""
    if not are_cells(matrix) and options.max_cells is not None:
        raise OptionError(f"{Flag('--max-cells')} is for {Flag('--transform', CELLS)}. Add that, or leave it out.")
    return resolved(_for_cells(options) if are_cells(matrix) else options)


def _for_cells(options: PlaidOptions) -> PlaidOptions:
    """Fill in the settings that suit shallow counts, and refuse a search whose shuffles could not keep the depths."""
    unsuited = {
        Flag("--algorithm", options.algorithm): options.algorithm != "multistart",
        Flag("--background", options.background): "gene" not in options.background,
        Flag("--time"): options.time is not None,
    }
    if flag := next(filter(unsuited.get, unsuited), None):
        raise OptionError(
            f"With {flag}, the shuffles cannot keep each cell's depth, as {Flag('--transform', CELLS)} needs. Leave "
            f"it out, or use {Flag('--transform', 'log-cpm')}."
        )
    has_release = options.release is not None or None not in (options.gene_release, options.sample_release)
    return replace(
        options,
        max_layers=options.max_layers or CELL_LAYERS,
        release=options.release if has_release else CELL_RELEASE,
        max_cells=MOST_CELLS if options.max_cells is None else options.max_cells,
    )


def depth_strata(matrix: ExpressionMatrix) -> Ints:
    """Group the cells by their depth, within any batches that were taken out."""
    depths = depths_of(matrix)
    assert depths is not None
    batches = np.zeros(len(depths), int) if matrix.adjustment is None else matrix.adjustment.strata
    size, parts = max(_STRATUM_SIZE, int(np.sqrt(len(depths)))), np.zeros(len(depths), int)
    for members in members_of(batches):
        by_depth = members[np.argsort(depths[members], kind="stable")]
        parts[by_depth] = np.arange(len(members)) * max(1, len(members) // size) // len(members)
    bands = (np.log1p(depths) / np.log(_WIDEST_STRATUM)).astype(int)
    return crossed(crossed(batches, parts), bands)


def junk_cautions(programs: Sequence[Program], matrix: ExpressionMatrix) -> dict[int, str]:
    """Give, by the program's number, a caution for those of housekeeping genes or of very few cells."""
    names = GeneList.of_matrix(matrix).names
    cautions = {}
    for number, program in enumerate(programs, 1):
        strongest = program.signature.take(np.arange(len(program.signature.genes)) < _STRONGEST)
        if kind := _housekeeping(names[strongest.genes], np.abs(strongest.weights)):
            cautions[number] = f"{TECHNICAL}: its strongest genes are mostly {kind}."
        elif _rests_on_few_cells(program.activity):
            reason = f"it rests mostly on {_FEW_CELLS} cells or fewer, which can be doublets or a rare type"
            cautions[number] = f"{TECHNICAL}: {reason}."
    return cautions


def about_donors(subjects: Subjects) -> list[str]:
    """Say what the tests of traits mean if nobody has said whom the cells came from."""
    if subjects.repeat:
        return []
    return [
        "No column names the donors, so each cell counts as independent. A q-value then describes these cells, and "
        f"does not show that a difference recurs in other donors. Name them with {Flag('--trait-subject COLUMN')}."
    ]


def _housekeeping(names: Texts, weights: Floats) -> str:
    """Name the kinds of such genes among the `names`, if together they have most of the weight."""
    shares = {word: weights[of_kind(kind, names)].sum() / weights.sum() for word, kind in _HOUSEKEEPING.items()}
    return " or ".join(kind for kind, share in shares.items() if share) if sum(shares.values()) >= _MOSTLY else ""


def _rests_on_few_cells(activity: Floats) -> bool:
    squares = np.sort(np.square(activity))
    return len(activity) >= 10 * _FEW_CELLS and bool(2 * squares[-_FEW_CELLS:].sum() >= squares.sum())
