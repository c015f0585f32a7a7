"""The two optimisers that carry out the stages of a linear fit, on many series at once.

`Lanes` fits eight series at a time, under Gaussian errors: the paper's null, and the draws of every
bootstrap. `General` is the criterion and the optimiser of the threshold fits, on one regime. It
fits an observed series under any other null, Student's t included.

A stage that takes `starts` has the same number for every series, one after the other, and returns
the best fit from them. The variance's stages expect residuals with a mean square of 1.

Lag polynomials 1 - sum c_j z^j, a row each, are handled through their partial autocorrelations.
Every root lies outside the unit circle if and only if each partial autocorrelation is below 1 in
size (Barndorff-Nielsen and Schou 1973).
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from tarma.data.series import Sample
from tarma.estimation.criterion import ROOT_MARGIN, Problem
from tarma.estimation.error_model import MIN_OMEGA, ErrorModel, GarchStart, unit_starts
from tarma.estimation.garch_stage import NULL_STARTS, fit_variance_stage, null_errors
from tarma.estimation.likelihood import Likelihood
from tarma.estimation.newton import Solution, best_of
from tarma.kernels.fast.likelihood import Shape
from tarma.kernels.fast.minimise import Effort, Minimum, Space, minimise
from tarma.kernels.mean_filter import AR, MA
from tarma.kernels.variance_filter import ALPHA, BETA, GAMMA, OMEGA
from tarma.model.data import Data
from tarma.model.structure import Model
from tarma.model.variance import Variance
from tarma.support.arrays import Flags, Floats, Ints

MAX_PARTIAL = 0.999
_PLAIN_ORDER = 24  # the longest AR or MA lag of a plain model
_TOLERANCE = 1e-10  # the relative gain at which `General` stops
_VARIANCE_TOLERANCE = 1e-7  # and at which its stage of the variance alone does
_NO_BASIS = np.empty((0, 0))
_MA_SHRINKAGE = 0.99  # the factor by which a start's MA roots are drawn back, each time


class Panel(NamedTuple):
    """Standardized series w, a row each, and their standardized regressors.

    The regressors are indexed by series, regressor and date. One set may serve all the series.
    """

    series: Floats
    regressors: Floats

    @classmethod
    def of(cls, series: Floats) -> "Panel":
        """Series without regressors."""
        return cls(series, np.empty((1, 0, series.shape[1])))

    def take(self, rows: Ints | slice) -> "Panel":
        if len(self.regressors) == 1:
            return Panel(self.series[rows], self.regressors)
        return Panel(self.series[rows], self.regressors[rows])


def is_plain(model: Model) -> bool:
    """Whether it is the paper's null: every lag up to the orders, an intercept, and no more."""
    p, q, _, _ = model.orders
    complete = len(model.terms) == 1 + p + q and not model.regressors.names
    gaussian_garch = model.distribution == "normal" and not (model.variance or Variance()).leverage
    return complete and gaussian_garch and max(p, q) <= _PLAIN_ORDER


def variance_starts(model: Model, starts: tuple[GarchStart, ...]) -> Floats:
    """The errors' parameters at each of `starts`, a row each."""
    return unit_starts(model.variance or Variance(), model.distribution == "t", starts)


class _Spaces(NamedTuple):
    """What each stage of `Lanes` searches."""

    mean: Space
    variance: Space
    joint: Space


@lru_cache(maxsize=256)
def _spaces(model: Model, restricted: bool) -> _Spaces:
    """A plain model is restricted by its partial autocorrelations; any other as in `Problem`."""
    variance = model.variance or Variance()
    plain = is_plain(model)
    if not set(variance.table[0].tolist()) <= {OMEGA, ALPHA, GAMMA, BETA}:
        raise NotImplementedError("The vector fit cannot compute this kind of variance term.")
    k = len(model.terms)
    size = k + len(variance.terms)
    lower, upper = bounds = np.array([[-np.inf] * k + [0.0] * (size - k), [np.inf] * size])
    lower[k] = MIN_OMEGA
    rows = np.eye(size)  # point = rows @ parameters
    if restricted and plain:
        lower[1:k], upper[1:k] = -MAX_PARTIAL, MAX_PARTIAL
    elif restricted:
        _bound_the_ends(model, rows, lower, upper)
    if variance.leverage:
        # Half the weights of a rise and of a fall. Both are positive, and their sum is persistent.
        alpha, gamma = k + 1, k + 1 + variance.arch
        rows[alpha, alpha] = rows[gamma, alpha] = rows[gamma, gamma] = 0.5
    basis = np.asarray(np.linalg.inv(rows), float)

    def space(with_mean: bool, with_variance: bool) -> Space:
        part = slice(0 if with_mean else k, size if with_variance else k)
        counts = k, int(model.has_intercept), len(model.lags(AR)), len(model.lags(MA))
        u, v = (variance.arch, variance.garch) if with_variance else (0, 0)
        shape = Shape(
            *(counts if with_mean else (0, 0, 0, 0)),
            u=u,
            leverage=int(with_variance and variance.leverage),
            v=v,
            # The variance of a plain model counts the first p residuals, which are 0, as dates.
            first=model.orders.ar if with_mean or not plain else 0,
            reach=max(model.orders.ma * with_mean, u, v, 1),
        )
        return Space(
            shape,
            lags=model.term_lags.copy(),
            bounds=bounds[:, part].copy(),
            partials=restricted and plain and with_mean,
            basis=_NO_BASIS if plain else basis[part, part].copy(),
        )

    return _Spaces(mean=space(True, False), variance=space(False, True), joint=space(True, True))


