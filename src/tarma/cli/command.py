"""What turns a function into a command: groups of options, messages and the exit status."""

import _thread
import dataclasses
import functools
import inspect
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import typer

from tarma.cli.spelling import spelling_flags
from tarma.errors import InputError
from tarma.support.phrases import printable

BAD_INPUT, INTERRUPTED, CLOSED_PIPE = 2, 130, 141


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
    def run(**options: Any) -> None:
        for name, group in groups.items():
            options[name] = group(**{field: options.pop(field) for field in members[name]})
        with spelling_flags(run.__annotations__), _exit_status(), _compiling():
            function(**options)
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
    print(printable(text), file=sys.stderr if err else sys.stdout)


def _compiling() -> AbstractContextManager[None]:
    """Say so, once, if the work inside has to wait for the compiler."""
    from tarma.kernels.jit import on_compilation

    notice = "Compiling for this machine, which takes up to a minute. Later runs skip this wait."
    return on_compilation(lambda: say(notice, err=True))


@contextmanager
def _exit_status() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        say(f"Error: {error}", err=True)
        raise typer.Exit(BAD_INPUT) from None
    except BrokenPipeError:
        _drop_output()
        raise typer.Exit(CLOSED_PIPE) from None
    except OSError as error:
        _drop_output()
        where = f"{error.filename}: " if error.filename else ""
        say(f"Error: {where}{error.strerror or error}.", err=True)
        raise typer.Exit(BAD_INPUT) from None
    except BaseException as error:
        if not _is_interrupt(error):
            raise
        say("Interrupted.", err=True)
        raise typer.Exit(INTERRUPTED) from None


def _is_interrupt(error: BaseException | None) -> bool:
    """Whether `error` is Ctrl-C, or came of it.

    numba raises a SystemError if the signal arrives while it hands an array back to Python.
    """
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


def repeat_lost_interrupt(unraisable: Any) -> None:
    """For `sys.unraisablehook`: Python drops a Ctrl-C that lands in the compiler's callbacks."""
    if isinstance(unraisable.exc_value, KeyboardInterrupt):
        threading.Timer(0.05, _thread.interrupt_main).start()
    else:
        sys.__unraisablehook__(unraisable)


def _drop_output() -> None:
    """Python flushes stdout again on its way out, and would report the same failure."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
