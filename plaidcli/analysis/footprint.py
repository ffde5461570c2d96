"""The memory that an analysis needs, and the number of jobs that leaves room for."""

import logging
from dataclasses import dataclass

from plaidcli.errors import counted
from plaidcli.matrix import ExpressionMatrix
from plaidcli.runtime.options import RunOptions
from plaidcli.runtime.resources import require_memory, usable_cpus, usable_memory

logger = logging.getLogger(__name__)

_PROCESS_BYTES = 200e6


@dataclass(frozen=True)
class Footprint:
    """A method's peak memory, in multiples of the float64 matrix."""

    main: float
    worker: float


def affordable_jobs(matrix: ExpressionMatrix, footprint: Footprint, options: RunOptions) -> int | None:
    """The jobs asked for, or by default as many as there are CPUs and memory for. A cluster has its own limits."""
    size = matrix.values.nbytes
    alone, each = _PROCESS_BYTES + footprint.main * size, _PROCESS_BYTES + footprint.worker * size
    if matrix.adjustment is not None:  # a shuffle is adjusted again, which takes three copies in single precision
        alone, each = alone + 1.5 * size, each + 1.5 * size
    if matrix.silent.any():  # the informative genes are copied out
        alone += size * (1 - float(matrix.silent.mean()))
    work = f"The analysis of {len(matrix.genes):,} genes x {len(matrix.samples):,} samples"
    require_memory(alone, work)
    if options.scheduler is not None:
        return options.jobs
    if options.jobs is None:
        return max(1, min(usable_cpus(), int((usable_memory() - alone) // each)))
    jobs = min(options.jobs, usable_cpus())
    if jobs < options.jobs:
        logger.info("Using %s, which is all that this process may use.", counted(jobs, "CPU"))
    if jobs > 1:
        require_memory(alone + jobs * each, f"{work} on {jobs} jobs", "Use fewer --jobs or --top-variable N")
    return jobs
