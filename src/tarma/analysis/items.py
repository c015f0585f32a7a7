"""What the steps of an analysis yield, and the phrases that they share."""

import textwrap
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tarma.report.plots.style import RED, WIDTH, styled
from tarma.report.tables import to_latex

SIMULATED = "simulated data"
LEVEL = 0.05
# InputError is a ValueError, and so is what the libraries raise on a degenerate series.
FAILURES = (ValueError, ArithmeticError, np.linalg.LinAlgError)

_TERMS = {"log_likelihood": "log-likelihood", "aic": "AIC", "bic": "BIC", "sigma2": "variance"}


@dataclass(frozen=True)
class Finding:
    """A computed sentence in plain text. Headlines also open the report, the `lead` first."""

    text: str
    headline: bool = False
    lead: bool = False


@dataclass(frozen=True)
class Caution:
    """A reason to doubt a result. `part` says which, for a list of warnings out of context."""

    text: str
    part: str = ""


@dataclass(frozen=True)
class Skipped:
    """Something that could not be computed, and why."""

    what: str
    reason: str

    @property
    def text(self) -> str:
        return f"Not run: {self.what}. {self.reason}"


@dataclass(frozen=True)
class Number:
    """A result for programs, unrounded."""

    step: str
    quantity: str
    value: float
    std_error: float = np.nan


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    caption: str
    frame: pd.DataFrame

    def printed(self) -> pd.DataFrame:
        """`frame` for printing to three decimals: a number that would show as 0 becomes text."""

        def cell(value: object) -> object:
            small = isinstance(value, float) and 0 < abs(value) < 0.001
            return f"{value:.1e}" if small else value

        return self.frame.map(cell)

    def to_latex(self) -> str:
        """The caption's first sentence heads the table, and the rest is its note."""
        title, _, note = self.caption.partition(". ")
        return to_latex(self.printed(), 3, title.removesuffix(".") + ".", note)


@dataclass(frozen=True)
class Plot:
    """A figure not yet drawn: one function for each of its panels."""

    name: str
    caption: str
    panels: tuple[Callable[[Axes], object], ...]
    height: float = 2.8
    simulated: bool = False

    @styled
    def draw(self) -> Figure:
        columns = min(len(self.panels), 2)
        rows = -(-len(self.panels) // columns)
        figure = Figure(figsize=(WIDTH, self.height * rows))
        for position, panel in enumerate(self.panels, 1):
            panel(figure.add_subplot(rows, columns, position))
        if self.simulated:
            figure.suptitle(SIMULATED.capitalize(), x=0.995, ha="right", size=9, color=RED)
        return figure


Item = Finding | Caution | Skipped | Number | Table | Plot
Items = Iterator[Item]


def headlines(items: Iterable[Item]) -> list[str]:
    found = [item for item in items if isinstance(item, Finding) and item.headline]
    return [item.text for item in sorted(found, key=lambda item: not item.lead)]


def attempt(what: str, items: Items) -> Items:
    """`items` as far as they go, then the reason if they stop short."""
    try:
        yield from items
    except FAILURES as error:
        yield Skipped(what, str(error))


def estimates(step: str, params: pd.Series, std_errors: pd.Series) -> Items:
    for name, value in params.items():
        yield Number(step, str(name), value, std_errors[name])


def estimate_rows(
    params: pd.Series, std_errors: pd.Series, measures: dict[str, float]
) -> pd.DataFrame:
    """Estimates with their standard errors, above measures that have none."""
    frame = pd.DataFrame({"estimate": params, "std. error": std_errors})
    return pd.concat([frame, pd.DataFrame({"estimate": measures})]).rename(index=_TERMS)


def p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def rejects(p_value: float) -> str:
    return "rejects" if p_value <= LEVEL else "does not reject"


def listed(things: Iterable[object], last_word: str = "and") -> str:
    """A list in words: a, b and c."""
    *first, last = map(str, things)
    return f"{', '.join(first)} {last_word} {last}" if first else last


def lags_text(lags: Iterable[int]) -> str:
    lags = list(lags)
    return f"lag{'s' * (len(lags) > 1)} {listed(lags)}" if lags else "no lag"


def wrapped(label: object) -> str:
    """A name short enough for an axis; statistical offices put a paragraph in a header."""
    return textwrap.fill(str(label), 36, max_lines=2, placeholder=" ...")


def figures(value: float) -> str:
    """Four significant figures, with no exponent for the sizes that people write out."""
    return f"{float(f'{value:.4g}'):,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"
