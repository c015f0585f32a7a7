"""Tests that residuals cannot be predicted, which allow for the estimation of the model.

Each takes `indicators`, known at t - 1, that would predict the residual if the model were wrong,
and first removes from them their regression on the residual's `gradient`. What is left does not
respond to an error in the estimates, so the statistic has its usual law under any estimator that
is root-n consistent (Wooldridge 1990). All arrays have a row for each date.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import chdtrc, eval_legendre, roots_legendre, stdtr, stdtrit

from tarma.estimation.estimates import OUTLIER, Estimates
from tarma.support.arrays import Flags, Floats
from tarma.support.p_values import bootstrap_p_value
from tarma.support.progress import tracked

SINGULAR = 1e-6  # a direction that keeps less than this share of a column's size is dropped
MAX_BLOCKS = 2000  # of consecutive dates that share a bootstrap multiplier
DRAWS_AT_ONCE = 1000
MAX_LEVERAGE = 0.99  # keeps 1 / (1 - leverage) finite at a date that is fitted exactly
LEGENDRE_DEGREES = np.arange(1, 5)  # of the smooth test
QUADRATURE_NODES = 500


class CheckOutcome(NamedTuple):
    """A test's result. `df` is None where the p-value is a bootstrap's."""

    statistic: float
    df: int | None
    p_value: float


NOT_TESTABLE = CheckOutcome(math.nan, None, math.nan)


def chi_square(statistic: float, df: int) -> CheckOutcome:
    """The outcome of a statistic with this law."""
    if df == 0:
        return NOT_TESTABLE
    return CheckOutcome(float(statistic), df, float(chdtrc(df, statistic)))


def lagged(values: Floats, lags: Iterable[int]) -> Floats:
    """A column for each lag. Values before the first date are the mean."""
    lags = list(lags)
    padded = np.r_[np.full(max(lags), values.mean()), values]
    starts = [max(lags) - lag for lag in lags]
    return np.column_stack([padded[start : start + len(values)] for start in starts])


def orthonormal_basis(columns: Floats, besides: Floats | None = None) -> Floats:
    """A basis for what `columns` add to the orthonormal columns of `besides`."""
    sizes = np.linalg.norm(columns, axis=0)
    columns = columns[:, sizes > 0] / sizes[sizes > 0]
    if besides is not None:
        columns = columns - besides @ (besides.T @ columns)
    basis, singular_values, _ = np.linalg.svd(columns, full_matrices=False)
    return basis[:, singular_values > SINGULAR]


def robust_lm_test(resid: Floats, gradient: Floats, indicators: Floats) -> CheckOutcome:
    """The LM test under heteroskedasticity of any form (Wooldridge 1990, procedure 2.1).

        LM = (sum s_t)' (sum s_t s_t')^-1 (sum s_t),    s_t = resid_t r_t

    r_t is what the gradient leaves of the indicators. The law is chi-square, with their rank.
    """
    fitted_basis = orthonormal_basis(gradient)
    statistic, terms = _robust_lm(resid, fitted_basis, indicators)
    return chi_square(statistic, terms.shape[1])


def max_robust_lm_test(
    resid: Floats,
    gradient: Floats,
    candidates: Iterable[Floats],
    draws: int,
    rng: np.random.Generator,
) -> CheckOutcome:
    """The largest `robust_lm_test` over several sets of indicators, with a bootstrap p-value.

    Each draw multiplies every s_t by a random sign, the same for all sets, and takes the largest
    statistic again (Hansen 1996). In a long series, blocks of dates share a sign.
    """
    fitted_basis = orthonormal_basis(gradient)
    block_starts = np.arange(0, len(resid), math.ceil(len(resid) / MAX_BLOCKS))
    largest = 0.0
    block_terms = []
    for indicators in tracked(candidates, "Thresholds"):
        statistic, terms = _robust_lm(resid, fitted_basis, indicators)
        largest = max(largest, statistic)
        block_terms.append(np.add.reduceat(terms, block_starts))
    if not largest:
        return NOT_TESTABLE

    drawn = []
    for done in tracked(range(0, draws, DRAWS_AT_ONCE), "Bootstrap"):
        signs = rng.choice([-1.0, 1.0], (min(DRAWS_AT_ONCE, draws - done), len(block_starts)))
        statistics = [np.sum((signs @ terms) ** 2, axis=1) for terms in block_terms]
        drawn.append(np.max(statistics, axis=0))
    return CheckOutcome(largest, None, bootstrap_p_value(largest, np.concatenate(drawn)))


def _robust_lm(resid: Floats, fitted_basis: Floats, indicators: Floats) -> tuple[float, Floats]:
    """LM = (sum s_t)' V^-1 (sum s_t), and the terms u_t V^(-1/2) for a bootstrap.

    V = sum u_t u_t', where u_t = s_t / sqrt(1 - leverage_t) undoes what estimation takes from the
    variance of a residual (the HC2 of MacKinnon and White 1985). It matters with many dummies.
    """
    resid = resid - fitted_basis @ (fitted_basis.T @ resid)
    scores = resid[:, None] * orthonormal_basis(indicators, besides=fitted_basis)
    leverage = np.minimum(np.sum(fitted_basis**2, axis=1), MAX_LEVERAGE)
    inflated = scores / np.sqrt(1 - leverage)[:, None]
    variances, directions = np.linalg.eigh(inflated.T @ inflated)
    usable = variances > SINGULAR**2
    whitening = directions[:, usable] / np.sqrt(variances[usable])
    whitened_score = scores.sum(axis=0) @ whitening
    return float(np.sum(whitened_score**2)), inflated @ whitening


def lm_test(resid: Floats, gradient: Floats, indicators: Floats) -> CheckOutcome:
    """The LM test for a residual of constant variance: n R^2, as in Engle (1982).

    R^2 is the share of what the gradient leaves of `resid` that the indicators explain, and n is
    the number of dates less the gradient's rank. The law is chi-square, with the indicators' rank.
    """
    fitted_basis = orthonormal_basis(gradient)
    added_basis = orthonormal_basis(indicators, besides=fitted_basis)
    unexplained = resid - fitted_basis @ (fitted_basis.T @ resid)
    r_squared = np.sum((added_basis.T @ unexplained) ** 2) / np.sum(unexplained**2)
    resid_df = len(resid) - fitted_basis.shape[1]
    return chi_square(resid_df * r_squared, df=added_basis.shape[1])


def student_t_test(z: Floats, nu: float) -> CheckOutcome:
    """Neyman's smooth test that z is Student's t of variance 1, with estimated parameters.

        statistic = n mean(m_t)' Var(m)^-1 mean(m_t),    chi-square with 4 degrees of freedom

    m_t holds the Legendre polynomials of degrees 1 to 4 in 2 F(z_t) - 1, less their regression on
    the scores for location, scale and nu (Thomas and Pierce 1979; Bontemps and Meddahi 2012). The
    regression and the variance are those of the t law itself, by Gauss-Legendre quadrature.
    """

    def polynomials(t: Floats) -> Floats:
        """A column for each degree."""
        uniform = 2 * stdtr(nu, t) - 1  # on (-1, 1), under the null
        return eval_legendre(LEGENDRE_DEGREES, uniform[:, None])

    def scores(t: Floats) -> Floats:
        """Columns that span the log density's derivatives, with w = 1 / (1 + t^2 / nu).

        That by the location is a multiple of t w. That by the scale is linear in w, and that by nu
        in w and log w.
        """
        weight = 1 / (1 + t * t / nu)
        constant = np.ones(len(t))
        for_location = t * weight
        for_scale = weight
        for_nu = np.log(weight)
        return np.column_stack([constant, for_location, for_scale, for_nu])

    # E g(t) is the integral of g(F^-1(u)) over 0 < u < 1; the nodes and weights are for (-1, 1).
    nodes, weights = roots_legendre(QUADRATURE_NODES)
    quantiles = stdtrit(nu, (nodes + 1) / 2)
    root_weights = np.sqrt(weights / 2)[:, None]
    law_scores = root_weights * scores(quantiles)
    law_polynomials = root_weights * polynomials(quantiles)
    slopes = np.linalg.lstsq(law_scores, law_polynomials)[0]
    law_moments = law_polynomials - law_scores @ slopes
    covariance = law_moments.T @ law_moments

    t = z * math.sqrt(nu / (nu - 2))  # from a variance of 1 to that of the standard t
    means = np.mean(polynomials(t) - scores(t) @ slopes, axis=0)
    statistic = len(z) * means @ np.linalg.solve(covariance, means)
    return chi_square(statistic, df=len(LEGENDRE_DEGREES))


STEP = 1e-5  # of the numerical derivatives, for parameters of a size near 1
EXACT_FIT = 0.99  # the leverage from which a date is taken to have a coefficient to itself


@dataclass(frozen=True, eq=False)
class FitResiduals:
    """z_t = e_t / sqrt(h_t), and how the parameters move e_t and h_t. Each has a row a date.

    Attributes
    ----------
    z
        Zero at the dates that are not `kept`.
    kept
        False where a dummy fits the date exactly, and at the outliers of a robust fit.
    mean_gradient
        (de_t / dtheta) / sqrt(h_t), for the parameters of the mean.
    variance_gradient
        (dh_t / dtheta) / h_t, for the parameters of the variance; and ones, for its scale.
        What the mean's estimates do to h_t is small, and is left out, as in Engle and Ng (1993).
    """

    fit: Estimates
    z: Floats
    kept: Flags
    mean_gradient: Floats
    variance_gradient: Floats

    @classmethod
    def of(cls, fit: Estimates) -> Self:
        z = fit.std_resid.to_numpy()
        mean_gradient, variance_gradient = _gradients(fit)
        leverage = np.sum(orthonormal_basis(mean_gradient) ** 2, axis=1)
        kept = leverage < EXACT_FIT
        if fit.outliers:
            kept &= np.abs(fit.resid.to_numpy()[-fit.n_used :]) <= OUTLIER * np.sqrt(fit.sigma2)
        return cls(fit, np.where(kept, z, 0.0), kept, mean_gradient, variance_gradient)


def _gradients(fit: Estimates) -> tuple[Floats, Floats]:
    """By forward differences of the fit's own filters, so that they serve every kind of model."""
    used = slice(-fit.n_used, None)
    base = fit.filtered(fit.data)
    resid = base.resid.to_numpy()[used]
    variance = base.variance.to_numpy()[used]
    by_resid = [np.empty((fit.n_used, 0))]
    by_variance = [np.ones(fit.n_used)]
    for position, step in enumerate(_steps(fit)):
        moved = fit.filtered(fit.data, fit.params.to_numpy() + STEP * step)
        if position < len(fit.model.terms):
            by_resid.append((moved.resid.to_numpy()[used] - resid) / np.sqrt(variance) / STEP)
        else:
            by_variance.append((moved.variance.to_numpy()[used] - variance) / variance / STEP)
    return np.column_stack(by_resid), np.column_stack(by_variance)


def _steps(fit: Estimates) -> Floats:
    """A row for each parameter: a unit change of it in the standardized model, in the data's units.

    So the derivatives do not depend on the series' level or units.
    """
    mean_terms = len(fit.model.terms)
    steps = np.eye(len(fit.params))
    problem = fit.problem()
    origin = problem.unscaled(np.zeros(mean_terms)).params
    for term, unit in enumerate(np.eye(mean_terms)):
        steps[term, :mean_terms] = problem.unscaled(unit).params - origin
    for position in range(mean_terms, len(steps)):
        if fit.model.parameters[position].kind == "omega":  # the others have no units
            steps[position] *= fit.sigma2
    return steps
