"""The warnings of every fit and test. Each has a code that stays the same when its words change.

They are quick screens. The formal tests of `fit.diagnostics()` are in `diagnostics/fit_checks.py`.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from tarma.data.calendars import season_length, seasons
from tarma.diagnostics import evidence
from tarma.diagnostics.evidence import unit_root_warnings
from tarma.errors import Caution, option
from tarma.estimation.densities import log_densities
from tarma.estimation.estimates import Estimates
from tarma.estimation.null_fit import NullFits, Status
from tarma.kernels.mean_filter import AR, MA
from tarma.model.data import Data
from tarma.model.regressors import JumpDummy
from tarma.model.structure import COMMON, REGIME_NAMES, Model
from tarma.model.variance import Variance
from tarma.support.arrays import Floats
from tarma.support.phrases import in_words
from tarma.support.table_values import percent

LEVEL = 0.005  # of each check on the residuals, so that all of them together rarely misfire
LAGS = 12  # of the portmanteau checks
PERSISTENT = 0.98
MAX_ROOTS = 100  # the longest polynomial whose roots are compared
# These bounds are rules of thumb, and not the critical values of a test.
OUTLIER_SIZE = 6  # in standard deviations
OUTLIER_SHARE = 0.15  # of the sum of squares
LEVERAGE_T = 3
EDGE_SHARE = 0.01  # of the dates
NOT_CONVERGED = Caution("The fit did not converge; its last estimates are used.", "not_converged")
_MISTAKE = "which a test can mistake for a threshold"


# The variance


def variance_warnings(
    variance: Variance, params: Floats, resid: Floats, variances: Floats
) -> list[Caution]:
    """On a GARCH equation with these `params`, which gives `resid` these conditional `variances`.

    The ARCH effect is unclear if the likelihood ratio against a constant variance is below the 5%
    point of a chi-square with a degree of freedom for each alpha, gamma and beta.
    """
    if not variance.arch:
        return []
    constant = np.full(1, np.mean(resid * resid))
    gain = log_densities(resid, variances).sum() - log_densities(resid, constant).sum()
    if chdtrc(len(params) - 1, max(2 * gain, 0)) > 0.05:
        text = (
            "There is no clear ARCH effect, so the GARCH coefficients are barely identified. A "
            f"constant variance may do: {option('arch', 0)} with {option('garch', 0)}."
        )
        return [Caution(text, "variance_no_arch")]
    persistence = variance.persistence_weights @ params
    if persistence > PERSISTENT:
        text = (
            f"The GARCH persistence is {persistence:.3f}, near 1: a finite variance and fourth "
            "moment of the innovations are in doubt."
        )
        return [Caution(text, "variance_persistent")]
    return []


def bound_warnings(variance: Variance, params: Floats) -> list[Caution]:
    """On coefficients of the variance that were estimated at 0."""
    zeros = [name for name, value in zip(variance.names, params, strict=True) if value == 0]
    if not zeros:
        return []
    text = f"At the bound of 0: {', '.join(zeros)}. The GARCH standard errors do not hold there."
    return [Caution(text, "variance_bound")]


# A linear fit, alone or as a test's null


def linear_warnings(fits: NullFits, data: Data) -> tuple[Caution, ...]:
    """On the first of these linear fits: what it missed, its roots and its variance."""
    model = fits.model
    variance = model.variance or Variance()
    length = fits.residuals.shape[1]
    resid = fits.residuals[0, model.orders.ar :]
    variances = np.broadcast_to(fits.variances[0], length)[model.orders.ar :]
    std_resid = resid / np.sqrt(variances)
    variance_params = fits.params[0, len(model.terms) :][: len(variance.names)]

    found = []
    if fits.status[0] == Status.NOT_CONVERGED:
        found.append(NOT_CONVERGED)
    found += _missed_season(model, data, std_resid)
    found += _missed_level_changes(model, data)
    found += _missed_outlier(data, resid, std_resid)
    found += _missed_leverage(variance, std_resid)
    found += _missed_lags(model, std_resid)
    found += unit_root_warnings(evidence.without_regressors(model, data))
    found += _root_warnings(model, fits.params[0], length)
    found += variance_warnings(variance, variance_params, resid, variances)
    found += _missed_heteroskedasticity(variance, resid)
    return tuple(found)


def _missed_season(model: Model, data: Data, std_resid: Floats) -> Iterator[Caution]:
    """If the calendar has seasons that the model lacks, and the residuals' means differ by them."""
    index = data.sample.index
    period = season_length(index) or 0
    if period < 2 or period == model.regressors.seasonal or period in model.differences:
        return
    season = seasons(index, period)[-len(std_resid) :]
    if evidence.season_p_value(std_resid, season) < LEVEL:
        text = f"The residuals have a seasonal pattern, {_MISTAKE}."
        yield Caution(f"{text} Use {option('seasonal', period)}.", "season")


