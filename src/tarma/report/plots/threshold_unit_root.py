"""The threshold unit-root statistic across thresholds."""

from collections.abc import Mapping

from matplotlib.axes import Axes

from tarma.arrays import Floats
from tarma.report.plots.style import BLACK, BLUE, GREEN, RED, axes, styled


@styled
def plot_threshold_unit_root(
    thresholds: Floats, path: Floats, critical_values: Mapping[float, float], ax: Axes | None = None
) -> Axes:
    """The LM statistic at each threshold, its supremum, and the bootstrap's critical values."""
    ax = axes(ax)
    ax.step(thresholds, path, where="post", color=BLACK, linewidth=0.9)
    ax.plot(
        thresholds[path.argmax()], path.max(), "o", color=RED, label=f"Supremum {path.max():.2f}"
    )
    for level, line, colour in ((0.05, "--", GREEN), (0.01, "-.", BLUE)):
        if level in critical_values:
            label = f"{level:.0%} critical value"
            ax.axhline(critical_values[level], linestyle=line, color=colour, label=label)
    ax.set_ylim(0, 1.22 * max([path.max(), *critical_values.values()]))
    ax.set_xlabel("Threshold $r$")
    ax.set_ylabel("LM statistic")
    ax.legend(loc="upper right", ncols=3)
    return ax
