"""Fitted models as versioned JSON. Floats keep every digit, so a loaded model is the same model.

The fields and their types are those of the dataclasses, so a new one needs nothing here. Every
number is checked on loading, as the kernels trust them. `stored_versions` brings older files up to
date.
"""

import json
import math
import os
from dataclasses import asdict, is_dataclass
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np
import pandas as pd

import tarma
from tarma.data.calendars import check_dates, index_from_record, index_record
from tarma.data.series import Sample, as_sample
from tarma.data.steps import STEPS
from tarma.errors import Caution, InputError
from tarma.estimation.estimates import Estimates
from tarma.kernels.mean_filter import AR, CONST, MA, REGRESSOR
from tarma.model.data import Data
from tarma.model.differences import difference_lags
from tarma.model.keywords import MAX_FIT_LENGTH, MAX_LAG, MAX_TERMS
from tarma.model.preparation import BASES, Preparation
from tarma.model.structure import COMMON, Model
from tarma.model.switch import checked_thresholds
from tarma.model.variance import variance_equation
from tarma.results.stored_versions import VERSION, Record, recovered, up_to_date
from tarma.support.arguments import choice, number, refusal, whole, yes_or_no
from tarma.support.arrays import Floats
from tarma.support.base_result import attributes, plain
from tarma.support.files import write_text
from tarma.support.phrases import printable

FORMAT = "tarma-model"
MAX_BYTES = 400_000_000


def save(fit: Estimates, path: str | os.PathLike[str]) -> None:
    """Write the model, with its data, as JSON that `load_model` reads, one top-level key a line."""
    target = _checked_path(path)
    lines = [f'  "{key}": {json.dumps(plain(value))}' for key, value in _document(fit).items()]
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    if len(text) > MAX_BYTES:
        raise InputError(f"The model would pass {MAX_BYTES // 10**6} MB. Fit a shorter series.")
    _rebuilt(json.loads(text), "This model cannot be saved: {cause}.")  # it must open
    write_text(target, text)


def _document(fit: Estimates) -> Record:
    data = fit.data
    document: Record = {"format": FORMAT, "version": VERSION, "model": asdict(fit.model)}
    document["preparation"] = asdict(data.preparation)
    document |= attributes(fit, ["params", "ratio_scales", *PLAIN_FIELDS])
    for name in ("warnings", "notes"):
        document[name] = [[getattr(text, "code", ""), text] for text in getattr(fit, name)]
    document["name"] = data.sample.name
    document["index"] = index_record(data.sample.index)
    document["outside"] = data.outside
    document["regressors"] = data.regressors
    for name in ("covariance", "series", "resid", "innovations", "variance"):
        document[name] = getattr(fit, name).to_numpy()
    document["profiles"] = [
        [profile.index.to_numpy(), profile.to_numpy()] for profile in fit.profiles
    ]
    document["made_on"] = fit.made_on and _document(fit.made_on)
    return document


def read(path: str | os.PathLike[str]) -> "tarma.Fit":
    """The model in the file, checked."""
    document = _json_in(_checked_path(path))
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path} is JSON, but not a saved model. Write one with a fit's save().")
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{path} has format version {version}, and this tarma reads versions 1 to "
            f"{VERSION}. Upgrade tarma, or fit and save the model again."
        )
    return _rebuilt(document, f"{path} is damaged: {{cause}}. Fit and save the model again.")


def _rebuilt(document: Record, complaint: str) -> "tarma.Fit":
    """The fit in `document`; or the `complaint`, with the {cause} filled in."""
    try:
        version = whole("version", document["version"], 1, VERSION)
        fit = recovered(_fit_from(up_to_date(document)), version)
        _refuse_contradictions(fit)
        return fit
    except (LookupError, TypeError, ValueError, OverflowError, AttributeError) as error:
        cause = printable(error).rstrip(".")
        if isinstance(error, KeyError):
            cause = f"it lacks {cause}"
        raise InputError(complaint.replace("{cause}", cause)) from error


def _json_in(path: Path) -> object:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES // 10**6} MB, too large for a saved model.")
    try:
        return json.loads(raw)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not a saved model: it is not whole JSON ({error}). Write one with a fit's "
            "save()."
        ) from error


def _checked_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file's name; got {type(path).__name__}.")
    return Path(path)


MAX_VALUE = 1e120  # above any series that can be fitted, and safe to square
ROUNDING = 1e-9  # how far below its bound of zero an optimiser can leave a GARCH coefficient
METHODS = "joint", "two-step", "exact", "two-stage", "least squares"
_WITH_OWN_FORM = {
    *("model", "data", "params", "covariance", "resid", "innovations", "variance"),
    *("profiles", "ratio_scales", "warnings", "notes", "made_on"),
}
PLAIN_FIELDS = {
    name: kind for name, kind in get_type_hints(Estimates).items() if name not in _WITH_OWN_FORM
}


