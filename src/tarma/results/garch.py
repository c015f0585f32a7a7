"""The variance's part of a fit, as a result of its own."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tarma.arrays import Floats
from tarma.base_result import Result, remarks
from tarma.estimation.densities import log_densities
from tarma.model.process import Garch
from tarma.model.variance import Variance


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
        is_omega = self.params.index.str.endswith("omega")
        return np.where(is_omega, (self.resid**2).mean(), 1.0)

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
        return {
            "params": self.params,
            "std_errors": self.std_errors,
            "standardized_params": self.standardized_params,
            "standardized_std_errors": self.standardized_std_errors,
            "persistence": self.persistence,
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
            "bic": self.bic,
            "converged": self.converged,
            "warnings": self.warnings,
        }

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
