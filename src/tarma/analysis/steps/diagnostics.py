"""Does the paper's threshold model reproduce the series, and leave only noise?"""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import stats

from tarma.analysis.items import (
    LEVEL,
    Caveat,
    Finding,
    Items,
    Number,
    Panel,
    Plot,
    attempt,
    rejects,
)
from tarma.analysis.steps import dependence, unit_roots
from tarma.analysis.steps.dependence import constant_variance, correlogram_plot, white_noise
from tarma.analysis.workspace import Workspace
from tarma.diagnostics.distribution import bootstrap_ks_distances, ks_distance, ks_p_value
from tarma.diagnostics.residuals import correlogram
from tarma.errors import FitError
from tarma.report.plots.diagnostics import plot_correlogram, plot_histogram
from tarma.support.p_values import bootstrap_p_value, p_statement
from tarma.support.phrases import wrapped

SHAPIRO_LENGTH = 5000  # its p-value is not calibrated beyond this

Panels = dict[str, Panel]  # by their captions


def adequacy(work: Workspace) -> Items:
    """One figure of two checks, either of which may fail alone. Each adds its panel."""
    work.model()  # without it both checks fail, and one reason is enough
    panels: Panels = {}
    yield from attempt("comparison of distributions", _distribution(work, panels))
    yield from attempt("entropy measure of the residuals", _residual_entropy(work, panels))
    if panels:
        sides = ("Left: the", "Right: the") if len(panels) > 1 else ("The",)
        caption = " ".join(f"{side} {text}." for side, text in zip(sides, panels, strict=True))
        yield Plot("adequacy", caption, tuple(panels.values()))


def _distribution(work: Workspace, panels: Panels) -> Items:
    """D = sup |F_series - F_model|, with its textbook p-value and a parametric bootstrap's."""
    fit = work.model()
    values = work.x.to_numpy()
    simulated = work.simulated()
    caption = f"series' histogram under the density of {len(simulated):,} values of the model"
    panels[caption] = partial(plot_histogram, values, wrapped(work.label), simulated)

    distance = ks_distance(values, simulated)
    textbook = ks_p_value(values, simulated)
    yield Number("diagnostics", "ks_statistic", distance)
    yield Number("diagnostics", "ks_p_value", textbook)
    yield Finding(
        f"The Kolmogorov-Smirnov distance between the series and the simulated values is "
        f"{distance:.3f}. The textbook test, which assumes independent draws, gives "
        f"{p_statement(textbook)}."
    )
    # A continuous law is at least half a step away from a distribution function with steps.
    half_largest_step = work.x.value_counts(normalize=True).max() / 2
    if half_largest_step > max(distance / 4, 0.01):
        yield Caveat(
            f"The series has many ties and the model has none, which alone makes the distance at "
            f"least {half_largest_step:.2f}. Both Kolmogorov-Smirnov p-values are too small."
        )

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

    draws = work.slow("ks_bootstrap", bootstrap)["distance"]
    failures = draws.isna().sum()
    if failures > len(draws) / 2:
        raise FitError(f"In the bootstrap, {failures} of {len(draws)} refits failed or exploded.")
    p_value = bootstrap_p_value(distance, draws.to_numpy())
    yield Number("diagnostics", "ks_bootstrap_p_value", p_value)
    yield Finding(
        f"Allowing for dependence and estimation, the Kolmogorov-Smirnov test {rejects(p_value)} "
        f"the model's distribution at 5% ({p_statement(p_value, draws.count())}). The distance is "
        f"{distance:.2f}; of {draws.count():,} paths of the model, each refitted at the same "
        f"threshold, 95% are within {draws.quantile(0.95):.2f} of their fit.",
        headline=True,
    )
    if failures:
        yield Caveat(
            f"Paths left out, as the refit failed or exploded: {failures} of {len(draws)}."
        )


