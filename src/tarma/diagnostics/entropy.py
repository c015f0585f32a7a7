"""The entropy measure of dependence, S_rho, within one series or between two."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from tarma.data.calendars import Dated, place
from tarma.data.series import Sample, SeriesLike, as_sample
from tarma.diagnostics.autoregression import (
    Source,
    autoregressions,
    fit_autoregression,
    independent_copies,
    permutations,
    vector_autoregressions,
)
from tarma.diagnostics.evidence import portmanteau, unit_root_warnings
from tarma.errors import FitError, InputError
from tarma.kernels.entropy import entropy_measure
from tarma.support.arguments import MAX_DRAWS, Seed, choice, generator, whole, yes_or_no
from tarma.support.arrays import Floats, Ints
from tarma.support.base_result import Result, attributes, remarks
from tarma.support.p_values import critical_value, format_p_value, p_statement
from tarma.support.progress import tracked

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BANDS = {0.95: "band_95", 0.99: "band_99"}
MAX_LAG = 500
MAX_LENGTH = 50_000
MAX_WORK = 2_000_000_000  # values times lags times surrogates: some minutes
_VALUES_AT_ONCE = 200_000  # of surrogates, in memory
_WORK_AT_ONCE = 1_000_000  # values times lags in one call of the kernel: a fraction of a second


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
        return attributes(self, (field.name for field in fields(self))) | {"bands": bands}

    def table_body(self) -> pd.DataFrame:
        table = self.to_frame()
        if self.p_values is not None:
            table["p_value"] = [format_p_value(p, self.surrogates) for p in self.p_values]
        return table

    def summary(self) -> str:
        kind = "cross" if self.cross else "serial"
        lines = [f"Entropy measure of {kind} dependence, {self.n:,} values"]
        if self.cross:
            lines.append("At a positive lag, y leads x.")
        lines += ["", self.table_body().reset_index().to_string(index=False, float_format="%.4f")]
        if self.joint_p_value is not None:
            lines += ["", f"Null: {self.null}, from {self.surrogates:,} surrogates"]
            for level in BANDS:
                lags = ", ".join(map(str, self.beyond(level))) or "none"
                lines.append(f"Lags above the {level:.0%} band: {lags}")
            lines.append(f"All lags at once: {p_statement(self.joint_p_value, self.surrogates)}")
        return "\n".join(lines + remarks(self.warnings, self.notes))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The measure at each lag, with the bands."""
        from tarma.report.plots.diagnostics import plot_entropy

        return plot_entropy(self.to_frame(), ax)


