"""What a plaid fit found, as figures for report.json and as plain sentences."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from plaidcli.analysis.plaid.layout import Layout
from plaidcli.analysis.plaid.programs import FoundPrograms
from plaidcli.engines.plaid.data import PlaidData
from plaidcli.engines.plaid.fit import PlaidFit
from plaidcli.engines.plaid.options import PlaidOptions
from plaidcli.engines.plaid.stopping import Verdict
from plaidcli.errors import Flag, counted


def details(fit: PlaidFit, part: PlaidFit, data: PlaidData, layout: Layout, options: PlaidOptions) -> dict[str, Any]:
    """R2 and its adjusted form are taken about the overall mean, over the observed cells.

    `part` is the fit as the genes that took part see it, which `interaction_r2` is about.
    """
    observed = data.cube.size - len(data.missing)
    total = _total_ss(data)
    background = fit.background
    residual_df = observed - background.df - sum(layer.df for layer in fit.layers)
    unexplained = fit.rss / total if total else 0.0
    return {
        "n_layers": len(fit.layers),
        "rss": fit.rss,
        "r2": 1 - unexplained,
        "adjusted_r2": 1 - unexplained * (observed - 1) / residual_df if residual_df > 0 else None,
        "interaction_r2": max(1 - part.rss / part.background_rss, 0) if fit.layers else 0.0,
        "stop_reason": fit.stop_reason,
        "background": {"df": background.df, "ss": background.ss, "ms": background.ss / max(background.df, 1)},
        "layers": [_test(number, found.verdict) for number, found in enumerate(fit.discoveries, 1)],
        "rejected": fit.rejected and _test(len(fit.layers) + 1, fit.rejected),
        "n_dropped": fit.n_dropped,
        "n_imputed": len(data.missing),
        "n_subjects": len(layout.subjects) if layout.three_way else None,
        "n_times": len(layout.times) if layout.three_way else None,
    }


def summary(
    fit: PlaidFit, found: FoundPrograms, facts: Mapping[str, Any], options: PlaidOptions, noun: str
) -> list[str]:
    """Say what the search found, how sure that is, and why it stopped. `noun` is what a sample is called."""
    if not fit.layers and found.programs:
        return [_what_they_share(found, 0), "No layer was found.", _why_it_stopped(fit, options)]
    if not fit.layers and found.margins is not None and not fit.n_dropped:
        return ["No layer or program was found: nothing beat the shuffles, which keep each cell's depth."]
    if not fit.layers and fit.n_dropped:
        weak = "A candidate beat the shuffles narrowly, but explained too little to be told from noise."
        return ["No layer was found.", weak, *_what_to_try(fit, options)]
    if not fit.layers:
        return ["No layer was found.", _why_it_stopped(fit, options), *_what_to_try(fit, options)]
    first, axis = fit.layers[0], noun if options.time is None else "subject"
    direction = "" if options.time or options.cluster != "both" else " up" if first.mu > 0 else " down"
    return [
        f"Found {counted(len(fit.layers), 'layer')}, explaining {facts['interaction_r2']:.1%} of the variation that "
        f"the background leaves. Layer 1 has {counted(len(first.genes), 'gene')}{direction} in "
        f"{counted(len(first.samples), axis)}.",
        _how_sure(options),
        _why_it_stopped(fit, options) + _what_was_dropped(fit),
        _what_they_share(found, len(fit.layers)),
    ]


def _what_they_share(found: FoundPrograms, n_layers: int) -> str:
    programs, makes = found.programs, "The layer makes" if n_layers == 1 else "The layers make"
    if found.margins is not None:
        makes = f"The {'layers and the ' if n_layers else ''}components that beat shuffles at each cell's depth make"
    if not programs:
        return f"{makes} no program, as too few genes stand out from the others."
    share = sum(program.variance_share for program in programs)
    return f"{makes} {counted(len(programs), 'program')}, with {share:.1%} of the variance."


def _total_ss(data: PlaidData) -> float:
    flat = data.cube.reshape(-1)
    if flat.min() == flat.max():
        return 0.0
    imputed = flat[data.missing]
    mean = (flat.sum() - imputed.sum()) / (flat.size - imputed.size)
    parts = np.array_split(flat, 1 + flat.size // 1_000_000)  # no temporary of the matrix's size
    return float(sum(np.square(part - mean).sum() for part in parts) - np.square(imputed - mean).sum())


def _test(number: int, verdict: Verdict) -> dict[str, Any]:
    return {"layer": number, "score": verdict.score, "null_scores": verdict.null_scores, "p_value": verdict.p_value}


def _how_sure(options: PlaidOptions) -> str:
    if not options.permutations:
        return f"No layer was tested ({Flag('--permutations', 0)}), so any of them may be noise."
    level = (options.tolerate + 1) / (options.permutations + 1)
    beaten = "" if not options.tolerate else f"at least {options.permutations - options.tolerate} of "
    sentence = f"Each scored above {beaten}{counted(options.permutations, 'shuffle')} of the data (p <= {level:.2g})."
    if level > 0.05:
        sentence += (
            f" Noise often passes so weak a test: {Flag('--permutations', 20 * options.tolerate + 19)} gives 0.05."
        )
    if options.algorithm != "multistart":
        sentence += " This search's shuffles take arrays or genes of unequal spread for layers: the default's do not."
    return sentence


def _why_it_stopped(fit: PlaidFit, options: PlaidOptions) -> str:
    candidate = "next" if fit.layers else "best"
    return {
        "max_layers": f"The fit stopped at {Flag('--max-layers', options.max_layers)}: there may be more.",
        "not_significant": f"The fit stopped because shuffled data scored as high as the {candidate} candidate.",
        "no_candidate": f"The fit stopped because no genes and samples fitted the {candidate} candidate well enough.",
        "no_residual": "The fit stopped because nothing is left to explain.",
        "redundant": "The fit stopped because new candidates only repeated earlier ones.",
    }[fit.stop_reason]


def _what_was_dropped(fit: PlaidFit) -> str:
    if not fit.n_dropped:
        return ""
    return f" It merged or dropped {counted(fit.n_dropped, 'accepted candidate')} that added little to the others."


def _what_to_try(fit: PlaidFit, options: PlaidOptions) -> list[str]:
    if fit.stop_reason == "no_residual":
        return ["The background fits every value exactly: check the input with `plaidcli inspect`."]
    ideas = ["check with `plaidcli inspect` that the values are on a log scale"]
    if options.algorithm != "multistart":
        ideas.append(f"use the default {Flag('--algorithm', 'multistart')}, which finds fainter layers")
    if release := max(options.gene_release or 0, options.sample_release or 0):
        ideas.append(f"let poorer fits in with a {Flag('--release')} below {release:g}")
    ideas.append(f"keep the most variable genes with {Flag('--top-variable N')}")
    return [f"The data may hold no layers. If you expect some: {'; '.join(ideas)}."]
