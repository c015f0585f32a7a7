"""Dates as they are written in one cell.

General date parsers guess cell by cell, so that 01/02/1949 and 13/02/1949 may be read in
different orders. Here a cell keeps its doubts, and `timeline.py` settles them for the column.
"""

import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from functools import partial
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from tarma.io.notation.numbers import FOOTNOTE, is_number

Form = Callable[[float], str | None]  # writes a number as a date, if it can be one


class Stamp(NamedTuple):
    """A written date. `unit` is Y, Q, M, W or D; a quarter is held as its first month.

    `doubt` is "order" for 01/02/1949 (held as if the day came first), and "part" for 1949-2,
    which may be a month, a quarter or a fiscal year. A year below 100 lacks its century. A week is
    held in `month`; it is an ISO week, one of Stata's 52 a year ("stata"), or either ("week").
    """

    unit: str
    year: int
    month: int = 1
    day: int = 1
    seconds: float = 0
    offset: int = 0
    doubt: str = ""


# Headings, as `key` writes them.
YEAR = re.compile(r"years?|yr|yyyy|anno|anni|ann[eé]e|a[nñ]o|jahr")
MONTH = re.compile(r"months?|mon?|mm|mth|mese|mesi|mois|mes|monat")
QUARTER = re.compile(r"quarters?|qtr|trimestre|trim|quartal")
WEEK = re.compile(r"(iso)?weeks?|wk|settimana|semaine|semana|woche")
DAY = re.compile(r"day|dd|giorno|jour|d[ií]a|tag")
HOUR = re.compile(r"hour|hr|hh|ora|heure|hora|stunde")
DATE = re.compile(
    r"(observation|obs|ref|sas|cal)?date|time(period|stamp)?|datetime|period[eo]?|data|datum|fecha"
    r"|yearmonth|(yy)?yymm(dd)?|" + "|".join(p.pattern for p in (YEAR, MONTH, QUARTER, WEEK, DAY))
)
# From where programs count days.
ORIGINS = {"Excel": date(1899, 12, 30), "R": date(1970, 1, 1), "Stata and SAS": date(1960, 1, 1)}
# English, Italian, French, German, Spanish, Portuguese and Dutch.
_MONTH_NAMES = (
    "january gennaio janvier januar enero janeiro januari",
    "february febbraio fevrier februar febrero fevereiro februari",
    "march marzo mars marz mrz marco maart mrt",
    "april aprile avril abril",
    "may maggio mai mayo maio mei",
    "june giugno juin juni junio junho",
    "july luglio juillet juli julio julho",
    "august agosto aout augustus",
    "september settembre septembre septiembre setembro",
    "october ottobre octobre oktober octubre outubro",
    "november novembre noviembre novembro",
    "december dicembre decembre dezember diciembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, 5, None)
    if name[:length] != "jui"
}
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_LETTERS = {
    "q": "q|qtr|quarter|t|trim|trimestre|kw",
    "h": "h|s|sem|semestre",
    "m": "m|mm",
    "w": "w",
    "": "st|nd|rd|th|of|de|fy|(mon|tues?|wed|wednes|thu|thurs?|fri|sat|satur|sun)(day)?",
}
_SYMBOLS = {letter: re.compile(words) for letter, words in _LETTERS.items()}
_ISO = re.compile(r"([12]\d{3})-(\d\d)-(\d\d)")
_TIME = re.compile(
    r"(?<=\d)(?:t|,? +)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?"
    r" ?(?:z|utc|gmt|([-+]\d\d):?(\d\d)?)?$"
)
_ALLOWED = re.compile(r"[-a-z0-9/.,:_ '\xb0\u2013\u5e74\u6708\u65e5]{2,45}")
YEAR_INSIDE = re.compile(r"(?<!\d)(?:1[89]|20)\d\d(?!\d)")
_SLOW = [range(28, 32), range(89, 93), range(365, 367)]  # the days in a month, quarter and year


def key(name: object) -> str:
    """A name as it is compared: without case, spaces or underscores."""
    return re.sub(r"[\s_]+", "", str(name)).casefold()


