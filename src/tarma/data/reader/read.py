"""The one reader of users' series.

A file becomes a grid of cells (`sources`, `delimited`), the grid a `table`, and two of its columns
(`choice`, `columns`) an index (`rows`) and numbers without gaps (`values`). Whatever is left out or
assumed on the way is reported in a note; whatever stays in doubt stops the reading.
"""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from tarma.data import calendars
from tarma.data.calendars import JOINED, ROW, Dated, as_periods, check_dates, frequency, place
from tarma.data.reader.choice import choose_series, choose_table
from tarma.data.reader.columns import label_columns, listing
from tarma.data.reader.rows import dated_rows, undated_rows
from tarma.data.reader.sources import Source, source_name
from tarma.data.reader.table import Table, column_kind
from tarma.data.reader.values import Codes, Gaps, Notation
from tarma.data.steps import prepared
from tarma.errors import InputError
from tarma.support.arrays import Ints

_SORTED = "The rows are sorted by date, oldest first."


def read_series(
    path: Source,
    column: str | int | None = None,
    *,
    sheet: str | int | None = None,
    where: Mapping[str, object] | None = None,
    start: object = None,
    end: object = None,
    log10: bool = False,
    decimal: Literal[".", ","] | None = None,
    missing: Codes = (),
    zero: Codes = (),
    date_column: str | int | None = None,
    date_format: str | None = None,
    allow_gaps: bool = False,
    join_gaps: bool = False,
) -> pd.Series:
    """Read one series from a text file, an Excel workbook, or a Stata or Parquet file.

    Parameters
    ----------
    path
        The file, an open file, or "-" for standard input.
    column, sheet : str or int
        The column and the workbook's sheet: by name, whatever its case, or by number from 1.
    where : dict
        Which of several stacked series to keep, as {column: entry}.
    start, end
        The first and last dates to keep, such as "1949-01"; for undated data, numbers from 1.
    log10 : bool
        Return logarithms to base 10.
    decimal : {".", ","}
        The decimal mark, where the column leaves it open.
    missing
        Further entries that stand for no value.
    zero
        Entries that stand for zero, such as "-".
    date_column : str or int
        The column of dates, or "none" to take the rows in order, undated.
    date_format : str
        How the dates are written, such as "%d/%m/%Y" or "days since 1960-01-01".
    allow_gaps : bool
        Give NaN for a missing value inside the series, in place of a message.
    join_gaps : bool
        Take the values on either side of a hole in the dates as consecutive.

    Returns
    -------
    pandas.Series
        The values, oldest first, on a PeriodIndex if they are annual, quarterly, monthly, weekly
        or daily. `attrs` holds `source`, `column`, `frequency`, `summary` (what was read, in a
        line), `notes` (what was assumed or left out) and `offset` (for undated data, how many
        observations come before the first one returned). A model fitted to it remembers whether
        logarithms were taken.

    Examples
    --------
    >>> import io, tarma
    >>> file = io.StringIO("Monat;Streiks\\nFeb-2010;-\\nJan-2010;3,5\\nMar-2010;7")
    >>> x = tarma.read_series(file, zero="-")
    >>> x.attrs["summary"]
    'Streiks: 3 monthly values, 2010-01 to 2010-03'
    >>> x.tolist()
    [3.5, 0.0, 7.0]
    """
    if not isinstance(where, Mapping | None):
        raise InputError(
            f"where must map columns to entries, as {{'country': 'IT'}}; got {where!r}."
        )
    notation = Notation(decimal, missing, zero)
    with _about(path):
        table = choose_table(path, sheet, column)
        chosen = choose_series(table, column, where or {}, down=date_column is not None)
        dates = chosen.dates(date_column, date_format)
        notes = list(chosen.table.notes)
        if dates:
            table, index = dated_rows(chosen.table, chosen.column, dates, date_format, notes)
        else:
            table, index = undated_rows(chosen.table, chosen.column, date_column is not None, notes)

        order = _window(index, start, end)
        notes += _sorting(table, order)
        table = table.take(order.tolist())
        index = index[order]
        labels = label_columns(table, used=(chosen.column, *(dates.columns if dates else ())))
        _refuse_repeats(table, index, labels)

        cells = table.columns[chosen.column]
        numbers, dashes = notation.read(cells, chosen, partial(_place, table, index), notes)
        series = pd.Series(numbers, index, name=chosen.name)
        series = Gaps(allow_gaps, join_gaps).handled(series, table.place, notes, dashes)
        notes += _changes(table, index, labels)
        series = prepared(_described(series, source_name(path), notes), ["log10"] if log10 else [])
    if log10:
        series.attrs["summary"] = f"log10 of {describe(series)}"
    return series


