"""A variance equation on given residuals: the second stage of a two-stage fit."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tarma.base_result import Result, remarks
from tarma.errors import Caution, FitError
from tarma.estimation.criterion import Problem, State
from tarma.estimation.likelihood import Likelihood, log_densities
from tarma.kernels.mean_filter import CONST
from tarma.model.data import Data
from tarma.model.process import Garch
from tarma.model.specify import variance_equation
from tarma.model.structure import COMMON, Model, Term, Variance
from tarma.results.checks import bound_warnings, variance_warnings
from tarma.series import Sample, SeriesLike, as_sample


@dataclass(frozen=True, repr=False, eq=False)
class GarchFit(Result):
    """The variance's part of a fit. `params` are on the residuals' own scale."""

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
        return Garch.of(self.equation, self.params[self.equation.names].to_numpy())

    @property
    def persistence(self) -> float:
        return self.process.persistence

    @property
    def std_resid(self) -> pd.Series:
        return (self.resid / np.sqrt(self.variance.to_numpy())).rename("std_resid")

    @property
    def log_likelihood(self) -> float:
        nu = self.params.get("nu", math.inf)
        return float(log_densities(self.resid.to_numpy(), self.variance.to_numpy(), nu).sum())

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

    def table_note(self) -> str:
        return (
            "Quasi-maximum likelihood on the residuals, with sandwich standard errors. The "
            "standardized values are for residuals scaled to a mean square of 1."
        )

    def summary(self) -> str:
        lines = [
            f"{self.equation.title} on {len(self.resid):,} residuals: "
            f"persistence {self.persistence:.3f}, log-likelihood {self.log_likelihood:.2f}",
            self.to_frame().to_string(float_format="{:.4g}".format),
        ]
        return "\n".join(lines + remarks(self.warnings, ()))


def fit_garch(resid: SeriesLike, arch: int = 1, garch: int = 1) -> GarchFit:
    """Fit h_t = omega + sum alpha_i e_{t-i}^2 + sum beta_j h_{t-j} to residuals of any scale."""
    equation = variance_equation((arch, garch), leverage=False) or Variance()
    sample = as_sample(resid, least=10 * len(equation.names) if equation.arch else 3)
    return fit_variance(sample.series(name="resid"), equation)


def fit_variance(resid: pd.Series, equation: Variance, distribution: str = "normal") -> GarchFit:
    """The highest peak of the likelihood, with the mean held at zero."""
    model = Model((Term(COMMON, CONST),), variance=equation, distribution=distribution)
    e, names = resid.to_numpy(), model.names[1:]
    size = math.sqrt(np.mean(e * e))
    data = Data(Sample(e, resid.index, None, ()), np.empty((0, len(e))))
    mean = Problem(model, data, 0, 0.0, size)
    problem = Likelihood.after(mean, e / size, given=State(len(e), e / size, mean.source))
    tried = [problem.minimise((), start, 1e-10) for start in problem.starts(np.empty(0))]
    best = min(tried, key=lambda solution: solution.rank)
    if not math.isfinite(best.loss):
        raise FitError("The GARCH likelihood has no usable maximum. Lower its orders.", "arch")
    params, change = problem.unscaled(best.params)
    with np.errstate(over="ignore", invalid="ignore"):
        covariance = problem.covariance((), best.params) * np.outer(*[change.diagonal()] * 2)
    h, own = problem.state(best.params, problem.layout(())).h * size**2, params[problem.own]
    warnings = variance_warnings(equation, own, e, h) or bound_warnings(equation, own)
    if not best.converged:
        text = "The GARCH optimiser did not converge; try lower orders."
        warnings.insert(0, Caution(text, "variance_not_converged"))
    return GarchFit(
        equation,
        pd.Series(params, names),
        pd.DataFrame(covariance, names, names),
        resid,
        pd.Series(h, resid.index, name="variance"),
        problem.start_up,
        tuple(warnings),
    )
