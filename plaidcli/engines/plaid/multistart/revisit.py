"""Decides a layer's members again, now that other layers and the background are better known.

The search asks only whether a gene is nearer to the layer's mean than to zero. Here each gene gets an amplitude along
the layer's own pattern, and is judged by how members and others really spread, at its own noise level.
"""

from dataclasses import replace

import numpy as np

from plaidcli.engines.plaid.groups import Groups
from plaidcli.engines.plaid.layer import Layer
from plaidcli.engines.plaid.model import Model, Term
from plaidcli.engines.plaid.multistart.noise import median, moderated
from plaidcli.engines.plaid.pruning import prune
from plaidcli.engines.plaid.rules import Rules
from plaidcli.matrix import Floats, Ints, Mask

#: The share of the layer's typical effect that a member must show in the end.
LENIENT = 0.25
#: What it must show while layers are still missing: a part of one of those looks like a weak member.
STRICT = 0.5
_MEDIAN_OF_CHI_SQUARE = 0.455
#: In real data amplitudes shade into each other. If all of that counted against joining, layers would melt away.
_MOST_SPREAD = 0.25
_TINY = 1e-200


def revisit(model: Model, term: Term, rules: Rules, least: float) -> None:
    """Choose the layer's genes, then its samples. If nothing would be left, its members stay."""
    layer = term.layer
    model.add_back(term)
    genes, noise = _choose_genes(model.residual, term, rules, least)
    kept = None
    if len(genes) > 1:
        rows = model.residual[genes] / noise[genes, None, None]
        samples = _choose_samples(rows, layer, rules, least)
        kept = prune(_above_the_rest(rows, samples, rules), genes, samples, replace(rules, effects=layer.effects))
    model.refit_on(term, *(layer if kept is None or len(kept.genes) < 2 else kept).members)


def _choose_genes(residual: Floats, term: Term, rules: Rules, least: float) -> tuple[Ints, Floats]:
    """The member genes, and every gene's noise level."""
    layer = term.layer
    flat = residual.reshape(len(residual), -1)
    pattern = np.zeros(flat.shape[1])
    pattern.reshape(residual.shape[1:])[layer.samples] = layer.profile()
    if rules.background.gene:
        pattern -= pattern.mean()
    length = max(float(pattern @ pattern), _TINY)
    amplitudes = flat @ pattern / length
    squares = np.vecdot(flat, flat) - amplitudes**2 * length
    if rules.background.gene:
        squares -= (flat @ np.ones(flat.shape[1])) ** 2 / flat.shape[1]
    df = max(flat.shape[1] - 2, 1)
    variances = moderated(np.maximum(squares, 1e-12 * length) / df, df)[0]
    genes = belongs(amplitudes, variances / length, layer.genes, rules.gene_groups, least)
    if term.merged:  # its weaker genes have shown themselves as a layer, and would do so again if they were shed
        genes = np.union1d(genes, layer.genes[amplitudes[layer.genes] > LENIENT])
    return genes, np.sqrt(variances)


def _choose_samples(rows: Floats, layer: Layer, rules: Rules, least: float) -> Ints:
    """`rows` holds the member genes, in units of their noise."""
    n_genes, n_samples, n_times = rows.shape
    means = (np.ones(n_genes) @ rows.reshape(n_genes, -1) / n_genes).reshape(n_samples, n_times)
    if rules.background.gene and len(layer.samples) < n_samples:
        means -= (means.sum() - means[layer.samples].sum()) / (n_times * (n_samples - len(layer.samples)))
    profile = means[layer.samples].mean(0)
    length = max(float(profile @ profile), _TINY)
    variances = np.full(n_samples, 1 / (n_genes * length))
    return belongs(means @ profile / length, variances, layer.samples, rules.sample_groups, least)


def _above_the_rest(rows: Floats, samples: Ints, rules: Rules) -> Floats:
    """The block, measured from each gene's level in the other samples."""
    block = rows.take(samples, axis=1)
    if rules.background.gene and len(samples) < rows.shape[1]:
        outside = np.ones(rows.shape[1:])
        outside[samples] = 0
        block -= (rows.reshape(len(rows), -1) @ outside.reshape(-1) / outside.sum())[:, None, None]
    return block


def belongs(amplitudes: Floats, variances: Floats, members: Ints, groups: Groups | None, least: float) -> Ints:
    """Who is more likely a member than not, if amplitudes are normal about the members' median or about zero.

    `variances` is what noise gives. What members and others spread beyond it is estimated from medians.
    """
    inside = np.zeros(len(amplitudes), bool)
    inside[members] = True
    centre = median(amplitudes[members])
    of_others = _excess(amplitudes[~inside], variances[~inside]) if len(members) < len(inside) else 0.0
    of_others = min(of_others, (_MOST_SPREAD * centre) ** 2)
    of_members = max(_excess(amplitudes[members] - centre, variances[members]), of_others)
    as_member, as_other = variances + of_members, variances + of_others
    shortfall = np.minimum(amplitudes - centre, 0)  # an amplitude above the centre is no evidence against
    evidence = (amplitudes**2 / as_other - shortfall**2 / as_member - np.log(as_member / as_other)) / 2
    strong_enough = amplitudes > centre * least
    return np.flatnonzero((evidence > _log_odds_against(inside, groups)) & strong_enough)


def _excess(deviations: Floats, variances: Floats) -> float:
    return max(median(deviations**2) / _MEDIAN_OF_CHI_SQUARE - median(variances), 0.0)


def _log_odds_against(inside: Mask, groups: Groups | None) -> Floats:
    """From the share of members: overall, or among the others of one's group, drawn toward the overall share."""
    share = np.array((np.count_nonzero(inside) + 1) / (len(inside) + 2))
    if groups is not None:
        share = (groups.spread(groups.totals(inside)) - inside + 2 * share) / (groups.spread(groups.sizes) + 1)
    return np.log((1 - share) / share)
