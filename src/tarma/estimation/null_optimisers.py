"""The two optimisers that carry out the stages of a linear fit, on many series at once.

`Lanes` fits eight series at a time, if they have every lag up to the orders, an intercept and
Gaussian errors with a plain GARCH variance. `General` fits any linear model, one series at a time.

A stage that takes `starts` has the same number for every series, one after the other, and returns
the best fit from them. The variance's stages expect residuals with a mean square of 1.

Lag polynomials 1 - sum c_j z^j, a row each, are handled through their partial autocorrelations.
Every root lies outside the unit circle if and only if each partial autocorrelation is below 1 in
size (Barndorff-Nielsen and Schou 1973).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from tarma.data.series import Sample
from tarma.estimation.criterion import Problem
from tarma.estimation.error_model import ErrorModel, GarchStart, unit_starts
from tarma.estimation.garch_stage import NULL_STARTS, fit_variance_stage, null_errors
from tarma.estimation.likelihood import Likelihood
from tarma.estimation.newton import best_of
from tarma.kernels.fast.minimise import MAX_PARTIAL, Minimum, minimise
from tarma.kernels.variance_filter import ALPHA, BETA, OMEGA
from tarma.model.data import Data
from tarma.model.structure import Model
from tarma.model.variance import Variance
from tarma.support.arrays import Flags, Floats, Ints

LANE_ORDER = 24  # the longest AR or MA lag that `Lanes` takes
_LANE_KINDS = {OMEGA, ALPHA, BETA}  # the only terms of a variance that its kernel computes
_VARIANCE_TOLERANCE = 1e-7  # the finest that the variance's own stage is given


class Panel(NamedTuple):
    """Standardized series w, a row each, and their standardized regressors.

    The regressors are indexed by series, regressor and date. One set may serve all the series.
    """

    series: Floats
    regressors: Floats

    def take(self, rows: Ints | slice) -> "Panel":
        if len(self.regressors) == 1:
            return Panel(self.series[rows], self.regressors)
        return Panel(self.series[rows], self.regressors[rows])


def suits_lanes(model: Model) -> bool:
    """Whether `Lanes` can fit it."""
    orders = model.orders
    kinds, _ = (model.variance or Variance()).table
    gaussian_garch = model.distribution == "normal" and set(kinds.tolist()) <= _LANE_KINDS
    complete = len(model.terms) == 1 + orders.ar + orders.ma + len(model.regressors.names)
    return gaussian_garch and complete and max(orders.ar, orders.ma) <= LANE_ORDER


def variance_starts(model: Model, starts: tuple[GarchStart, ...]) -> Floats:
    """The errors' parameters at each of `starts`, a row each."""
    return unit_starts(model.variance or Variance(), model.distribution == "t", starts)


@dataclass(frozen=True)
class Lanes:
    """A `restricted` fit keeps each partial autocorrelation of both polynomials below 1 in size."""

    model: Model
    restricted: bool

    def as_starts(self, params: Floats) -> Floats:
        """Rows of parameters in the form that the stages start from."""
        if not self.restricted:
            return params
        return with_partials(params, self.model.orders.ar, self.model.orders.ma, MAX_PARTIAL)

    def fit_mean(self, panel: Panel, starts: Floats) -> Minimum:
        return self._minimise(panel, starts, variance=(0, 0))

    def fit_variance(self, resid: Floats) -> Minimum:
        """`garch_stage` under the null's convention. The first p residuals, 0, count as dates."""
        orders = self.model.orders
        rows = np.tile(variance_starts(self.model, NULL_STARTS), (len(resid), 1))
        return minimise(resid, rows, variance=(orders.arch, orders.garch))

    def fit_jointly(self, panel: Panel, starts: Floats) -> Minimum:
        orders = self.model.orders
        return self._minimise(panel, starts, variance=(orders.arch, orders.garch))

    def _minimise(self, panel: Panel, starts: Floats, variance: tuple[int, int]) -> Minimum:
        mean = (self.model.orders.ar, self.model.orders.ma)
        return minimise(
            panel.series, starts, mean, variance, exog=panel.regressors, restricted=self.restricted
        )


