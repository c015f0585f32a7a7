"""What was done to a series before it was modelled. It goes with the data, the fit and the file.

It includes where the series stands on the calendar of the one that the model was fitted to: a
trend, a break, a dummy and a season all depend on that.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from tarma.data.calendars import (
    Dated,
    as_dates,
    as_periods,
    calendar,
    from_zero,
    future_index,
    place,
    seasons,
)
from tarma.data.series import Sample
from tarma.errors import InputError
from tarma.support.arrays import Floats

BASES = {"log": np.e, "log10": 10.0}


class Transient(NamedTuple):
    """What an outlier or a jump adds to the series: size * decay^(t - position), from there on.

    These are Chen and Liu's (1993) additive outlier, whose decay is 0, and temporary change.
    One that is not `dummied` was measured after the fit, and has no dummies in the model.
    """

    position: int
    size: float
    decay: float = 0.0
    dummied: bool = True

    def effect(self, positions: np.ndarray) -> Floats:
        return self.size * decaying(positions - self.position, self.decay)


def decaying(since: np.ndarray, decay: float) -> Floats:
    """decay^since, and 0 where `since` is negative. With a decay of 0 it is a pulse."""
    return np.where(since >= 0, decay ** np.maximum(since, 0), 0.0)


def antilog(values: Floats, base: float) -> Floats:
    """base ** values, unless a path has run too far for that."""
    if values.max() * np.log10(base) > 150:
        raise InputError(
            f"A simulated logarithm reaches {values.max():.3g}, too large to undo: the model "
            "explodes over this horizon. Shorten the horizon, or fit a stationary model."
        )
    return base**values


@dataclass(frozen=True)
class Preparation:
    """How the user's series became the model's, so that any other can be treated alike.

    The differences and the regressors' names shape the equation, and so are part of the `Model`.

    Attributes
    ----------
    steps
        What was done to a file's column before the model saw it, as `steps.prepared` takes them;
        None if that is not known. Results stay in the units that these steps leave.
    transform
        The logarithm that the model itself takes, and undoes in forecasts.
    origin
        The position of the first date in the series that the model was fitted to.
    season_phase
        What is added to each date's season, to keep it in step with that series.
    transients
        The outliers and jumps, which are cleaned from the lags and the threshold variable.
    """

    steps: tuple[str, ...] | None = None
    transform: str | None = None
    origin: int = 0
    season_phase: int = 0
    transients: tuple[Transient, ...] = ()

    @property
    def decays(self) -> dict[int, float]:
        """That of each outlier, which is 0, and of each jump that the model has, by position."""
        return {one.position: one.decay for one in self.transients if one.dummied}

    def transformed(self, sample: Sample) -> Sample:
        """`sample` on the model's scale."""
        if self.transform is None:
            return sample
        not_positive = np.flatnonzero(sample.values <= 0)
        if len(not_positive):
            first = not_positive[0]
            raise InputError(
                f"The series is {sample.values[first]:g} at {place(sample.index, first)}, which "
                "has no logarithm. Keep a stretch of positive values, or take no logs.",
                "transform",
            )
        return replace(sample, values=np.log(sample.values) / np.log(BASES[self.transform]))

    def untransformed(self, values: Floats) -> Floats:
        """`values` from the model's scale back on the user's."""
        if self.transform is None:
            return values
        return antilog(values, BASES[self.transform])

    def positions(self, count: int) -> np.ndarray:
        """Those of the first `count` dates, in the series that the model was fitted to."""
        return self.origin + np.arange(count)

    def transient_effect(self, count: int) -> Floats:
        """What the outliers and jumps add to the series on its first `count` dates."""
        total = np.zeros(count)
        for transient in self.transients:
            total += transient.effect(self.positions(count))
        return total


_RUN = 8  # this many equal values in a row identify a place in a series


def offset(fitted: Sample, other: Sample) -> int | None:
    """The position in `fitted` of the first date of `other`; None if nothing tells.

    Dates decide. Without them, a stretch of values that the two share; and then their labels.
    """
    fitted_dates = as_dates(fitted.index)
    other_dates = as_dates(other.index)
    if isinstance(fitted_dates, Dated) and isinstance(other_dates, Dated):
        found = _offset_by_label(fitted_dates, other_dates)
        if found is None:  # the first days of months, say, and their last
            found = _offset_by_label(as_periods(fitted_dates), as_periods(other_dates))
        if found is None:
            raise InputError(
                f"The model's terms are dated, and {place(other_dates, 0)} cannot be placed on its "
                f"calendar, which runs from {place(fitted_dates, 0)} to {place(fitted_dates, -1)}. "
                "Pass a series that overlaps or follows those dates.",
                "x",
            )
        return found
    found = _offset_by_values(fitted, other)
    if found is not None:
        return found
    if isinstance(fitted_dates, Dated) or isinstance(other_dates, Dated):
        raise InputError(
            "The model's terms depend on the date, but only one of the two series has dates, and "
            "they share no stretch of values. Give this series the same kind of index.",
            "x",
        )
    rows = from_zero(other.index)
    if not other.labelled or rows.equals(pd.RangeIndex(len(other))):
        return None  # it counts from its own first value, wherever it was cut
    return _offset_by_label(from_zero(fitted.index), rows)


