"""How an analysis is run, as opposed to what it computes."""

from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike

from plaidcli.errors import MOST_COUNT, OptionError, require_choice, require_count

BACKENDS = ("local", "dask")

#: Called with the name of a stage, its finished tasks and its total.
Progress = Callable[[str, int, int], None]


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """The seed, the workers and the checkpoint of an analysis. Only `seed` changes a result.

    `jobs` defaults to the CPUs that the process may use. Finished work is recorded in the file
    `checkpoint`, if one is named, and `resume` takes it up from there.
    """

    seed: int = 0
    jobs: int | None = None
    backend: str = "local"
    scheduler: str | None = None
    checkpoint: str | PathLike[str] | None = None
    resume: bool = False
    progress: Progress | None = None

    def __post_init__(self) -> None:
        require_count("--seed", self.seed, 0)
        require_choice("--backend", self.backend, BACKENDS)
        if self.jobs is not None:
            require_count("--jobs", self.jobs, 1, MOST_COUNT)
        if self.scheduler is not None and self.backend != "dask":
            raise OptionError("--scheduler names a Dask scheduler. Add --backend dask, or leave it out.")
        if self.resume and self.checkpoint is None:
            raise OptionError("resume=True needs a file to resume from. Give checkpoint=PATH.")
