"""What a Python caller meets: help(), messages in Python's terms, and clear refusals of misplaced arguments."""

import contextvars
import dataclasses
import inspect
import pickle
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import plaidcli
from plaidcli import (
    PlaidcliError,
    PlaidOptions,
    PrepareOptions,
    ProbitOptions,
    Result,
    RunOptions,
    ShaveOptions,
    cluster_probit,
    fit_plaid,
    load_result,
    prepare_matrix,
    read_matrix,
    shave_genes,
)
from plaidcli.analysis.apply.options import ApplyOptions
from plaidcli.arguments.descriptions import options_in
from plaidcli.arguments.public import public
from plaidcli.arguments.vocabulary import PLACES
from plaidcli.errors import DataError, Flag
from plaidcli.formats.options import ReadOptions, Sheets

FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 6))).add_prefix("s").rename(index="g{}".format)
ONE_JOB = RunOptions(jobs=1)


def as_a_user(function, *positional, **named):
    """Call outside the suite's `flags_kept`."""
    return contextvars.Context().run(function, *positional, **named)


def refusal(call):
    with pytest.raises(PlaidcliError) as raised:
        as_a_user(call)
    return str(raised.value)


@pytest.mark.parametrize("options_class", PLACES, ids=lambda each: each.__name__)
def test_help_describes_every_option_without_flags(options_class):
    documented = read_matrix if options_class in (ReadOptions, Sheets) else options_class
    text = inspect.getdoc(documented)
    for option in options_in(options_class).values():
        assert option.text and f"\n{option.name}={option.default!r}\n    {option.text.split()[0]}" in text
    assert "--" not in text.replace("-------", "")


def test_every_keyword_of_read_matrix_is_a_described_option():
    described = options_in(ReadOptions) | options_in(Sheets)
    assert inspect.signature(read_matrix).parameters.keys() - {"source"} == described.keys()


def test_every_public_function_and_options_class_has_its_decorator():
    for name in plaidcli.__all__:
        found = getattr(plaidcli, name)
        assert not inspect.isfunction(found) or hasattr(found, "__wrapped__"), f"{name} lacks @public"
        assert not name.endswith("Options") or found in PLACES, f"{name} lacks @public_options"


def test_options_and_functions_are_still_plain_python():
    options = PlaidOptions(max_layers=3)
    assert pickle.loads(pickle.dumps((options, fit_plaid))) == (options, fit_plaid)
    assert dataclasses.replace(options, max_layers=None) == PlaidOptions()
    parameters = inspect.signature(PlaidOptions).parameters
    assert [(each.name, each.default) for each in parameters.values()] == list(vars(PlaidOptions()).items())


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: PlaidOptions(max_layers=0), "`max_layers` cannot be 0."),
        (lambda: PlaidOptions(time="day"), "both `subject` and `time`."),
        (lambda: RunOptions(scheduler="s.json"), "Add `backend='dask'`"),
        (lambda: read_matrix(FRAME, drop_columns=["--seed"]), "`drop_columns`: "),
        (lambda: read_matrix(FRAME, drop_columns=["--seed"]), "'--seed'"),
        (lambda: prepare_matrix(FRAME, PrepareOptions(transform="log2")), "`transform='log2'` cannot take the log"),
        (lambda: fit_plaid(FRAME, PlaidOptions(sample_groups="x"), ONE_JOB), "with `read_matrix(samples=...)`."),
        (lambda: shave_genes(FRAME, ShaveOptions(size=99), ONE_JOB), "`size=99` is more than"),
        (lambda: cluster_probit(FRAME.iloc[:, :2], run=ONE_JOB), "Use `uncentered=True`"),
        (lambda: load_result(".", prefix="a/b"), "`prefix` cannot be 'a/b'."),
    ],
)
def test_an_error_names_pythons_arguments(call, words):
    assert words in refusal(call)


def test_a_path_that_looks_like_flags_is_quoted_back_as_it_is(tmp_path):
    (path := tmp_path / "run --seed 3 --jobs 2.tsv").write_text(FRAME.to_csv(sep="\t"))
    message = refusal(lambda: prepare_matrix(read_matrix(path), PrepareOptions(transform="log2")))
    assert message.startswith(f"{path}: `transform='log2'`")


