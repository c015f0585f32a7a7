"""Recompute a random sample of blocks from their seeds, and compare them with the stored tallies.

Processors round differently in the last digits. That changes no count, unless it tips one fit to
another optimum or one statistic across a critical value. `RULE` allows for exactly that much.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tarma.arrays import Floats
from tarma.montecarlo.engine import compile_kernels, progress_bar
from tarma.montecarlo.experiment import Block, Experiment, Task
from tarma.montecarlo.workers import spread, worker_count
from tarma.replication.run import Run, tally_name

TOLERANCE = 1e-4
TIPPED_SHARE = 0.05
RULE = (
    "A block agrees if its counts are equal and its other figures agree to one part in "
    "10,000. Rounding differs between processors and can tip a single replication, so one sampled "
    "block in twenty may differ by what one replication explains: one in a count, and in another "
    "figure twice the largest effect of leaving one replication out. Anything more fails."
)


@dataclass(frozen=True)
class Sample:
    """What recomputing found: each entry of `tipped` and `wrong` describes one block."""

    size: int
    population: int
    tipped: list[str]
    wrong: list[str]

    @property
    def mismatches(self) -> list[str]:
        allowed = math.ceil(TIPPED_SHARE * self.size)
        return self.wrong + (self.tipped if len(self.tipped) > allowed else [])


def check_design(run: Run, experiment: Experiment) -> list[str]:
    """The stored tallies must hold each block of the design once, and no other."""
    name = tally_name(experiment)
    rows = run.load(name, dtype={"cell": str})[["cell", "block", "size"]]
    expected = [(block.cell_id, block.number, block.size) for block in experiment.blocks()]
    if sorted(rows.itertuples(index=False, name=None)) == sorted(expected):
        return []
    return [f"{name}.csv does not hold the {len(expected):,} blocks of the design, each once"]


def recompute(
    run: Run, experiments: Sequence[Experiment], size: int, seed: int, earlier: bool = False
) -> Sample:
    """Recompute `size` blocks, with at least one from every experiment. No checkpoint is read.

    An `earlier` version may have stored other tallies, so only those that both have are compared.
    """
    blocks = [(experiment, block) for experiment in experiments for block in experiment.blocks()]
    order = np.random.default_rng(seed).permutation(len(blocks)).tolist()
    firsts = list({blocks[index][0].name: index for index in reversed(order)}.values())
    chosen = list(dict.fromkeys(firsts + order))[: max(size, len(firsts))]
    stored = {
        experiment.name: run.load(
            tally_name(experiment), dtype={"cell": str}, index_col=["cell", "block"]
        ).drop(columns="size")
        for experiment in experiments
    }
    calls = ((blocks[index][0].task, blocks[index][1], run.seed, index) for index in chosen)
    tipped: list[str] = []
    wrong: list[str] = []
    with progress_bar("Recomputing blocks", len(chosen), 0, run.progress) as advance:
        for index in firsts if worker_count(run.jobs) > 1 else ():
            compile_kernels(blocks[index][0].task, blocks[index][1])
        with spread(_compute, calls, run.jobs) as results:
            for index, values in results:
                experiment, block = blocks[index]
                row = stored[experiment.name].loc[block.cell_id, block.number].to_dict()
                if difference := compare(experiment, block, values, row, earlier):
                    text, explained = difference
                    where = f"{tally_name(experiment)}.csv, block {block.number} of {block.cell}"
                    (tipped if explained else wrong).append(f"{where}: {text}")
                advance()
    return Sample(len(chosen), len(blocks), sorted(tipped), sorted(wrong))


def _compute(task: Task, block: Block, seed: int, index: int) -> tuple[int, Floats]:
    return index, block.compute(task, seed)


def compare(
    experiment: Experiment,
    block: Block,
    values: Floats,
    stored: Mapping[str, float],
    earlier: bool = False,
) -> tuple[str, bool] | None:
    """None if the block agrees; else how it differs, and whether one replication explains it."""
    ours = experiment.figures(block.cell, values)
    gaps = {}
    for name in sorted(ours.keys() & stored.keys() if earlier else ours.keys() | stored.keys()):
        found, kept = ours.get(name, np.nan), stored.get(name, np.nan)
        slack = 0.0 if _is_count(found) else TOLERANCE
        if not np.isclose(found, kept, rtol=slack, atol=slack**2, equal_nan=True):
            gaps[name] = abs(found - kept)
    if not gaps:
        return None
    text = "; ".join(
        f"{name} is stored as {stored.get(name, np.nan):.7g}, recomputed as "
        f"{ours.get(name, np.nan):.7g}"
        for name in gaps
    )
    real = any(name in ours and not _is_count(ours[name]) for name in gaps)
    rows = range(len(values) if real and len(values) > 1 else 0)
    without = [experiment.figures(block.cell, np.delete(values, row, axis=0)) for row in rows]

    def allowance(name: str) -> float:
        if name not in ours or _is_count(ours[name]):
            return 1.0
        return 2 * max((abs(other.get(name, np.nan) - ours[name]) for other in without), default=0)

    return text, all(gap <= allowance(name) for name, gap in gaps.items())


def _is_count(figure: object) -> bool:
    return isinstance(figure, int | np.integer)
