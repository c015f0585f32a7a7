"""The arguments that mean the same in every test and fit, with their types and limits."""

from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any, Literal, TypedDict

from tarma.errors import UnknownArgument, option

# An order k, for lags 1 to k; the lags themselves; or one of those for each regime.
Lags = int | Iterable[int] | Iterable[int | Iterable[int]]
Distribution = Literal["normal", "t"]
Transform = Literal["log", "log10"]


class Terms(TypedDict, total=False):
    """The terms that every test and fit takes, as keywords.

    Attributes
    ----------
    exog : DataFrame, Series or array
        Regressors in the equation of the mean, matched to `x` by date.
    seasonal : int or bool
        The period of seasonal dummies. True takes it from the dates.
    trend : bool
        Add a linear trend.
    intercept : bool
        False leaves out the constant.
    breaks : list of dates or int
        Breaks at these dates; or that many, dated by least squares.
    breaking : list of str
        What changes at the breaks: "level", the default; "const"; and AR terms, as "ar1" or "ar"
        for all. In a model of differences "const" is the drift; otherwise it is the level.
    outliers : list of dates
        Values that dummies take out of the fit. Each is cleaned wherever it is a lag or sets the
        regime, in forecasts too.
    jumps : list of dates or dict
        Jumps that die away, and are taken out as outliers are. {date: decay} gives the share that
        is left after each date; the default is 0.7.
    differences : int or list of int
        Model the differences at these lags, as [1, 12]. A number up to 3 is that many first
        differences, and a larger one is a seasonal lag. The threshold variable and forecasts stay
        in levels.
    error_correction : bool
        With `differences=1`, add the lagged level X[t-1], whose coefficient is named level.
    threshold_variable : str, weights or series
        By default the series' own level. "diff" is its change. Weights, as [0.5, 0.5] or
        {1: 1, 12: -1}, make a sum of its lags, counted as at a delay of 1. An outside series may
        have `delay=0`.
    leverage : bool
        Let negative innovations raise the variance more (GJR); the coefficient is gamma1.
    transform : {"log", "log10"}
        Model the logarithm. Forecasts come back in the units of `x`.
    """

    exog: Any
    seasonal: int | bool | None
    trend: bool
    intercept: bool
    breaks: Any
    breaking: str | Sequence[str] | None
    outliers: Any
    jumps: Any
    differences: int | Iterable[int] | None
    error_correction: bool
    threshold_variable: Any
    leverage: bool
    transform: Transform | Literal["none"] | None


class RegimeTerms(Terms, total=False):
    """`Terms`, and those that every threshold model takes as well.

    Attributes
    ----------
    common : list of str
        Coefficients that all regimes share, as ["const", "ma1"]; "ar" and "ma" are all of a kind.
    switching : list of str
        What else differs by regime: regressors, by name or as "exog", "seasonal", "trend" or
        "breaks"; and "variance".
    band : bool
        With three regimes, make the thresholds -r and r.
    """

    common: str | Iterable[str] | None
    switching: str | Iterable[str] | None
    band: bool


def refuse_unknown(function: str, given: Mapping[str, object], known: Any) -> None:
    """Stop at a keyword in `given` that is not among the `known`: names, or a TypedDict."""
    names = getattr(known, "__annotations__", known)
    for name in given:
        if name not in names:
            alike = get_close_matches(name, names, n=1)
            hint = f" Did you mean {option(alike[0])}?" if alike else ""
            raise UnknownArgument(f"{function} does not take {option(name)}.{hint}", name)


MAX_LAG = 1000
MAX_TERMS = 200
MAX_GARCH_ORDER = 12
MAX_BREAKS = 8
MAX_FIT_LENGTH = 1_000_000
MAX_CELLS = 100_000_000  # dates times coefficients
