"""The figures of the audit, each drawn from its stored table."""

from collections.abc import Iterator
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tarma.inference.null_law import sup_lm_p_value
from tarma.replication.theory.criteria import PRINTED, PUBLISHED, THEORY
from tarma.replication.theory.limits import ANDREWS_5
from tarma.replication.theory.models import DF, TRIM
from tarma.report.plots.style import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, RED, WIDTH, styled

LOOKS: dict[str, dict[str, Any]] = {
    THEORY: {"color": BLUE, "marker": "o"},
    PUBLISHED: {"color": ORANGE, "marker": "s"},
    PRINTED: {"color": RED, "marker": "^"},
}
GUIDE: dict[str, Any] = {"color": GREY, "linewidth": 0.8, "linestyle": "--"}


def _panels(rows: int, columns: int, height: float, **shared: Any) -> tuple[Figure, Any]:
    return plt.subplots(rows, columns, figsize=(WIDTH, height), **shared)


def _by(axes: Any, table: pd.DataFrame, column: str) -> Iterator[tuple[Any, Any, pd.DataFrame]]:
    for ax, (name, rows) in zip(axes, table.groupby(column, sort=False), strict=True):
        yield ax, name, rows


def _legend(figure: Figure) -> Figure:
    """One legend below the panels, with each label once."""
    pairs = (zip(*ax.get_legend_handles_labels(), strict=True) for ax in figure.axes)
    handles = {label: handle for pair in pairs for handle, label in pair}
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=len(handles))
    return figure


@styled
def plot_fourth_moments(designs: pd.DataFrame) -> Figure:
    """The study's GARCH cases against the regions of finite second and fourth moments."""
    figure, ax = _panels(1, 1, 3.2)
    a = np.linspace(0, 3**-0.5, 200)
    edge = np.sqrt(1 - 2 * a**2) - a
    ax.fill_between([0, 1], [1, 0], color=GREY, alpha=0.15, lw=0, label="finite variance (A.2)")
    ax.fill_between(a, edge, color=GREEN, alpha=0.25, lw=0, label="finite fourth moment (A.4)")
    for design, subject, label, shift in (
        ("size", THEORY, "size study", (7, 3)),
        ("power, as in the text", PRINTED, "power study, as in the text", (-12, -9)),
    ):
        cases = designs[designs["design"] == design].drop_duplicates("case")
        size = 8 if subject == THEORY else 5
        look = LOOKS[subject] | {"linestyle": "", "markersize": size, "clip_on": False}
        ax.plot(cases["alpha"], cases["beta"], label=label, **look)
        for case, *point in cases[["case", "alpha", "beta"]].itertuples(index=False):
            ax.annotate(case, point, shift, textcoords="offset points", color=look["color"])
    ax.set(xlabel="$a_1$", ylabel="$b_1$", xlim=(0, 1), ylim=(0, 1))
    ax.legend()
    return figure


def _dodged(ax: Axes, rows: pd.DataFrame, by: str) -> Iterator[tuple[str, pd.DataFrame, Any]]:
    """Each subject's rows, and their heights on an axis with a line for each value of `by`."""
    names = list(rows[by].unique())
    subjects = [subject for subject in LOOKS if subject in set(rows["subject"])]
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(names) - 0.5, -0.5)
    for k, subject in enumerate(subjects):
        own = rows[rows["subject"] == subject]
        yield subject, own, own[by].map(names.index) + 0.22 * (k - (len(subjects) - 1) / 2)


@styled
def plot_score_errors(score: pd.DataFrame) -> Figure:
    figure, ax = _panels(1, 1, 2.7)
    for subject, rows, heights in _dodged(ax, score, "model"):
        ax.semilogx(rows["error"], heights, linestyle="", label=subject, **LOOKS[subject])
    ax.axvline(1e-6, label="criterion", **GUIDE)
    ax.set_xlabel("Relative gap between the analytic score and the numerical gradient")
    return _legend(figure)


@styled
def plot_ratios(information: pd.DataFrame, by: str = "model") -> Figure:
    """The range, over all directions, of the Hessian or the score's variance over information."""
    figure, axes = _panels(1, 2, 2.7, sharex=True, sharey=True)
    for ax, against, panel in _by(axes, information, "against"):
        for subject, rows, heights in _dodged(ax, panel, by):
            for ends, height in zip(rows[["lowest", "highest"]].to_numpy(), heights, strict=True):
                ax.plot(ends, [height, height], label=subject, **LOOKS[subject])
        ax.axvline(1, **GUIDE)
        ax.set_xlabel(
            f"{'Minus Hessian' if against == 'Hessian' else 'Score variance'} / information"
        )
    return _legend(figure) if information["subject"].nunique() > 1 else figure


@styled
def plot_proposition(errors: pd.DataFrame) -> Figure:
    figure, axes = _panels(2, errors["model"].nunique(), 4.6, sharex=True, sharey="row")
    for line, part, parts in _by(axes, errors, "part"):
        line[0].set_ylabel(f"Relative error in ({part})")
        for ax, model, panel in _by(line, parts, "model"):
            for subject, rows in panel.groupby("subject", sort=False):
                look = LOOKS[str(subject)]
                ax.loglog(rows["n"], rows["median"], label=subject, **look)
                band = rows["lower_quartile"], rows["upper_quartile"]
                ax.fill_between(rows["n"], *band, color=look["color"], alpha=0.15, lw=0)
            n, median = panel.query("subject == @THEORY")[["n", "median"]].to_numpy().T
            ax.plot(n, median[-1] * np.sqrt(n[-1] / n), label=r"slope of $n^{-1/2}$", **GUIDE)
            ax.set(title=model) if part == "i" else ax.set(xlabel="$n$")
    return _legend(figure)


