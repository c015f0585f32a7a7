"""The likelihood of any model's mean and variance together, with exact derivatives."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.special import digamma, gammaln, zeta

from tarma.arrays import Floats
from tarma.estimation.criterion import Cuts, Layout, Problem, State
from tarma.kernels import mean_filter, variance_filter
from tarma.kernels.variance_filter import ALPHA, BETA, GAMMA
from tarma.model.structure import Variance

# The likelihood often has one peak of long memory and one of short. Each start is (sum of alphas,
# sum of betas).
STARTS = ((0.1, 0.8), (0.03, 0.95), (0.3, 0.1))
NU_RANGE, NU_START = (2.05, 500.0), 8.0
LOG_2PI = math.log(2 * math.pi)


def log_densities(e: Floats, h: Floats, nu: float = math.inf) -> Floats:
    """Of innovations with variances `h`: Student's t with `nu` degrees of freedom, or normal."""
    if nu == math.inf:
        return -0.5 * (LOG_2PI + np.log(h) + e * e / h)
    constant = gammaln((nu + 1) / 2) - gammaln(nu / 2) - 0.5 * np.log(math.pi * (nu - 2))
    return constant - 0.5 * np.log(h) - (nu + 1) / 2 * np.log1p(e * e / (h * (nu - 2)))


def _partials(e: Floats, h: Floats, nu: float) -> tuple[Floats, ...]:
    """The derivatives of minus the log density by e and h; then by ee, eh and hh."""
    if nu == math.inf:
        precision = 1 / h
        by_e = e * precision
        square = by_e * by_e
        by_hh = precision * (square - 0.5 * precision)
        return by_e, 0.5 * (precision - square), precision, -by_e * precision, by_hh
    d = 1 / (h * (nu - 2) + e * e)
    a, b = (nu + 1) * d, (nu - 2) * d
    by_h, by_hh = (a * (nu - 2) - nu / h) / 2, (nu / h**2 - a * b * (nu - 2)) / 2
    return a * e, by_h, a * (1 - 2 * e * e * d), -a * b * e, by_hh


def _shape_partials(e: Floats, h: Floats, nu: float) -> tuple[Floats, ...]:
    """The same by 1 / nu, in which the likelihood is nearly quadratic; and then by it and e, h."""
    d, m = 1 / (h * (nu - 2) + e * e), 1 / (nu - 2)
    slope = (digamma((nu + 1) / 2) - digamma(nu / 2) - m) / 2
    bend = (zeta(2, (nu + 1) / 2) - zeta(2, nu / 2)) / 4 + m * m / 2
    first = (np.log1p(e * e * m / h) + (nu + 1) * (h * d - m)) / 2 - slope
    second = h * d - m + (nu + 1) / 2 * (m * m - (h * d) ** 2) - bend
    with_e = e * d * (1 - (nu + 1) * h * d)
    with_h = ((2 * nu - 1) * d - 1 / h - (nu + 1) * (nu - 2) * h * d * d) / 2
    return (
        -(nu**2) * first,
        nu**4 * second + 2 * nu**3 * first,
        -(nu**2) * with_e,
        -(nu**2) * with_h,
    )


def backcast(e: Floats) -> tuple[float, float]:
    """A start for the variance: the first squares, weighted as the `arch` package does."""
    weights = 0.94 ** np.arange(min(75, len(e)))
    value = float(weights @ e[: len(weights)] ** 2 / weights.sum())
    return value, value


