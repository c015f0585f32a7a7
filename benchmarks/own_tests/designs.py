"""The paper's size and power designs, driven by three laws of innovations."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from tarma.model.process import Process
from tarma.model.simulation import draw_shocks, filter_innovations, garch_innovations
from tarma.replication.study.designs import BURN_IN, CASES, PSIS, PowerCell, SizeCell
from tarma.support.arrays import Floats

LAWS = ("Gaussian", "t(5)", "skewed")
PAIRS = ((0.3, 0.4), (-0.6, -0.4), (0.9, 0.4), (-0.3, 0.8))  # (phi, theta): no roots cancel
SAMPLE_SIZES = (200, 500)


@dataclass(frozen=True)
class Null:
    """An ARMA(1,1) with the innovations of one of the paper's GARCH cases."""

    law: str
    case: str
    n: int
    phi: float
    theta: float

    @property
    def processes(self) -> list[Process]:
        return [SizeCell(self.case, self.phi, self.theta, self.n).process]


@dataclass(frozen=True)
class Curve:
    """One of the paper's power curves, from the null outwards.

    A whole curve is one cell, so that each block holds the null series that correct its size.
    """

    law: str
    case: str
    n: int

    @property
    def processes(self) -> list[Process]:
        return [PowerCell(self.case, psi, self.n).process for psi in PSIS]


Cell = Null | Curve

_SETTINGS = tuple(product(LAWS, CASES, SAMPLE_SIZES))
NULLS = tuple(Null(*setting, *pair) for setting in _SETTINGS for pair in PAIRS)
CURVES = tuple(Curve(*setting) for setting in _SETTINGS)


def shocks(law: str, count: int, rng: np.random.Generator) -> Floats:
    """Draws with mean 0 and variance 1. The skewed law is chi-squared on 4 degrees of freedom."""
    if law == "skewed":
        return (rng.chisquare(4, count) - 4) / math.sqrt(8)
    return draw_shocks({"Gaussian": "normal", "t(5)": "t"}[law], 5, count, rng)


def simulate_block(cell: Cell, rng: np.random.Generator, size: int) -> list[Floats]:
    """`size` series, one a row, for each of the cell's processes. All share their innovations."""
    z = shocks(cell.law, size * (BURN_IN + cell.n), rng).reshape(size, -1)
    innovations = garch_innovations(cell.processes[0].garch, z)
    return [
        np.ascontiguousarray(filter_innovations(process, innovations)[:, BURN_IN:])
        for process in cell.processes
    ]