def entropy_dependence(
    x: SeriesLike,
    y: SeriesLike | None = None,
    max_lag: int = 12,
    null: Literal["independence", "linearity"] | None = None,
    seed: Seed = None,
    surrogates: int = 1000,
    prewhiten: bool | Literal["x", "y"] = False,
    *,
    permute: bool = False,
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
        Draw bands from permutations of x, which keep x's own dependence if y has some too; or from
        an autoregression chosen by AIC.
    seed : int or numpy.random.Generator
    surrogates : int
        How many series are drawn under the null.
    prewhiten : bool, "x" or "y"
        First replace every series, or the one named, by the residuals of such an autoregression.
    permute : bool
        Test the independence of two series by plain permutations of x, as the paper does. They hold
        only if x or y is independent of its own past.

    Returns
    -------
    EntropyDependence
        `values` by lag and, with a null, `bands`, `p_values` and `joint_p_value`.

    References
    ----------
    Granger, Maasoumi and Racine (2004); Giannerini, Maasoumi and Dagum (2015).

    Examples
    --------
    >>> import tarma
    >>> x = tarma.simulate(tarma.Process(tarma.Regime(ar=0.7)), 200, seed=1)
    >>> tarma.entropy_dependence(x, max_lag=1, null="independence", seed=1).beyond(0.99)
    [1]
    """
    max_lag = whole("max_lag", max_lag, 1 if y is None else 0, MAX_LAG)
    if null is None:
        surrogates = 0
    else:
        choice("null", null, ("independence", "linearity"))
        # With fewer than 99, no value could be beyond a 99% band.
        surrogates = whole("surrogates", surrogates, 99, MAX_DRAWS)
    if yes_or_no("permute", permute) and null != "independence":
        raise InputError("permute=True is for null='independence'.")
    rng = generator(seed)
    samples, notes = paired_samples(x, y, prewhiten, least=max(20, 3 * max_lag))
    series = [(sample.values - sample.values.mean()) / sample.values.std() for sample in samples]
    nobs = len(series[0])
    lags = np.arange(1 if y is None else -max_lag, max_lag + 1)
    if nobs * len(lags) * surrogates > MAX_WORK:
        raise InputError(
            f"{nobs:,} values, {len(lags)} lags and {surrogates:,} surrogates multiply to more "
            f"than the limit of {MAX_WORK:,}. Lower max_lag or surrogates."
        )

    observed = _measure(series[0][None], series[-1][None], lags)[0]
    index = pd.Index(lags, name="lag")
    bands = p_values = joint_p_value = None
    if null is not None:
        source, description = _source(null, series, permute)
        notes.append(f"Surrogates: {description}.")
        draws = _surrogate_measures(source, surrogates, nobs, lags, rng)
        limits = [[critical_value(at_lag, 1 - level) for level in BANDS] for at_lag in draws.T]
        bands = pd.DataFrame(limits, index, list(BANDS))
        pooled = np.vstack([observed, draws])
        p_values = pd.Series((pooled >= observed).mean(axis=0), index, name="p_value")
        joint_p_value = _joint_p_value(pooled)
    return EntropyDependence(
        values=pd.Series(observed, index, name="value"),
        bands=bands,
        p_values=p_values,
        joint_p_value=joint_p_value,
        null=null,
        surrogates=surrogates,
        cross=y is not None,
        n=nobs,
        warnings=max(unit_root_warnings(values, "Use the differences.") for values in series),
        notes=tuple(notes),
    )


def _measure(x: Floats, y: Floats, lags: Ints) -> Floats:
    """S_rho between x_t and y_{t-k}: a row for each pair of series, and a column for each k."""
    measures = np.empty((len(x), len(lags)))
    rows_at_once = max(1, _WORK_AT_ONCE // (x.shape[1] * len(lags)))
    for first in tracked(range(0, len(x), rows_at_once), "Series"):
        rows = slice(first, first + rows_at_once)
        entropy_measure(x[rows], y[rows], lags, measures[rows])
    return measures


def _surrogate_measures(
    source: Source, count: int, nobs: int, lags: Ints, rng: np.random.Generator
) -> Floats:
    """S_rho of `count` surrogates, a row for each."""
    batch = max(1, _VALUES_AT_ONCE // nobs)
    parts = []
    for done in tracked(range(0, count, batch), "Surrogates"):
        x, y = source(rng, min(batch, count - done))
        parts.append(_measure(x, y, lags))
    draws = np.vstack(parts)
    if np.isnan(draws).any():
        raise FitError(
            "The series has so few distinct residuals that some linear surrogates are "
            "constant. Use null='independence', or a series with fewer ties."
        )
    return draws


def _joint_p_value(pooled: Floats) -> float:
    """The share of the rows whose largest standardized measure reaches that of row 0, the data's.

    Each lag is standardized over all the rows, so that the data are exchangeable with the rest.
    """
    standardized = (pooled - pooled.mean(axis=0)) / pooled.std(axis=0)
    largest = standardized.max(axis=1)
    return float(np.mean(largest >= largest[0]))


def _source(null: str, series: list[Floats], permute: bool) -> tuple[Source, str]:
    """The surrogates of this null hypothesis, and their description."""
    if null == "independence" and len(series) == 1:
        return permutations(series[0], None), "random permutations"
    if permute or (null == "independence" and any(map(_is_noise, series))):
        return permutations(series[0], series[1]), "random permutations of x"
    if null == "independence":
        source, order = independent_copies(series[0], series[1])
        return source, f"x reordered like an AR({order}), with its residuals resampled in blocks"
    if len(series) == 1:
        source, order = autoregressions(series[0])
        return source, f"an AR({order}) chosen by AIC, with resampled residuals"
    source, order = vector_autoregressions(series[0], series[1])
    return source, f"a VAR({order}) chosen by AIC, with resampled residuals"


def _is_noise(values: Floats) -> bool:
    """Whether neither the `values` nor their sizes are autocorrelated, at the 5% level."""
    with np.errstate(invalid="ignore"):  # sizes that never vary give NaN
        tests = [portmanteau(one, lags) for one in (values, np.abs(values)) for lags in (1, 10)]
    return not any(test.p_value <= 0.05 for test in tests)


def paired_samples(
    x: SeriesLike, y: SeriesLike | None, prewhiten: bool | str, least: int
) -> tuple[list[Sample], list[str]]:
    """The samples, with at least `least` dates; and notes on what was done to them."""
    series = {"x": x} if y is None else {"x": x, "y": y}
    if not isinstance(prewhiten, bool | np.bool_) and prewhiten not in tuple(series):
        options = " or ".join(map(repr, series))
        raise InputError(f"prewhiten must be True, False or {options}; got {prewhiten!r}.")
    samples: dict[str, Sample] = {}
    notes: list[str] = []
    for name, values in series.items():
        prefix = "" if y is None else f"{name}: "
        try:
            samples[name] = as_sample(values, least, MAX_LENGTH)
        except InputError as error:
            raise InputError(f"{prefix}{error}") from None
        notes += [prefix + note for note in samples[name].notes]

    if y is not None and not _share_an_index(x, y):
        if len(x) != len(y):
            raise InputError(
                f"x has {len(x):,} values and y has {len(y):,}. Give them the same length, or "
                "pass two pandas Series with the same kind of dates."
            )
        samples = {name: as_sample(np.asarray(values)) for name, values in series.items()}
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
    if not (isinstance(x, pd.Series | pd.DataFrame) and isinstance(y, pd.Series | pd.DataFrame)):
        return False
    if (
        isinstance(x.index, Dated)
        and isinstance(y.index, Dated)
        and not _comparable(x.index, y.index)
    ):
        raise InputError(
            f"The dates of x are {x.index.dtype} and those of y {y.index.dtype}. "
            "Give both the same kind, with to_period for instance."
        )
    same_kind = x.index.inferred_type == y.index.inferred_type
    return same_kind and x.index.is_unique and y.index.is_unique


def _comparable(first: pd.Index, second: pd.Index) -> bool:
    """Periods must have one frequency; timestamps must both have a time zone, or neither."""
    if isinstance(first, pd.DatetimeIndex) and isinstance(second, pd.DatetimeIndex):
        return (first.tz is None) == (second.tz is None)
    return first.dtype == second.dtype


def _shared_dates(samples: dict[str, Sample], least: int) -> pd.Index:
    """The dates that both have, which must be consecutive in each."""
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
