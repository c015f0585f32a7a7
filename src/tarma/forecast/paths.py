"""Paths of a fitted model that set out from its own data."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tarma.arguments import MAX_LENGTH, Seed, choice, generator, whole, yes_or_no
from tarma.arrays import Floats, Ints
from tarma.errors import InputError, option
from tarma.estimation.estimates import OUTLIER, Estimates
from tarma.model.process import draw_shocks, filter_innovations, garch_filter, refuse_explosion

BURN_IN = 500
MAX_VALUES = 20_000_000  # paths times dates
INNOVATIONS = ("residuals", "normal", "t", "model")


@dataclass(frozen=True, eq=False)
class Paths:
    """`regressors` and `outside` run from the first date of the data to the last that is simulated.

    With `by_regime`, each regime's innovations have that regime's residual variance.
    """

    fit: Estimates
    regressors: Floats
    outside: Floats | None
    by_regime: bool = False

    def __post_init__(self) -> None:
        if yes_or_no("regime_variances", self.by_regime) and self.fit.orders.arch:
            raise InputError(
                f"{option('regime_variances', True)} is for a fit without GARCH terms: the two are "
                "rival accounts of one variance.",
                "regime_variances",
            )

    @property
    def scales(self) -> Floats | None:
        if not (self.by_regime and self.fit.thresholds):
            return None
        return np.sqrt(self.fit.regime_variances.to_numpy() / self.fit.process.garch.omega)

    def shocks(
        self, paths: int, dates: int, rng: np.random.Generator, innovations: str, df: float = 5.0
    ) -> Floats:
        """Standardized shocks: resampled "residuals", "normal", "t", or those of the "model"."""
        fit, count = self.fit, paths * dates
        if paths * (fit.process.memory + dates) > MAX_VALUES:
            raise InputError(
                f"{paths:,} paths of {fit.process.memory + dates:,} dates pass the limit of "
                f"{MAX_VALUES:,} values. Ask for fewer paths or a shorter horizon."
            )
        if choice("innovations", innovations, INNOVATIONS) == "model":
            innovations, df = "t" if fit.nu < math.inf else "normal", fit.nu
        if innovations != "residuals":
            return draw_shocks(innovations, df, count, rng).reshape(paths, dates)
        z = fit.std_resid.to_numpy()
        usual = np.abs(z) <= (OUTLIER if fit.outliers == "additive" else math.inf)
        if (scales := self.scales) is not None:
            z = z / scales[fit.regime.to_numpy()]
        return rng.choice(z[usual], count).reshape(paths, dates)

    def run(self, z: Floats, first: Ints | int, impulse: float = 0.0) -> tuple[Floats, Floats]:
        """The series that each row of `z` drives, and its conditional variances.

        A row follows the data up to position `first`, its own or the same for all. `impulse` is
        added to its first innovation.
        """
        fit, process, model = self.fit, self.fit.process, self.fit.model

        def before(values: Any, count: int, fill: float = 0.0) -> Floats:
            """The `count` values before each row's first date; they end with the data."""
            whole = np.concatenate([np.full(fit.n + count - len(values), fill), values])
            return whole[np.add.outer(first, np.arange(count))]

        values, known, order = fit.data.sample.values.copy(), process.memory, max(fit.orders[2:])
        if not model.differences:  # later dates do not see an additive outlier
            values[-len(fit.resid) :] += fit.innovations.to_numpy() - fit.resid.to_numpy()
        volatility = (
            before(fit.volatile_resid.to_numpy(), order, math.sqrt(fit.sigma2)),
            before(fit.variance.to_numpy(), order, fit.sigma2),
        )
        eps = np.empty((len(z), known + z.shape[1]))
        if impulse:
            z, opening = z.copy(), garch_filter(process.garch, z[:, :1], volatility)[1]
            z[:, :1] += impulse / np.sqrt(opening)
        eps[:, :known] = before(fit.innovations.to_numpy(), known)
        eps[:, known:], h = garch_filter(process.garch, z, volatility)
        outside = self.outside if self.outside is None else np.pad(self.outside, (fit.delay, 0))
        x = filter_innovations(
            process,
            eps,
            before(values, known),
            inputs=dict(zip(model.regressors.names, self.regressors, strict=True)),
            outside=outside,
            dates=first,
            scales=self.scales,
        )
        refuse_explosion(process, x, eps, np.abs(values).max())
        if self.scales is not None:
            with np.errstate(invalid="ignore"):
                h = np.where(z == 0, h, (eps[:, known:] / z) ** 2)
        return x[:, known:], h

    def replicas(self, count: int, n: int, rng: np.random.Generator, *law: Any) -> Floats:
        """New series of `n` values that begin as the data do, with shocks from this `law`."""
        first = self.fit.n - self.fit.n_used
        later = self.run(self.shocks(count, max(n - first, 1), rng, *law), first)[0]
        return np.hstack([np.tile(self.fit.data.sample.values[:first], (count, 1)), later])[:, :n]


def simulate_fit(
    fit: Estimates, n: Any, seed: Seed, law: tuple[str, float], by_regime: bool, *ahead: Any
) -> pd.Series:
    """`Fit.simulate`, before any antilogarithm."""
    n, data, rng = fit.n if n is None else whole("n", n, 1, MAX_LENGTH), fit.data, generator(seed)
    paths, index = Paths(fit, data.regressors, data.outside, by_regime), data.sample.index
    if fit.model.is_self_contained:
        path = paths.run(paths.shocks(1, BURN_IN + n, rng, *law), fit.n)[0]
        return pd.Series(path[0, BURN_IN:], name="simulated")
    if n > fit.n:
        dates, *inputs = data.ahead(fit.model, n - fit.n, *ahead)
        paths, index = Paths(fit, inputs[0], inputs[1], by_regime), index.append(dates)  # type: ignore[arg-type]
    return pd.Series(paths.replicas(1, n, rng, *law)[0], index[:n], name="simulated")
