"""A test of a fitted threshold model against one more regime."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tarma.errors import FitError, InputError, option
from tarma.estimation.candidates import candidates
from tarma.estimation.criterion import Problem
from tarma.estimation.estimates import Estimates
from tarma.estimation.search import search
from tarma.kernels.mean_filter import MA, REGRESSOR
from tarma.kernels.scan import Filtered, scan_paths
from tarma.kernels.state_space import system
from tarma.model.structure import COMMON
from tarma.model.switch import regime_of
from tarma.results.paths import Paths
from tarma.support.arguments import MAX_DRAWS, Seed, generator, number, whole
from tarma.support.arrays import Floats
from tarma.support.base_result import Result, attributes, remarks
from tarma.support.p_values import (
    LEVELS,
    bootstrap_p_value,
    critical_value,
    format_p_value,
    p_statement,
)
from tarma.support.progress import streamed, tracked
from tarma.support.table_values import percent

_BATCH = 25  # draws in one job
_COARSE_POINTS = 12  # of each draw's search for its threshold
_TRIM_RANGE = (0.02, 0.45)  # of that search


@dataclass(frozen=True, repr=False, eq=False)
class ExtraRegimeTest(Result):
    """`threshold` is the best place for a second threshold; `draws` are NaN where one failed."""

    statistic: float
    threshold: float
    draws: Floats
    warnings: tuple[str, ...]

    @property
    def p_value(self) -> float:
        return bootstrap_p_value(self.statistic, self.draws)

    @property
    def failed_draws(self) -> int:
        return int(np.isnan(self.draws).sum())

    @property
    def critical_values(self) -> dict[float, float]:
        return {level: critical_value(self.draws, level) for level in LEVELS}

    def to_frame(self) -> pd.DataFrame:
        row = attributes(self, ["statistic", "p_value", "threshold"])
        return pd.DataFrame(row, ["two against three"])

    def table_body(self) -> pd.DataFrame:
        return self.to_frame().assign(p_value=format_p_value(self.p_value, self._usable_draws))

    @property
    def _usable_draws(self) -> int:
        return len(self.draws) - self.failed_draws

    def to_dict(self) -> dict[str, Any]:
        names = ["statistic", "p_value", "threshold", "critical_values", "failed_draws", "warnings"]
        return attributes(self, names) | {"bootstrap": len(self.draws)}

    def table_note(self) -> str:
        return (
            "Sup-LM test, robust to heteroskedasticity, that one regime splits in two. The p-value "
            f"is from {len(self.draws):,} series simulated from the fit and fitted again; "
            f"{self.failed_draws} failed."
        )

    def summary(self) -> str:
        finding = "rejected in favour of three" if self.p_value <= 0.05 else "not rejected"
        lines = [
            "Test of two regimes against three",
            "",
            f"Statistic {self.statistic:.2f}, {p_statement(self.p_value, self._usable_draws)}; "
            f"the best second threshold is {self.threshold:.6g}.",
            f"At the 5% level, two regimes are {finding}.",
        ]
        return "\n".join(lines + remarks(self.warnings, [self.table_note()]))


def test_extra_regime(
    fit: Estimates, bootstrap: int = 999, seed: Seed = None, *, trim: float = 0.1, jobs: int = 1
) -> ExtraRegimeTest:
    """Test these two regimes against three.

    The statistic is the largest robust LM statistic for a split of either regime, at the
    least-squares fit. Each draw simulates this fit, and estimates the threshold again.

    Parameters
    ----------
    bootstrap : int
    seed : int or Generator, optional
    trim : float
        The least share of all dates on each side of a split.
    jobs : int
        Cores to use, or -1 for all. The result does not depend on it.

    Returns
    -------
    ExtraRegimeTest

    References
    ----------
    Hansen (1999).

    Examples
    --------
    >>> import tarma
    >>> lower, middle, upper = (tarma.Regime(const) for const in (1, -2, 1))
    >>> process = tarma.Process(lower, upper, threshold=(-0.5, 1), middle=middle)
    >>> fit = tarma.fit_tarma(tarma.simulate(process, 300, seed=1), ar=0, ma=0)
    >>> fit.test_extra_regime(19, seed=1).p_value
    0.05
    """
    if fit.model.regimes != 2:
        raise InputError(
            "test_extra_regime needs a fit with two regimes. To test one against two, use "
            "tarma.threshold_test."
        )
    draws = whole("bootstrap", bootstrap, 1, MAX_DRAWS)
    trim = number("trim", trim, 0, 1 / 3)
    problem = Problem.of(replace(fit.model, variance=None), fit.data)
    # Each series has its threshold estimated over the range that the fit searched.
    below_the_search = np.mean(problem.switch <= fit.profile.index[0])
    null = _Null(
        guess=fit.params.to_numpy()[: len(fit.model.terms)],
        trim=float(np.clip(below_the_search, *_TRIM_RANGE)),
        thresholds=fit.thresholds,
    )
    observed = _best_split(problem, null, trim)
    if math.isnan(observed.statistic):
        raise FitError(
            f"Neither regime can be split into two parts that each hold {percent(trim)} of the "
            f"dates and can be estimated. Lower {option('trim')}.",
            "trim",
        )

    if not fit.threshold_fixed:
        null = null._replace(thresholds=None)
    paths = Paths(fit, fit.data.regressors, fit.data.outside, by_regime=not fit.orders.arch)
    rng = generator(seed)
    batches = [min(_BATCH, draws - done) for done in range(0, draws, _BATCH)]
    calls = (
        (problem, paths.replicas(count, fit.n, rng, "residuals"), null, trim) for count in batches
    )
    drawn = np.concatenate(list(streamed(_statistics, calls, len(batches), jobs, "Bootstrap")))
    if np.isnan(drawn).all():
        raise FitError(f"All {draws} bootstrap draws failed. Try fewer lags.")
    return ExtraRegimeTest(observed.statistic, observed.threshold, drawn, fit.warnings)


class _Null(NamedTuple):
    """How to fit two regimes: from a `guess`, at these `thresholds` or searching within `trim`."""

    guess: Floats
    trim: float
    thresholds: tuple[float, ...] | None


class _Split(NamedTuple):
    statistic: float = math.nan
    threshold: float = math.nan


def _statistics(problem: Problem, series: Floats, null: _Null, trim: float) -> Floats:
    """The statistic of each row of `series`; NaN, a failed draw, where it cannot be fitted."""
    statistics = np.full(len(series), np.nan)
    for row, levels in enumerate(tracked(series, "Draws")):
        drawn = replace(problem, data=problem.data.with_levels(problem.model, levels))
        with suppress(FitError):
            statistics[row] = _best_split(drawn, null, trim).statistic
    return statistics


def _best_split(problem: Problem, null: _Null, trim: float) -> _Split:
    """The largest LM statistic over the splits of either regime, at the least-squares fit.

        LM(k, r) = s' V^-1 s,    s = sum_t e_t de_t/dpsi

    psi is the change in regime k's coefficients on its dates with a threshold variable up to r, and
    V is the heteroskedasticity-robust variance of s, as in `scan_paths`.
    """
    model = problem.model
    grid = candidates(problem, null.trim, null.thresholds)
    profile = search(problem, grid, _COARSE_POINTS, [problem.scaled(null.guess)])[0]
    params = profile.best.params
    state = problem.state(params, problem.layout(profile.thresholds))
    regime = regime_of(problem.switch, profile.thresholds)
    term_regime = model.term_regimes
    inputs = problem.inputs(state.source, range(len(model.terms)))
    inputs *= (term_regime == regime[:, None]) | (term_regime == COMMON)
    resid = state.e[None, problem.first :]
    fitted = Filtered(
        series=resid,  # not read, as every input is given as a regressor
        residuals=resid,
        variances=np.mean(resid * resid, keepdims=True),
        ma=model.by_lag(params, MA)[None],
        variance=np.empty((1, 0)),
        switch=problem.switch[None],
    )

    best = _Split()
    for split_regime in range(2):
        tested = term_regime == split_regime
        thresholds = _splits(problem.switch[regime == split_regime], math.ceil(trim * problem.nobs))
        if not (len(thresholds) and tested.any()):
            continue
        # The scan tests its first terms, so this regime's inputs go first.
        rows = REGRESSOR + np.argsort(~tested, kind="stable")
        terms = np.array([rows, np.zeros_like(rows)])
        no_variance_terms = np.empty((2, 0), np.int64)
        shape = system(terms, int(tested.sum()), model.orders.ma, no_variance_terms)
        paths, _ = scan_paths(shape, fitted, inputs.T, thresholds[None], robust=True, regime=regime)
        if np.isnan(paths).all():
            continue
        peak = np.nanargmax(paths[0])
        if math.isnan(best.statistic) or paths[0, peak] > best.statistic:
            best = _Split(float(paths[0, peak]), float(thresholds[peak]))
    return best


def _splits(variable: Floats, least: int) -> Floats:
    """The values of `variable` that leave at least `least` of them on each side."""
    ordered = np.sort(variable)
    values = np.unique(ordered[least - 1 : len(ordered) - least])
    above = len(ordered) - np.searchsorted(ordered, values, "right")
    return values[above >= least]
