"""Numbers as people and statistics offices write them.

The decimal mark is settled once for a whole column, never cell by cell.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from tarma.errors import InputError
from tarma.support.arrays import Floats

Place = Callable[[int], str]  # says where a row stands in its file


class Stored(str):
    """A number that its file holds as a number, so that its point is beyond doubt."""


class Labelled(str):
    """The label that its file gives to a `value`. It may name a series or a date."""

    value: Stored


_MISSING = re.compile(
    r"[-.:?_*\u2013\u2014\u2026]*|n[./ ]?[ad]\.?|#?n/[adv]|#[a-z/0]+[!?]|<na>|-?nan|nat|null|none"
    r"|missing|\.[a-z]|\([xz]\)|\[[a-z]\]|\(na\)|: ?[a-z@]{1,4}|\\n",
    re.IGNORECASE,
)
# Marks for "provisional", "revised" and the like. Letters that may mean a multiple (k, m, bn)
# are not among them: dropping one would change the number.
FOOTNOTE = re.compile(
    r"(?<=\S)(\s*([*\u2020\u2021\xb9\xb2\xb3\u2070-\u2079]+\)?|\[\w{1,8}\]|\(([a-zA-Z]{1,4}|\d)\))"
    r"|\s[bdefprsu]{1,3}|\s[a-z]{0,3}@[A-Z]|(?<=\d)\s?[eprEPR])+$"
)
_CURRENCY = re.compile(r"\s?([$\xa3\xa5\u20ac%]|\b(EUR|USD|GBP)\b)\s?")
_ACCOUNTING = re.compile(r"^\(|[$\xa3\xa5\u20ac]")
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_SIGNS = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2010\u2011", "-")
    | dict.fromkeys("\xa0\u202f\u2009\u2019'", " ")
    | {chr(ord(sign) + 0xFEE0): sign for sign in "+-.,"}  # the full-width forms
)
_FORMS = {
    mark: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}(({group}\d\d)*({group}\d{{3}})+|( \d{{3}})+))([{mark}]\d*)?"
        rf"|[{mark}]\d+)([eE][-+]?\d+)?"
    )
    for mark, group in ((".", ","), (",", r"\."))
}
DASHES = ("-", "\u2013", "\u2014")
_TRUTH = {"true": "1", "false": "0", "yes": "1", "no": "0"}
_POWERS = {"K": 3, "k": 3, "M": 6, "mn": 6, "B": 9, "bn": 9, "T": 12}
_MULTIPLE = re.compile(rf"(.*\d) ?({'|'.join(_POWERS)})")
_NINES = re.compile(r"-99+(\.9+)?|999+(\.9+)?|99\.9+")


def is_missing(cell: str) -> bool:
    """Whether `cell` is empty or one of the usual signs for no value."""
    return _MISSING.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """Whether `cell` is a number under either decimal mark."""
    return bool(_PLAIN.fullmatch(cell) or _marks(_bare(cell)))


def _marks(bare: str) -> str:
    """The decimal marks under which `bare` is a number: both, one or none."""
    return "".join(mark for mark, form in _FORMS.items() if form.fullmatch(bare))


def stands_for_number(cell: str) -> bool:
    """Whether `cell` is a label, a truth value or a number with a suffix: see `spelled_out`."""
    return isinstance(cell, Labelled) or cell.lower() in _TRUTH or _is_multiple(cell)


def _is_multiple(cell: str) -> bool:
    """Whether `cell` is a number with a suffix for thousands or more, as 886.5K or 1.06M."""
    match = _MULTIPLE.fullmatch(cell)
    return match is not None and is_number(match[1])


def spelled_out(cells: list[str]) -> tuple[list[str], tuple[str, ...]]:
    """A column of labels, truth values or multiples such as 1.06M in plain numbers; and a note.

    Any other column is left as it is. A suffix or two among plain numbers may be slips.
    """
    if any(isinstance(cell, Labelled) for cell in cells):
        return [getattr(cell, "value", cell) for cell in cells], ()
    distinct = set(cells)
    words = {cell.lower() for cell in distinct if not is_missing(cell)}
    if words and words <= _TRUTH.keys():
        note = "True and false, or yes and no, are read as 1 and 0."
        return [_TRUTH.get(cell.lower(), cell) for cell in cells], (note,)
    multiples = set(filter(_is_multiple, distinct))
    if sum(cell in multiples for cell in cells) < 3:
        return cells, ()
    plain = {cell: _MULTIPLE.sub(lambda m: f"{m[1]}e{_POWERS[m[2]]}", cell) for cell in multiples}
    first = next(cell for cell in cells if cell in multiples)
    note = f"Suffixes are read as multiples: {first} is {plain[first]}."
    return [plain.get(cell, cell) for cell in cells], (note,)


def evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, if some of `cells` allow only that one and none only the other."""
    written = {cell for cell in cells if not isinstance(cell, Stored)}
    marks = {_marks(_bare(cell)) for cell in written} & _FORMS.keys()
    return marks.pop() if len(marks) == 1 else None


