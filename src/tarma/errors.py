"""What the package says when something is wrong: errors, and warnings with a code."""

import json
import shlex
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib.metadata import PackageNotFoundError, distribution
from importlib.util import find_spec
from typing import Any, Self
from urllib.parse import urlsplit
from urllib.request import url2pathname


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


def require(extra: str, modules: Iterable[str]) -> None:
    """Raise `InputError`, with the install line, unless all `modules` can be imported."""
    if missing := [name for name in modules if find_spec(name) is None]:
        raise InputError(
            f"This needs tarma's `{extra}` extra ({', '.join(missing)} not found). "
            f"Install it with: {shlex.quote(sys.executable)} -m pip install {_target(extra)}"
        )


def _target(extra: str) -> str:
    """What to give pip: the folder, wheel or repository that this copy came from."""
    try:
        origin = json.loads(distribution("tarma").read_text("direct_url.json") or "{}")
    except PackageNotFoundError:
        origin = {}
    if "url" not in origin:
        return f"'.[{extra}]' (in tarma's source folder)"
    url = origin["url"]
    if source := origin.get("vcs_info"):
        url = f"{source['vcs']}+{url}@{source['commit_id']}"
    elif url.startswith("file:"):  # as a path, which older pips need after -e
        editable = "-e " if origin.get("dir_info", {}).get("editable") else ""
        return editable + shlex.quote(f"{url2pathname(urlsplit(url).path)}[{extra}]")
    return shlex.quote(f"tarma[{extra}] @ {url}")
