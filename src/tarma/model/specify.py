"""The one place where a user's arguments become a model and its data."""

import re
from collections.abc import Callable, Iterable, Mapping, Sized
from dataclasses import replace
from functools import lru_cache
from inspect import cleandoc
from itertools import islice
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from tarma.arguments import choice, is_list, listed, number, refusal, whole, yes_or_no
from tarma.calendars import locate, season_length
from tarma.errors import InputError, option
from tarma.kernels.mean_filter import AR, CONST, MA, REGRESSOR
from tarma.model.data import (
    BASES,
    Data,
    autoregression,
    outside_values,
    refuse_collinear,
    shift_dates,
    transformed,
)
from tarma.model.keywords import Lags
from tarma.model.structure import (
    COMMON,
    MAX_GARCH_ORDER,
    MAX_LAG,
    MAX_TERMS,
    Model,
    Regressors,
    Switch,
    Term,
    Variance,
    difference_filter,
)
from tarma.series import Sample, SeriesLike, as_sample

Function = TypeVar("Function", bound=Callable[..., Any])

MAX_BREAKS, MAX_CELLS = 8, 100_000_000  # cells are dates times coefficients
SHIFT_MARGIN = 0.05  # the share of the sample between an estimated shift and an end or another
_RESERVED = re.compile(r"const|omega|nu|(ar|ma|alpha|gamma|beta)\d+|(lower|middle|upper)_.*")


_TERMS = """\
exog : DataFrame, Series or array, optional
    Regressors in the equation of the mean, matched to `x` by date.
seasonal : int or bool, optional
    The period of seasonal dummies. True takes it from the dates.
trend : bool
    Add a linear trend.
breaks : list of dates or int, optional
    Level shifts at these dates; or that many, dated by least squares.
outliers : list of dates, optional
    Values that dummies take out of the fit, at their own date and wherever they are a lag.
differences : int or list of int, optional
    Model the differences at these lags, as [1, 12]. A number is that many first differences.
    The threshold variable and forecasts stay in levels.
threshold_variable : str, weights or series, optional
    By default the series' own level. "diff" is its change. Weights, as [0.5, 0.5] or
    {1: 1, 12: -1}, make a sum of its lags, counted as at a delay of 1. An outside series may have
    `delay=0`.
leverage : bool
    Let negative innovations raise the variance more (GJR); the coefficient is gamma1.
transform : {"log", "log10"}, optional
    Model the logarithm. Forecasts come back in the units of `x`."""
_REGIME_TERMS = """\
common : list of str, optional
    Coefficients that all regimes share, as ["const", "ma1"]; "ar" and "ma" are all of that kind.
switching : list of str, optional
    Regressors that differ by regime, by name or as "exog", "seasonal", "trend" or "breaks".
band : bool
    With three regimes, make the thresholds -r and r."""


def with_terms(function: Function) -> Function:
    """Write the shared arguments into the docstring, in place of {terms} or {regime_terms}."""
    text = cleandoc(function.__doc__ or "").replace("{regime_terms}", f"{_REGIME_TERMS}\n{_TERMS}")
    function.__doc__ = text.replace("{terms}", _TERMS)
    return function


