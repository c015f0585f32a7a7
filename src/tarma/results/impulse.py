"""Generalized impulse responses: the mean change in the future that one shock makes.

    "added":  E[X_{t+h} | e_t + shock, past] - E[X_{t+h} | e_t, past]
    "fixed":  E[X_{t+h} | e_t = shock, past] - E[X_{t+h} | past]

The first is the perturbation of Gallant, Rossi and Tauchen (1993), and the second is Koop, Pesaran
and Potter's (1996). Both average over the observed pasts of a regime, and over resampled shocks.
In a linear model both are the MA weights times the shock.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from tarma.errors import Caution, InputError, option
from tarma.estimation.estimates import Estimates
from tarma.model.structure import REGIME_NAMES
from tarma.results.paths import PARAMETER_DRAWS, Paths, perturbed
from tarma.support.arrays import Floats, Ints
from tarma.support.base_result import Result, remarks
from tarma.support.progress import tracked

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ShockUnits = Literal["series", "sd"]
ShockKind = Literal["added", "fixed"]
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
    deviation: float = math.nan
    units: ShockUnits = "series"
    kind: ShockKind = "added"
    notes: tuple[str, ...] = ()

    @property
    def mean(self) -> pd.Series:
        """The response to the first shock, over all starting dates."""
        return self.responses.iloc[:, 0].rename("response")

    def to_frame(self) -> pd.DataFrame:
        """The responses; for several shocks, under each shock's size."""
        several = len(self.responses.columns.unique("shock")) > 1
        return self.responses.copy() if several else self.responses.droplevel("shock", axis=1)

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
            "level": self.level,
            "paths": self.paths,
            "units": self.units,
            "kind": self.kind,
            "deviation": self.deviation,
            "responses": columns,
            "warnings": self.warnings,
            "notes": self.notes,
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


