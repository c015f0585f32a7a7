"""The entropy measure of dependence, S_rho, within one series or between two."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tarma.arguments import MAX_DRAWS, Seed, choice, generator, whole
from tarma.arrays import Floats, Ints
from tarma.base_result import Result, remarks
from tarma.diagnostics.autoregression import fit_autoregression
from tarma.diagnostics.stationarity import unit_root_warnings
from tarma.diagnostics.surrogates import (
    Source,
    autoregressions,
    permutations,
    vector_autoregressions,
)
from tarma.errors import Caution, FitError, InputError
from tarma.kernels.entropy import entropy_measure
from tarma.p_values import critical_value
from tarma.series import Sample, SeriesLike, as_sample, place

BANDS = {0.95: "band_95", 0.99: "band_99"}
MAX_LAG, MAX_LENGTH = 500, 50_000
MAX_WORK = 2_000_000_000  # values times lags times surrogates: some minutes
_VALUES_AT_ONCE = 200_000


@dataclass(frozen=True, repr=False, eq=False)
class EntropyDependence(Result):
    """S_rho by lag and, given a null hypothesis, its rejection bands and p-values."""

    values: pd.Series
    bands: pd.DataFrame | None  # by lag; the columns are 0.95 and 0.99
    p_values: pd.Series | None
    joint_p_value: float | None  # for all lags at once
    null: str | None
    surrogates: int
    cross: bool
    n: int
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def beyond(self, level: float = 0.95) -> list[int]:
        """The lags at which the measure is above the band of `level`, 0.95 or 0.99."""
        if self.bands is None:
            raise InputError("There are no bands: pass null='independence' or null='linearity'.")
        if level not in tuple(BANDS):
            raise InputError(f"level must be 0.95 or 0.99; got {level!r}.")
        return self.values.index[self.values > self.bands[level]].tolist()

    def to_frame(self) -> pd.DataFrame:
        if self.bands is None:
            return self.values.to_frame()
        return pd.concat([self.values, self.bands.rename(columns=BANDS), self.p_values], axis=1)

    def to_dict(self) -> dict[str, Any]:
        bands = None if self.bands is None else dict(self.bands.items())
        return {**vars(self), "bands": bands}

    def summary(self) -> str:
        kind = "cross" if self.cross else "serial"
        lines = [f"Entropy measure of {kind} dependence, {self.n:,} values"]
        if self.cross:
            lines.append("At a positive lag, y leads x.")
        table, formats = self.to_frame().reset_index(), {"p_value": " {:#.2g}".format}
        lines += ["", table.to_string(index=False, formatters=formats, float_format="%.4f")]
        if self.null is not None:
            lines += ["", f"Null: {self.null}, from {self.surrogates:,} surrogates"]
            for level in BANDS:
                lags = ", ".join(map(str, self.beyond(level))) or "none"
                lines.append(f"Lags above the {level:.0%} band: {lags}")
            lines.append(f"p-value for all lags at once: {self.joint_p_value:.3g}")
        return "\n".join(lines + remarks(self.warnings, self.notes))

    def plot(self, ax: Any = None) -> Any:
        """The measure at each lag, with the bands."""
        from tarma.report.plots.entropy import plot_entropy

        return plot_entropy(self.to_frame(), ax)


def entropy_dependence(
    x: SeriesLike,
    y: SeriesLike | None = None,
    max_lag: int = 12,
    null: str | None = None,
    seed: Seed = None,
    surrogates: int = 1000,
    prewhiten: bool | str = False,
) -> EntropyDependence:
    """Measure dependence of any form between x_t and x_{t-k}, or between x_t and y_{t-k}.

        S_rho(k) = 1/2 integral of (sqrt f_12 - sqrt(f_1 f_2))^2

    The joint density f_12 and its margins are Gaussian kernel estimates. The measure is 0 under
    independence and at most 1.

    Parameters
    ----------
    x, y : array or pandas.Series
        Two Series are matched on their common dates.
    max_lag : int
        The lags run from 1 to `max_lag`, or with `y` from -`max_lag` to `max_lag`.
    null : {"independence", "linearity"}
        Draw bands from permutations of x, or from an autoregression chosen by AIC.
    seed : int or numpy.random.Generator
    surrogates : int
        How many series are drawn under the null.
    prewhiten : bool, "x" or "y"
        First replace every series, or the one named, by the residuals of such an autoregression.

    Returns
    -------
    EntropyDependence
        `values` by lag and, with a null, `bands`, `p_values` and `joint_p_value`.

    References
    ----------
    Granger, Maasoumi and Racine (2004); Giannerini, Maasoumi and Dagum (2015).
    """
    max_lag = whole("max_lag", max_lag, 1 if y is None else 0, MAX_LAG)
    null = None if null is None else choice("null", null, ("independence", "linearity"))
    # With fewer than 99, no value could be beyond a 99% band.
    surrogates = whole("surrogates", surrogates, 99, MAX_DRAWS) if null else 0
    rng = generator(seed)
    samples, notes = _prepare(x, y, prewhiten, least=max(20, 3 * max_lag))
    series = [(sample.values - sample.values.mean()) / sample.values.std() for sample in samples]
    n, lags = len(series[0]), np.arange(1 if y is None else -max_lag, max_lag + 1)
    if n * len(lags) * surrogates > MAX_WORK:
        raise InputError(
            f"{n:,} values, {len(lags)} lags and {surrogates:,} surrogates multiply to more than "
            f"the limit of {MAX_WORK:,}. Lower max_lag or surrogates."
        )

    observed = _measure(series[0][None], series[-1][None], lags)[0]
    index = pd.Index(lags, name="lag")
    bands = p_values = joint_p_value = None
    if null is not None:
        source, description = _source(null, series)
        notes.append(f"Surrogates: {description}.")
        batch = max(1, _VALUES_AT_ONCE // n)
        sizes = [min(batch, surrogates - first) for first in range(0, surrogates, batch)]
        draws = np.vstack([_measure(*source(rng, size), lags) for size in sizes])
        if np.isnan(draws).any():
            raise FitError(
                "The series has so few distinct residuals that some linear surrogates are "
                "constant. Use null='independence', or a series with fewer ties."
            )
        limits = [[critical_value(at_lag, 1 - level) for level in BANDS] for at_lag in draws.T]
        bands = pd.DataFrame(limits, index, list(BANDS))
        pooled = np.vstack([observed, draws])
        p_values = pd.Series((pooled >= observed).mean(axis=0), index, name="p_value")
        largest = ((pooled - pooled.mean(axis=0)) / pooled.std(axis=0)).max(axis=1)
        joint_p_value = float((largest >= largest[0]).mean())
    return EntropyDependence(
        values=pd.Series(observed, index, name="value"),
        bands=bands,
        p_values=p_values,
        joint_p_value=joint_p_value,
        null=null,
        surrogates=surrogates,
        cross=y is not None,
        n=n,
        warnings=_doubts(series, null),
        notes=tuple(notes),
    )


def _measure(x: Floats, y: Floats, lags: Ints) -> Floats:
    out = np.empty((len(x), len(lags)))
    entropy_measure(x, y, lags, out)
    return out


def _source(null: str, series: list[Floats]) -> tuple[Source, str]:
    x, y = series[0], series[1] if len(series) == 2 else None
    if null == "independence":
        return permutations(x, y), "random permutations" + " of x" * (y is not None)
    source, order = autoregressions(x) if y is None else vector_autoregressions(x, y)
    model = "an AR" if y is None else "a VAR"
    return source, f"{model}({order}) chosen by AIC, with resampled residuals"


def _doubts(series: list[Floats], null: str | None) -> tuple[str, ...]:
    doubts = max(unit_root_warnings(values, "Use the differences.") for values in series)
    if null == "independence" and len(series) == 2 and all(map(_remembers, series)):
        text = (
            "Both series are autocorrelated, in level or in size, which makes the permutation "
            "bands too low. Prewhiten them, or pass one as a model's standardized residuals."
        )
        doubts += (Caution(text, "autocorrelation"),)
    return doubts


def _remembers(values: Floats) -> bool:
    """Whether standardized `values`, or their sizes, are plainly correlated at lag 1."""
    sizes = np.abs(values) - np.abs(values).mean()
    return any(abs(v[1:] @ v[:-1]) * math.sqrt(len(v)) > 3 * (v @ v) for v in (values, sizes))


def _prepare(
    x: SeriesLike, y: SeriesLike | None, prewhiten: bool | str, least: int
) -> tuple[list[Sample], list[str]]:
    """The one or two series, checked, prewhitened and on the same dates; and what was done."""
    given = {"x": x} if y is None else {"x": x, "y": y}
    if not isinstance(prewhiten, bool | np.bool_) and prewhiten not in tuple(given):
        options = " or ".join(map(repr, given))
        raise InputError(f"prewhiten must be True, False or {options}; got {prewhiten!r}.")
    samples, notes = {}, []
    for name, data in given.items():
        prefix = "" if y is None else f"{name}: "
        try:
            samples[name] = as_sample(data, least, MAX_LENGTH)
        except InputError as error:
            raise InputError(f"{prefix}{error}") from None
        notes += [prefix + note for note in samples[name].notes]
    if y is not None and not _share_an_index(x, y):
        if len(x) != len(y):
            raise InputError(
                f"x has {len(x):,} values and y has {len(y):,}. Give them the same length, or "
                "pass two pandas Series with the same kind of dates."
            )
        samples = {name: as_sample(np.asarray(data)) for name, data in given.items()}
    for name, sample in samples.items():
        if prewhiten in (True, name):
            fit = fit_autoregression(sample.series())
            samples[name] = as_sample(fit.resid)
            notes.append(f"{name} is prewhitened by an AR({fit.order}) chosen by AIC.")
    if y is None or samples["x"].index.equals(samples["y"].index):
        return list(samples.values()), notes
    shared = _shared_dates(samples, least)
    notes.append(f"The series share {len(shared):,} dates, from {place(shared, 0)}.")
    return [as_sample(sample.series().loc[shared]) for sample in samples.values()], notes


def _share_an_index(x: SeriesLike, y: SeriesLike) -> bool:
    """Whether both have labels of one kind, so that labels and not positions pair their values."""
    if not all(isinstance(data, pd.Series | pd.DataFrame) for data in (x, y)):
        return False
    kinds = x.index.dtype.kind, y.index.dtype.kind
    if all(isinstance(data.index, pd.DatetimeIndex | pd.PeriodIndex) for data in (x, y)):
        zones = {getattr(data.index, "tz", None) is None for data in (x, y)}
        if len(zones) > 1 or (x.index.dtype != y.index.dtype and kinds != ("M", "M")):
            raise InputError(
                f"The dates of x are {x.index.dtype} and those of y {y.index.dtype}. "
                "Give both the same kind, with to_period for instance."
            )
    return x.index.inferred_type == y.index.inferred_type and x.index.is_unique & y.index.is_unique


def _shared_dates(samples: dict[str, Sample], least: int) -> pd.Index:
    shared = samples["x"].index.intersection(samples["y"].index, sort=False)
    if len(shared) < least:
        raise InputError(
            f"x and y share {len(shared)} dates, and these settings need at least {least}. "
            "Check their dates, or lower max_lag."
        )
    for name, sample in samples.items():
        positions = sample.index.get_indexer(shared)
        if len(gaps := np.flatnonzero(np.diff(positions) != 1)):
            raise InputError(
                f"After {place(sample.index, positions[gaps[0]])}, the next date of {name} is not "
                "that of the other series. Give both the same dates, without gaps."
            )
    return shared
