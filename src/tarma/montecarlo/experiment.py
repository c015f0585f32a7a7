"""An experiment, and the blocks of replications that it is cut into."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tarma.arguments import whole
from tarma.arrays import Floats
from tarma.errors import InputError
from tarma.montecarlo.seeds import block_generator, fingerprint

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

    def compute(self, task: Task, seed: int) -> Floats:
        """The block's values, one row a replication."""
        rng = block_generator(seed, self.cell_id, self.number)
        values = np.asarray(task(self.cell, rng, self.size), dtype=np.float64)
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
