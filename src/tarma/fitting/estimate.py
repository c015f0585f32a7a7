"""The three ways to fit a model: linear, threshold, and threshold with GARCH errors."""

import math
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from tarma.arguments import choice, number
from tarma.arrays import Floats
from tarma.errors import Caution, FitError, InputError, option
from tarma.estimation.candidates import Candidates, candidates
from tarma.estimation.criterion import Problem
from tarma.estimation.likelihood import Likelihood, sandwich
from tarma.estimation.null_fit import NullFits, Status, fit_linear, maximum
from tarma.estimation.search import Profile, robust_search, search
from tarma.kernels.mean_filter import MA
from tarma.model.data import Data
from tarma.model.keywords import Lags, RegimeTerms, Terms
from tarma.model.process import checked_thresholds
from tarma.model.specify import specify, with_terms
from tarma.model.structure import COMMON, Model, Variance
from tarma.results import checks
from tarma.results.fit import Fit
from tarma.results.garch import fit_variance
from tarma.series import SeriesLike

LOSSES = ("squares", "robust")


@with_terms
def fit_arma_garch(
    x: SeriesLike,
    ar: Lags = 1,
    ma: Lags = 1,
    arch: int = 1,
    garch: int = 1,
    method: str = "joint",
    *,
    distribution: str = "normal",
    **terms: Unpack[Terms],
) -> Fit:
    """Fit a linear ARMA-GARCH model, kept stationary and invertible.

        X_t = const + sum ar_i X_{t-i} + e_t + sum ma_j e_{t-j} + b' z_t
        h_t = omega + sum alpha_i e_{t-i}^2 + sum beta_j h_{t-j}

    Parameters
    ----------
    x : Series, array or list
    ar, ma : int or list of int
        An order k, for lags 1 to k; or the lags, as [1, 12].
    arch, garch : int
        The numbers of alphas and betas. With both 0, omega is the constant variance.
    method : {"joint", "two-step"}
        Quasi-maximum likelihood; or conditional least squares, and then GARCH on its residuals.
    distribution : {"normal", "t"}
        Of the standardized errors. Student's t adds the parameter nu.
    {terms}

    Returns
    -------
    Fit
        The first `ar` residuals are 0, and the likelihood is conditional on those dates.

    References
    ----------
    Bollerslev (1986); Francq and Zakoian (2004).
    """
    method = choice("method", method, ("joint", "two-step"))
    model, data = specify(x, ar, ma, (arch, garch), distribution=distribution, **terms)
    fits = fit_linear(data.sample.values[None], model, data, joint=method == "joint")
    fits.refuse_failure()
    return linear_fit(fits, data, method, checks.linear_warnings(fits, data))


@with_terms
def fit_tarma(
    x: SeriesLike,
    ar: Lags = 1,
    ma: Lags = 1,
    delay: int = 1,
    trim: float = 0.25,
    threshold: Any = None,
    loss: str = "squares",
    *,
    regimes: int = 2,
    **terms: Unpack[RegimeTerms],
) -> Fit:
    """Fit a threshold ARMA model by least squares, or robustly.

        X_t = const + sum ar_i X_{t-i} + e_t + sum ma_j e_{t-j} + b' z_t

    Each regime has its own coefficients. The lower one holds where X[t - delay] <= threshold.

    Parameters
    ----------
    x : Series, array or list
    ar, ma : int, list, or one of those for each regime
        An order k, for lags 1 to k; or the lags, as [1, 12]. For each regime its own: a tuple
        (lower, upper), or a list of lists, as [[1], [1, 2], [1]].
    delay : int
    trim : float
        The least share of the data in each regime. The candidates are the observed values.
    threshold : float or pair of floats, optional
        Fix the threshold, or both thresholds of three regimes.
    loss : {"squares", "robust"}
        "robust" resists outliers.
    regimes : {2, 3}
    {regime_terms}

    Returns
    -------
    Fit
        Its `params` are named lower_, middle_ and upper_; those common to all regimes are bare.

    References
    ----------
    Tong (1990); Li, Li and Ling (2011); Goracci, Ferrari, Giannerini and Ravazzolo (2025).
    """
    model, data = specify(x, ar, ma, None, regimes=regimes, delay=delay, **terms)
    return estimate(model, data, trim, threshold, loss)


