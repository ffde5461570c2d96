"""What a shaving result means, in plain sentences drawn from its tables."""

from collections.abc import Iterable, Mapping

import pandas as pd

from plaidcli.analysis.shaving.outcomes import Reading
from plaidcli.analysis.shaving.study import Study
from plaidcli.engines.shaving.options import ShaveOptions, outcome_permutations, supervision_weights
from plaidcli.engines.shaving.significance import LEAST_PERMUTATIONS, LEVEL
from plaidcli.errors import Flag, counted, in_words, listed

Tables = Mapping[str, pd.DataFrame]

#: A cluster this small and this tight is most likely one gene measured several times.
_PROBES_PER_GENE, _R2_OF_PROBES = 10, 90
#: Among this many samples or more, chance hardly ever gives one of them this share of a mean gene's variance.
_MANY_SAMPLES, _SHARE_OF_A_LONE_SAMPLE = 20, 0.5


def shaving_summary(tables: Tables, study: Study | None, options: ShaveOptions) -> list[str]:
    clusters = tables["clusters"]
    sentences = [_found(clusters, tables["variance"].iloc[-1]), *_coherence(clusters, options.permutations)]
    sentences += _modules(clusters, options.permutations)
    if study is not None:
        sentences += _association(tables, study, options)
    if "supervision" in tables:
        sentences.append(_trade_off(tables["supervision"], supervision_weights(options)[0]))
    if study is not None and study.strata is not None and study.within_strata is not None:
        least_p = study.within_strata.least_p(outcome_permutations(options))
        sentences += _within_strata(tables["strata_cox"], study.strata.name, least_p)
    if options.stability:
        sentences.append(_stability(tables))
    return sentences


def shaving_warnings(tables: Tables, options: ShaveOptions) -> list[str]:
    warnings = _duplicate_probes(tables, options) + _lone_samples(tables["cluster_samples"], options)
    if (found := len(tables["clusters"])) < options.clusters:
        warnings.append(
            f"{Flag('--clusters', options.clusters)} is more than the rank of the matrix allows: nothing is left to "
            f"explain after {counted(found, 'cluster')}."
        )
    for name, fit in {"cox": "The Cox fit", "strata_cox": f"The Cox fit with {Flag('--strata')}"}.items():
        if name in tables and len(unbounded := tables[name].query("coefficient.isna()", engine="python")):
            warnings.append(
                f"{fit} has no finite estimate for {listed(unbounded['term'].unique())} in "
                f"{_named(unbounded['cluster'].unique())}, as when one group has no events, so those cells are empty. "
                "The log-rank test and the permutation p-values are not affected."
            )
    return warnings


def _found(clusters: pd.DataFrame, variance: pd.Series) -> str:
    count, sizes = len(clusters), in_words(f"{size:,}" for size in clusters["n_genes"])
    means = "Its mean gene explains" if count == 1 else "Their mean genes explain"
    return (
        f"Shaving found {counted(count, 'cluster')}, of {sizes} {'gene' if sizes == '1' else 'genes'}. {means} "
        f"{variance['by_clusters']:.1f}% of the variance, against {variance['by_components']:.1f}% for "
        f"{counted(count, 'principal component')} of all genes."
    )


def _coherence(clusters: pd.DataFrame, permutations: int) -> list[str]:
    if permutations < LEAST_PERMUTATIONS:
        return [
            f"Whether a cluster is more than noise is not tested below {Flag('--permutations', LEAST_PERMUTATIONS)}."
        ]
    real, noise = _split(clusters, "p_gap")
    sentences = []
    if len(real):
        sentences.append(
            f"The genes of {_named(real['cluster'])} agree more closely than those shaved from permuted data "
            f"({_bound(real['p_gap'], 'at most')} in {permutations} permutations, allowing for the choice of size)."
        )
    if len(noise):
        sentences.append(
            f"For {_named(noise['cluster'])}, the gap curve shows no more than noise does "
            f"({_bound(noise['p_gap'], 'at least')}): do not read these genes as co-expressed."
        )
    return sentences


def _modules(clusters: pd.DataFrame, permutations: int) -> list[str]:
    found = clusters[clusters["n_module"] > 0]
    if found.empty:
        return []
    sizes = in_words(f"{size:,}" for size in found["n_module"])
    doubt = " Without that test, a module may be noise too." if permutations < LEAST_PERMUTATIONS else ""
    return [
        f"The table module_genes lists all genes that follow a mean gene beyond chance: {sizes} for "
        f"{_named(found['cluster'])}.{doubt}"
    ]


def _stability(tables: Tables) -> str:
    clusters = tables["clusters"]
    shares = tables["cluster_genes"].groupby("cluster")["frequency"].mean()
    baselines = _percentages(clusters["stability_baseline"])
    scores = in_words(f"{score:.2f}" for score in clusters["stability"])
    return (
        f"Of each cluster's genes, {_percentages(shares)} come back on two thirds of the samples, against "
        f"{baselines} in permuted data. Beyond chance, that is a stability of {scores}."
    )


def _percentages(shares: pd.Series) -> str:
    return in_words(f"{share:.0%}" for share in shares)


def _within_strata(cox: pd.DataFrame, name: str, least_p: float) -> list[str]:
    """Say which clusters add to a known factor. Their hazard ratios cannot tell, as those are large even in noise."""
    if least_p > LEVEL:
        return [
            f"Whether a cluster adds to {name!r} is not tested, as there are too few permutations within its levels."
        ]
    real, chance = _split(cox.drop_duplicates("cluster"), "p_outcome")
    sentences = []
    if len(real):
        sentences.append(
            f"Survival goes with {_named(real['cluster'])} within the levels of {name!r} too "
            f"({_bound(real['p_outcome'], 'at most')}, with survival permuted within them)."
        )
    if len(chance):
        sentences.append(
            f"There is no evidence that {_named(chance['cluster'])} add{'s' * (len(chance) == 1)} to {name!r} "
            f"({_bound(chance['p_outcome'], 'at least')}, with survival permuted within its levels)."
        )
    return sentences


