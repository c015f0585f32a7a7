"""From a file of any supported kind to rows of text cells."""

import gzip
import io
import os
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from importlib import import_module
from importlib.util import find_spec
from numbers import Real
from pathlib import Path
from typing import IO, Any

import pandas as pd
from charset_normalizer import from_bytes
from pandas.io.stata import StataReader

from tarma.data.notation.numbers import Labelled, Stored, is_number
from tarma.data.notation.numeric_dates import STATA
from tarma.data.reader.delimited import Grid, check_size, split_text
from tarma.errors import InputError, quietly

Source = str | os.PathLike[str] | IO[Any]

MAX_BYTES = 50_000_000
_ENCODINGS = ["utf_8", "cp1252", "latin_1", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_LEAP_SECONDS = 27  # which Stata counts in the format %tC
_KINDS = "Save the data as CSV, xlsx or Stata .dta."


def source_name(source: Source) -> str:
    """What to call `source` in a message."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    return str(getattr(source, "name", "the stream"))


def load(source: Source, sheet: str | int | None) -> dict[str, Grid]:
    """The file's grids by sheet: all that may hold the series, or the one that `sheet` names."""
    data = read_bytes(source)
    if data.startswith(b"\x1f\x8b"):
        with _parsing("gzip file"):
            data = _limited(gzip.GzipFile(fileobj=io.BytesIO(data)))
    if data.startswith((b"PK\x03\x04", _OLD_WORKBOOK)):
        return _workbook(data, sheet)
    if sheet is not None:
        raise InputError("The file is not a workbook, so it has no sheets. Leave out --sheet.")
    old_stata = data[1:3] in (b"\1\1", b"\2\1") and data[0] < 116  # byte order, type and version
    if old_stata or data.startswith(b"<stata_dta>"):
        return {"": _stata(data)}
    if data.startswith(b"PAR1"):
        return {"": _parquet(data)}
    return {"": split_text(_text(data))}


def read_bytes(source: Source) -> bytes:
    """The content of `source`, if it is within the limit."""
    try:
        if source == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise InputError("Nothing is piped in. Name a file, or pipe one to the command.")
            return _limited(sys.stdin.buffer)
        if isinstance(source, str | os.PathLike):
            if "://" in os.fspath(source):
                raise InputError("Web addresses are not read. Download the file first.")
            with Path(os.path.expanduser(source)).open("rb") as stream:
                return _limited(stream)
    except OSError as error:
        raise InputError(f"{error.strerror}. Check the file's name and folder.") from error
    return _limited(source)


def _limited(stream: Any) -> bytes:
    data = stream.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise InputError(
            f"The file is larger than the limit of {MAX_BYTES // 10**6} MB. Save the dates and "
            "the one column that you need in a file of their own."
        )
    return data.encode() if isinstance(data, str) else data


def _text(data: bytes) -> str:
    """The file as text, if it may hold a table."""
    # A table is not prose: no share of digits and signs rules an encoding out, and no language in.
    found = from_bytes(
        data,
        cp_isolation=_ENCODINGS,
        threshold=1e9,
        language_threshold=2,
        preemptive_behaviour=False,
    )
    text = str(found.best()).replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a")
    if not text.strip():
        raise InputError("The file is empty. Give one with a column of numbers.")
    if "\0" in text or sum(c < "\t" or "\r" < c < " " for c in text[:2000]) > 10:
        raise InputError(f"The file is binary, of a kind that cannot be read. {_KINDS}")
    if text.lstrip()[:9].lower().startswith(("<!doctype", "<html", "<?xml", "{", "[{", "%pdf")):
        raise InputError(f"The file is a web page, XML, JSON or PDF, not a table. {_KINDS}")
    return text


@contextmanager
def _parsing(kind: str) -> Iterator[None]:
    """Turn whatever a parser raises on a damaged file into a message."""
    try:
        with quietly():
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"The file is not a readable {kind}: it may be damaged, or have a password. {_KINDS}"
        ) from error


def _stata(data: bytes) -> Grid:
    with _parsing("Stata file"), StataReader(io.BytesIO(data)) as reader:
        label_sets = reader.value_labels()
        # pandas has no public list of the formats, and leaves %-tm and %tC dates as numbers.
        formats = [form.replace("%-", "%") for form in reader._fmtlist]
        reader._fmtlist = [form.replace("%tC", "%tc") for form in formats]
        labels = [label_sets.get(name, {}) for name in reader._lbllist]
        frame = reader.read(convert_categoricals=False)
    notes = []
    for name, form, label in zip(frame.columns, formats, labels, strict=True):
        column = frame[name]
        if form.startswith("%tC") and column.dt.second.max() <= _LEAP_SECONDS:
            frame[name] = column.dt.floor("min")
        elif form.startswith("%tC"):
            notes.append(f"The times in {name!r} are late by the leap seconds since 1972.")
        elif label and set(column.dropna()) <= label.keys():
            cells = {code: _labelled(code, text) for code, text in label.items()}
            frame[name] = pd.Series([cells.get(code) for code in column], dtype=object)
    return replace(_from_frame(frame), origin=STATA, notes=tuple(notes))


