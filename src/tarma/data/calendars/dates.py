"""An index as dates: its calendar, periods and seasons, its checks, and finding a date in it."""

from bisect import bisect_left
from contextlib import suppress
from typing import TypeAlias

import numpy as np
import pandas as pd

from tarma.data.calendars import spacing
from tarma.data.calendars.spacing import DAY, Calendar, usual
from tarma.data.notation.dates import may_run_backwards
from tarma.data.notation.timeline import parse_period, read_labels
from tarma.errors import InputError
from tarma.support.arrays import Flags, Ints

Dated: TypeAlias = pd.DatetimeIndex | pd.PeriodIndex

# An index's name goes with it through every slice, fit and saved model, and so holds this choice.
JOINED = " (gaps joined)"
STEP = "step"  # the name of an index of forecasts without dates
ROW = "row"  # the name of the index of an undated file, whose values count from 1
UNITS = {"annual": "Y", "quarterly": "Q", "monthly": "M", "daily": "D"}
COARSE_UNITS = ("Y", "Q", "M", "W")  # periods that are counted, and not timed
_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")


def as_dates(index: pd.Index) -> pd.Index:
    """`index` as timestamps or periods if its labels are dates in any form; else as it is."""
    if isinstance(index, Dated) or not len(index) or index.name in (STEP, ROW):
        return index
    if isinstance(index, pd.MultiIndex):
        return _of_levels(index)
    if isinstance(index, pd.RangeIndex) and min(index[0], index[-1]) < 1000:
        return index
    if index.dtype.kind == "M":  # Arrow's dates and timestamps
        return pd.DatetimeIndex(index.tolist(), name=index.name)
    if isinstance(index[0], pd.Period) or index.inferred_type in ("date", "datetime"):
        with suppress(ValueError, TypeError):  # offsets from UTC that differ are read as text
            kind = pd.PeriodIndex if isinstance(index[0], pd.Period) else pd.DatetimeIndex
            return kind(index.tolist(), name=index.name)
    found = read_labels(index)
    return index if found is None else found.rename(index.name)


def _of_levels(index: pd.MultiIndex) -> pd.Index:
    """A year with its month, quarter or day; or else the level with the most dates."""
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    dated = [dates for level in levels if isinstance(dates := as_dates(level), Dated)]
    if len(dated) == 1 and getattr(dated[0], "freqstr", None) == "Y-DEC":
        parts = [level for level in levels if level.nunique() > 1]
        joined = pd.Index(["-".join(map(str, row)) for row in zip(*parts, strict=True)])
        with suppress(InputError):
            if isinstance(dates := as_dates(joined), Dated):
                return dates
        if index.is_monotonic_increasing and index.is_unique and levels[0] is parts[0]:
            return index  # years and weeks, say
    return max(dated, key=pd.Index.nunique, default=index)


def calendar(index: pd.Index) -> Calendar:
    """The calendar of an index whose dates rise."""
    dates = as_dates(index)
    nobs = len(index)
    if isinstance(dates, pd.PeriodIndex) and nobs and period_unit(dates) in COARSE_UNITS:
        return spacing.of_periods(dates.asi8, period_unit(dates), dates.freq.n)
    if isinstance(dates, Dated) and nobs > 1:
        return spacing.of_moments(_moments(dates))
    name = "daily" if isinstance(dates, Dated) else "undated"
    if isinstance(dates, pd.PeriodIndex) and period_unit(dates) in "hms":
        name = "intraday"
    return Calendar(name, slots=np.arange(nobs), holes=np.zeros(max(nobs - 1, 0), dtype=bool))


def period_unit(periods: pd.PeriodIndex) -> str:
    """The letter of the periods' frequency: M for months, and for pairs of months too."""
    return periods.freqstr.lstrip("0123456789")[0]


def first_units(periods: pd.PeriodIndex) -> pd.PeriodIndex:
    """Periods of two months, say, as their first months. pandas converts them by their last."""
    return pd.PeriodIndex.from_ordinals(periods.asi8, freq=periods.freq.base, name=periods.name)


def as_timestamps(dates: Dated) -> pd.DatetimeIndex:
    """Each period by its first moment; but a week by its last day, on which it was observed."""
    if isinstance(dates, pd.DatetimeIndex):
        return dates
    return (first_units(dates).asfreq("D") if period_unit(dates) == "W" else dates).to_timestamp()


def microseconds(dates: pd.DatetimeIndex) -> Ints:
    """Microseconds since 1970; in UTC if the dates have a time zone."""
    return dates.as_unit("us").asi8


