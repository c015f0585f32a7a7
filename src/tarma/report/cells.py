"""What a table prints, in any format: rounded numbers, and symbols in place of code names.

All of it is plain Unicode, such as "φ₁" or "Xₜ₋₁ ≤ 2". Each format knows how to set that.
"""

# ruff: noqa: RUF001
import math
import re
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from tarma.support.table_values import Digits, Estimate, Shared, Verbatim, percent

MINUS = "\N{MINUS SIGN}"
LOW = dict(zip("0123456789+-t", "₀₁₂₃₄₅₆₇₈₉₊₋ₜ", strict=True))
HIGH = dict(zip("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻", strict=True))
REGIMES = ("lower", "middle", "upper")
_LETTERS = {
    "ar": "φ", "ma": "θ", "seasonal_ar": "Φ", "seasonal_ma": "Θ",
    "phi": "φ", "theta": "θ", "psi": "Ψ",
    "omega": "ω", "alpha": "α", "gamma": "γ", "beta": "β", "nu": "ν",
}  # fmt: skip
_NAMES = {
    "const": "constant", "sigma2": "σ²", "p_value": "p-value", "std_error": "std. error",
    "ar": "AR", "ma": "MA", "aic": "AIC", "bic": "BIC", "hqic": "HQIC", "df": "d.f.",
    "log_likelihood": "log-likelihood", "n_used": "observations", "snr": "signal to noise",
    "standardized_std_error": "its std. error", "ssr": "sum of squares", "rmse": "RMSE",
    "MZ_alpha": "MZα", "mz_alpha": "MZα", "MP_t": "MPt", "mp_t": "MPt", "adf_gls": "ADF-GLS",
    "mean_spell": "mean spell", "local_mean": "local mean", "largest_root": "largest root",
    "half_life": "half-life",
}  # fmt: skip
_NEVER_ZERO = ("estimate", "std_error", "std. error", "threshold")  # in the series' own units


@dataclass(eq=False)
class Cell:
    """Printed text. Neighbours in a row that are the same object are merged."""

    text: str
    numeric: bool = False


Row = list[Cell]


def symbol(name: str) -> str:
    """A code name as an article prints it: "ma12" is θ₁₂. Any other name stays as it is."""
    if name in _NAMES:
        return _NAMES[name]
    if (match := re.fullmatch(r"([a-z_]+)(\d*)", name, re.ASCII)) and match[1] in _LETTERS:
        return _LETTERS[match[1]] + match[2].translate(str.maketrans(LOW))
    if match := re.fullmatch(r"(lower|upper)_([\d.]+)", name):
        return f"{match[2]}% {match[1]}"
    if match := re.fullmatch(rf"({'|'.join(REGIMES)})_(.+)", name):
        return f"{symbol(match[2])}, {match[1]} regime"
    if match := re.fullmatch(r"(rmse|coverage|aic|bic|hqic)_(threshold|linear|gap)", name):
        return f"{symbol(match[1])}, {match[2]}"
    if match := re.fullmatch(r"band_(\d+)", name):
        return f"{match[1]}% band"
    return re.sub(r"^shift_(?=\d)", "shift at ", re.sub(r"^season(\d+)$", r"season \1", name))


def subscripted(text: str) -> str:
    """`text` with the X[t-1] of a summary as Xₜ₋₁."""
    text = re.sub(r"(?<=\w\]) - ", f" {MINUS} ", text)
    return re.sub(r"(?<=\w)\[(t(-\d+)?)\]", lambda m: m[1].translate(str.maketrans(LOW)), text)


@dataclass(frozen=True)
class Grid:
    """A table's printed cells. The first `stubs` of each row are its labels."""

    head: list[Row]
    body: list[Row]
    stubs: int

    @classmethod
    def of(cls, frame: pd.DataFrame, digits: Digits) -> "Grid":
        stubs = frame.index.nlevels if shows_index(frame) else 0
        return cls(_head(frame, stubs), _body(frame, stubs, digits), stubs)

    def flush_right(self) -> list[bool]:
        """Whether each column holds numbers, but for a few words such as a method's name."""
        columns = [[row[j] for row in self.body if row[j].text] for j in range(len(self.head[0]))]
        return [sum(not cell.numeric for cell in cells) <= len(cells) / 5 for cells in columns]

    def groups(self) -> Iterator[list[Row]]:
        """The rows by their outermost label. An outer label is printed only where it changes."""
        if self.stubs < 2:
            yield from [self.body] if self.body else []
            return
        for _, group in groupby(self.body, lambda row: row[0].text):
            rows: list[Row] = []
            labels_above: list[str] = []
            for row in group:
                labels = [cell.text for cell in row[: self.stubs - 1]]
                repeated = sum(labels[: j + 1] == labels_above[: j + 1] for j in range(len(labels)))
                rows.append([Cell("") for _ in range(repeated)] + row[repeated:])
                labels_above = labels
            yield rows


