"""A column of written dates as an index: one reading for all of them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd

from tarma.data.notation.dates import Stamp, date_heading, parse_date
from tarma.data.notation.numbers import Place
from tarma.data.notation.numeric_dates import numeric_dates
from tarma.errors import InputError
from tarma.support.arrays import Flags, Ints


def build_index(stamps: Sequence[Stamp], place: Place, notes: list[str]) -> pd.Index:
    """The index for `stamps`, in their order. How they were read is added to `notes`.

    Years, quarters and months become periods; anything finer becomes timestamps.
    """
    year, month, day = np.array([(one.year, one.month, one.day) for one in stamps], np.int64).T
    doubts = np.array([stamp.doubt for stamp in stamps])
    units = {stamp.unit for stamp in stamps}
    unit = units.pop() if len(units) == 1 else "D"
    if unit == "W":
        return _weeks(year, month, doubts[0], notes)

    if (doubts == "part").all() and len(set(year)) > 1:
        if (month == (year + 1) % 100).all():  # 1949/50
            unit = "Y"
            month = np.ones_like(month)
            notes.append("Years that span two calendar years are dated by the first.")
        elif set(month) == {1, 2, 3, 4} and (np.bincount(year) >= 4).sum() >= 2:
            unit = "Q"  # in several years, months would have gone on to a fifth
            month = 3 * month - 2
            notes.append("The numbers 1 to 4 after each year are read as quarters.")

    days = _settle(_readings(year, month, day, unsure=doubts == "order"), place, notes)
    _refuse_swapped(days, place)
    if (year < 100).any():
        notes.append(f"Two-digit years are read as {days.min()!s:.4} to {days.max()!s:.4}.")
    if (moments := _intraday(stamps, days)) is not None:
        return moments
    index = pd.DatetimeIndex(days)
    return index if unit == "D" else index.to_period(unit)


def _readings(year: Ints, month: Ints, day: Ints, unsure: Flags) -> dict[str, np.ndarray]:
    """The dates under each order of their parts. Those that are `unsure` come as if day first."""
    readings = {"day first": _days(year, month, day)}
    if unsure.any():
        other_month = np.where(unsure, day, month)
        other_day = np.where(unsure, month, day)
        readings["month first"] = _days(year, other_month, other_day)
        if (year < 100).all():
            readings["year first"] = _days(year=day, month=month, day=year)
    return readings


def _intraday(stamps: Sequence[Stamp], days: np.ndarray) -> pd.DatetimeIndex | None:
    """The days with their times, if many days have several; else the times mean nothing."""
    seconds = np.array([stamp.seconds for stamp in stamps])
    offsets = np.array([stamp.offset for stamp in stamps])
    local = pd.DatetimeIndex(days + np.round(1000 * seconds).astype("timedelta64[ms]"))
    if local.nunique() <= 1.25 * len(np.unique(days)):
        return None
    # Where summer time changes the offset, opening hours keep to local time; all else to UTC.
    has_opening_hours = len(set(seconds)) < len(set((seconds - offsets) % 86_400))
    if np.ptp(offsets) == 0 or has_opening_hours:
        return local
    return (local - pd.to_timedelta(offsets, unit="s")).tz_localize("UTC")


def read_labels(labels: pd.Index) -> pd.Index | None:
    """The labels of a pandas object as dates, read as a file's are; None if they are not dates."""
    named = bool(date_heading(labels.name))
    # Small numbers are row numbers, which a filter or a sort may have left in any state.
    if labels.dtype.kind in "iuf" and not labels.min() >= (1000 if named else 1500):
        return None
    if labels.dtype.kind in "bm" or not (named or _looks_dated(labels[:60])):
        return None
    cells = [str(label).strip() for label in labels]
    may_be_numbers = labels.dtype.kind in "iuf" or not parse_date(cells[0])
    if may_be_numbers and (written := numeric_dates(cells, named)):
        cells = written.cells
    parsed = {cell: parse_date(cell) for cell in set(cells)}
    stamps = [stamp for cell in cells if (stamp := parsed[cell])]
    if len(stamps) < len(cells):
        if len(stamps) < 0.9 * len(cells) or labels.dtype.kind in "iuf":
            return None
        odd = next(cell for cell in cells if not parsed[cell])
        raise InputError(f"Among the dates is {odd[:60]!r}. Correct it, or drop its row.")
    try:
        return build_index(stamps, str, notes=[])
    except InputError:
        return None


