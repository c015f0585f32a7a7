"""Put data that has no file into one, so that every analysis is read, and rerun, the same way."""

import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from tarma.analysis.config import Config, make_config
from tarma.errors import InputError
from tarma.series import as_sample


def spool(source: Any, settings: Mapping[str, Any], folder: Path) -> tuple[Config, Path]:
    """A config for standard input ("-") or for data in memory, and the file made in `folder`."""
    file = folder / "input"
    config = make_config({**settings, "file": file})
    if isinstance(source, str):
        file.write_bytes(sys.stdin.buffer.read())
        return config, file

    # Columns get plain names in the file; the user's own are kept in the config.
    values = _column(source, config.column)
    series = as_sample(values).series() if not isinstance(values, pd.Series) else values
    columns = {"series": series}
    covariates = list(config.covariates)
    for position, covariate in enumerate(covariates):
        if covariate.file is None:
            if not isinstance(source, pd.DataFrame):
                raise InputError("Pass a data frame that holds the series and its covariates.")
            key = f"covariate_{position + 1}"
            columns[key] = _column(source, covariate.column)
            name = covariate.name or covariate.column
            covariates[position] = replace(covariate, column=key, name=name)
    frame = pd.DataFrame({key: column.to_numpy() for key, column in columns.items()})
    frame.insert(0, "date", _dates(series.index))
    frame.dropna(axis=1, how="all").to_csv(file, index=False, na_rep="NA")
    name = config.name or ("x" if series.name is None else str(series.name))
    return replace(
        config, column="series", name=name, decimal=".", covariates=tuple(covariates)
    ), file


def _column(source: Any, name: str | None) -> Any:
    if not isinstance(source, pd.DataFrame):
        return source
    names = [str(label) for label in source.columns]
    if name is None and len(names) == 1:
        return source.iloc[:, 0]
    if names.count(name or "") != 1:
        raise InputError(f"Name one of the frame's columns {names}; got {name!r}.")
    return source.iloc[:, names.index(name or "")]


def _dates(index: pd.Index) -> pd.Index | None:
    """The dates as text that the reader takes; None for any other index."""
    if isinstance(index, pd.PeriodIndex):
        plain = index.freqstr in ("Y-DEC", "Q-DEC", "M", "D")
        return index.astype(str) if plain else index.to_timestamp().astype(str)
    return index.tz_localize(None).astype(str) if isinstance(index, pd.DatetimeIndex) else None
