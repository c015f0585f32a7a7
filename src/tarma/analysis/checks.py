"""Checks of a config's values. Each takes the key's name and its value, and returns it clean."""

import difflib
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import field, fields, make_dataclass
from datetime import date
from functools import partial
from typing import Any, TypeVar

import pandas as pd

from tarma.errors import InputError
from tarma.model.keywords import MAX_LAG, OPTIONS, Form
from tarma.model.specify import checked_option
from tarma.support.arguments import choice, number, whole

Check = Callable[[str, Any], Any]
Table = TypeVar("Table")
Weights = tuple[float, ...] | dict[int, float]
Variable = str | Weights


def key(check: Check, default: Any = None) -> Any:
    """A field of a table's dataclass, with its check."""
    return field(default=default, metadata={"check": check})


def build(kind: type[Table], name: str, values: object) -> Table:
    """The dataclass `kind` from the table called `name`, which is "" for the top of the file."""
    if not isinstance(values, Mapping):
        raise InputError(f"{name} must be a table of settings; got {values!r}.")
    checks = {item.name: item.metadata["check"] for item in fields(kind)}  # type: ignore[arg-type]
    prefix = f"{name}." if name else ""
    for setting in values:
        if setting not in checks:
            close = difflib.get_close_matches(str(setting).lower(), checks, n=1)
            advice = f"Did you mean '{prefix}{close[0]}'? " if close else ""
            where = f"of [{name}]" if name else "above the first table"
            raise InputError(
                f"Unknown setting '{prefix}{setting}'. {advice}"
                f"The settings {where} are {', '.join(checks)}."
            )
    clean = {
        setting: checks[setting](prefix + setting, value)
        for setting, value in values.items()
        if value is not None
    }
    return kind(**clean)


def count(least: int, most: int) -> Check:
    return partial(whole, least=least, most=most)


def one_of(*options: str) -> Check:
    return partial(choice, options=options)


def text(name: str, value: object) -> str:
    """Text, or what TOML and Python make of it without quotes: a date, a number or a path."""
    printable = isinstance(value, str | os.PathLike | date | pd.Period | int | float)
    if printable and not isinstance(value, bool):
        return str(value)
    raise InputError(f"{name} must be text in quotes; got {value!r}.")


def flag(name: str, value: object) -> bool:
    if isinstance(value, bool):
        return value
    raise InputError(f"{name} must be true or false; got {value!r}.")


def list_of(check: Check, least: int = 0, most: int = 100, bare: bool = False) -> Check:
    """A list of checked items. With `bare`, one item may stand for a list of one."""

    def checked(name: str, value: Any) -> tuple[Any, ...]:
        if bare and not _is_list(value):
            value = [value]
        if not _is_list(value) or not least <= len(value) <= most:
            length = least if least == most else f"{least} to {most}"
            raise InputError(f"{name} must be a list of {length} items; got {value!r}.")
        return tuple(check(name, item) for item in value)

    return checked


def one_or_several(one: Check, several: Check) -> Check:
    """One check for a single value, and another for a list."""

    def checked(name: str, value: object) -> object:
        return several(name, value) if _is_list(value) else one(name, value)

    return checked


names = list_of(text, bare=True)


def text_table(name: str, value: object) -> dict[str, str]:
    if not isinstance(value, Mapping):
        raise InputError(f'{name} must be a table such as {{ region = "North" }}; got {value!r}.')
    return {str(column): text(name, item) for column, item in value.items()}


def season(name: str, value: object) -> int | bool:
    """A period, or whether to take it from the dates."""
    return value if isinstance(value, bool) else whole(name, value, 0, 366)


def breaks(name: str, value: object) -> int | tuple[str, ...]:
    """A number of breaks, or their dates."""
    return value if type(value) is int else names(name, value)


def jumps(name: str, value: object) -> tuple[str, ...] | dict[str, float]:
    """Dates, or a table of each date's decay."""
    if isinstance(value, Mapping):
        return {text(name, when): number(name, decay) for when, decay in value.items()}
    return tuple(names(name, value))


def variable(name: str, value: Any) -> Variable:
    """A threshold variable: its name, weights on lags 1, 2, ..., or a table of weights by lag."""
    if isinstance(value, Mapping):
        return {_lag(name, lag): number(name, weight) for lag, weight in value.items()}
    if _is_list(value):
        return tuple(list_of(number, 1, MAX_LAG)(name, value))
    return text(name, value)


def variables(name: str, value: Any) -> Variable | tuple[Variable, ...]:
    """One threshold variable, or a list of them to search."""
    if is_several(value):
        return tuple(list_of(variable, least=1)(name, value))
    return variable(name, value)


def is_several(value: Any) -> bool:
    """Whether `value` lists threshold variables. A list of numbers is one variable's weights."""
    return _is_list(value) and any(isinstance(v, str | Mapping) or _is_list(v) for v in value)


def of_option(name: str) -> Check:
    """The check of a model's option, by its declared form. Other series are given by name."""
    declared = OPTIONS[name]
    scalar = partial(checked_option, declared=declared)
    by_form: dict[Form, Check] = {
        Form.FLAG: flag,
        Form.WHOLES: one_or_several(scalar, list_of(scalar, 1)),
        Form.NUMBERS: one_or_several(number, list_of(number, 1)),
        Form.NAMES: names,
        Form.LAGS: one_or_several(count(0, MAX_LAG), list_of(count(1, MAX_LAG))),
        Form.PERIOD: season,
        Form.DATES: names,
        Form.BREAKS: breaks,
        Form.DECAYS: jumps,
        Form.COLUMNS: names,
        Form.VARIABLE: variables,
    }
    return by_form.get(declared.form, scalar)


def keys(options: Iterable[str]) -> Any:
    """A base class with a key for each of these options of a model, left open by default."""
    members = [(name, Any, key(of_option(name))) for name in options]
    return make_dataclass("Keys", members, frozen=True)


def _lag(name: str, value: object) -> int:
    """A key of a table, which TOML always makes text."""
    if isinstance(value, str) and value.isdecimal():
        value = int(value)
    return whole(name, value, 1, MAX_LAG, "Each lag in ")


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple | range)
