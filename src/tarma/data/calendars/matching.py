"""A user's series, regressors and threshold variable as pandas objects on the same dates.

They may come from polars or xarray. Neither is imported: an object brings its own methods.
"""

from collections.abc import Collection
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from tarma.data.calendars.dates import (
    ROW,
    UNITS,
    Dated,
    as_dates,
    as_timestamps,
    calendar,
    first_units,
    frequency,
    from_zero,
    period_unit,
    place,
)
from tarma.data.calendars.future import future_index
from tarma.data.notation.dates import date_heading
from tarma.errors import InputError
from tarma.support.arrays import Floats, Ints


def as_pandas(data: Any) -> Any:
    """A polars, Arrow or xarray object, or a dict of Series, in pandas; anything else as it is.

    polars and Arrow have no index. A frame's one column of dates becomes the index.
    """
    if isinstance(data, dict) and {type(column) for column in data.values()} == {pd.Series}:
        return pd.DataFrame(data)
    library = type(data).__module__.partition(".")[0]
    if library == "xarray":
        return _from_xarray(data)
    if library == "polars":
        return _from_polars(data)
    if library == "pyarrow":
        return _dated_by_column(data.to_pandas())
    return data


def has_labels(data: object) -> bool:
    """Whether the rows of `data` carry dates or numbers of their own, or only have an order."""
    converted = as_pandas(data)
    if not isinstance(converted, pd.Series | pd.DataFrame):
        return False
    return converted is data or not converted.index.equals(pd.RangeIndex(len(converted)))


def _from_xarray(data: Any) -> pd.Series | pd.DataFrame:
    if not hasattr(data, "data_vars"):
        data = data.squeeze(drop=True) if data.size > 1 else data
    else:
        data = data.reset_coords(drop=True)
    try:
        converted = data.to_pandas()
    except ValueError:
        converted = None
    if not isinstance(converted, pd.Series | pd.DataFrame):
        raise InputError(
            f"The xarray object has the dimensions {list(data.dims)}. Select one series, or a "
            "few along one dimension of time."
        )
    time_runs_across = isinstance(converted, pd.DataFrame) and isinstance(converted.columns, Dated)
    return converted.T if time_runs_across else converted


def _from_polars(data: Any) -> pd.Series | pd.DataFrame:
    """Through Python's own types, because `to_pandas` would need pyarrow too."""
    if hasattr(data, "collect"):
        raise InputError("A polars LazyFrame holds no values yet. Pass its collect().")
    if hasattr(data, "columns"):
        return _dated_by_column(pd.DataFrame(data.to_dict(as_series=False)))
    return pd.Series(data.to_list(), name=data.name or None)


