"""The warnings of every fit and test. Each has a code that stays the same when its words change."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from tarma.arrays import Floats
from tarma.calendars import season_length, seasons
from tarma.diagnostics import evidence
from tarma.diagnostics.stationarity import unit_root_warnings
from tarma.errors import Caution, option
from tarma.estimation.estimates import Estimates
from tarma.estimation.likelihood import log_densities
from tarma.estimation.null_fit import NullFits, Status
from tarma.kernels.mean_filter import AR, MA
from tarma.model.data import Data
from tarma.model.structure import COMMON, REGIME_NAMES, Model, Variance

LEVEL = 0.005  # of each check on the residuals, so that all of them together rarely misfire
PERSISTENT = 0.98


def variance_warnings(variance: Variance, values: Floats, e: Floats, h: Floats) -> list[Caution]:
    """On a GARCH equation with these `values`, which gives the residuals `e` the variances `h`."""
    if not variance.arch:
        return []
    gain = log_densities(e, h).sum() - log_densities(e, np.full(1, np.mean(e * e))).sum()
    if chdtrc(len(values) - 1, max(2 * gain, 0)) > 0.05:
        text = (
            "There is no clear ARCH effect, so the GARCH coefficients are barely identified. A "
            f"constant variance may do: {option('arch', 0)} with {option('garch', 0)}."
        )
        return [Caution(text, "variance_no_arch")]
    found = []
    if (persistence := variance.persistence_weights @ values) > PERSISTENT:
        text = (
            f"The GARCH persistence is {persistence:.3f}, near 1: a finite variance and fourth "
            "moment of the innovations are in doubt."
        )
        found.append(Caution(text, "variance_persistent"))
    return found


def bound_warnings(variance: Variance, values: Floats) -> list[Caution]:
    """On coefficients of the variance that were estimated at 0."""
    zeros = [name for name, value in zip(variance.names, values, strict=True) if value == 0]
    text = f"At the bound of 0: {', '.join(zeros)}. The GARCH standard errors do not hold there."
    return [Caution(text, "variance_bound")] if zeros else []


def linear_warnings(fits: NullFits, data: Data) -> tuple[Caution, ...]:
    """On the first of these linear fits: what it missed, its roots and its variance."""
    model, p, k = fits.model, fits.model.orders.ar, len(fits.model.terms)
    variance, e = model.variance or Variance(), fits.residuals[0, p:]
    h = np.broadcast_to(fits.variances[0], p + len(e))[p:]
    found = []
    if fits.status[0] == Status.NOT_CONVERGED:
        text = "The fit did not converge; its last estimates are used."
        found.append(Caution(text, "not_converged"))
    wandering = unit_root_warnings(evidence.without_regressors(model, data))
    found += [*_missed(model, data, e, e / np.sqrt(h)), *wandering]
    found += _root_warnings(model, fits.params[0], len(e) + p)
    found += variance_warnings(variance, fits.params[0, k : k + len(variance.names)], e, h)
    if not variance.arch and evidence.portmanteau(np.abs(e), 12)[2] < LEVEL:
        text = (
            "The residuals' size is autocorrelated: the variance is not "
            "constant, and the plain sLM "
            f"test then rejects too often. Use the sLMg test, or {option('robust', True)}."
        )
        found.append(Caution(text, "heteroskedastic"))
    return tuple(found)


def _missed(model: Model, data: Data, e: Floats, z: Floats) -> Iterator[Caution]:
    """Features of a linear series that a test can mistake for a threshold."""
    sample, period = data.sample, season_length(data.sample.index) or 0
    mistake = "which a test can mistake for a threshold"
    unmodelled = period > 1 and period not in (model.regressors.seasonal, *model.differences)
    if unmodelled and evidence.season_p_value(z, seasons(sample.index, period)[-len(z) :]) < LEVEL:
        text = (
            f"The residuals have a seasonal pattern, {mistake}. Use {option('seasonal', period)}."
        )
        yield Caution(text, "season")
    sloped, shifts = False, list[int]()
    if not model.differences:
        lag = period if period in model.lags(AR) else 0
        sloped, shifts, _ = evidence.level_changes(model, data, period=lag)
    if shifts:
        dates = [sample.label(at) for at in shifts]
        text = f"The level shifts at about {' and '.join(dates)}, {mistake}."
        yield Caution(f"{text} Use {option('breaks', dates)}.", "shift")
    if sloped:
        yield Caution(f"The level has a trend, {mistake}. Use {option('trend', True)}.", "trend")
    at = int(np.argmax(e * e))
    if z[at] ** 2 > 36 and (share := e[at] ** 2 / (e @ e)) > 0.15:
        date = sample.label(len(sample) - len(e) + at)
        text = (
            f"One value, at {date}, holds {share:.0%} of the residuals' sum of squares, {mistake}."
        )
        yield Caution(f"{text} Check it, or use {option('outliers', [date])}.", "outlier")
    symmetric = model.variance and model.variance.arch and not model.variance.leverage
    if symmetric and evidence.leverage_score(z) > 3:
        text = f"Falls raise the variance more than rises do, {mistake}."
        yield Caution(f"{text} Use {option('leverage', True)}.", "leverage")
    fitted = len(model.lags(AR)) + len(model.lags(MA))
    if evidence.portmanteau(z, 12 + fitted, fitted)[2] < LEVEL:
        text = f"The residuals are autocorrelated, {mistake}. Add lags to {option('ar')}."
        yield Caution(text, "autocorrelation")


def _root_warnings(model: Model, params: Floats, n: int) -> Iterator[Caution]:
    if not 0 < model.orders.ma <= 100 >= model.orders.ar:
        return
    ar, ma = (np.roots([1, *s * model.by_lag(params, k)[0]]) for k, s in ((AR, -1), (MA, 1)))
    # These are inverse roots. The estimate of a unit root is rarely further than 10 / n from 1.
    if (largest := np.abs(ma).max()) > max(0.9, 1 - 10 / n):
        text = f"An MA root has modulus {1 / largest:.3f}, near 1: the model may not be invertible."
        yield Caution(text, "not_invertible")
    near = max(0.1, 2 / math.sqrt(n)) / max(model.orders[:2])
    if np.abs(ar[:, None] - ma).min(initial=math.inf) < near:
        text = "An AR and an MA root nearly cancel, so the coefficients are barely identified."
        yield Caution(f"{text} Lower both orders by one.", "cancelling")


def tail_warnings(z: Floats) -> tuple[Caution, ...]:
    """If the standardized residuals are skewed or heavy-tailed."""
    skewness, kurtosis, p_value = evidence.jarque_bera(z)
    text = (
        f"The standardized residuals have skewness {skewness:.2f} and kurtosis {kurtosis:.2f}, "
        "where the plain p-value assumes the normal law's 0 and 3; heavy tails make it too small."
    )
    return (Caution(text, "tails"),) if p_value < LEVEL else ()


def edge_warning(variable: Floats, searched: Floats, threshold: float) -> tuple[Caution, ...]:
    """If at most 1% of the `variable` lies between `threshold` and an end of the search."""
    low, high, at = ((variable <= cut).mean() for cut in (searched[0], searched[-1], threshold))
    text = (
        "The threshold is at or near an end of the searched range; a smaller "
        f"{option('trim')} may move it."
    )
    near = len(searched) > 2 and min(at - low, high - at) <= 0.01
    return (Caution(text, "edge"),) if near else ()


def threshold_warnings(fit: Estimates) -> tuple[Caution, ...]:
    """On the mean of a threshold fit."""
    found, model, errors = [], fit.model, fit.std_errors
    if not fit.converged or errors.iloc[: len(model.terms)].isna().any():
        text = (
            "The search found no interior minimum: invertibility of the MA part, or "
            "identification, is in doubt, and so are the standard errors. Try fewer MA lags."
        )
        found.append(Caution(text, "not_converged"))
    found += unit_root_warnings(evidence.without_regressors(model, fit.data))
    cancelling = {
        term.regime
        for term in model.terms
        if term.source == AR and term.regime != COMMON and term._replace(source=MA) in model.terms
        for a, b in [(model.term_name(term), model.term_name(term._replace(source=MA)))]
        if abs(fit.params[a] + fit.params[b]) < 0.2
        and fit.covariance.loc[a, b] < -0.9 * errors[a] * errors[b]
    }
    for regime in sorted(cancelling):
        text = f"In the {REGIME_NAMES[model.regimes][regime]} regime the AR and MA terms nearly "
        found.append(
            Caution(f"{text}cancel: identification is in doubt. Try fewer lags.", "cancelling")
        )
    free = list(zip(fit.profiles, fit.thresholds[-len(fit.profiles) :], strict=True))
    if any(profile.min() < profile[cut] * (1 - 1e-6) for profile, cut in free):
        text = (
            "The criterion is lower at the edge of invertibility than at these estimates, which "
            "are its best interior minimum: identification is in doubt. Try fewer MA lags."
        )
        found.append(Caution(text, "not_invertible"))
    variable = model.switch.undelayed(fit.data.sample.values, fit.data.outside)
    edges = [edge_warning(variable, profile.index.to_numpy(), cut) for profile, cut in free]
    return (*found, *max(edges))
