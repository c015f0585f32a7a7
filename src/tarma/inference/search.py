"""The candidates of a search: which variable sets the regime, at what delay, and what switches."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any, TypedDict

import numpy as np

from tarma.errors import InputError, option
from tarma.kernels.mean_filter import AR, CONST, MA
from tarma.model.amend import with_transients
from tarma.model.data import Data, outside_series
from tarma.model.keywords import MAX_LAG, MAX_TERMS, refuse_unknown
from tarma.model.regime_terms import terms_called
from tarma.model.structure import Model
from tarma.model.switch import Switch, several_variables, switch_weights
from tarma.support.arguments import is_list, listed, number, refusal, whole
from tarma.support.arrays import Floats
from tarma.support.base_result import detached

MAX_DELAYS = 60
MAX_CANDIDATES = 600
_GROUPS = {"all": (CONST, AR, MA), "ar": (CONST, AR)}

Tested = str | Iterable[str]
Delays = int | Iterable[int] | Iterable[Iterable[int]]


class SearchEntry(TypedDict, total=False):
    """One candidate, as a user writes it.

    Attributes
    ----------
    threshold_variable : str, weights or series
        By default the series' own level.
    delay : int
        By default 1.
    tested : str or list of str
        By default the test's own `tested`.
    weight : float
        Its share of the test's level, relative to the others. By default 1.
    """

    threshold_variable: Any
    delay: int
    tested: Tested
    weight: float


@dataclass(frozen=True, eq=False)
class Candidate:
    """One alternative to the linear model: the `tested` terms change where `switch` <= r."""

    switch: Switch
    tested: tuple[int, ...]  # positions among the null's terms
    weight: float = 1.0
    variable: Any = "level"  # as the fits take it
    outside: Floats | None = None  # the values of an outside variable

    @property
    def df(self) -> int:
        return len(self.tested)

    @property
    def variable_key(self) -> Hashable:
        """Equal for the delays of one variable, which share its grid of thresholds."""
        return self.switch.weights if self.outside is None else self.outside.tobytes()


def share_a_variable(candidates: Iterable[Candidate]) -> bool:
    """Whether they differ only in their delays, or in what they test."""
    return len({candidate.variable_key for candidate in candidates}) == 1


def every_pair(threshold_variable: Any, delay: Delays) -> list[SearchEntry]:
    """Each variable at each delay; or at its own delays, if `delay` has a list for each."""
    variables = several_variables(threshold_variable, MAX_CANDIDATES)
    delays = listed("delay", delay, 1, MAX_DELAYS)
    if not any(map(is_list, delays)):
        delays_by_variable = _shared_delays(variables, delays)
    elif len(delays) == len(variables):
        delays_by_variable = [listed("delay", each, 1, MAX_DELAYS) for each in delays]
    else:
        raise refusal("delay", f"a list, or {len(variables)} lists: one for each variable", delay)
    return [
        {"threshold_variable": variable, "delay": lag}
        for variable, lags in zip(variables, delays_by_variable, strict=True)
        for lag in sorted({whole("delay", lag, 0, MAX_LAG) for lag in lags})
    ]


def _shared_delays(variables: list[Any], delays: list[Any]) -> list[list[Any]]:
    """The delays of each variable. In a mixed list, a delay of 0 is for the outside series."""
    if len(variables) == 1:
        return [delays]
    is_outside = [not switch_weights(variable) for variable in variables]
    lagged = [lag for lag in delays if lag != 0]
    if not (any(is_outside) and lagged):
        return [delays] * len(variables)
    return [delays if outside else lagged for outside in is_outside]


def checked_candidates(
    model: Model, data: Data, search: Iterable[SearchEntry], tested: Tested
) -> tuple[Candidate, ...]:
    """The entries of `search` as candidates. Of those that test the same, the first is kept."""
    entries = listed("search", search, 1, MAX_CANDIDATES)
    if is_list(tested):  # an iterator would serve only the first
        tested = listed("tested", tested, 1, MAX_TERMS)
    candidates = [_candidate(model, data, entry, tested) for entry in entries]
    if len(candidates) == 1:
        return tuple(candidates)
    distinct: dict[Hashable, Candidate] = {}
    for candidate in candidates:
        distinct.setdefault(_alternative(candidate), candidate)
    return tuple(distinct.values())


def _candidate(model: Model, data: Data, entry: SearchEntry, tested: Tested) -> Candidate:
    if not isinstance(entry, dict):
        raise refusal("search", "a list of dictionaries, such as [{'delay': 2}]", entry)
    refuse_unknown("An entry of search", entry, SearchEntry)
    variable = detached(entry.get("threshold_variable"))
    if variable is None:
        variable = "level"
    positions = tested_positions(model, entry.get("tested", tested))
    weight = number("weight", entry["weight"], above=0) if "weight" in entry else 1.0
    lag_weights = switch_weights(variable)
    if lag_weights:
        delay = whole("delay", entry.get("delay", 1), 1, MAX_LAG)
        return Candidate(Switch(delay, lag_weights), positions, weight, variable)
    delay = whole("delay", entry.get("delay", 1), 0, MAX_LAG)
    outside = outside_series(data.sample, variable)
    switch = Switch(delay, outside=str(outside.name))
    return Candidate(switch, positions, weight, variable, outside.to_numpy(copy=True))


def _alternative(candidate: Candidate) -> Hashable:
    """Equal for candidates that split the dates alike and test the same terms.

    {2: 1} at delay 1 is the level at delay 2, and so is any positive multiple of it.
    """
    switch = candidate.switch
    if candidate.outside is not None:
        return candidate.variable_key, switch.delay, candidate.tested
    weights = np.trim_zeros(np.array(switch.weights), "f")
    return tuple(weights / abs(weights[0])), switch.reach, candidate.tested


def tested_positions(model: Model, tested: Tested = "all") -> tuple[int, ...]:
    """Where the coefficients that `tested` names stand among the model's terms."""
    if isinstance(tested, str) and tested == "all":
        positions = _positions_of(model, "all")
    else:
        names = listed("tested", tested, 1, MAX_TERMS)
        words = _GROUPS.keys() - model.names  # a regressor may be called "all"
        groups = [name for name in names if isinstance(name, str) and name in words]
        singles = [name for name in names if not (isinstance(name, str) and name in words)]
        named = terms_called(model, "tested", singles)
        positions = [at for at, term in enumerate(model.terms) if term in named]
        for group in groups:
            positions += _positions_of(model, group)
    if not positions:
        raise InputError(
            f"The null {model.title} has no coefficient that may switch. Add an intercept or a "
            f"lag, or name a regressor in {option('tested')}.",
            "tested",
        )
    return tuple(sorted(set(positions)))


