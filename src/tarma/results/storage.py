"""Fitted models as versioned JSON. Floats keep every digit, so a loaded model is the same model.

Version 1 held two regimes on the series' own level, with any GARCH stage apart. It is migrated
when it is read.
"""

import json
import math
import os
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from tarma.arguments import choice, listed, number, whole, yes_or_no
from tarma.arrays import Floats
from tarma.base_result import plain
from tarma.calendars import index_from_record, index_record, printable
from tarma.errors import Caution, InputError
from tarma.estimation.estimates import Estimates
from tarma.estimation.likelihood import backcast
from tarma.io.atomic import write_text
from tarma.kernels.mean_filter import AR, CONST, MA, REGRESSOR
from tarma.model.data import BASES, Data
from tarma.model.process import checked_thresholds
from tarma.model.specify import by_regime, difference_lags, lag_terms, variance_equation
from tarma.model.structure import (
    COMMON,
    MAX_FIT_LENGTH,
    MAX_LAG,
    MAX_TERMS,
    Model,
    Regressors,
    Switch,
    Term,
)
from tarma.series import Sample, as_sample

FORMAT, VERSION = "tarma-model", 2
MAX_BYTES = 400_000_000
MAX_VALUE = 1e120  # above any series that can be fitted, and safe to square
_PLAIN = "method params thresholds threshold_fixed outliers sigma2 start_up ratio_scales skipped"
_METHODS = "joint", "two-step", "exact", "two-stage", "least squares"

Record = dict[str, Any]
Loaded = TypeVar("Loaded", bound=Estimates)


def write(fit: Estimates, path: str | os.PathLike[str]) -> None:
    """Write `fit` to `path`, one top-level key a line."""
    data = fit.data
    document = {"format": FORMAT, "version": VERSION, "model": asdict(fit.model)}
    document |= {name: getattr(fit, name) for name in [*_PLAIN.split(), "converged"]}
    for name in ("warnings", "notes"):
        document[name] = [[getattr(text, "code", ""), text] for text in getattr(fit, name)]
    document |= {"name": data.sample.name, "transform": data.transform, "origin": data.origin}
    document |= {"index": index_record(data.sample.index), "outside": data.outside}
    document["regressors"] = data.regressors
    for name in ("covariance", "series", "resid", "innovations", "variance"):
        document[name] = getattr(fit, name).to_numpy()
    document["profiles"] = [[one.index.to_numpy(), one.to_numpy()] for one in fit.profiles]
    lines = [f'  "{key}": {json.dumps(plain(value))}' for key, value in document.items()]
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    if len(text) > MAX_BYTES:
        raise InputError(
            f"The model would take over {MAX_BYTES // 10**6} MB. Fit a shorter series."
        )
    write_text(_path(path), text)


