"""Which column of a table holds the dates, which the values, and which rows belong to them."""

import re
from collections.abc import Collection, Mapping, Sequence
from enum import IntEnum
from functools import partial
from itertools import pairwise

import pandas as pd

from tarma.data.calendars import as_periods
from tarma.data.notation.dates import Dates, date_heading, key, parse_date, part_of_year
from tarma.data.notation.numbers import is_missing, is_number
from tarma.data.notation.numeric_dates import numeric_dates
from tarma.data.notation.timeline import read_labels
from tarma.data.reader.delimited import is_counter, some_of
from tarma.data.reader.table import Table, column_kind
from tarma.errors import InputError

# Headings that mark an export of ISTAT, the OECD or Statistics Canada, whose codes may be numbers.
_EXPORT_HEADINGS = {"selezionaperiodo", "selecttime", "flagcodes", "dguid"}
_HOUR = re.compile(r"hour|hr|hh|ora|heure|hora|stunde")
# Words in the heading of the dates that values refer to, and in that of the dates of their release.
_REFERENCE = re.compile(r"r[ei]f|bericht|observ|period|month|quarter|year|week|start|end|mese|mois")
_RELEASE = re.compile(
    r"releas|pub+li|ver(ö|oe)ffent|diffus|rilasc|announc|issue|fil(ed|ing)|updat|aggiorn|revis"
    r"|vintage|realtime|retriev|download"
)
# What a column's heading says of its dates, from the least apt to date a value to the most.
_Apt = IntEnum("_Apt", ["RELEASE", "UNKNOWN", "DATE", "REFERENCE"], start=0)


def listing(names: Collection[str], most: int = 20) -> str:
    """Names for a message."""
    shown = ", ".join(repr(name[:80]) for name in list(names)[:most])
    return shown + (f" and {len(names) - most} more" if len(names) > most else "")


def column_named(table: Table, wanted: object) -> int | None:
    """The column with that name, with that word anywhere above it, or with that number from 1."""
    for matches in (
        [j for j, name in enumerate(table.names) if name == wanted],
        [j for j, name in enumerate(table.names) if key(name) == key(wanted)],
        [j for j, above in enumerate(table.headings) if key(wanted) in map(key, above)],
    ):
        if len(matches) > 1:
            names = listing([table.names[j] for j in matches])
            raise InputError(f"{wanted!r} fits several columns. Name one of: {names}.")
        if matches:
            return matches[0]
    is_position = str(wanted).isdecimal() and 1 <= int(str(wanted)) <= len(table.names)
    return int(str(wanted)) - 1 if is_position else None


def require_column(table: Table, wanted: object, flag: str) -> int:
    """As `column_named`, with a message if there is none."""
    found = column_named(table, wanted)
    if found is None:
        raise InputError(
            f"There is no column {wanted!r}. Pass {flag} with one of: {listing(table.names)}."
        )
    return found


def select_rows(table: Table, where: Mapping[str, object]) -> Table:
    """The rows whose cells are as `where` says, or the series if dates ran across the page."""
    for name, wanted in where.items():
        across = {key(label): cells for label, cells in table.labels.items()}.get(key(name))
        if table.labels and across is None:
            raise InputError(
                f"There is no column {name!r}. Pass --where with one of: {listing(table.labels)}."
            )
        cells = across or table.columns[require_column(table, name, "--where")]
        labels = [cell for cell in dict.fromkeys(cells) if cell]
        if cells[0] and len(labels) == sum(map(bool, cells)):  # each is written once
            cells = _filled_down(cells)
        fitting = {cell for cell in labels if key(cell) == key(wanted)}
        if not fitting:
            raise InputError(
                f"No row has {wanted!r} in column {name!r}. Pass --where with one of: "
                f"{listing(labels)}."
            )
        chosen = [at for at, cell in enumerate(cells) if cell in fitting]
        table = table.keep([0, *chosen]) if across else table.take(chosen)
    return table


