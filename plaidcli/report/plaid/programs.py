"""Heat maps of the programs of a plaid fit: all their activities, and the strongest genes of each."""

from dataclasses import replace

import numpy as np

from plaidcli.errors import counted
from plaidcli.matrix import Ints
from plaidcli.report.kit.annotations import signed_track
from plaidcli.report.kit.heatmap import NAME_PITCH, Band, HeatMap, Panel, block_of, draw_heat_map
from plaidcli.report.kit.plot import Plot
from plaidcli.report.plaid.view import PlaidView

_MOST_GENES = 30
_ROW_HEIGHT = 1.1 * NAME_PITCH


def activity_map(view: PlaidView) -> Plot:
    """Draw every program's activity in every sample."""
    height = 0.135 if len(view.programs) <= 30 else 0.1
    heat = HeatMap(
        title="Activity of the programs",
        panels=[Panel(block_of(view.activities), [view.sample_band(view.sample_order)])],
        rows=[Band(view.title(number, "program", 32), np.array([number - 1]), height) for number in view.programs],
        tracks=view.tracks,
        scale="Activity, in standard deviations",
        row_title="Programs",
    )
    caption = "Where a program is red, its up genes are high and its down genes are low. Where it is blue, the reverse."
    return Plot("activities", "The programs in the samples", caption, draw_heat_map(heat), unit="program")


def program_map(view: PlaidView, number: int) -> Plot:
    """Draw a program's strongest genes, with the samples in the order of its activity."""
    program = view.result["programs"].iloc[number - 1]
    members = view.members(number, "program").head(_MOST_GENES)
    sides = {"Up": members[members["weight"] > 0], "Down": members[members["weight"] < 0]}
    rows = [
        Band(title, genes["position"].to_numpy(), max(0.15, _ROW_HEIGHT * len(genes)), view.names(genes["position"]))
        for title, genes in sides.items()
        if len(genes)
    ]
    activity = view.activities[number - 1]
    columns = _by_activity(view, np.argsort(-activity, kind="stable"), len(view.subgroup(number)))
    sizes = f"{counted(program['n_up'], 'gene')} up and {program['n_down']:,} down"
    title = f"{view.title(number, 'program')}, a {program['kind']}: {sizes}"
    tracks = [*view.tracks, signed_track("Activity", activity)]
    heat = HeatMap(title, [Panel(block_of(view.from_gene_means), columns)], rows, tracks, "Expression less the mean")
    total = view.size(number, "program")
    genes = f"The {len(members)} strongest of the {total:,} genes" if len(members) < total else "The genes"
    caption = f"{genes} of program {number}. The {view.noun}s run from its highest activity to its lowest."
    return Plot(f"program_{number:02}", f"Program {number}", caption, draw_heat_map(heat), number, "program")


def _by_activity(view: PlaidView, order: Ints, n_members: int) -> list[Band]:
    """Make one band of a gradient's samples, or one of a subgroup's members and one of the others."""
    if not n_members:
        return [view.sample_band(order, suffix=", by activity")]
    share = float(np.clip(n_members / len(order), 0.08, 0.92))
    others = replace(view.sample_band(order[n_members:], 1 - share), title=f"Other {view.noun}s")
    return [view.sample_band(order[:n_members], share, suffix=" in the subgroup"), others]
