"""Choose a threshold model's lags, delay, threshold variable and regimes by a criterion."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from tarma.arguments import choice, is_list, listed, number, whole
from tarma.arrays import Floats
from tarma.base_result import Result, remarks
from tarma.errors import Caution, FitError, InputError, option
from tarma.estimation.candidates import Candidates, candidates
from tarma.estimation.criterion import Problem
from tarma.estimation.newton import Solution
from tarma.estimation.search import search
from tarma.fitting.estimate import estimate
from tarma.kernels.mean_filter import AR, MA
from tarma.model.data import Data
from tarma.model.keywords import Lags, RegimeTerms
from tarma.model.specify import specify, switch_weights, with_terms
from tarma.model.structure import COMMON, MAX_LAG, REGIME_NAMES, Model, Term
from tarma.progress import mapped
from tarma.results.fit import Fit
from tarma.series import SeriesLike

MAX_DELAYS, MAX_VARIABLES = 24, 12
COARSE = 24  # thresholds tried, before refining, each time the search moves the threshold
MAX_ROUNDS = 5
UNSTABLE = 0.3  # a change in an AR or MA coefficient


@dataclass(frozen=True, repr=False, eq=False)
class Selection(Result):
    """The chosen model, and in `table` the best found for each kind of switch, and without one.

    The table's criteria share one sample of `n_used` dates. `fit` uses all that its own lags allow.
    """

    fit: Fit
    criterion: str
    n_used: int
    table: pd.DataFrame
    warnings: tuple[str, ...]
    variable: Any = None

    @property
    def arguments(self) -> dict[str, Any]:
        """What was chosen, as `fit_tarma` and `fit_tarma_garch` take it."""
        model = self.fit.model
        lags = {"ar": list(map(list, self.ar)), "ma": list(map(list, self.ma))}
        # A lag that all regimes share may have been dropped.
        common = [
            model.term_name(term)
            for term in model.terms
            if term.regime == COMMON and term.source <= MA
        ]
        switch = {"delay": self.delay, "threshold_variable": self.variable, "band": model.band}
        return lags | switch | {"regimes": self.regimes, "common": common or None}

    @property
    def ar(self) -> tuple[tuple[int, ...], ...]:
        return self.fit.ar

    @property
    def ma(self) -> tuple[tuple[int, ...], ...]:
        return self.fit.ma

    @property
    def delay(self) -> int:
        return self.fit.delay

    @property
    def regimes(self) -> int:
        return self.fit.model.regimes

    @property
    def threshold_variable(self) -> str:
        """With its delay, as "X[t-1] - X[t-2]"."""
        return self.fit.model.switch.title

    def to_frame(self) -> pd.DataFrame:
        return self.table.copy()

    def to_dict(self) -> dict[str, Any]:
        names = [
            "ar",
            "ma",
            "delay",
            "regimes",
            "threshold_variable",
            "criterion",
            "n_used",
            "warnings",
        ]
        models = self.table.reset_index().to_dict("records")
        chosen = {name: getattr(self, name) for name in names}
        return {**chosen, "models": models, "fit": self.fit.to_dict()}

    def table_note(self) -> str:
        return (
            "Each row has the lags that a stepwise search chose, by least squares on common dates. "
            "Beating the linear model here is no test for a threshold."
        )

    def table_caption(self) -> str:
        return f"Models compared by {self.criterion.upper()} on {self.n_used:,} common dates"

    def summary(self) -> str:
        names = REGIME_NAMES[self.regimes]
        lags = {"AR": self.ar, "MA": self.ma}
        chosen = [
            f"{name.capitalize()} regime: "
            + "; ".join(
                f"{part} lags {','.join(map(str, own[at])) or 'none'}" for part, own in lags.items()
            )
            for at, name in enumerate(names)
        ]
        lines = [
            f"Chosen by {self.criterion.upper()} on {self.n_used:,} common dates: "
            f"{self.regimes} regimes, set by {self.threshold_variable}",
            *chosen,
            "",
            self.table.to_string(
                formatters={
                    self.criterion: "{:.2f}".format,
                },
                float_format="{:.5g}".format,
                na_rep="",
                index_names=False,
            ),
            "",
            "Beating the linear model here is no test for a threshold; the sLMg test is one.",
        ]
        return "\n".join(lines + remarks(self.warnings, self.fit.notes))


class _Found(NamedTuple):
    score: float
    cuts: Floats
    params: dict[Term, float]


@dataclass(frozen=True)
class _Stepwise:
    """The search among the subsets of `full`'s lags."""

    full: Problem
    grid: Candidates
    penalty: float

    def _problem(self, terms: Iterable[Term]) -> Problem:
        return replace(self.full, model=self.full.model.keeping(terms))

    def _found(self, problem: Problem, cuts: Floats, solution: Solution) -> _Found:
        (loss, params, converged), model = solution, problem.model
        variance = max(loss / problem.nobs, 1e-24) * problem.scale**2
        count = len(params) + 1 + len(cuts) - model.band
        score = problem.nobs * (math.log(2 * math.pi * variance) + 1) + self.penalty * count
        # Only an interior minimum is a model; one without MA terms always is.
        score = score if converged or not model.orders.ma else math.inf
        return _Found(score, cuts, dict(zip(model.terms, params, strict=True)))

    def profiled(self, terms: Iterable[Term]) -> _Found:
        """The model with these terms, at its best thresholds."""
        problem = self._problem(terms)
        found = search(problem, self.grid, COARSE)[0]
        return self._found(problem, found.thresholds, found.best)

    def toggled(self, found: _Found, changed: set[Term]) -> _Found:
        """At the same thresholds, with each changed term added or dropped."""
        problem = self._problem(found.params.keys() ^ changed)
        guess = np.array([found.params.get(term, 0.0) for term in problem.model.terms])
        return self._found(
            problem, found.thresholds, problem.minimise(found.thresholds, guess, 1e-5)
        )

    def _moves(self, found: _Found) -> list[set[Term]]:
        """Drop or add one lag, the smallest first; then change an AR and an MA term together."""
        free = [term for term in self.full.model.terms if term.lag]
        free.sort(key=lambda term: abs(found.params.get(term, math.inf)))
        pairs = [{a, m} for a in free if a.source == AR and (m := a._replace(source=MA)) in free]
        return [{term} for term in free] + pairs

    def descend(self, terms: Iterable[Term]) -> _Found:
        """From these terms, take every move that helps, then move the thresholds; and again."""
        found = self.profiled(terms)
        for _ in range(MAX_ROUNDS):
            before, settled = set(found.params), False
            while not settled:
                settled = True
                for move in self._moves(found):
                    if (other := self.toggled(found, move)).score < found.score - 1e-3:
                        found, settled = other, False
            if set(found.params) == before:
                break
            found = min(found, self.profiled(found.params), key=lambda one: one.score)
        return found


