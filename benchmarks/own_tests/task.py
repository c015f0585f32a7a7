"""What one block computes: each version's statistic on each series, and one bootstrap draw."""

from dataclasses import dataclass, replace

import numpy as np

from benchmarks.own_tests.designs import Cell, simulate_block
from tarma.estimation.null_fit import NullFits, Status
from tarma.inference.batch import fit_null, lm_paths
from tarma.inference.bootstrap import bootstrap, resample
from tarma.inference.specification import Specification
from tarma.support.arrays import Floats

# Each version's arguments `robust` and `resampling`; None takes the p-value from Andrews' law.
VERSIONS = {
    "plain": (False, None),
    "robust": (True, None),
    "plain + residual": (False, "residual"),
    "robust + residual": (True, "residual"),
    "plain + multiplier": (False, "multiplier"),
    "robust + multiplier": (True, "multiplier"),
}
RECOMMENDED = "robust + residual"
STATISTIC, DRAW, NOT_CONVERGED = range(3)
FULL_DRAWS = 19


def _statistics(series: Floats, fits: NullFits, spec: Specification) -> Floats:
    return spec.reduce(lm_paths(series, fits, spec, spec.grid(series)))


@dataclass(frozen=True)
class WarpSpeed:
    """Values indexed by replication, process, version, and STATISTIC, DRAW or NOT_CONVERGED.

    All versions see the same series, fits and resampled series. The draw is 0 without a bootstrap.
    """

    test: str = "sLMg"
    versions: tuple[str, ...] = tuple(VERSIONS)
    delays: tuple[int, ...] = (1,)

    @property
    def spec(self) -> Specification:
        """The defaults of `slmg_test` or `slm_test`."""
        order = int(self.test == "sLMg")
        return Specification.of(arch=order, garch=order, delays=self.delays)

    def __call__(self, cell: Cell, rng: np.random.Generator, size: int) -> Floats:
        return np.stack([self.test_all(x, rng) for x in simulate_block(cell, rng, size)], axis=1)

    def test_all(self, series: Floats, rng: np.random.Generator) -> Floats:
        spec, options = self.spec, [VERSIONS[name] for name in self.versions]
        fits = fit_null(series, spec)
        drawn = resample(series, fits, spec, np.arange(len(series)), rng)
        refits, specs = fit_null(drawn, spec), {r: replace(spec, robust=r) for r, _ in options}
        statistics = {robust: _statistics(series, fits, one) for robust, one in specs.items()}
        values = np.zeros((len(series), len(options), 3))
        values[..., NOT_CONVERGED] = (fits.status == Status.NOT_CONVERGED)[:, None]
        for column, (robust, resampling) in enumerate(options):
            values[:, column, STATISTIC] = statistics[robust]
            if resampling == "residual":
                values[:, column, DRAW] = _statistics(drawn, refits, specs[robust])
            elif resampling:
                given = series, fits, specs[robust], spec.grid(series)
                values[:, column, DRAW] = bootstrap(*given, 1, resampling, rng)[:, 0]
        return values


@dataclass(frozen=True)
class FullBootstrap(WarpSpeed):
    """The recommended version as a user runs it. DRAW is the largest of a series' own draws.

    With 19 draws, a p-value is 5% exactly when the statistic exceeds them all.
    """

    versions: tuple[str, ...] = (RECOMMENDED,)

    def test_all(self, series: Floats, rng: np.random.Generator) -> Floats:
        fits, spec = fit_null(series, self.spec), replace(self.spec, robust=True)
        statistics = _statistics(series, fits, spec)
        draws = bootstrap(series, fits, spec, spec.grid(series), FULL_DRAWS, "residual", rng)
        columns = statistics, draws.max(axis=1), fits.status == Status.NOT_CONVERGED
        return np.column_stack(columns)[:, None]