def _positions_of(model: Model, group: str) -> list[int]:
    """Both groups hold the lagged level of an error correction, which is an AR term of X."""
    return [
        at
        for at, term in enumerate(model.terms)
        if term.source in _GROUPS[group] or model.parameters[at].kind == "error_correction"
    ]


def with_switch(model: Model, data: Data, candidate: Candidate) -> tuple[Model, Data]:
    """The model and its data with the candidate's threshold variable and delay."""
    if model.switch != candidate.switch:
        model = replace(model, switch=candidate.switch)
    if data.outside is not candidate.outside:
        data = replace(data, outside=candidate.outside)
    return model, data


def threshold_model(null: Model, data: Data, candidate: Candidate) -> tuple[Model, Data]:
    """The candidate's two-regime model: the `null`, with its tested terms in each regime."""
    model, data = with_switch(null, data, candidate)
    variance = null.variance if null.orders.arch else None  # a constant one needs no equation
    model = replace(model, regimes=2, variance=variance)
    if data.preparation.transients:  # two regimes may start later, and then need other dummies
        model, data = with_transients(model, data, data.preparation.decays)
    tested = {null.names[at] for at in candidate.tested}
    terms = []
    for term in model.terms:
        if model.term_name(term) in tested:
            terms += [term._replace(regime=0), term._replace(regime=1)]
        else:
            terms.append(term)
    return model.keeping(terms), data
