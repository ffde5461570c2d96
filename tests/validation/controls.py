"""Negative controls.

Each row asks a question whose answer is known, most of them inside real data, and counts how often the product says
otherwise. A share of false claims meets its target if a one-sided binomial test at 0.01 does not put it above 5%. The
rows marked "planted" show that the same test finds what is there.

Where many trials are needed, the traits are drawn at random and tested against the activities of a real fit, or
against simulated scores, so that nothing is fitted again. Shaving has 39 permutations of the outcome.
"""

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from plaidcli import (
    ApplyOptions,
    PrepareOptions,
    RunOptions,
    ShaveOptions,
    apply_result,
    enrich_result,
    prepare_matrix,
    read_matrix,
    shave_genes,
)
from plaidcli.analysis.traits.sheet import read_sheet
from plaidcli.analysis.traits.subjects import find_subjects
from plaidcli.analysis.traits.tables import Scored, trait_table
from plaidcli.results.links import named_links
from plaidcli.results.queries import links_in
from tests.engines.plaid.fitting import annotated, fitted
from tests.engines.programs.cases import activities, gene_lists
from tests.engines.shaving.studies import shaved, survival_times
from tests.evidence import Figure, public_data

SURVIVAL = {"survival_time": "time", "survival_event": "event"}
SHAVING = {"clusters": 1, "fraction": 0.5}
SUPERVISED = {**SHAVING, "permutations": 0, "size": 20, "outcome_permutations": 39}


def measure():
    yield from _subjects()
    yield from _knock_outs()
    yield from _shaving_with_subjects()
    yield _preserved()
    if public_data("data/breast"):
        breast, phillips = read("breast"), read("glioma/phillips")
        of_breast = fitted(breast, max_layers=30)
        of_glioma = fitted(phillips, max_layers=30)
        yield from _random_modules(breast)
        yield from _known_factor(of_breast, breast)
        yield _named_genes([(of_breast, breast), (of_glioma, phillips)])
        yield from _holding(breast, of_glioma)
        yield from _enrichment(of_glioma)
        yield from _strata(breast)
        yield _foreign_genes(breast)


def read(name):
    folder = public_data(f"data/{name}")
    return read_matrix(folder / "matrix.tsv.gz", samples=folder / "samples.tsv")


def false_share(what, claims):
    claims = np.ravel(claims)
    is_fine = binomtest(int(claims.sum()), len(claims), 0.05, "greater").pvalue > 0.01
    return Figure(what, f"{claims.sum():,} of {len(claims):,}", "at most 5%", is_fine)


def count(what, claims):
    return Figure(what, f"{np.sum(claims):,} of {np.size(claims):,}")


def p_values(scores, sheet, **options):
    """Test scores against the last trait of a sheet."""
    matrix = annotated(np.zeros((2, scores.shape[1])), **sheet)
    traits = read_sheet(matrix, find_subjects(matrix, None), ApplyOptions(**options))
    table = trait_table(traits, [Scored.in_order("program", scores)], seed=0)
    return table["p_value"][table["trait"] == traits.traits[-1].name].to_numpy()


