"""The linear ARMA-GARCH model: the null of the tests."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tarma.arguments import choice
from tarma.arrays import Floats
from tarma.errors import FitError
from tarma.models.arma_garch_orders import (
    Orders,
    checked_orders,
    least_length,
    model_name,
    parameter_names,
)
from tarma.models.doubts import fit_doubts
from tarma.models.null_fit import NullFits, Status, evaluate, fit_conditional, linear_process
from tarma.models.process import Process
from tarma.results import Result, remarks
from tarma.series import Sample, SeriesLike, as_sample

MAX_FIT_LENGTH = 1_000_000

_FAILURES = {
    Status.NO_FIT: "its likelihood is not finite, as when the series follows an exact recursion",
    Status.NOT_STATIONARY: "the conditional fit is not stationary",
    Status.NOT_INVERTIBLE: "the conditional fit has an MA root on or near the unit circle",
}


@dataclass(frozen=True, repr=False, eq=False)
class ArmaGarchFit(Result):
    """X_t = const + sum ar_i X_{t-i} + e_t + sum ma_j e_{t-j}, with GARCH errors.

    Without GARCH terms, `omega` is the constant variance. `method` is "joint", "two-step" or, for
    the published sLM, "exact". The first `ar` residuals of a conditional fit are 0.
    """

    sample: Sample
    fits: NullFits
    method: str

    def __post_init__(self) -> None:
        if self.status >= Status.NO_FIT:
            way_out = "Try other orders" + (
                " or convention 'theory'" if self.status > Status.NO_FIT else ""
            )
            raise FitError(
                f"The {model_name(self.orders)} model cannot be fitted: "
                f"{_FAILURES[self.status]}. {way_out}."
            )

    @property
    def orders(self) -> Orders:
        return self.fits.orders

    @property
    def n(self) -> int:
        return len(self.sample)

    @property
    def status(self) -> Status:
        return Status(self.fits.status[0])

    @property
    def converged(self) -> bool:
        return self.status == Status.CONVERGED

    @property
    def params(self) -> pd.Series:
        return pd.Series(self.fits.original_params()[0], parameter_names(self.orders))

    @property
    def resid(self) -> pd.Series:
        return self.sample.series(self.fits.residuals[0] * self.fits.scale[0], "resid")

    @property
    def variance(self) -> pd.Series:
        variances = np.broadcast_to(self.fits.variances[0], self.n) * self.fits.scale[0] ** 2
        return self.sample.series(variances, "variance")

    @property
    def std_resid(self) -> pd.Series:
        """Residuals over their conditional standard deviation, without the first `ar`."""
        return (self.resid / np.sqrt(self.variance)).rename("std_resid").iloc[self.orders[0] :]

    @property
    def log_likelihood(self) -> float:
        """Gaussian, conditional on the first `ar` values."""
        variances = self.variance.to_numpy()[self.orders[0] :]
        return -0.5 * float(np.sum(np.log(2 * math.pi * variances) + self.std_resid**2))

    @property
    def process(self) -> Process:
        return linear_process(self.params.to_numpy(), self.orders)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return fit_doubts(self.fits)

    @cached_property
    def std_errors(self) -> pd.Series:
        """Sandwich standard errors, valid without normality; NaN where none exists."""
        fits, size = self.fits, self.fits.params.shape[1]
        # The change of units is affine, so unit steps give its Jacobian.
        jacobian = (
            fits.original_params(np.eye(size)) - fits.original_params(np.zeros((1, size)))
        ).T
        variances = np.diag(jacobian @ _sandwich(fits, self.method == "joint") @ jacobian.T)
        errors = np.sqrt(np.where(variances > 0, variances, np.nan))
        return pd.Series(errors, parameter_names(self.orders))

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"estimate": self.params, "std_error": self.std_errors})

    def to_dict(self) -> dict[str, Any]:
        names = "method", "n", "params", "std_errors", "log_likelihood", "converged", "warnings"
        return {"model": model_name(self.orders)} | {name: getattr(self, name) for name in names}

    def summary(self) -> str:
        head = (
            f"{model_name(self.orders)}, {self.method} fit to {self.n:,} values; "
            f"log-likelihood {self.log_likelihood:.2f}"
        )
        table = self.to_frame().to_string(float_format="{:.4g}".format)
        return "\n".join([head, "", table, *remarks(self.warnings, self.sample.notes)])


def fit_arma_garch(
    x: SeriesLike, ar: int = 1, ma: int = 1, arch: int = 1, garch: int = 1, method: str = "joint"
) -> ArmaGarchFit:
    """Fit ARMA(`ar`, `ma`)-GARCH(`arch`, `garch`), kept stationary and invertible.

    "joint" is Gaussian quasi-maximum likelihood. "two-step" fits the ARMA part by conditional
    least squares and then GARCH to its residuals.
    """
    orders = checked_orders(ar, ma, arch, garch)
    joint = choice("method", method, ("joint", "two-step")) == "joint"
    sample = as_sample(x, least_length(orders), MAX_FIT_LENGTH)
    return ArmaGarchFit(sample, fit_conditional(sample.values[None], orders, True, joint), method)


def _sandwich(fits: NullFits, joint: bool) -> Floats:
    """The covariance of the estimates in standardized units, from their estimating equations."""
    p, q, _, _ = fits.orders
    k, params = 1 + p + q, fits.params[0]
    e, h = fits.residuals[0, p:], np.broadcast_to(fits.variances[0], fits.series.shape[1])[p:]
    de, dh = np.empty((2, len(params), len(e)))
    for i, step in enumerate(1e-6 * np.eye(len(params))):
        moved = evaluate(
            fits.series.repeat(2, axis=0), fits.orders, params + np.outer([1, 0], step)
        )
        de[i] = (moved.residuals[0] - moved.residuals[1])[p:] / step[i]
        dh[i] = np.broadcast_to(moved.variances[0] - moved.variances[1], len(e) + p)[p:] / step[i]
    # Each equation is sum (by_e e + by_h (h - e^2)) = 0. Least squares weights all dates alike
    # and ignores what the mean does to the variance.
    by_e, by_h = de / h if joint else de, dh / (2 * h * h)
    if not joint:
        by_h[:k] = 0
    scores, slope = by_e * e + by_h * (h - e * e), by_e @ de.T + by_h @ dh.T
    try:
        influence = np.linalg.solve(slope, scores)
    except np.linalg.LinAlgError:
        return np.full_like(slope, np.nan)
    return influence @ influence.T
