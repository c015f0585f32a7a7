"""What the package says when something is wrong: errors, and warnings with a code."""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Self


class InputError(ValueError):
    """A series, file or argument cannot be used. The message names the cause and the way out.

    Attributes
    ----------
    argument : str or None
        The name of the argument at fault, where there is one.
    """

    def __init__(self, message: str = "", argument: str | None = None) -> None:
        super().__init__(message)
        self.argument = argument


class FitError(InputError):
    """The input is well formed, but the model cannot be estimated on it."""


class UnknownArgument(InputError, TypeError):
    """A keyword that the function does not take. Python itself raises a `TypeError` for these."""


class Caution(str):
    """An entry of a result's `warnings`: a sentence, with a stable `code` to filter on."""

    code: str

    def __new__(cls, text: str, code: str) -> Self:
        caution = super().__new__(cls, text)
        caution.code = code
        return caution

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.code)


def _in_python(name: str, *value: object) -> str:
    return f"{name}={value[0]!r}" if value else name


# The command line sets this, so that messages name its flags.
SPELLING: ContextVar[Callable[..., str]] = ContextVar("spelling", default=_in_python)


def option(name: str, *value: object) -> str:
    """An argument, and its value if given, as the user would type it: robust=True or --robust."""
    return SPELLING.get()(name, *value)


_FILTERS = threading.RLock()


@contextmanager
def quietly() -> Iterator[None]:
    """Silence a library's warnings.

    The filters belong to the whole process, so threads that overlapped here would restore each
    other's, and leave them silenced for good.
    """
    with _FILTERS, warnings.catch_warnings(action="ignore"):
        yield
