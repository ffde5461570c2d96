"""What a saved result shows in new samples, in plain sentences."""

from typing import Any

import numpy as np
import pandas as pd

from plaidcli.analysis.apply.cohort import Cohort
from plaidcli.analysis.apply.replication import HOLDS_FROM, lacks_its_subgroup
from plaidcli.analysis.apply.saved import Saved
from plaidcli.analysis.apply.scores import Carried
from plaidcli.analysis.headlines import headline, what_it_goes_with
from plaidcli.analysis.traits.testing import Tested
from plaidcli.engines.stats.coherence import DRAWS, FEWEST_SAMPLES
from plaidcli.errors import Flag, counted, in_words, listed
from plaidcli.matrix import ExpressionMatrix
from plaidcli.results.links import SIGNIFICANT, short_number
from plaidcli.results.queries import titled
from plaidcli.results.result import Result
from plaidcli.results.verdicts import ABSENT, HOLDS, UNCLEAR, UNGRADED, WORDS


def apply_headlines(tables: dict[str, pd.DataFrame], tested: Tested) -> list[dict[str, Any]]:
    """Say for each program, or else each layer or cluster, whether it holds and what it goes with."""
    of = tested.of
    scores = dict(list(tables["scores"][tables["scores"]["of"] == of].groupby("number")))
    headlines = []
    for row in tables["replication"][tables["replication"]["of"] == of].itertuples():
        clauses = _verdict(row, scores.get(row.number)), what_it_goes_with(tested, row.number)
        opening = f"{titled(of, row.number, row.label)} {', and '.join(filter(None, clauses))}."
        is_missing = row.verdict in (ABSENT, UNCLEAR) or row.number not in scores
        headlines.append({**headline(tested, row.number, opening, doubtful=is_missing), "label": row.label})
    return headlines


def apply_summary(saved: Saved, cohort: Cohort, replication: pd.DataFrame, of: str, n_scored: int) -> list[str]:
    """Say how many hold, which genes were found, and how the scores were centred."""
    needed, matrix = saved.listed_genes(), cohort.matched.matrix
    n_found = np.isin(needed, cohort.matched.genes).sum()
    found = f"The matrix has {n_found:,} of the {len(needed):,} genes that the result lists."
    sentences = [
        " ".join(_how_many_hold(replication[replication["of"] == of], of, len(matrix.samples))),
        " ".join([found, *cohort.matched.notices]),
        *(
            f"Its values went through {Flag('--transform', step['method'])}."
            for step in matrix.steps
            if step["step"] == "transform"
        ),
    ]
    if n_scored > len(matrix.samples):
        sentences.append(
            f"Coherence is that of {len(matrix.samples):,} evenly spread cells. All {n_scored:,} are scored."
        )
    if cohort.center_on == "cohort":
        centring = f"Scores are centred on these {n_scored:,} samples: 0 is their average"
        return [*sentences, f"{centring}, which need not be that of the saved study."]
    centring = "Scores are centred on the saved study: 0 is its average sample."
    return [*sentences, f"{centring} That needs the same platform, and any batch effect stays in the scores."]


def missing_gene_warnings(carried: list[Carried], of: str) -> list[str]:
    """Name what has too few of its genes for a score."""
    numbers = [str(each.number) for each in carried if each.of == of and not each.can_be_scored]
    if not numbers:
        return []
    named = f"{of if len(numbers) == 1 else of + 's'} {', '.join(numbers)}"
    return [f"There is no score for {named}, as the matrix has too few of the genes. replication has the counts."]


def seen_before_warnings(result: Result, matrix: ExpressionMatrix) -> list[str]:
    """Warn of samples that may have chosen the genes, if there are enough samples for a test."""
    seen = matrix.samples[pd.Index(matrix.samples).isin(result["analysed_samples"]["sample"])]
    if not len(seen) or len(matrix.samples) < FEWEST_SAMPLES:
        return []
    return [
        f"The saved study had {counted(len(seen), 'sample')} of the same name: {listed(seen, 3)}. If they are the same "
        "samples, their scores are right, but the tests are no independent check."
    ]


def _verdict(row: Any, scores: pd.DataFrame | None) -> str:
    if scores is None:
        return f"has no score, as only {row.n_matched:,} of its {counted(row.n_genes, 'gene')} are here"
    if np.isnan(row.p_value):
        shown = scores.head(FEWEST_SAMPLES - 1)
        each = ", ".join(
            f"{score:.2f} in {sample}" for score, sample in zip(shown["score"], shown["sample"], strict=True)
        )
        return f"scores {each}" if len(shown) == len(scores) else "has too few genes that vary to be tested"
    if row.verdict == UNGRADED:
        evidence = f"coherence {row.coherence:.2f} against {row.random_coherence:.2f} for random genes"
        return f"{WORDS[UNGRADED]} ({evidence}, p = {short_number(row.p_value)})"
    evidence = f"coherence {row.coherence:.2f} against {row.saved_coherence:.2f} before"
    if lacks_its_subgroup(row.spread):
        evidence += f"; its scores vary {row.spread:.0%} as much, so the subgroup is rare or missing"
    return f"{WORDS[row.verdict]} ({evidence})"


def _how_many_hold(tests: pd.DataFrame, of: str, n_samples: int) -> list[str]:
    if n_samples < FEWEST_SAMPLES:
        return [
            f"Scored {counted(n_samples, 'sample')}. Whether a {of} holds can be tested with {FEWEST_SAMPLES} or more."
        ]
    beyond_chance = f"go together more closely than {DRAWS} draws of random genes (q < {SIGNIFICANT})"
    if tests["saved_coherence"].isna().all():
        return [
            f"The genes of {(tests['q_value'] < SIGNIFICANT).sum()} of {counted(len(tests), of)} {beyond_chance} in "
            f"the {n_samples:,} new samples.",
            "That does not show that they hold. The result is from an earlier release, which did not save how closely "
            "they went together before. Run the analysis again to have them graded.",
        ]
    counts = tests["verdict"].value_counts()
    n_holding = counts.get(HOLDS, 0)
    others = in_words([f"{counts[each]} {each}" for each in WORDS if each != HOLDS and each in counts] or [""])
    return [
        f"{n_holding} of {counted(len(tests), of)} {'holds' if n_holding == 1 else 'hold'} in the {n_samples:,} new "
        f"samples{others and f', with {others}'}.",
        f"To hold, its genes must keep {HOLDS_FROM:.0%} of their coherence, and {beyond_chance}.",
    ]
