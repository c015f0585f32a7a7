"""The weighted autoregression on which `find_threshold` compares its models, and its splits.

A break and a threshold are the same kind of alternative: some coefficients differ on a subset of
the dates. For a break the subset is t <= T, and for a threshold it is q_t <= r. So one search
serves both, and their likelihood ratios can be compared.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.signal import fftconvolve, lfilter

from tarma.diagnostics import evidence
from tarma.model.regression import shift_dates
from tarma.support.arrays import Flags, Floats
from tarma.support.p_values import bootstrap_p_value

COARSE_POINTS = 11  # of the two grids in `SplitSearch.best`
FINE_POINTS = 31
# The (alpha, beta) of the GARCH filters among which the weights are chosen.
FILTERS = ((0.0, 0.0), (0.05, 0.93), (0.12, 0.8), (0.25, 0.7), (0.3, 0.3))
FILTER_COST = 2.0  # what each but the first, constant one adds to -2 log L
HUBER = 3.0
SQUARE_CAP = 25.0  # in choosing and running a filter, no residual counts beyond 5 s.d.
# The (d, theta) of the ways in which a level may wander without a break. See `BreakTest`.
MEMORIES = ((0, 0), (0.2, 0), (0.4, 0), (1, 0), (1, 0.6), (1, 0.8), (1, 0.92), (1, 0.96))
STRONG = 0.4
MEMORY_COST = 4.0  # what each but the first adds to the deviance
# What a break, and each lag that changes at it, add to the deviance in that test. At these prices
# a needless break seldom pays, so the test need not try more of them than were proposed.
BREAK_PRICE = 15.0
LAG_PRICE = 3.5
NEARBY = 4  # dates
BREAK_SEED = 0
BATCH_DRAWS = 20
BATCH_VALUES = 400_000
_RIDGE = 1e-12  # keeps collinear columns invertible
_LEAST_PIVOT = 1e-7  # a switching column with less variance than this adds nothing
_LEAST_SSR_SHARE = 1e-9  # keeps the likelihood ratio of an exact fit finite


class Split(NamedTuple):
    """The intercept and these `lags` differ on the dates in `lower`, by row `variable`."""

    variable: int
    lower: Flags
    lags: tuple[int, ...]
    gain: float  # the likelihood ratio, less the costs


class LagChoice(NamedTuple):
    """The lags, and deviance + log(n) (number of lags)."""

    lags: tuple[int, ...]
    criterion: float


@dataclass(frozen=True)
class Autoregression:
    """w_t on `others`, whose first column is the intercept, and on some of the columns of `past`.

    Column i of `past` is w_{t-i}, except that column 0 is the intercept again.
    """

    w: Floats
    others: Floats
    past: Floats

    @classmethod
    def of(cls, w: Floats, regressors: Floats, nobs: int, longest: int) -> "Autoregression":
        """On the last `nobs` dates, with lags up to `longest`. `regressors` are rows."""
        w = w - w.mean()
        ones = np.ones(nobs)
        past = np.array([ones, *(w[-nobs - lag : -lag] for lag in range(1, longest + 1))])
        others = np.array([ones, *(row[-nobs:] - row[-nobs:].mean() for row in regressors)])
        return cls(w[-nobs:], others.T, past.T)

    @property
    def longest(self) -> int:
        return self.past.shape[1] - 1

    def weighted(self, weights: Floats) -> "Autoregression":
        column = weights[:, None]
        return Autoregression(self.w * weights, self.others * column, self.past * column)

    def with_ma(self, theta: float, lag: int = 1) -> "Autoregression":
        """Every column through 1 / (1 + theta B^lag): least squares is then that of an MA error.

        A seasonal filter forgets its start slowly, which would pass for a break. So its first
        cycle gets a dummy a date, which estimates the shocks before the sample.
        """
        others = self.others
        if lag > 1:
            others = np.hstack([others, np.eye(len(self.w), lag)])
        polynomial = [1, *[0] * (lag - 1), theta]
        w, others, past = (
            lfilter([1], polynomial, part, axis=0) for part in (self.w, others, self.past)
        )
        return Autoregression(w, others, past)

    def with_split(self, lower: Flags, lags: Sequence[int]) -> "Autoregression":
        """With the intercept and these lags free to differ on the dates in `lower`."""
        added = self.past[:, [0, *lags]] * lower[:, None]
        return replace(self, others=np.hstack([self.others, added]))

    def design(self, lags: Collection[int]) -> Floats:
        return np.hstack([self.others, self.past[:, sorted(lags)]])

    def fit(self, lags: Collection[int]) -> evidence.LeastSquares:
        return evidence.regression(self.design(lags), self.w)

    def best_lags(self, required: Collection[int], optional: Sequence[int]) -> LagChoice:
        """The `required` lags and the first few `optional` ones, by BIC."""
        optional = [lag for lag in optional if lag not in required]
        kept = self.design(required)
        columns = np.column_stack([kept, self.past[:, optional], self.w])
        ssr = nested_sums_of_squares(columns, kept.shape[1])
        nobs = len(self.w)
        counts = len(required) + np.arange(len(ssr))
        criteria = nobs * np.log(ssr + evidence.TINY) + np.log(nobs) * counts
        added = int(np.argmin(criteria))
        return LagChoice(tuple(sorted([*required, *optional[:added]])), float(criteria[added]))


def nested_sums_of_squares(columns: Floats, kept: int) -> Floats:
    """The SSR of the last column on the first `kept`, on one more, and so on up to all the others.

    In the Cholesky factor L of the columns' cross products, L[-1, j]^2 is what column j takes off
    the sum of squares. A ridge at rounding level keeps the factor defined for collinear columns.
    """
    gram = columns.swapaxes(-1, -2) @ columns
    identity = np.eye(gram.shape[-1])
    gram += identity * (_RIDGE * gram + evidence.TINY)
    taken_off = np.linalg.cholesky(gram)[..., -1, :] ** 2
    left_before = np.cumsum(taken_off[..., ::-1], axis=-1)[..., ::-1]  # on the first j columns
    return left_before[..., kept:]


class SplitSearch:
    """The gain from letting the intercept and some lags differ on a subset of the dates.

    Let Z be the design, e the residuals, and S the switching columns, set to 0 off the subset. The
    sum of squares then falls by

        s' V^-1 s,      s = S'e,      V = S'S - S'Z (Z'Z)^-1 Z'S      (Frisch and Waugh).

    The intercept always switches. Each lag in `lag_costs`, in turn, joins it if it adds more than
    its cost to the likelihood ratio.
    """

    def __init__(
        self, regression: Autoregression, lags: Collection[int], lag_costs: Mapping[int, float]
    ) -> None:
        self.costs = {0: -np.inf, **lag_costs}  # "lag 0" is the intercept, which always joins
        lags = sorted({*lags, *lag_costs})
        design = regression.design(lags)
        design = design / np.sqrt(np.einsum("ij,ij->j", design, design) + evidence.TINY)
        first_lag = regression.others.shape[1]
        self.columns = [0, *(first_lag + lags.index(lag) for lag in lag_costs)]
        self.inverse_gram = np.linalg.inv(design.T @ design + _RIDGE * np.eye(design.shape[1]))
        resid = regression.w - design @ (self.inverse_gram @ (regression.w @ design))
        self.ssr = float(resid @ resid) + evidence.TINY
        # Each date's products of S with Z and e. Their sums over a subset are all that is needed.
        products = design[:, self.columns, None] * np.column_stack([design, resid])[:, None, :]
        self.products = products.reshape(len(resid), -1)

    def gains(self, subsets: Flags) -> tuple[Floats, Flags]:
        """For each row of `subsets`: the likelihood ratio less the costs, and which lags switch."""
        count, nobs = subsets.shape
        sums = (subsets.astype(float) @ self.products).reshape(count, len(self.columns), -1)
        score = sums[:, :, -1]
        cross = sums[:, :, :-1]
        variance = cross[:, :, self.columns] - cross @ self.inverse_gram @ cross.swapaxes(1, 2)

        ssr = np.full(count, self.ssr)
        gains = np.zeros(count)
        switches = np.zeros((count, len(self.columns)), bool)
        for i, cost in enumerate(self.costs.values()):  # Gaussian elimination, on all subsets
            pivot = np.where(variance[:, i, i] > _LEAST_PIVOT, variance[:, i, i], np.inf)
            smaller_ssr = np.maximum(ssr - score[:, i] ** 2 / pivot, _LEAST_SSR_SHARE * ssr)
            ratio = nobs * np.log(ssr / smaller_ssr)
            joins = ratio > cost
            switches[:, i] = joins
            gains += joins * (ratio - max(cost, 0))
            ssr = np.where(joins, smaller_ssr, ssr)
            multipliers = variance[:, :, i] * (joins / pivot)[:, None]
            score = score - multipliers * score[:, i, None]
            variance = variance - multipliers[:, :, None] * variance[:, None, i]
        return gains, switches[:, 1:]

    def best(
        self, variables: Floats, costs: Floats, trim: float, least_spells: int = 0
    ) -> Split | None:
        """The best split q_t <= r on any row q of `variables`, each of which has its cost.

        A coarse grid of quantiles picks the variable, and a fine one around its best point picks r.
        A split must cut the dates into `least_spells` runs. None if there is no such split.
        """
        count, nobs = variables.shape
        ordered = np.sort(variables, axis=1)
        ranks = np.linspace(trim * nobs, (1 - trim) * nobs - 1, COARSE_POINTS)
        subsets = variables[:, None, :] <= ordered[:, ranks.astype(int), None]
        subsets = subsets.reshape(-1, nobs)
        gains, _ = self.gains(subsets)
        gains = gains + _admissible(subsets, trim, least_spells)
        gains = gains.reshape(count, -1) - costs[:, None]
        variable, point = divmod(int(np.argmax(gains)), COARSE_POINTS)
        if gains[variable, point] == -np.inf:
            return None

        neighbours = ranks[max(point - 1, 0) : point + 2]
        ranks = np.append(np.linspace(neighbours[0], neighbours[-1], FINE_POINTS), ranks[point])
        subsets = variables[variable] <= ordered[variable, ranks.astype(int), None]
        gains, switches = self.gains(subsets)
        point = int(np.argmax(gains + _admissible(subsets, trim, least_spells)))
        optional_lags = np.array(list(self.costs)[1:], int)
        lags = optional_lags[switches[point]]
        gain = float(gains[point] - costs[variable])
        return Split(variable, subsets[point], tuple(lags.tolist()), gain)


def _admissible(subsets: Flags, trim: float, least_spells: int) -> Floats:
    """0 for a split with enough runs, and with enough dates above it despite ties; else -inf."""
    spells = 1 + (subsets[:, 1:] != subsets[:, :-1]).sum(axis=1)
    is_fine = (spells >= least_spells) & (subsets.mean(axis=1) <= 1 - trim / 2)
    return np.where(is_fine, 0.0, -np.inf)


def volatility_weights(resid: Floats) -> Floats:
    """1 / sqrt(h_t), so that neither a volatile stretch nor one shock passes for a split.

        h_t = (1 - a - b) mean(e^2) + a e_{t-1}^2 + b h_{t-1}

    (a, b) is the likeliest of `FILTERS`. A residual beyond `HUBER` s.d. is also weighted down, to
    count as it does in Huber's (1964) loss.
    """
    squares = resid**2 / (np.mean(resid**2) + evidence.TINY)
    surprises = np.minimum(squares, SQUARE_CAP) - 1
    # In units of mean(e^2), h_t - 1 = a (e_{t-1}^2 - 1) + b (h_{t-1} - 1).
    paths = np.array([1 + lfilter([0, alpha], [1, -beta], surprises) for alpha, beta in FILTERS])
    losses = (np.log(paths) + np.minimum(squares / paths, SQUARE_CAP)).sum(axis=1)
    losses[1:] += FILTER_COST
    variances = paths[np.argmin(losses)]
    sizes = np.sqrt(squares / variances)
    return 1 / np.sqrt(variances * np.maximum(sizes / HUBER, 1))


class BreakEvidence(NamedTuple):
    """The bootstrap p-value of some breaks, from so many `draws`."""

    p_value: float
    draws: int


@dataclass(frozen=True)
class BreakTest:
    """Whether up to `count` breaks fit better than the best model without one can explain.

    A level that wanders seems to break. So the models without a break are autoregressions of

        (1 - B)^d / (1 - theta B) u_t,      for each (d, theta) in MEMORIES:

    short memory, long memory (Diebold and Inoue 2001), and a random walk under noise. The statistic
    is their least deviance, less that of the autoregression whose level, or intercept and
    `breaking` lags, change at the best dates. The draws come from the best of them, with random
    signs on its residuals, and each is searched afresh.

    `weights` are those of the last dates, which are the ones compared.
    """

    count: int
    order: int  # of the autoregressions that are compared
    breaking: tuple[int, ...]
    trend: bool
    weights: Floats
    margin: float  # the fewest dates between two breaks, or from an end

    def evidence(self, u: Floats, longest: int, level: float) -> BreakEvidence:
        """The draws stop once the p-value must exceed twice the `level`.

        They have a seed of their own, so that a series has one null whatever the user's seed.
        """
        u = u - u.mean()
        observed = self.statistics(u[None])[0]
        most = max(99, round(5 / level) - 1)
        stop_after = max(round(2 * level * (most + 1)), 1)
        ar, resid, (d, theta) = self._best_without_break(u, longest)
        resid = np.pad(resid, (len(u) - len(resid), 0), mode="reflect")
        rng = np.random.default_rng(BREAK_SEED)
        batch = int(np.clip(BATCH_VALUES // len(u), 1, BATCH_DRAWS))
        draws = np.empty(0)
        while len(draws) < most and np.sum(draws >= observed) < stop_after:
            signs = rng.choice([-1.0, 1.0], (min(batch, most - len(draws)), len(u)))
            drawn = _filtered(lfilter([1, -theta], ar, resid * signs), -d, 0)
            draws = np.append(draws, self.statistics(drawn - drawn.mean(axis=1, keepdims=True)))
        return BreakEvidence(bootstrap_p_value(observed, draws, stop_after), len(draws))

    def statistics(self, series: Floats) -> Floats:
        """That of each row."""
        criteria = [
            _deviance(self._columns(series, d, theta, self.order)) + MEMORY_COST * bool(d)
            for d, theta in MEMORIES
        ]
        broken = [self._with_breaks(one) for one in self._columns(series, 0, 0, self.order)]
        return np.min(criteria, axis=0) - broken

    def _columns(self, series: Floats, d: float, theta: float, lags: int) -> Floats:
        """The intercept, any trend, the lags and u_t: filtered and weighted, by row of `series`.

        The filtered intercept dies away where d = 1, and so estimates the level at the start.
        """
        count, length = series.shape
        nobs = len(self.weights)
        terms = _filtered(np.linspace(-1, 1, length) ** np.c_[: 1 + self.trend], d, theta)
        filtered = _filtered(series, d, theta)
        rows = [np.broadcast_to(term[-nobs:], (count, nobs)) for term in terms]
        rows += [
            filtered[:, length - nobs - lag : length - lag] for lag in (*range(1, lags + 1), 0)
        ]
        return (np.stack(rows, axis=1) * self.weights).swapaxes(1, 2)

    def _with_breaks(self, columns: Floats) -> float:
        """The least deviance + costs, with shifts of the level or with the `breaking` lags too."""
        fits = [(rest, BREAK_PRICE * count) for count, rest in self._without_shifts(columns)]
        if self.breaking:
            design, w = columns[:, :-1], columns[:, -1]
            changing = design[:, [0, *(self.trend + lag for lag in self.breaking)]]
            price = BREAK_PRICE + LAG_PRICE * len(self.breaking)
            for rows in self._dates(design, w, changing):
                added = [changing * (np.c_[: len(w)] >= row) for row in rows]
                fits.append((np.hstack([*added, columns]), price * len(rows)))
        return min((float(_deviance(one)) + cost for one, cost in fits), default=np.inf)

    def _without_shifts(self, columns: Floats) -> Iterator[tuple[int, Floats]]:
        """One shift of the level, then two and so on, each taken out of u_t and its lags.

        A shift is sudden, as no wandering is. So its date, found without the lags, moves to the
        largest residual of its sign nearby.
        """
        first_lag = 1 + self.trend
        terms, intercept, w = columns[:, :first_lag], columns[:, :1], columns[:, -1]
        time = np.c_[: len(w)]
        lags = np.r_[1 : self.order + 1, 0]
        resid = evidence.regression(columns[:, :-1], w).resid
        for rows in self._dates(terms, w, intercept):
            fit = evidence.regression(np.hstack([terms, intercept * (time >= rows)]), w)
            rest = columns.copy()
            for row, size in zip(rows, fit.params[first_lag:], strict=True):
                nearby = np.arange(row - NEARBY, row + NEARBY + 1)
                date = nearby[np.argmax(size * resid[nearby])]
                rest[:, first_lag:] -= size * intercept * (time >= date + lags)
            yield len(rows), rest

    def _dates(self, design: Floats, w: Floats, changing: Floats) -> Iterator[list[int]]:
        found = shift_dates(design, w, self.margin, level=False, changing=changing)
        return islice(found, self.count)

    def _best_without_break(
        self, u: Floats, longest: int
    ) -> tuple[Floats, Floats, tuple[float, float]]:
        """Its AR polynomial, with the lags by BIC; its residuals; and its (d, theta).

        A sample cannot tell faint wandering from none, and it already mimics a shift of the level.
        So a shift alone is set against a strong memory, which is the harder test.
        """
        terms = 1 + self.trend
        fits = []
        for d, theta in [memory for memory in MEMORIES if self.breaking or memory[0] >= STRONG]:
            columns = self._columns(u[None], d, theta, longest)[0]
            past = columns[:, terms - 1 : -1]  # its column 0 is not used
            regression = Autoregression(columns[:, -1], columns[:, :terms], past)
            lags, criterion = regression.best_lags((), range(1, longest + 1))
            fits.append((criterion + MEMORY_COST * bool(d), regression.fit(lags), (d, theta)))
        _, (params, resid), memory = min(fits, key=lambda fit: fit[0])
        return np.r_[1.0, -params[terms:]], resid / self.weights, memory


def _deviance(columns: Floats) -> Floats:
    """n log(SSR) of the last column on the others."""
    return columns.shape[-2] * np.log(nested_sums_of_squares(columns, -1)[..., 0] + evidence.TINY)


def _filtered(rows: Floats, d: float, theta: float) -> Floats:
    """(1 - B)^d / (1 - theta B) on each row, from a past of zeros."""
    if d in (0, 1):
        return np.asarray(lfilter([1, -d], [1, -theta], rows))
    lags = np.arange(1, rows.shape[1])
    weights = np.cumprod(np.r_[1.0, (lags - 1 - d) / lags])  # the binomial series
    return np.asarray(fftconvolve(rows, weights[None], axes=1)[:, : rows.shape[1]])