@dataclass(frozen=True)
class General:
    """`restricted` is as in `Problem`. A search stops at a relative gain below `tolerance`."""

    model: Model
    restricted: bool
    tolerance: float = 1e-10

    def as_starts(self, params: Floats) -> Floats:
        return params

    def fit_mean(self, panel: Panel, starts: Floats) -> Minimum:
        return self._minimise(panel, starts, lambda problem: problem)

    def fit_variance(self, resid: Floats) -> Minimum:
        errors = self._errors
        p = self.model.orders.ar
        n_params = len(self.model.names) - len(self.model.terms)
        found = _unfitted(resid, n_params)
        for row, e in enumerate(resid[:, p:]):
            best = fit_variance_stage(
                errors, e, tolerance=max(self.tolerance, _VARIANCE_TOLERANCE), allow_drift=True
            )
            if best.loss < np.inf:
                found.params[row] = best.params
                found.loss[row] = best.rank
                found.converged[row] = best.converged
                found.residuals[row] = resid[row]
                found.variances[row, :p] = 1.0
                found.variances[row, p:] = errors.variances(best.params, e)
        return found

    def fit_jointly(self, panel: Panel, starts: Floats) -> Minimum:
        return self._minimise(panel, starts, lambda mean: Likelihood.after(mean, self._errors))

    @cached_property
    def _errors(self) -> ErrorModel:
        return null_errors(self.model)

    @cached_property
    def _model_of_w(self) -> Model:
        return replace(self.model, differences=())

    def _minimise(
        self, panel: Panel, starts: Floats, criterion: Callable[[Problem], Problem]
    ) -> Minimum:
        count, length = panel.series.shape
        p = self.model.orders.ar
        dates = pd.RangeIndex(length)
        regressors = np.broadcast_to(panel.regressors, (count, *panel.regressors.shape[1:]))
        found = _unfitted(panel.series, starts.shape[1])
        for row, row_starts in enumerate(np.split(starts, count)):
            data = Data(Sample(panel.series[row], dates, None, ()), regressors[row])
            mean = Problem(
                self._model_of_w,
                data,
                start=p,
                centre=0.0,
                scale=1.0,
                restricted=self.restricted,
                standardized=True,
            )
            problem = criterion(mean)
            best = best_of([problem.minimise((), start, self.tolerance) for start in row_starts])
            if not best.loss < np.inf:
                continue
            state = problem.state(best.params, problem.layout(()))
            found.params[row] = best.params
            found.loss[row] = best.rank
            found.converged[row] = best.converged
            found.residuals[row] = state.e[-length:]
            found.variances[row] = 1.0
            found.variances[row, length - len(state.h) :] = state.h
        return found


Optimiser = Lanes | General


def _unfitted(series: Floats, n_params: int) -> Minimum:
    """A result for each series, in which every fit has failed."""
    return Minimum(
        params=np.full((len(series), n_params), np.nan),
        loss=np.full(len(series), np.inf),
        converged=np.zeros(len(series), dtype=bool),
        residuals=np.full(series.shape, np.nan),
        variances=np.full(series.shape, np.nan),
    )


def partial_autocorrelations(coefficients: Floats, limit: float) -> Floats:
    """The Durbin-Levinson recursion run backwards, with each result clipped to `limit` in size.

    r_m = c_m,        and then c_j <- (c_j + r_m c_{m-j}) / (1 - r_m^2) for j < m
    """
    partials = coefficients.copy()
    for m in reversed(range(partials.shape[1])):
        last = partials[:, m : m + 1].clip(-limit, limit)
        earlier = partials[:, :m]
        partials[:, m : m + 1] = last
        partials[:, :m] = (earlier + last * earlier[:, ::-1]) / (1 - last**2)
    return partials


def with_partials(params: Floats, p: int, q: int, limit: float) -> Floats:
    """Rows (const, ar.., ma.., ...), with partial autocorrelations for the two polynomials."""
    ar = slice(1, 1 + p)
    ma = slice(1 + p, 1 + p + q)
    start = params.copy()
    start[:, ar] = partial_autocorrelations(params[:, ar], limit)
    start[:, ma] = -partial_autocorrelations(-params[:, ma], limit)
    return start


def roots_outside(coefficients: Floats, modulus: float) -> Flags:
    """Whether every root lies outside `modulus`: those of c_j modulus^j lie outside 1."""
    scaled = coefficients * modulus ** np.arange(1, coefficients.shape[1] + 1)
    limit = 1 - 1e-12
    return np.abs(partial_autocorrelations(scaled, limit)).max(axis=1, initial=0) < limit
