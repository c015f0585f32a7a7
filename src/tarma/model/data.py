"""A series with the regressors and the outside threshold variable that its model needs."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tarma.data.calendars import place, seasons, seasons_follow_dates
from tarma.data.series import Sample, SeriesLike, as_sample, with_equal_ties
from tarma.errors import Caution, InputError, option
from tarma.model.keywords import MAX_FIT_LENGTH
from tarma.model.preparation import (
    Preparation,
    Transient,
    offset,
    refuse_other_frequency,
    refuse_slip,
    season_shift,
)
from tarma.model.regressors import Regressors, Timeline
from tarma.model.structure import Model
from tarma.support.arrays import Floats


class Inputs(NamedTuple):
    """What drives a model besides its shocks, from the first date of the data on."""

    regressors: Floats
    outside: Floats | None


@dataclass(frozen=True, eq=False)
class Data:
    """`sample` is on the model's scale: after any logarithm, and before any differences.

    `regressors` has a row for each of the model's, the user's own first.
    """

    sample: Sample
    regressors: Floats
    outside: Floats | None = None
    preparation: Preparation = field(default_factory=Preparation)

    def __len__(self) -> int:
        return len(self.sample)

    @property
    def transform(self) -> str | None:
        return self.preparation.transform

    @property
    def origin(self) -> int:
        return self.preparation.origin

    @property
    def inputs(self) -> Inputs:
        return Inputs(self.regressors, self.outside)

    def cleaned(self, levels: Floats | None = None) -> Floats:
        """The series, or each row of `levels`, without the named outliers and jumps."""
        if levels is None:
            levels = self.sample.values
        if not self.preparation.transients:
            return levels
        return levels - self.preparation.transient_effect(len(self))

    def cleaned_at(self, position: int) -> float | None:
        """The cleaned value at a position in the fitted series; None outside these dates."""
        at = position - self.origin
        return float(self.cleaned()[at]) if 0 <= at < len(self) else None

    def first_change(self, earlier: "Data") -> float:
        """The first position in the fitted series whose value is not the `earlier` one."""
        end = min(self.origin + len(self), earlier.origin + len(earlier))
        shared = np.arange(max(self.origin, earlier.origin), end)
        ours, theirs = (one.sample.values[shared - one.origin] for one in (self, earlier))
        changed = shared[ours != theirs]
        return float(changed[0]) if len(changed) else np.inf

    def head(self, count: int) -> "Data":
        """The first `count` dates."""
        sample = replace(
            self.sample, values=self.sample.values[:count], index=self.sample.index[:count]
        )
        outside = None if self.outside is None else self.outside[:count]
        return replace(self, sample=sample, regressors=self.regressors[:, :count], outside=outside)

    def timeline(self, model: Model, later: pd.Index | None = None, exog: Any = None) -> Timeline:
        """What the regressors are made of; on `later` dates too, given the `exog` of those."""
        terms = model.regressors
        index = self.sample.index
        levels = self.sample.values
        all_exog = self.regressors[: len(terms.exog)]
        if later is not None:
            levels = np.pad(levels, (0, len(later)))  # a recursion supplies the series' own lags
            all_exog = np.hstack([all_exog, exog])
        season = np.zeros(0, np.int64)
        if terms.seasonal:
            season = seasons(index, terms.seasonal)
            if later is not None:  # with them a few dates may show a calendar, and count otherwise
                onward = seasons(index.append(later), terms.seasonal)[len(index) - 1 :]
                season = np.append(season, season[-1] + onward[1:] - onward[0])
            season = (season + self.preparation.season_phase) % terms.seasonal
        position = self.preparation.positions(len(levels))
        return Timeline(position, season, levels, all_exog, model.differences, model.has_intercept)

    def with_transients(self, transients: Iterable[Transient]) -> "Data":
        """The same series, to be cleaned of these."""
        return replace(self, preparation=replace(self.preparation, transients=tuple(transients)))

    def with_levels(self, model: Model, levels: Floats) -> "Data":
        """Another series on the same dates, such as a bootstrap draw."""
        other = replace(self, sample=replace(self.sample, values=levels))
        if not model.regressors.has_lags:
            return other
        on = other.timeline(replace(model, regressors=Regressors()))  # which skips the calendar
        regressors = self.regressors.copy()
        for at in model.regressors.lagged_rows:
            regressors[at] = model.regressors.rows[at].values(on)
        return replace(other, regressors=regressors)

    def with_rows_of(self, model: Model) -> "Data":
        """The same series and outside regressors, with the other rows that `model` asks for."""
        return replace(self, regressors=regressor_rows(model, self.timeline(model)))

    def like(self, model: Model, x: SeriesLike, exog: Any, outside: Any) -> "Data":
        """Other values of the same variables, prepared in the same way."""
        refuse_unused(model, exog, outside)
        least = model.difference_span + model.start + 3
        sample = self.preparation.transformed(as_sample(x, least, MAX_FIT_LENGTH, varied=False))
        sample, preparation = self._placed(model, sample)
        frame = None if exog is None else sample.align(exog, "exog", model.regressors.exog)
        rows = exog_rows(model, frame, sample.index)
        if model.switch.outside:
            if outside is None:
                raise needed("threshold_variable", model.switch.outside, sample.index)
            frame = sample.align(outside, "threshold_variable", [model.switch.outside])
            outside = outside_values(frame)
        return Data(sample, rows, outside, preparation).with_rows_of(model)

    def _placed(self, model: Model, sample: Sample) -> tuple[Sample, Preparation]:
        """`sample`, with a preparation that says where it stands on this calendar."""
        period = model.regressors.seasonal
        fitted = self.sample.index
        refuse_other_frequency(fitted, sample.index, seasonal=bool(period))
        if period and getattr(fitted, "tz", None) and getattr(sample.index, "tz", None):
            sample = replace(sample, index=sample.index.tz_convert(fitted.tz))  # seasons are local
        preparation = self.preparation
        is_dated = model.regressors.is_dated or bool(preparation.transients)
        if not (is_dated or period):
            return sample, preparation
        try:
            first = offset(self.sample, sample)
        except InputError:
            on_calendar = (seasons_follow_dates(one, period) for one in (fitted, sample.index))
            if is_dated or not all(on_calendar):
                raise
            return sample, preparation
        if first is None:
            first = 0
            sample = replace(sample, notes=(*sample.notes, _PLACE_ASSUMED))
        if events := [*(at for at, _ in model.regressors.shifts), *preparation.decays]:
            refuse_slip(fitted, sample.index, first, max(events) - self.origin)
        phase = preparation.season_phase
        if period:
            phase = (phase + season_shift(fitted, sample.index, first, period)) % period
        return sample, replace(preparation, origin=preparation.origin + first, season_phase=phase)


_PLACE_ASSUMED = Caution(
    "This series has no dates or row numbers, and shares no stretch with the fitted one. It is "
    "taken to start where that one did, which sets its seasons, trend and dummies.",
    "place_assumed",
)


def regressor_rows(model: Model, on: Timeline) -> Floats:
    """z on these dates, a row a regressor."""
    rows = [row.values(on) for row in model.regressors.rows]
    return np.array(rows, dtype=float).reshape(len(rows), len(on.position))


def outside_series(sample: Sample, threshold_variable: Any) -> pd.Series:
    """An outside threshold variable on the sample's dates, with its name. It must vary."""
    frame = sample.align(threshold_variable, "threshold_variable")
    column = sample.series(outside_values(frame), frame.columns[0])
    if column.nunique() < 2:
        raise InputError(
            f"{option('threshold_variable')} is constant at {column.iloc[0]:g}, so it cannot "
            "set the regime. Give a series that varies.",
            "threshold_variable",
        )
    is_named = column.name != "x1" or getattr(threshold_variable, "name", None) == "x1"
    return column if is_named and column.name else column.rename("Z")


