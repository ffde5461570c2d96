"""Makes the built-in tables of human genes from Bioconductor's org.Hs.eg.db and GO.db. `make genes` runs it.

Its one argument is the R library that holds both packages. R itself is not needed.
"""

import json
import re
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from plaidcli.genes.human import AMBIGUOUS, FOLDER, PROBE_ACCESSION
from plaidcli.matrix import Mask

#: A smaller process is seldom seen in a study, and a larger one says too little.
_FEWEST_GENES, _MOST_GENES = 10, 1000
_GENES = """
    select _id, cast(gene_id as integer) as entrez, symbol, gene_type as type,
        iif(min(chromosome) = 'MT', 'MT', min(cytogenetic_location)) as band
    from genes join gene_info using (_id) join genetype using (_id)
        left join cytogenetic_locations using (_id) left join chromosomes using (_id)
    where gene_type != 'biological-region' group by _id order by entrez
"""


def make_tables(library: Path, folder: Path = FOLDER) -> None:
    """Write the tables, and the record of where they come from."""
    database = library / "org.Hs.eg.db/extdata/org.Hs.eg.sqlite"
    with closing(sqlite3.connect(f"file:{database}?mode=ro", uri=True)) as connection:
        connection.execute("attach ? as ontology", [f"file:{library / 'GO.db/extdata/GO.sqlite'}?mode=ro"])
        genes = pd.read_sql(_GENES, connection, index_col="_id").fillna("")
        genes["symbol"] = genes["symbol"].mask(genes["band"] == "MT", genes["symbol"].map(_mitochondrial_symbol))

        def pairs(column: str, table: str) -> pd.DataFrame:
            """Read names with the position of their gene."""
            found = pd.read_sql(f"select distinct {column} as name, _id from {table}", connection)
            found["gene"] = genes.index.get_indexer(found.pop("_id"))
            return found[found["gene"] >= 0]

        ensembl, accessions = pairs("ensembl_id", "ncbi2ensembl"), pairs("accession", "accessions")
        names = _names(
            pd.DataFrame({"name": genes["symbol"].to_numpy(), "gene": range(len(genes))}),
            ensembl[genes["type"].to_numpy()[ensembl["gene"]] == "protein-coding"],  # ahead of an RNA in its locus
            ensembl,
            pairs("ensembl_id", "ensembl"),
            accessions[accessions["name"].str.fullmatch(PROBE_ACCESSION)],
            pairs("alias_symbol", "alias"),
            is_named=(~genes["symbol"].str.fullmatch(r"LOC\d+") & (genes["type"] != "unknown")).to_numpy(),
        )
        terms = dict(connection.execute("select go_id, term from ontology.go_term"))
        processes = _processes(pairs("go_id", "go_bp_all"), terms)
        dates = dict(connection.execute("select name, value from main.metadata"))
    for name, table in {"genes": genes, "names": names, "processes": processes}.items():
        _write(table, folder / f"{name}.parquet")
    version = re.search(r"^Version: (.+)", (library / "org.Hs.eg.db/DESCRIPTION").read_text(), re.MULTILINE)
    source = {"version": version and version[1], "genes": dates["EGSOURCEDATE"][:4], "ontology": dates["GOSOURCEDATE"]}
    (folder / "source.json").write_text(json.dumps(source, indent=2) + "\n")


def _mitochondrial_symbol(symbol: str) -> str:
    """Turn NCBI's COX1, CYTB and TRNA into the MT-CO1, MT-CYB and MT-TA that everyone else uses."""
    return "MT-" + symbol.replace("COX", "CO").replace("CYTB", "CYB").replace("TRN", "T")


def _names(*sources: pd.DataFrame, is_named: Mask) -> pd.DataFrame:
    """Give each name the gene that its first source has for it. A named gene beats a mere locus."""
    pairs = pd.concat([source.assign(rank=2 * rank) for rank, source in enumerate(sources)], ignore_index=True)
    pairs["rank"] += ~is_named[pairs["gene"]]
    pairs = pairs[pairs["rank"] == pairs.groupby("name")["rank"].transform("min")]
    genes = pairs.groupby("name")["gene"]
    return genes.first().where(genes.size() == 1, AMBIGUOUS).astype("int32").reset_index()


def _processes(members: pd.DataFrame, terms: dict[str, str]) -> pd.DataFrame:
    genes = members.astype({"gene": "int32"}).groupby("name")["gene"].agg(sorted)
    genes = genes[genes.map(len).between(_FEWEST_GENES, _MOST_GENES)]
    return pd.DataFrame({"id": genes.index, "name": genes.index.map(terms), "genes": genes.to_numpy()})


def _write(frame: pd.DataFrame, path: Path) -> None:
    table = pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata()
    encodings = {"entrez": "DELTA_BINARY_PACKED", "name": "DELTA_BYTE_ARRAY"}
    encodings = {name: encoding for name, encoding in encodings.items() if name in frame}
    pq.write_table(
        table,
        path,
        compression="zstd",
        compression_level=19,
        use_dictionary=["type", "band"],
        column_encoding=encodings,
    )


if __name__ == "__main__":
    make_tables(Path(sys.argv[1]))
