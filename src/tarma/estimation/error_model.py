"""The likelihood of residuals under a variance equation, with exact derivatives.

The parameters are those of each variance equation in turn and, for Student's t, 1 / nu.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from tarma.estimation import densities
from tarma.estimation.newton import Constraints, Slopes
from tarma.kernels import variance_filter
from tarma.kernels.variance_filter import ALPHA, BETA, GAMMA
from tarma.model.variance import Variance
from tarma.support.arrays import Floats, Ints

MIN_NU = 2.05  # Student's t has a variance only above 2
MAX_NU = 500.0  # all but normal
START_NU = 8.0
MIN_OMEGA = 1e-8  # as a share of the residuals' mean square
FLAT = 1e-3  # the damping allowed at a maximum: without an ARCH effect the betas are not identified
_ON_BOUND = 1e-9

# Given weights psi_t: the residuals' Jacobian, and C such that sum psi_t d2e_t = C + C'.
MeanDerivatives = Callable[[Floats], tuple[Floats, Floats]]


class GarchStart(NamedTuple):
    """A point to climb from: the sum of the alphas and the sum of the betas."""

    alpha: float
    beta: float


class StartUp(NamedTuple):
    """e^2 and h before the first date, and how many of the first variances stay at that h."""

    square: float
    variance: float
    n_fixed: int

    @classmethod
    def backcast(cls, e: Floats) -> "StartUp":
        """The mean of the first 75 squares, with weights 0.94^t, as in the `arch` package."""
        weights = 0.94 ** np.arange(min(75, len(e)))
        value = float(weights @ e[: len(weights)] ** 2 / weights.sum())
        return cls(square=value, variance=value, n_fixed=0)

    def times(self, scale: float) -> "StartUp":
        """The same start-up for residuals multiplied by `scale`."""
        return StartUp(self.square * scale**2, self.variance * scale**2, self.n_fixed)


class Rescaled(NamedTuple):
    """Parameters in the data's own units, and the Jacobian of the change to those units."""

    params: Floats
    jacobian: Floats


class Derivatives(NamedTuple):
    """Of minus the log-likelihood, by the mean's coefficients and then the errors' parameters.

    `de` and `dh` are the Jacobians of e_t and h_t. `by_shape` is None for normal errors.
    """

    de: Floats
    dh: Floats
    density: densities.Partials
    by_shape: Floats | None
    hessian: Floats

    def scores(self) -> Floats:
        """Each date's gradient, a row a date: by_e de_t + by_h dh_t."""
        scores = self.dh * self.density.by_h[:, None]
        scores[:, : self.de.shape[1]] += self.de * self.density.by_e[:, None]
        if self.by_shape is None:
            return scores
        return np.column_stack([scores, self.by_shape])

    def slopes(self, loss: float) -> Slopes:
        """The slopes of `ErrorModel.loss`, which are these times loss / nobs.

        The Hessian leaves out the gradient's outer product, which vanishes at a maximum.
        """
        gradient = self.density.by_h @ self.dh
        gradient[: self.de.shape[1]] += self.density.by_e @ self.de
        if self.by_shape is not None:
            gradient = np.append(gradient, self.by_shape.sum())
        factor = loss / len(self.dh)
        return Slopes(factor * gradient, factor * self.hessian)


