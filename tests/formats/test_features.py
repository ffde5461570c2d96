"""GTF and GFF3 files as the gene sheet."""

import gzip

import pandas as pd
import pytest

from plaidcli import PlaidcliError, PrepareOptions, prepare_matrix, read_matrix


def lines(*features):
    """Each feature is its sequence, its type, its start, its end and its attributes."""
    return "".join(
        f"{on}\tsource\t{kind}\t{start}\t{end}\t.\t+\t.\t{text}\n" for on, kind, start, end, text in features
    )


ENSEMBL_GTF = "#!genome-build X\n" + lines(
    ("Y", "gene", 10, 90, 'gene_id "G1"; gene_name "Abc"; gene_biotype "lncRNA";'),
    ("Y", "transcript", 10, 50, 'gene_id "G1"; transcript_id "T1"; gene_name "Abc";'),
    ("Y", "exon", 20, 90, 'gene_id "G1"; transcript_id "T2"; exon_number 1;'),
    ("2", "exon", 5, 7, 'gene_id "G2"; transcript_id "T3"; gene_name "D; e";'),
    ("2", "exon", 8, 9, 'gene_id "G2"; transcript_id "T3";'),
)
ENSEMBL_GFF3 = (
    "##gff-version 3\n"
    + "##sequence-region   1 1 1000\n" * 300
    + lines(
        ("Y", "chromosome", 1, 900, "ID=chromosome:Y"),
        ("Y", "ncRNA_gene", 10, 90, "ID=gene:G1;Name=Abc;biotype=lncRNA;gene_id=G1"),
        ("Y", "lnc_RNA", 10, 50, "ID=transcript:T1;Parent=gene:G1;Name=Abc-201;transcript_id=T1"),
        ("Y", "exon", 10, 50, "Parent=transcript:T1;Name=E1"),
        ("Y", "lnc_RNA", 20, 90, "ID=transcript:T2;Parent=gene:G1"),
        ("2", "mRNA", 5, 9, "ID=transcript:T3;Parent=gene:G2"),
        ("2", "gene", 5, 9, "ID=gene:G2;Name=D%3B e"),
    )
    + "###\n##FASTA\n>Y\nACGT\n"
)
REFSEQ_GTF = "#gtf-version 2.2\n" + lines(
    ("NC_000024.10", "gene", 1, 9, 'gene_id "UTY"; transcript_id ""; db_xref "GeneID:7404"; gene "UTY";'),
    ("NC_000024.10", "exon", 1, 9, 'gene_id "UTY"; transcript_id "NM_1.2"; gene "UTY";'),
)
REFSEQ_GFF3 = lines(
    ("NC_9.1", "region", 1, 99, "ID=NC_9.1:1..99;chromosome=Y"),
    ("NC_9.1", "gene", 1, 9, "ID=gene-UTY;Dbxref=GeneID:7404,HGNC:HGNC:1;Name=UTY;gene=UTY"),
    ("NC_9.1", "mRNA", 1, 9, "ID=rna-NM_1.2;Parent=gene-UTY;transcript_id=NM_1.2"),
)


@pytest.fixture
def described(saved):
    def read(content, ids):
        return read_matrix(pd.DataFrame({"a": 1.0, "b": range(len(ids))}, ids), genes=saved(content))

    return read


def as_lists(matrix):
    return {name: list(cells) for name, cells in matrix.gene_annotations.items()}


@pytest.mark.parametrize("text", [ENSEMBL_GTF, ENSEMBL_GFF3])
@pytest.mark.parametrize(
    "as_saved", [str, lambda text: gzip.compress(text.encode()), lambda text: "\ufeff" + text.replace("\n", "\r\n")]
)
def test_genes_get_their_symbols_types_and_places(described, text, as_saved):
    matrix = described(as_saved(text), ["G2", "G1", "other"])
    assert as_lists(matrix) == {
        "symbol": ["D; e", "Abc", ""],
        "gene_type": ["", "lncRNA", ""],
        "chromosome": ["2", "Y", ""],
        "start": ["5", "10", ""],
        "end": ["9", "90", ""],
        "strand": ["+", "+", ""],
    }
    assert [warning.code for warning in matrix.warnings] == ["sheet_lacks_ids"]


@pytest.mark.parametrize("text", [ENSEMBL_GTF, ENSEMBL_GFF3])
def test_transcripts_are_joined_by_their_genes(described, text):
    genes = prepare_matrix(described(text, ["T1", "T3", "T2"]), PrepareOptions(collapse="gene_id"))
    assert list(genes.genes) == ["G1", "G2"] and as_lists(genes)["symbol"] == ["Abc", "D; e"]


@pytest.mark.parametrize("text", [REFSEQ_GTF, REFSEQ_GFF3])
@pytest.mark.parametrize("name", ["UTY", "7404", "NM_1", "NM_1.3"])
def test_refseq_is_found_by_any_of_its_names(described, text, name):
    assert as_lists(described(text, [name]))["chromosome"] == ["Y"]


def test_a_file_without_names_gives_a_warning(described):
    matrix = described(lines(("1", "exon", 1, 2, 'gene_id "G1"; transcript_id "T1";')), ["T1"])
    assert as_lists(matrix)["gene_id"] == ["G1"] and matrix.warnings[0].code == "no_gene_names"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ENSEMBL_GTF.replace("G", "H").replace("Abc", "g1"), "another organism"),
        (ENSEMBL_GTF + "Y\tsource\tex", "Line 7 is no feature"),
        ("##gff-version 3\n", "no features"),
        (lines(("1", "repeat", 1, 2, "Name=Alu")), "no genes"),
    ],
)
def test_what_cannot_serve_is_refused(described, text, words):
    with pytest.raises(PlaidcliError, match=words):
        described(text, ["G1", "G2"])


@pytest.mark.parametrize("name", ["ensembl_grch37.head.gtf.gz", "gencode-v19.gtf"])
def test_public_files(public, name):
    frame = pd.DataFrame({"a": 1.0, "b": 2.0}, ["ENST00000456328.2"])
    assert as_lists(read_matrix(frame, genes=public(f"formats/annotations/{name}")))["symbol"] == ["DDX11L1"]
