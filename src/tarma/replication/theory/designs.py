"""The null models that the audit simulates, the subjects that it checks, and Andrews' table.

`THEORY` is the paper's formulas with their misprints put right, as this library computes them, and
the limit theory stands or falls with it. `PRINTED` is the text to the letter, and `PUBLISHED` the
authors' package, whose score and information are also those behind the paper's tables.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from tarma.model.process import Garch, Process, Regime
from tarma.replication.study.designs import SIZE_GARCH, SizeCell, simulate_block
from tarma.support.arrays import Floats

THEORY, PRINTED, PUBLISHED = "theory", "as printed", "published"
CONVENTIONS = (THEORY, PUBLISHED)
TRIM, DF = 0.25, 3
# Published: Andrews (2003), at 10%, 5% and 1%, by degrees of freedom and trim.
ANDREWS = {
    (1, 0.25): (6.35, 7.87, 11.28),
    (1, 0.15): (7.12, 8.68, 12.16),
    (2, 0.25): (9.09, 10.78, 14.61),
    (3, 0.25): (11.32, 13.18, 17.13),
    (3, 0.20): (11.81, 13.66, 17.65),
    (3, 0.15): (12.28, 14.13, 18.07),
}
ANDREWS_5 = ANDREWS[DF, TRIM][1]
# Case B is ARCH(1): its b_1 of 0 is no parameter.
CASES = {case: Garch(1, a, [b] if b else []) for case, (a, b) in SIZE_GARCH.items() if a}


@dataclass(frozen=True)
class Model:
    """An ARMA(1,1)-GARCH null of the paper's size study, at `n` dates, with shocks of `law`."""

    case: str
    phi: float
    theta: float
    law: str = "normal"
    n: int = 1_000

    @property
    def label(self) -> str:
        return f"{self.case}, φ = {self.phi:g}, θ = {self.theta:g}".replace("-", "\N{MINUS SIGN}")

    @property
    def process(self) -> Process:
        return Process(Regime(0.0, self.phi, self.theta), garch=CASES[self.case])

    @property
    def thresholds(self) -> Floats:
        """Nine fixed thresholds, from the lower to the upper quartile of the Gaussian model."""
        return _thresholds(self.case, self.phi, self.theta)

    def simulate(self, rng: np.random.Generator, size: int) -> Floats:
        """`size` series, one a row."""
        cell = SizeCell(self.case, self.phi, self.theta, self.n)
        return simulate_block(cell, rng, size, self.law)


GAUSSIAN = (Model("A", 0.3, 0.8), Model("B", 0.3, -0.8), Model("C", 0.3, 0.4))
# Case B keeps its fourth moment under all these laws, so that A.1 to A.5 hold.
NON_GAUSSIAN = tuple(Model("B", 0.3, -0.8, law) for law in ("Laplace", "t(5)", "skewed"))
QUARTILES, MEDIAN = [0, 4, 8], 4  # positions in Model.thresholds


@cache
def _thresholds(case: str, phi: float, theta: float) -> Floats:
    # They are part of the design, so their seed is fixed; any values near these would do.
    x = Model(case, phi, theta, n=100_000).simulate(np.random.default_rng(0), 1)
    return np.quantile(x, np.linspace(TRIM, 1 - TRIM, 9)).round(2)
