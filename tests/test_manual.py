"""The manual's examples run and print what it shows, its options exist, and its links lead somewhere."""

import re
import shutil
import subprocess

import pytest

from plaidcli import load_result
from plaidcli.cli.main import COMMANDS, cli
from tests.evidence import ROOT
from tests.manual import BLOCK, PAGES, with_fresh_output

#: Another CPU may move a gene across a threshold, or change the one digit of a q-value.
TOLERANCE = 0.2
NUMBER = re.compile(r"(?<![\w.])-?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?(?!\w)")
#: Of Snakemake, and of the program as a whole.
OTHER_FLAGS = {"--retries", "--help", "--version"}


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def words_and_numbers(text):
    output = " ".join(block["body"] for block in BLOCK.finditer(text) if block["kind"] == "output")
    return NUMBER.sub("#", output).split(), [float(number.replace(",", "")) for number in NUMBER.findall(output)]


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=name_of)
def test_the_examples_run_and_print_what_is_shown(page, tmp_path):
    shown_words, shown_numbers = words_and_numbers(page.read_text())
    words, numbers = words_and_numbers(with_fresh_output(page.read_text(), tmp_path))
    assert words == shown_words, "Run `make reference`, and read the text around the output."
    assert numbers == pytest.approx(shown_numbers, rel=TOLERANCE), "Run `make reference`."


def test_every_option_that_is_named_exists():
    options = [option for name in COMMANDS for option in cli.get_command(None, name).params]
    flags = {flag for option in options for flag in (*option.opts, *option.secondary_opts)} | OTHER_FLAGS
    for page in PAGES:
        usages = re.findall(r"`--[^`]*`|^plaidcli (?:.*\\\n)*.*", page.read_text(), re.MULTILINE)
        assert set(re.findall(r"--[a-z][a-z-]*", " ".join(usages))) <= flags, name_of(page)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", [*PAGES, ROOT / "sample_data/README.md"], ids=name_of)
def test_links_lead_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_pages_that_the_source_names_exist():
    for source in (ROOT / "plaidcli").rglob("*.py"):
        for page in re.findall(r"docs/[\w/-]+\.md", source.read_text()):
            assert (ROOT / page).exists(), source


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_the_lines_for_r_read_members_and_keep_ids(fitted):
    lines = re.search(r"```r\n(.*?)```", (ROOT / "docs/results.md").read_text(), re.DOTALL)[1]
    lines += 'x <- read_result("program_samples.tsv")\n'
    check = "cat(sum(x$member, na.rm = TRUE), class(x$activity), class(x$sample))\n"
    done = subprocess.run(["Rscript", "-"], input=lines + check, cwd=fitted, capture_output=True, text=True, check=True)
    assert done.stdout == f"{load_result(fitted)['program_samples']['member'].sum()} numeric character"
