"""The one notion of a calendar, for files, pandas objects, regressors, forecasts and saved models.

Every function takes an index as the user gave it: periods, timestamps, dates written as text or
as numbers, or no dates at all. `spacing.py` finds the pattern that the dates follow.
"""

import re
from contextlib import suppress
from datetime import timezone, tzinfo
from typing import Any, TypeAlias
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from tarma import spacing
from tarma.arguments import choice, whole
from tarma.arrays import Ints
from tarma.errors import InputError
from tarma.reader.dates import may_run_backwards
from tarma.reader.timeline import parse_period, read_labels
from tarma.spacing import Calendar

Dated: TypeAlias = pd.DatetimeIndex | pd.PeriodIndex

# An index's name goes with it through every slice, fit and saved model, and so holds this choice.
JOINED = " (gaps joined)"
STEP = "step"  # the name of an index of forecasts without dates
_UNITS = {"annual": "Y", "quarterly": "Q", "monthly": "M", "daily": "D"}
_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def as_dates(index: pd.Index) -> pd.Index:
    """`index` as timestamps or periods if its labels are dates in any form; else as it is."""
    if isinstance(index, Dated) or not len(index) or index.name == STEP:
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
    dates, count = as_dates(index), len(index)
    if isinstance(dates, pd.PeriodIndex) and count and (unit := _unit(dates)) in "YQMW":
        return spacing.of_periods(dates.asi8, unit)
    if isinstance(dates, Dated) and count > 1:
        return spacing.of_moments(_moments(dates)[0])
    name = "daily" if isinstance(dates, Dated) else "undated"
    return Calendar(name, np.arange(count), np.zeros(max(count - 1, 0), dtype=bool))


def _unit(periods: pd.PeriodIndex) -> str:
    return periods.freqstr.lstrip("0123456789")[0]


def _moments(dates: Dated) -> tuple[Ints, bool]:
    """Microseconds on the clock by which the dates are the more regular; and whether it is UTC."""
    if isinstance(dates, pd.PeriodIndex):
        return dates.asfreq("us", "start").asi8, False
    local = dates.tz_localize(None).as_unit("us").asi8
    if dates.tz is None or len(dates) < 2:
        return local, False
    utc = dates.as_unit("us").asi8
    step = spacing.usual(np.diff(utc))
    by_utc, by_local = ((np.diff(moments) == step).sum() for moments in (utc, local))
    if by_utc > by_local or (step < spacing.DAY and not spacing.of_moments(local).closes):
        return (utc, True) if by_utc >= by_local else (local, False)
    return local, False


def frequency(index: pd.Index) -> str:
    """The frequency of dates in any order, such as "monthly"; or "undated"."""
    dates = as_dates(index)
    return calendar(dates.unique().sort_values()).name if isinstance(dates, Dated) else "undated"


def as_periods(index: pd.Index) -> pd.Index:
    """Dates in any order as the years, quarters, months, weeks or days that they stand for."""
    dates, name = as_dates(index), frequency(index)
    if isinstance(dates, pd.PeriodIndex) and _unit(dates) in "QM" and name in _UNITS:
        return dates if _unit(dates) == _UNITS[name] else dates.asfreq(_UNITS[name])
    if not isinstance(dates, pd.DatetimeIndex) or name not in (*_UNITS, "weekly"):
        return dates
    days = dates.tz_localize(None)
    if name != "weekly":
        return days.to_period(_UNITS[name])
    if ((days.day_of_year - 1) % 7 == 0).all() and days.day_of_week.nunique() > 1:
        return days  # 52 weeks a year have no periods in pandas
    # A holiday moves a weekly date by a day or two, in either direction.
    weekday = spacing.usual(days.day_of_week.to_numpy())
    moved = pd.to_timedelta((days.day_of_week - weekday + 3) % 7 - 3, unit="D")
    return (days - moved).to_period(f"W-{_WEEKDAYS[weekday]}")


