"""Splitting text into cells, with the separator that makes the most sense of it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from typing import TypeVar

from tarma.data.notation.dates import parse_date
from tarma.data.notation.numbers import is_number
from tarma.data.notation.numeric_dates import numeric_dates
from tarma.errors import InputError

T = TypeVar("T")

MAX_ROWS, MAX_CELLS = 2_100_000, 50_000_000
_NONE = "\0"  # the separator of a file with one column
_SEPARATORS = ("\t", ";", "|", ",", " ")


@dataclass(frozen=True)
class Grid:
    """The non-empty rows of a file, and where each stands: `unit` is "line", "row" or "column".

    `origin` is day 0 of a Stata file or a 1904 workbook. Where dates ran across the page,
    `labels` holds each former column of labels, with its entry for each series.
    """

    rows: list[list[str]]
    numbers: list[int]
    unit: str
    separator: str | None = None
    notes: tuple[str, ...] = ()
    origin: date | None = None
    labels: Mapping[str, list[str]] = field(default_factory=dict)


def check_size(rows: int, cells: int) -> None:
    """Refuse a table before it is held as text cells, which take far more memory than the file."""
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(
            f"The table is larger than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. Save "
            "the dates and the one column that you need in a file of their own."
        )


def some_of(items: Sequence[T], count: int = 200) -> list[T]:
    """About `count` of `items`, from all over, and in runs so that no cycle is stepped over."""
    if len(items) <= count:
        return list(items)
    starts = range(0, len(items), len(items) * 20 // count)
    return [item for start in starts for item in items[start : start + 20]]


def split_text(text: str) -> Grid:
    """The cells of a delimited text."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    check_size(text.count("\n") - text.count("\n\n"), 0)
    lines = [line for line in text.split("\n") if line.strip()]
    longest = max(lines, key=len, default="")
    check_size(max(map(longest.count, "\t;|,")), 0)  # its columns may be turned into rows
    declared = re.match(r'"?sep=(.)"?\n', text)
    notes: tuple[str, ...] = ()
    if declared:
        separator = declared[1]
    else:
        separator, notes = _separator(lines)
    rows = dict(_rows(text, separator))
    if separator == " ":
        rows |= _spaced_headings(text, rows)
    if separator == _NONE and all(line.startswith('"') and line.endswith('"') for line in lines):
        inner = [row[0] for row in rows.values()]  # whole lines in quotes, as Excel may save them
        if inner and not any(map(is_number, inner)) and _separator(inner)[0] != _NONE:
            return split_text("\n".join(inner))
    return Grid(list(rows.values()), list(rows), "line", separator, notes)


def is_counter(cells: Sequence[str], share: float = 0.8) -> bool:
    """Whether this `share` of `cells` are whole numbers that rise, or that fall, by one."""
    numbers = [int(cell) for cell in cells if re.fullmatch(r"-?\d{1,9}", cell)]
    steps = [after - before for before, after in pairwise(numbers)]
    return max(steps.count(1), steps.count(-1)) >= max(share * (len(cells) - 1), 2)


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
    """Headings that wide gaps set apart: one for each column, or each above a column of its own."""
    usual = Counter(map(len, rows.values())).most_common(1)[0][0] if rows else 0
    lines = dict(enumerate(text.split("\n", 200)[:200], 1))
    body = [
        [word.span() for word in re.finditer(r"\S+", line)]
        for number, line in lines.items()
        if len(cells := rows.get(number, [])) == usual > 0 and is_number(cells[-1])
    ]
    columns = [(min(spans)[0], max(end for _, end in spans)) for spans in zip(*body, strict=False)]
    found = {}
    for number, line in lines.items():
        line = re.sub(r"^\s*#+(?=\s)", lambda mark: " " * len(mark[0]), line)
        phrases = list(re.finditer(r"\S+( \S+)*", line))
        if number not in rows or any(is_number(phrase[0]) for phrase in phrases):
            continue
        if len(phrases) == usual < len(rows[number]):
            found[number] = [phrase[0] for phrase in phrases]
        elif 1 < len(phrases) < usual and not any(map(is_number, line.split())):
            cells = _by_position(phrases, columns)
            if cells and not parse_date(phrases[0][0]):
                found[number] = cells
    return found


def _by_position(phrases: list[re.Match[str]], columns: list[tuple[int, int]]) -> list[str]:
    """A heading for each column, if each phrase stands above one, or each of its words does."""
    cells = [""] * len(columns)
    for phrase in phrases:
        under = [j for j, (a, b) in enumerate(columns) if a < phrase.end() and phrase.start() < b]
        parts = [phrase[0]] if len(under) == 1 else phrase[0].split()
        if len(parts) != len(under) or any(cells[j] for j in under):
            return []
        for j, part in zip(under, parts, strict=True):
            cells[j] = part
    return cells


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
    if not any(known):
        return 0
    return 1.5 if all(known) else 1


def _separator(lines: list[str]) -> tuple[str, tuple[str, ...]]:
    """The separator under which most lines make sense, and a note if it stays in doubt."""
    sample = some_of([line for line in lines if not line.startswith("#")], 100)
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
    return _one_number_or_two(lines, whole, best)


def _one_number_or_two(
    lines: list[str], whole: list[str], best: str
) -> tuple[str, tuple[str, ...]]:
    """The separator, where the lines `whole` are one number each or two, as 12,5 or 1 234 are."""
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
