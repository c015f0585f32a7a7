"""A variance equation fitted to given residuals, as a result of its own.

It is also the second stage of a two-stage fit.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tarma.data.series import SeriesLike, as_sample
from tarma.errors import Caution, FitError
from tarma.estimation.densities import log_densities
from tarma.estimation.error_model import sandwich
from tarma.estimation.estimates import Estimates
from tarma.estimation.garch_stage import fit_errors, fit_variance_stage
from tarma.model.process import Garch
from tarma.model.structure import REGIME_NAMES, Model
from tarma.model.variance import Variance, variance_equation
from tarma.results import checks
from tarma.support.arrays import Floats, Ints
from tarma.support.base_result import Result, attributes, remarks


@dataclass(frozen=True, repr=False, eq=False)
class GarchFit(Result):
    """A variance equation fitted to residuals. `params` are on the residuals' own scale.

    Where the variance switches, they hold one equation after another, from the lowest regime up.
    """

    equation: Variance
    params: pd.Series
    covariance: pd.DataFrame
    resid: pd.Series
    variance: pd.Series
    start_up: tuple[float, float, int]
    warnings: tuple[str, ...]

    @property
    def converged(self) -> bool:
        return all(getattr(text, "code", "") != "variance_not_converged" for text in self.warnings)

    @property
    def std_errors(self) -> pd.Series:
        """Sandwich standard errors (Bollerslev and Wooldridge 1992)."""
        return pd.Series(np.sqrt(np.diag(self.covariance)), self.params.index)

    @property
    def standardized_params(self) -> pd.Series:
        """`params` for residuals scaled to a mean square of 1; only omega differs."""
        return self.params / self._units

    @property
    def standardized_std_errors(self) -> pd.Series:
        return self.std_errors / self._units

    @property
    def _units(self) -> Floats:
        units = np.ones(len(self.params))
        width = len(self.equation.names)  # omega comes first in each equation
        units[: width * len(self.processes) : width] = (self.resid**2).mean()
        return units

    @property
    def processes(self) -> tuple[Garch, ...]:
        """The equation; or, if the variance switches, each regime's."""
        coefficients = self.params.drop("nu", errors="ignore").to_numpy()
        rows = coefficients.reshape(-1, len(self.equation.names))
        return tuple(Garch.of(self.equation, row) for row in rows)

    @property
    def process(self) -> Garch:
        """The equation that all dates share."""
        if self.equation.switching:
            raise AttributeError("This variance has an equation for each regime. Use `processes`.")
        return self.processes[0]

    @property
    def persistence(self) -> float:
        """sum alpha_i + gamma1 / 2 + sum beta_j; the largest, if the variance switches."""
        return max(process.persistence for process in self.processes)

    @property
    def std_resid(self) -> pd.Series:
        """e_t / sqrt(h_t)."""
        return (self.resid / np.sqrt(self.variance.to_numpy())).rename("std_resid")

    @property
    def log_likelihood(self) -> float:
        nu = self.params.get("nu", math.inf)
        return float(log_densities(self.resid.to_numpy(), self.variance.to_numpy(), nu).sum())

    @property
    def aic(self) -> float:
        """2 k - 2 log L, where k counts the variance's parameters alone."""
        return 2 * len(self.params) - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """k log n - 2 log L."""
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
        names = ["params", "std_errors", "standardized_params", "standardized_std_errors"]
        names += ["persistence", "log_likelihood", "aic", "bic", "converged", "warnings"]
        return attributes(self, names)

    def table_note(self) -> str:
        return (
            "Quasi-maximum likelihood on the residuals, with sandwich standard errors. The "
            "standardized values are for residuals scaled to a mean square of 1."
        )

    def summary(self) -> str:
        title = self.equation.title
        persistence = "persistence"
        if self.equation.switching:
            title += " for each regime,"
            persistence = "largest persistence"
        lines = [
            f"{title} on {len(self.resid):,} residuals: {persistence} {self.persistence:.3f}, "
            f"log-likelihood {self.log_likelihood:.2f}",
            self.to_frame().to_string(float_format="{:.4g}".format),
        ]
        return "\n".join(lines + remarks(self.warnings, ()))


