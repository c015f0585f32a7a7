"""The candidate thresholds that every method searches."""

import math

import numpy as np

from tarma.arrays import Floats


def threshold_grid(values: Floats, trim: float) -> Floats:
    """Order statistics ceil((n-1) trim) to floor((n-1)(1-trim)) of x_2..x_n, repeats kept.

    `values` may hold one series a row.
    """
    count = values.shape[-1] - 1
    # The rounding keeps a product such as 100 * 0.07 = 7.000000000000001 on its whole number.
    first = max(math.ceil(round(count * trim, 9)), 1)
    last = math.floor(round(count * (1 - trim), 9))
    return np.ascontiguousarray(np.sort(values[..., 1:], axis=-1)[..., first - 1 : last])
