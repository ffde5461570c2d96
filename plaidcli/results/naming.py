"""Puts a result into a biologist's words: symbols beside the ids, and a label for each program or cluster.

It works from the tables alone, so a result of an earlier release is named as a new one is.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from plaidcli.errors import Flag, counted
from plaidcli.genes import human
from plaidcli.genes.ids import SYMBOL, GeneList
from plaidcli.genes.labels import CLEAR_P, OWN_SETS, UP, Label, Term, Universe, labels_of
from plaidcli.matrix import Floats, Texts
from plaidcli.methods import APPLY
from plaidcli.results.contents import Contents, ResultT
from plaidcli.results.names import enrichment_table
from plaidcli.results.queries import are_enriched, gene_list, gene_names, genes_that_took_part, organism_of, titled
from plaidcli.results.serialise import plain
from plaidcli.results.tables import with_text_as_str
from plaidcli.results.text import one_line

#: A finding names this many genes in each direction. Among the strongest few, those with a symbol go first.
_GENES_NAMED, _STRONGEST = 5, 15
_LABEL_COLUMNS = {
    **{"of": object, "number": int, "rank": int, "term": object, "source": object, "id": object},
    **{"direction": object, "overlap": int, "n_genes": int, "set_size": int, "p_value": float, "genes": object},
}


def named(result: ResultT, organism: str | None = None) -> ResultT:
    """Give a result with its symbols and labels, unless it has them and no other `organism` is asked for."""
    is_done = result.method == APPLY or "naming" in result.report["result"]
    return result if is_done and organism in (None, organism_of(result)) else named_anew(result, organism)


def named_anew(result: ResultT, organism: str | None = None) -> ResultT:
    """Add the symbols and the labels to the tables and the findings, in place of any earlier ones."""
    details, unit = result.report["result"], result.units[0]
    tables = _without_added_symbols(result)
    genes = gene_list(tables["analysed_genes"], organism or organism_of(result))
    adds_symbols = genes.lacking_symbols is not None
    if adds_symbols:
        tables |= _with_symbols(tables, pd.Series(genes.symbols, tables["analysed_genes"]["row"]))
    labels = _labels(replace(result, tables=tables), genes, unit)
    texts = {number: one_line(label.text) for number, label in labels.items()}
    overview = tables[f"{unit}s"]
    tables[f"{unit}s"] = with_text_as_str(overview.assign(label=[texts.get(number, "") for number in overview[unit]]))
    tables["labels"] = _label_table(unit, labels)
    changed: dict[str, Any] = {"naming": _record(genes, adds_symbols, unit, len(labels), len(overview))}
    if "findings" in details:
        changed["findings"] = list(_findings(result, tables, texts))
    return replace(result, tables=tables, report={**result.report, "result": {**details, **plain(changed)}})


def _tables_of_genes(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    return {name: table for name, table in tables.items() if name.endswith("_genes")}


def _without_added_symbols(result: Contents) -> dict[str, pd.DataFrame]:
    tables = dict(result.tables)
    if result.report["result"].get("naming", {}).get("symbols_added"):
        tables |= {name: table.drop(columns=SYMBOL) for name, table in _tables_of_genes(tables).items()}
    return tables


def _with_symbols(tables: Mapping[str, pd.DataFrame], by_row: pd.Series) -> dict[str, pd.DataFrame]:
    return {
        name: with_text_as_str(table.assign(**{SYMBOL: by_row.reindex(table["row"], fill_value="").to_numpy(object)}))
        for name, table in _tables_of_genes(tables).items()
    }


def _labels(result: Contents, genes: GeneList, unit: str) -> dict[int, Label]:
    """Judge each list against the genes that took part. A cluster of scattered genes has nothing to be named after."""
    rows = pd.Index(genes_that_took_part(result)["row"])
    taking_part = genes.take(pd.Index(result["analysed_genes"]["row"]).get_indexer(rows))
    overview, members = result[f"{unit}s"], result[f"{unit}_genes"]
    if "scattered" in overview:
        members = members[members[unit].isin(overview[unit][~overview["scattered"]])]
    if members.empty:
        return {}
    universe, own_terms = Universe(taking_part), _own_terms(result, unit)
    terms, first_genes = {}, {}
    for number, listed in members[members["row"].isin(rows)].groupby(unit):
        positions = rows.get_indexer(listed["row"])
        terms[number] = [*own_terms.get(number, ()), *universe.terms(positions, _weights(listed, unit))]
        first_genes[number] = taking_part.names[positions[0]]
    return labels_of(terms, first_genes)


def _weights(members: pd.DataFrame, unit: str) -> Floats:
    """Give the direction of each gene. Those of a layer, or of a cluster of profiles, all go one way."""
    signed = members.get("weight" if unit == "program" else "sign")
    return signed.to_numpy(float) if signed is not None and signed.dtype.kind in "if" else np.ones(len(members))


def _own_terms(result: Contents, unit: str) -> dict[int, list[Term]]:
    """Take the user's sets from the enrichment, if there is one."""
    terms: dict[int, list[Term]] = {}
    if (tests := result.tables.get(enrichment_table(unit))) is not None:
        for row in tests[are_enriched(tests) & (tests["p_value"] < CLEAR_P)].to_dict("records"):
            counts, log_p = (row["overlap"], row["n_genes"], row["set_size"]), np.log(max(row["p_value"], 1e-300))
            term = Term(row["gene_set"], OWN_SETS, "", row.get("direction", UP), *counts, log_p, row["genes"])
            terms.setdefault(row[unit], []).append(term)
    return terms


