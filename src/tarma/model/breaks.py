"""Dating breaks by least squares, one at a time and then each again (Bai 1997)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tarma.model.differences import difference_filter
from tarma.model.regression import unit_columns
from tarma.support.arrays import Floats


@dataclass(frozen=True)
class _Change:
    """The regressor that a break at row r adds: D(B) [t >= r] times `column`."""

    column: Floats
    differences: tuple[int, ...] = ()

    @cached_property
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
    changes = [_Change(np.ones(len(w)), differences)] if level else []
    changes += [] if changing is None else [_Change(column) for column in changing.T]
    search = _NextBreak(design, w, changes, margin)
    taken: list[int] = []
    while (row := search.best_row(taken)) is not None:
        taken.append(row)
        for _ in range(len(taken) - 1):
            oldest = taken.pop(0)
            taken.append(search.best_row(taken) or oldest)
        yield sorted(taken)


class _NextBreak:
    """The best row for one more break, from inner products alone.

    Z_r holds the changes at row r, and M takes out the design. With A for the Z of the breaks that
    are taken, and B = Z_r' M A (A' M A)^-1, the scores and their cross products become

        Z_r' M w - B A' M w,      Z_r' M Z_r - B A' M Z_r      (Frisch and Waugh).

    Arrays are indexed by change, and then by r.
    """

    def __init__(self, design: Floats, w: Floats, changes: list[_Change], margin: float) -> None:
        self.changes = changes
        self.nearest = math.ceil(margin)  # rows between two breaks, or from an end
        basis = np.linalg.qr(unit_columns(design))[0]
        resid = w - basis @ (basis.T @ w)
        self.scores = self._products(resid[:, None])[:, :, 0]
        self.on_basis = self._products(basis)
        self.squares = np.array([[one.product_with(other) for other in changes] for one in changes])
        self.squares_left = self.squares - np.einsum("irk,jrk->ijr", self.on_basis, self.on_basis)
        self._crosses: dict[int, Floats] = {}
        self._best: dict[frozenset[int], int | None] = {}

    def _products(self, columns: Floats) -> Floats:
        return np.array([change.products(columns) for change in self.changes])

    def _cross(self, row: int) -> Floats:
        """Z_r' M Z_row."""
        if row not in self._crosses:
            added = np.array([change.at(row) for change in self.changes]).T
            self._crosses[row] = self._products(added) - self.on_basis @ self.on_basis[:, row].T
        return self._crosses[row]

    def best_row(self, taken: list[int]) -> int | None:
        """None if there is no room. Dating the breaks again often asks the same question."""
        key = frozenset(taken)
        if key not in self._best:
            gains = self._gains_after(taken)
            for row in (0, len(gains), *taken):
                gains[max(row - self.nearest + 1, 0) : row + self.nearest] = np.nan
            best = int(np.argmax(np.fmax(gains, -1)))
            self._best[key] = None if np.isnan(gains[best]) else best
        return self._best[key]

    def _gains_after(self, taken: list[int]) -> Floats:
        if not taken:
            return _gains(self.scores, self.squares_left, self.squares)
        cross = np.concatenate([self._cross(row) for row in taken], axis=2)
        taken_squares = np.concatenate([cross[:, row] for row in taken])
        slopes = cross @ np.linalg.inv(taken_squares)
        scores = self.scores - slopes @ self.scores[:, taken].T.ravel()
        squares_left = self.squares_left - np.einsum("irk,jrk->ijr", slopes, cross)
        return _gains(scores, squares_left, self.squares)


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
