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

from tarma.estimation.null_fit import NullFits, Status
from tarma.estimation.published_fits import fit_from_one_start
from tarma.inference.batch import Batch, lm_paths, sup_lm_statistics
from tarma.inference.specification import TABLES, Convention, Specification
from tarma.model.process import Garch, Process, Regime
from tarma.model.simulation import filter_innovations, garch_innovations
from tarma.support.arrays import Floats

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
STATISTIC, NOT_CONVERGED, FOUND_NO_ARCH = range(3)  # the last axis of the task's values

# (a_1, b_1), with a_0 = 1. The paper's text gives the second set for power only.
SIZE_GARCH = {"A": (0.04, 0.95), "B": (0.3, 0.0), "C": (0.4, 0.4)}
TEXT_GARCH = {"A": (0.1, 0.8), "B": (0.4, 0.4), "C": (0.8, 0.1)}


@dataclass(frozen=True)
class SizeCell:
    """An ARMA(1,1)-GARCH(1,1) null (the paper's Section 3.1), perhaps seen through noise.

        X_t = phi X_{t-1} + theta e_{t-1} + e_t,    h_t = 1 + a_1 e_{t-1}^2 + b_1 h_{t-1}

    `case` names (a_1, b_1), and `snr` is the variance of X over that of the noise.
    """

    case: str
    phi: float
    theta: float
    n: int
    snr: float = math.inf

    @property
    def process(self) -> Process:
        mean = Regime(const=0.0, ar=(self.phi,), ma=(self.theta,))
        return Process(mean, garch=_garch(*SIZE_GARCH[self.case]))


@dataclass(frozen=True)
class PowerCell:
    """A TARMA(1,1)-GARCH(1,1) with its threshold at zero (the paper's Section 3.2).

        X_t = c_t (1 + X_{t-1} + e_{t-1}) + e_t,    c_t = 0.5 + psi in the shifted regime, else 0.5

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
        cases = TEXT_GARCH if self.text_garch else SIZE_GARCH
        garch = _garch(*cases[self.case])
        base = self._regime(0.5)
        shifted = self._regime(0.5 + self.psi)
        if self.shift_lower:
            return Process(lower=shifted, upper=base, garch=garch)
        return Process(lower=base, upper=shifted, garch=garch)

    def _regime(self, coefficient: float) -> Regime:
        theta = coefficient if self.moving_average else 0.0
        return Regime(const=coefficient, ar=(coefficient,), ma=(theta,))


def _garch(a_1: float, b_1: float) -> Garch:
    return Garch(omega=1.0, alpha=(a_1,), beta=(b_1,))


Cell = SizeCell | PowerCell
# The cell with the largest size in the paper's noise table.
WORST_NOISE_CELL = SizeCell("C", 0.9, 0.0, 500, 5.0)


def as_in_text(cell: Cell) -> Cell:
    """`cell` as the paper's text states it. Only the power design has two versions."""
    if isinstance(cell, SizeCell):
        return cell
    return replace(cell, text_garch=True, shift_lower=True, garch_burn_in=True)


def with_accumulated_noise(cell: Cell) -> Cell:
    """The cell that the tables print as `cell`: its noise comes on top of each weaker level.

    The variances of the levels add up, so 1 / ratio is the sum of their 1 / ratio.
    """
    if math.isinf(cell.snr):
        return cell
    noise_to_signal = sum(1 / snr for snr in RATIOS if snr >= cell.snr)
    return replace(cell, snr=round(1 / noise_to_signal, 3))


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
    """`size` series of the cell, one a row: Y_t = X_t + eta_t, with eta_t ~ N(0, Var(X) / snr)."""
    process = cell.process
    # The long arrays get no names of their own: keeping them alive doubles the time.
    innovations = garch_innovations(process.garch, rng.standard_normal((size, BURN_IN + cell.n)))
    if isinstance(cell, PowerCell) and not cell.garch_burn_in:
        innovations[:, :BURN_IN] = rng.standard_normal((size, BURN_IN))
    series = np.ascontiguousarray(filter_innovations(process, innovations)[:, BURN_IN:])
    if math.isfinite(cell.snr):
        noise_sd = math.sqrt(_variance(process) / cell.snr)
        series += noise_sd * rng.standard_normal(series.shape)
    return series


@cache
def _variance(process: Process) -> float:
    """Var(X), from one long run: a threshold process has no formula for it."""
    # The seed is fixed because the noise level is part of the design: every block shares it.
    shocks = np.random.default_rng(0).standard_normal((1, BURN_IN + VARIANCE_RUN))
    series = filter_innovations(process, garch_innovations(process.garch, shocks))
    return float(series[0, BURN_IN:].var())


@dataclass(frozen=True)
class Statistics:
    """The study's task: simulate a block of series, and run each of `tests` on all of them.

    Its values are indexed by series, by test, and by `STATISTIC`, `NOT_CONVERGED` or
    `FOUND_NO_ARCH`. The statistic is NaN where the null fit failed; the other two are 0 or 1.
    `arch_in_b` fits case B at its true orders. `fit_options` are keyword arguments of
    `fit_from_one_start`, by which the ablation takes an ingredient away.
    """

    tests: tuple[str, ...] = TESTS
    convention: Convention = TABLES
    arch_in_b: bool = False
    fit_options: tuple[tuple[str, Any], ...] = ()

    def __call__(self, cell: Cell, rng: np.random.Generator, size: int) -> Floats:
        series = simulate_block(cell, rng, size)
        outcomes = [self._test(series, self.specification(cell, test)) for test in self.tests]
        return np.stack(outcomes, axis=1)

    def specification(self, cell: Cell, test: str) -> Specification:
        """The ARMA(1,1) null that `test` fits in `cell`."""
        if test == "sLM":
            return Specification.of(arch=0, garch=0, convention=self.convention)
        is_pure_arch = not any(cell.process.garch.beta)
        if self.arch_in_b and is_pure_arch:
            return Specification.of(arch=1, garch=0, convention=self.convention)
        return Specification.of(arch=1, garch=1, convention=self.convention)

    def _test(self, series: Floats, spec: Specification) -> Floats:
        """T_n = sup_r T_n(r) for each series, beside the two flags on its null fit."""
        fits: NullFits | Batch
        if self.fit_options:
            fits = fit_from_one_start(series, spec.model, **dict(self.fit_options))
            statistic = spec.reduce(lm_paths(series, fits, spec, spec.grid(series)))
        else:
            fits = sup_lm_statistics(series, spec)
            statistic = fits.statistic
        tested = np.isfinite(statistic)
        outcome = np.zeros((len(series), 3))
        outcome[:, STATISTIC] = statistic
        outcome[:, NOT_CONVERGED] = tested & (fits.status == Status.NOT_CONVERGED)
        if spec.model.orders.arch:
            alpha = fits.params[:, spec.model.names.index("alpha1")]
            outcome[:, FOUND_NO_ARCH] = tested & (alpha < NO_ARCH)
        return outcome
