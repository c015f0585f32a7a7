"""What each parameter of a model is: its regime, its term, and its name in words."""

from typing import NamedTuple

from tarma.kernels.mean_filter import AR, CONST, MA
from tarma.model.regressors import LAGGED_LEVEL
from tarma.model.structure import COMMON, REGIME_NAMES, Model
from tarma.table_values import Verbatim

_VARIANCE_WORDS = {"alpha": "ARCH", "beta": "GARCH", "gamma": "Leverage"}


class Parameter(NamedTuple):
    """`regime` is empty where all regimes share it. `term` is its name without the regime."""

    name: str
    regime: str
    term: str
    words: str
    in_mean: bool


def parameters(model: Model) -> list[Parameter]:
    """In the order of a fit's `params`."""
    regime_names = REGIME_NAMES[model.regimes]
    regressor_words = _regressor_words(model)
    found = []
    for term in model.terms:
        regime = "" if term.regime == COMMON else regime_names[term.regime]
        bare = model.term_name(term.shared)
        lag_words = {CONST: "Constant", AR: f"AR, lag {term.lag}", MA: f"MA, lag {term.lag}"}
        words = lag_words.get(term.source) or regressor_words[bare]
        if bare in model.regressors.exog:
            bare = Verbatim(bare)
        found.append(Parameter(model.term_name(term), regime, bare, words, in_mean=True))
    for name in model.variance_names:
        regime, _, bare = name.rpartition("_")
        kind = bare.rstrip("0123456789")
        if kind == "omega":
            words = "Constant" if model.orders.arch else "Variance"
        else:
            words = f"{_VARIANCE_WORDS[kind]}, lag {bare.removeprefix(kind)}"
        found.append(Parameter(name, regime, bare, words, in_mean=False))
    if model.distribution == "t":
        found.append(Parameter("nu", "", "nu", "Degrees of freedom", in_mean=False))
    return found


def _regressor_words(model: Model) -> dict[str, str]:
    regressors = model.regressors
    # Where AR terms break too, the series' level need not move as this coefficient does.
    is_intercept = not model.differences and any(change.lag for change in regressors.breaks)
    constants = {"level": "Intercept" if is_intercept else "Level", "const": "Drift"}
    words = {LAGGED_LEVEL: "Lagged level", "trend": "Trend"}
    words |= {name: name.replace("season", "Season ") for name in regressors.groups["seasonal"]}
    for change in regressors.breaks:
        what = constants.get(change.what, f"AR, lag {change.lag}:")
        words[change.name] = f"{what} shift at {change.date}"
    for name in regressors.groups["outliers"] + regressors.groups["jumps"]:
        kind, _, date = name.partition("_")
        words[name] = f"{kind.capitalize()} at {date}"
    return words | {name: Verbatim(name) for name in regressors.exog}
