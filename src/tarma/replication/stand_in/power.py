"""How often the paper's sLMg test rejects, on series like the stand-in."""

from dataclasses import dataclass

import numpy as np

from tarma.estimation.null_fit import Status
from tarma.inference.batch import sup_lm_statistics
from tarma.inference.null_law import sup_lm_critical_values
from tarma.inference.specification import Specification
from tarma.replication.stand_in.model import Cell, paths
from tarma.support.arrays import Floats

TRIM = 0.20
LEVELS = {"rejected_5": 0.05, "rejected_1": 0.01}


@dataclass(frozen=True)
class Statistic:
    """sLMg with the null of the paper's application: ARMA(1,1), one ARCH and two GARCH lags."""

    convention: str

    def __call__(self, cell: Cell, rng: np.random.Generator, size: int) -> Floats:
        """For each series, the statistic and whether its null fit stopped short of converging."""
        spec = Specification.of(arch=1, garch=2, trim=TRIM, convention=self.convention)
        batch = sup_lm_statistics(paths(cell.process, rng, size), spec)
        return np.column_stack([batch.statistic, batch.status == Status.NOT_CONVERGED])


def tally(cell: Cell, values: Floats) -> dict[str, int | float]:
    """The rejections at 5% and at 1%, and the fits that are kept without having converged."""
    critical = sup_lm_critical_values(3, TRIM)
    counts = {name: int(np.sum(values[:, 0] > critical[level])) for name, level in LEVELS.items()}
    return counts | {"not_converged": int(values[:, 1].sum())}
