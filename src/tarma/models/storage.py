"""Fitted models as versioned JSON. Floats keep every digit, so a loaded model is the same model."""

import json
import math
import os
import re
from datetime import timezone, tzinfo
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from tarma.arguments import choice, number, whole
from tarma.arrays import Floats
from tarma.errors import InputError
from tarma.io.atomic import write_text
from tarma.kernels.tarma_filter import AR, MA
from tarma.models.garch import GarchFit, garch_names, garch_orders
from tarma.models.process import MAX_LAG
from tarma.models.tarma import LOSSES, MAX_FIT_LENGTH, least_length
from tarma.models.tarma_fit import TarmaFit
from tarma.models.tarma_garch import TarmaGarchFit
from tarma.models.tarma_terms import Terms
from tarma.results import plain
from tarma.series import as_sample

FORMAT, VERSION = "tarma-model", 1
MAX_BYTES = 100_000_000
MAX_VALUE = 1e120  # above any series that can be fitted, and safe to square
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_PLAIN = "ar ma delay threshold threshold_fixed loss outliers params sigma2 ratio_scale skipped "
_PLAIN += "converged warnings notes"


def save_model(fit: TarmaFit, path: str | os.PathLike[str]) -> None:
    """Write `fit` to `path`, one top-level key a line."""
    mean = fit.tarma if isinstance(fit, TarmaGarchFit) else fit
    document = {"format": FORMAT, "version": VERSION}
    document |= {name: getattr(mean, name) for name in _PLAIN.split()}
    document |= {"name": fit.series.name, "index": _index_record(fit.series.index)}
    for name in ("covariance", "series", "resid", "innovations", "profile"):
        document[name] = getattr(mean, name).to_numpy()
    document |= {"thresholds": fit.profile.index.to_numpy(), "garch": None}
    if isinstance(fit, TarmaGarchFit):
        second = fit.garch
        document["garch"] = {
            "orders": [len(second.process.alpha), len(second.process.beta)],
            **{name: getattr(second, name) for name in ("params", "converged", "warnings")},
            **{name: getattr(second, name).to_numpy() for name in ("covariance", "variance")},
        }
    lines = [f'  "{key}": {json.dumps(plain(value))}' for key, value in document.items()]
    write_text(_path(path), "{\n" + ",\n".join(lines) + "\n}\n")


def load_model(path: str | os.PathLike[str]) -> TarmaFit:
    """The model that `fit.save(path)` wrote. Nothing in the file is executed."""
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
    if version != VERSION or isinstance(version, bool):
        raise InputError(
            f"{path} has format version {version!r}, and this tarma reads version {VERSION}. "
            "Upgrade tarma, or fit and save the model again."
        )
    try:
        fit = _mean_stage(document)
        if document["garch"] is not None:
            fit = TarmaGarchFit.of(fit, _garch_stage(document["garch"], fit))
        _ = fit.process  # checks the coefficients
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else _text(error).rstrip(".")
        raise InputError(f"{path} is damaged: {cause}. Fit and save the model again.") from error
    return fit


def _path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file's name; got {type(path).__name__}.")
    return Path(path)


def _mean_stage(saved: dict[str, Any]) -> TarmaFit:
    terms, delay = Terms.of(saved["ar"], saved["ma"]), whole("delay", saved["delay"], 1, MAX_LAG)
    index, thresholds = _index(saved["index"]), saved["thresholds"]
    series = _series(saved, "series", index).rename(_name(saved))
    as_sample(series, least_length(terms, delay), MAX_FIT_LENGTH)
    used = index[max(terms.longest, delay) :]
    whole("the number of thresholds", len(thresholds), 1, MAX_FIT_LENGTH)
    grid = pd.Index(_numbers(saved, "thresholds", len(thresholds)), name="threshold")
    outliers, scale = saved["outliers"], saved["ratio_scale"]
    if outliers is not None:
        choice("outliers", outliers, ("additive", "innovation"))
    fit = TarmaFit(
        series=series,
        ar=terms.lags(AR),
        ma=terms.lags(MA),
        delay=delay,
        threshold=number("threshold", saved["threshold"]),
        threshold_fixed=bool(saved["threshold_fixed"]),
        loss=choice("loss", saved["loss"], LOSSES),
        outliers=outliers,
        resid=_series(saved, "resid", used),
        innovations=_series(saved, "innovations", used),
        sigma2=number("sigma2", saved["sigma2"], above=0),
        profile=_series(saved, "profile", grid).rename(None),
        ratio_scale=math.nan if scale is None else number("ratio_scale", scale),
        skipped=whole("skipped", saved["skipped"], 0, MAX_FIT_LENGTH),
        notes=_texts(saved, "notes"),
        **_estimates(saved, terms.names),
    )
    if not (grid.is_monotonic_increasing and grid.is_unique and fit.threshold in grid):
        raise InputError("thresholds must rise, and include the threshold")
    for name in ("params", "resid", "innovations"):
        number(f"the largest of {name}", getattr(fit, name).abs().max(), below=MAX_VALUE)
    return fit


