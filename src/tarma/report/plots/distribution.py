"""Histograms against the density that a model implies."""

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

from tarma.arrays import Floats
from tarma.report.plots.style import RED, SKY, axes, literal, styled


@styled
def plot_histogram(
    values: Floats, label: str, simulated: Floats | None = None, ax: Axes | None = None
) -> Axes:
    """A histogram under the kernel density of `simulated`, or else the standard normal."""
    ax = axes(ax)
    bins = int(np.clip(np.sqrt(len(values)), 8, 60))
    ax.hist(values, bins, density=True, color=SKY, alpha=0.6, edgecolor="white", linewidth=0.4)
    margin = 0.15 * np.ptp(values)
    grid = np.linspace(values.min() - margin, values.max() + margin, 200)
    if simulated is None:
        ax.plot(grid, stats.norm.pdf(grid), color=RED, label="Standard normal")
    else:
        # Silverman's (1986) bandwidth, whose quartiles keep huge values from flattening the curve.
        shrinkage = min(1, stats.iqr(simulated) / 1.349 / simulated.std())
        density = stats.gaussian_kde(simulated, 1.06 * shrinkage * len(simulated) ** -0.2)
        ax.plot(grid, density(grid), color=RED, label="Fitted model")
    ax.set(xlabel=literal(label), ylabel="Density")
    ax.margins(y=0.15)
    ax.legend(loc="upper right")
    return ax
