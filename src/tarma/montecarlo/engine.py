"""Run an experiment: read the blocks that are finished, compute and store the rest."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from tarma.errors import InputError
from tarma.montecarlo.checkpoints import Checkpoints
from tarma.montecarlo.experiment import Block, Experiment, Task
from tarma.montecarlo.workers import spread, worker_count
from tarma.support.arrays import Floats
from tarma.support.progress import announce, counting
from tarma.support.source import source_digest


def simulate(
    experiment: Experiment,
    seed: int,
    checkpoints: Path,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> dict[Any, Floats]:
    """Each cell's values, one row a replication, whatever the workers and interruptions."""
    store = Checkpoints(checkpoints, experiment, seed)
    blocks = experiment.blocks()
    finished = {block: values for block in blocks if (values := store.read(block)) is not None}
    missing = [block for block in blocks if block not in finished]
    if missing:
        workers = 1 if len(missing) == 1 else worker_count(jobs)
        # Cheap and dear cells alternate in a shuffle, so that the time left is a fair estimate.
        order = np.random.default_rng(0).permutation(len(missing))
        calls = ((experiment.task, missing[k], seed, store.code) for k in order)
        if progress:
            announce(f"  {experiment.name}")
        with counting(experiment.name, len(blocks), len(finished)) as advance:
            if workers > 1 and scheduler is None:
                compile_kernels(experiment.task, missing[0], missing[-1])
            with spread(_compute, calls, workers, scheduler) as results:
                for block, values in results:
                    store.write(block, values)
                    finished[block] = values
                    advance()
    # The blocks leave `finished` as they are joined, so that none is in memory twice.
    by_cell = groupby(blocks, lambda block: block.cell)
    return {cell: np.concatenate([finished.pop(block) for block in own]) for cell, own in by_cell}


def _compute(task: Task, block: Block, seed: int, code: Mapping[str, str]) -> tuple[Block, Floats]:
    """In a worker: the block and its values, once the modules in `code` have their hashes."""
    for module, digest in code.items():
        if source_digest(module) != digest:
            raise InputError(
                f"A worker has another version of {module} than the process that started the run. "
                "Install the same code everywhere, restart the workers and run this again."
            )
    return block, block.compute(task, seed)


def compile_kernels(task: Task, *blocks: Block) -> None:
    """Run a scrap of `blocks` here, so that workers load the kernels instead of compiling."""
    one_a_cell = {block.cell_id: block for block in blocks}
    with warnings.catch_warnings(action="ignore"):
        for block in one_a_cell.values():
            scrap = replace(block, size=min(block.size, 2))
            scrap.compute(task, seed=0)
