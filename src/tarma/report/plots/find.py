"""The figure of `find_threshold`."""

import textwrap
from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes

from tarma.arrays import Flags
from tarma.report.plots.style import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
    axes,
    literal,
    positions,
    styled,
)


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
