"""Which variables and delays `find_threshold` searches, and which coefficients may switch.

Each candidate has a weight, which is its share of the test's level. Every further candidate costs
the others power, so only a core of the usual ones is always tested. The rest are screened by least
squares, and one of them joins the test only if it then beats every other model.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from tarma.model.regime_terms import lag_list
from tarma.model.switch import Switch, switch_weights
from tarma.selection.null_draft import Draft
from tarma.support.arrays import Floats

CORE_WEIGHT = 1.0  # candidates with at least this weight are always tested
DELAY_WEIGHTS = {1: 3.0, 2: 2.5, 3: 1.0, 4: 0.6, 5: 0.4, 6: 0.3}
SEASONAL_DELAY_WEIGHT = 0.4
CHANGE_WEIGHTS = {1: 1.5, 2: 0.5, 3: 0.3}  # by delay, where the level is searched too
LONG_CHANGES = (2, 4, 6, 12)
LONG_CHANGE_WEIGHT = 0.25


class Variable(NamedTuple):
    """A `threshold_variable` argument at one delay. `outside` has the values of another series."""

    argument: Any
    delay: int
    weight: float = CORE_WEIGHT
    outside: Floats | None = None

    @property
    def switch(self) -> Switch:
        if self.outside is not None:
            return Switch(self.delay, outside="Z")
        return Switch(self.delay, switch_weights(self.argument))

    def values(self, levels: Floats, nobs: int) -> Floats:
        return self.switch.values(levels, self.outside, nobs)


def change_over(span: int) -> str | dict[int, int]:
    """X[t-1] - X[t-1-span], as a `threshold_variable`."""
    return "diff" if span == 1 else {1: 1, 1 + span: -1}


def usual_variables(drifts: bool, period: int, delays: Sequence[int] = ()) -> list[Variable]:
    """The level, the change, and the change over a seasonal cycle; at these `delays`, if given.

    The level of a series that `drifts` would only stand for the date. The change takes its place.
    """
    main = "diff" if drifts else "level"
    if delays:
        arguments = ["diff"] if drifts else ["level", "diff"]
        arguments += [change_over(period)] if period else []  # type: ignore[list-item]
        return [Variable(argument, delay) for argument in arguments for delay in delays]

    variables = [Variable(main, delay, weight) for delay, weight in DELAY_WEIGHTS.items()]
    if period > max(DELAY_WEIGHTS):
        variables.append(Variable(main, period, SEASONAL_DELAY_WEIGHT))
    if not drifts:
        variables += [Variable("diff", delay, weight) for delay, weight in CHANGE_WEIGHTS.items()]
    if period:
        variables.append(Variable(change_over(period), 1, CORE_WEIGHT * (1 + drifts)))
    spans = [span for span in LONG_CHANGES if span != period and (drifts or not period)]
    return variables + [Variable(change_over(span), 1, LONG_CHANGE_WEIGHT) for span in spans]


def switching_lags(variable: Variable, drifts: bool, linear_lags: Iterable[int]) -> tuple[int, ...]:
    """Lag 1; and lag 2 if the linear model needs it, or the variable is made of it.

    A lag can matter in one regime alone, or with opposite signs, and so vanish from the linear fit.
    """
    is_main = variable.outside is not None or variable.argument == ("diff" if drifts else "level")
    needs_second = 2 in linear_lags or variable.delay == 2 or not is_main
    return (1, 2) if needs_second else (1,)


def tested_names(draft: Draft, lags: Sequence[int]) -> list[str]:
    """The intercept and these AR lags. Where the null lacks one, its own first lags stand in."""
    ar_names = [f"ar{lag}" for lag in lag_list("ar", draft.settings["ar"])]
    ma_names = [f"ma{lag}" for lag in lag_list("ma", draft.settings["ma"])]
    names = [f"ar{lag}" for lag in lags]
    if not set(names) <= set(ar_names):
        names = ar_names[: len(lags)]
    if ma_names and draft.is_open("ma"):  # near a unit root its switch rejects too often
        ma_names = []
    intercept = ["const"] if draft.model.has_intercept else []
    return [*intercept, *names, *ma_names[:1]]