def specify(
    x: SeriesLike,
    ar: Lags,
    ma: Lags,
    variance: tuple[object, object] | None,
    *,
    regimes: object = 1,
    delay: object = 1,
    distribution: str = "normal",
    exog: Any = None,
    seasonal: Any = None,
    trend: bool = False,
    breaks: Any = None,
    outliers: Any = None,
    differences: Any = None,
    threshold_variable: Any = None,
    leverage: bool = False,
    transform: str | None = None,
    common: Any = None,
    switching: Any = None,
    band: bool = False,
) -> tuple[Model, Data]:
    """Check the arguments, and build what they describe. `variance` is (arch, garch)."""
    regimes = whole("regimes", regimes, 1, 3)
    if yes_or_no("band", band) and regimes != 3:
        raise InputError(f"{option('band', True)} needs {option('regimes', 3)}.", "band")
    weights = switch_weights(threshold_variable)
    model = _shared(
        Model(
            lag_terms(by_regime("ar", ar, regimes), by_regime("ma", ma, regimes)),
            regimes,
            Switch(whole("delay", delay, 1 if weights else 0, MAX_LAG), weights or (1.0,)),
            variance_equation(variance, leverage),
            choice("distribution", distribution, ("normal", "t")),
            difference_lags(differences),
            band=band,
        )
    )
    _refuse_size(len(model.terms), 0)
    transform = None if transform in (None, "none") else choice("transform", transform, BASES)
    sample = transformed(x, transform, model.least_length)
    data = Data(sample, np.empty((0, len(sample))), None, transform)
    if not weights:
        name, values = outside_values(sample, threshold_variable)
        model = replace(model, switch=replace(model.switch, outside=name))
        data = replace(data, outside=values)
    if model.differences:
        as_sample(model.differenced(sample.values))

    if yes_or_no("trend", trend) or any(v is not None for v in (exog, seasonal, breaks, outliers)):
        frame = pd.DataFrame() if exog is None else sample.align(exog, "exog")
        count = not (is_list(breaks) or isinstance(breaks, str | pd.Period | pd.Timestamp))
        regressors = Regressors(
            tuple(map(str, frame.columns)),
            _period(seasonal, sample),
            trend,
            () if count else _dated(sample, _positions("breaks", breaks, sample)),
            _dated(sample, _pulses(model, _positions("outliers", outliers, sample))),
        )
        data = replace(data, regressors=frame.to_numpy(float).T)
        model, data = with_regressors(model, data, regressors)
        if count and breaks is not None:
            model, data = with_estimated_shifts(model, data, whole("breaks", breaks, 0, MAX_BREAKS))
        refuse_collinear(model, data)
    model = _regrouped(model, common, switching)
    _refuse_size(len(model.terms), len(sample))
    if len(sample) < model.least_length:
        as_sample(sample.values, model.least_length)
    return model, data


@lru_cache(maxsize=256)
def _shared(model: Model) -> Model:
    """The first model equal to this one, whose tables are already worked out."""
    return model


def _refuse_size(terms: int, dates: int) -> None:
    if terms > MAX_TERMS or terms * dates > MAX_CELLS:
        raise InputError(
            f"These settings make {terms:,} coefficients; the limit for this series is "
            f"{min(MAX_TERMS, MAX_CELLS // max(dates, 1))}. List only the lags that you need, such "
            f"as {option('ar', [1, 12])}."
        )


def lag_list(name: str, lags: Lags) -> tuple[int, ...]:
    """The lags 1..k for an order k, or the listed ones, sorted."""
    if not is_list(lags):
        return tuple(range(1, whole(name, lags, 0, MAX_LAG) + 1))
    found = sorted(whole(name, lag, 1, MAX_LAG, "Each lag in ") for lag in listed(name, lags, 0))
    if len(set(found)) < len(found):
        raise InputError(f"{option(name)} repeats a lag: {found}.", name)
    return tuple(found)


def by_regime(name: str, lags: Lags, regimes: int) -> tuple[tuple[int, ...], ...]:
    """The lags of each regime. A list that holds lists, or a tuple of two, gives one for each."""
    nested = isinstance(lags, list | tuple) and any(map(is_list, lags))
    if isinstance(lags, tuple) and not nested and len(lags) > 1 and regimes == 3:
        raise refusal(name, "a list of lags, or three lists such as [[1], [1, 2], [1]]", lags)
    if not nested and not (isinstance(lags, tuple) and len(lags) == regimes == 2):
        return (lag_list(name, lags),) * regimes
    if len(lags) != regimes:
        wanted = ("an order or a list of lags", "the lags of two regimes", "those of three regimes")
        raise refusal(name, wanted[regimes - 1], lags)
    return tuple(lag_list(name, own) for own in lags)


@lru_cache(maxsize=256)
def lag_terms(ar: tuple[tuple[int, ...], ...], ma: tuple[tuple[int, ...], ...]) -> tuple[Term, ...]:
    """An intercept and these lags in each regime."""
    return tuple(
        Term(regime if len(ar) > 1 else COMMON, source, lag)
        for regime in range(len(ar))
        for source, lags in ((CONST, (0,)), (AR, ar[regime]), (MA, ma[regime]))
        for lag in lags
    )


