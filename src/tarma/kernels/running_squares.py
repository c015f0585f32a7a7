"""Least squares on every leading block of rows, from running cross-products."""

import math

import numpy as np

from tarma.kernels.jit import kernel
from tarma.support.arrays import Floats, Ints

SINGULAR = 1e-12  # a column that keeps less than this share of its square is collinear


@kernel
def partialled_products(rows: Floats, n_partialled: int, counts: Ints) -> Floats:
    """B'B - B'A (A'A)^-1 A'B on the first `count` of the `rows` [A B], for each rising count.

    A is the first `n_partialled` columns, which Gaussian elimination removes one by one. The result
    is NaN where they are collinear.
    """
    width = rows.shape[1]
    sums = np.zeros((width, width))  # only the upper triangles are kept
    work = np.empty((width, width))
    result = np.empty((len(counts), width - n_partialled, width - n_partialled))
    done = 0
    for at in range(len(counts)):
        for t in range(done, counts[at]):
            for a in range(width):
                for b in range(np.uint64(a), np.uint64(width)):
                    sums[a, b] += rows[t, a] * rows[t, b]
        done = counts[at]
        for a in range(width):
            for b in range(np.uint64(a), np.uint64(width)):
                work[a, b] = sums[a, b]
        for j in range(n_partialled):
            inverse = 1 / work[j, j] if work[j, j] > SINGULAR * sums[j, j] else math.nan
            for a in range(j + 1, width):
                ratio = work[j, a] * inverse
                for b in range(np.uint64(a), np.uint64(width)):
                    work[a, b] -= ratio * work[j, b]
        for a in range(n_partialled, width):
            for b in range(a, width):
                result[at, a - n_partialled, b - n_partialled] = work[a, b]
                result[at, b - n_partialled, a - n_partialled] = work[a, b]
    return result
