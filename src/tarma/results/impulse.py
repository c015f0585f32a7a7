"""Generalized impulse responses: the mean change in the future that one shock makes.

    "added":  E[X_{t+h} | e_t + shock, past] - E[X_{t+h} | e_t, past]
    "fixed":  E[X_{t+h} | e_t = shock, past] - E[X_{t+h} | past]

The first is the perturbation of Gallant, Rossi and Tauchen (1993), and the second is Koop, Pesaran
and Potter's (1996). Both average over the observed pasts of a regime, and over resampled shocks.
"""

import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, get_args

import numpy as np
import pandas as pd

from tarma.errors import Caution, InputError, option
from tarma.estimation.estimates import Estimates
from tarma.model.structure import REGIME_NAMES
from tarma.results.paths import PARAMETER_DRAWS, Paths, perturbed
from tarma.support.arguments import (
    MAX_DRAWS,
    Seed,
    choice,
    generator,
    listed,
    number,
    whole,
    yes_or_no,
)
from tarma.support.arrays import Floats, Ints
from tarma.support.base_result import Result, attributes, remarks
from tarma.support.progress import tracked

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ShockUnits = Literal["series", "sd"]
ShockKind = Literal["added", "fixed"]
MAX_HORIZON = 1000
_OVERFLOW = 1e6  # a few wild draws do not move a quantile, so only those that grow so much go
_ABSURD = 10.0  # standard deviations
_BAND_PATHS = 200  # in each regime, for each draw of the coefficients


@dataclass(frozen=True, repr=False, eq=False)
class ImpulseResponse(Result):
    """E[X_{t+h} | a shock at t] - E[X_{t+h}], by horizon h from 0.

    Attributes
    ----------
    responses : DataFrame
        A column for each shock and starting regime. The regime "all" averages over every date.
    lower, upper : DataFrame
        The same for the ends of the `level` bands, from coefficients drawn with their errors.
    deviation : float
        The residuals' standard deviation. With `units` "sd", the columns count shocks in it.
    """

    responses: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    level: float
    paths: int
    warnings: tuple[str, ...]
    deviation: float
    units: ShockUnits
    kind: ShockKind
    notes: tuple[str, ...]

    @property
    def mean(self) -> pd.Series:
        """The response to the first shock, over all starting dates."""
        return self.responses.iloc[:, 0].rename("response")

    def to_frame(self) -> pd.DataFrame:
        """The responses; for several shocks, under each shock's size."""
        several = len(self.responses.columns.unique("shock")) > 1
        return self.responses if several else self.responses.droplevel("shock", axis=1)

    def to_dict(self) -> dict[str, Any]:
        columns = [
            {
                "shock": shock,
                "regime": regime,
                "response": self.responses[shock, regime].tolist(),
                "lower": self.lower[shock, regime].tolist(),
                "upper": self.upper[shock, regime].tolist(),
            }
            for shock, regime in self.responses
        ]
        return {
            "horizon": len(self.responses) - 1,
            **attributes(self, ["level", "paths", "units", "kind", "deviation"]),
            "responses": columns,
            **attributes(self, ["warnings", "notes"]),
        }

    def table_caption(self) -> str:
        return "Generalized impulse responses"

    def table_note(self) -> str:
        unit = self.deviation if self.units == "sd" else 1.0
        sizes = ", ".join(
            f"{shock * unit:.4g} ({shock * unit / self.deviation:.3g} s.d.)"
            for shock in self.responses.columns.unique("shock")
        )
        event = f"{sizes} is added to one innovation"
        if self.kind == "fixed":
            event = f"one innovation is fixed at {sizes}"
        return (
            f"The mean change in the series after {event}, by the regime at that date, from "
            f"{self.paths:,} pairs of paths that start in the data."
        )

    def summary(self) -> str:
        table = self.to_frame().to_string(float_format="{:.4g}".format)
        lines = [self.table_caption(), "", table]
        return "\n".join(lines + remarks(self.warnings, [self.table_note(), *self.notes]))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each starting regime's response, with its band."""
        from tarma.report.plots.forecast import plot_responses

        unit = " s.d." if self.units == "sd" else ""
        return plot_responses(self.responses, self.lower, self.upper, self.level, ax, unit)