def date_candidates(table: Table) -> list[Dates]:
    """Every column, or group of year, month and day columns, that could date the rows."""
    kinds = [column_kind(cells) for cells in table.columns]
    written = {
        j: Dates(_with_years(cells), (j,))
        for j, cells in enumerate(table.columns)
        if kinds[j] == "date" or (kinds[j] == "text" and _holds_years_and_parts(cells))
    }
    numeric = {}
    for j, name in enumerate(table.names):
        dates = _dates_in_numbers(table, j) if kinds[j] == "number" and len(kinds) > 1 else None
        if dates is None:
            continue
        if date_heading(name) or not any(_overrules(one, dates) for one in written.values()):
            numeric[j] = dates
    found = written | numeric
    return [_with_times(table, _with_days(table, found[j])) for j in sorted(found)]


def _dates_in_numbers(table: Table, j: int) -> Dates | None:
    """The dates that a column of numbers gives, with any months beside it."""
    cells = table.columns[j]
    heading = date_heading(table.names[j])
    # One number alone cannot show that it advances as a calendar does.
    if (heading or len(cells) > 1) and (dates := numeric_dates(cells, bool(heading), table.origin)):
        return _with_parts(table, j, dates.cells)._replace(notes=dates.notes)
    if heading == "year" and any(map(parse_date, cells[:5])):
        return _with_parts(table, j, cells)
    if heading == "year" and all(re.fullmatch(r"\d\d?", cell) for cell in cells[:20]):
        dates = _with_parts(table, j, [cell.zfill(2) if cell else "" for cell in cells])
        return dates if len(dates.columns) > 1 else None  # two digits alone may be anything
    return None


def _distinct(dates: Dates) -> int:
    return len(set(dates.cells))


def _overrules(written: Dates, numeric: Dates) -> bool:
    """Whether real dates show numbers to be a series: they are as fine, and of other years."""
    if _distinct(written) < 0.8 * _distinct(numeric):
        return False
    rows = some_of(range(len(written.cells)), 40)
    pairs = [(parse_date(written.cells[row]), parse_date(numeric.cells[row])) for row in rows]
    same_year = [real.year in (one.year, one.year % 100) for real, one in pairs if real and one]
    return sum(same_year) < 0.5 * len(same_year)


def _holds_years_and_parts(cells: list[str]) -> bool:
    return any(map(parse_date, cells[:12])) and _mostly_parts(cells)


def value_columns(table: Table, dates: Sequence[Dates]) -> list[int]:
    """The columns that could be the series: numbers that are not dates, counters or constants."""
    keys = [key(name) for name in table.names]
    if "obsvalue" in keys:
        return [keys.index("obsvalue")]
    if "value" in keys and _EXPORT_HEADINGS & set(keys):
        return [keys.index("value")]
    used = {j for candidate in dates for j in candidate.columns}
    numeric = [
        j
        for j, cells in enumerate(table.columns)
        if j not in used and (column_kind(cells) == "number" or _many_numbers(cells))
    ]
    plausible = [j for j in numeric if may_be_a_series(table, j)]
    return plausible or numeric[-1:]


def may_be_a_series(table: Table, j: int) -> bool:
    cells, name = table.columns[j], key(table.names[j])
    varies = len(set(filter(is_number, set(cells)))) > 1
    part_of_a_date = date_heading(name) and name != "data" and _whole(cells)
    return varies and not is_counter(cells) and not part_of_a_date


def dates_for(table: Table, candidates: Sequence[Dates], value: int) -> Dates | None:
    """The candidate that dates column `value`: of its own table's, the finest and most apt."""
    candidates = [dates for dates in candidates if value not in dates.columns]
    if not candidates:
        return None
    aptness = partial(_aptness, table)
    own = _of_own_table(table, candidates, value)
    # A value may be released several times, so a release's dates count for fewer.
    most = max(_distinct(dates) / (1 if aptness(dates) else 5) for dates in own)
    fine = [dates for dates in candidates if _distinct(dates) > 0.8 * most]
    best = max((dates for dates in fine if dates in own), key=aptness)
    _refuse_other_months(table, best)
    rivals = [dates for dates in fine if dates is not best and not _agree(dates, best)]
    names = listing([table.names[dates.columns[0]] for dates in (best, *rivals)])
    if any(aptness(dates) == aptness(best) < _Apt.REFERENCE for dates in rivals if dates in own):
        raise InputError(f"The columns {names} give different dates. Pass --date-column with one.")
    if rivals:
        note = f"Of {names}, the first dates the values. For another, pass --date-column."
    elif aptness(best) == _Apt.RELEASE:
        note = f"The values are dated by {names}, which may be later than the period they measure."
    else:
        return best
    return best._replace(notes=(*best.notes, note))


