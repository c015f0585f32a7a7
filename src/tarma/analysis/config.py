"""The settings of an analysis.

Each table of a config is a dataclass, and each key a field with its own check. A field left at None
is chosen from the data, by `find_threshold` or by `tarma.analysis.workspace`.
"""

# ruff: noqa: RUF009  (key and _table return dataclass fields)

from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import partial
from typing import Any, Literal

from tarma.analysis import checks
from tarma.analysis.checks import count, flag, key, list_of, names, one_of, text
from tarma.errors import InputError
from tarma.model.keywords import MAX_LAG, OPTIONS, WRITTEN_TERMS
from tarma.model.preparation import BASES
from tarma.support.arguments import MAX_DRAWS, MAX_LENGTH, number

_LAGS = list_of(count(1, MAX_LAG))
_DRAWS = count(19, MAX_DRAWS)
# The keys of [model] that change the model which the search reports, as well as the paper's.
REFIT_KEYS = ("regimes", "switching", "distribution", "method")
_OWN_VARIABLES = ("level", "diff")


# As `tarma.Terms`, but `exog` and an outside `threshold_variable` name covariates.
TermKeys: Any = checks.keys(WRITTEN_TERMS)
_TestKeys: Any = checks.keys(["ar", "ma", "arch", "garch", "delay", "trim"])
_ModelKeys: Any = checks.keys(
    ["trim", "threshold", "band", "common", "switching", "method", "distribution"]
)


def outside_variables(threshold_variable: Any) -> list[str]:
    """The names of the other series among one or several threshold variables."""
    variables = (
        threshold_variable if checks.is_several(threshold_variable) else [threshold_variable]
    )
    return [name for name in variables if isinstance(name, str) and name not in _OWN_VARIABLES]


@dataclass(frozen=True)
class Source:
    """Where one series is, and how to transform it. Of several files, the first found is read.

    The transform "auto" takes no logarithm here, and leaves the search free to take one.
    """

    file: tuple[str, ...] | None = key(list_of(text, least=1, bare=True))
    download: str | None = key(text)
    column: str | None = key(text)
    sheet: str | None = key(text)
    decimal: str | None = key(one_of(".", ","))
    date_column: str | None = key(text)
    date_format: str | None = key(text)
    missing: tuple[str, ...] | None = key(names)
    zero: tuple[str, ...] | None = key(names)
    where: dict[str, str] | None = key(checks.text_table)
    join_gaps: bool | None = key(flag)
    name: str | None = key(text)
    transform: str = key(one_of("auto", "none", "log10", "log"), "auto")

    @property
    def in_logarithms(self) -> bool:
        return self.transform in BASES


@dataclass(frozen=True)
class Covariate(Source):
    """A second series; without a file of its own it is a column of the first one's."""

    optional: bool = key(flag, False)


def _covariate(name: str, value: object) -> Covariate:
    """A covariate from its column's name, or from a table."""
    if isinstance(value, str):
        value = {"column": value}
    elif isinstance(value, Mapping):
        value = _with_transform(value)
    return checks.build(Covariate, name, value)


@dataclass(frozen=True)
class Description:
    lags: int | None = key(count(1, MAX_LAG))
    spans: tuple[int, ...] | None = key(list_of(count(1, 10_001), least=1, bare=True))
    max_frequency: float | None = key(partial(number, above=0))


@dataclass(frozen=True)
class UnitRoot:
    trend: Literal["c", "ct"] = key(one_of("c", "ct"), "ct")
    max_lag: int | None = key(count(0, MAX_LAG))
    trim: float = key(checks.of_option("trim"), 0.25)
    bootstrap: int | None = key(_DRAWS)


@dataclass(frozen=True)
class Baseline:
    order: tuple[int, int, int] | None = key(list_of(count(0, 24), 3, 3))
    seasonal_order: tuple[int, int, int] | None = key(list_of(count(0, 2), 3, 3))
    drift: bool | None = key(flag)
    dummies: tuple[tuple[str, ...], ...] = key(list_of(list_of(text, 1, 2, bare=True)), ())
    arch: int = key(checks.of_option("arch"), 1)
    garch: int = key(checks.of_option("garch"), 2)
    ljung_box_lags: int | None = key(count(1, MAX_LAG))

    @property
    def differences(self) -> tuple[int, int]:
        """The numbers of regular and of seasonal differences."""
        _, regular, _ = self.order or (0, 0, 0)
        _, seasonal, _ = self.seasonal_order or (0, 0, 0)
        return regular, seasonal


@dataclass(frozen=True)
class ThresholdTest(_TestKeys, TermKeys):
    """What is stated here holds for the search and for the paper's test alike."""

    max_order: int | None = key(count(1, 24))
    bootstrap: int | None = key(_DRAWS)
    resampling: str | None = key(one_of("residual", "wild", "multiplier"))
    functional: str | None = key(one_of("sup", "ave", "exp"))
    tested: tuple[str, ...] | None = key(names)
    level: float | None = key(partial(number, above=0, below=1))