class _Draws(NamedTuple):
    """Standardized shocks and starting dates, a row a path; regime after regime, as many each."""

    z: Floats
    first: Ints


def impulse_response(
    fit: Estimates,
    horizon: int = 12,
    shock: float | Iterable[float] = 1.0,
    seed: Seed = None,
    *,
    paths: int = 5000,
    level: float = 0.9,
    bands: bool = True,
    units: ShockUnits = "series",
    kind: ShockKind = "added",
) -> ImpulseResponse:
    """The mean change in X_{t+h} that a shock at t makes, over the dates of each regime.

    For a linear model these are its moving-average weights, times the shock.

    Parameters
    ----------
    horizon : int
        The last h; the first is 0.
    shock : float or list of float
        Give several to compare signs or sizes.
    seed : int or Generator, optional
    paths : int
        Simulated pairs for each starting regime.
    level, bands : float and bool
        The bands' coverage, and whether to compute them.
    units : {"series", "sd"}
        Of `shock`: the series' own, after any logarithm; or the residuals' standard deviation.
    kind : {"added", "fixed"}
        The shock is added to the innovation that is drawn for date t; or takes its place, as
        in Koop, Pesaran and Potter (1996).

    Returns
    -------
    ImpulseResponse

    Examples
    --------
    >>> import tarma
    >>> x = tarma.simulate(tarma.Process(tarma.Regime(ar=0.8), tarma.Regime()), 300, seed=1)
    >>> fit = tarma.fit_tarma(x, ma=0)
    >>> response = fit.impulse_response(6, [-2, 2], seed=1, units="sd", bands=False)
    >>> response.responses.shape
    (7, 6)
    """
    choice("units", units, get_args(ShockUnits))
    choice("kind", kind, get_args(ShockKind))
    shocks = list(dict.fromkeys(number("shock", size) for size in listed("shock", shock, 1, 12)))
    horizon = whole("horizon", horizon, 0, MAX_HORIZON)
    count = whole("paths", paths, 20, MAX_DRAWS)
    level = number("level", level, 0, 1)
    rng = generator(seed)
    deviation = math.sqrt(fit.sigma2)
    sizes = np.array(shocks) * (deviation if units == "sd" else 1.0)

    futures = Paths(fit, *fit.data.inputs)
    by_regime = _starting_dates(fit, horizon)
    starts = list(by_regime.values())
    shares = np.array([len(dates) for dates in starts]) / sum(map(len, starts))
    if fit.thresholds:
        z = futures.shocks(count * len(starts), horizon + 1, rng, "residuals")
        draws = _Draws(z, np.concatenate([rng.choice(dates, count) for dates in starts]))
    else:  # a linear response is the same after any past, whatever follows
        draws = _Draws(np.zeros((1, horizon + 1)), starts[0][:1])
    mean_gaps = partial(_mean_gaps, sizes=sizes, kind=kind, shares=shares)
    centre = mean_gaps(futures, draws)

    lower = upper = np.full(centre.shape, np.nan)
    warnings = fit.warnings_with_explosion + _size_warnings(np.abs(sizes).max(), deviation, units)
    if yes_or_no("bands", bands) and fit.std_errors.iloc[: len(fit.model.terms)].notna().all():
        rows = np.arange(len(draws.z)).reshape(len(starts), -1)[:, :_BAND_PATHS].ravel()
        few = _Draws(draws.z[rows], draws.first[rows])
        others, left_out = perturbed(fit, PARAMETER_DRAWS, rng, horizon + 1, _OVERFLOW, "bands")
        responses = [mean_gaps(futures.at(one), few) for one in tracked(others, "Bands")]
        # Every draw has the same few paths, whose own simulation error is taken out.
        error = mean_gaps(futures, few) - centre
        lower, upper = np.quantile(responses, [(1 - level) / 2, (1 + level) / 2], axis=0) - error
        warnings += left_out

    regimes = ["all", *by_regime] if fit.thresholds else ["all"]
    columns = pd.MultiIndex.from_product([shocks, regimes], names=["shock", "regime"])
    index = pd.RangeIndex(horizon + 1, name="horizon")
    return ImpulseResponse(
        responses=pd.DataFrame(centre, index, columns),
        lower=pd.DataFrame(lower, index, columns),
        upper=pd.DataFrame(upper, index, columns),
        level=level,
        paths=count,
        warnings=warnings,
        deviation=deviation,
        units=units,
        kind=kind,
        notes=tuple(_notes(fit, by_regime)),
    )


