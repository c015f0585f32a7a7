"""The path of a sup-LM test."""

import math

from matplotlib.axes import Axes

from tarma.inference.sup_lm_result import SupLMResult
from tarma.report.plots.style import BLACK, GREY, axes, styled


@styled
def plot_path(result: SupLMResult, ax: Axes | None = None) -> Axes:
    """T_n(r) for each delay, with the supremum and the 5% and 1% critical values."""
    ax = axes(ax)
    for delay, path in zip(result.search.delays, result.paths, strict=True):
        ax.step(result.thresholds, path, where="post", label=f"delay {delay}")
    ax.plot(result.threshold, result.statistic, "o", color=BLACK, label="supremum")
    for level, dashes in (0.05, "--"), (0.01, ":"):
        if math.isfinite(value := result.critical_values[level]):
            ax.axhline(value, color=GREY, linestyle=dashes, label=f"{level:.0%} critical value")
    ax.set(xlabel="Threshold $r$", ylabel=f"{result.name} statistic $T_n(r)$")
    ax.set_ylim(0, 1.25 * ax.get_ylim()[1])
    ax.legend(loc="upper center", ncols=4)
    return ax
