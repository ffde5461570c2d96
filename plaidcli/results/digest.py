"""What to say first about a result: in a terminal, at Python's prompt, or in a notebook."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd
from markupsafe import Markup

from plaidcli.errors import counted
from plaidcli.methods import APPLY, METHODS
from plaidcli.results.contents import Contents
from plaidcli.results.queries import enriched_sets, labels_in, leading_findings
from plaidcli.results.text import column_texts, printable

#: In order of importance. Only programs have a direction.
_SET_COLUMNS = ("direction", "gene_set", "q_value", "overlap", "set_size")
#: The entries of a report that have a summary of their own.
_PARTS = ("traits", "naming")
#: Notebooks set text between dollar signs as mathematics, unless it has these classes.
_FRAME = Markup('<div class="tex2jax_ignore mathjax_ignore">%s</div>')


@dataclass(frozen=True)
class Digest:
    """The leading findings of a result, with how sure they are."""

    findings: Sequence[str]
    #: Counts the findings that are left out, as "4 more programs". Empty if none is.
    others: str
    #: The main columns of the layers or clusters. It has no rows where programs or scores stand for those.
    table: pd.DataFrame
    summary: Sequence[str]


def digest_of(result: Contents) -> Digest:
    """Pick from a result what a reader needs first."""
    details, leading = result.report["result"], leading_findings(result)
    n_others = len(details.get("findings", ())) - len(leading)
    return Digest(
        findings=[finding["text"] for finding in leading],
        others=counted(n_others, f"more {leading[0]['of']}") if n_others else "",
        table=_main_table(result),
        summary=[
            *details["summary"],
            *(sentence for part in _PARTS for sentence in details.get(part, {}).get("summary", ())),
        ],
    )


def best_sets_table(result: Contents) -> pd.DataFrame:
    """List the best enriched gene set of each program, layer or cluster that has one."""
    unit = result.units[0]
    return enriched_sets(result, unit, most=1).filter([unit, *_SET_COLUMNS])


def result_as_text(result: Contents) -> str:
    """Write the findings and the names of the tables in a few lines."""
    digest = digest_of(result)
    lines = [f"<{_title(result)}>", *digest.findings, *_others_sentence(digest), *digest.summary[:1]]
    if result.warnings:
        lines.append(f"See .warnings for {counted(len(result.warnings), 'warning')}.")
    return printable("\n".join([*lines, _tables_sentence(result)]))


def result_as_html(result: Contents) -> str:
    """Write the findings for a notebook, with their summary, the best gene sets and the warnings."""
    digest, details = digest_of(result), result.report["result"]
    parts = [html_paragraph(sentence) for sentence in (*digest.findings, *_others_sentence(digest))]
    parts += [html_table(digest.table), html_paragraph(" ".join(digest.summary))]
    if "enrichment" in details:
        parts += [html_table(best_sets_table(result)), html_paragraph(" ".join(details["enrichment"]["summary"]))]
    parts += [Markup("<p><b>Warning:</b> %s</p>") % printable(warning) for warning in result.warnings]
    return html_block(_title(result), [*parts, Markup("<p><small>%s</small></p>") % _tables_sentence(result)])


def html_block(title: str, parts: Iterable[Markup]) -> str:
    """Put pieces of HTML under a title, as the output of a notebook's cell."""
    return str(_FRAME % Markup("\n").join([Markup("<p><b>%s</b></p>") % printable(title), *parts]))


def html_paragraph(text: str) -> Markup:
    """Escape a text as a paragraph."""
    return Markup("<p>%s</p>") % printable(text)


def html_table(table: pd.DataFrame) -> Markup:
    """Escape a table, with its numbers rounded as on a terminal. A table without rows gives nothing."""
    if table.empty:
        return Markup()
    return Markup(pd.DataFrame(column_texts(table)).to_html(index=False, border=0, escape=True, notebook=False))


def _main_table(result: Contents) -> pd.DataFrame:
    if result.method == APPLY or result.report["result"].get("n_programs"):
        return pd.DataFrame()
    method = METHODS[result.method]
    table = result[f"{method.unit}s"].filter([method.unit, *method.main_columns])
    if "findings" not in result.report["result"] and (labels := labels_in(result, method.unit)):
        table.insert(2, "label", [labels.get(number, "") for number in table[method.unit]])
    return table.dropna(axis="columns", how="all")


def _title(result: Contents) -> str:
    details = result.report["result"]
    return (
        f"Result of {result.method}: {counted(details['n_genes'], 'gene')} x {counted(details['n_samples'], 'sample')}"
    )


def _others_sentence(digest: Digest) -> list[str]:
    return [f"The tables have {digest.others}."] if digest.others else []


def _tables_sentence(result: Contents) -> str:
    return f"Tables: {', '.join(result.tables)}"