def _residual_entropy(work: Workspace, panels: Panels) -> Items:
    std_resid = work.model().std_resid
    table = dependence.entropy(work, "residual_entropy", std_resid, "linearity")
    caption = "entropy measure of the standardized residuals, with bands under linearity"
    panels[caption] = partial(dependence.entropy_panel, table, "")
    yield Number("diagnostics", "entropy_lags_beyond_band", len(dependence.beyond(table, 95)))
    yield Number("diagnostics", "entropy_p_value", dependence.joint_p_value(table))
    subject = "the threshold model's residuals"
    surrogates = work.config.diagnostics.surrogates
    yield Finding(
        dependence.entropy_sentence(table, subject, "linearity", surrogates), headline=True
    )
    yield from dependence.entropy_limit(work, std_resid)


def implied_correlograms(work: Workspace) -> Items:
    sample = correlogram(work.x, work.config.description.lags or 1)
    model = correlogram(work.simulated(), len(sample))

    def acf(ax: Axes) -> None:
        plot_correlogram(sample, "acf", ax, work.period, model)

    def pacf(ax: Axes) -> None:
        plot_correlogram(sample, "pacf", ax, work.period, model).legend(loc="upper right")

    yield Plot(
        "implied_correlograms",
        "The series' ACF (left) and PACF (right), with those of the values simulated from the "
        "fitted model.",
        (acf, pacf),
        height=2.4,
    )
    lag = (sample.acf - model.acf).abs().idxmax()
    yield Finding(
        f"The model's autocorrelation is farthest from the series' at lag {lag}: "
        f"{model.acf[lag]:.2f} against {sample.acf[lag]:.2f}."
    )


def normality(work: Workspace) -> Items:
    std_resid = work.model().std_resid.to_numpy()
    p_value = stats.shapiro(std_resid[-SHAPIRO_LENGTH:]).pvalue
    test = "Shapiro-Wilk test"
    if len(std_resid) > SHAPIRO_LENGTH:
        test += f" on the last {SHAPIRO_LENGTH:,}"

    def panel(ax: Axes) -> None:
        plot_histogram(std_resid, "Standardized residual", ax=ax)
        ax.set_title(f"{test}: {p_statement(p_value)}")

    yield Plot("normality", "The standardized residuals of the TARMA-GARCH model.", (panel,))
    yield Number("diagnostics", "shapiro_wilk_p_value", p_value)
    yield Finding(
        f"The standardized residuals have skewness {stats.skew(std_resid):.2f} and kurtosis "
        f"{stats.kurtosis(std_resid, fisher=False):.2f}; the {test} {rejects(p_value)} normality "
        f"at 5% ({p_statement(p_value)})."
    )


def residual_correlograms(work: Workspace) -> Items:
    fit = work.model()
    lags = work.config.baseline.ljung_box_lags or 1
    subject = "standardized TARMA-GARCH residuals"
    yield correlogram_plot(work, "residuals", "the TARMA residuals", fit.resid)
    yield from white_noise("tarma_garch", subject, fit.std_resid, lags, headline=True)
    yield correlogram_plot(work, "residual_squares", "the squared TARMA residuals", fit.resid**2)
    yield from constant_variance("diagnostics", "TARMA residuals", fit.resid, lags=1)
    yield from constant_variance("tarma_garch", subject, fit.std_resid, lags)


def cross_entropy(work: Workspace) -> Items:
    covariates = unit_roots.covariates(work)
    std_resid = work.model().std_resid
    surrogates = work.config.diagnostics.surrogates
    tables = {}

    def measure(name: str) -> Items:
        stored_as = f"cross_entropy_{name}"
        table = dependence.entropy(work, stored_as, std_resid, "independence", covariates[name])
        tables[name] = table
        yield Number("cross_entropy", f"{name}_p_value", dependence.joint_p_value(table))
        subject = f"the residuals and {name}"
        yield Finding(dependence.entropy_sentence(table, subject, "independence", surrogates))

    for name in covariates:
        yield from attempt(f"cross entropy with {name}", measure(name))
    if tables:
        yield Plot(
            "cross_entropy",
            "Cross entropy of the standardized residuals with each covariate, both prewhitened by "
            "an autoregression, with permutation bands. At positive lags the covariate leads.",
            tuple(partial(dependence.entropy_panel, table, name) for name, table in tables.items()),
        )
        dependent = any(dependence.joint_p_value(table) <= LEVEL for table in tables.values())
        yield Number("diagnostics", "cross_dependence_found", dependent)
