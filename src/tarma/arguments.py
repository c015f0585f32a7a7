"""Checks of scalar arguments. Each returns the clean value or raises `InputError`."""

import math
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np

from tarma.errors import InputError

Seed = int | np.random.Generator | np.random.SeedSequence | None

MAX_LENGTH = 2_000_000
MAX_DRAWS = 100_000


def whole(name: str, value: object, least: int, most: int) -> int:
    """A whole number from `least` to `most`; 2.0 counts as one, True does not."""
    if isinstance(value, Real) and not isinstance(value, bool):
        is_whole = isinstance(value, Integral) or float(value).is_integer()
        if is_whole and least <= (exact := int(math.floor(value))) <= most:  # noqa: RUF046
            return exact
    raise InputError(f"{name} must be a whole number from {least:,} to {most:,}; got {value!r}.")


def number(name: str, value: object, above: float = -math.inf, below: float = math.inf) -> float:
    """A finite number strictly between `above` and `below`."""
    if isinstance(value, Real) and not isinstance(value, bool) and above < float(value) < below:
        return float(value)
    bounds = [f"above {above:g}"] * math.isfinite(above) + [f"below {below:g}"] * math.isfinite(
        below
    )
    wanted = f"a number {' and '.join(bounds)}" if bounds else "a finite number"
    raise InputError(f"{name} must be {wanted}; got {value!r}.")


def choice(name: str, value: object, options: Collection[str]) -> str:
    """One of the named `options`."""
    if isinstance(value, str) and value in options:
        return value
    raise InputError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}.")


def generator(seed: Seed) -> np.random.Generator:
    """The random generator for a `seed` argument."""
    if seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return np.random.default_rng(seed)
    if isinstance(seed, Integral) and not isinstance(seed, bool) and seed >= 0:
        return np.random.default_rng(int(seed))
    raise InputError(f"seed must be a whole number from 0 up, or a NumPy generator; got {seed!r}.")
