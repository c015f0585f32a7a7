"""The paths of a sup-LM test."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from tarma.arrays import Floats
from tarma.report.plots.style import BLACK, GREY, axes, styled

_MOST_LABELLED = 5  # beyond this, only the best path has a colour and a label


class Path(NamedTuple):
    """One candidate's T_n(r), at its thresholds or at the lower regime's shares."""

    label: str
    positions: Floats
    values: Floats


@styled
def plot_paths(
    paths: Sequence[Path],
    best: int,
    critical_values: Mapping[float, float],
    name: str,
    by_share: bool,
    ax: Axes | None = None,
) -> Axes:
    """Each candidate's path, the supremum of the `best`, and any critical values."""
    ax = axes(ax)
    others = "other candidates"
    for at, path in enumerate(paths):
        if at == best or len(paths) <= _MOST_LABELLED:
            label = path.label.replace("$", r"\$")
            ax.step(path.positions, path.values, where="post", label=label, zorder=3)
        else:
            ax.step(path.positions, path.values, where="post", color=GREY, lw=0.5, label=others)
            others = "_nolegend_"
    top = np.nanargmax(paths[best].values)
    ax.plot(paths[best].positions[top], paths[best].values[top], "o", color=BLACK, label="supremum")
    for level, dashes in ((0.05, "--"), (0.01, ":")):
        value = critical_values.get(level, math.inf)
        if math.isfinite(value):
            ax.axhline(value, color=GREY, linestyle=dashes, label=f"{level:.0%} critical value")
    ax.set(xlabel="Threshold $r$", ylabel=f"{name} statistic $T_n(r)$")
    if by_share:
        ax.set_xlabel("Share of the dates at or below the threshold $r$")
        ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    entries = len(ax.get_legend_handles_labels()[1])
    columns = 4 if entries == 4 and not by_share else 3
    ax.set_ylim(0, (1.13 + 0.12 * math.ceil(entries / columns)) * ax.get_ylim()[1])
    ax.legend(loc="upper center", ncols=columns)
    return ax
