# The one list of the public names. Type checkers read it, and so does __init__.py.
# In a stub, `name as name` makes an import public. Declaring `__all__` here would hide them all from `import *`.

from plaidcli.analysis.apply.findings import apply_result as apply_result
from plaidcli.analysis.apply.options import ApplyOptions as ApplyOptions
from plaidcli.analysis.comparison import compare_results as compare_results
from plaidcli.analysis.consensus.findings import find_consensus as find_consensus
from plaidcli.analysis.consensus.options import ConsensusOptions as ConsensusOptions
from plaidcli.analysis.enrichment import enrich_result as enrich_result
from plaidcli.analysis.plaid.findings import fit_plaid as fit_plaid
from plaidcli.analysis.probit.findings import cluster_probit as cluster_probit
from plaidcli.analysis.shaving.findings import shave_genes as shave_genes
from plaidcli.engines.plaid.options import PlaidOptions as PlaidOptions
from plaidcli.engines.probit.options import ProbitOptions as ProbitOptions
from plaidcli.engines.shaving.options import ShaveOptions as ShaveOptions
from plaidcli.errors import PlaidcliError as PlaidcliError
from plaidcli.formats.read import read_matrix as read_matrix
from plaidcli.matrix import ExpressionMatrix as ExpressionMatrix
from plaidcli.prepare.options import PrepareOptions as PrepareOptions
from plaidcli.prepare.pipeline import prepare_matrix as prepare_matrix
from plaidcli.report.drawing import draw_page as draw_page
from plaidcli.results.load import load_result as load_result
from plaidcli.results.result import Result as Result
from plaidcli.runtime.options import RunOptions as RunOptions

__version__: str
