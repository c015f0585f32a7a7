"""Least squares on every leading block of rows, from running cross-products."""

import math

import numpy as np

from tarma.arrays import Floats, Ints
from tarma.kernels.jit import kernel

SINGULAR = 1e-12  # a column that keeps less than this share of its square is collinear


@kernel
def partialled_products(rows: Floats, own: int, counts: Ints) -> Floats:
    """For each of the rising `counts`, the cross-products of that many first `rows`.

    The first `own` columns are partialled out of the others, and left out of the result. It is NaN
    where they are collinear.
    """
    width = rows.shape[1]
    sums, work = np.zeros((width, width)), np.empty((width, width))
    result, done = np.empty((len(counts), width - own, width - own)), 0
    for at in range(len(counts)):
        for t in range(done, counts[at]):
            for a in range(width):
                for b in range(np.uint64(a), np.uint64(width)):
                    sums[a, b] += rows[t, a] * rows[t, b]
        done = counts[at]
        for a in range(width):
            for b in range(np.uint64(a), np.uint64(width)):
                work[a, b] = sums[a, b]
        for j in range(own):
            inverse = 1 / work[j, j] if work[j, j] > SINGULAR * sums[j, j] else math.nan
            for a in range(j + 1, width):
                ratio = work[j, a] * inverse
                for b in range(np.uint64(a), np.uint64(width)):
                    work[a, b] -= ratio * work[j, b]
        for a in range(own, width):
            for b in range(a, width):
                result[at, a - own, b - own] = result[at, b - own, a - own] = work[a, b]
    return result
