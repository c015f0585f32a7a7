"""Dates as they are written in one cell.

General date parsers guess cell by cell, so that 01/02/1949 and 13/02/1949 may be read in
different orders. Here a cell keeps its doubts, and `timeline.py` settles them for the column.
"""

import re
import unicodedata
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from tarma.data.notation.numbers import FOOTNOTE, is_number


class Stamp(NamedTuple):
    """A written date. `unit` is Y, Q, M, W or D; a quarter is held as its first month.

    `doubt` is "order" for 01/02/1949 (held as if the day came first), "part" for 1949-2, which may
    be a month, a quarter or a fiscal year, "half" for a half-year, held as its first month, and
    "span" for two days, held as the last. A year below 100 lacks its century. A week is held in
    `month`; it is an ISO week, one of Stata's 52 a year ("stata"), or either ("week").
    """

    unit: str
    year: int
    month: int = 1
    day: int = 1
    seconds: float = 0
    offset: int = 0
    doubt: str = ""


class Dates(NamedTuple):
    """A written date for each row, the table's columns that they come from, and any assumptions."""

    cells: list[str]
    columns: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()


# As `key` writes them.
_HEADINGS = {
    "year": r"years?|yr|yyyy|anno|anni|ann[eé]e|a[nñ]o|jahr",
    "month": r"months?|mon?|mm|mth|mese|mesi|mois|mes|monat",
    "quarter": r"quarters?|qtr|trimestre|trim|quartal",
    "week": r"(iso)?weeks?|wk|settimana|semaine|semana|woche",
    "day": r"day|dd|giorno|jour|d[ií]a|tag",
    "date": r"(observation|obs|ref|sas|cal)?date|time(period|stamp)?|datetime|period[eo]?|data"
    r"|datum|fecha|yearmonth|(yy)?yymm(dd)?",
}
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
_YEAR_INSIDE = re.compile(r"(?<!\d)(?:1[89]|20)\d\d(?!\d)")


def key(name: object) -> str:
    """A name as it is compared: without case, spaces or underscores."""
    return re.sub(r"[\s_]+", "", str(name)).casefold()


def date_heading(name: object) -> str | None:
    """What a heading announces: "year", "quarter", "month", "week", "day", "date" or no date."""
    word = key(name)
    return next((part for part, words in _HEADINGS.items() if re.fullmatch(words, word)), None)


def parse_date(cell: str) -> Stamp | None:
    """The date in `cell`, or None. Of plain numbers, only a year is one."""
    if match := _ISO.fullmatch(cell):
        return Stamp("D", int(match[1]), int(match[2]), int(match[3]))
    text = _plain(cell)
    if time := _TIME.search(text):
        text = text[: time.start()]
    if not _ALLOWED.fullmatch(text) or re.fullmatch(r"-.*|\d+ +\d+|\d+ *,[-\d,. ]+", text):
        return None
    shape, numbers = _shape(text)
    if re.fullmatch(r"\d\d?/\d\d", text):  # 01/49
        shape = "nY"
    stamp = _stamp(shape, numbers)
    if stamp is None:
        return None
    if stamp.unit == "W" and "-W" not in cell:  # ISO writes 1949-W05, and Stata 1949w5
        return stamp._replace(doubt="stata" if "w" in cell else "week")
    return _at_time(stamp, time) if time else stamp


def _at_time(stamp: Stamp, time: re.Match[str]) -> Stamp:
    hour, minute, second, half_of_day, offset_hours, offset_minutes = time.groups()
    hours = int(hour) % 12 + 12 * (half_of_day == "pm") if half_of_day else int(hour)
    seconds = 3600 * hours + 60 * int(minute) + float(second or 0)
    offset = 0
    if offset_hours:
        sign = -1 if offset_hours.startswith("-") else 1
        offset = 3600 * int(offset_hours) + sign * 60 * int(offset_minutes or 0)
    return stamp._replace(seconds=seconds, offset=offset)


def part_of_year(cell: str) -> str | None:
    """A month, quarter or half-year written without its year, as M1 to M13, Q1 to Q4, H1 or H2."""
    text = _plain(cell)
    shape, numbers = _shape(text) if _ALLOWED.fullmatch(f"{text} ") else ("", [])
    letter = {"M": "M", "mn": "M", "qn": "Q", "nq": "Q", "R": "Q", "Rq": "Q", "hn": "H"}.get(shape)
    return f"{letter}{numbers[0]}" if letter else None


def may_run_backwards(labels: pd.Index) -> bool:
    """Whether labels that were not read as dates look like dates that are not oldest first."""
    named = bool(date_heading(labels.name))
    if labels.dtype.kind in "iufm":  # the row numbers of a sorted frame may well fall
        return (named or labels.dtype.kind == "m") and _falls(labels.to_numpy().astype(float))
    texts = [str(label) for label in labels[:: max(len(labels) // 5000, 1)]]
    years = [int(found[0]) for text in texts if (found := _YEAR_INSIDE.search(text))]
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


def _plain(cell: str) -> str:
    text = FOOTNOTE.sub("", cell[:80]).lower()
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def _shape(text: str) -> tuple[str, list[int]]:
    """One letter a word (Y year, n number, M month's name, R roman numeral), and their values."""
    shape = ""
    numbers = []
    for word in islice(re.findall(r"\d+|[a-z]+", text), 8):
        if word.isdigit():
            long_number = "Y" if 1000 <= int(word) < 2300 else "?"
            shape += "n" if len(word) <= 2 else long_number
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
            return Stamp("M", year, 6 * half - 5, doubt="half")
        case "Ywn", [year, week] if 1 <= week <= 53:
            return Stamp("W", year, week)
        case (
            ("Ynn" | "YMn" | "Ymnn", [year, month, day])
            | ("nMY" | "nMn", [day, month, year])
            | ("MnY" | "Mnn", [month, day, year])
        ):
            return Stamp("D", year, month, day)
        case "YnnYnn", [*_, year, month, day]:  # as pandas writes a week
            return Stamp("D", year, month, day, doubt="span")
        case "nnY" | "nnn", [day, month, year]:
            return Stamp("D", year, month, day, doubt="order")
    return None
