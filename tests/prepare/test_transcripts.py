"""Transcripts are added up before the logs, and their counts are corrected for length."""

import logging

import numpy as np
import pandas as pd
import pytest

from plaidcli import ApplyOptions, PrepareOptions, load_result, prepare_matrix, read_matrix
from plaidcli.analysis.apply.cohort import prepare_cohort
from plaidcli.analysis.apply.saved import read_saved

N_GENES, N_SAMPLES = 120, 12
TRANSCRIPTS = [f"ENST{number:011}" for number in range(2 * N_GENES)]
MAP = pd.DataFrame({"symbol": np.repeat([f"G{number:03}" for number in range(N_GENES)], 2)}, TRANSCRIPTS)
#: For each tool: its file, and its names for the id, the effective length, the counts and the TPM.
TOOLS = {
    "salmon": ("{}/quant.sf", "Name", "EffectiveLength", "NumReads", "TPM"),
    "kallisto": ("{}/abundance.tsv", "target_id", "eff_length", "est_counts", "tpm"),
    "rsem": ("{}.isoforms.results", "transcript_id", "effective_length", "expected_count", "TPM"),
}


def study():
    """Half of the samples use the long isoform of the first 20 genes, and half have more of the next 20."""
    rng = np.random.default_rng(0)
    lengths = np.tile([[500.0], [3000.0]], (N_GENES, N_SAMPLES)) + rng.integers(0, 50, (2 * N_GENES, N_SAMPLES))
    long_share = np.full((N_GENES, N_SAMPLES), 0.05)
    long_share[:20, :6] = 0.95
    abundance = np.exp(rng.normal(0, 0.5, (N_GENES, 1))) * rng.lognormal(0, 0.05, (N_GENES, N_SAMPLES))
    abundance[20:40, ::2] *= 6
    abundance[50, :3] = 0  # no reads, and so no length
    rates = np.stack([abundance * (1 - long_share), abundance * long_share], axis=1).reshape(-1, N_SAMPLES)
    counts = rng.poisson(rates * lengths).astype(float)
    return counts, lengths, 1e6 * counts / lengths / (counts / lengths).sum(axis=0)


COUNTS, LENGTHS, TPM = study()


def written(folder, tool="salmon", ids=TRANSCRIPTS, tables=(LENGTHS, COUNTS, TPM)):
    pattern, *names = TOOLS[tool]
    for sample in range(N_SAMPLES):
        (path := folder / pattern.format(f"s{sample}")).parent.mkdir(parents=True, exist_ok=True)
        columns = [ids, *(table[:, sample] for table in tables)]
        pd.DataFrame(dict(zip(names, columns, strict=True))).to_csv(path, sep="\t", index=False)
    return folder


def by_gene(table):
    return table[::2] + table[1::2]


def length_scaled_tpm():
    """As tximport computes it, from the TPM, which plaidcli never reads for this."""
    abundance = by_gene(TPM)
    lengths = pd.DataFrame(by_gene(TPM * LENGTHS)) / abundance
    lengths = lengths.apply(lambda row: row.fillna(np.exp(np.log(row).mean())), axis=1)
    scaled = abundance * lengths.mean(axis=1).to_numpy()[:, None]
    return scaled * COUNTS.sum(axis=0) / scaled.sum(axis=0)


def prepared(data, **options):
    return prepare_matrix(data, PrepareOptions(**options))


@pytest.mark.parametrize("tool", TOOLS)
def test_counts_are_those_of_length_scaled_tpm(tmp_path, tool):
    genes = prepared(read_matrix(written(tmp_path, tool), genes=MAP), transform="counts", collapse="symbol")
    np.testing.assert_allclose(genes.values, prepared(length_scaled_tpm(), transform="counts").values, atol=1e-5)
    assert np.abs(genes.values[:20, :6].mean(axis=1) - genes.values[:20, 6:].mean(axis=1)).max() < 0.3
    assert [step["step"] for step in genes.steps] == ["collapse", "transform"]


def test_files_of_genes_are_corrected_too(tmp_path):
    lengths = np.nan_to_num(pd.DataFrame(by_gene(TPM * LENGTHS)) / by_gene(TPM))  # RSEM can write a length of 0
    matrix = read_matrix(written(tmp_path, "salmon", MAP.symbol.unique(), (lengths, by_gene(COUNTS), by_gene(TPM))))
    expected = prepared(length_scaled_tpm(), transform="counts").values
    np.testing.assert_allclose(prepared(matrix, transform="counts").values, expected, atol=1e-5)


def test_without_a_transform_the_numbers_are_the_tools_own(tmp_path, caplog):
    with caplog.at_level(logging.INFO, "plaidcli"):
        matrix = read_matrix(written(tmp_path), genes=MAP)
    assert "ids are transcripts" in caplog.text and matrix.reading["transcripts"]
    np.testing.assert_array_equal(matrix.values, COUNTS)
    np.testing.assert_array_equal(prepared(matrix, collapse="symbol").values, by_gene(COUNTS))


def test_abundances_are_added_up_before_the_logs_and_logs_are_averaged(tmp_path):
    table = pd.DataFrame(TPM, TRANSCRIPTS).assign(symbol=MAP.symbol)
    for data in (read_matrix(written(tmp_path), genes=MAP, value_column="tpm"), table):
        genes = prepared(data, transform="log2p1", collapse="symbol")
        np.testing.assert_allclose(genes.values, np.log2(1 + by_gene(TPM)))
    logs = prepared(table, transform="log2p1")
    np.testing.assert_allclose(prepared(logs, collapse="symbol").values, by_gene(np.log2(1 + TPM)) / 2)


def test_lengths_follow_the_samples_that_are_kept(tmp_path):
    sheet = pd.DataFrame({"half": list("ab") * 6}, [f"s{sample}" for sample in range(N_SAMPLES)])
    matrix = read_matrix(written(tmp_path), samples=sheet, where="half=b", keep_columns="s?")
    np.testing.assert_array_equal(matrix.lengths, LENGTHS[:, 1:10:2])


def test_apply_brings_one_sample_to_the_saved_lengths(plaidcli, tmp_path):
    quants, result = written(tmp_path / "quants"), tmp_path / "result"
    MAP.to_csv(genes := tmp_path / "map.csv", index_label="transcript")
    plaidcli("plaid", quants, "--genes", genes, "--collapse", "symbol", "--transform", "counts", "-o", result)
    saved, study = (
        read_saved(load_result(result)),
        prepared(read_matrix(quants, genes=MAP), transform="counts", collapse="symbol"),
    )
    for sample in (0, 11):
        cohort = prepare_cohort(saved, read_matrix(quants / f"s{sample}/quant.sf", genes=MAP), ApplyOptions())
        expected = study.to_frame().loc[cohort.matched.matrix.genes].iloc[:, sample].to_numpy()
        assert np.ptp(cohort.matched.matrix.values[:, 0] - expected) < 0.1  # at its own lengths, over 1
        assert "G000" in cohort.matched.matrix.genes
