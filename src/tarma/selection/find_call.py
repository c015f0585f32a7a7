"""A test whose arguments were chosen, and the explicit call of `slmg_test` that repeats it."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tarma.errors import Caution, option
from tarma.inference.sup_lm_result import SupLMResult
from tarma.model.switch import switch_weights
from tarma.support.arguments import Seed, generator, is_list, listed

_MOST_ITEMS = 1_000_000
_SEED_LIMIT = 10**9  # a drawn seed has at most nine digits, to be easy to copy


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ThresholdTest(SupLMResult):
    """A test's result, with the null that it chose.

    Attributes
    ----------
    reasons : tuple of str
        What was chosen, and why.
    arguments : dict
        `slmg_test(x, **arguments)` repeats the test.
    call : str
        That call, written out. Data stand by their argument's name, as `exog=exog`.
    explained : frozenset of str
        The codes of the null's warnings that its choice has weighed, and that are not repeated.
    """

    reasons: tuple[str, ...]
    arguments: dict[str, Any]
    call: str
    explained: frozenset[str]

    @cached_property
    def warnings(self) -> tuple[Caution, ...]:
        return tuple(one for one in super().warnings if one.code not in self.explained)

    def to_dict(self) -> dict[str, Any]:
        chosen = {"reasons": self.reasons, "arguments": literals(self.arguments), "call": self.call}
        return super().to_dict() | chosen

    def _report(self) -> list[str]:
        lines = super()._report()
        if self.reasons:
            lines += ["", "The null was chosen from the data:", *bullets(self.reasons)]
        return [*lines, "", "To repeat this test:", f"  {self.call}"]


def bullets(texts: Iterable[str]) -> list[str]:
    return [textwrap.fill(text, 88, initial_indent="- ", subsequent_indent="  ") for text in texts]


class Name(str):
    """Data in a call. They stand by their argument's name, as the series stands by x."""

    def __repr__(self) -> str:
        return str(self)


def given(fixed: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that have a value. An iterator becomes a list, as it is read more than once."""
    return {
        name: listed(name, value, 0, _MOST_ITEMS) if isinstance(value, Iterator) else value
        for name, value in fixed.items()
        if value is not None
    }


def written_seed(seed: Seed) -> int:
    """A whole number that a call can hold.

    An unused generator gives the number that it was made from, and so the same draws. It is
    advanced all the same, so that a second test gets others.
    """
    rng = generator(seed)
    if isinstance(seed, int | np.integer):
        return int(seed)
    origin = getattr(rng.bit_generator.seed_seq, "entropy", None)
    if seed is not None and isinstance(origin, int):
        unused_state = np.random.default_rng(origin).bit_generator.state
        # Some generators keep arrays in their state, where == gives no single answer.
        is_unused = repr(unused_state) == repr(rng.bit_generator.state)
        if is_unused:
            rng.random()
            return origin
    return int(rng.integers(_SEED_LIMIT))


def literals(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments in Python's own types, with dates as text and data by their `Name`."""
    written = {}
    for name, value in arguments.items():
        is_data = name == "exog" or (name == "threshold_variable" and _is_series(value))
        if is_data and not isinstance(value, Name):
            written[name] = Name(name)
        else:
            written[name] = _literal(value, name)
    return written


def _literal(value: Any, name: str) -> Any:
    if isinstance(value, Name):
        return value
    if isinstance(value, pd.Period | date | np.datetime64):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Mapping):
        return {
            _literal(key, name): _item(item, f"{name}[{key!r}]", key == "threshold_variable")
            for key, item in value.items()
        }
    if is_list(value):
        are_variables = name == "threshold_variable"
        return [_item(item, f"{name}[{at}]", are_variables) for at, item in enumerate(value)]
    return value if isinstance(value, str | int | float | None) else Name(name)


def _item(value: Any, name: str, is_variable: bool) -> Any:
    return Name(name) if is_variable and _is_series(value) else _literal(value, name)


def _is_series(variable: Any) -> bool:
    """Whether a threshold variable is data: not a word, weights, or a list of variables."""
    if isinstance(variable, pd.Series | pd.DataFrame):
        return True
    if not is_list(variable):
        return False
    is_numbers = all(isinstance(item, Real) for item in variable)
    return (is_numbers or isinstance(variable, np.ndarray)) and not switch_weights(variable)


def python_call(arguments: Mapping[str, Any]) -> str:
    """It leaves out `jobs`, on which no result depends."""
    words = [f"{name}={value!r}" for name, value in literals(arguments).items() if name != "jobs"]
    return f"tarma.slmg_test(x, {', '.join(words)})"


def spelled_call(arguments: Mapping[str, Any], chosen: Mapping[str, Any]) -> str:
    """In Python; or, on the command line, the flags for what was `chosen`."""
    if option("bootstrap") == "bootstrap":
        return python_call(arguments)
    words = [option(name, value) for name, value in literals(chosen).items()]
    return f"the same command with, in place of --auto: {' '.join(filter(None, words))}"
