"""A small human study with known programs, under any kind of id."""

from functools import cache

import numpy as np
import pandas as pd

from plaidcli.genes import human

DIVISION = [
    "TOP2A",
    "MKI67",
    "CCNB1",
    "CCNB2",
    "CDC20",
    "BIRC5",
    "UBE2C",
    "AURKA",
    "BUB1",
    "CENPF",
    "NUSAP1",
    "PRC1",
    "TPX2",
    "KIF11",
    "PLK1",
    "CDK1",
]
COLLAGENS = [
    "COL1A1",
    "COL1A2",
    "COL3A1",
    "COL5A1",
    "COL5A2",
    "COL11A1",
    "POSTN",
    "LUM",
    "MMP2",
    "MMP11",
    "LOX",
    "AEBP1",
    "SULF1",
    "FAP",
]
AMPLICON = ["ERBB2", "GRB7", "PGAP3", "STARD3", "MIEN1", "PNMT", "TCAP", "CDK12", "MED1"]
MALE = ["RPS4Y1", "DDX3Y", "KDM5D", "UTY", "EIF1AY"]
PROGRAMS = {"cell division": DIVISION, "extracellular matrix": COLLAGENS, "chromosome 17q12": AMPLICON}


@cache
def known_genes():
    """Coding genes with a symbol, an Entrez id and an Ensembl id, straight from the files."""
    genes, names = (pd.read_parquet(human.FOLDER / f"{name}.parquet") for name in ("genes", "names"))
    ensembl = names[names["name"].str.startswith("ENSG") & (names["gene"] >= 0)].drop_duplicates("gene")
    genes = genes.join(ensembl.set_index("gene")["name"].rename("ensembl"), how="inner")
    return genes[genes["type"] == "protein-coding"].drop_duplicates("symbol").set_index("symbol", drop=False)


def human_study(ids="symbol", n_genes=900, n_samples=40, seed=0):
    """The programs above and sex, among other genes."""
    rng, planted = np.random.default_rng(seed), [*DIVISION, *COLLAGENS, *AMPLICON, *MALE]
    others = known_genes().drop(planted).sample(n_genes - len(planted), random_state=0).index
    frame = pd.DataFrame(rng.normal(8, 1, (n_genes, n_samples)), [*planted, *others]).add_prefix(f"s{seed}_")
    for genes in PROGRAMS.values():
        frame.loc[genes] += 4 * (rng.permutation(n_samples) < 0.3 * n_samples)
    frame.loc[MALE] += 7 * (rng.permutation(n_samples) < 0.4 * n_samples)
    return frame.set_axis(pd.Index(known_genes()[ids][frame.index].astype(str), name="gene"))