def _fit_from(saved: Record) -> "tarma.Fit":
    """Damage raises whichever built-in error the first use of the field gives."""
    model = _typed("model", Model, saved["model"])
    _check_model(model)
    data = _data(saved, model)
    first = model.difference_span + (model.start if model.regimes > 1 else 0)
    dates = data.sample.index[first:]

    def dated(name: str, limit: float) -> pd.Series:
        values = _numbers(name, saved[name], len(dates))
        number(f"the largest of {name}", np.abs(values).max(), below=limit)
        return pd.Series(values, dates, name=name)

    plain = {name: _typed(name, hint, saved[name]) for name, hint in PLAIN_FIELDS.items()}
    original = saved["made_on"]
    fit = tarma.Fit(
        model=model,
        data=data,
        params=_params(saved["params"], model),
        covariance=_covariance(saved["covariance"], model.names),
        resid=dated("resid", MAX_VALUE),
        innovations=dated("innovations", MAX_VALUE),
        variance=dated("variance", MAX_VALUE**2),
        profiles=_profiles(saved, checked_thresholds(plain["thresholds"], model.regimes)),
        ratio_scales=tuple(
            math.nan if scale is None else number("ratio_scale", scale)
            for scale in saved["ratio_scales"]
        ),
        warnings=_cautions(saved["warnings"]),
        notes=_cautions(saved["notes"]),
        made_on=None if original is None else _fit_from(original | {"made_on": None}),
        **plain,
    )
    choice("method", fit.method, METHODS)
    _require(fit.outliers in (None, "additive", "innovation"), "outliers must name their kind")
    _require(min(*fit.start_up, fit.skipped) >= 0, "start_up and skipped must not be negative")
    number("trim", fit.trim, 0, 0.5)
    number("sigma2", fit.sigma2, above=0)
    number("the least variance", fit.variance.min(), above=0)
    _ = fit.process  # checks the variance's coefficients
    return fit


def _typed(name: str, kind: Any, saved: Any) -> Any:
    """`saved` as the type `kind`: a number, flag or text, or a tuple or dataclass of those."""
    if kind is bool:
        return yes_or_no(name, saved)
    if kind is int:
        return whole(name, saved, -(MAX_FIT_LENGTH**2), MAX_FIT_LENGTH**2)
    if kind is float:
        return number(name, saved, -(MAX_VALUE**2), MAX_VALUE**2)
    if kind is str:
        _require(isinstance(saved, str), f"{name} must be text")
        return printable(saved)
    parts = get_args(kind)
    if get_origin(kind) is UnionType:
        return None if saved is None else _typed(name, parts[0], saved)
    if isinstance(kind, type) and is_dataclass(kind):
        hints = get_type_hints(kind).items()
        return kind(**{field: _typed(field, hint, saved[field]) for field, hint in hints})
    if not isinstance(saved, list | tuple):
        raise refusal(name, "a list", saved)
    if ... in parts:
        return tuple(_typed(name, parts[0], item) for item in saved)
    kinds = parts or get_type_hints(kind).values()  # of a plain tuple, or of a named one
    _require(len(saved) == len(kinds), f"{name} must have {len(kinds)} parts")
    items = [_typed(name, *pair) for pair in zip(kinds, saved, strict=True)]
    return tuple(items) if parts else kind(*items)


def _require(holds: object, cause: str) -> None:
    if not holds:
        raise InputError(cause)


def _check_model(model: Model) -> None:
    """What the types leave open."""
    whole("regimes", model.regimes, 1, 3)
    _require(model.regimes == 3 or not model.band, "a band must have three regimes")
    choice("distribution", model.distribution, ("normal", "t"))
    difference_lags(model.differences)
    whole("delay", model.switch.delay, 0 if model.switch.outside else 1, MAX_LAG)
    whole("the number of weights", len(model.switch.weights), 1, MAX_LAG)
    if variance := model.variance:
        variance_equation((variance.arch, variance.garch), variance.leverage)
    regressors = model.regressors
    whole("seasonal", regressors.seasonal, 0, MAX_TERMS)
    can_break = {"level", "const", *(f"ar{lag}" for lag in range(1, MAX_LAG + 1))}
    _require(can_break.issuperset(regressors.breaking), "breaking must name what can break")
    whole("the number of terms", len(model.terms), 0, MAX_TERMS)
    _require(list(model.terms) == sorted(set(model.terms)), "terms must be in order")
    for regime, source, lag in model.terms:
        if regime != COMMON:
            whole("a term's regime", regime, 0, model.regimes - 1)
        whole("a term's source", source, CONST, REGRESSOR + len(regressors.rows) - 1)
        whole("a lag", lag, *((1, MAX_LAG) if source in (AR, MA) else (0, 0)))


