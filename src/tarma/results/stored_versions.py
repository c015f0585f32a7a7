"""The versions of a saved model, and the step from each to the next.

1. Two regimes on the series' own level, with any GARCH stage apart.
2. Any model, with its transform.
3. The whole preparation of the series; breaks in the dynamics, jumps, error correction and a
   switching variance.
4. The share trimmed from the search; an applied model's own fit, and the revisions of its outliers.
   A linear model's variance starts at its first date.
"""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any, TypeVar

import numpy as np
from scipy.linalg import block_diag

from tarma.data.calendars import seasons
from tarma.errors import InputError
from tarma.estimation.error_model import StartUp
from tarma.estimation.estimates import Estimates, linear_start_up
from tarma.model import transients
from tarma.model.data import Data
from tarma.model.regime_terms import by_regime, lag_terms
from tarma.model.regressors import Regressors
from tarma.model.structure import Model
from tarma.support.arguments import choice

VERSION = 4

Record = dict[str, Any]  # as JSON gives it: anything may be anything
Loaded = TypeVar("Loaded", bound=Estimates)


def up_to_date(document: Record) -> Record:
    """`document` in the current version."""
    if document["version"] == 1:
        document = _from_version_1(document)
    if document["version"] == 2:
        document = _from_version_2(document)
    if document["version"] == 3:
        document = _from_version_3(document)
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


def _from_version_3(old: Record) -> Record:
    """A kind of regressor that is new is absent. `recovered` reads `trim` off the profile."""
    model = old["model"] | {"regressors": asdict(Regressors()) | old["model"]["regressors"]}
    with_dummies = [[*transient, True] for transient in old["preparation"]["transients"]]
    preparation = old["preparation"] | {"transients": with_dummies}
    new_fields = {"trim": 0.25, "made_on": None}
    return old | new_fields | {"version": 4, "model": model, "preparation": preparation}


def recovered(fit: Loaded, version: int) -> Loaded:
    """The fit with what its `version` did not store, but its numbers imply."""
    model = fit.model
    if version < 3:
        fit = replace(fit, data=_recovered_data(model, fit.data))
    if version < 4:
        fit = replace(fit, trim=_trim(fit))
    if version == 1:
        return replace(fit, start_up=StartUp.backcast(fit.volatile_resid.to_numpy()))
    if version < 4 and model.regimes == 1 and model.orders.ar and model.orders.arch:
        return replace(fit, start_up=linear_start_up(model, fit.variance.to_numpy()))
    return fit


def _trim(fit: Estimates) -> float:
    """The share of the threshold variable beyond the outermost candidate, to a whole percent."""
    if fit.threshold_fixed or not fit.profiles:
        return fit.trim
    variable = fit.model.switch.undelayed(fit.data.cleaned(), fit.data.outside)
    if fit.model.band:
        variable = np.abs(variable)
    below = np.mean(variable < fit.profiles[0].index.min())
    above = np.mean(variable > fit.profiles[-1].index.max())
    return max(round(float(min(below, above)), 2), 0.01)


def _recovered_data(model: Model, data: Data) -> Data:
    """`data` with the seasons' phase and the late outliers that its stored regressors imply."""
    preparation = replace(data.preparation, season_phase=_season_phase(model, data))
    late = dict.fromkeys(_late_outliers(model, data), 0.0)
    measured = transients.measured(model, data, late)
    in_fitted_series = [one._replace(position=one.position + data.origin) for one in measured]
    return replace(data, preparation=replace(preparation, transients=tuple(in_fitted_series)))


def _season_phase(model: Model, data: Data) -> int:
    """What makes the last date's season the one that its stored dummies give it."""
    terms = model.regressors
    if not terms.seasonal:
        return 0
    dummies = data.regressors[terms.rows_of("seasonal"), -1]
    stored = int(np.dot(dummies, np.arange(1, terms.seasonal)))
    return int(stored - seasons(data.sample.index, terms.seasonal)[-1]) % terms.seasonal


def _late_outliers(model: Model, data: Data) -> list[int]:
    """The positions of the outliers that are still lags after the last date.

    The earliest dummy is an outlier, and accounts for those at its lags; and so on.
    """
    lags = transients.equation_lags(model)
    dummies = {at - data.origin for at, _ in model.regressors.pulses}
    outliers = []
    while dummies:
        outliers.append(min(dummies))
        dummies -= {outliers[-1] + lag for lag in lags}
    return [at for at in outliers if at < len(data) <= at + max(lags)]
