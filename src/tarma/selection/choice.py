"""The choice of a linear null for `threshold_test`.

Each step reads least-squares regressions, and adds a term only on strong evidence: a term too few
makes the test reject a linear series, but a needless shift or difference can absorb a threshold.
"""

from typing import Any

from tarma.data.series import Sample
from tarma.kernels.mean_filter import AR, MA
from tarma.selection.null_draft import Draft
from tarma.selection.null_level import choose_level_and_lags
from tarma.selection.null_outliers import choose_outliers
from tarma.selection.null_season import choose_season
from tarma.selection.null_variance import choose_variance


def choose_null(sample: Sample, fixed: dict[str, Any]) -> Draft:
    """Take every step that the user left open."""
    draft = Draft.start(sample, fixed)
    choose_season(draft)
    choose_outliers(draft)
    resid = choose_level_and_lags(draft)
    _choose_variable(draft)
    choose_variance(draft, resid)
    draft.arguments["tested"] = _tested(draft)
    return draft


def _choose_variable(draft: Draft) -> None:
    """The change, where a trend or differences, chosen or given, say that the level drifts."""
    model = draft.model
    drifts = (model.regressors.trend or model.differences) and not model.regressors.lagged_level
    if not (drifts and draft.is_open("threshold_variable") and draft.is_open("search")):
        return
    span = min(model.differences, default=1)
    variable = "diff" if span == 1 else {1: 1, span + 1: -1}
    reason = "The change sets the regime, since this level would only stand for the date."
    draft.choose("threshold_variable", variable, reason)


def _tested(draft: Draft) -> list[str]:
    """The intercept, the first two lags of the series or its shocks, and the seasonal lag."""
    model = draft.model
    ar_lags = model.lags(AR)
    short = [f"ar{lag}" for lag in ar_lags if lag != draft.period]
    short += [f"ma{lag}" for lag in model.lags(MA)]
    tested = ["const"] if model.has_intercept else []
    tested += short[:2]
    # A short period is among the first lags anyway, season or no season.
    skips_lags = len(ar_lags) < max(ar_lags, default=0)
    is_seasonal = draft.period >= 12 or model.regressors.seasonal or skips_lags
    if is_seasonal and draft.period in ar_lags:
        tested.append(f"ar{draft.period}")
    return tested