def parse_date(cell: str) -> Stamp | None:
    """The date in `cell`, or None. Of plain numbers, only a year is one."""
    if match := _ISO.fullmatch(cell):
        return Stamp("D", int(match[1]), int(match[2]), int(match[3]))
    text, seconds, offset = _plain(cell), 0.0, 0
    if match := _TIME.search(text):
        hour = int(match[1]) % 12 + 12 * (match[4] == "pm") if match[4] else int(match[1])
        seconds = 3600 * hour + 60 * int(match[2]) + float(match[3] or 0)
        if match[5]:
            offset = 3600 * int(match[5]) + 60 * int(match[5][0] + (match[6] or "0"))
        text = text[: match.start()]
    if not _ALLOWED.fullmatch(text) or re.fullmatch(r"-.*|\d+ +\d+|\d+ *,[-\d,. ]+", text):
        return None
    shape, numbers = _shape(text)
    stamp = _stamp("nY" if re.fullmatch(r"\d\d?/\d\d", text) else shape, numbers)
    if stamp and stamp.unit == "W":
        return stamp._replace(doubt="" if "-W" in cell else "stata" if "w" in cell else "week")
    return stamp._replace(seconds=seconds, offset=offset) if stamp else None


def part_of_year(cell: str) -> str | None:
    """A month, quarter or half-year written without its year, as M1 to M13, Q1 to Q4, H1 or H2."""
    text = _plain(cell)
    shape, numbers = _shape(text) if _ALLOWED.fullmatch(f"{text} ") else ("", [])
    letter = {"M": "M", "mn": "M", "qn": "Q", "nq": "Q", "R": "Q", "Rq": "Q", "hn": "H"}.get(shape)
    return f"{letter}{numbers[0]}" if letter else None


def numeric_dates(
    cells: Sequence[str], named: bool, origin: date | None = None
) -> tuple[list[str], tuple[str, ...]] | None:
    """A column of numbers such as 194901 or Excel's 17899 as dates, and notes; or None.

    They must advance as a calendar does. `named` says that the heading calls them dates, which
    allows any order of rows, and day counts that could otherwise be row numbers. `origin` is day 0
    of such counts, where the file states it.
    """
    numeric = (cell for cell in dict.fromkeys(cells) if is_number(cell))
    sample = list(islice(numeric, 2000 if named else 60))

    def advances(form: Form, steps: list[range]) -> bool:
        if not any(_converted(form, cell) for cell in sample[:5]):
            return False
        stamps = filter(None, (parse_date(_converted(form, cell) or "") for cell in sample))
        days = [day for stamp in stamps if (day := _day_number(stamp))]
        moves = [after - before for before, after in pairwise(sorted(days) if named else days)]
        return len(days) >= max(0.9 * len(sample), min(len(cells), 2)) and any(
            sum(sign * move in step for move in moves) >= 0.8 * len(moves)
            for sign in (1, -1)
            for step in steps
        )

    def written(form: Form) -> list[str]:
        pairs = ((_converted(form, cell) or cell, cell) for cell in cells)
        # A year among months written as 194901 is a row of annual figures.
        return [old if new.endswith(("M00", "Q0")) and len(old) == 4 else new for new, old in pairs]

    for form, steps in _numeric_forms(named):
        if advances(form, steps):
            return written(form), ()
    # 260321 or 26032021: `timeline.py` settles the order of the parts, as it does for 26/03/21.
    width = max(map(len, sample), default=0)
    for order in {6: ("%y%m%d", "%d%m%y", "%m%d%y"), 8: ("%d%m%Y", "%m%d%Y")}.get(width, ()):
        if advances(partial(_packed, order, width), [range(1, 8), *_SLOW[:2]]):
            return written(partial(_slashed, width)), ()
    for program, start in _origins(sample, named, origin):
        form = partial(_days_since, start)
        if advances(form, _SLOW) or (named and advances(form, [range(8)]) and _large(sample, 1e4)):
            return written(form), (
                f"The dates are read as days since {start}, as in {program}: {sample[0]} is "
                f"{_converted(form, sample[0])}. For another origin, pass --date-format "
                "'days since 1904-01-01' or the like.",
            )
    if named and advances(_unix, [range(not _large(sample, 1e8), 8), *_SLOW]):
        return written(_unix), ("The dates are read as Unix time, counted from 1970 in UTC.",)
    return None


