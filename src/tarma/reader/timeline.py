"""A column of written dates as an index: their reading, frequency, window and gaps."""

from collections.abc import Callable, Sequence
from datetime import date

import numpy as np
import pandas as pd

from tarma.arrays import Flags, Ints
from tarma.errors import InputError
from tarma.reader.dates import Stamp, parse_date
from tarma.series import place as label_at

Place = Callable[[int], str]

FREQUENCIES = {"Y": "annual", "Q": "quarterly", "M": "monthly", "W": "weekly", "D": "daily"}
# The longest closure of a large exchange for a holiday, with its weekends, is under two weeks.
_LONGEST_HOLIDAY = 14
_WEEKDAYS = ("THU", "FRI", "SAT", "SUN", "MON", "TUE", "WED")  # from day 0, 1970-01-01


def build_index(stamps: Sequence[Stamp], place: Place) -> tuple[pd.Index, list[str]]:
    """The index for `stamps`, in their order, and notes on how they were read."""
    notes: list[str] = []
    year, month, day = np.array([stamp[1:4] for stamp in stamps], dtype=np.int64).T
    doubts = np.array([stamp.doubt for stamp in stamps])
    if (doubts == "part").all() and len(set(year)) > 1:
        if (month == (year + 1) % 100).all():
            month = np.ones_like(month)
            notes.append("Years that span two calendar years are dated by the first.")
        elif set(month) == {1, 2, 3, 4} and _unpadded_quarters(year):
            month = 3 * month - 2
            notes.append("The numbers 1 to 4 after each year are read as quarters.")
    readings = {"day first": (year, month, day)}
    if (unsure := doubts == "order").any():
        readings["month first"] = year, np.where(unsure, day, month), np.where(unsure, month, day)
        if (year < 100).all():
            readings["year first"] = day, month, year
    days = _settle({name: _days(*parts) for name, parts in readings.items()}, place, notes)
    if (year < 100).any():
        notes.append(f"Two-digit years are read as {days.min()!s:.4} to {days.max()!s:.4}.")
    seconds = np.array([stamp.seconds - stamp.offset for stamp in stamps])
    moments = days + np.round(1000 * seconds).astype("timedelta64[ms]")
    if len(np.unique(moments)) > 1.5 * len(np.unique(days)):
        return pd.DatetimeIndex(moments), notes
    return _periods(days, stamps[0].unit), notes


def frequency(index: pd.Index) -> str:
    """The index's frequency, in a word."""
    if isinstance(index, pd.PeriodIndex):
        return FREQUENCIES[index.freqstr[0]]
    if not isinstance(index, pd.DatetimeIndex):
        return "undated"
    return "evenly spaced" if index.is_normalized else "intraday"


def window(index: pd.Index, start: object, end: object) -> Flags:
    """Which dates lie from `start` to `end`, both included. Undated values count from 1."""
    keep = np.ones(len(index), dtype=bool)
    for flag, bound in (("--start", start), ("--end", end)):
        if bound is None:
            continue
        if frequency(index) == "undated":
            if not str(bound).isdecimal():
                raise InputError(
                    f"The file has no dates, so {flag} must be the number of an observation; "
                    f"got {bound!r}."
                )
            dates, edge = index + 1, int(str(bound))
        else:
            period = parse_period(flag, bound)
            if isinstance(index, pd.PeriodIndex):
                dates, edge = index, period.asfreq(index.freq, flag[2:])
            else:
                dates, edge = index.to_period(period.freq), period
        keep &= dates >= edge if flag == "--start" else dates <= edge
    if not keep.any():
        ends = index.sort_values()
        raise InputError(
            f"No value lies between --start and --end: the series runs from "
            f"{label_at(ends, 0)} to {label_at(ends, -1)}."
        )
    return keep


def gaps(index: pd.Index) -> Ints:
    """Positions in a sorted index after which at least one date is absent."""
    kind = frequency(index)
    if kind == "intraday" or len(index) < 2:
        return np.array([], dtype=np.int64)
    if isinstance(index, pd.DatetimeIndex):
        steps = np.diff(index.to_period("D").asi8)
        return np.flatnonzero(np.abs(steps / np.median(steps) - 1) > 0.25)
    steps = np.diff(index.asi8 if isinstance(index, pd.PeriodIndex) else index)
    return np.flatnonzero(steps > (_LONGEST_HOLIDAY if kind == "daily" else 1))


