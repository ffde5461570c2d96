"""Opens and names the saved results of a consensus, and refuses those that could not confirm each other."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from plaidcli.engines.consensus.cohort import unit_rows
from plaidcli.engines.stats.signatures import standardised
from plaidcli.errors import ArgumentError, DataError, Flag, counted
from plaidcli.matrix import Ints
from plaidcli.methods import PLAID
from plaidcli.results.load import load_result_at
from plaidcli.results.names import is_report, prefix_of
from plaidcli.results.queries import of_fitted_samples
from plaidcli.results.result import Result

_One: TypeAlias = Result | str | PathLike[str]
SavedResults: TypeAlias = Sequence[_One] | Mapping[str, _One]

#: Samples are compared in at most this many genes, and at most this many of a cohort are looked for in another.
_MOST_COMPARED, _FEWEST_COMPARED = 300, 30
#: Samples of one kind are alike in the leading components. Only twins still correlate this much without those.
_COMPONENTS, _OF_TWINS = 10, 0.7


@dataclass(frozen=True)
class Source:
    """A saved plaid result, as one cohort."""

    name: str
    path: Path | None
    result: Result


def read_sources(given: SavedResults) -> list[Source]:
    """Open each result. Unless they come with names, each is named after its folder or its matrix."""
    items = list(given.values() if isinstance(given, Mapping) else given)
    opened = [_opened(each, number) for number, each in enumerate(items, 1)]
    if len(opened) < 2:
        raise DataError(f"A consensus needs 2 results or more, and has {len(opened)}. Give one for each cohort.")
    for (first, (_, one)), (second, (_, other)) in combinations(enumerate(opened, 1), 2):
        if one.report["input"]["sha256"] == other.report["input"]["sha256"] and _have_the_same_samples(one, other):
            raise DataError(
                f"{_described(items[first - 1], first)} and {_described(items[second - 1], second)} are fits of the "
                "same samples, so every program would seem to recur. Give each cohort once. To see how far two fits "
                "agree, use `plaidcli compare`."
            )
    names = list(map(str, given)) if isinstance(given, Mapping) else _names(opened)
    return [Source(name, path, result) for name, (path, result) in zip(names, opened, strict=True)]


def shared_sample_warnings(sources: Sequence[Source], places: Sequence[pd.Series]) -> Iterator[str]:
    """Warn of samples that two cohorts share, and refuse cohorts that share most. `places` unites their genes.

    This goes by the saved values, since different studies often use the same names and one sample may have two.
    """
    saved = [(source, _saved_values(source.result, own)) for source, own in zip(sources, places, strict=True)]
    for pair in combinations(saved, 2):
        (small, own), (large, theirs) = sorted(pair, key=lambda each: each[1].shape[1])
        genes = _spread_of(own.index.intersection(theirs.index).to_numpy())
        if len(genes) < _FEWEST_COMPARED:
            continue
        tried = _spread_of(np.arange(own.shape[1]))
        if not (twins := _twins(own.loc[genes], tried, theirs.loc[genes])):
            continue
        finding = (
            f"{small.name!r} and {large.name!r} seem to share at least {counted(len(twins), 'sample')}: "
            f"{twins[0][0]!r} in the first has nearly the values of {twins[0][1]!r} in the second."
        )
        remedy = f"Fit one of them again without those samples, with {Flag('--where')} or {Flag('--drop-columns')}."
        if 2 * len(twins) > len(tried):
            raise DataError(f"{finding} They cannot confirm each other. {remedy}")
        yield f"{finding} A program that rests on them would recur for that reason alone. {remedy}"


def _opened(item: _One, number: int) -> tuple[Path | None, Result]:
    if not isinstance(item, Result | str | PathLike):
        raise ArgumentError(f"Result {number} is a {type(item).__name__}. Give a result of `fit_plaid`, or its path.")
    path, result = (None, item) if isinstance(item, Result) else (Path(item), _loaded(Path(item)))
    if result.method != PLAID.name:
        raise DataError(
            f"{_described(item, number)} comes from `plaidcli {result.method}`, but a consensus joins the programs "
            "that `plaidcli plaid` finds. Run that on each cohort, and give its results."
        )
    if "programs" not in result.tables:
        raise DataError(
            f"{_described(item, number)} was saved before plaidcli found programs. Run `plaidcli plaid` on it again."
        )
    return path, of_fitted_samples(result)


def _loaded(path: Path) -> Result:
    if path.is_file() and not is_report(path):
        raise DataError(
            f"{path} is not a saved result. Give the folders of `plaidcli plaid`. If it is a matrix, name the column "
            f"of its cohorts or donors with {Flag('--by COLUMN')}."
        )
    return load_result_at(path)


def _described(item: _One, number: int) -> str:
    return f"Result {number}" if isinstance(item, Result) else str(item)


def _have_the_same_samples(one: Result, other: Result) -> bool:
    first, second = (each["analysed_samples"][["sample", "column"]] for each in (one, other))
    return bool(first.equals(second))


def _names(opened: Sequence[tuple[Path | None, Result]]) -> list[str]:
    """Take as few of the last parts of the paths as tell all cohorts apart."""
    parts = [_parts_of_name(path, result) for path, result in opened]
    for count in range(1, max(map(len, parts)) + 1):
        names = ["/".join(each[-count:]) for each in parts]
        if all(names) and len(set(names)) == len(names):
            return names
    return [f"cohort {number}" for number in range(1, len(parts) + 1)]


def _parts_of_name(path: Path | None, result: Result) -> list[str]:
    if path is None:
        matrix = Path(result.report["input"]["path"] or "")
        return [*matrix.parent.parts, matrix.name.partition(".")[0]]
    if not is_report(path):
        return list(path.resolve().parts[1:])
    return [*path.resolve().parent.parts[1:], *filter(None, [prefix_of(path)])]


def _saved_values(result: Result, places: pd.Series) -> pd.DataFrame:
    """Give the values that a result saved for its figures, by the genes' places and the samples' names."""
    data = result.figure_data
    values = pd.DataFrame(data["values"], places.reindex(data["row"]), result["analysed_samples"]["sample"])
    return values[values.index.notna()]


def _spread_of(positions: Ints) -> Ints:
    return positions[:: 1 + len(positions) // _MOST_COMPARED]


def _twins(own: pd.DataFrame, tried: Ints, theirs: pd.DataFrame) -> list[tuple[str, str]]:
    """Pair each of the `tried` samples with the one among `theirs` that has the same noise, if there is one."""
    first, second = (standardised(each.to_numpy(float)).T for each in (own, theirs))
    leading = np.linalg.eigh(second.T @ second)[1][:, len(own) - min(_COMPONENTS, len(second) // 3) :]
    first, second = (unit_rows(each - each @ leading @ leading.T) for each in (first[tried], second))
    likeness = first @ second.T
    runner_up, best = np.sort(likeness, axis=1)[:, -2:].T
    is_twin = (best > _OF_TWINS) & (runner_up < _OF_TWINS)
    return list(zip(own.columns[tried][is_twin], theirs.columns[likeness.argmax(axis=1)][is_twin], strict=True))
