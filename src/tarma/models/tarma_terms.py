"""Which coefficients a TARMA model has, and in what order."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tarma.arguments import whole
from tarma.arrays import Floats, Ints
from tarma.errors import InputError
from tarma.kernels.tarma_filter import AR, CONST, MA
from tarma.models.process import MAX_LAG, Regime

MAX_TERMS = 100
SIDES = ("lower", "upper")

Lags = Any  # an order, a list of lags, or a pair (lower, upper) of those
LagPair = tuple[tuple[int, ...], tuple[int, ...]]


class Term(NamedTuple):
    """One coefficient: its regime (0 is the lower), CONST, AR or MA, and its lag."""

    side: int
    kind: int
    lag: int

    @property
    def name(self) -> str:
        return f"{SIDES[self.side]}_{('const', 'ar', 'ma')[self.kind]}{self.lag or ''}"


def _is_list(value: object) -> bool:
    scalar = isinstance(value, str | bytes | Mapping) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Iterable) and not scalar


def lag_list(name: str, lags: Lags) -> tuple[int, ...]:
    """The lags 1..k for an order k, or the listed ones, sorted."""
    if not _is_list(lags):
        return tuple(range(1, whole(name, lags, 0, MAX_LAG) + 1))
    listed = sorted(whole(f"Each lag in {name}", lag, 1, MAX_LAG) for lag in lags)
    if len(set(listed)) < len(listed):
        raise InputError(f"{name} repeats a lag: {listed}. For two regimes, pass (lower, upper).")
    return tuple(listed)


def lag_pair(name: str, lags: Lags) -> LagPair:
    """The lags of each regime. A tuple of two, or a list of two lists, is (lower, upper)."""
    nested = isinstance(lags, list | tuple) and any(map(_is_list, lags))
    if not nested and not (isinstance(lags, tuple) and len(lags) == 2):
        return (lag_list(name, lags),) * 2
    if len(lags) != 2:
        raise InputError(f"{name} must give the lags of two regimes, (lower, upper); got {lags!r}.")
    return lag_list(name, lags[0]), lag_list(name, lags[1])


@dataclass(frozen=True)
class Terms:
    """The coefficients of a model, sorted: the lower regime first, then intercept, AR, MA."""

    items: tuple[Term, ...]

    @classmethod
    def of(cls, ar: Lags, ma: Lags) -> "Terms":
        """From a user's lags."""
        lags = {CONST: ((0,), (0,)), AR: lag_pair("ar", ar), MA: lag_pair("ma", ma)}
        items = [Term(s, kind, lag) for s in (0, 1) for kind in lags for lag in lags[kind][s]]
        if len(items) > MAX_TERMS:
            raise InputError(
                f"These lags make {len(items)} coefficients; the limit is {MAX_TERMS}. "
                "List only the lags that you need, such as ar=[1, 12]."
            )
        return cls(tuple(items))

    def linear(self) -> "Terms":
        """One regime with every lag of either; it goes with a threshold of infinity."""
        return Terms(tuple(sorted({term._replace(side=0) for term in self.items})))

    def __len__(self) -> int:
        return len(self.items)

    @cached_property
    def table(self) -> Ints:
        """Three rows: side, kind and lag."""
        return np.ascontiguousarray(np.array(self.items, dtype=np.int64).T)

    @cached_property
    def split(self) -> int:
        """How many coefficients the lower regime has."""
        return sum(term.side == 0 for term in self.items)

    @property
    def longest(self) -> int:
        return max(term.lag for term in self.items)

    @property
    def names(self) -> list[str]:
        return [term.name for term in self.items]

    def lags(self, kind: int) -> LagPair:
        lower, upper = (tuple(t.lag for t in self.items if t[:2] == (s, kind)) for s in (0, 1))
        return lower, upper

    def regimes(self, params: Floats) -> list[Regime]:
        """`params` as one `Regime` for each side that the model has."""
        parts: dict[int, list[dict[int, float]]] = {}
        for term, value in zip(self.items, params, strict=True):
            parts.setdefault(term.side, [{}, {}, {}])[term.kind][term.lag] = value
        return [Regime(const[0], ar, ma) for const, ar, ma in parts.values()]
