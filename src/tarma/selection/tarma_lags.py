"""Choose a threshold model's lags, delay, threshold variable and regimes by a criterion."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from typing import Any, Literal, NamedTuple, Unpack

import pandas as pd

from tarma.data.series import SeriesLike
from tarma.errors import Caution, FitError, InputError, option
from tarma.estimation.criterion import Problem
from tarma.estimation.stepwise import Subset, best_subset
from tarma.kernels.mean_filter import AR, MA
from tarma.model.data import Data
from tarma.model.keywords import MAX_LAG, Lags, RegimeTerms, refuse_unknown
from tarma.model.specify import checked_option, specify
from tarma.model.structure import REGIME_NAMES, Model
from tarma.model.switch import several_variables, switch_weights
from tarma.results.fit import Fit
from tarma.results.fitting import fit_model
from tarma.support.arguments import choice, listed, whole
from tarma.support.base_result import Result, attributes, remarks
from tarma.support.progress import streamed

MAX_DELAYS = 24
MAX_VARIABLES = 12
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
    variable: Any

    @property
    def arguments(self) -> dict[str, Any]:
        """What was chosen, as `fit_tarma` and `fit_tarma_garch` take it."""
        return {
            "ar": [list(lags) for lags in self.ar],
            "ma": [list(lags) for lags in self.ma],
            "delay": self.delay,
            "threshold_variable": self.variable,
            "band": self.fit.model.band,
            "regimes": self.regimes,
            "common": self.fit.arguments.get("common"),  # a shared lag may have been dropped
        }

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
        return self.table

    def to_dict(self) -> dict[str, Any]:
        return {
            **attributes(self, ["ar", "ma", "delay", "regimes", "threshold_variable"]),
            **attributes(self, ["criterion", "n_used", "warnings"]),
            "models": self.table.reset_index().to_dict("records"),
            "fit": self.fit.to_dict(),
        }

    def table_note(self) -> str:
        return (
            "Each row has the lags that a stepwise search chose, by least squares on common dates. "
            "Beating the linear model here is no test for a threshold."
        )

    def table_caption(self) -> str:
        return f"Models compared by {self.criterion.upper()} on {self.n_used:,} common dates"

    def summary(self) -> str:
        lines = [
            f"Chosen by {self.criterion.upper()} on {self.n_used:,} common dates: "
            f"{self.regimes} regimes, set by {self.threshold_variable}"
        ]
        for name, ar, ma in zip(REGIME_NAMES[self.regimes], self.ar, self.ma, strict=True):
            lines.append(f"{name.capitalize()} regime: AR lags {_text(ar)}; MA lags {_text(ma)}")
        table = self.table.to_string(
            formatters={self.criterion: "{:.2f}".format},
            float_format="{:.5g}".format,
            na_rep="",
            index_names=False,
        )
        caveat = "Beating the linear model here is no test for a threshold; the sLMg test is one."
        return "\n".join([*lines, "", table, "", caveat, *remarks(self.warnings, self.fit.notes)])


class _Candidate(NamedTuple):
    """A kind of switch, with every candidate lag. `variable` is as the user gave it."""

    model: Model
    data: Data
    variable: Any


def select_tarma(
    x: SeriesLike,
    ar: Lags = 3,
    ma: Lags = 1,
    delay: int | Iterable[int] = (1, 2, 3),
    trim: float = 0.25,
    criterion: Literal["bic", "aic"] = "bic",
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
    **terms
        As in `fit_tarma`: see `tarma.RegimeTerms`. A lag in `breaking` stays in every model. With
        `switching=["variance"]` the chosen fit has a variance for each regime, but the criterion
        has one for all.

    Returns
    -------
    Selection
        The best threshold model, with a warning if the linear one is better still.

    Examples
    --------
    >>> import tarma
    >>> process = tarma.Process(tarma.Regime(0.5, 0.6), tarma.Regime(-0.5, {2: -0.4}), delay=2)
    >>> chosen = tarma.select_tarma(tarma.simulate(process, 500, seed=0), ar=2, ma=0)
    >>> chosen.delay, chosen.ar
    (2, ((1,), (2,)))
    """
    refuse_unknown("select_tarma", terms, RegimeTerms)
    trim = checked_option("trim", trim)
    choice("criterion", criterion, ("bic", "aic"))
    switches = _switches(x, ar, ma, delay, regimes, terms)
    problems = _on_common_dates(switches)
    nobs = problems["linear"].nobs

    penalty = math.log(nobs) if criterion == "bic" else 2.0
    calls = ((problem, trim, penalty) for problem in problems.values())
    results = streamed(_best_or_reason, calls, len(problems), jobs, "Models")
    outcomes = dict(zip(problems, results, strict=True))
    subsets = {name: one for name, one in outcomes.items() if isinstance(one, Subset)}
    failures = {name: one for name, one in outcomes.items() if isinstance(one, str)}
    fitted = [name for name in switches if name in subsets]
    if not fitted:
        raise FitError(next(iter(failures.values())))

    winner = min(fitted, key=lambda name: subsets[name].score)
    chosen = switches[winner]
    model = chosen.model.keeping(subsets[winner].params)
    fit = fit_model(model, chosen.data, method="two-stage", trim=trim)

    warnings = [
        Caution(f"The model with {name} could not be fitted. {reason}", "failed")
        for name, reason in failures.items()
    ]
    if "linear" in subsets and subsets["linear"].score <= subsets[winner].score:
        text = f"A linear model has a lower {criterion.upper()} than any threshold model: there may"
        warnings.append(Caution(f"{text} be no threshold.", "linear"))
    warnings += _instability(fit, subsets[winner])

    most_regimes = max(candidate.model.regimes for candidate in switches.values())
    rows = {
        name: _row(problems[name].model, subset, criterion, most_regimes)
        for name, subset in subsets.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index").sort_values(criterion).rename_axis("model")
    return Selection(fit, criterion, nobs, table, (*warnings, *fit.warnings), chosen.variable)


def _switches(
    x: SeriesLike, ar: Lags, ma: Lags, delay: object, regimes: object, terms: RegimeTerms
) -> dict[str, _Candidate]:
    """A model for each threshold variable, number of regimes and delay, by its name."""
    delays = sorted({whole("delay", d, 0, MAX_LAG) for d in listed("delay", delay, 1, MAX_DELAYS)})
    counts = sorted({whole("regimes", count, 1, 3) for count in listed("regimes", regimes)} - {1})
    variables = several_variables(terms.get("threshold_variable"), MAX_VARIABLES)

    found: dict[str, _Candidate] = {}
    for variable, count, d in product(variables, counts, delays):
        one_of_several = len(variables) > 1 or len(delays) > 1
        if d == 0 and switch_weights(variable) and one_of_several:
            continue  # only an outside series is known at its own date
        asked = terms.copy()
        asked["threshold_variable"] = variable
        asked["band"] = terms.get("band", False) and count == counts[-1]
        model, data = specify(x, ar, ma, None, regimes=count, delay=d, **asked)
        name = model.switch.title if len(variables) > 1 else f"delay {d}"
        if len(counts) > 1:
            name += f", {count} regimes"
        if name in found:
            name += f" ({len(found) + 1})"
        found[name] = _Candidate(model, data, variable)
    if not found:
        raise InputError(
            f"{option('regimes')} and {option('delay')} leave no threshold model to try."
        )
    return found


def _on_common_dates(switches: dict[str, _Candidate]) -> dict[str, Problem]:
    """Each model's least squares, and the linear model's, on the dates that all of them have."""
    start = max(candidate.model.start for candidate in switches.values())
    problems = {name: Problem.of(one.model, one.data, start) for name, one in switches.items()}
    last = list(switches.values())[-1]
    problems["linear"] = Problem.of(last.model.linear(), last.data, start)
    return problems


def _best_or_reason(problem: Problem, trim: float, penalty: float) -> Subset | str:
    try:
        return best_subset(problem, trim, penalty)
    except FitError as error:
        return str(error)


def _instability(fit: Fit, subset: Subset) -> list[Caution]:
    """A warning if the fit, on its own dates, has lag coefficients far from the search's."""
    changes = [
        abs(fit.params[fit.model.term_name(term)] - value)
        for term, value in subset.params.items()
        if term.lag
    ]
    if max(changes, default=0.0) <= UNSTABLE:
        return []
    text = (
        "Refitted on all its dates, the chosen model has quite different coefficients, so the "
        "choice is unstable. Try fewer candidate MA lags."
    )
    return [Caution(text, "unstable")]


def _row(model: Model, subset: Subset, criterion: str, most_regimes: int) -> dict[str, Any]:
    """The table's row. The linear model's lags stand under every regime."""
    thresholds = [*subset.thresholds, math.nan, math.nan]
    row: dict[str, Any] = {criterion: subset.score, "threshold": thresholds[0]}
    if most_regimes == 3:
        row["second threshold"] = thresholds[1]
    kept = model.keeping(subset.params)
    names = REGIME_NAMES[model.regimes]
    for name, (part, source) in product(REGIME_NAMES[most_regimes], (("ar", AR), ("ma", MA))):
        if model.regimes == 1:
            row[f"{name}_{part}"] = _text(kept.lags(source))
        elif name in names:
            row[f"{name}_{part}"] = _text(kept.lags(source, names.index(name)))
        else:
            row[f"{name}_{part}"] = ""
    return row


def _text(lags: tuple[int, ...]) -> str:
    return ",".join(map(str, lags)) or "none"
