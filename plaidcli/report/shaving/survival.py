"""Survival by a shaving cluster, in all samples and within strata (Hastie et al. 2000, Figures 11b and 14)."""

import pandas as pd
from matplotlib.axes import Axes

from plaidcli.report.kit.numbers import rounded_labels
from plaidcli.report.kit.plot import Plot, label, panels, small_multiples, top_legend
from plaidcli.report.kit.survival import kaplan_meier, size_of, survival_axes
from plaidcli.report.kit.view import View


def survival_curves(view: View, number: int) -> Plot:
    """Draw Figure 11b."""
    result = view.result
    curves, test = (result[name].query(f"cluster == {number}") for name in ("kaplan_meier", "log_rank"))
    figure, (chart,) = panels(height=1.9, right=2.4)
    for group, curve in curves.groupby("group"):
        kaplan_meier(chart, curve, f"{str(group).title()} mean gene\n{size_of(curve)}", upper=group == "high")
    survival_axes(chart, result.report["parameters"]["survival_time"])
    chart.set_title(f"Survival by cluster {number}")
    chart.legend(loc="upper left", bbox_to_anchor=(1.02, 1), labelspacing=1)
    train, adjusted = test[["p_train", "p_outcome"]].iloc[0]
    words = f"Permutation p = {adjusted:.2g}\nTraining log-rank p = {train:.2g} (biased)"
    chart.text(1.04, 0.3, words, transform=chart.transAxes, linespacing=1.6, size=6.5)
    caption = (
        "Kaplan-Meier curves of the samples above and below the median of the mean gene, with 95% intervals. Ticks "
        "mark censoring. These same samples chose the genes, so the curves lie further apart than in new samples."
    )
    return Plot(f"{view.file_name(number)}_survival", f"Survival by cluster {number}", caption, figure, number)


def strata_curves(view: View, number: int) -> Plot:
    """Draw Figure 14, with a chart for each stratum."""
    result, parameters = view.result, view.result.report["parameters"]
    curves = result["strata_kaplan_meier"].query(f"cluster == {number}")
    strata = curves.groupby("stratum", sort=False)
    names = rounded_labels(curves["stratum"])
    x_label = f"Follow-up ({label(parameters['survival_time'])})"
    figure, charts = small_multiples(len(strata), x_label, "Share without an event")
    for chart, (stratum, own) in zip(charts, strata, strict=True):
        _stratum(chart, own)
        chart.set_title(f"{label(parameters['strata'], 14)} = {label(names[stratum], 14)}")
        chart.set_xlim(0, 1.03 * curves["time"].max() or 1)
    caption = (
        "The samples above (solid) and below (dashed) the median of the mean gene, within each level of "
        f"{parameters['strata']}, which took no part in shaving. The keys give events / samples. These samples chose "
        "the genes, so the curves lie apart even in noise. Whether a cluster adds to the known factor is told by the "
        "p_outcome of its Cox model."
    )
    return Plot(f"{view.file_name(number)}_strata", f"Survival by cluster {number} in strata", caption, figure, number)


def _stratum(chart: Axes, curves: pd.DataFrame) -> None:
    for group, curve in curves.groupby("group"):
        name = f"{str(group).title()} {curve['events'].sum():,}/{curve['at_risk'].iloc[0]:,}"
        kaplan_meier(chart, curve, name, upper=group == "high")
    chart.set(ylim=(0, 1.22), yticks=[0, 0.5, 1])
    top_legend(chart)