@with_terms
def fit_tarma_garch(
    x: SeriesLike,
    ar: Lags = 1,
    ma: Lags = 1,
    delay: int = 1,
    trim: float = 0.25,
    threshold: Any = None,
    loss: str = "squares",
    arch: int = 1,
    garch: int = 1,
    *,
    method: str = "two-stage",
    distribution: str = "normal",
    regimes: int = 2,
    **terms: Unpack[RegimeTerms],
) -> Fit:
    """Fit the mean of `fit_tarma` with GARCH errors.

        h_t = omega + sum alpha_i e_{t-i}^2 + gamma1 e_{t-1}^2 [e_{t-1} < 0] + sum beta_j h_{t-j}

    Parameters
    ----------
    x, ar, ma, delay, trim, threshold, loss, regimes
        As in `fit_tarma`.
    arch, garch : int
        The numbers of alphas and betas.
    method : {"two-stage", "joint"}
        "joint", which we recommend, maximises the likelihood over the mean, the variance and the
        thresholds together. "two-stage" is the paper's: least squares, then GARCH on the residuals.
    distribution : {"normal", "t"}
        Of the standardized errors. Student's t adds the parameter nu.
    {regime_terms}

    Returns
    -------
    Fit

    References
    ----------
    Angelini, Castellani, Giannerini and Goracci (2023); Bollerslev and Wooldridge (1992).
    """
    method = choice("method", method, ("two-stage", "joint"))
    options = {"regimes": regimes, "delay": delay, "distribution": distribution}
    model, data = specify(x, ar, ma, (arch, garch), **options, **terms)  # type: ignore[arg-type]
    return estimate(model, data, trim, threshold, loss, method)


def checked_method(method: object) -> str:
    """Either "joint" or "two-stage", for which "two-step" is another word."""
    method = choice("method", method, ("joint", "two-stage", "two-step"))
    return "joint" if method == "joint" else "two-stage"


def fit_model(
    model: Model,
    data: Data,
    *,
    method: str = "joint",
    trim: float = 0.25,
    threshold: Any = None,
    loss: str = "squares",
) -> Fit:
    """Fit a checked model of any number of regimes to its data."""
    joint = checked_method(method) == "joint"
    if model.regimes > 1:
        method = "joint" if joint and model.variance else "two-stage"
        return estimate(model, data, trim, threshold, loss, method)
    model = replace(model, variance=model.variance or Variance())
    fits = fit_linear(data.sample.values[None], model, data, joint=joint)
    fits.refuse_failure()
    return linear_fit(
        fits, data, "joint" if joint else "two-step", checks.linear_warnings(fits, data)
    )


def estimate(
    model: Model,
    data: Data,
    trim: float,
    threshold: Any = None,
    loss: str = "squares",
    method: str = "two-stage",
) -> Fit:
    """Fit a model of two or three regimes."""
    trim, robust = number("trim", trim, 0, 0.5), choice("loss", loss, LOSSES) == "robust"
    if model.regimes == 1:
        raise InputError(f"{option('regimes')} must be 2 or 3 in a threshold model.", "regimes")
    if robust and method == "joint":
        raise InputError(
            f"{option('loss', loss)} is for the two-stage fit. A joint fit resists outliers with "
            f"{option('distribution', 't')}.",
            "loss",
        )
    if model.band and threshold is not None and np.ndim(threshold) == 0:
        threshold = -number("threshold", threshold, above=0), threshold
    fixed = None if threshold is None else checked_thresholds(threshold, model.regimes)
    problem = Problem.of(replace(model, variance=None, distribution="normal"), data)
    grid = candidates(problem, trim, fixed)
    if method == "joint":
        return _assemble(_joint_search(replace(problem, model=model), grid), grid, fixed)
    fit = _assemble(robust_search(problem, grid) if robust else search(problem, grid), grid, fixed)
    if model.variance is None:
        return fit
    return fit.with_variance(fit_variance(fit.volatile_resid, model.variance, model.distribution))


