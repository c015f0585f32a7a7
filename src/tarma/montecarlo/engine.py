"""Run an experiment: read the blocks that are finished, compute and store the rest."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from rich import progress as bars
from rich.console import Console
from rich.markup import escape

from tarma.arrays import Floats
from tarma.montecarlo.checkpoints import Checkpoints
from tarma.montecarlo.experiment import Block, Experiment, Task
from tarma.montecarlo.workers import spread, worker_count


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
    done = {
        index: values
        for index, block in enumerate(blocks)
        if (values := store.read(block)) is not None
    }
    missing = [index for index in range(len(blocks)) if index not in done]
    if missing:
        jobs = 1 if len(missing) == 1 else worker_count(jobs)
        calls = ((experiment.task, blocks[index], seed, index) for index in _mixed(missing))
        with _progress(experiment.name, len(done), len(blocks), progress) as advance:
            if jobs > 1 and scheduler is None:
                _compile(experiment.task, blocks[missing[0]], blocks[missing[-1]])
            with spread(_compute, calls, jobs, scheduler) as results:
                for index, values in results:
                    store.write(blocks[index], values)
                    done[index] = values
                    advance()
    each = len(blocks) // len(experiment.cells)
    return {
        cell: np.concatenate([done.pop(k * each + number) for number in range(each)])
        for k, cell in enumerate(experiment.cells)
    }


def _compute(task: Task, block: Block, seed: int, index: int) -> tuple[int, Floats]:
    return index, block.compute(task, seed)


def _mixed(indices: list[int]) -> list[int]:
    """A fixed shuffle. Cheap and dear cells then alternate, so the time left is a fair estimate."""
    return np.random.default_rng(0).permutation(indices).tolist()


def _compile(task: Task, *blocks: Block) -> None:
    """Run a scrap of `blocks` here, so that workers load the kernels instead of compiling."""
    with warnings.catch_warnings(action="ignore"):
        for block in {block.cell_id: block for block in blocks}.values():
            replace(block, size=min(block.size, 2)).compute(task, seed=0)


@contextmanager
def _progress(name: str, done: int, total: int, show: bool) -> Iterator[Callable[[], None]]:
    """Yield a function to call after each block."""
    if not show:
        yield lambda: None
        return
    with bars.Progress(
        bars.TextColumn("  {task.description:<34}"),
        bars.BarColumn(bar_width=20),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        bars.TimeRemainingColumn(),
        bars.TextColumn("left"),
        console=Console(stderr=True),
        refresh_per_second=2,
        speed_estimate_period=120,
    ) as bar:
        row = bar.add_task(escape(name), total=total, completed=done)
        yield lambda: bar.advance(row)
