"""The terms of a null that are chosen one at a time: scale, season, cycles, variance and noise."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter
from scipy.optimize import minimize_scalar
from scipy.signal import periodogram

from tarma.data.calendars import Dated, as_dates, as_periods, frequency, season_length, seasons
from tarma.diagnostics import evidence
from tarma.estimation.null_fit import NullFits
from tarma.kernels.mean_filter import AR
from tarma.model.amend import with_regressors
from tarma.model.data import Data
from tarma.model.preparation import BASES
from tarma.model.regression import autoregression
from tarma.selection.null_draft import Draft, with_lags
from tarma.selection.null_regression import nested_sums_of_squares
from tarma.support.arrays import Floats
from tarma.support.p_values import SMALLEST_P_VALUE, p_statement
from tarma.support.phrases import in_words

# The levels are strict, as a null that warns of a missing term is mended afterwards.
SEASON_LEVEL = 1e-4
CYCLE_LEVEL = 1e-4
ARCH_LEVEL = 0.02
LEVERAGE_T = 3.0
SPREAD_T = 3.0
NOISE_RATIO = 3.84  # the 5% point of a likelihood ratio for one coefficient
DRIFT_SCORE = 3.0  # of `evidence.season_drift`: fixed means pass it in about 1% of series
# These are rules of thumb.
CLIPPED = 0.02  # the share at each end that is pulled in, so that no outlier decides
LOG_RANGE = 1.5  # the least ratio of high values to low ones at which a logarithm matters
TREND_CORRELATION = 0.9  # of the ranks with time, in a series that grows
COMMON_PERIODS = (*range(2, 13), 24, 52)  # tried where there are no dates
LONGEST_PERIOD = 60  # of seasonal means
SHORTEST_CYCLE = 24  # a shorter one is for the lags to describe
SHORTEST_HARMONIC = 4
LEAST_CYCLES = 3
MOST_HARMONICS = 6
NEIGHBOURS = 6  # frequencies on each side, against which a peak must stand out
DRIFT_CYCLES = 12  # the fewest in which a drift is sought


def choose_scale(draft: Draft) -> None:
    """Logarithms of a positive series whose spread rises with its level.

    The evidence is the rank correlation of the residuals' size with the fitted level, which no
    change of units or origin alters. The origin then says whether the logarithm is the remedy: it
    must take away most of that correlation, and not turn it round. A series that grows needs no
    such check, since in levels any regime would be the date.
    """
    sample = draft.data.sample
    values = sample.values
    # The user's thresholds, regressors and differences speak of the scale that they gave.
    is_set = draft.fixed.keys() & {"transform", "thresholds", "exog"} or draft.model.differences
    is_logarithm = BASES.keys() & set(sample.steps or ())
    low, high = np.quantile(values, [CLIPPED, 1 - CLIPPED])
    if is_set or is_logarithm or values.min() <= 0 or high < LOG_RANGE * low:
        return
    clipped = np.clip(values, low / 2, 2 * high)
    if abs(_rank_correlation(values, np.arange(len(values)))) > TREND_CORRELATION:
        score = _rank_correlation(np.abs(np.diff(values)), values[:-1]) * math.sqrt(len(values))
        is_remedy = True
    else:
        score = _spread_score(draft, clipped)
        is_remedy = score > SPREAD_T and _spread_score(draft, np.log(clipped)) > -score / 2
    if score > SPREAD_T and is_remedy:
        draft.replace_values(np.log(values))
        reason = f"Logarithms: the series varies more where it is higher (t = {score:.1f})."
        draft.choose("transform", "log", reason)


def _spread_score(draft: Draft, values: Floats) -> float:
    """sqrt(n) times the rank correlation of |e_t| with the fitted value, where the series moves."""
    period = season_length(draft.data.sample.index) or 0
    seasonal_lags = [period, period + 1] if 1 < period <= len(values) / 8 else []
    model = with_lags(draft.model, [*draft.pilot.lags(AR), *seasonal_lags])
    design, w = autoregression(model, draft.data.with_levels(model, values))
    resid = evidence.regression(design, w).resid
    moves = np.diff(values)[-len(w) :] != 0
    return _rank_correlation(np.abs(resid)[moves], (w - resid)[moves]) * math.sqrt(moves.sum())


def _rank_correlation(first: np.ndarray, second: np.ndarray) -> float:
    """Spearman's; 0 if either is constant."""
    return float(np.nan_to_num(pd.DataFrame({0: first, 1: second}).corr("spearman").iloc[0, 1]))


