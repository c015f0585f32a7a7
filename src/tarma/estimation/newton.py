"""Damped Newton steps under linear constraints: the optimiser of every general fit."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg.lapack import dposv

from tarma.support.arrays import Floats

MAX_STEPS = 60
EDGE_MARGIN = 0.05  # the share of its loss by which a point that is no minimum must win
ON_BOUND = 1e-12  # a constraint with at most this slack binds
_ROUNDING = 1e-13  # a step may raise the loss by this share
_LEAST_CURVATURE = 1e-9  # added to diag|H|, so that a flat direction has a scale too

# The damping's schedule. These are working values, with no theory behind them.
_FIRST_DAMPING = 1e-4
_DAMPING_RISE = 6  # the factor after a step that fails
_DAMPING_FALL = 10  # the divisor after one that succeeds
_NO_DAMPING = 1e-6  # from here it falls to 0
_SLIGHT_DAMPING = 1e-3  # below this, a negligible step that fails still marks a minimum
_HEAVY_DAMPING = 1  # above this, a step is negligible because an edge is in the way
_MAX_DAMPING = 1e8


class Slopes(NamedTuple):
    """Half the gradient and half the Hessian of a loss."""

    gradient: Floats
    hessian: Floats


# A loss at some parameters, and what gives its slopes there: only an accepted step needs those.
Evaluation = tuple[float, Callable[[], Slopes]]


class Constraints(NamedTuple):
    """rows @ params >= bounds."""

    rows: Floats
    bounds: Floats

    def followed_by(self, other: Self) -> "Constraints":
        """These on the first parameters, and the `other` constraints on those that follow."""
        count, width = self.rows.shape
        rows = np.zeros((count + len(other.rows), width + other.rows.shape[1]))
        rows[:count, :width] = self.rows
        rows[count:, width:] = other.rows
        return Constraints(rows, np.concatenate([self.bounds, other.bounds]))


class Solution(NamedTuple):
    """Where a search ended. It has `converged` if that is a local minimum."""

    loss: float
    params: Floats
    converged: bool

    @property
    def rank(self) -> float:
        """What solutions are compared by: one that is no local minimum must win by a margin.

        The criterion often dips at the edge of invertibility, where coefficients mean nothing.
        """
        if self.converged:
            return self.loss
        return self.loss * (1 + EDGE_MARGIN)


def best_of(solutions: list[Solution]) -> Solution:
    """The solution of the lowest rank."""
    return min(solutions, key=lambda solution: solution.rank)


def descend(
    evaluate: Callable[[Floats], Evaluation],
    params: Floats,
    constraints: Constraints,
    tolerance: float,
    flat: float = 0.0,
) -> Solution:
    """The local minimum near `params`, which must meet the `constraints` (Marquardt 1963).

        params <- params - (H + damping diag|H|)^-1 g

    The damping rises until a step lowers the loss, and falls after one that did. `evaluate` gives
    an infinite loss where it is not defined. The search stops after a step that promises a relative
    gain below `tolerance`; what is left is of the order of its square. That point is a minimum if
    the step needed a damping of at most `flat`.
    """
    loss, slopes = evaluate(params)
    if not loss < np.inf:
        return Solution(loss, params, converged=False)
    if not len(params):
        return Solution(loss, params, converged=True)

    damping = 0.0
    for _ in range(MAX_STEPS):
        gradient, hessian = slopes()
        slack = constraints.rows @ params - constraints.bounds
        while True:
            step = _step(_damped(hessian, damping), gradient, constraints.rows, slack)
            negligible = False
            if step is not None:
                negligible = bool(step @ gradient <= tolerance * loss)
                trial = params - step
                trial_loss, slopes = evaluate(trial)
                if trial_loss <= loss * (1 + _ROUNDING):
                    break
            if negligible or damping > _MAX_DAMPING:  # no step lowers the loss
                return Solution(loss, params, converged=negligible and damping < _SLIGHT_DAMPING)
            damping = max(_DAMPING_RISE * damping, _FIRST_DAMPING)
        params = trial
        loss = trial_loss

        if negligible and damping <= flat:
            return Solution(loss, params, converged=True)
        if negligible and damping > _HEAVY_DAMPING:
            return Solution(loss, params, converged=False)
        if negligible or damping <= _NO_DAMPING:
            damping = 0.0
        else:
            damping /= _DAMPING_FALL
    return Solution(loss, params, converged=False)


def _damped(hessian: Floats, damping: float) -> Floats:
    """H + damping diag|H|."""
    if not damping:
        return hessian
    return hessian + np.diag(damping * (abs(hessian.diagonal()) + _LEAST_CURVATURE))


def _step(hessian: Floats, gradient: Floats, rows: Floats, slack: Floats) -> Floats | None:
    """The s that minimises s'Hs / 2 - g's with rows @ s <= slack; None if there is none.

    The Hessian need only curve upwards along the constraints that bind.
    """
    _, step, indefinite = dposv(hessian, gradient)
    if not indefinite and (not len(rows) or (rows @ step <= slack).all()):
        return step
    if indefinite and not (len(rows) and (slack <= ON_BOUND).any()):
        return None
    if not np.isfinite(hessian).all():
        return None
    return _constrained_step(hessian, gradient, rows, slack)


def _constrained_step(
    hessian: Floats, gradient: Floats, rows: Floats, slack: Floats
) -> Floats | None:
    """`_step` by the active-set method (Nocedal and Wright 2006, algorithm 16.3).

    Minimise along the active constraints. Stop at the first other one in the way, and add it; or,
    at the minimum, release the one whose Lagrange multiplier is most negative.
    """
    active = slack <= ON_BOUND
    # Work in units in which the Hessian has a unit diagonal, and each row has length 1.
    sizes = np.sqrt(abs(hessian.diagonal()) + _LEAST_CURVATURE)
    hessian = hessian / np.outer(sizes, sizes)
    gradient = gradient / sizes
    rows = rows / sizes
    lengths = np.sqrt((rows * rows).sum(axis=1))
    rows = rows / lengths[:, None]
    slack = slack / lengths

    step = np.zeros(len(sizes))
    for _ in range(3 * len(rows)):  # a limit, in case the active set cycles
        inverse = np.linalg.pinv(rows[active])
        blocked = inverse @ rows[active]  # projects on the directions that the active rows forbid
        free = np.eye(len(sizes)) - blocked
        reduced_hessian = free @ hessian @ free + blocked
        _, move, indefinite = dposv(reduced_hessian, free @ (gradient - hessian @ step))
        if indefinite:
            return None

        rate = rows @ move
        room = np.maximum(slack - rows @ step, 0)
        in_the_way = np.flatnonzero(~active & (rate > room + 1e-15))  # beyond rounding error
        if len(in_the_way):
            shares = room[in_the_way] / rate[in_the_way]
            step = step + shares.min() * move
            active[in_the_way[shares.argmin()]] = True
            continue

        step = step + move
        multipliers = (gradient - hessian @ step) @ inverse
        if multipliers.min(initial=0) > -1e-10:  # none is negative beyond rounding error
            break
        active[np.flatnonzero(active)[multipliers.argmin()]] = False
    return step / sizes
