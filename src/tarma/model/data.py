"""A series with the regressors and the outside threshold variable that its model needs."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tarma.data.calendars import place, seasons, seasons_follow_dates
from tarma.data.series import Sample, SeriesLike, as_sample, with_equal_ties
from tarma.errors import Caution, InputError, option
from tarma.model.keywords import MAX_FIT_LENGTH
from tarma.model.preparation import Preparation, decaying, offset, season_shift
from tarma.model.regressors import Break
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

    def head(self, count: int) -> "Data":
        """The first `count` dates."""
        sample = replace(
            self.sample, values=self.sample.values[:count], index=self.sample.index[:count]
        )
        outside = None if self.outside is None else self.outside[:count]
        return replace(self, sample=sample, regressors=self.regressors[:, :count], outside=outside)

    def with_levels(self, model: Model, levels: Floats) -> "Data":
        """Another series on the same dates, such as a bootstrap draw."""
        regressors = self.regressors
        if model.regressors.has_lags:
            regressors = regressors.copy()
            regressors[model.regressors.lagged_rows] = lagged_rows(model, levels, self.preparation)
        return replace(self, sample=replace(self.sample, values=levels), regressors=regressors)

    def with_rows_of(self, model: Model) -> "Data":
        """The same series and outside regressors, with the other rows that `model` asks for."""
        exog = self.regressors[: len(model.regressors.exog)]
        sample = self.sample
        rows = regressor_rows(model, sample.index, sample.values, exog, self.preparation)
        return replace(self, regressors=rows)

    def like(self, model: Model, x: SeriesLike, exog: Any, outside: Any) -> "Data":
        """Other values of the same variables, prepared in the same way."""
        refuse_unused(model, exog, outside)
        least = model.difference_span + model.start + 3
        sample = self.preparation.transformed(as_sample(x, least, MAX_FIT_LENGTH))
        placed = self._placed(model, sample)
        frame = None if exog is None else sample.align(exog, "exog", model.regressors.exog)
        placed = replace(placed, regressors=exog_rows(model, frame, sample.index))
        if model.switch.outside:
            if outside is None:
                raise needed("threshold_variable", model.switch.outside, sample.index)
            placed = replace(placed, outside=outside_series(sample, outside).to_numpy(copy=True))
        return placed.with_rows_of(model)

    def _placed(self, model: Model, sample: Sample) -> "Data":
        """`sample`, with a preparation that says where it stands on this calendar."""
        terms = model.regressors
        period = terms.seasonal
        counts_seasons = period and not all(
            seasons_follow_dates(one.index, period) for one in (self.sample, sample)
        )
        preparation = self.preparation
        if terms.trend or terms.shifts or preparation.transients or terms.pulses or counts_seasons:
            first = offset(self.sample, sample)
            if first is None:
                first = 0
                sample = replace(sample, notes=(*sample.notes, _PLACE_ASSUMED))
            preparation = replace(preparation, origin=preparation.origin + first)
            if counts_seasons:
                shift = season_shift(self.sample.index, sample.index, first, period)
                phase = (preparation.season_phase + shift) % period
                preparation = replace(preparation, season_phase=phase)
        return Data(sample, np.empty((0, len(sample))), None, preparation)


_PLACE_ASSUMED = Caution(
    "This series has no dates or row numbers, and shares no stretch with the fitted one. It is "
    "taken to start where that one did, which sets its seasons, trend and dummies.",
    "place_assumed",
)


def regressor_rows(
    model: Model, index: pd.Index, levels: Floats, exog: Floats, preparation: Preparation
) -> Floats:
    """z on the dates of `index`, a row a regressor, in the order of `Regressors.groups`."""
    terms = model.regressors
    position = preparation.positions(len(index))
    rows: list[np.ndarray] = [*exog]
    if terms.lagged_level:
        rows.append(_lagged(levels, 1, len(index)))
    if terms.seasonal:
        season = (seasons(index, terms.seasonal) + preparation.season_phase) % terms.seasonal
        # Without an intercept the dummies sum to zero over a year, so that they bring none in.
        mean = 0.0 if model.has_intercept else 1 / terms.seasonal
        rows += [(season == other) - mean for other in range(1, terms.seasonal)]
    if terms.trend:
        rows.append(position + 1)
    rows += [_break_row(model, change, levels, position) for change in terms.breaks]
    rows += [position == at for at, _ in terms.pulses]
    rows += [decaying(position - jump.position, jump.decay) for jump in terms.jumps]
    return np.array(rows, dtype=float).reshape(len(rows), len(index))


def lagged_rows(model: Model, levels: Floats, preparation: Preparation) -> Floats:
    """The rows of z that are made of the series' own past."""
    terms = model.regressors
    position = preparation.positions(len(levels))
    rows = [_lagged(levels, 1, len(levels))] if terms.lagged_level else []
    rows += [_break_row(model, change, levels, position) for change in terms.breaks if change.lag]
    return np.array(rows)


def _break_row(model: Model, change: Break, levels: Floats, position: np.ndarray) -> Floats:
    """The step S_t = [t >= T] for the constant, S_t w_{t-i} for lag i, and D(B) S_t for the level.

    A shift of the level is in the series itself, and so is differenced as the series is.
    """
    step = np.where(position >= change.position, 1.0, 0.0)
    if change.lag:
        return step * _lagged(model.differenced(levels), change.lag, len(position))
    if change.what == "const":
        return step
    with_earlier = np.arange(position[0] - model.difference_span, position[-1] + 1)
    return model.differenced(np.where(with_earlier >= change.position, 1.0, 0.0))


def _lagged(values: Floats, lag: int, count: int) -> Floats:
    """The value `lag` dates before each of the last `count` dates; 0 where there is none."""
    known = values[:-lag]
    return np.concatenate([np.zeros(count - len(known)), known])


def outside_series(sample: Sample, threshold_variable: Any) -> pd.Series:
    """An outside threshold variable on the sample's dates, with its name."""
    frame = sample.align(threshold_variable, "threshold_variable")
    column = frame.iloc[:, 0]
    if frame.shape[1] != 1 or column.nunique() < 2:
        raise InputError(
            f"{option('threshold_variable')} must be one series that varies; got "
            f"{frame.shape[1]} columns, with {column.nunique()} distinct values.",
            "threshold_variable",
        )
    name = "Z" if column.name == "x1" else str(column.name)
    return sample.series(with_equal_ties(column.to_numpy(copy=True)), name)


def exog_rows(model: Model, frame: pd.DataFrame | None, dates: pd.Index) -> Floats:
    """The user's regressors in the model's order. Columns without names go by position."""
    names = list(model.regressors.exog)
    if not names:
        return np.empty((0, len(dates)))
    if frame is not None and list(frame.columns) == [f"x{i + 1}" for i in range(len(names))]:
        frame = frame.set_axis(names, axis=1)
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
