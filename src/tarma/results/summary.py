"""A fit in words for the screen, and in fields for a program."""

import math
from typing import Any

import pandas as pd

from tarma.data.calendars import Dated, as_dates, place
from tarma.estimation.estimates import Condition, Estimates
from tarma.model.structure import REGIME_NAMES
from tarma.results.equations import ergodicity
from tarma.results.garch import GarchFit, variance_part
from tarma.results.regimes import conditions
from tarma.results.wald import of_unclear_breaks, p_values, span_of_threshold
from tarma.support.base_result import attributes, remarks
from tarma.support.table_values import percent


def estimates_frame(fit: Estimates) -> pd.DataFrame:
    """Each estimate with its standard error, z = estimate / error, and its p-value."""
    z = fit.params / fit.std_errors
    return pd.DataFrame(
        {"estimate": fit.params, "std_error": fit.std_errors, "z": z, "p_value": p_values(fit)}
    )


def method_text(fit: Estimates) -> str:
    """How it was estimated."""
    if fit.method == "exact":
        return "exact maximum likelihood"
    first_stage = "robust M-estimation" if fit.outliers else "least squares"
    if not has_second_stage(fit):
        return first_stage
    likelihood = "maximum likelihood" if fit.nu < math.inf else "quasi-maximum likelihood"
    if fit.method == "joint":
        return f"joint {likelihood}"
    return f"{first_stage}, then {likelihood}"


def has_second_stage(fit: Estimates) -> bool:
    """Whether the errors have more to estimate than one variance."""
    return bool(fit.orders.arch) or fit.model.has_switching_variance or fit.nu < math.inf


def modelled(fit: Estimates, transformed: bool = True) -> str:
    """The series that was given, as "log10 of gdp"; if `transformed`, after the fit's own log."""
    text = fit.data.sample.name or "the series"
    for step in [*(fit.data.sample.steps or ()), fit.data.transform if transformed else None]:
        if step:
            text = f"{'changes' if step == 'diff' else step} of {text}"
    return text


def span(dates: pd.Index) -> str:
    """Such as "1949-02 to 2009-12"; empty if the labels are not dates."""
    if not isinstance(as_dates(dates), Dated):
        return ""
    if dates.dtype.kind in "iu":  # years
        return f"{dates[0]} to {dates[-1]}"
    dates = as_dates(dates)
    return f"{place(dates, 0)} to {place(dates, -1)}"


def caveats(fit: Estimates) -> list[str]:
    """How to read the standard errors and the likelihood."""
    known = ["the threshold"] if fit.thresholds else []
    if fit.model.regressors.estimated_breaks:
        known.append("the breaks' dates")
    taken = f", and take {' and '.join(known)} as known" if known else ""
    texts = [f"Standard errors allow for heteroskedasticity{taken}."]
    if fit.orders.arch:
        texts.append("Those of the variance are rough; conf_int() allows for the estimates' skew.")
    if span_of_threshold(fit):
        texts.append("The threshold is not sharply estimated, and the p-values allow for that.")
    if of_unclear_breaks(fit):
        texts.append("A break's p-values allow for the search for its date.")
    if has_second_stage(fit) and fit.method != "joint":
        texts.append(
            "The mean was fitted without regard to the variance, so the likelihood and the "
            "criteria are not at their maximum; the joint method finds it."
        )
    if fit.model.regressors.lagged_level:
        texts.append(
            "The p-value of the lagged level is at least that of a Dickey-Fuller test with one "
            "regime. It is no test of threshold cointegration, which needs other critical values."
        )
    if fit.data.transform and not fit.outliers:
        texts.append(
            f"The log-likelihood, AIC and BIC are on the {fit.data.transform} scale; compare_fits "
            "gives them in the series' own units."
        )
    return texts


def summary(fit: Estimates) -> str:
    """The fit in plain text, for a person."""
    lines = [f"{fit.model.title}, fit by {method_text(fit)}", _sample_line(fit)]
    lines += [*_regime_lines(fit), "", *_estimate_lines(fit), "", _criteria_line(fit)]
    if fit.orders.arch:
        lines += _variance_lines(variance_part(fit.original))
    lines += _stability_lines(fit)
    return "\n".join(
        lines + remarks(fit.warnings_with_explosion, [" ".join(caveats(fit)), *fit.notes])
    )