def _moments(dates: Dated) -> Ints:
    """Microseconds on the clock by which the dates are the more regular."""
    if isinstance(dates, pd.PeriodIndex):
        return dates.asfreq("us", "start").asi8
    return microseconds(dates if keeps_to_utc(dates) else dates.tz_localize(None))


def keeps_to_utc(dates: pd.Index) -> bool:
    """Whether dates with a time zone step evenly in UTC, and not on the local clock.

    Until the clocks change both are as even. A series that runs day and night is then taken to
    keep to UTC, and one with opening hours to local time.
    """
    if not isinstance(dates, pd.DatetimeIndex) or dates.tz is None or len(dates) < 2:
        return False
    utc = microseconds(dates)
    local = microseconds(dates.tz_localize(None))
    step = usual(np.diff(utc))
    if step >= DAY:  # the clock on which more of them have one time of day
        in_utc, locally = (np.sum(times == usual(times)) for times in (utc % DAY, local % DAY))
        return bool(in_utc > locally)
    even_in_utc = (np.diff(utc) == step).sum()
    even_locally = (np.diff(local) == step).sum()
    if even_in_utc != even_locally:
        return bool(even_in_utc > even_locally)
    return not spacing.of_moments(local).closes


def frequency(index: pd.Index) -> str:
    """The frequency of dates in any order, such as "monthly"; or "undated"."""
    dates = as_dates(index)
    if not isinstance(dates, Dated):
        return "undated"
    if not (dates.is_monotonic_increasing and dates.is_unique):
        dates = dates.unique().sort_values()
    return calendar(dates).name


def as_periods(index: pd.Index) -> pd.Index:
    """Dates in any order as the years, quarters, months, weeks or days that they stand for."""
    dates = as_dates(index)
    name = frequency(dates)
    if isinstance(dates, pd.PeriodIndex):
        unit = period_unit(dates)
        if unit in "QM" and name in UNITS and unit != UNITS[name]:  # every third month, say
            return first_units(dates).asfreq(UNITS[name])
        return dates
    if not isinstance(dates, pd.DatetimeIndex):
        return dates
    if name == "weekly":
        return _as_weeks(dates.tz_localize(None))
    return dates.tz_localize(None).to_period(UNITS[name]) if name in UNITS else dates


def _as_weeks(days: pd.DatetimeIndex) -> Dated:
    if ((days.day_of_year - 1) % 7 == 0).all() and days.day_of_week.nunique() > 1:
        return days  # 52 weeks a year have no periods in pandas
    # A holiday moves a weekly date by a day or two, in either direction.
    weekday = usual(days.day_of_week.to_numpy())
    moved = pd.to_timedelta((days.day_of_week - weekday + 3) % 7 - 3, unit="D")
    return (days - moved).to_period(f"W-{_WEEKDAYS[weekday]}")


def place(index: pd.Index, position: int) -> str:
    """A position as its reader knows it: the date where there is one."""
    label = index[position]
    if index.name == ROW:
        return f"value {label}"
    if isinstance(index, pd.RangeIndex):
        return f"position {label} (counting from 0)" if index.start == 0 else f"index {label}"
    if isinstance(label, pd.Timestamp) and label.time() == label.time().min:
        return str(label.date())
    return str(label)


def from_zero(index: pd.Index) -> pd.Index:
    """The row numbers of an undated file as pandas would number them; any other index as it is."""
    return (index - 1).rename(None) if index.name == ROW and index.dtype.kind == "i" else index


def check_dates(index: pd.Index) -> None:
    """Stop if the dates of a series repeat, run backwards or leave a hole."""
    dates = as_dates(index)
    if not isinstance(dates, Dated):
        if may_run_backwards(index):
            raise InputError(
                f"The series' labels may be dates that run backwards, from {index[0]!r} to "
                f"{index[-1]!r}. Sort the series, oldest first. If it is in order already, pass "
                "the values alone."
            )
        return
    if len(backwards := np.flatnonzero(~(dates[1:] > dates[:-1]))):
        raise InputError(
            f"The dates repeat or run backwards at {place(dates, backwards[0] + 1)}. "
            "Sort the series, oldest first, with one value a date."
        )
    if not str(index.name).endswith(JOINED) and len(holes := np.flatnonzero(calendar(dates).holes)):
        raise InputError(
            f"The series has no row for the date after {place(dates, holes[0])}: the next is "
            f"{place(dates, holes[0] + 1)}. Fill the gap, or keep a stretch without one. If the "
            "gap is meant, pass tarma.join_gaps(x), or the values alone."
        )


