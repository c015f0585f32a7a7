"""From a fit back to the call that makes it, on the same series or another."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

import tarma
from tarma.data.calendars import locate
from tarma.data.series import SeriesLike, as_sample
from tarma.errors import Caution, InputError
from tarma.estimation.estimates import Estimates
from tarma.model.keywords import OF_REGIMES, OPTIONS, FitArguments, refuse_unknown
from tarma.model.regime_terms import VARIANCE
from tarma.model.structure import COMMON, Model
from tarma.model.switch import CHANGE
from tarma.support.phrases import in_words

Arguments = dict[str, Any]

_OF_VARIANCE = {"arch", "garch", "leverage", "method", "distribution"}
_ALWAYS_STATED = {"ar", "ma", "arch", "garch", "method", "delay"}


def arguments_of(fit: Estimates) -> Arguments:
    """The keywords that state the model. Those at their defaults are left out, but for its lags."""
    model = fit.model
    arguments: Arguments = {"ar": _lags(fit.ar), "ma": _lags(fit.ma)}
    if model.variance is not None:
        arguments |= {
            "arch": model.variance.arch,
            "garch": model.variance.garch,
            "leverage": model.variance.leverage,
            "method": "joint" if fit.method in ("joint", "exact") else "two-stage",
            "distribution": model.distribution,
        }
    if fit.thresholds:
        arguments |= _of_regimes(fit)
    arguments |= _of_mean(fit)
    return {
        name: value
        for name, value in arguments.items()
        if name in _ALWAYS_STATED or not _is_default(name, value)
    }


def _is_default(name: str, value: Any) -> bool:
    if isinstance(value, pd.Series | pd.DataFrame):
        return False
    default = OPTIONS[name].default
    return value == default if default is not None else value in (None, [], {})


def _lags(by_regime: tuple[tuple[int, ...], ...]) -> Any:
    """A list for each regime; one list if they agree; and an order if that leaves no lag out."""
    if len(set(by_regime)) > 1:
        return [list(lags) for lags in by_regime]
    lags = by_regime[0]
    return len(lags) if len(lags) == max(lags, default=0) else list(lags)


def _of_mean(fit: Estimates) -> Arguments:
    model = fit.model
    terms = model.regressors
    sample = fit.data.sample
    dates = {fit.data.origin + row: row for row in range(len(sample))}  # by position, their rows
    breaks = [sample.label(dates[at]) for at, _ in terms.shifts if at in dates]
    transients = fit.data.preparation.decays.items()
    decays = {sample.label(dates[at]): decay for at, decay in transients if at in dates}
    exog = pd.DataFrame(fit.data.regressors[: len(terms.exog)].T, sample.index, list(terms.exog))
    return {
        "transform": fit.data.transform,
        "differences": 1 if model.differences == (1,) else list(model.differences),
        "intercept": model.has_intercept,
        "error_correction": terms.lagged_level,
        "exog": exog if terms.exog else None,
        "seasonal": terms.seasonal or None,
        "cycles": list(terms.cycles),
        "trend": terms.trend,
        "breaks": len(terms.shifts) if terms.estimated_breaks else breaks,
        "breaking": list(terms.breaking) if breaks and terms.breaking != ("level",) else None,
        "outliers": [date for date, decay in decays.items() if not decay],
        "jumps": {date: decay for date, decay in decays.items() if decay},
    }


def _of_regimes(fit: Estimates) -> Arguments:
    model = fit.model
    thresholds = fit.threshold if model.regimes == 2 else list(fit.thresholds)
    # The constant, the lags and the lagged level switch unless they are named. Others are common.
    kinds = ("const", "ar", "ma", "error_correction")
    usually_switch = {term for term in model.linear().terms if model.parameter(term).kind in kinds}
    shared = {term for term in model.terms if term.regime == COMMON}
    switching = _names(model, set(model.linear().terms) - shared - usually_switch)
    return {
        "regimes": model.regimes,
        "band": model.band,
        "threshold_variable": _threshold_variable(fit),
        "delay": model.switch.delay,
        "trim": fit.trim,
        "threshold": thresholds if fit.threshold_fixed else None,
        "loss": "robust" if fit.outliers else "squares",
        "common": _names(model, shared & usually_switch),
        "switching": [*switching, VARIANCE] if model.has_switching_variance else switching,
    }


def _names(model: Model, terms: set[Any]) -> list[str]:
    """Each term's name. A whole kind of dummies goes by its kind, which suits other dates too."""
    others = {model.parameter(term).kind for term in model.linear().terms if term not in terms}
    names = []
    for parameter in map(model.parameter, sorted(terms)):
        by_kind = parameter.kind in {"seasonal", "cycles", "breaks", "outliers", "jumps"} - others
        names.append(parameter.kind if by_kind else parameter.name)
    return list(dict.fromkeys(names))


