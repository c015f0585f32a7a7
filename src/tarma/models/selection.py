"""Choose a TARMA model's delay and lags by an information criterion."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tarma.arguments import choice, number
from tarma.arrays import Floats
from tarma.errors import FitError, InputError
from tarma.kernels.tarma_filter import AR, CONST, MA
from tarma.models.tarma import MAX_FIT_LENGTH, fit_tarma, least_length
from tarma.models.tarma_fit import TarmaFit
from tarma.models.tarma_loss import Problem, Solution
from tarma.models.tarma_search import candidates, profile
from tarma.models.tarma_terms import LagPair, Lags, Term, Terms, lag_list
from tarma.results import Result, remarks
from tarma.series import SeriesLike, as_sample

MAX_DELAYS = 24
COARSE = 24  # thresholds tried, before refining, each time the search moves the threshold
MAX_ROUNDS = 5
UNSTABLE = 0.3  # a change in an AR or MA coefficient


@dataclass(frozen=True, repr=False, eq=False)
class Selection(Result):
    """The chosen model, and in `table` the best found for each delay and without a threshold.

    The table's criteria share one sample of `n_used` dates. `fit` uses all that its own lags allow.
    """

    fit: TarmaFit
    criterion: str
    n_used: int
    table: pd.DataFrame
    warnings: tuple[str, ...]

    @property
    def ar(self) -> LagPair:
        return self.fit.ar

    @property
    def ma(self) -> LagPair:
        return self.fit.ma

    @property
    def delay(self) -> int:
        return self.fit.delay

    def to_frame(self) -> pd.DataFrame:
        return self.table.copy()

    def to_dict(self) -> dict[str, Any]:
        names = ("ar", "ma", "delay", "criterion", "n_used", "warnings")
        models = self.table.reset_index().to_dict("records")
        chosen = {name: getattr(self, name) for name in names}
        return {**chosen, "models": models, "fit": self.fit.to_dict()}

    def summary(self) -> str:
        ar, ma = (tuple(map(list, pair)) for pair in (self.ar, self.ma))
        lines = [
            f"Chosen by {self.criterion.upper()} on {self.n_used:,} common dates: "
            f"ar={ar}, ma={ma}, delay={self.delay}",
            "",
            self.table.to_string(
                formatters={self.criterion: "{:.2f}".format, "threshold": "{:.5g}".format},
                na_rep="",
                index_names=False,
            ),
            "",
            "Beating the linear model here is no test for a threshold; the sLMg test is one.",
        ]
        return "\n".join(lines + remarks(self.warnings, self.fit.notes))


class _Model(NamedTuple):
    score: float
    threshold: float
    params: dict[Term, float]


@dataclass(frozen=True)
class _Search:
    """Stepwise search among the subsets of `full`'s terms; a `grid` of infinity is linear."""

    full: Problem
    grid: Floats
    penalty: float

    def _problem(self, terms: Any) -> Problem:
        return replace(self.full, terms=Terms(tuple(sorted(terms))))

    def _model(self, problem: Problem, threshold: float, solution: Solution) -> _Model:
        loss, params, converged = solution
        dates = len(problem.values) - problem.start
        variance = max(loss / dates, 1e-24) * problem.spread**2
        count = len(params) + 1 + math.isfinite(threshold)
        score = dates * (math.log(2 * math.pi * variance) + 1) + self.penalty * count
        # Only an interior minimum is a model; one without MA terms always is.
        score = score if converged or MA not in problem.terms.table[1] else math.inf
        return _Model(score, threshold, dict(zip(problem.terms.items, params, strict=True)))

    def profiled(self, terms: Any) -> _Model:
        """The model with these terms, at its best threshold."""
        problem = self._problem(terms)
        threshold, best = profile(problem, self.grid, COARSE).best
        return self._model(problem, threshold, best)

    def toggled(self, model: _Model, changed: set[Term]) -> _Model:
        """`model` at the same threshold, with each changed term added or dropped."""
        problem = self._problem(model.params.keys() ^ changed)
        guess = np.array([model.params.get(term, 0.0) for term in problem.terms.items])
        best = problem.minimise(model.threshold, guess, tolerance=1e-5)
        return self._model(problem, model.threshold, best)

    def _moves(self, model: _Model) -> list[set[Term]]:
        """Drop or add one term, the smallest first; then change an AR and an MA term together."""
        free = [term for term in self.full.terms.items if term.kind != CONST]
        free.sort(key=lambda term: abs(model.params.get(term, math.inf)))
        pairs = [{a, m} for a in free if a.kind == AR and (m := a._replace(kind=MA)) in free]
        return [{term} for term in free] + pairs

    def descend(self, terms: Any) -> _Model:
        """From these terms, take every move that helps, then move the threshold; and again."""
        model = self.profiled(terms)
        for _ in range(MAX_ROUNDS):
            before, settled = set(model.params), False
            while not settled:
                settled = True
                for move in self._moves(model):
                    if (other := self.toggled(model, move)).score < model.score - 1e-3:
                        model, settled = other, False
            if set(model.params) == before:
                break
            model = min(model, self.profiled(model.params), key=lambda found: found.score)
        return model

    def best(self) -> _Model:
        """The best of three descents: from every term, from the AR terms, and from lag 1 alone."""
        items = self.full.terms.items
        autoregression = tuple(term for term in items if term.kind != MA)
        first_order = tuple(term for term in items if term.lag <= 1)
        starts = dict.fromkeys([items, autoregression, first_order])
        return min(map(self.descend, starts), key=lambda model: model.score)


