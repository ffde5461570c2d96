"""Agreement between two sets of layers or clusters, whose members are matched by id."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from plaidcli.analysis.agreement import BestMatch, Comparison, ProgramMatch
from plaidcli.analysis.groups import Groups, Members, Name, Side, groups_of
from plaidcli.arguments.caller import logger_for
from plaidcli.arguments.public import public
from plaidcli.engines.consensus.matching import ALIKE, Lists, similarities
from plaidcli.engines.stats.agreement import Block, consensus, jaccard_matrix, recovery, relevance
from plaidcli.errors import DataError, listed
from plaidcli.genes.ids import GeneList
from plaidcli.genes.matching import match_genes
from plaidcli.matrix import Ints
from plaidcli.results.names import TRUTH
from plaidcli.runtime.steps import begin_step

logger = logger_for(__name__)


@public
def compare_results(first: Side, second: Side) -> Comparison:
    """Score the agreement between two results, or between a result and a truth, as `plaidcli compare` does.

    Samples are matched by id, and genes across kinds of id too.
    Layers are compared by their cells, and all else by its genes.

    Args:
        first: A `Result`; or the path of a result's folder or report.json, of a folder from `plaidcli simulate` or
            its truth.json, or of a GMT file; or a mapping from each set's name to its gene ids.
        second: The reference, in any of the same forms. Give one folder twice to compare its result with its truth.

    Returns:
        A comparison, which shows itself in a notebook. Its scores are 1 for identical sides: ``consensus``
        (one-to-one agreement), ``recovery`` (how much of the second is in the first), ``relevance`` (the reverse) and
        ``adjusted_rand_index`` (None unless both sides are partitions). ``best_matches`` and
        ``best_matches_of_second`` pair the layers or clusters, and ``pandas.DataFrame`` makes a table of either.
        ``program_matches`` pairs the programs, if both sides have some. ``dataclasses.asdict`` gives what ``--json``
        prints.

    Raises:
        PlaidcliError: If a side cannot be read, or the sides have no gene id in common.

    Example:
        >>> compare_results(fit_plaid(matrix), "results/earlier").consensus
    """
    begin_step("Comparing")
    found, reference = groups_of(first), groups_of(second)
    folder = reference.path
    if folder is not None and reference.kind == "result" and (folder / TRUTH).is_file():
        if found.path is not None and found.path.samefile(folder):
            reference = groups_of(folder / TRUTH)
        else:
            logger.info("%s holds a truth too. To compare with that, give %s.", folder, folder / TRUTH)
    return _compare_groups(*_with_the_same_ids(found, reference))


def _with_the_same_ids(first: Groups, second: Groups) -> tuple[Groups, Groups]:
    """Give the genes that both sides have one id: the first side's, and of several probes the first."""
    own, theirs = (side.described or GeneList(_all_ids(side.genes).to_numpy(object)) for side in (first, second))
    matches = match_genes(theirs, own)
    for sentence in matches.sentences:
        logger.info("%s", sentence)
    _, first_rows, groups = np.unique(matches.same, return_index=True, return_inverse=True)
    shared = own.ids[first_rows[groups]]
    found = {name: shared[rows[0]] for name, rows in zip(theirs.ids, matches.positions, strict=True) if rows}
    return _renamed(first, dict(zip(own.ids, shared, strict=True))), _renamed(second, found)


def _renamed(groups: Groups, ids: Mapping[str, str]) -> Groups:
    members = {name: [ids.get(gene, gene) for gene in genes] for name, genes in groups.genes.of.items()}
    universe = groups.genes.universe and [ids.get(gene, gene) for gene in groups.genes.universe]
    programs = groups.programs
    if programs is not None:
        programs = programs.assign(gene=[ids.get(gene, gene) for gene in programs["gene"]])
    return replace(groups, genes=Members(members, universe), programs=programs)


def _compare_groups(first: Groups, second: Groups) -> Comparison:
    """Genes and samples that only one side analysed are left out: the other could not have found them."""
    genes = _common(first.genes, second.genes)
    if genes.empty:
        raise DataError(
            f"No gene id is common to {first.name} (ids like {listed(_all_ids(first.genes)[:4])}) and {second.name} "
            f"(ids like {listed(_all_ids(second.genes)[:4])}). Compare results of one organism, "
            "or give each its symbols with a gene sheet."
        )
    samples = _common(first.samples, second.samples) if first.samples and second.samples else pd.Index([])
    found, truth = _blocks(first, genes, samples), _blocks(second, genes, samples)
    by_cell, blocks = not samples.empty, (list(found.values()), list(truth.values()))
    return Comparison(
        first=_description(first),
        second=_description(second),
        compared="cells" if by_cell else "genes",
        common_genes=len(genes),
        common_samples=len(samples) if by_cell else None,
        consensus=consensus(*blocks),
        recovery=recovery(*blocks),
        relevance=relevance(*blocks),
        adjusted_rand_index=None if by_cell else _adjusted_rand(first.genes, second.genes, genes),
        best_matches=_best_matches(found, truth, by_cell),
        best_matches_of_second=_best_matches(truth, found, by_cell),
        program_matches=_program_matches(first.programs, second.programs, genes),
    )


