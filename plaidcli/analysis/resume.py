"""Takes up a finished fit from its folder, so that `--resume` does not repeat it."""

from collections.abc import Mapping
from typing import Any

from plaidcli.analysis.record import announce, with_parameters
from plaidcli.arguments.caller import logger_for
from plaidcli.errors import DataError, flag_of
from plaidcli.results.folder import ResultFolder, with_formula_warning
from plaidcli.results.load import load_result
from plaidcli.results.names import REPORT, prefixed
from plaidcli.results.result import Result
from plaidcli.runtime.checkpoint import describe_differences, identity_in

logger = logger_for(__name__)


def finished_fit(folder: ResultFolder, identity: Mapping[str, Any]) -> Result | None:
    """Load the result in the open `folder` if it has this identity and is whole. If not, say why."""
    if not (folder.path / prefixed(REPORT, folder.prefix)).exists():
        return None
    try:
        saved = load_result(folder.path, prefix=folder.prefix)
    except DataError:
        logger.warning("A file of the result in %s is missing or was changed. Fitting again.", folder.path)
        return None
    match saved.report:
        case {"identity": dict(saved_identity)}:
            differences = describe_differences(saved_identity, identity)
        case _:
            differences = "it does not record its data and options"
    if not differences:
        return saved
    logger.warning(
        "The result in %s is from another run (%s). It is replaced once the new fit is complete.",
        folder.path,
        differences,
    )
    return None


def take_up(folder: ResultFolder, saved: Result, table_format: str) -> Result:
    """Bring the files of the `saved` result up to date, and repeat the warnings of its fit for this run's log."""
    logger.info("Resuming from the finished fit in %s, which has the same data and options.", folder.path)
    result = with_formula_warning(with_parameters(saved, {"table_format": table_format}), table_format)
    still_true = [warning for warning in saved.warnings if warning in result.warnings]
    of_enrichment = saved.report["result"].get("enrichment", {}).get("warnings", [])
    announce(still_true, said=of_enrichment)
    _remove_own_checkpoint(folder, saved)
    return folder.refresh(result, table_format)


def _remove_own_checkpoint(folder: ResultFolder, saved: Result) -> None:
    """Remove what a stop left just as the `saved` result appeared. The checkpoint of another run stays."""
    own = saved.report["identity"] | {flag_of(name): value for name, value in saved.report["parameters"].items()}
    given = {name: value for name, value in identity_in(folder.checkpoint).items() if value is not None}
    if given and all(value in (own.get(name), saved.report["identity"].get(name)) for name, value in given.items()):
        folder.checkpoint.unlink()
