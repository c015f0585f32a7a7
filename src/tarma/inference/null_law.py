"""The law of the sup-LM statistic under the null (Andrews 1993), computed without a table.

It is the law of the supremum of |B(p)|^2 / (p (1 - p)) over trim <= p <= 1 - trim, for a Brownian
bridge B in `df` dimensions. On the clock s = log(p / (1 - p)), half of that ratio is a stationary
diffusion with generator x f'' + (b - x) f', b = df / 2, and a gamma density g. It exceeds a level x
if it starts above x, or starts below and gets there within the span of the clock. As a function
of the span, the chance of the latter has the Laplace transform

    x g(x) M'(a, b, x) / (a^2 M(a, b, x)),

where M is Kummer's function. The factor x g(x) carries all the smallness of the tail, so
inverting the rest gives a p-value with the same relative accuracy at every level.
"""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from tarma.arguments import number, whole
from tarma.arrays import Floats
from tarma.errors import InputError
from tarma.p_values import LEVELS, SMALLEST_P_VALUE

LEVEL_RANGE = (1e-100, 0.99)
MAX_DF = 1_000

# Talbot's contour, with the constants of Trefethen, Weideman and Schmelzer (2006), for a span of 1.
# The lower half mirrors the upper, so only the upper is kept.
_POINTS = 24
_ANGLES = np.pi * np.arange(1, _POINTS, 2) / _POINTS
_COTANGENTS = 1 / np.tan(0.6407 * _ANGLES)
_NODES = _POINTS * (0.5017 * _ANGLES * _COTANGENTS - 0.6122 + 0.2645j * _ANGLES)
_SLOPES = 0.5017 * (_COTANGENTS - 0.6407 * _ANGLES * (1 + _COTANGENTS**2)) + 0.2645j
_WEIGHTS = 2 * np.exp(_NODES) * _SLOPES / _NODES**2
_DEPTH = 300
_GRID, _DRAWS = 100, 39_999


def sup_lm_p_value(statistic: float, df: int, trim: float) -> float:
    """The chance that the sup-LM statistic exceeds `statistic` under the null, in large samples.

        P(sup |B(p)|^2 / (p (1 - p)) > statistic),    trim <= p <= 1 - trim

    Parameters
    ----------
    statistic : float
    df : int
        The number of tested coefficients, which is the dimension of the Brownian bridge B.
    trim : float
        The share of the sample that the search leaves out at each end.

    Returns
    -------
    float
        Never 0: 1e-300 stands for "at most 1e-300".

    References
    ----------
    Andrews (1993).
    """
    df, span = _checked(df, trim)
    statistic = number("statistic", statistic)
    if statistic < 0:
        raise InputError(f"statistic is a sum of squares and cannot be negative; got {statistic}.")
    return _tail(statistic, df, span)


def sup_lm_critical_values(
    df: int, trim: float, levels: Iterable[float] = LEVELS
) -> dict[float, float]:
    """The value that the sup-LM statistic exceeds under the null with each chance in `levels`.

    Parameters
    ----------
    df, trim
        As in `sup_lm_p_value`.
    levels : list of float

    Returns
    -------
    dict
        The critical value by level.
    """
    df, span = _checked(df, trim)
    if isinstance(levels, str) or not isinstance(levels, Iterable):
        raise InputError(f"levels must be a list of chances, such as [0.05]; got {levels!r}.")
    chances = [number("each of levels", level, *LEVEL_RANGE) for level in levels]
    return {level: _quantile(level, df, span) for level in chances}


@lru_cache(maxsize=16)
def functional_draws(functional: str, df: int, trim: float) -> Floats:
    """Draws from the limit law of the "ave" or "exp" statistic (Andrews and Ploberger 1994).

    The seed is fixed, since the law is a constant of the method. The grid is even in p.
    """
    shares = trim + (1 - 2 * trim) * (np.arange(_GRID) + 0.5) / _GRID
    memory = np.exp(-np.diff(np.log(shares / (1 - shares))) / 2)
    rng = np.random.default_rng(0)
    values = [rng.chisquare(df, _DRAWS)]
    for rho in memory:  # the squared length of an Ornstein-Uhlenbeck process
        spread = 1 - rho**2
        values.append(spread * rng.noncentral_chisquare(df, rho**2 * values[-1] / spread))
    paths = np.array(values)
    return paths.mean(axis=0) if functional == "ave" else np.log(np.exp(paths / 2).mean(axis=0))


def _checked(df: int, trim: float) -> tuple[int, float]:
    """`df`, and the span of the diffusion's clock."""
    trim = number("trim", trim, 0, 0.5)
    return whole("df", df, 1, MAX_DF), 2 * (math.log1p(-trim) - math.log(trim))


def _tail(statistic: float, df: int, span: float) -> float:
    x, b = statistic / 2, df / 2
    if x < 1e-40:
        return 1.0
    log_factor = b * math.log(x) - x - math.lgamma(b)
    if x > b and log_factor < math.log(SMALLEST_P_VALUE) - 20:
        return SMALLEST_P_VALUE
    reached = span * float((_WEIGHTS @ _kummer_log_slope(_NODES / span, b, x)).imag)
    chance = _gamma_tail(b, x) + math.exp(log_factor) * reached
    return min(max(chance, SMALLEST_P_VALUE), 1.0)


def _kummer_log_slope(a: NDArray[np.complex128], b: float, x: float) -> NDArray[np.complex128]:
    """R(b) = M'(a, b, x) / M(a, b, x), by the fraction R(b) = (a + x R(b+1)) / (b + x R(b+1)).

    It runs downwards, the direction in which errors die out, from the step's own fixed point.
    """
    gap = x - b - _DEPTH
    scaled = np.asarray(gap + np.sqrt(gap**2 + 4 * a * x), dtype=complex) / 2
    ax = a * x
    for shift in range(_DEPTH - 1, -1, -1):
        scaled = (ax + x * scaled) / (b + shift + scaled)
    return scaled / x


def _gamma_tail(b: float, x: float) -> float:
    """P(chi-squared with 2b degrees of freedom > 2x), a finite sum since 2b is whole."""
    powers = (b - step for step in range(1, int(b) + 1))
    total = math.fsum(math.exp(k * math.log(x) - x - math.lgamma(k + 1)) for k in powers)
    return total + (math.erfc(math.sqrt(x)) if b % 1 else 0.0)


@lru_cache(maxsize=1024)
def _quantile(level: float, df: int, span: float) -> float:
    """By the secant method on log p, which is almost straight; it bisects where that is flat."""

    def excess(statistic: float) -> float:
        return math.log(_tail(statistic, df, span) / level)

    depth = math.log((1 + span) / level) + 2
    low, high = 0.0, df + 2 * math.sqrt(df * depth) + 2 * depth
    previous, current, before = high, high - 1, excess(high)
    while abs(current - previous) > 1e-9 * current:
        now = excess(current)
        low, high = (current, high) if now > 0 else (low, current)
        secant = current - now * (current - previous) / (now - before) if now != before else -1
        previous, before = current, now
        current = secant if low <= secant <= high else (low + high) / 2
    return current
