"""Dates that are written as plain numbers: 194901, 1949.083, or a count of days.

A number shows that it is a date only with its neighbours, which must advance as a calendar does.
"""

from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from functools import partial
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from tarma.data.notation.dates import Dates, Stamp, parse_date
from tarma.data.notation.numbers import FOOTNOTE, is_number

Form = Callable[[float], str | None]  # writes a number as a date, if it can be one

# From where programs count days.
UNIX, STATA = date(1970, 1, 1), date(1960, 1, 1)
_ORIGINS = {"Excel": date(1899, 12, 30), "R": UNIX, "Stata and SAS": STATA}
# The days from one date to the next.
_WITHIN_A_WEEK = range(8)
_MONTH = range(28, 32)
_QUARTER = range(89, 93)
_YEAR = range(365, 367)
_YEARS = range(365, 3700)
_SLOW = [_MONTH, _QUARTER, _YEAR]
_PACKED_ORDERS = {6: ("%y%m%d", "%d%m%y", "%m%d%y"), 8: ("%d%m%Y", "%m%d%Y")}


def numeric_dates(cells: Sequence[str], named: bool, origin: date | None = None) -> Dates | None:
    """A column of numbers such as 194901 or Excel's 17899 as dates; None if they are not dates.

    `named` says that the heading calls them dates, which allows any order of rows, and day counts
    that could otherwise be row numbers. `origin` is day 0 of such counts, if the file states it.
    """
    numbers = (cell for cell in dict.fromkeys(cells) if is_number(cell))
    sample = list(islice(numbers, 2000 if named else 60))
    if not sample:
        return None
    advances = partial(_advances, sample, named, least=min(len(cells), 2))
    smallest = np.min([_number(cell) for cell in sample])

    for form, steps in _calendar_forms(named):
        if advances(form, steps):
            return _rewritten(cells, form)

    # 260321 or 26032021: `timeline.py` settles the order of the parts, as it does for 26/03/21.
    width = max(map(len, sample))
    for order in _PACKED_ORDERS.get(width, ()):
        if advances(partial(_packed, order, width), [range(1, 8), _MONTH, _QUARTER]):
            return _rewritten(cells, partial(_slashed, width))

    origins = {"this file": origin} if origin and _merit(sample, origin).has_begun else _ORIGINS
    merits = {program: _merit(sample, start) for program, start in origins.items()}
    program = max(merits, key=merits.__getitem__)
    form = partial(_days_since, origins[program])
    daily = named and smallest > 1e4 and advances(form, [_WITHIN_A_WEEK])
    # Without a heading, only the dates can vouch for an origin.
    if daily or ((named or merits[program].at_month_ends) and advances(form, _SLOW)):
        note = (
            f"The dates are read as days since {origins[program]}, as in {program}: {sample[0]} "
            f"is {_converted(form, sample[0])}. For another origin, pass --date-format "
            "'days since 1904-01-01' or the like."
        )
        return _rewritten(cells, form, note)

    # Small numbers are all within one day of 1970, and that alone must not make them times.
    short_steps = _WITHIN_A_WEEK if smallest > 1e8 else range(1, 8)
    start = STATA if origin == STATA and smallest > 1e11 else UNIX  # in milliseconds
    form = partial(_time_since, start)
    if named and advances(form, [short_steps, *_SLOW]):
        clock = "Unix time, counted from 1970 in UTC" if start == UNIX else "Stata's, from 1960"
        return _rewritten(cells, form, f"The dates are read as {clock}.")
    return None


def days_since(cell: str, origin: date) -> Stamp | None:
    """The date that a count of days in `cell` stands for."""
    return parse_date(_converted(partial(_days_since, origin), cell) or "")


def _advances(sample: list[str], named: bool, form: Form, steps: list[range], least: int) -> bool:
    """Whether nine tenths of `sample` are dates in this form, and four fifths take one step."""
    if not any(_converted(form, cell) for cell in sample[:5]):
        return False
    stamps = filter(None, (parse_date(_converted(form, cell) or "") for cell in sample))
    days = [day for stamp in stamps if (day := _day_number(stamp))]
    if len(days) < max(0.9 * len(sample), least):
        return False
    moves = [after - before for before, after in pairwise(sorted(days) if named else days)]
    counts = (sum(sign * move in step for move in moves) for sign in (1, -1) for step in steps)
    return any(count >= 0.8 * len(moves) for count in counts)


def _rewritten(cells: Sequence[str], form: Form, *notes: str) -> Dates:
    written = []
    for cell in cells:
        text = _converted(form, cell) or cell
        # A year among months written as 194901 is a row of annual figures.
        is_a_year = len(cell) == 4 and text.endswith(("M00", "Q0"))
        written.append(cell if is_a_year else text)
    return Dates(written, notes=notes)


