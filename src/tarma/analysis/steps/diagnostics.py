"""Step 6: does the threshold model reproduce the series, and leave only noise?"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import stats

from tarma.analysis.items import (
    LEVEL,
    Caution,
    Finding,
    Items,
    Number,
    Plot,
    attempt,
    p_text,
    rejects,
    wrapped,
)
from tarma.analysis.steps import dependence
from tarma.analysis.steps.dependence import correlogram_plot, portmanteau
from tarma.analysis.steps.unit_roots import NO_COVARIATES
from tarma.analysis.workspace import Workspace
from tarma.diagnostics.distribution import bootstrap_ks_distances, ks_distance, ks_p_value
from tarma.diagnostics.residuals import correlogram
from tarma.errors import FitError, InputError
from tarma.report.plots.description import plot_correlogram
from tarma.report.plots.distribution import plot_histogram

SHAPIRO_LENGTH = 5000  # its p-value is not calibrated beyond this

Panels = dict[str, Callable[[Axes], object]]  # by their captions


def adequacy(work: Workspace) -> Items:
    """One figure of two checks, either of which may fail alone."""
    work.model()  # without it both checks fail, and one reason is enough
    panels: Panels = {}
    items = [
        *attempt("comparison of distributions", _distribution(work, panels)),
        *attempt("entropy measure of the residuals", _residual_entropy(work, panels)),
    ]
    if panels:
        sides = ("Left: the", "Right: the") if len(panels) > 1 else ("The",)
        caption = " ".join(f"{side} {text}." for side, text in zip(sides, panels, strict=True))
        yield Plot("adequacy", caption, tuple(panels.values()))
    yield from items


def _distribution(work: Workspace, panels: Panels) -> Items:
    fit, values, simulated = work.model(), work.x.to_numpy(), work.simulated()
    caption = f"series' histogram under the density of {len(simulated):,} values of the model"
    panels[caption] = partial(plot_histogram, values, wrapped(work.label), simulated)

    def bootstrap(rng: np.random.Generator) -> pd.DataFrame:
        distances = bootstrap_ks_distances(
            fit.process,
            lambda path: work.fit_model(path, fit.threshold).process,
            len(values),
            len(simulated),
            work.config.diagnostics.bootstrap or 0,
            rng,
        )
        return pd.DataFrame({"distance": distances})

    distance, textbook = ks_distance(values, simulated), ks_p_value(values, simulated)
    yield Number("diagnostics", "ks_statistic", distance)
    yield Number("diagnostics", "ks_p_value", textbook)
    yield Finding(
        f"The Kolmogorov-Smirnov distance between the series and the simulated values is "
        f"{distance:.3f}. The textbook test, which assumes independent draws, gives "
        f"{p_text(textbook)}."
    )
    if (least := work.x.value_counts(normalize=True).max() / 2) > max(distance / 4, 0.01):
        yield Caution(
            f"The series has many ties and the model has none, which alone makes the distance at "
            f"least {least:.2f}. Both Kolmogorov-Smirnov p-values are too small."
        )
    draws = work.slow("ks_bootstrap", bootstrap)["distance"]
    failures = draws.isna().sum()
    if failures > len(draws) / 2:
        raise FitError(f"In the bootstrap, {failures} of {len(draws)} refits failed or exploded.")
    p_value = (1 + (draws >= distance).sum()) / (1 + draws.count())
    yield Number("diagnostics", "ks_bootstrap_p_value", p_value)
    yield Finding(
        f"Allowing for dependence and estimation, the Kolmogorov-Smirnov test {rejects(p_value)} "
        f"the model's distribution at 5% ({p_text(p_value)}). The distance is {distance:.2f}; of "
        f"{draws.count():,} paths of the model, each refitted at the same threshold, 95% are "
        f"within {draws.quantile(0.95):.2f} of their fit.",
        headline=True,
    )
    if failures:
        yield Caution(
            f"Paths left out, as the refit failed or exploded: {failures} of {len(draws)}."
        )


def _residual_entropy(work: Workspace, panels: Panels) -> Items:
    resid = work.model().std_resid
    table = dependence.entropy(work, "residual_entropy", resid, "linearity")
    caption = "entropy measure of the standardized residuals, with bands under linearity"
    panels[caption] = partial(dependence.entropy_panel, table, "")
    yield Number("diagnostics", "entropy_lags_beyond_band", len(dependence.beyond(table, 95)))
    yield Number("diagnostics", "entropy_p_value", table["joint_p_value"].iloc[0])
    subject = "the threshold model's residuals"
    yield Finding(dependence.entropy_sentence(table, subject, "linearity"), headline=True)
    yield from dependence.entropy_limit(work, resid)


def implied_correlograms(work: Workspace) -> Items:
    sample = correlogram(work.x, work.config.description.lags or 1)
    model = correlogram(work.simulated(), len(sample))

    def panel(kind: str, ax: Axes) -> None:
        plot_correlogram(sample, kind, ax, work.period, model)
        if kind == "pacf":
            ax.legend(loc="upper right")

    yield Plot(
        "implied_correlograms",
        "The series' ACF (left) and PACF (right), with those of the values simulated from the "
        "fitted model.",
        (partial(panel, "acf"), partial(panel, "pacf")),
        height=2.4,
    )
    lag = (sample.acf - model.acf).abs().idxmax()
    yield Finding(
        f"The model's autocorrelation is farthest from the series' at lag {lag}: "
        f"{model.acf[lag]:.2f} against {sample.acf[lag]:.2f}."
    )


def normality(work: Workspace) -> Items:
    resid = work.model().std_resid.to_numpy()
    p_value = stats.shapiro(resid[-SHAPIRO_LENGTH:]).pvalue
    last = f" on the last {SHAPIRO_LENGTH:,}" * (len(resid) > SHAPIRO_LENGTH)

    def panel(ax: Axes) -> None:
        plot_histogram(resid, "Standardized residual", ax=ax)
        ax.set_title(f"Shapiro-Wilk test{last}: {p_text(p_value)}")

    yield Plot("normality", "The standardized residuals of the TARMA-GARCH model.", (panel,))
    yield Number("diagnostics", "shapiro_wilk_p_value", p_value)
    yield Finding(
        f"The standardized residuals have skewness {stats.skew(resid):.2f} and kurtosis "
        f"{stats.kurtosis(resid, fisher=False):.2f}; the Shapiro-Wilk test{last} "
        f"{rejects(p_value)} normality at 5% ({p_text(p_value)})."
    )


def residual_correlograms(work: Workspace) -> Items:
    fit, lags = work.model(), work.config.baseline.ljung_box_lags or 1
    yield correlogram_plot(work, "residuals", "the TARMA residuals", fit.resid)
    subject = "standardized TARMA-GARCH residuals"
    yield from portmanteau(
        "tarma_garch", subject, fit.std_resid, lags, squares=False, headline=True
    )
    yield correlogram_plot(work, "residual_squares", "the squared TARMA residuals", fit.resid**2)
    yield from portmanteau("diagnostics", "TARMA residuals", fit.resid, 1, squares=True)
    yield from portmanteau("tarma_garch", subject, fit.std_resid, lags, squares=True)


def cross_entropy(work: Workspace) -> Items:
    if not work.data.covariates:
        raise InputError(NO_COVARIATES)
    resid, tables = work.model().std_resid, {}

    def measure(name: str, covariate: pd.Series) -> Items:
        table = dependence.entropy(work, f"cross_entropy_{name}", resid, "independence", covariate)
        tables[name] = table
        yield Number("cross_entropy", f"{name}_p_value", table["joint_p_value"].iloc[0])
        subject = f"the residuals and {name}"
        yield Finding(dependence.entropy_sentence(table, subject, "independence"))

    items = [
        item
        for name, covariate in work.data.covariates.items()
        for item in attempt(f"cross entropy with {name}", measure(name, covariate))
    ]
    if tables:
        yield Plot(
            "cross_entropy",
            "Cross entropy of the standardized residuals with each covariate, both prewhitened by "
            "an autoregression, with permutation bands. At positive lags the covariate leads.",
            tuple(partial(dependence.entropy_panel, table, name) for name, table in tables.items()),
        )
        found = any(table["joint_p_value"].iloc[0] <= LEVEL for table in tables.values())
        yield Number("diagnostics", "cross_dependence_found", found)
    yield from items