def _joint_search(mean: Problem, grid: Candidates) -> list[Profile]:
    """Search the likelihood, from least squares and from the linear model that it nests.

    The variance starts from the least-squares residuals at the chosen thresholds. Should that
    leave the fit below the linear one, whose start-up differs, it takes the linear start-up.
    """

    def likelihood(cuts: Floats) -> Likelihood:
        squares = search(mean, Candidates(cuts[None]))[0].best
        e = mean.state(squares.params, mean.layout(cuts)).e[mean.first :]
        _refuse_exact_fit(math.sqrt(np.mean(e * e)))
        return Likelihood.after(mean, e)

    model, rough = mean.model, search(mean, grid, 24)[0]
    whole, linear = likelihood(rough.thresholds), model.linear(every=False)
    nested, floor = maximum(replace(mean, model=linear, restricted=True))
    k, values = len(linear.terms), nested.unscaled(floor.params)[0]
    known = dict(zip(linear.terms, values, strict=False))
    repeated = np.array([known.get(term._replace(regime=COMMON), 0.0) for term in model.terms])
    hint = np.r_[mean.scaled(repeated), floor.params[k:]]
    found = search(whole, grid, hints=[hint, *whole.starts(rough.best.params)[:1]])
    cuts, start = found[0].thresholds, found[0].best.params
    final = likelihood(cuts)
    best = final.minimise(cuts, start)
    if best.loss > floor.loss:
        final = replace(final, begin=nested.begin, held=nested.held)
        best = min((final.minimise(cuts, guess) for guess in (start, hint)), key=lambda s: s.loss)
    factor = best.loss / found[0].best.loss
    return [replace(one, problem=final, best=best, losses=factor * one.losses) for one in found]


def _refuse_exact_fit(deviation: float) -> None:
    if not deviation > 1e-9:
        raise FitError(
            "The model fits the series exactly, so there is no noise to estimate. Check that the "
            "series is not the output of a formula."
        )


def _assemble(found: list[Profile], grid: Candidates, fixed: tuple[float, ...] | None) -> Fit:
    problem, cuts, best = found[0].problem, found[0].thresholds, found[0].best
    model, data, spread = problem.model, problem.data, problem.scale
    joint, used = isinstance(problem, Likelihood), slice(problem.first, None)
    if joint or problem.robust_scale or model.orders.ma:
        best = problem.minimise(cuts, best.params, tolerance=1e-12 if joint else 1e-14)
    state, index = problem.state(best.params, problem.layout(cuts)), data.sample.index
    _refuse_exact_fit(deviation := problem.robust_scale or math.sqrt(np.mean(state.e[used] ** 2)))
    (params, change), names = problem.unscaled(best.params), pd.Index(model.names)
    with np.errstate(over="ignore", invalid="ignore"):
        covariance = change @ problem.covariance(cuts, best.params) @ change.T
    h = state.h if joint else np.full(problem.nobs, deviation**2)
    dates, free = index[-problem.nobs :], range(len(cuts) - len(found), len(cuts))
    fit = Fit(
        model=model,
        data=data,
        method="joint" if joint else "least squares",
        params=pd.Series(params, names),
        covariance=pd.DataFrame(covariance, names, names),
        resid=pd.Series(state.e[used] * spread, dates, name="resid"),
        innovations=pd.Series(state.source[MA, used] * spread, dates, name="innovations"),
        variance=pd.Series(h * spread**2, dates, name="variance"),
        sigma2=(deviation * spread) ** 2,
        converged=best.converged,
        start_up=problem.start_up if isinstance(problem, Likelihood) else (0.0, 0.0, 0),
        thresholds=tuple(cuts.tolist()),
        threshold_fixed=fixed is not None,
        outliers=("additive" if problem.cleaning else "innovation")
        if problem.robust_scale
        else None,
        profiles=tuple(
            pd.Series(one.losses * spread**2, pd.Index(one.line[:, which], name="threshold"))
            for which, one in zip(free, found, strict=True)
        ),
        ratio_scales=tuple(problem.ratio_scale(cuts, best.params, i) * spread**2 for i in free),
        skipped=grid.skipped,
    )
    warnings = list(checks.threshold_warnings(fit))
    if isinstance(problem, Likelihood):
        own = problem.variance, params[problem.own]
        warnings += checks.variance_warnings(*own, state.e[used], h) or checks.bound_warnings(*own)
    return replace(fit, notes=data.sample.notes + _notes(fit, found), warnings=tuple(warnings))


