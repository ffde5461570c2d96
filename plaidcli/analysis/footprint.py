"""The memory that an analysis needs, and the number of jobs that leaves room for."""

from dataclasses import dataclass
from typing import NamedTuple

from plaidcli.errors import Flag, counted
from plaidcli.matrix import ExpressionMatrix, count_missing
from plaidcli.runtime.address_space import resident_bytes
from plaidcli.runtime.options import RunOptions
from plaidcli.runtime.resources import (
    FEWER_GENES,
    allotted_memory,
    permitted_cpus,
    require_allotted_memory,
    require_memory,
    usable_cpus,
)

#: Python with numpy, pandas and pyarrow, and then what SciPy and small arrays add during an analysis.
_LOADED_BYTES, _LATER_BYTES = 130e6, 90e6
#: A worker loads neither pandas nor pyarrow.
_WORKER_BYTES = 130e6
#: For each gene and each sample: its id, and its rows in tables, as Python objects and as text.
_GENE_BYTES, _SAMPLE_BYTES = 400, 3000


@dataclass(frozen=True)
class Footprint:
    """A method's peak memory on one matrix, in bytes.

    Python, its libraries, the matrix itself, and the copies that imputing and leaving out silent genes make are added
    to these figures for every method.
    """

    #: In the process that was started, if it runs the tasks itself.
    main: float
    #: In each worker, beside the data that all workers share.
    worker: float
    #: What would make the analysis smaller.
    remedy: str = FEWER_GENES
    #: Whether the method leaves out silent genes by copying the others.
    copies_informative_genes: bool = True


class Admission(NamedTuple):
    """The jobs that an analysis runs on. None stands for all the workers of a Dask scheduler."""

    jobs: int | None
    warnings: tuple[str, ...] = ()


def admit(matrix: ExpressionMatrix, footprint: Footprint, options: RunOptions) -> Admission:
    """Refuse an analysis that will not fit in memory, and settle its number of jobs.

    The default is as many as there are CPUs and memory for. A cluster has its own limits.
    """
    work = f"The analysis of {len(matrix.genes):,} genes x {len(matrix.samples):,} samples"
    alone = _peak_alone(matrix, footprint)
    require_memory(alone, work, footprint.remedy)
    if options.scheduler is not None:
        return Admission(options.jobs)
    with_shared_copy, each = alone + matrix.values.nbytes, _WORKER_BYTES + footprint.worker
    if options.jobs is None:
        return Admission(max(1, min(usable_cpus(), int((allotted_memory() - with_shared_copy) // each))))
    jobs = min(options.jobs, permitted_cpus())
    if jobs > 1:
        remedy = f"Use fewer {Flag('--jobs')} or {Flag('--top-variable N')}"
        require_allotted_memory(with_shared_copy + jobs * each, f"{work} on {jobs} jobs", remedy)
    return Admission(jobs, _jobs_warnings(options.jobs, jobs))


def _peak_alone(matrix: ExpressionMatrix, footprint: Footprint) -> float:
    """Estimate the peak of a run on one job, with whatever else this process holds already."""
    size = matrix.values.nbytes
    held = max(resident_bytes(), _LOADED_BYTES + size)
    imputed = size if count_missing(matrix.values) else 0
    is_copied = footprint.copies_informative_genes and matrix.silent.any()
    informative = size * (1 - float(matrix.silent.mean())) if is_copied else 0
    tables = _GENE_BYTES * len(matrix.genes) + _SAMPLE_BYTES * len(matrix.samples)
    return held + _LATER_BYTES + tables + imputed + informative + footprint.main


def _jobs_warnings(asked: int, jobs: int) -> tuple[str, ...]:
    warnings = []
    if jobs < asked:
        warnings.append(
            f"{Flag('--jobs', asked)} is lowered to {jobs}: this process may use only {counted(jobs, 'CPU')}."
        )
    if (allocated := usable_cpus()) < jobs:
        warnings.append(
            f"The run uses {jobs} jobs, but the batch scheduler's variables give it {counted(allocated, 'CPU')}, so it "
            f"may slow other work on this node. Use {Flag('--jobs', allocated)}, or ask the scheduler for more CPUs."
        )
    return tuple(warnings)