def _bound_the_ends(model: Model, rows: Floats, lower: Floats, upper: Floats) -> None:
    """Make each polynomial, less 1, at z = 1 and at z = -1 a coordinate, and bound it below.

    They take the places of its first even lag and of its first odd one. With odd lags alone, the
    second is minus the first.
    """
    for source, sign in ((AR, -1.0), (MA, 1.0)):
        terms = np.flatnonzero(model.sources == source)
        lags = model.term_lags[terms]
        places = [*terms[lags % 2 == 0][:1], *terms[lags % 2 == 1][:1]]
        for place, z in zip(places, (1.0, -1.0), strict=False):
            rows[place, terms] = sign * z**lags
        lower[places] = ROOT_MARGIN - 1
        if (lags % 2).all():
            upper[places] = 1 - ROOT_MARGIN


@dataclass(frozen=True)
class Lanes:
    """A `restricted` fit stays stationary and invertible. Each stage is given the same `effort`."""

    model: Model
    restricted: bool
    effort: Effort = field(default_factory=Effort)

    @cached_property
    def spaces(self) -> _Spaces:
        return _spaces(self.model, self.restricted)

    def as_starts(self, params: Floats) -> Floats:
        """Rows of parameters in the form that the stages start from."""
        if not self.spaces.mean.partials:
            return params
        return with_partials(params, self.model.orders.ar, self.model.orders.ma, MAX_PARTIAL)

    def fit_mean(self, panel: Panel, starts: Floats) -> Minimum:
        return self._minimise(panel, starts, self.spaces.mean)

    def fit_variance(self, resid: Floats, starts: Floats | None = None) -> Minimum:
        """`garch_stage` under the null's convention, by default from its starts."""
        if starts is None:
            starts = np.concatenate([variance_starts(self.model, NULL_STARTS)] * len(resid))
        return self._minimise(Panel.of(resid), starts, self.spaces.variance)

    def fit_jointly(self, panel: Panel, starts: Floats, from_mean: bool = False) -> Minimum:
        return self._minimise(panel, starts, self.spaces.joint, from_mean)

    def fit_exactly(self, panel: Panel, starts: Floats) -> Minimum:
        """A plain model's mean by the exact likelihood, with the mean in place of the intercept."""
        return minimise(*panel, starts, self.spaces.mean, self.effort, exact=True)

    def _minimise(
        self, panel: Panel, starts: Floats, space: Space, from_mean: bool = False
    ) -> Minimum:
        if space.basis.size:
            if space.shape.q:
                starts = _made_invertible(starts, self.model)
            starts = np.clip(starts @ np.linalg.inv(space.basis).T, *space.bounds)
        return minimise(*panel, starts, space, self.effort, from_mean=from_mean)


def _made_invertible(params: Floats, model: Model) -> Floats:
    """Rows of parameters, with their MA roots moved outwards as far as need be."""
    params = params.copy()
    terms = np.flatnonzero(model.sources == MA)
    rows = np.flatnonzero(np.isfinite(params).all(axis=1))
    while len(rows := rows[~roots_outside(-model.by_lag(params[rows], MA)[:, 0], 1.0)]):
        params[np.ix_(rows, terms)] *= _MA_SHRINKAGE ** model.term_lags[terms]
    return params


@dataclass(frozen=True)
class General:
    """`restricted` is as in `Problem`."""

    model: Model
    restricted: bool

    def as_starts(self, params: Floats) -> Floats:
        return params

    def fit_mean(self, panel: Panel, starts: Floats) -> Minimum:
        return self._minimise(panel, starts, lambda problem: problem)

    def fit_variance(self, resid: Floats) -> Minimum:
        errors = self._errors
        found = _unfitted(resid, n_params=len(self.model.names) - len(self.model.terms))
        for row, e in enumerate(resid[:, self.model.orders.ar :]):
            best = fit_variance_stage(errors, e, tolerance=_VARIANCE_TOLERANCE, allow_drift=True)
            if best.loss < np.inf:
                _enter(found, row, best, resid[row], errors.variances(best.params, e))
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
            best = best_of([problem.minimise((), start, _TOLERANCE) for start in row_starts])
            if best.loss < np.inf:
                state = problem.state(best.params, problem.layout(()))
                _enter(found, row, best, state.e[-length:], state.h)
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


def _enter(found: Minimum, row: int, best: Solution, resid: Floats, h: Floats) -> None:
    """Put one series' fit in its row. Before `h` begins, the variance is 1."""
    found.params[row] = best.params
    found.loss[row] = best.rank
    found.converged[row] = best.converged
    found.residuals[row] = resid
    found.variances[row] = 1.0
    found.variances[row, len(resid) - len(h) :] = h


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
