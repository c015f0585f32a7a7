"""The ARMA-GARCH likelihood and the sup-LM path, date by date and threshold by threshold."""

import numpy as np


def split(params, orders):
    """const, ar, ma, omega, alpha, beta."""
    p, q, u, _ = orders
    const, ar, ma, omega, alpha, beta = np.split(params, np.cumsum([1, p, q, 1, u]))
    return const[0], ar, ma, omega.sum(), alpha, beta


def lagged(values, t, count):
    """values[t-1], ..., values[t-count], with zeros before the first date."""
    return np.array([values[t - j] if t >= j else 0 * values[0] for j in range(1, count + 1)])


def regressors(x, e, t, p, q):
    return np.concatenate([[1.0], lagged(x, t, p), lagged(e, t, q)])


def recursions(x, params, orders, first_variance, lower=None, change=None):
    """e_t and h_t. At the dates marked in `lower`, the mean's coefficients move by `change`."""
    p, q, u, v = orders
    _, _, _, omega, alpha, beta = split(params, orders)
    e, h = np.zeros(len(x)), np.full(len(x), float(first_variance))
    for t in range(p, len(x)):
        mean = params[: 1 + p + q] + (change if lower is not None and lower[t] else 0)
        e[t] = x[t] - mean @ regressors(x, e, t, p, q)
    for t in range(max(u, v) if u else len(x), len(x)):
        h[t] = omega + alpha @ lagged(e, t, u) ** 2 + beta @ lagged(h, t, v)
    return e, h


def log_likelihood(e, h):
    """Gaussian, without its constant."""
    return -0.5 * np.sum(np.log(h) + e**2 / h)


def derivatives(x, e, params, orders, lower, own_date):
    """de_t and dh_t with respect to the coefficients of the regime marked in `lower`."""
    p, q, u, v = orders
    _, _, ma, _, alpha, beta = split(params, orders)

    def filtered(lag):
        out = np.zeros((len(x), 1 + p + q))
        for t in range(len(x)):
            if lower[t]:
                out[t] = -regressors(x, e, t - lag, p, q)
            out[t] -= ma @ lagged(out, t, q)
        return out

    de = filtered(0)
    dh = np.zeros_like(de)
    # Row t of each is the derivative of e_{t-i}, as the convention has it.
    earlier = [np.roll(de, i, axis=0) if own_date else filtered(i) for i in range(1, u + 1)]
    for t in range(u, len(x)):
        dh[t] = beta @ lagged(dh, t, v)
        for i in range(1, u + 1):
            dh[t] += 2 * alpha[i - 1] * e[t - i] * earlier[i - 1][t]
    return de, dh


def score_and_information(x, e, h, params, orders, delay, skip, threshold, own_date):
    """Each date's score, and the information: the linear model's terms, then the lower regime's."""
    counted = np.arange(len(x)) >= skip
    regimes = counted, counted & (np.roll(x, delay) <= threshold)
    both = [derivatives(x, e, params, orders, regime, own_date) for regime in regimes]
    de, dh = (np.hstack(parts)[skip:] for parts in zip(*both, strict=True))
    e, h = e[skip:, None], h[skip:, None]
    scores = -e / h * de + 0.5 * (e**2 / h - 1) / h * dh
    return scores, de.T @ (de / h) + dh.T @ (dh / (2 * h**2))


def lm_statistic(scores, information, project=True, robust=False, tested=None):
    k = len(information) // 2
    slope = np.linalg.solve(information[:k, :k], information[:k, k:])
    projection = np.hstack([-slope.T, np.eye(k)])[slice(None) if tested is None else tested]
    score = scores.sum(axis=0)
    if not project:
        score[:k] = 0
    variance = projection @ (scores.T @ scores if robust else information) @ projection.T
    return projection @ score @ np.linalg.solve(variance, projection @ score)