def _association(tables: Tables, study: Study, options: ShaveOptions) -> list[str]:
    clusters, reading, asked = tables["clusters"], study.reading, outcome_permutations(options)
    subject = reading.subject + (f" beyond {in_words(map(repr, study.guides[1:]))}" if study.covariates else "")
    bias = "The outcome chose the genes, so p_train is small even in noise. Quote p_outcome."
    if asked < LEAST_PERMUTATIONS:
        least = Flag("--outcome-permutations", LEAST_PERMUTATIONS)
        return [f"Association with {subject} is not tested below {least}.", bias]
    if (least_p := study.relabelling.least_p(asked)) > LEVEL:
        return [
            f"No association with {subject} could be significant: it can be permuted in so few ways among comparable "
            f"{'subjects' if study.subjects.repeat else 'samples'} that p_outcome is at least {least_p:.2g}.",
            bias,
        ]
    real, chance = _split(clusters, "p_outcome")
    sentences = [_associated(real, subject, reading, study.relabelling.count(asked))] if len(real) else []
    if len(chance):
        sentences.append(
            f"For {_named(chance['cluster'])}, the association with {subject} is no stronger than shaving finds for "
            f"a permuted outcome ({_bound(chance['p_outcome'], 'at least')}, allowing for the choice of size)."
        )
        sentences += _better_size(chance)
    return sentences + ([bias] if supervision_weights(options)[0] else [])


def _better_size(clusters: pd.DataFrame) -> list[str]:
    """The gap looks at coherence alone. The paper, too, took another size for the sake of its p-value."""
    return [
        f"At {counted(row.best_size, 'gene')}, however, the sequence of cluster {row.cluster} is associated with it "
        f"(p = {row.p_best_size:.2g}). Those genes are in the table best_size_genes."
        for row in _split(clusters, "p_best_size")[0].itertuples()
    ]


def _associated(clusters: pd.DataFrame, subject: str, reading: Reading, permutations: int) -> str:
    return (
        f"{_named(clusters['cluster']).capitalize()} {'is' if len(clusters) == 1 else 'are'} associated with {subject} "
        f"({_bound(clusters['p_outcome'], 'at most')} in {permutations} permutations of the outcome, allowing for "
        "the choice of genes and of size)."
    ) + (f" A high score goes with {reading.direction}." if reading.direction else "")


def _trade_off(table: pd.DataFrame, used: float) -> str:
    least, most = table.iloc[0], table.iloc[-1]
    return (
        f"The clusters were found at supervision {used:g}. From supervision {least['supervision']:g} to "
        f"{most['supervision']:g}, the first cluster's R2 goes from {least['r2']:.0f}% to {most['r2']:.0f}%, its "
        f"p_train from {least['p_train']:.2g} to {most['p_train']:.2g}, and its p_permuted from "
        f"{least['p_permuted']:.2g} to {most['p_permuted']:.2g}."
    )


def _duplicate_probes(tables: Tables, options: ShaveOptions) -> list[str]:
    clusters, genes = tables["clusters"], tables["cluster_genes"]
    suspects = clusters[clusters["n_genes"].between(2, _PROBES_PER_GENE) & (clusters["r2"] > _R2_OF_PROBES)]
    # Probes of one gene rise together, and a few genes can be alike by chance.
    alike = genes.groupby("cluster")["sign"].nunique() == 1
    suspects = suspects[suspects["cluster"].map(alike) & (suspects["p_gap"] <= LEVEL)]
    if options.categorical or options.size is not None or not len(suspects):
        return []
    return [
        f"A few almost identical genes make up {_named(suspects['cluster'])} "
        f"({listed(genes['gene'][genes['cluster'].isin(suspects['cluster'])], 8)}). If they are duplicate probes of "
        f"one gene, average them with {Flag('--collapse COLUMN')}, as the paper did."
    ]


def _lone_samples(samples: pd.DataFrame, options: ShaveOptions) -> list[str]:
    """Warn of mean genes that are mostly one array, whose noise can outweigh a module."""
    squares = samples["score"] ** 2
    by_cluster = squares.groupby(samples["cluster"])
    is_lone = squares > _SHARE_OF_A_LONE_SAMPLE * by_cluster.transform("sum")
    lone = samples[is_lone & (by_cluster.transform("size") >= _MANY_SAMPLES)]
    if options.categorical or lone.empty:
        return []
    return [
        f"In {_named(lone['cluster'])}, one sample holds most of the mean gene's variance "
        f"({listed(lone['sample'].unique())}). It may be a noisy array: leave it out, or give "
        f"{Flag('--scale', 'samples')}."
    ]


def _split(clusters: pd.DataFrame, p_value: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    significant = clusters[p_value] <= LEVEL
    return clusters[significant], clusters[~significant]


def _bound(p_values: pd.Series, side: str) -> str:
    """``p = 0.01`` if all are equal, else ``p at most 0.04`` or ``p at least 0.2``."""
    extreme = p_values.max() if side == "at most" else p_values.min()
    return f"p {'=' if p_values.nunique() == 1 else side} {extreme:.2g}"


def _named(numbers: Iterable[int]) -> str:
    names = [str(number) for number in numbers]
    return f"{'cluster' if len(names) == 1 else 'clusters'} {in_words(names)}"
