"""How an analysis is run, as opposed to what it computes."""

from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike

from plaidcli.arguments.descriptions import described
from plaidcli.arguments.public import public_options
from plaidcli.errors import Flag, OptionError, require_choice, require_count

BACKENDS = ("local", "dask")

#: Called with the name of a stage, its finished tasks and its total.
Progress = Callable[[str, int, int], None]


@public_options(goes_to="the argument `run` of an analysis", shared=True)
@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """The seed, the workers and the checkpoint of an analysis. Only `seed` changes a result."""

    seed: int = described(0, "The same input, options and seed give the same tables.")
    jobs: int | None = described(None, "How many worker processes to run.", unset="one for each usable CPU")
    backend: str = described("local", "Do the work on this machine, or on a Dask cluster.", choices=BACKENDS)
    scheduler: str | None = described(
        None, "The address of a Dask scheduler, or its scheduler file.", unset="a cluster on this machine"
    )
    checkpoint: str | PathLike[str] | None = described(None, "A file in which to record finished work.")
    resume: bool = described(False, "Go on from the work that a stopped run saved, or from its finished fit.")
    progress: Progress | None = described(None, "Called as progress(stage, done, total) while the work goes on.")

    def __post_init__(self) -> None:
        require_count("--seed", self.seed, 0)
        require_choice("--backend", self.backend, BACKENDS)
        if self.jobs is not None:
            require_count("--jobs", self.jobs, 1)
        if self.scheduler is not None and self.backend != "dask":
            raise OptionError(
                f"{Flag('--scheduler')} names a Dask scheduler. Add {Flag('--backend', 'dask')}, or leave it out."
            )
        if self.resume and self.checkpoint is None:
            raise OptionError("`resume=True` needs a file to resume from. Give it as `checkpoint`.")
