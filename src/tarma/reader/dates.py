"""Dates as they are written in one cell.

General date parsers guess cell by cell, so that 01/02/1949 and 13/02/1949 may be read in
different orders. Here a cell keeps its doubts, and `timeline.py` settles them for the column.
"""

import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from itertools import islice, pairwise
from typing import NamedTuple

from tarma.reader.numbers import FOOTNOTE, is_number


class Stamp(NamedTuple):
    """A written date. `unit` is Y, Q, M or D; a quarter is held as its first month.

    `doubt` is "order" for 01/02/1949 (held as if the day came first), and "part" for 1949-2,
    which may be a month, a quarter or a fiscal year. A year below 100 lacks its century.
    """

    unit: str
    year: int
    month: int = 1
    day: int = 1
    seconds: float = 0
    offset: int = 0
    doubt: str = ""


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
_EXCEL_EPOCH = date(1899, 12, 30)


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
    return stamp._replace(seconds=seconds, offset=offset) if stamp else None


def part_of_year(cell: str) -> str | None:
    """A month, quarter or half-year written without its year, as M1 to M13, Q1 to Q4, H1 or H2."""
    text = _plain(cell)
    shape, numbers = _shape(text) if _ALLOWED.fullmatch(f"{text} ") else ("", [])
    letter = {"M": "M", "mn": "M", "qn": "Q", "nq": "Q", "R": "Q", "Rq": "Q", "hn": "H"}.get(shape)
    return f"{letter}{numbers[0]}" if letter else None


def numeric_dates(cells: Sequence[str], named: bool) -> list[str] | None:
    """A column of numbers such as 194901 or Excel's 17899, as dates; None if they are not dates.

    They must advance as a calendar does. `named` says that the heading calls them dates, which
    allows any order of rows, and day counts that could otherwise be row numbers.
    """
    numeric = (cell for cell in dict.fromkeys(cells) if is_number(cell))
    sample = list(islice(numeric, 2000 if named else 60))
    for form, steps in _numeric_forms(named):
        if not any(_converted(form, cell) for cell in sample[:5]):
            continue
        stamps = filter(None, (parse_date(_converted(form, cell) or "") for cell in sample))
        days = [day for stamp in stamps if (day := _day_number(stamp))]
        if len(days) < max(0.9 * len(sample), 2):
            continue
        moves = [after - before for before, after in pairwise(sorted(days) if named else days)]
        for sign in (1, -1):
            if any(
                sum(sign * move in step for move in moves) >= 0.8 * len(moves) for step in steps
            ):
                # A year among months written as 194901 is a row of annual figures.
                written = ((_converted(form, cell) or cell, cell) for cell in cells)
                return [
                    old if new.endswith(("M00", "Q0")) and len(old) == 4 else new
                    for new, old in written
                ]
    return None


def _numeric_forms(named: bool) -> list[tuple[Callable[[float], str | None], list[range]]]:
    day, month, quarter, year = range(8), range(28, 32), range(89, 93), range(365, 367)
    slow = [month, quarter, year]

    def digits(value: float, count: int, scale: int = 1) -> str | None:
        whole = round(value * scale)
        fits = abs(whole - value * scale) < 1e-6 and len(str(whole)) == count
        return str(whole) if fits else None

    def serial(value: float) -> str | None:
        moment = _EXCEL_EPOCH + timedelta(days=value // 1)
        on_edge = 1 in (moment.day, (moment + timedelta(days=1)).day)
        return str(moment) if value < 80_000 and (on_edge or named) else None

    def unix(value: float) -> str:
        return str(date(1970, 1, 1) + timedelta(seconds=value / (1000 if abs(value) > 1e10 else 1)))

    return [
        (lambda v: digits(v, 4) if v < 2200 else None, [range(365, 3700) if named else year]),
        (lambda v: (d := digits(v, 6) or digits(v, 6, 100)) and f"{d[:4]}M{d[4:]}", slow[:2]),
        (lambda v: (d := digits(v, 5) or digits(v, 5, 10)) and f"{d[:4]}Q{d[4:]}", [quarter]),
        (lambda v: (d := digits(v, 8)) and f"{d[:4]}-{d[4:6]}-{d[6:]}", [day, *slow]),
        (lambda v: f"{int(v)}M{int(v % 1 * 12 + 0.1) + 1}" if v < 2200 else None, slow[:2]),
        (lambda v: f"{round(v % 1 * 10_000)}M{int(v)}", slow[:2]),
        (serial, slow),
        (lambda v: serial(v) if named and v > 10_000 else None, [day]),
        (lambda v: unix(v) if named else None, [range(1, 8), *slow]),
    ]


def _converted(form: Callable[[float], str | None], cell: str) -> str | None:
    try:
        return form(float(FOOTNOTE.sub("", cell).replace(",", ".")))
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
            sunday = date.fromisocalendar(year, 1, 7) + timedelta(weeks=week - 1)
            return Stamp("D", sunday.year, sunday.month, sunday.day)
        case (
            ("Ynn" | "YMn" | "Ymnn", [year, month, day])
            | ("nMY" | "nMn", [day, month, year])
            | ("MnY" | "Mnn", [month, day, year])
        ):
            return Stamp("D", year, month, day)
        case "nnY" | "nnn", [day, month, year]:
            return Stamp("D", year, month, day, doubt="order")
    return None
