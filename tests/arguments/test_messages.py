"""An option in a message is worded for whoever reads it, and nothing else in the message changes."""

import contextvars
import copy
import json
import pickle
import shlex

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from plaidcli import PlaidOptions, ProbitOptions
from plaidcli.arguments.caller import logger_for, worded
from plaidcli.arguments.public import public
from plaidcli.arguments.vocabulary import class_arguments, for_python, shared_arguments
from plaidcli.errors import DataError, Doubt, Flag, for_terminal
from plaidcli.results.serialise import plain

VOCABULARY = shared_arguments() | class_arguments(ProbitOptions, own=True) | class_arguments(PlaidOptions, own=True)


@pytest.mark.parametrize(
    ("flags", "terminal", "python"),
    [
        ([Flag("--max-layers")], "--max-layers", "`max_layers`"),
        ([Flag("--max-layers", np.int64(50))], "--max-layers 50", "`max_layers=50`"),
        ([Flag("--clusters", "1-12")], "--clusters 1-12", "`clusters='1-12'`"),
        ([Flag("--background", "gene+sample")], "--background gene+sample", "`background='gene+sample'`"),
        ([Flag("--unisign")], "--unisign", "`unisign=True`"),
        ([Flag("--top-variable N")], "--top-variable N", "`PrepareOptions(top_variable=...)`"),
        ([Flag("--max-missing", 0.5)], "--max-missing 0.5", "`PrepareOptions(max_missing=0.5)`"),
        ([Flag("--adjust 'a', 'b'", "a", "b")], "--adjust 'a', 'b'", "`PrepareOptions(adjust=['a', 'b'])`"),
        ([Flag("--jobs")], "--jobs", "`RunOptions(jobs=...)`"),
        (
            [Flag("--drop-columns", "Chr", "GC %")],
            "--drop-columns 'Chr,GC %'",
            "`read_matrix(drop_columns=['Chr', 'GC %'])`",
        ),
        ([Flag("--html")], "--html", "--html"),
        (
            [Flag("--survival-time", "os"), Flag("--survival-event", "is dead")],
            "--survival-time os --survival-event 'is dead'",
            "`survival_time='os', survival_event='is dead'`",
        ),
        (
            [Flag("--missing", "inf"), Flag("--missing", "-inf")],
            "--missing inf --missing=-inf",
            "`read_matrix(missing=['inf', '-inf'])`",
        ),
        (
            [Flag("--transpose"), Flag("--transform", "log2")],
            "--transpose --transform log2",
            "`read_matrix(transpose=True)` `PrepareOptions(transform='log2')`",
        ),
    ],
)
def test_an_option_is_a_flag_or_an_argument(flags, terminal, python):
    message = f"Add {' '.join(map(str, flags))}."
    assert for_terminal(message) == f"Add {terminal}."
    assert for_python(message, VOCABULARY) == f"Add {python}."


PIECES = [" --seed 3 ", "--time", "'", '"', "`", "\\", ". ", "{}", "{0}", "%s", "%", "[", "]", "é", "\n", "\ufdd0"]
names = st.lists(st.sampled_from(PIECES)).map("".join)


@given(names)
def test_users_text_stays_text_with_or_without_quotes(name):
    message = f"{name}: {name!r} does not suit {Flag('--time')}. {name}"
    assert for_python(message, VOCABULARY) == f"{name}: {name!r} does not suit `time`. {name}"
    assert str(DataError(message)) == f"{name}: {name!r} does not suit --time. {name}"


@given(names.map("x{}".format))
def test_a_value_is_the_same_to_the_shell_and_to_python(name):
    message = str(Flag("--adjust", name))
    assert shlex.split(for_terminal(message)) == ["--adjust", name]
    assert eval(for_python(message, VOCABULARY)[1:-1], {"PrepareOptions": dict}) == {"adjust": name}


def test_an_error_keeps_its_code_and_remedy_through_pickle_and_is_worded_afterwards():
    @public
    def fail():
        sent = DataError(f"It is wide. Add {Flag('--header-line', 2)}.", code="wide")
        raise pickle.loads(pickle.dumps(sent)).about("{a} 5%.tsv")

    with pytest.raises(DataError) as raised:
        contextvars.Context().run(fail)
    for error in (raised.value, pickle.loads(pickle.dumps(raised.value))):
        assert error.args == (str(error),) == ("{a} 5%.tsv: It is wide. Add `read_matrix(header_line=2)`.",)
        assert (error.code, error.remedy) == ("wide", (Flag("--header-line", 2),))


def test_an_error_of_plain_text_is_as_any_other_exception():
    assert (str(DataError("text")), DataError("text").args, str(DataError())) == ("text", ("text",), "")
    assert (DataError("text").code, DataError("text").remedy) == ("bad_data", ())


def test_a_doubt_is_a_string_that_keeps_its_code_and_its_options():
    turn = Flag("--transpose")
    doubt = worded(Doubt("turned", f"Add {turn}, or {Flag('--id-column')}.", [turn]).about("a.tsv"))
    for twin in (doubt, pickle.loads(pickle.dumps(doubt)), copy.deepcopy(doubt)):
        assert json.dumps(twin) == '"a.tsv: Add --transpose, or --id-column."'
        assert (twin.code, twin.remedy, twin.advised) == ("turned", (turn, Flag("--id-column")), (turn,))


def test_no_mark_is_stored_in_a_report():
    assert plain({"skipped": [f"taken out by {Flag('--adjust')}"]}) == {"skipped": ["taken out by --adjust"]}


def test_a_logger_that_is_made_during_a_call_words_its_records(caplog):
    @public
    def log():
        logger_for("plaidcli.made_late").warning("%s: raise %s.", "100%", Flag("--jobs"))

    contextvars.Context().run(log)
    assert caplog.messages == ["100%: raise `RunOptions(jobs=...)`."]
