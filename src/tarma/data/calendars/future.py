"""The dates that follow a series, for its forecasts."""

from contextlib import suppress

import numpy as np
import pandas as pd

from tarma.data.calendars.dates import (
    COARSE_UNITS,
    JOINED,
    STEP,
    Dated,
    as_dates,
    calendar,
    keeps_to_utc,
    period_unit,
)

# Ways to write a date as a number: 1949, 194901, 19491, 19490131, 490131, 1949.01, 1949.1.
_NUMERIC_FORMATS = ("%Y", "%Y%m", "%Y%q", "%Y%m%d", "%y%m%d", "%Y.%m", "%Y.%q")


def future_index(index: pd.Index, horizon: int) -> pd.Index:
    """The `horizon` dates after the last of `index`, on its own calendar.

    Future holidays are not known, unless the index's `freq` lists them. Where the dates are not
    certain, the result is named "step" and holds positions, counting the series' first as 0.
    """
    dates = as_dates(index)
    future = None
    if isinstance(dates, pd.PeriodIndex):
        future = _next_periods(dates, horizon)
    elif isinstance(dates, pd.DatetimeIndex):
        future = _next_timestamps(dates, horizon)
    if index.dtype.kind in "iuf":
        future = _next_numbers(index, dates, future, horizon)
    if future is None:
        return pd.RangeIndex(len(index), len(index) + horizon, name=STEP)
    if isinstance(index.name, str):
        return future.rename(index.name.removesuffix(JOINED))
    return future.rename(index.name)


def stated_frequency(dates: pd.DatetimeIndex) -> pd.offsets.BaseOffset | None:
    """The `freq` of timestamps, if they have one that a saved model can keep."""
    freq = dates.freq
    if freq is None or type(freq) is pd.offsets.CDay:
        return freq
    with suppress(ValueError):
        if pd.tseries.frequencies.to_offset(freq.freqstr) == freq:
            return freq
    return None


def _next_moments(dates: Dated, horizon: int) -> np.ndarray | None:
    found = calendar(dates)
    if found.moments is None:
        return None
    return found.moments(found.slots[-1] + np.arange(1, horizon + 1))


def _next_periods(periods: pd.PeriodIndex, horizon: int) -> pd.PeriodIndex | None:
    moments = _next_moments(periods, horizon)
    if moments is None:
        return None
    if period_unit(periods) in COARSE_UNITS:  # their moments are ordinals
        return pd.PeriodIndex.from_ordinals(moments, freq=periods.freq)
    return pd.PeriodIndex.from_ordinals(moments, freq="us").asfreq(periods.freq)


def _next_timestamps(dates: pd.DatetimeIndex, horizon: int) -> pd.DatetimeIndex | None:
    freq = stated_frequency(dates)
    if isinstance(freq, pd.offsets.Tick) and not freq.freqstr.endswith("D"):  # elapsed time
        return pd.date_range(dates[-1], periods=horizon + 1, freq=freq)[1:]
    if freq is not None:
        last = dates.tz_localize(None)[-1]
        return _in_zone(pd.date_range(last, periods=horizon + 1, freq=freq)[1:], dates)
    moments = _next_moments(dates, horizon)
    if moments is None:
        return None
    future = pd.DatetimeIndex(moments.astype("datetime64[us]"))
    if keeps_to_utc(dates):
        return future.tz_localize("UTC").tz_convert(dates.tz)
    return _in_zone(future, dates)


def _in_zone(local: pd.DatetimeIndex, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Times on the local clock, in the zone of `dates`. An hour that comes twice is the first."""
    if dates.tz is None:
        return local
    summer_time = np.ones(len(local), dtype=bool)
    return local.tz_localize(dates.tz, ambiguous=summer_time, nonexistent="shift_forward")


def _next_numbers(
    index: pd.Index, dates: pd.Index, future: pd.Index | None, horizon: int
) -> pd.Index | None:
    """Numbers go on as numbers: dates in the form that they have, and all else by its step."""
    if future is not None:
        for form in _NUMERIC_FORMATS:
            with suppress(ValueError):
                if (pd.to_numeric(dates[-13:].strftime(form)) == index[-13:]).all():
                    return pd.Index(pd.to_numeric(future.strftime(form)))
    steps = np.diff(index.to_numpy(float))
    if len(steps) and steps[0] > 0 and np.allclose(steps, steps[0], rtol=1e-6, atol=0):
        step = index[-1] - index[-2]
        return pd.Index(index[-1] + step * np.arange(1, horizon + 1))
    return None
