"""What the steps of an analysis yield: sentences, numbers, tables and figures."""

import math
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tarma.errors import InputError
from tarma.report.plots.style import BLACK, RED, WIDTH, literal, styled
from tarma.support.base_result import Guarded, Result
from tarma.support.table_values import Digits

SIMULATED = "simulated data"
LEVEL = 0.05
# InputError is a ValueError, and so is what the libraries raise on a degenerate series.
FAILURES = (ValueError, ArithmeticError, np.linalg.LinAlgError)

Panel = Callable[[Axes], object]
Kind = TypeVar("Kind")

_MEASURES = {"log_likelihood": "log-likelihood", "aic": "AIC", "bic": "BIC", "sigma2": "variance"}


class NotApplicable(InputError):
    """The series has nothing for this part to work on, such as a season or a covariate."""


@dataclass(frozen=True, eq=False)
class Item(Guarded):
    """`part` names the part of the analysis that yielded it.

    A part's findings, caveats and exhibits belong together, and the report keeps them so.
    """

    part: str = field(default="", kw_only=True)


@dataclass(frozen=True, eq=False)
class Finding(Item):
    """A computed sentence in plain text. Headlines also open the report, the `lead` first."""

    text: str
    headline: bool = False
    lead: bool = False
    points: tuple[str, ...] = ()  # a list, and
    code: str = ""  # Python, shown after the sentence
    see: tuple[str, ...] = ()  # the names of other parts' exhibits that bear it out


@dataclass(frozen=True, eq=False)
class Caveat(Item):
    """A reason to doubt the findings of its part."""

    text: str
    see: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class SecondOpinion(Item):
    """A test of the paper's procedure, to be told beside the search's verdict if they differ."""

    finds_threshold: bool
    sentence: str


@dataclass(frozen=True, eq=False)
class Skipped(Item):
    """Something that was not computed, and why. A `headline` is told on the first screen."""

    what: str
    reason: str
    headline: bool = True

    @property
    def text(self) -> str:
        return f"Not run: {self.what}. {self.reason}"


@dataclass(frozen=True, eq=False)
class Number(Item):
    """A result for programs, unrounded."""

    step: str
    quantity: str
    value: float
    std_error: float = math.nan


@dataclass(frozen=True, eq=False)
class Exhibit(Item):
    """A table or a figure. `name` is that of its files."""

    name: str
    caption: str
    headline: bool = field(default=False, kw_only=True)  # shown on the first screen


@dataclass(frozen=True, eq=False)
class Table(Exhibit):
    """`frame` holds the numbers. `layout`, if there is one, arranges them for the eye."""

    frame: pd.DataFrame
    note: str = ""
    layout: pd.DataFrame | None = None
    digits: Digits = 3

    @classmethod
    def of(cls, name: str, result: Result) -> "Table":
        """A result's own table."""
        return cls(
            name,
            f"{result.table_caption()}.",
            result.to_frame(),
            result.table_note(),
            result.table_body(),
            result.table_digits(3),
        )

    def printed(self) -> pd.DataFrame:
        return never_zero(self.frame) if self.layout is None else self.layout


@dataclass(frozen=True, eq=False)
class Plot(Exhibit):
    """A figure not yet drawn: one function for each of its panels."""

    panels: tuple[Panel, ...]
    height: float = 2.8
    subject: str = ""  # what it shows, where that could be taken for the series or another model

    @styled
    def draw(self, source: str, simulated: bool) -> Figure:
        """Its file may travel without the report, so the figure itself names its data."""
        columns = min(len(self.panels), 2)
        rows = math.ceil(len(self.panels) / columns)
        figure = Figure(figsize=(WIDTH, self.height * rows))
        for position, panel in enumerate(self.panels, 1):
            panel(figure.add_subplot(rows, columns, position))
        text = textwrap.fill(source, 130, max_lines=2)
        if self.subject:
            text = f"Shown: {self.subject}\n{text}"
        figure.supxlabel(literal(text), x=0.005, ha="left", size=8, color=BLACK)
        if simulated:
            stamp_simulated(figure)
        return figure


Items = Iterator[Item]


def of_kind(kind: type[Kind], items: Iterable[Item]) -> list[Kind]:
    return [item for item in items if isinstance(item, kind)]


def attempt(what: str, items: Items) -> Items:
    """`items` as far as they go, then the reason if they stop short."""
    try:
        yield from items
    except FAILURES as error:
        yield Skipped(what, str(error), headline=not isinstance(error, NotApplicable))


def simulated_caption(caption: str) -> str:
    return f"{SIMULATED.capitalize()}. {caption}"


def simulated_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """`frame` with the label in the heading of its first column."""
    first, *others = frame.index.names
    return frame.rename_axis([f"{first} ({SIMULATED})" if first else SIMULATED, *others])


def stamp_simulated(figure: Figure) -> None:
    figure.suptitle(SIMULATED.capitalize(), x=0.995, ha="right", size=9, color=RED)


def never_zero(frame: pd.DataFrame) -> pd.DataFrame:
    """`frame` with text such as 3.1e-07 for each number that three decimals would show as 0."""

    def cell(value: object) -> object:
        if isinstance(value, float) and 0 < abs(value) < 0.001:
            return f"{value:.1e}"
        return value

    return frame.map(cell)


def estimates(step: str, params: pd.Series, std_errors: pd.Series) -> Items:
    """A regressor that is called as one of the step's other numbers gets exog_ before its name."""
    taken = {*_MEASURES, "threshold", "second_threshold", "lower_share"}
    for name, value in params.items():
        yield Number(step, f"exog_{name}" if name in taken else str(name), value, std_errors[name])


def numbers_of(step: str, result: object, *names: str) -> Items:
    """The attributes `names` of a result, as numbers."""
    for name in names:
        yield Number(step, name, getattr(result, name))


def estimate_rows(
    params: pd.Series, std_errors: pd.Series, measures: Mapping[str, float]
) -> pd.DataFrame:
    """Estimates with their standard errors, above measures that have none."""
    frame = pd.DataFrame({"estimate": params, "std. error": std_errors})
    return pd.concat([frame, pd.DataFrame({"estimate": measures})]).rename(index=_MEASURES)


def rejects(p_value: float) -> str:
    return "rejects" if p_value <= LEVEL else "does not reject"
