"""Checks of scalar arguments. Each returns the clean value or raises `InputError`.

`name` is the argument's name. `part` words a check of its items, as in "Each lag in ".
"""

import math
from collections.abc import Collection, Iterable, Mapping
from itertools import islice
from numbers import Integral, Real
from typing import Any

import numpy as np

from tarma.errors import InputError, option

Seed = int | np.random.Generator | np.random.SeedSequence | None

MAX_LENGTH = 2_000_000
MAX_DRAWS = 100_000
_ONE_ITEM = int | float | str | bytes | Mapping


def refusal(name: str, wanted: str, value: object, part: str = "") -> InputError:
    """The error for an argument that is not what is `wanted`."""
    return InputError(f"{part}{option(name)} must be {wanted}; got {value!r}.", name)


def whole(name: str, value: object, least: int, most: int, part: str = "") -> int:
    """A whole number from `least` to `most`; 2.0 counts as one, True does not."""
    if type(value) is int and least <= value <= most:
        return value
    if isinstance(value, Real) and not isinstance(value, bool):
        is_whole = isinstance(value, Integral) or float(value).is_integer()
        if is_whole:
            exact = int(math.floor(value))  # noqa: RUF046 (NumPy's floor keeps its type)
            if least <= exact <= most:
                return exact
    raise refusal(name, f"a whole number from {least:,} to {most:,}", value, part)


def number(
    name: str, value: object, above: float = -math.inf, below: float = math.inf, part: str = ""
) -> float:
    """A finite number strictly between `above` and `below`."""
    if isinstance(value, Real) and not isinstance(value, bool) and above < float(value) < below:
        return float(value)
    sides = {"above": above, "below": below}
    bounds = " and ".join(f"{side} {end:g}" for side, end in sides.items() if math.isfinite(end))
    raise refusal(name, f"a number {bounds}" if bounds else "a finite number", value, part)


def choice(name: str, value: object, options: Collection[str]) -> str:
    """One of the named `options`."""
    if isinstance(value, str) and value in options:
        return value
    raise refusal(name, f"one of {', '.join(map(repr, options))}", value)


def yes_or_no(name: str, value: object) -> bool:
    """True or False, and nothing that merely converts to one."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise refusal(name, "True or False", value)


def is_list(value: object) -> bool:
    """Whether `value` holds several items. Text and mappings count as one."""
    if isinstance(value, _ONE_ITEM):
        return False
    return isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0


def listed(name: str, given: Any, least: int = 1, most: int = 1000) -> list[Any]:
    """One value or several as a list, without ever reading an endless iterable to its end."""
    values = list(islice(given, most + 1)) if is_list(given) else [given]
    if not least <= len(values) <= most:
        raise InputError(f"{option(name)} must hold from {least} to {most:,} values.", name)
    return values


def generator(seed: Seed) -> np.random.Generator:
    """The random generator for a `seed` argument."""
    if seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return np.random.default_rng(seed)
    if isinstance(seed, Integral) and not isinstance(seed, bool) and seed >= 0:
        return np.random.default_rng(int(seed))
    raise refusal("seed", "a whole number from 0 up", seed)