def _refuse_other_months(table: Table, dates: Dates) -> None:
    """Stop at monthly dates beside the names of other months, as a release is beside its period."""
    ours = [f"M{stamp.month}" if (stamp := parse_date(cell)) else "" for cell in dates.cells[:12]]
    for name, cells in zip(table.names, table.columns, strict=True):
        theirs = [part_of_year(cell) for cell in cells[:12]]
        if len(set(ours)) == 12 and set(theirs) == set(ours) and theirs[0] != ours[0]:
            raise InputError(
                f"Column {name!r} has {cells[0]!r} beside the date {dates.cells[0]}. If the values "
                "are of those months, write their years too. If not, pass --date-column "
                f"{table.names[dates.columns[0]]!r}."
            )


def _aptness(table: Table, dates: Dates) -> int:
    name = key(table.names[dates.columns[0]])
    if _RELEASE.search(name):
        return _Apt.RELEASE
    if _REFERENCE.search(name):
        return _Apt.REFERENCE
    first = parse_date(dates.cells[0])
    names_a_period = first is not None and first.unit != "D"  # a release is on a day
    return _Apt.DATE if date_heading(name) or names_a_period else _Apt.UNKNOWN


def _of_own_table(table: Table, candidates: list[Dates], value: int) -> list[Dates]:
    """Where tables stand side by side, each is a run of dates and then a run of values."""
    values = value_columns(table, candidates)
    left = [one for one in candidates if one.columns[0] < value and _aptness(table, one)]
    if not left or (len(left) == 1 and _distinct(left[0]) < sum(map(bool, left[0].cells)) / 2):
        return candidates  # repeated dates, such as years, may have finer ones further on

    def values_before(dates: Dates) -> int:
        return sum(j < dates.columns[0] for j in values)

    own = (values_before(left[-1]), len(values))  # dates after all the values start no table
    return [one for one in candidates if values_before(one) in own or not _aptness(table, one)]


def _agree(one: Dates, other: Dates) -> bool:
    """Whether they give the same periods, as the first and the last days of months do."""
    rows = zip(one.cells[:60], other.cells, strict=False)
    dated = [row for row in rows if all(map(parse_date, row))]
    indexes = [read_labels(pd.Index(cells, name="date")) for cells in zip(*dated, strict=True)]
    periods = [as_periods(index) for index in indexes if index is not None]
    return len(periods) < 2 or periods[0].equals(periods[1])


def label_columns(table: Table, used: Collection[int]) -> list[int]:
    """The columns whose few, repeated entries may tell stacked series apart."""
    return [
        j
        for j, cells in enumerate(table.columns)
        if j not in used and all(cells) and 1 < len(set(cells)) <= len(cells) / 3
    ]


def _many_numbers(cells: list[str]) -> bool:
    """A series may begin late, after a long run of some word for no value."""
    distinct = set(some_of(cells))
    return sum(map(is_number, distinct)) >= max(10, len(distinct) - 2)


def _whole(cells: list[str]) -> bool:
    return all(re.fullmatch(r"-?\d+", cell) for cell in some_of(cells) if is_number(cell))


def _mostly_parts(cells: list[str]) -> bool:
    return sum(bool(part_of_year(cell)) for cell in cells[:60]) > len(cells[:60]) / 2


def _with_years(cells: list[str]) -> list[str]:
    """Dates where the year is written once, above or beside the first of its months."""
    if not any(part_of_year(cell) for cell in set(cells[:30])):
        return cells
    dated = []
    year = None
    for cell in cells:
        if stamp := parse_date(cell):
            year = stamp.year
        part = None if stamp or year is None else part_of_year(cell)
        dated.append(f"{year} {part}" if part else cell)
    return dated


def _filled_down(cells: list[str]) -> list[str]:
    """Cells that were written only where they change, with each blank filled in."""
    return pd.Series([cell or None for cell in cells], dtype="string").ffill().fillna("").tolist()


