"""Every option of a model, declared once: its type, its form, its default and its help.

The check in Python, the flag of the command line, the key of a config and the text of
`help(tarma.Terms)` all follow from these declarations. It imports no library, as `tarma --help`
reads it.
"""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from enum import Enum
from typing import Annotated, Any, Literal, NamedTuple, TypedDict, get_args

from tarma.errors import UnknownArgument, option

MAX_LAG = 1000
MAX_TERMS = 200
MAX_GARCH_ORDER = 12
MAX_BREAKS = 8
MAX_FIT_LENGTH = 1_000_000
MAX_CELLS = 100_000_000  # dates times coefficients

# An order k, for lags 1 to k; the lags themselves; or one of those for each regime.
Lags = int | Iterable[int] | Iterable[int | Iterable[int]]
Names = str | Iterable[str] | None
Threshold = float | Sequence[float] | None
Distribution = Literal["normal", "t"]
Loss = Literal["squares", "robust"]
Method = Literal["joint", "two-stage", "two-step"]
Transform = Literal["log", "log10"]


class Form(Enum):
    """The kinds of value, in Python's words. Commands and configs each read a form in one way."""

    FLAG = "bool"
    WHOLE = "int"
    WHOLES = "int, or a list of them where there is a search"
    SHARE = "float"
    NUMBERS = "float or list of float"
    CHOICE = "str"
    NAMES = "list of str"
    LAGS = "int or list of int"
    PERIOD = "int, or True to take it from the dates"
    DATES = "list of dates"
    BREAKS = "list of dates, or int"
    DECAYS = "list of dates, or {date: decay}"
    COLUMNS = "DataFrame, Series or array"
    VARIABLE = "str; weights, as [0.5, 0.5] or {1: 1, 12: -1}; or a series"


class Option(NamedTuple):
    """`allowed` holds the words of a choice, or the two ends of a number's range."""

    form: Form
    help: str
    default: Any = None
    allowed: tuple[Any, ...] = ()


class Terms(TypedDict, total=False):
    """The terms that every test and fit takes, as keywords."""

    exog: Annotated[Any, Option(Form.COLUMNS, "Regressors of the mean, matched by date.")]
    seasonal: Annotated[int | bool | None, Option(Form.PERIOD, "The period of seasonal dummies.")]
    cycles: Annotated[
        float | Iterable[float] | None,
        Option(
            Form.NUMBERS,
            "A sine and a cosine for each of these periods, counted in observations, as 365.25 "
            "for the year in daily data. Add half the period for a cycle that is not a sine.",
        ),
    ]
    trend: Annotated[bool, Option(Form.FLAG, "A linear trend.", False)]
    intercept: Annotated[bool, Option(Form.FLAG, "The constant.", True)]
    breaks: Annotated[
        Any,
        Option(
            Form.BREAKS,
            "Breaks at these dates; or that many, dated by least squares. AR terms carry a break "
            "on, as they do a shock. For a sudden step in the values, give a jump a decay of 1.",
        ),
    ]
    breaking: Annotated[
        Names,
        Option(
            Form.NAMES,
            "What changes at the breaks: level, the default; const; and AR terms, as ar1, or ar "
            "for all. In a model of differences const is the drift; otherwise it is the level.",
        ),
    ]
    outliers: Annotated[
        Any,
        Option(
            Form.DATES,
            "Values that dummies take out of the fit. Each is cleaned wherever it is a lag or "
            "sets the regime, in forecasts too.",
        ),
    ]
    jumps: Annotated[
        Any,
        Option(
            Form.DECAYS,
            "Jumps that die away, and are taken out as outliers are. The decay is the share that "
            "is left after each date, by default 0.7.",
        ),
    ]
    differences: Annotated[
        int | Iterable[int] | None,
        Option(
            Form.LAGS,
            "Model the differences at these lags. One number up to 3 is that many first "
            "differences, and a larger one is a seasonal lag. The threshold variable and "
            "forecasts stay in levels, and regressors are not differenced.",
        ),
    ]
    error_correction: Annotated[
        bool,
        Option(
            Form.FLAG,
            "With one difference, add the lagged level X[t-1], whose coefficient is named level.",
            False,
        ),
    ]
    threshold_variable: Annotated[
        Any,
        Option(
            Form.VARIABLE,
            "What sets the regime: level, the default; diff, the change; a weighted sum of lags, "
            "counted as at a delay of 1; or an outside series, which may have a delay of 0.",
        ),
    ]
    leverage: Annotated[
        bool,
        Option(Form.FLAG, "Let falls raise the variance more (GJR), by gamma1.", False),
    ]
    transform: Annotated[
        Transform | Literal["none"] | None,
        Option(
            Form.CHOICE,
            "Model the logarithm. Forecasts come back in the series' units.",
            allowed=(*get_args(Transform), "none"),
        ),
    ]


