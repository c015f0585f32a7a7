"""The one call: choose a null, search for a threshold, and tell it from a break."""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from tarma.data.series import Sample, SeriesLike, as_sample
from tarma.errors import InputError, option
from tarma.inference.search import MAX_DELAYS, every_pair
from tarma.inference.sup_lm import slmg_test
from tarma.inference.sup_lm_result import SupLMResult
from tarma.model.data import outside_series
from tarma.model.keywords import MAX_FIT_LENGTH, MAX_LAG, refuse_unknown
from tarma.model.switch import switch_weights
from tarma.selection.automatic import LEAST_LENGTH, TEST_ARGUMENTS, first_that_runs
from tarma.selection.find_call import Name, given, python_call, written_seed
from tarma.selection.find_result import Finding
from tarma.selection.null_draft import Draft
from tarma.selection.null_mending import mended
from tarma.selection.null_proposal import Proposal, proposals
from tarma.selection.null_search import Variable
from tarma.support.arguments import MAX_DRAWS, Seed, listed, number, refusal, whole

TRIM = 0.15
LEAST_DATES = 15  # in each regime of a short series
MAX_TRIM = 0.25
GRID_POINTS = 40
EXCEEDANCES = 20  # at which the bootstrap stops
MOST_MENDS = 4
GIVEN_VARIABLE_DELAYS = (1, 2, 3)
# These reach `slmg_test` through the search, or once the null is settled.
_IN_THE_SEARCH = ("threshold_variable", "delay", "tested")
_OF_THE_DRAWS = ("resampling", "stop_after")


def find_threshold(
    x: SeriesLike,
    bootstrap: int = 999,
    seed: Seed = None,
    level: float = 0.05,
    jobs: int = 1,
    **fixed: Any,
) -> Finding:
    """Find whether a series has a threshold, a break or neither, and the model to report.

    1. It chooses a linear null, with any season, outliers, jumps, trend, breaks, differences and
       GARCH. A term stays only if it is still needed when a threshold is allowed too.
    2. It mends the null where its fit draws a warning.
    3. It runs `slmg_test` on the level at delays 1 to 3, the change, and the change over a year,
       under one bootstrap. Longer delays and other lags join on strong evidence.

    Parameters
    ----------
    x : Series, array or list
        At least 48 values, and better 150. Dates give the seasonal period.
    bootstrap : int
        The most draws. They stop once it is clear that the p-value exceeds `level`.
    seed : int or Generator, optional
    level : float
        The verdict is "threshold" if the p-value is at most this.
    jobs : int
        Cores for the bootstrap, or -1 for all. The result does not depend on it.
    **fixed
        Any argument of `slmg_test` but `search`, which is then not chosen: `seasonal=False`,
        `breaks=0`, `differences=1`, `ar=[1, 12]`, `delay=2`, `threshold_variable=other`.

    Returns
    -------
    Finding
        With `verdict`, `p_value`, `threshold_variable`, `delay`, `threshold`, `candidates`, `fit`,
        `null_fit`, `reasons` and `call`.

    References
    ----------
    Hansen (1996, 1997); Carrasco (2002); Chen and Liu (1993); Besag and Clifford (1991).

    Examples
    --------
    >>> import tarma
    >>> process = tarma.Process(tarma.Regime(0.0, 0.7), tarma.Regime(0.0, -0.3), delay=2)
    >>> found = tarma.find_threshold(tarma.simulate(process, 400, seed=0), bootstrap=99, seed=1)
    >>> found.verdict, found.threshold_variable, found.delay
    ('threshold', 'level', 2)
    """
    refuse_unknown("find_threshold", fixed, TEST_ARGUMENTS - {"search"})
    fixed = given(fixed)
    level = number("level", level, 0, 1)
    draws = _bootstrap_arguments(bootstrap, seed, level, fixed)
    sample = as_sample(x, LEAST_LENGTH, MAX_FIT_LENGTH)
    draft = Draft.start(sample, fixed)
    _check_breaking(fixed)
    draft.arguments |= _search_arguments(len(sample), fixed)
    trim = number("trim", draft.settings.get("trim", TRIM), 0, 0.5)

    def undrawn(one: Draft) -> SupLMResult:
        return slmg_test(sample, **_arguments(one))

    # A null that owes its terms to a threshold stands only if the test confirms that threshold.
    for proposal in proposals(draft, _given_variables(sample, fixed), trim):
        draft, test = _mended(proposal, undrawn)
        test = test.bootstrapped(**draws, jobs=jobs)
        if test.p_value <= level or not proposal.leans_on_threshold(set(_codes(test))):
            break

    arguments = _arguments(draft) | draws
    return Finding(
        test=test,
        level=level,
        reasons=tuple(draft.reasons.values()),
        arguments=arguments,
        call=python_call(_with_names(arguments, fixed)),
        explained=proposal.explained,
        fixed=frozenset(fixed),
        sample=sample,
        search=partial(
            find_threshold,
            **fixed,
            bootstrap=bootstrap,
            seed=draws.get("seed"),
            level=level,
            jobs=jobs,
        ),
    )


