"""The path of a sup-LM test."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from tarma.arrays import Floats
from tarma.report.plots.style import BLACK, GREY, axes, styled


@styled
def plot_path(
    thresholds: Floats,
    paths: Mapping[int, Floats],
    critical_values: Mapping[float, float],
    name: str,
    ax: Axes | None = None,
) -> Axes:
    """Each delay's T_n(r) on its row of `thresholds`, the supremum and any critical values."""
    ax = axes(ax)
    for grid, (delay, path) in zip(thresholds, paths.items(), strict=True):
        ax.step(grid, path, where="post", label=f"delay {delay}")
    top = np.array(list(paths.values()))
    ax.plot(thresholds.flat[np.nanargmax(top)], np.nanmax(top), "o", color=BLACK, label="supremum")
    for level, dashes in (0.05, "--"), (0.01, ":"):
        if math.isfinite(value := critical_values.get(level, math.inf)):
            ax.axhline(value, color=GREY, linestyle=dashes, label=f"{level:.0%} critical value")
    ax.set(xlabel="Threshold $r$", ylabel=f"{name} statistic $T_n(r)$")
    ax.set_ylim(0, 1.25 * ax.get_ylim()[1])
    ax.legend(loc="upper center", ncols=4)
    return ax
