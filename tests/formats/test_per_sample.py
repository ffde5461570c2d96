"""Files of one sample each: alone, several together, and in the folders that tools leave."""

import gzip
import hashlib
import json

import numpy as np
import pandas as pd
import pytest

from plaidcli import read_matrix
from plaidcli.errors import DataError, OptionError
from plaidcli.formats.matrices import joining
from plaidcli.formats.paths import sample_names
from plaidcli.prepare.diagnosis.diagnose import diagnose
from tests.formats.examples import CLEAN
from tests.formats.tool_files import COUNTS, GENES, NAMES, WITH_COUNTS, WITHOUT_COUNTS, tool_text, write, write_study


def assert_is_study(matrix, values=COUNTS):
    assert (list(matrix.genes), list(matrix.samples)) == (GENES, NAMES)
    np.testing.assert_array_equal(matrix.values, values)


@pytest.mark.parametrize("tool", [tool for tool in WITH_COUNTS if tool != "plain"])
def test_one_file_is_a_single_sample(read, tool):
    matrix = read(tool_text(tool, COUNTS[:, 0]))
    np.testing.assert_array_equal(matrix.values, COUNTS[:, :1])
    assert (matrix.source.format, matrix.reading["measure"]) == (tool.split()[0], "counts")
    assert not matrix.warnings  # a lone sample can be scored, and only an analysis needs more
    assert "single sample" in diagnose(matrix)[0]


@pytest.mark.parametrize("tool", WITH_COUNTS)
def test_a_folder_is_joined_by_id_in_the_quick_way(tmp_path, monkeypatch, tool):
    write_study(tmp_path, tool)
    monkeypatch.delattr(joining.SampleReader, "_read_generally")
    assert_is_study(matrix := read_matrix(tmp_path))
    assert matrix.reading["measure"] == "counts" and not matrix.warnings


def test_files_saved_in_other_ways_are_joined(tmp_path):
    paths = write_study(tmp_path, "kallisto")
    write(paths[1], gzip.compress(paths[1].read_text().replace("\t", ";").replace(".", ",").encode("utf-16")))
    write(paths[2], pd.read_csv(paths[2], sep="\t").iloc[:, [0, 1, 2, 4, 3]].to_csv(sep="\t", index=False))
    assert_is_study(read_matrix(paths))
    assert_is_study(read_matrix(tmp_path))


@pytest.mark.parametrize(("tool", "column"), [("salmon", "TPM"), ("gdc", "tpm"), ("rsem", "tpm")])
def test_another_measure(tmp_path, tool, column):
    assert_is_study(matrix := read_matrix(write_study(tmp_path, tool), value_column=column), COUNTS / 8)
    assert matrix.reading["measure"] == "tpm"


@pytest.mark.parametrize("tool", ["star", "gdc"])
@pytest.mark.parametrize(
    ("shares", "strand"),
    [
        ((1, 0.95, 0.9), "stranded_first"),
        ((0.3, 0.05, 0), "stranded_second"),
        ((0.05, 0.5, 0.05), "unstranded"),
        ((1, 0, 0), "unstranded"),
    ],
)
def test_one_strand_for_the_whole_study(tmp_path, tool, shares, strand):
    matrix, first = read_matrix(write_study(tmp_path, tool, shares)), np.round(COUNTS * shares)
    assert_is_study(matrix, {"stranded_first": first, "stranded_second": COUNTS - first, "unstranded": COUNTS}[strand])
    assert matrix.reading["strand"] == strand
    assert any("libraries differ" in warning for warning in matrix.warnings) == (strand == "unstranded")


def test_three_samples_pasted_from_star_stay_three(read):
    assert read("N_unmapped\t7\t8\t9\nx\t30\t31\t32\ny\t5\t6\t7\n").values.shape == (2, 3)


def test_star_without_its_counters(tmp_path):
    for path in (paths := write_study(tmp_path, "star", (0, 0, 0))):
        write(path, path.read_text().split("\n", 4)[4])
    assert_is_study(matrix := read_matrix(tmp_path))
    assert matrix.reading["strand"] == "stranded_second" and read_matrix(paths[0]).reading["single_sample"]


@pytest.mark.parametrize("tool", WITHOUT_COUNTS)
def test_tools_without_counts(tmp_path, tool):
    paths = write_study(tmp_path, tool)
    assert_is_study(matrix := read_matrix(tmp_path), COUNTS / 8)
    assert matrix.reading["measure"] == ("tpm" if tool == "stringtie" else "fpkm") and not matrix.warnings
    np.testing.assert_array_equal(read_matrix(paths[0]).values, COUNTS[:, :1] / 8)


def test_the_loci_of_a_gene_are_added_up(tmp_path):
    paths, expected = write_study(tmp_path, "stringtie"), COUNTS.copy()
    for sample, gene in enumerate([3, 5]):
        write(paths[sample], tool_text("stringtie", np.r_[COUNTS[:, sample], 40], [*GENES, GENES[gene]]))
        expected[gene, sample] += 40
    assert_is_study(matrix := read_matrix(tmp_path), expected / 8)
    assert "added up" in matrix.warnings[0]
    assert (read_matrix(paths[0], value_column="Coverage").values == 2.5).all()


