"""The cells of the chosen column as numbers, and which missing ones are ends, holidays or gaps."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from tarma.data.calendars import Dated, calendar, frequency, join_gaps, place
from tarma.data.notation.numbers import DASHES, evident_mark, missing_code, parse_numbers
from tarma.data.notation.timeline import Place
from tarma.data.reader.choice import Choice
from tarma.data.reader.columns import value_columns
from tarma.data.reader.delimited import some_of
from tarma.errors import InputError
from tarma.support.arrays import Floats, Ints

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


@dataclass(frozen=True)
class Gaps:
    """What to do at a gap: give NaN if `allow`, join the pieces if `join`, and else stop."""

    allow: bool
    join: bool

    def handled(
        self, series: pd.Series, line: Place, notes: list[str], dashes: Mapping[int, str]
    ) -> pd.Series:
        """The series without its empty ends and its holidays. What was done is added to `notes`.

        `line` says where a row stands in the file. `dashes` are the rows that may hold a zero.
        """
        present = np.flatnonzero(series.notna())
        if not len(present):
            raise InputError(
                f"Column {series.name!r} has no value in the rows asked for. Check them."
            )
        first = present[0]
        last = present[-1]
        after = len(series) - 1 - last
        if first or after:
            notes.append(f"Missing values trimmed: {first} at the start, {after} at the end.")
        for dash in dict.fromkeys(dashes.values()):
            notes.append(f"{dash!r} is taken to mean no value; if it is zero, pass --zero={dash}.")
        whole = series.iloc[first : last + 1]
        kept = series.iloc[present]

        dated = isinstance(series.index, Dated)
        written = calendar(whole.index if dated else pd.RangeIndex(len(whole)))
        observed = calendar(kept.index) if dated else written
        # Markets close; a series that is observed at all times has no holidays to excuse a blank.
        has_holidays = written.closes and written.name != "intraday"
        has_rows_when_closed = observed.closes and not written.closes
        is_gap = (np.diff(present) > 1) & (not has_holidays and not has_rows_when_closed)
        gaps = np.flatnonzero(is_gap | observed.holes if dated else is_gap)

        if not len(gaps):
            notes += _skipped(whole, kept, written.name, certain=written.moments is not None)
            return kept
        if self.join:
            notes.append(f"Gaps joined, as asked: {len(gaps):,}.")
            return join_gaps(kept)
        if self.allow:
            if isinstance(kept.index, pd.PeriodIndex) and not written.closes:
                return whole.reindex(pd.period_range(kept.index[0], kept.index[-1]))
            return whole
        if inside := [row for row in dashes if first < row < last]:
            dash = dashes[inside[0]]
            raise InputError(
                f"{dash!r} at {line(inside[0])} may be zero, as no 0 occurs in {series.name}. To "
                f"read it so, pass --zero={dash}. If it means no value, pass --missing={dash}."
            )
        codes = "".join(f" {note}" for note in notes if "--missing" in note)
        raise InputError(_gap_message(kept, gaps, line(present[gaps[0]] + 1)) + codes)


def _skipped(whole: pd.Series, kept: pd.Series, name: str, certain: bool) -> list[str]:
    """A note on the dates that a series without gaps still passes over."""
    if len(kept) < len(whole):
        return [f"Blanks are skipped as closures or holidays: {len(whole) - len(kept)}."]
    if name == "daily" and (skipped := np.ptp(kept.index.asi8) + 1 - len(kept)):
        return [f"Days without a row are skipped as weekends or holidays: {skipped:,}."]
    if name == "unevenly spaced" or (name == "intraday" and not certain):
        return ["The dates are not evenly spaced; each row counts as one step."]
    return []


def _gap_message(kept: pd.Series, gaps: Ints, line: str) -> str:
    """`gaps` are the positions in `kept` after which values are missing; the first is at `line`."""
    index = kept.index
    before = gaps[0]
    if isinstance(index, pd.PeriodIndex):
        absent = dict.fromkeys(map(str, (index[before] + 1, index[before + 1] - 1)))
        span = f"for {' to '.join(absent)} ({line})"
    elif isinstance(index, pd.DatetimeIndex):
        span = f"between {place(index, before)} and {place(index, before + 1)} ({line})"
    else:
        span = f"at {line}"
    more = f", the first of {len(gaps):,} gaps" if len(gaps) > 1 else ""
    return (
        f"{kept.name} has a gap: no value {span}{more}. Fill it, or keep a stretch without one: "
        f"--end {_bound(index, before)} or --start {_bound(index, gaps[-1] + 1)}. If it is meant, "
        "pass --join-gaps."
    )


def _bound(index: pd.Index, position: int) -> str:
    """A date as --start or --end takes it."""
    if not isinstance(index, Dated):
        return str(index[position] + 1)
    if isinstance(index, pd.PeriodIndex) and frequency(index) == "weekly":
        index = index.asfreq("D", "end")
    return place(index, position).replace(" ", "T")
