"""A fit from the fields of a saved model. Every number is checked, as the kernels trust them."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from tarma.data.calendars import index_from_record, printable
from tarma.data.series import Sample, as_sample
from tarma.data.steps import STEPS
from tarma.errors import Caution, InputError
from tarma.estimation.estimates import Estimates
from tarma.kernels.mean_filter import AR, CONST, MA, REGRESSOR
from tarma.model.data import Data
from tarma.model.differences import difference_lags
from tarma.model.keywords import MAX_FIT_LENGTH, MAX_LAG, MAX_TERMS
from tarma.model.preparation import BASES, Preparation, Transient
from tarma.model.regressors import Event, Jump, Regressors
from tarma.model.specify import checked_option
from tarma.model.structure import COMMON, Model, Term
from tarma.model.switch import Switch, checked_thresholds
from tarma.model.variance import Variance, variance_equation
from tarma.support.arguments import choice, listed, number, whole, yes_or_no
from tarma.support.arrays import Floats

MAX_VALUE = 1e120  # above any series that can be fitted, and safe to square
MAX_POSITION = 10**9
ROUNDING = 1e-9  # how far below its bound of zero an optimiser can leave a GARCH coefficient
METHODS = "joint", "two-step", "exact", "two-stage", "least squares"

Record = dict[str, Any]  # as JSON gives it: anything may be anything
Loaded = TypeVar("Loaded", bound=Estimates)


def fit_from(saved: Record, kind: type[Loaded]) -> Loaded:
    """Damage raises whichever built-in error the first use of the field gives."""
    model = _model(saved["model"])
    data = _data(saved, model)
    first = model.difference_span + (model.start if model.regimes > 1 else 0)
    dates = data.sample.index[first:]

    def dated(name: str) -> pd.Series:
        values = _numbers(name, saved[name], len(dates))
        number(f"the largest of {name}", np.abs(values).max(), below=MAX_VALUE**2)
        return pd.Series(values, dates, name=name)

    thresholds: tuple[float, ...] = ()
    if model.regimes > 1:
        thresholds = checked_thresholds(saved["thresholds"], model.regimes)
    first_square, first_variance, dates_held = saved["start_up"]
    fit = kind(
        model=model,
        data=data,
        method=choice("method", saved["method"], METHODS),
        params=_params(saved["params"], model),
        covariance=_covariance(saved["covariance"], model.names),
        resid=dated("resid"),
        innovations=dated("innovations"),
        variance=dated("variance"),
        sigma2=number("sigma2", saved["sigma2"], above=0),
        converged=bool(saved["converged"]),
        start_up=(
            number("start_up", first_square),
            number("start_up", first_variance),
            whole("start_up", dates_held, 0, MAX_LAG),
        ),
        thresholds=thresholds,
        threshold_fixed=bool(saved["threshold_fixed"]),
        trim=checked_option("trim", saved["trim"]),
        outliers=_choice_or_none("outliers", saved["outliers"], ("additive", "innovation")),
        profiles=_profiles(saved, thresholds),
        ratio_scales=tuple(
            math.nan if scale is None else number("ratio_scale", scale)
            for scale in saved["ratio_scales"]
        ),
        skipped=whole("skipped", saved["skipped"], 0, MAX_FIT_LENGTH**2),
        warnings=_cautions(saved["warnings"]),
        notes=_cautions(saved["notes"]),
    )
    number("the least variance", fit.variance.min(), above=0)
    for name in ("resid", "innovations"):
        number(f"the largest of {name}", getattr(fit, name).abs().max(), below=MAX_VALUE)
    _ = fit.process  # checks the variance's coefficients
    return fit


# The model


def _model(saved: Record) -> Model:
    regimes = whole("regimes", saved["regimes"], 1, 3)
    regressors = _regressors(saved["regressors"])
    terms = listed("terms", saved["terms"], 0, MAX_TERMS)
    return Model(
        terms=tuple(_term(term, regimes, len(regressors.names)) for term in terms),
        regimes=regimes,
        switch=_switch(saved["switch"]),
        variance=_variance(saved["variance"]),
        distribution=choice("distribution", saved["distribution"], ("normal", "t")),
        differences=difference_lags(saved["differences"]),
        regressors=regressors,
        band=yes_or_no("band", saved["band"]),
    )


def _term(saved: list[int], regimes: int, regressors: int) -> Term:
    regime, source, lag = saved
    if regime != COMMON:
        whole("a term's regime", regime, 0, regimes - 1)
    source = whole("a term's source", source, CONST, REGRESSOR + regressors - 1)
    if source in (AR, MA):
        return Term(int(regime), source, whole("a lag", lag, 1, MAX_LAG))
    return Term(int(regime), source, whole("a lag", lag, 0, 0))


def _switch(saved: Record) -> Switch:
    weights = tuple(number("weights", w) for w in listed("weights", saved["weights"], 1, MAX_LAG))
    if saved["outside"] is None:
        return Switch(whole("delay", saved["delay"], 1, MAX_LAG), weights)
    return Switch(whole("delay", saved["delay"], 0, MAX_LAG), weights, printable(saved["outside"]))


def _variance(saved: Record | None) -> Variance | None:
    if not saved:
        return None
    variance = variance_equation((saved["arch"], saved["garch"]), saved["leverage"])
    return variance and replace(variance, switching=yes_or_no("switching", saved["switching"]))


def _regressors(saved: Record) -> Regressors:
    def events(name: str) -> tuple[Event, ...]:
        return tuple(Event(_position(at), printable(date)) for at, date in saved[name])

    can_break = {"level", "const", *(f"ar{lag}" for lag in range(1, MAX_LAG + 1))}
    if not can_break.issuperset(saved["breaking"]):
        raise InputError("breaking must name the level, the constant or AR terms")
    return Regressors(
        exog=tuple(map(printable, saved["exog"])),
        seasonal=whole("seasonal", saved["seasonal"], 0, MAX_TERMS),
        trend=yes_or_no("trend", saved["trend"]),
        shifts=events("shifts"),
        pulses=events("pulses"),
        breaking=tuple(saved["breaking"]),
        estimated_breaks=yes_or_no("estimated_breaks", saved["estimated_breaks"]),
        jumps=tuple(
            Jump(_position(at), printable(date), _decay(decay))
            for at, date, decay in saved["jumps"]
        ),
        lagged_level=yes_or_no("lagged_level", saved["lagged_level"]),
    )


# The data


def _data(saved: Record, model: Model) -> Data:
    index = index_from_record(saved["index"])
    values = _numbers("series", saved["series"], len(index))
    as_sample(values, model.difference_span + model.start + 3, MAX_FIT_LENGTH)
    name = None if saved["name"] is None else printable(saved["name"])
    rows = len(model.regressors.names)
    regressors = _numbers("regressors", saved["regressors"], rows * len(index))
    outside = None
    if model.switch.outside:
        outside = _numbers("outside", saved["outside"], len(index))
    return Data(
        sample=Sample(values, index, name, ()),
        regressors=regressors.reshape(rows, len(index)),
        outside=outside,
        preparation=_preparation(saved["preparation"]),
    )


def _preparation(saved: Record) -> Preparation:
    steps = saved["steps"]
    if steps is not None:
        steps = tuple(choice("steps", step, STEPS) for step in steps)
    return Preparation(
        steps=steps,
        transform=_choice_or_none("transform", saved["transform"], BASES),
        origin=_position(saved["origin"]),
        season_phase=whole("season_phase", saved["season_phase"], 0, MAX_TERMS),
        transients=tuple(
            Transient(_position(at), number("a size", size, -MAX_VALUE, MAX_VALUE), _decay(decay))
            for at, size, decay in saved["transients"]
        ),
    )


# The estimates


def _params(saved: Record, model: Model) -> pd.Series:
    by_name = {printable(name): value for name, value in saved.items()}
    if sorted(by_name) != sorted(model.names):
        raise InputError(f"params must be {', '.join(model.names)}")
    params = pd.Series({name: number(name, by_name[name]) for name in model.names}, dtype=float)
    for name, value in params.iloc[: len(model.terms)].items():
        number(str(name), value, -MAX_VALUE, MAX_VALUE)
    for name in model.variance_names:
        if "gamma" not in name and -ROUNDING < params[name] < 0:
            params[name] = 0.0
    if model.distribution == "t":
        number("nu", params["nu"], above=2)
    return params


def _covariance(saved: list[list[float | None]], names: list[str]) -> pd.DataFrame:
    size = len(names)
    covariance = np.array(saved, dtype=float)  # null is NaN
    if covariance.size != size * size:
        raise InputError(f"covariance must be {size} by {size}")
    covariance = covariance.reshape(size, size)
    variances = np.nan_to_num(covariance.diagonal())
    if (variances < -ROUNDING * variances.max(initial=0)).any():
        raise InputError("covariance must have no variance negative")
    return pd.DataFrame(covariance, names, names)


def _profiles(saved: Record, thresholds: tuple[float, ...]) -> tuple[pd.Series, ...]:
    """One for each of the last thresholds: a band has two thresholds, and one profile."""
    count = len(saved["profiles"])
    enough = count >= min(1, len(thresholds))
    if not (enough and count == len(saved["ratio_scales"]) <= len(thresholds)):
        raise InputError("each free threshold must have a profile")
    profiles = []
    for (candidates, losses), threshold in zip(saved["profiles"], thresholds[-count:], strict=True):
        whole("the number of thresholds", len(candidates), 1, MAX_FIT_LENGTH)
        grid = pd.Index(_numbers("thresholds", candidates, len(candidates)), name="threshold")
        if not (grid.is_monotonic_increasing and grid.is_unique and threshold in grid):
            raise InputError("thresholds must rise, and include the threshold")
        profiles.append(pd.Series(np.array(losses, dtype=float), grid))
    return tuple(profiles)


# Single fields


def _numbers(name: str, saved: object, count: int) -> Floats:
    values = np.array(saved, dtype=float).ravel()
    if len(values) != count or not np.isfinite(values).all():
        raise InputError(f"{name} must hold {count} finite numbers")
    return values


def _position(saved: object) -> int:
    return whole("a position", saved, -MAX_POSITION, MAX_POSITION)


def _decay(saved: object) -> float:
    decay = number("a decay", saved)
    if not 0 <= decay <= 1:
        raise InputError("a decay must be from 0 to 1")
    return decay


def _choice_or_none(name: str, saved: object, options: Iterable[str]) -> str | None:
    return None if saved is None else choice(name, saved, tuple(options))


def _cautions(saved: list[list[str]]) -> tuple[Caution, ...]:
    return tuple(Caution(printable(text), printable(code)) for code, text in saved)
