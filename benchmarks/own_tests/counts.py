"""From a block's statistics and bootstrap draws to its rejections.

In the warp-speed method each replication makes one bootstrap draw, and the draws of all
replications stand in for the many that each would make. They are pooled within a block, not over
a cell, so that a block's tally follows from its own seed and can be verified alone.
"""

from dataclasses import dataclass

import numpy as np

from benchmarks.own_tests.designs import Cell
from benchmarks.own_tests.task import (
    DRAW,
    NOT_CONVERGED,
    STATISTIC,
    VERSIONS,
    FullBootstrap,
    WarpSpeed,
)
from tarma.inference.null_law import sup_lm_critical_values
from tarma.support.arrays import Floats
from tarma.support.p_values import critical_value

LEVEL = 0.05


@dataclass(frozen=True)
class Tally:
    """Figures named `version/step/figure`, where step 0 is the null and the rest lead away.

    Rejections are raw at the null and size-corrected after it. They are floats, not counts, for
    `verify`: one tipped draw moves a critical value, and so may change several rejections.
    """

    task: WarpSpeed

    def __call__(self, cell: Cell, values: Floats) -> dict[str, int | float]:
        figures: dict[str, int | float] = {}
        for column, version in enumerate(self.task.versions):
            steps = values[:, :, column].swapaxes(0, 1)
            for step, rows in enumerate(steps):
                limit = self._limit(version, steps[0], rows if step else None)
                name = f"{version}/{step}"
                figures[f"{name}/rejected"] = float(np.sum(rows[:, STATISTIC] > limit))
                figures[f"{name}/failures"] = int(np.isnan(rows[:, STATISTIC]).sum())
                figures[f"{name}/failed_draws"] = int(np.isnan(rows[:, DRAW]).sum())
                figures[f"{name}/not_converged"] = int(rows[:, NOT_CONVERGED].sum())
        return figures

    def _limit(self, version: str, null: Floats, alternative: Floats | None) -> Floats | float:
        if isinstance(self.task, FullBootstrap):
            return null[:, DRAW]
        spec, bootstrap = self.task.spec, VERSIONS[version][1] is not None
        if alternative is None:
            if bootstrap:
                return critical_value(null[:, DRAW], LEVEL)
            share = LEVEL / len(self.task.delays)
            return sup_lm_critical_values(len(spec.positions), spec.trim, [share])[share]
        exact = critical_value(null[:, STATISTIC], LEVEL)
        return same_rank(exact, null[:, DRAW], alternative[:, DRAW]) if bootstrap else exact


def same_rank(value: float, null_draws: Floats, draws: Floats) -> float:
    """The quantile of `draws` at the level that `value` has among `null_draws`.

    A bootstrap's critical value moves with the process, so its size is corrected by fixing its
    nominal level, not its critical value.
    """
    null_draws, draws = _sorted(null_draws), _sorted(draws)
    if not (len(null_draws) and len(draws) and np.isfinite(value)):
        return np.inf
    level = np.interp(value, null_draws, np.linspace(0, 1, len(null_draws)))
    return float(np.quantile(draws, level))


def _sorted(values: Floats) -> Floats:
    return np.sort(values[~np.isnan(values)])