def read(path: str | os.PathLike[str], kind: type[Loaded]) -> Loaded:
    """The model in the file, checked."""
    try:
        with _path(path).open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES // 10**6} MB, too large for a saved model.")
    try:
        document = json.loads(raw)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not a saved model: it is not whole JSON ({error}). Write one with a fit's "
            "save()."
        ) from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path} is JSON, but not a saved model. Write one with a fit's save().")
    version = document.get("version")
    if version not in (1, VERSION) or isinstance(version, bool):
        raise InputError(
            f"{path} has format version {version!r}, and this tarma reads versions 1 and "
            f"{VERSION}. Upgrade tarma, or fit and save the model again."
        )
    try:
        fit = _estimates(_from_version_1(document) if version == 1 else document, kind)
        _ = fit.process  # checks the coefficients
    except (LookupError, TypeError, ValueError, OverflowError, AttributeError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else printable(error).rstrip(".")
        raise InputError(f"{path} is damaged: {cause}. Fit and save the model again.") from error
    if version == 1:
        begin = backcast(fit.volatile_resid.to_numpy())
        return replace(fit, start_up=(*begin, 0))
    return fit


def _path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file's name; got {type(path).__name__}.")
    return Path(path)


def _from_version_1(old: Record) -> Record:
    second = old["garch"]
    lags = by_regime("ar", old["ar"], 2), by_regime("ma", old["ma"], 2)
    variance = second and variance_equation(tuple(second["orders"]), leverage=False)
    model = Model(lag_terms(*lags), 2, Switch(old["delay"]), variance)
    choice("loss", old["loss"], ("squares", "robust"))
    new: Record = old | {
        "model": asdict(model),
        "method": "two-stage" if second else "least squares",
        "thresholds": [old["threshold"]],
        "profiles": [[old["thresholds"], old["profile"]]],
        "ratio_scales": [old["ratio_scale"]],
        "variance": second["variance"] if second else [old["sigma2"]] * len(old["resid"]),
        "warnings": _coded(old["warnings"], "", old["converged"]),
        "notes": _coded(old["notes"], "", True),
        "regressors": [],
    }
    new |= {"start_up": [0, 0, 0], "origin": 0, "outside": None, "transform": None}
    if second:
        blocks = (np.array(part["covariance"], dtype=float) for part in (old, second))
        new["covariance"], new["params"] = block_diag(*blocks), old["params"] | second["params"]
        new["warnings"] += _coded(second["warnings"], "variance_", second["converged"])
        new["converged"] = old["converged"] and second["converged"]
    return new


def _coded(texts: Any, prefix: str, converged: bool) -> list[list[str]]:
    """Version 1 had no codes. A stage that did not converge said so first."""
    if not isinstance(texts, list):
        raise InputError("warnings and notes must be a list")
    codes = ["stored" if converged or at else "not_converged" for at in range(len(texts))]
    return [[prefix + code, text] for code, text in zip(codes, texts, strict=True)]


def _model(saved: Record) -> Model:
    """Every number is checked: the kernels trust a model's table."""
    regimes, switch, own = (
        whole("regimes", saved["regimes"], 1, 3),
        saved["switch"],
        saved["regressors"],
    )

    def dated(name: str) -> tuple[tuple[int, str], ...]:
        return tuple(
            (whole(name, at, 0, MAX_FIT_LENGTH), printable(date)) for at, date in own[name]
        )

    regressors = Regressors(
        tuple(map(printable, own["exog"])),
        whole("seasonal", own["seasonal"], 0, MAX_TERMS),
        yes_or_no("trend", own["trend"]),
        dated("shifts"),
        dated("pulses"),
    )
    terms = []
    for regime, source, lag in listed("terms", saved["terms"], 1, MAX_TERMS):
        source = whole("a term's source", source, CONST, REGRESSOR + len(regressors.names) - 1)
        lagged = source in (AR, MA)
        regime = COMMON if regime == COMMON else whole("a term's regime", regime, 0, regimes - 1)
        terms.append(Term(regime, source, whole("a lag", lag, lagged, MAX_LAG * lagged)))
    outside = None if switch["outside"] is None else printable(switch["outside"])
    weights = tuple(number("weights", w) for w in listed("weights", switch["weights"], 1, MAX_LAG))
    variance = saved["variance"]
    return Model(
        tuple(terms),
        regimes,
        Switch(whole("delay", switch["delay"], outside is None, MAX_LAG), weights, outside),
        variance and variance_equation((variance["arch"], variance["garch"]), variance["leverage"]),
        choice("distribution", saved["distribution"], ("normal", "t")),
        difference_lags(saved["differences"]),
        regressors,
        yes_or_no("band", saved["band"]),
    )


def _data(saved: Record, model: Model) -> Data:
    index, transform = index_from_record(saved["index"]), saved["transform"]
    values, rows = _numbers(saved, "series", len(index)), len(model.regressors.names)
    as_sample(values, model.difference_span + model.start + 3, MAX_FIT_LENGTH)
    return Data(
        Sample(values, index, None if saved["name"] is None else printable(saved["name"]), ()),
        _numbers(saved, "regressors", rows * len(index)).reshape(rows, len(index)),
        _numbers(saved, "outside", len(index)) if model.switch.outside else None,
        None if transform is None else choice("transform", transform, BASES),
        whole("origin", saved["origin"], -(10**9), 10**9),
    )


def _estimates(saved: Record, kind: type[Loaded]) -> Loaded:
    model = _model(saved["model"])
    data, names, linear = _data(saved, model), model.names, model.regimes == 1
    if sorted(saved["params"]) != sorted(names):
        raise InputError(f"params must be {', '.join(names)}")
    covariance = np.array(saved["covariance"], dtype=float)  # null is NaN
    if covariance.shape != (len(names), len(names)) or (covariance.diagonal() < 0).any():
        raise InputError(f"covariance must be {len(names)} by {len(names)}, no variance negative")
    used = data.sample.index[model.difference_span + (0 if linear else model.start) :]
    resid, innovations, variance = (
        pd.Series(_numbers(saved, name, len(used)), used, name=name)
        for name in ("resid", "innovations", "variance")
    )
    cuts = () if linear else checked_thresholds(saved["thresholds"], model.regimes)
    profiles = tuple(_profile(*one) for one in saved["profiles"])
    if not len(profiles) == len(saved["ratio_scales"]) <= len(cuts) or bool(profiles) == linear:
        raise InputError("each free threshold must have a profile")
    if any(cut not in one.index for one, cut in zip(profiles[::-1], cuts[::-1], strict=False)):
        raise InputError("thresholds must rise, and include the threshold")
    (square, first, held), outliers = saved["start_up"], saved["outliers"]
    fit = kind(
        model=model,
        data=data,
        method=choice("method", saved["method"], _METHODS),
        params=pd.Series([number(name, saved["params"][name]) for name in names], names),
        covariance=pd.DataFrame(covariance, names, names),
        resid=resid,
        innovations=innovations,
        variance=variance,
        sigma2=number("sigma2", saved["sigma2"], above=0),
        converged=bool(saved["converged"]),
        start_up=(
            number("start_up", square),
            number("start_up", first),
            whole("start_up", held, 0, 99),
        ),
        thresholds=cuts,
        threshold_fixed=bool(saved["threshold_fixed"]),
        outliers=None
        if outliers is None
        else choice("outliers", outliers, ("additive", "innovation")),
        profiles=profiles,
        ratio_scales=tuple(
            math.nan if s is None else number("ratio_scale", s) for s in saved["ratio_scales"]
        ),
        skipped=whole("skipped", saved["skipped"], 0, MAX_FIT_LENGTH),
        warnings=_cautions(saved["warnings"]),
        notes=_cautions(saved["notes"]),
    )
    number("the least variance", variance.min(), above=0)
    if model.distribution == "t":
        number("nu", fit.nu, above=2)
    for name, values in {
        "params": fit.params[: len(model.terms)],
        "resid": resid,
        "innovations": innovations,
    }.items():
        number(f"the largest of {name}", values.abs().max(), below=MAX_VALUE)
    return fit


def _profile(thresholds: Any, losses: Any) -> pd.Series:
    count = whole("the number of thresholds", len(thresholds), 1, MAX_FIT_LENGTH)
    grid = pd.Index(_numbers({"thresholds": thresholds}, "thresholds", count), name="threshold")
    if not (grid.is_monotonic_increasing and grid.is_unique):
        raise InputError("thresholds must rise, and include the threshold")
    return pd.Series(np.array(losses, dtype=float), grid)


def _numbers(saved: Record, key: str, count: int) -> Floats:
    values = np.array(saved[key], dtype=float).ravel()
    if len(values) != count or not np.isfinite(values).all():
        raise InputError(f"{key} must hold {count} finite numbers")
    return values


def _cautions(saved: Any) -> tuple[Caution, ...]:
    return tuple(Caution(printable(text), printable(code)) for code, text in saved)
