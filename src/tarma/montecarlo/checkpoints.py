"""A disposable cache of finished blocks, one small file each.

A file begins with a checksum of its key and its values together. One that was cut short, damaged,
or made for another design, seed or version of the code therefore reads as missing.
"""

import hashlib
import io
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from importlib.metadata import version
from pathlib import Path

import numpy as np

from tarma.montecarlo.experiment import Block, Experiment, fingerprint
from tarma.support.arrays import Floats
from tarma.support.files import replacing
from tarma.support.source import source_digest

_LIBRARIES = ("numpy", "numba", "scipy")
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class Checkpoints:
    """The finished blocks of one experiment at one seed."""

    def __init__(self, folder: Path, experiment: Experiment, seed: int) -> None:
        task = experiment.task
        modules = {fingerprint.__module__, *_modules(task), *_modules(tuple(experiment.cells))}
        self.code = {module: source_digest(module) for module in modules}
        self._key = fingerprint(
            {
                "task": _identity(task),
                "code": self.code,
                "libraries": [version(library) for library in _LIBRARIES],
                "seed": seed,
            }
        )
        self._folder = folder / self._key

    def read(self, block: Block) -> Floats | None:
        """The block's values, or None unless an intact file holds exactly that block."""
        try:
            content = self._path(block).read_bytes()
        except OSError:
            return None
        checksum = content[:_CHECKSUM_BYTES]
        payload = content[_CHECKSUM_BYTES:]
        if checksum != self._checksum(block, payload):
            return None
        return np.load(io.BytesIO(payload), allow_pickle=False)

    def write(self, block: Block, values: Floats) -> None:
        """Store the block's values after their checksum, whole or not at all."""
        buffer = io.BytesIO()
        np.save(buffer, values, allow_pickle=False)
        payload = buffer.getvalue()
        with replacing(self._path(block)) as temporary:
            temporary.write_bytes(self._checksum(block, payload) + payload)

    def _path(self, block: Block) -> Path:
        return self._folder / f"{block.cell_id}-{block.number}-{block.size}.block"

    def _checksum(self, block: Block, payload: bytes) -> bytes:
        return hashlib.sha256(f"{self._key} {block.key}".encode() + payload).digest()


def _identity(task: object) -> object:
    """What tells one task from another: a dataclass's name and fields, or a function's name."""
    if is_dataclass(task):
        return [type(task).__qualname__, task]
    name = getattr(task, "__qualname__", "<unnamed>")
    if "<" in name or hasattr(task, "__self__"):
        # A closure, lambda, partial or bound method hides state from the key.
        raise TypeError(f"A task is a module-level function or a dataclass; got {task!r}.")
    return f"{task.__module__}.{name}"


def _modules(value: object) -> Iterator[str]:
    """The modules that define a task or a cell and the dataclasses inside it."""
    if isinstance(value, tuple):
        for item in value:
            yield from _modules(item)
    elif is_dataclass(value):
        yield type(value).__module__
        yield from _modules(tuple(getattr(value, part.name) for part in fields(value)))
    elif callable(value):
        yield value.__module__
