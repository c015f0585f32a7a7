"""A model's path without shocks, over time and against its own last value."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from tarma.arrays import Floats
from tarma.report.plots.style import BLUE, GREY, ORANGE, RED, literal, panels, styled

RECENT = 40  # observed dates before the path


@styled
def plot_skeleton(
    observed: Floats,
    path: pd.Series,
    fixed_points: pd.DataFrame,
    cycles: Sequence[Floats],
    ax: Axes | None = None,
) -> Axes:
    """The `path` after the last `observed` values; and the attractors among the data."""
    over_time, phase = panels(ax, rows=1, columns=2, height=3.4)
    label = literal(path.name)
    # An explosive path is drawn until it leaves the picture.
    shown = path[((path - observed.mean()).abs() < 3 * np.ptp(observed)).cummin()]
    recent = observed[-RECENT:]
    over_time.plot(np.arange(1 - len(recent), 1), recent, color=GREY, linewidth=0.8)
    over_time.plot([0, *shown.index], [recent[-1], *shown], color=BLUE)
    over_time.set(xlabel="Dates after the last observation", ylabel=label)

    phase.plot(observed[:-1], observed[1:], ".", color=GREY, alpha=0.4, label="Data")
    if len(shown):
        phase.plot([], [], color=BLUE, label="Path without shocks")
    for number, cycle in enumerate(cycles):
        loop = np.r_[cycle, cycle[:2]]
        phase.plot(loop[:-1], loop[1:], "o-", color=ORANGE, label=None if number else "Cycle")
    if not cycles:  # or the path would hide them
        phase.plot(shown.to_numpy()[:-1], shown.to_numpy()[1:], color=BLUE, linewidth=0.7)
    for stable, points in fixed_points.groupby("stable")["value"]:
        name = "Stable fixed point" if stable else "Unstable fixed point"
        fill = RED if stable else "white"
        phase.plot(points, points, "o", color=RED, markerfacecolor=fill, markersize=7, label=name)
    phase.set(xlabel="Value one date earlier", ylabel=label)
    low, high = phase.get_ylim()
    phase.set_ylim(low, high + 0.25 * (high - low))
    phase.legend(loc="upper left", ncols=2, borderaxespad=0.1, columnspacing=0.8, handlelength=1.2)
    return over_time
