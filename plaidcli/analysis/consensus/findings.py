"""`find_consensus`: from saved results, or from the levels of a matrix, to the programs that recur."""

from collections.abc import Mapping, Sequence
from os import PathLike

from plaidcli.analysis.consensus.levels import of_levels
from plaidcli.analysis.consensus.options import ConsensusOptions
from plaidcli.analysis.consensus.saved import of_saved
from plaidcli.analysis.consensus.sources import SavedResults, read_sources
from plaidcli.analysis.frame import Data
from plaidcli.arguments.public import public
from plaidcli.errors import ArgumentError, Flag
from plaidcli.formats import as_matrix
from plaidcli.results.result import Result
from plaidcli.runtime.options import RunOptions


@public
def find_consensus(
    source: SavedResults | Data, options: ConsensusOptions | None = None, run: RunOptions | None = None
) -> Result:
    """Find the programs that recur in several cohorts, and pool their tests of traits.

    Args:
        source: A list of results of `fit_plaid` or of their paths, or a mapping from the cohorts' names to those.
            With ``ConsensusOptions(by=COLUMN)`` it is one matrix, whose levels in that column are fitted apart.
        options: A `ConsensusOptions`.
        run: The seed and the workers for the fits of the levels. The consensus itself draws nothing at random.

    Example:
        >>> find_consensus({"first": fit_plaid(first), "second": "results/second"})["programs"]
    """
    options = options or ConsensusOptions()
    if options.by is None:
        if not isinstance(source, Mapping | Sequence) or isinstance(source, str):
            raise ArgumentError(
                f"find_consensus needs a list of results, or one matrix with {Flag('--by COLUMN')}, and not a lone "
                f"{type(source).__name__}."
            )
        return of_saved(read_sources(source), options, run or RunOptions())
    if isinstance(source, Mapping | Sequence | PathLike | Result):
        raise ArgumentError(
            f"{Flag('--by', options.by)} splits a matrix, such as one from `read_matrix`, and not a "
            f"{type(source).__name__}. For saved results, leave it out."
        )
    return of_levels(as_matrix(source), options, run or RunOptions())
