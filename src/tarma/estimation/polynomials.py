"""Lag polynomials 1 - sum c_j z^j, a row each, through their partial autocorrelations.

Every root lies outside the unit circle if and only if each partial autocorrelation is below 1 in
size (Barndorff-Nielsen and Schou 1973).
"""

import numpy as np

from tarma.arrays import Flags, Floats


def partial_autocorrelations(coefficients: Floats, limit: float) -> Floats:
    """The Durbin-Levinson recursion run backwards, with each result clipped to `limit` in size.

    r_m = c_m,        and then c_j <- (c_j + r_m c_{m-j}) / (1 - r_m^2) for j < m
    """
    partials = coefficients.copy()
    for m in reversed(range(partials.shape[1])):
        last = partials[:, m : m + 1].clip(-limit, limit)
        earlier = partials[:, :m]
        partials[:, m : m + 1] = last
        partials[:, :m] = (earlier + last * earlier[:, ::-1]) / (1 - last**2)
    return partials


def with_partials(params: Floats, p: int, q: int, limit: float) -> Floats:
    """Rows (const, ar.., ma.., ...), with partial autocorrelations for the two polynomials."""
    ar = slice(1, 1 + p)
    ma = slice(1 + p, 1 + p + q)
    start = params.copy()
    start[:, ar] = partial_autocorrelations(params[:, ar], limit)
    start[:, ma] = -partial_autocorrelations(-params[:, ma], limit)
    return start


def roots_outside(coefficients: Floats, modulus: float) -> Flags:
    """Whether every root lies outside `modulus`: those of c_j modulus^j lie outside 1."""
    scaled = coefficients * modulus ** np.arange(1, coefficients.shape[1] + 1)
    limit = 1 - 1e-12
    return np.abs(partial_autocorrelations(scaled, limit)).max(axis=1, initial=0) < limit