def _data(saved: Record, model: Model) -> Data:
    index = index_from_record(saved["index"])
    check_dates(index)
    values = _numbers("series", saved["series"], len(index))
    least = model.difference_span + model.start + 3
    as_sample(values, least, MAX_FIT_LENGTH, varied=not saved["made_on"])
    rows = len(model.regressors.rows)
    regressors = _numbers("regressors", saved["regressors"], rows * len(index))
    outside = _numbers("outside", saved["outside"], len(index)) if model.switch.outside else None
    preparation = _typed("preparation", Preparation, saved["preparation"])
    _require(set(preparation.steps or ()) <= set(STEPS), f"steps must be among {STEPS}")
    _require(preparation.transform in (None, *BASES), "transform must be log or log10")
    whole("season_phase", preparation.season_phase, 0, max(model.regressors.seasonal - 1, 0))
    for one in (*preparation.transients, *model.regressors.jumps):
        _require(0 <= one.decay <= 1, "a decay must be from 0 to 1")
    name = _typed("name", str | None, saved["name"])
    sample = Sample(values, index, name, notes=(), steps=preparation.steps)
    return Data(sample, regressors.reshape(rows, len(index)), outside, preparation)


def _refuse_contradictions(fit: Estimates) -> None:
    """Stop unless the regressors, residuals and variances follow from the model and series."""
    model = fit.model
    if fit.made_on is not None:
        same = fit.made_on.model == model and fit.made_on.params.equals(fit.params)
        _require(same, "it differs from the model that it was applied from")
        _refuse_contradictions(fit.made_on)
    agree = np.isclose(fit.data.with_rows_of(model).regressors, fit.data.regressors)
    agree[model.regressors.rows_of("seasonal"), :-1] = True  # the last season sets the next
    _require(agree.all(), "its regressors are not those of its terms and dates")
    # The null of a test may have the residuals of another program, which starts them otherwise.
    has_own_start = fit.method == "exact" or bool(fit.resid.iloc[: -fit.n_used].any())
    if has_own_start or not fit.forgets_start(fit.params.to_numpy()):
        return
    again = fit.filtered(fit.data)
    error = 1e-3 * math.sqrt(fit.sigma2) + 1e-12 * np.abs(fit.data.sample.values).max()
    for name in ("resid", "innovations"):
        agree = np.isclose(getattr(again, name), getattr(fit, name), rtol=1e-6, atol=error)
        _require(agree.all(), "its residuals do not follow from its series and coefficients")
    # Earlier releases may have started the variance otherwise, but the betas wear that gap off.
    gaps = np.abs(again.variance.to_numpy() - fit.variance.to_numpy())
    start = 1 + sum(model.orders)
    kept = max(sum(garch.beta) for garch in fit.process.variance_equations)
    rounds = np.arange(len(gaps) - start) // max(model.orders.garch, 1) + 1
    left = gaps[:start].max() * min(kept, 1.0) ** rounds
    agree = gaps[start:] <= left + 0.01 * fit.variance.to_numpy()[start:]
    _require(agree.all(), "its variances do not follow from its residuals and coefficients")


def _params(saved: Record, model: Model) -> pd.Series:
    by_name = {printable(name): value for name, value in saved.items()}
    if sorted(by_name) != sorted(model.names):
        raise InputError(f"params must be {', '.join(model.names)}")
    params = pd.Series({name: number(name, by_name[name]) for name in model.names}, dtype=float)
    for parameter, value in zip(model.parameters, params.to_numpy(), strict=True):
        if parameter.in_mean:
            number(parameter.name, value, -MAX_VALUE, MAX_VALUE)
        elif parameter.kind != "gamma" and -ROUNDING < value < 0:
            params[parameter.name] = 0.0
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
    with np.errstate(over="ignore", invalid="ignore"):
        largest = np.outer(*[np.sqrt(covariance.diagonal().clip(0))] * 2)
        lopsided = np.abs(covariance - covariance.T) > 0.01 * largest
    _require(not (lopsided & (largest > 0)).any(), "covariance must be symmetric")
    return pd.DataFrame(covariance, names, names)


def _profiles(saved: Record, thresholds: tuple[float, ...]) -> tuple[pd.Series, ...]:
    """One for each of the last thresholds: a band has two thresholds, and one profile."""
    count = len(saved["profiles"])
    enough = count >= min(1, len(thresholds))
    _require(
        enough and count == len(saved["ratio_scales"]) <= len(thresholds),
        "each free threshold must have a profile",
    )
    profiles = []
    for (candidates, losses), threshold in zip(saved["profiles"], thresholds[-count:], strict=True):
        whole("the number of thresholds", len(candidates), 1, MAX_FIT_LENGTH)
        grid = pd.Index(_numbers("thresholds", candidates, len(candidates)), name="threshold")
        _require(
            grid.is_monotonic_increasing and grid.is_unique and threshold in grid,
            "thresholds must rise, and include the threshold",
        )
        profiles.append(pd.Series(np.array(losses, dtype=float), grid))
        _require(
            np.isfinite(profiles[-1][threshold]), "a profile must have a value at its threshold"
        )
    return tuple(profiles)


def _numbers(name: str, saved: object, count: int) -> Floats:
    values = np.array(saved, dtype=float).ravel()
    if len(values) != count or not np.isfinite(values).all():
        raise InputError(f"{name} must hold {count} finite numbers")
    return values


def _cautions(saved: list[list[str]]) -> tuple[Caution, ...]:
    return tuple(Caution(printable(text), printable(code)) for code, text in saved)
