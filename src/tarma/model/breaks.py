"""Dating breaks by least squares, one at a time and then each again (Bai 1997)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tarma.arrays import Floats
from tarma.model.differences import difference_filter
from tarma.model.regression import unit_columns


@dataclass(frozen=True)
class _Change:
    """The regressor that a break at row r adds: D(B) [t >= r] times `column`."""

    column: Floats
    differences: tuple[int, ...] = ()

    @property
    def shape(self) -> Floats:
        """D(B) [t >= 0]."""
        n = len(self.column)
        return np.convolve(np.ones(n), difference_filter(self.differences))[:n]

    def at(self, row: int) -> Floats:
        shape = self.shape
        return self.column * np.concatenate([np.zeros(row), shape[: len(shape) - row]])

    def products(self, columns: Floats) -> Floats:
        """Its inner product with each of `columns`, a row for each r: sums from r to the end."""
        sums = np.cumsum((columns * self.column[:, None])[::-1], axis=0)[::-1]
        for lag in self.differences:
            sums[:-lag] = sums[:-lag] - sums[lag:]
        return sums

    def product_with(self, other: "_Change") -> Floats:
        """Its inner product with `other` for each r. Only a column of ones is ever differenced."""
        if not other.differences:
            return self.products(other.column[:, None])[:, 0]
        if not self.differences:
            return other.product_with(self)
        return np.cumsum(self.shape**2)[::-1]


def shift_dates(
    design: Floats,
    w: Floats,
    margin: float,
    differences: tuple[int, ...] = (),
    *,
    level: bool = True,
    changing: Floats | None = None,
) -> Iterator[list[int]]:
    """The best rows for one break in the regression of `w` on `design`; then for two; and so on.

    At a break the `level` of the series shifts, and so do the coefficients of the columns in
    `changing`. Each new break lowers the sum of squares most, and then the others are dated again.
    All keep `margin` rows from the ends and from each other.
    """
    n = len(w)
    changes = [_Change(np.ones(n), differences)] if level else []
    changes += [] if changing is None else [_Change(column) for column in changing.T]
    basis = np.linalg.qr(unit_columns(design))[0]
    resid = w - basis @ (basis.T @ w)
    squares = np.array([[one.product_with(other) for other in changes] for one in changes])
    squares_left = squares - _explained_squares(changes, basis)

    def best_row(taken: list[int]) -> int | None:
        added = np.array([change.at(row) for row in taken for change in changes]).reshape(-1, n).T
        added_basis = np.linalg.qr(added - basis @ (basis.T @ added))[0]
        e = resid - added_basis @ (added_basis.T @ resid)
        scores = np.array([change.products(e[:, None])[:, 0] for change in changes])
        gains = _gains(scores, squares_left - _explained_squares(changes, added_basis), squares)
        distance = np.abs(np.arange(n)[:, None] - [0, n, *taken]).min(axis=1)
        gains[distance < margin] = np.nan
        return None if np.isnan(gains).all() else int(np.nanargmax(gains))

    taken: list[int] = []
    while (row := best_row(taken)) is not None:
        taken.append(row)
        for _ in range(len(taken) - 1):
            oldest = taken.pop(0)
            taken.append(best_row(taken) or oldest)
        yield sorted(taken)


def _explained_squares(changes: list[_Change], basis: Floats) -> Floats:
    """Z_r' Q Q' Z_r for each r, the last axis. Z_r holds the changes, and Q is the `basis`."""
    products = np.array([change.products(basis) for change in changes])
    return np.einsum("irk,jrk->ijr", products, products)


def _gains(scores: Floats, squares_left: Floats, squares: Floats) -> Floats:
    """The fall in the sum of squares, s' (Z' M Z)^-1 s with s = Z' e, for each r.

    M takes out the other regressors. Gaussian elimination runs on every r at once, and gives NaN
    where a change adds nothing to them.
    """
    gains = np.zeros(scores.shape[1])
    for i in range(len(scores)):
        pivot = np.where(squares_left[i, i] > 1e-8 * squares[i, i], squares_left[i, i], np.nan)
        gains += scores[i] ** 2 / pivot
        multipliers = squares_left[:, i] / pivot
        scores = scores - multipliers * scores[i]
        squares_left = squares_left - multipliers[:, None] * squares_left[i]
    return gains