class RegimeTerms(Terms, total=False):
    """`Terms`, and those that every threshold model takes as well."""

    common: Annotated[
        Names,
        Option(Form.NAMES, "What all regimes share, as const or ma1; ar and ma are all of a kind."),
    ]
    switching: Annotated[
        Names,
        Option(
            Form.NAMES,
            "What else differs by regime: regressors, by name or as exog, seasonal, trend or "
            "breaks; and variance.",
        ),
    ]
    band: Annotated[bool, Option(Form.FLAG, "Three regimes, with thresholds -r and r.", False)]


class FitArguments(RegimeTerms, total=False):
    """`RegimeTerms`, and all else that the fits take: what `fit.arguments` holds."""

    ar: Annotated[Lags, Option(Form.LAGS, "The AR order, or its lags.", 1)]
    ma: Annotated[Lags, Option(Form.LAGS, "The MA order, or its lags.", 1)]
    arch: Annotated[
        int,
        Option(Form.WHOLE, "Lagged squares in the variance; 0 for none.", 1, (0, MAX_GARCH_ORDER)),
    ]
    garch: Annotated[int, Option(Form.WHOLE, "Lagged variances.", 1, (0, MAX_GARCH_ORDER))]
    regimes: Annotated[int, Option(Form.WHOLES, "2 or 3; 1 for a linear model.", 2, (1, 3))]
    delay: Annotated[int, Option(Form.WHOLES, "The lag that sets the regime.", 1, (0, MAX_LAG))]
    trim: Annotated[
        float, Option(Form.SHARE, "The least share of the data in a regime.", 0.25, (0, 0.5))
    ]
    threshold: Annotated[Threshold, Option(Form.NUMBERS, "Fix the threshold, or both.")]
    loss: Annotated[
        Loss, Option(Form.CHOICE, "The robust loss resists outliers.", "squares", get_args(Loss))
    ]
    method: Annotated[
        Method,
        Option(
            Form.CHOICE,
            "We recommend joint. The default of a threshold model is two-stage, the paper's.",
            allowed=get_args(Method),
        ),
    ]
    distribution: Annotated[
        Distribution, Option(Form.CHOICE, "The errors' law.", "normal", get_args(Distribution))
    ]


OPTIONS: dict[str, Option] = {
    name: annotation.__metadata__[0] for name, annotation in FitArguments.__annotations__.items()
}
# A command or a config takes the logarithm as it reads the series.
WRITTEN_TERMS = tuple(name for name in Terms.__annotations__ if name != "transform")
# What a model of one regime does not take.
OF_REGIMES = (
    *(name for name in RegimeTerms.__annotations__ if name not in Terms.__annotations__),
    *("threshold_variable", "regimes", "delay", "trim", "threshold", "loss"),
)


def _list_options_in_docstring(keywords: Any) -> None:
    lines = [keywords.__doc__, "", "Attributes", "----------"]
    for name in keywords.__annotations__:
        form, help, default, allowed = OPTIONS[name]
        kind = ", ".join(map(repr, allowed)) if form is Form.CHOICE else form.value
        lines.append(f"{name} : {kind}" + ("" if default is None else f", default {default!r}"))
        lines.append(textwrap.indent(textwrap.fill(help, 92), "    "))
    keywords.__doc__ = "\n".join(lines)


_list_options_in_docstring(Terms)
_list_options_in_docstring(RegimeTerms)


def refuse_unknown(function: str, given: Mapping[str, object], known: Any) -> None:
    """Stop at a keyword in `given` that is not among the `known`: names, or a TypedDict."""
    names = getattr(known, "__annotations__", known)
    for name in given:
        if name not in names:
            alike = get_close_matches(name, names, n=1)
            hint = f" Did you mean {option(alike[0])}?" if alike else ""
            raise UnknownArgument(f"{function} does not take {option(name)}.{hint}", name)
