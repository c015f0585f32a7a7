"""The one reader of users' series.

A file becomes a grid of cells (`sources`, `delimited`), the grid a table (`layout`), and two of
its columns (`columns`) an index (`dates`, `timeline`) and values (`numbers`). Whatever is left out
or assumed on the way is reported in a note; whatever stays in doubt stops the reading.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from tarma import calendars
from tarma.arguments import choice
from tarma.arrays import Flags
from tarma.calendars import (
    JOINED,
    Dated,
    as_periods,
    calendar,
    check_dates,
    frequency,
    place,
    within,
)
from tarma.errors import InputError
from tarma.io.notation.dates import key
from tarma.io.notation.numbers import evident_mark, is_number, missing_code, parse_numbers
from tarma.io.notation.timeline import Place
from tarma.reader.columns import (
    Dates,
    column_named,
    date_candidates,
    dates_for,
    label_columns,
    listing,
    require_column,
    select_rows,
    value_columns,
)
from tarma.reader.delimited import spread
from tarma.reader.layout import Table, column_kind, find_table, stack_months
from tarma.reader.rows import dated_rows, undated_rows
from tarma.reader.sources import Source, load, source_name


def read_series(
    path: Source,
    column: str | int | None = None,
    *,
    sheet: str | int | None = None,
    where: Mapping[str, object] | None = None,
    start: object = None,
    end: object = None,
    log10: bool = False,
    decimal: str | None = None,
    missing: str | float | Iterable[str | float] = (),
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
        observations come before the first one returned).
    """
    if decimal is not None:
        choice("decimal", decimal, (".", ","))
    if not isinstance(where, Mapping | None):
        raise InputError(
            f"where must map columns to entries, as {{'country': 'IT'}}; got {where!r}."
        )
    codes = [missing] if isinstance(missing, str | int | float) else list(missing)
    with _about(path):
        table = select_rows(_table(path, sheet, column), where or {})
        candidates = date_candidates(table)
        chosen, value, name = _choose(table, candidates, column)
        if chosen is not table:
            table, candidates = chosen, date_candidates(chosen)
        dates = _dates(table, candidates, value, date_column, date_format)
        implied = partial(_implied_mark, table, value, candidates)
        table, index, notes = (
            dated_rows(table, value, dates, date_format)
            if dates
            else undated_rows(table, value, date_column is not None)
        )
        inside = np.flatnonzero(window(index, start, end))
        order = inside[index[inside].argsort(kind="stable")]
        notes += _sorting(table, order)
        table, index = table.take(order.tolist()), index[order]
        labels = label_columns(table, (value, *(dates.columns if dates else ())))
        _refuse_repeats(table, index, labels)
        values = _values(table, value, index, decimal, implied, codes, notes)
        series = pd.Series(values, index, name=name)
        series = _unbroken(series, table.place, allow_gaps, join_gaps, notes)
        notes += _changes(table, index, labels)
        series = _described(series, source_name(path), [*table.notes, *notes])
        return take_log10(series) if log10 else series


def tidy_series(
    x: pd.Series, start: object, end: object, allow_gaps: bool, join_gaps: bool
) -> pd.Series:
    """A series of floats in memory, dated and cut as a file's is. No value is second-guessed."""
    dates, notes = as_periods(x.index), []
    if not isinstance(dates, Dated):
        check_dates(dates)
        dates = pd.RangeIndex(len(x))
    x = x.set_axis(dates)
    if not dates.is_monotonic_increasing:
        x, notes = x.sort_index(), ["The rows are sorted by date, oldest first."]
    x = x[window(x.index, start, end)]
    if not x.index.is_unique or x.index.hasnans:
        check_dates(x.index)
    join_gaps |= str(dates.name).endswith(JOINED)
    rows = dates.get_indexer_for(x.index)
    x = _unbroken(x, lambda row: f"row {rows[row] + 1}", allow_gaps, join_gaps, notes)
    return _described(x, "memory", notes)


def _described(series: pd.Series, source: str, notes: list[str]) -> pd.Series:
    dated = isinstance(series.index, Dated)
    offset = 0 if dated else int(series.index[0])
    series = series if dated else series.reset_index(drop=True)
    series.attrs = {
        "offset": offset,
        "source": source,
        "column": series.name,
        "frequency": frequency(series.index),
        "summary": describe(series),
        "notes": tuple(notes),
    }
    return series


