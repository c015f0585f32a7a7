"""The choice of a linear null that fits a series.

Each step reads least-squares regressions, and adds a term only on strong evidence: a term too few
makes the test reject a linear series, but a needless shift or difference can absorb a threshold.
Lags are cheap, since few of them are tested, so Hannan and Quinn's criterion chooses those: it
takes more than BIC does.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter

from tarma.arguments import listed
from tarma.arrays import Floats
from tarma.calendars import Dated, as_periods, season_length, seasons
from tarma.diagnostics import evidence
from tarma.estimation.criterion import Problem
from tarma.kernels.mean_filter import AR, MA
from tarma.model.data import Data, autoregression
from tarma.model.specify import with_regressors
from tarma.model.structure import COMMON, MAX_TERMS, Model, Term, difference_filter

SEASON_LEVEL = 0.005
PERIODS = (*range(2, 13), 24, 52)  # tried where there are no dates
OUTLIER_SIZE, DOMINANT_SIZE, MOST_OUTLIERS = 4.2, 10.0, 12  # sizes in standard deviations
UNIT_ROOT = 8.0  # of `evidence.root_distance`: a random walk is below it 4 times in 5
ARCH_LEVEL = 0.1


class Rival(NamedTuple):
    """A candidate for the null, and what is added to its criterion."""

    model: Model
    data: Data
    cost: float = 0.0


@dataclass
class Choice:
    """The null so far, on the series with its outliers mended. `fixed` is what the user gave."""

    model: Model
    data: Data
    fixed: dict[str, Any]
    arguments: dict[str, Any] = field(default_factory=dict)
    reasons: list[str] = field(default_factory=list)
    period: int = 0

    def make(self) -> "Choice":
        """Take every step that the user left open."""
        self.season()
        if "outliers" not in self.fixed:
            self.outliers()
        self.variance(self.mean())
        return self

    def _note(self, reason: str, **arguments: Any) -> None:
        self.reasons.append(reason)
        self.arguments |= arguments

    def _pilot(self) -> Model:
        """A short autoregression, on which the other terms are judged."""
        return _with_lags(self.model, range(1, min(4, len(self.data) // 20) + 1))

    def season(self) -> None:
        """Seasonal means, at the dates' period or, without dates, at any common one."""
        index, n = self.data.sample.index, len(self.data)
        dated = isinstance(as_periods(index), Dated) and index.dtype.kind not in "iuf"
        self.period = self.model.regressors.seasonal or season_length(index) or 0
        self.period = self.period if 1 < self.period <= min(n / 4, 60) else 0
        if "seasonal" in self.fixed or self.period in self.model.differences:
            return
        periods = [self.period] if dated or self.period else [s for s in PERIODS if 6 * s <= n]
        e = evidence.regression(*autoregression(self._pilot(), self.data))[1]
        e = np.clip(e, *np.quantile(e, [0.005, 0.995]))
        found = {s: evidence.season_p_value(e, seasons(index, s)[-len(e) :]) for s in periods if s}
        if (
            found
            and found[best := min(found, key=found.__getitem__)] < SEASON_LEVEL / len(found) ** 1.5
        ):
            self.period = best
            wanted = replace(self.model.regressors, seasonal=best)
            self.model, self.data = with_regressors(self.model, self.data, wanted)
            self._note(
                f"Seasonal means of period {best}: they differ ({_p(found[best])}).", seasonal=best
            )

    def outliers(self) -> None:
        """Values that are far off and that later dates do not follow, or that dwarf all others."""
        model, found = self._pilot(), dict[int, float]()
        for _ in range(min(MOST_OUTLIERS, len(self.data) // 30)):
            sizes, gaps = _additive_outliers(model, self.data)
            if not sizes[at := int(np.argmax(sizes))]:
                break
            values = self.data.sample.values.copy()
            values[at] -= gaps[at]
            self.data = replace(self.data, sample=replace(self.data.sample, values=values))
            found.setdefault(at, sizes[at])
        if found:
            dates = [self.data.sample.label(at) for at in sorted(found)]
            text = (
                f"Dummies for outliers at {', '.join(dates)}: up to {max(found.values()):.0f} s.d."
            )
            self._note(text, outliers=dates)

    def mean(self) -> Floats:
        """The level and the lags together; returns the residuals.

        A level that moves is explained by a trend and shifts, or by a unit root. The two accounts
        compete by the criterion of the lags, in which each shift pays for its date.
        """
        plain = self.model, self.data
        free = "trend" not in self.fixed, "breaks" not in self.fixed
        sloped, rows, ratio = False, list[int](), 0.0
        if not self.model.differences:
            sloped, rows, ratio = evidence.level_changes(*plain, *free, self.period)
        wanted, dates = self.model.regressors, [self.data.sample.label(at) for at in rows]
        shifts = wanted.shifts or tuple(zip(rows, dates, strict=True))
        level = with_regressors(
            *plain, replace(wanted, trend=wanted.trend or sloped, shifts=shifts)
        )
        distance = evidence.root_distance(evidence.without_regressors(*plain))
        if "differences" in self.fixed or not (sloped or rows or distance < self._unit_root):
            rivals = self._lag_rivals(*level)
        else:
            rivals = self._integrated_rivals(*plain)
            if sloped or rows:
                cost = evidence.SHIFT_COST * len(rows)
                rivals += [one._replace(cost=cost) for one in self._lag_rivals(*level)]
        best, e = _best(rivals)
        self.model, self.data = best.model, best.data
        if best.model.differences != plain[0].differences:
            self._note_differences(distance)
        elif sloped or rows:
            found = {"trend": sloped, "breaks": dates}
            names = {"trend": "a trend", "breaks": f"a level shift at {' and '.join(dates)}"}
            text = ", and ".join(names[name] for name in found if found[name])
            self._note(
                f"A{text[1:]}: likelihood ratio {ratio:.0f}.",
                **{k: v for k, v in found.items() if v},
            )
        drifts = self.arguments.keys() & {"trend", "differences"}
        if drifts and "threshold_variable" not in self.fixed:
            text = "The change sets the regime, since this level would only stand for the date."
            self._note(text, threshold_variable="diff")
        ar, ma = (_order_or_list(best.model.lags(source)) for source in (AR, MA))
        self.arguments |= {"ar": ar, "ma": ma}
        if not self._lags_fixed:
            self.reasons.append(
                f"{best.model.title.partition(' ')[0]}: the lags by Hannan and Quinn's criterion."
            )
        return e

    def _note_differences(self, distance: float) -> None:
        lags = self.model.differences
        why = (
            "the series wanders"
            if distance < self._unit_root
            else "they fit better than a trend or shifts"
        )
        self._note(
            f"Differences at lag {' and '.join(map(str, lags))}: {why}.", differences=list(lags)
        )
        if "seasonal" in self.arguments and not self.model.regressors.seasonal:
            del self.arguments["seasonal"], self.reasons[0]

    @property
    def _unit_root(self) -> float:
        return min(UNIT_ROOT, 0.08 * len(self.data))

    @property
    def _lags_fixed(self) -> bool:
        return "ar" in self.fixed or "ma" in self.fixed

    def _affordable(self, model: Model) -> bool:
        """Whether its lags start before any shift, and leave enough dates for every dummy."""
        outliers = len(listed("outliers", (self.arguments | self.fixed).get("outliers", []), 0))
        dummies = outliers * (1 + len(model.lags(AR))) * 2 ** len(model.differences)
        first, terms = model.difference_span + max(model.orders[:2]), len(model.terms) + dummies + 5
        early = all(first + 2 < at for at, _ in model.regressors.shifts)
        return early and terms <= min((len(self.data) - first - 2) / 4, MAX_TERMS)

    def _lag_rivals(self, model: Model, data: Data) -> list[Rival]:
        """The best long autoregression, and a few ARMA models that one would only approach."""
        if self._lags_fixed:
            return [Rival(model, data)]
        n, s = len(data) - model.difference_span, self.period
        longest = min(max(int(10 * math.log10(n)), 2 * s + 1), n // 7, 60)
        while longest > 1 and not self._affordable(_with_lags(model, range(1, longest + 1))):
            longest -= 1
        design, w = autoregression(_with_lags(model, range(1, longest + 1)), data)
        order = [0, *range(1 + longest, design.shape[1]), *range(1, longest + 1)]
        rows = np.column_stack([design[:, order], w])
        rows *= evidence.calming_weights(evidence.regression(design, w)[1])[:, None]
        left = np.asarray(np.linalg.qr(rows, mode="r"))[:, -1]
        losses = np.cumsum(left[::-1] ** 2)[longest - 1 :: -1]  # with 1, 2, ... lags
        scores = len(w) * np.log(losses + 1e-300) + _penalty(len(w)) * np.arange(longest)
        lags: list[tuple[list[int], list[int]]] = [([1], [1])]
        if s and s + 2 <= n // 7:
            lags += [([1, 2, s, s + 1], []), ([1, 2, s, s + 1, s + 2], [1, s, s + 1])]
        lags = [one for one in lags if self._affordable(_with_lags(model, *one))]
        lags.insert(0, (list(range(1, int(np.argmin(scores)) + 2)), []))
        return [Rival(_with_lags(model, *one), data) for one in lags]

    def _integrated_rivals(self, model: Model, data: Data) -> list[Rival]:
        """Models of the changes, or of their changes; and one with a seasonal difference too."""
        s, wanted = self.period, model.regressors
        changes = with_regressors(replace(model, differences=(1,)), data, wanted)
        if evidence.root_distance(evidence.without_regressors(*changes)) < self._unit_root:
            changes = with_regressors(replace(model, differences=(1, 1)), data, wanted)
        rivals = self._lag_rivals(*changes)
        both = replace(_with_lags(model, [1], [1, 2, s, s + 1, s + 2]), differences=(1, s))
        if s and 8 * s <= len(data) and "seasonal" not in self.fixed and not self._lags_fixed:
            rivals += (
                [Rival(*with_regressors(both, data, replace(wanted, seasonal=0)))]
                if self._affordable(both)
                else []
            )
        return rivals

    def variance(self, e: Floats) -> None:
        """GARCH(1,1) if the residuals' size has memory, and leverage if falls matter more."""
        sizes = np.abs(e - e.mean())
        p_value = 2 * min(evidence.portmanteau(sizes, lags)[2] for lags in (1, 10))
        arch = self.fixed.get(
            "arch",
            int(
                p_value < ARCH_LEVEL or bool(self.fixed.get("leverage") or self.fixed.get("garch"))
            ),
        )
        if "arch" not in self.fixed:
            finding = "has memory" if p_value < ARCH_LEVEL else "shows no memory"
            text = f"{'GARCH' if arch else 'A constant variance'}: the residuals' size {finding}"
            self._note(f"{text} ({_p(min(p_value, 1))}).", arch=arch)
        if "garch" not in self.fixed:
            self.arguments["garch"] = int(bool(arch))
        score = evidence.leverage_score(e / e.std())
        if arch and "leverage" not in self.fixed and abs(score) > 2:
            self._note(
                f"Leverage: rises and falls move the variance unequally (t = {score:.1f}).",
                leverage=True,
            )

    @property
    def tested(self) -> list[str]:
        """The intercept, the first two lags of the series or its shocks, and the seasonal lag."""
        ar, ma = self.model.lags(AR), self.model.lags(MA)
        short = [f"ar{lag}" for lag in ar if lag != self.period] + [f"ma{lag}" for lag in ma]
        # A short period is among the first lags anyway, season or no season.
        seasonal = (
            self.period >= 12 or self.model.regressors.seasonal or len(ar) < max(ar, default=0)
        )
        return [
            "const",
            *short[:2],
            *([f"ar{self.period}"] if seasonal and self.period in ar else []),
        ]


def _with_lags(model: Model, ar: Iterable[int], ma: Iterable[int] = ()) -> Model:
    others = [term for term in model.terms if not term.lag]
    lags = [Term(COMMON, source, lag) for source, own in ((AR, ar), (MA, ma)) for lag in own]
    return model.keeping({*others, *lags})


def _penalty(n: int) -> float:
    return 2 * math.log(math.log(n))


def _best(rivals: list[Rival]) -> tuple[Rival, Floats]:
    """The best by least squares, on the dates that all use; and that fit's residuals."""
    first = max(one.model.difference_span + one.model.orders.ar for one in rivals)
    scores, residuals = [], []
    for model, data, cost in rivals:
        problem = Problem.of(model, data, first - model.difference_span, restricted=True)
        found = problem.minimise((), np.zeros(len(model.terms)), 1e-4)
        e = problem.state(found.params, problem.layout(())).e[problem.first :] * problem.scale
        cancels = model.orders[:2] == (1, 1) and abs(found.params[1:3].sum()) < 0.1
        failed = math.inf if cancels or (model.orders.ma and not found.converged) else 0.0
        residuals.append(e)
        calm = e * evidence.calming_weights(residuals[0])
        fit = len(e) * math.log(calm @ calm + 1e-300)
        scores.append(fit + _penalty(len(e)) * len(model.terms) + cost + failed)
    return rivals[at := int(np.argmin(scores))], residuals[at]


def _additive_outliers(model: Model, data: Data) -> tuple[Floats, Floats]:
    """Each value's distance from where the others put it: in s.d. if an outlier, and in units.

    A value that is off by d leaves d times the AR polynomial in the residuals from its date on. A
    true shock leaves one large residual, and is let be. Rows after a large residual would bias the
    polynomial, so it is fitted again without them.
    """
    design, w = autoregression(model, data)
    slopes, e = evidence.regression(design, w)
    width = model.difference_span + model.start + 1
    spread = _local_spread(e, width - 1)
    if (large := np.abs(e) > 3.5 * spread[width - 1 :]).any():
        kept = np.convolve(large, np.ones(width))[: len(e)] == 0
        slopes = evidence.regression(design[kept], w[kept])[0]
        spread = _local_spread(e := w - design @ slopes, width - 1)
    weights = np.convolve(
        np.r_[1.0, -slopes[1 : 1 + model.start]], difference_filter(model.differences)
    )
    padded, own = np.pad(e, width - 1), np.correlate(np.ones(len(e)), weights**2, "full")
    gaps = np.correlate(padded, weights, "valid") / np.maximum(own, 0.05)
    sizes = np.abs(gaps) * np.sqrt(own) / spread
    shocks = sliding_window_view(np.abs(padded), width).max(axis=1) / spread
    clear = (sizes > max(OUTLIER_SIZE, math.sqrt(2 * math.log(len(e))) + 0.6)) & (
        sizes**2 > shocks**2 + 5
    )
    return sizes * (clear | (sizes > np.maximum(DOMINANT_SIZE, 0.95 * shocks))), gaps


def _local_spread(e: Floats, lead: int = 0) -> Floats:
    """A robust standard deviation around each date, never below that of the whole sample."""
    sizes = np.abs(np.pad(e, (lead, 0), "reflect"))
    overall = max(np.median(sizes) / 0.6745, np.quantile(sizes, 0.9) / 1.645, 1e-9 * sizes.max())
    return np.maximum(median_filter(sizes, 21, mode="reflect") / 0.6745, overall or 1.0)


def _order_or_list(lags: tuple[int, ...]) -> int | list[int]:
    return len(lags) if len(lags) == max(lags, default=0) else list(lags)


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"
