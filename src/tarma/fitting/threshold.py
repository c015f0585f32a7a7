"""A threshold model's `Fit`: choose the search, polish its winner, and say what to doubt."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from tarma.arrays import Ints
from tarma.errors import Caution, InputError, option
from tarma.estimation.candidates import Candidates, candidates
from tarma.estimation.criterion import Problem
from tarma.estimation.joint import joint_search, refuse_exact_fit
from tarma.estimation.likelihood import Likelihood
from tarma.estimation.robust import robust_search
from tarma.estimation.search import Profile, search
from tarma.fitting.builder import Estimate, build_fit, with_remarks
from tarma.fitting.variance import fit_variance, variance_remarks
from tarma.kernels.mean_filter import MA
from tarma.model.data import Data
from tarma.model.structure import COMMON, REGIME_NAMES, Model
from tarma.model.switch import regime_of
from tarma.progress import counting
from tarma.results import checks
from tarma.results.fit import Fit

SHORTFALL = 0.8  # a regime with less than this share of `trim` gets a warning
SPARE_DATES = 2  # unless it is short of that by no more than this
# The relative gains at which the last fit stops, far finer than those of the search.
_LIKELIHOOD_TOLERANCE = 1e-12
_LOSS_TOLERANCE = 1e-14


def fit_regimes(
    model: Model,
    data: Data,
    trim: float,
    fixed: tuple[float, ...] | None,
    *,
    joint: bool,
    robust: bool,
) -> Fit:
    """Fit a model of two or three regimes, at the `fixed` thresholds or at the best ones."""
    mean_switches = any(term.regime != COMMON for term in model.terms)
    if not (mean_switches or joint or fixed):
        raise InputError(
            "Only the variance switches, so least squares cannot find the threshold. Use "
            f"{option('method', 'joint')} in a GARCH fit, or fix {option('threshold')}.",
            "common",
        )
    problem = Problem.of(model, data)
    grid = candidates(problem, trim, fixed)
    mean = problem
    if model.variance is not None:
        mean = replace(problem, model=replace(model, variance=None, distribution="normal"))
    with counting("Threshold search"):
        if joint:
            profiles = joint_search(problem, grid)
        elif robust:
            profiles = robust_search(mean, grid)
        else:
            profiles = search(mean, grid)

    fit = _fit_at_best(profiles, grid, threshold_fixed=fixed is not None)
    regime = regime_of(problem.switch, fit.thresholds)
    warnings = [*checks.threshold_warnings(fit), *_small_regimes(fit, regime, trim)]
    if joint:
        error_params = fit.params.iloc[len(model.terms) :]
        warnings += variance_remarks(model, error_params, fit.resid, fit.variance, regime)
    fit = with_remarks(fit, warnings, _notes(fit, profiles))
    if joint or model.variance is None:
        return fit
    return fit.with_variance(fit_variance(fit.volatile_resid, model, regime))


def _fit_at_best(profiles: list[Profile], grid: Candidates, threshold_fixed: bool) -> Fit:
    """The search's winner, minimised to full precision, with its standard errors and profiles."""
    problem = profiles[0].problem
    thresholds = profiles[0].thresholds
    best = profiles[0].best
    joint = isinstance(problem, Likelihood)
    if joint:
        best = problem.minimise(thresholds, best.params, tolerance=_LIKELIHOOD_TOLERANCE)
    elif problem.robust_scale or problem.model.orders.ma:
        best = problem.minimise(thresholds, best.params, tolerance=_LOSS_TOLERANCE)

    state = problem.state(best.params, problem.layout(thresholds))
    resid = state.e[problem.first :]
    deviation = problem.robust_scale or math.sqrt(np.mean(resid**2))
    refuse_exact_fit(deviation)
    with np.errstate(over="ignore", invalid="ignore"):
        covariance = problem.covariance(thresholds, best.params)
    estimate = Estimate(
        params=best.params,
        covariance=covariance,
        resid=resid,
        innovations=state.source[MA, problem.first :],
        variance=state.h if joint else np.full(problem.nobs, deviation**2),
        sigma2=deviation**2,
        converged=best.converged,
    )
    fit = build_fit(problem, estimate, "joint" if joint else "least squares")

    # A band has one free threshold, the upper one.
    free = range(len(thresholds) - len(profiles), len(thresholds))
    loss_unit = problem.scale**2
    losses = [
        pd.Series(found.losses * loss_unit, pd.Index(found.line[:, which], name="threshold"))
        for which, found in zip(free, profiles, strict=True)
    ]
    ratio_scales = [problem.ratio_scale(thresholds, best.params, i) * loss_unit for i in free]
    outliers = None
    if problem.robust_scale:
        outliers = "additive" if problem.cleaning else "innovation"
    return replace(
        fit,
        thresholds=tuple(thresholds.tolist()),
        threshold_fixed=threshold_fixed,
        profiles=tuple(losses),
        ratio_scales=tuple(ratio_scales),
        outliers=outliers,
        skipped=grid.skipped,
    )


def _small_regimes(fit: Fit, regime: Ints, trim: float) -> list[Caution]:
    """Where ties, or the dates that the lags take, leave a regime far less than `trim`."""
    if fit.threshold_fixed:
        return []
    counts = np.bincount(regime, minlength=fit.model.regimes)
    smallest = int(counts.argmin())
    if counts[smallest] + SPARE_DATES >= SHORTFALL * trim * fit.n_used:
        return []
    text = (
        f"The {REGIME_NAMES[fit.model.regimes][smallest]} regime holds {counts[smallest]:,} of "
        f"{fit.n_used:,} dates, well below {option('trim', trim)}: the threshold variable has tied "
        "values, or the lags took that regime's dates. Its coefficients rest on those dates alone."
    )
    return [Caution(text, "small_regime")]


def _notes(fit: Fit, profiles: list[Profile]) -> list[Caution]:
    notes = []
    if fit.skipped:
        text = "Candidate thresholds skipped, as they leave a regime too small or singular: "
        notes.append(Caution(f"{text}{fit.skipped:,}.", "skipped"))
    stalled = sum(found.stalled for found in profiles)
    if stalled and not fit.threshold_fixed:
        text = (
            f"At {stalled:,} of {sum(map(len, fit.profiles)):,} candidate thresholds the search "
            "stopped short of an interior minimum; the profile has the lowest value reached."
        )
        notes.append(Caution(text, "stalled"))
    if fit.outliers and len(fit.outlying):
        text = f"Residuals beyond four standard deviations: {len(fit.outlying):,}, treated as "
        notes.append(Caution(f"{text}{fit.outliers} outliers.", "outliers"))
    return notes
