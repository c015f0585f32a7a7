"""Where another series stands on the calendar of the one that a model was fitted to.

A trend, a break, a dummy and a season all depend on that.
"""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from tarma.calendars import Dated, as_dates, future_index, place, seasons
from tarma.errors import InputError
from tarma.series import Sample

_RUN = 8  # this many equal values in a row identify a place in a series


def offset(fitted: Sample, other: Sample) -> int | None:
    """The position in `fitted` of the first date of `other`; None if nothing tells.

    Dates decide. Without them, a stretch of values that the two share; and then their labels.
    """
    fitted_dates = as_dates(fitted.index)
    other_dates = as_dates(other.index)
    if isinstance(fitted_dates, Dated) and isinstance(other_dates, Dated):
        found = _offset_by_label(fitted_dates, other_dates)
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
    if not other.labelled or other.index.equals(pd.RangeIndex(len(other))):
        return None  # it counts from zero wherever it was cut
    return _offset_by_label(fitted.index, other.index)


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
    if isinstance(dates, Dated) and dates.dtype != sought.dtype:
        sought = _written_like(sought, dates)
    found = int(dates.get_indexer_for(sought[:1])[0])
    if found < 0:
        return None
    return found + len(index) if horizon else found


def _written_like(sought: pd.Index, dates: Dated) -> pd.Index:
    """Timestamps as the periods that hold them, if that is what `dates` are."""
    if isinstance(dates, pd.PeriodIndex) and isinstance(sought, pd.DatetimeIndex):
        return sought.tz_localize(None).to_period(dates.freq)
    return sought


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


def season_shift(fitted: pd.Index, other: pd.Index, first: int, period: int) -> int:
    """What to add to the seasons of `other`, which starts at position `first` of `fitted`."""
    fitted_seasons = seasons(fitted, period)
    other_seasons = seasons(other, period)
    # Compare the two at a date that they share, or at their nearest ends.
    in_fitted = int(np.clip(first, 0, len(fitted) - 1))
    in_other = int(np.clip(in_fitted - first, 0, len(other) - 1))
    between = first + in_other - in_fitted
    return int(fitted_seasons[in_fitted] + between - other_seasons[in_other]) % period
