"""Generalized impulse responses (Koop, Pesaran and Potter 1996)."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tarma.arguments import MAX_DRAWS, Seed, generator, listed, number, whole, yes_or_no
from tarma.arrays import Floats, Ints
from tarma.base_result import Result, remarks
from tarma.errors import InputError
from tarma.estimation.estimates import Estimates
from tarma.forecast.forecast import PARAMETER_DRAWS, perturbed
from tarma.forecast.paths import Paths
from tarma.model.structure import REGIME_NAMES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_HORIZON = 1000


@dataclass(frozen=True, repr=False, eq=False)
class ImpulseResponse(Result):
    """E[X_{t+h} | a shock at t] - E[X_{t+h}], by horizon h from 0.

    Attributes
    ----------
    responses : DataFrame
        A column for each shock and starting regime. The regime "all" averages over every date.
    lower, upper : DataFrame
        The same for the ends of the `level` bands, from coefficients drawn with their errors.
    """

    responses: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    level: float
    paths: int
    warnings: tuple[str, ...]

    @property
    def mean(self) -> pd.Series:
        """The response to the first shock, over all starting dates."""
        return self.responses.iloc[:, 0].rename("response")

    def to_frame(self) -> pd.DataFrame:
        """The responses; for several shocks, under each shock's size."""
        several = len(self.responses.columns.unique("shock")) > 1
        return self.responses.copy() if several else self.responses.droplevel("shock", axis=1)

    def to_dict(self) -> dict[str, Any]:
        parts = {"response": self.responses, "lower": self.lower, "upper": self.upper}
        columns = [
            {"shock": key[0], "regime": key[1]}
            | {n: part[key].tolist() for n, part in parts.items()}
            for key in self.responses
        ]
        settings = {"horizon": len(self.responses) - 1, "level": self.level, "paths": self.paths}
        return {**settings, "responses": columns, "warnings": self.warnings}

    def table_note(self) -> str:
        sizes = ", ".join(f"{shock:.4g}" for shock in self.responses.columns.unique("shock"))
        return (
            f"The mean change in the series after {sizes} is added to one innovation, by the "
            f"regime at that date, from {self.paths:,} pairs of paths that start in the data."
        )

    def summary(self) -> str:
        table = self.to_frame().to_string(float_format="{:.4g}".format)
        lines = ["Generalized impulse responses", "", table]
        return "\n".join(lines + remarks(self.warnings, [self.table_note()]))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each starting regime's response, with its band."""
        from tarma.report.plots.forecast import plot_responses

        return plot_responses(self.responses, self.lower, self.upper, self.level, ax)


def impulse_response(
    fit: Estimates, horizon: int, shock: Any, seed: Seed, count: int, level: float, bands: bool
) -> ImpulseResponse:
    """`Fit.impulse_response`."""
    horizon, count = whole("horizon", horizon, 0, MAX_HORIZON), whole("paths", count, 20, MAX_DRAWS)
    shocks = list(dict.fromkeys(number("shock", size) for size in listed("shock", shock, 1, 12)))
    level, rng, regime = number("level", level, 0, 1), generator(seed), fit.regime.to_numpy()
    paths, first = Paths(fit, fit.data.regressors, fit.data.outside), fit.n - fit.n_used
    if fit.thresholds and (fit.model.regressors.names or fit.model.switch.outside):
        regime = regime[: max(len(regime) - horizon, 0)]  # these paths need the observed inputs
    names = REGIME_NAMES[fit.model.regimes]
    pools = [first + np.flatnonzero(regime == code) for code in range(len(names))]
    if not all(map(len, pools)):
        raise InputError(
            "The horizon leaves a regime no date to start from. Shorten it.", "horizon"
        )
    if fit.thresholds:
        z = paths.shocks(count * len(pools), horizon + 1, rng, "residuals")
        dates = np.concatenate([rng.choice(pool, count) for pool in pools])
    else:  # a linear response is the same after any past, whatever follows
        z, dates = np.zeros((1, horizon + 1)), pools[0][:1]
    shares = np.bincount(regime) / len(regime)

    def responses(model: Estimates, z: Floats, dates: Ints) -> Floats:
        own, columns = replace(paths, fit=model), []
        baseline = own.run(z, dates)[0]
        for size in shocks:
            gaps = (own.run(z, dates, size)[0] - baseline).reshape(len(pools), -1, horizon + 1)
            by_regime = gaps.mean(axis=1)
            columns += [shares @ by_regime, *(by_regime if fit.thresholds else ())]
        return np.array(columns).T

    centre = responses(fit, z, dates)
    ends = np.full((2, *centre.shape), np.nan)
    if yes_or_no("bands", bands) and fit.std_errors.iloc[: len(fit.model.terms)].notna().all():
        # Every draw has the same few shocks and dates, whose own error is taken out.
        few = np.arange(len(z)).reshape(len(pools), -1)[:, :200].ravel()
        draws = [responses(one, z[few], dates[few]) for one in perturbed(fit, PARAMETER_DRAWS, rng)]
        ends = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
        ends += centre - responses(fit, z[few], dates[few])
    labels = ["all", *(names if fit.thresholds else ())]
    columns = pd.MultiIndex.from_product([shocks, labels], names=["shock", "regime"])
    index = pd.RangeIndex(horizon + 1, name="horizon")
    frames = (pd.DataFrame(values, index, columns) for values in (centre, *ends))
    return ImpulseResponse(*frames, level, count, fit.warnings)  # type: ignore[call-arg]
