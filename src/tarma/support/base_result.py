"""What every result does: keep itself from its caller, print, show in a notebook and export."""

import html
import json
import math
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import fields
from functools import cache
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from tarma.support.table_values import Digits

LINE_WIDTH = 88


def detached(value: Any) -> Any:
    """`value` with its own copy of every array, frame, list and dict in it."""
    kind: type = type(value)
    copy = _copier(kind)
    return value if copy is None else copy(value)


@cache
def _copier(kind: type) -> Callable[[Any], Any] | None:
    if issubclass(kind, np.ndarray):
        return lambda array: array.copy("K")
    if issubclass(kind, pd.DataFrame):
        return _detached_frame
    if issubclass(kind, pd.Series | pd.Index | set):
        return kind.copy
    if kind is dict:
        return lambda items: {key: detached(item) for key, item in items.items()}
    if kind in (list, tuple):
        return lambda items: kind(map(detached, items))
    if issubclass(kind, tuple) and hasattr(kind, "_make"):
        return lambda items: items._make(map(detached, items))
    return None


def _detached_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """pandas does not copy the arrays and lists that stand in cells."""
    frame = frame.copy()
    for at, dtype in enumerate(frame.dtypes):
        if dtype == "object":
            cells = np.fromiter(map(detached, frame.iloc[:, at]), object, len(frame))
            frame.isetitem(at, pd.Series(cells, frame.index, object))
    return frame


class Guarded:
    """A dataclass that its caller cannot change: each public attribute is handed out as a copy.

    So `z = fit.resid; z /= z.std()` works, and leaves the fit as it was. In a loop, read the
    attribute once.
    """

    def __post_init__(self) -> None:
        """Only a field without a type of ours, or a list or dict, can hold a caller's own input."""
        own = self.__dict__
        for name, field in self.__dataclass_fields__.items():  # type: ignore[attr-defined]
            if field.type is Any or type(own.get(name)) in (list, dict):
                own[name] = detached(own[name])

    def _with(self, **changes: Any) -> Self:
        """`dataclasses.replace`, without a copy of each field that stays."""
        kept = {field.name: self.__dict__[field.name] for field in fields(self)}  # type: ignore[arg-type]
        return type(self)(**kept | changes)

    if not TYPE_CHECKING:  # a type checker would take any name for an attribute

        def __getattribute__(self, name):
            value = object.__getattribute__(self, name)
            return value if name[0] == "_" else detached(value)


class Result(Guarded, ABC):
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
        r"""The result as a table for an article, with symbols, a caption and a note.

        Parameters
        ----------
        digits : int
            Decimals. An estimate gets more where it would otherwise print as zero.

        Returns
        -------
        str
            A LaTeX table that needs only booktabs. Inside a `table` environment of your own, it
            leaves the caption to you.

        Examples
        --------
        >>> import tarma
        >>> x = tarma.simulate(tarma.Process(tarma.Regime(ar=0.5)), 200, seed=1)
        >>> r"\toprule" in tarma.fit_arma_garch(x, ma=0).to_latex()
        True
        """
        from tarma.report.tables import to_latex

        return to_latex(
            self.table_body(), self.table_digits(digits), self.table_caption(), self.table_note()
        )

    def to_html(self, digits: int = 3) -> str:
        """The table of `to_latex` in HTML, with its caption and its note."""
        from tarma.report.tables import to_html_figure

        return to_html_figure(
            self.table_body(), self.table_digits(digits), self.table_caption(), self.table_note()
        )

    def table_body(self) -> pd.DataFrame:
        """The rows and columns that `to_latex` prints."""
        return self.to_frame()

    def table_digits(self, digits: int) -> Digits:
        """How the columns of `table_body` are printed, when so many decimals are asked for."""
        return digits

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
    if not texts:
        return []
    return ["", *(textwrap.fill(text, LINE_WIDTH, subsequent_indent="  ") for text in texts)]


def attributes(result: object, names: Iterable[str]) -> dict[str, Any]:
    """The named attributes of a result, for its `to_dict`."""
    return {name: getattr(result, name) for name in names}


def plain(value: Any) -> Any:
    """`value` in the types that JSON has."""
    if isinstance(value, dict | pd.Series):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if value is None or isinstance(value, bool | int | float | str):
        return value
    return str(value)
