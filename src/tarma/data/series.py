"""The one gate through which a user's series enters the library."""

from collections.abc import Collection, Mapping, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tarma.data.calendars import (
    JOINED,
    Dated,
    align,
    as_pandas,
    as_periods,
    check_dates,
    frequency,
    has_labels,
    place,
)
from tarma.data.steps import steps_of
from tarma.errors import Caution, InputError
from tarma.support.arguments import MAX_LENGTH
from tarma.support.arrays import Floats

SeriesLike = Any  # a list, an array, a Series or a one-column frame, of pandas or the like
TIED = 1e-10  # values this close, relatively, differ by rounding error alone
_EPSILON = np.finfo(float).eps


@dataclass(frozen=True)
class Sample:
    """A finite, non-degenerate series: our own copy of its values, and what was done to it."""

    values: Floats
    index: pd.Index
    name: str | None
    notes: tuple[str, ...]
    trimmed: tuple[int, int] = (0, 0)  # missing values dropped at the start and at the end
    steps: tuple[str, ...] | None = None  # what made it from a file's column, if that is known
    labelled: bool = False  # whether the index is the user's own

    def __len__(self) -> int:
        return len(self.values)

    def series(self, values: Floats | None = None, name: str | None = None) -> pd.Series:
        """`values` (by default the sample's own) on the sample's index."""
        return pd.Series(self.values if values is None else values, self.index, name=name)

    def label(self, position: int) -> str:
        """The date at `position`, or the index's own label, as `breaks` and `outliers` take it."""
        dates = as_periods(self.index)
        dated = isinstance(dates, Dated) and self.index.dtype.kind not in "iuf"
        if not dated:
            return str(self.index[position])
        # Among intraday dates, the day alone would name all its hours.
        return str(dates[position]) if frequency(dates) == "intraday" else place(dates, position)

    def align(self, other: Any, argument: str, names: Collection[str] = ()) -> pd.DataFrame:
        """Regressors on the sample's index: those in `names`, if any, or else all.

        Rows without labels lose the ends that the sample lost.
        """
        start, end = self.trimmed
        untrimmed = isinstance(other, Sized) and len(other) == start + len(self) + end
        if (start or end) and untrimmed and not (has_labels(other) or isinstance(other, Mapping)):
            other = other[start : start + len(self)]
        return align(other, self.index, argument, numbered=self.labelled, names=names)


def as_sample(x: SeriesLike, least: int = 3, most: int = MAX_LENGTH, varied: bool = True) -> Sample:
    """Check `x`, and trim missing values from its ends. A `Sample` has been checked already.

    `least` and `most` are the lengths that the calling method can work with. A series need not be
    `varied` if nothing is estimated from it.
    """
    if isinstance(x, Sample):
        refuse_short(len(x), least)
        return x
    values, index, name = as_floats(x, most)
    notes: list[str] = []
    first = 0
    end = length = len(values)
    if not (length and np.isfinite(values).all()):
        first, end = _present_stretch(values, index)
        values = values[first:end]
        index = index[first:end]
        text = f"Missing values trimmed: {first} at the start, {length - end} at the end."
        notes.append(Caution(text, "trimmed"))
    refuse_short(len(values), least)
    if not isinstance(x, np.ndarray):
        check_dates(index)
        if str(index.name).endswith(JOINED):
            text = "Any gaps in the dates are joined, as asked: lags run across them."
            notes.append(Caution(text, "gaps_joined"))
    values = with_equal_ties(values)
    _refuse_degenerate(values, varied)
    return Sample(
        values=values,
        index=index,
        name=name,
        notes=tuple(notes),
        trimmed=(first, length - end),
        steps=steps_of(x),
        labelled=has_labels(x),
    )


def refuse_short(length: int, least: int) -> None:
    """Stop if a series of this `length` has fewer than `least` values."""
    if length < least:
        raise InputError(
            f"The series is too short: it has {length} values, and these settings need at "
            f"least {least}. Use a longer series or lower orders."
        )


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
    x = as_pandas(x)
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
        x = pd.Series(np.ravel(array)).infer_objects()
    if x.dtype.kind in "cmM":
        raise InputError(f"The series must hold real numbers; it holds {x.dtype} values.")
    numbers = pd.to_numeric(x, errors="coerce")
    if x.dtype.kind not in "fiub" and len(text := np.flatnonzero(numbers.isna() & x.notna())):
        raise InputError(f"{x.iloc[text[0]]!r} at {place(x.index, text[0])} is not a number.")
    index = pd.DatetimeIndex(x.index) if x.index.inferred_type == "date" else x.index.copy()
    values = numbers.to_numpy(np.float64, copy=True, na_value=np.nan)
    return values, index, None if x.name is None else str(x.name)


def with_equal_ties(values: Floats) -> Floats:
    """`values`, with those that differ by rounding error alone made equal.

    In floating point 5.3 - 5.2 is not 4.1 - 4.0, and a threshold must not fall between the two.
    Each run of such values becomes its largest; or zero, if it is within rounding error of that.
    """
    ordered = np.sort(values)
    half_range = ordered[-1] / 2 - ordered[0] / 2
    tenth = len(ordered) // 10
    usual_spread = ordered[-1 - tenth] / 2 - ordered[tenth] / 2
    nearly_zero = np.abs(values) <= TIED * usual_spread / 100
    if np.count_nonzero(nearly_zero):
        values = np.where(nearly_zero, 0.0, values)
        ordered = np.sort(values)
    rises = ordered[1:] - ordered[:-1]
    apart = rises > TIED * np.minimum(np.abs(ordered[1:]), half_range)
    if np.count_nonzero(apart) == np.count_nonzero(rises):
        return values
    tops = ordered[np.append(apart, True)]
    return tops[np.searchsorted(tops, values)]


def _refuse_degenerate(values: Floats, varied: bool) -> None:
    """Stop at a series that cannot be modelled."""
    lowest = values.min()
    highest = values.max()
    size = max(-lowest, highest)
    if size and not 1e-100 < size < 1e100:
        raise InputError(f"The series reaches {size:g}, too extreme to square. Rescale it.")
    if not varied:
        return
    if lowest == highest:
        raise InputError(f"The series is constant at {lowest:g}: there is nothing to model.")
    if not np.count_nonzero((lowest < values) & (values < highest)):
        raise InputError(
            "The series takes only two distinct values; these methods need a continuous one."
        )
    changes = values[1:] - values[:-1]
    if changes.max() - changes.min() <= 16 * _EPSILON * size:
        raise InputError("The series is an exact straight line: it has no noise to model.")
