"""Two workers against one on the size design, and what the engine adds to each block.

These are wall times, checkpoints included. The two counts take turns and each keeps its best round,
since other load on the machine only ever adds time.
"""

import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tarma.montecarlo.engine import compile_kernels, simulate
from tarma.montecarlo.experiment import Experiment
from tarma.montecarlo.workers import worker_count
from tarma.replication.study.designs import SAMPLE_SIZES, Statistics, size_cells
from tarma.support.arrays import Floats

REPLICATIONS, ROUNDS = 500, 3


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
    if worker_count(None) < 2:
        yield "Two workers against one", "not measured: one core", ""
        return
    compile_kernels(study.task, blocks[0])
    # Workers start once in a run of many minutes, so their start is timed apart.
    scrap = Experiment("start", Statistics(), cells, 1)
    rounds = [(seconds(study, 1), seconds(scrap, 2), seconds(study, 2)) for _ in range(ROUNDS)]
    one, start, two = np.min(rounds, axis=0)
    what = f"Two workers against one, size design, {len(blocks):,} blocks"
    yield what, f"{one / two:.2f} times ({one:.1f} s, {two:.1f} s)", ""
    yield "  round by round", ", ".join(f"{a / b:.2f}" for a, _, b in rounds), ""
    yield "Starting the workers", f"{start:.1f} s", ""
    overhead = seconds(Experiment("empty", nothing, cells, REPLICATIONS), 1)
    yield (
        "Seeding and checkpointing one block",
        f"{1e3 * overhead / len(blocks):.2f} ms ({overhead / one:.1%} of the time)",
        "",
    )