@dataclass(frozen=True, eq=False)
class Likelihood(Problem):
    """The parameters are the mean's, the variance's and, for Student's t, 1 / nu.

    The loss is the sum of squares that has the same Gaussian likelihood, so that a search treats
    the two alike. `begin` and `held` start the variance as `variance_filter` describes, and `size`
    is the residuals' mean square. With `given` residuals the mean has no parameters.
    """

    begin: tuple[float, float] = (1.0, 1.0)
    held: int = 0
    size: float = 1.0
    most_persistent: float = 1 - 1e-6
    given: State | None = None

    flat = 1e-3  # without an ARCH effect the betas are not identified

    @classmethod
    def after(cls, mean: Problem, e: Floats, **settings: Any) -> Self:
        """The likelihood of the model of `mean`, whose fit left the residuals `e`."""
        shared = {field.name: getattr(mean, field.name) for field in fields(Problem)}
        usual: dict[str, Any] = {"begin": backcast(e), "size": float(np.mean(e * e))}
        return cls(**(shared | usual | settings))

    @cached_property
    def variance(self) -> Variance:
        return self.model.variance or Variance()

    @cached_property
    def own(self) -> slice:
        """Where the variance's parameters are."""
        first = 0 if self.given else len(self.model.terms)
        return slice(first, first + self.variance.table.shape[1])

    def nu(self, params: Floats) -> float:
        return 1 / params[-1] if self.model.distribution == "t" else math.inf

    @cached_property
    def constraints(self) -> tuple[Floats, Floats]:
        kind, lag = self.variance.table
        student, own = self.model.distribution == "t", self.own
        unit = np.eye(own.stop + student)
        mean_rows, mean_bounds = self._root_constraints()
        rows = [*mean_rows @ unit[: own.start]] if own.start else []
        bounds = [*mean_bounds[: len(rows)], 1e-8 * self.size, *np.zeros(len(kind) - 1)]
        # What must not be negative is a fall's whole weight, alpha1 + gamma1.
        rows += [*unit[own] + np.outer(kind == GAMMA, (kind == ALPHA) & (lag == 1)) @ unit[own]]
        if self.variance.arch:
            rows.append(-self.variance.persistence_weights @ unit[own])
            bounds.append(-self.most_persistent)
        if student:
            rows += [unit[-1], -unit[-1]]
            bounds += [1 / NU_RANGE[1], -1 / NU_RANGE[0]]
        return np.array(rows), np.array(bounds)

    def state(self, params: Floats, layout: Layout) -> State:
        mean = self.given or super().state(params[: self.own.start], layout)
        e = mean.e[self.first :]
        h = variance_filter.variances(
            params[self.own], *self.variance.table, self.begin, self.held, e
        )
        average = log_densities(e, h, self.nu(params)).mean()
        return State(float(len(e) * np.exp(-2 * average - LOG_2PI - 1)), mean.e, mean.source, h)

    def _evaluate(self, layout: Layout, params: Floats) -> tuple[float, State | None]:
        if self.given:
            return (state := self.state(params, layout)).loss, state
        return super()._evaluate(layout, params)

    def _admissible(self, guess: Floats, layout: Layout) -> Floats:
        return guess if self.given else super()._admissible(guess, layout)

    def influence(self, params: Floats, state: State) -> tuple[Floats, Floats]:
        by_e, _, by_ee, _, _ = _partials(state.e[self.first :], state.h, self.nu(params))
        return np.pad(by_e, (self.first, 0)), np.pad(by_ee, (self.first, 0))

    def jacobians(
        self, layout: Layout, params: Floats, state: State, by_e: Floats, by_h: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """de_t and dh_t; and `bend` and `cross` for their second derivatives, so weighted.

        sum by_e d2e_t + by_h d2h_t = de' diag(bend) de + cross + cross'.
        """
        k, e, own = self.own.start, state.e[self.first :], (params[self.own], *self.variance.table)
        through_h, through_square = variance_filter.adjoints(*own, self.held, e, by_h)
        de, mean_cross = np.empty((len(e), 0)), np.empty((0, 0))
        if k:
            psi = np.concatenate([np.zeros(self.first), by_e + 2 * e * through_square])
            de, _, mean_cross = mean_filter.derivatives(
                params[:k], *layout, math.inf, state.e, state.source, psi
            )
            de = de[self.first :]
        dh, cross = variance_filter.variance_derivatives(
            *own, self.begin, self.held, e, state.h, through_h, de
        )
        cross[:k, :k] += mean_cross
        return de, dh, 2 * through_square, cross

    def curvature(self, layout: Layout, params: Floats, state: State) -> tuple[Floats, Floats]:
        """Each date's gradient of minus the log-likelihood, and the Hessian."""
        e, k, nu = state.e[self.first :], self.own.start, self.nu(params)
        by_e, by_h, by_ee, by_eh, by_hh = _partials(e, state.h, nu)
        de, dh, bend, half = self.jacobians(layout, params, state, by_e, by_h)
        half += dh.T @ (dh * (by_hh / 2)[:, None])
        half[:k] += (de * by_eh[:, None]).T @ dh
        half[:k, :k] += de.T @ (de * ((by_ee + bend) / 2)[:, None])
        scores = dh * by_h[:, None]
        scores[:, :k] += de * by_e[:, None]
        if nu < math.inf:
            first, second, with_e, with_h = _shape_partials(e, state.h, nu)
            scores, half = np.column_stack([scores, first]), np.pad(half, (0, 1))
            half[-1] = *(with_h @ dh), second.sum() / 2
            half[-1, :k] += with_e @ de
        return scores, half + half.T

    def _slopes(self, layout: Layout, params: Floats, state: State) -> tuple[Floats, Floats]:
        gradient, hessian = super()._slopes(layout, params, state)
        return gradient * (state.loss / self.nobs), hessian * (state.loss / self.nobs)

    def covariance(self, cuts: Cuts, params: Floats) -> Floats:
        """The sandwich estimate. On a bound the Hessian need not be positive."""
        layout = self.layout(cuts)
        return sandwich(*self.curvature(layout, params, self.state(params, layout)))

    def unscaled(self, params: Floats) -> tuple[Floats, Floats]:
        k, values, jacobian = self.own.start, params.copy(), np.eye(len(params))
        if k:
            values[:k], jacobian[:k, :k] = super().unscaled(params[:k])
        own = values[self.own]
        own[1:][np.abs(own[1:]) < 1e-9] = 0.0  # rounding error on a bound
        values[k], jacobian[k, k] = values[k] * self.scale**2, self.scale**2
        if (nu := self.nu(params)) < math.inf:
            values[-1], jacobian[-1, -1] = nu, -(nu**2)
        return values, jacobian

    def starts(self, mean: Floats, sums: Any = STARTS) -> list[Floats]:
        """These coefficients of the mean, followed by each start for the variance."""
        variance, found = self.variance, []
        kind, shape = variance.table[0], [1 / NU_START] if self.model.distribution == "t" else []
        for alpha, beta in sums if variance.garch else sums[-1:]:
            own = alpha * (kind == ALPHA) / max(variance.arch, 1)
            own += beta * (kind == BETA) / max(variance.garch, 1)
            own[0] = self.size * (1 - own.sum())
            found.append(np.concatenate([mean, own, shape]))
        return found

    def guesses(self, cuts: Cuts) -> list[Floats]:
        """The least-squares starts, of which the first gets every start for the variance."""
        first, *others = super().guesses(cuts)
        return self.starts(first) + [self.starts(guess)[0] for guess in others]

    def ratio_scale(self, cuts: Cuts, params: Floats, which: int) -> float:
        """The same ratio, in the units of this loss at its minimum."""
        loss = self.state(params, self.layout(cuts)).loss
        return super().ratio_scale(cuts, params, which) * loss / self.nobs

    @property
    def start_up(self) -> tuple[float, float, int]:
        """`begin` in the data's units, and `held`."""
        return self.begin[0] * self.scale**2, self.begin[1] * self.scale**2, self.held

    def linear_start_up(self) -> Self:
        """The linear fit's start-up: the first variances are the residuals' mean square."""
        p, _, u, v = self.model.orders
        held = max(p, u, v) - p
        return replace(self, begin=(0.0, self.size), held=held)


def sandwich(scores: Floats, slope: Floats) -> Floats:
    """The covariance of estimates that set the sum of `scores` to zero; NaN if it has none."""
    try:
        influence = np.linalg.solve(slope, scores.T)
    except np.linalg.LinAlgError:
        return np.full_like(slope, np.nan)
    return influence @ influence.T
