"""Kaplan-Meier curves."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from plaidcli.errors import counted
from plaidcli.report.kit.colours import BLUE, VERMILION
from plaidcli.report.kit.plot import label


def kaplan_meier(chart: Axes, curve: pd.DataFrame, name: str, *, upper: bool) -> None:
    """Draw one group's curve with its interval and its censored times. The `upper` group has the higher score."""
    colour, line = (VERMILION, "-") if upper else (BLUE, "--")
    time, survival = np.r_[0, curve["time"]], np.r_[1, curve["survival"]]
    low, high = (np.r_[1, curve[end].fillna(curve["survival"])] for end in ("lower", "upper"))
    chart.fill_between(time, low, high, step="post", color=colour, alpha=0.13, linewidth=0)
    chart.step(time, survival, line, where="post", color=colour, label=name)
    censored = curve[curve["censored"] > 0]
    chart.plot(censored["time"], censored["survival"], "|", color=colour, markersize=4.5, mew=0.7)


def size_of(curve: pd.DataFrame) -> str:
    """Count a group's samples or subjects, and its events."""
    return f"n = {int(curve['at_risk'].iloc[0]):,}, {counted(int(curve['events'].sum()), 'event')}"


def survival_axes(chart: Axes, time_column: str) -> None:
    chart.set(xlabel=f"Follow-up ({label(time_column)})", ylabel="Share without an event")
    chart.set(xlim=(0, None), ylim=(0, 1.03))
