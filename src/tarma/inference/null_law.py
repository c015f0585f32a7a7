"""Andrews' (1993) law, which approximates that of the sup-LM statistic under the null.

It is exact in large samples for a break in time. For a threshold, the limit in the paper's section
2.2 (Theorem 3) depends on the model, and mostly lies somewhat higher: see docs/errata.md. Like the
paper's simulations and application, we use Andrews' law in its place. A bootstrap's p-value does
not rely on that: there the law only ranks unlike candidates, in the data and the draws alike.

It is the law of the supremum of |B(p)|^2 / (p (1 - p)) over trim <= p <= 1 - trim, for a Brownian
bridge B in `df` dimensions. On the clock s = log(p / (1 - p)), half of that ratio is a stationary
diffusion with generator x f'' + (b - x) f', b = df / 2, and a gamma density g. It exceeds a level x
if it starts above x, or starts below and gets there within the span of the clock. As a function
of the span, the chance of the latter has the Laplace transform

    x g(x) M'(a, b, x) / (a^2 M(a, b, x)),

where M is Kummer's function. The factor x g(x) carries all the smallness of the tail, so
inverting the rest gives a p-value with the same relative accuracy at every level, without a table.
Here p is a share of the sample, and not the paper's AR order.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc

from tarma.errors import InputError
from tarma.support.arguments import number, whole
from tarma.support.arrays import Floats
from tarma.support.p_values import LEVELS, SMALLEST_P_VALUE, bootstrap_p_value, critical_value

Functional = Literal["sup", "ave", "exp"]
Complexes = NDArray[np.complex128]

LEVEL_RANGE = (1e-100, 0.99)
MAX_DF = 1_000
SIMULATED_SHARES = 100  # the most grid points at which "ave" and "exp" are simulated
SIMULATED_DRAWS = 39_999
_CONTOUR_POINTS = 24  # N of `_talbot_contour`
_FRACTION_DEPTH = 300  # the terms of the continued fraction in `_kummer_ratio`
_TABLE_POINTS = 40
_TAIL_POINTS = 10  # the table's last points, whose chord continues it


def sup_lm_p_value(statistic: float, df: int, trim: float) -> float:
    """The asymptotic p-value of a sup-LM statistic, from Andrews' distribution.

        P(sup |B(p)|^2 / (p (1 - p)) > statistic),    trim <= p <= 1 - trim

    For a threshold this is an approximation, since the exact limit depends on the model.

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

    Examples
    --------
    >>> import tarma
    >>> round(tarma.sup_lm_p_value(13.18, df=3, trim=0.25), 4)
    0.0529
    """
    law = _checked_law(df, trim)
    statistic = number("statistic", statistic)
    if statistic < 0:
        raise InputError(f"statistic is a sum of squares and cannot be negative; got {statistic}.")
    return law.p_value(statistic)


def sup_lm_critical_values(
    df: int, trim: float, levels: Iterable[float] = LEVELS
) -> dict[float, float]:
    """The value that Andrews' distribution exceeds with each chance in `levels`.

    Parameters
    ----------
    df, trim
        As in `sup_lm_p_value`.
    levels : list of float

    Returns
    -------
    dict
        The critical value by level.

    Examples
    --------
    >>> import tarma
    >>> round(tarma.sup_lm_critical_values(df=3, trim=0.25)[0.05], 2)
    13.33
    """
    law = _checked_law(df, trim)
    if isinstance(levels, str) or not isinstance(levels, Iterable):
        raise InputError(f"levels must be a list of chances, such as [0.05]; got {levels!r}.")
    chances = [number("each of levels", level, *LEVEL_RANGE) for level in levels]
    return {level: law.critical_value(level) for level in chances}


def _checked_law(df: int, trim: float) -> "LimitLaw":
    trim = number("trim", trim, 0, 0.5)
    return LimitLaw("sup", whole("df", df, 1, MAX_DF), trim)


@dataclass(frozen=True)
class LimitLaw:
    """Andrews' approximation to the null distribution of one candidate's statistic.

    "ave" and "exp" depend on where the thresholds lie. By default they are spread evenly from
    `trim` to 1 - `trim`; otherwise `shares` has the share of the dates at or below each.
    """

    functional: Functional
    df: int
    trim: float
    shares: tuple[float, ...] | None = None

    @property
    def span(self) -> float:
        """The length of [trim, 1 - trim] on the clock log(p / (1 - p))."""
        return 2 * (math.log1p(-self.trim) - math.log(self.trim))

    def p_value(self, statistic: float) -> float:
        if self.functional == "sup":
            return _tail(statistic, self.df, self.span)
        return bootstrap_p_value(statistic, _simulated(self))

    def critical_value(self, level: float) -> float:
        if self.functional == "sup":
            return _quantile(level, self.df, self.span)
        return critical_value(_simulated(self), level)

    def minus_log_p(self, statistics: Floats) -> Floats:
        """-log `p_value`, from a table. It rises without bound, so no two statistics tie."""
        table = _table(self)
        return np.interp(statistics, table.statistics, table.minus_log_p)

    def statistic_at(self, minus_log_p: Floats) -> Floats:
        """The inverse of `minus_log_p`."""
        table = _table(self)
        return np.interp(minus_log_p, table.minus_log_p, table.statistics)


class _Table(NamedTuple):
    statistics: Floats
    minus_log_p: Floats


@lru_cache(maxsize=64)
def _table(law: LimitLaw) -> _Table:
    """-log p at `_TABLE_POINTS` statistics, continued as a straight line at both ends.

    The tails are close to exponential, so -log p is close to straight between the points too.
    """
    if law.functional == "sup":
        # The statistic's root is near sqrt(df), with a spread below 1: 10 more is far in the tail.
        statistics = np.linspace(0.5, math.sqrt(law.df) + 10, _TABLE_POINTS) ** 2
        p_values = np.array([law.p_value(statistic) for statistic in statistics])
    else:
        p_values = np.geomspace(0.99, 0.002, _TABLE_POINTS)
        statistics = np.quantile(_simulated(law), 1 - p_values)
    minus_log_p = -np.log(p_values) + 1e-9 * statistics  # strictly rising, even where p is 1
    rise = minus_log_p[-1] - minus_log_p[-_TAIL_POINTS]
    slope = rise / (statistics[-1] - statistics[-_TAIL_POINTS])
    far = 1e12  # beyond any statistic
    return _Table(
        statistics=np.r_[-far, statistics, statistics[-1] + far],
        minus_log_p=np.r_[-far * slope, minus_log_p, minus_log_p[-1] + far * slope],
    )


@lru_cache(maxsize=64)
def _simulated(law: LimitLaw) -> Floats:
    """Draws from the limit of the "ave" or "exp" statistic (Andrews and Ploberger 1994).

    On the clock s, Q(s) = |B(p)|^2 / (p (1 - p)) is the squared length of an Ornstein-Uhlenbeck
    process. So Q is chi-squared at the first share, and with rho = exp(-(s' - s) / 2),

        Q(s') = (1 - rho^2) chi-squared(df, noncentrality rho^2 Q(s) / (1 - rho^2))

    "ave" is the mean of Q over the shares, and "exp" the logarithm of the mean of exp(Q / 2).
    The seed is fixed, since the distribution is a constant of the method.
    """
    if law.shares is None:
        midpoints = np.arange(SIMULATED_SHARES) + 0.5
        shares = law.trim + (1 - 2 * law.trim) * midpoints / SIMULATED_SHARES
    else:
        shares = np.array(law.shares)
    clock = np.log(shares / (1 - shares))
    rng = np.random.default_rng(0)
    path = [rng.chisquare(law.df, SIMULATED_DRAWS)]
    for rho in np.exp(-np.diff(clock) / 2):
        fresh = 1 - rho**2
        if fresh > 0:
            path.append(fresh * rng.noncentral_chisquare(law.df, rho**2 * path[-1] / fresh))
        else:  # two thresholds that split the dates alike
            path.append(path[-1])
    if law.functional == "ave":
        return np.mean(path, axis=0)
    return np.log(np.exp(np.array(path) / 2).mean(axis=0))


def _tail(statistic: float, df: int, span: float) -> float:
    """P(sup > statistic) = P(start above x) + P(start below x, and reach it within `span`).

    Here x = statistic / 2 and b = df / 2. The second chance is the inverse, at `span`, of the
    transform x g(x) M'(a, b, x) / (a^2 M(a, b, x)), with x g(x) = x^b exp(-x) / Gamma(b).
    """
    x = statistic / 2
    b = df / 2
    if x < 1e-40:  # the chance rounds to 1, and log x may not exist
        return 1.0
    log_factor = b * math.log(x) - x - math.lgamma(b)
    if x > b and log_factor < math.log(SMALLEST_P_VALUE) - 20:  # e^20 allows for the rest
        return SMALLEST_P_VALUE
    contour = _talbot_contour()
    ratios = _kummer_ratio(contour.nodes / span, b, x)
    inverse = span * float((contour.weights @ ratios).imag)
    chance = float(chdtrc(df, statistic)) + math.exp(log_factor) * inverse
    return min(max(chance, SMALLEST_P_VALUE), 1.0)


class _Contour(NamedTuple):
    nodes: Complexes
    weights: Complexes


@lru_cache(maxsize=1)
def _talbot_contour() -> _Contour:
    """The rule f(t) = t Im sum_k weight_k R(node_k / t), for the transform R(a) / a^2 of f.

    It is the midpoint rule for the Bromwich integral along Talbot's contour,

        z(theta) = N (0.5017 theta cot(0.6407 theta) - 0.6122 + 0.2645 i theta),   |theta| < pi,

    with the constants of Trefethen, Weideman and Schmelzer (2006). The lower half mirrors the
    upper, so only the upper is kept, and weight = 2 exp(z) z'(theta) / (N z^2).
    """
    n = _CONTOUR_POINTS
    theta = np.pi * np.arange(1, n, 2) / n
    cot = 1 / np.tan(0.6407 * theta)
    nodes = n * (0.5017 * theta * cot - 0.6122 + 0.2645j * theta)
    slopes = 0.5017 * (cot - 0.6407 * theta * (1 + cot**2)) + 0.2645j  # z'(theta) / N
    return _Contour(nodes=nodes, weights=2 * np.exp(nodes) * slopes / nodes**2)


def _kummer_ratio(a: Complexes, b: float, x: float) -> Complexes:
    """R(b) = M'(a, b, x) / M(a, b, x), by the fraction R(b) = (a + x R(b+1)) / (b + x R(b+1)).

    It runs downwards, the direction in which errors die out. It starts at the step's own fixed
    point: y = x R solves y^2 - (x - b) y - a x = 0 there.
    """
    ax = a * x
    gap = x - b - _FRACTION_DEPTH
    y = np.asarray(gap + np.sqrt(gap**2 + 4 * ax), dtype=complex) / 2
    # NumPy takes longer to convert a scalar than to work on so short an array.
    xs = np.full(len(a), x, dtype=complex)
    shifted_bs = np.add.outer(b + np.arange(_FRACTION_DEPTH), np.zeros(len(a), dtype=complex))
    for shifted_b in shifted_bs[::-1]:
        y = (ax + xs * y) / (shifted_b + y)
    return y / x


@lru_cache(maxsize=1024)
def _quantile(level: float, df: int, span: float) -> float:
    """The root of log(p(statistic) / level), which is almost straight, by the secant method.

    A step that leaves the bracket is replaced by bisection. The bracket's upper end is the
    chi-squared bound df + 2 sqrt(df t) + 2 t on the quantile at exp(-t), with room for the span.
    Importing SciPy's root finders would take longer than the whole test.
    """

    def excess(statistic: float) -> float:
        return math.log(_tail(statistic, df, span) / level)

    t = math.log((1 + span) / level) + 2
    low = 0.0
    high = df + 2 * math.sqrt(df * t) + 2 * t
    previous = high
    previous_excess = excess(previous)
    current = high - 1
    while abs(current - previous) > 1e-9 * current:
        current_excess = excess(current)
        if current_excess > 0:
            low = current
        else:
            high = current
        following = (low + high) / 2
        if current_excess != previous_excess:
            step = current_excess * (current - previous) / (current_excess - previous_excess)
            if low <= current - step <= high:
                following = current - step
        previous = current
        previous_excess = current_excess
        current = following
    return current
