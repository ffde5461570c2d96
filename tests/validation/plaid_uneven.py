"""Plaid: false layers on uneven data.

Each figure counts the matrices without layers in which a search accepts one, with 19 shuffles. The generators are in
`tests/engines/plaid/uneven_cases.py`. Only the default search has a target, which it meets if a one-sided binomial
test at 0.01 does not put its share above 5%. The published searches keep their papers' shuffles, and
[most of this defeats them](methods/plaid.md#the-papers-searches).

Two-way noise is 400 x 24, and time courses are 300 genes x 8 subjects x 4 times, with a level for each gene in each
subject. "Spreads differ by 35%" means that their logs have a standard deviation of 0.35. The count tables have 2,000
negative binomial genes, half of them all zero, in 12 samples or 6 subjects x 4 times whose depths differ fivefold.
Where every gene has a time course of its own, layers of all subjects are real, and only the others count.
"""

from functools import partial

import numpy as np
from scipy.stats import binom

from tests.engines.plaid import uneven_cases as cases
from tests.engines.plaid.fitting import fitted, repeated_measures
from tests.evidence import Figure

MATRICES, FOR_THE_PAPERS = 80, 20
TRANSFORMS = ("counts", "log-cpm")


def _courses(rng, **options):
    return repeated_measures(cases.uneven_courses(rng, **options))


def _own_courses(rng, **options):
    return repeated_measures(cases.with_own_courses(rng, cases.uneven_courses(rng, **options)))


TWO_WAY = {
    "arrays' spreads differ by 15%": partial(cases.uneven_arrays, spread=0.15),
    "arrays' spreads differ by 35%": partial(cases.uneven_arrays, spread=0.35),
    "a batch with twice the spread": partial(cases.noisier_batch, adjust=False),
    "a batch with twice the spread and a shift, `--adjust`": partial(cases.noisier_batch, adjust=True),
    **{f"counts with zeros, `{name}`": partial(cases.counts_with_zeros, transform=name) for name in TRANSFORMS},
}
THREE_WAY = {
    "arrays' spreads differ by 35%": partial(_courses, by_array=0.35),
    "subjects' spreads differ by 35%": partial(_courses, by_subject=0.35, levels=1),
    **{f"counts with zeros, `{name}`": partial(cases.courses_of_counts, transform=name) for name in TRANSFORMS},
    "1,500 genes, levels of 2 SD, 8 random batches, `--adjust`": cases.courses_in_random_batches,
}
OWN_COURSES = {
    "arrays' spreads differ by 35%": partial(_own_courses, by_array=0.35),
    "subjects' spreads differ by 35%": partial(_own_courses, by_subject=0.35, levels=1),
}


def measure():
    for name, generate in TWO_WAY.items():
        yield _row(name, partial(_count, generate, _has_a_layer), ("turner", "lazzeroni-owen"))
    for name, generate in THREE_WAY.items():
        yield _row(f"three-way, {name}", partial(_count, generate, _has_a_layer, **cases.THREE_WAY), ("turner",))
    for name, generate in OWN_COURSES.items():
        yield _row(f"own time courses, {name}", partial(_count, generate, _parts_the_subjects, **cases.THREE_WAY), ())


def _row(name, count, published):
    false = count(MATRICES)
    others = [f"`{other}` {count(FOR_THE_PAPERS, algorithm=other)} of {FOR_THE_PAPERS}" for other in published]
    met = binom.sf(false - 1, MATRICES, 0.05) > 0.01
    return Figure(name, f"{false} of {MATRICES}", "; ".join(["at most 5%", *others]), met)


def _count(generate, is_false, n_matrices, **options):
    return sum(
        is_false(generate(np.random.default_rng([7, seed])), seed, permutations=19, **options)
        for seed in range(n_matrices)
    )


def _has_a_layer(matrix, seed, **options):
    return len(fitted(matrix, seed, max_layers=1, **options)["layers"]) > 0


def _parts_the_subjects(matrix, seed, **options):
    result = fitted(matrix, seed, **options)
    return bool((result["layers"].n_samples < result.report["result"]["n_subjects"]).any())
