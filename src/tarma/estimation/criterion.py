"""A model on its data at given thresholds: least squares and the robust loss."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from tarma.estimation.error_model import Rescaled
from tarma.estimation.newton import Constraints, Evaluation, Slopes, Solution, descend
from tarma.kernels import mean_filter
from tarma.kernels.mean_filter import AR, CONST, MA, REGRESSOR
from tarma.model.data import Data
from tarma.model.structure import COMMON, Model
from tarma.model.switch import regime_of, with_ties
from tarma.support.arrays import Floats, Ints

TUNING = 0.3  # the density power divergence's alpha: 92% efficient on Gaussian innovations
BOUND = 2.0  # in standard deviations: where cleaning starts to cut a residual
ROOT_MARGIN = 0.001  # see `Problem.root_constraints`
# First MA coefficients to start from, in regimes of even and of odd number.
_MA_STARTS = ((0.9, 0.9), (-0.9, -0.9), (0.8, -0.8), (-0.8, 0.8))

Thresholds = tuple[float, ...] | Floats  # rising; none for a linear model


class Layout(NamedTuple):
    """The mean at given thresholds, as `mean_filter` takes it."""

    kind: Ints
    lag: Ints
    members: Ints
    regime: Ints  # of each column of the source
    first: int


class State(NamedTuple):
    """The filters' output at some parameters.

    The residuals `e` have an entry for each column of the `source`. The variances `h` have one for
    each date of the criterion, and none where the variance is not modelled.
    """

    loss: float
    e: Floats
    source: Floats
    h: Floats = np.empty(0)


class Influence(NamedTuple):
    """Half the first and the second derivative of each date's loss by its residual."""

    psi: Floats
    slope: Floats


class Units(NamedTuple):
    """Each input x becomes (x - centre) / size. The inputs are the rows of the filter's source."""

    centres: Floats
    sizes: Floats

    @classmethod
    def of(cls, model: Model, centre: float, scale: float, regressors: Floats) -> "Units":
        """The series takes `centre` and `scale`, and each regressor its mean and its s.d.

        An input is centred only if an intercept can take up its mean. One intercept for all regimes
        cannot do that for an input that switches.
        """
        # The first three inputs are the constant, w and the innovations.
        centres = np.concatenate([[0.0, centre, 0.0], regressors.mean(axis=1)])
        sizes = np.concatenate([[1.0, scale, scale], regressors.std(axis=1)])
        regime = model.term_regimes
        kind = model.sources
        if not model.has_intercept:
            centres[:] = 0.0
        elif regime[kind == CONST][0] == COMMON:
            centres[kind[regime != COMMON]] = 0.0
        return cls(centres, np.where(sizes > 0, sizes, 1.0))


_UNDEFINED = State(math.inf, np.empty(0), np.empty(0))


