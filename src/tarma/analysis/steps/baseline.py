"""Step 3: a linear model with GARCH errors, and what it leaves unexplained."""

from functools import partial

import pandas as pd
from statsmodels.tsa.statespace.tools import diff

from tarma.analysis.items import (
    Caution,
    Finding,
    Items,
    Number,
    Plot,
    Table,
    attempt,
    estimate_rows,
    estimates,
)
from tarma.analysis.steps import dependence
from tarma.analysis.steps.dependence import correlogram_plot, portmanteau
from tarma.analysis.workspace import Workspace
from tarma.errors import InputError
from tarma.report.plots.description import plot_series


def seasonal_differences(work: Workspace) -> Items:
    if work.period == 1 or not (work.config.baseline.seasonal_order or (0, 0, 0))[1]:
        raise InputError(
            "The baseline takes no seasonal difference; `period` and `baseline.seasonal_order` "
            "can ask for one."
        )
    changes = work.x.diff(work.period).dropna()
    yield Plot(
        "seasonal_differences",
        f"The series less its value {work.period} dates earlier.",
        (partial(plot_series, changes, "Seasonal difference"),),
        height=2.4,
    )


def differenced(work: Workspace) -> Items:
    settings = work.config.baseline
    assert settings.order and settings.seasonal_order
    regular, seasonal = settings.order[1], settings.seasonal_order[1]
    if not regular + seasonal:
        raise InputError("The baseline takes no difference.")
    changes = diff(work.x, regular, seasonal, work.period)
    subject = f"the series after differencing ({regular} regular, {seasonal} seasonal)"
    yield correlogram_plot(work, "differenced_correlograms", subject, changes)


def arima(work: Workspace) -> Items:
    settings = work.config.baseline
    for dummy in work.dummies():
        if not dummy.any():
            yield Caution(f"The {dummy.name} lies outside the series and is left out.")
    fit = work.arima()
    fit_measures = {"log_likelihood": fit.log_likelihood, "aic": fit.aic, "sigma2": fit.sigma2}
    blocks = {fit.name: estimate_rows(fit.params, fit.std_errors, fit_measures)}
    yield from estimates("arima", fit.params, fit.std_errors)
    yield from (Number("arima", name, value) for name, value in fit_measures.items())

    def variance() -> Items:
        garch = work.arima_garch()
        blocks[f"GARCH({settings.arch},{settings.garch})"] = estimate_rows(
            garch.params, garch.std_errors, {"log_likelihood": garch.log_likelihood}
        )
        yield from estimates("arima_garch", garch.params, garch.std_errors)
        yield Number("arima_garch", "log_likelihood", garch.log_likelihood)
        yield from map(Caution, garch.warnings)

    about_variance = list(attempt("GARCH on the ARIMA residuals", variance()))
    yield Table(
        "arima",
        f"The linear baseline: {fit.name} by exact maximum likelihood, then GARCH on its "
        "residuals. MA terms carry a plus sign.",
        pd.concat(blocks, names=["model", "term"]),
    )
    if not fit.converged:
        yield Caution(f"The optimiser of {fit.name} stopped before it converged.")
    if fit.std_errors.isna().any():
        yield Caution("Some ARIMA standard errors are undefined: the fit is flat or on a bound.")
    yield from about_variance


def arch_effects(work: Workspace) -> Items:
    resid, lags = work.arima().resid, work.config.baseline.ljung_box_lags or 1
    yield from portmanteau("arima", "ARIMA residuals", resid, lags, squares=False)
    yield from portmanteau("arima", "ARIMA residuals", resid, lags, squares=True)
    yield correlogram_plot(work, "arima_squares", "the squared ARIMA residuals", resid**2)
    resid, subject = work.arima_garch().std_resid, "standardized ARIMA-GARCH residuals"
    yield from portmanteau("arima_garch", subject, resid, lags, squares=True)
    yield correlogram_plot(work, "arima_garch_squares", f"the squared {subject}", resid**2)


def baseline_entropy(work: Workspace) -> Items:
    resid = work.arima_garch().std_resid
    tables = {
        null: dependence.entropy(work, f"baseline_entropy_{null}", resid, null)
        for null in ("independence", "linearity")
    }
    yield Plot(
        "baseline_entropy",
        "The entropy measure of the standardized ARIMA-GARCH residuals, with bands from "
        f"{work.config.diagnostics.surrogates:,} permutations (left) and as many autoregressive "
        "surrogates (right).",
        tuple(
            partial(dependence.entropy_panel, table, f"Bands under {null}")
            for null, table in tables.items()
        ),
    )
    both = all(1 in dependence.beyond(table, 99) for table in tables.values())
    yield Number("arima_garch", "entropy_rejects_lag1_at_1_percent", both)
    for null, table in tables.items():
        yield Finding(dependence.entropy_sentence(table, "the baseline's residuals", null))
    yield from dependence.entropy_limit(work, resid)
