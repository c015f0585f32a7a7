"""The paper's formulas in plain NumPy, sharing no code with the kernels that they audit.

The mean parameters are ordered as the paper's Psi: the linear model's intercept, AR and MA terms,
then their increments below each threshold. MA terms carry a plus sign. Sums leave out the first
max(p, q, d) + u dates, whose errors and variances count as given.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter, lfiltic

from tarma.arrays import Floats
from tarma.model.process import Process


def null_filter(x: Floats, null: Process) -> tuple[Floats, Floats]:
    """The errors of one series, from zero, and their variances, from the errors' mean square."""
    mean, garch = null.lower, null.garch
    p, known = len(mean.ar), max(len(garch.alpha), len(garch.beta))
    eps = lfilter([1.0, *np.negative(mean.ar)], 1.0, x) - mean.const
    eps[:p] = 0
    eps = lfilter([1.0], [1.0, *mean.ma], eps)
    h, beta = np.full(len(x), np.mean(eps**2)), [1.0, *np.negative(garch.beta)]
    arch = garch.omega + lfilter([0.0, *garch.alpha], 1.0, eps**2)
    h[known:] = lfilter([1.0], beta, arch[known:], zi=lfiltic([1.0], beta, h[:known]))[0]
    return eps, h


def _first_date(null: Process) -> int:
    return max(len(null.lower.ar), len(null.lower.ma), null.delay) + len(null.garch.alpha)


def log_likelihood(x: Floats, null: Process, threshold: float, psi: Floats) -> Floats:
    """The threshold model's Gaussian log-likelihood, for each row of `x` and each row of `psi`.

    The GARCH parameters, the orders and the delay are those of `null`.
    """
    p, q, garch, first = len(null.lower.ar), len(null.lower.ma), null.garch, _first_date(null)
    linear, increments = np.split(psi.T, 2)
    given = np.array([null_filter(row, null) for row in x])[:, :, first - 1 :: -1, None]
    eps, h = ([*given[:, k].swapaxes(0, 1)] for k in (0, 1))  # the latest date first
    total = np.zeros((len(x), len(psi)))
    for t in range(first, x.shape[1]):
        below = x[:, t - null.delay, None] <= threshold
        regressors = [1.0, *(x[:, t - i, None] for i in range(1, p + 1)), *eps[:q]]
        terms = zip(linear, increments, regressors, strict=True)
        error = x[:, t, None] - sum((a + below * b) * value for a, b, value in terms)
        variance = (
            garch.omega
            + sum(a * eps[i] ** 2 for i, a in enumerate(garch.alpha))
            + sum(b * h[j] for j, b in enumerate(garch.beta))
        )
        eps, h = [error, *eps[:-1]], [variance, *h[:-1]]
        total -= (error**2 / variance + np.log(variance)) / 2
    return total


def null_psi(null: Process) -> Floats:
    """Psi under the null: the linear model's coefficients, then zeros."""
    linear = np.array([null.lower.const, *null.lower.ar, *null.lower.ma])
    return np.concatenate([linear, 0 * linear])


def gradient(function: Callable[[Floats], Floats], at: Floats, step: float = 1e-5) -> Floats:
    """By central differences. `function` takes a row a point, and gives a column a point."""
    shifts = step * np.eye(len(at))
    return (function(at + shifts) - function(at - shifts)) / (2 * step)


def hessian(function: Callable[[Floats], Floats], at: Floats, step: float = 1e-4) -> Floats:
    """From central second differences along each sum of two axes, for the same kind of function."""
    rows, columns = np.triu_indices(len(at))
    shifts = step * (np.eye(len(at))[rows] + np.eye(len(at))[columns])
    values = function(np.vstack([at, at + shifts, at - shifts]))
    curvatures = sum(np.split(values[:, 1:] - values[:, :1], 2, axis=1)) / step**2
    along = np.empty((len(values), len(at), len(at)))
    along[:, rows, columns] = along[:, columns, rows] = curvatures
    diagonal = np.einsum("mii->mi", along) / 4
    return (along - diagonal[:, :, None] - diagonal[:, None, :]) / 2


