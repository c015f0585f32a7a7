"""Layouts in which time runs across the page, turned so that each row is one date."""

import re
from dataclasses import replace
from itertools import zip_longest

import numpy as np
import pandas as pd

from tarma.data.notation.dates import parse_date, part_of_year
from tarma.data.notation.numbers import is_number
from tarma.data.reader.delimited import Grid, is_counter
from tarma.data.reader.table import Table, column_kind
from tarma.errors import InputError

_LEAST_ACROSS = 10  # values in a row, for it to pass as a series


def upright(grid: Grid) -> Grid:
    """`grid`, turned if its dates (or its only values) run across the page."""
    if len(grid.rows) == 1 and len(grid.rows[0]) > 5:
        return _turned(grid, grid.rows)
    for top, row in enumerate(grid.rows[:-1][:50]):
        first = _first_date_across(row)
        if first is None:
            continue
        body = [cells for cells in grid.rows[top + 1 :] if any(map(is_number, cells[first:]))]
        # The label that best tells the series apart goes next to the values, to name them.
        order = sorted(range(first), key=lambda j: (len({cells[j] for cells in body}), -j))
        rows = [[cells[j] for j in order] + cells[first:] for cells in body]
        labels = _labels([cells[:first] for cells in (row, *body)])
        return _turned(replace(grid, labels=labels), [["date"] * first + row[first:], *rows])
    return grid


def _first_date_across(row: list[str]) -> int | None:
    """The column at which a run of dates begins, if the row is one."""
    if len(row) < 6:
        return None
    stamps = {j: stamp for j, cell in enumerate(row) if (stamp := parse_date(cell))}
    if len(stamps) < max(5, sum(map(bool, row)) / 2):
        return None
    not_numbers = {stamp for j, stamp in stamps.items() if not is_number(row[j])}
    years = [str(stamp.year) for stamp in stamps.values()]
    return min(stamps) if len(not_numbers) > len(stamps) / 2 or is_counter(years) else None


def _labels(rows: list[list[str]]) -> dict[str, list[str]]:
    """Columns of labels by heading. Eurostat packs several in one, under unit,geo\\time."""
    labels = {}
    for heading, *cells in zip(*rows, strict=True):
        labels[heading] = ["", *cells]
        names, parts = heading.partition("\\")[0].split(","), [cell.split(",") for cell in cells]
        if all(len(part) == len(names) for part in parts):
            labels |= {name: ["", *(part[j] for part in parts)] for j, name in enumerate(names)}
    return labels


def _turned(grid: Grid, rows: list[list[str]]) -> Grid:
    columns = enumerate(zip_longest(*rows, fillvalue=""), 1)
    kept = {number: list(cells) for number, cells in columns if any(cells)}
    return replace(grid, rows=list(kept.values()), numbers=list(kept), unit="column")


def stack_months(table: Table, unnamed: bool) -> Table:
    """A table with one row a year and a column for each month or quarter, as one row a date.

    With `unnamed`, twelve columns without headings count as the months.
    """
    parts = _parts_of_year(table, unnamed)
    for letter, count in (("M", 12), ("Q", 4)):
        wanted = [f"{letter}{number}" for number in range(1, count + 1)]
        chosen = [j for j, part in parts.items() if part in wanted]
        if sorted(parts[j] for j in chosen) == sorted(wanted):
            break
    else:
        return table
    others = [j for j in range(min(chosen)) if j not in parts]
    years = [j for j in others if _holds_years(table.columns[j])]
    if not years:
        return table
    if [parts[j] for j in chosen] not in (wanted, wanted[::-1]):
        raise InputError(
            f"Each row starts with {table.names[chosen[0]]!r}, so it is unclear to which calendar "
            "year a value belongs. Put the values in one column, each with its own date."
        )
    labels = [j for j in others if j != years[0] and column_kind(table.columns[j]) == "text"]
    rows = [(row, j) for row in range(len(table.numbers)) for j in chosen]
    year = table.columns[years[0]]
    dates = [
        f"{stamp.year} {parts[j]}" if (stamp := parse_date(year[row])) else year[row]
        for row, j in rows
    ]
    values = [table.columns[j][row] for row, j in rows]
    if table.separator == " " and year[0] == min(year) != max(year):
        # Spaces do not show which months the first year lacks: they are its earliest.
        values[:count] = sorted(values[:count], key=bool)
    return replace(
        table,
        names=["date", "value", *(table.names[j] for j in labels)],
        headings=[[] for _ in range(len(labels) + 2)],
        columns=[
            dates,
            values,
            *([table.columns[j][row] for row, _ in rows] for j in labels),
        ],
        numbers=[table.numbers[row] for row, _ in rows],
        notes=(*table.notes, f"The {count} values of each year are read as one series."),
    )


def _parts_of_year(table: Table, unnamed: bool) -> dict[int, str]:
    """The columns that their headings make months or quarters, as M1 to M12 or Q1 to Q4."""
    initials = "".join(name.split()[0] for name in table.names[1:13]).upper()
    bare = unnamed and len(table.names) == 13 and not any(any(h) for h in table.headings[1:])
    if initials == "JFMAMJJASOND" or bare:
        return {month: f"M{month}" for month in range(1, 13)}
    parts = {j: part for j, name in enumerate(table.names) if (part := part_of_year(name))}
    numbered = {j: int(name) for j, name in enumerate(table.names) if name.isdecimal()}
    if not parts and list(numbered.values()) in (list(range(1, 13)), [1, 2, 3, 4]):
        return {j: f"{'M' if len(numbered) == 12 else 'Q'}{n}" for j, n in numbered.items()}
    return parts


def _holds_years(cells: list[str]) -> bool:
    years = [(stamp := parse_date(cell)) and stamp.unit == "Y" for cell in cells if cell]
    return sum(map(bool, years)) > len(years) / 2


def row_names(table: Table, values: list[int]) -> int | None:
    """The column that names the rows, if each row may be an undated series in the columns `values`.

    Such columns are many, and their headings only number them: V2, V3 and so on.
    """
    if len(values) < _LEAST_ACROSS:
        return None
    if not is_counter([re.sub(r"^\D*", "", table.names[j]) for j in values]):
        return None
    for j, cells in enumerate(table.columns[: values[0]]):
        if column_kind(cells) == "text" and len(set(cells)) == len(cells):
            return j
    return None


def steadier_across(table: Table, values: list[int]) -> bool:
    """Whether neighbours in a row differ by less than half as much as neighbours in a column."""
    corner = pd.DataFrame([table.columns[j][:50] for j in values[:50]]).T
    numbers = corner.apply(lambda cells: pd.to_numeric(cells.str.replace(",", "."), "coerce"))
    across = numbers.diff(axis=1).abs().stack().median()
    down = numbers.diff(axis=0).abs().stack().median()
    return bool(across < down / 2)


def only_row(table: Table, name: str) -> Table | None:
    """A table of one row as the column `name`, if that row is a long run of numbers."""
    if len(table.numbers) != 1:
        return None
    cells = [column[0] for column in table.columns]
    numeric = np.flatnonzero([is_number(cell) for cell in cells])
    if len(numeric) < _LEAST_ACROSS:
        return None
    kept = range(numeric[0], numeric[-1] + 1)
    return replace(
        table,
        names=[name],
        headings=[[name]],
        columns=[[cells[j] for j in kept]],
        numbers=[j + 1 for j in kept],
        unit="column",
        notes=(*table.notes, f"The series is read across {table.place(0)}."),
    )
