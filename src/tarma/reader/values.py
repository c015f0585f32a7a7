"""The cells of the chosen column as numbers, with the codes for zero and for no value."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tarma.arrays import Floats
from tarma.errors import InputError
from tarma.io.notation.numbers import DASHES, evident_mark, missing_code, parse_numbers
from tarma.io.notation.timeline import Place
from tarma.reader.choice import Choice
from tarma.reader.columns import value_columns
from tarma.reader.delimited import some_of

Codes = str | float | Iterable[str | float]


class Values(NamedTuple):
    """The numbers, NaN where there is none. `dashes` are the rows whose dash may mean zero."""

    numbers: Floats
    notes: list[str]
    dashes: dict[int, str]


@dataclass(frozen=True)
class Notation:
    """What the user says about how the values are written."""

    decimal: str | None
    missing: set[str]
    zero: set[str]

    @classmethod
    def of(cls, decimal: str | None, missing: Codes, zero: Codes) -> "Notation":
        notation = cls(decimal, _texts(missing), _texts(zero))
        if both := notation.missing & notation.zero:
            raise InputError(f"{both.pop()!r} is given as zero and as no value. Keep one.", "zero")
        return notation

    def read(self, cells: Sequence[str], implied: Callable[[], str | None], place: Place) -> Values:
        """`implied` gives the decimal mark that the file suggests, and `place` names a row."""
        recoded = dict.fromkeys(self.missing, "") | dict.fromkeys(self.zero, "0")
        cells = [recoded.get(cell, cell) for cell in cells]
        numbers, notes = parse_numbers(cells, self.decimal, implied, place)
        codes = [float(code) for code in self.missing if _is_decimal(code)]
        if not self.missing and (code := missing_code(numbers)) is not None:
            codes = [code]
            notes.append(f"{code:g} is taken to mean no value; if it is one, pass --missing NA.")
        numbers = np.where(np.isin(numbers, codes), np.nan, numbers)
        dashes = {}
        if not (numbers == 0).any():
            dashes = {row: cell for row, cell in enumerate(cells) if cell in DASHES}
        return Values(numbers, notes, dashes)


def implied_mark(choice: Choice) -> str | None:
    """The decimal mark by the whole column, else by the other columns, else by the separator."""
    table = choice.table
    others = value_columns(table, choice.candidates)
    other_cells = (cell for j in others for cell in some_of(table.columns[j]))
    by_separator = {",": ".", ";": ","}.get(table.separator or "")
    return evident_mark(table.columns[choice.column]) or evident_mark(other_cells) or by_separator


def _texts(codes: Codes) -> set[str]:
    listed = [codes] if isinstance(codes, str | int | float) else codes
    return {str(code).strip() for code in listed}


def _is_decimal(code: str) -> bool:
    return code.lstrip("-").replace(".", "", 1).isdecimal()