def test_saving_names_its_own_arguments(fitted, tmp_path):
    (tmp_path / "layers.tsv").write_text("someone else's")
    result = load_result(fitted)
    assert "another `folder` or a `prefix`" in refusal(lambda: result.save(tmp_path))
    assert "`table_format` cannot be 'xls'" in refusal(lambda: result.save(tmp_path, table_format="xls"))


def test_warnings_and_the_summary_name_pythons_arguments_and_come_once(caplog):
    counts = np.exp(3 + 2 * FRAME).round().rename(index={"g1": "g0"})
    matrix = as_a_user(prepare_matrix, counts, PrepareOptions(top_variable=20))
    assert any("`PrepareOptions(transform='counts')`" in warning for warning in matrix.warnings)
    result = as_a_user(fit_plaid, matrix, PlaidOptions(max_layers=1, permutations=0), ONE_JOB)
    assert result.warnings == caplog.messages and set(matrix.warnings) <= set(result.warnings)
    assert len({warning[:30] for warning in result.warnings}) == len(result.warnings)
    summary = " ".join(result.report["result"]["summary"])
    assert "`permutations=0`" in summary and "--" not in summary + " ".join(result.warnings)


def test_a_log_record_names_pythons_arguments(tmp_path, caplog):
    for seed in (1, 2):
        run = RunOptions(seed=seed, jobs=1, checkpoint=tmp_path / "work", resume=True)
        as_a_user(shave_genes, FRAME, ShaveOptions(clusters=1, permutations=2), run)
    assert "`RunOptions(seed=...)`" in caplog.text and "--" not in caplog.text


def test_the_command_line_keeps_its_flags(plaidcli, saved, tmp_path):
    counts = saved(np.exp(3 + 2 * FRAME).round().to_csv())
    run = "plaid", counts, "-o", tmp_path / "out", "-j", 1
    assert "--max-layers cannot be 0" in as_a_user(plaidcli, *run, "--max-layers", 0, status=2).stderr
    said = as_a_user(plaidcli, *run, "--max-layers", 1, "--permutations", 0).stderr
    assert "--transform counts" in said and "--permutations 0" in said and "Options(" not in said


def test_the_first_name_that_is_imported_knows_the_shared_options():
    script = "from plaidcli import ProbitOptions; ProbitOptions(top_variable=5)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "PrepareOptions(top_variable=...)" in done.stderr


@pytest.mark.parametrize(
    ("call", "pattern"),
    [
        (lambda: fit_plaid(FRAME, RunOptions()), "a PlaidOptions or None, and not a RunOptions.*`run`"),
        (lambda: fit_plaid(FRAME, ShaveOptions()), "a PlaidOptions.*goes to shave_genes"),
        (lambda: fit_plaid(FRAME, PrepareOptions()), "a PlaidOptions.*goes to prepare_matrix"),
        (lambda: shave_genes(FRAME, run=ShaveOptions()), "`run` of shave_genes must be a RunOptions"),
        (lambda: fit_plaid(FRAME, {"max_layers": 3}), r"not a dict. Write PlaidOptions\(\*\*"),
        (lambda: cluster_probit(FRAME, ProbitOptions), r"not the class ProbitOptions.*ProbitOptions\(\.\.\.\)"),
        (lambda: prepare_matrix(FRAME, "log2"), "a PrepareOptions or None, and not the str 'log2'"),
        (lambda: fit_plaid(PlaidOptions(), FRAME), "Give the data before the options"),
        (lambda: fit_plaid("counts.tsv"), "not a path.*read_matrix"),
        (lambda: fit_plaid(FRAME, max_layers=3), r"Give PlaidOptions\(max_layers=\.\.\.\)"),
        (lambda: fit_plaid(FRAME, seed=3), r"Give RunOptions\(seed=\.\.\.\) to the argument `run`"),
        (lambda: fit_plaid(FRAME, samples=FRAME), r"Give read_matrix\(samples=\.\.\.\)\."),
        (lambda: PlaidOptions(top_variable=3), r"PrepareOptions\(top_variable=\.\.\.\) to prepare_matrix"),
        (lambda: PlaidOptions(max_layer=3), r"Did you mean PlaidOptions\(max_layers="),
        (lambda: PlaidOptions(colour=3), r"no argument 'colour'. See help\(PlaidOptions\)"),
        (lambda: PlaidOptions(max_layers="3"), "`max_layers` of PlaidOptions must be an int or None, and not the str"),
        (lambda: PlaidOptions(max_layers=True), "an int or None, and not True"),
        (lambda: PlaidOptions(max_layers=2.5), "an int or None, and not the float 2.5"),
        (lambda: PlaidOptions(release="0.5"), "must be a float"),
        (lambda: PlaidOptions(unisign="false"), "must be True or False, and not the str 'false'"),
        (lambda: PlaidOptions(unisign=np.ones(2)), "must be True or False"),
        (lambda: PlaidOptions(sample_groups=FRAME["s0"]), "must be a str or None, and not a Series"),
        (lambda: PlaidOptions(background=None), "must be a str, and not None"),
        (lambda: ShaveOptions(classes="c", covariates=[1]), "must be a list of str"),
        (lambda: ShaveOptions(classes="c", supervision=True), "must be a float, a list of float or None"),
        (lambda: ProbitOptions(clusters=(True, 3)), "`clusters` of ProbitOptions must be"),
        (lambda: RunOptions(seed=None), "must be an int, and not None"),
        (lambda: RunOptions(progress=True), "must be a function"),
        (lambda: read_matrix(FRAME, transpose="no"), "`transpose` of read_matrix must be True or False"),
        (lambda: read_matrix(FRAME, missing=-999), "must be a list, and not the int -999"),
        (lambda: read_matrix(FRAME, samples={"s0": "a"}), "a Path, a DataFrame or None, and not a dict"),
        (lambda: load_result(None), "must be a str or a Path"),
    ],
)
def test_an_argument_in_the_wrong_place_or_of_the_wrong_type_is_refused(call, pattern):
    with pytest.raises(TypeError) as raised:
        as_a_user(call)
    assert isinstance(raised.value, PlaidcliError) and re.search(pattern, str(raised.value))


