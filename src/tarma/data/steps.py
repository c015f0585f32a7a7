"""What is done to a file's column before any model sees it: logarithms, changes and returns.

A series carries the steps that made it, so that a model fitted to it can repeat them on a new file.
"""

import hashlib
from collections.abc import Iterable

import numpy as np
import pandas as pd

from tarma.data.calendars import place
from tarma.errors import InputError, option

STEPS = ("log", "log10", "diff", "returns")


def prepared(series: pd.Series, steps: Iterable[str] = ()) -> pd.Series:
    """`series` after each of `steps`, marked with them and with any that it had been through."""
    done = steps_of(series) or ()
    attrs = series.attrs
    for step in steps:
        series = _after(series, step)
        done += (step,)
    series = series.copy()
    series.attrs = attrs | {"steps": list(done), "steps_digest": _digest(series)}
    return series


def steps_of(series: object) -> tuple[str, ...] | None:
    """The steps that made `series` from a file's column; None if they are not known.

    pandas passes `attrs` on through any arithmetic, so the mark holds only for the same values.
    """
    if not isinstance(series, pd.Series) or "steps" not in series.attrs:
        return None
    if series.attrs.get("steps_digest") != _digest(series):
        return None
    return tuple(series.attrs["steps"])


def _after(series: pd.Series, step: str) -> pd.Series:
    """Returns are 100 (log X_t - log X_{t-1})."""
    if step != "diff" and len(bad := np.flatnonzero(series <= 0)):
        raise InputError(
            f"The value at {place(series.index, bad[0])} is {series.iloc[bad[0]]:g}, which has no "
            f"logarithm (values of zero or less: {len(bad):,}). Leave out {option(step)}, or keep "
            f"a positive stretch with {option('start')} and {option('end')}."
        )
    if step == "log10":
        return np.log10(series)
    if step == "log":
        return np.log(series)
    if step == "returns":
        return 100 * np.log(series).diff().iloc[1:]
    return series.diff().iloc[1:]


def _digest(series: pd.Series) -> str:
    hashes = pd.util.hash_pandas_object(series, index=False)
    return hashlib.sha256(hashes.to_numpy().tobytes()).hexdigest()[:16]
