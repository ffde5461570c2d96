import numpy as np
import pytest

from plaidcli.simulate.liang import EXAMPLES
from plaidcli.simulate.options import EXAMPLE_NAMES, KINDS
from tests.folders import read_table, snapshot

SHEETS = {
    "grouped": ["sample", "group"],
    "three-way": ["sample", "subject", "time", "group"],
    "shaving": ["sample", "class", "outcome", "time", "status"],
}


@pytest.mark.parametrize("kind", KINDS)
def test_files_follow_from_the_seed(plaidcli, tmp_path, kind):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        plaidcli("simulate", kind, "--seed", seed, "-o", tmp_path / name)
    assert snapshot(tmp_path / "a") == snapshot(tmp_path / "b")
    assert not read_table(tmp_path / "a", "matrix").equals(read_table(tmp_path / "c", "matrix"))
    has_sheet = (tmp_path / "a/samples.tsv").exists()
    assert (list(read_table(tmp_path / "a", "samples")) if has_sheet else None) == SHEETS.get(kind)


@pytest.mark.parametrize("kind", ["plaid", "grouped", "three-way"])
def test_without_noise_the_truth_leaves_only_an_additive_background(plaidcli, tmp_path, kind):
    plaidcli("simulate", kind, "--noise", 0, "--layers", 4, "-o", tmp_path)
    left = read_table(tmp_path, "matrix").set_index("gene")
    cells = read_table(tmp_path, "truth_genes").merge(read_table(tmp_path, "truth_samples"), on="layer")
    effects = cells.filter(["mu", "profile", "alpha", "beta"]).sum(axis=1)
    left = left.sub(effects.groupby([cells["gene"], cells["sample"]]).sum().unstack(), fill_value=0).to_numpy()
    assert np.abs(left - left[:, :1] - left[:1] + left[0, 0]).max() < 2e-3


@pytest.mark.parametrize(("overlap", "genes", "samples"), [(0, 0, 0), (0.5, 15, 5)])
def test_overlap_is_the_share_in_common(plaidcli, tmp_path, overlap, genes, samples):
    plaidcli("simulate", "plaid", "--layers", 2, "--overlap", overlap, "-o", tmp_path)
    assert read_table(tmp_path, "truth_genes")["gene"].duplicated().sum() == genes
    assert read_table(tmp_path, "truth_samples")["sample"].duplicated().sum() == samples


def test_outcomes_follow_the_last_module(plaidcli, tmp_path):
    plaidcli("simulate", "shaving", "--samples", 200, "-o", tmp_path)
    values, sheet = read_table(tmp_path, "matrix").set_index("gene"), read_table(tmp_path, "samples")
    for cluster, genes in read_table(tmp_path, "truth_genes").groupby("cluster"):
        mean_gene = genes["sign"].to_numpy() @ values.loc[genes["gene"]].to_numpy()
        outcomes = sheet["outcome"], sheet["class"] == "B", -np.log(sheet["time"])
        assert [np.corrcoef(mean_gene, outcome)[0, 1] > 0.5 for outcome in outcomes] == [cluster == 3] * 3


def test_every_example_of_liang_is_offered():
    assert tuple(EXAMPLES) == EXAMPLE_NAMES


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("liang --genes 500", "does not apply"),
        ("plaid --example chang", "does not apply"),
        ("plaid --overlap 1", "--overlap"),
        ("plaid --noise nan", "--noise"),
        ("plaid --seed -1", "--seed"),
        ("plaid --genes 20 --layers 30", "too few"),
        ("grouped --groups 30", "at least 60 samples"),
    ],
)
def test_impossible_designs_are_refused(plaidcli, tmp_path, arguments, words):
    assert words in plaidcli("simulate", *arguments.split(), "-o", tmp_path / "out", status=2).stderr
    assert not (tmp_path / "out").exists()


def test_a_users_matrix_is_never_overwritten(plaidcli, tmp_path):
    (tmp_path / "matrix.tsv").write_text("years of work")
    assert "matrix.tsv" in plaidcli("simulate", "plaid", "-o", tmp_path, status=1).stderr
    assert snapshot(tmp_path) == {"matrix.tsv": b"years of work"}


def test_a_new_simulation_replaces_the_old_one_and_leaves_a_result_alone(plaidcli, fitted):
    layers = (fitted / "layers.tsv").read_bytes()
    plaidcli("simulate", "liang", "-o", fitted)
    assert not (fitted / "truth_samples.tsv").exists()
    assert (fitted / "layers.tsv").read_bytes() == layers
