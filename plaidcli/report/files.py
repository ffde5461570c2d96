"""Everything that is drawn from a result: figure files, the page, and the file for TreeView.

Import this module inside `drawing_session`.
"""

from itertools import chain

from plaidcli.report import enrichment
from plaidcli.report.kit.view import View
from plaidcli.report.page import Picture, render_page
from plaidcli.report.plaid import figures as plaid
from plaidcli.report.plaid.view import PlaidView
from plaidcli.report.probit import figures as probit
from plaidcli.report.shaving import figures as shaving
from plaidcli.report.treeview import treeview_file
from plaidcli.results.names import FIGURES, PAGE, TREEVIEW
from plaidcli.results.result import Result
from plaidcli.results.serialise import File
from plaidcli.runtime.options import Progress


def report_files(result: Result, prefix: str | None, progress: Progress) -> dict[str, File]:
    """The files by their names without the prefix, which only the page's links need."""
    if result.method == "plaid":
        view: View = (layers := PlaidView(result))
        plots = plaid.plots(layers)
    else:
        view = View(result)
        plots = shaving.plots(view) if result.method == "shave" else probit.plots(view)
    contents: dict[str, bytes] = {}
    pictures = []
    for plot in chain(plots, enrichment.plots(view)):
        pictures.append(picture := Picture.of(plot))
        contents |= {f"{FIGURES}/{plot.name}.svg": picture.svg, f"{FIGURES}/{plot.name}.png": plot.png()}
        progress("Drawing", plot.number or 0, max(1, len(view.numbers)))
    if view.numbers:
        contents[TREEVIEW] = treeview_file(view)
    contents[PAGE] = render_page(view, pictures, prefix)
    return {name: File(content) for name, content in contents.items()}
