"""T_n(r) from the score and the information, at eight thresholds at a time."""

from tarma.kernels.fast.lanes import (
    LANES,
    QUAD,
    Pointer,
    floats,
    in_lanes,
    lanes,
    nan_unless_above,
    row_of,
    scratch,
    shift,
)
from tarma.kernels.fast.matrices import product
from tarma.kernels.jit import helper, vector_kernel
from tarma.support.arrays import Floats

# A direction that keeps less than this share of its information is taken as singular.
_SINGULAR = 1e-11


@helper
def _invert(matrix: Pointer, stride: int, k: int, inverse: Pointer) -> None:
    """A generalized inverse, by sweeping: a column that repeats earlier ones is passed over."""
    for cell in range(k * k):
        inverse[cell] = matrix[cell // k * stride + cell % k]
    for j in range(k):
        pivot = inverse[j * k + j]
        scale = 0.0 if pivot <= 1e-13 * matrix[j * stride + j] else 1 / pivot
        for b in range(k):
            inverse[j * k + b] *= scale
        inverse[j * k + j] = scale
        for a in range(k):
            if a != j:
                ratio, inverse[a * k + j] = inverse[a * k + j], 0.0
                for b in range(k):
                    inverse[a * k + b] -= ratio * inverse[j * k + b]


@vector_kernel
def quadratic_forms(
    totals: Floats,
    sums: Floats,
    information: Floats,
    project: bool,
    known: tuple[int, ...],
    paths: Floats,
) -> None:
    """Fill `paths` with u' V^-1 u, or NaN where V is singular. With b = I_11^-1 I_12,

        u = s_2 - b' s_1    (s_2 unless `project`),
        V = S_22 - S_21 b - b' S_12 + b' S_11 b.

    `totals` and `sums` come from `linear_sums`, whose first weighting is I and whose last is S.
    `information` holds S_22.
    """
    k, df, row = len(known) or totals.shape[1], len(known) or sums.shape[3], totals.shape[2]
    last = row - QUAD * (k // QUAD + 1)  # the first column of S
    chunks = sums.shape[1] * sums.shape[2]
    inverse = floats(scratch(k * k // LANES + 1))
    slope, excess = scratch(df * k), scratch(df * k)  # b', and b' S_11 - S_21
    score, variance = scratch(df), scratch(df * df)
    for i in range(len(paths)):
        total = row_of(totals, i)
        _invert(total, row, k, inverse)
        for chunk in range(i * chunks, (i + 1) * chunks):
            for a in range(df):
                cross = shift(lanes(sums), (chunk * df + a) * row)
                own, more = shift(slope, a * k), shift(excess, a * k)
                product(own, inverse, k, 1, cross, 1, k, k, 1, False)
                explained = in_lanes(0.0)
                for c in range(k):
                    explained += total[c * row + k] * own[c]
                    more[c] = -1.0 * cross[last + c]
                score[a] = cross[k] - explained if project else cross[k]
                product(more, shift(total, last), row, 1, own, 1, k, k, 1, True)
                for b in range(a + 1):
                    gained, lost = lanes(information)[(chunk * df + a) * df + b], in_lanes(0.0)
                    for c in range(k):
                        gained += own[c] * excess[b * k + c]
                        lost += cross[last + c] * slope[b * k + c]
                    variance[a * df + b] = gained - lost

            form = in_lanes(0.0)
            for a in range(df):  # Gaussian elimination: each pivot yields one square
                floor = _SINGULAR * total[a * row + last + a]
                precision = 1.0 / nan_unless_above(variance[a * df + a], floor)
                form += score[a] * score[a] * precision
                for b in range(a + 1, df):
                    ratio = variance[b * df + a] * precision
                    score[b] -= ratio * score[a]
                    for c in range(a + 1, b + 1):
                        variance[b * df + c] -= ratio * variance[c * df + a]
            lanes(paths)[chunk] = form