def days_since(cell: str, origin: date) -> Stamp | None:
    """The date that a count of days in `cell` stands for."""
    return parse_date(_converted(partial(_days_since, origin), cell) or "")


def may_run_backwards(labels: pd.Index) -> bool:
    """Whether labels that were not read as dates look like dates that are not oldest first."""
    named = DATE.fullmatch(key(labels.name)) is not None
    if labels.dtype.kind in "iufm":  # the row numbers of a sorted frame may well fall
        return (named or labels.dtype.kind == "m") and _falls(labels.to_numpy().astype(float))
    texts = [str(label) for label in labels[:: max(len(labels) // 5000, 1)]]
    years = [int(found[0]) for text in texts if (found := YEAR_INSIDE.search(text))]
    if len(years) > 0.9 * len(texts) and len(set(years)) > 1 and not is_number(texts[0]):
        return years != sorted(years)
    # Of the numbers in a date, the one that changes least often is the one that must not fall.
    rows = [[float(part) for part in re.findall(r"\d{1,18}", text)] for text in texts]
    width = max(map(len, rows[:20]), default=0)
    parts = np.array([row for row in rows if len(row) == width]).T
    moving = [part for part in parts if np.ptp(part)]
    if not moving or len(parts[0]) < 0.9 * len(texts) or (is_number(texts[0]) and not named):
        return False
    return _falls(min(moving, key=lambda part: np.count_nonzero(np.diff(part))))


def _falls(numbers: np.ndarray) -> bool:
    steps = np.diff(numbers)
    return bool((steps < 0).sum() > 2 * (steps > 0).sum())


def _numeric_forms(named: bool) -> list[tuple[Form, list[range]]]:
    def digits(value: float, count: int, scale: int = 1) -> str | None:
        whole = round(value * scale)
        fits = abs(whole - value * scale) < 1e-6 and len(str(whole)) == count
        return str(whole) if fits else None

    def timed(value: float) -> str | None:  # 1949013109, with or without minutes and seconds
        d = (digits(value, 10) or digits(value, 12) or digits(value, 14) or "").ljust(14, "0")
        return f"{d[:4]}-{d[4:6]}-{d[6:8]} {d[8:10]}:{d[10:12]}:{d[12:]}" if named else None

    return [
        (lambda v: digits(v, 4) if v < 2200 else None, [range(365, 3700) if named else _SLOW[2]]),
        (lambda v: (d := digits(v, 6) or digits(v, 6, 100)) and f"{d[:4]}M{d[4:]}", _SLOW[:2]),
        (lambda v: (d := digits(v, 5) or digits(v, 5, 10)) and f"{d[:4]}Q{d[4:]}", _SLOW[1:2]),
        (lambda v: (d := digits(v, 8)) and f"{d[:4]}-{d[4:6]}-{d[6:]}", [range(8), *_SLOW]),
        (lambda v: f"{int(v)}M{int(v % 1 * 12 + 0.1) + 1}" if v < 2200 else None, _SLOW[:2]),
        (lambda v: f"{round(v % 1 * 10_000)}M{int(v)}", _SLOW[:2]),
        (timed, [range(8)]),
    ]


def _origins(sample: list[str], named: bool, stated: date | None) -> list[tuple[str, date]]:
    """The likeliest origin of day counts, if any. Without a heading, only the dates can vouch."""

    def merit(origin: date) -> tuple[bool, bool, bool]:
        texts = [_converted(partial(_days_since, origin), cell) for cell in sample]
        days = [date.fromisoformat(text[:10]) for text in texts if text]
        edge = any(all((day + timedelta(shift)).day == 1 for day in days) for shift in (0, 1))
        begun = bool(days) and min(days).year <= date.today().year + 1
        working = {day.weekday() for day in days} == set(range(5))
        return begun, begun and edge, working

    origins = {"this workbook": stated} if stated else ORIGINS
    best = max(origins, key=lambda program: merit(origins[program]))
    return [(best, origins[best])] if named or merit(origins[best])[1] else []


def _days_since(origin: date, value: float) -> str | None:
    moment = datetime.fromordinal(origin.toordinal()) + timedelta(seconds=round(value * 86_400))
    return str(moment).removesuffix(" 00:00:00") if abs(value) < 80_000 else None


def _unix(value: float) -> str:
    scale = next(scale for scale in (1, 1e3, 1e6, 1e9, np.inf) if abs(value) / scale < 1e10)
    return str(datetime(1970, 1, 1) + timedelta(seconds=value / scale))


def _packed(order: str, width: int, value: float) -> str | None:
    return None if value % 1 else str(datetime.strptime(f"{value:0{width}.0f}", order).date())


def _slashed(width: int, value: float) -> str:
    digits = f"{value:0{width}.0f}"
    return f"{digits[:2]}/{digits[2:4]}/{digits[4:]}"


def _large(sample: list[str], least: float) -> bool:
    return all(_converted(lambda value: "yes" if value > least else None, cell) for cell in sample)


def _converted(form: Form, cell: str) -> str | None:
    try:
        value = float(FOOTNOTE.sub("", cell).replace(",", "."))
        return form(value) if np.isfinite(value) else None
    except (ValueError, OverflowError):
        return None


def _day_number(stamp: Stamp) -> int | None:
    try:
        return date(stamp.year, stamp.month, stamp.day).toordinal()
    except ValueError:
        return None


def _plain(cell: str) -> str:
    text = FOOTNOTE.sub("", cell[:80]).lower()
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def _shape(text: str) -> tuple[str, list[int]]:
    """One letter a word (Y year, n number, M month's name, R roman numeral), and their values."""
    shape, numbers = "", []
    for word in islice(re.findall(r"\d+|[a-z]+", text), 8):
        if word.isdigit():
            shape += "n" if len(word) <= 2 else "Y" if 1000 <= int(word) < 2300 else "?"
            numbers.append(int(word))
        elif word in _MONTHS or word in _ROMAN:
            shape += "M" if word in _MONTHS else "R"
            numbers.append(_MONTHS.get(word) or _ROMAN[word])
        else:
            shape += next((key for key, words in _SYMBOLS.items() if words.fullmatch(word)), "?")
    if shape == "nqn" and re.match(r"\d\d", text):  # 49Q1, not 1Q49
        return "Yqn", numbers
    return shape, numbers


def _stamp(shape: str, numbers: list[int]) -> Stamp | None:
    match shape, numbers:
        case "Y", [year]:
            return Stamp("Y", year)
        case "YY", [year, following] if following == year + 1:
            return Stamp("M", year, following % 100, doubt="part")
        case "Ymn", [year, 13]:  # the annual average, in US labour statistics
            return Stamp("Y", year)
        case "Yn", [year, part]:
            return Stamp("M", year, part, doubt="part")
        case ("Ymn" | "YM" | "nM" | "nmn", [year, month]) | (
            "nY" | "MY" | "Mn" | "mnY",
            [month, year],
        ) if 1 <= month <= 12:
            return Stamp("M", year, month)
        case ("Yqn" | "Ynq" | "YR" | "YqR" | "YRq", [year, quarter]) | (
            "qnY" | "nqY" | "RqY" | "RY" | "qnn" | "nqn",
            [quarter, year],
        ) if 1 <= quarter <= 4:
            return Stamp("Q", year, 3 * quarter - 2)
        case ("MMY", [first, month, year]) if (month - first) % 12 == 2:  # Jan-Mar 1949
            return Stamp("M", year, month)
        case ("Yhn", [year, half]) | ("hnY", [half, year]) if half in (1, 2):
            return Stamp("M", year, 6 * half - 5)
        case "Ywn", [year, week] if 1 <= week <= 53:
            return Stamp("W", year, week)
        case (
            ("Ynn" | "YMn" | "Ymnn", [year, month, day])
            | ("nMY" | "nMn", [day, month, year])
            | ("MnY" | "Mnn", [month, day, year])
        ):
            return Stamp("D", year, month, day)
        case "nnY" | "nnn", [day, month, year]:
            return Stamp("D", year, month, day, doubt="order")
    return None