def _subjects():
    rng, biopsy = np.random.default_rng(0), np.repeat(np.arange(16), 3)
    scores = rng.standard_normal((1000, 16))[:, biopsy] + 0.2 * rng.standard_normal((1000, 48))
    sheet = {"patient": biopsy // 2, "arm": biopsy % 2}
    yield false_share(
        "8 patients before and after, in triplicate, without an effect: p < 0.05", p_values(scores, sheet) < 0.05
    )
    yield count("planted: an effect of 2 SD", p_values(scores + 2 * (biopsy % 2), sheet) < 0.05)

    patient, normal = np.r_[0:120, 0:40], np.arange(160) >= 120
    for named, how in ((True, "named in the sheet"), (False, "not named")):
        claims = []
        for _ in range(100):
            time, event = survival_times(rng, 1.0 * (np.arange(120) < 40))
            sheet = {"patient": patient, "time": time[patient], "event": event[patient]} | (
                {"tissue": normal} if named else {}
            )
            claims.append(p_values(rng.standard_normal((10, 160)) - 20 * normal, sheet, **SURVIVAL) < 0.05)
        yield false_share(f"tumour against normal predicts survival, with the tissue {how}", claims)


def _knock_outs():
    for n_genotypes in (8, 12):
        genotype, named = np.arange(3 * n_genotypes) // 3, []
        for seed in range(5):
            values = np.random.default_rng(seed).standard_normal((800, len(genotype)))
            values[:160] += 4 * (np.arange(160)[:, None] // 40 == genotype)
            tests = fitted(annotated(values, genotype=genotype))["traits"].query("of == 'program' and q_value < 0.05")
            named += [str(level) in set(tests["level"]) for level in range(4)]
        yield count(f"planted: knock-outs among {n_genotypes} genotypes in triplicate, at q < 0.05", named)


def _shaving_with_subjects():
    patient, outcomes, clusters, modules = np.arange(30) // 3, [], [], []
    for rng in map(np.random.default_rng, range(100)):
        values = rng.standard_normal((300, 10))[:, patient] + rng.standard_normal((300, 30))
        sheet = {"patient": patient, "response": (rng.permutation(10) % 2)[patient]}
        outcomes.append(shaved(values, sheet, classes="response", **SUPERVISED)["clusters"]["p_outcome"].item() <= 0.05)
        clusters.append(shaved(values, {"patient": patient}, **SHAVING)["clusters"]["p_gap"].item() <= 0.05)
        values[:30] += 3 * rng.standard_normal(10)[patient]
        modules.append((shaved(values, {"patient": patient}, **SHAVING)["module_genes"]["row"] > 30).any())
    yield false_share("shaving 10 patients in triplicate: a random response has `p_outcome` up to 0.05", outcomes)
    yield false_share("the same: unrelated genes make a cluster", clusters)
    yield false_share("the same: a module holds an unrelated gene", modules)


def _preserved():
    batch, drug, claims = np.arange(40) // 20, np.arange(40) % 2, []
    for rng in map(np.random.default_rng, range(100)):
        matrix = annotated(rng.standard_normal((1000, 40)), batch=batch, drug=drug)
        adjusted = prepare_matrix(matrix, PrepareOptions(adjust=["batch"], preserve=["drug"]))
        result = shave_genes(adjusted, ShaveOptions(**SHAVING, permutations=0, size=200), RunOptions(jobs=1))
        claims.append(result["traits"]["p_value"].item() < 0.05)
    return false_share("a cluster of noise goes with a preserved column, in balanced batches", claims)


def _random_modules(breast):
    values, false, real = breast.values, [], []
    spread = np.median(values.std(axis=1))
    for rng in map(np.random.default_rng, range(6)):
        modules = np.repeat(rng.standard_normal((5, 250)), 15, axis=0) + 0.5 * rng.standard_normal((75, 250))
        matrix = annotated(
            np.vstack([values, values.mean() + spread * modules]), kind=breast.sample_annotations["class"]
        )
        result = fitted(matrix, max_layers=30)
        linked = (result["traits"].query("of == 'program'")["q_value"] < 0.05).to_numpy()
        is_random = np.array([np.mean(np.array(list(genes)) >= len(values)) > 0.7 for genes in gene_lists(result)])
        false += linked[is_random].tolist()
        real += linked[~is_random].tolist()
    yield false_share("modules of random numbers, added to the breast tumours, go with their subtypes", false)
    yield count("the real programs beside them that do", real)


def _known_factor(result, breast):
    rng, kind, scores = np.random.default_rng(0), breast.sample_annotations["class"], activities(result)[:10]
    alone, given = [], []
    for _ in range(100):
        time, event = survival_times(rng, rng.normal(size=5)[pd.factorize(kind)[0]])
        sheet = {"kind": kind, "time": time, "event": event}
        alone.append(p_values(scores, sheet, **SURVIVAL) < 0.05)
        given.append(p_values(scores, sheet, **SURVIVAL, trait_covariates="kind") < 0.05)
    yield count("survival that depends on the breast subtype alone: programs at p < 0.05", alone)
    yield false_share("the same with `--trait-covariates`", given)


def _named_genes(fits):
    """Check each named link as a reader would, with the five strongest genes of each side."""
    agree = []
    for result, matrix in fits:
        for number, (link, *_) in named_links(links_in(result, "program")).items():
            genes = result["program_genes"].query(f"program == {number}")
            named = genes.groupby(genes["weight"] > 0).head(5)
            mean = np.sign(named["weight"].to_numpy()) @ matrix.values[named["row"] - 1]
            if link.level:
                inside = matrix.sample_annotations[link.trait] == link.level
                agree.append((mean[inside].mean() - mean[~inside].mean()) * link.effect > 0)
    return count("links in breast and glioma that the plain mean of the named genes bears out", agree)


def _verdicts(result, matrix):
    return apply_result(result, matrix, ApplyOptions(transform="none"))["replication"].query("of == 'program'")


def _graded(what, result, matrix):
    counts = _verdicts(result, matrix)["verdict"].value_counts()
    return Figure(
        what, ", ".join(f"{counts[each]} {each}" for each in ("holds", "weaker", "absent", "unclear") if each in counts)
    )


def _holding(breast, of_glioma):
    rng, kind = np.random.default_rng(0), breast.sample_annotations["class"]
    first, second = map(np.sort, np.split(rng.permutation(len(kind)), 2))
    result, new = fitted(breast.take_samples(first), max_layers=20), breast.take_samples(second)
    yield _graded("programs of half the breast tumours, in the other half", result, new)
    scrambled, most = new.values.copy(), rng.random(len(new.genes)) < 0.8
    scrambled[most] = rng.permuted(scrambled[most], axis=1)
    yield _graded("the same with four fifths of the genes scrambled", result, new.replaced(values=scrambled))
    holding = []
    for name in ("Basal", "adjacent normal"):
        position = np.abs(np.corrcoef(kind[first] == name, activities(result))[0, 1:]).argmax()
        holding.append(_verdicts(result, new.take_samples(kind[second] != name))["holds"].iloc[position])
    yield false_share("the basal and the normal subgroup hold in a cohort without them", holding)
    yield _graded("glioma programs in another glioma cohort", of_glioma, read("glioma/freije"))


def _enrichment(result):
    rng, levels = np.random.default_rng(0), result["gene_levels"]
    weights = levels["mean"].rank() ** 2
    sets = {k: rng.choice(levels["gene"], rng.integers(20, 400), False, weights / weights.sum()) for k in range(500)}
    best = enrich_result(result, sets)["program_enrichment"].groupby("program")[["q_value", "q_matched"]].min() < 0.05
    yield count("glioma programs with q < 0.05 for random sets of well expressed genes", best["q_value"])
    yield false_share("those that are reported as enriched", best["q_matched"])


def _strata(breast):
    values, basal = breast.values[:400], breast.sample_annotations["class"] == "Basal"
    plain, within = [], []
    for rng in map(np.random.default_rng, range(60)):
        time, event = survival_times(rng, 1.5 * basal)
        result = shaved(
            values, {"time": time, "event": event, "basal": basal}, **SURVIVAL, **SUPERVISED, strata="basal"
        )
        plain.append(result["clusters"]["p_outcome"].item() <= 0.05)
        within.append(result["strata_cox"]["p_outcome"][0] <= 0.05)
    yield count("planted: shaving the breast tumours finds survival that depends on being basal", plain)
    yield false_share("the cluster is said to add to that with `--strata`", within)


def _foreign_genes(breast):
    values, claims = breast.values, []
    for rng in map(np.random.default_rng, range(40)):
        result = shaved(np.vstack([values, rng.permuted(breast.values, axis=1)]), **SHAVING, permutations=0, size=20)
        claims.append((result["module_genes"]["row"] > len(values)).any())
    return false_share("a breast module holds one of 1,000 added genes whose values were shuffled", claims)
