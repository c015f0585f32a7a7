"""The one gate through which a user's series enters the library."""

from collections.abc import Sized
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tarma.arguments import MAX_LENGTH
from tarma.arrays import Floats
from tarma.errors import InputError

SeriesLike = Any  # a list, an array, a pandas Series or a one-column frame


@dataclass(frozen=True)
class Sample:
    """A finite, non-degenerate series: our own copy of its values, and what was done to it."""

    values: Floats
    index: pd.Index
    name: str | None
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.values)

    def series(self, values: Floats | None = None, name: str | None = None) -> pd.Series:
        """`values` (by default the sample's own) on the sample's index."""
        return pd.Series(self.values if values is None else values, self.index, name=name)


def place(index: pd.Index, position: int) -> str:
    """A position as its reader knows it: the date where there is one."""
    label = index[position]
    if isinstance(index, pd.RangeIndex):
        return f"position {label} (counting from 0)" if index.start == 0 else f"index {label}"
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return str(label.date())
    return str(label)


def as_sample(x: SeriesLike, least: int = 3, most: int = MAX_LENGTH) -> Sample:
    """Check `x`, and trim missing values from its ends.

    `least` and `most` are the lengths that the calling method can work with.
    """
    series = _as_floats(x, most)
    values, index = series.to_numpy(), series.index
    present = np.flatnonzero(~np.isnan(values))
    if not len(present):
        raise InputError("The series has no values.")
    first, end = present[0], present[-1] + 1
    bad = np.flatnonzero(~np.isfinite(values[first:end])) + first
    if len(bad):
        kind = "a missing" if np.isnan(values[bad[0]]) else "an infinite"
        raise InputError(
            f"The series has {kind} value at {place(index, bad[0])} ({len(bad):,} unusable in "
            "all). Fill the gap, or keep a stretch without one."
        )
    notes: tuple[str, ...] = ()
    if end - first < len(values):
        notes = (f"Missing values trimmed: {first} at the start, {len(values) - end} at the end.",)
    values = values[first:end]
    if len(values) < least:
        raise InputError(
            f"The series is too short: it has {len(values)} values, and these settings need at "
            f"least {least}. Use a longer series or lower orders."
        )
    _refuse_missing_dates(index[first:end])
    values = _mend_ties(values)
    _refuse_degenerate(values)
    return Sample(
        values, index[first:end], None if series.name is None else str(series.name), notes
    )


def _as_floats(x: SeriesLike, most: int) -> pd.Series:
    if isinstance(x, str | bytes | dict | set | frozenset) or not isinstance(x, Sized):
        raise InputError(
            f"The series must be a list, an array or a pandas Series; got {type(x).__name__}. "
            "To read a file, use tarma.read_series."
        )
    if getattr(x, "ndim", 1) and len(x) > most:
        raise InputError(f"The series has {len(x):,} values; the limit here is {most:,}.")
    if isinstance(x, pd.DataFrame):
        if x.shape[1] != 1:
            raise InputError(f"Pass one column of the frame; it has {list(x.columns)}.")
        x = x.iloc[:, 0]
    if not isinstance(x, pd.Series):
        array = np.asanyarray(x, dtype=None if isinstance(x, np.ndarray) else object)
        if array.ndim not in (1, 2) or array.shape[1:] not in ((), (1,)):
            raise InputError(
                f"The series must be one column of numbers; its shape is {array.shape}."
            )
        x = pd.Series(array.reshape(-1)).infer_objects()
    if x.dtype.kind in "cmM":
        raise InputError(f"The series must hold real numbers; it holds {x.dtype} values.")
    numbers = pd.to_numeric(x, errors="coerce")
    if x.dtype.kind not in "fiub" and len(text := np.flatnonzero(numbers.isna() & x.notna())):
        raise InputError(f"{x.iloc[text[0]]!r} at {place(x.index, text[0])} is not a number.")
    index = pd.DatetimeIndex(x.index) if x.index.inferred_type == "date" else x.index
    _refuse_disorder(index)
    return pd.Series(numbers.to_numpy(np.float64, na_value=np.nan), index, name=x.name)


def _refuse_disorder(index: pd.Index) -> None:
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        backwards = np.flatnonzero(~(index[1:] > index[:-1]))
        if len(backwards):
            raise InputError(
                f"The dates repeat or run backwards at {place(index, backwards[0] + 1)}. "
                "Sort the series, oldest first, with one value a date."
            )


def _refuse_missing_dates(index: pd.Index) -> None:
    """A dropped row would join two pieces. Only daily and finer data may skip dates."""
    if isinstance(index, pd.DatetimeIndex):
        index = index.tz_localize(None).to_period("D")
    if isinstance(index, pd.PeriodIndex) and len(index) > 2:
        steps = np.diff(index.asfreq("D").asi8)
        usual = np.quantile(steps, 0.5, method="lower")
        if usual >= 6 and len(holes := np.flatnonzero(steps > 1.75 * usual)):
            raise InputError(
                f"The series has no row for the date after {place(index, holes[0])}. Fill the "
                "gap, or keep a stretch without one. If the dates are meant to be uneven, pass "
                "the values alone."
            )


def _mend_ties(values: Floats) -> Floats:
    """A copy in which values that agree to ten digits are equal.

    In floating point 5.3 - 5.2 is not 4.1 - 4.0, and a threshold must not fall between the two.
    """
    distinct, positions = np.unique(values, return_inverse=True)
    size = np.minimum(np.abs(distinct[1:]), distinct[-1] / 2 - distinct[0] / 2)
    tops = np.flatnonzero(np.append(np.diff(distinct) > 1e-10 * size, True))
    return distinct[tops[np.searchsorted(tops, positions)]]


def _refuse_degenerate(values: Floats) -> None:
    size = np.abs(values).max()
    if values.min() == values.max():
        raise InputError(f"The series is constant at {values[0]:g}: there is nothing to model.")
    if not 1e-100 < size < 1e100:
        raise InputError(f"The series reaches {size:g}, too extreme to square. Rescale it.")
    if np.all((values == values.min()) | (values == values.max())):
        raise InputError(
            "The series takes only two distinct values; these methods need a continuous one."
        )
    if np.ptp(np.diff(values)) <= 16 * np.finfo(float).eps * size:
        raise InputError("The series is an exact straight line: it has no noise to model.")
