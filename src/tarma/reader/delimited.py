"""Splitting text into cells, with the separator that makes the most sense of it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

from tarma.errors import InputError
from tarma.reader.dates import numeric_dates, parse_date
from tarma.reader.numbers import is_number

T = TypeVar("T")

_NONE = "\0"  # the separator of a file with one column
_SEPARATORS = ("\t", ";", "|", ",", " ")


@dataclass(frozen=True)
class Grid:
    """The non-empty rows of a file, and where each stands: `unit` is "line", "row" or "column"."""

    rows: list[list[str]]
    numbers: list[int]
    unit: str
    separator: str | None = None
    notes: tuple[str, ...] = ()


def spread(items: Sequence[T], count: int = 200) -> list[T]:
    """About `count` of `items`, from all over, and in runs so that no cycle is stepped over."""
    if len(items) <= count:
        return list(items)
    starts = range(0, len(items), len(items) * 20 // count)
    return [item for start in starts for item in items[start : start + 20]]


def split_text(text: str) -> Grid:
    """The cells of a delimited text."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    lines = [line for line in text.split("\n") if line.strip()]
    declared = re.match(r'"?sep=(.)"?\n', text)
    separator, notes = (declared[1], ()) if declared else _separator(lines)
    rows = dict(_rows(text, separator))
    if separator == " ":
        rows |= _spaced_headings(text, rows)
    if separator == _NONE and all(line.startswith('"') and line.endswith('"') for line in lines):
        inner = [row[0] for row in rows.values()]  # whole lines in quotes, as Excel may save them
        if inner and not any(map(is_number, inner)) and _separator(inner)[0] != _NONE:
            return split_text("\n".join(inner))
    return Grid(list(rows.values()), list(rows), "line", separator, notes)


def is_counter(cells: Sequence[str]) -> bool:
    """Whether the whole numbers among `cells` mostly rise, or mostly fall, by one."""
    numbers = [int(cell) for cell in cells if re.fullmatch(r"-?\d{1,9}", cell)]
    steps = [after - before for before, after in pairwise(numbers)]
    return max(steps.count(1), steps.count(-1)) >= max(0.8 * (len(cells) - 1), 2)


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            cells = [_unwrapped(cell.strip()) for cell in row]
            if reader.line_num > line + 1 and _swallows_data(cells, separator):
                raise csv.Error
            if row == [""]:
                # This is how a missing value of a one-column file differs from an empty line.
                cells = ["NA" if '"' in text.split("\n", line)[line - 1] else ""]
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"A quotation mark at line {line} is not closed, or the line is too long. Correct it."
        ) from error


def _spaced_headings(text: str, rows: dict[int, list[str]]) -> dict[int, list[str]]:
    """Headings of several words, where wider gaps set as many apart as there are columns."""
    usual = Counter(map(len, rows.values())).most_common(1)[0][0] if rows else 0
    lines = enumerate(text.split("\n", 60)[:60], 1)
    return {
        number: cells
        for number, line in lines
        if len(cells := re.split(r"\s{2,}|\t", line.strip())) == usual < len(rows.get(number, ()))
        and not any(map(is_number, cells))
    }


def _unwrapped(cell: str) -> str:
    """`cell` without what keeps it as text in a spreadsheet: ="1949-01", '1949-01 or quotes."""
    if cell[:1] not in ("=", "'"):
        return cell
    match = re.fullmatch(r"""="(.*)"|'(.*?)'?""", cell)
    return (match[1] or match[2] or "") if match else cell


def _swallows_data(cells: list[str], separator: str) -> bool:
    inside = [line for cell in cells for line in cell.split("\n")[1:50]]
    return sum(_sense(line, separator) > 1 for line in inside) >= 2


def _split(line: str, separator: str) -> list[str]:
    line = line[:20_000].strip().replace("\t", " ") if separator == " " else line[:20_000]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [_unwrapped(cell.strip()) for cell in cells]


def _sense(line: str, separator: str) -> float:
    """1 if `separator` sets a number or date apart; 1.5 if it leaves no other cell with digits."""
    if separator != _NONE and separator not in line:
        return 0
    cells = _split(line, separator)
    if separator != _NONE and len(cells) < 2:
        return 0
    known = [is_number(c) or bool(parse_date(c)) for c in cells[:40] if re.search(r"\d", c)]
    return any(known) * (1.5 if all(known) else 1)


def _separator(lines: list[str]) -> tuple[str, tuple[str, ...]]:
    sample = spread([line for line in lines if not line.startswith("#")], 100)
    scores = {mark: sum(_sense(line, mark) for line in sample) for mark in _SEPARATORS}
    scores[" "] *= 0.9  # spaces also stand inside labels
    best = max(scores, key=scores.__getitem__)
    commas = {line.count(",") for line in sample}
    if best == " " and len(commas) == 1 and re.fullmatch(r"\D*\S,\S\D*", "".join(sample[:1])):
        # Under the header week,hours, the line Week 1,234.5 does not hold 1234.5.
        label = sample[-1].split()[0]
        best = best if is_number(label) or parse_date(label) else ","
    whole = [line for line in sample if is_number(_split(line, _NONE)[0])]
    if 1.5 * len(whole) < 0.8 * scores[best]:
        return best, ()
    # Lines such as 12,5 or 1 234 are one number each, or two.
    rows = [_split(line, best) for line in whole]
    if best not in ", " or len(widths := {len(row) for row in rows}) != 1 or widths == {1}:
        return _NONE, ()
    firsts = [row[0] for row in rows]
    above = lines[: lines.index(whole[0])]
    headed = best == "," and above and len(_split(above[-1], best)) in widths
    if headed or is_counter(firsts) or numeric_dates(firsts, named=False):
        return best, ()
    note = f"A line such as {whole[0].strip()} is read as one number. If it is two, add a header."
    return _NONE, () if above else (note,)
