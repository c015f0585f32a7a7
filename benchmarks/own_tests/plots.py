"""Figures of the study. Each says in the picture itself that its data are simulated."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from benchmarks.own_tests.designs import LAWS, SAMPLE_SIZES
from benchmarks.own_tests.judgement import BAND, LARGEST_SIZE
from benchmarks.own_tests.task import RECOMMENDED
from tarma.report.plots.style import BLACK, BLUE, GREEN, ORANGE, SKY, WIDTH, styled


@styled
def plot_series(x: pd.Series) -> Figure:
    figure = Figure((WIDTH, 2.2))
    ax = figure.subplots()
    ax.plot(x, color=BLUE, linewidth=0.7)
    ax.set(title="A threshold series with t(5) innovations (simulated)", xlabel="$t$")
    ax.set_ylabel("$X_t$")
    ax.margins(x=0.01)
    return figure


@styled
def plot_verdicts(table: pd.DataFrame) -> Figure:
    """The power of `find_threshold` beside its false alarms."""
    figure = Figure((WIDTH, 8.0))
    power_ax, size_ax = figure.subplots(1, 2)
    has_threshold = table["truth"] == "threshold"
    for ax, rows in ((power_ax, table[has_threshold]), (size_ax, table[~has_threshold])):
        heights = np.arange(len(rows))
        ax.plot(rows["threshold"], heights, "o", color=BLUE, label="Says threshold", clip_on=False)
        ax.set_yticks(heights, rows.index, fontsize=8)
        ax.set(ylim=(len(rows) - 0.5, -0.5), xlabel="Simulated series (%)")
        ax.grid(axis="y", linewidth=0.3)
    oracle = table.loc[has_threshold, "oracle"]
    label = "The oracle test rejects"
    power_ax.plot(oracle, np.arange(len(oracle)), "|", color=ORANGE, ms=10, mew=2, label=label)
    power_ax.set(title="With a threshold", xlim=(0, 102))
    without = table[~has_threshold]
    false_breaks = without["break"].where(without["truth"] == "linear")
    label = "Says break, where there is none"
    size_ax.plot(false_breaks, np.arange(len(without)), "x", color=GREEN, label=label)
    size_ax.axvline(5, color=BLACK, ls=":", lw=0.8)
    size_ax.set(title="Without one", xlim=(0, None))
    figure.legend(handles=[*power_ax.lines, size_ax.lines[1]], loc="outside lower center", ncols=3)
    return figure


@styled
def plot_sizes(size: pd.DataFrame) -> Figure:
    """A dot for each cell: a row for each version, a panel for each law."""
    figure = Figure((WIDTH, 3.6))
    versions = list(size["version"].unique())
    panels = figure.subplots(1, len(LAWS), sharex=True, sharey=True)
    for ax, law in zip(panels, LAWS, strict=True):
        ax.axvspan(*BAND, color=SKY, alpha=0.2, lw=0, label=f"{BAND[0]}% to {BAND[1]}%")
        ax.axvline(LARGEST_SIZE, color=BLACK, ls=":", lw=0.8, label=f"{LARGEST_SIZE:g}%")
        for n, offset, style in zip(SAMPLE_SIZES, (-0.17, 0.17), ("oC1", "sC0"), strict=True):
            rows = size[(size["law"] == law) & (size["n"] == n)]
            height = rows["version"].map(versions.index) + offset
            ax.plot(rows["percent"], height, style, ms=3.5, alpha=0.6, mew=0, label=f"$n$ = {n}")
        ax.set_title(f"{law} innovations")
    panels[0].set_yticks(np.arange(len(versions)), versions)
    panels[0].set(ylim=(len(versions) - 0.5, -0.5), xlim=(0, None))
    panels[1].set_xlabel("Size of sLMg at a nominal 5% (simulated, %)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


@styled
def plot_power(power: pd.DataFrame) -> Figure:
    """Size-corrected power, averaged over the GARCH cases."""
    figure = Figure((WIDTH, 3.2))
    panels = figure.subplots(1, len(LAWS), sharey=True)
    colours = {"plain": ORANGE, "robust": GREEN, RECOMMENDED: BLUE}
    shown = power[(power["psi"] != 0) & power["version"].isin(list(colours))]
    for ax, law in zip(panels, LAWS, strict=True):
        for (version, n), rows in shown[shown["law"] == law].groupby(["version", "n"]):
            curve = rows.groupby(rows["psi"].abs())["percent"].mean()
            style = "--" if n == SAMPLE_SIZES[0] else "-"
            look = {"linewidth": 3.0, "zorder": 1} if version == "robust" else {}  # else hidden
            ax.plot(curve, style, color=colours[version], label=f"{version}, $n$ = {n}", **look)
        ax.set(title=f"{law} innovations", ylim=(0, 102))
    panels[0].set_ylabel("Size-corrected power (simulated, %)")
    panels[1].set_xlabel(r"Difference between the regimes, $|\psi|$")
    handles = panels[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=len(colours))
    return figure