def variance_equation(orders: tuple[object, object] | None, leverage: bool) -> Variance | None:
    """The variance with these (arch, garch), checked."""
    arch, garch = orders or (0, 0)
    arch, garch = whole("arch", arch, 0, MAX_GARCH_ORDER), whole("garch", garch, 0, MAX_GARCH_ORDER)
    if yes_or_no("leverage", leverage) and not arch:
        raise InputError(
            f"{option('leverage', True)} needs a GARCH variance: use the sLMg test or a GARCH "
            f"fit, with {option('arch')} of 1 or more.",
            "leverage",
        )
    if garch and not arch:
        raise InputError(
            f"{option('garch', garch)} needs {option('arch')} of 1 or more: without an ARCH term "
            "the variance never moves. For a constant variance set both to 0.",
            "garch",
        )
    return None if orders is None else Variance(arch, garch, bool(leverage))


def switch_weights(variable: Any) -> tuple[float, ...]:
    """The weights on the series' own lags; none for an outside series.

    Numbers without labels are weights if there are fewer than 20, the length of the least series.
    """
    name = "threshold_variable"
    if variable is None or isinstance(variable, str):
        kind = choice(name, variable or "level", ("level", "diff"))
        return (1.0,) if kind == "level" else (1.0, -1.0)
    if isinstance(variable, Mapping):
        sparse = {whole(name, lag, 1, MAX_LAG, "Each lag in "): variable[lag] for lag in variable}
        variable = [sparse.get(lag, 0.0) for lag in range(1, max(sparse, default=0) + 1)]
    elif not (is_list(variable) and isinstance(variable, Sized)):
        raise refusal(name, "'level', 'diff', weights on the series' lags, or a series", variable)
    elif isinstance(variable, pd.Series | pd.DataFrame) or len(variable) >= 20:
        return ()
    weights = np.trim_zeros([number(name, w, part="Each weight in ") for w in variable], "b")
    if not len(weights):
        raise refusal(name, "weights that are not all zero", variable)
    return tuple(map(float, weights))


def difference_lags(given: Any) -> tuple[int, ...]:
    """The listed lags, or that many first differences."""
    if given is None:
        return ()
    if not is_list(given):
        return (1,) * whole("differences", given, 0, 3)
    lags = listed("differences", given, 0, 4)
    return tuple(sorted(whole("differences", lag, 1, MAX_LAG, "Each lag in ") for lag in lags))


def _period(seasonal: Any, sample: Sample) -> int:
    if not isinstance(seasonal, bool | np.bool_):
        period = whole("seasonal", 0 if seasonal is None else seasonal, 0, MAX_TERMS)
        return period if period > 1 else 0
    period = (season_length(sample.index) or 0) if seasonal else 0
    if seasonal and period < 2:
        raise InputError(
            f"{option('seasonal', True)} takes the period from the dates, and these have no "
            f"season. Give the period, such as {option('seasonal', 12)}.",
            "seasonal",
        )
    return period


def _positions(name: str, dates: Any, sample: Sample) -> list[int]:
    labels = [] if dates is None else listed(name, dates, 0, MAX_TERMS)
    return sorted({locate(sample.index, label, name) for label in labels})


def _dated(sample: Sample, positions: Iterable[int]) -> tuple[tuple[int, str], ...]:
    return tuple((at, sample.label(at)) for at in sorted(positions) if at < len(sample))


def _pulses(model: Model, outliers: list[int]) -> set[int]:
    """The dates whose equation holds one of the `outliers`."""
    differenced = np.flatnonzero(difference_filter(model.differences))
    lags = np.add.outer([0, *model.lags(AR)], differenced).ravel()
    first = model.difference_span + model.start
    return {int(at + lag) for at in outliers for lag in lags if at + lag >= first}