def place(index: pd.Index, position: int) -> str:
    """A position as its reader knows it: the date where there is one."""
    label = index[position]
    if isinstance(index, pd.RangeIndex):
        return f"position {label} (counting from 0)" if index.start == 0 else f"index {label}"
    if isinstance(label, pd.Timestamp) and label.time() == label.time().min:
        return str(label.date())
    return str(label)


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
    """
    if not isinstance(x, pd.Series):
        raise InputError(f"join_gaps takes a pandas Series; got {type(x).__name__}.", "x")
    x = x.dropna()
    index = as_dates(x.index) if x.index.nlevels > 1 else x.index
    name = str(index.name or "date").removesuffix(JOINED)
    return x.set_axis(index.to_flat_index().rename(name + JOINED))


def future_index(index: pd.Index, horizon: int) -> pd.Index:
    """The `horizon` dates after the last of `index`, on its own calendar.

    Future holidays are not known, unless the index's `freq` lists them. Where the dates are not
    certain, the result is named "step" and holds positions, counting the series' first as 0.
    """
    dates, ahead = as_dates(index), np.arange(1, horizon + 1)
    future = _next_dates(dates, ahead) if isinstance(dates, Dated) else None
    if index.dtype.kind in "iuf":  # numbers go on as numbers
        future = _next_numbers(index, dates, future, ahead)
    if future is None:
        return pd.RangeIndex(len(index), len(index) + horizon, name=STEP)
    name = index.name
    return future.rename(name.removesuffix(JOINED) if isinstance(name, str) else name)


def _next_dates(dates: Dated, ahead: Ints) -> pd.Index | None:
    found, stated = calendar(dates), _stated_frequency(dates)
    if stated is not None and isinstance(stated, pd.offsets.Tick) and stated.freqstr[-1] != "D":
        return pd.date_range(dates[-1], periods=len(ahead) + 1, freq=stated)[1:]
    if stated is not None:
        last, by_utc = dates.tz_localize(None)[-1], False
        future = pd.date_range(last, periods=len(ahead) + 1, freq=stated)[1:]
    elif found.moments is None:
        return None
    else:
        moments = found.moments(found.slots[-1] + ahead)
        if isinstance(dates, pd.PeriodIndex):
            unit = dates.freq if _unit(dates) in "YQMW" else "us"
            return pd.PeriodIndex.from_ordinals(moments, freq=unit).asfreq(dates.freq)
        future, by_utc = pd.DatetimeIndex(moments.astype("datetime64[us]")), _moments(dates)[1]
    if dates.tz is None:
        return future
    if by_utc:
        return future.tz_localize("UTC").tz_convert(dates.tz)
    return future.tz_localize(dates.tz, np.ones(len(future), dtype=bool), "shift_forward")


def _next_numbers(index: pd.Index, dates: pd.Index, future: Any, ahead: Ints) -> pd.Index | None:
    if future is not None:
        for form in ("%Y", "%Y%m", "%Y%q", "%Y%m%d", "%y%m%d", "%Y.%m", "%Y.%q"):
            with suppress(ValueError):
                if (pd.to_numeric(dates[-13:].strftime(form)) == index[-13:]).all():
                    return pd.Index(pd.to_numeric(future.strftime(form)))
    steps = np.diff(index.to_numpy(float))
    if len(steps) and steps[0] > 0 and np.allclose(steps, steps[0], rtol=1e-6, atol=0):
        return pd.Index(index[-1] + (index[-1] - index[-2]) * ahead)
    return None


def _stated_frequency(dates: pd.Index) -> Any:
    """The `freq` of timestamps, if a saved model can keep it."""
    freq = dates.freq if isinstance(dates, pd.DatetimeIndex) else None
    with suppress(ValueError):
        if (
            freq is None
            or type(freq) is pd.offsets.CDay
            or pd.tseries.frequencies.to_offset(freq.freqstr) == freq
        ):
            return freq
    return None


def season_length(index: pd.Index) -> int | None:
    """The observations in a year; for daily data in a week, and for intraday data in a day."""
    return calendar(index).season


def seasons(index: pd.Index, period: int) -> Ints:
    """The season of each date, from 0 to `period` - 1.

    Where the calendar has that period, season 0 is January, the week's first open day or the
    day's first hour, and a holiday does not shift the rest. Otherwise seasons go by position.
    """
    if index.dtype == object and len(index) and not isinstance(index[0], int | np.integer):
        dated = sum(not isinstance(label, int | np.integer) for label in index)
        if dated < len(index):  # dates, and then numbered steps
            past = seasons(index[:dated], period)
            return np.append(past, (past[-1] + np.arange(1, len(index) - dated + 1)) % period)
    dates = as_dates(index)
    found = calendar(dates)
    if found.season == period == 52 and found.name == "weekly":
        return np.minimum((dates.day_of_year.to_numpy(np.int64) - 1) // 7, 51)
    fits = found.season and (found.season % period == 0 or period % found.season == 0)
    return (found.slots if fits else np.arange(len(index))) % period


def within(index: pd.Index, start: object, end: object, names: tuple[str, str]) -> Any:
    """Which dates lie from `start` to `end`, both included. `names` are theirs in a message."""
    keep = np.ones(len(index), dtype=bool)
    for side, name, bound in zip(("start", "end"), names, (start, end), strict=True):
        if bound is None:
            continue
        edge = parse_period(name, bound)
        if isinstance(index, pd.PeriodIndex):
            dates, edge = index, edge.asfreq(index.freq, side)
        else:
            dates = index.tz_localize(None).to_period(edge.freq)
        keep &= dates >= edge if side == "start" else dates <= edge
    return keep


def locate(index: pd.Index, label: object, argument: str) -> int:
    """The position of the first observation in or after `label`, a date such as "1985-01".

    Without dates, `label` is one of the index's own labels.
    """
    texts = index.to_flat_index().map(str)
    if len(exact := np.flatnonzero(texts == str(label))):
        return int(exact[0])
    dates = as_periods(index)
    span = f"runs from {texts[0]} to {texts[-1]}"
    if not isinstance(dates, Dated):
        raise InputError(
            f"{argument} has {label!r}, but the series has no dates: its index {span}.", argument
        )
    if isinstance(label, pd.Timestamp) and label.tz and getattr(dates, "tz", None):
        label = label.tz_convert(dates.tz)
    later, earlier = (
        within(dates, start, end, (argument, argument))
        for start, end in ((label, None), (None, label))
    )
    if not (later.any() and earlier.any()):
        span = f"runs from {place(dates, 0)} to {place(dates, -1)}"
        raise InputError(f"{argument} has {label!r}, but the series {span}.", argument)
    return int(later.argmax())


def align(other: Any, index: pd.Index, argument: str) -> pd.DataFrame:
    """Regressors or a threshold variable as finite numbers on `index`, one column each.

    Rows are matched by date, however each side writes its dates. Without dates they are matched
    by label, or else by position. Columns without names are called x1, x2 and so on.
    """
    frame = _as_frame(other, argument)
    labelled = isinstance(other, pd.Series | pd.DataFrame)
    ours, theirs = as_dates(index), as_dates(frame.index)
    if labelled and isinstance(ours, Dated) and isinstance(theirs, Dated):
        rows = _matching_rows(ours, theirs, argument)
    elif labelled and frame.index.is_unique and index.isin(frame.index).all():
        rows = frame.index.get_indexer(index)
    elif len(frame) == len(index):
        if isinstance(theirs, Dated) and not theirs.is_monotonic_increasing:
            raise InputError(f"The dates of {argument} are out of order. Sort them.", argument)
        rows = np.arange(len(index))
    else:
        raise InputError(
            f"{argument} has {len(frame):,} rows, and {len(index):,} are needed. Give it that "
            "many, or give both it and the series their dates.",
            argument,
        )
    columns = {}
    for name, column in frame.items():
        cells = column.iloc[rows]
        numbers = pd.to_numeric(cells, errors="coerce") if column.dtype.kind not in "cmM" else None
        values = np.nan if numbers is None else numbers.to_numpy(float, na_value=np.nan)
        columns[name] = np.where(rows < 0, np.nan, values)
        if len(bad := np.flatnonzero(~np.isfinite(columns[name]))):
            cell = cells.iloc[bad[0]]
            has = "no value" if rows[bad[0]] < 0 or pd.isna(cell) else f"{str(cell)[:40]!r}"
            raise InputError(
                f"Column {name!r} of {argument} has {has} at {place(ours, bad[0])} ({len(bad):,} "
                f"unusable in all). It needs a number for each date from {place(ours, 0)} to "
                f"{place(ours, -1)}: fill it, or shorten the series.",
                argument,
            )
    return pd.DataFrame(columns, index)


def _as_frame(other: Any, argument: str) -> pd.DataFrame:
    try:
        frame = pd.DataFrame(other)
    except (ValueError, TypeError):
        frame = pd.DataFrame()
    if frame.empty:
        raise InputError(f"{argument} must be a Series, a DataFrame or an array of rows.", argument)
    unnamed = frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    names = [f"x{name + 1}" if unnamed else str(name) for name in frame.columns]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{argument} has two columns called {repeated[0]!r}.", argument)
    return frame.set_axis(names, axis=1)


def _matching_rows(ours: Dated, theirs: Dated, argument: str) -> Ints:
    """For each of our dates, its row among theirs, or -1."""
    if theirs.hasnans or not theirs.is_unique:
        row = int((theirs.duplicated() | theirs.isna()).argmax())
        raise InputError(
            f"{argument} has a repeated or missing date: {place(theirs, row)}. Keep one row each.",
            argument,
        )
    # One or two timestamps, as for a short forecast, do not show their frequency.
    telling = [dates for dates in (ours, theirs) if len(dates) > 2 or dates.dtype.kind != "M"]
    names = [frequency(dates) for dates in telling]
    if len(set(names)) > 1 and {"annual", "quarterly", "monthly", "intraday"} & set(names):
        raise InputError(
            f"{argument} is {names[1]} and the series is {names[0]}. Give both at one frequency.",
            argument,
        )
    periods = [dates.freq for dates in telling if isinstance(dates, pd.PeriodIndex)]
    units = [_UNITS[name] for name in names if name in ("annual", "quarterly", "monthly")]
    if periods and _unit(pd.PeriodIndex([], freq=periods[0])) in units[:1]:
        units = []  # a fiscal year's own quarters
    if unit := next(iter([*units, *periods]), None if "intraday" in names else "D"):
        keys = [
            dates.tz_localize(None).to_period(unit)
            if dates.dtype.kind == "M"
            else dates.asfreq(unit)
            for dates in (ours, theirs)
        ]
        if all(key.is_unique for key in keys):
            return keys[1].get_indexer(keys[0])
    ours, theirs = (
        dates if dates.dtype.kind == "M" else dates.to_timestamp() for dates in (ours, theirs)
    )
    if (ours.tz is None) != (theirs.tz is None):
        raise InputError(
            f"Only one of {argument} and the series has a time zone. Give both one, or neither.",
            argument,
        )
    return theirs.get_indexer(ours)


def index_record(index: pd.Index) -> dict[str, Any]:
    """`index` in JSON's types, with its frequency, holidays and time zone."""
    if index.nlevels > 1 or (index.dtype.kind == "M" and not isinstance(index, Dated)):
        index = as_dates(index)
    record: dict[str, Any] = {"name": None if index.name is None else str(index.name), "freq": None}
    if isinstance(index, pd.PeriodIndex):
        return {"kind": "periods", **record, "freq": index.freqstr, "labels": index.asi8.tolist()}
    if isinstance(index, pd.DatetimeIndex):
        if (freq := _stated_frequency(index)) is not None:
            record["freq"] = freq.freqstr
            if type(freq) is pd.offsets.CDay:
                record["weekmask"] = "".join(str(int(day)) for day in freq.calendar.weekmask)
                record["holidays"] = [str(day) for day in freq.calendar.holidays]
        zone = index.tz and _zone_name(index.tz)
        if index.tz and not zone:
            index, record["freq"] = index.tz_convert(timezone(index[-1].utcoffset())), None
            zone = str(index.tz)
        labels = [stamp.isoformat() for stamp in index]
        return {"kind": "dates", **record, "zone": zone, "labels": labels}
    if index.dtype.kind in "iuf" and not index.hasnans:
        return {"kind": "numbers", **record, "labels": index.tolist()}
    return {"kind": "text", **record, "labels": [str(label) for label in index]}


