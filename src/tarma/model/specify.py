"""The one place where a user's arguments become a model and its data."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from numbers import Real
from typing import Any, Unpack, cast

import numpy as np
import pandas as pd

from tarma.data.calendars import locate, season_length
from tarma.data.series import Sample, SeriesLike, as_sample, refuse_short
from tarma.errors import InputError, option
from tarma.kernels.mean_filter import AR
from tarma.model.amend import events, refuse_size, with_estimated_shifts, with_transients
from tarma.model.data import Data, outside_series
from tarma.model.differences import difference_lags
from tarma.model.keywords import (
    MAX_BREAKS,
    MAX_FIT_LENGTH,
    MAX_LAG,
    MAX_TERMS,
    OF_REGIMES,
    OPTIONS,
    Form,
    Lags,
    Option,
    RegimeTerms,
    refuse_unknown,
)
from tarma.model.preparation import Preparation
from tarma.model.regime_terms import by_regime, lag_terms, regrouped
from tarma.model.regression import refuse_collinear
from tarma.model.regressors import Regressors
from tarma.model.structure import COMMON, Model
from tarma.model.switch import LEVEL, Switch, switch_weights
from tarma.model.transients import DEFAULT_DECAY, without_swamping
from tarma.model.variance import variance_equation
from tarma.support.arguments import choice, listed, number, whole, yes_or_no

_WITHOUT_REGRESSORS = {"intercept", "differences", "leverage", "transform", *OF_REGIMES}

_FAR_FROM_ZERO = 1e4  # standard deviations


def specify(
    x: SeriesLike,
    ar: Lags,
    ma: Lags,
    variance: tuple[object, object] | None,
    *,
    regimes: object = 1,
    delay: object = 1,
    distribution: str = "normal",
    **terms: Unpack[RegimeTerms],
) -> tuple[Model, Data]:
    """Check the arguments, and build what they describe. `variance` is (arch, garch)."""
    refuse_unknown("This function", terms, RegimeTerms)
    stated = {name: checked_option(name, one) for name, one in terms.items() if one is not None}
    terms = cast(RegimeTerms, stated)
    model = _lag_model(ar, ma, variance, regimes, delay, distribution, terms)
    data = _prepared(x, model, terms.get("transform"))
    if not switch_weights(terms.get("threshold_variable")):
        outside = outside_series(data.sample, terms["threshold_variable"])
        model = replace(model, switch=replace(model.switch, outside=str(outside.name)))
        data = replace(data, outside=outside.to_numpy(copy=True))
    if terms.keys() - _WITHOUT_REGRESSORS:
        model, data = _with_asked_regressors(model, data, terms)
    model = regrouped(model, terms.get("common"), terms.get("switching"))
    mean_switches = any(term.regime != COMMON for term in model.terms)
    if model.regimes > 1 and not (mean_switches or model.has_switching_variance):
        raise InputError(
            f"With {option('intercept', False)} a threshold model needs a lag or a regressor in "
            f"{option('switching')}.",
            "intercept",
        )
    refuse_size(len(model.terms), len(data))
    refuse_short(len(data), model.least_length)
    return model, data


def checked_option(name: str, value: Any, declared: Option | None = None) -> Any:
    """`value`, checked as its declaration says. Dates, names and lags need the series or model."""
    form, _, _, allowed = declared or OPTIONS[name]
    if form is Form.FLAG:
        return yes_or_no(name, value)
    if form in (Form.WHOLE, Form.WHOLES):
        return whole(name, value, *allowed)
    if form is Form.SHARE:
        return number(name, value, *allowed)
    if form is Form.CHOICE:
        return choice(name, value, allowed)
    return value


def _lag_model(
    ar: Lags,
    ma: Lags,
    variance: tuple[object, object] | None,
    regimes: object,
    delay: object,
    distribution: str,
    terms: RegimeTerms,
) -> Model:
    """All of the model that does not depend on the series."""
    count = checked_option("regimes", regimes)
    band = terms.get("band", False)
    if band and count != 3:
        raise InputError(f"{option('band', True)} needs {option('regimes', 3)}.", "band")
    weights = switch_weights(terms.get("threshold_variable"))
    least_delay = 1 if weights else 0  # only an outside series is known at its own date
    intercept = terms.get("intercept", True)
    model = Model(
        terms=lag_terms(by_regime("ar", ar, count), by_regime("ma", ma, count), intercept),
        regimes=count,
        switch=Switch(whole("delay", delay, least_delay, MAX_LAG), weights or LEVEL),
        variance=variance_equation(variance, terms.get("leverage", False)),
        distribution=checked_option("distribution", distribution),
        differences=difference_lags(terms.get("differences")),
        band=band,
    )
    refuse_size(len(model.terms), 0)
    return _first_equal(model)


@lru_cache(maxsize=256)
def _first_equal(model: Model) -> Model:
    """The first model equal to this one, whose tables are already worked out."""
    return model


def _prepared(x: SeriesLike, model: Model, transform: str | None) -> Data:
    """`x` checked and on the model's scale, without regressors."""
    sample = as_sample(x, model.least_length, MAX_FIT_LENGTH)
    preparation = Preparation(steps=sample.steps)
    if transform not in (None, "none"):
        preparation = replace(preparation, transform=transform)
        sample = preparation.transformed(sample)
    if model.differences:
        try:
            as_sample(model.differenced(sample.values))
        except InputError as error:
            raise InputError(f"After {option('differences')}: {error}", "differences") from error
    return Data(sample, np.empty((0, len(sample))), None, preparation)


