"""The tests that choose their own null: for a threshold in any variable, or in a given one."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from functools import partial
from inspect import signature
from typing import Any

import numpy as np

from tarma.data.series import Sample, SeriesLike, as_sample
from tarma.errors import FitError, InputError, option
from tarma.inference.search import MAX_CANDIDATES, MAX_DELAYS, Delays, every_pair
from tarma.inference.sup_lm import slmg_test
from tarma.inference.sup_lm_result import SupLMResult
from tarma.model.data import outside_series
from tarma.model.keywords import MAX_FIT_LENGTH, MAX_LAG, Terms, refuse_unknown
from tarma.model.switch import switch_weights
from tarma.selection.find_call import (
    Name,
    ThresholdTest,
    given,
    python_call,
    spelled_call,
    written_seed,
)
from tarma.selection.find_result import Finding
from tarma.selection.null_contest import Variable
from tarma.selection.null_draft import Draft, mended, simpler
from tarma.selection.null_proposal import Chooser, Proposal
from tarma.selection.null_terms import with_measurement_error
from tarma.support.arguments import MAX_DRAWS, Seed, listed, number, refusal, whole

LEAST_LENGTH = 48
TEST_ARGUMENTS = {*signature(slmg_test).parameters, *Terms.__annotations__} - {"x", "terms"}
LEVEL = 0.05
TRIM = 0.15
LEAST_DATES = 15  # in each regime of a short series
MAX_TRIM = 0.25
GRID_POINTS = 40
EXCEEDANCES = 20  # at which the bootstrap stops
GIVEN_VARIABLE_DELAYS = (1, 2, 3)
# These reach `slmg_test` through the search, or once the null is settled.
_IN_THE_SEARCH = ("threshold_variable", "delay", "tested")
_OF_THE_DRAWS = ("resampling", "stop_after", "jobs")


def find_threshold(
    x: SeriesLike,
    bootstrap: int = 999,
    seed: Seed = None,
    level: float = LEVEL,
    jobs: int = 1,
    **fixed: Any,
) -> Finding:
    """Find whether a series has a threshold, a break or neither, and the model to report.

    1. It chooses a linear null, with any logarithm, season, long cycle, outliers, jumps, trend,
       breaks, differences and GARCH. A term stays only if it is still needed when a threshold is
       allowed too. A break must also pass a test against long memory and a wandering level.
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
        The verdict is "threshold" if the p-value is at most this; and else "break" if
        `break_p_value` is.
    jobs : int
        Cores for the bootstrap, or -1 for all. The result does not depend on it.
    **fixed
        Any argument of `slmg_test` but `search`, which is then not chosen: `seasonal=False`,
        `breaks=0`, `differences=1`, `ar=[1, 12]`, `delay=2`, `threshold_variable=other`.
        `transform="log"` or `transform="none"` sets the scale.

    Returns
    -------
    Finding
        With `verdict`, `p_value`, `break_p_value`, `threshold_variable`, `delay`, `threshold`,
        `candidates`, `fit`, `null_fit`, `reasons` and `call`.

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
    draft.arguments |= _search_arguments(len(sample), fixed)
    variables = _given_variables(sample, fixed, GIVEN_VARIABLE_DELAYS)
    chooser = _chooser(draft, variables, wide=True, level=level)
    proposal, test, dropped = _tested(sample, chooser, draws | {"jobs": jobs})

    arguments = _arguments(proposal.draft) | draws
    return Finding(
        test=test,
        level=level,
        reasons=tuple(proposal.draft.reasons.values()),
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
        break_p_value=proposal.break_p_value,
        dropped=dropped,
    )


def threshold_test(
    x: SeriesLike, bootstrap: int = 999, seed: Seed = None, **fixed: Any
) -> ThresholdTest:
    """Test for a threshold in a given variable, against a linear model that is chosen to fit.

    Seasons, breaks, trends, unit roots and outliers all pass for a threshold if the null leaves
    them out. This chooses the null as `find_threshold` does at the 5% level, and runs `slmg_test`
    with the robust variance and the bootstrap. The intercept and the first lag or two may switch,
    and other lags on strong evidence. `find_threshold` also chooses the variable and the delay.

    Parameters
    ----------
    x : Series, array or list
        At least 48 values, and better 100. Dates give the seasonal period.
    bootstrap : int
        The number of draws.
    seed : int or Generator, optional
    **fixed
        Any argument of `slmg_test`, which is then not chosen: `seasonal=False`, `breaks=0`,
        `ar=[1, 12]`, `delay=[1, 2, 3]`, `threshold_variable=["level", "diff"]`. By default the
        variable is the last value; or the last change, after a trend or differences.

    Returns
    -------
    ThresholdTest
        The result of `slmg_test`, with `reasons`, `arguments` and `call`.

    Examples
    --------
    >>> import tarma
    >>> process = tarma.Process(tarma.Regime(0.0, 0.7), tarma.Regime(0.0, -0.3))
    >>> x = tarma.simulate(process, 400, seed=0) + np.resize([1.0, 0.0, -1.0, 0.0], 400)
    >>> test = tarma.threshold_test(x, bootstrap=99, seed=1)
    >>> test.arguments["seasonal"], test.p_value
    (4, 0.01)
    """
    refuse_unknown("threshold_test", fixed, TEST_ARGUMENTS)
    fixed = given(fixed)
    draws = {name: fixed[name] for name in _OF_THE_DRAWS if name in fixed}
    draws["bootstrap"] = bootstrap
    if bootstrap or seed is not None:
        draws["seed"] = written_seed(seed)
    sample = as_sample(x, LEAST_LENGTH, MAX_FIT_LENGTH)
    draft = Draft.start(sample, fixed)
    draft.arguments["robust"] = True
    chooser = _chooser(draft, _given_variables(sample, fixed, 1), wide=False, level=LEVEL)
    proposal, test, _ = _tested(sample, chooser, draws)

    draft = proposal.draft
    arguments = _arguments(draft) | draws
    chosen = {name: value for name, value in arguments.items() if draft.is_open(name)}
    return ThresholdTest(
        **{field.name: getattr(test, field.name) for field in fields(test)},
        reasons=tuple(draft.reasons.values()),
        arguments=arguments,
        call=spelled_call(arguments, chosen),
        explained=proposal.explained,
    )