def _with_days(table: Table, dates: Dates) -> Dates:
    """Months that repeat, joined to the days that stand in another column."""
    j = _day_column(table)
    if j is None or j in dates.columns or _distinct(dates) == len(dates.cells):
        return dates
    stamps = {cell: parse_date(cell) for cell in set(dates.cells)}
    months = {cell: f"{s.year} M{s.month}" for cell, s in stamps.items() if s and s.unit == "M"}
    days = (day.removesuffix(".0") for day in table.columns[j])
    rows = zip(dates.cells, _filled_down(dates.cells), days, strict=True)
    joined = [f"{months[at]} {day}" if at in months and day else cell for cell, at, day in rows]
    return Dates(joined, (*dates.columns, j), dates.notes) if months else dates


def _day_column(table: Table) -> int | None:
    """The days of the month: by their heading, or because they count up to about 31."""
    for j, (name, cells) in enumerate(zip(table.names, table.columns, strict=True)):
        if date_heading(name) == "day" and column_kind(cells) == "number":
            return j
        if 28 <= len(set(cells[:400])) <= 31 and is_counter(cells[:400], share=0.6):
            return j
    return None


def _with_times(table: Table, dates: Dates) -> Dates:
    """Days that repeat, joined to the times or hours that stand in another column."""
    if len(set(dates.cells[:200])) == len(dates.cells[:200]):
        return dates
    for j, (name, cells) in enumerate(zip(table.names, table.columns, strict=True)):
        minutes = ":00" if _HOUR.fullmatch(key(name)) and cells[0].isdecimal() else ""
        stamp = parse_date(f"{dates.cells[0]} {cells[0]}{minutes}")
        if ":" in cells[0] + minutes and stamp and stamp.unit == "D":
            rows = zip(_filled_down(dates.cells), cells, strict=True)
            joined = [f"{day} {at}{minutes}" if at else "" for day, at in rows]
            return Dates(joined, (*dates.columns, j), dates.notes)
    return dates


def _with_parts(table: Table, column: int, years: list[str]) -> Dates:
    """Years joined to the months, quarters or weeks that stand in other columns."""
    if not any(re.fullmatch(r"(\d\d){1,2}", cell) for cell in years[:20]):
        return Dates(years, (column,))
    parts = {j: found for j in range(len(table.names)) if (found := _parts(table, j, column))}
    if not parts:
        return Dates(years, (column,))
    months = [j for j in parts if _day_column(table) is not None and parts[j][0].startswith("M")]
    finest = max(months or parts, key=lambda j: len(set(parts[j])))
    plain = {cell: stamp.year for cell in set(years) if (stamp := parse_date(cell))}
    rows = zip(years, _filled_down(years), parts[finest], strict=True)
    cells = [f"{plain.get(year, year)} {part}" if part else cell for cell, year, part in rows]
    return Dates(cells, (column, *parts))


def _parts(table: Table, j: int, years: int) -> list[str] | None:
    """Column `j` as months, quarters or weeks, if that is what it holds."""
    cells = table.columns[j]
    heading = date_heading(table.names[j])
    sample = [cell for cell in cells[:400] if not is_missing(cell)]
    if j == years or not sample:
        return None
    if _mostly_parts(sample):
        written = {cell: part_of_year(cell) or cell for cell in set(cells)}
        return [written[cell] for cell in cells]
    whole = {cell: int(m[1]) for cell in set(cells) if (m := re.fullmatch(r"(\d\d?)(\.0)?", cell))}
    numbers = [whole[cell] for cell in sample if cell in whole]
    if len(numbers) < 0.8 * len(sample):
        return None
    last = max(numbers)
    steps = [(after - before) % last for before, after in pairwise(numbers) if after != before]
    cycles = len(set(table.columns[years])) < len(cells) / 2 and (
        max(steps.count(1), steps.count(last - 1)) > 0.9 * len(steps)
    )
    if heading == "month" or (cycles and last == 12):
        letter = "M"
    elif heading == "quarter" or (cycles and last == 4):
        letter = "Q"
    elif heading == "week":
        letter = "W"
    else:
        return None
    return [f"{letter}{whole[cell]}" if cell in whole else cell for cell in cells]
