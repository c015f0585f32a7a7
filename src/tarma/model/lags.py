"""The `ar` and `ma` arguments, as the terms of each regime."""

from functools import lru_cache
from typing import Any

from tarma.arguments import is_list, listed, refusal, whole
from tarma.errors import InputError, option
from tarma.kernels.mean_filter import AR, CONST, MA
from tarma.model.keywords import Lags
from tarma.model.limits import MAX_LAG
from tarma.model.structure import COMMON, Term

RegimeLags = tuple[tuple[int, ...], ...]  # a tuple of lags for each regime

_WANTED = {
    1: "an order or a list of lags",
    2: "the lags of two regimes",
    3: "those of three regimes",
}


def lag_list(name: str, lags: Any) -> tuple[int, ...]:
    """The lags 1..k for an order k, or the listed ones, sorted."""
    if not is_list(lags):
        return tuple(range(1, whole(name, lags, 0, MAX_LAG) + 1))
    found = sorted(whole(name, lag, 1, MAX_LAG, "Each lag in ") for lag in listed(name, lags, 0))
    if len(set(found)) < len(found):
        raise InputError(f"{option(name)} repeats a lag: {found}.", name)
    return tuple(found)


def by_regime(name: str, lags: Lags, regimes: int) -> RegimeLags:
    """The lags of each regime. A list that holds lists, or a tuple of two, gives one for each."""
    if not isinstance(lags, list | tuple):
        return (lag_list(name, lags),) * regimes
    nested = any(map(is_list, lags))
    tuple_of_orders = isinstance(lags, tuple) and not nested and len(lags) > 1
    if tuple_of_orders and regimes == 3:
        raise refusal(name, "a list of lags, or three lists such as [[1], [1, 2], [1]]", lags)
    one_for_each = nested or (tuple_of_orders and len(lags) == regimes == 2)
    if not one_for_each:
        return (lag_list(name, lags),) * regimes
    if len(lags) != regimes:
        raise refusal(name, _WANTED[regimes], lags)
    return tuple(lag_list(name, of_regime) for of_regime in lags)


@lru_cache(maxsize=256)
def lag_terms(ar: RegimeLags, ma: RegimeLags, intercept: bool = True) -> tuple[Term, ...]:
    """An intercept and these lags in each regime."""
    regimes = range(len(ar)) if len(ar) > 1 else [COMMON]
    terms = []
    for regime, ar_lags, ma_lags in zip(regimes, ar, ma, strict=True):
        if intercept:
            terms.append(Term(regime, CONST))
        terms += [Term(regime, AR, lag) for lag in ar_lags]
        terms += [Term(regime, MA, lag) for lag in ma_lags]
    return tuple(terms)
