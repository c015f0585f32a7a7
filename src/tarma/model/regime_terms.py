"""The terms of each regime: its lags, and which coefficients it shares with the others."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

from tarma.errors import InputError, option
from tarma.kernels.mean_filter import AR, CONST, MA, REGRESSOR
from tarma.model.keywords import MAX_LAG, MAX_TERMS, Lags
from tarma.model.regressors import VARIANCE
from tarma.model.structure import COMMON, Model, Term
from tarma.model.variance import Variance
from tarma.support.arguments import choice, is_list, listed, refusal, whole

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


def terms_called(model: Model, argument: str, names: Any, *others: str) -> set[Term]:
    """The linear model's terms that `names` lists, singly or by kind. `others` pass unused.

    A regressor called "ar" or "ma" has that word, as the lags switch anyway; but not in `common`,
    where regressors are anyway.
    """
    labels: dict[str, list[Term]] = {}
    singles: dict[str, list[Term]] = {}
    kinds: dict[str, list[Term]] = {}
    for term in model.linear().terms:
        labels[model.term_name(term)] = singles[model.calling(term)] = [term]
        kinds.setdefault(model.parameter(term).kind, []).append(term)
    members = labels | (singles | kinds if argument == "common" else kinds | singles)
    chosen = [
        choice(argument, name, [*members, *others])
        for name in listed(argument, names, 0, MAX_TERMS)
    ]
    return {term for name in chosen if name not in others for term in members[name]}


def regrouped(model: Model, common: Any, switching: Any) -> Model:
    """The model with the `common` coefficients shared, and the `switching` ones by regime.

    By default the intercept, the lags and the error correction switch, and nothing else does.
    """
    is_default = common is None and switching is None and not model.regressors.lagged_level
    if model.regimes == 1 or is_default:
        return model
    switching = [] if switching is None else listed("switching", switching, 0, MAX_TERMS)
    shared = terms_called(model, "common", () if common is None else common)
    switched = terms_called(model, "switching", switching, VARIANCE)
    if both := shared & switched:
        raise InputError(
            f"{model.term_name(min(both))} is in both {option('common')} and "
            f"{option('switching')}. Keep it in one.",
            "switching",
        )
    corrections = model.regressors.rows_of("error_correction")
    switched |= {Term(COMMON, REGRESSOR + row) for row in corrections} - shared
    if VARIANCE in switching:
        model = replace(model, variance=replace(model.variance or Variance(), switching=True))
    if not (shared or switched):
        return model
    terms = {term for term in model.terms if term.shared not in shared | switched}
    terms |= shared
    terms |= {term._replace(regime=j) for term in switched for j in range(model.regimes)}
    if all(term.regime == COMMON for term in terms) and not model.has_switching_variance:
        raise InputError(
            f"{option('common')} names every coefficient, so nothing is left to switch.", "common"
        )
    return model.keeping(terms)
