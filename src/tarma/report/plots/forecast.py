"""Figures of forecasts and impulse responses."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator

from tarma.report.plots.style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    axes,
    legend_above,
    literal,
    positions,
    styled,
)


@styled
def plot_fan(
    series: pd.Series,
    history: int,
    median: pd.Series,
    bands: Mapping[float, pd.DataFrame],
    ax: Axes | None = None,
) -> Axes:
    """The last `history` values, and the forecast's intervals fanning out from the last."""
    ax = axes(ax)
    past = series.iloc[-history:]
    dates = positions(past.index, len(series) - len(past))
    ahead, last = dates[-1:].append(positions(median.index)), past.iloc[-1]
    ax.plot(dates, past.to_numpy(), color=BLACK, linewidth=1, label="Series")
    ax.plot(ahead, np.r_[last, median], color=BLUE, label="Median forecast", zorder=3)
    shades = np.linspace(0.45, 0.18, len(bands))
    for (level, band), shade in zip(bands.items(), shades, strict=True):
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
def plot_comparison(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Each model's forecast error against the horizon."""
    ax = axes(ax)
    ax.plot(table["rmse_threshold"], "o-", color=BLUE, label="Threshold model")
    ax.plot(table["rmse_linear"], "s--", color=ORANGE, label="Linear model")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(xlabel="Horizon", ylabel="Root mean squared error")
    legend_above(ax)
    return ax


@styled
def plot_responses(
    responses: pd.DataFrame,
    lower: pd.DataFrame,
    upper: pd.DataFrame,
    level: float,
    ax: Axes | None = None,
    unit: str = "",
) -> Axes:
    """A colour for each starting regime, and a dash for each shock."""
    ax = axes(ax)
    colours = {"all": BLUE, "lower": BLUE, "middle": GREEN, "upper": ORANGE}
    shocks, regimes = (list(responses.columns.unique(name)) for name in ("shock", "regime"))
    for i, shock in enumerate(shocks):
        for regime in regimes[1:] or regimes:
            key, colour = (shock, regime), colours[regime]
            label = f"{shock:+.3g}{unit}" + ("" if regime == "all" else f" in the {regime} regime")
            ax.plot(responses[key], ["-", "--", ":", "-."][i % 4], color=colour, label=label)
            ax.fill_between(lower.index, lower[key], upper[key], color=colour, alpha=0.15, lw=0)
    ax.axhline(0, color=GREY, linewidth=0.7)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    band = "" if lower.isna().all(axis=None) else f", with {100 * level:g}% bands"
    ax.set(xlabel="Horizon", ylabel=f"Response{band}")
    ax.margins(x=0.01)
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.08 * (len(shocks) - 1) * (high - low))
    legend_above(ax, columns=max(len(regimes) - 1, 2))
    return ax
