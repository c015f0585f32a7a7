"""The threshold scan: T_n(r) for many series, threshold variables and thresholds.

1. `state_space.fill` writes each date's terms of the recursions for de_t and dh_t.
2. `linear_sums` gives s_1 and I_11, and the score s_2(r) and I_21(r) at each threshold.
3. `tree` or `direct`, whichever is cheaper, gives I_22(r).
4. `lm_forms` turns these into T_n(r).

A *candidate* is a threshold variable at one delay. A series' filters serve all its candidates.
"""

import math
from typing import NamedTuple

import numpy as np

from tarma.arrays import Floats, Ints
from tarma.kernels.direct import direct_cost, direct_information
from tarma.kernels.fast.lanes import LANES, QUAD, aligned
from tarma.kernels.fast.matrices import quad_count
from tarma.kernels.linear_sums import linear_sums, order_dates
from tarma.kernels.lm_forms import quadratic_forms
from tarma.kernels.state_space import WEIGHTS, System, fill
from tarma.kernels.tree import level_starts, tree_cost, tree_information
from tarma.progress import tracked

_NO_REGIMES = np.empty(0, np.int64)
_BATCH_FLOATS = 150_000  # of working memory for the series that are scanned together
_TREE_ROWS = 32  # the tree's memory grows with the square of the state, so it takes no larger one
_CYCLES_A_CALL = 5e8  # of the direct scan, so that Ctrl-C is seen soon


class Fitted(NamedTuple):
    """What the scan reads of the fits, a row for each series."""

    series: Floats
    residuals: Floats
    variances: Floats  # one column where the variance is constant
    ma: Floats  # by series, regime and lag
    variance: Floats  # the coefficients of the variance's terms
    switch: Floats  # the threshold variable at the last dates, which are those in the sums


class Moments(NamedTuple):
    """Sums over dates, a row for each series."""

    totals: Floats  # I_11, with s_1 as a last column
    sums: Floats  # by series, r // LANES, tested term, column and r % LANES: I_21, s_2 and I_22
    counts: Ints  # dates in the lower regime at each threshold


class _Sums(NamedTuple):
    """The kernels' results for a batch of series, in the scanner's own memory."""

    totals: Floats
    linear: Floats
    information: Floats
    counts: Ints


def _floats_per_date(system: System) -> int:
    """What is kept of each series in a batch: its inputs, gains and weights."""
    wide = QUAD * quad_count(system.columns + 1)
    return system.input_channels * wide + len(system.links) + WEIGHTS


def _floats_per_threshold(system: System, weightings: int) -> int:
    return system.tested * (weightings * QUAD * quad_count(system.columns + 1) + system.tested)


