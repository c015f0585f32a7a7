"""Fit a two-regime threshold ARMA model."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from tarma.arguments import choice, number, whole
from tarma.arrays import Floats
from tarma.errors import FitError
from tarma.kernels.tarma_filter import AR, MA
from tarma.models.process import MAX_LAG
from tarma.models.tarma_fit import TarmaFit
from tarma.models.tarma_loss import Problem
from tarma.models.tarma_search import Profile, candidates, profile, robust_profile
from tarma.models.tarma_terms import SIDES, Lags, Terms
from tarma.models.threshold_set import ratio_scale
from tarma.series import Sample, SeriesLike, as_sample

MAX_FIT_LENGTH = 200_000
LOSSES = ("squares", "robust")


def least_length(terms: Terms, delay: int) -> int:
    """The shortest series that a model is fitted to: three dates a coefficient, and 20 or more."""
    return max(terms.longest, delay) + max(3 * len(terms), 20)


def fit_tarma(
    x: SeriesLike,
    ar: Lags = 1,
    ma: Lags = 1,
    delay: int = 1,
    trim: float = 0.25,
    threshold: float | None = None,
    loss: str = "squares",
) -> TarmaFit:
    """Fit X_t = const + sum ar_i X_{t-i} + e_t + sum ma_j e_{t-j}, with coefficients by regime.

    The lower regime holds where X[t - delay] <= threshold. `ar` and `ma` are each an order k (lags
    1..k), a list of lags, or a tuple (lower, upper) of those: `ma=([3, 12, 13], [1, 3])`. Unless
    `threshold` is given, it is the best of the observed values between the `trim` and 1 - `trim`
    quantiles. `loss` is "squares", or "robust" to resist outliers.
    """
    terms, delay = Terms.of(ar, ma), whole("delay", delay, 1, MAX_LAG)
    trim, loss = number("trim", trim, 0, 0.5), choice("loss", loss, LOSSES)
    fixed = None if threshold is None else number("threshold", threshold)
    sample = as_sample(x, least_length(terms, delay), MAX_FIT_LENGTH)
    problem = Problem.of(sample.values, terms, delay)
    grid, skipped = candidates(problem, trim, fixed)
    found = robust_profile(problem, grid) if loss == "robust" else profile(problem, grid)
    fit = _assemble(sample, found, fixed is not None, skipped)
    return replace(fit, notes=sample.notes + _notes(fit, found), warnings=_doubts(fit))


def _assemble(sample: Sample, found: Profile, fixed: bool, skipped: int) -> TarmaFit:
    problem, (threshold, rough) = found.problem, found.best
    best = problem.minimise(threshold, rough.params, tolerance=1e-14)
    e, source = problem.residuals(best.params, problem.layout(threshold))
    used, spread, names = slice(problem.start, None), problem.spread, problem.terms.names
    deviation = problem.scale or math.sqrt(np.mean(e[used] ** 2))
    if not deviation > 1e-9:
        raise FitError(
            "The model fits the series exactly, so there is no noise to estimate. Check that the "
            "series is not the output of a formula."
        )
    params, change = problem.unscaled(best.params)
    covariance = change @ problem.covariance(threshold, best.params) @ change.T
    robust = problem.scale is not None
    return TarmaFit(
        series=sample.series(name=sample.name),
        ar=problem.terms.lags(AR),
        ma=problem.terms.lags(MA),
        delay=problem.delay,
        threshold=threshold,
        threshold_fixed=fixed,
        loss=LOSSES[robust],
        outliers=("additive" if problem.cleaning else "innovation") if robust else None,
        params=pd.Series(params, names),
        covariance=pd.DataFrame(covariance, names, names),
        resid=pd.Series(e[used] * spread, sample.index[used], name="resid"),
        innovations=pd.Series(source[MA, used] * spread, sample.index[used], name="innovations"),
        sigma2=(deviation * spread) ** 2,
        profile=pd.Series(found.losses * spread**2, found.thresholds).rename_axis("threshold"),
        ratio_scale=ratio_scale(problem, threshold, best.params) * spread**2,
        skipped=skipped,
        converged=best.converged,
        warnings=(),
        notes=(),
    )


def _notes(fit: TarmaFit, found: Profile) -> tuple[str, ...]:
    notes = []
    if fit.skipped:
        notes.append(
            f"Candidate thresholds skipped, as they leave a regime too small or singular: "
            f"{fit.skipped:,}."
        )
    stalled = sum(not solution.converged for solution in found.solutions)
    if stalled and not fit.threshold_fixed:
        notes.append(
            f"At {stalled:,} of {len(fit.profile):,} candidate thresholds the search stopped short "
            "of an interior minimum; the profile has the lowest value that it reached."
        )
    if fit.outliers and len(fit.outlying):
        notes.append(
            f"Residuals beyond four standard deviations: {len(fit.outlying):,}, treated as "
            f"{fit.outliers} outliers."
        )
    return tuple(notes)


def stationarity_doubts(values: Floats) -> list[str]:
    """A warning if `values` are hard to tell from a random walk."""
    # n (1 - rho) passes 25 in well under 1% of random walks.
    memory = np.corrcoef(values[1:], values[:-1])[0, 1]
    if not (memory > 0.6 and len(values) * (1 - memory) < 25):
        return []
    return [
        f"The series is close to a random walk (autocorrelation {memory:.3f}): stationarity is in "
        "doubt. Test for a unit root, or model its changes."
    ]


def _doubts(fit: TarmaFit) -> tuple[str, ...]:
    doubts = []
    if not fit.converged or fit.std_errors.isna().any():
        doubts.append(
            "The search found no interior minimum: invertibility of the MA part, or "
            "identification, is in doubt, and so are the standard errors. Try fewer MA lags."
        )
    doubts += stationarity_doubts(fit.series.to_numpy())
    errors = fit.std_errors
    for side, ar, ma in zip(SIDES, fit.ar, fit.ma, strict=True):
        pairs = [(f"{side}_ar{lag}", f"{side}_ma{lag}") for lag in ar if lag in ma]
        pairs = [(a, b) for a, b in pairs if abs(fit.params[a] + fit.params[b]) < 0.2]
        if any(fit.covariance.loc[a, b] < -0.9 * errors[a] * errors[b] for a, b in pairs):
            doubts.append(
                f"In the {side} regime the AR and MA terms nearly cancel: identification is in "
                "doubt. Try fewer lags."
            )
    if fit.profile.min() < fit.profile[fit.threshold]:
        doubts.append(
            "The criterion is lower at the edge of invertibility than at these estimates, which "
            "are its best interior minimum: identification is in doubt. Try fewer MA lags."
        )
    ends = [(fit.series <= end).mean() for end in fit.profile.index[[0, -1]]]
    if len(fit.profile) > 2 and np.abs(ends - (fit.series <= fit.threshold).mean()).min() <= 0.01:
        doubts.append(
            "The threshold is at or near an end of the searched range; a smaller trim may move it."
        )
    return tuple(doubts)
