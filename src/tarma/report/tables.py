"""Tables as LaTeX and CSV, in which a user's text stays text."""

import re
import unicodedata
from itertools import groupby
from numbers import Integral, Real

import pandas as pd

_LETTERS = [
    "alpha",
    "beta",
    "delta",
    "epsilon",
    "theta",
    "mu",
    "rho",
    "sigma",
    "phi",
    "psi",
    "omega",
]
_GREEK = {unicodedata.lookup(f"GREEK SMALL LETTER {name}"): name for name in _LETTERS}
_SYMBOLS = {"≤": "le", "≥": "ge", "≠": "ne", "≈": "approx", "∞": "infty", "Δ": "Delta", "Ψ": "Psi"}
_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {character: f"$\\{name}$" for character, name in (_GREEK | _SYMBOLS).items()}
    | {character: f"${character}$" for character in "<>|"}
    # After the \\ that ends a row, a bare [ or * would be read as its option.
    | {character: f"{{{character}}}" for character in "[*"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"\N{MINUS SIGN}": "$-$", "\n": " ", "\r": " "}
)
_HEADINGS = {"p_value": "$p$-value", "std_error": "std.\\ error"}
_NEVER_ZERO = ("estimate", "std_error", "threshold")  # in the series' units, which may be tiny
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?%?|-+")


def escape_latex(text: object) -> str:
    """`text` as LaTeX that prints it."""
    return str(text).translate(_LATEX)


def to_latex(frame: pd.DataFrame, digits: int = 3) -> str:
    """`frame` as a booktabs tabular, with `digits` decimals. A default row index is left out."""
    stubs = frame.index.nlevels if _shows_index(frame) else 0
    alignment = "l" * stubs + "".join(
        "l" if column.map(lambda cell: isinstance(cell, str)).all() else "r"
        for _, column in frame.items()
    )
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", *_header(frame, stubs), r"\midrule"]
    above: tuple[object, ...] = ()
    for key, *cells in frame.itertuples(name=None):
        labels = key if frame.index.nlevels > 1 else (key,)
        if stubs > 1 and above and labels[0] != above[0]:
            lines.append(r"\addlinespace")
        stub = [
            "" if level < stubs - 1 and labels[: level + 1] == above[: level + 1] else _label(label)
            for level, label in enumerate(labels[:stubs])
        ]
        named = zip(cells, frame.columns, strict=True)
        lines.append(_row(stub + [_cell(cell, digits, column) for cell, column in named]))
        above = labels
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def to_csv(frame: pd.DataFrame) -> str:
    """`frame` as CSV at full precision. A default row index is left out.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    safe = frame.copy()
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":
            safe.isetitem(position, frame.iloc[:, position].astype(object).map(_inert))
    safe.index, safe.columns = _inert_labels(frame.index), _inert_labels(frame.columns)
    return safe.to_csv(index=_shows_index(frame), lineterminator="\n")


def _shows_index(frame: pd.DataFrame) -> bool:
    return frame.index.name is not None or not (
        isinstance(frame.index, pd.RangeIndex) and frame.index.start == 0
    )


def _header(frame: pd.DataFrame, stubs: int) -> list[str]:
    keys = [key if frame.columns.nlevels > 1 else (key,) for key in frame.columns]
    lines = []
    for level in range(frame.columns.nlevels - 1):
        cells, rules, first = [""] * stubs, "", stubs + 1
        for prefix, group in groupby(key[: level + 1] for key in keys):
            width, title = len(list(group)), _label(prefix[-1])
            cells.append(rf"\multicolumn{{{width}}}{{c}}{{{title}}}")
            rules += rf"\cmidrule(lr){{{first}-{first + width - 1}}}" if title else ""
            first += width
        lines.append(f"{_row(cells)} {rules}".rstrip())
    return [*lines, _row([*map(_label, frame.index.names[:stubs]), *(_label(k[-1]) for k in keys)])]


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _label(label: object) -> str:
    if isinstance(label, Real) and not isinstance(label, Integral):
        return "" if pd.isna(label) else f"{label:g}".replace("-", "$-$")
    return "" if label is None else _HEADINGS.get(str(label)) or escape_latex(label)


def _cell(value: object, digits: int, column: object) -> str:
    if pd.isna(value) is True:
        return ""
    if isinstance(value, bool) or not isinstance(value, Real):
        return escape_latex(value)
    unit = 10.0**-digits
    if column == "p_value" and float(value) < unit:
        return f"$<${unit:.{digits}f}"
    if column in _NEVER_ZERO and 0 < abs(float(value)) < unit:
        mantissa, exponent = f"{value:.1e}".split("e")
        return rf"${mantissa} \times 10^{{{int(exponent)}}}$"
    text = str(value) if isinstance(value, Integral) else f"{value:z.{digits}f}"
    return text.replace("-", "$-$").replace("inf", r"$\infty$")


def _inert(cell: object) -> object:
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
