"""The likelihood kernel against the recursions written out, and its derivatives by differences."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from reference import outside
from statsmodels.tools.numdiff import approx_fprime, approx_hess3
from statsmodels.tsa.innovations.arma_innovations import arma_innovations

from tarma.estimation.null_optimisers import Lanes, Panel
from tarma.inference.batch import fit_null
from tarma.inference.specification import Specification
from tarma.kernels.fast.lanes import LANES, aligned, ints, lanes
from tarma.kernels.fast.likelihood import PATHS, SERIES, Shape, conditional_loss, room
from tarma.kernels.fast.minimise import Effort, _kept_memory
from tarma.kernels.jit import vector_kernel
from tarma.model.specify import specify
from tarma.model.structure import Model

X = outside.series("null_200")[:70] / 2
Z = np.random.default_rng(0).normal(size=(2, len(X)))
PLAIN = [
    {"const": [0.1], "ar": {1: 0.4}, "ma": {1: -0.5}},
    {"const": [0.1], "ar": {1: 0.4}, "ma": {1: -0.5}, "alpha": [0.2], "beta": [0.6]},
    {"const": [0.1], "ar": {1: 0.4, 2: -0.2}, "ma": {1: -0.5, 2: 0.2, 3: 0.1}, "alpha": [0.2, 0.1]},
    {"const": [0.1], "alpha": [0.4]},
    {"const": [0.1], "ar": {1: -0.4}, "alpha": [0.2], "beta": [0.3, 0.3]},
]
OTHERS = [
    {"const": [0.1], "ar": {1: 0.4, 12: 0.2}, "ma": {1: -0.5, 12: 0.3}, "slopes": [0.3, -0.2]},
    {
        "const": [0.1],
        "ar": {2: 0.4},
        "ma": {3: -0.5, 40: 0.2},
        "alpha": [0.2],
        "gamma": [0.1],
        "beta": [0.6],
    },
    {
        "ar": {1: 0.4},
        "ma": {1: 0.3},
        "slopes": [0.3],
        "alpha": [0.2, 0.1],
        "gamma": [-0.1],
        "beta": [0.3, 0.2],
    },
    {"slopes": [0.3], "alpha": [0.2], "beta": [0.6]},
    {"alpha": [0.2], "gamma": [0.1], "beta": [0.6]},
]


def coefficients(const=(), ar=(), ma=(), slopes=(), alpha=(), gamma=(), beta=()):
    omega = [0.3] if alpha else []
    return (
        const,
        list(dict(ar).values()),
        list(dict(ma).values()),
        slopes,
        omega,
        alpha,
        gamma,
        beta,
    )


def slow_loss(params, case, from_mean):
    ends = np.cumsum([len(part) for part in coefficients(**case)])
    const, ar, ma, slopes, omega, alpha, gamma, beta, _ = np.split(params, ends)
    ar_lags, ma_lags = list(case.get("ar", ())), list(case.get("ma", ()))
    first, u, v = max(ar_lags, default=0), len(alpha), len(beta)
    e, h = np.zeros(len(X)), np.ones(len(X))
    if from_mean:
        e[:first] = X[:first] - const / (1 - ar.sum())
    for t in range(first, len(X)):
        e[t] = X[t] - const.sum() - slopes @ Z[: len(slopes), t]
        e[t] -= sum(value * X[t - lag] for lag, value in zip(ar_lags, ar, strict=True))
        e[t] -= sum(value * e[t - lag] for lag, value in zip(ma_lags, ma, strict=True) if lag <= t)
        if u and t >= max(u, v):
            h[t] = omega[0] + alpha @ e[t - u : t][::-1] ** 2 + beta @ h[t - v : t][::-1]
            h[t] += gamma.sum() * min(e[t - 1], 0) ** 2
    if not u:
        return 0.5 * (len(X) - first) * np.log(e @ e)
    return 0.5 * np.sum(np.log(h) + e**2 / h)


@vector_kernel
def fast_loss(paths, n, params, shape, lags, from_mean, work, out):
    conditional_loss(
        paths, n, lanes(params), shape, ints(lags), from_mean, True, lanes(work), lanes(out)
    )


@pytest.mark.parametrize(
    ("case", "from_mean"),
    [(case, False) for case in PLAIN + OTHERS] + [(case, True) for case in PLAIN[1:]],
)
def test_the_loss_and_its_derivatives(case, from_mean):
    parts = coefficients(**case)
    const, p, q, slopes, _, u, leverage, v = map(len, parts)
    ar_lags, ma_lags = list(case.get("ar", ())), list(case.get("ma", ()))
    first, reach = max(ar_lags, default=0), max(*ma_lags, u, v, 1)
    shape = Shape(const + p + q + slopes, const, p, q, u, leverage, v, first, reach)
    lags = np.array([0] * const + ar_lags + ma_lags, dtype=np.int64)
    values = np.concatenate(parts)
    size, args = len(values), (case, from_mean)
    paths, params = aligned(PATHS + slopes + 1, reach + len(X), LANES), aligned(size, LANES)
    paths[SERIES, reach:], params[:] = X[:, None], values[:, None]
    paths[PATHS:-1, reach:] = Z[:slopes, :, None]
    work, out = aligned(room(size, reach), LANES), aligned(1 + size + size**2, LANES)
    fast_loss(paths, len(X), params, shape, lags, from_mean, work, out)
    loss, gradient, hessian = np.split(out[:, -1], [1, 1 + size])

    assert loss[0] == pytest.approx(slow_loss(values, *args), rel=1e-12)
    slope = approx_fprime(values, slow_loss, args=args, centered=True)
    np.testing.assert_allclose(gradient, slope, rtol=1e-6, atol=1e-6)
    curvature = approx_hess3(values, slow_loss, args=args)
    if not u:  # the kernel keeps the variance fixed, a term that vanishes at the optimum
        curvature += 2 * np.outer(slope, slope) / (len(X) - first)
    np.testing.assert_allclose(hessian.reshape(size, size), curvature, rtol=1e-4, atol=1e-3)


def test_a_seasonal_ma_part_stays_invertible_where_the_loss_falls_beyond():
    # The shocks of an overdifferenced series, with none before its start: the truth is on the edge.
    shocks = np.random.default_rng(0).normal(size=(40, 64))
    shocks[:, :4] = 0
    series = shocks[:, 4:] + shocks[:, 2:-2]  # 1 + z^2, whose roots are not at 1 or -1
    model, _ = specify(series[0], 0, [2, 4], (0, 0))
    fit = Lanes(model, restricted=True).fit_mean(Panel.of(series), np.tile([0, 2.0, 0], (40, 1)))
    nearest = [abs(np.roots([ma4, 0, ma2, 0, 1])).min() for _, ma2, ma4 in fit.params]
    assert min(nearest) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(
    ("ar", "ma"), [([0.6], [0.5]), ([0.5, -0.3], [-0.9]), ([], [0.4, 0.2, 0.1])]
)
def test_the_exact_likelihood_is_statsmodels(ar, ma):
    filters = Lanes(Model.of_orders(len(ar), len(ma), 0, 0), False, Effort(iterations=0))
    params = np.array([[0.2, *ar, *ma]])
    fit = filters.fit_exactly(Panel.of(X[None]), params)
    innovations, variances = arma_innovations(X - 0.2, ar, ma)
    standardized = innovations / np.sqrt(variances)
    np.testing.assert_allclose(fit.residuals[0], standardized, atol=1e-10)
    loss = len(X) * np.log(np.mean(standardized**2)) + np.log(variances).sum()
    assert fit.loss[0] == pytest.approx(loss / 2, rel=1e-10)


@pytest.mark.parametrize("shared", [False, True])
def test_a_fit_with_regressors_is_least_squares(shared):
    rng = np.random.default_rng(1)
    series, exog = rng.normal(size=(11, 60)), rng.normal(size=(1 if shared else 11, 2, 60))
    model, _ = specify(series[0], 1, 0, (0, 0), exog=exog[0].T)
    fit = Lanes(model, restricted=True).fit_mean(Panel(series, exog), np.zeros((11, 4)))
    for x, z, params in zip(series, np.broadcast_to(exog, (11, 2, 60)), fit.params, strict=True):
        inputs = np.column_stack([np.ones(59), x[:-1], z[:, 1:].T])
        np.testing.assert_allclose(params, np.linalg.lstsq(inputs, x[1:])[0], atol=1e-6)


def test_no_fit_depends_on_what_its_working_memory_held_before():
    """The three conventions share shapes, but differ in the loss and in the first residual."""
    specs = [
        Specification.of(arch=order, garch=order, convention=convention)
        for order in (0, 1)
        for convention in ("theory", "published", "tables")
    ]
    others = np.random.default_rng(0).normal(size=(9, len(X))).cumsum(axis=1)
    others[0] = np.nan

    def fit(spec):
        return fit_null(X[None], spec).params.tolist()

    fresh = []
    for spec in specs:
        _kept_memory.cache_clear()
        fresh.append(fit(spec))
    for spec in specs:
        fit_null(others, spec)
    assert [fit(spec) for spec in specs] == fresh
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(fit, 10 * specs)) == 10 * fresh