def join_gaps(x: pd.Series) -> pd.Series:
    """Say that the gaps in a series are meant, so that its pieces may be analysed as one.

    Parameters
    ----------
    x : pandas.Series
        A series with absent dates or missing values.

    Returns
    -------
    pandas.Series
        Its values that are present, with their dates. "(gaps joined)" is added to the index's name.

    Examples
    --------
    >>> import tarma
    >>> x = pd.Series([1.0, np.nan, 3.0], pd.period_range("2020-01", periods=3, freq="M"))
    >>> tarma.join_gaps(x).index.astype(str).tolist()
    ['2020-01', '2020-03']
    """
    if not isinstance(x, pd.Series):
        raise InputError(f"join_gaps takes a pandas Series; got {type(x).__name__}.", "x")
    x = x.dropna()
    if x.index.name == ROW:  # the values keep their numbers, in which a gap is no fault
        return x
    index = as_dates(x.index) if x.index.nlevels > 1 else x.index
    name = str(index.name or "date").removesuffix(JOINED)
    return x.set_axis(index.to_flat_index().rename(name + JOINED))


def within(index: Dated, start: object, end: object, names: tuple[str, str]) -> Flags:
    """Which dates lie from `start` to `end`, both included. `names` are theirs in a message."""
    periods = index if isinstance(index, pd.PeriodIndex) else index.tz_localize(None).to_period("s")
    firsts = first_units(periods)
    keep = np.ones(len(index), dtype=bool)
    if start is not None:
        first = _read_date(index, start, names[0]).asfreq(firsts.freq, "start")
        keep &= firsts > first - periods.freq.n  # it may fall in a period's second month, say
    if end is not None:
        keep &= firsts <= _read_date(index, end, names[1]).asfreq(firsts.freq, "end")
    return keep


def _read_date(index: Dated, label: object, argument: str) -> pd.Period:
    """The stretch of time that a user's date stands for. Every argument's date is read here.

    A week, or a fiscal quarter or year, is the series' own. Among intraday dates, a time of day is
    that moment, even at midnight, and is moved to the series' time zone if it has another.
    """
    if isinstance(label, pd.Period):
        return label
    has_time = ":" in str(label)
    if has_time and getattr(index, "tz", None):
        with suppress(ValueError, TypeError):  # it has no zone of its own
            label = pd.Timestamp(str(label)).tz_convert(index.tz).tz_localize(None)
    unit = period_unit(index) if isinstance(index, pd.PeriodIndex) else None
    period = parse_period(argument, label, unit)
    if has_time and period.freqstr == "D" and frequency(index) == "intraday":
        return period.asfreq("s", "start")
    if unit == "W" and period.freqstr == "7D":
        return period.asfreq(index.freq.base, "start")
    if unit in ("Y", "Q") and period.freqstr[0] == unit:
        return pd.Period(ordinal=period.ordinal, freq=index.freq.base)
    return period


def locate(index: pd.Index, label: object, argument: str) -> range:
    """The positions of the observations in `label`, a date such as "1985-01" or "1985Q1".

    It starts at the first observation in or after the date, and is empty if the date has none, as
    a Saturday may. Without dates, `label` is one of the index's own labels.
    """
    labels = index.to_flat_index()
    if (exact := _written_as(labels, str(label))) is not None:
        return range(exact, exact + 1)
    dates = as_periods(index)
    if not isinstance(dates, Dated):
        span = f"runs from {labels[0]} to {labels[-1]}"
        raise InputError(
            f"{argument} has {label!r}, but the series has no dates: its index {span}.", argument
        )
    later = within(dates, label, None, (argument, argument))
    earlier = within(dates, None, label, (argument, argument))
    if not (later.any() and earlier.any()):
        span = f"runs from {place(dates, 0)} to {place(dates, -1)}"
        raise InputError(f"{argument} has {label!r}, but the series {span}.", argument)
    first = int(later.argmax())
    return range(first, first + int((later & earlier).sum()))


def _written_as(labels: pd.Index, text: str) -> int | None:
    """The position of the first label that prints as `text`. Writing all of them out is slow."""
    if isinstance(labels, Dated | pd.RangeIndex) and labels.is_monotonic_increasing:
        key = int if isinstance(labels, pd.RangeIndex) else str
        with suppress(ValueError):
            position = bisect_left(labels, key(text), key=key)
            if position < len(labels) and str(labels[position]) == text:
                return position
        if isinstance(labels, pd.RangeIndex):
            return None
    matches = np.flatnonzero(labels.map(str) == text)
    return int(matches[0]) if len(matches) else None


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
