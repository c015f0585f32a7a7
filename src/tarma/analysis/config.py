"""The settings of an analysis, and the TOML file that holds them.

Each table of the file is a dataclass and each key a field with its own check. A field left at
None is chosen from the data by `tarma.analysis.defaults`.
"""

# ruff: noqa: RUF009  (_key and _table return dataclass fields)

import difflib
import os
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import tomli_w

from tarma.arguments import MAX_DRAWS, MAX_LENGTH, choice, number, whole
from tarma.errors import InputError
from tarma.model.structure import MAX_GARCH_ORDER, MAX_LAG, REGIME_NAMES

FORMAT = 1
MAX_BYTES = 1_000_000

Check = Callable[[str, Any], Any]
Table = TypeVar("Table")


def _key(check: Check, default: Any = None) -> Any:
    return field(default=default, metadata={"check": check})


def _count(least: int, most: int) -> Check:
    return partial(whole, least=least, most=most)


def _one_of(*options: str) -> Check:
    return partial(choice, options=options)


def _text(name: str, value: object) -> str:
    if isinstance(value, str | os.PathLike | date | pd.Period | int | float) and not isinstance(
        value, bool
    ):
        return str(value)
    raise InputError(f"{name} must be text in quotes; got {value!r}.")


def _flag(name: str, value: object) -> bool:
    if isinstance(value, bool):
        return value
    raise InputError(f"{name} must be true or false; got {value!r}.")


def _list(check: Check, least: int = 0, most: int = 100, bare: bool = False) -> Check:
    """A list of checked items. With `bare`, one item may stand for a list of one."""

    def checked(name: str, value: object) -> tuple[Any, ...]:
        if not isinstance(value, list | tuple | range) and bare:
            value = [value]
        if not isinstance(value, list | tuple | range) or not least <= len(value) <= most:
            length = least if least == most else f"{least} to {most}"
            raise InputError(f"{name} must be a list of {length} items; got {value!r}.")
        return tuple(check(name, item) for item in value)

    return checked


def _mapping(name: str, value: object) -> dict[str, str]:
    if not isinstance(value, Mapping):
        raise InputError(f'{name} must be a table such as {{ region = "North" }}; got {value!r}.')
    return {str(key): _text(name, item) for key, item in value.items()}


def _build(kind: type[Table], name: str, values: object) -> Table:
    """The dataclass `kind` from the table called `name`."""
    if not isinstance(values, Mapping):
        raise InputError(f"{name} must be a table of settings; got {values!r}.")
    checks = {item.name: item.metadata["check"] for item in fields(kind)}  # type: ignore[arg-type]
    prefix = f"{name}." if name else ""
    for key in values:
        if key not in checks:
            close = difflib.get_close_matches(str(key).lower(), checks, n=1)
            advice = f"Did you mean '{prefix}{close[0]}'? " if close else ""
            raise InputError(
                f"Unknown setting '{prefix}{key}'. {advice}"
                f"The settings {f'of [{name}]' if name else 'above the first table'} are "
                f"{', '.join(checks)}."
            )
    given = {key: value for key, value in values.items() if value is not None}
    return kind(**{key: checks[key](prefix + key, value) for key, value in given.items()})


_TRIM = partial(number, above=0, below=0.5)
_LAGS = _list(_count(1, MAX_LAG))
_DRAWS = _count(19, MAX_DRAWS)


def _either(one: Check, several: Check) -> Check:
    """One check for a single value, and another for a list."""
    return lambda name, value: (several if isinstance(value, list | tuple | range) else one)(
        name, value
    )


def _season(name: str, value: object) -> object:
    return value if isinstance(value, bool) else whole(name, value, 0, 366)


def _shifts(name: str, value: object) -> object:
    return value if type(value) is int else (_text(name, value),)


_NAMES = _list(_text, bare=True)
_ORDER = _either(_count(0, MAX_LAG), _LAGS)


@dataclass(frozen=True)
class Terms:
    """As in the tests and fits. `exog` and an outside `threshold_variable` name covariates."""

    exog: tuple[str, ...] | None = _key(_NAMES)
    seasonal: int | bool | None = _key(_season)
    trend: bool | None = _key(_flag)
    breaks: int | tuple[str, ...] | None = _key(_either(_shifts, _NAMES))
    outliers: tuple[str, ...] | None = _key(_NAMES)
    differences: int | tuple[int, ...] | None = _key(_ORDER)
    threshold_variable: str | tuple[float, ...] | None = _key(
        _either(_text, _list(number, 1, MAX_LAG))
    )
    leverage: bool | None = _key(_flag)

    @property
    def columns(self) -> list[str]:
        """The other series that it names."""
        variable = self.threshold_variable
        outside = isinstance(variable, str) and variable not in ("level", "diff")
        return [*(self.exog or ()), *([str(variable)] if outside else [])]


