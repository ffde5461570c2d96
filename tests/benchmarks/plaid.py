"""Plaid: time per layer.

Seconds per layer found, on one core, with 3 permutations and at most 5 layers, from an array in memory to the fitted
model. The peer is biclustlib 0.0.13, timed once; ours is the best of 5. `turner` and the peer use release 0.5. The
simulated matrices hold 10 planted layers, and yeast has its missing cells filled for both. On 5,000 x 100 `turner`
stops after one layer, which then pays for the set-up and the failed search alone.

`turner`'s floor is what a search and its shuffle cannot do without: the shuffle, and a pass over the float32 matrix for
each product that a null search makes with it. A structured fit is set against a plain one on as many cells, for the
same number of searches.
"""

import sys

import numpy as np

from plaidcli import read_matrix
from plaidcli.engines.plaid import shuffles
from plaidcli.engines.plaid.data import PlaidData
from plaidcli.engines.plaid.fit import SEARCHES, fit
from plaidcli.engines.plaid.groups import Groups
from plaidcli.engines.plaid.layer import Effects
from plaidcli.engines.plaid.options import PlaidOptions, resolved
from plaidcli.engines.plaid.rules import Rules
from plaidcli.prepare.pipeline import complete
from plaidcli.runtime.run import Run
from tests.biclustlib_peer import biclustlib
from tests.engines.plaid.cases import planted, time_courses
from tests.evidence import Figure, cost_of, cost_of_plaidcli, public_data, seconds

LAYERS = 5
TARGETS = {"turner": 40, "multistart": 20}
#: On smaller matrices a fit takes hundredths of a second, most of it set-up.
JUDGED_SHAPE = 20000, 200
NOTHING_MISSING = np.empty(0, int)


def measure():
    for name, values in _matrices():
        ((peer_seconds, peer_layers),) = biclustlib([values], LAYERS)
        peer = peer_seconds / len(peer_layers)
        for algorithm, target in TARGETS.items():
            data = PlaidData(values[:, :, None], NOTHING_MISSING)
            ours = _seconds(data, algorithm) / len(_fit(data, algorithm).layers)
            measured = f"{peer / ours:.0f} times biclustlib ({ours:.3g} s against {peer:.3g} s)"
            judged = (f"at least {target} times", peer / ours >= target) if values.shape == JUDGED_SHAPE else ()
            yield Figure(f"`{algorithm}`, {name}", measured, *judged)
    yield _floor_of_turner(values)
    for algorithm in TARGETS:
        yield from _structured(algorithm)
    yield _start_up()


def _matrices():
    if path := public_data("data/yeast/matrix.tsv"):
        yield "yeast, 2,467 x 79", complete(read_matrix(path)).values
    for n, p in ((5000, 100), (20000, 200)):
        yield (
            f"{n:,} x {p}",
            planted((n, p), 10, (n // 50, n // 20), (p // 10, p // 5), (2.5, 4))(np.random.default_rng(0))[0],
        )


def _fit(data, algorithm, **options):
    options = {"permutations": 3, "max_layers": LAYERS, "release": 0.5 if algorithm == "turner" else None, **options}
    return fit(data, PlaidOptions(algorithm=algorithm, **options), Run())


def _seconds(data, algorithm, **options):
    return seconds(lambda: _fit(data, algorithm, **options), 5)


class _CountingPasses(np.ndarray):
    """A matrix that counts the matrix products that it takes part in."""

    passes = 0

    def __array_ufunc__(self, ufunc, method, *inputs, **settings):
        whole = any(isinstance(one, _CountingPasses) and one.size >= 20000 * 200 for one in inputs)
        _CountingPasses.passes += ufunc is np.matmul and whole
        if "out" in settings:
            settings["out"] = tuple(map(np.asarray, settings["out"]))
        return getattr(ufunc, method)(
            *(np.asarray(one) if isinstance(one, np.ndarray) else one for one in inputs), **settings
        )


def _floor_of_turner(values):
    rng = np.random.default_rng(0)
    cube = rng.standard_normal((*values.shape, 1), np.float32)
    shuffle = shuffles.WithinTimes.draw(cube.size, rng)
    search = SEARCHES["turner"].find
    rules = Rules(resolved(PlaidOptions(algorithm="turner")), Effects(gene=True, sample=True))
    _CountingPasses.passes = 0
    search(cube.view(_CountingPasses), rules, rng)
    ones = np.ones(cube.shape[1], np.float32)
    floor = seconds(lambda: shuffle(cube, rng)) + _CountingPasses.passes * seconds(lambda: cube[:, :, 0] @ ones, 20)
    ratio = seconds(lambda: search(shuffle(cube, rng), rules, rng), 5) / floor
    return Figure(
        "`turner`, one null search on 20,000 x 200",
        f"{ratio:.1f} times its floor ({_CountingPasses.passes} passes)",
    )


def _structured(algorithm):
    cube = time_courses(np.random.default_rng(0), 6000, 20)[0]
    flat = cube.reshape(len(cube), -1, 1)
    same_work = {"max_layers": 2, "permutations": 9, "tolerate": 8, "release": 0.3}
    plain = _seconds(PlaidData(flat, NOTHING_MISSING), algorithm, **same_work)
    groups = Groups.from_codes(np.arange(len(cube)) // 25), Groups.from_codes(np.arange(flat.shape[1]) // 6)
    for name, data, options in (
        (
            "supervised by genes and samples",
            PlaidData(flat, NOTHING_MISSING, *groups),
            {"gene_groups": "g", "sample_groups": "s"},
        ),
        ("three-way", PlaidData(cube, NOTHING_MISSING), {"subject": "s", "time": "t"}),
    ):
        ratio = _seconds(data, algorithm, **same_work, **options) / plain
        yield Figure(
            f"`{algorithm}`, {name}, 6,000 x 120", f"{ratio:.2f} times a plain fit", "at most 2 times", ratio <= 2
        )


def _start_up():
    ours = min(cost_of_plaidcli("--help")[0] for _ in range(5))
    imports = min(cost_of(sys.executable, "-c", "import pandas, scipy.stats")[0] for _ in range(5))
    return Figure(
        "`plaidcli --help`",
        f"{ours / imports:.2f} of importing pandas and scipy.stats",
        "at most 0.25",
        ours / imports <= 0.25,
    )