@dataclass(frozen=True)
class PaperModel(_ModelKeys, TermKeys):
    """The threshold model of the paper's procedure."""

    lower_ar: tuple[int, ...] | None = key(_LAGS)
    middle_ar: tuple[int, ...] | None = key(_LAGS)
    upper_ar: tuple[int, ...] | None = key(_LAGS)
    lower_ma: tuple[int, ...] | None = key(_LAGS)
    middle_ma: tuple[int, ...] | None = key(_LAGS)
    upper_ma: tuple[int, ...] | None = key(_LAGS)
    delay: int | None = key(count(*OPTIONS["delay"].allowed))
    arch: int = key(checks.of_option("arch"), 1)
    garch: int = key(checks.of_option("garch"), 1)
    regimes: int | None = key(count(2, 3))

    def lags(self, part: Literal["ar", "ma"]) -> list[list[int]]:
        """Each regime's lags. The middle one's are by default the lower one's."""
        lower = getattr(self, f"lower_{part}") or ()
        middle = getattr(self, f"middle_{part}")
        upper = getattr(self, f"upper_{part}") or ()
        if self.regimes != 3:
            return [list(lower), list(upper)]
        return [list(lower), list(lower if middle is None else middle), list(upper)]


@dataclass(frozen=True)
class Diagnostics:
    max_lag: int | None = key(count(1, 100))
    surrogates: int | None = key(count(99, MAX_DRAWS))
    entropy_length: int = key(count(50, 50_000), 2000)
    simulated_values: int = key(count(1000, MAX_LENGTH), 100_000)
    bootstrap: int | None = key(_DRAWS)


def _table(kind: type) -> Any:
    return key(partial(checks.build, kind), kind())


@dataclass(frozen=True)
class Config(TermKeys, Source):
    """Everything that decides an analysis; docs/analyse.md describes each key.

    Its own terms hold for every test and threshold model, unless their tables give others.
    """

    title: str | None = key(text)
    start: str | None = key(text)
    end: str | None = key(text)
    period: int | None = key(count(1, 366))
    simulated: bool = key(flag, False)
    seed: int = key(count(0, 2**63 - 1), 1)
    procedure: Literal["both", "find", "paper"] = key(one_of("both", "find", "paper"), "both")
    covariates: tuple[Covariate, ...] = key(list_of(_covariate, most=20, bare=True), ())
    description: Description = _table(Description)
    unit_root: UnitRoot = _table(UnitRoot)
    baseline: Baseline = _table(Baseline)
    test: ThresholdTest = _table(ThresholdTest)
    model: PaperModel = _table(PaperModel)
    diagnostics: Diagnostics = _table(Diagnostics)

    def term(self, table: ThresholdTest | PaperModel, name: str) -> Any:
        """The term `name` as `table` states it, or else as the config itself does."""
        stated = getattr(table, name)
        return getattr(self, name) if stated is None else stated

    @property
    def needed_covariates(self) -> list[str]:
        """The other series that a term names, here or in a table."""
        names = []
        for table in (self, self.test, self.model):
            names += [*(table.exog or ()), *outside_variables(table.threshold_variable)]
        return list(dict.fromkeys(names))


TABLES = [item.name for item in fields(Config) if is_dataclass(item.default)]


def make_config(settings: Mapping[str, Any], base: Mapping[str, Any] | None = None) -> Config:
    """A checked config from `base`, overridden key by key by those `settings` that are not None."""
    merged = _with_transform(base or {})
    for name, value in _with_transform(settings).items():
        if name in TABLES and isinstance(value, dict) and isinstance(merged.get(name), dict):
            value = merged[name] | value
        merged[name] = value
    config = checks.build(Config, "", merged)
    _refuse_faulty_variables(config)
    _refuse_unused(config)
    return _with_named_covariates(config)


def without_none(value: Any) -> Any:
    """Nested settings without the keys that are left open, and with lists for tuples."""
    if isinstance(value, Mapping):
        return {name: without_none(item) for name, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [without_none(item) for item in value]
    return value


def _with_transform(settings: Mapping[str, Any]) -> dict[str, Any]:
    """`settings` with log10, as `read_series` and the commands call it, written as a transform."""
    table: dict[str, Any] = without_none(settings)
    if "log10" in table:
        wanted = flag("log10", table.pop("log10"))
        transform = table.setdefault("transform", "log10" if wanted else "auto")
        if wanted != (transform == "log10"):
            raise InputError(f"log10 and transform = {transform!r} disagree. Give one.", "log10")
    return table


def _refuse_faulty_variables(config: Config) -> None:
    if checks.is_several(config.model.threshold_variable):
        raise InputError("model.threshold_variable must be one variable. Only tests search a list.")
    for name, table in (("test", config.test), ("model", config.model)):
        delays = table.delay if isinstance(table.delay, tuple) else (table.delay,)
        if 0 in delays and not outside_variables(config.term(table, "threshold_variable")):
            raise InputError(
                f"{name}.delay must be a whole number from 1, unless the threshold variable is "
                "another series."
            )


def _refuse_unused(config: Config) -> None:
    """Stop at a setting that only the procedure which is not run would read."""
    unused = []
    if config.procedure == "find":
        tables = ("unit_root", "baseline", "diagnostics")
        unused = [f"[{name}]" for name in tables if getattr(config, name) != getattr(Config, name)]
        unused += [
            f"model.{item.name}"
            for item in fields(PaperModel)
            if item.name not in REFIT_KEYS and getattr(config.model, item.name) != item.default
        ]
        if config.test.max_order:
            unused.append("test.max_order")
    elif config.procedure == "paper" and config.test.level:
        unused = ["test.level"]
    if unused:
        raise InputError(
            f'With procedure = "{config.procedure}", nothing reads {" or ".join(unused)}. '
            'Remove that, or set procedure = "both".'
        )


def _with_named_covariates(config: Config) -> Config:
    """`config` with a covariate for each column that only a term names."""
    known = {covariate.name or covariate.column for covariate in config.covariates}
    others = tuple(Covariate(column=name) for name in config.needed_covariates if name not in known)
    return replace(config, covariates=config.covariates + others)
