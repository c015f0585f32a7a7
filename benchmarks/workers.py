"""Two workers against one on the size design, and what the engine adds to each block.

These are wall times, checkpoints and the start of the workers included: use an idle machine.
"""

import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tarma.arrays import Floats
from tarma.montecarlo.engine import compile_kernels, simulate
from tarma.montecarlo.experiment import Experiment
from tarma.montecarlo.workers import worker_count
from tarma.replication.study.designs import SAMPLE_SIZES, size_cells
from tarma.replication.study.task import Statistics

REPLICATIONS = 2_000


def nothing(cell: object, rng: np.random.Generator, size: int) -> Floats:
    return np.zeros((size, 2))


def seconds(experiment: Experiment, jobs: int) -> float:
    with TemporaryDirectory() as folder:
        start = time.perf_counter()
        simulate(experiment, 1, Path(folder), jobs)
        return time.perf_counter() - start


def rows() -> Iterator[tuple[str, str, str]]:
    cells = size_cells(SAMPLE_SIZES)
    study = Experiment("size", Statistics(), cells, REPLICATIONS)
    blocks = study.blocks()
    compile_kernels(study.task, blocks[0])
    one = seconds(study, 1)
    what = f"Two workers against one, size design, {len(blocks):,} blocks"
    if worker_count(None) < 2:
        yield what, "not measured: one core", "1.8 times"
    else:
        two = seconds(study, 2)
        yield what, f"{one / two:.2f} times ({one:.1f} s, {two:.1f} s)", "1.8 times"
    overhead = seconds(Experiment("empty", nothing, cells, REPLICATIONS), 1)
    yield (
        "Seeding and checkpointing one block",
        f"{1e3 * overhead / len(blocks):.2f} ms ({overhead / one:.1%} of the time)",
        "",
    )
