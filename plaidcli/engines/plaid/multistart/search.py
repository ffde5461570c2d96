"""One search: climb a little from every start, take the best few to the top, and prune the winner."""

import numpy as np

from plaidcli.engines.plaid.layer import Candidate, block_of
from plaidcli.engines.plaid.multistart.climb import Climbers, Terrain, choose_genes, choose_samples, scores
from plaidcli.engines.plaid.multistart.starts import free_starts, group_starts
from plaidcli.engines.plaid.pruning import prune
from plaidcli.engines.plaid.rules import Rules
from plaidcli.matrix import Floats, Mask

FEWEST_STARTS, MOST_STARTS, GENES_PER_START = 22, 64, 100
FINALISTS = 4
#: The share of its score that a layer on a single array keeps.
LONE_ARRAY = 0.25
SCOUTING_STEPS = 2
#: A climb that is cut off here is still a valid candidate, and the null is cut off alike.
MOST_STEPS = 12


def search(cube: Floats, rules: Rules, rng: np.random.Generator) -> Candidate | None:
    terrain = _terrain(cube, rules)
    scouts = _scout(terrain, rules)
    ranked = _distinct(scouts, _ranking(terrain, scouts))
    for first in range(0, len(ranked), FINALISTS):  # later rounds run only if release empties all before them
        finalists = _to_the_top(terrain, scouts.take(ranked[first : first + FINALISTS]))
        if (best := _best_after_release(cube, terrain, finalists, rules)) is not None:
            return best
    return None


def _terrain(cube: Floats, rules: Rules) -> Terrain:
    """A layer that spans one axis is sought as a set of rows with a common profile along that axis."""
    background = rules.background
    if rules.all_genes:
        turned = np.ascontiguousarray(cube.transpose(1, 0, 2))
        turned = turned.reshape(len(turned), 1, -1) if rules.effects.gene else turned
        return Terrain(turned, background.sample, background.gene, True, rules.sample_groups, None)
    if rules.all_samples and rules.effects.sample:
        cube = cube.reshape(len(cube), 1, -1)
    return Terrain(cube, background.gene, background.sample, rules.all_samples, rules.gene_groups, rules.sample_groups)


def _scout(terrain: Terrain, rules: Rules) -> Climbers:
    """With groups, some starts follow them. Most stay free, for layers that cut across the groups."""
    count = min(max(len(terrain.cube) // GENES_PER_START, FEWEST_STARTS), MOST_STARTS)
    n_led = count // 4 if rules.supervised_iterations else 0
    genes, samples = free_starts(terrain, max(count - n_led, FEWEST_STARTS))
    if n_led:
        led = choose_samples(terrain, *group_starts(terrain, n_led, rules.options.start), grouped=True)
        for _ in range(rules.supervised_iterations - 1):
            before, led = (
                led,
                choose_samples(terrain, choose_genes(terrain, led, grouped=True), led.samples, grouped=True),
            )
            if np.array_equal(led.gains, before.gains):
                break
        genes, samples = np.vstack([genes, choose_genes(terrain, led, grouped=True)]), np.vstack([samples, led.samples])
    climbers = choose_samples(terrain, genes, samples)
    for _ in range(SCOUTING_STEPS):
        climbers = choose_samples(terrain, choose_genes(terrain, climbers), climbers.samples)
    return climbers


def _distinct(climbers: Climbers, score: Floats) -> np.ndarray:
    """The climbers from best to worst, without those whose pattern is nearly that of a better one."""
    order = np.argsort(-score, kind="stable")[: np.count_nonzero(score > -np.inf)]
    patterns = climbers.patterns[order]
    patterns /= np.sqrt(np.vecdot(patterns, patterns))[:, None]
    return order[~np.tril(patterns @ patterns.T > 0.9, -1).any(1)]


def _to_the_top(terrain: Terrain, climbers: Climbers) -> Climbers:
    for _ in range(MOST_STEPS):
        before, climbers = climbers, choose_samples(terrain, choose_genes(terrain, climbers), climbers.samples, moves=1)
        if (np.abs(climbers.gains - before.gains) <= 0.01 * before.gains).all():
            break
    return climbers


def _best_after_release(cube: Floats, terrain: Terrain, finalists: Climbers, rules: Rules) -> Candidate | None:
    best, score = None, _ranking(terrain, finalists)
    for row in _distinct(finalists, score):
        if best is not None and best.score >= score[row]:
            break
        found = _released(cube, terrain, finalists.genes[row], finalists.samples[row], rules)
        if found is not None and (best is None or found.score > best.score):
            best = found
    return best


def _released(cube: Floats, terrain: Terrain, rho: Mask, kappa: Mask, rules: Rules) -> Candidate | None:
    """The candidate that pruning leaves, scored again."""
    rho = _smaller_side(rho, terrain.samples_centred)
    kappa = _smaller_side(kappa, terrain.genes_centred and cube.shape[2] == 1 and not terrain.all_samples)
    genes, samples = np.flatnonzero(rho), np.flatnonzero(kappa)
    if terrain.all_samples:
        genes, samples = (np.arange(len(cube)), genes) if rules.all_genes else (genes, np.arange(cube.shape[1]))
    block = _unabsorbed(block_of(cube, genes, samples), cube.shape, rules)
    if (layer := prune(block, genes, samples, rules)) is None:
        return None
    rho, kappa = np.zeros((1, len(rho)), bool), np.full((1, len(kappa)), terrain.all_samples)
    rho[0, layer.samples if rules.all_genes else layer.genes] = True
    if not terrain.all_samples:
        kappa[0, layer.samples] = True
    final = choose_samples(terrain, rho, kappa, moves=0)
    if scores(terrain, final)[0] == -np.inf:
        return None
    bonus = 0.0 if rules.all_genes else _tightness(terrain.flat[rho[0]], final.patterns[0], rules.noise_df)
    return Candidate(layer.genes, layer.samples, float(_ranking(terrain, final, bonus)[0]))


def _ranking(terrain: Terrain, climbers: Climbers, bonus: float = 0.0) -> Floats:
    """One array cannot show that genes act together: it may just have longer tails than the others."""
    score = scores(terrain, climbers) + bonus
    alone = (climbers.samples.sum(1) == 1) & (terrain.cube.shape[2] == 1)
    return np.where(alone & (score > 0), LONE_ARRAY * score, score)


def _tightness(rows: Floats, pattern: Floats, noise_df: float) -> float:
    """What the sum of squares understates the log likelihood by, as each gene's noise level includes the layer itself.

    With the noise level estimated anew, explaining the share s of it gains -df / 2 log(1 - s), and not df / 2 s.
    """
    projections = rows @ pattern
    centre = projections.mean()
    shares = np.clip(centre * (2 * projections - centre) / (pattern @ pattern) / noise_df, 0, 0.9)
    return float(-noise_df / 2 * (np.log1p(-shares) + shares).sum())


def _smaller_side(members: Mask, centred: bool) -> Mask:
    """Beside a background, "up in these" and "down in the others" are one model. A layer is the unusual part."""
    return ~members if centred and 2 * np.count_nonzero(members) > len(members) else members


def _unabsorbed(block: Floats, shape: tuple[int, ...], rules: Rules) -> Floats:
    """A block of residuals, with the part of its mean that the background has absorbed put back."""
    shown = 1.0
    if rules.background.gene and block.shape[1] < shape[1]:
        shown *= 1 - block.shape[1] / shape[1]
    if rules.background.sample and block.shape[0] < shape[0]:
        shown *= 1 - block.shape[0] / shape[0]
    return block + block.mean() * (1 / shown - 1) if block.size else block
