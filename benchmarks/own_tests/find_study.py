"""The size and power of `find_threshold`, measured through the public function."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from benchmarks.own_tests import find_designs, look_alikes
from benchmarks.own_tests.chosen_null import DRAWS, LENGTHS, LEVEL
from benchmarks.own_tests.find_designs import Threshold, dated
from benchmarks.own_tests.look_alikes import LookAlike, Rng
from tarma.errors import InputError
from tarma.inference.sup_lm import slmg_test
from tarma.montecarlo.experiment import Experiment
from tarma.replication.parts import Counts
from tarma.replication.run import Run
from tarma.selection.find import TRIM, find_threshold
from tarma.support.arrays import Floats

OUTCOMES = ("threshold", "break", "named", "told")
SERIES_NEEDED = 500  # for each design
BLOCK = 10


@dataclass(frozen=True)
class FindCell:
    """A design of `find_designs` or `look_alikes`. `truth` is the verdict that it should get."""

    truth: str
    design: str
    n: int

    def simulate(self, rng: Rng, size: int) -> list[pd.Series]:
        design = find_designs.ALL.get(self.design)
        if design is None:
            return LookAlike(self.design, self.n).simulate(rng, size)
        return [dated(design(self.n, rng), design.calendar) for _ in range(size)]


def outcomes(cell: FindCell, rng: Rng, size: int) -> Floats:
    """For each series, the `OUTCOMES`; NaN if a test refuses it.

    "named" is a verdict of threshold with the true variable and delay. "told" is a rejection by
    `slmg_test` with the true lags, variable and delay. Both are 0 where there is no threshold.
    """
    design = find_designs.ALL.get(cell.design)
    values = np.full((size, len(OUTCOMES)), np.nan)
    for row, x, seed in zip(values, cell.simulate(rng, size), rng.spawn(size), strict=True):
        with suppress(InputError):  # counted as a failure
            found = find_threshold(x, DRAWS, seed, LEVEL)
            is_threshold = found.verdict == "threshold"
            is_named = is_told = False
            if isinstance(design, Threshold):
                is_named = (
                    found.threshold_variable == design.variable and found.delay == design.delay
                )
                is_told = _told_rejects(x, design, seed)
            row[:] = is_threshold, found.verdict == "break", is_threshold and is_named, is_told
    return values


def _told_rejects(x: pd.Series, design: Threshold, rng: Rng) -> bool:
    test = slmg_test(
        x, **design.truth, trim=TRIM, robust=True, bootstrap=DRAWS, seed=rng, stop_after=1
    )
    return test.p_value <= LEVEL


def plan(run: Run) -> dict[str, Experiment]:
    """The experiments, by the name of their tables.

    A look-alike has half its series at each of two lengths.
    """
    look_alike_cells = [
        FindCell(look_alikes.truth(design), design, n)
        for design in look_alikes.KNOWN | look_alikes.UNSEEN
        for n in LENGTHS
    ]
    if run.profile == "tiny":
        look_alike_cells = look_alike_cells[::12]
    whole = run.count(1, 6, SERIES_NEEDED)
    half = run.count(1, 3, SERIES_NEEDED // 2)
    designs = {
        "find_known": (_cells(find_designs.KNOWN), whole),
        "find_look_alikes": (look_alike_cells, half),
        "find_unseen": (_cells(find_designs.UNSEEN), whole),
    }
    return {
        name: Experiment(name, outcomes, cells, count, BLOCK, Counts(OUTCOMES))
        for name, (cells, count) in designs.items()
    }


def _cells(designs: find_designs.ByTruth) -> list[FindCell]:
    return [
        FindCell(truth, name, design.n)
        for truth, group in designs.items()
        for name, design in group.items()
    ]
