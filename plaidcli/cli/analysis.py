"""The options and the course of an analysis command: read, prepare, fit, write, enrich, draw."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import click

from plaidcli.cli.console import PlainConsole, open_console
from plaidcli.cli.enrich import add_enrichment, gene_set_options, show_enrichment
from plaidcli.cli.inputs import input_options, input_paths, read_input
from plaidcli.cli.options import build, command_line, field_option, message_options, section, stack
from plaidcli.cli.output import output_options, show_findings
from plaidcli.cli.preparation import preparation_options
from plaidcli.cli.report import add_page, drew_all, has_page
from plaidcli.errors import OptionError
from plaidcli.methods import CONSENSUS, Method
from plaidcli.prepare.options import PrepareOptions
from plaidcli.results.names import PAGE, TREEVIEW
from plaidcli.runtime.options import RunOptions
from plaidcli.runtime.steps import begin_step

if TYPE_CHECKING:
    from plaidcli.analysis.gene_sets import GeneSets
    from plaidcli.results.folder import ResultFolder
    from plaidcli.results.result import Result

logger = logging.getLogger(__name__)

#: The options that the `--help` of every analysis shows before its own.
USUAL_FOR_AN_ANALYSIS = ("--out", "--samples", "--transform", "--top-variable", "--adjust", "--preserve", "--html")

analysis_options = stack(
    input_options,
    preparation_options,
    output_options,
    gene_set_options(required=False),
    section(
        "Run",
        field_option(RunOptions, "--seed"),
        field_option(RunOptions, "-j", "--jobs"),
        field_option(RunOptions, "--backend"),
        field_option(RunOptions, "--scheduler", metavar="ADDRESS|FILE"),
        field_option(RunOptions, "--resume"),
    ),
    message_options,
)


def run_analysis(method: Method, fit: Callable[..., "Result"], options: Any, values: Mapping[str, Any]) -> None:
    """Run an analysis command from its input to its page.

    `fit` is the method's public function, `options` its options, and `values` all that the command was given.
    """
    from plaidcli.analysis.gene_sets import match_sets
    from plaidcli.analysis.identity import identity_of_result
    from plaidcli.analysis.record import with_identity, with_parameters
    from plaidcli.analysis.resume import finished_fit, take_up
    from plaidcli.genes.ids import GeneList
    from plaidcli.prepare.pipeline import prepare_matrix
    from plaidcli.results.folder import ResultFolder

    folder = ResultFolder(values["out"], values["prefix"], input_paths(values))
    preparation = build(PrepareOptions, values)
    run = build(RunOptions, {**values, "checkpoint": folder.checkpoint})
    with open_console(values["quiet"]) as console, folder:
        click.get_current_context().meta["checkpoint"] = folder.checkpoint
        check_folder(folder, method, values)
        gene_sets = gene_sets_of(values)
        begin_step("Reading and preparing")
        matrix = prepare_matrix(read_input(values), preparation)
        begin_step("Fitting")
        if gene_sets:
            match_sets(GeneList.of_matrix(matrix), gene_sets)  # sets that match no gene are refused before the fit
        identity = identity_of_result(method.name, matrix, options, run.seed, preparation)
        saved = finished_fit(folder, identity) if run.resume else None
        if saved is None:
            result = fit(matrix, options, replace(run, progress=console.progress))
            result = save_new(folder, with_parameters(with_identity(result, identity), asdict(preparation)), values)
        else:
            result = take_up(folder, saved, values["table_format"])
        finish(folder, result, gene_sets, console, values["html"], saved)


def finish(
    folder: "ResultFolder",
    result: "Result",
    gene_sets: "GeneSets | None",
    console: PlainConsole,
    html: bool,
    resumed: "Result | None" = None,
) -> None:
    """Enrich a saved result, say what it found, and draw it. A result that was `resumed` keeps having its page."""
    had_page = resumed is not None and has_page(resumed, folder)
    if gene_sets:
        with _after_saving(folder, "enrich"):
            result = add_enrichment(folder, result, gene_sets, console, redraw=had_page)
    show_findings(result, console)
    if gene_sets:
        show_enrichment(result, console)
    logger.info("The result is in %s", folder.path)
    if (html or had_page) and not has_page(result, folder):
        with _after_saving(folder, "report"):
            add_page(folder, result, console, resumed is not None and drew_all(resumed))


def check_folder(folder: "ResultFolder", method: Method, values: Mapping[str, Any]) -> None:
    """Before the input is read, refuse files that are in the way, and warn of work that would be lost."""
    table_format = values["table_format"]
    folder.check_free_for(method, table_format)
    folder.check_free([PAGE, TREEVIEW] if values["html"] else [])
    folder.check_free([f"enrichment.{table_format}"] if values["gene_sets"] and method is not CONSENSUS else [])
    if folder.checkpoint.exists() and not values["resume"]:
        logger.warning(
            "%s holds the checkpoint of a stopped run, which this run discards when its fit starts. "
            "To go on from a checkpoint, add --resume.",
            folder.path,
        )


def save_new(folder: "ResultFolder", result: "Result", values: Mapping[str, Any]) -> "Result":
    """Save a new fit with the command that made it, and remove its checkpoint."""
    from plaidcli.analysis.record import with_command
    from plaidcli.results.folder import with_formula_warning

    begin_step("Writing the result")
    given = {name: values[name] for name in ("scheduler", "prefix", "table_format", "html")}
    result = with_command(result, command_line(), given)
    result = folder.replace(with_formula_warning(result, values["table_format"]), values["table_format"])
    folder.checkpoint.unlink(missing_ok=True)
    return result


def gene_sets_of(values: Mapping[str, Any]) -> "GeneSets | None":
    """Read the gene sets that a command was given, if any."""
    from plaidcli.analysis.gene_sets import GeneSets

    if values["match_column"] and not values["gene_sets"]:
        raise OptionError("--match-column says how to match gene sets. Add --gene-sets FILE.gmt, or leave it out.")
    return GeneSets.read(values["gene_sets"], values["match_column"]) if values["gene_sets"] else None


@contextmanager
def _after_saving(folder: "ResultFolder", command: str) -> Iterator[None]:
    try:
        yield
    except BaseException:
        logger.warning("The fit is saved in %s. --resume or `plaidcli %s` can go on from there.", folder.path, command)
        raise
