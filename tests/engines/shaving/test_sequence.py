import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from plaidcli.engines.shaving.eigen import leading_eigenvector
from plaidcli.engines.shaving.gap import r2_curve
from plaidcli.engines.shaving.sequence import shave, shaving_sizes, signed_means
from tests.engines.shaving.direct import centred, same_sequence, svd_sequence, variances


def test_sizes_pass_through_the_papers_clusters():
    assert {234, 23, 8, 2} <= set(shaving_sizes(3624, 0.1))


@given(st.integers(2, 3000), st.floats(0.01, 0.99), st.data())
def test_sizes_fall_from_all_genes_to_one_through_the_size_asked_for(n_genes, fraction, data):
    through = data.draw(st.integers(1, n_genes))
    sizes = shaving_sizes(n_genes, fraction, through)
    assert (sizes[0], sizes[-1]) == (n_genes, 1)
    assert through in sizes
    assert (np.diff(sizes) < 0).all()


@pytest.mark.parametrize("shape", [(400, 12), (500, 130), (140, 400), (130, 130), (9, 2), (2, 9)])
def test_the_sequence_in_noise_is_that_of_one_svd_per_step(shape):
    block, sizes = centred(np.random.default_rng(1).standard_normal(shape)), shaving_sizes(shape[0], 0.1)
    assert same_sequence(shave(block.copy(), sizes), svd_sequence(block, sizes))


def test_genes_of_very_unequal_variance_lose_no_precision():
    rng = np.random.default_rng(2)
    block, sizes = (
        centred(rng.standard_normal((400, 120)) * np.exp(rng.normal(0, 3, (400, 1)))),
        shaving_sizes(400, 0.1),
    )
    assert same_sequence(shave(block.copy(), sizes), svd_sequence(block, sizes))


def test_means_and_r2_follow_equations_2_to_5():
    block = centred(np.random.default_rng(3).standard_normal((200, 15)))
    sequence = shave(block.copy(), shaving_sizes(200, 0.2))
    for cluster, mean, r2 in zip(sequence, signed_means(block, sequence), r2_curve(block, sequence), strict=True):
        signed = block[cluster.genes] * cluster.signs[:, None]
        _, between, total = variances(signed)
        assert mean == pytest.approx(signed.mean(axis=0))
        assert r2 == pytest.approx(100 * between / total)


def test_identical_genes_are_shaved_one_at_a_time():
    sizes = shaving_sizes(150, 0.1)
    sequence = shave(np.tile(np.arange(-60.0, 61), (150, 1)), sizes)
    assert [len(set(cluster.genes)) for cluster in sequence] == sizes


def test_a_guess_that_is_the_second_eigenvector_does_not_trap_the_solver():
    gram, second = np.diag(np.linspace(1, 2, 150)), np.eye(150)[-2]
    assert abs(leading_eigenvector(gram, second)[-1]) == pytest.approx(1)


@pytest.mark.parametrize("order", [1, 20, 150])
@pytest.mark.parametrize("scale", [0, 1])
def test_equal_eigenvalues_still_give_a_unit_vector(order, scale):
    assert np.linalg.norm(leading_eigenvector(scale * np.eye(order), None)) == pytest.approx(1)
