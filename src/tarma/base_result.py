"""What every result can do: print itself, show in a notebook and export."""

import html
import json
import math
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd


class Result(ABC):
    """Base of the frozen dataclasses that the public functions return.

    Declare a subclass with `@dataclass(frozen=True, repr=False, eq=False)`.
    """

    @abstractmethod
    def summary(self) -> str:
        """The result in plain text, for a person."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The result's main table."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The result's fields, for a program."""

    def to_json(self) -> str:
        """`to_dict()` as strict JSON, with null for a missing number."""
        return json.dumps(plain(self.to_dict()), indent=2, allow_nan=False)

    def to_latex(self, digits: int = 3) -> str:
        """The result as a table for an article, with symbols, a caption and a note.

        Parameters
        ----------
        digits : int
            Decimals. An estimate gets more where it would otherwise print as zero.

        Returns
        -------
        str
            A LaTeX table that needs only booktabs. Inside a `table` environment of your own, it
            leaves the caption to you.
        """
        from tarma.report.tables import to_latex

        return to_latex(self.table_body(), digits, self.table_caption(), self.table_note())

    def table_body(self) -> pd.DataFrame:
        """The rows and columns that `to_latex` prints."""
        return self.to_frame()

    def table_caption(self) -> str:
        """The caption of `to_latex`, in plain text."""
        return self.summary().partition("\n")[0]

    def table_note(self) -> str:
        """What was estimated or tested, and how, in plain text."""
        return ""

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.summary())}</pre>"


def remarks(warnings: Iterable[str], notes: Iterable[str]) -> list[str]:
    """The closing lines of a summary: a blank one, then each warning and note, wrapped."""
    texts = [f"Warning: {text}" for text in warnings] + [f"Note: {text}" for text in notes]
    return [""] * bool(texts) + [textwrap.fill(text, 88, subsequent_indent="  ") for text in texts]


def plain(value: Any) -> Any:
    """`value` in the types that JSON has."""
    if isinstance(value, dict | pd.Series):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, bool | int | str) else str(value)
