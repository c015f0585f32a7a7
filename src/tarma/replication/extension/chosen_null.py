"""The size and power of `threshold_test`, measured through the public functions."""

from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np

from tarma.arrays import Floats
from tarma.errors import InputError
from tarma.inference.automatic import threshold_test
from tarma.inference.sup_lm import slmg_test
from tarma.montecarlo.experiment import Experiment
from tarma.replication.extension.look_alikes import KNOWN, UNSEEN, LookAlike
from tarma.replication.rates import Counts
from tarma.replication.run import Run
from tarma.replication.study.designs import PowerCell, power_cells, simulate_block

LENGTHS = (300, 732)
STAGES = (2, 5, 12)  # 19 draws in all
# The warnings by which the plain test points to a null that leaves something out.
MISSED = {"season", "shift", "trend", "outlier", "leverage", "edge", "unit_root"}


def rejects(x: Any, rng: np.random.Generator) -> bool:
    """Whether `threshold_test` rejects at 5%.

    With 19 draws, the p-value is 5% exactly when the statistic exceeds them all. So the draws are
    made in stages, and stop at the first that it does not exceed.
    """
    arguments: dict[str, Any] = {}
    for draws in STAGES:
        if arguments:
            arguments |= {"bootstrap": draws, "seed": rng}
            test = slmg_test(x, **arguments)
        else:
            test = threshold_test(x, draws, rng)
            arguments = dict(test.arguments)
        if np.any(test.draws >= test.statistic):
            return False
    return True


def size(cell: LookAlike, rng: np.random.Generator, count: int) -> Floats:
    """Whether the paper's test rejects; whether it warns; whether `threshold_test` rejects."""
    outcomes = np.full((count, 3), np.nan)
    for row, x, own in zip(outcomes, cell.simulate(rng, count), rng.spawn(count), strict=True):
        with suppress(InputError):  # counted as a failure
            plain = slmg_test(x)
            warned = any(text.code in MISSED for text in plain.warnings)
            row[:] = plain.p_value <= 0.05, warned, rejects(x, own)
    return outcomes


def power(cell: PowerCell, rng: np.random.Generator, count: int) -> Floats:
    """Whether the robust bootstrap at the true orders rejects; whether `threshold_test` does."""
    outcomes = np.full((count, 2), np.nan)
    for row, x, own in zip(
        outcomes, simulate_block(cell, rng, count), rng.spawn(count), strict=True
    ):
        with suppress(InputError):
            row[:] = (
                slmg_test(x, robust=True, bootstrap=19, seed=own).p_value <= 0.05,
                rejects(x, own),
            )
    return outcomes


def plan(run: Run) -> dict[str, Experiment]:
    """The experiments, by the name of their tables."""
    lengths, step = (LENGTHS[:1], 4) if run.profile == "tiny" else (LENGTHS, 1)
    known, unseen = ([LookAlike(*one) for one in product(own, lengths)] for own in (KNOWN, UNSEEN))
    curves = [cell for cell in power_cells((200, 500)) if cell.psi]
    sizes, powers = Counts(("plain", "warned", "chosen")), Counts(("true_orders", "chosen"))
    designs: dict[str, tuple[Any, ...]] = {
        "look_alikes": (size, known[::step], run.count(2, 20, 1000), 20, sizes),
        "unseen": (size, unseen[::step], run.count(2, 10, 400), 20, sizes),
        "chosen_power": (power, curves[:: step**2], run.count(2, 5, 100), 20, powers),
    }
    return {name: Experiment(f"extension {name}", *design) for name, design in designs.items()}
