"""The threshold scan: T_n(r) for many series, threshold variables and thresholds.

1. `state_space.fill` writes each date's terms of the recursions for de_t and dh_t.
2. `linear_sums` gives s_1 and I_11, and the score s_2(r) and I_21(r) at each threshold.
3. `information` gives I_22(r), by a tree or directly, whichever is cheaper.
4. `lm_forms` turns these into T_n(r).

A *candidate* is a threshold variable at one delay. A series' filters serve all its candidates.
"""

import math
import threading
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from tarma.kernels.fast.lanes import LANES, QUAD, aligned
from tarma.kernels.fast.matrices import quad_count
from tarma.kernels.information import (
    direct_cost,
    direct_information,
    level_starts,
    tree_cost,
    tree_information,
)
from tarma.kernels.linear_sums import linear_sums, order_dates
from tarma.kernels.lm_forms import quadratic_forms
from tarma.kernels.state_space import WEIGHTS, System, fill
from tarma.support.arrays import Floats, Ints
from tarma.support.progress import tracked

NO_REGRESSORS = np.empty((0, 0))
NO_SIGNS = np.empty((0, 0))
_NO_REGIMES = np.empty(0, np.int64)
_BATCH_FLOATS = 150_000  # of working memory for the series that are scanned together
_KEPT_BYTES = 8e6  # a longer series' working memory is not kept for the next call
_TREE_ROWS = 32  # the tree's memory grows with the square of the state, so it takes no larger one
_CYCLES_A_CALL = 5e8  # of the direct scan, so that Ctrl-C is seen soon


class Filtered(NamedTuple):
    """What the scan reads of the fits, a row for each series."""

    series: Floats
    residuals: Floats
    variances: Floats  # one column where the variance is constant
    ma: Floats  # by series, regime and lag
    variance: Floats  # the coefficients of the variance's terms
    switch: Floats  # the threshold variable at the last dates, which are those in the sums


class Moments(NamedTuple):
    """Unprojected sums over the dates, by series; then, for block 2, by threshold; then by term."""

    score1: Floats
    score2: Floats
    info11: Floats
    info21: Floats
    info22: Floats


def _plain(values: Floats) -> Floats:
    """The one type of array for which the kernels are compiled."""
    plain = np.ascontiguousarray(values, float)
    return plain if plain.flags.writeable else plain.copy()


def _floats_per_date(system: System) -> int:
    """What is kept of each series in a batch: its inputs, gains and weights."""
    wide = QUAD * quad_count(system.columns + 1)
    return system.input_channels * wide + len(system.links) + WEIGHTS


def _floats_per_threshold(system: System, weightings: int) -> int:
    return system.tested * (weightings * QUAD * quad_count(system.columns + 1) + system.tested)