def _chooser(draft: Draft, variables: list[Variable], wide: bool, level: float) -> Chooser:
    _check_breaking(draft.fixed)
    trim = number("trim", draft.settings.get("trim", TRIM if wide else MAX_TRIM), 0, 0.5)
    return Chooser(draft, variables, wide, trim, level)


def _tested(
    sample: Sample, chooser: Chooser, draws: dict[str, Any]
) -> tuple[Proposal, SupLMResult, SupLMResult | None]:
    """The null that is kept, its test, and the test of one that was dropped.

    A null that owes its terms to a threshold stands only if the test confirms that threshold. And
    a threshold stands only if it survives its rivals: breaks that fit well but failed their own
    test, and measurement error.
    """
    proposal, test = _mended_and_drawn(sample, chooser.best(), draws)
    dropped = None
    if test.p_value > chooser.level and proposal.leans_on_threshold(test):
        dropped = test
        proposal, test = _mended_and_drawn(sample, chooser.best_linear(), draws)
    if test.p_value > chooser.level:
        return proposal, test, dropped

    with suppress(InputError):  # the sample has no room for a rival
        if proposal.refused:
            rival = chooser.with_refused_breaks(proposal.refused)
            rival, other = _mended_and_drawn(sample, rival, draws)
            if other.p_value > chooser.level:
                return rival, other, test
        if noisy := with_measurement_error(proposal.draft, test.fits, test.data):
            noisy.undo("contest")
            other = _undrawn(sample, noisy).bootstrapped(**draws)
            if other.p_value > chooser.level:
                return proposal._replace(draft=noisy), other, test
    return proposal, test, dropped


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


def _given_variables(sample: Sample, fixed: dict[str, Any], delays: Delays) -> list[Variable]:
    """The user's variables, by default at these `delays`; none if they are to be chosen."""
    if not {"threshold_variable", "search"} & fixed.keys():
        for delay in listed("delay", fixed.get("delay", 1), 1, MAX_DELAYS):
            whole("delay", delay, 1, min(MAX_LAG, len(sample) // 3))
        return []
    pairs = every_pair(fixed.get("threshold_variable"), fixed.get("delay", delays))
    variables = []
    for entry in listed("search", fixed.get("search", pairs), 1, MAX_CANDIDATES):
        if not isinstance(entry, dict):
            raise refusal("search", "a list of dictionaries, such as [{'delay': 2}]", entry)
        argument = entry.get("threshold_variable")
        outside = None
        if not switch_weights(argument):
            outside = outside_series(sample, argument).to_numpy()
        delay = whole("delay", entry.get("delay", 1), int(outside is None), len(sample) // 3)
        variables.append(
            Variable("level" if argument is None else argument, delay, outside=outside)
        )
    return variables


def _arguments(draft: Draft) -> dict[str, Any]:
    """Those of `slmg_test`, without the bootstrap's."""
    left_out = set(_OF_THE_DRAWS)
    if "search" in draft.arguments:
        left_out.update(_IN_THE_SEARCH)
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
    if "exog" in arguments and "exog" not in fixed:
        arguments = arguments | {"exog": Name("found.arguments['exog']")}
    return arguments | {"search": search}


def _codes(test: SupLMResult) -> list[str]:
    return [warning.code for warning in test.null_warnings]


def _undrawn(sample: Sample, draft: Draft) -> SupLMResult:
    return slmg_test(sample, **_arguments(draft), bootstrap=0)


def _first_that_runs(
    draft: Draft, run: Callable[[Draft], SupLMResult]
) -> tuple[Draft, SupLMResult]:
    """The test of `draft`; or, if the series refuses that, of the first simpler one that runs."""
    try:
        return draft, run(draft)
    except InputError as error:
        if error.argument not in draft.fixed:
            for other in simpler(draft):
                with suppress(InputError):
                    return other, run(other)
        raise


def _mended_and_drawn(
    sample: Sample, proposal: Proposal, draws: dict[str, Any]
) -> tuple[Proposal, SupLMResult]:
    """The null after each remedy that rids its fit of a warning, and its bootstrap."""
    draft, test = _first_that_runs(proposal.draft, partial(_undrawn, sample))
    tried = set(proposal.explained)
    while untried := [code for code in _codes(test) if code not in tried]:
        # Whether a poor null converges can turn on rounding error, so its faults come first.
        code = min(untried, key="not_converged".__eq__)
        tried.add(code)
        for other in mended(draft, code, test.fits):
            with suppress(InputError):  # the sample has no room for this remedy
                result = _undrawn(sample, other)
                if code not in _codes(result):
                    draft, test = other, result
                    break
    try:
        test = test.bootstrapped(**draws)
    except FitError:  # every draw exploded, as where lags break just after a long peg
        draft, test = _first_that_runs(
            draft, lambda one: _undrawn(sample, one).bootstrapped(**draws)
        )
    if "breaks" in proposal.draft.arguments and "breaks" not in draft.arguments:
        proposal = proposal._replace(break_p_value=None)  # the sample had no room for them
    return proposal._replace(draft=draft), test
