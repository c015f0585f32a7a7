"""Numbers in sentences. A share is never rounded to all or none."""

import pandas as pd

from tarma.support import table_values


def percent(value: float, decimals: int = 0) -> str:
    """A value that is in percent already: 99.6 is "99.6%", never "100%"."""
    return table_values.percent(value / 100, decimals)


def span(values: pd.Series, decimals: int = 0) -> str:
    """The least and the greatest of some percentages: "4% to 9%"."""
    least = percent(values.min(), decimals)
    greatest = percent(values.max(), decimals)
    if least == greatest:
        return least
    return f"{least} to {greatest}"


def signed(value: float, decimals: int = 1) -> str:
    """A difference, with its sign."""
    return f"{value:+z.{decimals}f}".replace("-", "\N{MINUS SIGN}")
