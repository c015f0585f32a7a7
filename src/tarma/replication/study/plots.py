"""The study's figures. sLMg is blue and sLM orange, as in the paper."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from tarma.inference.sup_lm_result import SupLMResult
from tarma.replication.study.comparison import GROUPS, counted
from tarma.replication.study.counts import CRITICAL_VALUE
from tarma.replication.study.designs import CASES
from tarma.replication.study.views import ratio_name
from tarma.report.plots.style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    WIDTH,
    styled,
)

COLOURS = {"sLMg": BLUE, "sLM": ORANGE}
CASE_MARKS: dict[str, dict[str, Any]] = {
    "A": {"marker": "o"},
    "B": {"marker": "o", "markerfacecolor": "white"},
    "C": {"marker": "^"},
}
RATIO_COLOURS = (BLACK, BLUE, GREEN, RED)
# label -> (rows with a `percent`, colour, filled)
Boxes = Mapping[str, tuple[pd.DataFrame, str, bool]]


@styled
def plot_example(
    x: pd.Series, tests: Mapping[str, SupLMResult], signal: pd.Series | None = None
) -> Figure:
    """A simulated series and the path T_n(r) of two tests. With `signal`, `x` is its noisy copy."""
    figure = Figure(figsize=(WIDTH, 2.8))
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    colours = list(COLOURS.values()) if signal is None else [BLACK, SKY]
    left.plot(x, color=BLACK if signal is None else SKY, linewidth=0.6)
    if signal is not None:
        left.plot(signal, color=BLACK, linewidth=0.6)
    left.set(xlabel="$t$", title="Simulated series", xmargin=0.01)
    for (label, result), colour in zip(tests.items(), colours, strict=True):
        right.step(result.thresholds, result.path, where="post", color=colour, label=label)
    right.axhline(CRITICAL_VALUE, color=GREY, linewidth=0.7, ls="--", label="5% critical value")
    right.set(xlabel="threshold $r$", title="Statistic $T_n(r)$")
    right.set_ylim(0, 1.05 * right.get_ylim()[1])
    figure.legend(loc="outside lower center", ncols=3)
    return figure


@styled
def plot_size(rows: pd.DataFrame, by_case: bool = True) -> Figure:
    """Box plots of both tests' size, ours beside the published, from `views.beside` rows."""
    boxes = {}
    for test, colour in COLOURS.items():
        mine = rows[rows["test"] == test]
        boxes[f"{test}, ours"] = (mine, colour, True)
        boxes[f"{test}, published"] = (mine.assign(percent=mine["published"]), colour, False)
    panels = {f"Case {case}": case for case in CASES} if by_case else {"": "".join(CASES)}
    figure, grid = _grid(1, len(panels), 3.4)
    return _finish(figure, _boxes(grid[0], boxes, panels), "Size, %")


@styled
def plot_conventions(size: pd.DataFrame) -> Figure:
    """Box plots of each test's size under each convention, a row of panels for each test."""
    figure = Figure(figsize=(WIDTH, 5.4))
    grid = figure.subplots(len(COLOURS), 3, sharex=True, sharey="row")
    looks = {"published": (PURPLE, True), "theory": (GREEN, True)}
    for test, row_of_axes in zip(COLOURS, grid, strict=True):
        by_convention = size[size["test"] == test].groupby("convention")
        boxes = {f"{name} convention": (rows, *looks[name]) for name, rows in by_convention}
        handles = _boxes(row_of_axes, boxes, {f"{test}, case {case}": case for case in CASES})
    return _finish(figure, handles, "Size, %")


@styled
def plot_power(panels: Mapping[str, pd.DataFrame]) -> Figure:
    """Size-corrected power: one row of panels for each titled frame, one column a sample size."""
    panels = {title: rows for title, rows in panels.items() if not rows.empty}
    lengths = sorted(pd.concat(panels.values())["n"].unique())
    figure, grid = _grid(len(panels), len(lengths), 2.1 * len(panels) + 0.7)
    for (title, rows), row_of_axes in zip(panels.items(), grid, strict=True):
        for n, ax in zip(lengths, row_of_axes, strict=True):
            for (test, case), curve in rows[rows["n"] == n].groupby(["test", "case"]):
                style = {"color": COLOURS[test], "linewidth": 0.9} | CASE_MARKS[case]
                ax.plot(curve["psi"], curve["percent"], **style)
            _power_axes(ax, f"{title}, $n$ = {n}")
    handles = [Line2D([], [], color=colour, label=test) for test, colour in COLOURS.items()]
    handles += [
        Line2D([], [], color=BLACK, linestyle="", label=f"case {case}", **mark)
        for case, mark in CASE_MARKS.items()
    ]
    return _finish(figure, handles, "Size-corrected power, %")


@styled
def plot_noise_power(rows: pd.DataFrame) -> Figure:
    """Power at each signal-to-noise ratio: our curves, and the published figures as rings."""
    figure, grid = _grid(rows["case"].nunique(), rows["n"].nunique(), 6.2)
    colours = dict(zip(sorted(rows["snr"].unique(), reverse=True), RATIO_COLOURS, strict=True))
    for ((case, n), panel), ax in zip(rows.groupby(["case", "n"]), grid.flat, strict=True):
        for snr, curve in panel.groupby("snr"):
            ax.plot(curve["psi"], curve["percent"], color=colours[snr], linewidth=1)
            ax.plot(curve["psi"], curve["published"], "o", color=colours[snr], mfc="none", mew=0.8)
        _power_axes(ax, f"Case {case}, $n$ = {n}")
    handles = [Line2D([], [], color=c, label=ratio_name(snr)) for snr, c in colours.items()]
    handles.append(Line2D([], [], color=GREY, marker="o", mfc="none", ls="", label="published"))
    return _finish(figure, handles, "Size-corrected power, %")


