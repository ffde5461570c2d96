"""Memory: the estimates, and limits on address space.

An analysis is admitted or refused by an estimate of its peak memory. Each of the first rows sets that estimate against
the peak resident size of the whole command on one job, from a Parquet file to TSV tables. The matrices hold twelve
planted profiles in noise. Permutations and clusters are few, because more of them take longer but no more memory.
With two jobs, the peak is the highest sum over all processes of their shares of resident memory (PSS), read every
20 ms.

The last rows run commands under `ulimit -v`, from 0.3 to 3 GB. A run ends well if it succeeds, or if it stops with
status 1 and one message that says that memory is short.
"""

import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from plaidcli.runtime.resources import usable_cpus
from tests.engines.probit.series import planted_profiles
from tests.evidence import Figure, cost_of
from tests.files import write_matrix, write_parquet, write_sample_sheet

_MOST_ABOVE = 1.6
_LIMITS_IN_GB = (0.3, 0.45, 0.55, 0.6, 0.65, 0.7, 0.8, 0.9, 1.1, 1.4, 1.5, 1.6, 2, 3)
_SWEEP_SECONDS = 300
#: The command line, which first writes to a file the last estimate that the analysis is admitted by.
_NOTING_ESTIMATE = """
import pathlib, sys
from plaidcli.analysis import footprint
from plaidcli.cli.main import main
note = lambda needed, *words: pathlib.Path(sys.argv[1]).write_text(str(needed))
footprint.require_memory = footprint.require_allotted_memory = note
main(sys.argv[2:])
"""
_QUICK = {
    "plaid": "--max-layers 2 --permutations 2",
    "shave": "--clusters 2 --permutations 2",
    "probit": "--clusters 12",
}
_SURVIVAL = "--survival-time time --survival-event event --covariates batch --outcome-permutations 2"
#: The method, the shape, what is odd about the values, and further options.
_CASES = [
    ("plaid", (20_000, 600), "", ""),
    ("plaid", (20_000, 600), "gaps", "--adjust batch --stability 2"),
    ("plaid", (20_000, 600), "", "--algorithm turner"),
    ("plaid", (20_000, 600), "", "--algorithm lazzeroni-owen"),
    ("plaid", (20_000, 600), "", "--jobs 2"),
    ("plaid", (200_000, 20), "", ""),
    ("plaid", (500, 10_000), "", ""),
    ("shave", (20_000, 600), "", ""),
    ("shave", (20_000, 600), "gaps", "--adjust batch --stability 2"),
    ("shave", (20_000, 600), "", _SURVIVAL),
    ("shave", (10_000, 300), "calls", "--categorical"),
    ("shave", (200_000, 20), "", ""),
    ("shave", (500, 10_000), "", _SURVIVAL),
    ("shave", (2_500, 2_000), "", ""),
    ("shave", (20_000, 600), "", "--jobs 2"),
    ("probit", (20_000, 600), "", ""),
    ("probit", (20_000, 300), "gaps", "--adjust batch --method kmeans"),
    ("probit", (20_000, 50), "", ""),
    ("probit", (100_000, 6), "", ""),
    ("probit", (300, 6_000), "", ""),
    ("probit", (8_000, 40), "", "--method hierarchical"),
    ("probit", (20_000, 300), "", "--clusters 11-12 --jobs 2"),
]
_ODDITIES = {"": "", "gaps": ", with missing values and constant genes", "calls": ", genotypes"}


def measure():
    with tempfile.TemporaryDirectory() as folder:
        for case in _CASES:
            if "--jobs" not in case[-1] or usable_cpus() > 1:
                yield _estimate_against_peak(Path(folder), *case)
        yield from _sweeps(Path(folder))


def _values(shape, oddity):
    values, rng = planted_profiles(*shape), np.random.default_rng(1)
    if oddity == "gaps":
        values[rng.random(shape) < 0.02] = np.nan
        values[:10] = 1
    return np.digitize(values, [-0.5, 0.5]) if oddity == "calls" else values


