"""Telling a user why the first run is slow."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event


class _FirstCompilation(event.Listener):
    def __init__(self, announce: Callable[[], object]) -> None:
        self.waiting = [announce]

    def on_start(self, _: event.Event) -> None:
        while self.waiting:
            self.waiting.pop()()

    def on_end(self, _: event.Event) -> None:
        """Nothing is said at the end."""


@contextmanager
def on_compilation(announce: Callable[[], object]) -> Iterator[None]:
    """Call `announce` once if a kernel has to be compiled, rather than loaded from the cache."""
    with event.install_listener("numba:compile", _FirstCompilation(announce)):
        yield
