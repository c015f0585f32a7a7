"""Figures of the stand-in. Each says in the picture itself that its data are simulated."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tarma.replication.stand_in.model import CALIBRATED, TRIM
from tarma.report.plots.style import BLACK, BLUE, GREEN, ORANGE, RED, SKY, WIDTH, styled

_SHARE = "Months in the lower regime (%)"


@styled
def plot_series(log_hours: pd.Series) -> Figure:
    """One series, and the model's threshold."""
    figure = Figure((WIDTH, 2.6))
    ax = figure.subplots()
    ax.plot(log_hours.to_timestamp(), color=BLUE, linewidth=0.7)
    ax.axhline(CALIBRATED.threshold, color=RED, linestyle="--", label="Threshold")
    ax.set(title="A stand-in (simulated)", ylabel=r"$\log_{10}$ hours")
    ax.margins(x=0.01, y=0.15)
    ax.legend(loc="upper right")
    return figure


@styled
def plot_thresholds(fits: pd.DataFrame) -> Figure:
    """Each series' estimated threshold against its share of months below the true one."""
    figure = Figure((WIDTH, 3.2))
    ax = figure.subplots()
    label = "True threshold within the search"
    ax.axvspan(100 * TRIM, 100 * (1 - TRIM), color=SKY, alpha=0.15, lw=0, label=label)
    ax.axhline(CALIBRATED.threshold, color=BLACK, linestyle="--", lw=0.8, label="True threshold")
    for covered, marker, colour, verb in ((1, "o", BLUE, "covers"), (0, "x", RED, "misses")):
        chosen = fits[fits["threshold_covered"] == covered]
        share, label = 100 * chosen["lower_share"], f"95% set {verb} it"
        ax.plot(
            share,
            chosen["threshold"],
            marker,
            color=colour,
            alpha=0.5 if covered else 1,
            label=label,
        )
    ax.set(xlabel=_SHARE, ylabel="Estimated threshold", xlim=(-2, 102))
    ax.set_title(f"{len(fits):,} simulated series")
    figure.legend(loc="outside lower center", ncols=4, columnspacing=1.2)
    return figure


@styled
def plot_rounding(draws: pd.DataFrame, variants: pd.DataFrame) -> Figure:
    """The long-run mean and lower-regime share of models that all print alike."""
    figure = Figure((WIDTH, 3.0))
    figure.suptitle(f"{len(draws):,} simulated models that round to the printed one", size=10.5)
    panels = figure.subplots(1, 2, sharey=True)
    marks = variants.set_index("model")
    for ax, column, scale, label in zip(
        panels,
        ("mean", "lower_share"),
        (1, 100),
        (r"Mean of $\log_{10}$ hours", _SHARE),
        strict=True,
    ):
        weights = np.full(len(draws), 100 / len(draws))
        ax.hist(scale * draws[column], bins=25, weights=weights, color=SKY, edgecolor="white")
        for model, colour, line in (("as printed", ORANGE, "-"), ("calibrated", GREEN, "--")):
            value = scale * marks.loc[model, column]
            ax.axvline(value, color=colour, linestyle=line, label=model.capitalize())
        ax.set_xlabel(label)
    panels[0].set_ylabel("Models (%)")
    panels[0].legend(loc="upper left")
    return figure
