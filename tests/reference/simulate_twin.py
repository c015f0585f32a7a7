"""A process beyond the paper's, or after a given past. `tarma_plain` has the paper's own."""

import math


def switching_path(process, z, x, e, h):
    """Any process on its own past, with each regime's variance, after the lists x, e and h."""
    x, e, h = list(x), list(e), list(h)

    def w(lag):
        return x[-lag] - x[-lag - 1] if process.differences else x[-lag]

    for shock in z:
        in_lower = process.upper is None or x[-process.delay] <= process.threshold
        regime = process.lower if in_lower else process.upper
        garch = regime.garch or process.garch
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