def index_from_record(record: dict[str, Any]) -> pd.Index:
    """The index of `index_record`. Damage gives a KeyError, TypeError or ValueError."""
    kind = choice("the index's kind", record["kind"], ("periods", "dates", "numbers", "text"))
    labels = list(record["labels"])
    if kind == "periods":
        ordinals = [whole("a period", label, -(2**62), 2**62) for label in labels]
        index = pd.PeriodIndex.from_ordinals(ordinals, freq=str(record["freq"]))
    elif kind == "dates":
        dates = pd.to_datetime(labels, format="ISO8601", utc=bool(record["zone"]))
        if record["zone"]:
            if (zone := _zone(str(record["zone"]))) is None:
                raise InputError(f"the time zone {record['zone']!r} is not known")
            dates = dates.tz_convert(zone)
        freq = pd.tseries.frequencies.to_offset(str(record["freq"])) if record["freq"] else None
        if "weekmask" in record and freq is not None:
            days = {name: record[name] for name in ("weekmask", "holidays")}
            freq = pd.offsets.CustomBusinessDay(freq.n, **days)
        index = pd.DatetimeIndex(dates, freq=freq)
    else:
        index = pd.Index(pd.to_numeric(labels) if kind == "numbers" else map(printable, labels))
    return index.rename(None if record["name"] is None else printable(record["name"]))


def printable(value: object) -> str:
    """Text from a file that anyone may have written, without the codes that steer a terminal."""
    return _UNPRINTABLE.sub("?", str(value))


def _zone_name(zone: tzinfo) -> str | None:
    """dateutil names a zone only by its file, such as tzfile('/usr/share/zoneinfo/Europe/Rome')."""
    name = re.sub(r"^tzfile\('(.*zoneinfo/)?(.*)'\)$", r"\2", str(zone))
    return name if _zone(name) else None


def _zone(name: str) -> tzinfo | str | None:
    """The time zone with this name, if any. pandas alone would also take a path to a file."""
    try:
        return name if re.fullmatch(r"UTC([+-]\d\d:\d\d)?", name) else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None
