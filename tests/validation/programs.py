"""Programs and traits.

Planted programs are two gradients of 150 genes and two subgroups of 40, among 2,000 genes, with weights of 0.8 to 1.6
noise deviations and a third of the genes down. Their figure is the mean best Jaccard index of the gene lists, over five
matrices. The regulon score is the harmonic mean of recovery and relevance (Saelens et al. 2018), over sets of five
genes or more, on the PRECISE compendium with `--max-layers 100`. That compendium, the tumour sets and the breast
cohort guided the design, so expect somewhat less elsewhere. Many tumour classes lie at one end of a gradient, which has
no members. Their figure is the mean best Jaccard index of a class, with `--max-layers 20`.

Random traits are tested against the programs of real studies. A share meets its target if it is at most 6.5%, which
allows for chance. In a new cohort, half of the breast tumours are fitted and the result is applied to the other half,
less a tenth of the genes. Its null is the same with the gene names mixed up, ten times.
"""

from dataclasses import replace

import numpy as np

from plaidcli import read_matrix
from plaidcli.analysis.apply.findings import apply_result
from plaidcli.analysis.apply.options import ApplyOptions
from plaidcli.analysis.traits.sheet import read_sheet
from plaidcli.analysis.traits.subjects import find_subjects
from plaidcli.analysis.traits.tables import Scored, trait_table
from plaidcli.engines.programs.kind import LEVEL, p_of_two_groups
from plaidcli.formats.sheets.gene_sets import read_gene_sets
from tests.engines.plaid.fitting import annotated, fitted
from tests.engines.programs.cases import ONE_PEAK, activities, agreement, gene_lists, jaccard_table, planted_programs
from tests.evidence import Figure, public_data
from tests.studies import class_recovery, load_study, tumour_sets

SHEETS = 200
MOST_FALSE = 0.065


def measure():
    yield from map(_planted, (30, 100))
    yield from _false_subgroups()
    yield from _random_traits("the sample data, 38 samples", activities(fitted(load_study("golub").values)))
    if public_data("data/ecoli"):
        yield from _regulons()
        yield from _random_traits("airway, 8 samples", activities(fitted(load_study("airway").values, max_layers=6)))
        yield from _new_cohort()
        yield _tumour_classes()


def _planted(n_samples):
    overlaps, counts, right_kinds = [], [], []
    for seed in range(5):
        values, truth = planted_programs(np.random.default_rng(seed), (2000, n_samples), (150, 150), (40, 40))
        result = fitted(values)
        table = jaccard_table([each.genes for each in truth], gene_lists(result))
        overlaps.append(table.max(axis=1).mean())
        counts.append((len(result["programs"]), len(result["layers"])))
        kinds = result["programs"]["kind"][table.argmax(axis=1)]
        right_kinds += [kind == each.kind for kind, each in zip(kinds, truth, strict=True)]
    programs, layers = np.mean(counts, axis=0)
    measured = (
        f"{np.mean(overlaps):.2f}; {programs:.1f} programs from {layers:.1f} layers; {sum(right_kinds)} of 20 kinds"
    )
    return Figure(f"four planted programs in {n_samples} samples", measured)


def _false_subgroups():
    rng = np.random.default_rng(0)
    for name, draw in ONE_PEAK.items():
        shares = [np.mean([p_of_two_groups(draw(rng, n)) <= LEVEL for _ in range(1000)]) for n in (8, 40, 300)]
        yield Figure(
            f"gradients ({name}) called subgroups, in 8, 40 and 300 samples", ", ".join(f"{s:.1%}" for s in shares)
        )


