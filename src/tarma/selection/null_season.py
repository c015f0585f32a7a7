"""Whether the null needs seasonal means, and at what period."""

from dataclasses import replace

import numpy as np

from tarma.data.calendars import Dated, as_periods, season_length, seasons
from tarma.diagnostics import evidence
from tarma.kernels.mean_filter import AR
from tarma.model.amend import with_regressors
from tarma.model.regression import autoregression
from tarma.selection.null_draft import Draft, with_lags
from tarma.support.p_values import p_statement

SEASON_LEVEL = 0.005
COMMON_PERIODS = (*range(2, 13), 24, 52)  # tried where there are no dates
LONGEST_PERIOD = 60
DRIFT_SCORE = 3.0  # of `evidence.season_drift`: fixed means pass it in about 1% of series
DRIFT_CYCLES = 12  # the fewest in which a drift is sought


def choose_season(
    draft: Draft, level: float = SEASON_LEVEL, clipped: float = 0.005, short_pilot: bool = False
) -> None:
    """Add seasonal means if those of the pilot's residuals differ, by an F test at `level`.

    The `clipped` share of the residuals at each end is pulled in first. Where k periods are tried,
    the level is divided by k^1.5, which is stricter than Bonferroni's bound. A `short_pilot` has
    too few lags to absorb the calendar's season, as four do that of quarters.
    """
    index = draft.data.sample.index
    period = draft.model.regressors.seasonal or season_length(index) or 0
    if 1 < period <= min(len(index) / 4, LONGEST_PERIOD):
        draft.period = period
    if not draft.is_open("seasonal") or draft.period in draft.model.differences:
        return
    periods = _periods_to_try(draft)
    if not periods:
        return

    pilot = draft.pilot
    if short_pilot and draft.period:
        pilot = with_lags(pilot, pilot.lags(AR)[: max(draft.period // 2 - 1, 1)])
    resid = evidence.regression(*autoregression(pilot, draft.data)).resid
    resid = np.clip(resid, *np.quantile(resid, [clipped, 1 - clipped]))
    p_values = {
        period: evidence.season_p_value(resid, seasons(index, period)[-len(resid) :])
        for period in periods
    }
    best = min(p_values, key=p_values.__getitem__)
    if p_values[best] < level / len(periods) ** 1.5:
        _add_season(draft, best, p_values[best])


def means_drift(draft: Draft) -> bool:
    """Whether the chosen seasonal means drift, beyond what a seasonal AR term explains."""
    is_open = all(map(draft.is_open, ("seasonal", "differences", "ar", "ma", "trend", "breaks")))
    is_chosen = is_open and draft.model.regressors.seasonal
    if not is_chosen or draft.model.regressors.lagged_level:
        return False
    if len(draft.data) < DRIFT_CYCLES * draft.period:
        return False
    pilot = with_lags(draft.model, {*draft.pilot.lags(AR), draft.period, draft.period + 1})
    resid = evidence.regression(*autoregression(pilot, draft.data)).resid
    season = seasons(draft.data.sample.index, draft.period)[-len(resid) :]
    return evidence.season_drift(resid, season) > DRIFT_SCORE


def _periods_to_try(draft: Draft) -> list[int]:
    if draft.period:
        return [draft.period]
    index = draft.data.sample.index
    if isinstance(as_periods(index), Dated) and index.dtype.kind not in "iuf":
        return []
    return [period for period in COMMON_PERIODS if 6 * period <= len(index)]


def _add_season(draft: Draft, period: int, p_value: float) -> None:
    """Dummies; or, where the sample has no room for them and one lag, a seasonal difference."""
    draft.period = period
    coefficients = len(draft.model.terms) + period + 1
    has_room = len(draft.data) - draft.model.difference_span > 4 * coefficients
    if has_room:
        regressors = replace(draft.model.regressors, seasonal=period)
        draft.model, draft.data = with_regressors(draft.model, draft.data, regressors)
        reason = f"Seasonal means of period {period}: they differ ({p_statement(p_value)})."
        draft.choose("seasonal", period, reason)
    elif draft.is_open("differences"):
        model = replace(draft.model, differences=(period,))
        draft.model, draft.data = with_regressors(model, draft.data, model.regressors)
        reason = (
            f"Differences at lag {period}: the seasons' means differ ({p_statement(p_value)}), "
            "and the series is too short for a dummy each."
        )
        draft.choose("differences", [period], reason)
