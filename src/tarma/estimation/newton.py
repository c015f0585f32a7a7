"""Damped Newton steps under linear constraints: the optimiser of every general fit."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from tarma.arrays import Floats

MAX_STEPS = 60
EDGE_MARGIN = 0.05
ON_BOUND = 1e-12


class Solution(NamedTuple):
    loss: float
    params: Floats
    converged: bool

    @property
    def rank(self) -> float:
        """What solutions are compared by: one that is no local minimum must win by a margin.

        The criterion often dips at the edge of invertibility, where coefficients mean nothing.
        """
        return self.loss if self.converged else self.loss * (1 + EDGE_MARGIN)


def descend(
    evaluate: Callable[[Floats], tuple[float, Any]],
    slopes: Callable[[Floats, Any], tuple[Floats, Floats]],
    params: Floats,
    constraints: tuple[Floats, Floats],
    tolerance: float,
    flat: float = 0.0,
) -> Solution:
    """The local minimum near `params`, which meet the `constraints` rows @ params >= bounds.

    `evaluate` gives the loss, infinite where it is not defined, and what `slopes` needs to give
    half its gradient and Hessian. The search stops after a step that promises a relative gain
    below `tolerance`, with a damping of at most `flat`; what is left is of the order of its square.
    """
    (loss, state), damping, (rows, bounds) = evaluate(params), 0.0, constraints
    for _ in range(MAX_STEPS if loss < np.inf else 0):
        gradient, hessian = slopes(params, state)
        slack = rows @ params - bounds
        while True:
            ridge = np.diag(damping * (abs(hessian.diagonal()) + 1e-9)) if damping else 0.0
            step, done = _step(hessian + ridge, gradient, rows, slack), False
            if step is not None:
                done = bool(step @ gradient <= tolerance * loss)
                lower, reached = evaluate(params - step)
                if lower <= loss * (1 + 1e-13):
                    params, loss, state = params - step, lower, reached
                    break
            if done or damping > 1e8:
                return Solution(loss, params, done and damping < 1e-3)
            damping = max(6 * damping, 1e-4)
        if done and (damping <= flat or damping > 1):  # at a minimum, or against an edge
            return Solution(loss, params, damping <= flat)
        damping = damping / 10 if damping > 1e-6 and not done else 0.0
    return Solution(loss, params, False)


def _step(hessian: Floats, gradient: Floats, rows: Floats, slack: Floats) -> Floats | None:
    """The s that minimises s'Hs / 2 - g's with rows @ s <= slack; None if there is none.

    The Hessian need only curve upwards along the constraints that bind.
    """
    _, step, indefinite = dposv(hessian, gradient)
    if not indefinite and (rows @ step <= slack).all():
        return step
    active = slack <= ON_BOUND
    if (indefinite and not active.any()) or not np.isfinite(hessian).all():
        return None
    size = np.sqrt(abs(hessian.diagonal()) + 1e-9)
    hessian, gradient, rows = hessian / np.outer(size, size), gradient / size, rows / size
    lengths = np.sqrt((rows * rows).sum(axis=1))
    rows, slack, step = rows / lengths[:, None], slack / lengths, np.zeros(len(size))
    for _ in range(3 * len(rows)):
        inverse = np.linalg.pinv(rows[active])
        blocked = inverse @ rows[active]
        free = np.eye(len(size)) - blocked
        _, move, indefinite = dposv(
            free @ hessian @ free + blocked, free @ (gradient - hessian @ step)
        )
        if indefinite:
            return None
        rate, room = rows @ move, np.maximum(slack - rows @ step, 0)
        if (hit := ~active & (rate > room + 1e-15)).any():
            first = np.flatnonzero(hit)[np.argmin(room[hit] / rate[hit])]
            step, active[first] = step + room[first] / rate[first] * move, True
            continue
        step = step + move
        force = (gradient - hessian @ step) @ inverse
        if force.min(initial=0) > -1e-10:
            break
        active[np.flatnonzero(active)[force.argmin()]] = False
    return step / size