def window(index: pd.Index, start: object, end: object) -> Flags:
    """Which dates lie from `start` to `end`, both included. Undated values count from 1."""
    if isinstance(index, Dated):
        keep = within(index, start, end, ("--start", "--end"))
    else:
        for flag, bound in (("--start", start), ("--end", end)):
            if bound is not None and not str(bound).isdecimal():
                raise InputError(
                    f"The series has no dates, so {flag} must be the number of an observation; "
                    f"got {bound!r}."
                )
        numbers = np.arange(1, len(index) + 1)
        last = len(index) if end is None else int(str(end))
        keep = (numbers >= int(str(start or 0))) & (numbers <= last)
    if not keep.any():
        ends = index.sort_values()
        raise InputError(
            f"No value lies between --start and --end: the series runs from "
            f"{place(ends, 0)} to {place(ends, -1)}."
        )
    return keep


def describe(series: pd.Series) -> str:
    """The series' name, count, frequency and span, in a line."""
    index, kind = series.index, frequency(series.index)
    span = "" if kind == "undated" else f", {place(index, 0)} to {place(index, -1)}"
    return f"{series.name}: {series.count():,} {kind} values{span}"


def take_log10(series: pd.Series) -> pd.Series:
    """Logarithms to base 10 of a series that must be positive."""
    bad = np.flatnonzero(series.to_numpy() <= 0)
    if len(bad):
        raise InputError(
            f"The value at {place(series.index, bad[0])} is {series.iloc[bad[0]]:g}, which has no "
            f"logarithm (values of zero or less: {len(bad):,}). Leave out --log10, or keep a "
            "positive stretch with --start and --end."
        )
    logarithms = pd.Series(np.log10(series.to_numpy()), series.index, name=series.name)
    logarithms.attrs = series.attrs | {"summary": f"log10 of {describe(series)}"}
    return logarithms


@contextmanager
def _about(path: Source) -> Iterator[None]:
    """Put the file's name before each message."""
    if not (isinstance(path, str | os.PathLike) or hasattr(path, "read")):
        raise InputError(f"path must be a file's name or an open file; got {type(path).__name__}.")
    try:
        yield
    except InputError as error:
        named = InputError(f"{source_name(path)}: {error}")
        if " --" in str(error):
            named.add_note("In Python a flag is the argument of that name: --end X is end='X'.")
        raise named from None


def _table(path: Source, sheet: str | int | None, column: object) -> Table:
    grids, tables = load(path, sheet), {}
    for name, grid in grids.items():
        try:
            tables[name] = find_table(grid)
        except InputError:
            if len(grids) == 1:
                raise
    if len(tables) > 1:  # a sheet of notes may hold a few numbers too
        tables = {name: t for name, t in tables.items() if len(t.numbers) >= 10} or tables
    if len(tables) > 1 and column is not None:
        tables = {n: t for n, t in tables.items() if key(column) in map(key, t.names)} or tables
    if len(tables) != 1:
        raise InputError(
            f"Several sheets hold numbers. Pass --sheet with one of: {listing(tables)}."
            if tables
            else "No sheet holds a column of numbers. Check that this is the right workbook."
        )
    [(name, table)] = tables.items()
    if len(grids) > 1:
        table = replace(table, notes=(f"Read from sheet {name!r}.", *table.notes))
    named = column is not None and key(column) in map(key, table.names)
    return table if named else stack_months(table, unnamed=column is None)


def _choose(table: Table, dates: list[Dates], column: object) -> tuple[Table, int, str]:
    """The rows, column and name of the series that `column` asks for."""
    offered = value_columns(table, dates)
    names = listing([table.names[j] for j in offered])
    if not offered:
        raise InputError("The file has dates but no column of numbers beside them. Add the values.")
    if column is None:
        if len(offered) > 1:
            raise InputError(f"Several columns hold numbers. Pass --column with one of: {names}.")
        return table, offered[0], table.names[offered[0]]
    value = column_named(table, column)
    if value is not None and any(map(is_number, table.columns[value])):
        return table, value, table.names[value]
    if value is None and len(offered) == 1:  # the name of one of several stacked series
        for name, cells in zip(table.names, table.columns, strict=True):
            if column_kind(cells) == "text" and key(column) in map(key, set(cells)):
                return select_rows(table, {name: column}), offered[0], str(column)
    problem = "There is no column" if value is None else "There are no numbers in column"
    raise InputError(f"{problem} {column!r}. Pass --column with one of: {names}.")


def _dates(
    table: Table, candidates: list[Dates], value: int, wanted: object, form: str | None
) -> Dates | None:
    if key(wanted) == "none" and wanted is not None:
        return None
    if wanted is None:
        found = dates_for(table, candidates, value)
        if form is None:
            return found
        if found is None and value == 0:
            raise InputError("No column of dates was found for --date-format. Pass --date-column.")
        column = found.columns[0] if found else 0
    else:
        column = require_column(table, wanted, "--date-column")
    known = [dates for dates in candidates if column in dates.columns and form is None]
    return known[0] if known else Dates(table.columns[column], (column,))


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