def test_rows_without_an_id_are_not_added_up(read):
    np.testing.assert_array_equal(read(tool_text("stringtie", COUNTS[:, 0], [""] * 12)).values, COUNTS[:, :1] / 8)


def test_a_bound_is_not_taken_for_its_measure(read):
    assert read("tracking_id,FPKM_conf_hi,FPKM_conf_lo,FPKM\nx,9,1,5\ny,8,2,4\n").values.tolist() == [[5], [4]]


def test_stringtie_beside_its_tables_for_ballgown(tmp_path):
    write_study(tmp_path, "stringtie")
    for path in write_study(tmp_path, "stringtie transcripts"):
        write(path.with_name("e2t.ctab"), "e_id\tt_id\n1\t1\n2\t1\n")
    assert read_matrix(tmp_path).id_name == "Gene ID"
    assert read_matrix(tmp_path, table="transcripts").id_name == "t_name"


def test_columns_named_only_for_measures_are_one_sample(tmp_path, read):
    for name, counts in zip(NAMES, COUNTS.T, strict=True):
        pd.DataFrame({"TPM": counts / 8, "length": 900, "count": counts}, GENES).to_csv(tmp_path / f"{name}.csv")
    assert_is_study(read_matrix(tmp_path))
    assert_is_study(read_matrix(tmp_path, value_column="tpm"), COUNTS / 8)
    np.testing.assert_array_equal(read_matrix(tmp_path / "S1.csv").values, COUNTS[:, :1])
    assert read("gene,tissue,count,TPM\nx,a,1,2\nx,b,3,4\ny,a,5,6\ny,b,7,8\n").values.shape == (4, 2)


def test_other_ids_and_dropped_samples(tmp_path):
    paths = write_study(tmp_path, "gdc")
    write(paths[1], "")
    matrix = read_matrix(tmp_path, id_column="gene_name", drop_columns=["S2"])
    assert list(matrix.genes) == [f"name of {gene}" for gene in GENES]
    np.testing.assert_array_equal(matrix.values, COUNTS[:, [0, 2]])


def test_tables_of_an_unknown_tool_need_their_column_named(tmp_path):
    for name, counts in zip(NAMES, COUNTS.T, strict=True):
        pd.DataFrame({"signal": counts, "noise": 0.5}, GENES).to_csv(tmp_path / f"{name}.csv")
    with pytest.raises(DataError, match=r"'signal', 'noise'.*--value-column"):
        read_matrix(sorted(tmp_path.iterdir()))
    assert_is_study(matrix := read_matrix(tmp_path, value_column="signal"))
    assert matrix.reading["measure"] == "signal"


def test_other_files_in_a_folder_are_passed_over(tmp_path):
    write_study(tmp_path, "htseq")
    others = {
        "samples.tsv": "sample\tbatch\nS1\t1\nS2\t2\nS10\t2\n",
        "merged.tsv": CLEAN,
        "README.txt": "Counted in May\n",
        "gene_lengths.txt": "".join(f"{gene}\t900\n" for gene in GENES),
        "S1.bam": gzip.compress(b"BAM\1" + bytes(500)),
        "._S1.htseq.counts": bytes(50),
        "S1.fpkm.txt": tool_text("plain", COUNTS[:, 0] / 3),
    }
    for name, content in others.items():
        write(tmp_path / name, content)
    assert_is_study(read_matrix(tmp_path))


def test_an_irregular_sample_in_a_folder_is_not_passed_over(tmp_path):
    paths = write_study(tmp_path, "plain")
    write(paths[1], paths[1].read_text().replace("\n", "\tchecked\n").replace("checked", "note", 1))
    write(tmp_path / "all_counts.txt", pd.DataFrame(COUNTS, GENES, NAMES).to_csv())
    assert_is_study(read_matrix(tmp_path))


def test_genes_are_preferred_to_isoforms(tmp_path):
    genes, _ = write_study(tmp_path, "rsem"), write_study(tmp_path, "rsem isoforms")
    assert read_matrix(tmp_path).id_name == "gene_id"
    assert read_matrix(tmp_path, table="isoforms").id_name == "transcript_id"
    genes[1].unlink()
    with pytest.raises(DataError, match="different kinds"):
        read_matrix(tmp_path)


def test_a_sample_that_failed_does_not_go_unnoticed(tmp_path):
    paths = write_study(tmp_path, "salmon")
    for path in paths:
        write(path.parent / "logs/salmon_quant.log", "done\n")
        write(path.parent / "aux_info/ambig_info.tsv", "UniqueCount\tAmbigCount\n1\t2\n")
    write(paths[1], "")
    with pytest.raises(DataError, match=r"S2/quant.sf: .*empty"):
        read_matrix(tmp_path)
    paths[1].unlink()
    assert "S2" in read_matrix(tmp_path).warnings[0]