def _unpadded_quarters(year: Ints) -> bool:
    # Four parts in each of several years: monthly data would go on to a fifth.
    return bool((np.unique(year, return_counts=True)[1] >= 4).sum() >= 2)


def _days(year: Ints, month: Ints, day: Ints) -> np.ndarray:
    """The dates, NaT where there is no such day."""
    if (year < 100).any():
        # Neighbouring rows are less than fifty years apart, and the last is not in the future.
        unwrapped = np.unwrap(year % 100, period=100)
        centuries = (date.today().year + 1 - unwrapped.max()) // 100
        year = np.where(year < 100, unwrapped + 100 * centuries, year)
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    days = months + (day - 1).astype("timedelta64[D]")
    exists = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(exists, days, np.datetime64("NaT", "D"))


def _settle(readings: dict[str, np.ndarray], place: Place, notes: list[str]) -> np.ndarray:
    """The one reading under which all dates exist, or under which they alone fill a calendar."""
    valid = {name: days for name, days in readings.items() if not np.isnat(days).any()}
    if not valid:
        best = min(readings.values(), key=lambda days: np.isnat(days).sum())
        raise InputError(
            f"The date at {place(int(np.isnat(best).argmax()))} does not exist, or is not written "
            "like the others. Correct it, or give the form with --date-format."
        )
    first = next(iter(valid.values()))
    if all((days == first).all() for days in valid.values()):
        return first
    filled = [name for name, days in valid.items() if _fills_calendar(days)]
    if len(filled) == 1:
        notes.append(f"Dates are read {filled[0]}: only so are they evenly spaced.")
        return valid[filled[0]]
    row = int(np.any([days != first for days in valid.values()], axis=0).argmax())
    raise InputError(
        f"Day and month cannot be told apart: the date at {place(row)} may be "
        f"{' or '.join(sorted({str(days[row]) for days in valid.values()}))}. Give the form with "
        "--date-format, such as %d/%m/%Y or %m/%d/%Y."
    )


def _fills_calendar(days: np.ndarray) -> bool:
    index = _periods(np.unique(days), "D").unique()
    return len(gaps(index)) <= 0.03 * len(index)


def _periods(days: np.ndarray, unit: str) -> pd.Index:
    """Periods of the length that usually separates `days`; timestamps if none has that length."""
    steps = np.diff(np.unique(days)).astype(np.int64)
    step = np.quantile(steps, 0.5, method="lower") if len(steps) else 0
    spans = {"D": (1, 4), "W": (6, 8), "M": (26, 35), "Q": (85, 97), "Y": (355, 375)}
    found = [name for name, (least, most) in spans.items() if least <= step <= most]
    if len(steps) and not found:
        return pd.DatetimeIndex(days)
    unit = found[0] if found else unit
    if unit == "W":
        weekday = np.bincount(days.astype(np.int64) % 7).argmax()
        # A holiday moves a weekly date by a day or two, in either direction.
        days = days - ((days.astype(np.int64) - weekday + 3) % 7 - 3).astype("timedelta64[D]")
        unit = f"W-{_WEEKDAYS[weekday]}"
    return pd.DatetimeIndex(days).to_period(unit)


def parse_period(flag: str, bound: object) -> pd.Period:
    """The year, quarter, month, day or second that a user wrote after `flag`."""
    if isinstance(bound, pd.Period):
        return bound
    stamp = parse_date(str(bound).strip())
    if stamp and stamp.doubt != "order" and stamp.year >= 100:
        day = _days(*np.array([stamp[1:4]]).T)[0]
        if not np.isnat(day):
            moment = pd.Timestamp(day + np.timedelta64(int(stamp.seconds), "s"))
            return moment.to_period("s" if stamp.seconds else stamp.unit)
    raise InputError(
        f"{flag} must be a date such as 1949, 1949Q1, 1949-01 or 1949-01-31; got {bound!r}."
    )
