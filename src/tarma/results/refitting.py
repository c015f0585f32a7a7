"""Using a fit again: the call that makes it, made anew; or its estimates on other data."""

import math
from collections.abc import Callable, Iterator, Sized
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

import tarma
from tarma.data.calendars import locate, season_length
from tarma.data.series import Sample, SeriesLike, as_sample
from tarma.errors import Caution, InputError
from tarma.estimation.estimates import Estimates
from tarma.model.data import Data
from tarma.model.keywords import MAX_FIT_LENGTH, OF_REGIMES, OPTIONS, FitArguments, refuse_unknown
from tarma.model.preparation import offset
from tarma.model.regime_terms import by_regime
from tarma.model.regressors import VARIANCE
from tarma.model.specify import checked_option
from tarma.model.structure import COMMON, Model
from tarma.model.switch import CHANGE
from tarma.results.equations import Equation
from tarma.support.phrases import in_words

Arguments = dict[str, Any]

_OF_VARIANCE = {"arch", "garch", "leverage", "method", "distribution"}
_ALWAYS_STATED = {"ar", "ma", "arch", "garch", "method", "delay"}

_MUCH_LARGER = 5.0  # residuals this many times the fit's own are on another scale
_MUCH_SMALLER = 0.1
_WORN_OFF = 0.1  # the weight that may be left on the start of a recursion
_MEDIAN_SIZE = 0.6745  # of a standard normal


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
    origin = fit.data.origin
    present = range(origin, origin + len(sample))
    breaks: Any = [sample.label(at - origin) for at, _ in terms.shifts if at in present]
    if terms.estimated_breaks:
        breaks = len(terms.shifts)
    transients = fit.data.preparation.decays.items()
    decays = {sample.label(at - origin): decay for at, decay in transients if at in present}
    exog = pd.DataFrame(fit.data.regressors[: len(terms.exog)].T, sample.index, list(terms.exog))
    breaking = list(terms.breaking)
    if terms.lagged_level and "level" in breaking and "const" in breaking:
        breaking.remove("const")  # error correction brings it in
    return {
        "transform": fit.data.transform,
        "differences": 1 if model.differences == (1,) else list(model.differences),
        "intercept": model.has_intercept,
        "error_correction": terms.lagged_level,
        "exog": exog if terms.exog else None,
        "seasonal": terms.seasonal or None,
        "cycles": list(terms.cycles),
        "trend": terms.trend,
        "breaks": breaks,
        "breaking": breaking if breaks and breaking != ["level"] else None,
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
    for term in sorted(terms):
        kind = model.parameter(term).kind
        by_kind = kind in {"seasonal", "cycles", "breaks", "outliers", "jumps"} - others
        names.append(kind if by_kind else model.calling(term))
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


def original_sample(fit: Estimates) -> Sample:
    """The series as it was given, before the model's own logarithm."""
    sample = fit.data.sample
    series = sample.series(fit.data.preparation.untransformed(sample.values), sample.name)
    return replace(as_sample(series), steps=fit.data.preparation.steps)


def refit(
    fit: Estimates, x: SeriesLike | None = None, **changes: Unpack[FitArguments]
) -> "tarma.Fit":
    """Estimate the same model again, on other data or with some of its arguments changed.

    Parameters
    ----------
    x : Series, array or list, optional
        By default the fit's own series. An array is placed by a stretch that the two share. Breaks,
        outliers and jumps at dates that `x` lacks are left out, with a note. For new dates, give
        `exog` and an outside `threshold_variable`.
    **changes
        Any argument of `fit_tarma_garch`, as `distribution="t"` or `ar=3`. `regimes=1` gives
        the linear model with every lag of any regime.

    Returns
    -------
    Fit

    Examples
    --------
    >>> import tarma
    >>> process = tarma.Process(tarma.Regime(0.5, 0.6), tarma.Regime(-0.5, -0.3))
    >>> fit = tarma.fit_tarma(tarma.simulate(process, 300, seed=1), ma=0, trend=True)
    >>> fit.refit(ar=2).arguments
    {'ar': 2, 'ma': 0, 'delay': 1, 'trend': True}
    """
    refuse_unknown("refit", changes, FitArguments)
    sample = original_sample(fit) if x is None else as_sample(x, most=MAX_FIT_LENGTH)
    fit, sample = _placed(fit, sample)
    kept = _without_dependents(fit, {**changes})
    if kept.get("seasonal", 0) == season_length(fit.data.sample.index):
        kept["seasonal"] = season_length(sample.index) or kept["seasonal"]  # at its own frequency
    absent = _drop_absent_dates(kept, sample.index)
    _drop_lost_terms(kept, fit.model, kept | changes)
    arguments = kept | changes

    function: Callable[..., tarma.Fit] = tarma.fit_tarma
    if arguments.get("regimes", fit.model.regimes) == 1:
        function = tarma.fit_arma_garch
        arguments.pop("regimes", None)
    elif arguments.keys() & _OF_VARIANCE:
        function = tarma.fit_tarma_garch
    if function is not tarma.fit_tarma:
        arguments = {"arch": 0, "garch": 0} | arguments
    new = function(sample, **arguments)

    if absent:
        text = f"This series does not reach {in_words(absent)}, so the model has no terms there."
        new = replace(new, notes=(*new.notes, Caution(text, "absent_dates")))
    return new


def _placed(fit: Estimates, sample: Sample) -> tuple[Estimates, Sample]:
    """The fit with its dates numbered as an array numbers them, if the two share a stretch."""
    if sample.labelled:
        return fit, sample
    first = offset(as_sample(original_sample(fit).values), sample)
    if first is None:
        return fit, sample
    start = sample.index[0] - first
    renumbered = replace(fit.data.sample, index=pd.RangeIndex(start, start + fit.n))
    return replace(fit, data=replace(fit.data, sample=renumbered)), replace(sample, labelled=True)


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
    return {name: value for name, value in kept.items() if name not in dropped}


def _drop_absent_dates(arguments: Arguments, index: pd.Index) -> list[str]:
    """Take the dates that `index` lacks out of `arguments`, and return them."""
    absent = []
    for name in ("breaks", "outliers", "jumps"):
        dates = arguments.get(name)
        if isinstance(dates, list | dict):
            present = [date for date in dates if _holds(index, date, name)]
            absent += [date for date in dates if date not in present]
            arguments[name] = {d: dates[d] for d in present} if name == "jumps" else present
    return absent


def _holds(index: pd.Index, date: str, name: str) -> bool:
    try:
        return bool(locate(index, date, "date")) or name != "outliers"
    except InputError:
        return False


def _drop_lost_terms(kept: Arguments, model: Model, arguments: Arguments) -> None:
    """Take out of the names in `kept` the terms of `model` that the new `arguments` lack."""
    if _is_off(arguments.get("breaks")):
        kept.pop("breaking", None)
    regimes = checked_option("regimes", arguments.get("regimes", model.regimes))
    asked = arguments | {"const": arguments.get("intercept", True)}
    remaining = {VARIANCE}
    for term in model.linear().terms:
        one = model.parameter(term)
        remains = not _is_off(asked.get(one.kind))
        if one.kind in ("ar", "ma"):
            remains = any(one.lag in lags for lags in by_regime(one.kind, asked[one.kind], regimes))
        if remains:
            remaining |= {model.calling(term), one.kind}
    for name in kept.keys() & {"common", "switching"}:
        kept[name] = [term for term in kept[name] if term in remaining]


def _is_off(value: Any) -> bool:
    """Whether an argument asks for no term: None, False, 0, or an empty list."""
    return not (len(value) if isinstance(value, Sized) else value)


def apply(
    fit: "tarma.Fit", x: SeriesLike, exog: Any = None, threshold_variable: Any = None
) -> "tarma.Fit":
    """The same estimates on other data, or on a longer series. Nothing is estimated again.

    Forecasts resample the residuals of the fit itself, however short `x` is. Where a named
    outlier or jump was revised, it is again cleaned to what its past predicts.

    Parameters
    ----------
    x : Series, array or list
        In the units of the series that was passed to the fit. Its seasons, trend and dummies
        are placed by its dates; without dates, by a stretch that the two share, or row numbers.
    exog, threshold_variable : optional
        The regressors and the outside series on the dates of `x`, if the model has them.

    Returns
    -------
    Fit
        With the residuals, variances and regimes of `x`, and forecasts from its end.

    Examples
    --------
    >>> import tarma
    >>> x = tarma.simulate(tarma.Process(tarma.Regime(ar=0.8), tarma.Regime()), 300, seed=1)
    >>> fit = tarma.fit_tarma(x[:250], ma=0)
    >>> fit.apply(x).forecast(2, seed=1).dates.tolist()
    [300, 301]
    """
    data = fit.data.like(fit.model, x, exog, threshold_variable)
    original = fit.original
    data = data.with_transients(original.data.preparation.transients)
    applied = fit.filtered(data)._with(made_on=original)
    applied = applied.cleaned_of(_revised_transients(original.data, data), original)
    text = "The estimates were made on other data, and are applied here as they are."
    return applied._with(
        notes=(*data.sample.notes, *fit.model.notes, Caution(text, "applied")),
        warnings=_scale_warnings(applied) + _start_warnings(applied) + original.warnings,
    )


def _revised_transients(fitted: Data, data: Data) -> Iterator[tuple[int, float]]:
    """The position and decay of each outlier and jump whose size a revision may have changed.

    A jump is measured on its second date too, which tells one revised value from a revised jump.
    """
    first_change = data.first_change(fitted)
    for position, decay in fitted.preparation.decays.items():
        dates = range(position, min(position + (2 if decay else 1), fitted.origin + len(fitted)))
        yield from ((at, decay) for at in dates if at >= first_change)


def _start_warnings(applied: Estimates) -> tuple[str, ...]:
    """Whether the MA terms or the variance, which start afresh, still remember their start."""
    process = applied.process
    recursions = [-np.array(regime.ma) for regime in process.regimes]
    recursions += [np.array(garch.beta) for garch in process.variance_equations]
    slowest = max(Equation(0.0, ar).largest_root for ar in recursions)
    if min(slowest, 1) ** applied.n_used < _WORN_OFF or applied.n >= applied.original.n:
        return ()
    text = (
        f"MA terms and a GARCH variance start afresh, and after {applied.n_used:,} dates the "
        "forecast still depends on that start. Include more of the series' past."
    )
    return (Caution(text, "short_window"),)


def _scale_warnings(applied: Estimates) -> tuple[str, ...]:
    """Whether the new series seems to be in other units than the fitted one."""
    resid = applied.resid.to_numpy()[-applied.n_used :]
    usual = math.sqrt(applied.sigma2)
    # The median is not raised by a few outliers, and the mean square not lowered by a calm spell.
    by_median = np.median(np.abs(resid)) / _MEDIAN_SIZE / usual
    by_squares = math.sqrt(np.mean(resid**2)) / usual
    model_steps = applied.data.preparation.steps
    series_steps = applied.data.sample.steps
    if by_median > _MUCH_LARGER or by_squares < _MUCH_SMALLER:
        finding = f"The residuals are {by_squares:,.3g} times the size of the fit's own."
    elif model_steps is not None and series_steps is not None and model_steps != series_steps:
        finding = "This series was not read as the fitted one was."
    else:
        return ()
    earlier = f" (there: {', then '.join(model_steps)})" if model_steps else ""
    text = f"{finding} Check that both have the same units, logarithms and differences{earlier}."
    return (Caution(text, "other_scale"),)