def test_files_of_different_kinds_are_named(tmp_path):
    salmon, kallisto = write_study(tmp_path / "a", "salmon"), write_study(tmp_path / "b", "kallisto")
    with pytest.raises(DataError, match=r"S1/quant.sf: .*S2/abundance.tsv is of another kind"):
        read_matrix([salmon[0], kallisto[1]])
    with pytest.raises(DataError, match=r"different kinds: salmon in .*quant.sf.*kallisto in .*--format"):
        read_matrix(tmp_path)
    assert_is_study(read_matrix(tmp_path, format="kallisto"))
    write(tmp_path / "a/S4.txt", tool_text("plain", COUNTS[:, 0]))
    with pytest.raises(DataError, match=r"different kinds.*S4.txt"):
        read_matrix(tmp_path / "a")
    tables = [write(tmp_path / f"{at}.tsv", f"gene\t{name}\nx\t1\ny\t2\n") for at, name in enumerate(["count", "TPM"])]
    with pytest.raises(DataError, match="tpm, and not counts"):
        read_matrix(tables)


@pytest.mark.parametrize(
    ("genes", "cause"),
    [
        (GENES[:-1], "lacks 1 id .'ENSG011'"),
        ([*GENES[:-1], "new"], "adds 1 id .'new'"),
        ([*GENES[:-1], GENES[0]], "lacks 1 id"),
        ([*GENES, GENES[0]], "'ENSG000' are repeated"),
    ],
)
def test_other_gene_lists_are_named(tmp_path, genes, cause):
    paths = write_study(tmp_path, "salmon")
    write(paths[1], tool_text("salmon", np.arange(len(genes)), genes))
    with pytest.raises(DataError, match=f"S2/quant.sf lists .*{cause}"):
        read_matrix(paths)


def test_a_bad_cell_names_its_file_and_line(tmp_path):
    paths = write_study(tmp_path, "salmon")
    write(paths[1], paths[1].read_text().replace(f"\t{COUNTS[3, 1]}.000", "\tinf"))
    with pytest.raises(DataError, match=r"S2/quant.sf: Line 5"):
        read_matrix(paths)


UUIDS = [f"{digit * 8}-aaaa-bbbb-cccc-{digit * 12}" for digit in "1234"]


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        (["a.1.counts.txt.gz", "a.2.counts.txt"], ["a.1", "a.2"]),
        (["x/aReadsPerGene.out.tab", "x/bReadsPerGene.out.tab"], ["a", "b"]),
        (["a_quant/quant.sf", "b_quant/quant.sf"], ["a", "b"]),
        (["a/salmon/quant.sf", "b/salmon/quant.sf"], ["a", "b"]),
        (["p/a/quant.sf", "p/b/quant.sf", "q/a/quant.sf"], ["p_a", "p_b", "q_a"]),
        (["lone_star.tsv", "control.tsv"], ["lone_star", "control"]),
        ([f"{UUIDS[0]}/{UUIDS[1]}.tsv", f"{UUIDS[2]}/{UUIDS[3]}.tsv"], UUIDS[::2]),
        (["a_trimmed.markdup.bam.count", "b_trimmed.markdup.bam.count"], ["a", "b"]),
        (["liver/quant.sf"], ["liver"]),
    ],
)
def test_names(paths, names):
    assert sample_names(paths) == names


def test_refusals(tmp_path, read):
    paths = write_study(tmp_path, "salmon")
    for source, options, cause in [
        ([paths[0], paths[0]], {}, "twice"),
        (paths, {"value_column": "FPKM"}, "'TPM', 'NumReads'"),
        (paths, {"drop_columns": "S3"}, "no sample 'S3'"),
        (paths, {"transpose": True}, "does not apply"),
        ([], {}, "empty"),
    ]:
        with pytest.raises((DataError, OptionError), match=cause):
            read_matrix(source, **options)
    with pytest.raises(OptionError, match="--keep-columns"):
        read(CLEAN, value_column="a")


def test_the_files_and_their_checksums_are_recorded(plaidcli, tmp_path):
    paths = write_study(tmp_path, "star")
    seen = json.loads(plaidcli("inspect", *paths, "--json").stdout)
    assert seen["path"] == str(tmp_path)
    assert seen["reading"]["files"] == [
        {"path": str(path), "sha256": hashlib.sha256(path.read_bytes()).hexdigest(), "sample": name}
        for path, name in zip(paths, NAMES, strict=True)
    ]


@pytest.mark.parametrize("tool", ["salmon", "plain"])
def test_convert_never_overwrites_a_sample(plaidcli, tmp_path, tool):
    paths = [
        path.rename(tmp_path / f"{name}.tsv") for path, name in zip(write_study(tmp_path, tool), NAMES, strict=True)
    ]
    before = paths[-1].read_bytes()
    for inputs in (paths[:-1], [tmp_path]):
        assert "overwritten" in plaidcli("convert", *inputs, paths[-1], status=1).stderr
    assert paths[-1].read_bytes() == before
    for _ in range(2):
        plaidcli("convert", tmp_path, tmp_path / "joined.tsv")
    assert_is_study(read_matrix(tmp_path / "joined.tsv"))