def _missed_level_changes(model: Model, data: Data) -> Iterator[Caution]:
    """If a model of the level would gain from a further shift or a trend."""
    if model.differences:
        return
    period = season_length(data.sample.index) or 0
    seasonal_lag = period if period in model.lags(AR) else 0
    has_trend, shifts, _ = evidence.level_changes(model, data, period=seasonal_lag)
    if shifts:
        dates = [data.sample.label(position) for position in shifts]
        text = f"The level shifts at about {in_words(dates)}, {_MISTAKE}."
        every = sorted({*shifts, *(shift.position for shift in model.regressors.shifts)})
        advice = option("breaks", [data.sample.label(position) for position in every])
        yield Caution(f"{text} Use {advice}.", "shift")
    if has_trend:
        yield Caution(f"The level has a trend, {_MISTAKE}. Use {option('trend', True)}.", "trend")


def _missed_outlier(data: Data, resid: Floats, std_resid: Floats) -> Iterator[Caution]:
    """If one residual is far out and holds much of the sum of squares, by two rules of thumb."""
    largest = int(np.argmax(resid * resid))
    share = resid[largest] ** 2 / (resid @ resid)
    if abs(std_resid[largest]) > OUTLIER_SIZE and share > OUTLIER_SHARE:
        date = data.sample.label(len(data) - len(resid) + largest)
        text = (
            f"One value, at {date}, holds {percent(share)} of the residuals' sum of squares, "
            f"{_MISTAKE}. Check it, or use {option('outliers', [date])}."
        )
        yield Caution(text, "outlier")


def _missed_leverage(variance: Variance, std_resid: Floats) -> Iterator[Caution]:
    if variance.arch and not variance.leverage and evidence.leverage_score(std_resid) > LEVERAGE_T:
        text = f"Falls raise the variance more than rises do, {_MISTAKE}."
        yield Caution(f"{text} Use {option('leverage', True)}.", "leverage")


def _missed_lags(model: Model, std_resid: Floats) -> Iterator[Caution]:
    arma_terms = len(model.lags(AR)) + len(model.lags(MA))
    p_value = evidence.portmanteau(std_resid, LAGS + arma_terms, fitted=arma_terms).p_value
    if p_value < LEVEL:
        text = f"The residuals are autocorrelated, {_MISTAKE}. Add lags to {option('ar')}."
        yield Caution(text, "autocorrelation")


def _missed_heteroskedasticity(variance: Variance, resid: Floats) -> Iterator[Caution]:
    if variance.arch:
        return
    p_value = evidence.portmanteau(np.abs(resid), LAGS).p_value
    if p_value < LEVEL:
        text = (
            "The residuals' size is autocorrelated: the variance is not constant, and sLM without "
            f"a wild bootstrap rejects too often. Use the sLMg test, or {option('robust', True)}."
        )
        yield Caution(text, "heteroskedastic")


def _root_warnings(model: Model, params: Floats, nobs: int) -> Iterator[Caution]:
    """On the inverse roots of 1 - sum ar_i B^i and of 1 + sum ma_j B^j, by rules of thumb."""
    order = max(model.orders.ar, model.orders.ma)
    if not model.orders.ma or order > MAX_ROOTS:
        return
    ar_roots = np.roots([1, *-model.by_lag(params, AR)[0]])
    ma_roots = np.roots([1, *model.by_lag(params, MA)[0]])
    # The estimate of a unit root is rarely further than 10 / n from 1.
    largest = np.abs(ma_roots).max()
    if largest > max(0.9, 1 - 10 / nobs):
        text = f"An MA root has modulus {1 / largest:.3f}, near 1: the model may not be invertible."
        yield Caution(text, "not_invertible")
    # About two standard errors; the roots of longer polynomials lie closer together anyway.
    near = max(0.1, 2 / math.sqrt(nobs)) / order
    if np.abs(ar_roots[:, None] - ma_roots).min(initial=math.inf) < near:
        text = "An AR and an MA root nearly cancel, so the coefficients are barely identified."
        yield Caution(f"{text} Lower both orders by one.", "cancelling")


# A test's p-value and threshold


def tail_warnings(std_resid: Floats) -> tuple[Caution, ...]:
    """If the standardized residuals are skewed or heavy-tailed."""
    skewness, kurtosis, _, p_value = evidence.jarque_bera(std_resid)
    if not p_value < LEVEL:
        return ()
    text = (
        f"The standardized residuals have skewness {skewness:.2f} and kurtosis {kurtosis:.2f}, "
        "where the asymptotic p-value assumes 0 and 3; heavy tails make it too small. "
        f"Use {option('bootstrap', 999)}."
    )
    return (Caution(text, "tails"),)


