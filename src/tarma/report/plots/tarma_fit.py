"""Figures of a fitted TARMA model."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from tarma.models.tarma_fit import TarmaFit
from tarma.models.threshold_set import ThresholdSet
from tarma.report.plots.style import BLUE, GREEN, GREY, RED, SKY, axes, literal, styled


def positions(index: pd.Index, first: int = 0) -> pd.Index:
    """`index` as values for an axis; labels that are neither dates nor numbers are counted."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex) or index.dtype.kind in "iuf":
        return index
    return pd.RangeIndex(first, first + len(index))


def legend_above(ax: Axes, columns: int = 4) -> None:
    """A legend in headroom above the data, where it hides nothing and leaves the title free."""
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.13 * (high - low))
    ax.legend(loc="upper left", ncols=columns, borderaxespad=0.1, columnspacing=1.4)


@styled
def plot_fit(fit: TarmaFit, ax: Axes | None = None) -> Axes:
    """The series with its fitted values and threshold; below them, any GARCH standard deviation."""
    ax = axes(ax)
    dates = positions(fit.series.index)
    used = dates[-fit.n_used :]
    ax.plot(dates, fit.series.to_numpy(), color=GREY, linewidth=0.7, label="Series")
    ax.plot(used, fit.fitted.to_numpy(), color=BLUE, linewidth=0.8, label="Fitted")
    ax.axhline(fit.threshold, color=RED, linestyle="--", label=f"Threshold {fit.threshold:.4g}")
    ax.set_ylabel(literal(fit.series.name or "Value"))
    ax.margins(x=0.01)
    if not fit.process.garch.alpha:
        legend_above(ax)
        return ax
    # The standard deviation gets a strip of its own, with its scale on the right.
    deviation, (low, high) = np.sqrt(fit.variance.to_numpy()), ax.get_ylim()
    ax.plot([], [], color=GREEN, label="Conditional s.d.")
    ax.set_yticks([tick for tick in ax.get_yticks() if low <= tick <= high])
    ax.set_ylim(low - 0.3 * (high - low), high)
    legend_above(ax)
    strip = ax.twinx()
    strip.plot(used, deviation, color=GREEN, linewidth=0.9)
    strip.set_xlim(ax.get_xlim())
    strip.set_ylim(0, 5 * deviation.max())
    top = float(f"{deviation.max():.2g}")
    strip.set_yticks([0, top], ["0", f"{top:g}"])
    strip.tick_params(axis="y", colors=GREEN)
    strip.spines["right"].set(visible=True, color=GREEN, bounds=(0, top))
    strip.set_ylabel("s.d.", color=GREEN, y=0.1)
    return ax


@styled
def plot_threshold_set(found: ThresholdSet, ax: Axes | None = None) -> Axes:
    """The likelihood ratio against the threshold, with the confidence set shaded."""
    ax = axes(ax)
    statistic, level = found.statistic, f"{100 * found.level:g}%"
    ax.step(statistic.index, statistic.to_numpy(), where="post", color=BLUE)
    for i, (low, high) in enumerate(found.intervals):
        label = None if i else f"{level} confidence set"
        ax.axvspan(low, high, ymax=0.88, color=SKY, alpha=0.3, linewidth=0, label=label)
    ax.axhline(found.critical_value, color=GREY, linestyle=":", label=f"{level} critical value")
    ax.plot(found.threshold, 0, "o", color=RED, label=f"Estimate {found.threshold:.4g}")
    ax.set(xlabel="Threshold", ylabel="Likelihood ratio")
    legend_above(ax)
    return ax