def bytes_per_date(system: System) -> int:
    """The most memory that a scan takes, with a threshold at every other date."""
    filters = 3 * system.channels * QUAD * quad_count(system.columns + 1)
    if system.rows <= _TREE_ROWS:
        pairs = system.rows * QUAD * (5 * quad_count(system.tested) + 2 * quad_count(system.rows))
    else:
        pairs = LANES * (system.channels * system.tested + 1)
    return 8 * (_floats_per_date(system) + filters + pairs + _floats_per_threshold(system, 2) // 2)


def _known(size: int, small: bool) -> tuple[int, ...]:
    """A tuple's length is part of its type, so a kernel that takes this is compiled for `size`.

    Its products then unroll and stay in registers. The empty tuple stands for any size.
    """
    return (0,) * size if small else ()


class Scanner:
    """The working memory for scanning the last `nobs` dates of series under one model."""

    def __init__(self, nobs: int, system: System) -> None:
        self.nobs = nobs
        self.system = system
        self._arrays: dict[tuple[str, tuple[int, ...]], Floats] = {}
        self._starts = np.array(level_starts(nobs), dtype=np.int64)
        self._first_order = _known(3, system.columns == system.tested == 3)

    def paths(
        self,
        fitted: Fitted,
        regressors: Floats,
        thresholds: Floats,
        *,
        robust: bool = False,
        project: bool = True,
        signs: Floats | None = None,
        regime: Ints = _NO_REGIMES,
    ) -> tuple[Floats, Ints]:
        """T_n(r), NaN where its variance is singular, and the number of dates at or below r.

        With b = I_11^-1 I_12 from the expected information, the score is s_2 - b' s_1 (or s_2
        unless `project`), and its variance is S_22 - S_21 b - b' S_12 + b' S_11 b. S is the
        score's outer product if `robust`. Otherwise it is I, which gives the paper's
        I_22 - I_21 I_11^-1 I_12.

        `thresholds` rise along their last axis, and give both results their shape. They and
        `fitted.switch` may have an axis of candidates after that of the series. `regressors` are
        by regressor and date, or by series first. `signs` multiply each date's score, and `regime`
        picks each date's MA coefficients if the fit has several regimes.
        """
        count, points = len(thresholds), thresholds.shape[-1]
        candidates = math.prod(thresholds.shape[1:-1])
        paths = aligned(count, candidates, LANES * math.ceil(points / LANES))
        counts = np.empty((count, candidates, points), np.int64)
        size = self.nobs * _floats_per_date(self.system)
        size += candidates * points * _floats_per_threshold(self.system, 1 + robust)
        batch = max(1, _BATCH_FLOATS // size)
        for first in range(0, count if points else 0, batch):
            rows = slice(first, first + batch)
            sums = self._sums(fitted, regressors, thresholds, signs, regime, robust, rows)
            quadratic_forms(
                sums.totals, sums.linear, sums.information, project, self._first_order, paths[rows]
            )
            counts[rows] = sums.counts.reshape(-1, candidates, points)
        return paths[..., :points].reshape(thresholds.shape), counts.reshape(thresholds.shape)

    def moments(
        self, fitted: Fitted, regressors: Floats, thresholds: Floats, *, robust: bool = False
    ) -> Moments:
        """The sums behind `paths`, for one candidate; with S in place of I if `robust`."""
        k = self.system.columns
        sums = self._sums(fitted, regressors, thresholds, None, _NO_REGIMES, robust, slice(None))
        first = robust * QUAD * quad_count(k + 1)
        columns = slice(first, first + k + 1)
        triangle = sums.information[:, 0]
        is_lower = np.tri(self.system.tested, dtype=bool)[:, :, None]
        information = np.where(is_lower, triangle, triangle.swapaxes(2, 3))
        return Moments(
            totals=sums.totals[:, :, columns].copy(),
            sums=np.concatenate([sums.linear[:, 0, :, :, columns], information], axis=3),
            counts=sums.counts,
        )

    def _array(self, name: str, count: int, *shape: int) -> Floats:
        """`count` rows of `shape`, zero when first asked for, and kept for later calls."""
        kept = self._arrays.get((name, shape))
        if kept is None or len(kept) < count:
            kept = self._arrays[name, shape] = aligned(count, *shape)
        return kept[:count]

    def _sums(
        self,
        fitted: Fitted,
        regressors: Floats,
        thresholds: Floats,
        signs: Floats | None,
        regime: Ints,
        robust: bool,
        rows: slice,
    ) -> _Sums:
        """Steps 1 to 3 for the series at `rows`."""
        system, nobs, points = self.system, self.nobs, thresholds.shape[-1]
        count, wide = len(thresholds[rows]), QUAD * quad_count(system.columns + 1)
        inputs = self._array("inputs", count, system.input_channels, nobs, wide)
        gains = self._array("gains", count, nobs, len(system.links))
        weights = self._array("weights", count, nobs, WEIGHTS)
        fill(
            *(_plain(part[rows]) for part in fitted[:-1]),
            _plain(regressors[rows] if regressors.ndim == 3 else regressors[None]),
            np.empty((count, 0)) if signs is None else _plain(signs[rows]),
            *(regime, system.terms, system.variance_terms, system.links, system.mean_channels),
            *(inputs, gains, weights),
        )

        grids = _plain(thresholds[rows]).reshape(-1, points)
        order = np.empty((len(grids) + 1, nobs), np.int64)
        counts = np.empty((len(grids) + 4, points), np.int64)
        order_dates(_plain(fitted.switch[rows]).reshape(len(grids), nobs), grids, order, counts)
        recursions = inputs, gains, weights, system.links, order, counts, system.mean_channels

        weightings, pitch, df = 1 + robust, system.reach + nobs, system.tested
        chunks = (len(grids) // count, math.ceil(points / LANES))
        totals = self._array("totals", count, system.columns, weightings * wide)
        linear = self._array("linear", count, *chunks, df, weightings * wide, LANES)
        states = self._array("states", system.channels, pitch, wide)
        adjoints = self._array("adjoints", system.channels, pitch, weightings * wide)
        sizes = _known(weightings, True), self._first_order
        linear_sums(*recursions, *sizes, states, adjoints, totals, linear)

        information = self._array("information", count, *chunks, df, df, LANES)
        if self._prefers_tree(chunks[0], points):
            self._by_tree(recursions, robust, information)
        else:
            self._directly(recursions, robust, information)
        return _Sums(totals, linear, information, counts[: len(grids)])

    def _prefers_tree(self, candidates: int, points: int) -> bool:
        if self.system.rows > _TREE_ROWS:
            return False
        cheaper = tree_cost(self.system, self.nobs, candidates) < direct_cost(self.system, points)
        return cheaper or self.system.rows <= 3

    def _by_tree(self, recursions: tuple[object, ...], robust: bool, information: Floats) -> None:
        s, narrow = self.system.rows, quad_count(self.system.tested)
        nodes = int(self._starts[-1]) + 1
        tree_information(
            *(*recursions, robust, self.system.first_row, self._starts),
            _known(s, s <= 4),
            _known(narrow, narrow <= 2),
            self._first_order,
            self._array("dates", self.nobs, 3 * s, QUAD * narrow),
            self._array("spans", nodes, s, QUAD * quad_count(s)),
            self._array("nodes", nodes, s, QUAD * narrow),
            information,
        )

    def _directly(self, recursions: tuple[object, ...], robust: bool, information: Floats) -> None:
        system, (count, candidates, chunks) = self.system, information.shape[:3]
        active = self._array("active", self.nobs, LANES)
        pitch = system.reach + self.nobs
        states = self._array("lane states", system.channels, pitch, system.tested, LANES)
        cycles = count * candidates * self.nobs * direct_cost(system, LANES)
        step = math.ceil(_CYCLES_A_CALL / cycles)
        for first in tracked(range(0, chunks, step), "Thresholds"):
            last = min(first + step, chunks)
            direct_information(*recursions, robust, first, last, active, states, information)


def _plain(values: Floats) -> Floats:
    """`values` as the one type of array for which the kernels are compiled."""
    plain = np.ascontiguousarray(values, dtype=float)
    return plain if plain.flags.writeable else plain.copy()
