"""A table of text cells, and what its cells and columns hold."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

from tarma.data.notation.dates import parse_date
from tarma.data.notation.numbers import is_missing, is_number
from tarma.data.reader.delimited import some_of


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
