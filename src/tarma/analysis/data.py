"""Read the series and covariates that a config names."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from tarma.analysis.config import Config, Covariate, Source
from tarma.errors import InputError
from tarma.reader.read import read_series
from tarma.series import as_sample, place

LEAST_LENGTH = 20
MOST_LENGTH = 200_000


@dataclass(frozen=True)
class Data:
    """`series` is `raw` after its transform. Covariates are cut to the series' dates."""

    raw: pd.Series
    series: pd.Series
    covariates: dict[str, pd.Series]
    frequency: str
    notes: tuple[str, ...]


def load(config: Config) -> Data:
    """The data of `config`. Only a covariate marked optional may be unusable."""
    read = _read(config, start=config.start, end=config.end)
    frequency, notes = read.attrs["frequency"], list(read.attrs["notes"])
    sample = as_sample(read, LEAST_LENGTH, MOST_LENGTH)
    raw = sample.series(name=_name(config, read))
    covariates: dict[str, pd.Series] = {}
    for covariate in config.covariates:
        try:
            values = _covariate(covariate, config, raw, frequency)
            if values.name == raw.name or values.name in covariates:
                raise InputError("Another series has that name. Give this one a `name`.")
        except InputError as error:
            called = covariate.name or covariate.column or "".join((covariate.file or ())[:1])
            if not covariate.optional:
                raise InputError(f"Covariate {called!r}: {error}") from error
            notes.append(f"The optional covariate {called!r} is left out: {error}")
            continue
        covariates[str(values.name)] = values
        if len(values) < len(raw):
            notes.append(f"{values.name} has values on {len(values):,} of the {len(raw):,} dates.")
    return Data(raw, _transform(raw, config), covariates, frequency, (*notes, *sample.notes))


def _covariate(covariate: Covariate, config: Config, raw: pd.Series, frequency: str) -> pd.Series:
    if covariate.file is None:
        shared = ("sheet", "decimal", "date_column", "date_format", "missing", "where")
        inherited = {key: getattr(covariate, key) or getattr(config, key) for key in shared}
        covariate = replace(covariate, file=config.file, **inherited)
    read = _read(covariate, allow_gaps=True)
    if read.attrs["frequency"] != frequency:
        raise InputError(
            f"It is {read.attrs['frequency']} and the series is {frequency}. "
            "Give both at one frequency."
        )
    common = read[read.index.isin(raw.index)]
    if common.count() < LEAST_LENGTH:
        raise InputError(
            f"It has values on {common.count()} of the series' dates; {LEAST_LENGTH} are needed."
        )
    return _transform(as_sample(common).series(name=_name(covariate, read)), covariate)


def _read(
    source: Source, start: str | None = None, end: str | None = None, allow_gaps: bool = False
) -> pd.Series:
    if source.file is None:
        raise InputError('The config names no data: add a line such as file = "series.csv".')
    paths = [Path(file) for file in source.file]
    found = [path for path in paths if path.exists()]
    if not found:
        advice = f"Get it from {source.download} and save it there" if source.download else None
        raise InputError(
            f"There is no file {paths[0].resolve()}. "
            f"{advice or 'Check the path; in a config it is relative to the config itself'}."
        )
    read = read_series(
        found[0],
        source.column,
        sheet=source.sheet,
        decimal=source.decimal,
        date_column=source.date_column,
        date_format=source.date_format,
        missing=source.missing or (),
        where=source.where,
        start=start,
        end=end,
        allow_gaps=allow_gaps,
    )
    if read.attrs["frequency"] == "undated":
        # Row numbers from 1, as `start` and `end` count them, pair a series with its covariates.
        first = read.attrs["offset"] + 1
        read.index = pd.RangeIndex(first, first + len(read))
    return read


def _name(source: Source, read: pd.Series) -> str:
    return source.name or ("x" if read.name is None else str(read.name))


def _transform(raw: pd.Series, source: Source) -> pd.Series:
    if source.transform == "none":
        return raw
    bad = np.flatnonzero(raw <= 0)
    if len(bad):
        raise InputError(
            f"{raw.name} is {raw.iloc[bad[0]]:g} at {place(raw.index, bad[0])}, and a logarithm "
            "needs positive values. Drop the transform, or choose a window without such values."
        )
    return np.log10(raw) if source.transform == "log10" else np.log(raw)