@lru_cache(maxsize=256)
def bytes_per_date(system: System) -> int:
    """The most memory that a scan takes, with a threshold at every other date."""
    filters = 3 * system.channels * QUAD * quad_count(system.columns + 1)
    if system.rows <= _TREE_ROWS:
        sums, spans = system.rows * quad_count(system.tested), system.rows * quad_count(system.rows)
        pairs = QUAD * (2 * sums + 2 * spans + 3 * system.mean_channels * quad_count(system.rows))
    else:
        pairs = LANES * (system.channels * system.tested + 1)
    return 8 * (_floats_per_date(system) + filters + pairs + _floats_per_threshold(system, 2) // 2)


def _carved(*shapes: tuple[int, ...]) -> list[Floats]:
    """Aligned zeros of each shape, cut from one block, which is quicker than asking for each."""
    sizes = [math.prod(shape) for shape in shapes]
    block = aligned(sum(sizes) + LANES * len(sizes))
    arrays, first = [], 0
    for shape, size in zip(shapes, sizes, strict=True):
        arrays.append(block[first : first + size].reshape(shape))
        first += LANES * (size // LANES + 1)
    return arrays


def _known(size: int, small: bool) -> tuple[int, ...]:
    """A tuple's length is part of its type, so a kernel that takes this is compiled for `size`.

    Its products then unroll and stay in registers. The empty tuple stands for any size.
    """
    return (0,) * size if small else ()


def _prefers_tree(system: System, nobs: int, candidates: int, points: int) -> bool:
    if system.rows > _TREE_ROWS:
        return False
    return system.rows <= 3 or tree_cost(system, nobs, candidates) < direct_cost(system, points)


class _Batch:
    """Memory for the sums of up to `count` series, and the kernels' calls that fill it."""

    def __init__(
        self, system: System, nobs: int, count: int, candidates: int, points: int, robust: bool
    ) -> None:
        self.system = system
        self.candidates = candidates
        self.robust = robust
        self.first_order = _known(3, system.columns == system.tested == 3)
        df, pitch = system.tested, system.reach + nobs
        wide = QUAD * quad_count(system.columns + 1)
        both = (1 + robust) * wide  # the expected weights, and then the robust ones
        grid = (count, candidates, math.ceil(points / LANES))

        self.by_tree = _prefers_tree(system, nobs, candidates, points)
        if self.by_tree:
            starts = level_starts(nobs)
            s, narrow, nodes = system.rows, quad_count(df), starts[-1] + 1
            m, row = system.mean_channels, QUAD * quad_count(s)
            sizes = _known(s, s <= 4), _known(m, s <= 4), _known(narrow, narrow <= 2)
            self.tree = system.first_row, np.array(starts, dtype=np.int64), *sizes, self.first_order
            for_pairs: list[tuple[int, ...]] = [
                (nobs, 3 * m, row),
                (nodes, s, row),
                (nodes, s, QUAD * narrow),
            ]
        else:
            for_pairs = [(nobs, LANES), (system.channels, pitch, df, LANES)]
        (
            self.inputs,
            self.gains,
            self.weights,
            self.states,
            self.adjoints,
            self.totals,
            self.linear,
            self.information,
            self.paths,
            *self.for_pairs,
        ) = _carved(
            (count, system.input_channels, nobs, wide),
            (count, nobs, len(system.links)),
            (count, nobs, WEIGHTS),
            (system.channels, pitch, wide),
            (system.channels, pitch, both),
            (count, system.columns, both),
            (*grid, df, both, LANES),
            (*grid, df, df, LANES),
            (count, candidates, LANES * grid[-1]),
            *for_pairs,
        )
        # `order_dates` works in the spare rows of these.
        self.order = np.empty((count * candidates + 1, nobs), np.int64)
        self.counts = np.empty((count * candidates + 4, points), np.int64)

    def sum(
        self,
        filtered: Filtered,
        regressors: Floats,
        thresholds: Floats,
        signs: Floats = NO_SIGNS,
        regime: Ints = _NO_REGIMES,
    ) -> None:
        """Steps 1 to 3, for as many series as there are rows of `thresholds`."""
        system, count = self.system, len(thresholds)
        *of_fits, switch = map(_plain, filtered)
        inputs = self.inputs[:count]
        fill(
            *of_fits,
            _plain(regressors if regressors.ndim == 3 else regressors[None]),
            _plain(signs),
            np.ascontiguousarray(regime, dtype=np.int64),
            system.terms,
            system.variance_terms,
            system.links,
            system.mean_channels,
            inputs,
            self.gains,
            self.weights,
        )
        scans = count * self.candidates
        grids = _plain(thresholds).reshape(scans, -1)
        order_dates(switch.reshape(scans, -1), grids, self.order, self.counts)

        terms = inputs, self.gains, self.weights, system.links
        shared = *terms, self.order, self.counts, system.mean_channels
        sizes = _known(1 + self.robust, True), self.first_order
        linear_sums(*shared, *sizes, self.states, self.adjoints, self.totals, self.linear)
        if self.by_tree:
            tree_information(*shared, self.robust, *self.tree, *self.for_pairs, self.information)
            return
        chunks, nobs = self.information.shape[2], inputs.shape[2]
        cycles = scans * nobs * direct_cost(system, LANES)
        step = math.ceil(_CYCLES_A_CALL / cycles)
        for start in tracked(range(0, chunks, step), "Thresholds"):
            part = start, min(start + step, chunks)
            direct_information(*shared, self.robust, *part, *self.for_pairs, self.information)


@lru_cache(maxsize=4)
def _kept_batch(thread: int, *sizes: Any) -> _Batch:
    """A thread's working memory, kept because fresh pages cost as much as a short scan."""
    return _Batch(*sizes)


def scan_paths(
    system: System,
    filtered: Filtered,
    regressors: Floats,
    thresholds: Floats,
    *,
    robust: bool = False,
    project: bool = True,
    signs: Floats = NO_SIGNS,
    regime: Ints = _NO_REGIMES,
) -> tuple[Floats, Ints]:
    """T_n(r), NaN where its variance is singular, and the number of dates at or below r.

    With b = I_11^-1 I_12 from the expected information, the score is s_2 - b' s_1 (or s_2
    unless `project`), and its variance is S_22 - S_21 b - b' S_12 + b' S_11 b. S is the
    score's outer product if `robust`. Otherwise it is I, which gives the paper's
    I_22 - I_21 I_11^-1 I_12.

    `thresholds` rise along their last axis, and give both results their shape. They and
    `filtered.switch` may have an axis of candidates after that of the series. `regressors` are
    by regressor and date, or by series first. `signs` multiply each date's score, and `regime`
    picks each date's MA coefficients if the fit has several regimes.
    """
    count, points, nobs = len(thresholds), thresholds.shape[-1], filtered.switch.shape[-1]
    candidates = math.prod(thresholds.shape[1:-1])
    paths = np.empty(thresholds.shape)
    counts = np.empty(thresholds.shape, np.int64)
    if not paths.size:
        return paths, counts
    size = nobs * _floats_per_date(system)
    size += candidates * points * _floats_per_threshold(system, 1 + robust)
    step = min(count, max(1, _BATCH_FLOATS // size))
    sizes = system, nobs, step, candidates, points, bool(robust)
    is_small = nobs * bytes_per_date(system) + 8 * size <= _KEPT_BYTES
    batch = _kept_batch(threading.get_ident(), *sizes) if is_small else _Batch(*sizes)
    for first in range(0, count, step):
        taken = min(step, count - first)
        rows = slice(first, first + taken)
        these = Filtered._make(field[rows] for field in filtered)
        their_regressors = regressors[rows] if regressors.ndim == 3 else regressors
        batch.sum(these, their_regressors, thresholds[rows], signs[rows], regime)
        sums = batch.totals, batch.linear, batch.information
        quadratic_forms(*sums, project, batch.first_order, batch.paths[:taken])
        shape = taken, *thresholds.shape[1:]
        paths[rows] = batch.paths[:taken, :, :points].reshape(shape)
        counts[rows] = batch.counts[: taken * candidates].reshape(shape)
    return paths, counts


def scan_moments(system: System, filtered: Filtered, thresholds: Floats) -> Moments:
    """The s and I behind `scan_paths`, for one candidate and no regressors."""
    (count, points), k = thresholds.shape, system.columns
    batch = _Batch(system, filtered.switch.shape[-1], count, 1, points, robust=False)
    batch.sum(filtered, NO_REGRESSORS, thresholds)

    def by_threshold(sums: Floats) -> Floats:
        """The kernels keep the thresholds in groups of lanes, the last of which has spare ones."""
        by_lane = np.moveaxis(sums[:, 0], -1, 2)
        return by_lane.reshape(count, -1, *by_lane.shape[3:])[:, :points]

    linear, triangle = by_threshold(batch.linear), by_threshold(batch.information)
    return Moments(
        score1=batch.totals[:, :, k],
        score2=linear[..., k],
        info11=batch.totals[:, :, :k],
        info21=linear[..., :k],
        info22=np.tril(triangle) + np.tril(triangle, -1).mT,
    )
