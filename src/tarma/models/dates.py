"""The dates that follow a series."""

from typing import Any

import numpy as np
import pandas as pd


def future_index(index: pd.Index, horizon: int) -> pd.Index:
    """`horizon` labels after the last of `index`, at its own pace.

    Daily data without weekends go on in working days (holidays are not known). Labels with no
    pace of their own give way to positions, counted from 0.
    """
    if isinstance(index, pd.PeriodIndex):
        if index.freqstr == "D" and _working_days(index):
            days = pd.bdate_range(index[-1].to_timestamp(), periods=horizon + 1)
            return days[1:].to_period("D").rename(index.name)
        ordinals = index.asi8[-1] + _usual(np.diff(index.asi8)) * np.arange(1, horizon + 1)
        return pd.PeriodIndex.from_ordinals(ordinals, freq=index.freq, name=index.name)
    if isinstance(index, pd.DatetimeIndex):
        return pd.date_range(index[-1], periods=horizon + 1, freq=_pace(index), name=index.name)[1:]
    if index.dtype.kind in "iuf" and index.is_monotonic_increasing and index.is_unique:
        step = _usual(np.diff(index))
        return pd.Index(index[-1] + step * np.arange(1, horizon + 1), name=index.name)
    return pd.RangeIndex(len(index), len(index) + horizon)


def _usual(steps: Any) -> Any:
    return np.sort(steps)[(len(steps) - 1) // 2]


def _working_days(index: Any) -> bool:
    return bool((index.day_of_week < 5).all() and _usual(np.diff(index.day_of_week) % 7) == 1)


def _pace(index: pd.DatetimeIndex) -> Any:
    step = pd.Timedelta(_usual(np.diff(index.tz_localize(None))))
    if known := index.freq or pd.infer_freq(index):
        return known
    if step > pd.Timedelta(days=28):
        months = round(step / pd.Timedelta(days=30.44))
        ends = index.is_month_end.all()
        return pd.offsets.MonthEnd(months) if ends else pd.DateOffset(months=months)
    return "B" if step == pd.Timedelta(days=1) and _working_days(index) else step
