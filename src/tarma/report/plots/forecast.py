"""Figures of forecasts."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator

from tarma.models.forecast import Forecast
from tarma.report.plots.style import BLACK, BLUE, ORANGE, axes, literal, styled
from tarma.report.plots.tarma_fit import legend_above, positions

if TYPE_CHECKING:
    from tarma.models.rolling import ForecastComparison


@styled
def plot_fan(forecast: Forecast, history: int, ax: Axes | None = None) -> Axes:
    """The last `history` values, and the forecast's intervals fanning out from the last."""
    ax = axes(ax)
    past = forecast.history.iloc[-history:]
    dates = positions(past.index, len(forecast.history) - len(past))
    ahead, last = dates[-1:].append(positions(forecast.dates)), past.iloc[-1]
    ax.plot(dates, past.to_numpy(), color=BLACK, linewidth=1, label="Series")
    ax.plot(ahead, np.r_[last, forecast.median], color=BLUE, label="Median forecast", zorder=3)
    shades = np.linspace(0.45, 0.18, len(forecast.levels))
    for level, shade in zip(forecast.levels, shades, strict=True):
        band = forecast.interval(level)
        ax.fill_between(
            ahead,
            np.r_[last, band["lower"]],
            np.r_[last, band["upper"]],
            color=1 - shade * (1 - np.array(to_rgb(BLUE))),
            linewidth=0,
            zorder=2 - level,
            label=f"{100 * level:g}% interval",
        )
    if isinstance(dates, pd.DatetimeIndex):
        locator = AutoDateLocator(tz=dates.tz)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, tz=dates.tz))
    else:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_ylabel(literal(past.name or "Value"))
    ax.margins(x=0.01)
    legend_above(ax, columns=4)
    return ax


@styled
def plot_comparison(comparison: "ForecastComparison", ax: Axes | None = None) -> Axes:
    """Each model's forecast error against the horizon."""
    ax = axes(ax)
    table = comparison.to_frame()
    ax.plot(table["rmse_threshold"], "o-", color=BLUE, label="Threshold model")
    ax.plot(table["rmse_linear"], "s--", color=ORANGE, label="Linear model")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(xlabel="Horizon", ylabel="Root mean squared error")
    legend_above(ax)
    return ax