def _calendar_forms(named: bool) -> list[tuple[Form, list[range]]]:
    """The forms whose digits are a date's own, each with the steps that its dates may take."""
    forms: list[tuple[Form, list[range]]] = [
        (_year, [_YEARS if named else _YEAR]),
        (_year_and_month, [_MONTH, _QUARTER]),
        (_year_and_quarter, [_QUARTER]),
        (_year_month_and_day, [_WITHIN_A_WEEK, *_SLOW]),
        (_fraction_of_year, [_MONTH, _QUARTER]),
        (_month_and_year, [_MONTH, _QUARTER]),
    ]
    if named:
        forms.append((_day_and_time, [_WITHIN_A_WEEK]))
    return forms


def _digits(value: float, count: int) -> str | None:
    """The digits of `value`, if it is a whole number with just so many."""
    text = str(round(value))
    return text if abs(round(value) - value) < 1e-6 and len(text) == count else None


def _year(value: float) -> str | None:
    return _digits(value, 4) if value < 2200 else None


def _year_and_month(value: float) -> str | None:
    """194901 or 1949.01."""
    digits = _digits(value, 6) or _digits(100 * value, 6)
    return digits and f"{digits[:4]}M{digits[4:]}"


def _year_and_quarter(value: float) -> str | None:
    """19491 or 1949.1."""
    digits = _digits(value, 5) or _digits(10 * value, 5)
    return digits and f"{digits[:4]}Q{digits[4:]}"


def _year_month_and_day(value: float) -> str | None:
    """19490131."""
    digits = _digits(value, 8)
    return digits and f"{digits[:4]}-{digits[4:6]}-{digits[6:]}"


def _fraction_of_year(value: float) -> str | None:
    """1949.083, as R writes February. A rate of 6.75 is not October of the year 6."""
    if not 1000 <= value < 2200:
        return None
    return f"{int(value)}M{int(value % 1 * 12 + 0.1) + 1}"


def _month_and_year(value: float) -> str | None:
    """01.1949."""
    year = round(value % 1 * 10_000)
    return f"{year}M{int(value)}" if year >= 1000 else None


def _day_and_time(value: float) -> str | None:
    """1949013109, with or without minutes and seconds."""
    digits = _digits(value, 10) or _digits(value, 12) or _digits(value, 14)
    return digits and str(datetime.strptime(digits.ljust(14, "0"), "%Y%m%d%H%M%S"))


class _Merit(NamedTuple):
    """What speaks for an origin, the weightiest first."""

    has_begun: bool
    at_month_ends: bool  # all on the first day of a month, or all on the last
    working_days: bool


def _merit(sample: list[str], origin: date) -> _Merit:
    texts = [_converted(partial(_days_since, origin), cell) for cell in sample]
    days = [date.fromisoformat(text[:10]) for text in texts if text]
    has_begun = bool(days) and min(days).year <= date.today().year + 1
    at_ends = any(all((day + timedelta(shift)).day == 1 for day in days) for shift in (0, 1))
    working_days = {day.weekday() for day in days} == set(range(5))
    return _Merit(has_begun, has_begun and at_ends, working_days)


def _days_since(origin: date, value: float) -> str | None:
    moment = datetime.fromordinal(origin.toordinal()) + timedelta(seconds=round(value * 86_400))
    return str(moment).removesuffix(" 00:00:00") if abs(value) < 80_000 else None


def _time_since(origin: date, value: float) -> str:
    scale = next(scale for scale in (1, 1e3, 1e6, 1e9, np.inf) if abs(value) / scale < 1e10)
    return str(datetime.fromordinal(origin.toordinal()) + timedelta(seconds=value / scale))


def _packed(order: str, width: int, value: float) -> str | None:
    return None if value % 1 else str(datetime.strptime(f"{value:0{width}.0f}", order).date())


def _slashed(width: int, value: float) -> str:
    digits = f"{value:0{width}.0f}"
    return f"{digits[:2]}/{digits[2:4]}/{digits[4:]}"


def _number(cell: str) -> float:
    try:
        return float(FOOTNOTE.sub("", cell).replace(",", "."))
    except ValueError:
        return np.nan


def _converted(form: Form, cell: str) -> str | None:
    try:
        return form(value) if np.isfinite(value := _number(cell)) else None
    except (ValueError, OverflowError):
        return None


def _day_number(stamp: Stamp) -> int | None:
    try:
        return date(stamp.year, stamp.month, stamp.day).toordinal()
    except ValueError:
        return None
