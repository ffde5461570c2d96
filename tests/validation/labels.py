"""Labels.

Each study is fitted with its 3,000 most variable genes. The gene names are then mixed up twenty times, and the programs
labelled again. The labels of all these studies were read while the rules were made.
"""

from dataclasses import replace

import numpy as np

from plaidcli import PrepareOptions, prepare_matrix, read_matrix
from plaidcli.results.naming import named_anew
from tests.engines.plaid.fitting import fitted
from tests.evidence import Figure, public_data


def measure():
    for name in ("glioma/phillips", "glioma/joo", "breast"):
        if path := public_data(f"data/{name}/matrix.tsv.gz"):
            result = fitted(prepare_matrix(read_matrix(path), PrepareOptions(top_variable=3000)))
            false = np.mean([_share_labelled(_mixed_up(result, seed)) for seed in range(20)])
            measured = f"{_share_labelled(result):.0%} of {len(result['programs'])}; mixed up, {false:.1%}"
            yield Figure(f"programs with a label in `{name}`", measured, "mixed up, at most 5%", false <= 0.05)


def _mixed_up(result, seed):
    genes = result["analysed_genes"]
    mixed = genes.assign(gene=np.random.default_rng(seed).permutation(genes["gene"].to_numpy(object)))
    return named_anew(replace(result, tables={**result.tables, "analysed_genes": mixed}))


def _share_labelled(result):
    return (result["programs"]["label"] != "").mean()
