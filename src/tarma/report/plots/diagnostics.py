"""Figures of what a series or its residuals hold: by date, season, lag, frequency and value."""

import calendar
import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator, MultipleLocator
from scipy import stats

from tarma.report.plots.style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    SKY,
    axes,
    literal,
    panels,
    positions,
    styled,
)
from tarma.support.arrays import Floats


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


@styled
def plot_entropy(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The entropy measure by lag, with any bands."""
    ax = axes(ax)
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


@styled
def plot_spectrum(
    spectrum: pd.Series,
    interval: tuple[float, float],
    peaks: pd.DataFrame,
    unit: str,
    ax: Axes | None = None,
) -> Axes:
    """The density on a log scale, its pointwise 95% interval, and the period of each peak."""
    ax = axes(ax)
    frequency = spectrum.index.to_numpy()
    density = spectrum.to_numpy()
    low, high = (factor * density for factor in interval)
    ax.fill_between(frequency, low, high, color=GREY, alpha=0.2, lw=0, label="95% interval")
    ax.plot(frequency, density, color=BLACK, linewidth=0.9)
    if len(peaks):
        label = f"Peak, with its period in {unit}"
        ax.plot(peaks["frequency"], peaks["density"], "o", color=BLUE, label=label)
    previous = -frequency[-1]
    step = 0
    for peak in peaks.itertuples():
        # Neighbours take turns at three heights, so that their labels do not collide.
        step = (step + 1) % 3 if peak.frequency - previous < 0.04 * frequency[-1] else 0
        previous = peak.frequency
        ax.annotate(
            f"{peak.period:.2g}" if peak.period < 10 else f"{peak.period:.0f}",
            (peak.frequency, peak.density),
            xytext=(0, 9 + 11 * step),
            textcoords="offset points",
            horizontalalignment="center",
            color=BLUE,
            fontsize=9,
        )
    ax.set_yscale("log")
    ax.set_xlim(0, 1.02 * frequency[-1])
    ax.set_ylim(top=high.max() * (high.max() / max(low.min(), 1e-12 * high.max())) ** 0.15)
    ax.set_xlabel(f"Frequency (cycles per {unit.removesuffix('s')})")
    ax.set_ylabel("Spectral density")
    ax.legend(loc="upper right", ncols=2)
    return ax
