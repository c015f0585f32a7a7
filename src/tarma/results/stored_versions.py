"""The versions of a saved model, and the step from each to the next.

1. Two regimes on the series' own level, with any GARCH stage apart.
2. Any model, with its transform.
3. The whole preparation of the series; breaks in the dynamics, jumps, error correction and a
   switching variance.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from tarma.arguments import choice
from tarma.errors import InputError
from tarma.model.lags import by_regime, lag_terms
from tarma.results.stored_fields import Record

VERSION = 3


def up_to_date(document: Record) -> Record:
    """`document` in the current version."""
    if document["version"] == 1:
        document = _from_version_1(document)
    if document["version"] == 2:
        document = _from_version_2(document)
    return document


def _from_version_1(old: Record) -> Record:
    choice("loss", old["loss"], ("squares", "robust"))
    model: Record = {
        "terms": lag_terms(by_regime("ar", old["ar"], 2), by_regime("ma", old["ma"], 2)),
        "regimes": 2,
        "switch": {"delay": old["delay"], "weights": [1.0], "outside": None},
        "variance": None,
        "distribution": "normal",
        "differences": [],
        "regressors": {"exog": [], "seasonal": 0, "trend": False, "shifts": [], "pulses": []},
        "band": False,
    }
    new: Record = old | {
        "version": 2,
        "model": model,
        "method": "least squares",
        "thresholds": [old["threshold"]],
        "profiles": [[old["thresholds"], old["profile"]]],
        "ratio_scales": [old["ratio_scale"]],
        "variance": [old["sigma2"]] * len(old["resid"]),
        "warnings": _with_codes(old["warnings"], old["converged"]),
        "notes": _with_codes(old["notes"]),
        "regressors": [],
        "start_up": [0, 0, 0],
        "origin": 0,
        "outside": None,
        "transform": None,
    }
    if stage := old["garch"]:
        arch, garch = stage["orders"]
        model["variance"] = {"arch": arch, "garch": garch, "leverage": False}
        new["method"] = "two-stage"
        new["params"] = old["params"] | stage["params"]
        new["covariance"] = block_diag(
            np.array(old["covariance"], dtype=float), np.array(stage["covariance"], dtype=float)
        )
        new["variance"] = stage["variance"]
        new["warnings"] += _with_codes(stage["warnings"], stage["converged"], "variance_")
        new["converged"] = old["converged"] and stage["converged"]
    return new


def _with_codes(texts: Sequence[str], converged: bool = True, prefix: str = "") -> list[list[str]]:
    """Version 1 had no codes. A stage that did not converge said so first."""
    if not isinstance(texts, list):
        raise InputError("warnings and notes must be a list")
    coded = [[f"{prefix}stored", text] for text in texts]
    if coded and not converged:
        coded[0][0] = f"{prefix}not_converged"
    return coded


def _from_version_2(old: Record) -> Record:
    """What was done to the file's column is not known, and outliers were not cleaned."""
    model = dict(old["model"])
    model["regressors"] = model["regressors"] | {
        "breaking": ["level"],
        "estimated_breaks": False,
        "jumps": [],
        "lagged_level": False,
    }
    if model["variance"]:
        model["variance"] = model["variance"] | {"switching": False}
    preparation = {
        "steps": None,
        "transform": old["transform"],
        "origin": old["origin"],
        "season_phase": 0,
        "transients": [],
    }
    return old | {"version": 3, "model": model, "preparation": preparation}
