"""The test for a threshold that chooses its own linear null."""

import textwrap
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from inspect import signature
from typing import Any

from tarma.data.series import SeriesLike, as_sample
from tarma.errors import InputError
from tarma.inference.sup_lm import slmg_test
from tarma.inference.sup_lm_result import SupLMResult
from tarma.model.keywords import MAX_FIT_LENGTH, Terms, refuse_unknown
from tarma.selection.choice import choose_null
from tarma.selection.find_call import given, literals, spelled_call, written_seed
from tarma.selection.null_draft import Draft
from tarma.selection.null_mending import simpler
from tarma.support.arguments import Seed

LEAST_LENGTH = 48
TEST_ARGUMENTS = {*signature(slmg_test).parameters, *Terms.__annotations__} - {"x", "terms"}


@dataclass(frozen=True, repr=False, eq=False)
class ThresholdTest(SupLMResult):
    """A test's result, with the null that it chose.

    Attributes
    ----------
    reasons : tuple of str
        What was chosen, and why.
    arguments : dict
        `slmg_test(x, **arguments)` repeats the test.
    call : str
        That call, written out. Data stand by their argument's name, as `exog=exog`.
    """

    reasons: tuple[str, ...]
    arguments: dict[str, Any]
    call: str

    def to_dict(self) -> dict[str, Any]:
        chosen = {"reasons": self.reasons, "arguments": literals(self.arguments), "call": self.call}
        return super().to_dict() | chosen

    def _report(self) -> list[str]:
        lines = super()._report()
        if self.reasons:
            lines += ["", "The null was chosen from the data:", *bullets(self.reasons)]
        return [*lines, "", "To repeat this test:", f"  {self.call}"]


def bullets(texts: Iterable[str]) -> list[str]:
    return [textwrap.fill(text, 88, initial_indent="- ", subsequent_indent="  ") for text in texts]


def threshold_test(
    x: SeriesLike, bootstrap: int = 999, seed: Seed = None, **fixed: Any
) -> ThresholdTest:
    """Test for a threshold in a given variable, against a linear model that is chosen to fit.

    Seasons, shifts, trends, unit roots and outliers all pass for a threshold if the null leaves
    them out. This looks for each in turn, then chooses the lags and the variance, and runs
    `slmg_test` with the robust variance and the bootstrap. At most four coefficients may switch:
    the intercept, two short lags and the seasonal one. `find_threshold` also chooses the variable
    and the delay, and tells a threshold from a break in the dynamics.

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
    sample = as_sample(x, LEAST_LENGTH, MAX_FIT_LENGTH)
    draft = choose_null(sample, given(fixed))
    draft.arguments["robust"] = True
    draws: dict[str, Any] = {"bootstrap": bootstrap}
    if bootstrap or seed is not None:
        draws["seed"] = written_seed(seed)
    draft, result = first_that_runs(draft, lambda one: slmg_test(sample, **one.settings, **draws))

    arguments = draft.settings | draws
    chosen = {name: value for name, value in draft.arguments.items() if draft.is_open(name)}
    return ThresholdTest(
        **{field.name: getattr(result, field.name) for field in fields(result)},
        reasons=tuple(draft.reasons.values()),
        arguments=arguments,
        call=spelled_call(arguments, chosen | draws),
    )


def first_that_runs(
    draft: Draft, test: Callable[[Draft], SupLMResult]
) -> tuple[Draft, SupLMResult]:
    """The test of `draft`; or, if the series refuses that, of the first simpler one that runs."""
    try:
        return draft, test(draft)
    except InputError as refusal:
        if refusal.argument in draft.fixed:
            raise
        for other in simpler(draft):
            try:
                return other, test(other)
            except InputError:
                continue
        raise