def _threshold_variable(fit: Estimates) -> Any:
    switch = fit.model.switch
    if switch.outside:
        return fit.data.sample.series(fit.data.outside, switch.outside).copy()
    if switch.is_level:
        return None
    if switch.weights == CHANGE:
        return "diff"
    return {lag: weight for lag, weight in enumerate(switch.weights, 1) if weight}


def original_series(fit: Estimates) -> pd.Series:
    """The series as it was given, before the model's own logarithm."""
    sample = fit.data.sample
    return sample.series(fit.data.preparation.untransformed(sample.values), sample.name)


def refit(fit: Estimates, x: SeriesLike | None, changes: FitArguments) -> "tarma.Fit":
    """The model of `fit`, with the `changes`, estimated on `x` or on its own series."""
    refuse_unknown("refit", changes, FitArguments)
    kept = _without_dependents(fit, {**changes})
    absent = [] if x is None else _drop_absent_dates(kept, as_sample(x).index)
    arguments = kept | changes

    function: Callable[..., tarma.Fit] = tarma.fit_tarma
    if arguments.get("regimes", fit.model.regimes) == 1:
        function = tarma.fit_arma_garch
        arguments.pop("regimes", None)
    elif arguments.keys() & _OF_VARIANCE:
        function = tarma.fit_tarma_garch
    if function is not tarma.fit_tarma:
        arguments = {"arch": 0, "garch": 0} | arguments
    new = function(original_series(fit) if x is None else x, **arguments)

    if absent:
        text = f"This series does not reach {in_words(absent)}, so the model has no terms there."
        new = replace(new, notes=(*new.notes, Caution(text, "absent_dates")))
    if x is None:
        preparation = replace(new.data.preparation, steps=fit.data.preparation.steps)
        new = replace(new, data=replace(new.data, preparation=preparation))
    return new


def _without_dependents(fit: Estimates, changes: Arguments) -> Arguments:
    """The fit's arguments, less those that are changed or that a change leaves meaningless."""
    kept = arguments_of(fit)
    dropped = set(changes)
    if changes.get("regimes", fit.model.regimes) != fit.model.regimes:
        linear = replace(fit, model=fit.model.linear())
        kept |= {"ar": _lags(linear.ar), "ma": _lags(linear.ma)}
        dropped |= set(OF_REGIMES) if changes["regimes"] == 1 else {"band", "threshold"}
    if changes.keys() & {"threshold_variable", "transform"}:
        dropped.add("threshold")
    if changes.get("arch") == 0:
        dropped |= {"garch", "leverage"}
    if "breaks" in changes and changes["breaks"] in (None, 0, []):
        dropped.add("breaking")
    return {name: value for name, value in kept.items() if name not in dropped}


def _drop_absent_dates(arguments: Arguments, index: pd.Index) -> list[str]:
    """Take the dates that `index` lacks out of `arguments`, and return them."""
    absent = []
    for name in ("breaks", "outliers", "jumps"):
        dates = arguments.get(name)
        if not isinstance(dates, list | dict):
            continue
        present = [date for date in dates if _holds(index, date, name)]
        absent += [date for date in dates if date not in present]
        del arguments[name]
        if present:
            arguments[name] = {d: dates[d] for d in present} if name == "jumps" else present
    if arguments.get("breaks") is None:
        arguments.pop("breaking", None)
    return absent


def _holds(index: pd.Index, date: str, name: str) -> bool:
    try:
        return bool(locate(index, date, "date")) or name != "outliers"
    except InputError:
        return False
