"""A model on its data at given thresholds: least squares and the robust loss."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.linalg.lapack import dposv

from tarma.arrays import Floats, Ints
from tarma.estimation.newton import Solution, descend
from tarma.kernels import mean_filter
from tarma.kernels.mean_filter import AR, CONST, MA, REGRESSOR
from tarma.model.data import Data
from tarma.model.structure import COMMON, Model

TUNING = 0.3  # the density power divergence's alpha: 92% efficient on Gaussian innovations
BOUND = 2.0  # in standard deviations: where cleaning starts to cut a residual
ROOT_MARGIN = 0.001

Cuts = tuple[float, ...] | Floats  # the thresholds, rising; none for a linear model
Layout = tuple[Ints, Ints, Ints, Ints, int]  # the kernels' description of the mean


class State(NamedTuple):
    """The filters' output at some parameters. `h` is None where the variance is not modelled."""

    loss: float
    e: Floats
    source: Floats
    h: Any = None


@dataclass(frozen=True, eq=False)
class Problem:
    """Coefficients and residuals belong to (w - centre) / scale, and to standardized regressors.

    The criterion sums over the dates of w from `start` on. It is the sum of squares, or, given a
    `robust_scale` s, the sum of (2 s^2 / a) (1 - exp(-a e^2 / (2 s^2))), which is e^2 near zero.
    `cleaning` keeps large residuals out of the lagged regressors. A `restricted` linear model
    keeps its AR and MA polynomials positive at 1 and -1.
    """

    model: Model
    data: Data
    start: int
    centre: float
    scale: float
    robust_scale: float | None = None
    cleaning: bool = False
    restricted: bool = False

    flat = 0.0  # the damping up to which a point counts as a minimum

    @classmethod
    def of(cls, model: Model, data: Data, start: int | None = None, **fields: Any) -> Self:
        w = model.differenced(data.sample.values)
        start = model.start if start is None else start
        return cls(model, data, start, float(w.mean()), float(w.std()), **fields)

    @property
    def nobs(self) -> int:
        return len(self.data) - self.model.difference_span - self.start

    @cached_property
    def units(self) -> tuple[Floats, Floats]:
        """The centre and the size of each row of the source.

        One intercept for all regimes cannot take up the mean of an input that switches.
        """
        z, (regime, kind, _) = (
            self.data.regressors[:, self.model.difference_span :],
            self.model.table,
        )
        centres = np.concatenate([[0.0, self.centre, 0.0], z.mean(axis=1)])
        sizes = np.concatenate([[1.0, self.scale, self.scale], z.std(axis=1)])
        if regime[kind == CONST][0] == COMMON:
            centres[kind[regime != COMMON]] = 0.0
        return centres, np.where(sizes > 0, sizes, 1.0)

    @cached_property
    def source(self) -> Floats:
        """The inputs as `mean_filter` reads them, after zeros for MA lags beyond the first date."""
        model, (centres, sizes) = self.model, self.units
        w, pad = model.differenced(self.data.sample.values), max(model.orders.ma - self.start, 0)
        source = np.zeros((len(centres), pad + len(w)))
        source[CONST], source[AR, pad:] = 1.0, w
        source[REGRESSOR:, pad:] = self.data.regressors[:, model.difference_span :]
        source -= centres[:, None]
        source /= sizes[:, None]
        return source

    @property
    def first(self) -> int:
        """The column of the source at which the criterion starts."""
        return self.source.shape[1] - self.nobs

    @cached_property
    def switch(self) -> Floats:
        """The threshold variable at each date of the criterion."""
        return self.model.switch.values(self.data.sample.values, self.data.outside, self.nobs)

    @property
    def bound(self) -> float:
        return BOUND * self.robust_scale if self.cleaning and self.robust_scale else math.inf

    @cached_property
    def constraints(self) -> tuple[Floats, Floats]:
        """Rows and bounds that the parameters keep to: rows @ params >= bounds."""
        return self._root_constraints()

    def _root_constraints(self) -> tuple[Floats, Floats]:
        _, kind, lag = self.model.table
        signs = {AR: -1.0, MA: 1.0} if self.restricted else {}
        rows = [signs[k] * (kind == k) * z**lag for k in signs if k in kind for z in (1.0, -1.0)]
        return np.array(rows).reshape(len(rows), len(kind)), np.full(len(rows), ROOT_MARGIN - 1)

    def layout(self, cuts: Cuts) -> Layout:
        regime = np.zeros(self.source.shape[1], np.int64)
        for cut in cuts:
            regime[self.first :] += self.switch > cut
        return self.model.table[1], self.model.table[2], self.model.members, regime, self.first

    def state(self, params: Floats, layout: Layout) -> State:
        e, source = mean_filter.residuals(params, *layout, self.bound, self.source)
        if self.robust_scale is None:
            return State(float(np.einsum("i,i", e, e)), e, source)
        rate = TUNING / (2 * self.robust_scale**2)
        return State(float(-np.expm1(-rate * e * e).sum() / rate), e, source)

    def influence(self, params: Floats, state: State) -> tuple[Floats, Floats]:
        """Half the first and second derivatives of each date's loss by its residual."""
        if self.robust_scale is None:
            return state.e, np.ones(len(state.e))
        square = TUNING * (state.e / self.robust_scale) ** 2
        weight = np.exp(-square / 2)
        return state.e * weight, (1 - square) * weight

    def curvature(self, layout: Layout, params: Floats, state: State) -> tuple[Floats, Floats]:
        """Half of each date's gradient, a row a date; and half the Hessian."""
        psi, slope = self.influence(params, state)
        jacobian, bend, cross = mean_filter.derivatives(
            params, *layout, self.bound, state.e, state.source, psi
        )
        weighted = jacobian if self.robust_scale is None else jacobian * (slope + bend)[:, None]
        return jacobian * psi[:, None], weighted.T @ jacobian + cross + cross.T

    def _evaluate(self, layout: Layout, params: Floats) -> tuple[float, State | None]:
        if self.model.orders.ma and not mean_filter.forgets_start(params, *layout):
            return math.inf, None
        state = self.state(params, layout)
        return state.loss, state

    def _slopes(self, layout: Layout, params: Floats, state: State) -> tuple[Floats, Floats]:
        scores, hessian = self.curvature(layout, params, state)
        return np.ones(len(scores)) @ scores, hessian

    @np.errstate(all="ignore")  # a trial step can explode, and is then refused
    def minimise(self, cuts: Cuts, guess: Floats, tolerance: float = 1e-7) -> Solution:
        """The local minimum near `guess`, among coefficients whose filter forgets its start.

        Outside that region the criterion has narrow spurious minima, where the coefficients happen
        to cancel an exploding error.
        """
        layout = self.layout(cuts)
        steps = partial(self._evaluate, layout), partial(self._slopes, layout)
        return descend(
            *steps, self._admissible(guess, layout), self.constraints, tolerance, self.flat
        )

    def _admissible(self, guess: Floats, layout: Layout) -> Floats:
        """`guess`, with its AR and MA coefficients shrunk as far as need be."""
        params, kind, shrink = guess.copy(), self.model.table[1], 0.99
        for source in (AR, MA) if self.restricted else ():
            own = np.flatnonzero(kind == source)
            least = (self.constraints[0][:, own] @ params[own]).min(initial=0)
            params[own] /= max(1, least / (ROOT_MARGIN - 1))
        while self.model.orders.ma and shrink and not mean_filter.forgets_start(params, *layout):
            params[np.flatnonzero(kind == MA)] *= shrink
            shrink *= shrink
        return params

    def covariance(self, cuts: Cuts, params: Floats) -> Floats:
        """The sandwich estimate, from the exact Hessian; NaN where that is singular."""
        layout = self.layout(cuts)
        scores, hessian = self.curvature(layout, params, self.state(params, layout))
        _, half, singular = dposv(hessian, scores.T)
        return np.full(hessian.shape, np.nan) if singular else half @ half.T

    @cached_property
    def change(self) -> tuple[Floats, Floats]:
        """A matrix and an offset that take the mean's coefficients to the data's own units."""
        (regime, kind, _), (centres, sizes) = self.model.table, self.units
        factors = self.scale / sizes[kind]
        matrix = np.diag(factors)
        for m in np.flatnonzero(kind == CONST):
            matrix[m] -= centres[kind] * factors * ((regime == regime[m]) | (regime == COMMON))
        return matrix, centres[AR] * (kind == CONST)

    def unscaled(self, params: Floats) -> tuple[Floats, Floats]:
        """`params` in the data's own units, and the Jacobian of that change."""
        matrix, offset = self.change
        return matrix @ params + offset, matrix

    def scaled(self, mean: Floats) -> Floats:
        """The mean's coefficients, from the data's own units."""
        matrix, offset = self.change
        return np.asarray(np.linalg.solve(matrix, mean - offset), float)

    def inputs(self, source: Floats, terms: Any) -> Floats:
        """What each of these terms multiplies, a row a date."""
        _, kind, lag = self.model.table
        columns = [source[kind[m], self.first - lag[m] :][: self.nobs] for m in terms]
        return np.array(columns).reshape(len(columns), self.nobs).T

    def guesses(self, cuts: Cuts) -> list[Floats]:
        """The regression without MA terms, and variants that scale over their range."""
        side, kind, lag = self.model.table
        plain, base = np.flatnonzero(kind != MA), np.zeros(len(kind))
        regime = self.layout(cuts)[3][self.first :, None]
        design = self.inputs(self.source, plain) * ((side == regime) | (side == COMMON))[:, plain]
        base[plain] = np.linalg.lstsq(design, self.source[AR, self.first :])[0]
        found = [base] if self.robust_scale is None else [base, np.zeros(len(kind))]
        for values in ((0.9, 0.9), (-0.9, -0.9), (0.8, -0.8), (-0.8, 0.8)) if MA in kind else ():
            guess = base.copy()
            for s in np.unique(side[kind == MA]):
                own, value = side == s, values[s % 2 if s < COMMON else 0]
                ma_lags, ar_lags = lag[own & (kind == MA)], lag[own & (kind == AR)]
                # Other minima lie along the ridge where an AR and an MA term offset each other.
                shared = [*np.intersect1d(ma_lags, ar_lags), ma_lags[0]][0]
                guess[own & (lag == shared) & (kind == MA)] = value
                guess[own & (lag == shared) & (kind == AR)] -= value
                guess[own & (kind == CONST)] *= 1 + value
            found.append(guess)
        return found

    def ratio_scale(self, cuts: Cuts, params: Floats, which: int) -> float:
        """What a rise in the criterion is divided by, to have the likelihood ratio's limit law.

        It is E[gap^2 psi^2] / E[gap^2 psi'] at threshold `which`, where gap is the difference
        between the predictions on its two sides; for least squares with a constant variance, that
        variance. The means are over the n^0.8 dates nearest the threshold.
        """
        state, side = self.state(params, self.layout(cuts)), self.model.table[0]
        distance = np.abs(self.switch - cuts[which])
        near = np.flatnonzero(distance <= np.quantile(distance, len(distance) ** -0.2))
        signs = 1.0 * (side == which + 1) - (side == which)
        gap = self.inputs(state.source, range(len(side)))[near] @ (signs * params[: len(side)])
        psi, slope = (part[self.first + near] for part in self.influence(params, state))
        with np.errstate(all="ignore"):
            return float(np.sum((gap * psi) ** 2) / np.sum(gap**2 * slope))
