"""Labels name planted programs, and say nothing of random ones."""

import numpy as np
import pytest
from scipy.stats import hypergeom

from plaidcli.genes.labels import Universe, labels_of
from tests.genes.studies import AMPLICON, COLLAGENS, DIVISION, MALE, human_study, known_genes
from tests.genes.test_ids import listing

NAMES = [*human_study().index, "XIST"]
UNIVERSE = Universe(listing(NAMES))


def labelled(*lists, universe=UNIVERSE, names=NAMES):
    """Label lists of names. A leading minus marks a gene that is down."""
    terms = {
        number: universe.terms(
            np.array([names.index(name.lstrip("-")) for name in genes]),
            np.array([-1.0 if name[0] == "-" else 1.0 for name in genes]),
        )
        for number, genes in enumerate(lists)
    }
    return labels_of(terms, {number: genes[0] for number, genes in enumerate(lists)})


def down(genes):
    return [f"-{name}" for name in genes]


@pytest.mark.parametrize(
    ("genes", "label"),
    [
        (DIVISION, "cell division"),
        (down(DIVISION), "low cell division"),
        (COLLAGENS, "extracellular matrix"),
        (AMPLICON, "chromosome 17q12"),
        ([*MALE[:2], "-XIST"], "Y chromosome"),
        (["XIST", *down(MALE)], "low Y chromosome"),
    ],
)
def test_known_lists_get_their_plain_words_and_their_direction(genes, label):
    assert labelled(genes)[0].text == label


def test_the_evidence_is_the_hypergeometric_test():
    term = labelled([*MALE, NAMES[200]])[0].terms[0]
    assert (term.overlap, term.n_genes, term.genes) == (5, 6, ", ".join(MALE))
    assert term.log_p == pytest.approx(hypergeom.logsf(4, len(NAMES), term.set_size, 6))


def test_no_two_lists_get_one_label():
    labels = labelled(DIVISION[:10], DIVISION, DIVISION[:10])
    assert [label.text for label in labels.values()] == [
        "cell division, with TOP2A",
        "cell division",
        "cell division 2",
    ]


def test_random_lists_seldom_get_one():
    rng = np.random.default_rng(0)
    lists = [list(rng.choice(NAMES, size, replace=False)) for size in (4, 10, 30, 150) * 25]
    assert len(labelled(*lists)) <= 2


def test_the_probes_of_one_gene_are_no_evidence():
    symbols = ["TOP2A"] * 12 + list(known_genes().index[:400])
    probes = [f"p{number}" for number in range(len(symbols))]
    assert not labelled(probes[:12], universe=Universe(listing(probes, symbol=symbols)), names=probes)


def test_any_organism_has_kinds_and_the_places_of_its_own_annotation():
    names = [f"RpL{number}" for number in range(3, 13)] + [f"CG{number}" for number in range(300)]
    chromosomes = ["2L"] * 10 + ["4"] * 10 + ["3R"] * 290
    universe = Universe(listing(names, chromosome=chromosomes))
    labels = labelled(names[:8], names[10:18], universe=universe, names=names)
    assert [label.text for label in labels.values()] == ["ribosomal proteins", "chromosome 4"]


def test_a_mouse_does_not_borrow_human_places():
    names = [name.capitalize() for name in NAMES]
    lists = [[name.capitalize() for name in genes] for genes in (DIVISION, AMPLICON)]
    labels = labelled(*lists, universe=Universe(listing(names)), names=names)
    assert {number: label.text for number, label in labels.items()} == {0: "cell division"}
