"""Outliers, and jumps that decay: their dummies, and their sizes.

A transient adds size * decay^(t - T) to the series from date T on (Chen and Liu 1993); an outlier
has a decay of 0. The equation of date t holds c(B) X_t, with c(B) = (1 - sum ar_i B^i) D(B), so the
transient enters it once for each lag l of c(B), from date T + l on. Each of those gets a dummy.
"""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tarma.data.calendars import place
from tarma.data.series import Sample
from tarma.errors import Caution
from tarma.kernels.mean_filter import AR, MA
from tarma.model.data import Data
from tarma.model.differences import difference_filter
from tarma.model.keywords import MAX_LAG
from tarma.model.preparation import Transient, decaying
from tarma.model.recursion import level_autoregression
from tarma.model.regression import autoregression, unit_columns
from tarma.model.regressors import Event, Jump, Regressors
from tarma.model.structure import Model
from tarma.support.arrays import Floats
from tarma.support.phrases import in_words

DEFAULT_DECAY = 0.7  # Chen and Liu's
_DIED_AWAY = 0.05  # the share of a jump that may be left on a date that counts as clean
MOST_DEVIATIONS = 1_000_000  # of an outlier, beyond which sums of squares lose the other dates
Decays = Mapping[int, float]  # of each transient, by its position
_HARMLESS = 0.01  # the share of the series' sum of squares that a jump may leave to one dummy
_MOST_LOUD_DATES = 60
_NOTHING_NEW = 1e-7


class _Shape(NamedTuple):
    """A dummy: decay^(t - start) from `start` on."""

    start: int
    decay: float


def without_swamping(sample: Sample, outliers: Collection[int]) -> Sample:
    """`sample` with its neighbours' mean in place of any of these outliers that swamps the rest.

    An outlier's dummies absorb whatever value it has, so only their own coefficients change.
    """
    is_outlier = np.isin(np.arange(len(sample)), list(outliers))
    rest = sample.values[~is_outlier]
    if not (outliers and len(rest) and rest.std()):
        return sample
    swamps = np.abs(sample.values - rest.mean()) > MOST_DEVIATIONS * rest.std()
    if not swamps.any():
        return sample
    positions = np.flatnonzero(swamps).tolist()
    values = sample.values.copy()
    values[positions] = np.interp(positions, np.flatnonzero(~is_outlier), rest)
    which = in_words(f"{sample.values[at]:g} at {place(sample.index, at)}" for at in positions)
    text = (
        f"Over {MOST_DEVIATIONS:,} standard deviations from the rest: {which}. Such an outlier is "
        "replaced by its neighbours' mean, which changes only its dummies' coefficients."
    )
    return replace(sample, values=values, notes=(*sample.notes, Caution(text, "swamping")))


def equation_lags(model: Model) -> list[int]:
    """The lags l of c(B), from 0."""
    of_differences = np.flatnonzero(difference_filter(model.differences))
    return np.unique(np.add.outer([0, *model.lags(AR)], of_differences)).tolist()


