"""Names that differ only in form."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from plaidcli.formats.sheets.names import find_genes, match_names


@pytest.mark.parametrize(
    ("name", "other", "difference"),
    [
        ("Actb", "ACTB", "letter case"),
        ("X8h.1", "8h-1", "punctuation and R's leading X"),
        ("X12345", "12345", "punctuation and R's leading X"),
        ("CD4..cells", "CD4+ cells", "punctuation and R's leading X"),
        ("wt-1", "wt_1", "punctuation and R's leading X"),
        ("ENSG00000000007.12", "ENSG00000000007", "version numbers"),
        ("ENSMUST00000000007.1", "ENSMUST00000000007.2", "version numbers"),
        ("NM_000546.6", "NM_000546", "version numbers"),
        ("star/wt_1Aligned.sortedByCoord.out.bam", "wt_1", "folders and file endings"),
        ("star/wt_1/Aligned.sortedByCoord.out.bam", "wt_1", "folders and file endings"),
        ("salmon/wt_1/quant.sf", "wt_1.fastq.gz", "folders and file endings"),
        (r"C:\arrays\wt_1.CEL.gz", "wt_1", "folders and file endings"),
        ("GSM12_liver.CEL.gz", "GSM12", "folders and file endings"),
        ("wt_S3_L001_R1_001.fastq.gz", "wt", "folders and file endings"),
        ("wt_S3_L001", "wt", "folders and file endings"),
        ("wt.rsem.genes.results", "wt", "folders and file endings"),
        ("GFP_sorted.markdup.bam", "GFP_sorted", "folders and file endings"),
        ("a/wt.bam", "WT", "folders and file endings, letter case"),
        ("X.data.star.8h.1.bam", "8h-1", "folders and file endings, punctuation and R's leading X"),
        ("X8h.1.bam", "8h-1", "folders and file endings, punctuation and R's leading X"),
    ],
)
def test_a_difference_of_form_is_overlooked_on_either_side_and_named(name, other, difference):
    for wanted, offered in ((name, other), (other, name)):
        match = match_names(["absent", wanted, "same"], ["same", "spare", offered])
        assert match.positions.tolist() == [-1, 2, 0]
        assert match.notice == f"{difference} ({wanted!r} and {offered!r})"


@pytest.mark.parametrize(
    ("wanted", "offered"),
    [
        (["CD4+"], ["CD4-"]),
        (["wt.1"], ["wt.2", "wt"]),
        (["wt_1.bam"], ["wt_10", "wt", "1"]),
        (["wt.1.bam"], ["1"]),
        (["WT_R1.bam"], ["WT_R2.bam", "WT"]),
        (["HLA-A/B"], ["B"]),
        (["A /// B", "C /// D"], ["B", "D"]),
        (["X12345", "M27891"], ["12345"]),
        (["XIST"], ["IST"]),
        (["007"], ["7"]),
        (["abc"], ["ABC", "Abc"]),
        (["run1/a.bam", "run2/a.bam"], ["a"]),
        (["CD4."], ["CD4+", "CD4-"]),
        (["a"], []),
        (["wt_1", "wt_2"], ["1", "2"]),
        (["p1_tumour", "p2_tumour"], ["p1_normal", "p2_normal"]),
        (["p1_tumour", "p2_normal"], ["p1", "p2"]),
        (["Intensity p1", "Intensity p2", "Intensity p3"], ["p1", "p2", "p4"]),
    ],
)
def test_different_and_ambiguous_names_stay_unmatched(wanted, offered):
    match = match_names(wanted, offered)
    assert set(match.positions) == {-1} and match.notice == ""


def test_exact_matches_win_and_repeats_take_the_first_position():
    match = match_names(["Dl", "dl", "myc", "myc"], ["x", "dl", "MYC", "dl", "MYC"])
    assert match.positions.tolist() == [-1, 1, 2, 2]


def test_names_that_are_all_paths_need_no_extension():
    match = match_names(["out/b/", "out/a"], ["a", "b"])
    assert match.positions.tolist() == [1, 0] and match.notice == "folders and file endings ('out/b/' and 'b')"


@pytest.mark.parametrize(
    ("form", "samples"),
    [
        ("LFQ intensity {}", ["wt_1", "wt_2", "ko_1"]),
        ("LFQ.intensity.{}", ["S_1", "S_2", "S_3"]),
        ("Reporter intensity {}", ["1", "2", "3"]),
        ("{}.AVG_Signal", ["wt_1", "ko_1", "oe_1"]),
        ("../aln/{}.hisat2.mm10.bam", ["wt_1", "wt_2", "ko_1"]),
    ],
)
def test_words_that_all_names_share_are_overlooked(form, samples):
    long = [form.format(sample) for sample in samples]
    match = match_names(long, ["spare", *samples[::-1]])
    assert match.positions.tolist() == [3, 2, 1] and repr(samples[0]) in match.notice
    assert match_names(samples[:2], long[::-1]).positions.tolist() == [2, 1]


@pytest.mark.parametrize("whole", ["TP53 (7157)", "TP53|7157", "7157|TP53", "TP53 /// 7157", "TP53///WRAP53///7157"])
def test_an_id_of_several_names_matches_by_each_on_either_side(whole):
    assert find_genes(["TP53", "7157", whole, "TP5", ""], ["MYC (4609)", whole, ""])[0] == [[1], [1], [1], [], []]
    assert find_genes([whole], ["MYC", "TP53"])[0] == find_genes([whole], ["4609", "7157"])[0] == [[1]]


def test_the_closest_id_comes_first_and_placeholders_match_nothing():
    assert find_genes(["A", "?|1", "sp|P1|X", "B (2)"], ["A /// B", "A", "?|3", "sp|P2|Y", "C|2"])[0] == [
        [1, 0],
        [],
        [],
        [0, 4],
    ]


names = st.lists(st.lists(st.sampled_from([*"aAXß1-+./", ".bam", "quant"]), max_size=4).map("".join), max_size=6)


@given(names, names)
def test_any_match_is_one_to_one_and_the_same_from_both_sides(wanted, offered):
    def pairs(one, other):
        return {(name, other[at]) for name, at in zip(one, match_names(one, other).positions, strict=True) if at >= 0}

    found = pairs(wanted, offered)
    assert found == {(name, other) for other, name in pairs(offered, wanted)}
    assert len(found) == len({other for _, other in found})
    assert {(name, name) for name in wanted if name in offered} <= found


GENCODE = "ENST00000269305.9|ENSG00000141510.18|OTTHUMG00000162125.11|-|TP53-201|TP53|2512|protein_coding|"


@pytest.mark.parametrize(
    "whole",
    ["TP53 [7157]", "TP53..7157.", "TP53_ENSG00000141510", "ENSG00000141510.5:TP53", "WRAP53;TP53", GENCODE],
)
def test_a_symbol_is_found_within_an_id(whole):
    assert find_genes(["TP53"], ["MYC", whole])[0] == find_genes([whole], ["MYC", "TP53"])[0] == [[1]]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("gene_1", "gene_2"),
        ("chr1:500", "chr1:900"),
        ("Bacteria;Firmicutes", "Bacteria;Bacteroidota"),
        ("sp|P04637|P53_HUMAN", "sp|P01106|MYC_HUMAN"),
        ("ENSG00000182378.15_PAR_Y", "ENSG00000002586.20_PAR_Y"),
    ],
)
def test_a_shared_part_that_names_no_gene_is_no_match(one, other):
    assert find_genes([one], [other])[0] == [[]]


@pytest.mark.parametrize("transcript", ["ENST00000269305.9", "ENST00000269305"])
def test_a_transcript_with_all_of_gencodes_fields_finds_its_row(transcript):
    assert match_names([GENCODE], ["ENST00000621592.8", transcript]).positions.tolist() == [1]
