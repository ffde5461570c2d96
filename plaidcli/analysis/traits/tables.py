"""Tests scores against the traits of a sheet, and makes the tables `traits` and `survival_curves`."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from plaidcli.analysis.traits.sheet import Sheet
from plaidcli.analysis.traits.trait import Trait
from plaidcli.engines.stats.association import Direction, Groups, q_values
from plaidcli.engines.stats.survival import KaplanMeier, Survival, kaplan_meier, upper_half
from plaidcli.errors import in_words
from plaidcli.matrix import Floats, Ints, Mask
from plaidcli.results.links import APART, EXTREME, WITHIN

TRAIT_COLUMNS = {
    **{"of": object, "number": int, "trait": object, "test": object, "level": object},
    **{"effect": float, "p_value": float, "q_value": float, "explained": float, "n": int, "note": object},
    **{"least_p": float, "n_levels": int, "n_in_level": int, "standing": object, "given": object},
}
_CURVE_COLUMNS = {
    **{"of": object, "number": int, "group": object},
    **{field.name: int if field.type is Ints else float for field in fields(KaplanMeier)},
}


@dataclass(frozen=True)
class Scored:
    """The programs, layers or clusters of a result, with a row of scores for each."""

    #: "program", "layer" or "cluster".
    of: str
    numbers: Ints
    scores: Floats
    #: The plain means of their genes, which must confirm any link. None if the scores are those.
    plain: Floats | None = None

    @classmethod
    def in_order(cls, of: str, scores: Floats, plain: Floats | None = None) -> "Scored":
        """Number the rows from 1."""
        return cls(of, np.arange(1, len(scores) + 1), scores, plain)

    @property
    def versions(self) -> Floats:
        """Versions x scores x samples."""
        return self.scores[None] if self.plain is None else np.array([self.scores, self.plain])


def trait_table(sheet: Sheet, scored: Sequence[Scored], seed: int) -> pd.DataFrame:
    """Test every score against every trait. The q-values of programs are not helped or hurt by those of layers."""
    scored = [each for each in scored if len(each.numbers)]
    if not sheet.traits or not scored:
        return stacked([], TRAIT_COLUMNS)
    versions = np.concatenate([each.versions for each in scored], axis=1)
    tests = [_tests(versions, trait, sheet.marks.get(trait.name, ""), seed) for trait in sheet.traits]
    count = versions.shape[1]
    table = pd.DataFrame({name: _by_score([each[name] for each in tests], count) for name in tests[0]})
    table["of"] = np.repeat([each.of for each in scored for _ in each.numbers], len(tests))
    table["number"] = np.concatenate([each.numbers for each in scored]).repeat(len(tests))
    table["q_value"] = table.groupby("of")["p_value"].transform(lambda p_values: q_values(p_values.to_numpy()))
    return stacked([table], TRAIT_COLUMNS)


def survival_curves(trait: Trait, scored: Scored, members: Sequence[Mask | None] | None = None) -> pd.DataFrame:
    """Draw up Kaplan-Meier curves: of a subgroup's `members` and the others, or else of the halves of a score."""
    assert isinstance(trait.values, Survival)
    parts = []
    for position, score in enumerate(trait.units.scores(scored.scores[None])[0]):
        groups = {"high": upper_half(score), "low": ~upper_half(score)}
        if members is not None and (member := members[position]) is not None and not trait.subjects.over_time:
            inside = trait.units.means(member.astype(float)) >= 0.5
            groups = {"in": inside, "out": ~inside} if 0 < inside.sum() < len(inside) else groups
        for name, group in groups.items():
            if group.any():
                curve = asdict(kaplan_meier(trait.values.take(group)))
                parts.append(
                    pd.DataFrame({"of": scored.of, "number": scored.numbers[position], "group": name, **curve})
                )
    return stacked(parts, _CURVE_COLUMNS)


def _tests(versions: Floats, trait: Trait, mark: str, seed: int) -> dict[str, Any]:
    """Give the columns of one trait's tests, each with one value, or with one for each score."""
    found = trait.test(versions, seed)
    tested = ~np.isnan(found.p_value)
    standing = np.select([found.direction.apart, found.direction.extreme], [APART, EXTREME], "")
    return {
        "trait": trait.name,
        "test": found.test + _scope(trait),
        "effect": np.where(tested, found.direction.effect, np.nan),
        "p_value": np.nan if mark else found.p_value,
        "explained": found.explained,
        "n": trait.n_subjects,
        "note": mark or np.where(tested, "", "nothing left to test"),
        "least_p": found.least_p,
        "standing": np.where(tested, standing, ""),
        "given": _conditions(trait, versions, found.direction),
        **_level_columns(trait, found.direction, tested),
    }


def _by_score(of_traits: Sequence[Any], n_scores: int) -> list[Any]:
    """Make one column of the traits' values, with all traits of the first score first."""
    table = np.empty((n_scores, len(of_traits)), object)
    for position, values in enumerate(of_traits):
        table[:, position] = values
    return list(table.ravel())


def _scope(trait: Trait) -> str:
    within = trait.units.within
    return f" {WITHIN}" if within.all() else f" between and {WITHIN}" if within.any() else ""


def _conditions(trait: Trait, versions: Floats, direction: Direction) -> list[str]:
    """Say for each score under which conditions its link is claimed, as in "in tissue = tumour, allowing for age"."""
    allowing = f"allowing for {in_words(trait.allows_for)}" if trait.allows_for else ""
    places = np.array(trait.units.where(versions), object)
    if isinstance(groups := trait.values, Groups) and trait.units.within.any():
        plain_leads = trait.plain_leads(versions, groups.levels[direction.level])
        places[(plain_leads * direction.effect < 0).any(axis=0)] = WITHIN
    return [", ".join(filter(None, (place, allowing))) for place in places]


def _level_columns(trait: Trait, direction: Direction, tested: Mask) -> dict[str, Any]:
    if not isinstance(groups := trait.values, Groups):
        return {"level": "", "n_levels": 0, "n_in_level": 0}
    return {
        "level": np.where(tested, groups.levels[direction.level], ""),
        "n_levels": len(groups.levels),
        "n_in_level": np.where(tested, np.bincount(groups.codes)[direction.level], 0),
    }


def stacked(parts: Sequence[pd.DataFrame], columns: dict[str, type]) -> pd.DataFrame:
    """Join the parts of a table, which keeps its columns and their types even without rows."""
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=list(columns))
    return table[list(columns)].astype(columns)
