"""The sup-LM statistic under options beyond the paper. `tarma_plain` has the paper's own."""

import numpy as np

from tarma_plain.statistic import Derivatives, information


def scores_by_date(at):
    """The terms of `tarma_plain.statistic.score`, a row each."""
    e, h = at.eps[:, None], at.h[:, None]
    return -e / h * at.d_eps + 0.5 * (e**2 / h - 1) / h * at.d_h


def lm_statistic(scores, info, k, project=True, robust=False):
    """T_n(r) from each date's score. The first k parameters are not tested."""
    slope = np.linalg.solve(info[:k, :k], info[:k, k:])
    projection = np.hstack([-slope.T, np.eye(len(info) - k)])
    score = scores.sum(axis=0)
    if not project:
        score[:k] = 0
    variance = projection @ (scores.T @ scores if robust else info) @ projection.T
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
    at = Derivatives(e[skip:], h[skip:], de, dh)
    return lm_statistic(scores_by_date(at), information(at), len(nuisance), robust=robust)
