"""Tests each program against the traits that several cohorts share, by pooling the cohorts' own estimates."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from plaidcli.analysis.traits.tables import TRAIT_COLUMNS, stacked
from plaidcli.analysis.traits.trait import Trait
from plaidcli.engines.stats.association import Groups, q_values
from plaidcli.engines.stats.pooling import Pooled, effects_of, pool
from plaidcli.engines.stats.survival import Survival
from plaidcli.errors import in_words
from plaidcli.matrix import Floats, Mask
from plaidcli.results.links import SIGNIFICANT

_POOLED_COLUMNS = {
    **TRAIT_COLUMNS,
    **{"n_cohorts": int, "low": float, "high": float, "tau2": float, "i2": float, "p_heterogeneity": float},
}
_COHORT_COLUMNS = {
    **{"program": int, "trait": object, "level": object, "cohort": object},
    **{"effect": float, "low": float, "high": float, "n": int},
}
_NORMAL_975 = 1.959963984540054


@dataclass(frozen=True)
class Part:
    """One cohort's side of the tests."""

    cohort: str
    traits: Sequence[Trait]
    #: Programs x samples: the plain weighted means of the genes.
    scores: Floats
    #: The programs that it has. Of the others it says nothing.
    has: Mask


@dataclass(frozen=True)
class _Estimate:
    """The effect of a trait, or of one of its levels, on one program in one cohort."""

    cohort: str
    level: str
    effect: float
    variance: float
    explained: float
    n: int
    n_in_level: int


def pooled_tests(parts: Sequence[Part], noun: str) -> tuple[dict[str, pd.DataFrame], list[Trait]]:
    """Make the tables `traits` and `cohort_traits`, and give the traits in them. `noun` names the cohorts."""
    tests, estimates = [], []
    traits: list[Trait] = []
    for shared in _shared_traits(parts):
        trait, by_program = shared[0][1], _estimates(shared)
        if trait.name in (each.name for each in traits) or not by_program:
            continue
        traits.append(trait)
        for number in range(1, len(parts[0].has) + 1):
            test, own = _test(trait, by_program.get(number, []), noun)
            tests.append({"of": "program", "number": number, "trait": trait.name, "test": _test_of(trait), **test})
            estimates += [{"program": number, "trait": trait.name, **_with_interval(trait, each)} for each in own]
    table = _with_q_values(pd.DataFrame(tests, columns=list(_POOLED_COLUMNS)))
    of_cohorts = pd.DataFrame(estimates, columns=list(_COHORT_COLUMNS)).sort_values("program", kind="stable")
    return {"traits": table, "cohort_traits": stacked([of_cohorts], _COHORT_COLUMNS)}, traits


