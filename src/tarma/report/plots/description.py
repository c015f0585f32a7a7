"""A series over time, by season and by lag."""

import calendar
import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator, MultipleLocator

from tarma.report.plots.style import BLUE, GREY, ORANGE, RED, SKY, axes, literal, positions, styled


@styled
def plot_series(series: pd.Series, label: str, ax: Axes | None = None) -> Axes:
    """The series against its dates."""
    ax = axes(ax)
    dates = positions(series.index)
    ax.plot(dates, series.to_numpy(), color=BLUE, linewidth=0.6)
    ax.set_ylabel(literal(label))
    ax.margins(x=0.01)
    if not isinstance(dates, pd.DatetimeIndex):
        ax.set_xlabel("Observation")
    else:
        locator = AutoDateLocator(minticks=3, maxticks=8)
        ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    return ax


def seasons(index: pd.Index, period: int) -> pd.Categorical:
    """The season of each date: its month or quarter, or else its place in the cycle."""
    frequency = index.freqstr[0] if isinstance(index, pd.PeriodIndex) else None
    if (frequency, period) == ("M", 12):
        return pd.Categorical.from_codes(index.month - 1, calendar.month_name[1:])
    if (frequency, period) == ("Q", 4):
        return pd.Categorical.from_codes(index.quarter - 1, ["Q1", "Q2", "Q3", "Q4"])
    names = [f"season {season + 1}" for season in range(period)]
    return pd.Categorical.from_codes(np.arange(len(index)) % period, names)


@styled
def plot_seasons(series: pd.Series, period: int, label: str, ax: Axes | None = None) -> Axes:
    """The month plot: each season's values over the years, with their mean."""
    ax = axes(ax)
    season = seasons(series.index, period)
    for code in range(period):
        values = series.to_numpy()[season.codes == code]
        ax.plot(code + np.linspace(-0.42, 0.42, len(values)), values, color=BLUE, linewidth=0.6)
        ax.hlines(values.mean(), code - 0.42, code + 0.42, color=RED, linewidth=1.6, zorder=3)
    ticks = range(0, period, math.ceil(period / 12))
    ax.set_xticks(ticks, [season.categories[tick].removeprefix("season ")[:3] for tick in ticks])
    ax.set_ylabel(literal(label))
    ax.margins(x=0.01)
    return ax


@styled
def plot_correlogram(
    table: pd.DataFrame,
    kind: str,
    ax: Axes | None = None,
    period: int = 1,
    model: pd.DataFrame | None = None,
) -> Axes:
    """The "acf" or "pacf" of a `correlogram` table in its band, or against a `model`'s."""
    ax = axes(ax)
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.vlines(table.index, 0, table[kind], color=BLUE, linewidth=1.3, label="Series")
    if model is None:
        band = table[f"{kind}_band"]
        ax.fill_between(table.index, -band, band, color=SKY, alpha=0.25, linewidth=0, zorder=0)
    else:
        ax.plot(model.index, model[kind], "o", color=ORANGE, markersize=3, label="Fitted model")
    seasonal = 1 < period <= len(table) <= 8 * period
    ax.xaxis.set_major_locator(MultipleLocator(period) if seasonal else MaxNLocator(integer=True))
    ax.set(xlabel="Lag", ylabel="Autocorrelation" if kind == "acf" else "Partial autocorrelation")
    return ax
