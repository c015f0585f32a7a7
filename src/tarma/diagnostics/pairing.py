"""One or two series for a measure of dependence: checked, prewhitened and on the same dates."""

import numpy as np
import pandas as pd

from tarma.calendars import Dated, place
from tarma.diagnostics.autoregression import fit_autoregression
from tarma.errors import InputError
from tarma.series import Sample, SeriesLike, as_sample

MAX_LENGTH = 50_000


def paired_samples(
    x: SeriesLike, y: SeriesLike | None, prewhiten: bool | str, least: int
) -> tuple[list[Sample], list[str]]:
    """The samples, with at least `least` dates; and notes on what was done to them."""
    series = {"x": x} if y is None else {"x": x, "y": y}
    if not isinstance(prewhiten, bool | np.bool_) and prewhiten not in tuple(series):
        options = " or ".join(map(repr, series))
        raise InputError(f"prewhiten must be True, False or {options}; got {prewhiten!r}.")
    samples: dict[str, Sample] = {}
    notes: list[str] = []
    for name, values in series.items():
        prefix = "" if y is None else f"{name}: "
        try:
            samples[name] = as_sample(values, least, MAX_LENGTH)
        except InputError as error:
            raise InputError(f"{prefix}{error}") from None
        notes += [prefix + note for note in samples[name].notes]

    if y is not None and not _share_an_index(x, y):
        if len(x) != len(y):
            raise InputError(
                f"x has {len(x):,} values and y has {len(y):,}. Give them the same length, or "
                "pass two pandas Series with the same kind of dates."
            )
        samples = {name: as_sample(np.asarray(values)) for name, values in series.items()}
    for name, sample in samples.items():
        if prewhiten in (True, name):
            fit = fit_autoregression(sample.series())
            samples[name] = as_sample(fit.resid)
            notes.append(f"{name} is prewhitened by an AR({fit.order}) chosen by AIC.")
    if y is None or samples["x"].index.equals(samples["y"].index):
        return list(samples.values()), notes

    shared = _shared_dates(samples, least)
    notes.append(f"The series share {len(shared):,} dates, from {place(shared, 0)}.")
    return [as_sample(sample.series().loc[shared]) for sample in samples.values()], notes


def _share_an_index(x: SeriesLike, y: SeriesLike) -> bool:
    """Whether both have labels of one kind, so that labels and not positions pair their values."""
    if not (isinstance(x, pd.Series | pd.DataFrame) and isinstance(y, pd.Series | pd.DataFrame)):
        return False
    if (
        isinstance(x.index, Dated)
        and isinstance(y.index, Dated)
        and not _comparable(x.index, y.index)
    ):
        raise InputError(
            f"The dates of x are {x.index.dtype} and those of y {y.index.dtype}. "
            "Give both the same kind, with to_period for instance."
        )
    same_kind = x.index.inferred_type == y.index.inferred_type
    return same_kind and x.index.is_unique and y.index.is_unique


def _comparable(first: pd.Index, second: pd.Index) -> bool:
    """Periods must have one frequency; timestamps must both have a time zone, or neither."""
    if isinstance(first, pd.DatetimeIndex) and isinstance(second, pd.DatetimeIndex):
        return (first.tz is None) == (second.tz is None)
    return first.dtype == second.dtype


def _shared_dates(samples: dict[str, Sample], least: int) -> pd.Index:
    """The dates that both have, which must be consecutive in each."""
    shared = samples["x"].index.intersection(samples["y"].index, sort=False)
    if len(shared) < least:
        raise InputError(
            f"x and y share {len(shared)} dates, and these settings need at least {least}. "
            "Check their dates, or lower max_lag."
        )
    for name, sample in samples.items():
        positions = sample.index.get_indexer(shared)
        if len(gaps := np.flatnonzero(np.diff(positions) != 1)):
            raise InputError(
                f"After {place(sample.index, positions[gaps[0]])}, the next date of {name} is not "
                "that of the other series. Give both the same dates, without gaps."
            )
    return shared
