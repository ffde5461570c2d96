import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.stats import f_oneway
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import survdiff
from statsmodels.regression.linear_model import OLS

from plaidcli import PrepareOptions, ShaveOptions, prepare_matrix, read_matrix, shave_genes
from plaidcli.engines.shaving.outcome import LinearOutcome
from plaidcli.engines.shaving.sequence import shaving_sizes
from tests.engines.shaving.direct import centred, cox_score_parts, same_cluster, svd_sequence
from tests.engines.shaving.studies import members, planted_modules, shaved, summary, survival_times

SURVIVAL = {"survival_time": "time", "survival_event": "event"}
UNTESTED = {"clusters": 1, "permutations": 0, "outcome_permutations": 1}
OUTCOMES = [SURVIVAL, {"classes": "class"}, {"outcome": "dose"}]


@pytest.fixture(scope="module")
def study():
    """The outcomes follow the second module, which is much the weaker."""
    rng = np.random.default_rng(0)
    values, modules = planted_modules(rng, 200, 60, [30, 15], [3, 1.5])
    pattern = modules[1][2]
    time, event = survival_times(rng, 1.5 * pattern)
    sheet = {"time": time, "event": event, "dose": rng.normal(pattern, 0.5), "class": np.where(pattern > 0, "b", "a")}
    return values, sheet | {"age": rng.normal(60, 10, 60), "site": np.tile(["x", "y", "z"], 20)}, modules[1]


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_supervision_finds_the_module_behind_the_outcome_and_points_it_the_same_way(study, outcome):
    values, sheet, (genes, signs, _) = study
    result = shaved(values, sheet, **outcome, clusters=1, supervision=0.5, outcome_permutations=39, stability=5)
    found, found_signs = members(result)
    assert set(found) <= set(genes)
    assert len(found) >= 10
    assert (found_signs == signs[found - genes[0]]).all()
    assert result["clusters"]["stability"].item() > 0.7
    assert "Cluster 1 is associated with" in summary(result)


@pytest.mark.parametrize("alpha", [0.1, 0.6])
def test_partial_supervision_shaves_the_modified_variance_matrix(study, alpha):
    values, sheet, _ = study
    score, information = cox_score_parts(values, sheet["time"], sheet["event"])
    root = np.linalg.cholesky((1 - alpha) * np.eye(60) + alpha * np.outer(score, score))
    sizes = shaving_sizes(200, 0.1, 50)
    direct = svd_sequence(centred(values) / np.sqrt(information)[:, None] @ root, sizes)[sizes.index(50)]
    assert same_cluster(*members(shaved(values, sheet, **SURVIVAL, **UNTESTED, supervision=alpha, size=50)), *direct)


def test_full_supervision_ranks_genes_by_the_cox_score_test_with_tied_times(study):
    values, sheet, _ = study
    score, information = cox_score_parts(values, sheet["time"], sheet["event"])
    result = shaved(values, sheet, **SURVIVAL, **UNTESTED, supervision=1, size=80)
    assert members(result)[0].tolist() == np.argsort(-((values @ score) ** 2) / information)[:80].tolist()
    assert result["cluster_genes"]["outcome_rank"].tolist() == list(range(1, 81))


def test_full_supervision_with_covariates_ranks_genes_by_their_t_tests(study):
    values, sheet, _ = study
    known = np.column_stack([sheet["age"], pd.get_dummies(sheet["site"]).to_numpy(float)])
    tests = [OLS(sheet["dose"], np.column_stack([gene, known])).fit().pvalues[0] for gene in values]
    result = shaved(values, sheet, outcome="dose", covariates=["age", "site"], **UNTESTED, supervision=1, size=40)
    mean_gene = OLS(sheet["dose"], np.column_stack([result["cluster_samples"]["score"], known])).fit()
    assert members(result)[0].tolist() == np.argsort(tests)[:40].tolist()
    assert result["clusters"]["p_train"].item() == pytest.approx(mean_gene.pvalues[0], rel=1e-6, abs=0)


def test_no_supervision_gives_the_unsupervised_clusters_and_tests_them(study):
    values, sheet, _ = study
    tested = shaved(values, sheet, classes="site", supervision=0, clusters=1, outcome_permutations=199)
    exact = f_oneway(*tested["cluster_samples"]["score"].groupby(sheet["site"]).agg(list)).pvalue
    assert same_cluster(*members(tested), *members(shaved(values, clusters=1)))
    assert tested["clusters"]["p_train"].item() == pytest.approx(exact)
    assert tested["clusters"]["p_permuted"].item() == pytest.approx(exact, abs=0.1)


