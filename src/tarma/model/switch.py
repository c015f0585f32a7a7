"""What switches between regimes: the threshold variable, its candidates and the rule for ties."""

import math
from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tarma.data.calendars import as_pandas, has_labels
from tarma.data.series import TIED
from tarma.errors import option
from tarma.model.keywords import MAX_LAG
from tarma.support.arguments import choice, is_list, listed, number, refusal, whole
from tarma.support.arrays import Floats, Ints

LEVEL = (1.0,)
CHANGE = (1.0, -1.0)
_LEAST_SERIES = 20  # fewer numbers than this are weights


@dataclass(frozen=True)
class Switch:
    """The threshold variable: sum weights[i] X[t - delay - i], or an outside series, delayed."""

    delay: int = 1
    weights: tuple[float, ...] = LEVEL
    outside: str | None = None  # its name

    @property
    def reach(self) -> int:
        """The longest lag that it needs."""
        return self.delay + len(self.weights) - 1

    @property
    def is_level(self) -> bool:
        return self.outside is None and self.weights == LEVEL

    @property
    def title(self) -> str:
        """Such as "X[t-1] - X[t-13]"."""
        text = ""
        for lag, weight in enumerate(self.weights, self.delay):
            if not weight:
                continue
            sign = "-" if weight < 0 else "+"
            size = "" if abs(weight) == 1 else f"{abs(weight):.4g} "
            date = f"t-{lag}" if lag else "t"
            text += f" {sign} {size}{self.outside or 'X'}[{date}]"
        return text.removeprefix(" +").strip()

    def undelayed(self, levels: Floats, outside: Floats | None) -> Floats:
        """sum weights[i] X[t - i], from the first date that has it. Rows are series."""
        if outside is not None:
            return np.broadcast_to(outside, levels.shape)
        if self.is_level:
            return levels
        n = levels.shape[-1]
        first = len(self.weights) - 1
        terms = [
            weight * levels[..., first - i : n - i]
            for i, weight in enumerate(self.weights)
            if weight
        ]
        largest_weight = max(map(abs, self.weights))
        return without_rounding_error(np.sum(terms, axis=0), levels * largest_weight)

    def values(self, levels: Floats, outside: Floats | None, nobs: int) -> Floats:
        """The variable that sets the regime of each of the last `nobs` dates."""
        variable = self.undelayed(levels, outside)
        end = variable.shape[-1] - self.delay
        return variable[..., end - nobs : end]


def switch_weights(variable: Any) -> tuple[float, ...]:
    """A `threshold_variable` argument as weights on the series' lags; none if it is a series."""
    name = "threshold_variable"
    if variable is None or isinstance(variable, str):
        kind = choice(name, variable or "level", ("level", "diff"))
        return LEVEL if kind == "level" else CHANGE
    if isinstance(variable, Mapping):
        variable = dense_by_lag(name, variable)
    elif not (is_list(variable) and isinstance(variable, Sized)):
        raise refusal(name, "'level', 'diff', weights on the series' lags, or a series", variable)
    elif has_labels(variable) or len(variable) >= _LEAST_SERIES:
        return ()
    weights = [number(name, weight, part="Each weight in ") for weight in variable]
    if not any(weights):
        raise refusal(name, "weights that are not all zero", variable)
    return tuple(np.trim_zeros(weights, "b"))


def several_variables(threshold_variable: Any, most: int) -> list[Any]:
    """The variables that the argument lists. A list of numbers is one variable: its weights."""
    frame = as_pandas(threshold_variable)
    if isinstance(frame, pd.DataFrame) and frame.shape[1] > 1:
        threshold_variable = [column for _, column in frame.items()]
    if not isinstance(threshold_variable, list | tuple):
        return [threshold_variable]
    if all(isinstance(item, Real) for item in threshold_variable):
        return [threshold_variable]
    return listed("threshold_variable", threshold_variable, 1, most)


def dense_by_lag(name: str, by_lag: Mapping[Any, float]) -> list[float]:
    """{lag: value} as a list from lag 1, with zeros between."""
    sparse = {whole(name, lag, 1, MAX_LAG, "Each lag in "): by_lag[lag] for lag in by_lag}
    return [sparse.get(lag, 0.0) for lag in range(1, max(sparse, default=0) + 1)]


def checked_thresholds(threshold: Any, regimes: int) -> tuple[float, ...]:
    """A `threshold` argument as a tuple: one number, or the two of three regimes."""
    thresholds = tuple(number("threshold", one) for one in listed("threshold", threshold, 0, 10))
    rising = sorted(set(thresholds)) == list(thresholds)
    if len(thresholds) != regimes - 1 or not rising:
        wanted = "a finite number" if regimes == 2 else "two rising numbers, for three regimes"
        raise refusal("threshold", wanted, threshold)
    return thresholds


def without_rounding_error(changes: Floats, levels: Floats) -> Floats:
    """`changes` to 13 digits of the `levels`, so that 5.3 - 5.2 and 4.1 - 4.0 stay tied."""
    size = np.fmax.reduce(np.abs(levels), axis=-1, keepdims=True)
    leading_digit = np.floor(np.log10(np.fmax(size, 1e-200)))
    factor = 10.0 ** (12 - leading_digit)
    return np.round(changes * factor) / factor


def with_ties(thresholds: Iterable[float], values: Floats) -> Floats:
    """Each threshold, raised so that `values` within rounding error of it count as equal to it."""
    exact = np.array(thresholds, dtype=float)
    half_range = (values.max() - values.min()) / 2
    return exact + TIED * np.minimum(np.abs(exact), half_range)


def regime_of(values: Floats, thresholds: Iterable[float]) -> Ints:
    """Each value's regime, from 0: how many thresholds r have value > r. A tie goes below."""
    regime = np.zeros(values.shape, np.int64)
    for threshold in with_ties(thresholds, values):
        regime += values > threshold
    return regime


def threshold_grid(values: Floats, trim: float) -> Floats:
    """Order statistics ceil((n-1) trim) to floor((n-1)(1-trim)) of x_2..x_n, repeats kept.

    These are the candidate thresholds of every method. `values` may hold one series a row.
    """
    count = values.shape[-1] - 1
    # The rounding keeps a product such as 100 * 0.07 = 7.000000000000001 on its whole number.
    first = max(math.ceil(round(count * trim, 9)), 1)
    last = math.floor(round(count * (1 - trim), 9))
    ordered = np.sort(values[..., 1:], axis=-1)
    return np.ascontiguousarray(ordered[..., first - 1 : last])


def smaller_trim(values: Floats, trim: float) -> str:
    """Advice on a trim, with one that reaches past the tied values of the grid if any does."""
    advice = f"a smaller {option('trim')}"
    grid = threshold_grid(values, trim)
    if len(np.unique(grid)) >= 0.5 * len(grid):
        return advice
    present = values[1:][~np.isnan(values[1:])]
    distinct, counts = np.unique(present, return_counts=True)
    share_up_to = np.cumsum(counts) / len(present)
    share_from = 1 - share_up_to + (counts - 1) / len(present)
    # A value is on the grid of any trim below both shares. The largest value splits nothing.
    widest_trims = np.minimum(share_up_to, share_from)[:-1]
    off_the_grid = ~np.isin(distinct[:-1], grid)
    enough = max(widest_trims[off_the_grid], default=0.0)
    if enough < 0.01:
        return advice
    return f"{advice}, such as {int(100 * enough) / 100}"
