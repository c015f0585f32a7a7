"""A model's mean as a plain regression, without its MA terms and regimes."""

from typing import NamedTuple

import numpy as np

from tarma.data.calendars import place
from tarma.errors import FitError, InputError, option
from tarma.kernels.mean_filter import AR
from tarma.model.data import Data
from tarma.model.structure import Model
from tarma.support.arrays import Floats

_COLLINEAR = 1e-8


class Regression(NamedTuple):
    """w_t = design_t' b + e_t, a row for each date that the lags leave."""

    design: Floats
    w: Floats


def autoregression(model: Model, data: Data, intercept: bool = True) -> Regression:
    """The columns are the intercept, the AR lags of any regime, and the regressors.

    With an `intercept` the others are centred, which keeps the slopes and their digits.
    """
    w = model.differenced(data.sample.values)
    regressors = data.regressors[:, model.difference_span + model.start :]
    ones = []
    if intercept:
        w = w - w.mean()
        regressors = regressors - regressors.mean(axis=1, keepdims=True)
        ones = [np.ones(len(w) - model.start)]
    lags = [w[model.start - lag : -lag] for lag in model.lags(AR)]
    design = np.array([*ones, *lags, *regressors]).reshape(-1, len(w) - model.start).T
    return Regression(np.ascontiguousarray(design), w[model.start :])


def unit_columns(columns: Floats) -> Floats:
    """Each column over its length; a column of zeros stays."""
    lengths = np.linalg.norm(columns, axis=0)
    return columns / np.where(lengths > 0, lengths, 1.0)


def refuse_collinear(model: Model, data: Data) -> None:
    """Stop at a regressor that adds nothing to the terms before it, or that is the series.

    In the QR decomposition of unit columns, R[j, j] is the length of what column j adds.
    """
    design, w = autoregression(model, data, model.has_intercept)
    triangle = np.asarray(np.linalg.qr(unit_columns(np.column_stack([design, w])), mode="r"))
    redundant = np.flatnonzero(np.abs(triangle.diagonal()) < _COLLINEAR)
    names = ["the intercept"] if model.has_intercept else []
    names += [f"ar{lag}" for lag in model.lags(AR)]
    if not len(redundant) or redundant[0] < len(names):
        return  # an exact recursion of the series itself is for the fit to report
    names += model.regressors.names
    at = redundant[0]
    weights = np.linalg.solve(triangle[:at, :at], triangle[:at, at])
    others = ", ".join(names[i] for i in np.flatnonzero(np.abs(weights) > 1e-6))
    index = data.sample.index
    span = f"from {place(index, model.difference_span + model.start)} to {place(index, -1)}"
    if at == len(names):
        raise FitError(f"The series is an exact combination of {others} {span}.", "exog")
    argument = model.regressors.rows[at - len(names)].kind
    fault = f"an exact combination of {others}" if others else "constant"
    raise InputError(
        f"The regressor {names[at]!r} is {fault} {span}, the dates that the lags leave. "
        f"Change {option(argument)}, or leave it out.",
        argument,
    )