def _sheet(folder, n_samples):
    """Write batches and survival, which the first sample lacks."""
    rng = np.random.default_rng(2)
    times = np.r_[np.nan, rng.exponential(size=n_samples - 1)]
    batches, events = rng.choice(list("abc"), n_samples), rng.integers(2, size=n_samples)
    return write_sample_sheet(folder / "sheet.tsv", batch=batches, time=times, event=events)


def _estimate_against_peak(folder, method, shape, oddity, options):
    matrix, noted = write_parquet(folder / "matrix.parquet", _values(shape, oddity)), folder / "estimate"
    arguments = [method, matrix, "--samples", _sheet(folder, shape[1]), "-o", folder / method, "-q", "--jobs", 1]
    command = [sys.executable, "-c", _NOTING_ESTIMATE, noted, *arguments, *_QUICK[method].split(), *options.split()]
    peak = _peak_with_workers(command) if "--jobs" in options else cost_of(*command)[1]
    estimate = float(noted.read_text())
    given = ", survival" if options == _SURVIVAL else f", `{options}`" if options else ""
    return Figure(
        f"`{method}`, {shape[0]:,} x {shape[1]:,}{_ODDITIES[oddity]}{given}",
        f"estimate {estimate / peak:.2f} times the peak ({estimate / 1e6:,.0f} MB, {peak / 1e6:,.0f} MB)",
        f"1 to {_MOST_ABOVE}",
        1 <= estimate / peak <= _MOST_ABOVE,
    )


def _peak_with_workers(command):
    peak = 0
    with psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL) as run:
        while run.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_full_info().pss for each in [run, *run.children(recursive=True)]))
            time.sleep(0.02)
    if run.returncode:
        raise subprocess.CalledProcessError(run.returncode, command)
    return peak


def _sweeps(folder):
    text = write_matrix(folder / "small.tsv", planted_profiles(2_000, 40))
    parquet = write_parquet(folder / "large.parquet", planted_profiles(10_000, 200))
    runs = {
        "`plaid --html`, 2,000 x 40, TSV": ["plaid", text, *_QUICK["plaid"].split(), "--html", "--jobs", 1],
        "`shave --jobs 2`, 10,000 x 200, Parquet": ["shave", parquet, *_QUICK["shave"].split(), "--jobs", 2],
        "`probit`, 10,000 x 200, Parquet": ["probit", parquet, *_QUICK["probit"].split(), "--jobs", 1],
    }
    for name, arguments in runs.items():
        endings = {limit: _ending([*arguments, "-o", folder / "limited", "-q"], limit) for limit in _LIMITS_IN_GB}
        yield _sweep_figure(name, endings)


def _sweep_figure(name, endings):
    least = min((limit for limit, ending in endings.items() if ending == "success"), default=np.inf)
    bad = [limit for limit, ending in endings.items() if ending != ("success" if limit >= least else "refusal")]
    measured = f"succeeds from {least} GB on, and is refused below"
    if bad:
        measured = "; ".join(f"{limit} GB: {endings[limit]}" for limit in bad)
    return Figure(f"{name}, under {len(endings)} limits", measured, "every run ends well", not bad and least < np.inf)


def _ending(arguments, gigabytes):
    """Run a command under a limit, and say how it ended."""

    def set_limit():
        resource.setrlimit(resource.RLIMIT_AS, (int(gigabytes * 1e9),) * 2)

    command = [sys.executable, "-m", "plaidcli", *map(str, arguments)]
    try:
        done = subprocess.run(command, preexec_fn=set_limit, capture_output=True, text=True, timeout=_SWEEP_SECONDS)
    except subprocess.TimeoutExpired:
        return "a hang"
    if "Traceback" in done.stderr:
        return "a traceback"
    errors = [line for line in done.stderr.splitlines() if line.startswith("Error: ")]
    if done.returncode == 1 and len(errors) == 1 and "memory" in errors[0]:
        return "refusal"
    return f"status {done.returncode}" if done.returncode else "success"
