"""The library's arguments as flags, so that its messages name what the user would type."""

import shlex
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from tarma.errors import SPELLING
from tarma.model.keywords import OPTIONS, Form

_OTHER_NAMES = {"levels": "level", "units": "shock_units", "kind": "shock_kind"}
# One number is an order, so the lag 2 alone is 2-2.
_ORDERS = [name for name, declared in OPTIONS.items() if declared.form is Form.LAGS]


@contextmanager
def spelling_flags(options: Collection[str]) -> Iterator[None]:
    """Inside, messages write the arguments among `options` as flags: robust=True as --robust."""
    in_python = SPELLING.get()

    def spell(name: str, *value: Any) -> str:
        if name == "transform" and "log" in options:
            return "--log"
        option = _OTHER_NAMES.get(name, name)
        if option not in options:
            return in_python(name, *value)
        return as_flags(option, value[0]) if value else flag(option)

    token = SPELLING.set(spell)
    try:
        yield
    finally:
        SPELLING.reset(token)


def flag(name: str) -> str:
    """The flag of an option: --burn-in for burn_in."""
    return "--" + name.replace("_", "-")


def as_flags(name: str, value: Any) -> str:
    """The words that give the option `name` this value."""
    if name == "seasonal" and isinstance(value, bool):
        return "--seasonal auto" if value else "--seasonal none"
    if value is True:
        return flag(name)
    if value is False:
        return flag(f"no_{name}") if name in OPTIONS else f"no {flag(name)}"
    if name == "threshold_variable":
        return " ".join(f"{flag(name)} {shlex.quote(text)}" for text in _variables(value))
    return f"{flag(name)} {shlex.quote(_text(name, value))}"


def _text(name: str, value: Any) -> str:
    if isinstance(value, Mapping):
        return ",".join(f"{date}={decay}" for date, decay in value.items()) or "none"
    if not isinstance(value, list | tuple):
        return str(value)
    if not value:
        return "0" if name in (*_ORDERS, "breaks") else "none"
    if len(value) == 1 and name in _ORDERS:
        return f"{value[0]}-{value[0]}"
    if len(value) == 1 and name == "breaks" and len(str(value[0])) == 1:  # a row, not a count
        return f"{value[0]},"
    return ",".join(map(str, value))


def _variables(value: Any) -> list[str]:
    """One threshold variable or several, each as its flag takes it."""
    if isinstance(value, list | tuple) and all(isinstance(item, int | float) for item in value):
        value = dict(enumerate(value, 1))
    if isinstance(value, Mapping):
        return [",".join(f"{lag:g}:{weight:.15g}" for lag, weight in value.items() if weight)]
    if isinstance(value, list | tuple):
        return [text for item in value for text in _variables(item)]
    return [str(getattr(value, "name", value))]
