"""The series and covariates that a config names, from files or from memory."""

import io
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tarma.analysis.config import Config, Covariate, Source
from tarma.data.calendars import JOINED, Dated, as_dates, as_timestamps, place
from tarma.data.reader.read import read_series, tidy_series
from tarma.data.series import as_floats, as_sample
from tarma.data.steps import prepared
from tarma.errors import InputError
from tarma.support.arguments import MAX_LENGTH

LEAST_LENGTH = 20
MOST_LENGTH = 200_000
# How to read a file: the same names in a config and in `read_series`.
_OF_FILES = ("sheet", "decimal", "date_format", "zero", "where")
_READING = (*_OF_FILES, "date_column", "missing", "join_gaps")


@dataclass(frozen=True)
class Data:
    """`series` is `raw` after its transform. Covariates are cut to the series' dates."""

    raw: pd.Series
    series: pd.Series
    covariates: dict[str, pd.Series]
    frequency: str
    notes: tuple[str, ...]
    label: str  # what the series is, as "log10 of hours"
    sample: str  # its extent, as "732 monthly values, 1949-01 to 2009-12"
    aliases: dict[str, str]  # a covariate's name, by each spelling that the config has of it

    def covariate(self, name: str) -> pd.Series:
        return self.covariates[self.aliases[name]]


def load(config: Config, in_memory: Any = None) -> Data:
    """The data of `config`. Only a covariate marked optional may be unusable.

    `in_memory` stands in for the config's file: a file's bytes, a series or a data frame.
    """
    read = _read(config, in_memory, start=config.start, end=config.end)
    frequency = read.attrs["frequency"]
    notes = list(read.attrs["notes"])
    checked = as_sample(read, LEAST_LENGTH, MOST_LENGTH)
    raw = checked.series(name=_name(config, read))
    covariates: dict[str, pd.Series] = {}
    aliases = {}
    for covariate in config.covariates:
        called = covariate.name or covariate.column or (covariate.file or [""])[0]
        try:
            values = _covariate(covariate, config, in_memory, raw, frequency)
            name = str(values.name)
            if name == raw.name or not values.equals(covariates.get(name, values)):
                raise InputError("Another series has that name. Give this one a `name`.")
        except InputError as error:
            if not covariate.optional or called in config.needed_covariates:
                text = str(error).replace("Pass --column with", "Name")
                raise InputError(f"Covariate {called!r}: {text}") from error
            notes.append(f"The optional covariate {called!r} is left out: {error}")
            continue
        aliases[called] = name
        covariates[name] = values
        if len(values) < len(raw):
            notes.append(f"{values.name} has values on {len(values):,} of the {len(raw):,} dates.")
    return Data(
        raw=raw,
        series=_transform(raw, config),
        covariates=covariates,
        frequency=frequency,
        notes=tuple(dict.fromkeys([*notes, *checked.notes])),
        label=f"{config.transform} of {raw.name}" if config.in_logarithms else str(raw.name),
        sample=_extent(raw, frequency, config.simulated),
        aliases=aliases,
    )


def _extent(raw: pd.Series, frequency: str, simulated: bool) -> str:
    kind = f"simulated {frequency}" if simulated else frequency
    if frequency == "undated":
        return f"{len(raw):,} {kind} values, rows {raw.index[0]} to {raw.index[-1]}"
    return f"{len(raw):,} {kind} values, {place(raw.index, 0)} to {place(raw.index, -1)}"


def _covariate(
    covariate: Covariate, config: Config, in_memory: Any, raw: pd.Series, frequency: str
) -> pd.Series:
    if covariate.file is None:
        if in_memory is not None and not isinstance(in_memory, bytes | pd.DataFrame):
            raise InputError("Pass a data frame that holds the series and its covariates.")
        inherited = {key: getattr(covariate, key) or getattr(config, key) for key in _READING}
        covariate = replace(covariate, file=config.file, **inherited)
    joined = covariate.join_gaps or str(raw.index.name).endswith(JOINED)
    read = _read(replace(covariate, join_gaps=joined), in_memory, allow_gaps=True)
    if read.attrs["frequency"] != frequency:
        raise InputError(
            f"It is {read.attrs['frequency']} and the series is {frequency}. "
            "Give both at one frequency."
        )
    common = read[read.index.isin(raw.index)]
    if joined:
        common = common.rename_axis(f"date{JOINED}")
    if common.count() < LEAST_LENGTH:
        raise InputError(
            f"It has values on {common.count()} of the series' dates; {LEAST_LENGTH} are needed."
        )
    return _transform(as_sample(common).series(name=_name(covariate, read)), covariate)


