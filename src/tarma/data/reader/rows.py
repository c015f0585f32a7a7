"""Which rows of a table are observations, among totals, notes and other frequencies."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from datetime import date, datetime

import pandas as pd

from tarma.data.calendars import ROW, as_periods, frequency
from tarma.data.notation.dates import Dates, Stamp, date_heading, may_run_backwards, parse_date
from tarma.data.notation.numbers import is_missing, is_number
from tarma.data.notation.numeric_dates import days_since
from tarma.data.notation.timeline import build_index
from tarma.data.reader.delimited import is_counter
from tarma.data.reader.table import Table, column_kind
from tarma.errors import InputError

_TOTAL = re.compile(
    r"\b((sub)?total[ei]?|sum|summe|somma|mean|average|avg|media|moyenne|annual|annu[ao]|year|anno"
    r"|min|max|median|count|std|gesamt)\b",
    re.IGNORECASE,
)
_FINENESS = {"Y": 0, "Q": 1, "M": 2, "W": 2, "D": 2}


def dated_rows(
    table: Table, value: int, dates: Dates, form: str | None, notes: list[str]
) -> tuple[Table, pd.Index]:
    """The rows at the finest frequency that has values, and their index."""
    parsed = {
        cell: _formatted(cell, form) if form else parse_date(cell) for cell in set(dates.cells)
    }
    stamps = {row: stamp for row, cell in enumerate(dates.cells) if (stamp := parsed[cell])}
    cells = table.columns[value]
    left_out = _totals(table, value, dates, dated=stamps)
    units = Counter(stamp.unit for row, stamp in stamps.items() if is_number(cells[row]))
    if not units:
        raise InputError(f"No row has both a date and a number in column {table.names[value]!r}.")
    # A row or two with a finer date, such as the day of a release, do not make a series.
    enough = min(3, max(units.values()))
    finest = max(_FINENESS[unit] for unit, count in units.items() if count >= enough)
    left_out += [row for row, stamp in stamps.items() if _FINENESS[stamp.unit] > finest]
    rows = [row for row, stamp in stamps.items() if _FINENESS[stamp.unit] == finest]
    notes += dates.notes

    def place(at: int) -> str:
        return f"{table.place(rows[at])} ({dates.cells[rows[at]]!r})"

    index = as_periods(build_index([stamps[row] for row in rows], place, notes))
    if getattr(index, "tz", None):
        index = index.tz_localize(None)
        notes.append("Times are given in UTC, so daily seasons do not follow the local clock.")
    coarser = {"Y": "annual", "Q": "quarterly"}
    if unused := [name for u, name in coarser.items() if u in units and _FINENESS[u] < finest]:
        notes.append(f"The {frequency(index)} rows are used, not the {' and '.join(unused)} ones.")
    notes += _left_out(table, left_out)
    return table.take(rows), index


def _totals(table: Table, value: int, dates: Dates, dated: Collection[int]) -> list[int]:
    """The rows with a number and no date. Each must be a total, or a note below the table."""
    cells = table.columns[value]
    last = max(dated, default=len(cells))
    totals = []
    for row, label in enumerate(dates.cells):
        if row in dated:
            continue
        if not is_number(cells[row]):
            if row < last and date_heading(label):
                _refuse_new_header(table, value, row)
            continue
        is_a_note_below = row > last and not re.search(r"\d", label)
        if not (is_a_note_below or _TOTAL.search(label)):
            problem = f"The value at {table.place(row)} has no date"
            if label:
                problem = f"{label[:60]!r} at {table.place(row)} is not a date"
            raise InputError(
                f"{problem}. Correct it, give the dates' form with --date-format, or pass "
                "--date-column none."
            )
        totals.append(row)
    return totals


def undated_rows(table: Table, value: int, asked: bool, notes: list[str]) -> tuple[Table, pd.Index]:
    """The rows down to the last value, without totals and repeated headers, numbered from 1.

    `asked` says that the user chose to ignore any dates.
    """
    cells = table.columns[value]
    others = [column for j, column in enumerate(table.columns) if j != value]
    counters = [column for column in others if is_counter(column)]
    left_out = [
        row
        for row, cell in enumerate(cells)
        if is_number(cell) and any(not is_number(column[row]) for column in counters)
    ]
    for column in others:
        totals = [row for row, cell in enumerate(column) if _TOTAL.search(cell)]
        if len(totals) < len(column) / 3:  # else such a word is an ordinary label
            left_out += totals
    skipped = {*left_out, *(row for row, cell in enumerate(cells) if cell == table.names[value])}
    rows = [row for row in range(len(cells)) if row not in skipped]
    while rows and _is_note([column[rows[-1]] for column in table.columns], value):
        rows.pop()
    notes += _left_out(table, left_out)
    if counters and rows:
        numbers = pd.to_numeric(pd.Series([counters[0][row] for row in rows]), errors="coerce")
        if (numbers.diff().dropna() != 1).any():
            notes.append("The rows are taken in order, though their numbers do not rise by one.")
    elif not others and rows and table.numbers[rows[-1]] - table.numbers[0] >= len(rows):
        notes.append("Empty rows between values are skipped. Write NA where a value is missing.")
    if not others and cells[0] == "0" and not table.headings[0]:
        notes.append("The first line, 0, is read as a value. If it is a heading, pass --start 2.")
    table = table.take(rows)
    if not asked:
        notes += _unread_dates(table, value)
    return table, pd.RangeIndex(1, len(rows) + 1, name=ROW)


def _unread_dates(table: Table, value: int) -> list[str]:
    """A note on a column that seems to hold dates in an unknown form; a stop if they run back."""
    notes = []
    for j, (name, cells) in enumerate(zip(table.names, table.columns, strict=True)):
        if j == value or not any(cells):
            continue
        problem = f"Entries such as {cells[0][:60]!r} in column {name!r} are not read as dates"
        if may_run_backwards(pd.Index(cells, name=name)):
            raise InputError(
                f"{problem}, and they may not run oldest first. Give their form with "
                "--date-format, or sort the rows oldest first and pass --date-column none."
            )
        dated = date_heading(name) or (len(set(cells)) > 2 and column_kind(cells) == "text")
        if dated and not is_counter(cells):
            notes.append(
                f"{problem}: the rows are taken in order. To date them, pass --date-format."
            )
    return notes[:1]


def _is_note(row: list[str], value: int) -> bool:
    """Whether a row at the foot of the table is prose, rather than a missing or mistyped value."""
    cell = row[value]
    if is_missing(cell):
        return not cell and not any(map(is_number, row))
    return not is_number(cell) and not re.fullmatch(r"[-+<>~]?(\d\S*( \S{1,3})?|inf)", cell, re.I)


def _formatted(cell: str, form: str) -> Stamp | None:
    try:
        if form.startswith("days since "):
            return days_since(cell, date.fromisoformat(form.split()[-1]))
        moment = datetime.strptime(cell, form)
    except (ValueError, re.error):
        return None
    seconds = 3600 * moment.hour + 60 * moment.minute + moment.second
    year = moment.year % 100 if "%y" in form else moment.year
    return Stamp("D", year, moment.month, moment.day, seconds)


def _refuse_new_header(table: Table, value: int, row: int) -> None:
    heading = table.columns[value][row]
    if heading and table.headings[value] and heading not in table.headings[value]:
        raise InputError(
            f"Another table, with the heading {heading!r}, begins at {table.place(row)}. "
            "Keep one table in a file or sheet."
        )


def _left_out(table: Table, rows: Sequence[int]) -> list[str]:
    numbers = sorted({table.numbers[row] for row in rows})
    if not numbers:
        return []
    more = f" and {len(numbers) - 1} more" if len(numbers) > 1 else ""
    return [f"Left out as totals or notes: {table.unit} {numbers[0]}{more}."]
