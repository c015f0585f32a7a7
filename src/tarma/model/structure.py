"""The structure of a model: which terms it has, in which regimes, and what switches between them.

    w_t = const + sum ar_i w_{t-i} + sum ma_j e_{t-j} + b' z_t + e_t,      e_t = sqrt(h_t) u_t

w is the series after any differences, and z holds the regressors. A linear model has one regime.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from tarma.arrays import Floats, Ints
from tarma.calendars import seasons
from tarma.errors import option
from tarma.kernels.mean_filter import AR, CONST, MA, REGRESSOR
from tarma.kernels.variance_filter import ALPHA, BETA, GAMMA, OMEGA

MAX_LAG, MAX_TERMS, MAX_GARCH_ORDER, MAX_FIT_LENGTH = 1000, 200, 12, 1_000_000
COMMON = 3  # the regime of a term that all regimes share
REGIME_NAMES = {1: ("all",), 2: ("lower", "upper"), 3: ("lower", "middle", "upper")}


class Orders(NamedTuple):
    """The longest lag of each kind: the paper's p, q, u and v."""

    ar: int
    ma: int
    arch: int
    garch: int


class Term(NamedTuple):
    """One coefficient of the mean. `source` is CONST, AR, MA, or REGRESSOR + its position."""

    regime: int
    source: int
    lag: int = 0


@dataclass(frozen=True)
class Variance:
    """h_t = omega + sum alpha_i e_{t-i}^2 + gamma1 e_{t-1}^2 [e_{t-1} < 0] + sum beta_j h_{t-j}."""

    arch: int = 0
    garch: int = 0
    leverage: bool = False

    @cached_property
    def table(self) -> Ints:
        """Two rows: each term's kind and lag."""
        counts = {ALPHA: self.arch, GAMMA: int(self.leverage), BETA: self.garch}
        terms = [(kind, lag + 1) for kind, count in counts.items() for lag in range(count)]
        return np.ascontiguousarray(np.array([(OMEGA, 0), *terms]).T)

    @property
    def names(self) -> list[str]:
        letters = {OMEGA: "omega", ALPHA: "alpha", GAMMA: "gamma", BETA: "beta"}
        return [f"{letters[kind]}{lag or ''}" for kind, lag in self.table.T.tolist()]

    @property
    def persistence_weights(self) -> Floats:
        """Their product with the coefficients is the persistence."""
        kind = self.table[0]
        return np.where(kind == GAMMA, 0.5, kind != OMEGA)

    @property
    def title(self) -> str:
        return f"{'GJR-' if self.leverage else ''}GARCH({self.arch},{self.garch})"


@dataclass(frozen=True)
class Switch:
    """The threshold variable: sum weights[i] X[t - delay - i], or an outside series, delayed."""

    delay: int = 1
    weights: tuple[float, ...] = (1.0,)
    outside: str | None = None  # its name

    @property
    def reach(self) -> int:
        """The longest lag that it needs."""
        return self.delay + len(self.weights) - 1

    @property
    def is_level(self) -> bool:
        return self.outside is None and self.weights == (1.0,)

    @property
    def title(self) -> str:
        text = ""
        for lag, weight in enumerate(self.weights, self.delay):
            if weight:
                size = "" if abs(weight) == 1 else f"{abs(weight):.4g} "
                date = f"t-{lag}" if lag else "t"
                text += f" {'-' if weight < 0 else '+'} {size}{self.outside or 'X'}[{date}]"
        return text.removeprefix(" +").strip()

    def undelayed(self, levels: Floats, outside: Floats | None) -> Floats:
        """The variable before its delay, from the first date that has it. Rows are series."""
        if outside is not None:
            return np.broadcast_to(outside, levels.shape)
        if self.is_level:
            return levels
        span, n = len(self.weights), levels.shape[-1]
        parts = [w * levels[..., span - 1 - i : n - i] for i, w in enumerate(self.weights) if w]
        return without_rounding_error(np.sum(parts, axis=0), levels * max(map(abs, self.weights)))

    def values(self, levels: Floats, outside: Floats | None, dates: int) -> Floats:
        """The variable that sets the regime of each of the last `dates` dates."""
        variable = self.undelayed(levels, outside)
        end = variable.shape[-1] - self.delay
        return variable[..., end - dates : end]


def difference_filter(differences: tuple[int, ...]) -> Floats:
    """The coefficients of prod (1 - B^d), from lag 0."""
    factors = (np.r_[1.0, np.zeros(lag - 1), -1.0] for lag in differences)
    return reduce(np.convolve, factors, np.ones(1))


