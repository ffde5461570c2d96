"""Fills the page's templates. Jinja escapes every value, and the page's script writes text only."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import PurePath
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from plaidcli.errors import counted
from plaidcli.genes.labels import CLEAR_P
from plaidcli.report.enrichment import best_sets
from plaidcli.report.gene_tables import gene_data
from plaidcli.report.kit.plot import Plot
from plaidcli.report.kit.view import View
from plaidcli.results.links import SIGNIFICANT, named_links, short_number
from plaidcli.results.names import OF_RESULTS, enrichment_table
from plaidcli.results.queries import MOST_DRAWN, enriched_sets, labels_in, leading_findings, links_in, titled
from plaidcli.results.result import Result
from plaidcli.results.text import TURNING, one_line

_SETS_SHOWN, _TRAITS_SHOWN = 8, 6
_TURNS = re.compile(f"[{TURNING}]")
#: The headings of the columns whose names are no words. The others lose their underscores.
_HEADINGS = {
    "n": "samples",
    "n_up": "genes up",
    "n_down": "genes down",
    "n_members": "members",
    "n_module": "module genes",
    "n_matched": "genes matched",
    "variance_share": "share of variance",
    "p_value": "p",
    "q_value": "q",
    "mu": "mean effect",
    "ss": "sum of squares",
    "r2": "R²",
}
#: Percent-encoding only what a data address cannot hold is a quarter shorter than base64.
#: The percent sign comes first, since the codes of the others hold it.
_UNSAFE = "%#&<>\"'\t\r\n"


@dataclass(frozen=True)
class Picture:
    """What the page needs of a `Plot`, whose figure takes too much memory to keep."""

    name: str
    title: str
    caption: str
    number: int | None
    unit: str | None
    svg: bytes
    size: tuple[int, ...]

    @classmethod
    def of(cls, plot: Plot) -> "Picture":
        size = tuple(round(130 * inches) for inches in plot.figure.get_size_inches())
        return cls(plot.name, plot.title, plot.caption, plot.number, plot.unit, plot.svg(), size)

    @property
    def address(self) -> str:
        """As an image, an SVG can neither run a script nor load anything."""
        text = self.svg.decode()
        for character in _UNSAFE:
            text = text.replace(character, quote(character))
        return f"data:image/svg+xml;charset=utf-8,{text}"


def render_page(view: View, pictures: Sequence[Picture], links: Mapping[str, str] | None) -> bytes:
    """Fill the template of a method's result. `links` has the path of each figure's file, if they are saved."""
    result = view.result
    return _render(
        view.method.template,
        result,
        pictures,
        links,
        view=view,
        unit=view.unit,
        overviews={unit: _overview(view, unit) for unit in result.units},
        best_sets=best_sets(result, _SETS_SHOWN),
        gene_data=gene_data(result),
    )


def render_applied_page(result: Result, pictures: Sequence[Picture], links: Mapping[str, str] | None) -> bytes:
    """Fill the template of what `plaidcli apply` wrote."""
    return _render("apply.html", result, pictures, links)


def _render(
    template: str, result: Result, pictures: Sequence[Picture], links: Mapping[str, str] | None, **own: Any
) -> bytes:
    environment = Environment(
        loader=PackageLoader("plaidcli.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_in_its_own_direction,
    )
    environment.filters |= {
        "cell": _cell,
        "counted": counted,
        "records": _records,
        "prose": _prose,
        "heading": _heading,
        "prior_count": _prior_count,
        "file_name": _file_name,
        "data_name": _data_name,
    }
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    page = environment.get_template(template).render(
        report=result.report,
        details=result.report["result"],
        options=result.report["parameters"],
        tables=result.tables,
        leading=leading_findings(result),
        titled=lambda of, number: titled(of, number, labels_in(result, of).get(number, "")),
        labels_in=partial(labels_in, result),
        closest_traits=partial(_closest_traits, result),
        pictures=pictures,
        most_drawn=MOST_DRAWN,
        clear_p=short_number(CLEAR_P),
        significant=SIGNIFICANT,
        figure_links=links,
        **own,
    )
    return page.encode(errors="replace")


def _in_its_own_direction(value: Any) -> Any:
    """Keep a user's text from turning the text after it round."""
    return one_line(value) if type(value) is str and _TURNS.search(value) else value


