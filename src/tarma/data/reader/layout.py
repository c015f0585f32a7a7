"""Finding the table in a grid: where its rows begin, and which row names its columns."""

import re
from collections import Counter

from tarma.data.notation.dates import DATE, key, parse_date, part_of_year
from tarma.data.notation.numbers import is_missing, is_number, stands_for_number
from tarma.data.reader.across import upright
from tarma.data.reader.delimited import Grid, check_size, is_counter, some_of
from tarma.data.reader.table import Table, column_kind, kind
from tarma.errors import InputError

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
    body = [row for row in range(first, len(rows)) if not _is_comment(rows[row])]
    return Table(
        names=_names(header),
        headings=[[row[j] for row in above if row[j]] for j in range(width)],
        columns=[[rows[row][j] for row in body] for j in range(width)],
        numbers=[grid.numbers[row] for row in body],
        unit=grid.unit,
        separator=grid.separator,
        notes=grid.notes,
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
    only_dates_before = all(DATE.fullmatch(key(word)) for word in row[1 : width - 1])
    if spaced and len(row) > width and only_dates_before:  # the spare words name the last column
        return [*row[: width - 1], " ".join(row[width - 1 :])]
    # R leaves out the heading of its row names.
    if len(row) == width - 1 and grid.rows[first][-1] and grid.unit == "line":
        leading = [cells[0] for cells in grid.rows[first : first + 20]]
        if (is_counter(leading) or column_kind(leading) == "date") and (
            not DATE.fullmatch(key(row[0])) or kind(grid.rows[first][1]) == "date"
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
    labels = [key(cell) for cell in row]
    if labels[0] == "cdid":
        return True
    if sum(map(bool, row)) < 2 or any(kind(cell) == "date" for cell in row[:2]):
        return False
    if "date" in kinds:  # the word Month above the values is then their frequency
        labels = [label for label, holds in zip(labels, kinds, strict=True) if holds != "number"]
    return any(map(DATE.fullmatch, labels))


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
