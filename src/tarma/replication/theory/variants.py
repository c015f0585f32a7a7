"""Where the text as printed, and the authors' package, differ from the formulas of `tarma_plain`.

None of this shares code with the kernels that it audits.
"""

import numpy as np

from tarma.model.process import Process
from tarma.replication.theory.designs import PRINTED, PUBLISHED, THEORY
from tarma.support.arrays import Floats
from tarma_plain import limit, statistic
from tarma_plain.model import Parameters, indicator, lag, lags, one_and_lags, recursion
from tarma_plain.null import Null, null_at
from tarma_plain.statistic import Derivatives


def parameters(null: Process) -> Parameters:
    """A linear process as the paper's lambda."""
    mean = null.lower
    garch = null.garch
    return Parameters((mean.const, *mean.ar), mean.ma, (garch.omega, *garch.alpha), garch.beta)


def derivatives(x: Floats, null: Process, thresholds: Floats, subject: str = THEORY) -> Derivatives:
    """At the true parameters. As `PRINTED` with u = 1, every b_j multiplies dh_{t-1}."""
    truth = null_at(x, parameters(null))
    if subject == PUBLISHED:
        return in_todays_regime(x, truth, thresholds, null.delay)
    if subject == PRINTED:
        truth = truth._replace(lam=truth.lam._replace(b=[sum(truth.lam.b)]))
    return statistic.derivatives(x, truth, thresholds, null.delay)


def in_todays_regime(x: Floats, null: Null, thresholds: Floats, d: int) -> Derivatives:
    """As in the authors' package: the de_{t-i} in dh_t is made with I_t in place of I_{t-i}."""
    usual = statistic.derivatives(x, null, thresholds, d)
    dates = slice(statistic.first_date(null.lam, d), None)
    regimes = [indicator(x, r, d)[:, None] for r in (np.inf, *thresholds)]  # Psi_1 is in both
    arch_terms = np.zeros_like(usual.d_h)
    for i, a_i in enumerate(null.lam.a[1:], start=1):
        lagged_z = lag(statistic.regressors(x, null), i)
        direct = -np.hstack([lagged_z * regime for regime in regimes])[dates]
        arch_terms += (
            2 * a_i * lag(null.eps, i)[dates, None] * statistic.eps_derivatives(direct, null)
        )
    return usual._replace(d_h=recursion(arch_terms, null.lam.b))


def printed_information(at: Derivatives) -> Floats:
    """Lambda with the text's 1 / (2 h_t) for 1 / (2 h_t^2), as if dh_t were sqrt(h_t) dh_t."""
    return limit.expected_information(at._replace(d_h=at.d_h * np.sqrt(at.h)[:, None]))


def printed_kernel(moments: Floats, k: int) -> Floats:
    """Theorem 2's kernel with the text's Lambda_22(min(r, s)), for ascending thresholds."""
    at_threshold = limit.diagonal_blocks(moments[k:, k:], k)
    positions = range(len(at_threshold))
    printed = moments.copy()
    printed[k:, k:] = np.block([[at_threshold[min(r, s)] for s in positions] for r in positions])
    return limit.kernel(printed, k)


def joint_information(at: Derivatives, null: Process) -> Floats:
    """Lambda of the GARCH parameters, which the paper leaves out, and then of Psi.

    For (a_0, a_1, ..., a_u, b_1, ..., b_v), de_t = 0 and

        dh_t = (1, e_{t-1}^2, ..., e_{t-u}^2, h_{t-1}, ..., h_{t-v}) + sum_j b_j dh_{t-j}
    """
    garch = null.garch
    direct = np.hstack([one_and_lags(at.eps**2, len(garch.alpha)), lags(at.h, len(garch.beta))])
    d_h = np.hstack([recursion(direct, garch.beta), at.d_h])
    d_eps = np.hstack([np.zeros_like(direct), at.d_eps])
    return limit.expected_information(at._replace(d_eps=d_eps, d_h=d_h))
