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
    for at, path in enumerate(paths):
        if at == best or len(paths) <= _MOST_LABELLED:
            label = path.label.replace("$", r"\$")
            ax.step(path.positions, path.values, where="post", label=label, zorder=3)
        else:
            ax.step(path.positions, path.values, where="post", color=GREY, linewidth=0.5, alpha=0.6)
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
    ax.set_ylim(0, 1.25 * ax.get_ylim()[1])
    ax.legend(loc="upper center", ncols=4)
    return ax