def parse_numbers(
    cells: Sequence[str],
    decimal: str | None,
    implied: Callable[[], str | None],
    place: Place,
    notes: list[str],
) -> Floats:
    """The values of a column, NaN where one is missing. How they were read is added to `notes`.

    `implied` gives the decimal mark that the rest of the file suggests, should `cells` allow both.
    """
    written = {
        row: _bare(cell)
        for row, cell in enumerate(cells)
        if not isinstance(cell, Stored) and not is_missing(cell)
    }
    rows_by_marks = defaultdict(list)
    for row, bare in written.items():
        rows_by_marks[_marks(bare)].append(row)
    if unread := rows_by_marks[""]:
        raise InputError(
            f"{cells[unread[0]][:60]!r} at {place(unread[0])} is not a number. Correct it, or pass "
            "it to --missing if it stands for no value."
        )
    _refuse_dashes(cells, written, place)
    points, commas = rows_by_marks["."], rows_by_marks[","]
    if decimal is None and points and commas:
        odd, usual = (rows[0] for rows in sorted((points, commas), key=len))
        raise InputError(
            f"{written[odd]!r} at {place(odd)} and {written[usual]!r} at {place(usual)} use "
            "different decimal marks. Write the whole column one way."
        )
    if decimal is None and (points or commas):
        decimal = "." if points else ","
    decimal = decimal or _open_mark(list(written.values()), implied, notes)
    if unread := commas if decimal == "." else points:
        raise InputError(
            f"{cells[unread[0]]!r} at {place(unread[0])} is not a number with {decimal!r} as the "
            "decimal mark. Correct it, or change --decimal."
        )
    values = np.array([float(cell) if isinstance(cell, Stored) else np.nan for cell in cells])
    for row, bare in written.items():
        values[row] = _value(bare, decimal)
    if np.isinf(values).any():
        row = int(np.isinf(values).argmax())
        raise InputError(f"{cells[row][:60]!r} at {place(row)} is infinite. Correct it.")
    notes += _decorations([cells[row] for row in written])
    return values


def missing_code(values: Floats) -> float | None:
    """A value such as -999 that lies so far from the others that it must stand for no value."""
    values = values[~np.isnan(values)]
    for code in (float(values.min()), float(values.max())) if len(values) else ():
        rest = values[values != code]
        if _NINES.fullmatch(f"{code:.10g}") and len(rest) >= 10:
            reach = 3 * np.ptp(rest)
            if code < 0 <= rest.min() or not rest.min() - reach < code < rest.max() + reach:
                return code
    return None


def _refuse_dashes(cells: Sequence[str], written: dict[int, str], place: Place) -> None:
    """Accounts write zero as a dash, and statistics offices write no value so."""
    dashes = (row for row, cell in enumerate(cells) if cell in DASHES)
    row = next(dashes, None)
    if row is not None and any(_ACCOUNTING.search(cells[other]) for other in written):
        raise InputError(
            f"{cells[row]!r} at {place(row)} may be zero, as accounts write it, or no value. "
            f"Pass --zero={cells[row]} or --missing={cells[row]}."
        )


def _bare(cell: str) -> str:
    """`cell` without footnote marks and currency, and with its sign in front."""
    if _PLAIN.fullmatch(cell):
        return cell
    text = _CURRENCY.sub("", FOOTNOTE.sub("", _unpriced(cell))).translate(_SIGNS).strip()
    if text.startswith("(") and text.endswith(")"):
        return f"-{text[1:-1].strip()}"
    return f"-{text[:-1]}" if text.endswith("-") else text.replace("- ", "-", 1)


def _unpriced(cell: str) -> str:
    """`cell` without a leading currency, after which the (1) of $(1) would pass for a footnote."""
    return cell[leading.end() :] if (leading := _CURRENCY.match(cell)) else cell


def _value(bare: str, decimal: str) -> float:
    grouping = "," if decimal == "." else "."
    return float(bare.replace(" ", "").replace(grouping, "").replace(",", "."))


def _open_mark(written: list[str], implied: Callable[[], str | None], notes: list[str]) -> str:
    """The decimal mark of numbers that all allow either: the implied one, with a note."""
    marked = [bare for bare in written if "." in bare or "," in bare]
    if not marked:
        return "."
    if (decimal := implied()) is None:
        # Three digits after every mark, among many numbers that have none, are thousands.
        thousands = len(marked) < 0.9 * len(written)
        decimal = "," if thousands and "." in marked[0] else "."
    other = "," if decimal == "." else "."
    notes.append(
        f"{marked[0]} is read as {_value(marked[0], decimal):g}; if it means "
        f"{_value(marked[0], other):g}, pass --decimal {other!r}."
    )
    return decimal


def _decorations(cells: list[str]) -> list[str]:
    decorated = [cell for cell in cells if not _PLAIN.fullmatch(cell)]
    kinds: dict[str, Callable[[str], object]] = {
        "Footnote marks are ignored": lambda cell: FOOTNOTE.search(_unpriced(cell)),
        "Percentages are kept in per cent": lambda cell: "%" in cell,
        "Numbers in brackets are negative": lambda cell: _unpriced(cell).startswith("("),
    }
    examples = {note: next(filter(test, decorated), None) for note, test in kinds.items()}
    return [f"{note}, as in {cell!r}." for note, cell in examples.items() if cell]