def select_tarma(
    x: SeriesLike,
    ar: Lags = 3,
    ma: Lags = 1,
    delay: Lags = (1, 2, 3),
    trim: float = 0.25,
    criterion: str = "bic",
) -> Selection:
    """Choose the delay, and each regime's lags, by "bic" or "aic".

    `ar` and `ma` are the candidate lags, in the forms that `fit_tarma` takes; `delay` is one delay
    or several. The search is stepwise, so it can miss the best of all subsets.
    """
    terms, trim = Terms.of(ar, ma), number("trim", trim, 0, 0.5)
    criterion = choice("criterion", criterion, ("bic", "aic"))
    delays = lag_list("delay", delay if np.iterable(delay) else [delay])
    if not 1 <= len(delays) <= MAX_DELAYS:
        raise InputError(f"delay must list 1 to {MAX_DELAYS} candidates; it has {len(delays)}.")
    sample = as_sample(x, least_length(terms, delays[-1]), MAX_FIT_LENGTH)
    common = Problem.of(sample.values, terms, delays[-1])
    dates = len(sample) - common.start
    penalty = math.log(dates) if criterion == "bic" else 2.0
    models, warnings = {}, []
    for d in delays:
        problem = replace(common, delay=d)
        try:
            models[d] = _Search(problem, candidates(problem, trim)[0], penalty).best()
        except FitError as error:
            if d == delays[-1] and not models:
                raise
            warnings.append(f"Delay {d} could not be fitted. {error}")
    linear = _Search(replace(common, terms=terms.linear()), np.array([math.inf]), penalty).best()
    chosen = min(models, key=lambda d: models[d].score)
    if linear.score <= models[chosen].score:
        warnings.append(
            f"A linear model has a lower {criterion.upper()} than any threshold model: there may "
            "be no threshold."
        )
    rows = {f"delay {d}": _row(model, criterion) for d, model in models.items()}
    table = pd.DataFrame.from_dict({**rows, "linear": _row(linear, criterion)}, orient="index")
    kept = Terms(tuple(models[chosen].params))
    fit = fit_tarma(x, kept.lags(AR), kept.lags(MA), chosen, trim)
    slopes = {term.name: value for term, value in models[chosen].params.items() if term.lag}
    if any(abs(fit.params[name] - value) > UNSTABLE for name, value in slopes.items()):
        warnings.append(
            "Refitted on all its dates, the chosen model has quite different coefficients, so the "
            "choice is unstable. Try fewer candidate MA lags."
        )
    table = table.sort_values(criterion).rename_axis("model")
    return Selection(fit, criterion, dates, table, (*warnings, *fit.warnings))


def _row(model: _Model, criterion: str) -> dict[str, Any]:
    terms, linear = Terms(tuple(model.params)), math.isinf(model.threshold)
    row: dict[str, Any] = {criterion: model.score, "threshold": model.threshold}
    for side, regime in enumerate(("lower", "upper")):
        for kind, part in ((AR, "ar"), (MA, "ma")):
            lags = terms.lags(kind)[0 if linear else side]
            row[f"{regime}_{part}"] = ",".join(map(str, lags)) or "none"
    return row | {"threshold": math.nan} if linear else row