def _head(frame: pd.DataFrame, stubs: int) -> list[Row]:
    """A row for each level of the columns. An upper heading spans the columns under it."""
    keys = [_levels(frame.columns, key) for key in frame.columns]
    rows = []
    for level in range(1, frame.columns.nlevels):
        row = [Cell("") for _ in range(stubs)]
        for prefix, columns in groupby(key[:level] for key in keys):
            row += [_label(prefix[-1])] * len(list(columns))
        rows.append(row)
    last = [*frame.index.names[:stubs], *(key[-1] for key in keys)]
    return [*rows, [_label(name) for name in last]]


def _body(frame: pd.DataFrame, stubs: int, digits: Digits) -> list[Row]:
    keys = [_levels(frame.columns, key) for key in frame.columns]
    formats = [_digits(digits, key) for key in keys]
    rows = []
    for labels, *values in frame.itertuples(name=None):
        row = [_label(label) for label in _levels(frame.index, labels)[:stubs]]
        for j, value in enumerate(values):
            if j and isinstance(value, Shared) and value is values[j - 1]:
                row.append(row[-1])
            else:
                row.append(_cell(value, formats[j], keys[j][-1]))
        rows.append(row)
    return rows


def spans(row: Row) -> Iterator[tuple[Cell, int, int]]:
    """Each merged cell of a row, with its first column and its number of columns."""
    for cell, group in groupby(enumerate(row), lambda pair: pair[1]):
        columns = [column for column, _ in group]
        yield cell, columns[0], len(columns)


def shows_index(frame: pd.DataFrame) -> bool:
    """Whether the row labels say anything: a bare count from 0 does not."""
    index = frame.index
    return index.name is not None or not (isinstance(index, pd.RangeIndex) and index.start == 0)


def _levels(index: pd.Index, key: Any) -> tuple[Any, ...]:
    return key if index.nlevels > 1 else (key,)


def _digits(digits: Digits, key: Sequence[Hashable]) -> int | str:
    """A column's format: by its whole name, or by its innermost level that has one; else 2."""
    if isinstance(digits, int | str):
        return digits
    return next((digits[name] for name in [key, *reversed(key)] if name in digits), 2)


def _label(label: Any) -> Cell:
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        label = label.date()
    if isinstance(label, Verbatim):
        return Cell(label)
    if isinstance(label, str):
        return _cell(symbol(label), 0)
    return Cell("") if label is None else _cell(label, "g")


def _cell(value: Any, digits: int | str, column: Hashable = None) -> Cell:
    if isinstance(value, Shared):
        return _cell(value.value, digits)
    if isinstance(value, Estimate):
        if isinstance(digits, int) and 0 < value.std_error < 1:
            digits = max(digits, -math.floor(math.log10(value.std_error)))
        estimate = _cell(value.value, digits).text
        std_error = _cell(value.std_error, digits).text
        return Cell(f"{estimate} ({std_error})", numeric=True)
    if pd.isna(value) is True:
        return Cell("\N{EN DASH}", True)
    if isinstance(value, bool | np.bool_):
        return Cell("yes" if value else "no")
    if isinstance(value, Real):
        return Cell(_number(value, digits, column), True)
    text = subscripted(str(value))
    # Short texts made of numbers, such as "4.9 (0.2)", are set like numbers.
    numeric = len(text) < 25 and sum(map(str.isdigit, text)) > sum(map(str.isalpha, text))
    return Cell(text, numeric)


def _number(value: Any, digits: int | str, column: Hashable) -> str:
    """No p-value, estimate or share is rounded to zero, and no share to 100%."""
    if isinstance(value, Integral):
        text = f"{value:,}" if abs(int(value)) >= 10_000 else str(value)
    elif isinstance(digits, str) and digits.endswith("%"):
        text = percent(value, int(digits[1:-1]))
    elif isinstance(digits, str) and digits.endswith("p"):
        text = percent(value / 100, int(digits[1:-1])).removesuffix("%")
    elif isinstance(digits, str):
        text = f"{value:z{digits}}"
    elif column in ("p_value", "p-value") and value < 10.0**-digits:
        text = f"<{10.0**-digits:.{digits}f}"
    elif column in _NEVER_ZERO and 0 < abs(value) < 10.0**-digits:
        text = f"{value:.1e}"
    else:
        text = f"{value:z.{digits}f}"
    mantissa, _, exponent = text.partition("e")
    mantissa = mantissa.replace("-", MINUS).replace("inf", "∞")
    if not exponent:
        return mantissa
    return f"{mantissa}×10{str(int(exponent)).translate(str.maketrans(HIGH))}"