def test_for_classes_j_sums_the_squared_differences_between_class_averages():
    gene, codes = centred(np.random.default_rng(1).standard_normal((1, 12)))[0], np.repeat([0, 1, 2], [3, 4, 5])
    outcome = LinearOutcome(np.array([codes == 1, codes == 2], float), np.empty((0, 12)), codes)
    pairs = itertools.combinations([gene[codes == code] for code in range(3)], 2)
    assert np.sum((outcome.scores @ gene) ** 2) == pytest.approx(
        sum(len(a) * len(b) * (a.mean() - b.mean()) ** 2 for a, b in pairs)
    )


def test_in_noise_the_training_p_value_is_tiny_and_the_summary_is_not_fooled(study):
    noise = np.random.default_rng(2).standard_normal((300, 60))
    result = shaved(noise, study[1], **SURVIVAL, clusters=1, supervision=1, size=30, outcome_permutations=39)
    assert result["clusters"]["p_train"].item() < 1e-6
    assert result["clusters"]["p_outcome"].item() > 0.05
    assert "no stronger than shaving finds for a permuted outcome" in summary(result)


def test_with_three_samples_a_class_no_p_value_can_be_small():
    values = np.random.default_rng(3).standard_normal((50, 6)) + np.repeat([0, 9], 3)
    result = shaved(values, {"class": "aaabbb"}, classes="class", clusters=1, outcome_permutations=200)
    assert result["gap"]["p_permuted"].min() > 0.05  # 2 of the 20 splits are the real one


def test_a_covariate_that_carries_the_signal_leaves_nothing_significant(study):
    values, sheet, (*_, pattern) = study
    options = {"outcome": "dose", "covariates": "known", "clusters": 1, "outcome_permutations": 39}
    assert shaved(values, sheet | {"known": pattern}, **options)["clusters"]["p_outcome"].item() > 0.05


def test_a_list_of_weights_trades_coherence_for_association(study):
    values, sheet, _ = study
    options = {**SURVIVAL, "clusters": 1, "permutations": 0, "size": 30, "outcome_permutations": 19}
    table = shaved(values, sheet, **options, supervision=[0.1, 1, 0])["supervision"].set_index("supervision")
    alone = shaved(values, sheet, **options, supervision=1)
    correlations = abs(np.corrcoef(values[members(alone)[0]]))[np.triu_indices(30, 1)]
    shared = ["r2", "v_between", "p_train", "p_permuted"]
    assert table.index.tolist() == [0, 0.1, 1]
    assert table.loc[1, shared].tolist() == pytest.approx(alone["clusters"].loc[0, shared].tolist())
    assert table.loc[1, "correlation"] == pytest.approx(correlations.mean())
    assert table.loc[0, "correlation"] > table.loc[1, "correlation"]
    assert table.loc[0, "p_train"] > table.loc[1, "p_train"]


def test_the_survival_tables_describe_the_median_split(study):
    values, sheet, _ = study
    result = shaved(values, sheet, **SURVIVAL, **UNTESTED, covariates="age", size=15)
    samples, cox = result["cluster_samples"], result["cox"].query("model == 'group'")
    high = (samples["group"] == "high").to_numpy()
    fit = PHReg(sheet["time"], np.column_stack([high, sheet["age"]]), sheet["event"]).fit()
    assert (high == (samples["score"] > samples["score"].median())).all()
    assert result["log_rank"]["chi2"].item() == pytest.approx(survdiff(sheet["time"], sheet["event"], high)[0])
    assert result["kaplan_meier"].query("group == 'high'")["events"].sum() == sheet["event"][high].sum()
    assert cox["term"].tolist() == ["group", "age"]
    assert cox[["lower", "upper"]].to_numpy() == pytest.approx(np.exp(fit.conf_int()), rel=1e-5)


def test_a_gene_that_varies_only_among_samples_never_at_risk_is_ignored(study):
    values, sheet, _ = study
    early = {"time": [0.5, *sheet["time"][1:]], "event": [False, *sheet["event"][1:]]}
    result = shaved(np.vstack([np.eye(1, 60), values]), early, **SURVIVAL, clusters=1, size=200, outcome_permutations=2)
    assert 0 not in members(result)[0]
    assert not result["gap"].isna().any(axis=None)


def test_the_lymphoma_patients_split_as_in_figure_12(public):
    folder = public("data/lymphoma-alizadeh")
    matrix = read_matrix(folder / "matrix.tsv", samples=folder / "samples.tsv")
    options = ShaveOptions(survival_time="time_months", survival_event="status", size=234, **UNTESTED)
    result = shave_genes(prepare_matrix(matrix, PrepareOptions(impute="svd")), options)
    patients = result["cluster_samples"].merge(result["analysed_samples"]).query("shaving_fig12_group != ''")
    assert ((patients["score"] > patients["score"].median()) == (patients["shaving_fig12_group"] == "1")).sum() >= 32
