import numpy as np
import pytest

from plaidcli import load_result
from plaidcli.engines.shaving.sequence import shaving_sizes
from tests.engines.shaving.direct import centred, same_cluster, svd_sequence
from tests.engines.shaving.studies import members, shaved
from tests.files import write_matrix


@pytest.fixture(scope="module")
def calls():
    """Genotypes 0, 1 and 2. The first 21 markers are linked, and so are the next 11."""
    rng = np.random.default_rng(0)
    calls = rng.integers(3, size=(150, 80)).astype(float)
    for block in (calls[:21], calls[21:32]):
        np.copyto(block, rng.integers(3, size=80), where=rng.random(block.shape) < 0.93)
    return calls


def test_shaving_uses_the_sum_of_the_levels_covariance_matrices(calls):
    eigenvalues, vectors = np.linalg.eigh(sum(np.cov(calls == level) for level in range(3)))
    sizes = shaving_sizes(150, 0.1, 60)
    direct = svd_sequence(vectors * np.sqrt(eigenvalues.clip(0)), sizes)[sizes.index(60)]
    assert same_cluster(*members(shaved(calls, categorical=True, clusters=1, size=60, permutations=0)), *direct)


def test_the_levels_have_no_order(calls):
    options = {"categorical": True, "clusters": 1}
    renamed = np.array([7, 2, 5.0])[calls.astype(int)]
    assert same_cluster(*members(shaved(calls, **options)), *members(shaved(renamed, **options)))


def test_scores_are_the_reported_contrast_of_the_levels(calls):
    result = shaved(calls, categorical=True, clusters=1, size=21, permutations=0)
    genes, signs = members(result)
    recoded = result["cluster_levels"]["weight"].to_numpy()[calls[genes].astype(int)]
    assert result["cluster_samples"]["score"].to_numpy() == pytest.approx(signs @ centred(recoded) / 21)


def test_an_outcome_steers_towards_the_smaller_block(calls):
    options = {"categorical": True, "clusters": 1, "supervision": 0.5, "outcome_permutations": 19, "stability": 3}
    result = shaved(calls, {"ill": calls[25] == 1}, classes="ill", **options)
    assert set(members(result)[0]) <= set(range(21, 32))
    assert result["clusters"]["p_outcome"].item() == 0.05


def test_linked_markers_are_found_in_a_file_of_text_with_missing_calls(calls, plaidcli, tmp_path):
    texts = np.array(["AA", "AB", "BB"])[calls.astype(int)]
    texts[np.random.default_rng(1).random(texts.shape) < 0.03] = ""
    matrix = write_matrix(tmp_path / "calls.tsv", texts)
    plaidcli("shave", matrix, "--categorical", "--clusters", 2, "--size-rule", "plateau", "-o", tmp_path / "out")
    result = load_result(tmp_path / "out")
    assert result["cluster_levels"]["level"].tolist() == ["AA", "AB", "BB"] * 2
    assert len(set(members(result, 1)[0]) ^ set(range(21))) <= 2
    assert len(set(members(result, 2)[0]) ^ set(range(21, 32))) <= 2
