"""What looks wrong with a matrix, and the options that would read it rightly. A clean one draws no remark."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from plaidcli.arguments.caller import worded
from plaidcli.errors import Doubt, Flag, counted, listed
from plaidcli.formats import bare, names_trait
from plaidcli.matrix import CONSTANT, ExpressionMatrix, Texts
from plaidcli.methods import CELLS
from plaidcli.prepare.diagnosis.arrangement import TRANSPOSE, arranged
from plaidcli.prepare.diagnosis.columns import column_doubts, misplaced_columns
from plaidcli.prepare.diagnosis.evidence import View
from plaidcli.prepare.diagnosis.rows import misplaced_rows, row_doubts
from plaidcli.prepare.diagnosis.values import stray_value_doubts, value_doubts
from plaidcli.prepare.steps.record import transform_of
from plaidcli.prepare.summaries import Margin, gene_margin, sample_margin

_MONTH = "(jan|feb|mar|mär|mrz|apr|may|mai|jun|jul|aug|sep|oct|okt|nov|dec|dez|dic)"
_DATE = re.compile(
    rf"\d\d?[-./ ]+{_MONTH}[a-z]?\.?([-./ ]\d\d(\d\d)?)?|{_MONTH}-\d\d|\d{{4}}-\d\d-\d\d([ T]00:00:00)?"
    r"|\d\d?[/.]\d\d?[/.]\d{4}|\d\d?/\d\d?/\d\d",
    re.IGNORECASE,
)
_SERIAL_DATE = re.compile(r"(3[6-9]|4\d)\d{3}")  # the days from 1900 to a date between 1998 and 2036
_SINGLE_SAMPLE = Doubt(
    "single_sample",
    "This is a single sample, and an analysis needs several. Give one file for each sample, or the folder that "
    "holds them, as in: plaidcli inspect FILE1 FILE2 FILE3, or plaidcli inspect FOLDER.",
)


def diagnose(matrix: ExpressionMatrix) -> list[str]:
    """List the warnings on a matrix as it goes into an analysis."""
    return list(map(worded, with_lasting_doubts(matrix, doubts_about_input(matrix))))


def doubts_about_input(matrix: ExpressionMatrix, transform: str = "none") -> list[Doubt]:
    """List what can be seen only before preparation. `transform` is the one that is about to be applied."""
    return [] if matrix.steps else advice_on(matrix, transform)[0]


@np.errstate(over="ignore", invalid="ignore")  # values near the largest float are refused later
def advice_on(matrix: ExpressionMatrix, transform: str = "none") -> tuple[list[Doubt], View]:
    """Give the doubts that options would lift, and the matrix as the advised ones would leave it.

    Each is judged on the matrix as the advice before it would leave it.
    """
    first, view = arranged(matrix)
    doubts = [first] if first else []
    if matrix.levels:
        return doubts, view
    given, turned = matrix.reading.get("options", {}), first is not None and TRANSPOSE in first.advised
    suspect = misplaced_columns(view)
    if not suspect.all():
        beside_traits = turned and any(map(names_trait, matrix.gene_annotations))
        sure, unsure = misplaced_rows(view.without_columns(suspect), beside_traits)
        doubts += row_doubts(view, sure, unsure)
        if len(sure):  # those rows may have hidden some columns, or spoilt others
            view = view.without_rows(sure)
            suspect = misplaced_columns(view)
    doubts += column_doubts(view, suspect, turned or given.get("transpose"), may_keep=not given.get("keep_columns"))
    view = view.without_columns(suspect)
    return [*doubts, *value_doubts(matrix, view, transform)], view


@np.errstate(over="ignore", invalid="ignore")
def with_lasting_doubts(matrix: ExpressionMatrix, doubts: Sequence[Doubt]) -> list[Doubt]:
    """Follow `doubts` with those that no option of reading would lift."""
    if any(doubt.code == "long_table" for doubt in doubts):  # its rows are no genes yet
        return list(doubts)
    genes = gene_margin(matrix.stored)
    # On the wrong scale, far-out values are the rule. So they are in the scaled genes of cells.
    strays_are_usual = doubts or transform_of(matrix).get("method") == CELLS
    found = list(doubts if strays_are_usual else stray_value_doubts(matrix, genes))
    found += [*_id_doubts(matrix), *_date_doubts(matrix)]
    if len(matrix.samples) == 1:  # every gene is constant then
        return [_SINGLE_SAMPLE, *found] if matrix.reading.get("single_sample") else found
    return [*found, *_gap_doubts(matrix, genes)]


def _id_doubts(matrix: ExpressionMatrix) -> Iterator[Doubt]:
    if repeated := _repeated(matrix.genes):
        collapse = Flag(f"--collapse {matrix.id_name!r}", matrix.id_name)
        yield Doubt(
            "repeated_genes",
            f"{counted(len(repeated), 'gene id is', 'gene ids are')} repeated: {listed(repeated)}. Every row is kept, "
            f"and the column 'row' of a result tells them apart. To average them, use {collapse}.",
        )
    if repeated := _repeated(matrix.samples):
        yield Doubt(
            "repeated_samples",
            f"{counted(len(repeated), 'sample name is', 'sample names are')} repeated: {listed(repeated)}. Every "
            "column is kept, and the column 'column' of a result tells them apart.",
        )
    if len(unnamed := matrix.rows[matrix.genes == ""]):
        yield Doubt(
            "genes_without_ids",
            f"{counted(len(unnamed), 'gene has', 'genes have')} no id, first in row {unnamed[0] + 1}. Such rows are "
            f"kept. If another column has the ids, name it with {Flag('--id-column')}.",
        )


def _repeated(ids: Texts) -> list[str]:
    return [name for name, count in Counter(ids.tolist()).items() if count > 1 and name]


def _date_doubts(matrix: ExpressionMatrix) -> Iterator[Doubt]:
    symbols = [texts for name, texts in matrix.gene_annotations.items() if re.search("symbol|name|^gene$", bare(name))]
    if dates := list(dict.fromkeys(date for names in (matrix.genes, *symbols) for date in _dates_among(names))):
        yield Doubt(
            "dates_as_genes",
            f"{counted(len(dates), 'gene name looks', 'gene names look')} like a date: {listed(dates)}. Spreadsheets "
            "do this to names such as SEPT2 and MARCH1. They stay as they are: restore them from the original file.",
        )


def _dates_among(names: Texts) -> list[str]:
    """Where nearly all names are dates or numbers, they are meant so."""
    dates = list(filter(_DATE.fullmatch, names))
    numbers = list(filter(str.isdecimal, names))
    if 5 * len(numbers) <= len(names):
        serials = list(filter(_SERIAL_DATE.fullmatch, numbers))
        dates += serials if 2 * len(serials) > len(numbers) else []
    return dates if len(dates) < max(10, 0.9 * len(names)) else []


def _gap_doubts(matrix: ExpressionMatrix, genes: Margin) -> Iterator[Doubt]:
    """Name the genes that are mostly missing or constant, and the samples that are so among the informative genes."""
    samples = sample_margin(matrix.stored, matrix.reference)
    gappy = 2 * genes.n_known < len(matrix.samples)
    yield from _mostly_missing("gene", matrix.genes[gappy], Flag("--max-missing", 0.5))
    constant = (matrix.silence == CONSTANT) & ~gappy
    yield from _constant("gene", matrix.genes[constant], " There is no need to remove them.")
    gappy = 2 * samples.n_known < matrix.reference.sum()
    remedy = "" if matrix.levels else f" You can leave them out with {Flag('--drop-columns')}."
    yield from _mostly_missing("sample", matrix.samples[gappy], Flag("--drop-columns"))
    yield from _constant("sample", matrix.samples[samples.constant & (samples.n_known > 1) & ~gappy], remedy)


def _mostly_missing(noun: str, ids: Texts, flag: Flag) -> Iterator[Doubt]:
    if len(ids):
        yield Doubt(
            f"mostly_missing_{noun}s",
            f"{counted(len(ids), f'{noun} is', f'{noun}s are')} mostly missing: {listed(ids)}. "
            f"Imputed values will stand in for the rest, unless you leave them out with {flag}.",
        )


def _constant(noun: str, ids: Texts, remedy: str) -> Iterator[Doubt]:
    if len(ids):
        subject = counted(len(ids), f"{noun} is", f"{noun}s are")
        yield Doubt(f"constant_{noun}s", f"{subject} constant, with one value throughout: {listed(ids)}.{remedy}")
