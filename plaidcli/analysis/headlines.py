"""Each program or cluster in a biologist's words: what it is, and what it goes with.

`results.naming` adds its label and its genes.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from plaidcli.analysis.traits.testing import Tested
from plaidcli.engines.stats.association import Groups
from plaidcli.errors import counted
from plaidcli.matrix import Mask
from plaidcli.results.links import SIGNIFICANT, Link, short_number
from plaidcli.results.text import one_line

Tables = Mapping[str, pd.DataFrame]

#: One of many levels is not set beside a subgroup if it is smaller than this share of it.
_WORTH_COUNTING = 0.25


def program_headlines(
    tables: Tables, tested: Tested, subgroups: Sequence[Mask | None], noun: str
) -> list[dict[str, Any]]:
    """Describe each program for the entry "findings" of report.json. `noun` is what a sample is called."""
    headlines = []
    for program, members in zip(tables["programs"].itertuples(), subgroups, strict=True):
        number = program.program
        kind = "a gradient" if members is None else f"a subgroup of {counted(int(members.sum()), noun)}"
        overlap = "" if members is None else _overlap(members, tested.named.get(number, ()), tested, noun)
        opening = opening_of(tested, number, kind) + overlap + _own_evidence(program)
        headlines.append(headline(tested, number, opening))
    return headlines


def cluster_headlines(tables: Tables, tested: Tested) -> list[dict[str, Any]]:
    """Describe each shaving cluster for the entry "findings" of report.json."""
    headlines = []
    for cluster in tables["clusters"].itertuples():
        number, is_loose = cluster.cluster, cluster.p_gap > SIGNIFICANT
        kind = f"a set of {counted(cluster.n_genes, 'gene')}{' that may be noise' if is_loose else ''}"
        may_be_noise = is_loose and not any(link.is_outcome for link in tested.named.get(number, ()))
        headlines.append(headline(tested, number, opening_of(tested, number, kind), may_be_noise))
    return headlines


def headline(tested: Tested, number: int, opening: str, doubtful: bool = False) -> dict[str, Any]:
    """Make one finding, with its caution. One that is `doubtful`, or has a caution, does not open the result."""
    caution = tested.cautions.get(number, "")
    text = one_line(" ".join(filter(None, (opening, caution))))
    return {"of": tested.of, "number": number, "text": text, "doubtful": bool(doubtful or caution), "genes": ""}


def what_it_goes_with(tested: Tested, number: int) -> str:
    """Go on from "Program 1". This is empty if no test could have shown a link."""
    links = [link for link in tested.links if link.number == number]
    phrases = [link.denial for link in links if link.is_outcome and not link.is_named]
    phrases += [link.phrase for link in tested.named.get(number, ())]
    if not phrases and any(link.could_be_significant for link in links):
        return "goes with no tested trait"
    return ", and ".join(phrases)


def opening_of(tested: Tested, number: int, kind: str) -> str:
    """Say what a program or cluster is, and what it goes with."""
    title, links = f"{tested.of.title()} {number}", what_it_goes_with(tested, number)
    return f"{title}, {kind}, {links}." if links else f"{title} is {kind}."


def _own_evidence(program: Any) -> str:
    """Say why a program without a layer is no noise. `program` is its row of the table."""
    if getattr(program, "n_layers", None) != 0:
        return ""
    evidence = f"{program.margin:.2g} times the variance of the best shuffle, p = {short_number(program.p_value)}"
    return f" It has no layer ({evidence})."


def _overlap(members: Mask, links: Sequence[Link], tested: Tested, noun: str) -> str:
    """Count the samples that a subgroup shares with the level that it is high in, as the two need not be the same."""
    link = next((link for link in links if link.level and link.effect > 0 and not link.is_match), None)
    if link is None:
        return ""
    groups = next(trait.of_samples for trait in tested.sheet.traits if trait.name == link.trait)
    assert isinstance(groups, Groups)
    in_level = groups.codes == list(groups.levels).index(link.level)
    n_shared, n_in_level = int((members & in_level).sum()), int(in_level.sum())
    if link.n_levels > 2 and n_in_level < _WORTH_COUNTING * members.sum():
        return ""
    share = (
        "exactly the" if (in_level == members).all() else "all" if n_shared == n_in_level else f"{n_shared:,} of the"
    )
    return f" It has {share} {counted(n_in_level, noun)} marked {link.level}."
