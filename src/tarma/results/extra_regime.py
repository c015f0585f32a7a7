"""A test of a fitted threshold model against one more regime."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tarma.arguments import MAX_DRAWS, Seed, generator, number, whole
from tarma.arrays import Floats
from tarma.base_result import Result, remarks
from tarma.errors import FitError, InputError, option
from tarma.estimation.candidates import candidates
from tarma.estimation.criterion import Problem
from tarma.estimation.estimates import Estimates
from tarma.estimation.search import search
from tarma.forecast.paths import Paths
from tarma.kernels.mean_filter import MA, REGRESSOR
from tarma.kernels.scan import Fitted, Scanner
from tarma.kernels.state_space import system
from tarma.model.structure import COMMON, Variance
from tarma.p_values import LEVELS, bootstrap_p_value, critical_value
from tarma.progress import mapped

_BATCH = 25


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
        names = "statistic", "p_value", "threshold"
        return pd.DataFrame({name: getattr(self, name) for name in names}, ["two against three"])

    def to_dict(self) -> dict[str, Any]:
        names = "statistic p_value threshold critical_values failed_draws warnings"
        return {name: getattr(self, name) for name in names.split()} | {
            "bootstrap": len(self.draws)
        }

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
            f"Statistic {self.statistic:.2f}, p-value {self.p_value:.4f}; the "
            "best second threshold "
            f"is {self.threshold:.6g}.",
            f"At the 5% level, two regimes are {finding}.",
        ]
        return "\n".join(lines + remarks(self.warnings, [self.table_note()]))


def extra_regime_test(
    fit: Estimates, draws: int, seed: Seed, trim: float, jobs: int
) -> ExtraRegimeTest:
    """`Fit.test_extra_regime`."""
    if fit.model.regimes != 2:
        raise InputError(
            "test_extra_regime needs a fit with two regimes. To test one against two, use "
            "tarma.threshold_test."
        )
    draws, trim = whole("bootstrap", draws, 1, MAX_DRAWS), number("trim", trim, 0, 1 / 3)
    problem = Problem.of(replace(fit.model, variance=None), fit.data)
    mean = fit.params.to_numpy()[: len(fit.model.terms)]
    # Each series has its threshold estimated over the range that the fit searched.
    searched = float(np.mean(problem.switch <= fit.profile.index[0]))
    null = mean, min(max(searched, 0.02), 0.45), fit.thresholds if fit.threshold_fixed else None
    statistic, threshold = _statistic(problem, null[0], null[1], fit.thresholds, trim)
    if math.isnan(statistic):
        raise FitError(
            f"Neither regime can be split into two parts that each hold {trim:.0%} of the dates "
            f"and can be estimated. Lower {option('trim')}.",
            "trim",
        )
    paths = Paths(fit, fit.data.regressors, fit.data.outside, by_regime=not fit.orders.arch)
    rng, sizes = generator(seed), [min(_BATCH, draws - at) for at in range(0, draws, _BATCH)]
    calls = ((problem, paths.replicas(n, fit.n, rng, "residuals"), null, trim) for n in sizes)
    found = np.concatenate(mapped(_statistics, calls, len(sizes), jobs, "Bootstrap"))
    if np.isnan(found).all():
        raise FitError(f"All {draws} bootstrap draws failed. Try fewer lags.")
    return ExtraRegimeTest(statistic, threshold, found, fit.warnings)


def _statistics(problem: Problem, series: Floats, null: tuple[Any, ...], trim: float) -> Floats:
    found, data = np.full(len(series), np.nan), problem.data
    for i, values in enumerate(series):
        drawn = replace(problem, data=replace(data, sample=replace(data.sample, values=values)))
        try:
            found[i] = _statistic(drawn, null[0], null[1], null[2], trim)[0]
        except FitError:
            continue  # counted as a failed draw
    return found


def _statistic(
    problem: Problem, mean: Floats, searched: float, fixed: Any, trim: float
) -> tuple[float, float]:
    """The largest LM statistic over the splits of either regime, at the least-squares fit."""
    model, hints = problem.model, [problem.scaled(mean)]
    found = search(problem, candidates(problem, searched, fixed), 12, hints)[0]
    layout, params = problem.layout(found.thresholds), found.best.params
    state, regime, side = problem.state(params, layout), layout[3][problem.first :], model.table[0]
    inputs = problem.inputs(state.source, range(len(side)))
    inputs *= (side == regime[:, None]) | (side == COMMON)
    e, no_variance = state.e[None, problem.first :], np.empty((1, 0))
    ma = model.by_lag(params, MA)[None]
    fitted = Fitted(e, e, np.mean(e * e, keepdims=True), ma, no_variance, problem.switch[None])
    least, best = math.ceil(trim * problem.nobs), (math.nan, math.nan)
    for code in range(2):
        inside = np.sort(problem.switch[regime == code])
        cuts = np.unique(inside[least - 1 : len(inside) - least])
        cuts = cuts[len(inside) - np.searchsorted(inside, cuts, "right") >= least]
        if len(cuts) and code in side:
            # The inputs are given to the scan as regressors, this regime's first.
            rows = REGRESSOR + np.argsort(side != code, kind="stable")
            terms = np.array([rows, 0 * rows])
            shape = system(
                terms, int(np.sum(side == code)), model.orders.ma, Variance().table[:, 1:]
            )
            scanner = Scanner(problem.nobs, shape)
            path = scanner.paths(fitted, inputs.T, cuts[None], robust=True, regime=regime)[0][0]
            if not np.isnan(path).all() and not np.nanmax(path) <= best[0]:
                best = float(np.nanmax(path)), float(cuts[np.nanargmax(path)])
    return best