def edge_warning(variable: Floats, searched: Floats, threshold: float) -> tuple[Caution, ...]:
    """If at most EDGE_SHARE of the `variable` lies between `threshold` and an end of the search."""
    share_below = np.mean(variable <= threshold)
    from_low_end = share_below - np.mean(variable <= searched[0])
    to_high_end = np.mean(variable <= searched[-1]) - share_below
    if len(searched) <= 2 or min(from_low_end, to_high_end) > EDGE_SHARE:
        return ()
    text = (
        "The threshold is at or near an end of the searched range; a smaller "
        f"{option('trim')} may move it."
    )
    return (Caution(text, "edge"),)


# A threshold fit


def threshold_warnings(fit: Estimates) -> tuple[Caution, ...]:
    """On the mean of a threshold fit."""
    found = []
    if not fit.converged or np.isnan(fit.std_errors.to_numpy()[: len(fit.model.terms)]).any():
        doubt, lags = "identification", "lags"
        if fit.orders.ma:
            doubt, lags = "invertibility of the MA part, or identification,", "MA lags"
        text = (
            f"The search found no interior minimum: {doubt} is in doubt, and so are the standard "
            f"errors. Try fewer {lags}."
        )
        found.append(Caution(text, "not_converged"))
    found += unit_root_warnings(evidence.without_regressors(fit.model, fit.data))
    found += _cancelling_regimes(fit)
    found += _profile_warnings(fit)
    found += _jump_in_the_regimes(fit)
    return tuple(found)


def _jump_in_the_regimes(fit: Estimates) -> Iterator[Caution]:
    """A lasting jump reaches later dates through each regime's AR terms, but has common dummies.

    What they miss shows in the AR terms of a fit to the cleaned series.
    """
    if not fit.model.regressors.jumps:
        return
    model = replace(fit.model, variance=None, distribution="normal")
    mean = fit.params.to_numpy()[: len(model.terms)]
    cleaned = fit.data.with_levels(model, fit.data.cleaned()).with_transients(())
    estimates = []
    for data in (fit.data, cleaned):
        problem = fit.problem(model, data)
        best = problem.minimise(fit.thresholds, problem.scaled(mean))
        estimates.append(problem.unscaled(best.params)[0])
    gaps = np.abs(np.subtract(*estimates))
    is_moved = (model.sources == AR) & (gaps > fit.std_errors.to_numpy()[: len(mean)])
    if is_moved.any():
        rows = [row for row in model.regressors.rows if isinstance(row, JumpDummy)]
        decay = max(row.decay for row in rows)
        slowest = {row.position: row.name for row in rows if row.decay == decay}
        lasting = [name for at, name in slowest.items() if at + 1 not in slowest]
        text = (
            f"A jump lasts too long for dummies that the regimes share, and moves the AR terms by "
            f"up to {gaps[is_moved].max():.2g}. Add {option('switching', lasting)}."
        )
        yield Caution(text, "large_jump")


def _cancelling_regimes(fit: Estimates) -> Iterator[Caution]:
    """A rule of thumb: at one lag, |ar + ma| < 0.2 and the two estimates correlate below -0.9."""
    model = fit.model
    if not model.orders.ma:
        return
    std_errors = fit.std_errors
    cancelling = set()
    for term in model.terms:
        twin = term._replace(source=MA)
        if term.source != AR or term.regime == COMMON or twin not in model.terms:
            continue
        ar = model.term_name(term)
        ma = model.term_name(twin)
        correlation = fit.covariance.loc[ar, ma] / (std_errors[ar] * std_errors[ma])
        if abs(fit.params[ar] + fit.params[ma]) < 0.2 and correlation < -0.9:
            cancelling.add(term.regime)
    for regime in sorted(cancelling):
        text = (
            f"In the {REGIME_NAMES[model.regimes][regime]} regime the AR and MA terms nearly "
            "cancel: identification is in doubt. Try fewer lags."
        )
        yield Caution(text, "cancelling")


def _profile_warnings(fit: Estimates) -> Iterator[Caution]:
    """If a free threshold's profile is lower elsewhere than at the estimate, or ends near it."""
    profiles = fit.profiles
    free = list(zip(profiles, fit.thresholds[-len(profiles) :], strict=True))
    if any(profile.min() < profile[threshold] * (1 - 1e-6) for profile, threshold in free):
        edge, lags = "the parameters' range", "lags"
        if fit.orders.ma:
            edge, lags = "invertibility", "MA lags"
        text = (
            f"The criterion is lower at the edge of {edge} than at these estimates, which are its "
            f"best interior minimum: identification is in doubt. Try fewer {lags}."
        )
        yield Caution(text, "not_invertible")
    variable = fit.model.switch.undelayed(fit.data.cleaned(), fit.data.outside)
    for profile, threshold in free:
        if at_edge := edge_warning(variable, profile.index.to_numpy(), threshold):
            yield from at_edge
            return
