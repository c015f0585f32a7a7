"""Fitted models as versioned JSON. Floats keep every digit, so a loaded model is the same model.

This module writes and opens the file. `stored_versions` brings older files up to date, and
`stored_fields` checks each field and builds the fit.
"""

import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import TypeVar

from tarma.data.calendars import index_record, printable
from tarma.errors import InputError
from tarma.estimation.estimates import Estimates
from tarma.results.stored_fields import PLAIN_FIELDS, Record, fit_from, refuse_contradictions
from tarma.results.stored_versions import VERSION, recovered, up_to_date
from tarma.support.base_result import attributes, plain
from tarma.support.files import write_text

FORMAT = "tarma-model"
MAX_BYTES = 400_000_000

Loaded = TypeVar("Loaded", bound=Estimates)


def write(fit: Estimates, path: str | os.PathLike[str]) -> None:
    """Write `fit` to `path`, one top-level key a line. A file that would not open is refused."""
    target = _checked_path(path)
    lines = [f'  "{key}": {json.dumps(plain(value))}' for key, value in _document(fit).items()]
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    if len(text) > MAX_BYTES:
        raise InputError(
            f"The model would take over {MAX_BYTES // 10**6} MB. Fit a shorter series."
        )
    _rebuilt(json.loads(text), type(fit), "This model cannot be saved: {cause}.")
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


def read(path: str | os.PathLike[str], kind: type[Loaded]) -> Loaded:
    """The model in the file, checked."""
    document = _json_in(_checked_path(path))
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path} is JSON, but not a saved model. Write one with a fit's save().")
    version = document.get("version")
    if version not in range(1, VERSION + 1) or isinstance(version, bool):
        raise InputError(
            f"{path} has format version {version!r}, and this tarma reads versions 1 to "
            f"{VERSION}. Upgrade tarma, or fit and save the model again."
        )
    return _rebuilt(document, kind, f"{path} is damaged: {{cause}}. Fit and save the model again.")


def _rebuilt(document: Record, kind: type[Loaded], complaint: str) -> Loaded:
    """The fit in `document`; or the `complaint`, with the {cause} filled in."""
    try:
        fit = recovered(fit_from(up_to_date(document), kind), document["version"])
        refuse_contradictions(fit)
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
