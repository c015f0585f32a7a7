"""The one gate through which a user's series enters the library."""

from collections.abc import Sized
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tarma.arguments import MAX_LENGTH
from tarma.arrays import Floats
from tarma.calendars import JOINED, Dated, align, as_periods, check_dates, place
from tarma.errors import Caution, InputError

SeriesLike = Any  # a list, an array, a pandas Series or a one-column frame
_EPSILON = np.finfo(float).eps


@dataclass(frozen=True)
class Sample:
    """A finite, non-degenerate series: our own copy of its values, and what was done to it."""

    values: Floats
    index: pd.Index
    name: str | None
    notes: tuple[str, ...]
    trimmed: tuple[int, int] = (0, 0)  # missing values dropped at the start and at the end

    def __len__(self) -> int:
        return len(self.values)

    def series(self, values: Floats | None = None, name: str | None = None) -> pd.Series:
        """`values` (by default the sample's own) on the sample's index."""
        return pd.Series(self.values if values is None else values, self.index, name=name)

    def label(self, position: int) -> str:
        """The date at `position`, or the index's own label, as `breaks` and `outliers` take it."""
        dates = as_periods(self.index)
        dated = isinstance(dates, Dated) and self.index.dtype.kind not in "iuf"
        return place(dates, position) if dated else str(self.index[position])

    def align(self, other: Any, argument: str) -> pd.DataFrame:
        """Regressors on the sample's index. Rows without labels lose the ends that it lost."""
        start, end = self.trimmed
        untrimmed = isinstance(other, Sized) and len(other) == start + len(self) + end
        if untrimmed and isinstance(other, list | tuple | np.ndarray):
            other = other[start : start + len(self)]
        return align(other, self.index, argument)


def as_sample(x: SeriesLike, least: int = 3, most: int = MAX_LENGTH) -> Sample:
    """Check `x`, and trim missing values from its ends.

    `least` and `most` are the lengths that the calling method can work with.
    """
    values, index, name = as_floats(x, most)
    notes: tuple[str, ...] = ()
    trimmed = 0, 0
    if not (len(values) and np.isfinite(values).all()):
        first, end = _present_stretch(values, index)
        trimmed = first, len(values) - end
        values, index = values[first:end], index[first:end]
        text = "Missing values trimmed: {} at the start, {} at the end.".format(*trimmed)
        notes = (Caution(text, "trimmed"),)
    if len(values) < least:
        raise InputError(
            f"The series is too short: it has {len(values)} values, and these settings need at "
            f"least {least}. Use a longer series or lower orders."
        )
    if not isinstance(x, np.ndarray):
        check_dates(index)
        if str(index.name).endswith(JOINED):
            text = "Any gaps in the dates are joined, as asked: lags run across them."
            notes += (Caution(text, "gaps_joined"),)
    return Sample(_mended(values), index, name, notes, trimmed)


def _present_stretch(values: Floats, index: pd.Index) -> tuple[int, int]:
    present = np.flatnonzero(~np.isnan(values))
    if not len(present):
        raise InputError("The series has no values.")
    first, end = int(present[0]), int(present[-1]) + 1
    bad = np.flatnonzero(~np.isfinite(values[first:end])) + first
    if len(bad):
        kind = "a missing" if np.isnan(values[bad[0]]) else "an infinite"
        raise InputError(
            f"The series has {kind} value at {place(index, bad[0])} ({len(bad):,} unusable in "
            "all). Fill the gap, or keep a stretch without one."
        )
    return first, end


def as_floats(x: SeriesLike, most: int) -> tuple[Floats, pd.Index, str | None]:
    """A copy of the values of `x`, NaN where missing, with its index and name."""
    if type(x) is np.ndarray and x.ndim == 1 and x.dtype.kind in "fiu" and len(x) <= most:
        return x.astype(np.float64), pd.RangeIndex.from_range(range(len(x))), None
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
    values = numbers.to_numpy(np.float64, copy=True, na_value=np.nan)
    return values, index, None if x.name is None else str(x.name)


def _mended(values: Floats) -> Floats:
    """`values` if they can be modelled, with those that agree to ten digits made equal.

    In floating point 5.3 - 5.2 is not 4.1 - 4.0, and a threshold must not fall between the two.
    """
    ranked = np.sort(values)
    size = max(-ranked[0], ranked[-1])
    if ranked[0] < ranked[-1] and not 1e-100 < size < 1e100:
        raise InputError(f"The series reaches {size:g}, too extreme to square. Rescale it.")
    rises, reach = ranked[1:] - ranked[:-1], ranked[-1] / 2 - ranked[0] / 2
    apart = rises > 1e-10 * np.minimum(np.abs(ranked[1:]), reach)
    distinct = np.count_nonzero(apart) + 1
    if distinct <= np.count_nonzero(rises):
        tops = ranked[np.append(apart, True)]
        values = tops[np.searchsorted(tops, values)]
    if distinct == 1:
        raise InputError(f"The series is constant at {values[0]:g}: there is nothing to model.")
    if distinct == 2:
        raise InputError(
            "The series takes only two distinct values; these methods need a continuous one."
        )
    changes = values[1:] - values[:-1]
    if changes.max() - changes.min() <= 16 * _EPSILON * size:
        raise InputError("The series is an exact straight line: it has no noise to model.")
    return values