def without_rounding_error(changes: Floats, levels: Floats) -> Floats:
    """`changes` to 13 digits of the `levels`, so that 5.3 - 5.2 and 4.1 - 4.0 stay tied."""
    size = np.fmax.reduce(np.abs(levels), axis=-1, keepdims=True)
    factor = 10.0 ** (12 - np.floor(np.log10(np.fmax(size, 1e-200))))
    return np.round(changes * factor) / factor


@dataclass(frozen=True)
class Regressors:
    """The columns of z. Shifts and pulses are (position in the fitted series, date as text)."""

    exog: tuple[str, ...] = ()
    seasonal: int = 0
    trend: bool = False
    shifts: tuple[tuple[int, str], ...] = ()
    pulses: tuple[tuple[int, str], ...] = ()

    @cached_property
    def groups(self) -> dict[str, list[str]]:
        """The columns' names, in order, under the argument that asks for them."""
        return {
            "exog": list(self.exog),
            "seasonal": [f"season{season}" for season in range(2, self.seasonal + 1)],
            "trend": ["trend"] if self.trend else [],
            "breaks": [f"shift_{date}" for _, date in self.shifts],
            "outliers": [f"outlier_{date}" for _, date in self.pulses],
        }

    @cached_property
    def names(self) -> list[str]:
        return [name for group in self.groups.values() for name in group]


@dataclass(frozen=True)
class Model:
    """Structure only. `terms` are sorted. Without a `variance`, omega is not among the parameters.

    In a `band` model the two thresholds are -r and r.
    """

    terms: tuple[Term, ...]
    regimes: int = 1
    switch: Switch = field(default_factory=Switch)
    variance: Variance | None = None
    distribution: str = "normal"
    differences: tuple[int, ...] = ()
    regressors: Regressors = field(default_factory=Regressors)
    band: bool = False

    @classmethod
    def of_orders(cls, p: int, q: int, u: int, v: int) -> "Model":
        """ARMA(p, q)-GARCH(u, v)."""
        lags = {CONST: [0], AR: range(1, p + 1), MA: range(1, q + 1)}
        terms = tuple(Term(COMMON, source, lag) for source in lags for lag in lags[source])
        return cls(terms, variance=Variance(u, v))

    @cached_property
    def table(self) -> Ints:
        """Three rows: each term's regime, source and lag."""
        return np.ascontiguousarray(np.array(self.terms, dtype=np.int64).reshape(-1, 3).T)

    @cached_property
    def members(self) -> Ints:
        """A row for each regime: how many terms it uses, and then their positions."""
        rows = np.zeros((self.regimes, 1 + len(self.terms)), np.int64)
        for regime, row in enumerate(rows):
            used = [m for m, term in enumerate(self.terms) if term.regime in (regime, COMMON)]
            row[: 1 + len(used)] = len(used), *used
        return rows

    def lags(self, source: int, regime: int | None = None) -> tuple[int, ...]:
        """The AR or MA lags of one regime, or of any."""
        own = (term for term in self.terms if regime is None or term.regime in (regime, COMMON))
        return tuple(sorted({term.lag for term in own if term.source == source}))

    def by_lag(self, params: Floats, source: int) -> Floats:
        """The AR or MA coefficients among `params`, whose last axis becomes regime and lag."""
        table = np.zeros((*params.shape[:-1], self.regimes, self.orders[source - AR]))
        for m, (regime, kind, lag) in enumerate(self.terms):
            if kind == source:
                own = slice(None) if regime == COMMON else slice(regime, regime + 1)
                table[..., own, lag - 1] = params[..., m, None]
        return table

    @cached_property
    def orders(self) -> Orders:
        """The longest lag of each kind."""
        p, q = (max(self.lags(source), default=0) for source in (AR, MA))
        variance = self.variance or Variance()
        return Orders(p, q, variance.arch, variance.garch)

    @property
    def difference_span(self) -> int:
        """How many dates the differences take."""
        return sum(self.differences)

    @property
    def start(self) -> int:
        """The first date of w that is fitted. A linear model takes earlier innovations as 0."""
        if self.regimes == 1:
            return self.orders.ar
        return max(*self.orders[:2], self.switch.reach - self.difference_span)

    def differenced(self, levels: Floats) -> Floats:
        """w, which is shorter than the series. Rows are series."""
        for lag in self.differences:
            levels = levels[..., lag:] - levels[..., :-lag]
        return levels

    def columns(self, index: pd.Index, exog: Floats, origin: int = 0) -> Floats:
        """z on the dates of `index`, a row a regressor. `origin` is the first date's position.

        A shift moves the series' level, so it is differenced as the series is.
        """
        wanted, position = self.regressors, origin + np.arange(len(index))
        rows: list[np.ndarray] = [*exog]
        if wanted.seasonal:
            season = seasons(index, wanted.seasonal)
            rows += [season == other for other in range(1, wanted.seasonal)]
        if wanted.trend:
            rows.append(position + 1)
        earlier = np.arange(origin - self.difference_span, origin + len(index))
        rows += [self.differenced(np.where(earlier >= at, 1.0, 0.0)) for at, _ in wanted.shifts]
        rows += [position == at for at, _ in wanted.pulses]
        return np.array(rows, dtype=float).reshape(len(rows), len(index))

    def linear(self, every: bool = True) -> "Model":
        """One regime, with the terms of `every` regime; else with those that all regimes have."""
        own = [{self.terms[m][1:] for m in row[1 : 1 + row[0]]} for row in self.members]
        kept = set.union(*own) if every else set.intersection(*own)
        terms = tuple(Term(COMMON, *term) for term in sorted(kept))
        return replace(self, terms=terms, regimes=1, band=False)

    def keeping(self, terms: Iterable[Term]) -> "Model":
        """The same model with other terms."""
        return replace(self, terms=tuple(sorted(terms)))

    def without_lags(self) -> "Model":
        """The regression on the intercept and the regressors alone."""
        return self.linear().keeping(term for term in self.linear().terms if not term.lag)

    @property
    def is_self_contained(self) -> bool:
        """Whether it needs no calendar, no other series and no starting level."""
        return not (self.regressors.names or self.differences or self.switch.outside)

    def term_name(self, term: Term) -> str:
        if term.source >= REGRESSOR:
            name = self.regressors.names[term.source - REGRESSOR]
        else:
            name = f"{('const', 'ar', 'ma')[term.source]}{term.lag or ''}"
        return (
            name if term.regime == COMMON else f"{REGIME_NAMES[self.regimes][term.regime]}_{name}"
        )

    @cached_property
    def names(self) -> list[str]:
        """Every parameter, in the order of a fit's `params`."""
        variance = self.variance.names if self.variance else []
        shape = ["nu"] if self.distribution == "t" else []
        return [*map(self.term_name, self.terms), *variance, *shape]

    @property
    def least_length(self) -> int:
        """The shortest series that it is fitted to."""
        p, q, u, v = self.orders
        if self.regimes == 1:
            needed = max(20, max(p, q, self.switch.reach) + u + 4 * (len(self.terms) + 1 + u + v))
        else:
            needed = self.start + max(20, 3 * len(self.terms), 10 * (1 + u + v))
        return self.difference_span + needed

    @property
    def title(self) -> str:
        """Such as "ARMA([1,12],1)-GARCH(1,1) with a trend"."""

        def order(source: int) -> str:
            lags = self.lags(source)
            listed = ",".join(map(str, lags))
            return str(len(lags)) if len(lags) == max(lags, default=0) else f"[{listed}]"

        text = f"ARMA({order(AR)},{order(MA)})" if self.regimes == 1 else "TARMA"
        if self.variance and self.variance.arch:
            text += f"-{self.variance.title}"
        wanted = self.regressors
        extras = {
            "three regimes": self.regimes == 3,
            f"differences at lag {' and '.join(map(str, self.differences))}": self.differences,
            f"regressors ({', '.join(wanted.exog)})": wanted.exog,
            f"{wanted.seasonal} seasonal means": wanted.seasonal,
            "a trend": wanted.trend,
            f"a level shift at {' and '.join(date for _, date in wanted.shifts)}": wanted.shifts,
            "dummies for outliers": wanted.pulses,
            "Student-t errors": self.distribution == "t",
        }
        present = [name for name, asked in extras.items() if asked]
        return f"{text} with {', '.join(present)}" if present else text


