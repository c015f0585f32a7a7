"""Does a fitted model reproduce the distribution of its series?"""

from collections.abc import Callable

import numpy as np
from scipy import stats

from tarma.errors import InputError
from tarma.model.process import Process
from tarma.model.simulation import simulate
from tarma.support.arrays import Floats
from tarma.support.p_values import SMALLEST_P_VALUE
from tarma.support.progress import tracked


def ks_distance(sample: Floats, reference: Floats) -> float:
    """The two-sample Kolmogorov-Smirnov statistic, max_x |F_sample(x) - F_reference(x)|.

    It equals that of `scipy.stats.ks_2samp`, which in a bootstrap costs several times as much.
    The largest gap is just before or at a value of the `sample`.
    """
    sample = np.sort(sample)
    reference = np.sort(reference)
    largest = 0.0
    for side in ("left", "right"):
        in_sample = np.searchsorted(sample, sample, side) / len(sample)
        in_reference = np.searchsorted(reference, sample, side) / len(reference)
        largest = max(largest, float(np.abs(in_sample - in_reference).max()))
    return largest


def ks_p_value(sample: Floats, reference: Floats) -> float:
    """The textbook p-value, which takes the values for independent draws from a known law."""
    return max(float(stats.ks_2samp(sample, reference, method="asymp").pvalue), SMALLEST_P_VALUE)


def bootstrap_ks_distances(
    process: Process,
    refit: Callable[[Floats], Process],
    n: int,
    reference_length: int,
    draws: int,
    rng: np.random.Generator,
) -> Floats:
    """The distance's law when `process` is true; NaN where a refit fails or explodes.

    Each draw repeats what was done to the data: fit a path of length `n`, simulate the fit at
    length and compare the two. Serial dependence widens this law and estimation narrows it.
    """
    distances = np.full(draws, np.nan)
    for draw, stream in enumerate(tracked(rng.spawn(draws), "Bootstrap")):
        try:
            path = simulate(process, n, stream).to_numpy()
            reference = simulate(refit(path), reference_length, stream).to_numpy()
        except InputError:
            continue
        distances[draw] = ks_distance(path, reference)
    return distances
