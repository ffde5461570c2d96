import numpy as np
import pytest

from plaidcli import load_result
from plaidcli.runtime import local_pool
from tests.engines.shaving.studies import planted_modules
from tests.files import table_bytes, write_matrix, write_sample_sheet

SURVIVAL = "--survival-time time --survival-event event"
QUICK = "--clusters 1 --permutations 2 --outcome-permutations 2"
EVENTS = np.array([1, 0, 1, 1, 0, 1, 1, 0, 1, 1, 0, 1])
SHEET = {
    "time": [5, 9, 2, 7, 12, 3, 3, 20, 8, 1, 6, 15],
    "event": EVENTS,
    "age": [61, 45, 70, 52, 66, 58, 49, 73, 55, 64, 47, 68],
    "class": list("aabbabababba"),
}


@pytest.fixture
def shave(plaidcli, tmp_path):
    """Runs the command on 12 samples. Keywords replace columns of the sheet."""
    matrix = write_matrix(tmp_path / "matrix.tsv", planted_modules(np.random.default_rng(0), 40, 12, [8], [3])[0])

    def run(options, status=0, **columns):
        sheet = write_sample_sheet(tmp_path / "sheet.tsv", **SHEET | columns)
        return plaidcli("shave", matrix, "--samples", sheet, "-o", tmp_path / "out", *options.split(), status=status)

    return run


def test_tables_start_with_the_documented_columns(shave, tmp_path):
    shave(f"{SURVIVAL} {QUICK}")
    result = load_result(tmp_path / "out")
    starts = {
        "clusters": ["cluster", "n_genes", "r2", "gap"],
        "cluster_genes": ["cluster", "gene", "row", "sign"],
        "module_genes": ["cluster", "gene", "row", "sign", "correlation"],
        "cluster_samples": ["cluster", "sample", "score"],
        "gap": ["cluster", "size", "r2", "r2_null", "gap", "p_train", "p_permuted"],
    }
    assert {name: list(result[name].columns[: len(start)]) for name, start in starts.items()} == starts
    assert result.report["parameters"]["supervision"] == [0.1]


def test_tables_are_the_same_bytes_on_workers(shave, tmp_path, monkeypatch):
    monkeypatch.setattr(local_pool, "_WORTH_STARTING", 0)
    options = f"{SURVIVAL} --covariates age --clusters 2 --supervision 0.1,1 --outcome-permutations 5 --stability 3"
    shave(f"{options} -j 1")
    alone = table_bytes(tmp_path / "out")
    shave(f"{options} -j 2")
    assert table_bytes(tmp_path / "out") == alone


def test_samples_without_an_outcome_or_a_covariate_are_left_out_and_named(shave, tmp_path):
    done = shave(f"{SURVIVAL} --covariates age {QUICK}", time=["NA", *SHEET["time"][1:]], age=[*SHEET["age"][:11], ""])
    assert "Left out 2 samples without a value in 'time' or 'age': 's0', 's11'." in done.stderr
    assert load_result(tmp_path / "out")["cluster_samples"]["column"].tolist() == list(range(2, 12))


@pytest.mark.parametrize(
    ("censored", "event"),
    [("0", "1"), ("1", "2"), ("0.0", "1.0"), ("FALSE", "TRUE"), ("alive", "Dead"), ("0:LIVING", "1:DECEASED")],
)
def test_event_codes_are_read_and_the_reading_is_said(shave, censored, event):
    done = shave(f"{SURVIVAL} {QUICK}", event=np.where(EVENTS, event, censored))
    assert f"'{event}' is read as the event (8 of 12 samples), and '{censored}' as censored" in done.stderr


def test_an_event_column_named_for_censoring_gets_a_warning(shave):
    assert "swap its values" in shave(f"--survival-time time --survival-event censored {QUICK}", censored=EVENTS).stderr


