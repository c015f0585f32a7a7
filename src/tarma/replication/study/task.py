"""What one block of the study computes: a batch of series, and each test's statistic on them."""

from dataclasses import dataclass, replace

import numpy as np

from tarma.arrays import Floats
from tarma.inference.batch import Batch, fit_null, sup_lm_statistics
from tarma.inference.specification import PUBLISHED, Convention, Specification
from tarma.kernels.fast.minimise import minimise
from tarma.models.null_fit import Status, fit_conditional
from tarma.replication.study.designs import Cell, simulate_block

TESTS = ("sLMg", "sLM")
_MA = 2  # the MA coefficient's place among the parameters
_PERSISTENT_START = (0.05, 0.05, 0.9)


@dataclass(frozen=True)
class Statistics:
    """For each series and each of `tests`: the statistic, and 1 if its null fit did not converge.

    The statistic is NaN where the fit failed. One that did not converge keeps its last estimates.
    The fields after `convention` serve the trials, which say in words what each one does.
    """

    tests: tuple[str, ...] = TESTS
    convention: Convention = PUBLISHED
    arch_convention: Convention | None = None  # for an ARCH(1) null only
    always_garch: bool = False
    one_start: bool = False
    zero_first_residual: bool = False
    invertible_only: bool = False
    noise: str = "own"

    def __call__(self, cell: Cell, rng: np.random.Generator, size: int) -> Floats:
        series = simulate_block(cell, rng, size, self.noise)
        values = np.empty((size, len(self.tests), 2))
        for column, test in enumerate(self.tests):
            batch = self._test(series, self.specification(cell, test))
            kept = batch.status < Status.NO_FIT
            if self.invertible_only:
                kept &= np.abs(batch.params[:, _MA]) < 1
            values[:, column, 0] = np.where(kept, batch.statistic, np.nan)
            values[:, column, 1] = kept & (batch.status == Status.NOT_CONVERGED)
        return values

    def specification(self, cell: Cell, test: str) -> Specification:
        """The ARMA(1,1) null that `test` fits in `cell`."""
        if test == "sLM":
            return Specification(arch=0, garch=0, convention=self.convention)
        if self.always_garch or any(cell.process.garch.beta):
            return Specification(convention=self.convention)
        return Specification(garch=0, convention=self.arch_convention or self.convention)

    def _test(self, series: Floats, spec: Specification) -> Batch:
        if self.one_start and spec.garch:
            fits = fit_conditional(series, (1, 1, 0, 0), spec.rules.restricted_fit, joint=False)
            starts = np.tile(_PERSISTENT_START, (len(series), 1))
            garch = minimise(fits.residuals, starts, variance=(1, 1))
            params = fits.original_params(np.hstack([fits.params[:, :-1], garch.params]))
        elif self.zero_first_residual:
            fits = fit_null(series, spec)
            params = fits.original_params()
        else:
            return sup_lm_statistics(series, spec)
        # At given parameters the residuals are the conditional ones, which start at zero.
        batch = sup_lm_statistics(series, spec, params=params)
        return replace(batch, status=np.maximum(batch.status, fits.status))
