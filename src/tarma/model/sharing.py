"""Which coefficients the regimes share, and which switch."""

from dataclasses import replace
from typing import Any

from tarma.arguments import choice, listed
from tarma.errors import InputError, option
from tarma.kernels.mean_filter import AR, MA
from tarma.model.limits import MAX_TERMS
from tarma.model.structure import COMMON, Model, Term
from tarma.model.variance import Variance

VARIANCE = "variance"


def named_terms(model: Model, argument: str, names: Any) -> set[tuple[int, int]]:
    """The (source, lag) of each coefficient, or group of coefficients, that `names` lists."""
    return {(term.source, term.lag) for term in terms_called(model, argument, names)}


def terms_called(model: Model, argument: str, names: Any, *others: str) -> set[Term]:
    """The linear model's terms that `names` lists, singly or by group. `others` pass unused."""
    terms = {model.term_name(term): term for term in model.linear().terms}
    groups = {
        **model.regressors.groups,
        "ar": [f"ar{lag}" for lag in model.lags(AR)],
        "ma": [f"ma{lag}" for lag in model.lags(MA)],
    }
    members = {name: [name] for name in terms}
    members |= {name: group for name, group in groups.items() if group}
    chosen = [
        choice(argument, name, [*members, *others])
        for name in listed(argument, names, 0, MAX_TERMS)
    ]
    return {terms[member] for name in chosen for member in members.get(name, ())}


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
    if model.regressors.lagged_level:
        switched |= terms_called(model, "switching", "error_correction") - shared
    if VARIANCE in switching and VARIANCE not in model.regressors.exog:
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
