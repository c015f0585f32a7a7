"""The stepwise search among the subsets of a threshold model's lags."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tarma.estimation.candidates import Candidates, candidates
from tarma.estimation.criterion import Problem
from tarma.estimation.newton import Solution
from tarma.estimation.search import ROUGH, search
from tarma.kernels.mean_filter import AR, MA
from tarma.model.structure import Model, Term
from tarma.support.arrays import Floats

MAX_ROUNDS = 5
LEAST_GAIN = 1e-3  # of the criterion, for a move to be taken
_LEAST_VARIANCE = 1e-24  # so that an exact fit has a logarithm


class Subset(NamedTuple):
    """Some of the terms, with their standardized coefficients, thresholds and criterion."""

    score: float
    thresholds: Floats
    params: dict[Term, float]


def best_subset(problem: Problem, trim: float, penalty: float) -> Subset:
    """The best of three descents: from every term, without MA terms, and from lag 1 alone."""
    terms = problem.model.terms
    autoregression = tuple(term for term in terms if term.source != MA)
    first_lags = tuple(term for term in terms if term.lag <= 1 or _stays(term, problem.model))
    starts = [start for start in dict.fromkeys([terms, autoregression, first_lags]) if start]
    stepwise = _Stepwise(problem, candidates(problem, trim), penalty)
    return _lowest(map(stepwise.descend, starts))


def _stays(term: Term, model: Model) -> bool:
    """Whether every subset has it: it is no lag, or is one whose coefficient breaks."""
    breaks = term.source == AR and any(one.lag == term.lag for one in model.regressors.breaks)
    return not term.lag or breaks


def _lowest(subsets: Iterable[Subset]) -> Subset:
    return min(subsets, key=lambda subset: subset.score)


@dataclass(frozen=True)
class _Stepwise:
    """`full` has every candidate term. Each parameter costs `penalty`."""

    full: Problem
    grid: Candidates
    penalty: float

    def descend(self, terms: Iterable[Term]) -> Subset:
        """From these terms, take every move that helps, then move the thresholds; and again."""
        subset = self._at_best_thresholds(terms)
        for _ in range(MAX_ROUNDS):
            terms_before = set(subset.params)
            subset = self._after_moves(subset)
            if set(subset.params) == terms_before:
                break
            subset = _lowest([subset, self._at_best_thresholds(subset.params)])
        return subset

    def _after_moves(self, subset: Subset) -> Subset:
        """At the same thresholds, the subset that no move improves."""
        while True:
            before = subset
            for move in self._moves(subset):
                terms = subset.params.keys() ^ move  # drops those that it has, and adds the rest
                if not terms:  # a mean without an intercept keeps one term
                    continue
                problem = self._problem(terms)
                guess = np.array([subset.params.get(term, 0.0) for term in problem.model.terms])
                solution = problem.minimise(subset.thresholds, guess, tolerance=1e-5)
                moved = self._scored(problem, subset.thresholds, solution)
                if moved.score < subset.score - LEAST_GAIN:
                    subset = moved
            if subset is before:
                return subset

    def _moves(self, subset: Subset) -> list[set[Term]]:
        """The terms to drop or add: one lag, the smallest first; then an AR with its MA term."""
        model = self.full.model
        lags = [term for term in model.terms if not _stays(term, model)]
        lags.sort(key=lambda term: abs(subset.params.get(term, math.inf)))
        moves = [{term} for term in lags]
        for term in lags:
            partner = term._replace(source=MA)
            if term.source == AR and partner in lags:
                moves.append({term, partner})
        return moves

    def _problem(self, terms: Iterable[Term]) -> Problem:
        return replace(self.full, model=self.full.model.keeping(terms))

    def _at_best_thresholds(self, terms: Iterable[Term]) -> Subset:
        problem = self._problem(terms)
        found = search(problem, self.grid, ROUGH)[0]
        return self._scored(problem, found.thresholds, found.best)

    def _scored(self, problem: Problem, thresholds: Floats, solution: Solution) -> Subset:
        """n (log(2 pi S / n) + 1) + penalty k, for the sum of squares S in the data's units.

        k counts the coefficients, the variance and the free thresholds, of which a band has one.
        """
        model = problem.model
        variance = max(solution.loss / problem.nobs, _LEAST_VARIANCE) * problem.scale**2
        n_params = len(solution.params) + 1 + len(thresholds) - model.band
        score = problem.nobs * (math.log(2 * math.pi * variance) + 1) + self.penalty * n_params
        if model.orders.ma and not solution.converged:  # only an interior minimum is a model
            score = math.inf
        return Subset(score, thresholds, dict(zip(model.terms, solution.params, strict=True)))
