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


def any_statistic(lower, w, e, h, params, regressors, skip, tested, robust):
    """T_n(r) under any null, from a fit's named parameters. All series are on dates."""
    lower, w, regressors = (part.loc[e.index].to_numpy() for part in (lower, w, regressors))
    e, h, n, names = e.to_numpy(), h.to_numpy(), len(e), list(params.index)
    first_regressor = names.index("omega") - regressors.shape[1]

    def by_lag(prefix):
        return {int(name[len(prefix) :]): params[name] for name in names if name.startswith(prefix)}

    def mean_input(name, t):
        if names.index(name) >= first_regressor:
            return regressors[t, names.index(name) - first_regressor]
        return 1.0 if name == "const" else (w if name[:2] == "ar" else e)[t - int(name[2:])]

    def variance_input(name, t):
        then = max(t - int(name[-1]), 0) if name != "omega" else 0
        square = e[then] ** 2
        inputs = {"alpha": square, "gamma": square * (e[then] < 0), "beta": h[then]}
        return inputs.get(name[:-1], 1.0)

    def derivatives(name, active):
        de, dh, in_mean = np.zeros(n), np.zeros(n), names.index(name) < names.index("omega")
        for t in range(skip, n):
            de[t] = -mean_input(name, t) * active[t] if in_mean else 0.0
            de[t] -= sum(value * de[t - j] for j, value in by_lag("ma").items())
            dh[t] = 0.0 if in_mean else variance_input(name, t)
            dh[t] += sum(value * dh[t - j] for j, value in by_lag("beta").items())
            for i, value in by_lag("alpha").items():
                weight = value + (params.get("gamma1", 0.0) if i == 1 and e[t - 1] < 0 else 0.0)
                dh[t] += 2 * weight * e[t - i] * de[t - i]
        return de, dh

    nuisance = names if "gamma1" in names else names[: names.index("omega")]
    columns = [derivatives(name, np.ones(n)) for name in nuisance]
    columns += [derivatives(name, lower) for name in tested]
    de, dh = (np.array(part).T[skip:] for part in zip(*columns, strict=True))
    e, h, k = e[skip:, None], h[skip:, None], len(nuisance)
    scores = -e / h * de + 0.5 * (e**2 / h - 1) / h * dh
    information = de.T @ (de / h) + dh.T @ (dh / (2 * h**2))
    slope = np.linalg.solve(information[:k, :k], information[:k, k:])
    projection = np.hstack([-slope.T, np.eye(len(tested))])
    score = projection @ scores.sum(axis=0)
    variance = projection @ (scores.T @ scores if robust else information) @ projection.T
    return score @ np.linalg.solve(variance, score)
