"""A user's own file under a name that the first release did not write: it stays, and ours takes another name."""

import json
import re
from urllib.parse import unquote

import pytest

from plaidcli import draw_page, load_result

SHEET = "sample\tkind\n" + "".join(f"s{number}\t{'a' if number < 5 else 'b'}\n" for number in range(16))
SETS = "first\t\t" + "\t".join(f"g{number}" for number in range(25)) + "\n"


@pytest.fixture
def out(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


@pytest.fixture
def fit(plaidcli, matrix, out):
    return lambda *options: plaidcli("plaid", matrix, "-o", out, "--max-layers", 1, "-j1", *options)


def own(folder, *names, text="mine"):
    """Write the user's files, and give a function that says whether they are untouched."""
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    written = {name: (folder / name).stat().st_mtime_ns for name in names}
    return lambda: all(
        ((folder / name).read_text(), (folder / name).stat().st_mtime_ns) == (text, time)
        for name, time in written.items()
    )


def moved(folder, report="report.json"):
    files = json.loads((folder / report).read_text())["files"]
    return {entry["in_place_of"]: name for name, entry in files.items() if "in_place_of" in entry}


def test_every_command_goes_on_beside_a_sheet_called_traits(plaidcli, fit, matrix, out, saved, tmp_path):
    untouched = own(out, "traits.tsv", text=SHEET)
    options = "--samples", out / "traits.tsv"
    assert "traits.plaidcli.tsv" in fit(*options, "-q").stderr
    assert "kind" in set(load_result(out)["traits"]["trait"])
    assert "Resuming from the finished fit" in fit(*options, "--resume").stderr
    fit()
    plaidcli("enrich", out, "--gene-sets", saved(SETS, "sets.gmt"))
    plaidcli("apply", out, matrix, "-o", tmp_path / "applied")
    assert untouched() and moved(out) == {"traits.tsv": "traits.plaidcli.tsv"}
    assert len(list(out.glob("traits*"))) == 2


@pytest.mark.parametrize(
    ("command", "names"),
    [
        (
            ["plaid", "--max-layers", 1],
            ["programs.tsv", "gene_levels.tsv", "program_sets.gmt", "program_enrichment.tsv"],
        ),
        (
            ["shave", "--clusters", 1, "--permutations", 2],
            ["module_genes.tsv", "module_sets.gmt", "module_enrichment.tsv"],
        ),
        (["plaid", "--max-layers", 1, "--table-format", "parquet"], ["traits.parquet"]),
    ],
)
def test_the_result_is_the_same_as_in_an_empty_folder(plaidcli, matrix, out, saved, tmp_path, command, names):
    untouched = own(out, *names)
    for folder in (out, tmp_path / "empty"):
        plaidcli(*command, matrix, "-o", folder, "-j1", "--gene-sets", saved(SETS, "sets.gmt"))
    assert untouched() and moved(out).keys() == set(names)
    assert all(
        (out / ours).read_bytes() == (tmp_path / "empty" / name).read_bytes() for name, ours in moved(out).items()
    )
    assert load_result(out).tables.keys() == load_result(tmp_path / "empty").tables.keys()


def test_apply_steps_aside(plaidcli, fitted, out):
    untouched = own(out, "scores.tsv", "traits.tsv")
    plaidcli("apply", fitted, fitted / "matrix.tsv", "-o", out)
    assert untouched() and len(load_result(out)["scores"]) and len(moved(out)) == 2


def test_saving_takes_the_first_free_name_and_goes_back_once_it_can(fitted, out, caplog):
    untouched = own(out, "a.traits.tsv", "a.traits.plaidcli.tsv")
    load_result(fitted).save(out, prefix="a")
    assert untouched() and moved(out, "a.report.json") == {"a.traits.tsv": "a.traits.plaidcli2.tsv"}
    assert "a.traits.plaidcli2.tsv" in caplog.text
    (out / "a.traits.tsv").unlink()
    load_result(out).save(out, prefix="a")
    assert sorted(path.name for path in out.glob("a.traits*")) == ["a.traits.plaidcli.tsv", "a.traits.tsv"]
    assert (out / "a.traits.plaidcli.tsv").read_text() == "mine"


@pytest.mark.parametrize("as_input", [True, False])
def test_a_sheet_that_was_copied_over_our_table_is_the_users_from_then_on(fit, out, as_input):
    fit()
    untouched = own(out, "traits.tsv", text=SHEET)
    (out / "programs.tsv").write_text((out / "programs.tsv").read_text() + "an edit\n")
    fit(*(["--samples", out / "traits.tsv"] if as_input else []), "--resume")
    fit()
    assert untouched() and moved(out) == {"traits.tsv": "traits.plaidcli.tsv"}


def test_enriching_again_leaves_one_table(plaidcli, fit, out, saved):
    own(out, "program_enrichment.tsv")
    fit("--gene-sets", saved(SETS, "sets.gmt"))
    (out / "program_enrichment.tsv").unlink()
    plaidcli("enrich", out, "--gene-sets", saved(SETS, "sets.gmt"))
    assert [path.name for path in out.glob("program_enrichment*")] == ["program_enrichment.tsv"] and not moved(out)


def test_the_page_links_to_the_figure_that_stepped_aside(fitted, out):
    untouched = own(out, "figures/activities.png")
    draw_page(load_result(fitted)).save(out)
    links = set(map(unquote, re.findall(r'href="(figures/[^"]+)"', (out / "report.html").read_text())))
    assert links == {f"figures/{path.name}" for path in (out / "figures").iterdir()} - {"figures/activities.png"}
    assert untouched() and moved(out) == {"figures/activities.png": "figures/activities.plaidcli.png"}
