"""What the tests share: p-values and critical values from draws, and how a p-value is printed."""

import numpy as np

from tarma.support.arrays import Floats

LEVELS = (0.10, 0.05, 0.01)
SMALLEST_P_VALUE = 1e-300  # stands for anything smaller, so that no p-value underflows to 0


def bootstrap_p_value(statistic: float, draws: Floats, stop_after: int | None = None) -> float:
    """(1 + draws as large) / (1 + draws), leaving out the failed ones, which are NaN.

    With `stop_after` = h it is the p-value of Besag and Clifford (1991): h / L if the L-th draw is
    the h-th that is as large as `statistic`, and as above if fewer than h are.
    """
    usable = draws[~np.isnan(draws)]
    as_large = np.flatnonzero(usable >= statistic)
    if stop_after and len(as_large) >= stop_after:
        draws_needed = as_large[stop_after - 1] + 1
        return float(stop_after / draws_needed)
    return (1 + len(as_large)) / (1 + len(usable))


def critical_value(draws: Floats, level: float) -> float:
    """What a statistic must exceed for (1 + draws as large) / (1 + draws) to be at most `level`.

    That is the k-th largest draw, k = floor(level (1 + draws)); infinite where k is 0. Failed
    draws, which are NaN, are left out.
    """
    descending = np.sort(draws[~np.isnan(draws)])[::-1]
    k = int(round(level * (1 + len(descending)), 9))  # 0.07 * 100 must not fall short of 7
    return float(descending[k - 1]) if k else np.inf


def format_p_value(p_value: float, draws: int = 0, digits: int = 3) -> str:
    """A p-value for a table: "0.042", "3.1e-07", or "≤ 0.001" where it is only a bound.

    It is a bound if it is the smallest that its number of successful `draws` allows, or the
    smallest that is computed at all. A bound is rounded up, and nothing is rounded to 0.
    """
    if p_value <= 1e3 * SMALLEST_P_VALUE:  # also after a correction for a search
        return f"≤ {max(p_value, SMALLEST_P_VALUE):.0e}"
    if draws and p_value * (1 + draws) <= 1 + 1e-9:
        decimals = 1 - int(np.floor(np.log10(p_value)))  # two significant digits
        bound = np.ceil(round(p_value * 10**decimals, 9)) / 10**decimals
        return f"≤ {np.format_float_positional(bound, trim='-')}"
    if p_value < 10**-digits:
        return f"{p_value:.1e}"
    return f"{p_value:.{digits}f}"


def p_statement(p_value: float, draws: int = 0, digits: int = 3) -> str:
    """`format_p_value` for a sentence: "p = 0.042", or "p ≤ 0.001"."""
    text = format_p_value(p_value, draws, digits)
    return f"p {text}" if text.startswith("≤") else f"p = {text}"