def test_too_many_positional_arguments_are_not_taken_for_keywords():
    with pytest.raises(TypeError, match="takes 1 positional argument"):
        read_matrix(FRAME, PrepareOptions())


def test_one_line_makes_a_new_function_public():
    @public
    def score(result: Result, data, options: ApplyOptions | None = None, *, match_all: bool = False):
        flags = Flag("--transform", "none"), Flag("--match-all"), Flag("--top-variable N"), Flag("--html")
        raise DataError("Add {}, {} or {}, but not {}.".format(*flags))

    result = Result({}, {})
    expected = "Add `transform='none'`, `match_all=True` or `PrepareOptions(top_variable=...)`, but not --html."
    assert refusal(lambda: score(result, FRAME)) == expected
    assert "load_result(folder)" in refusal(lambda: score("folder", FRAME))
    assert "must be an ApplyOptions" in refusal(lambda: score(result, FRAME, PrepareOptions()))


def test_what_serves_as_well_as_the_type_is_taken(tmp_path):
    taken = PlaidOptions(max_layers=np.int64(3), release=0, unisign=np.True_, df_adjust=1, effects=["mean"])
    assert taken == PlaidOptions(max_layers=3, release=0.0, unisign=True, df_adjust=True, effects=["mean"])
    assert PlaidOptions(stability=None, unisign=None) == PlaidOptions(stability=False) == PlaidOptions()
    assert PlaidOptions(permutations=False, backfit=False) == PlaidOptions(permutations=0, backfit=0)
    for names in (["age"], "age", pd.Index(["age"]), np.array(["age"]), {"age"}, iter(["age"])):
        assert ShaveOptions(classes="c", covariates=names).covariates == ("age",)
    assert ApplyOptions(adjust="lane").adjust == PrepareOptions(adjust="lane").adjust == ("lane",)
    assert ShaveOptions(classes="c", supervision=np.array([0.5, 1], np.float32)).supervision == (0.5, 1)
    assert ProbitOptions(clusters=[2, np.int32(4)], variance=[1, "0.5"]).clusters == [2, 4]
    assert RunOptions(checkpoint=tmp_path, progress=print).checkpoint == tmp_path
    matrix = read_matrix(FRAME.reset_index(), id_column="index", drop_columns="s0", missing=[-999], transpose=None)
    assert list(matrix.samples) == ["s1", "s2", "s3", "s4", "s5"]