def _dated_by_column(data: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    if isinstance(data, pd.Series) or data.shape[1] < 2:
        return data
    dated = [name for name in data if _holds_dates(data[name])]
    return data.set_index(dated[0]) if len(dated) == 1 else data


def _holds_dates(column: pd.Series) -> bool:
    """Numbers are a series or a regressor, unless their name says that they are dates."""
    if column.dtype.kind in "biuf" and not (date_heading(column.name) and column.is_unique):
        return False
    return isinstance(as_dates(pd.Index(column)), Dated)


_OF_A_YEAR = ("annual", "quarterly", "monthly")


def align(
    other: object,
    index: pd.Index,
    argument: str,
    numbered: bool = False,
    names: Collection[str] = (),
) -> pd.DataFrame:
    """Regressors or a threshold variable as finite numbers on `index`, one column each.

    Rows are matched by date, however each side writes its dates. Without dates they are matched
    by label, or else by position. `numbered` says that the labels of `index` are the user's own:
    row numbers on both sides are then never overruled by position. If `other` has all the columns
    `names`, the rest are ignored. Columns without names take those in order, or else x1, x2, ...
    """
    frame = _as_frame(other, argument, names)
    if names and set(names) <= set(frame.columns):
        frame = frame[list(names)]
    if has_labels(other):
        rows = _rows_by_label(frame, index, argument, numbered)
    else:
        rows = _rows_by_position(frame, index, argument)
    dates = as_dates(index)
    columns = {name: _numbers(column, rows, dates, argument) for name, column in frame.items()}
    return pd.DataFrame(columns, index)


_HOLIDAY = 3  # open days in a row that may be holidays, though the past has no such run


def next_open_dates(index: pd.Index, horizon: int, given: dict[str, Any]) -> pd.Index:
    """The `horizon` dates after `index`, without the holidays that the `given` series show.

    On a calendar with weekends or nights, a short run of dates that a series skips is a holiday.
    """
    dates = future_index(index, horizon)
    others = {name: other for name, other in given.items() if has_labels(other)}
    if not others or not isinstance(as_dates(dates), Dated) or not (own := calendar(index)).closes:
        return dates
    a_day = (own.season or 1) if own.name == "intraday" else 1
    longest = max(_HOLIDAY * a_day, np.diff(own.slots).max() - 1)
    candidates = future_index(index, 2 * horizon + longest)
    is_open = np.ones(len(candidates), dtype=bool)
    for argument, other in others.items():
        offered = as_dates(_as_frame(other, argument).index)
        if isinstance(offered, Dated):
            present = np.flatnonzero(_rows_by_date(as_dates(candidates), offered, argument) >= 0)
            for before, after in pairwise([-1, *present]):
                if after - before - 1 <= longest:
                    is_open[before + 1 : after] = False
    if is_open[:horizon].all() or is_open.sum() < horizon:
        return dates
    return candidates[is_open][:horizon]


def _as_frame(other: object, argument: str, wanted: Collection[str] = ()) -> pd.DataFrame:
    converted = as_pandas(other)
    try:
        frame = pd.DataFrame(converted)
    except (ValueError, TypeError):
        frame = pd.DataFrame()
    if frame.empty:
        raise InputError(f"{argument} must be a Series, a DataFrame or an array of rows.", argument)
    names = [str(name) for name in frame.columns]
    has_wanted = isinstance(converted, pd.DataFrame) and wanted and set(wanted) <= set(names)
    if frame.columns.equals(pd.RangeIndex(len(names))) and not has_wanted:
        numbered = [f"x{number + 1}" for number in frame.columns]
        names = list(wanted) if len(wanted) == len(names) else numbered
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{argument} has two columns called {repeated[0]!r}.", argument)
    return frame.set_axis(names, axis=1)


def _rows_by_label(frame: pd.DataFrame, index: pd.Index, argument: str, numbered: bool) -> Ints:
    """For each label of `index`, its row of `frame`, or -1."""
    wanted = as_dates(index)
    offered = as_dates(frame.index)
    if isinstance(wanted, Dated) and isinstance(offered, Dated):
        return _rows_by_date(wanted, offered, argument)
    if not frame.index.is_unique:
        return _rows_by_position(frame, index, argument)
    ours = from_zero(index)
    theirs = from_zero(frame.index)
    from_first_row = theirs.equals(pd.RangeIndex(len(frame)))
    beside_a_file = index.name == ROW and frame.index.name != ROW
    if beside_a_file and from_first_row and len(frame) == len(index):
        return np.arange(len(index))  # made for this stretch of the file
    found = ours.isin(theirs)
    if found.all():
        return theirs.get_indexer(ours)
    undated = not isinstance(wanted, Dated) and not isinstance(offered, Dated)
    both_numbers = index.dtype.kind in "iu" and frame.index.dtype.kind in "iu"
    # An array's rows get the numbers 0, 1, 2.. from us. Those bind nobody.
    own_labels = numbered or not index.equals(pd.RangeIndex(len(index)))
    # So too for future values numbered afresh, although some of the numbers may be wanted ones.
    afresh = not numbered and from_first_row
    partly_shared = own_labels and found.any() and not afresh
    if partly_shared or (numbered and undated and both_numbers):
        raise InputError(
            f"{argument} has no row labelled {index[~found][0]}: its rows run from "
            f"{frame.index[0]} to {frame.index[-1]}, and those from {index[0]} to {index[-1]} are "
            "needed. Rows are matched by their labels. Give it those rows, or pass its values "
            "alone, with .to_numpy(), to pair them by position.",
            argument,
        )
    return _rows_by_position(frame, index, argument)


def _rows_by_position(frame: pd.DataFrame, index: pd.Index, argument: str) -> Ints:
    if len(frame) != len(index):
        raise InputError(
            f"{argument} has {len(frame):,} rows, and {len(index):,} are needed. Give it that "
            "many, or give both it and the series their dates.",
            argument,
        )
    dates = as_dates(frame.index)
    if isinstance(dates, Dated) and not dates.is_monotonic_increasing:
        raise InputError(f"The dates of {argument} are out of order. Sort them.", argument)
    return np.arange(len(index))


def _rows_by_date(wanted: Dated, offered: Dated, argument: str) -> Ints:
    """For each wanted date, its row among those offered, or -1."""
    if offered.hasnans or not offered.is_unique:
        row = int((offered.duplicated() | offered.isna()).argmax())
        raise InputError(
            f"{argument} has a repeated or missing date: {place(offered, row)}. Keep one row each.",
            argument,
        )
    unit = _common_unit(wanted, offered, argument)
    if unit is not None:
        wanted_periods = _in_unit(wanted, unit)
        offered_periods = _in_unit(offered, unit)
        if wanted_periods.is_unique and offered_periods.is_unique:
            return offered_periods.get_indexer(wanted_periods)
    wanted = as_timestamps(wanted)
    offered = as_timestamps(offered)
    if (wanted.tz is None) != (offered.tz is None):
        raise InputError(
            f"Only one of {argument} and the series has a time zone. Give both one, or neither.",
            argument,
        )
    return offered.get_indexer(wanted)


def _common_unit(
    wanted: Dated, offered: Dated, argument: str
) -> str | pd.offsets.BaseOffset | None:
    """The periods in which two sets of dates are compared; None to compare their moments."""
    # One or two timestamps, as for a short forecast, do not show their frequency.
    telling = [dates for dates in (wanted, offered) if len(dates) > 2 or dates.dtype.kind != "M"]
    names = [frequency(dates) for dates in telling]
    if len(set(names)) > 1 and {*_OF_A_YEAR, "intraday"} & set(names):
        raise InputError(
            f"{argument} is {names[1]} and the series is {names[0]}. Give both at one frequency.",
            argument,
        )
    periods = [dates for dates in telling if isinstance(dates, pd.PeriodIndex)]
    units = [UNITS[name] for name in names if name in _OF_A_YEAR]
    if periods and (not units or period_unit(periods[0]) == units[0]):
        return periods[0].freq.base  # which keeps a fiscal year's own quarters
    if units:
        return units[0]
    return None if "intraday" in names else "D"


def _in_unit(dates: Dated, unit: str | pd.offsets.BaseOffset) -> pd.PeriodIndex:
    if isinstance(dates, pd.DatetimeIndex):
        return dates.tz_localize(None).to_period(unit)
    return first_units(dates).asfreq(unit)


def _numbers(column: pd.Series, rows: Ints, dates: pd.Index, argument: str) -> Floats:
    """The values of `column` in `rows`, where -1 is an absent row. All must be finite numbers."""
    cells = column.iloc[rows]
    values = np.full(len(rows), np.nan)
    if column.dtype.kind not in "cmM":
        numbers = pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
        values = np.where(rows < 0, np.nan, numbers)
    unusable = np.flatnonzero(~np.isfinite(values))
    if not len(unusable):
        return values
    first = unusable[0]
    absent = rows[first] < 0 or pd.isna(cells.iloc[first])
    content = "no value" if absent else repr(str(cells.iloc[first])[:40])
    raise InputError(
        f"Column {column.name!r} of {argument} has {content} at {place(dates, first)} "
        f"({len(unusable):,} unusable in all). It needs a number for each date from "
        f"{place(dates, 0)} to {place(dates, -1)}: fill it, or shorten the series.",
        argument,
    )