def _sample_line(fit: Estimates) -> str:
    parts = [f"Sample: {fit.n_used:,} of {fit.n:,} values", span(fit.resid.index[-fit.n_used :])]
    if steps := fit.data.preparation.steps:
        parts.append(f"after {' and '.join(steps)}")
    if fit.data.transform:
        parts.append(f"in {fit.data.transform}")
    return ", ".join(part for part in parts if part)


def _regime_lines(fit: Estimates) -> list[str]:
    source = "fixed" if fit.threshold_fixed else "estimated"
    return [
        f"{name.capitalize()} regime: {condition} ({source}), {percent(fit.regime_shares[name])} "
        f"of dates, residual variance {fit.regime_variances[name]:.4g}"
        for name, condition in zip(REGIME_NAMES[fit.model.regimes], conditions(fit), strict=False)
    ]


def _estimate_lines(fit: Estimates) -> list[str]:
    """The table of estimates, with a blank line before each regime and before the variance."""
    table = estimates_frame(fit)
    if table.empty:
        return ["The mean is zero."]
    table["z"] = table["z"].map("{:.2f}".format)
    table["p_value"] = ["<0.001" if p < 0.001 else f"{p:.3f}" for p in table["p_value"]]
    header, *rows = table.to_string(float_format="{:#.4g}".format, col_space=10).splitlines()
    lines = [header]
    blocks = [(parameter.in_mean, parameter.regime) for parameter in fit.model.parameters]
    for position, row in enumerate(rows):
        if position and blocks[position] != blocks[position - 1]:
            lines.append("")
        lines.append(row)
    return lines


def _criteria_line(fit: Estimates) -> str:
    line = f"Residual s.d. {math.sqrt(fit.sigma2):.4g}"
    if fit.outliers:
        return f"{line} (robust)"
    line += f", log-likelihood {fit.log_likelihood:.2f}, AIC {fit.aic:.2f}, BIC {fit.bic:.2f}"
    return f"{line} ({fit.data.transform} scale)" if fit.data.transform else line


def _variance_lines(garch: GarchFit) -> list[str]:
    persistence = " and ".join(f"{process.persistence:.3f}" for process in garch.processes)
    if garch.equation.switching:
        return [f"GARCH persistence by regime {persistence}"]
    omega = garch.standardized_params["omega"]
    return [f"GARCH persistence {persistence}; for standardized residuals, omega is {omega:.4g}"]


def _stability_lines(fit: Estimates) -> list[str]:
    if not fit.thresholds:
        return []

    def sums(part: str, condition: Condition) -> str:
        totals = " and ".join(f"{total:.3f}" for total in condition.sums)
        return f"|{part}| sums to {totals}; below 1 in each is sufficient"

    ergodic = ergodicity(fit)
    return [
        f"Ergodicity: {ergodic.statement} ({ergodic.obstacle or sums('ar', ergodic)})",
        f"Invertibility: {fit.invertibility.verdict} ({sums('ma', fit.invertibility)})",
    ]


def to_dict(fit: Estimates) -> dict[str, Any]:
    """The fit for a program."""
    found: dict[str, Any] = {"model": fit.model.title}
    found |= attributes(fit, ["method", "n", "n_used", "ar", "ma", "params", "std_errors"])
    found |= attributes(fit, ["ssr", "sigma2", "log_likelihood", "aic", "bic", "converged"])
    if fit.thresholds:
        found |= attributes(fit, ["delay", "threshold", "thresholds", "threshold_fixed"])
        found |= attributes(fit, ["lower_share", "regime_shares", "regime_variances"])
        found |= attributes(fit, ["loss", "outliers", "skipped"])
        parts = ["lower", "upper", "sums", "verdict"]
        found["ergodicity"] = attributes(ergodicity(fit), [*parts, "provisos", "obstacle"])
        found["invertibility"] = attributes(fit.invertibility, parts)
        found["threshold_variable"] = fit.model.switch.title
        if fit.model.variance:
            found["garch"] = variance_part(fit).to_dict()
    found["transform"] = fit.data.transform
    found["criteria_scale"] = fit.data.transform or "series"
    return found | attributes(fit, ["warnings", "notes"])
