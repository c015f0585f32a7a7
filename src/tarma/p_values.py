"""What the tests share: the least p-value, and the critical value of a set of draws."""

import numpy as np

from tarma.arrays import Floats

LEVELS = (0.10, 0.05, 0.01)
SMALLEST_P_VALUE = 1e-300  # stands for anything smaller, so that no p-value underflows to 0


def bootstrap_p_value(statistic: float, draws: Floats) -> float:
    """(1 + draws as large) / (1 + draws), leaving out the failed ones, which are NaN."""
    return float((1 + np.sum(draws >= statistic)) / (1 + np.sum(~np.isnan(draws))))


def critical_value(draws: Floats, level: float) -> float:
    """What a statistic must exceed for (1 + draws as large) / (1 + draws) to be at most `level`.

    Failed draws, which are NaN, are left out. It is infinite where the rest are too few.
    """
    ordered = np.append(np.sort(draws[~np.isnan(draws)]), np.inf)
    return float(ordered[-1 - int(round(level * len(ordered), 9))])
