"""Small positive definite systems, too small to be worth a call to LAPACK."""

from tarma.kernels.fast.lanes import Pointer
from tarma.kernels.jit import helper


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
