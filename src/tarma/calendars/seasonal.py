"""The season of each date, for seasonal dummies."""

import numpy as np
import pandas as pd

from tarma.arrays import Ints
from tarma.calendars.dates import as_dates, calendar, keeps_to_utc, microseconds
from tarma.calendars.spacing import DAY, Calendar, usual


def season_length(index: pd.Index) -> int | None:
    """The observations in a year; for daily data in a week, and for intraday data in a day."""
    return calendar(index).season


def seasons_follow_dates(index: pd.Index, period: int) -> bool:
    """Whether a date's season is the same in every slice; otherwise it goes by position."""
    return _has_period(calendar(index), period)


def seasons(index: pd.Index, period: int) -> Ints:
    """The season of each date, from 0 to `period` - 1.

    Where the calendar has that period, season 0 is January, the week's first open day or the
    day's first hour on the local clock, and a holiday does not shift the rest. Otherwise seasons
    go by position, and the first row has season 0.
    """
    n_dated = _count_before_steps(index)
    if n_dated < len(index):
        past = seasons(index[:n_dated], period)
        ahead = past[-1] + np.arange(1, len(index) - n_dated + 1)
        return np.append(past, ahead % period)
    dates = as_dates(index)
    found = calendar(dates)
    if not _has_period(found, period):
        return np.arange(len(index)) % period
    if found.name == "weekly" and period == 52:  # the year's last day or two join its last week
        week = (dates.day_of_year.to_numpy(np.int64) - 1) // 7
        return np.minimum(week, 51)
    return _local_slots(dates, found) % period


def _has_period(found: Calendar, period: int) -> bool:
    if not found.season:
        return False
    return found.season % period == 0 or period % found.season == 0


def _count_before_steps(index: pd.Index) -> int:
    """The number of labels before any numbered steps of a forecast that were appended to dates."""
    if index.dtype != object or not len(index) or isinstance(index[0], int | np.integer):
        return len(index)
    return sum(not isinstance(label, int | np.integer) for label in index)


def _local_slots(dates: pd.Index, found: Calendar) -> Ints:
    """The slots, moved from UTC to the local clock where the series runs day and night.

    Such a series steps evenly in UTC, but 08:00 is the same season in summer and in winter.
    """
    if found.name != "intraday" or found.closes or not found.season or not keeps_to_utc(dates):
        return found.slots
    step = DAY // found.season
    utc = microseconds(dates)
    offset = microseconds(dates.tz_localize(None)) - utc
    return found.slots + (usual(utc % step) + offset) // step
