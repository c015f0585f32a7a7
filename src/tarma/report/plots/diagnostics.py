"""A fit's standardized residuals in four panels."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import stats

from tarma.report.plots.description import plot_correlogram, plot_series
from tarma.report.plots.style import BLUE, GREY, RED, panels, styled


@styled
def plot_diagnostics(
    std_resid: pd.Series,
    nu: float,
    correlogram: pd.DataFrame,
    correlogram_of_squares: pd.DataFrame,
    ax: Axes | None = None,
) -> Axes:
    """Residuals, their quantiles against those of a t law with `nu`, and their correlograms."""
    path, quantiles, levels, squares = panels(ax, rows=2, columns=2, height=4.8)
    plot_series(std_resid, "Standardized residual", path)
    path.axhline(0, color=GREY, linewidth=0.6)
    _plot_quantiles(std_resid, nu, quantiles)
    plot_correlogram(correlogram, "acf", levels)
    levels.set_ylabel("Autocorrelation of residuals")
    plot_correlogram(correlogram_of_squares, "acf", squares)
    squares.set_ylabel("Autocorrelation of squares")
    for panel in (levels, squares):
        panel.set_xlabel("Lag (shaded: rough 95% band)")
    return path


def _plot_quantiles(std_resid: pd.Series, nu: float, ax: Axes) -> None:
    """Against the quantiles, at (i - 1/2) / n, of the fitted law with a variance of 1."""
    probabilities = (np.arange(len(std_resid)) + 0.5) / len(std_resid)
    expected = stats.t.ppf(probabilities, nu) * math.sqrt(1 - 2 / nu)
    ax.axline((0, 0), slope=1, color=RED, linewidth=0.8)
    ax.plot(expected, np.sort(std_resid), "o", color=BLUE, markersize=2)
    law = "the normal law" if nu == math.inf else f"Student's t({nu:.1f})"
    ax.set(xlabel=f"Quantile of {law}", ylabel="Quantile of residuals")
