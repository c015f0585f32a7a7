"""A notebook's table in each of its forms, all with the same rounded numbers."""

import html
import re
from collections import UserString
from collections.abc import Hashable, Mapping
from itertools import groupby
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

Digits = int | Mapping[Hashable, int]
DIGITS = 2
_SENTENCE = 60  # characters, past which a cell is set as prose
_SCREENFUL = 60  # rows, past which the report scrolls a table under its header
_MINUS, _DASH = "\N{MINUS SIGN}", "\N{EN DASH}"


class _Number(UserString):
    """A number already rounded: not being a `str`, it is set flush right."""


def rounded(frame: pd.DataFrame, digits: Digits = DIGITS) -> pd.DataFrame:
    """`frame` as it is printed. `digits` maps a column, or any level of its name, to decimals."""
    cells = np.empty(frame.shape, dtype=object)
    for position, (name, column) in enumerate(frame.items()):
        names = [name, *reversed(name)] if isinstance(name, tuple) else [name]
        places = (
            digits
            if isinstance(digits, int)
            else next((digits[key] for key in names if key in digits), DIGITS)
        )
        for row, value in enumerate(column):
            cells[row, position] = _cell(value, places)
    return pd.DataFrame(cells, index=frame.index, columns=frame.columns, dtype=object)


def to_text(printed: pd.DataFrame) -> str:
    """Every cell of a `rounded` table in aligned columns: never wrapped, never cut short."""
    head, body = _grid(printed)
    rows = [[str(cell) for cell in row] for row in head + body]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.rjust if right else str.ljust for right in _flush_right(body, len(widths))]
    return "\n".join(
        "  ".join(
            pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True)
        ).rstrip()
        for row in rows
    )


def to_html(printed: pd.DataFrame) -> str:
    """A `rounded` table in bare markup, which is all that a git host's viewer keeps."""
    head, body = _grid(printed)
    stubs = len(head[0]) - printed.shape[1]
    sides = ["right" if right else "left" for right in _flush_right(body, len(head[0]))]
    kinds = ["data"] + ["prose"] * any(len(cell) > _SENTENCE for row in body for cell in row)
    kinds += ["long"] * (len(body) > _SCREENFUL)
    lines = [f'<table class="{" ".join(kinds)}">', "<thead>"]
    for level in range(len(head) - 1):
        prefixes = groupby(zip(*head[: level + 1], strict=True))
        spans = [(prefix[-1], len(list(group))) for prefix, group in prefixes]
        lines.append(_row([_tag("th", title, "center", width) for title, width in spans]))
    lines += [_row([_tag("th", *pair) for pair in zip(head[-1], sides, strict=True)])]
    lines += ["</thead>", "<tbody>"]
    above: list[Any] = []
    for row in body:
        if stubs > 1 and above and row[0] != above[0]:
            lines += ["</tbody>", "<tbody>"]
        # An outer label is printed only where it changes.
        labels = [
            "" if i < stubs - 1 and row[: i + 1] == above[: i + 1] else row[i] for i in range(stubs)
        ]
        cells = enumerate(labels + row[stubs:])
        lines.append(_row([_tag("th" if i < stubs else "td", cell, sides[i]) for i, cell in cells]))
        above = row
    return "\n".join([*lines, "</tbody>", "</table>"])


def unbroken(text: str) -> str:
    """`text` with no line break inside the likes of "n = 100"."""
    return re.sub(r" ([=≥≤]) ", "\N{NO-BREAK SPACE}\\1\N{NO-BREAK SPACE}", text)


def _cell(value: Any, places: int) -> str | _Number:
    if pd.isna(value) is True:
        return _Number(_DASH)
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, Real):
        return str(value)
    if isinstance(value, Integral):
        text = f"{value:,}" if abs(int(value)) >= 10_000 else str(value)
    else:
        text = f"{value:z.{places}f}"
    return _Number(text.replace("-", _MINUS).replace("inf", "∞"))


def _label(label: Any) -> str | _Number:
    if isinstance(label, float | np.floating) and not np.isnan(label):
        return _Number(f"{label:zg}".replace("-", _MINUS))
    return "" if label is None else _cell(label, 0)


def _grid(printed: pd.DataFrame) -> tuple[list[list[Any]], list[list[Any]]]:
    """The header's rows and the body's, each led by the row labels if those say anything."""
    index, columns = printed.index, printed.columns
    counting = index.name is None and isinstance(index, pd.RangeIndex) and index.start == 0
    stubs = 0 if counting else index.nlevels
    head: list[list[Any]] = [
        [""] * stubs + [_label(label) for label in columns.get_level_values(level)]
        for level in range(columns.nlevels)
    ]
    head[-1][:stubs] = map(_label, index.names[:stubs])
    body = [
        [*map(_label, (key if index.nlevels > 1 else (key,))[:stubs]), *cells]
        for key, *cells in printed.itertuples(name=None)
    ]
    return head, body


def _flush_right(body: list[list[Any]], width: int) -> list[bool]:
    """Whether each column holds numbers, or short texts made of them such as "4.9 (0.2)"."""

    def is_numeric(cell: Any) -> bool:
        digits = sum(map(str.isdigit, str(cell)))
        return isinstance(cell, _Number) or not cell or digits > sum(map(str.isalpha, cell))

    return [all(is_numeric(row[column]) for row in body) for column in range(width)]


def _tag(name: str, cell: Any, side: str, width: int = 1) -> str:
    attributes = f' colspan="{width}"' * (width > 1) + ' class="long"' * (len(cell) > _SENTENCE)
    if side != "right":  # which is the default in Jupyter and in the report
        attributes += f' style="text-align:{side}"'
    # Jupyter would typeset whatever lies between two bare dollar signs.
    text = html.escape(unbroken(str(cell)), quote=False).replace("$", "<span>$</span>")
    return f"<{name}{attributes}>{text}</{name}>"


def _row(cells: list[str]) -> str:
    return f"<tr>{''.join(cells)}</tr>"
