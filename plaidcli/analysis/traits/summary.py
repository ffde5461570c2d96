"""What the tests of traits covered, for report.json and in plain sentences."""

import shlex
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pandas as pd

from plaidcli.analysis.traits.names import names_a_follow_up, names_an_event
from plaidcli.analysis.traits.sheet import Sheet
from plaidcli.analysis.traits.technical import Suspicion
from plaidcli.analysis.traits.trait import Groups
from plaidcli.arguments.caller import worded
from plaidcli.errors import counted, listed
from plaidcli.results.queries import SIGNIFICANT

#: With fewer, there are so few ways to split the subjects that some column may well share one with a subgroup.
_FEW_SUBJECTS = 12


def trait_record(sheet: Sheet, table: pd.DataFrame, of: str, suspicions: Sequence[Suspicion] = ()) -> dict[str, Any]:
    """Make the entry "traits" of report.json. Its sentences are about the rows of `table` that are `of` this."""
    return {
        "summary": _sentences(sheet, table[table["of"] == of], of) if len(table) else [],
        "tested": [trait.name for trait in sheet.traits if trait.name not in sheet.marks],
        "marked": sheet.marks,
        "skipped": sheet.skipped,
        "subject": sheet.subjects.column,
        "technical": [
            {"of": each.of, "number": each.number, "follows": each.follows, "explained": each.explained}
            for each in suspicions
        ],
    }


def _sentences(sheet: Sheet, table: pd.DataFrame, of: str) -> list[str]:
    sentences = []
    if len(tested := table[table["p_value"].notna()]):
        linked = tested["number"][tested["q_value"] < SIGNIFICANT].nunique()
        sentences.append(
            f"{linked} of {counted(tested['number'].nunique(), of)} {'goes' if linked == 1 else 'go'} with a trait at "
            f"q < {SIGNIFICANT}. Tested: {listed(tested['trait'].unique(), 4)}."
        )
        if linked and sheet.subjects.count < _FEW_SUBJECTS:
            sentences.append("In so small a study, a grouping can match by chance however small its q-value is.")
    if sheet.subjects.count < len(sheet.subjects.of_sample):
        sentences.append(f"Each of the {sheet.subjects.count:,} subjects in {sheet.subjects.column!r} counts once.")
    by_mark = defaultdict(list)
    for name, mark in sheet.marks.items():
        by_mark[mark].append(name)
    sentences += [f"There is no p-value for {listed(names)} ({mark})." for mark, names in by_mark.items()]
    return sentences + ([sheet.survival_reading] if sheet.survival_reading else _survival_hint(sheet))


def _survival_hint(sheet: Sheet) -> list[str]:
    """Point out columns that look like survival. Tested apart, a censored time passes for a short life."""
    times = [t.name for t in sheet.traits if names_a_follow_up(t.name) and not isinstance(t.values, Groups)]
    events = [t.name for t in sheet.traits if names_an_event(t.name) and isinstance(t.values, Groups)]
    if not times or not events:
        return []
    flags = shlex.join(["--survival-time", times[0], "--survival-event", events[0]])
    return [worded(f"If {times[0]!r} and {events[0]!r} describe survival, test them together: add {flags}.")]