@styled
def plot_normality(normality: pd.DataFrame) -> Figure:
    """Normal quantile plots of each component of Q at each quartile."""
    figure, axes = _panels(1, normality["model"].nunique(), 2.8, sharey=True)
    colours = dict(zip(normality["component"].unique(), (BLUE, GREEN, PURPLE), strict=True))
    for ax, model, rows in _by(axes, normality, "model"):
        quantiles = rows.filter(regex="^z[+-]")
        z = np.array([float(name[1:]) for name in quantiles])
        for component, values in zip(rows["component"], quantiles.to_numpy(), strict=True):
            ax.plot(z, values, color=colours[component], linewidth=0.8, label=component)
        ax.plot(z, z, label="N(0, 1)", **GUIDE | {"color": BLACK})
        ax.set(title=model, xlabel="Normal quantile")
    axes[0].set_ylabel("Quantile of standardized $Q(r)$")
    return _legend(figure)


@styled
def plot_kernel(entries: pd.DataFrame) -> Figure:
    figure, axes = _panels(3, entries["model"].nunique(), 5.4, sharex=True)
    for line, component, components in _by(axes, entries, "component"):
        line[0].set_ylabel(f"Correlation, {component}")
        for ax, _, rows in _by(line, components, "model"):
            ax.plot(rows["level"], rows[PRINTED], color=RED, ls="--", label="printed kernel")
            ax.plot(rows["level"], rows[THEORY], color=BLUE, label="cross-moment kernel")
            ax.plot(rows["level"], rows["simulated"], "o", color=BLACK, ms=3, label="simulated")
    for top, bottom, model in zip(axes[0], axes[-1], entries["model"].unique(), strict=True):
        top.set_title(model)
        bottom.set(xlabel="Quantile of $X$ at $s$", xticks=[0.25, 0.5, 0.75])
    return _legend(figure)


@styled
def plot_tails(tails: pd.DataFrame) -> Figure:
    """The chance of exceeding each value, for T_n, for its limit and for Andrews' law."""
    figure, axes = _panels(1, tails["model"].nunique(), 3.0, sharex=True, sharey=True)
    values = np.linspace(4, 18, 29)
    andrews = [100 * sup_lm_p_value(value, DF, TRIM) for value in values]
    for ax, model, rows in _by(axes, tails, "model"):
        percent = 100 * rows["tail"]
        ax.semilogy(rows["limit"], percent, color=BLACK, label="the model's limit")
        ax.plot(values, andrews, label="Andrews' law", **GUIDE | {"linewidth": 1.2})
        for subject in (THEORY, PUBLISHED):
            ax.plot(
                rows[subject], percent, ls="", ms=3, label=f"$T_n$, {subject}", **LOOKS[subject]
            )
        ax.set(title=model, xlabel="Value", ylim=(0.8, 100))
    axes[0].set_yticks([1, 5, 10, 50], ["1", "5", "10", "50"])
    axes[0].set_ylabel("Chance of exceeding it, %")
    return _legend(figure)


@styled
def plot_limits(limit: pd.DataFrame) -> Figure:
    """The large-sample size of the test at Andrews' 5% value."""
    figure, axes = _panels(1, limit["case"].nunique(), 2.8, sharex=True, sharey=True)
    for ax, case, panel in _by(axes, limit, "case"):
        for (phi, rows), marker in zip(panel.groupby("phi"), "osD", strict=False):
            label = f"φ = {phi:g}".replace("-", "\N{MINUS SIGN}")
            ax.plot(rows["theta"], rows["above_andrews"], marker=marker, label=label)
        ax.axhline(5, label="nominal", **GUIDE)
        ax.set(title=f"Case {case}", xlabel="θ", xticks=[-0.8, -0.4, 0, 0.4, 0.8])
    axes[0].set_ylabel(f"Limit above {ANDREWS_5}, %")
    return _legend(figure)


@styled
def plot_andrews(andrews: pd.DataFrame) -> Figure:
    """The chance of exceeding Andrews' values, on his grid and under the continuous law."""
    figure, axes = _panels(1, 3, 2.7, sharey=True)
    for ax, level, rows in _by(axes, andrews, "level"):
        names = [f"df {df}, trim {trim:.2f}" for df, trim in zip(rows.df, rows.trim, strict=True)]
        error = 2 * np.sqrt(level * (100 - level) / rows["replications"])
        label = "simulated on 3,600 steps, ± 2 s.e."
        ax.errorbar(rows["grid_above"], names, xerr=error, fmt="s", color=ORANGE, label=label)
        ax.plot(rows["continuous_above"], names, "o", color=BLUE, label="continuous law")
        ax.axvline(level, label="nominal", **GUIDE)
        ax.set(title=f"Published {level:g}% value", xlabel="Chance of exceeding it, %")
    axes[0].invert_yaxis()
    return _legend(figure)
