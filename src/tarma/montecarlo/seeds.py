"""One random stream for each block of replications.

The stream depends on the run's seed, the cell's parameters and the block's number, and on nothing
else: not on the workers, the order of the cells, or the task that will use it.
"""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from enum import Enum
from numbers import Integral, Real

import numpy as np


def plain(value: object) -> object:
    """`value` in JSON's terms, spelt one way: 2, 2.0 and np.int64(2) are the same parameter."""
    if isinstance(value, Enum):
        return value.name
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        # A computed parameter may differ between processors in its last digits.
        rounded = float(f"{float(value):.12g}")
        return int(rounded) if rounded.is_integer() else rounded
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {part.name: plain(getattr(value, part.name)) for part in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    raise TypeError(f"Cells and tasks hold numbers, text, tuples and dataclasses; got {value!r}.")


def fingerprint(value: object) -> str:
    """Sixteen hexadecimal digits that identify `value` on every machine."""
    return hashlib.sha256(json.dumps(plain(value), sort_keys=True).encode()).hexdigest()[:16]


def block_generator(seed: int, cell_id: str, number: int) -> np.random.Generator:
    """The generator of block `number` of the cell whose fingerprint is `cell_id`."""
    sequence = np.random.SeedSequence(seed, spawn_key=(int(cell_id, 16), number))
    return np.random.Generator(np.random.PCG64(sequence))
