"""The one GARCH stage: a variance equation fitted to residuals that are taken as data.

Two conventions set it up, and the joint likelihood that may follow it.

    convention        e^2 and h before the sample       persistence at most    starts
    `null_errors`     0, and the mean square            0.999                  two
    `fit_errors`      a backcast from the first dates   1 - 1e-6               three

They agree where there is a clear ARCH effect. Without one the likelihood is nearly flat, and has
several low peaks. The null's convention is the one that the paper's study runs on, through this
stage's fast path, `null_optimisers.Lanes.fit_variance`.
"""

import math
from dataclasses import replace

import numpy as np

from tarma.estimation.error_model import FLAT, ErrorModel, GarchStart, StartUp
from tarma.estimation.newton import Evaluation, Solution, best_of, descend
from tarma.kernels.variance_filter import BETA, OMEGA
from tarma.model.structure import Model
from tarma.model.variance import Variance
from tarma.support.arrays import Floats, Ints

# The likelihood often has one peak of long memory and one of short.
NULL_STARTS = (GarchStart(0.05, 0.9), GarchStart(0.2, 0.2))
FIT_STARTS = (GarchStart(0.1, 0.8), GarchStart(0.03, 0.95), GarchStart(0.3, 0.1))
DRIFT_MARGIN = 3.0  # of log-likelihood: half the 5% point of a chi-square with 2 degrees of freedom


def null_errors(model: Model, mean_square: float = 1.0) -> ErrorModel:
    """The errors of a linear model, whose variances stay at `mean_square` up to date max(p, u, v).

    The first p dates have no residual, so they are not among the fixed ones.
    """
    orders = model.orders
    n_fixed = max(orders.ar, orders.arch, orders.garch) - orders.ar
    return ErrorModel(
        variance=model.variance or Variance(),
        n_equations=1,
        student=model.distribution == "t",
        mean_square=mean_square,
        start_up=StartUp(square=0.0, variance=mean_square, n_fixed=n_fixed),
        max_persistence=0.999,
        starts=NULL_STARTS,
    )


def fit_errors(model: Model, e: Floats) -> ErrorModel:
    """The errors of a threshold model, or of no mean at all, started from its residuals `e`."""
    variance = model.variance or Variance()
    return ErrorModel(
        variance=variance,
        n_equations=model.regimes if variance.switching else 1,
        student=model.distribution == "t",
        mean_square=float(np.mean(e * e)),
        start_up=StartUp.backcast(e),
        max_persistence=1 - 1e-6,
        starts=FIT_STARTS,
    )


@np.errstate(all="ignore")  # a trial step can explode, and is then refused
def fit_variance_stage(
    errors: ErrorModel,
    e: Floats,
    regime: Ints | None = None,
    tolerance: float = 1e-10,
    *,
    allow_drift: bool = False,
) -> Solution:
    """The highest peak of sum log density(e_t, h_t) that a climb from each start reaches.

    With every alpha at 0, h_t only drifts from its first value to omega / (1 - beta), and a beta
    near 1 is no sign of persistence. Such a peak must beat the others, and pure ARCH, by
    DRIFT_MARGIN. A test's null may `allow_drift`, as the paper's does: it needs h_t alone.
    """

    def evaluate(params: Floats) -> Evaluation:
        h = errors.variances(params, e, regime)
        loss = errors.loss(params, e, h)
        return loss, lambda: errors.derivatives(params, e, h, regime).slopes(loss)

    starts = errors.starting_values()
    peaks = [descend(evaluate, start, errors.constraints, tolerance, FLAT) for start in starts]
    best = best_of(peaks)
    if allow_drift or not is_drift(errors, best.params):
        return best

    others = [peak for peak in peaks if not is_drift(errors, peak.params)]
    runner_up = best_of([*others, _fit_without_betas(errors, e, regime)])
    # The loss S of `ErrorModel.loss` has log L = -n / 2 log S + constant.
    log_likelihood_gain = len(e) / 2 * math.log(runner_up.loss / best.loss)
    if log_likelihood_gain > DRIFT_MARGIN:
        return best
    return runner_up


def is_drift(errors: ErrorModel, params: Floats) -> bool:
    """Whether the variance has a beta, but no term that responds to the residuals."""
    kind, _ = errors.variance.table
    nonzero = errors.by_equation(errors.on_bounds(params)) != 0
    responds = nonzero[:, (kind != OMEGA) & (kind != BETA)].any()
    return bool(nonzero[:, kind == BETA].any() and not responds)


def _fit_without_betas(errors: ErrorModel, e: Floats, regime: Ints | None) -> Solution:
    """The pure ARCH fit, with zeros for the betas, which come last in each equation."""
    arch_only = replace(errors, variance=replace(errors.variance, garch=0))
    found = fit_variance_stage(arch_only, e, regime)
    coefficients = np.pad(arch_only.by_equation(found.params), [(0, 0), (0, errors.variance.garch)])
    shape = found.params[arch_only.n_coefficients :]
    return found._replace(params=np.concatenate([coefficients.ravel(), shape]))
