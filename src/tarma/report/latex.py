"""A table as LaTeX that needs only booktabs, compiles whatever its text, and fits the page."""

# ruff: noqa: RUF001
import math
import re
import unicodedata
from dataclasses import replace

from tarma.report.cells import HIGH, LOW, MINUS, Cell, Grid, Row, spans, subscripted

# Lengths are in digits, half an em each. They suit the article class at 10 to 12 pt.
_PAGE_WIDTHS = {"footnotesize": 76, "scriptsize": 84}
_GAP, _NARROWEST = 1.8, 13
_PAGE_LINES = 42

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
_SCRIPTS = {raised: plain for table in (LOW, HIGH) for plain, raised in table.items()}
_TOKEN = re.compile(
    rf"(?P<low>[A-Za-z]?[{''.join(LOW.values())}]+)|(?P<high>[{''.join(HIGH.values())}]+)|.", re.S
)
_OPENING = (
    "% Needs booktabs. Inside your own table environment, it leaves the caption to you.\n"
    r"\begingroup\ifcsname @captype\endcsname"
    r"\renewenvironment{table}[1][]{\renewcommand{\caption}[1]{}}{}\fi"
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
        joined = re.search(r"\$\\[A-Za-z]+\$$", latex[-20:]) and piece.startswith(("$_", "$^"))
        latex = latex[:-1] + piece[1:] if joined else latex + piece
    return latex


def _token(match: re.Match[str]) -> str:
    text = match[0]
    if match.lastgroup:
        base = text[0] if text[0].isascii() else ""
        script = "".join(_SCRIPTS[character] for character in text[len(base) :])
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


def typeset(grid: Grid, caption: str, note: str) -> str:
    """`grid` as a table. Long text wraps; columns and rows that still do not fit continue below."""
    for size, page_width in _PAGE_WIDTHS.items():  # noqa: B007
        widths = _column_widths(grid, page_width)
        if len(panels := _panels(grid, widths, page_width)) == 1:
            break
    right = grid.flush_right()
    room = _PAGE_LINES - math.ceil(_width(caption) / 60) - math.ceil(_width(note) / 70)
    caption, note = (escape_latex(_breakable(text, 50)) for text in (caption, note))
    lines = [_OPENING]
    for columns in panels:
        head, body = (
            [[row[j] for j in columns] for row in rows] for rows in (grid.head, grid.body)
        )
        sizes, sides = [widths[j] for j in columns], ["lr"[right[j]] for j in columns]
        for page in _pages(Grid(head, body, grid.stubs), sizes, room):
            title = rf"\caption{{{caption}}}" if caption else "%"
            lines += [
                r"\begin{table}[htbp]\centering",
                title if len(lines) == 1 else r"\textit{Continued}\par",
                rf"\smallskip\{size}\setlength{{\tabcolsep}}{{0.45em}}",
                *_tabular(page, sizes, sides),
            ]
            if note:
                lines.append(rf"\par\smallskip\parbox{{\linewidth}}{{\textit{{Note.}} {note}}}")
            lines.append(r"\end{table}")
    return "\n".join([*lines, r"\endgroup", ""])


def _tabular(grid: Grid, widths: list[float], sides: list[str]) -> list[str]:
    def line(row: Row, position: str) -> str:
        cells = []
        for cell, first, count in spans(row):
            text, width = escape_latex(cell.text), _span_width(widths, first, count)
            side = "c" if count > 1 else sides[first]
            if _width(cell.text) > width:
                ragged = {"l": "raggedright", "c": "centering", "r": "raggedleft"}[side]
                text = escape_latex(_breakable(cell.text, width))
                text = rf"\parbox[{position}]{{{width / 2:.1f}em}}{{\{ragged} {text}\strut}}"
            cells.append(rf"\multicolumn{{{count}}}{{c}}{{{text}}}" if count > 1 else text)
        return " & ".join(cells) + r" \\"

    lines = [rf"\begin{{tabular}}{{@{{}}{''.join(sides) or 'l'}@{{}}}}", r"\toprule"]
    for row in grid.head[:-1]:
        rules = [rf"\cmidrule(lr){{{j + 1}-{j + n}}}" for cell, j, n in spans(row) if cell.text]
        lines.append(f"{line(row, 'b')} {''.join(rules)}".rstrip())
    lines += [line(grid.head[-1], "b"), r"\midrule"]
    for position, group in enumerate(grid.groups()):
        if position:
            lines.append(r"\addlinespace")
        lines += [line(row, "t") for row in group]
    return [*lines, r"\bottomrule", r"\end{tabular}"]


def _width(text: str) -> float:
    """A generous guess of the printed width."""

    def of(character: str) -> float:
        if character in " .,:;'iljft()" or character in _SCRIPTS:
            return 0.9 if character in "t()" or character in _SCRIPTS else 0.65
        if character.isascii() and character.isalnum() and character not in "mw":
            return 1.55 + 0.5 * (character in "MW") if character.isupper() else 1.04
        return 2.0 if character in "—…∞→" else 1.65

    return sum(map(of, text))


def _breakable(text: str, width: float) -> str:
    """`text` with leave to break any word that is wider than a line."""
    words = ["\N{ZERO WIDTH SPACE}".join(w) if _width(w) > width else w for w in text.split(" ")]
    return text if isinstance(text, Latex) else " ".join(words)


def _span_width(widths: list[float], first: int, count: int) -> float:
    return sum(widths[first : first + count]) + _GAP * (count - 1)


def _column_widths(grid: Grid, page_width: int) -> list[float]:
    """The natural widths if they fit. Failing that headings wrap, and then the longest texts."""

    def needed(wrap_headings: bool) -> list[float]:
        widths = [1.0] * len(grid.head[0])
        for position, row in enumerate(grid.head + grid.body):
            wrap = wrap_headings and position < len(grid.head)
            for cell, first, count in spans(row):
                width = max(map(_width, cell.text.split(" ") if wrap else [cell.text]))
                for j in range(first, first + count):
                    widths[j] = max(widths[j], width / count)
        return widths

    def fits(widths: list[float]) -> bool:
        return _span_width(widths, 0, len(widths)) <= page_width

    if fits(widths := needed(False)):
        return widths
    widths = needed(True)
    for limit in range(page_width, _NARROWEST, -1):
        if fits(capped := [min(width, limit) for width in widths]):
            return capped
    # The table will be cut into panels, each of which repeats the row labels.
    return [min(w, 40 / grid.stubs if j < grid.stubs else 24) for j, w in enumerate(widths)]


def _panels(grid: Grid, widths: list[float], page_width: int) -> list[list[int]]:
    """The columns of each panel. Those under one heading stay together if they can."""
    stubs = list(range(grid.stubs))

    def fits(columns: list[int]) -> bool:
        return sum(widths[j] + _GAP for j in columns) - _GAP <= page_width + 1e-9

    panels = [stubs]
    for _, first, count in spans(grid.head[0]):
        family = [j for j in range(first, first + count) if j >= grid.stubs]
        for columns in [family] if fits(stubs + family) else [[j] for j in family]:
            if not fits(panels[-1] + columns) and panels[-1] != stubs:
                panels.append(stubs)
            panels[-1] = panels[-1] + columns
    return panels


def _pages(grid: Grid, widths: list[float], room: int) -> list[Grid]:
    def height(row: Row) -> int:
        shares = [_width(cell.text) / _span_width(widths, j, n) for cell, j, n in spans(row)]
        return max((math.ceil(1.15 * share) if share > 1 else 1 for share in shares), default=1)

    pages: list[list[Row]] = [[]]
    used = top = 1.3 * sum(map(height, grid.head))
    above = Cell("")
    for row in grid.body:
        lines = height(row) + 0.5 * (grid.stubs > 1 and row[0].text != above.text)
        if pages[-1] and used + lines > room:
            pages.append([])
            used = top
        pages[-1].append(row)
        used, above = used + lines, row[0] if row else above
    return [replace(grid, body=rows) for rows in pages]