def _tumour_classes():
    scores = []
    for study in map(load_study, tumour_sets()):
        samples = fitted(study.values, max_layers=20)["program_samples"]
        high = [samples[samples["member"].fillna(False)], samples[samples["side"] == "high"]]
        sides = ([rows["column"].to_numpy() - 1 for _, rows in each.groupby("program")] for each in high)
        scores.append([class_recovery(each, study.labels) for each in sides])
    members, sides = np.mean(scores, axis=0)
    what = "classes of 15 tumour sets, by the members of subgroups; by the high side of every program"
    return Figure(what, f"{members:.2f}; {sides:.2f}", "0.64 for the members", members >= 0.64)


def _regulons():
    matrix = read_matrix(public_data("data/ecoli/matrix.tsv.gz"))
    row = {gene: position for position, gene in enumerate(matrix.genes)}
    regulons = read_gene_sets(public_data("data/ecoli/regulons.gmt")).values()
    known = {frozenset(row[gene] for gene in genes) for genes in regulons if len(genes) >= 5}
    result = fitted(matrix, max_layers=100)
    for unit in ("program", "layer"):
        found = [genes for genes in gene_lists(result, unit) if len(genes) >= 5]
        score = agreement(known, found)
        measured = f"{score:.3f} ({len(found)} lists, with a median of {np.median(list(map(len, found))):.0f} genes)"
        yield Figure(
            f"regulon score of the {unit}s", measured, *(("at least 0.17", score >= 0.17) if unit == "program" else ())
        )
    yield from _random_traits("*E. coli*, 278 samples", activities(result))


def _random_traits(study, scores):
    """Each sheet has skewed numbers, common groups, groups with rare levels, and survival."""
    count, rng, tables = scores.shape[1], np.random.default_rng(0), []
    for _ in range(SHEETS):
        matrix = annotated(
            scores[:2],
            numbers=rng.lognormal(size=count),
            groups=rng.permutation(np.resize(list("aab"), count)),
            rare=rng.permutation(["x", "x", "y", "y", *["z"] * (count - 4)]),
            months=rng.exponential(size=count),
            died=rng.permutation(np.resize([1, 1, 0], count)),
        )
        sheet = read_sheet(
            matrix, find_subjects(matrix, None), ApplyOptions(survival_time="months", survival_event="died")
        )
        tables.append(trait_table(sheet, [Scored.in_order("program", scores[:20])], seed=0))
    shares = np.mean([(table["p_value"] < 0.05).groupby(table["trait"], sort=False).mean() for table in tables], axis=0)
    what = f"p < 0.05 for random numbers, groups, rare levels and survival: {study}"
    yield Figure(what, ", ".join(f"{share:.1%}" for share in shares), "5%", shares.max() <= MOST_FALSE)
    any_link = np.mean([(table["q_value"] < 0.05).any() for table in tables])
    yield Figure(f"random sheets with any q < 0.05: {study}", f"{any_link:.1%}", "5%")


def _new_cohort():
    rng, study = np.random.default_rng(0), load_study("breast")
    matrix, basal = annotated(study.values), study.labels == "Basal"
    first, second = map(np.sort, np.split(rng.permutation(len(basal)), 2))
    result = fitted(matrix.take_samples(first))
    new = matrix.take_samples(second).take_genes(rng.permutation(1000)[:900])
    applied = apply_result(result, new, ApplyOptions())
    links = np.corrcoef(basal[first], activities(result))[0, 1:]
    number = np.abs(links).argmax() + 1
    score = np.sign(links[number - 1]) * applied["scores"].query(f"of == 'program' and number == {number}")["score"]
    inside, outside = score.to_numpy()[basal[second]], score.to_numpy()[~basal[second]]
    yield Figure("new cohort: area under the curve for basal tumours", f"{(inside[:, None] > outside).mean():.2f}")
    mixed = [apply_result(result, replace(new, genes=rng.permutation(new.genes)), ApplyOptions()) for _ in range(10)]
    share = np.mean([each["replication"].query("of == 'program'")["p_value"] < 0.05 for each in mixed])
    yield Figure("new cohort: p < 0.05 with the names mixed up", f"{share:.1%}", "5%", share <= MOST_FALSE)
