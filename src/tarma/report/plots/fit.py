"""Figures of a fitted model."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from tarma.report.plots.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    SKY,
    axes,
    legend_above,
    literal,
    panels,
    positions,
    styled,
)
from tarma.support.arrays import Floats, Ints
from tarma.support.phrases import significant


@styled
def plot_fit(
    series: pd.Series,
    fitted: pd.Series,
    thresholds: Sequence[float],
    regime: pd.Series | None,
    deviation: pd.Series | None,
    ax: Axes | None = None,
) -> Axes:
    """The series with its fitted values; below them, any conditional standard deviation.

    Thresholds on the series' level are lines. Other regimes are shaded.
    """
    ax = axes(ax)
    dates = positions(series.index)
    used = dates[-len(fitted) :]
    ax.plot(dates, series.to_numpy(), color=GREY, linewidth=0.7, label="Series")
    ax.plot(used, fitted.to_numpy(), color=BLUE, linewidth=0.8, label="Fitted")
    label = "Threshold " + " and ".join(significant(one, 4, series.std()) for one in thresholds)
    for i, threshold in enumerate(thresholds):
        ax.axhline(threshold, color=RED, linestyle="--", label=None if i else label)
    if regime is not None:
        _shade_regimes(ax, used, regime.to_numpy(), series.min(), series.max())
    ax.set_ylabel(literal(series.name or "Value"))
    ax.margins(x=0.01)
    if deviation is None:
        legend_above(ax)
    else:
        _add_deviation(ax, dates[-len(deviation) :], deviation.to_numpy())
    return ax


def _shade_regimes(ax: Axes, dates: pd.Index, regime: Ints, bottom: float, top: float) -> None:
    """Every regime but the lowest."""
    shades = {regime.max(): ("Upper", ORANGE)}
    if regime.max() == 2:
        shades[1] = ("Middle", SKY)
    for code, (name, colour) in shades.items():
        ax.fill_between(
            dates,
            bottom,
            np.where(regime == code, top, bottom),
            step="mid",
            color=colour,
            alpha=0.25,
            linewidth=0,
            label=f"{name} regime",
        )


def _add_deviation(ax: Axes, dates: pd.Index, deviation: Floats) -> None:
    """The standard deviation in a strip of its own, with its scale on the right; and the legend."""
    low, high = ax.get_ylim()
    ax.plot([], [], color=GREEN, label="Conditional s.d.")
    ax.set_yticks([tick for tick in ax.get_yticks() if low <= tick <= high])
    ax.set_ylim(low - 0.3 * (high - low), high)
    legend_above(ax, columns=5)
    strip = ax.twinx()
    strip.plot(dates, deviation, color=GREEN, linewidth=0.9)
    strip.set_xlim(ax.get_xlim())
    strip.set_ylim(0, 5 * deviation.max())
    top = float(f"{deviation.max():.2g}")
    strip.set_yticks([0, top], ["0", f"{top:g}"])
    strip.tick_params(axis="y", colors=GREEN)
    strip.spines["right"].set(visible=True, color=GREEN, bounds=(0, top))
    strip.set_ylabel("s.d.", color=GREEN, y=0.1)


@styled
def plot_threshold_set(
    statistic: pd.Series,
    intervals: Sequence[tuple[float, float]],
    threshold: float,
    coverage: float,
    critical_value: float,
    ax: Axes | None = None,
) -> Axes:
    """The likelihood ratio against the threshold, with the confidence set shaded."""
    ax = axes(ax)
    level = f"{100 * coverage:g}%"
    ax.step(statistic.index, statistic.to_numpy(), where="post", color=BLUE)
    for i, (low, high) in enumerate(intervals):
        label = None if i else f"{level} confidence set"
        ax.axvspan(low, high, ymax=0.88, color=SKY, alpha=0.3, linewidth=0, label=label)
    ax.axhline(critical_value, color=GREY, linestyle=":", label=f"{level} critical value")
    estimate = significant(threshold, 4, spread=np.ptp(statistic.index))
    ax.plot(threshold, 0, "o", color=RED, label=f"Estimate {estimate}")
    ax.set(xlabel="Threshold", ylabel="Likelihood ratio")
    legend_above(ax)
    return ax


RECENT = 40  # observed dates before the path


@styled
def plot_skeleton(
    observed: Floats,
    path: pd.Series,
    fixed_points: pd.DataFrame,
    cycles: Sequence[Floats],
    ax: Axes | None = None,
) -> Axes:
    """The `path` after the last `observed` values; and the attractors among the data."""
    over_time, phase = panels(ax, rows=1, columns=2, height=3.4)
    label = literal(path.name)
    # An explosive path is drawn until it leaves the picture.
    shown = path[((path - observed.mean()).abs() < 3 * np.ptp(observed)).cummin()]
    recent = observed[-RECENT:]
    over_time.plot(np.arange(1 - len(recent), 1), recent, color=GREY, linewidth=0.8)
    over_time.plot([0, *shown.index], [recent[-1], *shown], color=BLUE)
    over_time.set(xlabel="Dates after the last observation", ylabel=label)

    phase.plot(observed[:-1], observed[1:], ".", color=GREY, alpha=0.4, label="Data")
    if len(shown):
        phase.plot([], [], color=BLUE, label="Path without shocks")
    for number, cycle in enumerate(cycles):
        loop = np.r_[cycle, cycle[:2]]
        phase.plot(loop[:-1], loop[1:], "o-", color=ORANGE, label=None if number else "Cycle")
    if not cycles:  # or the path would hide them
        phase.plot(shown.to_numpy()[:-1], shown.to_numpy()[1:], color=BLUE, linewidth=0.7)
    for stable, points in fixed_points.groupby("stable")["value"]:
        name = "Stable fixed point" if stable else "Unstable fixed point"
        fill = RED if stable else "white"
        phase.plot(points, points, "o", color=RED, markerfacecolor=fill, markersize=7, label=name)
    phase.set(xlabel="Value one date earlier", ylabel=label)
    low, high = phase.get_ylim()
    phase.set_ylim(low, high + 0.25 * (high - low))
    phase.legend(loc="upper left", ncols=2, borderaxespad=0.1, columnspacing=0.8, handlelength=1.2)
    return over_time
