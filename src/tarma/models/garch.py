"""A GARCH model for the residuals of another fit, estimated by the `arch` package."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from tarma.arguments import whole
from tarma.errors import FitError, InputError
from tarma.models.process import Garch
from tarma.results import Result, remarks
from tarma.series import SeriesLike, as_sample

MAX_ORDER = 12
NEAR_ONE = 0.98


@dataclass(frozen=True, repr=False, eq=False)
class GarchFit(Result):
    """A zero-mean Gaussian quasi-likelihood fit, with sandwich standard errors.

    `params` are omega, alpha1.., beta1.. on the residuals' own scale.
    """

    params: pd.Series
    covariance: pd.DataFrame
    resid: pd.Series
    variance: pd.Series
    converged: bool
    warnings: tuple[str, ...]

    @property
    def std_errors(self) -> pd.Series:
        return pd.Series(np.sqrt(np.diag(self.covariance)), self.params.index)

    @property
    def standardized_params(self) -> pd.Series:
        """`params` for residuals scaled to a mean square of 1; only omega differs."""
        return self.params / self._units

    @property
    def standardized_std_errors(self) -> pd.Series:
        return self.std_errors / self._units

    @property
    def _units(self) -> Any:
        return np.where(self.params.index == "omega", (self.resid**2).mean(), 1.0)

    @property
    def process(self) -> Garch:
        alpha, beta = (self.params.filter(like=name).tolist() for name in ("alpha", "beta"))
        return Garch(self.params["omega"], alpha, beta)

    @property
    def persistence(self) -> float:
        return self.process.persistence

    @property
    def std_resid(self) -> pd.Series:
        return (self.resid / np.sqrt(self.variance)).rename("std_resid")

    @property
    def log_likelihood(self) -> float:
        return float(-0.5 * (np.log(2 * math.pi * self.variance) + self.std_resid**2).sum())

    @property
    def aic(self) -> float:
        return 2 * len(self.params) - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return math.log(len(self.resid)) * len(self.params) - 2 * self.log_likelihood

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "estimate": self.params,
                "std_error": self.std_errors,
                "standardized": self.standardized_params,
                "standardized_std_error": self.standardized_std_errors,
            }
        )

    def to_dict(self) -> dict[str, Any]:
        names = "params std_errors standardized_params standardized_std_errors persistence "
        names += "log_likelihood aic bic converged warnings"
        return {name: getattr(self, name) for name in names.split()}

    def summary(self) -> str:
        process = self.process
        lines = [
            f"GARCH({len(process.alpha)},{len(process.beta)}) on {len(self.resid):,} residuals: "
            f"persistence {self.persistence:.3f}, log-likelihood {self.log_likelihood:.2f}",
            self.to_frame().to_string(float_format="{:.4g}".format),
        ]
        return "\n".join(lines + remarks(self.warnings, ()))


def garch_orders(arch: object, garch: object) -> tuple[int, int]:
    """The numbers of ARCH and GARCH lags, checked."""
    orders = whole("arch", arch, 0, MAX_ORDER), whole("garch", garch, 0, MAX_ORDER)
    if orders[1] and not orders[0]:
        raise InputError("garch above 0 needs arch of at least 1. Raise arch, or set garch=0.")
    return orders


def garch_names(arch: int, garch: int) -> list[str]:
    alphas = [f"alpha{i + 1}" for i in range(arch)]
    return ["omega", *alphas, *(f"beta{j + 1}" for j in range(garch))]


def least_residuals(arch: int, garch: int) -> int:
    """The fewest residuals that a GARCH model is fitted to."""
    return 10 * (1 + arch + garch) if arch else 3


def fit_garch(resid: SeriesLike, arch: int = 1, garch: int = 1) -> GarchFit:
    """Fit h_t = omega + sum alpha_i e_{t-i}^2 + sum beta_j h_{t-j} to residuals of any scale."""
    arch, garch = garch_orders(arch, garch)
    sample = as_sample(resid, least=least_residuals(arch, garch))
    size = float(np.mean(sample.values**2))
    z = sample.values / math.sqrt(size)
    names = garch_names(arch, garch)
    if arch:
        # The rounding hands the optimiser the same numbers whatever the series' units were.
        fit = _maximise(z.round(7), arch, garch)
        params, covariance = np.maximum(fit.params.to_numpy(), 0), fit.param_cov.to_numpy()
        params[1:][params[1:] < 1e-6] = 0  # the optimiser leaves rounding error on a bound
        variance, converged = fit.conditional_volatility**2, fit.convergence_flag == 0
        doubts = _doubts(z, fit.loglikelihood, pd.Series(params, names), converged)
    else:
        params, covariance = np.ones(1), np.array([[np.var(z**2) / len(z)]])
        variance, converged, doubts = np.ones(len(z)), True, []
    units = np.where(np.array(names) == "omega", size, 1.0)
    with np.errstate(over="ignore"):
        covariance = covariance * np.outer(units, units)
    return GarchFit(
        pd.Series(params * units, names),
        pd.DataFrame(covariance, names, names),
        sample.series(name="resid"),
        sample.series(variance * size, "variance"),
        bool(converged),
        tuple(doubts),
    )


def _maximise(z: Any, arch: int, garch: int) -> Any:
    """The best of three starts: the likelihood often has one mode of low and one of high memory."""
    from arch.univariate import GARCH, ZeroMean

    model = ZeroMean(z, volatility=GARCH(p=arch, q=garch), rescale=False)
    starts: list[Any] = [None]
    for alpha, beta in [(0.03, 0.95), (0.3, 0.1)] if garch else []:
        starts.append(np.r_[1 - alpha - beta, [alpha / arch] * arch, [beta / garch] * garch])
    with warnings.catch_warnings():  # arch edits the filters; its outcome is reported in words
        warnings.simplefilter("ignore")
        try:
            fits = [
                model.fit(disp="off", show_warning=False, starting_values=start, tol=1e-9)
                for start in starts
            ]
            best = max(fits, key=lambda fit: (fit.convergence_flag == 0, fit.loglikelihood))
            usable = np.isfinite(best.loglikelihood) and best.param_cov is not None
        except np.linalg.LinAlgError:
            usable = False
    if not usable:
        raise FitError("The GARCH likelihood has no usable maximum. Lower arch or garch.")
    return best


def _doubts(z: Any, log_likelihood: float, params: pd.Series, converged: bool) -> list[str]:
    ratio = max(2 * log_likelihood + len(z) * (math.log(2 * math.pi) + 1), 0)
    persistence, doubts = params.iloc[1:].sum(), []
    if not converged:
        doubts.append("The GARCH optimiser did not converge; try lower orders.")
    if chdtrc(len(params) - 1, ratio) > 0.05:
        doubts.append(
            "There is little sign of an ARCH effect, so the GARCH coefficients are poorly "
            "identified; a constant variance may do."
        )
        return doubts
    if zeros := [name for name in params.index[1:] if params[name] == 0]:
        doubts.append(
            f"At the bound of 0: {', '.join(zeros)}. The GARCH standard errors do not hold there; "
            "lower orders may do."
        )
    if persistence > NEAR_ONE:
        doubts.append(
            f"The GARCH persistence is {persistence:.3f}, near 1: a finite variance and fourth "
            "moment of the innovations are in doubt."
        )
    return doubts
