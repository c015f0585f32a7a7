"""The paper's linear model with GARCH errors, and what it leaves unexplained."""

from functools import partial

import pandas as pd
from statsmodels.tsa.statespace.tools import diff

from tarma.analysis.items import (
    Caveat,
    Finding,
    Items,
    NotApplicable,
    Number,
    Plot,
    Table,
    attempt,
    estimate_rows,
    estimates,
    numbers_of,
)
from tarma.analysis.steps import diagnostics
from tarma.analysis.steps.diagnostics import constant_variance, correlogram_plot, white_noise
from tarma.analysis.workspace import Workspace
from tarma.errors import option
from tarma.report.plots.diagnostics import plot_series


def seasonal_differences(work: Workspace) -> Items:
    _, seasonal = work.config.baseline.differences
    if work.period == 1 or not seasonal:
        raise NotApplicable(
            f"The baseline's {option('seasonal_order')} has no seasonal difference."
        )
    changes = work.x.diff(work.period).dropna()
    yield Plot(
        "seasonal_differences",
        f"The series less its value {work.period} dates earlier.",
        (partial(plot_series, changes, "Seasonal difference"),),
        height=2.4,
    )


def differenced(work: Workspace) -> Items:
    regular, seasonal = work.config.baseline.differences
    if not regular + seasonal:
        raise NotApplicable("The baseline takes no difference.")
    changes = diff(work.x, regular, seasonal, work.period)
    subject = f"the series after differencing ({regular} regular, {seasonal} seasonal)"
    yield correlogram_plot(work, "differenced_correlograms", subject, changes)


def arima(work: Workspace) -> Items:
    """One table of both stages; of the first alone if the second fails."""
    fit = work.arima()
    measures = {"log_likelihood": fit.log_likelihood, "aic": fit.aic, "sigma2": fit.sigma2}
    blocks = {fit.name: estimate_rows(fit.params, fit.std_errors, measures)}
    yield Finding(f"The baseline is {fit.name}, with GARCH on its residuals.")
    yield from estimates("arima", fit.params, fit.std_errors)
    yield from numbers_of("arima", fit, *measures)
    about_variance = list(attempt("GARCH on the ARIMA residuals", _variance(work, blocks)))
    yield Table(
        "arima",
        f"The linear baseline: {fit.name} by exact likelihood, then GARCH on its residuals.",
        pd.concat(blocks, names=["model", "term"]),
        "MA terms carry a plus sign.",
    )
    yield from map(Caveat, fit.warnings)
    yield from about_variance


def _variance(work: Workspace, blocks: dict[str, pd.DataFrame]) -> Items:
    """The second stage, whose rows it adds to `blocks`."""
    garch = work.arima_garch()
    measures = {"log_likelihood": garch.log_likelihood}
    blocks[garch.equation.title] = estimate_rows(garch.params, garch.std_errors, measures)
    yield from estimates("arima_garch", garch.params, garch.std_errors)
    yield from numbers_of("arima_garch", garch, *measures)
    yield from map(Caveat, garch.warnings)


def arch_effects(work: Workspace) -> Items:
    lags = work.config.baseline.ljung_box_lags or 1
    resid = work.arima().resid
    yield from white_noise("arima", "ARIMA residuals", resid, lags)
    yield from constant_variance("arima", "ARIMA residuals", resid, lags)
    yield correlogram_plot(work, "arima_squares", "the squared ARIMA residuals", resid**2)

    std_resid = work.arima_garch().std_resid
    subject = "standardized ARIMA-GARCH residuals"
    yield from constant_variance("arima_garch", subject, std_resid, lags)
    yield correlogram_plot(work, "arima_garch_squares", f"the squared {subject}", std_resid**2)


def baseline_entropy(work: Workspace) -> Items:
    std_resid = work.arima_garch().std_resid
    surrogates = work.config.diagnostics.surrogates
    results = {
        null: diagnostics.entropy(work, f"baseline_entropy_{null}", std_resid, null)
        for null in diagnostics.NULLS
    }
    used = min(len(std_resid), work.config.diagnostics.entropy_length)
    yield Plot(
        "baseline_entropy",
        "The entropy measure of the standardized ARIMA-GARCH residuals, with bands from "
        f"{surrogates:,} permutations (left) and as many autoregressive surrogates (right).",
        tuple(
            partial(diagnostics.entropy_panel, result, f"Bands under {null}")
            for null, result in results.items()
        ),
        subject=f"the last {used:,} standardized ARIMA-GARCH residuals",
    )
    beyond_both = all(1 in diagnostics.beyond(result, 99) for result in results.values())
    yield Number("arima_garch", "entropy_rejects_lag1_at_1_percent", beyond_both)
    for null, result in results.items():
        yield Finding(diagnostics.entropy_sentence(work, result, "the baseline's residuals", null))
    yield from diagnostics.entropy_limit(work, std_resid)
