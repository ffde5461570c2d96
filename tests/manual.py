"""Runs the examples of the manual. `make reference` runs this module to remake their output and the pictures.

An `output` block holds what the `sh` block before it prints last. Its fence may pick an excerpt: "```output A ... B"
begins at the first line that starts with A, and ends before the next that starts with B.
"""

import io
import re
import shlex
import subprocess
import tempfile
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

import pytest
from PIL import Image

from plaidcli.cli.main import cli
from tests.evidence import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
#: For each page, the figures that its examples lead to, and their names in docs/images.
PICTURES = {
    "docs/tutorial.md": {
        "results/first/figures/activities.png": "pasilla_activities.png",
        "results/adjusted/figures/program_01.png": "pasilla_program.png",
    },
    "README.md": {"demo/figures/program_01.png": "golub_program.png"},
    "docs/probit.md": {"results/shapes/figures/profiles.png": "probit_profiles.png"},
}
PICTURE_WIDTH = 1080
#: Messages are wrapped as on a terminal, without colours or a status line. Workers would only cost their start.
VARIABLES = {"COLUMNS": "100", "TERM": "dumb", "SLURM_CPUS_PER_TASK": "1"}

BLOCK = re.compile(r"^```(?P<kind>sh|python|output)(?P<excerpt>[^\n]*)\n(?P<body>.*?)^```", re.MULTILINE | re.DOTALL)


class Terminal(io.TextIOWrapper):
    """Passes for a terminal, and keeps the text and bytes that it gets."""

    def __init__(self):
        super().__init__(io.BytesIO(), encoding="utf-8", write_through=True)

    def isatty(self):
        return True

    def getvalue(self):
        return self.buffer.getvalue().decode()


def with_fresh_output(text, folder):
    """Run a page's examples in the empty `folder`, and give its text with what they printed in the output blocks."""
    (folder / "sample_data").symlink_to(ROOT / "sample_data")
    printed = ""

    def visit(block):
        nonlocal printed
        if block["kind"] == "output":
            return f"```output{block['excerpt']}\n{_excerpt(printed, block['excerpt'])}\n```"
        if block["kind"] == "python":
            exec(block["body"], {})
        else:
            for command in block["body"].replace("\\\n", "").splitlines():
                printed = _run(command)
        return block[0]

    with chdir(folder), pytest.MonkeyPatch.context() as patch:
        for name, value in VARIABLES.items():
            patch.setenv(name, value)
        return BLOCK.sub(visit, text)


def _run(command):
    """Give what a command prints. plaidcli runs in this process, which saves a second of imports each time."""
    program, *arguments = shlex.split(command, comments=True)
    if program == "make":  # sets up or tests the project itself, as `.ci/run` does
        return ""
    if program != "plaidcli":
        return subprocess.run(["bash", "-c", command], check=True, stdout=subprocess.PIPE, text=True).stdout
    with redirect_stdout(screen := Terminal()), redirect_stderr(screen):
        status = cli.main(arguments, prog_name=program, standalone_mode=False)
    assert not status, f"{command}\n{screen.getvalue()}"
    return screen.getvalue()


def _excerpt(printed, bounds):
    start, _, end = (re.escape(bound.strip()) for bound in bounds.partition("..."))
    found = re.search(rf"^{start}.*?(?=^{end})" if end else rf"^{start}.*", printed, re.MULTILINE | re.DOTALL)
    assert found, f"No lines '{bounds.strip()}' in:\n{printed}"
    return found[0].rstrip()


def _save_picture(figure, name):
    """Save a small copy of a figure, and first draw its result if the example did not."""
    if not figure.exists():
        _run(f"plaidcli report {shlex.quote(str(figure.parents[1]))}")
    picture = Image.open(figure).convert("RGB")
    picture.thumbnail((PICTURE_WIDTH, picture.height), Image.Resampling.LANCZOS)
    picture.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1).save(ROOT / "docs/images" / name, optimize=True)


def remake(page):
    """Rewrite a page's output blocks and its pictures."""
    with tempfile.TemporaryDirectory() as folder:
        page.write_text(with_fresh_output(page.read_text(), Path(folder)))
        for figure, name in PICTURES.get(page.relative_to(ROOT).as_posix(), {}).items():
            _save_picture(Path(folder, figure), name)


if __name__ == "__main__":
    for page in PAGES:
        if "```output" in page.read_text():
            remake(page)