def tidy_series(
    x: pd.Series, start: object, end: object, allow_gaps: bool, join_gaps: bool
) -> pd.Series:
    """A series of floats in memory, dated and cut as a file's is. No value is second-guessed."""
    notes = []
    dates = as_periods(x.index)
    if not isinstance(dates, Dated):
        check_dates(dates)
        dates = pd.RangeIndex(1, len(x) + 1, name=ROW)
    if not dates.is_monotonic_increasing:
        notes.append(_SORTED)
    rows = _window(dates, start, end)
    x = x.set_axis(dates).iloc[rows]
    if not x.index.is_unique or x.index.hasnans:
        check_dates(x.index)
    gaps = Gaps(allow_gaps, join_gaps or str(dates.name).endswith(JOINED))
    x = gaps.handled(x, lambda row: f"row {rows[row] + 1}", notes, dashes={})
    return _described(x, "memory", notes)


def _place(table: Table, index: pd.Index, row: int) -> str:
    """Where a row stands in the file, with its date."""
    date = f" ({place(index, row)})" if isinstance(index, Dated) else ""
    return table.place(row) + date


def _described(series: pd.Series, source: str, notes: list[str]) -> pd.Series:
    series.attrs = {
        "offset": 0 if isinstance(series.index, Dated) else int(series.index[0]) - 1,
        "source": source,
        "column": series.name,
        "frequency": frequency(series.index),
        "summary": describe(series),
        "notes": tuple(notes),
    }
    return series


def _window(index: pd.Index, start: object, end: object) -> Ints:
    """The positions of the dates or numbers from `start` to `end`, both included, oldest first."""
    if isinstance(index, Dated):
        keep = calendars.within(index, start, end, ("--start", "--end"))
    else:
        for flag, bound in (("--start", start), ("--end", end)):
            if bound is not None and not str(bound).isdecimal():
                raise InputError(
                    f"The series has no dates, so {flag} must be the number of an observation; "
                    f"got {bound!r}."
                )
        last = len(index) if end is None else int(str(end))
        keep = (index >= int(str(start or 0))) & (index <= last)
    if len(index) and not keep.any():
        ends = index.sort_values()
        raise InputError(
            f"No value lies between --start and --end: the series runs from "
            f"{place(ends, 0)} to {place(ends, -1)}."
        )
    inside = np.flatnonzero(keep)
    return inside[index[inside].argsort(kind="stable")]


def describe(series: pd.Series) -> str:
    """The series' name, count, frequency and span, in a line."""
    index = series.index
    kind = frequency(index)
    span = "" if kind == "undated" else f", {place(index, 0)} to {place(index, -1)}"
    return f"{series.name}: {series.count():,} {kind} values{span}"


@contextmanager
def _about(path: Source) -> Iterator[None]:
    """Put the file's name before each message."""
    if not (isinstance(path, str | os.PathLike) or hasattr(path, "read")):
        raise InputError(f"path must be a file's name or an open file; got {type(path).__name__}.")
    try:
        yield
    except InputError as error:
        named = InputError(f"{source_name(path)}: {error}", error.argument)
        if " --" in str(error):
            named.add_note("In Python a flag is the argument of that name: --end X is end='X'.")
        raise named from None


def _refuse_repeats(table: Table, index: pd.Index, labels: list[int]) -> None:
    if index.is_unique:
        return
    row = int(index.duplicated().argmax())
    telling = [j for j in labels if table.columns[j][row] != table.columns[j][row - 1]]
    if telling and index.duplicated().mean() > 0.05:
        column = min(telling, key=lambda j: column_kind(table.columns[j]) != "text")
        entries = list(dict.fromkeys(table.columns[column]))
        raise InputError(
            f"The date {place(index, row)} repeats because several series are stacked: column "
            f"{table.names[column]!r} holds {listing(entries)}. Pick one, as in "
            f"--where {f'{table.names[column]}={entries[0]}'!r}."
        )
    raise InputError(
        f"The date {place(index, row)} is repeated, at {table.place(row - 1)} and "
        f"{table.place(row)}. Keep one row for each date."
    )


def _sorting(table: Table, order: Ints) -> list[str]:
    backwards = np.flatnonzero(np.diff(order) < 0)
    if not len(backwards):
        return []
    if len(backwards) == len(order) - 1:
        return [_SORTED]
    first = table.place(order[backwards[0]])
    second = table.place(order[backwards[0] + 1])
    return [
        f"The rows are out of order, and are sorted by date: {second} comes after {first}. If the "
        "years are fiscal, or the order was right, pass --date-column none."
    ]


def _changes(table: Table, index: pd.Index, labels: list[int]) -> list[str]:
    """A note where a label changes for good, as an index's base year does in an export."""
    for j in labels:
        cells = table.columns[j]
        changes = [row for row in range(1, len(cells)) if cells[row] != cells[row - 1]]
        if len(changes) == len(set(cells)) - 1 <= 5 and column_kind(cells) == "text":
            row = changes[0]
            return [
                f"Column {table.names[j]!r} changes from {cells[row - 1]!r} to {cells[row]!r} at "
                f"{place(index, row)}. If that begins another series, pick one with --where."
            ]
    return []
