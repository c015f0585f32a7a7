"""A DataFrame as text, HTML, LaTeX or CSV. In each of them a user's text stays text."""

import html
import re

import pandas as pd

from tarma.report.cells import (
    HIGH,
    LOW,
    MINUS,
    Cell,
    Digits,
    Grid,
    Row,
    shows_index,
    spans,
    subscripted,
)
from tarma.report.latex import typeset

_SENTENCE = 60  # characters, past which a cell is set as prose
_SCREENFUL = 60  # rows, past which a page scrolls a table under its header
_PINNED = 24  # characters of row labels that a phone keeps in view
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?%?|-+")


def to_latex(frame: pd.DataFrame, digits: Digits = 3, caption: str = "", note: str = "") -> str:
    """`frame` as a booktabs table for an article, under `caption` and above `note`."""
    return typeset(Grid.of(frame, digits), caption, note, frame.attrs.get("one_float", False))


def to_text(frame: pd.DataFrame, digits: Digits = 3) -> str:
    """Every cell of `frame` in aligned columns: never wrapped, never cut short."""
    grid = Grid.of(frame, digits)
    rows = [[cell.text for cell in row] for row in grid.head + grid.body]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.rjust if right else str.ljust for right in grid.flush_right()]
    return "\n".join(
        "  ".join(pads[j](text, widths[j]) for j, text in enumerate(row)).rstrip() for row in rows
    )


def to_html(frame: pd.DataFrame, digits: Digits = 3) -> str:
    """`frame` in bare markup, which is all that a git host's viewer keeps."""
    grid = Grid.of(frame, digits)
    flush_right = grid.flush_right()
    has_prose = any(len(cell.text) > _SENTENCE for row in grid.body for cell in row)
    classes = ["data"]
    if has_prose:
        classes.append("prose")
    # On a phone each row of a table without numbers is a card, whose cells name their columns.
    as_cards = has_prose and not any(flush_right)
    if as_cards:
        classes.append("cards")
    if len(grid.body) > _SCREENFUL:
        classes.append("long")

    def attributes(cell: Cell, first: int, count: int, heading: bool) -> str:
        text = ""
        if heading and first < grid.stubs:
            text += ' class="stub"'
        if not heading and len(cell.text) > _SENTENCE:
            text += ' class="long"'
        if not heading and as_cards and first >= grid.stubs:
            column_name = ", ".join(row[first].text for row in grid.head if row[first].text)
            text += f' data-label="{html.escape(column_name)}"'
        if count > 1:
            text += f' colspan="{count}" style="text-align:center"'
        elif not flush_right[first]:  # right is the default in Jupyter and in the report
            text += ' style="text-align:left"'
        return text

    def line(row: Row, heading: bool = False) -> str:
        cells = []
        for cell, first, count in spans(row):
            tag = "th" if heading or first < grid.stubs else "td"
            opening = f"<{tag}{attributes(cell, first, count, heading)}>"
            cells.append(f"{opening}{marked_up(cell.text)}</{tag}>")
        return f"<tr>{''.join(cells)}</tr>"

    lines = [f'<table class="{" ".join(classes)}" style="{_stub_widths(grid)}">', "<thead>"]
    lines += [*(line(row, heading=True) for row in grid.head), "</thead>"]
    for group in grid.groups():
        lines += ["<tbody>", *map(line, group), "</tbody>"]
    return "\n".join([*lines, "</table>"])


def to_html_figure(
    frame: pd.DataFrame, digits: Digits = 3, caption: str = "", note: str = ""
) -> str:
    """The table of `to_html`, under `caption` and above `note`."""
    lines = ["<figure>", f"<figcaption>{marked_up(caption)}</figcaption>"]
    lines.append(to_html(frame, digits))
    if note:
        lines.append(f"<p><small><em>Note.</em> {marked_up(note)}</small></p>")
    return "\n".join([*lines, "</figure>"])


def to_csv(frame: pd.DataFrame) -> str:
    """`frame` as CSV at full precision. A default row index is left out.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    safe = frame.copy()
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":
            safe.isetitem(position, frame.iloc[:, position].astype(object).map(_inert))
    safe.index = _inert_labels(frame.index)
    safe.columns = _inert_labels(frame.columns)
    return safe.to_csv(index=shows_index(frame), lineterminator="\n")


def unbroken(text: str) -> str:
    """`text` with no line break inside the likes of "n = 100"."""
    return re.sub(r" ([=≥≤]) ", "\N{NO-BREAK SPACE}\\1\N{NO-BREAK SPACE}", text)


def marked_up(text: str) -> str:
    """Plain text as HTML, with its subscripts set."""
    # Jupyter would typeset whatever lies between two bare dollar signs.
    text = html.escape(unbroken(subscripted(text)), quote=False).replace("$", "<span>$</span>")
    for tag, scripts in (("sub", LOW), ("sup", HIGH)):
        plain = str.maketrans({v: k.replace("-", MINUS) for k, v in scripts.items()})
        text = re.sub(f"[{''.join(scripts.values())}]+", rf"<{tag}>\g<0></{tag}>", text)
        text = text.translate(plain)
    return text


def _stub_widths(grid: Grid) -> str:
    """The widths of the row labels, which the style sheet needs to pin them side by side."""
    rows = [grid.head[-1], *grid.body]
    lengths = [max(len(row[j].text) for row in rows) + 2 for j in range(grid.stubs)]
    limit = _PINNED
    while limit > 6 and sum(min(limit, length) for length in lengths) > _PINNED:
        limit -= 1
    return ";".join(f"--w{j + 1}:{min(limit, size)}ch" for j, size in enumerate(lengths))


def _inert(cell: object) -> object:
    """`cell`, with an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@")):
        return cell if _NUMBER.fullmatch(cell.strip()) else f"'{cell}"
    return cell


def _inert_labels(labels: pd.Index) -> pd.Index:
    levels = [labels.get_level_values(level) for level in range(labels.nlevels)]
    levels = [level.map(_inert) if level.dtype.kind == "O" else level for level in levels]
    names = [_inert(name) for name in labels.names]
    if labels.nlevels == 1:
        return levels[0].rename(names[0])
    return pd.MultiIndex.from_arrays(levels, names=names)
