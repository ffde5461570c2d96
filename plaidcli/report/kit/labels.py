"""An axis of programs or clusters, each with its number and its label."""

from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes

from plaidcli.report.kit.canvas import text_width
from plaidcli.report.kit.plot import label

_SIZE, _LONGEST = 5.5, 26
#: Beyond so many, numbers that stand side by side are thinned out.
_MOST_LEVEL = 25


def room_for_labels(labels: Mapping[int, str]) -> float:
    """Give the inches that `labelled_ticks` and the title of the axis need below a chart."""
    return 0.5 + max((text_width(label(text, _LONGEST), _SIZE) + 0.1 for text in labels.values()), default=0)


def labelled_ticks(chart: Axes, numbers: Sequence[int], labels: Mapping[int, str]) -> None:
    """Put the numbers along the x axis. If any has a label, all are turned to read upwards."""
    if not labels:
        chart.set_xticks(numbers[:: -(-len(numbers) // _MOST_LEVEL)])
        return
    names = [f"{label(labels.get(number, ''), _LONGEST)}  {number}" for number in numbers]
    chart.set_xticks(numbers, names, fontsize=_SIZE, rotation=90, ha="right", va="center", rotation_mode="anchor")
