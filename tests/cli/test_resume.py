"""--resume in a folder that holds a finished fit. tests/runtime/test_checkpoint.py has it for every method."""

import json
import shutil
from pathlib import Path

import pytest

from plaidcli import load_result
from plaidcli.errors import RunError
from plaidcli.report.files import Drawing
from tests.files import table_bytes
from tests.folders import read_report, snapshot, write_gene_sets

RESUMED = "Resuming from the finished fit"


@pytest.fixture
def resume(plaidcli, fitted):
    """Repeats the command that made `fitted`, with --resume. Returns its messages."""

    def run(*options, matrix=fitted / "matrix.tsv", status=0):
        return plaidcli("plaid", matrix, "--max-layers", 2, "-o", fitted, "--resume", *options, status=status).stderr

    return run


@pytest.fixture
def no_fit(monkeypatch):
    """Ends any fit at its start."""

    def stop(*arguments):
        raise RunError("A fit was started.")

    monkeypatch.setattr("plaidcli.analysis.frame.start_run", stop)


@pytest.fixture
def drawn(monkeypatch):
    """Stands in for the slow drawing. Lists the results that were drawn."""
    results = []

    def draw(result, *arguments):
        results.append(result)
        return Drawing({}, [], None, lambda links: b"a page")

    monkeypatch.setattr("plaidcli.report.files.draw_result", draw)
    return results


def test_enrichment_and_page_are_added_and_then_kept(resume, fitted, no_fit, drawn, tmp_path):
    before, tables = read_report(fitted), table_bytes(fitted)
    del tables["programs.tsv"], tables["labels.tsv"]  # the sets become labels
    genes = list(load_result(fitted)["layer_genes"]["gene"])
    sets = write_gene_sets(tmp_path / "sets.gmt", {"first": genes[:10]})
    assert RESUMED in resume("--gene-sets", sets, "--html")
    assert read_report(fitted)["timing"] == before["timing"] and table_bytes(fitted).items() > tables.items()

    whole = snapshot(fitted)
    resume("--html")
    resume()
    assert snapshot(fitted) == whole and len(drawn) == 1

    resume("--gene-sets", write_gene_sets(sets, {"second": genes[5:15]}))
    assert set(drawn[1]["enrichment"]["gene_set"]) == {"second"}
    resume("--table-format", "parquet")
    assert (fitted / "enrichment.parquet").exists() and (fitted / "report.html").exists()


def test_tables_change_their_format_and_back_without_a_fit(resume, fitted, no_fit):
    before = snapshot(fitted)
    resume("--table-format", "parquet")
    assert (fitted / "layers.parquet").exists() and not (fitted / "layers.tsv").exists()
    assert read_report(fitted)["parameters"]["table_format"] == "parquet"
    resume()
    assert snapshot(fitted) == before


def test_the_same_data_in_another_file_restore_a_lost_file_and_spare_a_checkpoint(resume, fitted, no_fit, tmp_path):
    (fitted / ".plaidcli-checkpoint").write_text("of another run")
    before = snapshot(fitted)
    (fitted / "gene_sets.gmt").unlink()
    assert RESUMED in resume("--jobs", 1, matrix=shutil.copy(fitted / "matrix.tsv", tmp_path / "moved.tsv"))
    assert snapshot(fitted) == before


def test_what_differs_is_named_and_the_result_stays(resume, fitted, no_fit, tmp_path):
    before = snapshot(fitted)
    header, first, rest = (fitted / "matrix.tsv").read_text().split("\n", 2)
    (sheet := tmp_path / "sheet.tsv").write_text("".join(f"{name}\tA\n" for name in header.split("\t")))
    for options, lines, difference in [
        (["--seed", 1], [header, first], "(--seed was 0 and is now 1)"),
        (["--top-variable", 150], [header, first], "(--top-variable was not set and is now 150;"),
        (["--samples", sheet], [header, first], "(the sample annotations differ)"),
        ([], [header, "x" + first], "(the gene ids or rows differ)"),
        ([], [header + "x", first], "(the sample ids or columns differ)"),
        ([], [header, first + "1"], "(the input data differ)"),
    ]:
        (matrix := tmp_path / "changed.tsv").write_text("\n".join([*lines, rest]))
        said = resume("-q", *options, matrix=matrix, status=1)
        assert difference in said and "A fit was started" in said
    assert snapshot(fitted) == before


def test_the_result_of_another_prefix_is_not_taken_up(resume, fitted, no_fit):
    assert resume("--prefix", "other", status=1).startswith("Error: A fit was started")
    load_result(fitted).save(fitted, prefix="other")
    (fitted / "report.json").unlink()
    assert resume(status=1).startswith("Error: A fit was started")


def test_a_result_without_an_identity_is_fitted_again(resume, fitted, no_fit):
    report = read_report(fitted)
    del report["identity"]
    (fitted / "report.json").write_text(json.dumps(report))
    assert "does not record its data and options" in resume(status=1)


def test_a_damaged_result_is_fitted_again(resume, fitted):
    tables = table_bytes(fitted)
    (fitted / "layers.tsv").write_text("cut")
    assert "missing or was changed" in resume()
    assert table_bytes(fitted) == tables


@pytest.mark.parametrize("command", [["plaid"], ["shave", "--clusters", 1], ["probit", "--clusters", 2]])
def test_a_checkpoint_that_outlived_its_own_fit_is_removed(plaidcli, matrix, tmp_path, monkeypatch, command):
    arguments, checkpoint = (*command, matrix, "-j", 1, "-o", tmp_path), tmp_path / ".plaidcli-checkpoint"
    with monkeypatch.context() as stopped:
        unlink = Path.unlink
        stopped.setattr(Path, "unlink", lambda path, **options: path == checkpoint or unlink(path, **options))
        plaidcli(*arguments)
    assert checkpoint.exists()
    assert RESUMED in plaidcli(*arguments, "--resume").stderr and not checkpoint.exists()
