"""The size and power of `threshold_test`, measured through the public functions."""

from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np

from benchmarks.own_tests.look_alikes import KNOWN, UNSEEN, LookAlike
from tarma.errors import InputError
from tarma.inference.sup_lm import slmg_test
from tarma.montecarlo.experiment import Experiment
from tarma.replication.parts import Counts
from tarma.replication.run import Run
from tarma.replication.study.designs import PowerCell, power_cells, simulate_block
from tarma.selection.find import threshold_test
from tarma.support.arrays import Floats

LENGTHS = (300, 732)
LEVEL = 0.05
# With 19 draws, the p-value is 5% exactly when the statistic exceeds them all. So the first draw
# that it does not exceed ends the bootstrap.
DRAWS = 19
BLOCK = 20
CHOSEN_SERIES = 400  # in each cell of the size study
# The warnings by which the plain test points to a null that leaves something out.
MISSED = {"season", "shift", "trend", "outlier", "leverage", "edge", "unit_root"}


def rejects(x: Any, rng: np.random.Generator) -> bool:
    """Whether `threshold_test` rejects at 5%."""
    return threshold_test(x, DRAWS, rng, stop_after=1).p_value <= LEVEL


def size(cell: LookAlike, rng: np.random.Generator, count: int) -> Floats:
    """Whether the paper's test rejects; whether it warns; whether `threshold_test` rejects."""
    outcomes = np.full((count, 3), np.nan)
    for row, x, seed in zip(outcomes, cell.simulate(rng, count), rng.spawn(count), strict=True):
        with suppress(InputError):  # counted as a failure
            plain = slmg_test(x, bootstrap=0)
            warned = any(warning.code in MISSED for warning in plain.warnings)
            row[:] = plain.p_value <= LEVEL, warned, rejects(x, seed)
    return outcomes


def power(cell: PowerCell, rng: np.random.Generator, count: int) -> Floats:
    """Whether the robust bootstrap at the true orders rejects; whether `threshold_test` does."""
    outcomes = np.full((count, 2), np.nan)
    series = simulate_block(cell, rng, count)
    for row, x, seed in zip(outcomes, series, rng.spawn(count), strict=True):
        with suppress(InputError):
            told = slmg_test(x, robust=True, bootstrap=DRAWS, seed=seed, stop_after=1)
            row[:] = told.p_value <= LEVEL, rejects(x, seed)
    return outcomes


def plan(run: Run) -> dict[str, Experiment]:
    """The experiments, by the name of their tables."""
    known = [LookAlike(design, n) for design, n in product(KNOWN, LENGTHS)]
    unseen = [LookAlike(design, n) for design, n in product(UNSEEN, LENGTHS)]
    curves = [cell for cell in power_cells((200, 500)) if cell.psi]
    if run.profile == "tiny":
        known = known[::8]
        unseen = unseen[::8]
        curves = curves[::16]
    sizes = Counts(("plain", "warned", "chosen"))
    powers = Counts(("true_orders", "chosen"))
    count = run.count(2, 3, CHOSEN_SERIES)
    return {
        "look_alikes": Experiment("chosen_known", size, known, count, BLOCK, sizes),
        "unseen": Experiment("chosen_unseen", size, unseen, count, BLOCK, sizes),
        "chosen_power": Experiment(
            "chosen_curves", power, curves, run.count(2, 2, 50), BLOCK, powers
        ),
    }
