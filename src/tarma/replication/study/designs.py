"""The cells of the paper's four Monte Carlo designs, and what is computed in each.

A cell's seed is a hash of its fields and their names, so renaming one changes the results.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from tarma.arrays import Floats
from tarma.estimation.null_fit import Status
from tarma.estimation.one_start import fit_from_one_start
from tarma.inference.batch import lm_paths, sup_lm_statistics
from tarma.inference.specification import TABLES, Convention, Specification
from tarma.model.process import Garch, Process, Regime, filter_innovations, garch_innovations

CASES = ("A", "B", "C")
SAMPLE_SIZES = (100, 200, 500)
PHIS = (-0.9, -0.6, -0.3, 0.0, 0.3, 0.6, 0.9)
THETAS = (-0.8, -0.4, 0.0, 0.4, 0.8)
PSIS = (0.0, -0.15, -0.3, -0.45, -0.6, -0.75, -0.9, -1.05)
RATIOS = (math.inf, 50.0, 10.0, 5.0)
BURN_IN = 500
VARIANCE_RUN = 200_000
TESTS = ("sLMg", "sLM")
CRITICAL_VALUE = 13.18  # Andrews (2003): 5%, three degrees of freedom, trim 0.25
NO_ARCH = 0.01  # a fit with a smaller alpha has found no ARCH effect

# (a_1, b_1), with a_0 = 1. The paper's text gives the second set for power only.
SIZE_GARCH = {"A": (0.04, 0.95), "B": (0.3, 0.0), "C": (0.4, 0.4)}
TEXT_GARCH = {"A": (0.1, 0.8), "B": (0.4, 0.4), "C": (0.8, 0.1)}


@dataclass(frozen=True)
class SizeCell:
    """An ARMA(1,1)-GARCH(1,1) null, seen through noise with signal-to-noise ratio `snr`."""

    case: str
    phi: float
    theta: float
    n: int
    snr: float = math.inf

    @property
    def process(self) -> Process:
        a, b = SIZE_GARCH[self.case]
        return Process(Regime(0.0, (self.phi,), (self.theta,)), garch=Garch(1.0, (a,), (b,)))


@dataclass(frozen=True)
class PowerCell:
    """A TARMA(1,1)-GARCH(1,1) with coefficients 0.5 on one side of zero, 0.5 + `psi` on the other.

    The defaults are the design that the paper's tables match; `as_in_text` gives the one it states.
    """

    case: str
    psi: float
    n: int
    snr: float = math.inf
    moving_average: bool = True
    text_garch: bool = False
    shift_lower: bool = False
    garch_burn_in: bool = False

    @property
    def process(self) -> Process:
        a, b = (TEXT_GARCH if self.text_garch else SIZE_GARCH)[self.case]
        base, shifted = (Regime(c, (c,), (c * self.moving_average,)) for c in (0.5, 0.5 + self.psi))
        lower, upper = (shifted, base) if self.shift_lower else (base, shifted)
        return Process(lower, upper, garch=Garch(1.0, (a,), (b,)))


Cell = SizeCell | PowerCell
# The cell with the largest size in the paper's noise table.
WORST_NOISE_CELL = SizeCell("C", 0.9, 0.0, 500, 5.0)


def as_in_text(cell: Cell) -> Cell:
    """`cell` as the paper's text states it. Only the power design has two versions."""
    if isinstance(cell, SizeCell):
        return cell
    return replace(cell, text_garch=True, shift_lower=True, garch_burn_in=True)


def with_accumulated_noise(cell: Cell) -> Cell:
    """The cell that the tables print as `cell`: its noise comes on top of each weaker level."""
    if math.isinf(cell.snr):
        return cell
    return replace(cell, snr=round(1 / sum(1 / snr for snr in RATIOS if snr >= cell.snr), 3))


def size_cells(sample_sizes: Sequence[int] = SAMPLE_SIZES) -> tuple[SizeCell, ...]:
    return tuple(SizeCell(*values) for values in product(CASES, PHIS, THETAS, sample_sizes))


def power_cells(sample_sizes: Sequence[int] = SAMPLE_SIZES) -> tuple[PowerCell, ...]:
    return tuple(PowerCell(*values) for values in product(CASES, PSIS, sample_sizes))


def noise_size_cells(sample_sizes: Sequence[int] = SAMPLE_SIZES) -> tuple[SizeCell, ...]:
    grid = product(CASES, PHIS, sample_sizes, RATIOS)
    return tuple(SizeCell(case, phi, 0.0, n, snr) for case, phi, n, snr in grid)


def noise_power_cells(sample_sizes: Sequence[int] = SAMPLE_SIZES) -> tuple[PowerCell, ...]:
    grid = product(CASES, PSIS, sample_sizes, RATIOS)
    return tuple(PowerCell(*values, moving_average=False) for values in grid)


def simulate_block(cell: Cell, rng: np.random.Generator, size: int) -> Floats:
    """`size` series of the cell, one a row."""
    process = cell.process
    innovations = garch_innovations(process.garch, rng.standard_normal((size, BURN_IN + cell.n)))
    if isinstance(cell, PowerCell) and not cell.garch_burn_in:
        innovations[:, :BURN_IN] = rng.standard_normal((size, BURN_IN))
    series = np.ascontiguousarray(filter_innovations(process, innovations)[:, BURN_IN:])
    if math.isfinite(cell.snr):
        series += math.sqrt(_variance(process) / cell.snr) * rng.standard_normal(series.shape)
    return series


@cache
def _variance(process: Process) -> float:
    # The seed is fixed because the noise level is part of the design: every block shares it.
    z = np.random.default_rng(0).standard_normal((1, BURN_IN + VARIANCE_RUN))
    series = filter_innovations(process, garch_innovations(process.garch, z))
    return float(series[0, BURN_IN:].var())


@dataclass(frozen=True)
class Statistics:
    """For each series and each of `tests`: the statistic, or NaN, and two flags on the null fit.

    The flags mark a fit that did not converge, and one that found no ARCH effect. `arch_in_b` fits
    case B at its true orders. `fit_options` are keyword arguments of `fit_from_one_start`.
    """

    tests: tuple[str, ...] = TESTS
    convention: Convention = TABLES
    arch_in_b: bool = False
    fit_options: tuple[tuple[str, Any], ...] = ()

    def __call__(self, cell: Cell, rng: np.random.Generator, size: int) -> Floats:
        series = simulate_block(cell, rng, size)
        return np.stack([self._test(series, self.specification(cell, t)) for t in self.tests], 1)

    def specification(self, cell: Cell, test: str) -> Specification:
        """The ARMA(1,1) null that `test` fits in `cell`."""
        if test == "sLM":
            return Specification.of(arch=0, garch=0, convention=self.convention)
        arch_only = self.arch_in_b and not any(cell.process.garch.beta)
        return Specification.of(garch=0 if arch_only else 1, convention=self.convention)

    def _test(self, series: Floats, spec: Specification) -> Floats:
        if self.fit_options:
            fits = fit_from_one_start(series, spec.model, **dict(self.fit_options))
            statistic = spec.reduce(lm_paths(series, fits, spec, spec.grid(series)))
            status, params = fits.status, fits.params
        else:
            batch = sup_lm_statistics(series, spec)
            statistic, status, params = batch.statistic, batch.status, batch.params
        alpha = params[:, 4:5]  # after const, ar, ma and omega; sLM has none
        flags = np.column_stack([status == Status.NOT_CONVERGED, (alpha < NO_ARCH).any(axis=1)])
        return np.column_stack([statistic, flags & np.isfinite(statistic)[:, None]])
