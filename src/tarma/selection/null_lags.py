"""The lags of a null, by Hannan and Quinn's (1979) criterion: n log(SSR) + 2 k log log n.

Lags are cheap, since few of them are tested, and this criterion takes more of them than BIC does.
"""

import math
from typing import NamedTuple

import numpy as np

from tarma.diagnostics import evidence
from tarma.estimation.criterion import Problem
from tarma.model.data import Data
from tarma.model.regression import autoregression
from tarma.model.structure import Model
from tarma.selection.null_draft import Draft, with_lags
from tarma.support.arrays import Floats

LONGEST_LAG = 60
CANCELLING = 0.1  # an ARMA(1,1) with |ar1 + ma1| below this is white noise
DATES_A_LAG = 7  # a rule of thumb: no lag is longer than a seventh of the sample


class Candidate(NamedTuple):
    """A model for the null, and what is added to its criterion."""

    model: Model
    data: Data
    cost: float = 0.0


def lag_penalty(nobs: int) -> float:
    return 2 * math.log(math.log(nobs))


def nested_sums_of_squares(columns: Floats, kept: int) -> Floats:
    """The SSR of the last column on the first `kept`, on one more, and so on up to all the others.

    In the Cholesky factor L of the columns' cross products, L[-1, j]^2 is what column j takes off
    the sum of squares. A ridge at rounding level keeps the factor defined for collinear columns.
    """
    gram = columns.T @ columns
    gram.flat[:: len(gram) + 1] = gram.diagonal() * (1 + 1e-12) + evidence.TINY
    taken_off = np.linalg.cholesky(gram)[-1] ** 2
    left_before = np.cumsum(taken_off[::-1])[::-1]  # entry j: the SSR on the first j columns
    return left_before[kept:]


def lag_candidates(draft: Draft, model: Model, data: Data) -> list[Candidate]:
    """The best long autoregression, and a few ARMA models that one would only approach."""
    if not (draft.is_open("ar") and draft.is_open("ma")):
        return [Candidate(model, data)]
    nobs = len(data) - model.difference_span
    s = draft.period
    others = [with_lags(model, [1], [1])]
    if s and s + 2 <= nobs // DATES_A_LAG:
        others.append(with_lags(model, [1, 2, s, s + 1]))
        others.append(with_lags(model, [1, 2, s, s + 1, s + 2], [1, s, s + 1]))
    models = [_best_autoregression(draft, model, data), *filter(draft.can_afford, others)]
    return [Candidate(one, data) for one in models]


def _best_autoregression(draft: Draft, model: Model, data: Data) -> Model:
    """AR(1) to AR(10 log10 n), or to two seasonal cycles, with volatile stretches weighted down."""
    nobs = len(data) - model.difference_span
    longest = max(int(10 * math.log10(nobs)), 2 * draft.period + 1)
    longest = min(longest, nobs // DATES_A_LAG, LONGEST_LAG)
    while longest > 1 and not draft.can_afford(with_lags(model, range(1, longest + 1))):
        longest -= 1
    design, w = autoregression(with_lags(model, range(1, longest + 1)), data)
    weights = evidence.calming_weights(evidence.regression(design, w).resid)
    lags = design[:, 1 : 1 + longest]
    others = np.delete(design, np.s_[1 : 1 + longest], axis=1)
    columns = np.column_stack([others, lags, w]) * weights[:, None]
    ssr = nested_sums_of_squares(columns, kept=others.shape[1] + 1)
    criteria = len(w) * np.log(ssr + evidence.TINY) + lag_penalty(len(w)) * np.arange(longest)
    order = 1 + int(np.argmin(criteria))
    return with_lags(model, range(1, order + 1))


def best_candidate(candidates: list[Candidate]) -> tuple[Candidate, Floats]:
    """The one with the least criterion, on the dates that all use; and its residuals."""
    start = max(one.model.difference_span + one.model.orders.ar for one in candidates)
    fits = [_least_squares(one, start) for one in candidates]
    weights = evidence.calming_weights(fits[0].resid)
    penalty = lag_penalty(len(weights))
    criteria = []
    for candidate, fit in zip(candidates, fits, strict=True):
        cost = penalty * len(candidate.model.terms) + candidate.cost
        criteria.append(evidence.deviance(fit.resid * weights) + cost if fit.usable else math.inf)
    best = int(np.argmin(criteria))
    return candidates[best], fits[best].resid


class _Fit(NamedTuple):
    resid: Floats
    usable: bool


def _least_squares(candidate: Candidate, start: int) -> _Fit:
    """The stationary and invertible fit, from position `start` of the series on."""
    model = candidate.model
    problem = Problem.of(model, candidate.data, start - model.difference_span, restricted=True)
    solution = problem.minimise((), np.zeros(len(model.terms)), tolerance=1e-4)
    state = problem.state(solution.params, problem.layout(()))
    resid = state.e[problem.first :] * problem.scale
    if not model.orders.ma:
        return _Fit(resid, usable=True)
    first_lag = int(model.has_intercept)
    is_arma11 = model.orders.ar == model.orders.ma == 1
    cancels = is_arma11 and abs(solution.params[first_lag : first_lag + 2].sum()) < CANCELLING
    return _Fit(resid, usable=solution.converged and not cancels)
