"""The criterion of a TARMA fit at one threshold, and its minimum by damped Newton steps."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from tarma.arrays import Floats
from tarma.kernels import tarma_filter
from tarma.kernels.tarma_filter import AR, CONST, MA
from tarma.models.tarma_terms import Terms

TUNING = 0.3  # the density power divergence's alpha: 92% efficient on Gaussian innovations
BOUND = 2.0  # in standard deviations: where cleaning starts to cut a residual
MAX_STEPS = 60
EDGE_MARGIN = 0.05


class Solution(NamedTuple):
    loss: float
    params: Floats
    converged: bool

    @property
    def rank(self) -> float:
        """What solutions are compared by: one that is no interior minimum must win by a margin.

        The criterion often dips at the edge of invertibility, where coefficients mean nothing.
        """
        return self.loss if self.converged else self.loss * (1 + EDGE_MARGIN)


@dataclass(frozen=True, eq=False)
class Problem:
    """A model on a series. Coefficients and residuals belong to (values - centre) / spread.

    The criterion sums over the dates from `start` on. It is the sum of squares, or, given a robust
    `scale` s, the sum of (2 s^2 / a) (1 - exp(-a e^2 / (2 s^2))), which is e^2 near zero.
    `cleaning` keeps large residuals out of the lagged regressors.
    """

    values: Floats
    terms: Terms
    delay: int
    start: int
    centre: float
    spread: float
    scale: float | None = None
    cleaning: bool = False

    @classmethod
    def of(cls, values: Floats, terms: Terms, delay: int) -> "Problem":
        start = max(terms.longest, delay)
        return cls(values, terms, delay, start, float(values.mean()), float(values.std()))

    @cached_property
    def x(self) -> Floats:
        return (self.values - self.centre) / self.spread

    @cached_property
    def switch(self) -> Floats:
        """X[t - delay], which chooses the regime of date t; unused before `start`."""
        return np.roll(self.values, self.delay)

    @property
    def bound(self) -> float:
        return BOUND * self.scale if self.cleaning and self.scale else math.inf

    def layout(self, threshold: float) -> tuple[Any, ...]:
        """The kernels' description of the model at `threshold`."""
        upper, split = self.switch > threshold, self.terms.split
        _, kind, lag = self.terms.table
        return kind, lag, upper * split, np.where(upper, len(kind), split), self.start

    def residuals(self, params: Floats, layout: tuple[Any, ...]) -> tuple[Floats, Floats]:
        return tarma_filter.residuals(params, *layout, self.bound, self.x)

    def loss(self, e: Floats) -> float:
        if self.scale is None:
            return float(np.einsum("i,i", e, e))
        rate = TUNING / (2 * self.scale**2)
        return float(-np.expm1(-rate * e * e).sum() / rate)

    def influence(self, e: Floats) -> tuple[Floats, Floats | float]:
        """Half the first and second derivatives of each date's loss: psi and psi'."""
        if self.scale is None:
            return e, 1.0
        square = TUNING * (e / self.scale) ** 2
        weight = np.exp(-square / 2)
        return e * weight, (1 - square) * weight

    def curvature(
        self, params: Floats, layout: tuple[Any, ...], e: Floats, source: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """psi and the residuals' Jacobian, whose product is half the gradient; half the Hessian."""
        psi, slope = self.influence(e)
        jacobian, bend, cross = tarma_filter.derivatives(
            params, *layout, self.bound, e, source, psi
        )
        weighted = jacobian if self.scale is None else jacobian * (slope + bend)[:, None]
        return psi, jacobian, weighted.T @ jacobian + cross + cross.T

    def minimise(self, threshold: float, guess: Floats, tolerance: float = 1e-7) -> Solution:
        """The local minimum near `guess`, among coefficients whose filter forgets its start.

        Outside that region the criterion has narrow spurious minima, where the coefficients happen
        to cancel an exploding error. The search stops after a Newton step that promises a relative
        gain below `tolerance`; what is then left is of the order of its square.
        """
        layout, params = self.layout(threshold), guess.copy()
        shrink = 0.99
        while not tarma_filter.forgets_start(params, *layout) and shrink:
            params[layout[0] == MA] *= shrink
            shrink *= shrink
        e, source = self.residuals(params, layout)
        loss, damping = self.loss(e), 0.0
        for _ in range(MAX_STEPS):
            psi, jacobian, hessian = self.curvature(params, layout, e, source)
            gradient = psi @ jacobian
            while True:
                ridge = np.diag(damping * (abs(hessian.diagonal()) + 1e-9)) if damping else 0.0
                _, step, indefinite = dposv(hessian + ridge, gradient)
                trial = params - step
                done = not indefinite and step @ gradient <= tolerance * loss
                if not indefinite and tarma_filter.forgets_start(trial, *layout):
                    e, source = self.residuals(trial, layout)
                    if (lower := self.loss(e)) <= loss * (1 + 1e-13):
                        params, loss = trial, lower
                        break
                if done or damping > 1e8:
                    return Solution(loss, params, bool(done) and damping < 1e-3)
                damping = max(6 * damping, 1e-4)
            if done and (damping == 0 or damping > 1):  # at a minimum, or against the region's edge
                return Solution(loss, params, damping == 0)
            damping = damping / 10 if damping > 1e-6 and not done else 0.0
        return Solution(loss, params, False)

    def covariance(self, threshold: float, params: Floats) -> Floats:
        """The sandwich estimate, from the exact Hessian; NaN where that is singular."""
        layout = self.layout(threshold)
        psi, jacobian, hessian = self.curvature(params, layout, *self.residuals(params, layout))
        _, half, singular = dposv(hessian, jacobian.T * psi)
        return np.full(hessian.shape, np.nan) if singular else half @ half.T

    def unscaled(self, params: Floats) -> tuple[Floats, Floats]:
        """`params` on the series' own scale, and the Jacobian of that change."""
        side, kind, _ = self.terms.table
        change = np.eye(len(params))
        for m in np.flatnonzero(kind == CONST):
            change[m, m] = self.spread
            change[m, (kind == AR) & (side == side[m])] = -self.centre
        return change @ params + self.centre * (kind == CONST), change