def _best(problem: Problem, trim: float, penalty: float) -> _Found | str:
    """The best of three descents: from every term, without MA terms, and from lag 1 alone."""
    terms = problem.model.terms
    autoregression = tuple(term for term in terms if term.source != MA)
    starts = dict.fromkeys([terms, autoregression, tuple(term for term in terms if term.lag <= 1)])
    try:
        stepwise = _Stepwise(problem, candidates(problem, trim), penalty)
        return min(map(stepwise.descend, starts), key=lambda found: found.score)
    except FitError as error:
        return str(error)


@with_terms
def select_tarma(
    x: SeriesLike,
    ar: Lags = 3,
    ma: Lags = 1,
    delay: Lags = (1, 2, 3),
    trim: float = 0.25,
    criterion: str = "bic",
    *,
    regimes: int | Iterable[int] = 2,
    jobs: int = 1,
    **terms: Unpack[RegimeTerms],
) -> Selection:
    """Choose each regime's lags, the delay, the threshold variable and the number of regimes.

        criterion = -2 log L + k log n (BIC), or + 2 k (AIC)

    The fits are by least squares, on common dates, and k counts the thresholds. The search over
    lags is stepwise, so it can miss the best of all subsets. Regressors stay in every model.

    Parameters
    ----------
    x, trim
        As in `fit_tarma`.
    ar, ma
        The candidate lags, in the forms that `fit_tarma` takes.
    delay, regimes : int or list of int
        The candidates, as `regimes=[2, 3]`. So too `threshold_variable` may list several, as
        ["level", "diff", other], or be a frame of outside series.
    criterion : {"bic", "aic"}
    jobs : int
        Cores to use, or -1 for all.
    {regime_terms}

    Returns
    -------
    Selection
        The best threshold model, with a warning if the linear one is better still.
    """
    trim, criterion = number("trim", trim, 0, 0.5), choice("criterion", criterion, ("bic", "aic"))
    delays = sorted({whole("delay", d, 0, MAX_LAG) for d in listed("delay", delay, 1, MAX_DELAYS)})
    counts = sorted({whole("regimes", count, 1, 3) for count in listed("regimes", regimes)} - {1})
    variables, shared = _variables(terms.get("threshold_variable")), dict[str, Any](terms)
    band, models, used = shared.pop("band", False), dict[str, tuple[Model, Data]](), []
    for variable, count, d in product(variables, counts or [1], delays):
        if d or not switch_weights(variable) or len(variables) == len(delays) == 1:
            shared |= {"threshold_variable": variable, "band": band and count == counts[-1]}
            model, data = specify(x, ar, ma, None, regimes=count, delay=d, **shared)
            name = model.switch.title if len(variables) > 1 else f"delay {d}"
            name += f", {count} regimes" if len(counts) > 1 else ""
            models[f"{name} ({len(models) + 1})" if name in models else name] = model, data
            used.append(variable)
    if not (models and counts):
        raise InputError(
            f"{option('regimes')} and {option('delay')} leave no threshold model to try."
        )
    start = max(model.start for model, _ in models.values())
    problems = {name: Problem.of(*pair, start) for name, pair in models.items()}
    problems["linear"] = Problem.of(model.linear(), data, start)
    dates = problems["linear"].nobs
    calls = (
        (one, trim, math.log(dates) if criterion == "bic" else 2.0) for one in problems.values()
    )
    outcomes = dict(zip(problems, mapped(_best, calls, len(problems), jobs, "Models"), strict=True))
    found = {name: one for name, one in outcomes.items() if isinstance(one, _Found)}
    failed = {name: why for name, why in outcomes.items() if isinstance(why, str)}
    if not found.keys() & models.keys():
        raise FitError(next(iter(failed.values())))
    warnings = [
        Caution(f"The model with {name} could not be fitted. {why}", "failed")
        for name, why in failed.items()
    ]
    chosen = min((name for name in models if name in found), key=lambda name: found[name].score)
    if found["linear"].score <= found[chosen].score:
        text = (
            f"A linear model has a lower {criterion.upper()} than any threshold model: there may "
        )
        warnings.append(Caution(f"{text}be no threshold.", "linear"))
    model, data = models[chosen]
    fit = estimate(model.keeping(found[chosen].params), data, trim)
    slopes = {
        model.term_name(term): value for term, value in found[chosen].params.items() if term.lag
    }
    if any(abs(fit.params[name] - value) > UNSTABLE for name, value in slopes.items()):
        text = (
            "Refitted on all its dates, the chosen model has quite different coefficients, so the "
            "choice is unstable. Try fewer candidate MA lags."
        )
        warnings.append(Caution(text, "unstable"))
    rows = {
        name: _row(problems[name].model, one, criterion, counts[-1]) for name, one in found.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index").sort_values(criterion).rename_axis("model")
    return Selection(
        fit, criterion, dates, table, (*warnings, *fit.warnings), used[list(models).index(chosen)]
    )


def _variables(given: Any) -> list[Any]:
    """The candidates for the threshold variable. A list of numbers is one of them."""
    if isinstance(given, pd.DataFrame):
        given = [given.iloc[:, at] for at in range(given.shape[1])]
    several = isinstance(given, list | tuple) and any(
        one is None or is_list(one) or isinstance(one, str | Mapping) for one in given
    )
    return listed("threshold_variable", given, 1, MAX_VARIABLES) if several else [given]


def _row(model: Model, found: _Found, criterion: str, most: int) -> dict[str, Any]:
    cuts, kept = [*found.thresholds, math.nan, math.nan], model.keeping(found.params)
    row: dict[str, Any] = {criterion: found.score, "threshold": cuts[0]}
    if most == 3:
        row["second threshold"] = cuts[1]
    for name in REGIME_NAMES[most]:
        own = REGIME_NAMES[model.regimes]
        for source, part in ((AR, "ar"), (MA, "ma")):
            lags = ",".join(map(str, kept.lags(source, own.index(name) if name in own else 0)))
            row[f"{name}_{part}"] = (lags or "none") if name in own or model.regimes == 1 else ""
    return row