def _notes(fit: Fit, found: list[Profile]) -> tuple[Caution, ...]:
    notes = []
    if fit.skipped:
        text = "Candidate thresholds skipped, as they leave a regime too small or singular: "
        notes.append(Caution(f"{text}{fit.skipped:,}.", "skipped"))
    if (stalled := sum(one.stalled for one in found)) and not fit.threshold_fixed:
        text = (
            f"At {stalled:,} of {sum(map(len, fit.profiles)):,} candidate thresholds the search "
            "stopped short of an interior minimum; the profile has the lowest "
            "value that it reached."
        )
        notes.append(Caution(text, "stalled"))
    if fit.outliers and len(fit.outlying):
        text = f"Residuals beyond four standard deviations: {len(fit.outlying):,}, treated as "
        notes.append(Caution(f"{text}{fit.outliers} outliers.", "outliers"))
    return tuple(notes)


def linear_fit(fits: NullFits, data: Data, method: str, warnings: tuple[str, ...]) -> Fit:
    """The first of `fits`, with its standard errors."""
    model, scale, p = fits.model, fits.scale[0], fits.model.orders.ar
    problem = Likelihood(model, data, p, fits.center[0], scale).linear_start_up()
    e, h = fits.residuals[0], np.broadcast_to(fits.variances[0], fits.series.shape[1])
    (params, change), names = problem.unscaled(fits.params[0]), model.names
    with np.errstate(over="ignore", invalid="ignore"):
        covariance = _linear_covariance(problem, fits.params[0], e[p:], h[p:], method == "joint")
        covariance = change @ covariance @ change.T
    resid = pd.Series(e * scale, data.sample.index[model.difference_span :], name="resid")
    return Fit(
        model=model,
        data=data,
        method=method,
        params=pd.Series(params, names),
        covariance=pd.DataFrame(covariance, names, names),
        resid=resid,
        innovations=resid.rename("innovations"),
        variance=pd.Series(h * scale**2, resid.index, name="variance"),
        sigma2=float(np.mean(e[p:] ** 2) * scale**2),
        converged=bool(fits.status[0] == Status.CONVERGED),
        start_up=problem.start_up,
        warnings=warnings,
        notes=data.sample.notes,
    )


def _linear_covariance(
    problem: Likelihood, params: Floats, e: Floats, h: Floats, joint: bool
) -> Floats:
    """The sandwich of the estimating equations sum (by_e e + by_h (h - e^2)) = 0.

    Least squares weights all dates alike, and ignores what the mean does to the variance.
    """
    if problem.model.distribution == "t":
        return problem.covariance((), params)
    layout, k = problem.layout(()), problem.own.start
    de, dh, _, _ = problem.jacobians(layout, params, problem.state(params, layout), 0 * e, 0 * e)
    de = np.pad(de, [(0, 0), (0, len(params) - k)]).T
    by_e, by_h = de / h if joint else de, dh.T / (2 * h * h)
    if not joint:
        by_h[:k] = 0
    return sandwich((by_e * e + by_h * (h - e * e)).T, by_e @ de.T + by_h @ dh)