def _labelled(value: int, text: str) -> Labelled:
    cell = Labelled(text.strip())
    cell.value = Stored(value)
    return cell


def _parquet(data: bytes) -> Grid:
    if not find_spec("pyarrow"):
        raise InputError(f"Parquet files need `pip install pyarrow`. Or: {_KINDS}")
    with _parsing("Parquet file"):
        stated = import_module("pyarrow.parquet").read_metadata(io.BytesIO(data))
        check_size(stated.num_rows, stated.num_rows * stated.num_columns)
        frame = pd.read_parquet(io.BytesIO(data))
    return _from_frame(frame if isinstance(frame.index, pd.RangeIndex) else frame.reset_index())


def _from_frame(frame: pd.DataFrame) -> Grid:
    columns = []
    for name, column in frame.items():
        # Stata's usual type is float32, whose own shortest digits are what the user typed.
        values = column if column.dtype.kind == "M" else column.to_numpy()
        columns.append([str(name), *map(_cell, values)])
    return _grid({number: list(row) for number, row in enumerate(zip(*columns, strict=True))})


def _workbook(data: bytes, sheet: str | int | None) -> dict[str, Grid]:
    old = data.startswith(_OLD_WORKBOOK)
    with _parsing("Excel workbook"):
        if not old:
            members = zipfile.ZipFile(io.BytesIO(data)).infolist()
            if not any(member.filename.startswith("xl/") for member in members):
                raise InputError(f"The file is an archive, not a workbook. Unpack it. {_KINDS}")
            if sum(member.file_size for member in members) > 2 * MAX_BYTES:
                raise InputError(
                    f"The workbook unpacks to more than the limit of {2 * MAX_BYTES // 10**6} MB. "
                    "Save the sheet that you need as CSV."
                )
        with pd.ExcelFile(io.BytesIO(data), engine="xlrd" if old else "openpyxl") as book:
            names = [str(name) for name in book.sheet_names]
            if sheet is not None:
                names = [_sheet_named(names, str(sheet))]
            elif not old:
                names = [name for name in names if book.book[name].sheet_state == "visible"]
            from_1904 = book.book.datemode if old else book.book.epoch.year == 1904
            origin = date(1904, 1, 1) if from_1904 else None
            return {name: replace(_grid(_sheet_rows(book, name)), origin=origin) for name in names}


def _sheet_rows(book: pd.ExcelFile, name: str) -> dict[int, list[str]]:
    """The rows with any content. pandas would fill in every cell up to a stray one."""
    if book.engine == "xlrd":
        rows = book.parse(name, header=None, dtype=object, na_filter=False).to_numpy()
    else:
        book.book[name].reset_dimensions()
        rows = book.book[name].values
    filled = {}
    cells_seen = 0
    for number, row in enumerate(rows, 1):
        cells_seen += len(row)
        check_size(0, cells_seen)
        if cells := {j: _cell(value) for j, value in enumerate(row) if value is not None}:
            filled[number] = cells
    used = {j for cells in filled.values() for j in cells}
    # Columns keep their numbers, as far as anyone would count them.
    columns = sorted(used | set(range(min(max(used, default=0), 100))))
    check_size(len(filled), len(filled) * len(columns))
    return {number: [cells.get(j, "") for j in columns] for number, cells in filled.items()}


def _sheet_named(names: list[str], wanted: str) -> str:
    for name in names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(
        f"There is no sheet {wanted!r}. Pass --sheet with one of: {', '.join(map(repr, names))}."
    )


def _cell(value: Any) -> str:
    if isinstance(value, Labelled):
        return value
    if pd.isna(value):
        return "NA"
    if isinstance(value, date):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, Real) and not isinstance(value, bool):
        return Stored(str(value).removesuffix(".0"))
    return str(value).strip().removeprefix("'")


def _grid(rows: dict[int, list[str]]) -> Grid:
    if {len(row) for row in rows.values()} == {1} and not any(is_number(*r) for r in rows.values()):
        lines = (rows.get(number, [""])[0] for number in range(1, max(rows) + 1))
        return split_text("\n".join(lines))  # a CSV file pasted into column A
    kept = {number: row for number, row in rows.items() if any(row)}
    return Grid(list(kept.values()), list(kept), "row")
