"""The cells of the paper's four Monte Carlo designs, and the series that each one generates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from tarma.arrays import Floats
from tarma.models.process import Garch, Process, Regime, filter_innovations, garch_innovations

CASES = ("A", "B", "C")
SAMPLE_SIZES = (100, 200, 500)
PHIS = (-0.9, -0.6, -0.3, 0.0, 0.3, 0.6, 0.9)
THETAS = (-0.8, -0.4, 0.0, 0.4, 0.8)
PSIS = (0.0, -0.15, -0.3, -0.45, -0.6, -0.75, -0.9, -1.05)
RATIOS = (math.inf, 50.0, 10.0, 5.0)
BURN_IN = 500
VARIANCE_RUN = 200_000

# (a_1, b_1), with a_0 = 1. The paper's text gives the second set for power only.
SIZE_GARCH = {"A": (0.04, 0.95), "B": (0.3, 0.0), "C": (0.4, 0.4), "iid": (0.0, 0.0)}
TEXT_GARCH = {"A": (0.1, 0.8), "B": (0.4, 0.4), "C": (0.8, 0.1)}
AS_IN_TEXT: dict[str, Any] = {"text_garch": True, "shift_lower": True, "garch_burn_in": True}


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


def as_in_text(cell: Cell) -> Cell:
    """`cell` as the paper's text states it. Only the power design has two versions."""
    if isinstance(cell, SizeCell):
        return cell
    return replace(cell, **AS_IN_TEXT)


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


def simulate_block(cell: Cell, rng: np.random.Generator, size: int, noise: str = "own") -> Floats:
    """`size` series of the cell, one a row. `noise` is a rule of `noise_variance`."""
    process = cell.process
    innovations = garch_innovations(process.garch, rng.standard_normal((size, BURN_IN + cell.n)))
    if isinstance(cell, PowerCell) and not cell.garch_burn_in:
        innovations[:, :BURN_IN] = rng.standard_normal((size, BURN_IN))
    series = np.ascontiguousarray(filter_innovations(process, innovations)[:, BURN_IN:])
    if math.isfinite(cell.snr):
        series += math.sqrt(noise_variance(cell, noise)) * rng.standard_normal(series.shape)
    return series


def noise_variance(cell: Cell, rule: str = "own") -> float:
    """The variance of the measurement error: that of X over the ratio, under the rule `own`.

    The other rules are guesses at the program behind the paper's power under noise. They take the
    variance of X from the same cell `with MA terms`, or leave the noise of each higher ratio in the
    series (`accumulated`).
    """
    if rule == "with MA terms" and isinstance(cell, PowerCell):
        cell = replace(cell, moving_average=True)
    ratios = [snr for snr in RATIOS if snr >= cell.snr] if rule == "accumulated" else [cell.snr]
    return sum(_variance(cell.process) / snr for snr in ratios)


@cache
def _variance(process: Process) -> float:
    # The seed is fixed because the noise level is part of the design: every block shares it.
    z = np.random.default_rng(0).standard_normal((1, BURN_IN + VARIANCE_RUN))
    series = filter_innovations(process, garch_innovations(process.garch, z))
    return float(series[0, BURN_IN:].var())
