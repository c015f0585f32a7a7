"""The GARCH and TARMA recursions, one date at a time, as their formulas read."""

import math


def garch_path(garch, z, squares=None, variances=None):
    """eps_t = sqrt(h_t) z_t, after the given past or from the unconditional variance."""
    order = max(len(garch.alpha), len(garch.beta))
    squares = [garch.variance] * order if squares is None else list(squares)
    variances = [garch.variance] * order if variances is None else list(variances)
    eps = []
    for shock in z:
        h = garch.omega
        h += sum(a * squares[-i] for i, a in enumerate(garch.alpha, 1))
        h += sum(b * variances[-j] for j, b in enumerate(garch.beta, 1))
        eps.append(math.sqrt(h) * shock)
        squares.append(eps[-1] ** 2)
        variances.append(h)
    return eps


def switching_path(process, z, x, e, h):
    """Any process on its own past, with each regime's variance, after the lists x, e and h."""
    x, e, h = list(x), list(e), list(h)

    def w(lag):
        return x[-lag] - x[-lag - 1] if process.differences else x[-lag]

    for shock in z:
        regime = process.lower if x[-process.delay] <= process.threshold else process.upper
        garch = regime.garch
        variance = garch.omega + garch.gamma * min(e[-1], 0) ** 2
        variance += sum(a * e[-i] ** 2 for i, a in enumerate(garch.alpha, 1))
        variance += sum(b * h[-j] for j, b in enumerate(garch.beta, 1))
        innovation = math.sqrt(variance) * shock
        value = regime.const + regime.level * x[-1] + innovation
        value += sum(a * w(i) for i, a in enumerate(regime.ar, 1))
        value += sum(m * e[-j] for j, m in enumerate(regime.ma, 1))
        x.append(value + (x[-1] if process.differences else 0.0))
        e.append(innovation)
        h.append(variance)
    return x[-len(z) :]


def tarma_path(process, eps, values=(), innovations=()):
    """X_t after the given past; whatever came before that is zero."""
    x, e = [0.0] * 50 + list(values), [0.0] * 50 + list(innovations)
    for shock in eps:
        in_lower = process.upper is None or x[-process.delay] <= process.threshold
        regime = process.lower if in_lower else process.upper
        value = regime.const + shock
        value += sum(a * x[-i] for i, a in enumerate(regime.ar, 1))
        value += sum(m * e[-j] for j, m in enumerate(regime.ma, 1))
        x.append(value)
        e.append(shock)
    return x[-len(eps) :]
