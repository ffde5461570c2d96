"""Cohorts with planted programs."""

import numpy as np
import pandas as pd

from plaidcli import PlaidOptions, RunOptions, fit_plaid, read_matrix

N_GENES = 400
#: The first two run in every cohort, and the third in the first two. Each cohort also has one of the rest.
LISTS = [[f"g{gene}" for gene in range(start, start + 25)] for start in range(0, 300, 25)]
SERIAL = RunOptions(jobs=1)


def cohort(number, n_samples=60):
    """Give the values and the sheet of a cohort. Survival, `kind` and `dose` go with the first program."""
    rng = np.random.default_rng(number)
    names = [f"s{sample}" for sample in range(n_samples)]
    values = rng.normal(size=(N_GENES, n_samples)) + rng.normal(8, 1, (N_GENES, 1))
    values = pd.DataFrame(values, [f"g{gene}" for gene in range(N_GENES)], names)
    activities = rng.normal(size=(4, n_samples))
    activities[2] *= number < 2
    for genes, activity in zip([*LISTS[:3], LISTS[3 + number]], activities, strict=True):
        values.loc[genes] += np.outer(np.r_[np.linspace(2, 1.3, 20), np.full(5, -1.3)], activity)
    sheet = {
        "months": rng.exponential(np.exp(-0.8 * activities[0])).round(3) + 0.001,
        "died": (rng.random(n_samples) < 0.8) * 1,
        "kind": np.where(activities[0] + rng.normal(size=n_samples) > 0, "hot", "cold"),
        "dose": (activities[0] + rng.normal(size=n_samples)).round(3),
        "coin": rng.choice(["heads", "tails"], n_samples),
    }
    return values, pd.DataFrame(sheet, names)


def fit_of(values, sheet=None, genes=None, **options):
    return fit_plaid(read_matrix(values, samples=sheet, genes=genes), PlaidOptions(max_layers=10, **options), SERIAL)


def atlas(n_donors, n_samples=60):
    """Put cohorts side by side, as the donors of one matrix. The first half of them are `old`."""
    parts = [cohort(number, n_samples) for number in range(n_donors)]
    values = pd.concat([values.add_prefix(f"d{at}") for at, (values, _) in enumerate(parts)], axis=1)
    donors = np.repeat(np.arange(n_donors), n_samples)
    sheet = pd.concat([sheet for _, sheet in parts]).set_index(values.columns)
    return values, sheet.assign(donor=[f"D{at}" for at in donors], age=np.where(2 * donors < n_donors, "old", "young"))


def numbers_of(result, lists):
    """Give the program of each planted list, which must be found nearly gene for gene."""
    found = result["program_genes"].groupby("program")["gene"].agg(set)
    shares = [found.map(lambda genes, own=set(own): len(genes & own) / len(genes | own)) for own in lists]
    assert all(each.max() >= 0.85 for each in shares), [each.max() for each in shares]
    return [each.idxmax() for each in shares]
