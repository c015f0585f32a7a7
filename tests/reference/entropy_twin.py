"""The entropy measure from its formula, with whole kernels on a fine grid."""

import numpy as np
from scipy.stats import norm


def entropy(x, y, lag, points=300):
    """S for the pairs (x[t], y[t - lag])."""
    n, pairs = len(x), len(x) - abs(lag)
    dates = np.arange(max(lag, 0), n + min(lag, 0))
    margins, kernels, area = [], [], 1.0
    for series, paired in ((x, x[dates]), (y, y[dates - lag])):
        spread = np.std(series, ddof=1)
        grid = np.linspace(series.min() - 4 * spread, series.max() + 4 * spread, points)[:, None]
        margins.append(norm.pdf(grid, series, 1.06 * spread * n ** (-1 / 5)).mean(axis=1))
        kernels.append(norm.pdf(grid, paired, 1.06 * np.std(paired, ddof=1) * pairs ** (-1 / 6)))
        area *= grid[1, 0] - grid[0, 0]
    joint = kernels[0] @ kernels[1].T / pairs
    return 0.5 * area * np.sum((np.sqrt(joint) - np.sqrt(np.outer(*margins))) ** 2)
