"""Outliers and jumps that die away, found one at a time as Chen and Liu (1993) do.

Let pi(B) x_t = e_t be the pilot autoregression, differences included. An effect w d^(t - T) from
date T on adds w r_t to the residuals, with r_t = pi(B) d^(t - T). So

    w = sum r_t e_t / sum r_t^2,      size = |w| sqrt(sum r_t^2) / s_T,

where s_T is the local scale. An outlier has d = 0. A true shock leaves one large residual, which
the dynamics then carry on; it is let be unless it dwarfs all others.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter
from scipy.signal import lfilter

from tarma.diagnostics import evidence
from tarma.model.data import Data
from tarma.model.differences import difference_filter
from tarma.model.regression import autoregression
from tarma.model.structure import Model
from tarma.model.transients import without_swamping
from tarma.selection.null_draft import Draft
from tarma.support.arrays import Flags, Floats

# Sizes are in standard deviations.
OUTLIER_SIZE = 4.2
JUMP_SIZE = 6.0
DOMINANT_SIZE = 10.0
CLEARLY_BETTER = 5.0  # the lead in size^2 by which one account of a large residual beats another
MOST_OUTLIERS = 12
MOST_JUMPS = 4
DECAYS: Floats = np.r_[0.0, np.arange(0.3, 1.005, 0.01)].round(2)
LASTING = 0.95  # a slower decay is a step
JUMP_DATES = 40  # on which a decay is fitted
# These are rules of thumb.
DATES_A_FIND = 30  # the search looks at one date for every so many
ABOVE_EXPECTED = 0.6  # by which an outlier must pass the largest of n normal values
NEARLY = 0.95  # a dominant value needs this share of its size as a shock
LEAST_FOOTPRINT = 0.05  # of sum r_t^2, which the start of the sample can leave near 0
LARGE_RESID = 3.5
SCALE_WINDOW = 21
MEDIAN_WINDOW = 9
# The median and the 90% point of |z|, for a standard normal z.
NORMAL_MEDIAN = 0.6745
NORMAL_HIGH = 1.645


class Pilot(NamedTuple):
    """pi(B); the residuals, which start where its lags do; and their scale at every date."""

    polynomial: Floats
    resid: Floats
    scale: Floats


class Jump(NamedTuple):
    position: int
    height: float
    decay: float
    size: float
    size_as_outlier: float
    size_as_shock: float

    def effect(self, nobs: int) -> Floats:
        return np.pad(
            self.height * self.decay ** np.arange(nobs - self.position), (self.position, 0)
        )


def choose_swamping(draft: Draft) -> None:
    """Take out values such as a code of 1e9, beside which no regression could judge any term."""
    sample = draft.data.sample
    distances = np.abs(sample.values - np.median(sample.values))
    cleaned = without_swamping(sample, np.argsort(distances)[-MOST_OUTLIERS:].tolist()).values
    if not draft.is_open("outliers"):
        draft.subtract(sample.values - cleaned)  # which refuses one that the user did not name
        return
    draft.replace_values(cleaned)
    for position in np.flatnonzero(cleaned != sample.values).tolist():
        draft.take_out(position, 0.0)


def choose_events(draft: Draft) -> None:
    """Take out the outliers and jumps that the user left open."""
    if draft.is_open("outliers"):
        _choose_first_outliers(draft)
    if draft.is_open("jumps"):
        _choose_jumps(draft)
    if draft.is_open("outliers"):
        _choose_outliers(draft)


def _choose_first_outliers(draft: Draft) -> None:
    """The dates before the pilot's first residual are judged by a running median instead."""
    values = draft.data.sample.values
    distances = values - median_filter(values, MEDIAN_WINDOW, mode="mirror")
    scale = np.quantile(np.abs(distances), 0.9) / NORMAL_HIGH
    for position in range(draft.pilot.difference_span + draft.pilot.start):
        if 0 < DOMINANT_SIZE * scale < abs(distances[position]):
            draft.subtract(distances * (np.arange(len(values)) == position))
            draft.take_out(position, 0.0)