@dataclass(frozen=True, eq=False)
class Problem:
    """The criterion sum rho(e_t), over the dates of w from `start` on.

        rho(e) = e^2                                            least squares
        rho(e) = (2 s^2 / a) (1 - exp(-a e^2 / (2 s^2)))        given a `robust_scale` s

    The second is the Gaussian density power divergence with a = TUNING (Goracci, Ferrari,
    Giannerini and Ravazzolo 2025), and is e^2 near zero. `cleaning` keeps large residuals out of
    the lags. A `restricted` linear model keeps its AR and MA polynomials positive at 1 and -1.

    Coefficients and residuals belong to (w - centre) / scale and to standardized regressors, unless
    the data are `standardized` already. A `quick` search starts from its hints, without `guesses`.
    """

    model: Model
    data: Data
    start: int
    centre: float
    scale: float
    robust_scale: float | None = None
    cleaning: bool = False
    restricted: bool = False
    standardized: bool = False
    quick: bool = False

    flat: ClassVar[float] = 0.0  # the damping up to which a point counts as a minimum

    @staticmethod
    def of(model: Model, data: Data, start: int | None = None) -> "Problem":
        """Least squares, by default on all the dates that the model's lags leave."""
        w = model.differenced(data.sample.values)
        if start is None:
            start = model.start
        return Problem(model, data, start, float(w.mean()), float(w.std()) or 1.0)

    # The data, as the filter reads them

    @cached_property
    def nobs(self) -> int:
        return len(self.data) - self.model.difference_span - self.start

    @cached_property
    def first(self) -> int:
        """The column of the source at which the criterion starts."""
        return max(self.start, self.model.orders.ma)

    @cached_property
    def units(self) -> Units:
        regressors = self.data.regressors[:, self.model.difference_span :]
        return Units.of(self.model, self.centre, self.scale, regressors)

    @cached_property
    def source(self) -> Floats:
        """Rows of ones, of w, of zeros for the innovations, and of each regressor.

        They are padded where an MA lag reaches beyond the first date.
        """
        padding = self.first - self.start
        source = np.zeros((REGRESSOR + len(self.data.regressors), self.first + self.nobs))
        source[CONST] = 1.0
        source[AR, padding:] = self.model.differenced(self.data.sample.values)
        source[REGRESSOR:, padding:] = self.data.regressors[:, self.model.difference_span :]
        if not self.standardized:
            source -= self.units.centres[:, None]
            source /= self.units.sizes[:, None]
        return source

    @cached_property
    def switch(self) -> Floats:
        """The threshold variable at each date of the criterion."""
        return self.model.switch.values(self.data.cleaned(), self.data.outside, self.nobs)

    @cached_property
    def _sorted_switch(self) -> Floats:
        return np.sort(self.switch)

    def dates_up_to(self, thresholds: Floats) -> Ints:
        """For each threshold, the number of dates whose threshold variable does not exceed it."""
        return np.searchsorted(self._sorted_switch, with_ties(thresholds, self.switch), "right")

    def layout(self, thresholds: Thresholds) -> Layout:
        regime = np.zeros(self.first + self.nobs, np.int64)
        if len(thresholds):
            regime[self.first :] = regime_of(self.switch, thresholds)
        model = self.model
        return Layout(model.sources, model.term_lags, model.members, regime, self.first)

    def inputs(self, source: Floats, terms: Ints | range) -> Floats:
        """What each of these terms multiplies, a row a date."""
        rows = np.empty((len(terms), self.nobs))
        for row, m in zip(rows, terms, strict=True):
            _, kind, lag = self.model.terms[m]
            row[:] = source[kind, self.first - lag :][: self.nobs]
        return rows.T

    # The criterion and its derivatives

    @cached_property
    def bound(self) -> float:
        """The size from which a residual is cut before later dates see it."""
        if self.cleaning and self.robust_scale:
            return BOUND * self.robust_scale
        return math.inf

    def state(self, params: Floats, layout: Layout) -> State:
        """The residuals and the criterion."""
        e, source = mean_filter.residuals(params, *layout, self.bound, self.source)
        if self.robust_scale is None:
            return State(float(np.einsum("i,i", e, e)), e, source)
        rate = TUNING / (2 * self.robust_scale**2)  # so rho(e) = (1 - exp(-rate e^2)) / rate
        loss = -np.expm1(-rate * e * e).sum() / rate
        return State(float(loss), e, source)

    def resid(self, thresholds: Thresholds, params: Floats) -> Floats:
        """The residuals on the dates of the criterion."""
        return self.state(params, self.layout(thresholds)).e[self.first :]

    def influence(self, params: Floats, state: State) -> Influence:
        """psi = rho' / 2 = e exp(-u / 2), and psi' = (1 - u) exp(-u / 2), with u = a e^2 / s^2."""
        if self.robust_scale is None:
            return Influence(psi=state.e, slope=np.ones(len(state.e)))
        u = TUNING / self.robust_scale**2 * state.e * state.e
        weight = np.exp(-0.5 * u)
        return Influence(psi=state.e * weight, slope=(1 - u) * weight)

    def _derivatives(
        self, layout: Layout, params: Floats, state: State
    ) -> tuple[Floats, Floats, Floats]:
        """psi_t, the residuals' Jacobian J, and half the Hessian: sum psi' J J' + psi d2e.

        The filter gives sum psi d2e as cross + cross', plus sum bend J J' where it cleans the lags.
        """
        influence = self.influence(params, state)
        jacobian, bend, cross = mean_filter.derivatives(
            params, *layout, self.bound, state.e, state.source, influence.psi
        )
        weighted = jacobian
        if self.robust_scale is not None:
            weighted = jacobian * (influence.slope + bend)[:, None]
        return influence.psi, jacobian, weighted.T @ jacobian + cross + cross.T

    def _slopes(self, layout: Layout, params: Floats, state: State) -> Slopes:
        psi, jacobian, hessian = self._derivatives(layout, params, state)
        return Slopes(psi @ jacobian, hessian)

    def covariance(self, thresholds: Thresholds, params: Floats) -> Floats:
        """H^-1 (sum s_t s_t') H^-1, from the exact Hessian; NaN unless that is positive definite.

        For a regression this is White's (1980) estimate, HC0.
        """
        if not len(params):
            return np.empty((0, 0))
        layout = self.layout(thresholds)
        psi, jacobian, hessian = self._derivatives(layout, params, self.state(params, layout))
        scores = jacobian * psi[:, None]
        _, influence, indefinite = dposv(hessian, scores.T)
        if indefinite:
            return np.full(hessian.shape, np.nan)
        return influence @ influence.T

    def ratio_scale(self, thresholds: Thresholds, params: Floats, which: int) -> float:
        """What a rise in the criterion is divided by, to have the likelihood ratio's limit law.

            E[gap^2 psi^2] / E[gap^2 psi']      at threshold `which` (Hansen 2000, section 3.4)

        The gap is the difference between the predictions on its two sides. For least squares with a
        constant variance, the ratio is that variance. The means are over the n^0.8 nearest dates.
        """
        state = self.state(params, self.layout(thresholds))
        distance = np.abs(self.switch - thresholds[which])
        farthest = int((self.nobs - 1) * self.nobs**-0.2)  # a bandwidth of the usual n^(-1/5)
        radius = np.partition(distance, farthest)[farthest]
        near = np.flatnonzero(distance <= radius)

        regime = self.model.term_regimes
        signs = 1.0 * (regime == which + 1) - (regime == which)  # +1 above it, and -1 below
        inputs = self.inputs(state.source, range(len(regime)))
        gap = inputs[near] @ (signs * params[: len(regime)])

        influence = self.influence(params, state)
        psi = influence.psi[-self.nobs :][near]
        slope = influence.slope[-self.nobs :][near]
        with np.errstate(all="ignore"):
            return float(np.sum((gap * psi) ** 2) / np.sum(gap**2 * slope))

    # Its minimum

    @cached_property
    def root_constraints(self) -> Constraints:
        """1 - sum ar_i z^i and 1 + sum ma_j z^j are at least ROOT_MARGIN at z = 1 and z = -1."""
        kind = self.model.sources
        lag = self.model.term_lags
        rows = []
        for source, sign in ((AR, -1.0), (MA, 1.0)):
            if self.restricted and source in kind:
                rows += [sign * (kind == source) * z**lag for z in (1.0, -1.0)]
        bounds = np.full(len(rows), ROOT_MARGIN - 1)
        return Constraints(np.array(rows).reshape(len(rows), len(kind)), bounds)

    @cached_property
    def constraints(self) -> Constraints:
        return self.root_constraints

    def _is_invertible(self, params: Floats, layout: Layout) -> bool:
        return not self.model.orders.ma or mean_filter.forgets_start(params, *layout)

    @np.errstate(all="ignore")  # a trial step can explode, and is then refused
    def minimise(self, thresholds: Thresholds, guess: Floats, tolerance: float = 1e-7) -> Solution:
        """The local minimum near `guess`, among coefficients whose filter forgets its start.

        Outside that region the criterion has narrow spurious minima, where the coefficients happen
        to cancel an exploding error.
        """
        layout = self.layout(thresholds)

        def evaluate(params: Floats) -> Evaluation:
            is_defined = self._is_invertible(params, layout)
            state = self.state(params, layout) if is_defined else _UNDEFINED
            return state.loss, partial(self._slopes, layout, params, state)

        start = self._admissible(guess, layout)
        return descend(evaluate, start, self.constraints, tolerance, self.flat)

    def _admissible(self, guess: Floats, layout: Layout) -> Floats:
        """`guess`, with its AR and MA coefficients shrunk as far as need be."""
        params = guess.copy()
        if self.restricted:
            for source in (AR, MA):
                terms = np.flatnonzero(layout.kind == source)
                # The polynomial less 1, at z = 1 and z = -1, must be at least ROOT_MARGIN - 1.
                at_ends = self.root_constraints.rows[:, terms] @ params[terms]
                overshoot = at_ends.min(initial=0) / (ROOT_MARGIN - 1)
                params[terms] /= max(1, overshoot)
        shrinkage = 0.99  # squared at each try, so that it soon reaches 0
        while shrinkage and not self._is_invertible(params, layout):
            params[np.flatnonzero(layout.kind == MA)] *= shrinkage
            shrinkage *= shrinkage
        return params

    def regression(self, thresholds: Thresholds) -> Floats:
        """The least-squares coefficients with every MA term at 0."""
        term_regime = self.model.term_regimes
        kind = self.model.sources
        terms = np.flatnonzero(kind != MA)
        date_regime = self.layout(thresholds).regime[self.first :, None]
        applies = (term_regime[terms] == date_regime) | (term_regime[terms] == COMMON)
        design = self.inputs(self.source, terms) * applies
        params = np.zeros(len(kind))
        params[terms] = np.linalg.lstsq(design, self.source[AR, self.first :])[0]
        return params

    def guesses(self, thresholds: Thresholds) -> list[Floats]:
        """Points to start from: the regression, and variants that spread over the MA range."""
        regression = self.regression(thresholds)
        found = [regression]
        if self.robust_scale is not None:  # outliers can ruin the regression
            found.append(np.zeros(len(regression)))
        if self.model.orders.ma:
            found += [_along_ridge(self.model, regression, values) for values in _MA_STARTS]
        return found

    # The data's own units

    @cached_property
    def _at_zero(self) -> Rescaled:
        """The change of units is linear, so its value at zero and its Jacobian describe it.

        From (w - c) / scale = a + sum b_m (x_m - c_m) / s_m, in each regime:

            slope_m = b_m scale / s_m,        const = c + a scale - sum slope_m c_m
        """
        regime = self.model.term_regimes
        kind = self.model.sources
        centres, sizes = self.units
        factors = self.scale / sizes[kind]
        jacobian = np.diag(factors)
        for const in np.flatnonzero(kind == CONST):
            in_its_equation = (regime == regime[const]) | (regime == COMMON)
            jacobian[const] -= centres[kind] * factors * in_its_equation
        return Rescaled(centres[AR] * (kind == CONST), jacobian)

    def unscaled(self, params: Floats) -> Rescaled:
        """`params` in the data's own units."""
        offset, jacobian = self._at_zero
        return Rescaled(jacobian @ params + offset, jacobian)

    def scaled(self, mean: Floats) -> Floats:
        """The mean's coefficients, from the data's own units."""
        offset, jacobian = self._at_zero
        return np.asarray(np.linalg.solve(jacobian, mean - offset), float)


def _along_ridge(model: Model, params: Floats, values: tuple[float, float]) -> Floats:
    """`params` with each regime's equation multiplied, to first order, by 1 + value B^lag.

    That moves along the ridge on which an AR and an MA term offset each other, where the
    criterion's other minima lie. The lag is the first that has both, or else the first MA lag.
    """
    term_regime = model.term_regimes
    kind = model.sources
    lag = model.term_lags
    moved = params.copy()
    for regime in np.unique(term_regime[kind == MA]):
        value = values[0] if regime == COMMON else values[regime % 2]
        in_regime = term_regime == regime
        ma_lags = lag[in_regime & (kind == MA)].tolist()
        ar_lags = lag[in_regime & (kind == AR)].tolist()
        ridge_lag = min(set(ma_lags) & set(ar_lags) or ma_lags)
        at_lag = in_regime & (lag == ridge_lag)
        moved[at_lag & (kind == MA)] = value
        moved[at_lag & (kind == AR)] -= value
        moved[in_regime & (kind == CONST)] *= 1 + value
    return moved
