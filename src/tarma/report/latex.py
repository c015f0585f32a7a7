"""Text and tables as LaTeX that needs only booktabs, compiles whatever its text, and fits the page.

Widths are counted in digits, half an em each. They suit the article class at 10 to 12 pt.
"""

# ruff: noqa: RUF001

import math
import re
import unicodedata
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from tarma.report.cells import HIGH, LOW, MINUS, Grid, Row, spans, subscripted

_GREEK = "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma "
_GREEK += "tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_SIGNS = "le ge ne approx infty pm times cdot to partial surd in"
_MATH = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK.split(), strict=True))
_MATH |= dict(zip("≤≥≠≈∞±×·→∂√∈", _SIGNS.split(), strict=True))
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0307\u0308", "`'^~=.\"", strict=True))
_ACCENTS |= dict(zip("\u0306\u030a\u030b\u030c\u0327", "urHvc", strict=True))
_NATIVE = "ßøØæÆœŒłŁ£€§°–—‘’“”…"  # what pdflatex reads with no package
_CHARACTERS = (
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {character: f"$\\{name}$" for character, name in _MATH.items()}
    | {character: f"${character}$" for character in "<>|"}
    # After the \\ that ends a row, a bare [ or * would be read as its option.
    | {character: f"{{{character}}}" for character in "[*"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {MINUS: "$-$", "\N{NO-BREAK SPACE}": "~", "\N{ZERO WIDTH SPACE}": r"\allowbreak{}"}
)
SCRIPTS = {raised: plain for table in (LOW, HIGH) for plain, raised in table.items()}
_TOKEN = re.compile(
    rf"(?P<low>[A-Za-z]?[{''.join(LOW.values())}]+)|(?P<high>[{''.join(HIGH.values())}]+)|.", re.S
)


class Latex(str):
    """Text that is LaTeX already."""


def escape_latex(text: object) -> str:
    """`text` as LaTeX that prints it. A script that pdflatex lacks prints as "?" there."""
    if isinstance(text, Latex):
        return text
    tokens = _TOKEN.finditer(unicodedata.normalize("NFC", subscripted(str(text))))
    latex = ""
    for piece in map(_token, tokens):
        # Symbols in a row share a formula, unless that would give one of them two subscripts.
        if piece.startswith(("$_", "$^")) and re.search(r"\$\\[A-Za-z]+\$$", latex[-20:]):
            latex = latex[:-1] + piece[1:]
        else:
            latex += piece
    return latex


def _token(match: re.Match[str]) -> str:
    text = match[0]
    if match.lastgroup:
        base = text[0] if text[0].isascii() else ""
        script = "".join(SCRIPTS[character] for character in text[len(base) :])
        return f"${base}{'_' if match['low'] else '^'}{{{script}}}$"
    if text in _CHARACTERS:
        return _CHARACTERS[text]
    if not text.isprintable():
        return " "
    if text.isascii() or text in _NATIVE:
        return text
    letter, *marks = list(unicodedata.normalize("NFKD", text))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    nearest = letter if letter.isascii() and letter.isalpha() else "?"
    return rf"\ifdefined\Umathchar {text}\else {nearest}\fi{{}}"


class Type(NamedTuple):
    """A font size, how much of it a page holds, and the gap between columns.

    A `folded` table has the second half of its rows beside the first, each in half the width.
    """

    size: str
    page_width: int
    page_lines: int
    gap: float
    folded: bool = False


USUAL = Type("footnotesize", page_width=76, page_lines=42, gap=1.8)
SMALL = Type("scriptsize", page_width=84, page_lines=54, gap=1.8)
# Seven points, as SMALL is in an article of ten, with the rows and the columns set close.
CLOSE = Type(r"fontsize{7}{7.6}\selectfont", page_width=90, page_lines=68, gap=1.0)
# What is tried next for a table that must be one float. It may take two ems of each margin.
ONE_FLOAT = (
    SMALL._replace(page_width=41, folded=True),
    CLOSE,
    CLOSE._replace(page_width=46, folded=True),
)
NARROWEST = 13  # column that text is wrapped to

_OPENING = (
    "% Needs booktabs. Inside your own table environment, it leaves the caption to you.\n"
    r"\begingroup\ifcsname @captype\endcsname"
    r"\renewenvironment{table}[1][]{\renewcommand{\caption}[1]{}}{}\fi"
)
_RAGGED = {"l": "raggedright", "c": "centering", "r": "raggedleft"}


@dataclass(frozen=True)
class Columns:
    """The widths of a table's columns, in some `type`."""

    widths: list[float]
    type: Type

    @classmethod
    def of(cls, grid: Grid, type: Type) -> Self:
        """The natural widths if they fit. Failing that headings wrap, then the longest texts."""
        natural = cls(_needed_widths(grid, wrap_headings=False), type)
        if natural.fit:
            return natural
        widths = _needed_widths(grid, wrap_headings=True)
        for limit in range(type.page_width, NARROWEST, -1):
            capped = cls([min(width, limit) for width in widths], type)
            if capped.fit:
                return capped
        # The table will be cut into panels, each of which repeats the row labels.
        labels = [min(width, 40 / grid.stubs) for width in widths[: grid.stubs]]
        return cls(labels + [min(width, 24) for width in widths[grid.stubs :]], type)

    def span(self, first: int, count: int) -> float:
        """The width of `count` columns, with the gaps between them."""
        return sum(self.widths[first : first + count]) + self.type.gap * (count - 1)

    @property
    def fit(self) -> bool:
        return self.span(0, len(self.widths)) <= self.type.page_width + 1e-9

    def only(self, columns: list[int]) -> Self:
        return replace(self, widths=[self.widths[j] for j in columns])


def typeset(grid: Grid, caption: str, note: str, one_float: bool = False) -> str:
    """`grid` as a table. Long text wraps; columns and rows that still do not fit continue below.

    For `one_float` it is folded or set close, if that spares it a second page.
    """
    columns = _best_type(grid, caption, note, one_float)
    sides = ["r" if numeric else "l" for numeric in grid.flush_right()]
    room = _room(columns.type, caption, note)
    title = rf"\caption{{{escape_latex(_breakable(caption, 50))}}}" if caption else "%"
    note = escape_latex(_breakable(note, 50))

    lines = [_OPENING]
    for panel in _panels(grid, columns):
        head = [[row[j] for j in panel] for row in grid.head]
        body = [[row[j] for j in panel] for row in grid.body]
        for pieces in _floats(Grid(head, body, grid.stubs), columns.only(panel), room):
            padding = f"{columns.type.gap / 4:g}em"
            lines += [r"\begin{table}[htbp]\centering", title]
            lines.append(rf"\smallskip\{columns.type.size}\setlength{{\tabcolsep}}{{{padding}}}")
            tabulars = [
                _tabular(one, columns.only(panel), [sides[j] for j in panel]) for one in pieces
            ]
            table = "\\quad\\hfill\n".join(tabulars)
            lines.append(
                rf"\makebox[\linewidth]{{{table}}}" if columns.type in ONE_FLOAT else table
            )
            if note:
                lines.append(rf"\par\smallskip\parbox{{\linewidth}}{{\textit{{Note.}} {note}}}")
            lines.append(r"\end{table}")
            title = r"\textit{Continued}\par"
    return "\n".join([*lines, r"\endgroup", ""])


def _best_type(grid: Grid, caption: str, note: str, one_float: bool) -> Columns:
    """The first that keeps the table in one float; failing that, in one panel if it can."""
    for type in (USUAL, SMALL, *(ONE_FLOAT if one_float else ())):
        columns = Columns.of(grid, type)
        if columns.fit and len(_floats(grid, columns, _room(type, caption, note))) == 1:
            return columns
    usual = Columns.of(grid, USUAL)
    return usual if usual.fit else Columns.of(grid, SMALL)


def _floats(grid: Grid, columns: Columns, room: float) -> list[list[Grid]]:
    """The pieces that stand side by side in each float. Two halves get about the same height."""
    if columns.type.folded:
        for height in range(len(grid.body) // 2, math.floor(room) + 1):
            if len(halves := _pages(grid, columns, height)) <= 2:
                return [halves]
    return [[page] for page in _pages(grid, columns, room)]


def _room(type: Type, caption: str, note: str) -> float:
    """The lines that a page has for the table. A line of the caption is in the text's own size."""
    caption_lines = math.ceil(_width(caption) / 60) * type.page_lines / USUAL.page_lines
    return type.page_lines - caption_lines - math.ceil(_width(note) / 70)


def _tabular(grid: Grid, columns: Columns, sides: list[str]) -> str:
    def line(row: Row, anchor: str) -> str:
        """A cell that wraps is aligned with the others at its top, "t", or its bottom, "b"."""
        cells = []
        for cell, first, count in spans(row):
            width = columns.span(first, count)
            text = escape_latex(cell.text)
            if _width(cell.text) > width:
                ragged = _RAGGED["c" if count > 1 else sides[first]]
                text = escape_latex(_breakable(cell.text, width))
                text = rf"\parbox[{anchor}]{{{width / 2:.1f}em}}{{\{ragged} {text}\strut}}"
            if count > 1:
                text = rf"\multicolumn{{{count}}}{{c}}{{{text}}}"
            cells.append(text)
        return " & ".join(cells) + r" \\"

    top = "[t]" if columns.type.folded else ""
    lines = [rf"\begin{{tabular}}{top}{{@{{}}{''.join(sides) or 'l'}@{{}}}}", r"\toprule"]
    for row in grid.head[:-1]:
        rules = [rf"\cmidrule(lr){{{j + 1}-{j + n}}}" for cell, j, n in spans(row) if cell.text]
        lines.append(f"{line(row, 'b')} {''.join(rules)}".rstrip())
    lines += [line(grid.head[-1], "b"), r"\midrule"]
    for position, group in enumerate(grid.groups()):
        if position:
            lines.append(r"\addlinespace")
        lines += [line(row, "t") for row in group]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])


def _width(text: str) -> float:
    """A generous guess of the printed width."""
    return sum(map(_character_width, text))


def _character_width(character: str) -> float:
    if character in " \N{NO-BREAK SPACE}.,:;'iljf":
        return 0.65
    if character in "t()" or character in SCRIPTS:
        return 0.9
    if character in "MW—…∞→":
        return 2.05
    if character.isascii() and character.isalnum() and character not in "mw":
        return 1.55 if character.isupper() else 1.04
    return 1.65


def _breakable(text: str, width: float) -> str:
    """`text` with leave to break any word that is wider than a line."""
    if isinstance(text, Latex):
        return text
    words = ["\N{ZERO WIDTH SPACE}".join(w) if _width(w) > width else w for w in text.split(" ")]
    return " ".join(words)


def _needed_widths(grid: Grid, wrap_headings: bool) -> list[float]:
    """Each column's widest cell; of a heading that wraps, only its longest word counts."""
    widths = [1.0] * len(grid.head[0])
    for position, row in enumerate(grid.head + grid.body):
        wraps = wrap_headings and position < len(grid.head)
        for cell, first, count in spans(row):
            pieces = cell.text.split(" ") if wraps else [cell.text]
            for j in range(first, first + count):
                widths[j] = max(widths[j], max(map(_width, pieces)) / count)
    return widths


def _panels(grid: Grid, columns: Columns) -> list[list[int]]:
    """The columns of each panel. Those under one heading stay together if they can."""
    stubs = list(range(grid.stubs))
    panels = [stubs]
    for _, first, count in spans(grid.head[0]):
        family = [j for j in range(first, first + count) if j >= grid.stubs]
        parts = [family] if columns.only(stubs + family).fit else [[j] for j in family]
        for part in parts:
            if not columns.only(panels[-1] + part).fit and panels[-1] != stubs:
                panels.append(stubs)
            panels[-1] = panels[-1] + part
    return panels


def _pages(grid: Grid, columns: Columns, room: float) -> list[Grid]:
    """The rows, cut where they would take more than `room` lines."""

    def height(row: Row) -> int:
        overflows = [_width(cell.text) / columns.span(j, n) for cell, j, n in spans(row)]
        longest = max(overflows, default=1)
        return math.ceil(1.15 * longest) if longest > 1 else 1

    head_lines = 1.3 * sum(map(height, grid.head))
    pages: list[list[Row]] = [[]]
    used = head_lines
    group = ""
    for row in grid.body:
        lines: float = height(row)
        if grid.stubs > 1 and row[0].text != group:
            group = row[0].text
            lines += 0.5
        is_heading = not any(cell.text for cell in row[grid.stubs :])  # keep a row with it
        if pages[-1] and used + lines + is_heading > room:
            pages.append([])
            used = head_lines
        pages[-1].append(row)
        used += lines
    return [replace(grid, body=rows) for rows in pages]