def _read(
    source: Source, in_memory: Any, start: Any = None, end: Any = None, allow_gaps: bool = False
) -> pd.Series:
    if source.file is None and in_memory is not None and not isinstance(in_memory, bytes):
        for key in _OF_FILES:
            if getattr(source, key):
                raise InputError(f"{key} is for reading a file, and these data are in memory.", key)
        values = _column(in_memory, source)
        return tidy_series(values, start, end, allow_gaps, bool(source.join_gaps))
    options = {key: value for key in _READING if (value := getattr(source, key))}
    options |= {"start": start, "end": end, "allow_gaps": allow_gaps}
    return read_series(_file(source, in_memory), source.column, **options)


def _file(source: Source, in_memory: bytes | None) -> Any:
    if source.file is None and in_memory is not None:
        stream = io.BytesIO(in_memory)
        stream.name = "standard input"
        return stream
    if source.file is None:
        raise InputError('The config names no data: add a line such as file = "series.csv".')
    paths = [Path(file) for file in source.file]
    found = [path for path in paths if path.exists()]
    if not found:
        advice = "Check the path; in a config it is relative to the config itself."
        if source.download:
            advice = f"Get it from {source.download} and save it there."
        raise InputError(f"There is no file {paths[0].resolve()}. {advice}")
    return found[0]


def _column(in_memory: Any, source: Source) -> pd.Series:
    """The series that `source` names among the data in memory."""
    if isinstance(in_memory, pd.DataFrame):
        in_memory = in_memory.rename(columns=str)
        if source.date_column in in_memory:
            in_memory = in_memory.set_index(source.date_column)
        names = list(in_memory.columns)
        name = names[0] if source.column is None and len(names) == 1 else source.column
        if names.count(name) != 1:
            raise InputError(f"Name one of the frame's columns {names}; got {name!r}.", "column")
        in_memory = in_memory[name]
    values, index, name = as_floats(in_memory, MAX_LENGTH)
    codes = pd.to_numeric(list(source.missing or ()), errors="coerce")
    values[np.isin(values, codes)] = np.nan
    return pd.Series(values, None if source.date_column == "none" else index, name=name or "x")


def as_file(config: Config, in_memory: Any) -> tuple[Config, bytes]:
    """Data that has no file as the content of one, and the config that reruns from it."""
    if isinstance(in_memory, bytes):
        return config, in_memory
    # Columns get plain names in the file; the user's own are kept in the config.
    x = _column(in_memory, config)
    covariates = list(config.covariates)
    frame = pd.DataFrame({"series": x.to_numpy()})
    for number, covariate in enumerate(covariates):
        if covariate.file is None:
            key = f"covariate_{number + 1}"
            name = covariate.name or covariate.column
            covariates[number] = replace(covariate, column=key, name=name, missing=None)
            with suppress(InputError):  # an optional one is left out again
                source = replace(covariate, missing=covariate.missing or config.missing)
                frame[key] = _column(pd.DataFrame(in_memory), source).to_numpy()
    dates = as_dates(x.index)
    if isinstance(dates, pd.PeriodIndex) and dates.freqstr not in ("Y-DEC", "Q-DEC", "M", "D"):
        dates = as_timestamps(dates)
    if isinstance(dates, Dated):
        frame.insert(0, "date", dates.astype(str))
    reading_it = replace(
        config,
        column="series",
        name=_name(config, x),
        decimal=".",
        missing=("NA",),  # and so -99 stays a value
        date_column="date" if "date" in frame else "none",
        join_gaps=config.join_gaps or str(dates.name).endswith(JOINED) or None,
        covariates=tuple(covariates),
    )
    return reading_it, frame.to_csv(index=False, na_rep="NA").encode()


def _name(source: Source, read: pd.Series) -> str:
    return source.name or ("x" if read.name is None else str(read.name))


def _transform(raw: pd.Series, source: Source) -> pd.Series:
    return prepared(raw, [source.transform]) if source.in_logarithms else raw
