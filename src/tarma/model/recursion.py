"""A model with values, written for the series in levels, and run forward on given shocks.

Forecasts, simulations and bootstraps all come down to this one recursion.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from tarma.kernels.mean_filter import AR, CONST, MA
from tarma.kernels.simulate import threshold_paths
from tarma.model.data import Data, Inputs
from tarma.model.differences import in_levels
from tarma.model.regressors import Break
from tarma.model.structure import Model
from tarma.model.switch import Switch, with_ties
from tarma.support.arrays import Floats, Ints

_PAST_VALUES = 100_000  # each path holds a copy of the past: with a long one, few run at once
_GROWTH_DATES = 4000
EXPLOSIVE = 0.001  # a growth rate above any that unit roots give over so many dates


class RegimeVariances(NamedTuple):
    """Each regime's variance equation, and the variances of the dates that are already known."""

    equations: Floats  # a row (omega, gamma, alphas, betas) a regime, with as many alphas as betas
    past: Floats


class Run(NamedTuple):
    """New dates only, a row a path. `variances` has no columns unless they switch."""

    values: Floats
    innovations: Floats
    variances: Floats


@dataclass(frozen=True, eq=False)
class Recursion:
    """X_t = drift[j, t] + sum ar[k, j, i] X_{t-i} + sum ma[j, i] e_{t-i} + e_t.

    k = period[t] counts the breaks up to date t. The regime j counts the thresholds below
    outside[t] + sum weights[i] X_{t-i}. Lags run from 1. Where `drift`, `period` or `outside` ends,
    its last date holds on.
    """

    drift: Floats
    ar: Floats
    ma: Floats
    thresholds: Floats = field(default_factory=lambda: np.zeros(0))
    weights: Floats = field(default_factory=lambda: np.zeros(0))
    outside: Floats = field(default_factory=lambda: np.zeros(1))
    period: Ints = field(default_factory=lambda: np.zeros(1, np.int64))

    @classmethod
    def of(
        cls,
        model: Model,
        data: Data,
        params: Floats,
        thresholds: tuple[float, ...] = (),
        inputs: Inputs | None = None,
    ) -> Self:
        """`model` with these `params`, from the first date of `data` to the last of `inputs`."""
        regressors, outside = inputs or data.inputs
        count = regressors.shape[1]
        ar = level_autoregression(model, params)
        positions = data.preparation.positions(count)
        period = model.regressors.periods(positions)
        drift = model.by_regime(params, CONST)[:, None]
        if model.regressors.names:
            regressors = regressors.copy()
            for row in model.regressors.lagged_rows:  # the lags themselves are in `ar`
                regressors[row] = 0.0
                if isinstance(change := model.regressors.rows[row], Break):
                    regressors[row, positions >= change.position] = -change.pivot
            drift = drift + model.slopes(params) @ regressors
        if data.preparation.transients:
            drift = drift + effect_without_dummies(model, data, params, count)
        ma = model.by_lag(params, MA)
        if not thresholds:
            return cls(drift, ar, ma, period=period)
        weights = lag_weights(model.switch)
        if outside is not None:
            offset = np.pad(outside, (model.switch.delay, 0))
        else:  # the regime is set by the cleaned series
            added = data.preparation.transient_effect(count)
            offset = -np.convolve(added, np.concatenate([[0.0], weights]))[:count]
        observed = model.switch.undelayed(data.cleaned(), data.outside)
        bounds = with_ties(thresholds, observed)
        if len(model.switch.weights) > 1:  # an observed change is rounded before it is compared
            bounds += 1e-13 * np.abs(data.sample.values).max()
        return cls(drift, ar, ma, bounds, weights, offset, period)

    @property
    def memory(self) -> int:
        """How many past dates the next value depends on."""
        return max(self.ar.shape[-1], self.ma.shape[-1], len(self.weights))

    @property
    def growth_rate(self) -> float:
        """The rate g at which a large displacement grows, as e^(g t), after the last break.

        Far from the data, intercepts and finite thresholds no longer matter, so both are set to
        zero. For a linear model g is the logarithm of the largest root's modulus, or 0 if that is
        less. The paths start in a few directions, and g is read off their second half.
        """
        length = max(_GROWTH_DATES, 40 * self.memory)
        far_away = replace(
            self,
            drift=np.zeros((len(self.drift), 1)),
            ar=self.ar[-1:],
            period=np.zeros(1, np.int64),
        )
        if len(self.weights):
            far_away = replace(far_away, thresholds=0 * self.thresholds, outside=np.zeros(1))
        else:  # an outside series keeps switching as it did
            far_away = replace(far_away, outside=np.resize(self.outside, length))
        irregular = np.cos(np.arange(self.memory) ** 2)
        starts = np.array([irregular, -irregular, 2 + irregular, -2 - irregular])
        paths = far_away.run(np.zeros((len(starts), length)), starts).values
        reach = np.maximum.accumulate(np.maximum(np.abs(paths).max(axis=0), 1.0))
        reach = reach[np.isfinite(reach)]
        half = len(reach) // 2
        return float(np.log(reach[-1] / reach[half - 1]) / half)

    def run(
        self,
        shocks: Floats,
        past_values: Floats | None = None,
        past_innovations: Floats | None = None,
        first: Ints | int = 0,
        variances: RegimeVariances | None = None,
    ) -> Run:
        """A path for each row of `shocks`, whose first column is date `first`.

        The shocks are the innovations e_t; or, given `variances`, e_t / sqrt(h_t). The past is
        shared or has a row a path, oldest first; where it ends, it is zero.
        """
        known = 0 if past_values is None else past_values.shape[-1]
        is_shared = past_values is not None and past_values.ndim == 1 and np.ndim(first) == 0
        most = 1 + _PAST_VALUES // max(known, 1)  # paths at once
        if is_shared and known > shocks.shape[1] and len(shocks) > most:
            runs = []
            for part in np.array_split(shocks, math.ceil(len(shocks) / most)):
                run = self.run(part, past_values, past_innovations, first, variances)
                runs.append([new_dates.copy() for new_dates in run])  # which frees its past
            return Run(*map(np.vstack, zip(*runs, strict=True)))
        x = np.empty((len(shocks), known + shocks.shape[1]))
        e = np.zeros(x.shape)
        x[:, :known] = past_values
        if past_innovations is not None:
            e[:, known - past_innovations.shape[-1] : known] = past_innovations
        e[:, known:] = shocks
        equations = np.empty((0, 2))
        h: Floats = np.empty((len(x), 0))
        if variances is not None:
            equations = variances.equations
            h = np.zeros(x.shape)
            h[:, known - variances.past.shape[-1] : known] = variances.past
        threshold_paths(
            for_kernel(self.drift),
            for_kernel(self.ar),
            _lags_in_use(self.ar),
            for_kernel(self.ma),
            _lags_in_use(self.ma),
            np.array(self.period, dtype=np.int64),
            for_kernel(self.thresholds),
            for_kernel(self.weights),
            for_kernel(self.outside),
            for_kernel(equations),
            np.zeros(len(x), np.int64) + first,
            known,
            e,
            h,
            x,
        )
        return Run(x[:, known:], e[:, known:], h[:, known:])