def with_regressors(model: Model, data: Data, regressors: Regressors) -> tuple[Model, Data]:
    """The model with these regressors, common to all regimes, in place of its own."""
    names = regressors.names
    _refuse_size(len(names), len(data))
    for name in regressors.exog:
        if _RESERVED.fullmatch(name) or names.count(name) > 1:
            raise InputError(
                f"The column {name!r} of {option('exog')} has the name of another coefficient. "
                "Rename it; if it is a constant, leave it out, as the model has an intercept.",
                "exog",
            )
    own = [term for term in model.terms if term.source < REGRESSOR]
    terms = (*own, *(Term(COMMON, REGRESSOR + j) for j in range(len(names))))
    model = replace(model, terms=tuple(sorted(terms)), regressors=regressors)
    if len(data) < model.least_length:
        as_sample(data.sample.values, model.least_length)
    exog = data.regressors[: len(regressors.exog)]
    return model, replace(data, regressors=model.columns(data.sample.index, exog))


def with_estimated_shifts(model: Model, data: Data, count: int) -> tuple[Model, Data]:
    """The model with `count` level shifts, dated by least squares, in place of its own.

    In levels the regression has no lags, which would soak up a shift and blur its date.
    """
    model, data = with_regressors(model, data, replace(model.regressors, shifts=()))
    design, w = autoregression(model if model.differences else model.without_lags(), data)
    first = max(model.difference_span + model.start - len(data) + len(w), 0)
    found = shift_dates(design, w, max(SHIFT_MARGIN * len(w), first + 3), model.differences)
    if (rows := next(islice(found, count - 1, None), None) if count else []) is None:
        raise InputError(f"There is no room for {count} level shifts. Ask for fewer.", "breaks")
    shifts = _dated(data.sample, [len(data) - len(w) + row for row in rows])
    return with_regressors(model, data, replace(model.regressors, shifts=shifts))


def known_before(model: Model, data: Data, end: int, shifts: int = 0) -> tuple[Model, Data]:
    """The model on the first `end` dates, without later shifts or outliers.

    A number of `shifts` are dated afresh from those dates alone.
    """
    old, past = model.regressors, data.head(end)
    if not (old.shifts or old.pulses):
        return model, past
    earlier = (tuple(one for one in group if one[0] < end) for group in (old.shifts, old.pulses))
    switching = {
        old.names[t.source - REGRESSOR]
        for t in model.terms
        if t.source >= REGRESSOR and t.regime != COMMON
    }
    model, past = with_regressors(
        model, past, Regressors(old.exog, old.seasonal, old.trend, *earlier)
    )
    if shifts:
        model, past = with_estimated_shifts(model, past, shifts)
    return _regrouped(model, None, sorted(switching & set(model.regressors.names)) or None), past


def named_terms(model: Model, argument: str, given: Any) -> set[tuple[int, int]]:
    """The (source, lag) of each coefficient, or group of coefficients, that `given` names."""
    terms = {model.term_name(term): term[1:] for term in model.linear().terms}
    groups = {name: [name] for name in terms} | model.regressors.groups
    for kind, source in (("ar", AR), ("ma", MA)):
        groups[kind] = [f"{kind}{lag}" for lag in model.lags(source)]
    groups = {name: group for name, group in groups.items() if group}
    names = [choice(argument, name, groups) for name in listed(argument, given, 0, MAX_TERMS)]
    return {terms[member] for name in names for member in groups[name]}


def _regrouped(model: Model, common: Any, switching: Any) -> Model:
    """The model with the `common` coefficients shared, and the `switching` ones by regime."""
    if model.regimes == 1 or (common is None and switching is None):
        return model
    shared = named_terms(model, "common", () if common is None else common)
    own = named_terms(model, "switching", () if switching is None else switching) - shared
    terms = {term for term in model.terms if term[1:] not in shared | own}
    terms |= {Term(COMMON, *term) for term in shared}
    terms |= {Term(regime, *term) for term in own for regime in range(model.regimes)}
    if all(term.regime == COMMON for term in terms):
        raise InputError(
            f"{option('common')} names every coefficient, so nothing is left to switch.", "common"
        )
    return model.keeping(terms)
