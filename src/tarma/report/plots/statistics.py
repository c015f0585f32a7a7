"""A test's statistic across thresholds, and the figure of `find_threshold`."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from tarma.report.plots.style import BLACK, BLUE, GREY, ORANGE, axes, literal, positions, styled
from tarma.support.arrays import Flags, Floats

_MOST_LABELLED = 5  # beyond this, only the best path has a colour and a label


class Path(NamedTuple):
    """One candidate's T_n(r), at its thresholds or at the lower regime's shares."""

    label: str
    positions: Floats
    values: Floats


@styled
def plot_paths(
    paths: Sequence[Path],
    best: int,
    critical_values: Mapping[float, float],
    name: str,
    by_share: bool,
    ax: Axes | None = None,
) -> Axes:
    """Each candidate's path, the supremum of the `best`, and any critical values."""
    ax = axes(ax)
    others = "other candidates"
    for at, path in enumerate(paths):
        if at == best or len(paths) <= _MOST_LABELLED:
            ax.step(path.positions, path.values, where="post", label=literal(path.label), zorder=3)
        else:
            ax.step(path.positions, path.values, where="post", color=GREY, lw=0.5, label=others)
            others = "_nolegend_"
    top = np.nanargmax(paths[best].values)
    ax.plot(paths[best].positions[top], paths[best].values[top], "o", color=BLACK, label="supremum")
    for level, dashes in ((0.05, "--"), (0.01, ":")):
        value = critical_values.get(level, math.inf)
        if math.isfinite(value):
            ax.axhline(value, color=GREY, linestyle=dashes, label=f"{level:.0%} critical value")
    ax.set(xlabel="Threshold $r$", ylabel=f"{name} statistic $T_n(r)$")
    if by_share:
        ax.set_xlabel("Share of the dates at or below the threshold $r$")
        ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    entries = len(ax.get_legend_handles_labels()[1])
    columns = 4 if entries == 4 and not by_share else 3
    ax.set_ylim(0, (1.13 + 0.12 * math.ceil(entries / columns)) * ax.get_ylim()[1])
    ax.legend(loc="upper center", ncols=columns)
    return ax


@styled
def plot_finding(
    series: pd.Series,
    answer: str,
    in_lower: Flags | None,
    condition: str,
    breaks: Sequence[int],
    ax: Axes | None = None,
) -> Axes:
    """The series, with a line at each break, and the regime of each of its last dates as a dot."""
    ax = axes(ax)
    dates = positions(series.index)
    values = series.to_numpy()
    ax.plot(dates, values, color=GREY if in_lower is not None else BLUE, linewidth=0.7)
    if in_lower is not None:
        fitted_dates = dates[-len(in_lower) :]
        fitted_values = values[-len(in_lower) :]
        size = 3.5 if len(values) < 400 else 2.0
        for kept, marker, colour, label in (
            (in_lower, "o", BLUE, f"Lower regime: {literal(condition)}"),
            (~in_lower, "^", ORANGE, "Upper regime"),
        ):
            ax.plot(
                fitted_dates[kept], fitted_values[kept], marker, color=colour, ms=size, label=label
            )
    for position in breaks:
        label = "Break" if position == breaks[0] else ""
        ax.axvline(dates[position], color=BLACK, linestyle="--", linewidth=0.9, label=label)
    ax.set_title(textwrap.fill(literal(answer), 100), loc="left")
    ax.set_ylabel(literal(series.name))
    ax.margins(x=0.01)
    if in_lower is not None or breaks:
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=3)
    return ax