@pytest.mark.parametrize(
    ("options", "columns", "words"),
    [
        (SURVIVAL, {"event": [0, 1, 2] * 4}, "holds '0', '1', '2', which does not say"),
        (SURVIVAL, {"event": ["dead", "alive", "lost"] * 4}, "'alive', 'dead', 'lost'"),
        (SURVIVAL, {"event": [2] * 12}, "holds '2', which does not say"),
        (SURVIVAL, {"event": [0] * 12}, "no events"),
        (SURVIVAL, {"time": [-4, *range(11)]}, "negative times ('-4')"),
        (SURVIVAL, {"time": [">60", *range(11)]}, "not a number ('>60')"),
        (SURVIVAL, {"time": [3] * 12, "event": [1] * 12}, "nothing to explain"),
        (SURVIVAL, {"time": [1, 2, *[""] * 10]}, "at least 3 samples"),
        ("--classes clas", {}, "no sample column 'clas'"),
        ("--classes class", {"class": ["a"] * 12}, "2 classes or more"),
        ("--classes age", {}, "class of their own"),
        ("--outcome class", {}, "--classes"),
        ("--outcome age", {"age": [3] * 12}, "a column that varies"),
        ("--outcome time --covariates age,days", {"days": np.multiply(SHEET["age"], 365.25)}, "collinear: 'days'"),
        ("--classes class --covariates arm", {"arm": list("xxyyxyxyxyyx")}, "collinear with the outcome"),
        ("--outcome time --covariates age", {"age": ["old", *range(11)]}, "not a number ('old')"),
        ("--outcome time --covariates arm", {"arm": list("abcdefghijkl")}, "too many for 12 samples"),
        ("--outcome time --covariates arm", {"arm": ["x"] * 12}, "Leave this covariate out"),
        (f"{SURVIVAL} --strata age", {}, "such as low and high"),
        (f"{SURVIVAL} --strata arm", {"arm": ["x", ""] * 6}, "holds only 'x'"),
        (f"{SURVIVAL} --strata stage", {}, "--strata: there is no sample column 'stage'"),
        ("--clusters 12", {}, "--clusters 11 or fewer"),
        ("--clusters 11 --outcome time --covariates age", {}, "--clusters 10 or fewer"),
        ("--size 41", {}, "the 40 genes"),
        ("--categorical", {}, "--categorical"),
        ("--outcome time --stability 2 --clusters 1", {"time": [*range(5), *[""] * 7]}, "--stability"),
    ],
)
def test_data_that_cannot_be_shaved_gets_one_message(shave, options, columns, words):
    assert words in shave(options, status=1, **columns).stderr.partition("Error: ")[2]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--supervision 0.1", "--supervision has no effect"),
        ("--outcome-permutations 100", "--outcome-permutations has no effect"),
        ("--covariates age", "--covariates has no effect"),
        ("--size 5 --size-rule plateau", "--size-rule has no effect"),
        ("--survival-time time", "go together"),
        ("--classes class --outcome age", "--classes and --outcome each name an outcome"),
        ("--outcome age --covariates age", "'age' twice"),
        ("--outcome age --supervision 0.1,2", "--supervision cannot be 2"),
        ("--outcome age --supervision 0.1,0.1", "each once"),
        ("--outcome age --supervision much", "from 0 to 1"),
        ("--outcome age --outcome-permutations 0", "at least 1"),
        ("--permutations 0", "Add --size"),
        ("--permutations 0 --size 5 --gap-null paper", "--gap-null has no effect"),
        ("--classes class --strata age", "Add --survival-time"),
        (f"{SURVIVAL} --strata event", "names the outcome"),
        (f"{SURVIVAL} --strata class --covariates class", "Name it in one of them"),
        ("--fraction 1", "below 1"),
        ("--clusters 0", "at least 1"),
    ],
)
def test_impossible_and_idle_options_are_refused_by_name(shave, options, words):
    assert words in shave(options, status=2).stderr
