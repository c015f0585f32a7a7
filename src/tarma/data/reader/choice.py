"""Which sheet, rows and columns of a file hold the series that was asked for."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import reduce

from tarma.data.notation.dates import Dates, key
from tarma.data.notation.numbers import is_number, spelled_out
from tarma.data.reader.columns import (
    column_named,
    date_candidates,
    dates_for,
    listing,
    may_be_a_series,
    require_column,
    select_rows,
    value_columns,
)
from tarma.data.reader.sources import Source, load
from tarma.data.reader.table import (
    Table,
    column_kind,
    find_table,
    only_row,
    row_names,
    stack_months,
    steadier_across,
)
from tarma.errors import InputError


@dataclass(frozen=True)
class Choice:
    """The series' rows, its column among them, its name, and every way to date the rows."""

    table: Table
    column: int
    name: str
    candidates: list[Dates]

    def dates(self, wanted: object, form: str | None) -> Dates | None:
        """The dates in the column `wanted`, or else those found. `form` is their --date-format."""
        if wanted is not None and key(wanted) == "none":
            return None
        if wanted is not None:
            column = require_column(self.table, wanted, "--date-column")
        else:
            found = dates_for(self.table, self.candidates, self.column)
            if form is None:
                return found
            if found is None and self.column == 0:
                raise InputError(
                    "No column of dates was found for --date-format. Pass --date-column."
                )
            column = found.columns[0] if found else 0
        known = [dates for dates in self.candidates if column in dates.columns]
        if known and form is None:
            return known[0]
        return Dates(self.table.columns[column], (column,))


def choose_table(path: Source, sheet: str | int | None, column: object) -> Table:
    """The file's table; of a workbook's, the one that can be meant."""
    grids = load(path, sheet)
    tables = {}
    for name, grid in grids.items():
        try:
            tables[name] = find_table(grid)
        except InputError:
            if len(grids) == 1:
                raise
    if len(tables) > 1:  # a sheet of notes may hold a few numbers too
        tables = {name: one for name, one in tables.items() if len(one.numbers) >= 10} or tables
    if len(tables) > 1:
        tables = {name: one for name, one in tables.items() if _has_column(one, column)} or tables
    if not tables:
        raise InputError(
            "No sheet holds a column of numbers. Check that this is the right workbook."
        )
    if len(tables) > 1:
        raise InputError(
            f"Several sheets hold numbers. Pass --sheet with one of: {listing(tables)}."
        )
    [(name, table)] = tables.items()
    if len(grids) > 1:
        table = replace(table, notes=(f"Read from sheet {name!r}.", *table.notes))
    return table if _has_column(table, column) else stack_months(table, unnamed=column is None)


def _has_column(table: Table, column: object) -> bool:
    return column is not None and key(column) in map(key, table.names)


def choose_series(
    table: Table, column: object, where: Mapping[str, object], down: bool = False
) -> Choice:
    """The series that `column` and `where` ask for. `down` says that it runs down a column."""
    table = select_rows(table, where)
    name = " ".join(map(str, where.values()))
    if where and column is None and (turned := only_row(table, name)):
        return Choice(turned, 0, name, [])
    candidates = date_candidates(table)
    offered = value_columns(table, candidates)
    if not any(may_be_a_series(table, j) for j in offered):  # the values may be True, or 1.5K
        undated = set(range(len(table.names))).difference(*(one.columns for one in candidates))
        table = reduce(_in_plain_numbers, sorted(undated), table)
        offered = value_columns(table, candidates)
    if not offered:
        raise InputError(
            "The file has dates but no column of numbers beside them. Add the values, and write "
            "out any with a suffix such as K or M."
        )
    names = listing([table.names[j] for j in offered])
    labels = None if candidates or down else row_names(table, offered)
    by_row = ""
    if labels is not None:
        example = f"{table.names[labels]}={table.columns[labels][0]}"
        by_row = f"If each row is a series, pick one, as in --where {example!r}."

    if column is None:
        if len(offered) > 1:
            message = f"Several columns hold numbers. Pass --column with one of: {names}. {by_row}"
            raise InputError(message.rstrip())
        table = _in_plain_numbers(table, offered[0])
        return Choice(table, offered[0], table.names[offered[0]], candidates)

    found = column_named(table, column)
    if found is not None:
        table = _in_plain_numbers(table, found)
    if found is not None and any(map(is_number, table.columns[found])):
        if by_row and steadier_across(table, offered):
            raise InputError(
                f"Column {table.names[found]!r} seems to cut across {len(table.numbers):,} series. "
                f"{by_row} To read down the column all the same, pass --date-column none."
            )
        if by_row:
            table = replace(table, notes=(*table.notes, f"The values are read downwards. {by_row}"))
        return Choice(table, found, table.names[found], candidates)

    if found is None and (len(offered) == 1 or by_row):  # the name of one of several series
        for heading, cells in zip(table.names, table.columns, strict=True):
            if column_kind(cells) == "text" and key(column) in map(key, set(cells)):
                if by_row:
                    return choose_series(table, None, {heading: column})
                table = select_rows(table, {heading: column})
                return Choice(table, offered[0], str(column), date_candidates(table))
    problem = "There is no column" if found is None else "There are no numbers in column"
    raise InputError(f"{problem} {column!r}. Name one of: {names}.")


def _in_plain_numbers(table: Table, column: int) -> Table:
    columns = list(table.columns)
    columns[column], notes = spelled_out(columns[column])
    return replace(table, columns=columns, notes=(*table.notes, *notes))
