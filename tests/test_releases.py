"""A program that was written against a release still runs, and gets all that it got then."""

import contextvars
import json
from contextlib import chdir
from functools import cache

import pytest

from tests.releases import FROZEN, PROGRAMS, RELEASES, outcome, write_inputs

EXPECTED = {release: json.loads((FROZEN / f"{release}.json").read_text()) for release in RELEASES}
CASES = [(release, program) for release in RELEASES for program in PROGRAMS[release]]


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    """Gives today's outcome of a program. One that several releases share runs once, and outside `flags_kept`."""
    folder = tmp_path_factory.mktemp("programs")
    with chdir(folder):
        write_inputs()

    @cache
    def run(program):
        with chdir(folder):
            return contextvars.Context().run(outcome, program)

    return run


def losses(then, now, place=""):
    """Yield what was there then and is not now. There may be more keys, and more items in "includes" and "starts"."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            yield from losses(value, now[key], f"{place}/{key}") if key in now else [f"{place}/{key} is gone"]
    elif place.endswith("/includes"):
        yield from (f"{place} lacks {item}" for item in then if item not in now)
    elif then != (now[: len(then)] if place.endswith("/starts") else now):
        yield f"{place} was {then}, and is {now}"


@pytest.mark.parametrize(("release", "program"), CASES, ids=[f"{release} {program}" for release, program in CASES])
def test_a_program_of_a_release_still_works(today, release, program):
    assert list(losses(EXPECTED[release][program], today(program))) == []


def test_additions_pass_and_losses_do_not():
    then = {"status": [0], "table": {"starts": ["a", "b"], "includes": ["x"]}}
    assert not list(
        losses(then, {"status": [0], "new": 1, "table": {"starts": ["a", "b", "c"], "includes": ["y", "x"]}})
    )
    assert len(list(losses(then, {"status": [1], "table": {"starts": ["a", "c", "b"], "includes": ["y"]}}))) == 3
    assert list(losses(then, {"status": [0]})) == ["/table is gone"]
