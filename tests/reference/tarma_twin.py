"""TARMA residuals and their criterion, one date at a time, as their formulas read."""

import math

import numpy as np
from scipy import stats


def residuals(x, params, threshold, delay, bound=math.inf):
    """Residuals after the longest lag; `params` maps names such as lower_ar12 to values."""
    terms = [(*name.split("_"), value) for name, value in params.items()]
    start = max([delay] + [int(term[2:]) for _, term, _ in terms if term != "const"])
    cleaned, passed, e = list(x), [0.0] * len(x), []
    for t in range(start, len(x)):
        regime = "lower" if x[t - delay] <= threshold else "upper"
        prediction = 0.0
        for side, term, value in terms:
            if side == regime and term == "const":
                prediction += value
            elif side == regime:
                prediction += value * (cleaned if term[:2] == "ar" else passed)[t - int(term[2:])]
        e.append(x[t] - prediction)
        excess = min(max(abs(e[-1]) / bound - 1, 0), 1)
        passed[t] = e[-1] * (1 - 3 * excess**2 + 2 * excess**3)
        cleaned[t] = prediction + passed[t]
    return np.array(e)


def losses(e, scale=None, tuning=0.3):
    """Each date's square, or its density power divergence loss."""
    if scale is None:
        return e**2
    return 2 * scale**2 / tuning * (1 - np.exp(-tuning * e**2 / (2 * scale**2)))


def variances(e, params, presample, regimes):
    """Of a GARCH or GJR equation. Names such as lower_omega hold only in that one of `regimes`."""
    h = []
    for t in range(len(e)):
        total = 0.0
        for name, value in params.items():
            side, _, term = name.rpartition("_")
            if side not in ("", regimes[t]):
                continue
            lag = t - int(term[-1]) if term[-1].isdigit() else 0
            if term == "omega":
                total += value
            elif term.startswith("alpha"):
                total += value * (e[lag] ** 2 if lag >= 0 else presample)
            elif term.startswith("gamma"):
                total += value * (min(e[lag], 0) ** 2 if lag >= 0 else presample / 2)
            elif term.startswith("beta"):
                total += value * (h[lag] if lag >= 0 else presample)
        h.append(total)
    return np.array(h)


def log_densities(e, params, presample, regimes):
    """Under those variances, normal or Student's t."""
    h = variances(e, params, presample, regimes)
    if (nu := params.get("nu")) is None:
        return stats.norm.logpdf(e, scale=np.sqrt(h))
    return stats.t.logpdf(e, nu, scale=np.sqrt(h * (nu - 2) / nu))