def _choose_outliers(draft: Draft) -> None:
    """Take out values that are far off and that later dates do not follow, the largest first."""
    model = draft.pilot
    for _ in range(min(MOST_OUTLIERS, len(draft.data) // DATES_A_FIND)):
        sizes, heights = _additive_outliers(fit_pilot(model, draft.data))
        position = int(np.argmax(sizes))
        if not sizes[position]:
            break
        draft.subtract(heights * (np.arange(len(heights)) == position))
        draft.take_out(position, draft.decays.get(position, 0.0))


def _additive_outliers(pilot: Pilot) -> tuple[Floats, Floats]:
    """Each date's size as an outlier, or 0 if it is none; and its height w.

    The largest of n normal values is near sqrt(2 log n), so a long series must show more.
    """
    width = len(pilot.polynomial)
    padded = np.pad(pilot.resid, width - 1)
    sum_of_squares = np.correlate(np.ones(len(pilot.resid)), pilot.polynomial**2, "full")
    sum_of_products = np.correlate(padded, pilot.polynomial, "valid")
    heights = sum_of_products / np.maximum(sum_of_squares, LEAST_FOOTPRINT)
    sizes = np.abs(heights) * np.sqrt(sum_of_squares) / pilot.scale
    shock_sizes = sliding_window_view(np.abs(padded), width).max(axis=1) / pilot.scale

    expected_largest = math.sqrt(2 * math.log(len(pilot.resid)))
    least_size = max(OUTLIER_SIZE, expected_largest + ABOVE_EXPECTED)
    is_clear = (sizes > least_size) & (sizes**2 > shock_sizes**2 + CLEARLY_BETTER)
    is_dominant = sizes > np.maximum(DOMINANT_SIZE, NEARLY * shock_sizes)
    return sizes * (is_clear | is_dominant), heights


def _choose_jumps(draft: Draft) -> None:
    """Take out jumps that decay, as many series have in 2020, looking at the largest residuals."""
    model = draft.pilot
    nobs = len(draft.data)
    pilot = fit_pilot(model, draft.data)
    start = nobs - len(pilot.resid)
    untried = np.ones(len(pilot.resid))
    for _ in range(min(2 * MOST_JUMPS, nobs // DATES_A_FIND)):
        shock_sizes = untried * np.abs(pilot.resid) / pilot.scale[start:]
        row = int(np.argmax(shock_sizes))
        if (
            shock_sizes[row] < JUMP_SIZE
            or np.count_nonzero(list(draft.decays.values())) == MOST_JUMPS
        ):
            break
        untried[row] = 0
        position = start + row
        jump = _refined_jump(model, draft.data, position, pilot)
        # An outlier leaves large residuals at its lags too.
        outlier_sizes, _ = _additive_outliers(pilot)
        earlier_outlier = outlier_sizes[row:position].max(initial=0)
        if jump.size > earlier_outlier and _is_jump(jump, draft):
            draft.take_out(position, jump.decay)
            draft.subtract(jump.effect(nobs))
            pilot = fit_pilot(model, draft.data)


def _refined_jump(model: Model, data: Data, position: int, pilot: Pilot) -> Jump:
    """A jump pulls pi(B) towards its own decay, so pi(B) is fitted again without it, twice."""
    jump = best_jump(pilot, position)
    values = data.sample.values
    for _ in range(2):
        effect = jump.effect(len(values))
        cleaned = fit_pilot(model, data.with_levels(model, values - effect))
        resid = cleaned.resid + np.convolve(effect, cleaned.polynomial, "valid")
        jump = best_jump(cleaned._replace(resid=resid), position)
    return jump


def best_jump(pilot: Pilot, position: int) -> Jump:
    """The jump at `position` whose decay gives the largest size."""
    row = position - (len(pilot.polynomial) - 1)
    resid = pilot.resid[row : row + JUMP_DATES]
    effects = DECAYS[:, None] ** np.arange(len(resid))
    shapes: Floats = lfilter(pilot.polynomial, [1.0], effects)
    sum_of_squares = (shapes**2).sum(axis=1)
    heights = np.asarray(shapes @ resid / sum_of_squares)
    scale = pilot.scale[position]
    sizes = np.abs(heights) * np.sqrt(sum_of_squares) / scale
    best = int(np.argmax(sizes))
    return Jump(
        position=position,
        height=float(heights[best]),
        decay=float(DECAYS[best]),
        size=float(sizes[best]),
        size_as_outlier=float(sizes[0]),
        size_as_shock=float(abs(resid[0]) / scale),
    )


def _is_jump(jump: Jump, draft: Draft) -> bool:
    """Whether it is neither an outlier, nor an ordinary shock, nor a shift of a steady level."""
    if jump.size**2 < jump.size_as_outlier**2 + CLEARLY_BETTER:
        return False
    if jump.decay > LASTING:
        cleaned = draft.data.sample.values - jump.effect(len(draft.data))
        return jump.size > DOMINANT_SIZE and evidence.near_unit_root(cleaned)
    is_clear = jump.size**2 > jump.size_as_shock**2 + CLEARLY_BETTER
    return is_clear or jump.size > max(DOMINANT_SIZE, NEARLY * jump.size_as_shock)


def fit_pilot(model: Model, data: Data) -> Pilot:
    """Least squares, and again without the rows whose lags hold a residual beyond LARGE_RESID."""
    design, w = autoregression(model, data)
    params, resid = evidence.regression(design, w)
    start = model.difference_span + model.start
    moves = np.diff(data.sample.values)[-len(resid) :] != 0
    scale = _local_scale(resid, moves, start)
    is_large = np.abs(resid) > LARGE_RESID * scale[start:]
    if is_large.any():
        is_clean = np.convolve(is_large, np.ones(start + 1))[: len(resid)] == 0
        params = evidence.regression(design[is_clean], w[is_clean]).params
        resid = w - design @ params
        scale = _local_scale(resid, moves, start)
    ar_polynomial = np.concatenate([[1.0], -params[1 : 1 + model.start]])
    return Pilot(np.convolve(ar_polynomial, difference_filter(model.differences)), resid, scale)


def _local_scale(resid: Floats, moves: Flags, start: int) -> Floats:
    """median |e| / 0.6745 over the 21 dates around each, never below the whole sample's scale.

    That is the larger of the estimates from the median and the 90% point, on the dates at which
    the series `moves`. Dates near an end, and the `start` before the residuals, take the nearest
    whole window.
    """
    sizes = np.abs(resid)
    median, high = np.quantile(sizes[moves] if moves.any() else sizes, [0.5, 0.9])
    overall = max(median / NORMAL_MEDIAN, high / NORMAL_HIGH, 1e-12 * sizes.max()) or 1.0
    half = SCALE_WINDOW // 2
    local = median_filter(sizes, SCALE_WINDOW)[half:-half] / NORMAL_MEDIAN
    return np.maximum(np.pad(local, (start + half, half), mode="edge"), overall)
