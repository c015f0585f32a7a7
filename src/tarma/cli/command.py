"""What turns a function into a command: groups of options, messages and the exit status."""

import dataclasses
import functools
import inspect
import os
import re
import shlex
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Any

import typer

from tarma.errors import SPELLING, InputError

BAD_INPUT, INTERRUPTED, CLOSED_PIPE = 2, 130, 141

_OTHER_NAMES = {"levels": "level", "transform": "log"}
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def command(function: Callable[..., None]) -> Callable[..., None]:
    """`function` as typer runs it. A parameter that is a dataclass becomes one option a field."""
    parameters = inspect.signature(function).parameters
    groups: dict[str, Any] = {
        name: parameter.annotation
        for name, parameter in parameters.items()
        if dataclasses.is_dataclass(parameter.annotation)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @functools.wraps(function)
    def run(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{field: given.pop(field) for field in members[name]})
        with _spelling_flags(run.__annotations__), _exit_status():
            function(**given)
            sys.stdout.flush()

    flat = [
        option.replace(kind=option.KEYWORD_ONLY)
        for name, parameter in parameters.items()
        for option in (members[name].values() if name in groups else [parameter])
    ]
    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {option.name: option.annotation for option in flat}
    return run


def say(text: str, err: bool = False) -> None:
    """Print `text`, without the control characters by which a file could drive the terminal."""
    print(_CONTROL.sub("?", text), file=sys.stderr if err else sys.stdout)


@contextmanager
def compiling() -> Iterator[None]:
    """Say so, once, if the work inside has to wait for the compiler."""
    from tarma.kernels.notice import on_compilation

    notice = "Compiling for this machine, which takes up to a minute. Later runs skip this wait."
    with on_compilation(lambda: say(notice, err=True)):
        yield


@contextmanager
def _spelling_flags(options: Collection[str]) -> Iterator[None]:
    """Inside, messages write these arguments as flags: robust=True as --robust."""
    python = SPELLING.get()

    def spell(name: str, *value: Any) -> str:
        flag = _OTHER_NAMES.get(name, name)
        if flag not in options:
            return python(name, *value)
        flag = f"--{flag.replace('_', '-')}"
        if not value or value[0] is True or name == "transform":
            return f"{flag} auto" if value and name == "seasonal" else flag
        if value[0] is False:
            return f"no {flag}"
        items = value[0] if isinstance(value[0], list | tuple) else [value[0]]
        if name in ("ar", "ma") and len(items) == 1 and items is value[0]:  # a lag, not an order
            return f"{flag} {items[0]}-{items[0]}"
        return f"{flag} {shlex.quote(','.join(map(str, items)) or '0')}"

    token = SPELLING.set(spell)
    try:
        yield
    finally:
        SPELLING.reset(token)


@contextmanager
def _exit_status() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        say(f"Error: {error}", err=True)
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        say("Interrupted.", err=True)
        raise typer.Exit(INTERRUPTED) from None
    except BrokenPipeError:
        _drop_output()
        raise typer.Exit(CLOSED_PIPE) from None
    except OSError as error:
        _drop_output()
        where = f"{error.filename}: " if error.filename else ""
        say(f"Error: {where}{error.strerror or error}.", err=True)
        raise typer.Exit(BAD_INPUT) from None


def _drop_output() -> None:
    """Python flushes stdout again on its way out, and would report the same failure."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
