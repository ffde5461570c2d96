"""The paper's formulas, written as plainly as they can be. The engine is tested and timed against these."""

import numpy as np


def centred(values):
    return values - values.mean(axis=1, keepdims=True)


def svd_sequence(block, sizes):
    """Box 1 with one full SVD for each step: the genes of each size, and their signs."""
    genes, loadings, sequence = np.arange(len(block)), np.ones(len(block)), []
    for size in sizes:
        genes = genes[np.argsort(-abs(loadings))[:size]]
        rows = block[genes]
        loadings = rows @ np.linalg.svd(rows, full_matrices=False)[2][0]
        sequence.append((genes, np.sign(loadings)))
    return sequence


def same_cluster(genes, signs, other_genes, other_signs):
    """The same genes with the same signs, or with every sign flipped."""
    ours, theirs = np.argsort(genes), np.argsort(other_genes)
    return np.array_equal(genes[ours], other_genes[theirs]) and len(set(signs[ours] * other_signs[theirs])) == 1


def same_sequence(sequence, direct):
    return all(same_cluster(one.genes, one.signs, *other) for one, other in zip(sequence, direct, strict=True))


def variances(signed):
    """Equations 2, 3 and 4."""
    mean_gene, mean = signed.mean(axis=0), signed.mean()
    return ((signed - mean_gene) ** 2).mean(), ((mean_gene - mean) ** 2).mean(), ((signed - mean) ** 2).mean()


def cox_score_parts(values, time, event):
    """The null model's score vector, and each gene's variance within risk sets, summed over the events."""
    score, information = event.astype(float), 0
    for moment in time[event]:
        at_risk = time >= moment
        score -= at_risk / at_risk.sum()
        information += values[:, at_risk].var(axis=1)
    return score, information
