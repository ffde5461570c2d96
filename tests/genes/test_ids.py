"""Which ids are taken as human, and which genes they are."""

import subprocess
import sys

import numpy as np
import pytest

from plaidcli.genes import human
from plaidcli.genes.familiar import FAMILIAR
from plaidcli.genes.ids import GeneList
from plaidcli.genes.matching import match_genes
from tests.genes.studies import DIVISION, known_genes


def listing(ids, organism="auto", **annotations):
    texts = {name: np.array(cells, object) for name, cells in annotations.items()}
    return GeneList(np.array(list(map(str, ids)), object), texts, organism)


def symbols_of(genes):
    return list(human.facts("symbol", genes.identified.genes))


@pytest.mark.parametrize(
    ("name", "symbol"),
    [
        ("TP53", "TP53"),
        ("IL8", "CXCL8"),
        ("HLA.DRA", "HLA-DRA"),
        ("C1ORF21", "C1orf21"),
        ("MT-CO1", "MT-CO1"),
        ("TP53 (7157)", "TP53"),
        ("CDC2", ""),  # CDK1 and POLD1 have both been called so
        ("TP53 /// MYC", ""),
    ],
)
def test_symbols_as_studies_write_them(name, symbol):
    assert symbols_of(listing([name, *DIVISION]))[0] == symbol


def test_well_known_ids():
    assert symbols_of(listing(["ENSG00000141510.17", "ENSG00000012048_BRCA1"])) == ["TP53", "BRCA1"]
    assert symbols_of(listing([7157, 672], "human")) == ["TP53", "BRCA1"]
    assert symbols_of(listing(["M28826_at", "U50743_at"])) == ["CD1B", "FXYD2"]


@pytest.mark.parametrize(
    "ids",
    [
        range(1, 60),
        range(1, 3000),
        range(0, 60_000, 7),
        [f"G{number}" for number in range(200)],
        [f"P{number}" for number in range(1, 200)],
        [f"ENSMUSG{number:011}" for number in range(50)],
        [
            "TDH3",
            "ADH1",
            "PGK1",
            "RPL3",
            "CDC20",
            "CLB2",
            "HSP12",
            "GAL1",
            "SUC2",
            "TPI1",
            "FBA1",
            "ENO2",
            "ACT1",
            "URA3",
        ],
    ],
)
def test_other_ids_are_not_taken_as_human(ids):
    assert listing(ids).identified.kind == ""


def test_bare_numbers_are_entrez_ids_only_if_nearly_all_are_known():
    numbers = known_genes()["entrez"].sample(100, random_state=0)
    assert symbols_of(listing(numbers)) == list(numbers.index)
    assert listing(numbers, "none").symbols is None


def test_mouse_symbols_borrow_functions_and_keep_their_names():
    mouse = listing([name.capitalize() for name in DIVISION] + [f"Gm{number}" for number in range(100, 140)])
    assert mouse.identified.borrowed and symbols_of(mouse)[:2] == DIVISION[:2]
    assert mouse.names[0] == "Top2a"


def test_the_owner_s_symbols_win_and_the_ids_fill_their_gaps():
    ids = known_genes()["ensembl"][DIVISION]
    genes = listing(ids, gene_name=["MYC", "", *DIVISION[2:]])
    assert symbols_of(genes)[:2] == ["MYC", "MKI67"]
    assert list(genes.names[:2]) == ["MYC", ids.iloc[1]]


@pytest.mark.parametrize(("own", "theirs"), [("ensembl", "symbol"), ("entrez", "ensembl"), ("symbol", "entrez")])
def test_any_kind_of_id_finds_any_other(own, theirs):
    genes = known_genes().sample(300, random_state=1)
    matches = match_genes(listing(genes[own]), listing(genes[theirs][::-1]))
    assert matches.positions == [[299 - position] for position in range(300)]


def test_former_symbols_match_and_ambiguous_ones_are_counted():
    matches = match_genes(listing(["IL8", "CDC2", *DIVISION[:-1]]), listing(["CXCL8", *DIVISION]))
    assert matches.positions[:3] == [[0], [], [1]]
    assert "former symbols, for 1" in matches.sentences[0] and "1 name that several" in matches.sentences[1]
    assert not match_genes(listing(["IL8", *DIVISION], "none"), listing(["CXCL8", *DIVISION])).positions[0]


def test_two_ensembl_ids_of_one_locus_stay_two_genes():
    common, (first, second) = list(known_genes()["ensembl"][:20]), ("ENSG00000173867", "ENSG00000140543")
    assert len(set(human.genes_named([first, second]))) == 1
    assert match_genes(listing([first, *common]), listing([second, *common])).positions[:2] == [[], [1]]


def test_probes_of_any_organism_match_by_their_sheets_but_never_by_bare_numbers():
    first = listing(["a1", "a2", "a3"], symbol=["wg", "hh", ""], entrez=["1", "2", "3"])
    second = listing([3, 2, 1, 4], **{"Gene Symbol": ["hh", "", "wg", "hh"]})
    matches = match_genes(first, second)
    assert matches.positions == [[2], [0, 3], []] and matches.same[0] == matches.same[3] != matches.same[1]


def test_the_tables_are_small_and_have_every_familiar_process():
    assert sum(path.stat().st_size for path in human.FOLDER.iterdir()) < 4e6
    assert FAMILIAR.keys() <= set(human.processes(np.zeros(1, int)).names)


def test_the_tables_are_not_read_for_other_ids():
    program = (
        "import numpy, pandas, plaidcli; from plaidcli.genes import human;"
        "frame = pandas.DataFrame(numpy.random.default_rng(0).normal(size=(60, 8))).rename(index='FBgn{:07}'.format);"
        "plaidcli.shave_genes(frame); assert not human._table.cache_info().misses"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
