"""All that a method's description names exists, and a method without one is refused."""

import json
from dataclasses import replace
from importlib.resources import files

import pytest

from plaidcli import PlaidcliError, draw_page, load_result
from plaidcli.cli.main import cli
from plaidcli.methods import APPLY, METHODS
from plaidcli.report.kit.session import drawing_session
from tests.folders import read_report, snapshot, write_gene_sets

each_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


def test_the_schema_allows_exactly_the_described_methods():
    schema = json.loads(files("plaidcli.results").joinpath("report.schema.json").read_text())
    assert schema["properties"]["method"]["enum"] == [*METHODS, APPLY]


@each_method
def test_a_method_is_a_command(method):
    assert cli.get_command(None, method.name).name == method.name


@each_method
def test_the_tables_that_shared_code_reads_are_core_tables(method):
    needed = {f"{method.unit}s", f"{method.unit}_genes"}
    if method.picks_samples:
        needed.add(f"{method.unit}_samples")
    assert needed <= set(method.core_tables)


@each_method
def test_a_method_has_its_figures_and_its_template(method):
    with drawing_session():
        from plaidcli.report.files import drawer_of
        from plaidcli.report.kit.view import View

        drawer = drawer_of(method)
    assert issubclass(drawer.VIEW, View) and callable(drawer.plots)
    assert files("plaidcli.report").joinpath("templates", method.template).is_file()


@pytest.mark.parametrize("name", ["biclust", "", None, ["plaid"]])
def test_a_saved_result_of_an_unknown_method_gets_one_message_and_is_left_as_it_is(plaidcli, fitted, tmp_path, name):
    (fitted / "report.json").write_text(json.dumps(read_report(fitted) | {"method": name}))
    sets, before = write_gene_sets(tmp_path / "sets.gmt", {"set": ["gene001"]}), snapshot(fitted)
    for arguments in (["report", fitted], ["enrich", fitted, "--gene-sets", sets], ["compare", fitted, fitted]):
        (message,) = plaidcli(*arguments, status=1).stderr.splitlines()
        assert f"report.json names the method {str(name)!r}" in message
        assert ", ".join(METHODS) in message and "upgrade" in message
    assert snapshot(fitted) == before


def test_a_result_of_an_unknown_method_is_neither_saved_nor_drawn(fitted, tmp_path):
    known = load_result(fitted)
    unknown = replace(known, report={**known.report, "method": "biclust"})
    with pytest.raises(PlaidcliError, match="names the method 'biclust'"):
        unknown.save(tmp_path / "out")
    assert not (tmp_path / "out").exists()
    with drawing_session(), pytest.raises(PlaidcliError, match="names the method 'biclust'"):
        draw_page(unknown)