@dataclass(frozen=True)
class Derivatives:
    """The errors and variances of one series, and their derivatives with a row a parameter."""

    eps: Floats
    h: Floats
    d_eps: Floats
    d_h: Floats

    def score(self) -> Floats:
        surprise = self.eps**2 / self.h - 1
        return self.d_h @ (surprise / (2 * self.h)) - self.d_eps @ (self.eps / self.h)

    def information(self, power: int = 2) -> Floats:
        """The mean of de de' / h + dh dh' / (2 h^power), which the paper prints with `power` 1."""
        mean, variance = self.d_eps / np.sqrt(self.h), self.d_h / np.sqrt(2 * self.h**power)
        return (mean @ mean.T + variance @ variance.T) / len(self.h)


def derivatives(
    x: Floats,
    null: Process,
    thresholds: Floats,
    todays_regime: bool = False,
    printed_recursion: bool = False,
) -> Derivatives:
    """The recursions for d eps / d Psi and d h / d Psi under the null, at all `thresholds` at once.

    With `todays_regime`, the lagged terms of dh take the regime of date t, as in the authors'
    package. With `printed_recursion`, all its GARCH terms are at lag 1, as in the text when u = 1.
    """
    mean, garch, used = null.lower, null.garch, slice(_first_date(null), None)
    eps, h = null_filter(x, null)
    regressors = np.array(
        [np.ones_like(x)]
        + [_lagged(x, i) for i in range(1, len(mean.ar) + 1)]
        + [_lagged(eps, j) for j in range(1, len(mean.ma) + 1)]
    )
    regimes = _lagged(x, null.delay)[used] <= np.append(np.inf, thresholds)[:, None]

    def filtered(lag: int) -> Floats:
        inputs = regimes[:, None] * _lagged(regressors, lag)[:, used]
        return lfilter([-1.0], [1.0, *mean.ma], np.concatenate(inputs))

    d_eps = filtered(0)
    push = np.zeros_like(d_eps)
    for i, alpha in enumerate(garch.alpha, 1):
        earlier = filtered(i) if todays_regime else _lagged(d_eps, i)
        push += 2 * alpha * _lagged(eps, i)[used] * earlier
    beta = [sum(garch.beta)] if printed_recursion else garch.beta
    return Derivatives(eps[used], h[used], d_eps, lfilter([1.0], [1.0, *np.negative(beta)], push))


def joint_information(found: Derivatives, null: Process) -> Floats:
    """The information of the GARCH parameters, which the paper leaves out, and then of Psi."""
    garch = null.garch
    inputs = (
        [np.ones_like(found.h)]
        + [_lagged(found.eps**2, i) for i in range(1, len(garch.alpha) + 1)]
        + [_lagged(found.h, j) for j in range(1, len(garch.beta) + 1)]
    )
    d_h = lfilter([1.0], [1.0, *np.negative(garch.beta)], inputs)
    stacked = np.vstack([0 * d_h, found.d_eps]), np.vstack([d_h, found.d_h])
    return Derivatives(found.eps, found.h, *stacked).information()


def _lagged(values: Floats, lag: int) -> Floats:
    shifted = np.zeros_like(values)
    shifted[..., lag:] = values[..., : values.shape[-1] - lag]
    return shifted


def projection(moments: Floats, k: int) -> Floats:
    """Lambda_21(r) Lambda_11^-1, stacked over the thresholds, from their joint information."""
    return np.asarray(np.linalg.solve(moments[:k, :k], moments[:k, k:]).T, dtype=float)


def kernel(moments: Floats, k: int, printed: bool = False) -> Floats:
    """Sigma(r, s), in blocks of `k` by `k` for ascending thresholds.

    Its first term is the cross moment of the derivatives at r and at s, or, as `printed`, their
    moment at the lower of the two.
    """
    first = moments[k:, k:]
    if printed:
        blocks = diagonal_blocks(first, k)
        count = range(len(blocks))
        first = np.block([[blocks[min(r, s)] for s in count] for r in count])
    return first - projection(moments, k) @ moments[:k, k:]


def diagonal_blocks(matrix: Floats, k: int) -> Floats:
    """The `k` by `k` blocks on the diagonal: Sigma(r, r) for each r, if given the kernel."""
    count = len(matrix) // k
    return np.einsum("rirj->rij", matrix.reshape(count, k, count, k))
