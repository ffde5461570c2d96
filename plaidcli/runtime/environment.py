"""Environment variables for libraries that read them when they load, and for worker processes."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

#: Workers are the only parallelism, so threads inside BLAS or OpenMP would only oversubscribe.
ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
#: The safe path keeps a ``random.py`` in the working folder from being taken for Python's own.
WORKER_VARIABLES = {**ONE_THREAD, "PYTHONSAFEPATH": "1"}


@contextmanager
def variables_set(variables: Mapping[str, str]) -> Iterator[None]:
    """Set environment variables for the block, and restore them afterwards."""
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            del os.environ[name]
        os.environ.update(before)