def choose_season(draft: Draft) -> None:
    """Add seasonal means if those of the pilot's residuals differ, by an F test.

    Where k periods are tried, the level is divided by k^1.5, which is stricter than Bonferroni's
    bound. The pilot has too few lags to absorb the calendar's season, as four do that of quarters.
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
    if draft.period:
        pilot = with_lags(pilot, pilot.lags(AR)[: max(draft.period // 2 - 1, 1)])
    resid = evidence.regression(*autoregression(pilot, draft.data)).resid
    resid = np.clip(resid, *np.quantile(resid, [CLIPPED, 1 - CLIPPED]))
    p_values = {
        period: evidence.season_p_value(resid, seasons(index, period)[-len(resid) :])
        for period in periods
    }
    best = min(p_values, key=p_values.__getitem__)
    if p_values[best] < SEASON_LEVEL / len(periods) ** 1.5:
        _add_season(draft, best, max(p_values[best], SMALLEST_P_VALUE))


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


def choose_cycles(draft: Draft) -> None:
    """A sine and a cosine for each peak that stands out in the periodogram of the residuals.

    Half the likelihood ratio of such a pair, over the periodogram's level nearby, is about standard
    exponential. A year, a week, a day and the harmonics of any cycle are known beforehand. Any
    other frequency pays for its search.
    """
    if not draft.is_open("cycles"):
        return
    known = _calendar_periods(draft.data.sample.index)
    periods: list[float] = []
    while len(periods) < MOST_HARMONICS and (period := _next_cycle(draft, known)):
        known.append(period)
        periods.append(float(f"{period:.6g}"))
        regressors = replace(draft.model.regressors, cycles=tuple(periods))
        draft.model, draft.data = with_regressors(draft.model, draft.data, regressors)
    if periods:
        lengths = in_words(f"{period:.4g}" for period in periods)
        draft.choose("cycles", periods, f"A sine and a cosine for a cycle of {lengths} dates.")


def _next_cycle(draft: Draft, known: list[float]) -> float | None:
    design, w = autoregression(draft.pilot, draft.data)
    length = len(w)
    if length < LEAST_CYCLES * SHORTEST_CYCLE + 4 * design.shape[1]:
        return None
    resid = evidence.regression(design, w).resid
    frequencies, ordinates = periodogram(resid, nfft=4 * length)
    ordinates /= ordinates.mean() + evidence.TINY
    nearby = median_filter(ordinates, 8 * NEIGHBOURS + 1, mode="mirror") / math.log(2)
    levels = np.maximum(nearby, 1)

    def deviance(frequency: float) -> float:
        angles = 2 * np.pi * frequency * np.arange(length)
        columns = np.column_stack([design, np.sin(angles), np.cos(angles)])
        return evidence.deviance(evidence.regression(columns, w).resid)

    def stands_out(frequency: float, tries: float) -> bool:
        ratio = evidence.deviance(resid) - deviance(frequency)
        return ratio / 2 > np.interp(frequency, frequencies, levels) * math.log(tries / CYCLE_LEVEL)

    harmonics = np.array([k / period for period in known for k in range(1, MOST_HARMONICS + 1)])
    harmonics = harmonics[harmonics < 1 / SHORTEST_HARMONIC]
    if len(harmonics):
        best = harmonics[np.argmax(np.interp(harmonics, frequencies, ordinates / levels))]
        if stands_out(best, 1):
            return 1 / best
    is_long = (LEAST_CYCLES / length <= frequencies) & (frequencies < 1 / SHORTEST_CYCLE)
    peak = frequencies[np.argmax(ordinates / levels * is_long)]
    if not stands_out(peak, length / SHORTEST_CYCLE):
        return None
    bounds = (peak - 0.5 / length, peak + 0.5 / length)
    return 1 / minimize_scalar(deviance, bounds=bounds, options={"xatol": 1e-4 / length}).x


def _calendar_periods(index: pd.Index) -> list[float]:
    """The dates in a year, a week and a day, where that is many and the series spans two."""
    dates = as_dates(index)
    if not isinstance(dates, Dated) or frequency(index) in ("annual", "quarterly", "monthly"):
        return []
    ends = dates[[0, -1]]
    first, last = ends.to_timestamp() if isinstance(ends, pd.PeriodIndex) else ends
    a_day = (len(index) - 1) / ((last - first) / pd.Timedelta(days=1))
    periods = {365.25 * a_day, 7 * a_day, season_length(index) or 0}
    return sorted(period for period in periods if SHORTEST_CYCLE < period <= len(index) / 2)


def choose_variance(draft: Draft, resid: Floats) -> None:
    """GARCH(1,1) if |e_t| is autocorrelated, and leverage if the sign of e_t matters.

    The p-value is the smaller of the portmanteau tests at 1 and at 10 lags, doubled (Bonferroni).
    """
    if draft.is_open("arch"):
        sizes = np.abs(resid - resid.mean())
        p_value = min(1.0, 2 * min(evidence.portmanteau(sizes, lags).p_value for lags in (1, 10)))
        has_memory = p_value < ARCH_LEVEL
        is_asked_for = draft.fixed.get("leverage") or draft.fixed.get("garch")
        arch = int(has_memory or bool(is_asked_for))
        p_text = p_statement(max(p_value, SMALLEST_P_VALUE))
        name = "GARCH" if arch else "A constant variance"
        finding = "has memory" if has_memory else "shows too little memory"
        reason = f"{name}: the residuals' size {finding} ({p_text})."
        if is_asked_for and not has_memory:
            reason = f"GARCH: as you set, though the residuals' size {finding} ({p_text})."
        draft.choose("arch", arch, reason)

    has_arch = bool(draft.settings["arch"])
    if draft.is_open("garch"):
        draft.arguments["garch"] = int(has_arch)
    if has_arch and draft.is_open("leverage"):
        score = evidence.leverage_score(resid / resid.std())
        if abs(score) > LEVERAGE_T:
            reason = f"Leverage: rises and falls move the variance unequally (t = {score:.1f})."
            draft.choose("leverage", True, reason)


def with_measurement_error(draft: Draft, fits: NullFits, data: Data) -> Draft | None:
    """The null with the regressor e[t-1] / h[t-1] from its own fit, if the residuals call for it.

    For an AR(1)-GARCH under noise of variance s^2, Kalman's predictor is

        phi (y[t-1] - s^2 e[t-1] / h[t-1]).

    So its MA coefficient moves with the variance, and that passes for a threshold.
    """
    model = fits.model
    if not (model.orders.arch and draft.is_open("exog")):
        return None
    resid, variances = fits.residuals[0], fits.variances[0]
    noise = np.pad((resid / variances)[:-1], (1 + model.difference_span, 0))
    design, w = autoregression(model, data)
    columns = np.column_stack([design, noise[-len(w) :], resid[-len(w) :]])
    weighted = columns / np.sqrt(variances[-len(w) :, None])
    without, with_noise = nested_sums_of_squares(weighted, design.shape[1])
    if len(w) * math.log(without / with_noise) < NOISE_RATIO:
        return None
    reason = (
        "The regressor e[t-1] / h[t-1] allows for measurement error under GARCH, which passed for "
        "a threshold without it. It is for the test alone, and is in the result's arguments."
    )
    return draft.changed({"exog": data.sample.series(noise, "measurement_error")}, reason)
