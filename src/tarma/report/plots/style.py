"""The one look of every figure: Okabe and Ito's colour-blind-safe palette, in a journal's type."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
import pandas as pd
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tarma.data.calendars import as_dates
from tarma.errors import InputError
from tarma.support.files import replacing

BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, GREY, BLACK = "#56B4E9", "#CC79A7", "#8C8C8C", "#222222"
WIDTH = 7.0  # inches: the text width of a journal page

STYLE: dict[Any, Any] = {
    "figure.figsize": (WIDTH, 3.2),
    "figure.constrained_layout.use": True,
    "figure.dpi": 110,
    "savefig.dpi": 150,
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 10,
    "axes.titlesize": 10.5,
    "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, RED, SKY, PURPLE]),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.7,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "pdf.fonttype": 42,
}

P = ParamSpec("P")
T = TypeVar("T")


def styled(draw: Callable[P, T]) -> Callable[P, T]:
    """Run `draw` in our style, leaving the user's own settings as they were."""

    @functools.wraps(draw)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> T:
        with mpl.rc_context(STYLE):
            return draw(*args, **kwargs)

    return wrapper


def axes(ax: Axes | None) -> Axes:
    """`ax`, or the axes of a new pyplot figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots()[1]


def panels(ax: Axes | None, rows: int, columns: int, height: float) -> list[Axes]:
    """A grid of axes, row by row: in the place of `ax`, or in a new figure of this height."""
    if ax is None:
        import matplotlib.pyplot as plt

        return list(plt.subplots(rows, columns, figsize=(WIDTH, height))[1].flat)
    place = ax.get_subplotspec()
    if place is None:
        raise InputError("This plot has several panels: pass axes made by subplots.", "ax")
    figure = ax.figure
    ax.remove()
    grid = place.subgridspec(rows, columns)
    return [figure.add_subplot(grid[panel]) for panel in range(rows * columns)]


def positions(index: pd.Index, first: int = 0) -> pd.Index:
    """`index` as values for an axis. Labels that are neither dates nor numbers are counted."""
    if index.dtype.kind in "iuf":
        return index
    dates = as_dates(index)
    if isinstance(dates, pd.PeriodIndex):
        return dates.to_timestamp()
    if isinstance(dates, pd.DatetimeIndex):
        return dates
    return pd.RangeIndex(first, first + len(index))


def legend_above(ax: Axes, columns: int = 4) -> None:
    """A legend in headroom above the data, where it hides nothing and leaves the title free."""
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.13 * (high - low))
    ax.legend(loc="upper left", ncols=columns, borderaxespad=0.1, columnspacing=1.4)


def literal(text: object) -> str:
    """A user's text as a label that matplotlib will not read as mathematics."""
    return str(text).replace("$", r"\$")


@styled
def save_figure(figure: Figure, stem: Path) -> None:
    """Write `stem`.pdf and `stem`.png, with no date or version: equal figures are equal files."""
    metadata: dict[str, dict[str, Any]] = {
        "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
        "png": {"Software": None},
    }
    engine = figure.get_layout_engine()
    for suffix in ("png", "pdf"):
        with replacing(f"{stem}.{suffix}") as temporary:
            figure.savefig(temporary, metadata=metadata[suffix])
        figure.set_layout_engine(None if engine is None else "none")  # laying out is half the work
    figure.set_layout_engine(engine)
