"""The cells of the chosen column as numbers, and which missing ones are ends, holidays or gaps."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tarma.data.calendars import ROW, as_periods, as_timestamps, calendar, join_gaps, place
from tarma.data.calendars.spacing import Calendar
from tarma.data.notation.numbers import DASHES, Place, evident_mark, missing_code, parse_numbers
from tarma.data.reader.choice import Choice
from tarma.data.reader.columns import value_columns
from tarma.data.reader.delimited import some_of
from tarma.errors import InputError
from tarma.support.arguments import choice
from tarma.support.arrays import Floats, Ints

Codes = str | float | Iterable[str | float]


class Notation:
    """What the user says about how the values are written."""

    def __init__(self, decimal: str | None, missing: Codes, zero: Codes) -> None:
        self.decimal = None if decimal is None else choice("decimal", decimal, (".", ","))
        self.missing = _texts(missing)
        self.zero = _texts(zero)
        if both := self.missing & self.zero:
            raise InputError(f"{both.pop()!r} is given as zero and as no value. Keep one.", "zero")

    def read(
        self, cells: Sequence[str], chosen: Choice, place: Place, notes: list[str]
    ) -> tuple[Floats, dict[int, str]]:
        """The numbers in `cells` of the `chosen` column, and by row the dashes that may be zero."""
        recoded = dict.fromkeys(self.missing, "") | dict.fromkeys(self.zero, "0")
        cells = [recoded.get(cell, cell) for cell in cells]
        numbers = parse_numbers(cells, self.decimal, lambda: _implied_mark(chosen), place, notes)
        codes = pd.to_numeric(list(self.missing), errors="coerce")
        if not self.missing and (code := missing_code(numbers)) is not None:
            codes = [code]
            notes.append(f"{code:g} is taken to mean no value; if it is one, pass --missing NA.")
        numbers[np.isin(numbers, codes)] = np.nan
        dashes = {row: cell for row, cell in enumerate(cells) if cell in DASHES}
        return numbers, {} if (numbers == 0).any() else dashes


def _implied_mark(chosen: Choice) -> str | None:
    """The decimal mark by the whole column, else by the other columns, else by the separator."""
    table = chosen.table
    others = value_columns(table, chosen.candidates)
    other_cells = (cell for j in others for cell in some_of(table.columns[j]))
    by_separator = {",": ".", ";": ","}.get(table.separator or "")
    return evident_mark(table.columns[chosen.column]) or evident_mark(other_cells) or by_separator


def _texts(codes: Codes) -> set[str]:
    listed = [codes] if isinstance(codes, str | int | float) else codes
    return {str(code).strip() for code in listed}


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

        written = calendar(whole.index)
        observed = calendar(kept.index) if len(kept) < len(whole) else written
        # Markets close; a series that is observed at all times has no holidays to excuse a blank.
        has_holidays = written.closes and written.name != "intraday"
        has_spare_rows = observed.closes and not written.closes
        if observed.name != written.name:  # a quarterly series in a table of months, say
            periods = as_periods(as_timestamps(kept.index))
            if isinstance(periods, pd.PeriodIndex) and periods.is_unique:
                notes.append(f"The rows are {written.name}, and the values {observed.name}.")
                whole = kept = kept.set_axis(periods)
                written = observed
                has_spare_rows = True
        is_gap = (np.diff(present) > 1) & (not has_holidays and not has_spare_rows)
        gaps = np.flatnonzero(is_gap | observed.holes)

        if not len(gaps):
            notes += _skipped(whole, kept, written)
            return kept
        if self.join:
            notes.append(f"Gaps joined, as asked: {len(gaps):,}.")
            return join_gaps(kept)
        if self.allow:
            if isinstance(kept.index, pd.PeriodIndex) and not written.closes:
                step = np.gcd.reduce(np.diff(whole.index.asi8))  # half-years are every sixth month
                return whole.reindex(pd.period_range(kept.index[0], kept.index[-1])[::step])
            return whole
        if inside := [row for row in dashes if first < row < last]:
            dash = dashes[inside[0]]
            raise InputError(
                f"{dash!r} at {line(inside[0])} may be zero, as no 0 occurs in {series.name}. To "
                f"read it so, pass --zero={dash}. If it means no value, pass --missing={dash}."
            )
        codes = "".join(f" {note}" for note in notes if "--missing" in note)
        raise InputError(_gap_message(kept, gaps, line(present[gaps[0]] + 1)) + codes)


def _skipped(whole: pd.Series, kept: pd.Series, written: Calendar) -> list[str]:
    """A note on the dates that a series without gaps still passes over."""
    name = written.name
    if len(kept) < len(whole):
        return [f"Blanks are skipped as closures or holidays: {len(whole) - len(kept)}."]
    if name == "daily" and (skipped := np.ptp(as_periods(kept.index).asi8) + 1 - len(kept)):
        return [f"Days without a row are skipped as weekends or holidays: {skipped:,}."]
    if name == "intraday" and written.closes:
        return ["Nights or weekends without a row are skipped as closures."]
    if name == "unevenly spaced" or (name == "intraday" and written.moments is None):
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
    if index.name == ROW:
        return str(index[position])
    if isinstance(index, pd.PeriodIndex) and index.freqstr.startswith("W"):
        index = as_timestamps(index)
    return place(index, position).replace(" ", "T")