def variance_part(fit: Estimates) -> GarchFit:
    """That of a fit with a variance equation, whether it was a second stage or not."""
    if fit.model.variance is None:
        raise AttributeError("This fit has no variance equation. Use fit_tarma_garch.")
    variance = slice(len(fit.model.terms), None)
    used = slice(-fit.n_used, None)
    return GarchFit(
        equation=fit.model.variance,
        params=fit.params.iloc[variance],
        covariance=fit.covariance.iloc[variance, variance],
        resid=fit.volatile_resid.iloc[used],
        variance=fit.variance.iloc[used],
        start_up=fit.start_up,
        warnings=tuple(filter(is_of_variance, fit.warnings)),
    )


def is_of_variance(warning: str) -> bool:
    return getattr(warning, "code", "").startswith("variance")


def fit_garch(resid: SeriesLike, arch: int = 1, garch: int = 1) -> GarchFit:
    """Fit a GARCH variance to residuals of any scale: the second stage of `fit_tarma_garch`.

        h_t = omega + sum alpha_i e_{t-i}^2 + sum beta_j h_{t-j}

    Parameters
    ----------
    resid : Series, array or list
        Taken to have a mean of zero.
    arch, garch : int
        The numbers of alphas and betas.

    Returns
    -------
    GarchFit

    References
    ----------
    Bollerslev (1986); Bollerslev and Wooldridge (1992).

    Examples
    --------
    >>> import tarma
    >>> process = tarma.Process(tarma.Regime(), garch=tarma.Garch(0.2, 0.2, 0.6))
    >>> round(tarma.fit_garch(tarma.simulate(process, 2000, seed=1)).persistence, 1)
    0.8
    """
    equation = variance_equation((arch, garch), leverage=False) or Variance()
    least = 3
    if equation.arch:
        least = 10 * len(equation.names)  # a rule of thumb: ten dates for each coefficient
    sample = as_sample(resid, least=least)
    return fit_variance(sample.series(name="resid"), Model(terms=(), variance=equation))


def fit_variance(resid: pd.Series, model: Model, regime: Ints | None = None) -> GarchFit:
    """The errors of `model` by quasi-maximum likelihood, with `resid` taken as data.

    A variance that switches needs each date's `regime`.
    """
    scale = math.sqrt(np.mean(resid.to_numpy() ** 2))
    e = resid.to_numpy() / scale
    errors = fit_errors(model, e)
    best = fit_variance_stage(errors, e, regime)
    if not math.isfinite(best.loss):
        raise FitError("The GARCH likelihood has no usable maximum. Lower its orders.", "arch")

    h = errors.variances(best.params, e, regime)
    values, jacobian = errors.unscaled(best.params, scale)
    with np.errstate(over="ignore", invalid="ignore"):
        derivatives = errors.derivatives(best.params, e, h, regime)
        covariance = sandwich(derivatives.scores(), derivatives.hessian)
        covariance *= np.outer(jacobian.diagonal(), jacobian.diagonal())

    names = model.names[len(model.terms) :]
    params = pd.Series(values, names)
    variance = pd.Series(h * scale**2, resid.index, name="variance")
    warnings = variance_remarks(model, params, resid, variance, regime)
    if not best.converged:
        text = "The GARCH optimiser did not converge; try lower orders."
        warnings.insert(0, Caution(text, "variance_not_converged"))
    return GarchFit(
        equation=errors.variance,
        params=params,
        covariance=pd.DataFrame(covariance, names, names),
        resid=resid,
        variance=variance,
        start_up=errors.start_up.times(scale),
        warnings=tuple(warnings),
    )


def variance_remarks(
    model: Model, params: pd.Series, resid: pd.Series, variance: pd.Series, regime: Ints | None
) -> list[Caution]:
    """The warnings on the variance's `params`; on each regime's, and its dates, if it switches."""
    equation = model.variance or Variance()
    coefficients = params.to_numpy()[: len(model.variance_names)]
    rows = coefficients.reshape(-1, len(equation.names))  # one for each equation
    e = resid.to_numpy()
    h = variance.to_numpy()
    found = []
    for at, values in enumerate(rows):
        dates = regime == at if equation.switching else slice(None)
        warnings = checks.variance_warnings(equation, values, e[dates], h[dates])
        for warning in warnings or checks.bound_warnings(equation, values):
            if equation.switching:
                name = REGIME_NAMES[model.regimes][at].capitalize()
                warning = Caution(f"{name} regime. {warning}", warning.code)
            found.append(warning)
    return found