def _with_asked_regressors(model: Model, data: Data, terms: RegimeTerms) -> tuple[Model, Data]:
    decays = _decays(data.sample, terms)
    sample = without_swamping(data.sample, [at for at, decay in decays.items() if not decay])
    exog = pd.DataFrame()
    if terms.get("exog") is not None:
        exog = sample.align(terms["exog"], "exog")
    breaks = terms.get("breaks")
    is_count = isinstance(breaks, Real)
    dated_breaks = [] if is_count else _located("breaks", breaks, sample)
    regressors = Regressors(
        exog=tuple(map(str, exog.columns)),
        lagged_level=_has_error_correction(model, terms),
        seasonal=_period(terms.get("seasonal"), sample),
        cycles=_cycles(terms.get("cycles", ())),
        trend=terms.get("trend", False),
        shifts=events(data, {positions.start for _, positions in dated_breaks}),
        breaking=_breaking(model, terms),
    )
    model = replace(model, regressors=replace(regressors, pivot=_pivot(model, regressors, sample)))
    data = replace(data, sample=sample, regressors=exog.to_numpy(float).T)
    model, data = with_transients(model, data, decays)
    if is_count:
        model, data = with_estimated_shifts(model, data, whole("breaks", breaks, 0, MAX_BREAKS))
        model, data = with_transients(model, data, decays)  # their sizes, given the breaks
    refuse_collinear(model, data)
    return model, data


def _pivot(model: Model, regressors: Regressors, sample: Sample) -> float:
    """The mean of a series that is far from zero, if its level and some lags break; else 0."""
    breaks_both = "level" in regressors.breaking and len(regressors.breaking) > 1
    mean = float(sample.values.mean())
    is_far = abs(mean) > _FAR_FROM_ZERO * sample.values.std()
    return mean if breaks_both and is_far and not model.differences else 0.0


def _has_error_correction(model: Model, terms: RegimeTerms) -> bool:
    asked = bool(terms.get("error_correction"))
    if asked and model.differences != (1,):
        raise InputError(
            f"{option('error_correction', True)} explains the change by the last level, so it "
            f"needs {option('differences', 1)}.",
            "error_correction",
        )
    return asked


def _period(seasonal: Any, sample: Sample) -> int:
    """The period of the seasonal dummies; 0 for none."""
    if not isinstance(seasonal, bool | np.bool_):
        period = whole("seasonal", 0 if seasonal is None else seasonal, 0, MAX_TERMS)
        return period if period > 1 else 0
    if not seasonal:
        return 0
    period = season_length(sample.index) or 0
    if period < 2:
        raise InputError(
            f"{option('seasonal', True)} takes the period from the dates, and these have no "
            f"season. Give the period, such as {option('seasonal', 12)}.",
            "seasonal",
        )
    return period


def _cycles(periods: Any) -> tuple[float, ...]:
    """The longest first. At a period of 2 the sine vanishes, and a shorter one cannot be seen."""
    periods = listed("cycles", periods, 0, MAX_TERMS)
    checked = {number("cycles", period, 2, MAX_FIT_LENGTH, "Each period in ") for period in periods}
    return tuple(sorted(checked, reverse=True))


def _breaking(model: Model, terms: RegimeTerms) -> tuple[str, ...]:
    """What changes at a break, in a fixed order. Without differences the constant is the level.

    Under error correction the series returns to -const / level. So a shift of its level, which is
    one pulse in the differences, lasts only if the constant changes too.
    """
    asked = terms.get("breaking")
    if terms.get("breaks") is None:
        if asked is None:
            return ("level",)
        raise InputError(
            f"{option('breaking')} says what changes at the breaks. Give {option('breaks')} too.",
            "breaking",
        )
    lags = [f"ar{lag}" for lag in model.lags(AR)]
    known = ["level", "const", *lags]
    offered = [*known, "ar"] if lags else known
    asked = listed("breaking", "level" if asked is None else asked, 1, MAX_TERMS)
    names = {choice("breaking", name, offered) for name in asked}
    if "level" in names and terms.get("error_correction"):
        names.add("const")
    if "ar" in names:
        names.update(lags)
    if "const" in names and not model.differences:
        names = names - {"const"} | {"level"}
    return tuple(name for name in known if name in names)


def _decays(sample: Sample, terms: RegimeTerms) -> dict[int, float]:
    """The decay of each outlier, which is 0, and of each jump, by position.

    An outlier's date takes in all its values, such as the months of a quarter. A jump's own value
    may be an outlier too: it is then fitted exactly, and the jump shows from the next date on.
    """
    decays: dict[int, float] = {}
    for date, positions in _located("outliers", terms.get("outliers"), sample):
        if not positions:
            raise InputError(
                f"{option('outliers')} has {date!r}, but the series has no value then. The next "
                f"is at {sample.label(positions.start)}.",
                "outliers",
            )
        decays |= dict.fromkeys(positions, 0.0)
    refuse_size(len(decays), 0)
    jumps: Any = terms.get("jumps")
    has_decays = isinstance(jumps, Mapping)
    for date, positions in _located("jumps", list(jumps) if has_decays else jumps, sample):
        decay = jumps[date] if has_decays else DEFAULT_DECAY
        if decay != 1:  # which is a step that stays
            decay = number("jumps", decay, 0, 1, "Each decay in ")
        start = positions.start
        while decays.get(start) == 0:
            start += 1
        if start == len(sample) or decays.setdefault(start, float(decay)) != decay:
            raise InputError(
                f"The jump at {date!r} cannot be told from another jump or an outlier at that "
                f"date. Name the date once, in {option('jumps')} or in {option('outliers')}.",
                "jumps",
            )
    return decays


def _located(name: str, dates: Any, sample: Sample) -> list[tuple[Any, range]]:
    """Each date with its positions. A break or a jump starts at the first."""
    dates = [] if dates is None else listed(name, dates, 0, MAX_TERMS)
    return [(date, locate(sample.index, date, name)) for date in dates]