def level_autoregression(model: Model, params: Floats) -> Floats:
    """The AR coefficients of X, by period between breaks, regime and lag.

    1 - sum a_i B^i = (1 - sum ar_i B^i) D(B) - level B, where each ar_i includes its changes at
    the breaks so far, and level is the coefficient of error correction.
    """
    ar = differenced_autoregression(model, params)
    levels = in_levels(ar, model.differences)
    for row in model.regressors.rows_of("error_correction"):
        levels[..., 0] += model.slopes(params)[:, row]
    return levels


def differenced_autoregression(model: Model, params: Floats) -> Floats:
    """The AR coefficients of w, by period between breaks, regime and lag."""
    terms = model.regressors
    dates = [at for at, _ in terms.shifts]
    order = max([model.orders.ar, *(change.lag for change in terms.breaks)])
    ar = np.zeros((1 + len(dates), model.regimes, order))
    ar[..., : model.orders.ar] = model.by_lag(params, AR)
    for row in terms.lagged_rows:
        if isinstance(change := terms.rows[row], Break):
            later_periods = ar[dates.index(change.position) + 1 :]
            later_periods[..., change.lag - 1] += model.slopes(params)[:, row]
    return ar


def effect_without_dummies(model: Model, data: Data, params: Floats, count: int) -> Floats:
    """sum_l c_l g_{t-l} over the lags that have no dummy, a row a regime and a column a date.

    g is what outliers and jumps add to the series, and c(B) = 1 - sum a_i B^i is the AR polynomial
    of X. On the fitted dates the model's own transients have all their dummies. Before and after
    them, this keeps an outlier out of the equations, and from coming back through the lags.
    """
    terms = model.regressors
    first_fitted = model.difference_span + model.start
    last_jump = terms.jumps[-1].position if terms.jumps else -1  # they run on for ever
    last_dummy = max([last_jump, *(pulse.position for pulse in terms.pulses)])
    positions = data.preparation.positions(count)
    period = terms.periods(positions)
    ar = level_autoregression(model, params)
    c = np.concatenate([np.ones((*ar.shape[:2], 1)), -ar], axis=2)
    effect = np.zeros((model.regimes, count))
    for transient in data.preparation.transients:
        for lag in np.flatnonzero(c.any(axis=(0, 1))).tolist():
            reached = transient.position + lag
            covered_until = last_dummy if transient.dummied else -math.inf
            if transient.dummied and transient.decay and max(reached, first_fitted) <= last_jump:
                covered_until = math.inf
            felt_until = math.inf if transient.decay else reached
            if reached < first_fitted or felt_until > covered_until:
                is_covered = (first_fitted <= positions) & (positions <= covered_until)
                effect += c[period, :, lag].T * transient.effect(positions - lag) * ~is_covered
    return effect


def lag_weights(switch: Switch) -> Floats:
    """The threshold variable's weights on X_{t-1}, X_{t-2}, ...; none for an outside series."""
    if switch.outside is not None:
        return np.zeros(0)
    return np.concatenate([np.zeros(switch.delay - 1), switch.weights])


def rebuild(model: Model, data: Data, params: Floats, innovations: Floats) -> Floats:
    """Whole series from a linear model, a row for each of `innovations`, which end with the data.

    Before the innovations begin, each series is the data, with innovations of zero.
    """
    first = len(data) - innovations.shape[1]
    start = data.sample.values[:first]
    later = Recursion.of(model, data, params).run(innovations, start, first=first).values
    return np.hstack([np.tile(start, (len(later), 1)), later])


def _lags_in_use(coefficients: Floats) -> Ints:
    """From 1. Skipping the others makes a long seasonal lag as cheap as a short one."""
    other_axes = tuple(range(coefficients.ndim - 1))
    return np.flatnonzero(coefficients.any(axis=other_axes)) + 1


def for_kernel(values: Floats) -> Floats:
    """Any other layout, type or a read-only flag would compile the kernel again."""
    return np.require(values, np.float64, ["C", "W"])
