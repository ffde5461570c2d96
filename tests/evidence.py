"""Runs the topics of `make bench` or `make validate`, and writes their figures into the manual.

A topic is a module of tests.benchmarks or tests.validation with a `measure()` that yields `Figure`s. Its docstring
is the method: the first line heads its section of the page, and the rest stands above its table.
"""

import argparse
import importlib
import inspect
import json
import logging
import os
import pkgutil
import re
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PAGES = {"benchmarks": ROOT / "docs/benchmarks.md", "validation": ROOT / "docs/validation.md"}
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


@dataclass(frozen=True)
class Figure:
    what: str
    measured: str
    reference: str = ""  # a target, a peer or the paper's value
    met: bool | None = None  # None where there is no target


def public_data(name):
    """A file or folder under $PLAIDCLI_DATA, such as "data/yeast/matrix.tsv", or None."""
    root = os.environ.get("PLAIDCLI_DATA")
    return Path(root, name) if root and Path(root, name).exists() else None


def seconds(work, repeats=3):
    """The best of `repeats` wall-clock times."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def cost_of(*command):
    """Seconds and peak resident bytes of a command. A small launcher starts it: a child inherits its parent's peak."""
    launcher = (
        "import json, resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(json.dumps([time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss]))"
    )
    done = subprocess.run([sys.executable, "-c", launcher, *map(str, command)], check=True, stdout=subprocess.PIPE)
    elapsed, peak = json.loads(done.stdout)
    return elapsed, peak * (1 if sys.platform == "darwin" else 1024)


def cost_of_plaidcli(*arguments):
    return cost_of(sys.executable, "-m", "plaidcli", *arguments)


@contextmanager
def one_core():
    """Child processes inherit the affinity. Without it, as on macOS, one job still has one thread."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def peer_environment(name, *requirements):
    """The bin folder of a virtual environment of its own for another tool, installed on first use."""
    folder = ROOT / ".peers" / name
    stamp = folder / "installed"
    if not stamp.exists() or stamp.read_text() != repr(requirements):
        subprocess.run([sys.executable, "-m", "venv", "--clear", folder], check=True)
        subprocess.run([folder / "bin/pip", "install", "--quiet", *requirements], check=True)
        stamp.write_text(repr(requirements))
    return folder / "bin"


def release(commit):
    """The command of a released commit, taken from the history and installed in an environment of its own.

    It runs isolated, or a PYTHONPATH would give it today's source.
    """
    archive = ROOT / ".peers" / f"{commit}.tar.gz"
    if not archive.exists():
        archive.parent.mkdir(exist_ok=True)
        subprocess.run(["git", "archive", "--prefix=plaidcli/", "--output", archive, commit], cwd=ROOT, check=True)
    return peer_environment(commit, str(archive)) / "python", "-I", "-m", "plaidcli"


def _section(module, figures):
    title, _, method = inspect.getdoc(module).partition("\n")
    verdicts = {True: "met", False: "**missed**", None: ""}
    rows = [
        f"| {f.what} | {f.measured} | {f.reference} | {verdicts[None if f.met is None else bool(f.met)]} |"
        for f in figures
    ]
    table = ["| what | measured | reference | target |", "|---|---|---|---|", *rows]
    return "\n\n".join([f"## {title.rstrip('.')}", method.strip(), "\n".join(table)])


def _write(page, topic, section):
    text, block = page.read_text(), f"<!-- {topic} -->\n{section}\n<!-- /{topic} -->"
    updated, found = re.subn(f"<!-- {topic} -->.*<!-- /{topic} -->", lambda _: block, text, flags=re.DOTALL)
    page.write_text(updated if found else f"{text}\n{block}\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=PAGES)
    parser.add_argument("topics", nargs="*", help="default: all")
    arguments = parser.parse_args()
    os.environ.update(ONE_THREAD)
    logging.getLogger("plaidcli").setLevel(logging.ERROR)  # odd data is fitted on purpose
    found = [module.name for module in pkgutil.iter_modules([str(ROOT / "tests" / arguments.kind)])]
    for topic in arguments.topics or [name for name in found if not name.startswith("_")]:
        module, figures = importlib.import_module(f"tests.{arguments.kind}.{topic}"), []
        for figure in module.measure():
            verdict = "MISS" if figure.met is not None and not figure.met else "    "
            print(f"{verdict} {topic}: {figure.what}: {figure.measured}", end="")
            print(f" [{figure.reference}]" if figure.reference else "", flush=True)
            figures.append(figure)
        _write(PAGES[arguments.kind], topic, _section(module, figures))


if __name__ == "__main__":
    main()