def _bootstrap_arguments(
    bootstrap: int, seed: Seed, level: float, fixed: dict[str, Any]
) -> dict[str, Any]:
    """With B draws, floor(level (B + 1)) exceedances already put the p-value above `level`."""
    draws = whole("bootstrap", bootstrap or 0, 0, MAX_DRAWS)
    arguments = {name: fixed[name] for name in _OF_THE_DRAWS if name in fixed}
    if not draws:
        return {"bootstrap": 0} | arguments
    settling = math.floor(round(level * (draws + 1), 9))
    if not settling:
        raise InputError(
            f"With {option('bootstrap', draws)} no p-value can be as small as the level of "
            f"{level:g}. Use {option('bootstrap', math.ceil(1 / level) - 1)} or more.",
            "bootstrap",
        )
    stop_after = min(settling, EXCEEDANCES)
    return {"bootstrap": draws, "seed": written_seed(seed), "stop_after": stop_after} | arguments


def _search_arguments(length: int, fixed: dict[str, Any]) -> dict[str, Any]:
    """Each regime holds 15% of the dates, and in a short series 15 dates or a quarter."""
    if "thresholds" in fixed:
        if "threshold_variable" not in fixed:
            raise InputError(
                f"{option('thresholds')} are values of one variable. Name it with "
                f"{option('threshold_variable')}.",
                "thresholds",
            )
        return {"robust": True}
    trim = min(max(TRIM, round(LEAST_DATES / length, 2)), MAX_TRIM)
    return {"trim": trim, "grid_points": GRID_POINTS, "robust": True}


def _check_breaking(fixed: dict[str, Any]) -> None:
    """`breaking` reaches the model only if a break is found, so it is checked here."""
    if "breaking" not in fixed:
        return
    if np.size(fixed.get("breaks", 1)) == 0 or str(fixed.get("breaks")) == "0":
        text = f"says what changes at the breaks, and {option('breaks')} rules them out."
        raise InputError(f"{option('breaking')} {text}", "breaking")
    for name in listed("breaking", fixed["breaking"]):
        if not re.fullmatch(r"level|const|ar([1-9]\d{0,2})?", str(name)):
            raise refusal("breaking", "'level', 'const' or AR terms, as 'ar1'", name)


def _given_variables(sample: Sample, fixed: dict[str, Any]) -> list[Variable]:
    """The user's variables at each delay; none if the variables are to be chosen."""
    if "threshold_variable" not in fixed:
        for delay in listed("delay", fixed.get("delay", 1), 1, MAX_DELAYS):
            whole("delay", delay, 1, min(MAX_LAG, len(sample) // 3))
        return []
    variables = []
    for entry in every_pair(fixed["threshold_variable"], fixed.get("delay", GIVEN_VARIABLE_DELAYS)):
        argument = entry["threshold_variable"]
        outside = None
        if not switch_weights(argument):
            outside = outside_series(sample, argument).to_numpy()
        delay = whole("delay", entry["delay"], int(outside is None), len(sample) // 3)
        variables.append(
            Variable("level" if argument is None else argument, delay, outside=outside)
        )
    return variables


def _arguments(draft: Draft) -> dict[str, Any]:
    """Those of `slmg_test`, without the bootstrap's."""
    left_out = {*_IN_THE_SEARCH, *_OF_THE_DRAWS}
    if "breaks" not in draft.settings:  # the user said what may break, and nothing does
        left_out.add("breaking")
    return {name: value for name, value in draft.settings.items() if name not in left_out}


def _with_names(arguments: dict[str, Any], fixed: dict[str, Any]) -> dict[str, Any]:
    """The arguments, with the user's outside series named as the user passed them."""
    passed = fixed.get("threshold_variable")
    names = {id(passed): "threshold_variable"}
    if isinstance(passed, list | tuple):
        names |= {id(item): f"threshold_variable[{at}]" for at, item in enumerate(passed)}
    search = []
    for entry in arguments["search"]:
        variable = entry["threshold_variable"]
        if not switch_weights(variable):
            name = names.get(id(variable)) or f"threshold_variable[{variable.name!r}]"
            variable = Name(name)
        search.append(entry | {"threshold_variable": variable})
    return arguments | {"search": search}


def _codes(test: SupLMResult) -> list[str]:
    return [warning.code for warning in test.null_warnings]


def _mended(
    proposal: Proposal, undrawn: Callable[[Draft], SupLMResult]
) -> tuple[Draft, SupLMResult]:
    """The null after each remedy that leaves its fit with fewer warnings, or rids it of one."""
    draft, test = first_that_runs(proposal.draft, undrawn)
    tried = set(proposal.explained)
    for _ in range(MOST_MENDS):
        for code in _codes(test):
            better = None if code in tried else _remedied(draft, test, code, undrawn)
            tried.add(code)
            if better:
                draft, test = better
                break
        else:
            break
    return draft, test


def _remedied(
    draft: Draft, test: SupLMResult, code: str, undrawn: Callable[[Draft], SupLMResult]
) -> tuple[Draft, SupLMResult] | None:
    for other in mended(draft, code, test.fits, test.data):
        try:
            result = undrawn(other)
        except InputError:  # the sample has no room for this remedy
            continue
        if code not in _codes(result):
            return other, result
    return None
