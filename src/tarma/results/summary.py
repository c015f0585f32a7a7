"""A fit in words for the screen, and as a table for an article."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from tarma.base_result import remarks
from tarma.calendars import Dated, place
from tarma.estimation.estimates import Estimates
from tarma.model.structure import COMMON, REGIME_NAMES
from tarma.p_values import SMALLEST_P_VALUE


def estimates_frame(fit: Estimates) -> pd.DataFrame:
    """Each estimate with its standard error, z statistic and p-value."""
    z = fit.params / fit.std_errors
    columns = {"estimate": fit.params, "std_error": fit.std_errors, "z": z}
    return pd.DataFrame({**columns, "p_value": np.maximum(2 * ndtr(-z.abs()), SMALLEST_P_VALUE)})


def method_text(fit: Estimates) -> str:
    """How it was estimated."""
    likelihood = "maximum likelihood" if fit.nu < math.inf else "quasi-maximum likelihood"
    first = "robust M-estimation" if fit.outliers else "least squares"
    if fit.method == "exact":
        return "exact maximum likelihood"
    if not fit.orders.arch and fit.nu == math.inf:
        return first
    return f"joint {likelihood}" if fit.method == "joint" else f"{first}, then {likelihood}"


def conditions(fit: Estimates, digits: str = ".6g") -> list[str]:
    """When each regime holds, as "X[t-1] <= 2"."""
    variable, cuts = fit.model.switch.title, [f"{cut:{digits}}" for cut in fit.thresholds]
    inner = [f"{cuts[0]} < {variable} <= {cuts[1]}"] if len(cuts) == 2 else []
    return [f"{variable} <= {cuts[0]}", *inner, f"{variable} > {cuts[-1]}"] if cuts else []


def caveats(fit: Estimates) -> list[str]:
    """How to read the standard errors and the likelihood."""
    given = ", and take the threshold as known" if fit.thresholds else ""
    texts = [f"Standard errors allow for heteroskedasticity{given}."]
    if fit.orders.arch:
        texts.append(
            "Those of the variance's coefficients are rough: their 95% intervals can cover under "
            "90% of the time."
        )
        if fit.method != "joint":
            texts.append(
                "The mean was fitted without regard to the variance, so the likelihood and the "
                "criteria are not at their maximum; the joint method finds it."
            )
    return texts


def summary(fit: Estimates) -> str:
    table, dates, model = estimates_frame(fit), fit.resid.index[-fit.n_used :], fit.model
    table["z"] = table["z"].map("{:.2f}".format)
    table["p_value"] = ["<0.001" if p < 0.001 else f"{p:.3f}" for p in table["p_value"]]
    header, *rows = table.to_string(float_format="{:#.4g}".format, col_space=10).splitlines()
    span = f", {place(dates, 0)} to {place(dates, -1)}" if isinstance(dates, Dated) else ""
    logs = f", in {fit.data.transform}" if fit.data.transform else ""
    lines = [
        f"{model.title}, fit by {method_text(fit)}",
        f"Sample: {fit.n_used:,} of {fit.n:,} values{span}{logs}",
    ]
    source = "fixed" if fit.threshold_fixed else "estimated"
    for name, condition in zip(REGIME_NAMES[model.regimes], conditions(fit), strict=False):
        lines.append(
            f"{name.capitalize()} regime: {condition} ({source}), {fit.regime_shares[name]:.0%} of "
            f"dates, residual variance {fit.regime_variances[name]:.4g}"
        )
    lines += ["", header]
    blocks = [term.regime for term in model.terms] + [COMMON + 1] * len(rows)
    for at, row in enumerate(rows):
        lines += ["", row] if at and blocks[at] != blocks[at - 1] else [row]
    criteria = f", log-likelihood {fit.log_likelihood:.2f}, AIC {fit.aic:.2f}, BIC {fit.bic:.2f}"
    lines += [
        "",
        f"Residual s.d. {math.sqrt(fit.sigma2):.4g}{' (robust)' if fit.outliers else criteria}",
    ]
    if (garch := fit.process.garch).alpha:
        standardized = garch.omega / (fit.volatile_resid**2).mean()
        lines.append(
            f"GARCH persistence {garch.persistence:.3f}; for standardized residuals, omega is "
            f"{standardized:.4g}"
        )
    held = {"Ergodicity": ("ar", fit.ergodicity), "Invertibility": ("ma", fit.invertibility)}
    for name, (part, check) in held.items() if fit.thresholds else ():
        sums = " and ".join(f"{total:.3f}" for total in check.sums)
        lines.append(
            f"{name}: {check.verdict} (|{part}| sums to {sums}; below 1 in each is sufficient)"
        )
    return "\n".join(lines + remarks(fit.warnings, [" ".join(caveats(fit)), *fit.notes]))


def measures(fit: Estimates) -> dict[str, Any]:
    """The last rows of an article's table. A list has a value for each regime."""
    rows: dict[str, Any] = {}
    if fit.thresholds:
        rows["regime"] = [text.replace("<=", "≤") for text in conditions(fit, ".4g")]
        rows["share of dates"] = [f"{share:.0%}" for share in fit.regime_shares]
        rows["residual variance"] = [f"{value:.4g}" for value in fit.regime_variances]
    rows["residual s.d."] = f"{math.sqrt(fit.sigma2):.4g}"
    criteria = {"log_likelihood": fit.log_likelihood, "aic": fit.aic, "bic": fit.bic}
    for name, value in () if fit.outliers else criteria.items():
        rows[name] = f"{value:.1f}".replace("-", "\N{MINUS SIGN}")
    return rows | {"n_used": fit.n_used}


def fields(fit: Estimates) -> dict[str, Any]:
    """The fit for a program."""
    names = "method n n_used ar ma params std_errors ssr sigma2 log_likelihood aic bic converged "
    if fit.thresholds:
        names += "delay threshold thresholds threshold_fixed lower_share regime_shares "
        names += "regime_variances loss outliers skipped "
    found = {"model": fit.model.title} | {name: getattr(fit, name) for name in names.split()}
    for name in ("ergodicity", "invertibility") if fit.thresholds else ():
        condition = getattr(fit, name)
        found[name] = {
            key: getattr(condition, key) for key in ("lower", "upper", "sums", "verdict")
        }
    if fit.thresholds:
        found["threshold_variable"] = fit.model.switch.title
    return found | {"transform": fit.data.transform, "warnings": fit.warnings, "notes": fit.notes}
