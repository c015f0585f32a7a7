"""The sup-LM law the slow way: by simulating the bridge, and by solving the diffusion on a mesh."""

import numpy as np
from scipy import linalg, stats


def simulated_maxima(df, trim, steps, size, rng):
    """The maximum of |B(p)|^2 / (p (1 - p)) over p = k / steps, for Brownian bridges B."""
    p = np.arange(1, steps + 1) / steps
    walk = rng.standard_normal((size, df, steps)).cumsum(axis=2) / np.sqrt(steps)
    bridge = walk - p * walk[:, :, -1:]
    inside = (p >= trim - 1e-12) & (p <= 1 - trim + 1e-12)
    return ((bridge**2).sum(axis=1)[:, inside] / (p * (1 - p))[inside]).max(axis=1)


def p_value_on_a_mesh(statistic, df, trim, cells=1_000):
    """One minus the chance that the radial Ornstein-Uhlenbeck process stays below the statistic.

    Finite volumes for the generator (g f')' / (2 g), g the chi density, absorbing at the top.
    """
    edges, width = np.linspace(0, np.sqrt(statistic), cells + 1, retstep=True)
    mass = np.diff(stats.chi.cdf(edges, df))
    flow = stats.chi.pdf(edges, df) / (2 * width)
    flow[0], flow[-1] = 0, 2 * flow[-1]
    rates, modes = linalg.eigh_tridiagonal(
        (flow[:-1] + flow[1:]) / mass, -flow[1:-1] / np.sqrt(mass[:-1]) / np.sqrt(mass[1:])
    )
    span = 2 * np.log((1 - trim) / trim)
    return 1 - (np.sqrt(mass) @ modes) ** 2 @ np.exp(-rates * span)