def _sorting(table: Table, order: np.ndarray) -> list[str]:
    backwards = np.flatnonzero(np.diff(order) < 0)
    if len(backwards) in (0, len(order) - 1):
        return ["The rows are sorted by date, oldest first."] * bool(len(backwards))
    first, second = (table.place(order[backwards[0] + step]) for step in (0, 1))
    return [
        f"The rows are out of order, and are sorted by date: {second} comes after {first}. If the "
        "years are fiscal, or the order was right, pass --date-column none."
    ]


def _implied_mark(table: Table, value: int, dates: list[Dates]) -> str | None:
    """The decimal mark by the whole column, else by the other columns, else by the separator."""
    others = (cell for j in value_columns(table, dates) for cell in spread(table.columns[j]))
    by_separator = {",": ".", ";": ","}.get(table.separator or "")
    return evident_mark(table.columns[value]) or evident_mark(others) or by_separator


def _values(
    table: Table,
    value: int,
    index: pd.Index,
    decimal: str | None,
    implied: Callable[[], str | None],
    codes: list,
    notes: list[str],
) -> np.ndarray:
    def at(row: int) -> str:
        date = f" ({place(index, row)})" if isinstance(index, Dated) else ""
        return table.place(row) + date

    written = {str(code).strip() for code in codes}
    cells = ["" if cell in written else cell for cell in table.columns[value]]
    values, found = parse_numbers(cells, decimal, implied, at)
    notes += found
    numeric = [float(code) for code in written if code.lstrip("-").replace(".", "", 1).isdecimal()]
    if not codes and (code := missing_code(values)) is not None:
        numeric = [code]
        notes.append(f"{code:g} is taken to mean no value; if it is one, pass --missing NA.")
    return np.where(np.isin(values, numeric), np.nan, values)


def _unbroken(
    series: pd.Series, line: Place, allow: bool, join: bool, notes: list[str]
) -> pd.Series:
    """The series without its empty ends and its holidays; a message if it has a gap."""
    present = np.flatnonzero(series.notna())
    if not len(present):
        raise InputError(f"Column {series.name!r} has no value in the rows asked for. Check them.")
    ends = present[0], len(series) - 1 - present[-1]
    if any(ends):
        notes.append(f"Missing values trimmed: {ends[0]} at the start, {ends[1]} at the end.")
    whole, kept = series.iloc[present[0] : present[-1] + 1], series.iloc[present]
    index, blanks = kept.index, np.diff(present) > 1
    dated = isinstance(index, Dated)
    found = calendar(whole.index if dated else pd.RangeIndex(len(whole)))
    kind = found.name
    # Markets close; a series that is observed at all times has no holidays to excuse a blank.
    holes = blanks & (not found.closes or kind == "intraday")
    breaks = np.flatnonzero(holes | (dated and calendar(index).holes))
    if not len(breaks):
        if len(kept) < len(whole):
            notes.append(f"Days without a value are skipped as holidays: {len(whole) - len(kept)}.")
        elif kind == "daily" and (skipped := np.ptp(index.asi8) + 1 - len(index)):
            notes.append(f"Days without a row are skipped as weekends or holidays: {skipped:,}.")
        elif kind == "unevenly spaced" or (kind == "intraday" and found.moments is None):
            notes.append("The dates are not evenly spaced; each row counts as one step.")
        return kept
    if join:
        notes.append(f"Gaps joined, as asked: {len(breaks):,}.")
        return calendars.join_gaps(kept)
    if allow:
        regular = isinstance(index, pd.PeriodIndex) and not found.closes
        return whole.reindex(pd.period_range(index[0], index[-1])) if regular else whole
    at, last = breaks[0], breaks[-1] + 1
    row = present[at] + 1
    if kind == "undated":
        span, before, after = f"at {line(row)}", index[at] + 1, index[last] + 1
    else:
        before, after = _bound(index, at), _bound(index, last)
        span = f"between {place(index, at)} and {place(index, at + 1)}"
        if isinstance(index, pd.PeriodIndex):
            span = "for " + " to ".join(dict.fromkeys(map(str, (index[at] + 1, index[at + 1] - 1))))
        span += f" ({line(row)})"
    more = f", the first of {len(breaks):,} gaps" if len(breaks) > 1 else ""
    coded = "".join(f" {note}" for note in notes if "--missing" in note)
    raise InputError(
        f"{series.name} has a gap: no value {span}{more}. Fill it, or keep a stretch without one: "
        f"--end {before} or --start {after}. If it is meant, pass --join-gaps.{coded}"
    )


def _bound(index: pd.Index, position: int) -> str:
    """A date as --start or --end takes it."""
    weeks = isinstance(index, pd.PeriodIndex) and frequency(index) == "weekly"
    return place(index.asfreq("D", "end") if weeks else index, position).replace(" ", "T")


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