def threshold_grid(values: Floats, trim: float) -> Floats:
    """Order statistics ceil((n-1) trim) to floor((n-1)(1-trim)) of x_2..x_n, repeats kept.

    These are the candidate thresholds of every method. `values` may hold one series a row.
    """
    count = values.shape[-1] - 1
    # The rounding keeps a product such as 100 * 0.07 = 7.000000000000001 on its whole number.
    first = max(math.ceil(round(count * trim, 9)), 1)
    last = math.floor(round(count * (1 - trim), 9))
    return np.ascontiguousarray(np.sort(values[..., 1:], axis=-1)[..., first - 1 : last])


def smaller_trim(values: Floats, trim: float) -> str:
    """Advice on a trim, with one that reaches past the tied values of the grid if any does."""
    distinct, counts = np.unique(values[1:][~np.isnan(values[1:])], return_counts=True)
    grid, below = threshold_grid(values, trim), np.cumsum(counts) / counts.sum()
    reach = np.minimum(below, 1 - below + (counts - 1) / counts.sum())
    best = max(reach[:-1][~np.isin(distinct[:-1], grid)], default=0.0)
    tied = len(np.unique(grid)) < 0.5 * len(grid) and best >= 0.01
    return f"a smaller {option('trim')}" + (f", such as {int(100 * best) / 100}" if tied else "")
