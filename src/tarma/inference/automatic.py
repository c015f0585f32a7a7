"""The test for a threshold that chooses its own linear null."""

import textwrap
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from tarma.arguments import Seed
from tarma.errors import SPELLING, option
from tarma.inference.sup_lm import slmg_test
from tarma.inference.sup_lm_result import SupLMResult
from tarma.model.keywords import Terms
from tarma.model.specify import specify
from tarma.selection.choice import Choice
from tarma.series import SeriesLike, as_sample

LEAST_LENGTH = 50


@dataclass(frozen=True, repr=False, eq=False)
class ThresholdTest(SupLMResult):
    """A test's result, with the null that it chose.

    Attributes
    ----------
    reasons : tuple of str
        What was chosen, and why.
    arguments : dict
        `slmg_test(x, **arguments)` repeats the test.
    call : str
        That call, written out.
    """

    reasons: tuple[str, ...]
    arguments: dict[str, Any]
    call: str

    def to_dict(self) -> dict[str, Any]:
        plain = {name: value for name, value in self.arguments.items() if _is_literal(value)}
        return super().to_dict() | {"reasons": self.reasons, "arguments": plain, "call": self.call}

    def _report(self) -> list[str]:
        chosen = [
            textwrap.fill(text, 88, initial_indent="- ", subsequent_indent="  ")
            for text in self.reasons
        ]
        heading = ["", "The null was chosen from the data:"] if chosen else []
        return [*super()._report(), *heading, *chosen, "", "To repeat this test:", f"  {self.call}"]


def threshold_test(
    x: SeriesLike, bootstrap: int = 999, seed: Seed = None, **fixed: Any
) -> ThresholdTest:
    """Test for a threshold, against a linear model that is chosen to fit the series.

    Seasons, shifts, trends, unit roots and outliers all pass for a threshold if the null leaves
    them out. This looks for each in turn, then chooses the lags and the variance, and runs
    `slmg_test` with the robust variance and the bootstrap. At most four coefficients may switch:
    the intercept, two short lags and the seasonal one.

    Parameters
    ----------
    x : Series, array or list
        At least 50 values, and better 100. Dates give the seasonal period.
    bootstrap : int
        The number of draws.
    seed : int or Generator, optional
    **fixed
        Any argument of `slmg_test`, which is then not chosen: `seasonal=False`, `breaks=0`,
        `ar=[1, 12]`, `delay=[1, 2, 3]`. The delay is 1 unless it is given.

    Returns
    -------
    ThresholdTest
        The result of `slmg_test`, with `reasons`, `arguments` and `call`.
    """
    fixed = {name: value for name, value in fixed.items() if value is not None}
    terms: Any = {
        name: fixed[name] for name in Terms.__annotations__.keys() & fixed.keys() - {"leverage"}
    }
    as_sample(x, LEAST_LENGTH)
    model, data = specify(x, fixed.get("ar", 0), fixed.get("ma", 0), None, **terms)
    choice = Choice(model, data, fixed).make()
    if seed is None and bootstrap:  # so that the call below repeats the p-value too
        seed = int(np.random.default_rng().integers(10**6))
    arguments: dict[str, Any] = choice.arguments | {"tested": choice.tested, "robust": True} | fixed
    arguments |= {"bootstrap": bootstrap, "seed": seed}
    result = slmg_test(x, **arguments)
    own = {field.name: getattr(result, field.name) for field in fields(result)}
    return ThresholdTest(
        **own, reasons=tuple(choice.reasons), arguments=arguments, call=_call(arguments)
    )


def _is_literal(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return len(value) < 100 and all(map(_is_literal, value))
    return isinstance(value, str | int | float | dict | pd.Period | pd.Timestamp)


def _call(arguments: dict[str, Any]) -> str:
    """In Python, or as the command's flags. Data stand by their argument's name."""
    shown = {
        name: value for name, value in arguments.items() if name != "jobs" and value is not None
    }
    if SPELLING.get()("bootstrap") != "bootstrap":
        words = [option(name, value) for name, value in shown.items() if _is_literal(value)]
        return f"the same command with, in place of --auto: {' '.join(words)}"
    words = [option(n, v) if _is_literal(v) else f"{n}={n}" for n, v in shown.items()]
    return f"tarma.slmg_test(x, {', '.join(words)})"
