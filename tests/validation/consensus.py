"""Consensus.

The four `glioma` cohorts are fitted with their 3,000 most variable genes. Coherence is the median, over programs, of
the mean correlation of their thirty strongest genes in a cohort that took no part. These cohorts guided the design.
The thirds of `breast` did not, and are drawn at random.
"""

from dataclasses import replace

import numpy as np

from plaidcli import PrepareOptions, find_consensus, prepare_matrix, read_matrix
from tests.engines.plaid.fitting import fitted
from tests.evidence import Figure, public_data


def measure():
    paths = [public_data(f"data/glioma/{name}/matrix.tsv.gz") for name in ("phillips", "freije", "joo", "ducray")]
    if all(paths):
        matrices = [read_matrix(path) for path in paths]
        results = [fitted(prepare_matrix(each, PrepareOptions(top_variable=3000))) for each in matrices]
        counts = find_consensus(results)["programs"]["n_cohorts"]
        yield Figure("programs that recur in `glioma`; in all four", f"{len(counts)}; {(counts == 4).sum()}")
        yield _travels("`glioma`", results, matrices, 1.4)
        yield from _controls(results)
    if path := public_data("data/breast/matrix.tsv.gz"):
        whole = read_matrix(path)
        thirds = np.random.default_rng(0).permutation(len(whole.samples)) % 3
        matrices = [whole.take_samples(thirds == third) for third in range(3)]
        yield _travels("thirds of `breast`", list(map(fitted, matrices)), matrices, None)


def _travels(name, results, matrices, needed):
    ratios = []
    for left_out, matrix in zip(results, matrices, strict=True):
        others = [result for result in results if result is not left_out]
        single = np.mean([_coherence(result, matrix) for result in others])
        ratios.append(_coherence(find_consensus(others), matrix) / single)
    ratio = np.mean(ratios)
    what = f"coherence in a cohort left out, over that of single fits: {name}"
    return Figure(what, f"{ratio:.2f}", f"at least {needed}" if needed else "", needed and ratio >= needed)


def _coherence(result, matrix):
    values = matrix.to_frame().dropna()
    values, means = values - values.mean(), []
    for _, genes in result["program_genes"][result["program_genes"]["gene"].isin(values.index)].groupby("program"):
        if len(top := genes.head(30)) >= 5:
            correlations = np.corrcoef(values.loc[top["gene"]].to_numpy() * np.sign(top[["weight"]].to_numpy()))
            means.append(correlations[np.triu_indices(len(top), 1)].mean())
    return np.median(means)


def _controls(results):
    rng = np.random.default_rng(0)
    n_false = [len(find_consensus([_mixed_up(each, rng) for each in results])["programs"]) for _ in range(20)]
    measured = f"{np.mean(n_false):.2f} on average, at most {max(n_false)}"
    yield Figure("programs with the gene names mixed up, 20 times", measured, "at most 1", max(n_false) <= 1)
    p_values = find_consensus([_with_random_traits(each, rng) for each in results])["traits"]["p_value"].dropna()
    share = (p_values < 0.05).mean()
    yield Figure(f"p < 0.05 in {len(p_values):,} pooled tests of random traits", f"{share:.1%}", "5%", share <= 0.06)


def _mixed_up(result, rng):
    genes = result["analysed_genes"]
    mixed = genes.assign(gene=rng.permutation(genes["gene"].to_numpy(object)))
    return replace(result, tables={**result.tables, "analysed_genes": mixed})


def _with_random_traits(result, rng):
    samples = result["analysed_samples"][["sample", "column"]]
    groups = {f"group{k}": rng.choice(list("abc"), len(samples), p=[0.6, 0.3, 0.1]) for k in range(40)}
    numbers = {f"number{k}": rng.exponential(size=len(samples)).astype(str) for k in range(40)}
    return replace(result, tables={**result.tables, "analysed_samples": samples.assign(**groups, **numbers)})
