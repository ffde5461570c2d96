"""The built-in tables of human genes, each read when it is first needed. A gene is its position in `genes()`."""

import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from scipy.sparse import csc_array

from plaidcli.genes.sets import Sets
from plaidcli.matrix import Ints, Texts

FOLDER = Path(__file__).parent / "tables"
#: In place of a gene: for a name that no gene has, and for one that several have.
UNKNOWN, AMBIGUOUS = -1, -2
#: The GenBank accessions after which the probes of Affymetrix's first human arrays are named.
PROBE_ACCESSION = r"[DJKLMSUVXYZ]\d{5}|A[BFJ]0[0-3]\d{4}"


def source() -> dict[str, str]:
    """Give the version of the databases, the year of their genes, and the date of their ontology."""
    return dict(json.loads((FOLDER / "source.json").read_text()))


def genes_named(names: Sequence[str]) -> Ints:
    """Look up symbols, former symbols, Ensembl ids without a version, and the accessions of probes."""
    table = _table("names")
    rows = pc.index_in(pa.array(names, table["name"].type), table["name"].combine_chunks())
    return np.array(table["gene"].take(rows).fill_null(UNKNOWN), int)


def genes_numbered(numbers: Sequence[int]) -> Ints:
    """Look up Entrez ids."""
    column = _table("genes")["entrez"]
    return np.array(pc.index_in(pa.array(numbers, column.type), column.combine_chunks()).fill_null(UNKNOWN), int)


def facts(column: str, genes: Ints) -> Texts:
    """Give the "symbol", the "band" or the "type" of each gene, and "" in place of a gene."""
    known = _table("genes")[column].take(pa.array(genes, mask=genes < 0))
    return np.array(known.fill_null("").to_pylist(), object)


def processes(genes: Ints) -> Sets:
    """Give the Gene Ontology's processes among these genes."""
    table, n_known = _table("processes"), _table("genes").num_rows
    lists = table["genes"].combine_chunks()
    parts = np.ones(len(lists.values), np.int32), lists.values.to_numpy(), lists.offsets.to_numpy()
    members = csc_array(parts, shape=(n_known + 1, len(lists))).tocsr()  # the last row stands for all unknown genes
    return Sets(table["name"].to_pylist(), table["id"].to_pylist(), members[np.where(genes < 0, n_known, genes)])


@cache
def _table(name: str) -> pa.Table:
    return pq.ParquetFile(FOLDER / f"{name}.parquet").read(use_threads=False)
