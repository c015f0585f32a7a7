"""The entropy measure by lag."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from tarma.report.plots.style import BLACK, BLUE, GREEN, axes, styled


@styled
def plot_entropy(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the `to_frame()` of an entropy result, so that a stored table can be drawn too."""
    ax = axes(ax)
    table = table.set_index("lag") if "lag" in table else table
    lags = table.index.to_numpy()
    ax.vlines(lags, 0, table["value"], color=BLACK, linewidth=0.9)
    ax.plot(lags, table["value"], "o", color=BLACK, markersize=3.5)
    top = table["value"].max()
    if "band_95" in table:
        ax.plot(lags, table["band_95"], "--", color=GREEN, label="95% band")
        ax.plot(lags, table["band_99"], "-.", color=BLUE, label="99% band")
        ax.legend(loc="upper right", ncols=2)
        top = max(top, table["band_99"].max())
    ax.set_ylim(0, 1.22 * top)  # room for the legend
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 4, 5, 10]))
    ax.set_xlabel("Lag (positive: the second series leads)" if lags[0] <= 0 else "Lag")
    ax.set_ylabel(r"Entropy measure $S_\rho$")
    return ax