def with_other_tests(pooled: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """Add tests that were not pooled, and let the q-values allow for both."""
    others = others.reindex(columns=list(_POOLED_COLUMNS)).assign(n_cohorts=0)
    return _with_q_values(pd.concat([pooled, others.astype(_POOLED_COLUMNS)]))


def _with_q_values(tests: pd.DataFrame) -> pd.DataFrame:
    tests = tests.assign(q_value=q_values(tests["p_value"].to_numpy(float)))
    return stacked([tests.sort_values("number", kind="stable")], _POOLED_COLUMNS)


def _test_of(trait: Trait) -> str:
    values = trait.of_samples
    return "cox" if isinstance(values, Survival) else "anova" if isinstance(values, Groups) else "spearman"


def _shared_traits(parts: Sequence[Part]) -> Iterator[list[tuple[Part, Trait]]]:
    """Put together the traits of one name and kind, whatever their letter case, that two cohorts or more can test."""
    alike = defaultdict(list)
    for part in parts:
        for trait in part.traits:
            alike[trait.name.casefold(), _test_of(trait)].append((part, trait))
    for shared in alike.values():
        counts = Counter(level for _, trait in shared for level in _levels_of(trait))
        common = [level for level, count in counts.items() if count > 1]
        narrowed = [(part, _only_levels(trait, common)) for part, trait in shared]
        if len(usable := [(part, trait) for part, trait in narrowed if not trait.flaw and trait.is_testable]) > 1:
            yield usable


def _levels_of(trait: Trait) -> set[str]:
    if not isinstance(groups := trait.of_samples, Groups):
        return set()
    return {level.casefold() for level in groups.levels[np.unique(groups.codes[trait.known])]}


def _only_levels(trait: Trait, common: Sequence[str]) -> Trait:
    """Leave out the levels that no other cohort has, so that a level is set against much the same others in each."""
    if not isinstance(groups := trait.of_samples, Groups):
        return trait
    is_common = np.array([level.casefold() in common for level in groups.levels])
    return replace(trait, known=trait.known & is_common[groups.codes])


def _estimates(shared: Sequence[tuple[Part, Trait]]) -> dict[int, list[list[_Estimate]]]:
    """Give for each program and each level the estimates of the cohorts, where there are two or more."""
    found = defaultdict(list)
    for part, trait in shared:
        values, programs = trait.values, np.flatnonzero(part.has)
        own = effects_of(trait.units.scores(part.scores[None, programs])[0], values, trait.nuisance)
        levels, sizes = (values.levels, np.bincount(values.codes)) if isinstance(values, Groups) else ([""], [0])
        for row, column in np.argwhere(np.isfinite(own.effects)):
            figures = own.effects[row, column], own.variances[row, column], own.explained[row, column]
            estimate = _Estimate(part.cohort, levels[row], *figures, trait.n_subjects, sizes[row])
            found[int(programs[column]) + 1, levels[row].casefold()].append(estimate)
    by_program = defaultdict(list)
    for (number, _), estimates in found.items():
        if len(estimates) > 1:
            by_program[number].append(estimates)
    return by_program


def _test(trait: Trait, levels: Sequence[list[_Estimate]], noun: str) -> tuple[dict[str, Any], list[_Estimate]]:
    """Pool each level, and report the one that stands out, with a p-value that allows for their number."""
    blank = {"level": "", "n": 0, "note": "", "least_p": 0, "n_levels": 0, "n_in_level": 0, "standing": "", "given": ""}
    if not levels:
        return {**blank, "note": f"fewer than 2 of its {noun} can test it", "n_cohorts": 0}, []
    pools = [pool(*np.array([(each.effect, each.variance) for each in own]).T) for own in levels]
    shares = [np.average([each.explained for each in own], weights=[each.n for each in own]) for own in levels]
    are_two_sides = len(levels) == 2 and pools[0].effect * pools[1].effect < 0
    p_values = [min(each.p_value * (1 if are_two_sides else len(levels)), 1) for each in pools]
    chosen = int(np.argmax([each.effect for each in pools])) if are_two_sides else _standing_out(p_values, shares)
    pooled, own = pools[chosen], levels[chosen]
    test = {
        **blank,
        **asdict(pooled),
        **_interval(trait, pooled.effect, pooled.standard_error),
        "p_value": p_values[chosen],
        "explained": shares[chosen],
        "n": sum(each.n for each in own),
        "n_cohorts": len(own),
        "given": _conditions(trait, pooled, own, noun),
    }
    if own[0].level:
        test |= {"level": own[0].level, "n_levels": max(len(levels), 2), "n_in_level": sum(e.n_in_level for e in own)}
    return test, own


def _standing_out(p_values: Sequence[float], shares: Sequence[float]) -> int:
    """Of the levels that differ clearly, choose the one that explains the most. Without any, choose the likeliest."""
    clear = [level for level, p_value in enumerate(p_values) if p_value <= max(min(p_values), SIGNIFICANT / 50)]
    return max(clear, key=lambda level: shares[level])


def _conditions(trait: Trait, pooled: Pooled, estimates: Sequence[_Estimate], noun: str) -> str:
    """Say what the test rests on, as in "pooled over 3 cohorts, allowing for age"."""
    words = f"pooled over {len(estimates)} {noun}"
    if pooled.p_heterogeneity < SIGNIFICANT:
        n_against = sum(each.effect * pooled.effect < 0 for each in estimates)
        words += f", and the other way in {n_against}" if n_against else ", which differ in its size"
    return f"{words}, allowing for {in_words(trait.allows_for)}" if trait.allows_for else words


def _with_interval(trait: Trait, estimate: _Estimate) -> dict[str, Any]:
    return {**asdict(estimate), **_interval(trait, estimate.effect, np.sqrt(estimate.variance))}


def _interval(trait: Trait, effect: float, error: float) -> dict[str, float]:
    """Give an effect and its 95% interval. Fisher's z turns back into a correlation."""
    values = effect + _NORMAL_975 * error * np.array([0, -1, 1])
    values = np.tanh(values) if isinstance(trait.of_samples, np.ndarray) else values
    return dict(zip(("effect", "low", "high"), values.tolist(), strict=True))