def _label_table(unit: str, labels: Mapping[int, Label]) -> pd.DataFrame:
    rows = [
        {**vars(term), "of": unit, "number": number, "rank": rank, "term": term.name, "p_value": np.exp(term.log_p)}
        for number, label in labels.items()
        for rank, term in enumerate(label.terms, 1)
    ]
    return with_text_as_str(pd.DataFrame(rows, columns=list(_LABEL_COLUMNS)).astype(_LABEL_COLUMNS))


def _findings(result: Contents, tables: Mapping[str, pd.DataFrame], labels: Mapping[int, str]) -> Iterator[Any]:
    """Word each finding with its label and its strongest genes, in place of those that it had."""
    unit = result.units[0]
    members, names = dict(list(tables[f"{unit}_genes"].groupby(unit))), gene_names(tables["analysed_genes"])
    for finding in result.report["result"]["findings"]:
        number, label = finding["number"], labels.get(finding["number"], "")
        own = members[number]
        body = finding["text"].removeprefix(titled(unit, number, finding.get("label", "")))
        body = _without_genes(body, finding, gene_names(result["analysed_genes"])[own["row"]].to_numpy(object))
        genes = one_line(_gene_sentences(own, names[own["row"]].to_numpy(object), _weights(own, unit) > 0))
        text = f"{titled(unit, number, label)}{one_line(body)} {genes}"
        yield {**finding, "text": text, "label": label, "genes": genes}


def _without_genes(text: str, finding: Mapping[str, Any], names: Texts) -> str:
    """Take the genes off the end of a finding. Release 8472e7d did not record where they begin."""
    if "genes" in finding:
        return text.removesuffix(finding["genes"]).rstrip()
    starts = [text.find(f" {direction}: {name}") for direction in ("Up", "Down") for name in set(names)]
    return text[: min((start for start in starts if start >= 0), default=len(text))]


def _gene_sentences(members: pd.DataFrame, names: Texts, is_up: np.ndarray) -> str:
    ids = set(members["gene"])
    sentences = []
    for direction, own in {"Up": names[is_up], "Down": names[~is_up]}.items():
        if distinct := list(dict.fromkeys(own)):
            shown = sorted(distinct[:_STRONGEST], key=ids.__contains__)[:_GENES_NAMED]
            more = f" and {len(distinct) - len(shown):,} more" if len(distinct) > len(shown) else ""
            sentences.append(f"{direction}: {', '.join(shown)}{more}.")
    return " ".join(sentences)


def _record(genes: GeneList, adds_symbols: bool, unit: str, n_labels: int, n_lists: int) -> dict[str, Any]:
    """Make the entry "naming" of report.json."""
    known = genes.identified
    return {
        "summary": [*_how_known(genes), *_how_many_labels(n_labels, n_lists, unit)],
        "organism": genes.organism,
        "known_by": known.kind or None,
        "n_known": int(np.count_nonzero(known.genes >= 0)),
        "borrowed": known.borrowed,
        "symbols_added": adds_symbols,
        "tables": human.source() if known.kind else None,
    }


def _how_known(genes: GeneList) -> list[str]:
    known = genes.identified
    if not known.kind:
        unknown = f"None of the ids is in the built-in human tables, so {Flag('--organism', 'human')} had no effect."
        return [unknown] if genes.organism == "human" else []
    n_known = f"{np.count_nonzero(known.genes >= 0):,} of {len(known.genes):,}"
    turn_off = f"{Flag('--organism', 'none')} turns that off."
    if known.borrowed:
        return [f"These genes are not human, but {n_known} borrow the functions of their human namesakes. {turn_off}"]
    return [f"The genes were taken as human, and {n_known} are known by {known.kind}. {turn_off}"]


def _how_many_labels(n_labels: int, n_lists: int, unit: str) -> list[str]:
    verb = "has" if n_labels == 1 else "have"
    return [f"{n_labels} of {counted(n_lists, unit)} {verb} a label, which is only a hint."] if n_labels else []
