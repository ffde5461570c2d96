"""Flags become Python's arguments, and nothing else in a message changes."""

import shlex

import pytest
from hypothesis import given
from hypothesis import strategies as st

from plaidcli import PlaidOptions, ProbitOptions
from plaidcli.arguments.vocabulary import class_arguments, shared_arguments
from plaidcli.arguments.wording import in_python

VOCABULARY = shared_arguments() | class_arguments(ProbitOptions, own=True) | class_arguments(PlaidOptions, own=True)


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("--max-layers cannot be 0.", "`max_layers` cannot be 0."),
        ("It stopped at --max-layers 50: go on.", "It stopped at `max_layers=50`: go on."),
        ("Untested (--permutations 0), so", "Untested (`permutations=0`), so"),
        ("Use a --release below 0.3.", "Use a `release` below 0.3."),
        ("Try --clusters 1-12.", "Try `clusters='1-12'`."),
        ("Use --background gene+sample or not.", "Use `background='gene+sample'` or not."),
        ("--start needs --gene-groups.", "`start` needs `gene_groups`."),
        ("--unisign does not apply.", "`unisign=True` does not apply."),
        ("Add --subject and --time.", "Add `subject` and `time`."),
        ("--subject needs --time.", "`subject` needs `time`."),
        ("Add --survival-time os --survival-event 'is dead'.", "Add `survival_time='os', survival_event='is dead'`."),
        ("Keep fewer with --top-variable N.", "Keep fewer with `PrepareOptions(top_variable=...)`."),
        ("Use --max-missing 0.5.", "Use `PrepareOptions(max_missing=0.5)`."),
        ("Give --adjust lane, and go on.", "Give `PrepareOptions(adjust='lane')`, and go on."),
        ("--adjust 'a', 'b' is confounded.", "`PrepareOptions(adjust=['a', 'b'])` is confounded."),
        ("Use fewer --jobs, or less.", "Use fewer `RunOptions(jobs=...)`, or less."),
        ("--drop-columns: no such column.", "`read_matrix(drop_columns=...)`: no such column."),
        ("Add --drop-columns Chr,Start.1.", "Add `read_matrix(drop_columns='Chr,Start.1')`."),
        ("Add --missing=inf --missing=-inf", "Add `read_matrix(missing=['inf', '-inf'])`"),
        ("Add --transpose --transform log2.", "Add `read_matrix(transpose=True)` `PrepareOptions(transform='log2')`."),
        ("The genes' ids, a gene's row: see --seed.", "The genes' ids, a gene's row: see `RunOptions(seed=...)`."),
    ],
)
def test_a_flag_becomes_the_argument_with_its_value(message, expected):
    assert in_python(message, VOCABULARY) == expected
    assert in_python(expected, VOCABULARY) == expected


@pytest.mark.parametrize(
    "message",
    [
        "Make it smaller with `plaidcli convert --top-variable N`.",
        "Next: plaidcli plaid 'a. b' --transform counts -o result",
        "Cannot read /data/run--seed or runs/--seed or --seed.tsv or --seed/matrix.",
        "--no-such-flag and --seeds and -- and ---seed are none of ours.",
    ],
)
def test_commands_paths_and_unknown_flags_stay(message):
    assert in_python(message, VOCABULARY) == message


def test_a_known_path_stays_though_it_holds_a_flag_between_blanks():
    path = "runs with --seed 3/x.tsv"
    assert in_python(f"{path}: try --unisign.", VOCABULARY, [path]) == f"{path}: try `unisign=True`."


names = st.lists(st.sampled_from([" --seed ", "--time", "'", '"', "`", "\\", ". ", ", ", "a", "é", "\n"])).map("".join)


@given(names, names)
def test_quoted_names_stay_whatever_they_hold(first, second):
    message = f"Neither {first!r} nor {second!r} suits --time."
    assert in_python(message, VOCABULARY) == f"Neither {first!r} nor {second!r} suits `time`."


@pytest.mark.parametrize("name", ["lane", "run date", "it's", "a --seed", "a,b", "1", "é"])
def test_a_name_quoted_for_the_shell_comes_out_as_the_same_name_in_python(name):
    call = in_python(f"Add --adjust {shlex.quote(name)}.", VOCABULARY).removeprefix("Add `").removesuffix("`.")
    assert eval(call, {"PrepareOptions": dict}) == {"adjust": name}
