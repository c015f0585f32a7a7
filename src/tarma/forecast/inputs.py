"""The dates, regressors and outside threshold variable of paths that run past the data."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tarma.arrays import Floats
from tarma.calendars import align, future_index, has_labels
from tarma.errors import InputError
from tarma.model.data import Data, Inputs, exog_rows, needed, refuse_unused, regressor_rows
from tarma.model.structure import Model


def next_dates(data: Data, horizon: int) -> pd.Index:
    """The `horizon` dates after the data."""
    try:
        return future_index(data.sample.index, horizon)
    except (OverflowError, pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta) as error:
        raise InputError(
            f"A horizon of {horizon:,} runs past the last date that pandas can hold. Shorten it.",
            "horizon",
        ) from error


def forecast_inputs(model: Model, data: Data, dates: pd.Index, exog: Any, outside: Any) -> Inputs:
    """The inputs from the data's first date to the last of the next `dates`, given those values.

    Rows that are made of the series' own past are not used there: the recursion supplies them.
    """
    refuse_unused(model, exog, outside)
    frame = None if exog is None else align(exog, dates, "exog", names=model.regressors.exog)
    future_exog = exog_rows(model, frame, dates)
    all_exog = np.hstack([data.regressors[: len(future_exog)], future_exog])
    index: pd.Index = pd.RangeIndex(len(data) + len(dates))
    if model.regressors.seasonal:
        index = data.sample.index.append(dates)
    levels = np.pad(data.sample.values, (0, len(dates)))
    regressors = regressor_rows(model, index, levels, all_exog, data.preparation)
    return Inputs(regressors, _extended_outside(model, data, dates, outside))


def _extended_outside(model: Model, data: Data, dates: pd.Index, future: Any) -> Floats | None:
    """Its delay spares the last dates' values."""
    unknown = dates[: max(len(dates) - model.switch.delay, 0)]
    if data.outside is None or not len(unknown):
        return data.outside
    if future is None:
        raise needed("threshold_variable", str(model.switch.outside), unknown)
    if not has_labels(future) or len(future) == len(dates):
        future = future[: len(unknown)]
    values = align(future, unknown, "threshold_variable").iloc[:, 0]
    return np.concatenate([data.outside, values])


def simulation_inputs(
    model: Model, data: Data, n: int, exog: Any, outside: Any
) -> tuple[pd.Index, Inputs]:
    """The first `n` dates from the data's start, and the inputs on them.

    A series that is given for all `n` dates replaces the observed one; a shorter one follows it.
    """
    dates = data.sample.index[:n]
    if exog is not None and (len(exog) >= n or n <= len(data)):
        past, exog = _split(exog, len(dates))
        frame = align(past, dates, "exog", names=model.regressors.exog)
        regressors = data.regressors.copy()
        regressors[: len(model.regressors.exog), :n] = exog_rows(model, frame, dates)
        data = replace(data, regressors=regressors)
    if outside is not None and data.outside is not None and (len(outside) >= n or n <= len(data)):
        past, outside = _split(outside, len(dates))
        values = data.outside.copy()
        values[:n] = align(past, dates, "threshold_variable").iloc[:, 0]
        data = replace(data, outside=values)
    if n <= len(data):
        return dates, data.inputs
    later = next_dates(data, n - len(data))
    return dates.append(later), forecast_inputs(model, data, later, exog, outside)


def _split(values: Any, count: int) -> tuple[Any, Any]:
    """What to match to the first `count` dates, and what to the rest. Dates match themselves."""
    if has_labels(values) and not isinstance(getattr(values, "index", None), pd.RangeIndex):
        return values, values
    return values[:count], values[count:]
