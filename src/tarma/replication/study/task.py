"""What one block of the study computes: a batch of series, and each test's statistic on them."""

from dataclasses import dataclass

import numpy as np

from tarma.arrays import Floats
from tarma.inference.batch import sup_lm_statistics
from tarma.inference.specification import PUBLISHED, Convention, Specification
from tarma.models.null_fit import Status
from tarma.replication.study.designs import Cell, simulate_block

TESTS = ("sLMg", "sLM")


@dataclass(frozen=True)
class Statistics:
    """For each series and each of `tests`: the statistic, and 1 if its null fit did not converge.

    The statistic is NaN where the fit failed. One that did not converge keeps its last estimates.

    The other fields serve the trials. With `arch_convention`, an ARCH(1) null has a convention of
    its own. `always_garch` fits GARCH(1,1) to it. A fit whose MA coefficient is `largest_ma` or
    more in size counts as failed. `noise` is a rule of `noise_variance`.
    """

    tests: tuple[str, ...] = TESTS
    convention: Convention = PUBLISHED
    arch_convention: Convention | None = None
    always_garch: bool = False
    largest_ma: float | None = None
    noise: str = "own"

    def __call__(self, cell: Cell, rng: np.random.Generator, size: int) -> Floats:
        series = simulate_block(cell, rng, size, self.noise)
        values = np.empty((size, len(self.tests), 2))
        for column, test in enumerate(self.tests):
            batch = sup_lm_statistics(series, self.specification(cell, test))
            values[:, column, 0] = batch.statistic
            values[:, column, 1] = batch.status == Status.NOT_CONVERGED
            if self.largest_ma is not None:
                values[np.abs(batch.params[:, 2]) >= self.largest_ma, column] = np.nan, 0
        return values

    def specification(self, cell: Cell, test: str) -> Specification:
        """The ARMA(1,1) null that `test` fits in `cell`."""
        if test == "sLM":
            return Specification(arch=0, garch=0, convention=self.convention)
        if self.always_garch or any(cell.process.garch.beta):
            return Specification(convention=self.convention)
        return Specification(garch=0, convention=self.arch_convention or self.convention)