def _program_matches(first: pd.DataFrame | None, second: pd.DataFrame | None, genes: pd.Index) -> list[ProgramMatch]:
    """Give each program of the first side the most similar one of the second, as a consensus would."""
    if first is None or second is None or first.empty or second.empty:
        return []
    own, theirs = (side.pivot_table("weight", "program", "gene").reindex(columns=genes) for side in (first, second))
    table = similarities(*(Lists.complete(side.fillna(0).to_numpy()) for side in (own, theirs)))
    matches = []
    for program, row in zip(own.index, table, strict=True):
        best = int(np.abs(row).argmax())
        similarity, is_alike = float(abs(row[best])), abs(row[best]) >= ALIKE
        match, sign = (int(theirs.index[best]), int(np.sign(row[best]))) if is_alike else (None, None)
        matches.append(ProgramMatch(int(program), match, similarity, sign))
    return matches


def _description(groups: Groups) -> dict[str, Any]:
    path = None if groups.path is None else str(groups.path)
    return {"path": path, "kind": groups.kind, "unit": groups.unit, "count": len(groups.genes.of)}


def _all_ids(members: Members) -> pd.Index:
    listed_ids = [id_ for ids in members.of.values() for id_ in ids] if members.universe is None else members.universe
    return pd.Index(listed_ids, dtype=object).unique()


def _common(first: Members, second: Members) -> pd.Index:
    """Gene sets do not say which genes were left out of them, so they narrow nothing down."""
    both = _all_ids(first).intersection(_all_ids(second))
    known = [side for side in (first, second) if side.universe is not None]
    if len(known) == 2 or both.empty:
        return both
    return _all_ids(known[0]) if known else _all_ids(first).union(_all_ids(second))


def _positions(members: Members, name: Name, ids: pd.Index) -> Ints:
    positions = ids.get_indexer(pd.Index(members.of.get(name, []), dtype=object))
    return np.unique(positions[positions >= 0])


def _blocks(groups: Groups, genes: pd.Index, samples: pd.Index) -> dict[Name, Block]:
    """Without samples to compare, every block gets the same single one, so that its cells are its genes."""
    return {
        name: (
            _positions(groups.genes, name, genes),
            np.zeros(1, int) if samples.empty or groups.samples is None else _positions(groups.samples, name, samples),
        )
        for name in groups.genes.of
    }


def _best_matches(own: dict[Name, Block], other: dict[Name, Block], by_cell: bool) -> list[BestMatch]:
    names, blocks, matches = list(other), list(other.values()), []
    for (name, block), similarity in zip(own.items(), jaccard_matrix(list(own.values()), blocks), strict=True):
        best = int(similarity.argmax()) if similarity.any() else None
        genes, samples = (0 if best is None else _shared(block[axis], blocks[best][axis]) for axis in (0, 1))
        sample_counts = (len(block[1]), samples) if by_cell else (None, None)
        jaccard = float(similarity.max(initial=0))
        matches.append(
            BestMatch(name, None if best is None else names[best], jaccard, len(block[0]), genes, *sample_counts)
        )
    return matches


def _shared(first: Ints, second: Ints) -> int:
    return len(np.intersect1d(first, second))


def _adjusted_rand(first: Members, second: Members, genes: pd.Index) -> float | None:
    labels = [_labels(members, genes) for members in (first, second)]
    if labels[0] is None or labels[1] is None:
        return None
    from sklearn.metrics import adjusted_rand_score

    decided = (labels[0] >= 0) & (labels[1] >= 0)
    return float(adjusted_rand_score(labels[0][decided], labels[1][decided]))


def _labels(members: Members, genes: pd.Index) -> Ints | None:
    """Each gene's cluster, or None if this is no partition. A repeated id whose rows were parted gets -1."""
    labels, times = np.zeros(len(genes), int), np.zeros(len(genes), int)
    for label, name in enumerate(members.of):
        positions = _positions(members, name, genes)
        labels[positions] = label
        times[positions] += 1
    rows = pd.Series(members.universe or genes, dtype=object).value_counts().reindex(genes).to_numpy()
    return np.where(times == 1, labels, -1) if ((times >= 1) & (times <= rows)).all() else None
