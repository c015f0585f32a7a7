"""Draws from the limit laws: the theorem's, which depends on the model, and Andrews'."""

from dataclasses import dataclass

import numpy as np

from tarma.arrays import Floats
from tarma.replication.theory.formulas import derivatives, diagonal_blocks, kernel
from tarma.replication.theory.models import DF, TRIM, Model

POINTS = 129
THINNING = 4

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

# A simulated law is stored as its chance of exceeding each of these.
LADDER = np.union1d(np.arange(2, 26, 0.25), [ANDREWS_5])


def theorem_suprema(model: Model, rng: np.random.Generator, size: int) -> Floats:
    """`suprema` of the theorem's Gaussian process, its kernel taken from one long series."""
    x = model.simulate(rng, 1)[0]
    thresholds = np.quantile(x, np.linspace(TRIM, 1 - TRIM, POINTS))
    # In pieces, to bound the memory; restarting the filters every few thousand dates is harmless.
    pieces = np.array_split(x, max(model.n // 5_000, 1))
    moments = np.mean([derivatives(y, model.process, thresholds).information() for y in pieces], 0)
    return suprema(kernel(moments, DF), rng, size)


def suprema(covariance: Floats, rng: np.random.Generator, size: int) -> Floats:
    """The maximum of xi(r)' Sigma(r, r)^-1 xi(r) over all points, and over every fourth."""
    # Ties on a short series make the kernel singular. Unlike an eigenvector basis, the Cholesky
    # factor is the same on every machine.
    root = np.linalg.cholesky(covariance + 1e-9 * np.diag(np.diag(covariance)))
    own = np.linalg.cholesky(diagonal_blocks(covariance, DF))
    standardized = np.linalg.solve(own, root.reshape(len(own), DF, -1)).reshape(root.shape)
    draws = []
    for start in range(0, size, 5_000):
        xi = rng.standard_normal((min(5_000, size - start), len(root))) @ standardized.T
        path = (xi**2).reshape(len(xi), -1, DF).sum(axis=2)
        draws.append(np.column_stack([path.max(axis=1), path[:, ::THINNING].max(axis=1)]))
    return np.vstack(draws)


def exceeded_values(tail: Floats, chances: Floats) -> Floats:
    """The value exceeded with each of `chances`, by a law whose `tail` is known on `LADDER`."""
    return np.interp(chances, tail[::-1], LADDER[::-1])


def continuous_values(tails: Floats, chances: Floats) -> Floats:
    """The same for the supremum over all thresholds, from the `tails` of the two maxima.

    The root of a maximum over a grid falls short by a multiple of the root of the mesh, so a mesh
    four times as wide doubles the shortfall.
    """
    fine, coarse = (np.sqrt(exceeded_values(tail, chances)) for tail in tails.reshape(2, -1))
    return (2 * fine - coarse) ** 2


def continuous_tail(tails: Floats, value: float) -> float:
    """The chance that the supremum over all thresholds exceeds `value`."""
    chances = np.linspace(0.999, 0.001, 999)
    return float(np.interp(value, np.sort(continuous_values(tails, chances)), chances))


@dataclass(frozen=True)
class Grid:
    """The unit interval in `steps` steps."""

    steps: int


def bridge_maxima(grid: Grid, rng: np.random.Generator, size: int) -> Floats:
    """The maximum of |B(p)|^2 / (p (1 - p)) on a grid, with a column for each row of `ANDREWS`."""
    cuts = {trim: round(trim * grid.steps) for _, trim in ANDREWS}
    index = np.arange(min(cuts.values()), grid.steps - min(cuts.values()) + 1)
    # B(p) / (1 - p) is a Brownian motion on the clock p / (1 - p).
    clock = index / (grid.steps - index)
    squares, by_df = np.zeros((size, len(clock))), {}
    for df in range(1, DF + 1):
        steps = rng.standard_normal(squares.shape) * np.sqrt(np.diff(clock, prepend=0))
        by_df[df] = squares = squares + steps.cumsum(axis=1) ** 2 / clock
    inside = {
        trim: slice(cut - index[0], len(index) - cut + index[0]) for trim, cut in cuts.items()
    }
    return np.column_stack([by_df[df][:, inside[trim]].max(axis=1) for df, trim in ANDREWS])
