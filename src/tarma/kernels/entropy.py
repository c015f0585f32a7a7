"""The Hellinger distance between a joint kernel density and the product of its margins.

    S = 1/2 integral of (sqrt(f(x, y)) - sqrt(f(x) f(y)))^2

This is the measure of Granger, Maasoumi and Racine (2004). The bandwidths are 1.06 sd n^(-1/5) for
a margin, and 1.06 sd m^(-1/6) on each axis for the joint density of m pairs.

The integral is a sum over a grid. Gaussian kernels are so smooth that a step of 0.7 bandwidths
is enough, and each reaches only 16 points an axis, so a pair of values costs 256 products
however wide the grid is.
"""

import math

import numpy as np

from tarma.kernels.jit import helper, kernel
from tarma.support.arrays import Floats, Ints

_STEP = 0.7  # of the joint density's bandwidth at lag 0
_REACH = 16
_BEFORE = _REACH // 2 - 1


@helper
def _deviation(values: Floats, first: int, count: int) -> float:
    """The standard deviation of `count` values, from position `first` on."""
    mean, squares = 0.0, 0.0
    for t in range(first, first + count):
        mean += values[t]
    mean /= count
    for t in range(first, first + count):
        squares += (values[t] - mean) ** 2
    return math.sqrt(squares / (count - 1))


@helper
def _locate(values: Floats, cells: Ints, offsets: Floats) -> int:
    """Place each value on a grid, as a cell and a fraction of a step. Return the grid's size."""
    n = len(values)
    step = _STEP * 1.06 * _deviation(values, 0, n) * n ** (-1 / 6)
    lowest, last = values[0], 0
    for t in range(n):
        lowest = min(lowest, values[t])
    for t in range(n):
        position = (values[t] - lowest) / step if step > 0 else 0.0
        cells[t] = int(position)
        offsets[t] = position - cells[t]
        last = max(last, cells[t])
    return last + _REACH


@helper
def _weigh(offsets: Floats, first: int, count: int, width: float, weights: Floats) -> None:
    """Each value's Gaussian mass at its grid points; `width` is the bandwidth in steps.

    exp(-(k - u)^2 c) splits into a factor in k, one in u and the k-th power of exp(2 u c), so two
    exponentials serve all the points.
    """
    curvature = 0.5 / width**2
    shape = np.empty(_REACH)
    for k in range(_REACH):
        shape[k] = math.exp(-curvature * (k - _BEFORE) ** 2) / (width * math.sqrt(2 * math.pi))
    for t in range(count):
        offset = offsets[first + t]
        factor = math.exp(-curvature * offset * (offset + 2 * _BEFORE))
        ratio = math.exp(2 * curvature * offset)
        for k in range(_REACH):
            weights[t, k] = factor * shape[k]
            factor *= ratio


@helper
def _root_margin(cells: Ints, offsets: Floats, size: int, weights: Floats) -> Floats:
    """The square root of a margin's kernel density, as its mass at each point of the grid."""
    n = len(cells)
    _weigh(offsets, 0, n, n ** (1 / 6 - 1 / 5) / _STEP, weights)
    margin = np.zeros(size)
    for t in range(n):
        for k in range(_REACH):
            margin[cells[t] + k] += weights[t, k]
    for i in range(size):
        margin[i] = math.sqrt(margin[i] / n)
    return margin


@helper
def _joint_width(values: Floats, first: int, count: int) -> float:
    """The bandwidth 1.06 sd m^(-1/6) of one axis of the m pairs, in steps."""
    n = len(values)
    # The floor binds only if the values left out hold most of the variance: the grid would then
    # be too coarse for the rest.
    ratio = max(_deviation(values, first, count) / _deviation(values, 0, n), 0.5)
    return ratio * (n / count) ** (1 / 6) / _STEP


@kernel
def entropy_measure(x: Floats, y: Floats, lags: Ints, out: Floats) -> None:
    """Fill out[row, k] with S for the pairs (x[row, t], y[row, t - lags[k]])."""
    n = x.shape[1]
    x_cells, y_cells = np.empty(n, np.int64), np.empty(n, np.int64)
    x_offsets, y_offsets = np.empty(n), np.empty(n)
    x_weights, y_weights = np.empty((n, _REACH)), np.empty((n, _REACH))
    for row in range(x.shape[0]):
        height, width = _locate(x[row], x_cells, x_offsets), _locate(y[row], y_cells, y_offsets)
        x_root = _root_margin(x_cells, x_offsets, height, x_weights)
        y_root = _root_margin(y_cells, y_offsets, width, y_weights)
        for k in range(len(lags)):
            x_first, y_first, pairs = max(lags[k], 0), max(-lags[k], 0), n - abs(lags[k])
            _weigh(x_offsets, x_first, pairs, _joint_width(x[row], x_first, pairs), x_weights)
            _weigh(y_offsets, y_first, pairs, _joint_width(y[row], y_first, pairs), y_weights)
            joint = np.zeros(height * width)
            for t in range(pairs):
                corner = x_cells[x_first + t] * width + y_cells[y_first + t]
                for i in range(_REACH):
                    start, weight = np.uint64(corner + i * width), x_weights[t, i]
                    for j in range(_REACH):  # an unsigned index lets this loop vectorise
                        joint[start + np.uint64(j)] += weight * y_weights[t, j]
            total = 0.0
            for i in range(height):
                for j in range(width):
                    total += (math.sqrt(joint[i * width + j] / pairs) - x_root[i] * y_root[j]) ** 2
            out[row, k] = total / 2
