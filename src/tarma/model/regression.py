"""A model's mean as a plain regression, without its MA terms and regimes.

It shows a regressor that adds nothing, and dates breaks: one at a time, then each again (Bai 1997).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tarma.data.calendars import place
from tarma.errors import FitError, InputError, option
from tarma.kernels.mean_filter import AR
from tarma.model.data import Data
from tarma.model.differences import difference_filter
from tarma.model.structure import Model
from tarma.support.arrays import Floats

_COLLINEAR = 1e-8


class Regression(NamedTuple):
    """w_t = design_t' b + e_t, a row for each date that the lags leave."""

    design: Floats
    w: Floats


def autoregression(model: Model, data: Data, intercept: bool = True) -> Regression:
    """The columns are the intercept, the AR lags of any regime, and the regressors.

    With an `intercept` the others are centred, which keeps the slopes and their digits.
    """
    w = model.differenced(data.sample.values)
    regressors = data.regressors[:, model.difference_span + model.start :]
    ones = []
    if intercept:
        w = w - w.mean()
        regressors = regressors - regressors.mean(axis=1, keepdims=True)
        ones = [np.ones(len(w) - model.start)]
    lags = [w[model.start - lag : -lag] for lag in model.lags(AR)]
    design = np.array([*ones, *lags, *regressors]).reshape(-1, len(w) - model.start).T
    return Regression(np.ascontiguousarray(design), w[model.start :])


def level_regression(model: Model, data: Data) -> Regression:
    """The same without any lags of the series, and so on every date.

    The series is cleaned, as an outlier among the first dates has no dummy.
    """
    if data.preparation.transients:
        data = data.with_levels(model, data.cleaned())
    without_lags = replace(model, terms=(), regimes=1)
    design, w = autoregression(without_lags, data)
    lagged_columns = [1 + row for row in model.regressors.lagged_rows]
    return Regression(np.delete(design, lagged_columns, axis=1), w)


def unit_columns(columns: Floats) -> Floats:
    """Each column over its length; a column of zeros stays."""
    lengths = np.linalg.norm(columns, axis=0)
    return columns / np.where(lengths > 0, lengths, 1.0)


def refuse_collinear(model: Model, data: Data) -> None:
    """Stop at a regressor that adds nothing to the terms before it, or that is the series.

    In the QR decomposition of unit columns, R[j, j] is the length of what column j adds.
    """
    design, w = autoregression(model, data, model.has_intercept)
    triangle = np.asarray(np.linalg.qr(unit_columns(np.column_stack([design, w])), mode="r"))
    redundant = np.flatnonzero(np.abs(triangle.diagonal()) < _COLLINEAR)
    names = ["the intercept"] if model.has_intercept else []
    names += [f"ar{lag}" for lag in model.lags(AR)]
    if not len(redundant) or redundant[0] < len(names):
        return  # an exact recursion of the series itself is for the fit to report
    names += model.regressors.names
    at = redundant[0]
    weights = np.linalg.solve(triangle[:at, :at], triangle[:at, at])
    others = ", ".join(names[i] for i in np.flatnonzero(np.abs(weights) > 1e-6))
    index = data.sample.index
    span = f"from {place(index, model.difference_span + model.start)} to {place(index, -1)}"
    if at == len(names):
        raise FitError(f"The series is an exact combination of {others} {span}.", "exog")
    argument = model.regressors.rows[at - len(names)].kind
    fault = f"an exact combination of {others}" if others else "constant"
    raise InputError(
        f"The regressor {names[at]!r} is {fault} {span}, the dates that the lags leave. "
        f"Change {option(argument)}, or leave it out.",
        argument,
    )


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
