"""The two-stage fit: a TARMA model for the mean, then a GARCH model for its residuals."""

from dataclasses import dataclass, fields
from typing import Any

import pandas as pd
from scipy.linalg import block_diag

from tarma.arguments import whole
from tarma.models.garch import GarchFit, fit_garch, garch_orders, least_residuals
from tarma.models.process import MAX_LAG, Garch
from tarma.models.tarma import MAX_FIT_LENGTH, fit_tarma, least_length
from tarma.models.tarma_fit import TarmaFit
from tarma.models.tarma_terms import Lags, Terms
from tarma.series import SeriesLike, as_sample


@dataclass(frozen=True, repr=False, eq=False)
class TarmaGarchFit(TarmaFit):
    """A `TarmaFit` whose `params` go on to omega, alpha1.., beta1.., on the innovations' scale.

    `tarma` and `garch` are the two stages. `covariance` has zeros between them, which is right in
    large samples when the shocks are symmetric.
    """

    tarma: TarmaFit
    garch: GarchFit

    @classmethod
    def of(cls, tarma: TarmaFit, garch: GarchFit) -> "TarmaGarchFit":
        params = pd.concat([tarma.params, garch.params])
        covariance = block_diag(tarma.covariance, garch.covariance)
        shared = {field.name: getattr(tarma, field.name) for field in fields(TarmaFit)}
        shared.update(
            params=params,
            covariance=pd.DataFrame(covariance, params.index, params.index),
            converged=tarma.converged and garch.converged,
            warnings=tarma.warnings + garch.warnings,
        )
        return cls(**shared, tarma=tarma, garch=garch)

    @property
    def variance(self) -> pd.Series:
        return self.garch.variance

    @property
    def _garch(self) -> Garch:
        return self.garch.process

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "garch": self.garch.to_dict()}


def least_two_stage_length(terms: Terms, delay: int, arch: int, garch: int) -> int:
    return max(least_length(terms, delay), max(terms.longest, delay) + least_residuals(arch, garch))


def fit_tarma_garch(
    x: SeriesLike,
    ar: Lags = 1,
    ma: Lags = 1,
    delay: int = 1,
    trim: float = 0.25,
    threshold: float | None = None,
    loss: str = "squares",
    arch: int = 1,
    garch: int = 1,
) -> TarmaGarchFit:
    """`fit_tarma`, then a GARCH model with `arch` and `garch` lags on its residuals."""
    arch, garch = garch_orders(arch, garch)
    terms, delay = Terms.of(ar, ma), whole("delay", delay, 1, MAX_LAG)
    as_sample(x, least_two_stage_length(terms, delay, arch, garch), MAX_FIT_LENGTH)
    first = fit_tarma(x, ar, ma, delay, trim, threshold, loss)
    return TarmaGarchFit.of(first, fit_garch(first.volatile_resid, arch, garch))
