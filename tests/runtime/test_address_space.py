import os
import resource
import subprocess
import sys

import psutil
import pytest

from plaidcli.errors import RunError
from plaidcli.runtime import address_space
from plaidcli.runtime.address_space import ran_out_of_address_space, spare_address_space
from plaidcli.runtime.resources import allotted_memory, require_memory, usable_memory

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")


@pytest.fixture
def limit(monkeypatch):
    """Call this to make the process believe in a `ulimit -v` of so many bytes."""

    def believe(size):
        limits = {resource.RLIMIT_AS: int(size)}
        monkeypatch.setattr(resource, "getrlimit", lambda kind: (limits.get(kind, resource.RLIM_INFINITY),) * 2)

    return believe


def test_address_space_that_is_mapped_and_unused_is_not_usable(limit):
    before, held = allotted_memory(), psutil.Process().memory_info()
    limit(held.vms + 500e6)
    assert held.rss + 300e6 < usable_memory() < held.rss + 500e6
    assert allotted_memory() == before
    require_memory(held.rss + 300e6, "This")
    with pytest.raises(RunError, match="`ulimit -v` allows"):
        require_memory(held.rss + 500e6, "This")


def test_allocators_are_changed_only_under_a_limit_and_never_against_the_user(limit, monkeypatch):
    monkeypatch.setattr(os, "environ", {"MALLOC_ARENA_MAX": "4"})
    monkeypatch.setattr(address_space, "_use_one_arena", pytest.fail)
    limit(resource.RLIM_INFINITY)
    spare_address_space()
    assert os.environ == {"MALLOC_ARENA_MAX": "4"}
    limit(1e12)
    spare_address_space()
    assert os.environ == {"MALLOC_ARENA_MAX": "4", "ARROW_DEFAULT_MEMORY_POOL": "system"}


def test_a_library_that_cannot_be_mapped_is_lack_of_memory(limit):
    limit(1e12)
    assert ran_out_of_address_space(ImportError("libscipy_openblas.so: failed to map segment from shared object"))
    assert not ran_out_of_address_space(ImportError("No module named 'scipy'"))


def test_a_limit_too_low_for_the_libraries_is_one_message(matrix):
    command = ["sh", "-c", 'ulimit -v 200000; exec "$@"', "sh", sys.executable, "-m", "plaidcli", "inspect", matrix]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.startswith("Error: plaidcli needs at least")
    assert done.stderr.count("\n") == 1