def outside_values(frame: pd.DataFrame) -> Floats:
    """The one column of an outside threshold variable."""
    if frame.shape[1] != 1:
        raise InputError(
            f"{option('threshold_variable')} must be one series; got {frame.shape[1]} columns.",
            "threshold_variable",
        )
    return with_equal_ties(frame.iloc[:, 0].to_numpy(copy=True))


def exog_rows(model: Model, frame: pd.DataFrame | None, dates: pd.Index) -> Floats:
    """The user's regressors in the model's order."""
    names = list(model.regressors.exog)
    if not names:
        return np.empty((0, len(dates)))
    if frame is None or not set(names) <= set(frame.columns):
        raise needed("exog", ", ".join(names), dates)
    return frame[names].to_numpy().T


def needed(argument: str, names: str, dates: pd.Index) -> InputError:
    return InputError(
        f"The model needs the values of {names} from {place(dates, 0)} to {place(dates, -1)}. "
        f"Pass them as {option(argument)}.",
        argument,
    )


def refuse_unused(model: Model, exog: Any, outside: Any) -> None:
    """Stop at other series that the model has no place for."""
    if exog is not None and not model.regressors.exog:
        raise InputError(f"The model has no regressors. Leave out {option('exog')}.", "exog")
    if outside is not None and not model.switch.outside:
        name = "threshold_variable"
        raise InputError(f"The model has no outside series. Leave out {option(name)}.", name)