def _mean_gaps(
    paths: Paths, draws: _Draws, sizes: Floats, kind: ShockKind, shares: Floats
) -> Floats:
    """Shocked less baseline paths, by horizon: for each size, over all dates and by regime."""
    baseline = paths.run(draws.z, draws.first)
    opening_deviation = np.sqrt(baseline.variances[:, 0])
    columns = []
    for size in sizes:
        shocked = draws.z.copy()
        if kind == "fixed":
            shocked[:, 0] = 0.0
        shocked[:, 0] += size / opening_deviation
        gaps = paths.run(shocked, draws.first).values - baseline.values
        by_regime = gaps.reshape(len(shares), -1, gaps.shape[1]).mean(axis=1)
        columns.append(shares @ by_regime)
        if paths.fit.thresholds:
            columns.extend(by_regime)
    return np.array(columns).T


def _last_break(fit: Estimates) -> int:
    """The position in the data from which the AR terms stay as they are."""
    changes = [change.position for change in fit.model.regressors.breaks if change.lag]
    return max(changes) - fit.data.origin if changes else 0


def _starting_dates(fit: Estimates, horizon: int) -> dict[str, Ints]:
    """For each regime that occurs after the last break, the positions for a shock."""
    positions = np.arange(fit.n - fit.n_used, fit.n)
    after_break = positions >= _last_break(fit)
    usable = after_break.copy()
    if fit.thresholds and (fit.model.regressors.names or fit.model.switch.outside):
        usable &= positions + horizon < fit.n  # these paths need the observed inputs
    regime = fit.regime.to_numpy()
    names = REGIME_NAMES[fit.model.regimes]
    starts = {names[j]: positions[usable & (regime == j)] for j in np.unique(regime[after_break])}
    if not starts:
        raise InputError("These data end before the last break. Apply the model to later ones.")
    if not all(map(len, starts.values())):
        message = "The horizon leaves a regime no date to start from. Shorten it."
        raise InputError(message, "horizon")
    return starts


def _notes(fit: Estimates, present: Collection[str]) -> Iterator[Caution]:
    for name in REGIME_NAMES[fit.model.regimes]:
        if name not in present:
            text = f"No date that a shock could start from is in the {name} regime."
            yield Caution(text, "regime_absent")
    if _last_break(fit) > 0:
        yield Caution("These are the responses after the last break.", "last_break")
    if fit.data.transform:
        text = f"Shocks and responses are in the {fit.data.transform} of the series."
        yield Caution(text, "in_logs")


def _size_warnings(largest: float, deviation: float, units: ShockUnits) -> tuple[str, ...]:
    if largest <= _ABSURD * deviation:
        return ()
    way_out = "a smaller shock"
    if units != "sd":
        way_out = f"shocks in standard deviations, with {option('units', 'sd')}"
    text = (
        f"A shock of {largest:.4g} is {largest / deviation:,.0f} standard deviations of the "
        f"residuals, far beyond the data. Give {way_out}."
    )
    return (Caution(text, "shock_size"),)