@dataclass(frozen=True)
class Source:
    """Where one series is, and how to transform it. Of several files, the first found is read."""

    file: tuple[str, ...] | None = _key(_list(_text, least=1, bare=True))
    download: str | None = _key(_text)
    column: str | None = _key(_text)
    sheet: str | None = _key(_text)
    decimal: str | None = _key(_one_of(".", ","))
    date_column: str | None = _key(_text)
    date_format: str | None = _key(_text)
    missing: tuple[str, ...] | None = _key(_list(_text, bare=True))
    where: dict[str, str] | None = _key(_mapping)
    join_gaps: bool | None = _key(_flag)
    name: str | None = _key(_text)
    transform: str = _key(_one_of("none", "log10", "log"), "none")


@dataclass(frozen=True)
class Covariate(Source):
    """A second series; without a file of its own it is a column of the first one's."""

    optional: bool = _key(_flag, False)


def _covariate(name: str, value: object) -> Covariate:
    table = _spelt_out(value) if isinstance(value, Mapping) else value
    return _build(Covariate, name, {"column": value} if isinstance(value, str) else table)


def _spelt_out(settings: Mapping[str, Any]) -> dict[str, Any]:
    """`settings` with log10, as `read_series` and the commands call it, written as a transform."""
    table = _without_none(settings)
    if "log10" in table:
        wanted = _flag("log10", table.pop("log10"))
        transform = table.setdefault("transform", "log10" if wanted else "none")
        if wanted != (transform == "log10"):
            raise InputError(f"log10 and transform = {transform!r} disagree. Give one.", "log10")
    return table


@dataclass(frozen=True)
class Description:
    lags: int | None = _key(_count(1, MAX_LAG))
    spans: tuple[int, ...] | None = _key(_list(_count(1, 10_001), least=1, bare=True))
    max_frequency: float | None = _key(partial(number, above=0))


@dataclass(frozen=True)
class UnitRoot:
    trend: str = _key(_one_of("c", "ct"), "ct")
    max_lag: int | None = _key(_count(0, MAX_LAG))
    trim: float = _key(_TRIM, 0.25)
    bootstrap: int | None = _key(_DRAWS)


@dataclass(frozen=True)
class Baseline:
    order: tuple[int, int, int] | None = _key(_list(_count(0, 24), 3, 3))
    seasonal_order: tuple[int, int, int] | None = _key(_list(_count(0, 2), 3, 3))
    dummies: tuple[tuple[str, ...], ...] = _key(_list(_list(_text, 1, 2, bare=True)), ())
    arch: int = _key(_count(1, 12), 1)
    garch: int = _key(_count(0, 12), 2)
    ljung_box_lags: int | None = _key(_count(1, MAX_LAG))


@dataclass(frozen=True)
class ThresholdTest(Terms):
    max_order: int | None = _key(_count(1, 24))
    ar: int | tuple[int, ...] | None = _key(_ORDER)
    ma: int | tuple[int, ...] | None = _key(_ORDER)
    arch: int = _key(_count(0, MAX_GARCH_ORDER), 1)
    garch: int = _key(_count(0, MAX_GARCH_ORDER), 1)
    delay: int = _key(_count(0, MAX_LAG), 1)
    trim: float = _key(_TRIM, 0.25)
    bootstrap: int | None = _key(_DRAWS)
    resampling: str | None = _key(_one_of("residual", "wild", "multiplier"))
    functional: str | None = _key(_one_of("sup", "ave", "exp"))
    tested: tuple[str, ...] | None = _key(_NAMES)


