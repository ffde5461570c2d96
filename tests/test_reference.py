"""The reference says what the product does: docs/options.md for the options, docs/tables.md for what is written."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from plaidcli.results import names
from tests import reference
from tests.analysis.consensus.cases import LISTS, atlas
from tests.cells import simulated_cells
from tests.evidence import ROOT
from tests.folders import read_report, write_gene_sets

TABLES_PAGE = (ROOT / "docs/tables.md").read_text()
#: The annotations of the test's own sheets, which follow a table's columns.
GENE_ANNOTATION, ANNOTATED_SAMPLES = "family", "analysed_samples"
#: Drawing is slow, and a checkpoint is gone when its run ends, so the runs here leave none of these.
NOT_LEFT_HERE = {names.PAGE, f"{names.FIGURES}/", names.TREEVIEW, ".plaidcli-checkpoint"}


def test_the_page_of_options_is_up_to_date():
    assert reference.PAGE.read_text() == reference.options_page(), "Run `make reference`."


def section(title):
    return TABLES_PAGE.partition(f"\n## {title}\n")[2].partition("\n## ")[0]


def first_cells(text):
    return set(re.findall(r"^\| `([^`]+)` \|.*\S.* \|$", text, re.MULTILINE))


def listed_tables():
    """Give the columns by command and table. A table that is not its section's alone says who writes it."""
    listed = {}
    for title in re.findall(r"^## (.*)", TABLES_PAGE, re.MULTILINE):
        for part in section(title).split("\n### ")[1:]:
            name, introduction = part.split("\n\n")[:2]
            says_who = introduction.startswith("Of ")
            writers = re.findall(r"`(\w+)`", introduction.partition(":")[0]) if says_who else [title]
            listed[frozenset(writers), name] = first_cells(part)
    return listed


def write_everything(plaidcli, folder):
    """Run each command with the options that add tables or columns. Give the command and the folder of each run."""
    runs = []

    def run(command, *arguments):
        runs.append((command, out := folder / f"{len(runs)}"))
        plaidcli(command, *arguments, "-o", out, "-q")
        return out

    courses = run("simulate", "three-way", "--genes", 60, "--subjects", 9, "--times", 3, "--layers", 1, "--signal", 6)
    modules = run("simulate", "shaving", "--genes", 40, "--samples", 24, "--clusters", 1, "--weakest", 0.8)
    run("simulate", "grouped", "--genes", 20, "--samples", 8, "--layers", 1)
    genes = pd.read_csv(courses / "matrix.tsv", sep="\t")["gene"]
    genes.to_frame().assign(**{GENE_ANNOTATION: genes.index // 10}).to_csv(folder / "genes.csv", index=False)
    sheet = pd.read_csv(courses / "samples.tsv", sep="\t")
    sheet.assign(months=1 + sheet.index // 3, died=1).to_csv(folder / "samples.csv", index=False)
    calls = pd.read_csv(modules / "matrix.tsv", sep="\t", index_col=0).map(lambda value: "AB" if value > 8 else "AA")
    calls.to_csv(folder / "calls.csv")

    analysis = "-j", 1, "--gene-sets", write_gene_sets(folder / "sets.gmt", {"set": list(genes[:20])})
    patients = modules / "matrix.tsv", "--samples", modules / "samples.tsv"
    survival = "--survival-time", "time", "--survival-event", "status"
    one_cluster = "--clusters", 1, "--permutations", 2
    run(
        *("plaid", courses / "matrix.tsv", "--samples", folder / "samples.csv", "--genes", folder / "genes.csv"),
        *("--subject", "subject", "--time", "time", "--sample-groups", "group", "--gene-groups", GENE_ANNOTATION),
        *("--survival-time", "months", "--survival-event", "died"),
        *("--max-layers", 1, "--permutations", 1, "--stability", 2, *analysis),
    )
    simulated_cells(np.random.default_rng(0), 110, 80)[0].to_csv(folder / "cells.csv")
    run("plaid", folder / "cells.csv", "--transform", "cells", "--max-cells", 100, "--permutations", 1, "-j", 1)
    shaved = run(
        *("shave", *patients, *survival, "--strata", "class", "--supervision", "0.1,1"),
        *(*one_cluster, "--outcome-permutations", 2, "--stability", 2, *analysis),
    )
    run("shave", folder / "calls.csv", "--categorical", *one_cluster, "-j", 1)
    run("probit", modules / "matrix.tsv", "--method", "som", "--clusters", 2, *analysis)
    run("apply", shaved, *patients)
    values, sheet = atlas(2, n_samples=20)
    values.to_csv(folder / "atlas.csv")
    sheet.to_csv(folder / "donors.csv")
    levels = "-j", 1, "--gene-sets", write_gene_sets(folder / "planted.gmt", {"set": LISTS[0]})
    run("consensus", folder / "atlas.csv", "--samples", folder / "donors.csv", "--by", "donor", *levels)
    return runs


def own_columns(path):
    """Give a table's columns without the annotations, and with N for the number in a numbered column."""
    columns = path.read_text().partition("\n")[0].split("\t")
    columns = columns[:2] if path.stem == ANNOTATED_SAMPLES else columns
    return {re.sub(r"^(eigensample_|sample)\d+$", r"\1N", column) for column in columns} - {GENE_ANNOTATION}


def test_the_page_of_tables_lists_what_is_written_and_nothing_else(plaidcli, tmp_path):
    runs = write_everything(plaidcli, tmp_path)
    written = defaultdict(set)
    for command, folder in runs:
        for path in folder.glob("*.tsv"):
            written[command, path.stem] |= own_columns(path)
    listed = listed_tables()
    assert {(command, name) for writers, name in listed for command in writers} == written.keys()
    for (writers, name), columns in listed.items():
        assert columns == set().union(*(written[command, name] for command in writers)), name

    others = {path.name for _, folder in runs for path in folder.iterdir() if path.suffix != ".tsv"}
    assert first_cells(section("Other files")) == others | NOT_LEFT_HERE

    reports = [read_report(folder) for command, folder in runs if command != "simulate"]
    top, under_result = section("The keys of report.json").split("\n\n")[1:3]
    assert first_cells(top) == set().union(*reports)
    keys = {key for row in under_result.splitlines()[2:] for key in re.findall(r"`(\w+)`", row.split("|")[2])}
    assert keys <= set().union(*(report["result"] for report in reports))