def loud_dates(model: Model, data: Data) -> dict[int, int]:
    """For each jump that fades, on how many later dates it would still bias the regimes' AR terms.

    It enters each date through that regime's own coefficients, which one common dummy cannot
    follow. So each date needs a dummy until the squares of what is left, size^2 decay^(2k) /
    (1 - decay^2), are a small share of the series' own.
    """
    jumps = [one for one in data.preparation.transients if 0 < one.decay < 1]
    if model.regimes == 1 or not jumps or not (model.lags(AR) or model.regressors.lagged_level):
        return {}
    harmless = _HARMLESS * len(data) * model.differenced(data.cleaned()).var()
    later = np.arange(min(len(data) // 10, _MOST_LOUD_DATES) // len(jumps))
    return {
        one.position: int(
            np.sum((one.size * one.decay**later) ** 2 > harmless * (1 - one.decay**2))
        )
        for one in jumps
    }


def with_dummies(model: Model, data: Data, decays: Decays, loud: Mapping[int, int]) -> Regressors:
    """The model's regressors with these transients' dummies, on the dates that are fitted."""
    first = model.difference_span + model.start
    # Before the first fitted date a pulse is not needed, and the dummies of one jump are all alike.
    shapes = {
        _Shape(int(max(position + lag, first)), decay)
        for position, decay in decays.items()
        for lag in np.add.outer(equation_lags(model), range(1 + loud.get(position, 0))).flat
        if (decay or position + lag >= first) and position + lag < len(data)
    }
    # A jump that is loud to the end takes pulses too, and is then forecast by each regime's terms.
    shapes |= {_Shape(max(at, first), 0.0) for at, k in loud.items() if k and at + k >= len(data)}
    # Where every date to the end has a dummy, the data cannot tell two shapes at one date apart.
    # From there on pulses serve, so that the forecast carries no outlier on as if it were a jump.
    counts = Counter(shape.start for shape in shapes)
    for start in sorted(counts):
        if counts[start] > 1 and all(at in counts for at in range(start, len(data))):
            shapes = {shape for shape in shapes if shape.start < start}
            shapes |= {_Shape(at, 0.0) for at in range(start, len(data))}
            break
    pulses = []
    jumps: list[Jump] = []
    for start, decay in sorted(_independent(shapes)):
        date = data.sample.label(start)
        if not decay:
            pulses.append(Event(start, date))
        elif jumps and jumps[-1].position == start:  # which needs a label of its own
            jumps.append(Jump(start, f"{date}_{decay}", decay))
        else:
            jumps.append(Jump(start, date, decay))
    return replace(model.regressors, pulses=tuple(pulses), jumps=tuple(jumps))


def _independent(shapes: set[_Shape]) -> list[_Shape]:
    """Without those that others add up to: a jump's dummies on two dates in a row hold a pulse.

    Jumps are kept before pulses, and later ones first. Between two starts any sum of m decays is
    settled by its first m values, so those dates are enough to look at.
    """
    decays = {shape.decay for shape in shapes}
    if not any(decays):
        return list(shapes)
    dates = np.unique(np.add.outer([shape.start for shape in shapes], range(len(decays))))
    kept = []
    basis = np.empty((0, len(dates)))
    for shape in sorted(shapes, key=lambda shape: (not shape.decay, -shape.start, shape.decay)):
        values = decaying(dates - shape.start, shape.decay)
        rest = values - basis.T @ (basis @ values)  # Gram and Schmidt
        if (length := np.linalg.norm(rest)) > _NOTHING_NEW:
            kept.append(shape)
            basis = np.vstack([basis, rest / length])
    return kept


def measured(model: Model, data: Data, decays: Decays) -> tuple[Transient, ...]:
    """Each transient's size, from the regression with its dummies.

    The dummies' effect at date T is c(B) g_T, where g is what all transients add to the series.
    As c_0 = 1, taking out the earlier dates' g leaves this one's size: the value at T, less what
    the cleaned past predicts.
    """
    if not decays:
        return ()
    design, w = autoregression(model, data, model.has_intercept)
    lengths = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    params = np.linalg.lstsq(unit_columns(design), w)[0] / lengths
    linear = model.linear()
    regression = linear.keeping(term for term in linear.terms if term.source != MA)
    level_ar = level_autoregression(regression, params)[:, 0]  # by period between breaks
    period = model.regressors.periods(data.preparation.positions(len(data)))
    dummies = model.regressors.rows_of("outliers", "jumps")
    dummy_effect = regression.slopes(params)[0, dummies] @ data.regressors[dummies]

    added = np.zeros(len(data))
    transients = []
    for position in sorted(decays):
        if position < model.difference_span + model.start:
            size = _distance_from_neighbours(data.sample.values - added, position, decays)
        else:
            ar = level_ar[period[position]]
            earlier = added[position - len(ar) : position][::-1]
            size = dummy_effect[position] + ar @ earlier - added[position]
        transients.append(Transient(position, float(size), decays[position]))
        added += transients[-1].effect(np.arange(len(data)))
    return tuple(transients)


def _distance_from_neighbours(values: Floats, position: int, decays: Decays) -> float:
    """For a date too early to have an equation: its value less the median of those around it.

    The earlier values are clean already. The later ones are the first that no transient moves.
    """
    later = np.arange(position + 1, len(values))[:MAX_LAG]
    moved = sum(decaying(later - at, decay) for at, decay in decays.items() if at >= position)
    around = [*range(max(position - 2, 0), position + 1), *later[moved < _DIED_AWAY][:2]]
    return float(values[position] - np.median(values[around]))