def _no_mean(psi: Floats) -> tuple[Floats, Floats]:
    return np.empty((len(psi), 0)), np.empty((0, 0))


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """e_t = sqrt(h_t) z_t, where h_t follows `variance` and z_t is normal or Student's t.

    There are `n_equations` of the variance: one, or one for each regime. `mean_square` is the
    residuals', and sets the scale of omega. The climb sets out from each of `starts`.
    """

    variance: Variance
    n_equations: int
    student: bool
    mean_square: float
    start_up: StartUp
    max_persistence: float
    starts: tuple[GarchStart, ...]

    @cached_property
    def n_coefficients(self) -> int:
        """How many of the parameters belong to the variance."""
        return self.n_equations * self.variance.table.shape[1]

    def by_equation(self, params: Floats) -> Floats:
        """A view of the variance's coefficients, with a row for each equation."""
        return params[: self.n_coefficients].reshape(self.n_equations, -1)

    def nu(self, params: Floats) -> float:
        """The degrees of freedom; infinite for normal errors."""
        if self.student:
            return 1 / params[-1]
        return math.inf

    def for_each_equation(self, single: Floats) -> Floats:
        """The parameters that give every equation those of a `single` one."""
        n_terms = self.variance.table.shape[1]
        return np.concatenate([np.tile(single[:n_terms], self.n_equations), single[n_terms:]])

    def starting_values(self) -> list[Floats]:
        """The parameters at each of `starts`, with the residuals' unconditional variance."""
        found = []
        for unit_start in unit_starts(self.variance, self.student, self.starts):
            params = self.for_each_equation(unit_start)
            self.by_equation(params)[:, 0] *= self.mean_square
            found.append(params)
        return found

    @cached_property
    def constraints(self) -> Constraints:
        """What keeps each equation's variance positive and finite, and nu in its range.

        omega > 0,   alpha_i >= 0,   alpha1 + gamma1 >= 0,   beta_j >= 0
        sum alpha_i + gamma1 / 2 + sum beta_j <= max_persistence
        """
        kind, lag = self.variance.table
        rows = np.eye(len(kind))
        rows[kind == GAMMA] += (kind == ALPHA) & (lag == 1)
        bounds = np.zeros(len(kind))
        bounds[0] = MIN_OMEGA * self.mean_square
        if self.variance.arch:
            rows = np.vstack([rows, -self.variance.persistence_weights])
            bounds = np.append(bounds, -self.max_persistence)

        one_equation = Constraints(rows, bounds)
        constraints = one_equation
        for _ in range(self.n_equations - 1):
            constraints = constraints.followed_by(one_equation)
        if self.student:
            shape = Constraints(np.array([[1.0], [-1.0]]), np.array([1 / MAX_NU, -1 / MIN_NU]))
            constraints = constraints.followed_by(shape)
        return constraints

    def on_bounds(self, params: Floats) -> Floats:
        """`params`, with those that are within rounding error of a bound of 0 put on it."""
        params = params.copy()
        kind, _ = self.variance.table
        for coefficients in self.by_equation(params):
            slopes = coefficients[1:]
            slopes[np.abs(slopes) < _ON_BOUND] = 0.0
            for gamma in np.flatnonzero(kind == GAMMA):
                alpha1 = coefficients[1]
                if alpha1 + coefficients[gamma] < _ON_BOUND:
                    coefficients[gamma] = 0.0 - alpha1  # never -0.0
        return params

    def unscaled(self, params: Floats, scale: float) -> Rescaled:
        """The parameters of residuals `scale` times as large: omega scale^2, and nu for 1 / nu.

        The other coefficients multiply an e^2 or an h, and so have no units.
        """
        factors = np.ones(len(params))
        self.by_equation(factors)[:, 0] = scale**2
        values = self.on_bounds(params) * factors
        if self.student:
            values[-1] = self.nu(params)
            factors[-1] = -(values[-1] ** 2)  # the derivative of nu by 1 / nu
        return Rescaled(values, np.diag(factors))

    def _equation_of(self, regime: Ints | None) -> Ints | None:
        """Each date's equation, or None if all dates share one."""
        if self.n_equations == 1:
            return None
        return regime

    def variances(self, params: Floats, e: Floats, regime: Ints | None = None) -> Floats:
        """h_t at each date of `e`. Only a variance that switches needs each date's `regime`."""
        kind, lag = self.variance.table
        square, variance, n_fixed = self.start_up
        coefficients = params[: self.n_coefficients]
        equation = self._equation_of(regime)
        return variance_filter.variances(
            coefficients, kind, lag, (square, variance), n_fixed, e, equation
        )

    def loss(self, params: Floats, e: Floats, h: Floats) -> float:
        """The sum of squares S that has the same likelihood under a constant, normal variance.

            log L = -n / 2 (log(2 pi S / n) + 1)

        On that scale a search can treat least squares and likelihoods alike.
        """
        nobs = len(e)
        log_likelihood = densities.log_densities(e, h, self.nu(params)).sum()
        return float(nobs * np.exp(-2 * log_likelihood / nobs - densities.LOG_2PI - 1))

    def derivatives(
        self,
        params: Floats,
        e: Floats,
        h: Floats,
        regime: Ints | None = None,
        mean_derivatives: MeanDerivatives = _no_mean,
    ) -> Derivatives:
        """The derivatives of sum l(e_t, h_t), where l is minus the log density.

            Hessian = sum l_ee de de' + l_eh (de dh' + dh de') + l_hh dh dh' + l_e d2e + l_h d2h

        The filters give the last two terms from their adjoints: `through_h` is the derivative of
        the sum by h_t, and `through_square` that by e_t^2 through later variances. `half` plus its
        transpose is the Hessian. Without `mean_derivatives`, the residuals are taken as data.
        """
        kind, lag = self.variance.table
        square, variance, n_fixed = self.start_up
        coefficients = params[: self.n_coefficients]
        equation = self._equation_of(regime)
        nu = self.nu(params)

        density = densities.partials(e, h, nu)
        through_h, through_square = variance_filter.adjoints(
            coefficients, kind, lag, n_fixed, e, density.by_h, equation
        )
        de, mean_cross = mean_derivatives(density.by_e + 2 * e * through_square)
        dh, half = variance_filter.variance_derivatives(
            coefficients, kind, lag, (square, variance), n_fixed, e, h, through_h, de, equation
        )

        half += dh.T @ (dh * (density.by_hh / 2)[:, None])
        n_mean = de.shape[1]
        if n_mean:
            half[:n_mean] += (de * density.by_eh[:, None]).T @ dh
            weights = density.by_ee / 2 + through_square
            half[:n_mean, :n_mean] += de.T @ (de * weights[:, None]) + mean_cross
        if not self.student:
            return Derivatives(de, dh, density, None, half + half.T)

        shape = densities.shape_partials(e, h, nu)
        whole = np.zeros((len(half) + 1, len(half) + 1))
        whole[:-1, :-1] = half
        whole[-1, :-1] = shape.by_sh @ dh
        whole[-1, :n_mean] += shape.by_se @ de
        whole[-1, -1] = shape.by_ss.sum() / 2
        return Derivatives(de, dh, density, shape.by_s, whole + whole.T)