@styled
def plot_long_series(long: pd.DataFrame) -> Figure:
    """The size of one cell as n grows, with and without noise; bars are two standard errors."""
    figure, grid = _grid(1, long["convention"].nunique(), 3.0)
    colours = {np.inf: RATIO_COLOURS[0], long["snr"].min(): RATIO_COLOURS[-1]}
    for (convention, rows), ax in zip(long.groupby("convention"), grid.flat, strict=True):
        for snr, line in rows.groupby("snr"):
            errors = 2 * line["std_error"]
            ax.errorbar(line["n"], line["percent"], errors, color=colours[snr], marker="o")
        _nominal(ax)
        lengths = rows["n"].unique()
        ax.set(xscale="log", xlabel="$n$", title=f"Ours, {convention} convention")
        ax.set_xticks(lengths, [f"{n:,}" for n in lengths])
        ax.minorticks_off()
    grid[0, 0].set_ylim(bottom=0)
    handles = [Line2D([], [], color=c, marker="o", label=ratio_name(s)) for s, c in colours.items()]
    return _finish(figure, handles, "Size of sLMg, %")


@styled
def plot_agreement(comparison: pd.DataFrame) -> Figure:
    """Every figure of ours against the published one, and the gaps group by group."""
    rows = counted(comparison)
    figure = Figure(figsize=(WIDTH, 6.6))
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=[1, 1.05]).flat
    is_power = rows["table"].str.contains("power")
    panels = {"Size, %": rows[~is_power], "Power, %": rows[is_power]}
    for (title, panel), ax in zip(panels.items(), top.subplots(1, 2), strict=True):
        ax.axline((0, 0), slope=1, color=GREY, linewidth=0.7)
        _dots(ax, panel, panel["published"], panel["ours"])
        ax.set(title=title, xlabel="published", ylabel="ours", aspect="equal")
    ax = bottom.subplots()
    names = [group.name for group in GROUPS if (rows["group"] == group.name).any()]
    # Golden-ratio steps spread a group's dots evenly over its band, with no random draw.
    spread = 0.6 * (np.arange(len(rows)) * 0.618 % 1 - 0.5)
    _dots(ax, rows, rows["gap"], rows["group"].map(names.index) + spread)
    ax.axvline(0, color=GREY, linewidth=0.7)
    ax.set_yticks(range(len(names)), names, fontsize=9)
    ax.set(xlabel="ours minus published, percentage points", ylim=(len(names) - 0.4, -0.6))
    ax.legend(loc="upper right", markerscale=1.8)
    return figure


def _dots(ax: Axes, rows: pd.DataFrame, x: pd.Series, y: pd.Series) -> None:
    for status, colour, marker in [("agrees", BLUE, "."), ("differs", RED, "x")]:
        chosen = rows["status"] == status
        label = f"{status} ({chosen.sum():,})"
        ax.plot(x[chosen], y[chosen], marker, color=colour, ms=3.2, mew=0.7, alpha=0.7, label=label)


def _boxes(row_of_axes: Sequence[Axes], boxes: Boxes, panels: Mapping[str, str]) -> list[Patch]:
    """`panels` maps a title to the letters of its cases. Returns the legend's handles."""
    lengths = sorted(next(iter(boxes.values()))[0]["n"].unique())
    step = 0.8 / len(boxes)
    for (title, cases), ax in zip(panels.items(), row_of_axes, strict=True):
        _nominal(ax)
        for k, (rows, colour, filled) in enumerate(boxes.values()):
            rows = rows[rows["case"].isin(list(cases))]
            line = {"color": colour, "linewidth": 0.9}
            ax.boxplot(
                [rows.loc[rows["n"] == n, "percent"].dropna() for n in lengths],
                positions=np.arange(len(lengths)) + (k + 0.5) * step - 0.4,
                widths=0.75 * step,
                patch_artist=True,
                manage_ticks=False,
                boxprops=_box(colour, filled),
                medianprops={"color": BLACK, "linewidth": 0.9},
                whiskerprops=line,
                capprops=line,
                flierprops={"markeredgecolor": colour, "markersize": 2.5, "markeredgewidth": 0.6},
            )
        ax.set_xticks(range(len(lengths)), [f"$n$ = {n}" for n in lengths])
        ax.set(title=title, xlim=(-0.5, len(lengths) - 0.5))
    row_of_axes[0].set_ylim(bottom=0)
    return [Patch(label=label, **_box(*look)) for label, (_, *look) in boxes.items()]


def _box(colour: Any, filled: Any) -> dict[str, Any]:
    return {"edgecolor": colour, "facecolor": (colour, 0.6) if filled else "white"}


def _grid(rows: int, columns: int, height: float) -> tuple[Figure, Any]:
    figure = Figure(figsize=(WIDTH, height))
    return figure, figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)


def _power_axes(ax: Axes, title: str) -> None:
    ax.set(title=title, xlabel=r"$\Psi$", xlim=(0.05, -1.1), ylim=(0, 104))
    ax.set_xticks([0, -0.3, -0.6, -0.9])
    _nominal(ax)
    ax.label_outer()


def _nominal(ax: Axes) -> None:
    ax.axhline(5, color=GREY, linewidth=0.7, linestyle="--", zorder=0)


def _finish(figure: Figure, handles: list[Any], ylabel: str) -> Figure:
    figure.supylabel(ylabel, fontsize="medium")
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
    return figure