def _garch_stage(saved: dict[str, Any], mean: TarmaFit) -> GarchFit:
    variance = _series(saved, "variance", mean.resid.index)
    number("the least variance", variance.min(), above=0)
    names = garch_names(*garch_orders(*saved["orders"]))
    return GarchFit(resid=mean.volatile_resid, variance=variance, **_estimates(saved, names))


def _estimates(saved: dict[str, Any], names: list[str]) -> dict[str, Any]:
    if sorted(saved["params"]) != sorted(names):
        raise InputError(f"params must be {', '.join(names)}")
    covariance = np.array(saved["covariance"], dtype=float)  # null is NaN
    if covariance.shape != (len(names), len(names)) or (covariance.diagonal() < 0).any():
        raise InputError(f"covariance must be {len(names)} by {len(names)}, no variance negative")
    return {
        "params": pd.Series([number(name, saved["params"][name]) for name in names], names),
        "covariance": pd.DataFrame(covariance, names, names),
        "converged": bool(saved["converged"]),
        "warnings": _texts(saved, "warnings"),
    }


def _numbers(saved: dict[str, Any], key: str, count: int) -> Floats:
    values = np.array(saved[key], dtype=float)
    if values.shape != (count,) or not np.isfinite(values).all():
        raise InputError(f"{key} must hold {count} finite numbers")
    return values


def _series(saved: dict[str, Any], key: str, index: pd.Index) -> pd.Series:
    return pd.Series(_numbers(saved, key, len(index)), index, name=key)


def _text(value: object) -> str:
    """Text from a file that anyone may have written, without the codes that steer a terminal."""
    return _UNPRINTABLE.sub("?", str(value))


def _texts(saved: dict[str, Any], key: str) -> tuple[str, ...]:
    if not isinstance(saved[key], list):
        raise InputError(f"{key} must be a list")
    return tuple(map(_text, saved[key]))


def _name(saved: dict[str, Any]) -> str | None:
    return None if saved["name"] is None else _text(saved["name"])


def _zone(name: str) -> tzinfo | str | None:
    """The time zone with this name, if any. pandas alone would also take a path to a file."""
    try:
        return name if re.fullmatch(r"UTC([+-]\d\d:\d\d)?", name) else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None


def _index_record(index: pd.Index) -> dict[str, Any]:
    record = {"name": index.name, "freq": getattr(index, "freqstr", None)}
    if isinstance(index, pd.PeriodIndex):
        return {"kind": "periods", **record, "labels": index.asi8}
    if isinstance(index, pd.DatetimeIndex):
        if index.freq is not None and not _is_named(index.freq):
            record["freq"] = None
        if index.tz is not None and _zone(str(index.tz)) is None:
            index, record["freq"] = index.tz_convert(timezone(index[-1].utcoffset())), None
        labels = [stamp.isoformat() for stamp in index]
        return {"kind": "dates", **record, "zone": index.tz and str(index.tz), "labels": labels}
    if index.dtype.kind in "iuf" and not index.hasnans:
        return {"kind": "numbers", **record, "labels": index.tolist()}
    return {"kind": "text", **record, "labels": [str(label) for label in index]}


def _is_named(freq: Any) -> bool:
    """Whether its name says all about a frequency; one with its own holidays has no such name."""
    try:
        return bool(pd.tseries.frequencies.to_offset(freq.freqstr) == freq)
    except ValueError:
        return False


def _index(saved: dict[str, Any]) -> pd.Index:
    kind = choice("the index's kind", saved["kind"], ("periods", "dates", "numbers", "text"))
    labels = list(saved["labels"])
    if kind == "periods":
        ordinals = [whole("a period", label, -(2**62), 2**62) for label in labels]
        index = pd.PeriodIndex.from_ordinals(ordinals, freq=str(saved["freq"]))
    elif kind == "dates":
        dates = pd.to_datetime(labels, format="ISO8601", utc=bool(saved["zone"]))
        if saved["zone"]:
            if (zone := _zone(str(saved["zone"]))) is None:
                raise InputError(f"the time zone {saved['zone']!r} is not known")
            dates = dates.tz_convert(zone)
        index = pd.DatetimeIndex(dates, freq=saved["freq"] and str(saved["freq"]))
    else:
        index = pd.Index(pd.to_numeric(labels) if kind == "numbers" else list(map(_text, labels)))
    return index.rename(_name(saved))