@lru_cache(maxsize=64)
def unit_starts(variance: Variance, student: bool, starts: tuple[GarchStart, ...]) -> Floats:
    """One equation's parameters at each of `starts`, a row each, for residuals of variance 1.

    Each sum is spread evenly over its lags, and omega = 1 - sum alpha_i - sum beta_j. An equation
    without betas has one peak, and takes the last start alone.
    """
    if not variance.garch:
        alpha = starts[-1].alpha if variance.arch else 0.0
        starts = (GarchStart(alpha, beta=0.0),)
    kind, _ = variance.table
    rows = np.zeros((len(starts), len(kind) + student))
    for row, start in zip(rows, starts, strict=True):
        row[0] = 1 - start.alpha - start.beta
        row[np.flatnonzero(kind == ALPHA)] = start.alpha / max(variance.arch, 1)
        row[np.flatnonzero(kind == BETA)] = start.beta / max(variance.garch, 1)
    if student:
        rows[:, -1] = 1 / START_NU
    rows.flags.writeable = False
    return rows


def sandwich(scores: Floats, slope: Floats) -> Floats:
    """A^-1 (sum s_t s_t') A^-T: the covariance of estimates that set sum s_t to 0 (White 1982).

    A is the `slope` of that sum. The result is NaN if it is singular.
    """
    try:
        influence = np.linalg.solve(slope, scores.T)
    except np.linalg.LinAlgError:
        return np.full_like(slope, np.nan)
    return influence @ influence.T