@dataclass(frozen=True, eq=False)
class Impulses:
    """The `shocks` to a fit whose responses are wanted up to `horizon`."""

    fit: Estimates
    horizon: int
    shocks: tuple[float, ...]
    units: ShockUnits
    kind: ShockKind

    @property
    def deviation(self) -> float:
        return math.sqrt(self.fit.sigma2)

    @property
    def sizes(self) -> Floats:
        """The shocks in the units of the series."""
        return np.array(self.shocks) * (self.deviation if self.units == "sd" else 1.0)

    def response(
        self, count: int, level: float, bands: bool, rng: np.random.Generator
    ) -> ImpulseResponse:
        """From `count` pairs of paths in each regime."""
        fit = self.fit
        paths = Paths(fit, fit.data.regressors, fit.data.outside)
        by_regime = self._starting_dates()
        starts = list(by_regime.values())
        shares = np.array([len(dates) for dates in starts]) / sum(map(len, starts))
        if fit.thresholds:
            z = paths.shocks(count * len(starts), self.horizon + 1, rng, "residuals")
            draws = _Draws(z, np.concatenate([rng.choice(dates, count) for dates in starts]))
        else:  # a linear response is the same after any past, whatever follows
            draws = _Draws(np.zeros((1, self.horizon + 1)), starts[0][:1])
        centre = self._mean_gaps(paths, draws, shares)

        lower = upper = np.full(centre.shape, np.nan)
        warnings = fit.warnings_with_explosion + self._size_warnings()
        if bands and fit.std_errors.iloc[: len(fit.model.terms)].notna().all():
            rows = np.arange(len(draws.z)).reshape(len(starts), -1)[:, :_BAND_PATHS].ravel()
            few = _Draws(draws.z[rows], draws.first[rows])
            # Quantiles are not moved by a few wild draws, so only those that would overflow go.
            others = perturbed(fit, PARAMETER_DRAWS, rng, self.horizon + 1, growth=1e6)
            responses = [
                self._mean_gaps(replace(paths, fit=other), few, shares)
                for other in tracked(others.fits, "Bands")
            ]
            # Every draw has the same few paths, whose own simulation error is taken out.
            error = self._mean_gaps(paths, few, shares) - centre
            lower, upper = (
                np.quantile(responses, [(1 - level) / 2, (1 + level) / 2], axis=0) - error
            )
            warnings += others.warnings

        regimes = ["all", *by_regime] if fit.thresholds else ["all"]
        columns = pd.MultiIndex.from_product([self.shocks, regimes], names=["shock", "regime"])
        index = pd.RangeIndex(self.horizon + 1, name="horizon")
        return ImpulseResponse(
            responses=pd.DataFrame(centre, index, columns),
            lower=pd.DataFrame(lower, index, columns),
            upper=pd.DataFrame(upper, index, columns),
            level=level,
            paths=count,
            warnings=warnings,
            deviation=self.deviation,
            units=self.units,
            kind=self.kind,
            notes=self._notes(by_regime),
        )

    def _mean_gaps(self, paths: Paths, draws: _Draws, shares: Floats) -> Floats:
        """Shocked less baseline paths, by horizon: for each shock, over all and by regime."""
        baseline = paths.run(draws.z, draws.first)
        opening_deviation = np.sqrt(baseline.variances[:, 0])
        columns = []
        for size in self.sizes:
            shocked = draws.z.copy()
            if self.kind == "fixed":
                shocked[:, 0] = 0.0
            shocked[:, 0] += size / opening_deviation
            gaps = paths.run(shocked, draws.first).values - baseline.values
            by_regime = gaps.reshape(len(shares), -1, self.horizon + 1).mean(axis=1)
            columns.append(shares @ by_regime)
            if self.fit.thresholds:
                columns.extend(by_regime)
        return np.array(columns).T

    @property
    def _last_break(self) -> int:
        """The position in the data from which the AR terms stay as they are."""
        changes = [change.position for change in self.fit.model.regressors.breaks if change.lag]
        return max(changes) - self.fit.data.origin if changes else 0

    def _starting_dates(self) -> dict[str, Ints]:
        """For each regime that occurs after the last break, the positions for a shock."""
        fit = self.fit
        positions = np.arange(fit.n - fit.n_used, fit.n)
        after_break = positions >= self._last_break
        usable = after_break.copy()
        if fit.thresholds and (fit.model.regressors.names or fit.model.switch.outside):
            usable &= positions + self.horizon < fit.n  # these paths need the observed inputs
        regime = fit.regime.to_numpy()
        names = REGIME_NAMES[fit.model.regimes]
        starts = {
            names[j]: positions[usable & (regime == j)] for j in np.unique(regime[after_break])
        }
        if not starts:
            raise InputError("These data end before the last break. Apply the model to later ones.")
        if not all(map(len, starts.values())):
            raise InputError(
                "The horizon leaves a regime no date to start from. Shorten it.", "horizon"
            )
        return starts

    def _notes(self, present: Collection[str]) -> tuple[str, ...]:
        notes = []
        for name in REGIME_NAMES[self.fit.model.regimes]:
            if name not in present:
                text = f"No date that a shock could start from is in the {name} regime."
                notes.append(Caution(text, "regime_absent"))
        if self._last_break > 0:
            notes.append(Caution("These are the responses after the last break.", "last_break"))
        if self.fit.data.transform:
            text = f"Shocks and responses are in the {self.fit.data.transform} of the series."
            notes.append(Caution(text, "in_logs"))
        return tuple(notes)

    def _size_warnings(self) -> tuple[str, ...]:
        largest = np.abs(self.sizes).max()
        if largest <= _ABSURD * self.deviation:
            return ()
        way_out = "a smaller shock"
        if self.units != "sd":
            way_out = f"shocks in standard deviations, with {option('units', 'sd')}"
        text = (
            f"A shock of {largest:.4g} is {largest / self.deviation:,.0f} standard deviations of "
            f"the residuals, far beyond the data. Give {way_out}."
        )
        return (Caution(text, "shock_size"),)