def _offset_by_label(fitted: pd.Index, other: pd.Index) -> int | None:
    for horizon in (0, 1, 100, 1000, 100_000):
        later = _position(other, fitted, horizon)
        if later is not None:
            return later
        earlier = _position(fitted, other, horizon)
        if earlier is not None:
            return -earlier
    return None


def _position(sought: pd.Index, index: pd.Index, horizon: int) -> int | None:
    """Of the first of `sought`: within `index`, or else within the `horizon` dates after it."""
    try:
        dates = future_index(index, horizon) if horizon else index
    except (OverflowError, ValueError):  # past the last date that pandas can hold
        return None
    first = sought[:1]
    if isinstance(dates, pd.PeriodIndex):
        first = _in_periods(first, dates.freq)
    elif isinstance(dates, pd.DatetimeIndex) and isinstance(first, pd.PeriodIndex):
        dates = _in_periods(dates, first.freq)
    found = int(dates.get_indexer_for(first)[0])
    if found < 0:
        return None
    return found + len(index) if horizon else found


def _in_periods(dates: pd.Index, freq: pd.offsets.BaseOffset) -> pd.Index:
    """The periods in which these dates begin."""
    if isinstance(dates, pd.PeriodIndex):
        return dates if dates.freq == freq else dates.asfreq(freq, "start")
    return dates.tz_localize(None).to_period(freq)


def _offset_by_values(fitted: Sample, other: Sample) -> int | None:
    later = _only_place(other.values[:_RUN], fitted.values)
    if later is not None:
        return later
    earlier = _only_place(fitted.values[:_RUN], other.values)
    return None if earlier is None else -earlier


def _only_place(run: np.ndarray, values: np.ndarray) -> int | None:
    if len(run) > len(values):
        return None
    windows = sliding_window_view(values, len(run))
    places = np.flatnonzero(np.isclose(windows, run, rtol=1e-9, atol=0).all(axis=1))
    return int(places[0]) if len(places) == 1 else None


def refuse_slip(fitted: pd.Index, other: pd.Index, first: int, last_event: int) -> None:
    """Stop if one series has a day that the other lacks, up to the position `last_event`.

    `other` starts at position `first` of `fitted`. Later dummies would fall on the wrong dates.
    """
    fitted, other = as_dates(fitted), as_dates(other)
    if not (isinstance(fitted, Dated) and isinstance(other, type(fitted))):
        return
    rows = other.get_indexer(fitted[: max(last_event + 2, 0)])  # the event's own day may be lost
    slipped = np.flatnonzero((rows >= 0) & (rows + first != np.arange(len(rows))))
    if len(slipped):
        raise InputError(
            f"Just before {place(fitted, slipped[0])}, this series has more or fewer dates than "
            "the fitted one, so the model's later breaks and outliers would be misplaced. Give it "
            "the same dates, or fit the model to it with refit.",
            "x",
        )


def season_shift(fitted: pd.Index, other: pd.Index, first: int, period: int) -> int:
    """What to add to the seasons of `other`, which starts at position `first` of `fitted`."""
    at_later_start = _season_at(fitted, max(first, 0), period)
    return (at_later_start - _season_at(other, max(-first, 0), period)) % period


def _season_at(index: pd.Index, position: int, period: int) -> int:
    """The season at a position within `index`, or after it."""
    if position >= len(index):
        index = index.append(future_index(index, position + 1 - len(index)))
    return int(seasons(index, period)[position])


def refuse_other_frequency(fitted: pd.Index, other: pd.Index, seasonal: bool) -> None:
    """Stop at dates that step otherwise; or, for a `seasonal` model, that have other seasons."""
    fitted, other = as_dates(fitted), as_dates(other)
    if not (isinstance(fitted, Dated) and isinstance(other, Dated)):
        return
    ours, theirs = calendar(fitted), calendar(other)
    if (ours.name, ours.season) == (theirs.name, theirs.season):
        return
    # A few dates do not show their calendar: four working days look like any four days.
    same_step = 2 / 3 < _short_step(other) / _short_step(fitted) < 3 / 2
    shows_seasons = ours.season and theirs.season and len(other) > 2 * ours.season
    if same_step and not (seasonal and shows_seasons):
        return
    first, second = (
        f"{one.name} ({one.season} dates a cycle)" if ours.name == theirs.name else one.name
        for one in (ours, theirs)
    )
    raise InputError(
        f"The model was fitted to {first} data, and this series is {second}. A lag would mean "
        "another stretch of time: give both at one frequency, or fit the model to this series.",
        "x",
    )


def _short_step(dates: Dated) -> pd.Timedelta:
    """The lower quartile of the steps, which no weekend or holiday lengthens."""
    moments = dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates
    return (moments[1:] - moments[:-1]).sort_values()[len(dates) // 4]
