"""The weighted autoregression on which `find_threshold` compares its models, and its splits.

A break and a threshold are the same kind of alternative: some coefficients differ on a subset of
the dates. For a break the subset is t <= T, and for a threshold it is q_t <= r. So one search
serves both, and their likelihood ratios can be compared.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import fftconvolve, lfilter
from scipy.special import chdtrc, logsumexp

from tarma.diagnostics import evidence
from tarma.support.arrays import Flags, Floats, Ints
from tarma.support.p_values import SMALLEST_P_VALUE

COARSE_POINTS = 11  # of the two grids in `SplitSearch.best`
FINE_POINTS = 31
# The (alpha, beta) of the GARCH filters among which the weights are chosen.
FILTERS = ((0.0, 0.0), (0.05, 0.93), (0.12, 0.8), (0.25, 0.7), (0.3, 0.3))
FILTER_COST = 2.0  # what each but the first, constant one adds to -2 log L
HUBER = 3.0
SQUARE_CAP = 25.0  # in choosing and running a filter, no residual counts beyond 5 s.d.
# The (d, theta) of the ways in which a level may wander without a break. See `BreakTest`.
MEMORIES = ((0, 0), (0.2, 0), (0.4, 0), *((1, theta) for theta in (0, 0.6, 0.8, 0.88, 0.92, 0.96)))
MOST_COSINES = 4  # of a level that bends smoothly
# What each term adds to the deviance in that test.
LONG_MEMORY_PRICE = 6.0
COSINE_PRICE = 5.0
BREAK_PRICE = 4.0
DYNAMICS_CREDIT = 1.0  # off that price if lags change too, which no wandering mimics
BREAK_DATES = 10  # the fewest on each side of a break
BREAK_GRID = 64  # about how many dates are tried for a change of coefficients
VARIANCE_WINDOW = 31  # dates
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


@dataclass(frozen=True)
class BreakTest:
    """Whether breaks fit `u` better than the best model without one.

    A level that wanders or bends seems to break. So that model is an autoregression of

        (1 - B)^d / (1 - theta B) u_t,      for each (d, theta) in MEMORIES:

    short memory, long memory (Diebold and Inoue 2001), or a random walk under noise. Or it is one
    around a few slow cosines. The breaks' likelihood ratio LR against it, less their prices, is
    averaged over their dates, which pays for the search (Andrews and Ploberger 1994):

        S = 2 log mean exp(LR / 2).

    S is referred to a chi-square on one degree of freedom. That is no limit theorem: the prices
    were set by simulation, so that it roughly holds for a level that wanders faintly, which is the
    hardest case. For short memory the p-value is too large.

    `weights` are those of the last dates, which are the ones compared. Each model has the
    `long_lags`, and its own number of the `short_lags` by BIC. It may buy a trend.
    """

    u: Floats
    weights: Floats
    short_lags: Sequence[int]
    long_lags: Sequence[int]

    def p_value(self, rows: Sequence[int], breaking: Sequence[int]) -> float:
        """Of breaks near these `rows`. The mean is also over two kinds of break.

        Either the intercept and the `breaking` lags change, or the level jumps.
        """
        rows = np.unique(np.clip(rows, self._dates[0], self._dates[-1])).tolist()
        time = np.linspace(0, 1, len(self.u))
        line = np.array([np.ones(len(time)), time])
        unbroken, broken = list(self._around_cosines(time)), []
        for terms, price in ((line[:1], 0.0), (line, evidence.TREND_COST)):
            unbroken += [criterion + price for criterion in self._wandering(terms)]
            with_jumps, best_rows = self._with_jumps(terms, rows)
            if best_rows != rows:  # a date that is a little off distorts the lags
                with_jumps, _ = self._with_jumps(terms, best_rows)
            with_changes = self._with_changes(terms, rows, breaking)
            credit = DYNAMICS_CREDIT * len(rows) * bool(breaking)
            broken += [with_jumps + price, with_changes + price - credit]
        ratio = 2 * logsumexp((min(unbroken) - np.array(broken)) / 2, b=1 / 2)
        statistic = ratio / self._inflation(line[:1], rows, breaking) - BREAK_PRICE * len(rows)
        return max(float(chdtrc(1, max(statistic, 0))), SMALLEST_P_VALUE)

    def _wandering(self, terms: Floats) -> Iterator[float]:
        for d, theta in MEMORIES:
            filtered = _filtered(np.array([self.u, *terms]), d, theta)
            yield self._criterion(filtered[0], filtered[1:]) + LONG_MEMORY_PRICE * (0 < d < 1)

    def _around_cosines(self, time: Floats) -> Iterator[float]:
        cosines = np.cos(np.pi * np.outer(range(MOST_COSINES + 1), time))
        for count in range(2, MOST_COSINES + 1):  # a single one is much like a trend
            yield self._criterion(self.u, cosines[: count + 1]) + COSINE_PRICE * count

    def _with_changes(self, terms: Floats, rows: list[int], breaking: Sequence[int]) -> float:
        """-2 log of the mean likelihood. Each break moves in its stretch, with the others held."""
        time = np.arange(len(self.weights))
        required = {*self.long_lags, *breaking}
        lags, criterion = self._broken(terms, rows, breaking).best_lags(required, self.short_lags)
        for row, dates in zip(rows, self._stretches(rows), strict=True):
            others = self._broken(terms, [other for other in rows if other != row], breaking)
            grid = dates[:: max(len(time) // BREAK_GRID, 1)]
            search = SplitSearch(others, lags, dict.fromkeys(breaking, 0.0))
            gains, _ = search.gains(time < np.r_[row, grid][:, None])
            share = len(dates) / len(self._dates)
            criterion -= 2 * logsumexp((gains[1:] - gains[0]) / 2, b=share / len(grid))
        return criterion

    def _with_jumps(self, terms: Floats, rows: list[int]) -> tuple[float, list[int]]:
        """The same for pi(B) (u_t - sum size_j [t >= r_j]) = e_t; and the likeliest rows.

        A jump is sudden, as no wandering is, so every date r is tried. Its regressor is
        weight_t c_{t-r}, where c holds the running sums of pi. So its products with a series, at
        all r, are that series filtered backwards.
        """
        nobs = len(self.weights)
        steps = np.arange(nobs - len(self.u), nobs) >= np.c_[rows]
        level = self._regression(self.u, np.vstack([terms, steps])).fit(())
        rest = self._regression(self.u - level.params[len(terms) :] @ steps, terms)
        lags, _ = rest.best_lags(self.long_lags, self.short_lags)
        pi = np.eye(1, rest.longest + 1)[0]
        pi[list(lags)] = -rest.fit(lags).params[len(terms) :]

        filtered = lfilter(pi, 1, [self.u, *terms, *steps])[:, -nobs:] * self.weights
        w, design = filtered[0], filtered[1:].T
        deviance = evidence.deviance(evidence.regression(design, w).resid)
        criterion = deviance + np.log(nobs) * len(lags)
        squares = _later_sums(np.cumsum(pi) ** 2, self.weights**2)
        best_rows = []
        for column, dates in enumerate(self._stretches(rows), len(terms)):
            basis = np.linalg.qr(np.delete(design, column, axis=1))[0]
            resid = w - basis @ (w @ basis)
            products = _later_sums(np.cumsum(pi), np.vstack([resid, basis.T]) * self.weights)
            squares_left = squares - (products[1:] ** 2).sum(axis=0)
            ssr = resid @ resid - products[0, dates] ** 2 / squares_left[dates]
            gains = deviance - nobs * np.log(ssr)
            criterion -= 2 * logsumexp(gains / 2, b=1 / len(self._dates))
            best_rows.append(int(dates[np.argmax(gains)]))
        return float(criterion), best_rows

    def _inflation(self, terms: Floats, rows: list[int], breaking: Sequence[int]) -> float:
        """By how much a variance that the weights missed inflates LR, as in White's (1980) errors:

            sum z_t^2 v_t / (mean(v) sum z_t^2).

        z_t is what the breaks add to the fit, and v_t the mean squared residual around t. The dates
        of a long peg are no observations, so it is at least 1 / (the share of the others).
        """
        lags = {*self.short_lags, *self.long_lags}
        resid = self._broken(terms, rows, breaking).fit(lags).resid
        added = self._broken(terms, [], breaking).fit(lags).resid - resid
        variances = uniform_filter1d(resid**2, VARIANCE_WINDOW)
        ratio = np.average(variances, weights=added**2 + evidence.TINY) / variances.mean()
        moves = maximum_filter1d(np.diff(self.u) != 0, VARIANCE_WINDOW)
        return float(max(ratio, 1 / moves.mean()))

    @property
    def _dates(self) -> Ints:
        """The rows at which a break may lie."""
        nobs = len(self.weights)
        margin = min(max(int(evidence.SHIFT_MARGIN * nobs), BREAK_DATES), nobs // 2)
        return np.arange(margin, nobs - margin + 1)

    def _stretches(self, rows: list[int]) -> list[Ints]:
        """For each of the `rows`, the dates to which it is the nearest."""
        nearest = np.abs(self._dates - np.c_[rows]).argmin(axis=0)
        return [self._dates[nearest == at] for at in range(len(rows))]

    def _regression(self, u: Floats, terms: Floats) -> Autoregression:
        """The `terms` are not centred: where d = 1 the first dies away, as the starting level."""
        nobs = len(self.weights)
        others = terms[:, -nobs:]
        longest = max([*self.short_lags, *self.long_lags])
        past = np.array([others[0], *(u[-nobs - lag : -lag] for lag in range(1, longest + 1))])
        return Autoregression(u[-nobs:], others.T, past.T).weighted(self.weights)

    def _broken(self, terms: Floats, rows: list[int], breaking: Sequence[int]) -> Autoregression:
        regression = self._regression(self.u, terms)
        for row in rows:
            regression = regression.with_split(np.arange(len(self.weights)) < row, breaking)
        return regression

    def _criterion(self, u: Floats, terms: Floats) -> float:
        return self._regression(u, terms).best_lags(self.long_lags, self.short_lags).criterion


def _later_sums(shape: Floats, rows: Floats) -> Floats:
    """For each r, the sum over t >= r of shape[t - r] row[t]. The shape's last value lasts."""
    return np.flip(lfilter(np.diff(shape, prepend=0), [1, -1], np.flip(rows, -1)), -1)


def _filtered(rows: Floats, d: float, theta: float) -> Floats:
    """(1 - B)^d / (1 - theta B) on each row, from a past of zeros."""
    if d in (0, 1):
        return np.asarray(lfilter([1, -d], [1, -theta], rows))
    lags = np.arange(1, rows.shape[1])
    weights = np.cumprod(np.r_[1.0, (lags - 1 - d) / lags])  # the binomial series
    return np.asarray(fftconvolve(rows, weights[None], axes=1)[:, : rows.shape[1]])
