"""Following `inspect`'s options once recovers the planted matrix, and real samples and genes draw no advice."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from plaidcli import read_matrix
from plaidcli.prepare.diagnosis.inspection import inspection

RNG = np.random.default_rng(0)
N = 150
SAMPLES = [f"{group}_{replicate}" for group in ("wt", "ko") for replicate in (1, 2, 3)]
GENES = pd.Index([f"Q{number}x" for number in range(N)], name="gene")
LOGS = pd.DataFrame(RNG.normal(7, 2, (N, 1)) + RNG.normal(0, 0.3, (N, 6)), GENES, SAMPLES).round(3)
RATIOS = pd.DataFrame(RNG.normal(0, 1, (N, 6)), GENES, SAMPLES).round(3)
COUNTS = pd.DataFrame(RNG.poisson(2**LOGS * RNG.uniform(0.6, 1.6, 6)), GENES, SAMPLES)
LENGTHS = RNG.integers(400, 9000, N)
FPKM = (1e7 * COUNTS / COUNTS.sum()).div(LENGTHS, axis=0).round(3)
P_VALUES = pd.DataFrame(RNG.random((N, 6)), GENES, SAMPLES).round(4)
LFQ = (2 ** (LOGS + 17)).round(-2).mask(P_VALUES < 0.15)
SIGNED, P = RNG.normal(0, 2, N).round(3), P_VALUES.wt_1
ESTIMATES = (COUNTS + P_VALUES * (P_VALUES < 0.55)).mask(P_VALUES > 0.95, 0)
#: The first gene is in every sample, and the first sample has every gene, so that a long table keeps their order.
SPARSE = COUNTS.where(P_VALUES > 0.7, 0).assign(wt_1=COUNTS.wt_1 + 1)
SPARSE.iloc[0] = 1
AGES = [34, 51, 47, 62, 29, 58]


def beside(*tables):
    return pd.concat(tables, axis=1)


def columns(**values):
    return pd.DataFrame(values, GENES)


def rows(**values):
    return pd.DataFrame(values, SAMPLES).T.rename_axis("gene")


def in_turns(first, second):
    return beside(first, second).iloc[:, np.arange(12).reshape(2, 6).T.ravel()]


def long(table, name="value"):
    return table.rename_axis(columns="sample").stack().rename(name).reset_index()


LIMMA = columns(logFC=SIGNED, AveExpr=LOGS.mean(axis=1), t=3 * SIGNED, PValue=P, adjPVal=P, B=SIGNED**2 - 4)
#: The table in the file, the matrix in it, and the transform that it needs.
TABLES = {
    "DESeq2": (
        beside(columns(baseMean=COUNTS.mean(axis=1), log2FoldChange=SIGNED, lfcSE=P, stat=SIGNED, padj=P), COUNTS),
        COUNTS,
        "counts",
    ),
    "edgeR": (beside(COUNTS, columns(logFC=SIGNED, logCPM=LOGS.wt_1, F=SIGNED**2, PValue=P, FDR=P)), COUNTS, "counts"),
    "limma": (beside(LIMMA, LOGS), LOGS, None),
    "limma on ratios": (beside(RATIOS, LIMMA), RATIOS, None),
    "limma, contrasts": (beside(LIMMA.add_suffix(".ko_vs_wt"), LOGS), LOGS, None),
    "statistics by other names": (beside(columns(effect=SIGNED, sig=P), LOGS), LOGS, None),
    "numeric ids": (beside(columns(code=RNG.permutation(90_000)[:N]), COUNTS), COUNTS, "counts"),
    "ids among the samples": (
        beside(COUNTS.iloc[:, :3], columns(code=LENGTHS * 9), COUNTS.iloc[:, 3:]),
        COUNTS,
        "counts",
    ),
    "one code throughout": (beside(columns(species=9606), COUNTS), COUNTS, "counts"),
    "length and GC": (beside(COUNTS, columns(bp=LENGTHS, composition=0.3 + P / 3)), COUNTS, "counts"),
    "ids beside ratios": (beside(columns(taxon_id=LENGTHS), RATIOS), RATIOS, None),
    "a mean among the samples": (
        beside(LOGS.iloc[:, :3], columns(Mean=LOGS.mean(axis=1)), LOGS.iloc[:, 3:]),
        LOGS,
        None,
    ),
    "p-values beside ratios": (RATIOS.assign(sig=P), RATIOS, None),
    "a running number": (beside(columns(no_=range(1, N + 1)), COUNTS), COUNTS, "counts"),
    "a contrast beside ratios": (beside(LIMMA.add_suffix(".drug"), RATIOS), RATIOS, None),
    "values and their spreads": (beside(LOGS.add_suffix("_value"), (P_VALUES + 1).add_suffix("_sd")), LOGS, None),
    "a sum": (COUNTS.assign(all=COUNTS.sum(axis=1)), COUNTS, "counts"),
    "a mean": (LOGS.assign(overall=LOGS.mean(axis=1).round(2)), LOGS, None),
    "group means": (LOGS.assign(wt_mean=LOGS.iloc[:, :3].mean(axis=1), ko_mean=LOGS.ko_1), LOGS, None),
    "detection": (in_turns(2**LOGS, P_VALUES.set_axis(["Detection Pval"] * 6, axis=1)), 2**LOGS, "log2"),
    "detection by another name": (in_turns(LOGS, P_VALUES.add_suffix(".det")), LOGS, None),
    "FPKM before counts": (beside(FPKM.add_prefix("FPKM."), COUNTS.add_prefix("count.")), COUNTS, "counts"),
    "a measure by another name": (in_turns(COUNTS, FPKM.add_suffix("_x")), COUNTS, "counts"),
    "logs beside counts": (beside(COUNTS, np.log2(COUNTS + 1).add_suffix("_vst")), COUNTS, "counts"),
    "rounded normalised counts": (beside(COUNTS, (COUNTS / 1.2).round().add_prefix("norm.")), COUNTS, "counts"),
    "means named as their groups": (
        COUNTS.assign(wt=COUNTS.iloc[:, :3].mean(axis=1).round(), ko=1.1 * COUNTS.iloc[:, 3:].mean(axis=1)),
        COUNTS,
        "counts",
    ),
    "a mean among statistics": (LOGS.assign(Mittel=LOGS.mean(axis=1), Stabw=1 + P, TTEST=P), LOGS, None),
    "odd columns among statistics": (beside(columns(pvalue=P, Ratio=1.5**SIGNED, padj=P), LOGS), LOGS, None),
    "peptides before intensities": (beside(columns(seqs=COUNTS.wt_1 // 40 + 1), LFQ), LFQ, "log2"),
    "a tag that ends another": (
        beside(
            COUNTS.add_suffix(" Spectral Count"), (3 * LFQ).add_suffix(" Intensity"), LFQ.add_suffix(" LFQ Intensity")
        ),
        LFQ,
        "log2",
    ),
    "estimated counts": (ESTIMATES, ESTIMATES, "counts"),
    "read statistics": (pd.concat([COUNTS, rows(Assigned=COUNTS.sum(), Unassigned_Ambiguity=AGES)]), COUNTS, "counts"),
    "zeros for missing among peak areas": ((LFQ / 7001).fillna(0), LFQ / 7001, "log2"),
    "long, without its zeros": (long(SPARSE).query("value > 0").set_index("gene"), SPARSE, "counts"),
    "traits": (pd.concat([rows(age=AGES, bmi=np.array(AGES) / 2.1), LOGS]), LOGS, None),
    "traits by other names": (pd.concat([LOGS, rows(ZT=[0, 4, 8, 12, 16, 20], RD=np.array(AGES) * 9.7)]), LOGS, None),
    "a trait above counts": (pd.concat([rows(batch=[1, 1, 2, 2, 3, 3]), COUNTS]), COUNTS, "counts"),
    "totals": (pd.concat([LOGS, rows(ALL=LOGS.sum())]), LOGS, None),
    "totals of counts": (pd.concat([COUNTS, rows(ALL=COUNTS.sum())]), COUNTS, "counts"),
    "totals both ways": (
        pd.concat([COUNTS, rows(Total=COUNTS.sum())]).pipe(lambda table: table.assign(Total=table.sum(axis=1))),
        COUNTS,
        "counts",
    ),
    "samples in rows": (LOGS.T, LOGS, None),
    "samples in rows, with traits": (beside(rows(sex=list("FMFMFM"), age=AGES).T, COUNTS.T), COUNTS, "counts"),
    "samples in rows, with lengths": (beside(columns(length=LENGTHS), LOGS).T, LOGS, None),
    "zeros for missing": (LFQ.fillna(0), LFQ, "log2"),
    "zeros for missing among logs": (np.log2(LFQ).fillna(0), np.log2(LFQ), None),
    "long": (long(LOGS).set_index("gene"), LOGS, None),
    "long, sample first": (long(COUNTS).set_index("sample"), COUNTS, "counts"),
    "long, with row numbers": (long(COUNTS, "n").assign(dose=[0, 0, 0, 5, 5, 5] * N), COUNTS, "counts"),
    "long, two measures": (long(FPKM, "fpkm").assign(count=long(COUNTS).value).set_index("gene"), COUNTS, "counts"),
    "long, without a column of samples": (
        long(LOGS).assign(line=np.repeat(["wt", "ko"], 3).tolist() * N, rep=[1, 2, 3] * 2 * N).drop(columns="sample"),
        LOGS,
        None,
    ),
    "long, with zeros": (long(LFQ.fillna(0)).set_index("gene"), LFQ, "log2"),
}


def keywords(words):
    """The options of a command line, as keywords."""
    found = defaultdict(list)
    remaining = iter(words)
    for flag in remaining:
        name = flag[2:].replace("-", "_")
        found[name] = True if name == "transpose" else [*found[name], next(remaining)]
    return dict(found)


def advised(source):
    """The matrix after the advice on reading, and the transform that was advised with it."""
    options = keywords(inspection(read_matrix(source))["suggested_options"])
    (transform,) = options.pop("transform", [None])
    return read_matrix(source, **options), transform


@pytest.mark.parametrize("name", TABLES)
def test_advice_recovers_the_matrix(saved, name):
    table, expected, transform = TABLES[name]
    matrix, found = advised(saved(table.to_csv()))
    assert list(matrix.genes) == list(GENES) and found == transform
    np.testing.assert_allclose(matrix.values, expected)
    assert inspection(matrix)["suggested_options"] == (["--transform", transform] if transform else [])


DEEPER = COUNTS.mul(RNG.choice([1, 9], (N, 2)).repeat(3, axis=1)) * [1, 1, 8, 1, 1, 8]
CLEAN = {
    "samples called like statistics": LOGS.set_axis(["A", "B", "F", "total", "pos", "start"], axis=1),
    "pairs": in_turns(LOGS.add_suffix("_norm"), (LOGS + RATIOS / 3).add_suffix("_tum")),
    "pairs of unequal depth": beside(COUNTS.add_suffix("_input"), (9 * COUNTS.iloc[:, ::-1]).set_axis(SAMPLES, axis=1)),
    "deeper third replicates": DEEPER,
    "deeper third replicates, estimated": DEEPER + P_VALUES,
    "a failed library": COUNTS.assign(ko_3=RNG.poisson(0.3, N)),
    "a failed array": LOGS.assign(ko_3=RNG.normal(3, 0.3, N)),
    "a pool": LOGS.assign(pool=LOGS.mean(axis=1) + RATIOS.wt_1 / 10),
    "a sample named as a group": LOGS.set_axis(["wt", "wt.1", "wt.2", "ko", "ko.1", "ko.2"], axis=1),
    "means of groups alone": LOGS.add_suffix("_mean"),
    "a sample called FDR": LOGS.rename(columns={"ko_3": "FDR_3"}),
    "fold changes alone": RATIOS.add_prefix("logFC_"),
    "methylation": P_VALUES,
    "true zeros": FPKM.mask(FPKM < 0.5, 0),
    "sorted by size": FPKM.sort_values("wt_1"),
    "a gene called like a trait": COUNTS.rename(index={"Q9x": "run"}),
    "two probes for each gene": LOGS.set_axis(np.repeat(GENES[: N // 2], 2)).assign(probe=["a", "b"] * (N // 2)),
    "a centred panel": RATIOS.T + RNG.normal(0, 3, N),
}


@pytest.mark.parametrize("name", CLEAN)
def test_no_false_alarm(name):
    assert keywords(inspection(read_matrix(CLEAN[name]))["suggested_options"]).keys() <= {"transform"}


def replicates(*groups):
    return [f"{group}_{number}" for group in groups for number in range(1, 1 + 6 // len(groups))]


NAMES_OF_SAMPLES = [
    replicates("sciatic_nerve", "ulnar_nerve", "median_nerve"),
    replicates("RAW", "FLAG"),
    replicates("Signal", "Norm", "MAX"),
    replicates("wt", "FDR"),
    replicates("MS", "beta"),
    replicates("polyA", "total"),
    [f"{donor}_{tag}" for tag in ("raw", "flag") for donor in "abc"],
    [*"abc", *(f"{donor}_FLAG" for donor in "abc")],
    [f"{donor}_{route}" for route in ("IM", "ID") for donor in ("ann", "bob", "cy")],
    ["liver", "lung", "skin", "median eminence", "Average Joe", "Strand"],
    ["liver", "lung", "skin", "GC", "SEM", "Total"],
    [f"G{number}" for number in range(1, 7)],
]


@pytest.mark.parametrize("names", NAMES_OF_SAMPLES, ids=lambda names: names[-1])
@pytest.mark.parametrize(
    "table", [COUNTS, COUNTS * [1, 1, 1, 5, 5, 5], LOGS, RATIOS], ids=["n", "deep", "log", "ratio"]
)
def test_a_name_alone_costs_no_sample(table, names):
    seen = inspection(read_matrix(table.set_axis(names, axis=1)))
    assert keywords(seen["suggested_options"]).keys() <= {"transform"} and seen["can_be_analysed"]


@pytest.mark.parametrize(
    ("table", "code"),
    [
        (LOGS.rename(columns={"ko_3": "median"}), "odd_sample_names"),
        (LOGS.rename(columns={"ko_3": "Length"}), "odd_sample_names"),
        (LOGS.rename(index={"Q0x": "time"}), "odd_gene_names"),
        (LOGS.rename(index={f"Q{N - 1}x": "Total"}), "odd_gene_names"),
        (LOGS.set_axis([f"gene{number}" for number in range(6)], axis=1), "transposed"),
    ],
)
def test_a_name_alone_warns(table, code):
    seen = inspection(read_matrix(table))
    assert [(doubt["code"], doubt["advised"]) for doubt in seen["doubts"]] == [(code, False)]
    assert seen["suggested_options"] == []


def test_a_sample_with_a_statistics_name_survives_beside_a_real_one():
    names = replicates("sciatic_nerve", "ulnar_nerve", "median_nerve")
    table = LOGS.set_axis(names, axis=1).assign(mean=LOGS.mean(axis=1), Length=LENGTHS)
    assert list(advised(table)[0].samples) == names


def test_statistics_do_not_cost_a_sample_of_their_name():
    table = beside(LIMMA.iloc[:, [0, 3]], LOGS.set_axis(list("BACDEF"), axis=1))
    assert list(advised(table)[0].samples) == list("BACDEF")


def test_a_length_does_not_make_a_trait_of_an_unseen_gene():
    table = beside(columns(size=LENGTHS, start=LENGTHS + 7), FPKM.mul(GENES[-1] != GENES, axis=0))
    assert advised(table)[0].values.shape == FPKM.shape


def test_statistics_alone_are_advised_no_fit():
    assert not inspection(read_matrix(LIMMA))["can_be_analysed"]


def test_names_with_commas():
    assert list(advised(LOGS.assign(**{"padj, ko": P, "padj": P}))[0].samples) == SAMPLES


def test_few_samples_in_rows_by_their_names():
    table = RATIOS.iloc[:9, :3].set_axis([f"Q{number} ({number + 900})" for number in range(9)]).T
    assert advised(table)[0].values.shape == (9, 3)


def test_the_scale_follows_what_the_reader_knows():
    matrix = read_matrix(COUNTS + P_VALUES)
    for measure, transform in (("counts", "counts"), ("tpm", "log2p1")):
        measured = replace(matrix, measure=measure)
        assert inspection(measured)["suggested_options"] == ["--transform", transform]


def test_single_cells_get_their_own_transform():
    assert advised(RNG.poisson(np.exp(RNG.normal(-1.5, 2, (300, 1))), (300, 60)))[1] == "cells"


@pytest.mark.parametrize("name", ["interferon/matrix.tsv", "fibroblast/matrix.tsv", "pasilla/matrix.tsv.gz"])
def test_public_studies_are_read_as_they_are(public, name):
    assert keywords(inspection(read_matrix(public(f"data/{name}")))["suggested_options"]).keys() <= {"transform"}


def test_statistics_do_not_make_a_short_list_of_genes_look_transposed():
    table = beside(LIMMA, LOGS).iloc[:12].assign(status="up")
    assert "--transpose" not in inspection(read_matrix(table))["suggested_options"]
