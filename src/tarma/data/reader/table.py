"""The table in a grid: where its rows begin, which row names its columns, and what they hold.

Layouts in which time runs across the page are turned, so that each row is one date.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import zip_longest

import numpy as np
import pandas as pd

from tarma.data.notation.dates import date_heading, key, parse_date, part_of_year
from tarma.data.notation.numbers import is_missing, is_number, stands_for_number
from tarma.data.reader.delimited import Grid, check_size, is_counter, some_of
from tarma.errors import InputError


@dataclass(frozen=True)
class Table:
    """Columns of cells from the first row of data down, and all that is written above each.

    `numbers` says where each row stands in the file. It and the fields after it are a `Grid`'s.
    """

    names: list[str]
    headings: list[list[str]]
    columns: list[list[str]]
    numbers: list[int]
    unit: str
    separator: str | None
    notes: tuple[str, ...]
    origin: date | None
    labels: Mapping[str, list[str]]

    def place(self, row: int) -> str:
        return f"{self.unit} {self.numbers[row]}"

    def take(self, rows: Sequence[int]) -> "Table":
        columns = [[column[row] for row in rows] for column in self.columns]
        return replace(self, columns=columns, numbers=[self.numbers[row] for row in rows])

    def keep(self, columns: Sequence[int]) -> "Table":
        return replace(
            self,
            names=[self.names[j] for j in columns],
            headings=[self.headings[j] for j in columns],
            columns=[self.columns[j] for j in columns],
            labels={name: [cells[j] for j in columns] for name, cells in self.labels.items()},
        )


def kind(cell: str) -> str:
    """What a cell holds: "number", "date", "missing" or "text"."""
    if is_number(cell):
        return "number"
    if is_missing(cell):
        return "missing"
    return "date" if parse_date(cell) else "text"


def column_kind(cells: Sequence[str]) -> str:
    """The commonest kind among the cells that are not missing."""
    kinds = Counter(map(kind, some_of([cell for cell in cells if cell], 100)))
    del kinds["missing"]
    if not kinds:
        kinds.update(kind(cell) for cell in set(cells) if not is_missing(cell))
    if kinds["date"] > 0.2 * kinds["number"] and kinds["date"] >= kinds["text"]:
        return "date"  # annual rows, which look like numbers, may stand among them
    return max(("missing", "number", "text"), key=kinds.__getitem__)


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
        columns=[dates, values, *([table.columns[j][row] for row, _ in rows] for j in labels)],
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


# Labels of rows that stand under the heading, and say something about each series.
_FACT = re.compile(
    r"units?(ofmeasure)?|freq(uency)?|(series|data)?(id|identifier|code|type|start|end)|source|scale"
    r"|(seasonal)?adjustment|no\.?obs|collectionmonth|mnemonic|description|publicationdate"
    r"|periodicity|lastupdated?|notes?"
)
_MISTYPED = re.compile(r"[-+<>~]?(\d\S*\d|inf)|([a-z]+\.? )[-+]?\d+[.,]\d+", re.IGNORECASE)


def find_table(grid: Grid) -> Table:
    """The table in `grid`, with one date a row."""
    grid = upright(grid)
    width = max(map(len, grid.rows), default=0)
    check_size(len(grid.rows), width * len(grid.rows))
    rows = [row + [""] * (width - len(row)) for row in grid.rows]
    outline = rows
    kinds = _column_kinds(outline)
    if "number" not in kinds:  # the only values may be True and False, or have a suffix
        outline = [["1" if stands_for_number(cell) else cell for cell in row] for row in rows]
        kinds = _column_kinds(outline)
    if "number" not in kinds:
        raise InputError(
            "No column of numbers was found. The file needs one value a row, with or without dates."
        )
    first = _first_row(outline, kinds)
    above = [_aligned(row, grid, first) for row in grid.rows[max(first - 50, 0) : first]]
    above = [(row + [""] * width)[:width] for row in above]
    header = _header(_without_facts(above, outline[first], kinds), kinds)
    _refuse_ragged(grid, first, header)
    notes = grid.notes
    if above and above[-1] != header and any(map(is_number, above[-1])):  # its date may be damaged
        notes += (f"Left out as part of the heading: {grid.unit} {grid.numbers[first - 1]}.",)
    body = [row for row in range(first, len(rows)) if not _is_comment(rows[row])]
    return Table(
        names=_names(header),
        headings=[[row[j] for row in above if row[j]] for j in range(width)],
        columns=[[rows[row][j] for row in body] for j in range(width)],
        numbers=[grid.numbers[row] for row in body],
        unit=grid.unit,
        separator=grid.separator,
        notes=notes,
        origin=grid.origin,
        labels=grid.labels,
    )


def _names(header: list[str]) -> list[str]:
    """A distinct name for each column: its heading, with its number where that is not enough."""
    names = [" ".join(name.removeprefix("# ").split()) for name in header]
    names = [name or f"column {number}" for number, name in enumerate(names, 1)]
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} ({j})" for j, name in enumerate(names, 1)]


def _column_kinds(rows: list[list[str]]) -> list[str]:
    """What each column holds, by the rows that have a number or a date."""
    voters = [row for row in some_of(rows, 400) if {"number", "date"} & set(map(kind, row))]
    return [column_kind(column) for column in zip(*voters, strict=True)]


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith(("#", "//")) and not is_missing(row[0])


def _first_row(rows: list[list[str]], kinds: list[str]) -> int:
    """Where the data begin: at the first date (or first number) that has a value beside it."""
    anchor = kinds.index("date" if "date" in kinds else "number")
    others = [j for j, name in enumerate(kinds) if name == "number" and j != anchor]

    def anchored(row: list[str]) -> bool:
        return kind(row[anchor]) in ("number", "date") and not _is_comment(row)

    def filled(row: list[str]) -> bool:
        return not others or any(is_number(row[j]) for j in others)

    def belongs(position: int) -> bool:
        """Whether the row above the first good one is data too, though empty or mistyped."""
        row, below = rows[position], rows[position + 1]
        if _numbers_columns(row) or _is_comment(row) or row[0].startswith("--"):
            return False
        if anchored(row) or (parse_date(row[0]) and part_of_year(below[0])):
            return True
        if is_missing(row[anchor]):
            blank = all(kind(row[j]) in ("number", "missing") for j in others)
            return blank and kinds[anchor] == "number" and not is_counter(row[anchor + 1 :])
        return bool(_MISTYPED.fullmatch(row[anchor])) and filled(row) and position > 0

    first = next((i for i, row in enumerate(rows) if anchored(row) and filled(row)), None)
    if first is None:
        raise InputError("No row has a date and a number side by side. Put each in one row.")
    if _numbers_columns(rows[0]) and not is_counter([row[anchor] for row in rows]):
        return max(first, 1)
    while first and belongs(first - 1):
        first -= 1
    return first


def _numbers_columns(row: list[str]) -> bool:
    """Whether `row` is the header 0, 1, 2.. that pandas gives to columns without names."""
    cells = [cell for cell in row if cell]
    return len(row) > 1 and cells == [str(number) for number in range(len(cells))]


def _aligned(row: list[str], grid: Grid, first: int) -> list[str]:
    """A row of headings, moved or joined to stand above its columns."""
    width = len(grid.rows[first])
    spaced = grid.separator == " "
    if spaced and len(row) >= 12:  # the first year may lack some months
        width = max(map(len, grid.rows[first : first + 2]))
    if row[0] == "#" and (spaced or len(row) > width):  # NumPy writes the header as a comment
        row = row[1:] or [""]
    only_dates_before = all(map(date_heading, row[1 : width - 1]))
    if spaced and len(row) > width and only_dates_before:  # the spare words name the last column
        return [*row[: width - 1], " ".join(row[width - 1 :])]
    # R leaves out the heading of its row names.
    if len(row) == width - 1 and grid.rows[first][-1] and grid.unit == "line":
        leading = [cells[0] for cells in grid.rows[first : first + 20]]
        if (is_counter(leading) or column_kind(leading) == "date") and (
            not date_heading(row[0]) or kind(grid.rows[first][1]) == "date"
        ):
            return ["", *row]
    # Spaces do not show which column lacks a word, or has two.
    return [""] if spaced and len(row) != width > 2 else row


def _without_facts(above: list[list[str]], first: list[str], kinds: list[str]) -> list[list[str]]:
    """The rows above the data, less those such as Frequency,Month if the others name the columns.

    A fact's label stands above the dates, where a heading would have a word for the date.
    """
    if not parse_date(first[0]):
        return above
    others = [row for row in above if not _FACT.fullmatch(key(row[0]))]
    values = [j for j, name in enumerate(kinds) if name == "number" and j]
    for row in others:
        if all(row[j] for j in values) and _tells_apart(row, values):
            return others
    return above


def _header(above: list[list[str]], kinds: list[str]) -> list[str]:
    """The row that names the columns, among titles, notes and units."""
    values = [j for j, name in enumerate(kinds) if name == "number"]
    nearest_first = [row for row in above[::-1] if any(not is_missing(row[j]) for j in values)]
    nearest_first = nearest_first or [row for row in above[-1:] if all(row)]
    for row in nearest_first:
        if _names_the_dates(row, kinds):
            return row
    rows = _fullest(nearest_first, values)
    if not rows:
        return [""] * len(kinds)
    varying = [row for row in rows if len({row[j] for j in values}) > 1]
    for row in [rows[0], *varying]:
        if _tells_apart(row, values):
            return row
    # Only together do the rows tell the columns apart, as in Close MSFT.
    varying.sort(key=above.index)
    return [" ".join(words) for words in zip(*varying, strict=True)] or rows[0]


def _names_the_dates(row: list[str], kinds: list[str]) -> bool:
    """Whether a word such as Date or Month stands above them. The ONS writes CDID."""
    if key(row[0]) == "cdid":
        return True
    if sum(map(bool, row)) < 2 or any(kind(cell) == "date" for cell in row[:2]):
        return False
    if "date" in kinds:  # the word Month above the values is then their frequency
        row = [cell for cell, holds in zip(row, kinds, strict=True) if holds != "number"]
    return any(map(date_heading, row))


def _fullest(rows: list[list[str]], values: list[int]) -> list[list[str]]:
    """Of `rows`, those most like names: they fill the most columns, and are not units."""
    rows = [row for row in rows if all(row[j] for j in values[1:])] or rows
    rows = [row for row in rows if not re.fullmatch(r"[(\[].*[)\]]", row[values[-1]])] or rows
    most = max((sum(map(bool, row[1:])) for row in rows), default=0)
    rows = [row for row in rows if sum(map(bool, row[1:])) == most]
    # Facts about the series have a label above the dates, which the names often lack.
    return [row for row in rows[::-1] if not row[0]] or rows


def _tells_apart(row: list[str], values: list[int]) -> bool:
    return len({row[j] for j in values}) == len(values)


def _refuse_ragged(grid: Grid, first: int, header: list[str]) -> None:
    """Stop where a stray or absent separator has moved a row's numbers to other columns."""
    if grid.separator not in (",", " ") or grid.unit != "line":
        return
    body = grid.rows[first:]
    usual = Counter(map(len, body)).most_common(1)[0][0]
    if grid.separator == "," and any(header):
        named = max(j for j, name in enumerate(header, 1) if name)
        widest = max(len(row) for row in grid.rows[:first])
        usual = max(named, widest) if named > 1 else usual
    elif grid.separator == ",":
        usual = min((len(row) for row in body if is_number(row[-1]) and row[1:]), default=usual)
    for number, row in zip(grid.numbers[first:], body, strict=True):
        spills = len(row) > usual and any(map(is_number, row[usual:]))
        short = grid.separator == " " and 1 < len(row) < usual < 12
        if (spills or short) and all(
            kind(cell) != "text" for cell in (row[0], row[min(len(row), usual) - 1])
        ):
            raise InputError(
                f"Line {number} has {len(row)} cells where {usual} are expected, so its numbers "
                "cannot be matched to columns. Put quotes round numbers that contain the "
                "separator, write NA for a missing one, or separate the columns with semicolons."
            )
