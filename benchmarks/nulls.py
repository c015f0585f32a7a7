"""Innovations that break the usual assumptions. Each gives `count` rows of `length` values."""

from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter

from tarma import Garch
from tarma.model.simulation import garch_innovations
from tarma.support.arrays import Floats

Innovations = Callable[[np.random.Generator, int, int], Floats]

BURN_IN = 200


def normal(rng: np.random.Generator, count: int, length: int) -> Floats:
    return rng.standard_normal((count, length))


def student(df: float) -> Innovations:
    return lambda rng, count, length: rng.standard_t(df, (count, length)) * np.sqrt(1 - 2 / df)


def skewed(rng: np.random.Generator, count: int, length: int) -> Floats:
    """A standardized chi-square with 4 degrees of freedom."""
    return (rng.chisquare(4, (count, length)) - 4) / np.sqrt(8)


def garch(variance: Garch, shocks: Innovations = normal) -> Innovations:
    return lambda rng, count, length: garch_innovations(variance, shocks(rng, count, length))


def stochastic_volatility(rng: np.random.Generator, count: int, length: int) -> Floats:
    log_variance = lfilter([0.3], [1, -0.95], normal(rng, count, length))
    return np.exp(log_variance / 2) * normal(rng, count, length)


def variance_break(rng: np.random.Generator, count: int, length: int) -> Floats:
    """The standard deviation triples for the last third of the dates after the burn-in."""
    late = np.arange(length) >= length - (length - BURN_IN) // 3
    return np.where(late, 3, 1) * normal(rng, count, length)


def arma(
    rng: np.random.Generator,
    count: int,
    n: int,
    phi: float = 0.0,
    theta: float = 0.0,
    innovations: Innovations = normal,
) -> Floats:
    """X_t = phi X_{t-1} + e_t + theta e_{t-1}, a row for each series."""
    e = innovations(rng, count, BURN_IN + n)
    return np.ascontiguousarray(lfilter([1, theta], [1, -phi], e)[:, BURN_IN:])