@dataclass(frozen=True)
class Model(Terms):
    lower_ar: tuple[int, ...] | None = _key(_LAGS)
    middle_ar: tuple[int, ...] | None = _key(_LAGS)
    upper_ar: tuple[int, ...] | None = _key(_LAGS)
    lower_ma: tuple[int, ...] | None = _key(_LAGS)
    middle_ma: tuple[int, ...] | None = _key(_LAGS)
    upper_ma: tuple[int, ...] | None = _key(_LAGS)
    delay: int | None = _key(_count(0, MAX_LAG))
    trim: float | None = _key(_TRIM)
    threshold: float | tuple[float, ...] | None = _key(_either(number, _list(number, 2, 2)))
    arch: int = _key(_count(0, MAX_GARCH_ORDER), 1)
    garch: int = _key(_count(0, MAX_GARCH_ORDER), 1)
    regimes: int | None = _key(_count(2, 3))
    band: bool | None = _key(_flag)
    common: tuple[str, ...] | None = _key(_NAMES)
    switching: tuple[str, ...] | None = _key(_NAMES)
    method: str | None = _key(_one_of("two-stage", "joint"))
    distribution: str | None = _key(_one_of("normal", "t"))

    def lags(self, part: str) -> list[list[int]]:
        """Each regime's "ar" or "ma" lags. The middle one's are by default the lower one's."""
        lower, middle, upper = (getattr(self, f"{side}_{part}") for side in REGIME_NAMES[3])
        inner = [lower if middle is None else middle] if self.regimes == 3 else []
        return [list(own or ()) for own in (lower, *inner, upper)]


@dataclass(frozen=True)
class Diagnostics:
    max_lag: int | None = _key(_count(1, 100))
    surrogates: int | None = _key(_count(99, MAX_DRAWS))
    entropy_length: int = _key(_count(50, 50_000), 2000)
    simulated_values: int = _key(_count(1000, MAX_LENGTH), 100_000)
    bootstrap: int | None = _key(_DRAWS)


def _table(kind: type) -> Any:
    return _key(partial(_build, kind), kind())


@dataclass(frozen=True)
class Config(Terms, Source):
    """Everything that decides an analysis; docs/analyse.md describes each key.

    Its own terms hold for both the test and the model, unless their tables give others.
    """

    title: str | None = _key(_text)
    start: str | None = _key(_text)
    end: str | None = _key(_text)
    period: int | None = _key(_count(1, 366))
    simulated: bool = _key(_flag, False)
    seed: int = _key(_count(0, 2**63 - 1), 1)
    covariates: tuple[Covariate, ...] = _key(_list(_covariate, most=20, bare=True), ())
    description: Description = _table(Description)
    unit_root: UnitRoot = _table(UnitRoot)
    baseline: Baseline = _table(Baseline)
    test: ThresholdTest = _table(ThresholdTest)
    model: Model = _table(Model)
    diagnostics: Diagnostics = _table(Diagnostics)


def make_config(settings: Mapping[str, Any], base: Mapping[str, Any] | None = None) -> Config:
    """A checked config from `base`, overridden key by key by those `settings` that are not None."""
    merged = _spelt_out(base or {})
    for key, value in _spelt_out(settings).items():
        both_tables = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = merged[key] | value if both_tables else value
    config = _build(Config, "", merged)
    for name, table in (("test", config.test), ("model", config.model)):
        variable = table.threshold_variable or config.threshold_variable
        if table.delay == 0 and not Terms(threshold_variable=variable).columns:
            raise InputError(
                f"{name}.delay must be a whole number from 1, unless the threshold variable is "
                "another series."
            )
    known = {one.name or one.column for one in config.covariates}
    named = dict.fromkeys(
        name for table in (config, config.test, config.model) for name in table.columns
    )
    others = tuple(Covariate(column=name) for name in named if name not in known)
    return replace(config, covariates=config.covariates + others)


def read_settings(path: Path) -> dict[str, Any]:
    """The checked settings of a TOML file, with its data files placed relative to it."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"The file is over {MAX_BYTES:,} bytes, too large to be a config.")
        settings = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        version = settings.pop("format", None)
        if version is None:
            raise InputError(f"The first line must give the format: add `format = {FORMAT}`.")
        if version != FORMAT or isinstance(version, bool):
            raise InputError(
                f"The file has format {version!r} and this version of tarma reads format "
                f"{FORMAT}. Upgrade tarma, or correct that line."
            )
        checked = _without_none(asdict(make_config(settings)))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is not valid TOML in UTF-8: {error}.") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    for source in (checked, *checked["covariates"]):
        if "file" in source:
            source["file"] = [str(path.parent / Path(file).expanduser()) for file in source["file"]]
    return checked


def to_toml(config: Config, folder: Path) -> str:
    """`config` as the text of a file in `folder`."""
    settings = _without_none(asdict(config))
    for source in (settings, *settings["covariates"]):
        if "file" in source:
            files = [_relative(Path(file), folder) for file in source["file"]]
            source["file"] = files if len(files) > 1 else files[0]
    return tomli_w.dumps({"format": FORMAT, **settings})


def _relative(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # another drive
        return file.resolve().as_posix()


def _without_none(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _without_none(item) for key, item in value.items() if item is not None}
    return [_without_none(item) for item in value] if isinstance(value, list | tuple) else value