def _overview(view: View, unit: str) -> pd.DataFrame:
    """Make the table of all programs, layers or clusters, with the best trait and gene set of each."""
    result = view.result
    table = result[f"{unit}s"].dropna(axis="columns", how="all")
    table = table.drop(columns=[*view.method.technical_columns, "caution"], errors="ignore")
    if "label" in table:  # it reads best beside the number
        labels = table.pop("label")
        if labels.astype(bool).any():
            table.insert(1, "label", labels)
    if table.empty:
        return table
    if unit == result.units[0] and len(result.tables.get("traits", ())):
        named = named_links(links_in(result, unit))
        links = {number: "; ".join(link.brief for link in own) for number, own in named.items()}
        table = table.assign(**{"goes with": table[unit].map(links).astype(object)})
    if (doubted := result[f"{unit}s"].get("caution", pd.Series()).astype(bool)).any():
        table = table.assign(caution=np.where(doubted, "may be technical", ""))
    table = table.assign(**view.overview_columns(unit))
    if enrichment_table(unit) in result.tables:
        best = enriched_sets(result, unit, most=1).set_index(unit)["gene_set"]
        table = table.assign(**{"best gene set": table[unit].map(best.to_dict()).astype(object)})
    return table


def _closest_traits(result: Result, of: str, number: int) -> pd.DataFrame:
    """Give the best few tests of one program, layer or cluster. A result of the first release has none."""
    if "traits" not in result.tables:
        return pd.DataFrame()
    tests = result["traits"]
    tests = tests[(tests["of"] == of) & (tests["number"] == number)]
    tests = tests.sort_values("p_value", kind="stable").head(_TRAITS_SHOWN)
    said = [name for name in ("note", "given") if name in tests and (tests[name] != "").any()]
    return tests[["trait", "test", "level", "effect", "p_value", "q_value", "explained", "n", *said]]


def _records(table: pd.DataFrame, **wanted: Any) -> list[Mapping[str, Any]]:
    """The rows whose columns have the `wanted` values."""
    for name, value in wanted.items():
        table = table[table[name] == value]
    return list(table.to_dict("records"))


def _heading(column: str) -> str:
    return _HEADINGS.get(column) or column.removeprefix("n_").replace("_", " ")


def _prior_count(step: Mapping[str, Any]) -> float:
    """Give the reads that a transform of counts added in a library of the mean size, from its record."""
    sizes = np.multiply(step["library_sizes"], step["factors"])
    return round(float(step["prior_cpm"] * sizes[sizes > 0].mean() / 1e6), 2)


def _file_name(path: str) -> str:
    return PurePath(path).name


def _data_name(source: Mapping[str, Any]) -> str:
    """Name the input of a report in a few words."""
    if source.get("format") == OF_RESULTS:
        return counted(len(source["reading"]["results"]), "cohort")
    return _file_name(source["path"] or "a matrix in memory")


def _prose(message: str) -> Markup:
    """A message written for the terminal, with its commands and flags set as code."""
    parts = re.split(r"(`plaidcli [a-z]+`|(?<= )--[a-z][a-z-]+)", message)
    return Markup().join(
        Markup("<code>%s</code>") % part.strip("`") if at % 2 else part for at, part in enumerate(parts)
    )


def _cell(value: Any) -> str:
    if value is pd.NA:
        return ""
    match value:
        case bool():
            return "yes" if value else "no"
        case int():
            return f"{value:,}"
        case float() if value == value:
            return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"
        case float() | None:
            return ""
        case list() | tuple():
            return ", ".join(map(_cell, value))
    return str(value)
