"""An experiment, and the blocks of replications that it is cut into.

Each block has its own random stream. It depends on the run's seed, the cell's parameters and the
block's number, and on nothing else: not on the workers, the order of the cells, or the task that
will use it.
"""

import dataclasses
import hashlib
import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from numbers import Integral, Real
from typing import Any

import numpy as np

from tarma.errors import InputError
from tarma.support.arguments import whole
from tarma.support.arrays import Floats

Task = Callable[[Any, np.random.Generator, int], Floats]
Tally = Callable[[Any, Floats], Mapping[str, int | float]]

MAX_REPLICATIONS = 1_000_000
_MOST_MEANS = 8


@dataclass(frozen=True)
class Block:
    """Consecutive replications of one cell: the unit that is seeded, sent out and stored."""

    cell: Any
    cell_id: str
    number: int
    size: int

    @property
    def key(self) -> tuple[str, int, int]:
        """What it is stored under."""
        return self.cell_id, self.number, self.size

    def generator(self, seed: int) -> np.random.Generator:
        """Its own random stream, in the run with this `seed`."""
        sequence = np.random.SeedSequence(seed, spawn_key=(int(self.cell_id, 16), self.number))
        return np.random.Generator(np.random.PCG64(sequence))

    def compute(self, task: Task, seed: int) -> Floats:
        """The block's values, one row a replication."""
        values = np.asarray(task(self.cell, self.generator(seed), self.size), dtype=np.float64)
        if values.shape[:1] != (self.size,):
            raise ValueError(f"{task!r} gave shape {values.shape} for {self.size} replications.")
        return values


@dataclass(frozen=True)
class Experiment:
    """`replications` draws of `task` in each of `cells`.

    A cell is a frozen dataclass of plain values. `task(cell, rng, size)` is a module-level function
    or a frozen callable dataclass; it returns one row a replication, with NaN for a failure.
    `tally(cell, values)` reduces a block to the few figures that are stored: counts as `int`,
    anything else as `float`. Without it, the figures are the means of the columns.
    """

    name: str
    task: Task
    cells: Sequence[Any]
    replications: int
    block: int = 500
    tally: Tally | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "cells", tuple(self.cells))
        for name in ("replications", "block"):
            object.__setattr__(self, name, whole(name, getattr(self, name), 1, MAX_REPLICATIONS))
        if not self.cells or len(set(self.cells)) < len(self.cells):
            raise InputError(f"Experiment {self.name!r} needs at least one cell, and none twice.")

    def blocks(self) -> list[Block]:
        """Every block, cell by cell. A cell's last block is short if the count does not divide."""
        starts = range(0, self.replications, self.block)
        sizes = [min(self.block, self.replications - start) for start in starts]
        blocks = []
        for cell in self.cells:
            cell_id = fingerprint(cell)
            blocks += [Block(cell, cell_id, number, size) for number, size in enumerate(sizes)]
        return blocks

    def figures(self, cell: Any, values: Floats) -> dict[str, int | float]:
        """What is stored of one block: the count of rows with a NaN, then the tally."""
        columns = values.reshape(len(values), -1)
        failed = np.isnan(columns).any(axis=1)
        figures: dict[str, int | float] = {"failures": int(failed.sum())}
        if self.tally is not None:
            return figures | dict(self.tally(cell, values))
        # A wide result is represented by a few evenly spaced columns, to keep the tallies small.
        step = math.ceil(columns.shape[1] / _MOST_MEANS)
        for k in range(0, columns.shape[1], step):
            finite = columns[np.isfinite(columns[:, k]), k]
            figures[f"mean_{k}"] = float(finite.mean()) if finite.size else np.nan
        return figures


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
