"""Other libraries' series and frames as pandas objects, with their names and their dates.

None of those libraries is imported: an object of theirs brings its own methods.
"""

from typing import Any

import pandas as pd

from tarma.calendars.dates import Dated, as_dates
from tarma.errors import InputError
from tarma.io.notation.dates import DATE, key


def as_pandas(data: Any) -> Any:
    """A polars, Arrow or xarray object as a Series or a DataFrame; anything else as it is.

    polars and Arrow have no index. A frame's one column of dates becomes the index.
    """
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
    if isinstance(data, pd.Series | pd.DataFrame):
        return True
    converted = as_pandas(data)
    if not isinstance(converted, pd.Series | pd.DataFrame):
        return False
    return not converted.index.equals(pd.RangeIndex(len(converted)))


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
    if column.dtype.kind in "biuf" and not DATE.fullmatch(key(column.name)):
        return False
    dates = as_dates(pd.Index(column))
    if column.dtype.kind in "biuf" and not dates.is_unique:
        return False
    return isinstance(dates, Dated)
