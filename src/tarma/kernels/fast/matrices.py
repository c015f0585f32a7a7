"""Small matrices for the kernels, too small for LAPACK. Rows are padded with zeros to vectors."""

from tarma.kernels.fast.lanes import QUAD, Pointer, floats, shift, zero_of
from tarma.kernels.jit import helper


def quad_count(columns: int) -> int:
    """The quads that hold a row of so many columns."""
    return -(-columns // QUAD)


@helper
def product(
    out: Pointer,
    left: Pointer,
    row_step: int,
    column_step: int,
    right: Pointer,
    stride: int,
    rows: int,
    inner: int,
    width: int,
    add: bool,
) -> None:
    """out = left right, or out += left right, where `out` has `rows` rows of `width` vectors.

    Entry (i, j) of `left` is float i row_step + j column_step, so swapping the steps transposes
    it. The `inner` rows of `right` are `stride` vectors apart.
    """
    entries, zero, blocked = floats(left), zero_of(out), rows - rows % 4
    for c in range(width):
        for block in range(rows // 4):  # four sums at once, so that none waits for its last term
            at, column = shift(out, 4 * block * width + c), shift(entries, 4 * block * row_step)
            u = v = w = x = zero
            if add:
                u, v, w, x = at[0], at[width], at[2 * width], at[3 * width]
            for j in range(inner):
                entry, factor = shift(column, j * column_step), right[j * stride + c]
                u, v = u + entry[0] * factor, v + entry[row_step] * factor
                w, x = w + entry[2 * row_step] * factor, x + entry[3 * row_step] * factor
            at[0], at[width], at[2 * width], at[3 * width] = u, v, w, x
        for i in range(blocked, rows):
            total = out[i * width + c] if add else zero
            for j in range(inner):
                total += entries[i * row_step + j * column_step] * right[j * stride + c]
            out[i * width + c] = total


@helper
def copy(out: Pointer, source: Pointer, cells: int) -> None:
    for i in range(cells):
        out[i] = source[i] + 0.0  # a plain copy becomes a memcpy, whose wide loads stall


@helper
def clear(out: Pointer, cells: int) -> None:
    for i in range(cells):
        out[i] = zero_of(out)


@helper
def factor(matrix: Pointer, size: int) -> bool:
    """Overwrite `matrix` with L and 1 / D of L D L'. False unless it is positive definite."""
    for j in range(size):
        if not matrix[j * size + j] > 0:
            return False
        inverse = matrix[j * size + j] = 1 / matrix[j * size + j]
        for i in range(j + 1, size):
            ratio = matrix[i * size + j] = matrix[j * size + i] * inverse
            for c in range(i, size):
                matrix[i * size + c] -= ratio * matrix[j * size + c]
    return True


@helper
def solve(factors: Pointer, size: int, vector: Pointer) -> None:
    """Overwrite `vector` with the solution, given the output of `factor`."""
    for i in range(size):
        for j in range(i):
            vector[i] -= factors[i * size + j] * vector[j]
    for i in range(size - 1, -1, -1):
        vector[i] *= factors[i * size + i]
        for j in range(i + 1, size):
            vector[i] -= factors[j * size + i] * vector[j]
