"""Numbers in sentences. A share is never rounded to all or none."""

from collections.abc import Iterable

import pandas as pd

from tarma.support import base_result
from tarma.support.phrases import in_words

MINUS = "\N{MINUS SIGN}"


def percent(value: float, decimals: int = 0) -> str:
    """A value that is in percent already: 99.6 is "99.6%", never "100%"."""
    return base_result.percent(value / 100, decimals)


def percents(values: Iterable[float], decimals: int = 0) -> str:
    """Several of them: "5%, 18% and 43%"."""
    return in_words(percent(value, decimals) for value in values)


def span(values: pd.Series, decimals: int = 0) -> str:
    """The least and the greatest of some percentages: "4% to 9%"."""
    least = percent(values.min(), decimals)
    greatest = percent(values.max(), decimals)
    if least == greatest:
        return least
    return f"{least} to {greatest}"


def signed(value: float, decimals: int = 1) -> str:
    """A difference, with its sign."""
    return f"{value:+z.{decimals}f}".replace("-", MINUS)


def integers(values: Iterable[int]) -> str:
    """Whole numbers: "500, 2,000 and 5,000"."""
    return in_words(f"{value:,.0f}" for value in values)