def _looks_dated(labels: pd.Index) -> bool:
    cells = [str(label).strip() for label in labels]
    return any(map(parse_date, cells)) or numeric_dates(cells, named=False) is not None


def _weeks(year: Ints, week: Ints, doubt: str, notes: list[str]) -> pd.Index:
    """ISO weeks by their Sundays; or, where every year has 52, by their first days."""
    new_year = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]")
    later = (7 * (week - 1)).astype("timedelta64[D]")
    sundays = np.busday_offset(new_year + np.timedelta64(3, "D"), 0, "forward", "Sun") + later
    skips = np.ptp(sundays).astype(int) // 7 > np.ptp(52 * year + week)
    if week.max() < 53 and (doubt == "stata" or (doubt == "week" and skips)):
        notes.append("Weeks are counted from 1 January, 52 a year.")
        return pd.DatetimeIndex(new_year + later)
    return pd.DatetimeIndex(sundays)


def _refuse_swapped(days: np.ndarray, place: Place) -> None:
    """A spreadsheet set for another country swaps day and month wherever both could be a month."""
    if len(days) < 20 or (_in_order(days) and _fills_calendar(days)):
        return
    dates = pd.DatetimeIndex(days)
    year, month, day = (part.to_numpy(np.int64) for part in (dates.year, dates.month, dates.day))
    swapped = np.where(day <= 12, _days(year, day, month), days)
    suspect = not _in_order(days) or (day.max() <= 12 and np.ptp(year) > 0)
    if suspect and _in_order(swapped) and _fills_calendar(swapped):
        row = int((days != swapped).argmax())
        raise InputError(
            f"Day and month seem swapped wherever the day is 12 or less: {place(row)} reads as "
            f"{days[row]}, but its place is that of {swapped[row]}. Excel does this to dates from "
            "another country. Read the original file, or import its dates into Excel as text."
        )


def _in_order(days: np.ndarray) -> bool:
    return bool((days[1:] >= days[:-1]).all() or (days[1:] <= days[:-1]).all())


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
    """Whether at most 3% of the dates are followed by a hole."""
    steps = np.diff(np.unique(days)).astype(np.int64)
    if not len(steps):
        return True
    usual = np.quantile(steps, 0.5, method="lower")
    longest = 14 if usual <= 5 else 1.75 * usual  # daily data may pause for two weeks
    return bool((steps > longest).sum() <= 0.03 * (len(steps) + 1))


def parse_period(flag: str, bound: object, unit: str | None = None) -> pd.Period:
    """The stretch of time, from a year to a second, that a user wrote after `flag`.

    `unit` is that of the series' periods: among quarters 1949:2 is the second, as it is in a file.
    """
    text = str(bound).strip()
    stamp = parse_date(text)
    if stamp and stamp.doubt == "part":
        if unit == "Y" and stamp.month == (stamp.year + 1) % 100:  # 1949/50
            stamp = Stamp("Y", stamp.year)
        elif unit == "Q" and re.fullmatch(r"\d{4}(:0|\D)[1-4]", text):
            stamp = Stamp("Q", stamp.year, 3 * stamp.month - 2)
        elif re.fullmatch(r"\d{4}\.\d", text):  # 1949.5 is May or July
            stamp = None
    unclear = ("order",) if unit == "W" else ("order", "span")
    if stamp and stamp.doubt not in unclear and stamp.year >= 100:
        with suppress(ValueError):  # there is no such day
            return _period(stamp)
    raise InputError(
        f"{flag} must be a date such as 1949, 1949Q1, 1949-01 or 1949-01-31; got {bound!r}.", flag
    )


def _period(stamp: Stamp) -> pd.Period:
    if stamp.doubt == "stata":
        return pd.Period(date(stamp.year, 1, 1) + timedelta(weeks=stamp.month - 1), "7D")
    if stamp.unit == "W":
        return pd.Period(date.fromisocalendar(stamp.year, stamp.month, 1), "7D")
    day = datetime(stamp.year, stamp.month, stamp.day)
    if stamp.seconds:
        return pd.Period(day + timedelta(seconds=stamp.seconds), "s")
    return pd.Period(day, "6M" if stamp.doubt == "half" else stamp.unit)
