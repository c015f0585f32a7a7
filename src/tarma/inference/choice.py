"""The choice of a linear null that fits a series.

Each step reads least-squares regressions, and adds a term only on strong evidence: a term too few
makes the test reject a linear series, but a needless shift or difference can absorb a threshold.
Lags are cheap, since few of them are tested, so AIC chooses those.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from tarma.arrays import Floats
from tarma.calendars import Dated, as_periods, season_length, seasons
from tarma.kernels.mean_filter import AR, MA
from tarma.models import evidence
from tarma.models.criterion import Problem
from tarma.models.data import Data, autoregression
from tarma.models.model import COMMON, Model, Term
from tarma.models.specify import with_regressors

SEASON_LEVEL = 1e-3
PERIODS = (*range(2, 13), 24, 52)  # tried where there are no dates
OUTLIER_SIZE, DOMINANT_SIZE, MOST_OUTLIERS = 4.2, 10.0, 12  # sizes in standard deviations
UNIT_ROOT = 8.0  # of `evidence.root_distance`: a random walk is below it 4 times in 5
ARCH_LEVEL = 0.05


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
        self.level()
        self.variance(self.lags())
        return self

    def _note(self, reason: str, **arguments: Any) -> None:
        self.reasons.append(reason)
        self.arguments |= arguments

    def _use(self, **regressors: Any) -> None:
        wanted = replace(self.model.regressors, **regressors)
        self.model, self.data = with_regressors(self.model, self.data, wanted)

    def _with_lags(self, ar: Iterable[int], ma: Iterable[int] = ()) -> Model:
        others = [term for term in self.model.terms if term.source not in (AR, MA)]
        lags = [Term(COMMON, source, lag) for source, own in ((AR, ar), (MA, ma)) for lag in own]
        return self.model.keeping({*others, *lags})

    def _pilot(self) -> Model:
        """A short autoregression, on which the other terms are judged."""
        return self._with_lags(range(1, min(4, len(self.data) // 20) + 1))

    def season(self) -> None:
        """Seasonal means, at the dates' period or, without dates, at any common one."""
        index, n = self.data.sample.index, len(self.data)
        dated = isinstance(as_periods(index), Dated) and index.dtype.kind not in "iuf"
        self.period = self.model.regressors.seasonal or season_length(index) or 0
        self.period = self.period if 1 < self.period <= min(n / 4, 60) else 0
        if "seasonal" in self.fixed or self.period in self.model.differences:
            return
        periods = [self.period] if dated or self.period else [s for s in PERIODS if 6 * s <= n]
        e = _regression(self._pilot(), self.data)[1]
        e = np.clip(e, *np.quantile(e, [0.005, 0.995]))
        found = {s: evidence.season_p_value(e, seasons(index, s)[-len(e) :]) for s in periods if s}
        if found and found[best := min(found, key=found.__getitem__)] < SEASON_LEVEL / len(found):
            self.period = best
            self._use(seasonal=best)
            self._note(
                f"Seasonal means of period {best}: they differ ({_p(found[best])}).", seasonal=best
            )

    def outliers(self) -> None:
        """Values that are far off and that later dates do not follow, or that dwarf all others."""
        model, found = self._pilot(), dict[int, float]()
        for _ in range(min(MOST_OUTLIERS, len(self.data) // 40)):
            slopes, e = _regression(model, self.data)
            weights = np.r_[1.0, -slopes[1 : 1 + model.start]]
            for lag in model.differences:
                weights = np.r_[weights, np.zeros(lag)] - np.r_[np.zeros(lag), weights]
            # A value that is off by d leaves d * weights in the residuals from its date on.
            padded, spread = np.pad(e, len(weights) - 1), _local_spread(e, len(weights) - 1)
            own = np.correlate(np.ones(len(e)), weights**2, "full")
            gaps = np.correlate(padded, weights, "valid") / np.maximum(own, 0.05)
            sizes, shocks = (
                np.abs(gaps) * np.sqrt(own) / spread,
                np.abs(padded[: len(own)]) / spread,
            )
            suspect = (sizes > OUTLIER_SIZE) & (sizes**2 > shocks**2 + 4) | (sizes > DOMINANT_SIZE)
            if not suspect.any():
                break
            at, values = int(np.argmax(sizes * suspect)), self.data.sample.values.copy()
            if at not in found and shocks.max() > 1.05 * sizes[at]:  # the echo of a true shock
                near = np.abs(np.argmax(shocks) - at) < len(weights)
                if near:
                    break
            values[at] -= gaps[at]
            self.data = replace(self.data, sample=replace(self.data.sample, values=values))
            found.setdefault(at, sizes[at])
        if found:
            dates = [self.data.sample.label(at) for at in sorted(found)]
            text = f"Dummies for outliers at {', '.join(dates)}: up to {max(found.values()):.0f} s.d. off."
            self._note(text, outliers=dates)

    def level(self) -> None:
        """A trend and level shifts, while they are clear; and differences, for a unit root."""
        if not self.model.differences:
            free = "trend" not in self.fixed, "breaks" not in self.fixed
            sloped, rows, ratio = evidence.level_changes(self.model, self.data, *free, self.period)
            dates = [self.data.sample.label(at) for at in rows]
            if sloped or rows:
                own = self.model.regressors
                self._use(
                    trend=own.trend or sloped,
                    shifts=own.shifts or tuple(zip(rows, dates, strict=True)),
                )
                found = {"trend": sloped, "breaks": dates}
                names = {"trend": "a trend", "breaks": f"a level shift at {' and '.join(dates)}"}
                text = ", and ".join(names[name] for name in found if found[name])
                self._note(
                    f"A{text[1:]}: likelihood ratio {ratio:.0f}.",
                    **{k: v for k, v in found.items() if v},
                )
                return
        while "differences" not in self.fixed and len(self.model.differences) < 2:
            distance = evidence.root_distance(evidence.without_regressors(self.model, self.data))
            if distance > UNIT_ROOT:
                break
            self.model = replace(self.model, differences=(*self.model.differences, 1))
            self._use()
            text = f"Differences: the largest root is only {max(distance, 0):.1f} / n from 1."
            self._note(text, differences=list(self.model.differences))
        if "differences" in self.arguments and "threshold_variable" not in self.fixed:
            text = "The change sets the regime, since a wandering level would stand for the date."
            self._note(text, threshold_variable="diff")

    def lags(self) -> Floats:
        """The best by AIC of a long autoregression and a few ARMA models; returns its residuals."""
        n, s = len(self.data) - self.model.lost, self.period
        if "ar" in self.fixed or "ma" in self.fixed:
            self.arguments |= {name: 0 for name in ("ar", "ma") if name not in self.fixed}
            return _least_squares(self.model, self.data, self.model.orders[0])[1]
        longest = min(max(int(10 * math.log10(n)), 2 * s + 1), n // 7, 60)
        design, w = autoregression(self._with_lags(range(1, longest + 1)), self.data)
        order = [0, *range(1 + longest, design.shape[1]), *range(1, longest + 1)]
        left = np.asarray(np.linalg.qr(np.column_stack([design[:, order], w]), mode="r"))[:, -1]
        losses = np.cumsum(left[::-1] ** 2)[longest - 1 :: -1]  # with 1, 2, ... lags
        scores = len(w) * np.log(losses / len(w) + 1e-300) + 2 * np.arange(1, longest + 1)
        best = self._with_lags(range(1, int(np.argmin(scores)) + 2))
        least, e = float(scores.min()), _regression(best, self.data)[1]
        rivals = [([1], [1]), ([1, 2], [1])]
        if s and s + 2 <= longest:
            rivals += [([1, 2, s, s + 1], []), ([1, 2, s, s + 1, s + 2], [1, s, s + 1])]
        for ar, ma in rivals:
            model = self._with_lags(ar, ma)
            converged, resid = _least_squares(model, self.data, longest)
            score = len(w) * math.log(np.mean(resid**2) + 1e-300) + 2 * (len(ar) + len(ma))
            if converged and score < least:
                best, least, e = model, score, resid
        self.model = best
        ar, ma = (_order_or_list(best.lags(source)) for source in (AR, MA))
        self._note(f"{best.title.partition(' ')[0]}: the lags with the least AIC.", ar=ar, ma=ma)
        return e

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
        short = [f"ar{lag}" for lag in ar[:1]] + [f"ma{lag}" for lag in ma[:1]]
        short += [f"ar{lag}" for lag in ar[1:2] if lag != self.period]
        return list(
            dict.fromkeys(
                ["const", *short[:2], *([f"ar{self.period}"] if self.period in ar else [])]
            )
        )


def _regression(model: Model, data: Data) -> tuple[Floats, Floats]:
    """The coefficients and the residuals of `autoregression`."""
    return evidence.regression(*autoregression(model, data))


def _least_squares(model: Model, data: Data, start: int) -> tuple[bool, Floats]:
    """Whether the fit converged, and its residuals from `start` on."""
    problem = Problem.of(model, data, model.orders[0], restricted=True)
    found = problem.minimise((), np.zeros(len(model.terms)), 1e-4)
    e = problem.state(found.params, problem.layout(())).e
    return found.converged, e[problem.first + start - problem.start :] * problem.spread


def _local_spread(e: Floats, lead: int = 0) -> Floats:
    """A robust standard deviation around each date, never below that of the whole sample."""
    sizes = np.abs(np.pad(e, (lead, 0), "reflect"))
    overall = max(np.median(sizes) / 0.6745, np.quantile(sizes, 0.9) / 1.645, 1e-9 * sizes.max())
    return np.maximum(median_filter(sizes, 21, mode="reflect") / 0.6745, overall or 1.0)


def _order_or_list(lags: tuple[int, ...]) -> int | list[int]:
    return len(lags) if len(lags) == max(lags, default=0) else list(lags)


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"
