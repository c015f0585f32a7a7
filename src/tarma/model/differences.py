"""The differences w_t = D(B) X_t, with D(B) = prod (1 - B^d) over the listed lags d."""

from collections.abc import Iterable

import numpy as np

from tarma.model.keywords import MAX_LAG
from tarma.support.arguments import is_list, listed, whole
from tarma.support.arrays import Floats

MAX_ORDER = 3  # a larger number is the lag of one seasonal difference


def difference_lags(differences: int | Iterable[int] | None) -> tuple[int, ...]:
    """The lags d of a `differences` argument."""
    if differences is None:
        return ()
    if is_list(differences):
        lags = listed("differences", differences, 0, 4)
        return tuple(sorted(whole("differences", lag, 1, MAX_LAG, "Each lag in ") for lag in lags))
    count = whole("differences", differences, 0, MAX_LAG)
    if count > MAX_ORDER:
        return (count,)
    return (1,) * count


def difference_filter(differences: tuple[int, ...]) -> Floats:
    """The coefficients of D(B), from lag 0."""
    polynomial = np.ones(1)
    for lag in differences:
        factor = np.zeros(lag + 1)
        factor[0] = 1.0
        factor[lag] = -1.0
        polynomial = np.convolve(polynomial, factor)
    return polynomial


def differenced(levels: Floats, differences: tuple[int, ...]) -> Floats:
    """w = D(B) X, which is shorter than the series by the sum of the lags. Rows are series."""
    for lag in differences:
        levels = levels[..., lag:] - levels[..., :-lag]
    return levels


def in_levels(ar: Floats, differences: tuple[int, ...]) -> Floats:
    """AR coefficients of w as those of X: 1 - sum a_i B^i = (1 - sum ar_i B^i) D(B).

    The last axis is the lag, from 1.
    """
    if not differences:
        return ar
    factor = difference_filter(differences)

    def multiplied(row: Floats) -> Floats:
        polynomial = np.concatenate([[1.0], -row])
        return -np.convolve(polynomial, factor)[1:]

    return np.apply_along_axis(multiplied, -1, ar)
