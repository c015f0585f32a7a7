"""The scan against the plain formulas, and its score against the likelihood's slope."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import outside
from reference import sup_lm_twin as twin

import tarma
from tarma.estimation.null_fit import evaluate
from tarma.inference.batch import lm_paths, score_process
from tarma.inference.specification import Specification
from tarma.kernels import scan
from tarma.kernels.mean_filter import AR, CONST, MA, REGRESSOR
from tarma.kernels.scan import Filtered, bytes_per_date, scan_paths
from tarma.kernels.state_space import system
from tarma.kernels.variance_filter import ALPHA, BETA, OMEGA
from tarma.replication.theory.variants import in_todays_regime
from tarma_plain import statistic as plain
from tarma_plain.model import Parameters
from tarma_plain.null import Null

X = outside.series("null_500")


def some_params(orders, rng, persistence=0.8):
    p, q, u, v = orders
    variance = rng.uniform(0.2, 1, u + v)
    mean = rng.uniform(-0.9, 0.9, 1 + p + q) / max(p, q, 1)
    return np.concatenate([mean, [1.5], persistence * variance / (variance.sum() or 1)])


def plain_null(x, spec, params):
    """With the engine's residuals and variances."""
    fits, (p, q, u, _) = evaluate(x[None], spec.model, params), spec.model.orders
    lam = Parameters(*np.split(params, np.cumsum([1 + p, q, 1 + u])))
    return Null(lam, fits.residuals[0], np.broadcast_to(fits.variances[0], len(x)))


def plain_statistic(x, spec, params, r, signs=1):
    derive = plain.derivatives if spec.rules.own_date_regime else in_todays_regime
    at = derive(x, plain_null(x, spec, params), [r], spec.delays[0])
    k = len(spec.model.terms)
    columns = [*range(k), *(k + position for position in spec.positions)]
    at = at._replace(d_eps=at.d_eps[:, columns], d_h=at.d_h[:, columns])
    project = spec.model.orders.arch > 0 or spec.rules.projected_slm or spec.robust
    scores = signs * twin.scores_by_date(at)
    return twin.lm_statistic(scores, plain.information(at), k, project, spec.robust)


def both_paths(x, spec, params, grid):
    ours = lm_paths(x[None], evaluate(x[None], spec.model, params), spec, grid[None, None])[0, 0]
    return ours, [plain_statistic(x, spec, params, r) for r in grid]


@given(
    mean=st.tuples(st.integers(0, 3), st.integers(0, 3)),
    variance=st.sampled_from([(0, 0), (1, 0), (1, 1), (2, 1), (1, 2), (3, 3)]),
    delay=st.integers(1, 4),
    convention=st.sampled_from(["theory", "published"]),
    robust=st.booleans(),
    n=st.integers(60, 135),
)
def test_the_path_is_the_direct_scans(mean, variance, delay, convention, robust, n):
    spec = Specification.of(*mean, *variance, (delay,), convention=convention, robust=robust)
    params = some_params(spec.model.orders, np.random.default_rng(n))
    grid = np.quantile(X[:n], [0.35, 0.5, 0.65])
    np.testing.assert_allclose(*both_paths(X[:n], spec, params, grid), rtol=1e-8)


@pytest.mark.parametrize("convention", ["theory", "published"])
@pytest.mark.parametrize("robust", [False, True])
def test_long_memory_loses_no_accuracy(convention, robust):
    x = np.concatenate([X, outside.series("order22_800"), outside.series("garch12_732")])
    spec, params = (
        Specification.of(convention=convention, robust=robust),
        np.array([0, 0.5, 0.99, 1, 0.009, 0.99]),
    )
    paths = both_paths(x, spec, params, np.array([-0.5, 1.0]))
    np.testing.assert_allclose(*paths, rtol=1e-9)


@pytest.mark.parametrize("tested", [[0], [1], [0, 1], [0, 2], [1, 2]])
@pytest.mark.parametrize("robust", [False, True])
def test_a_subset_keeps_every_linear_term_as_nuisance(tested, robust):
    params, grid = np.array([0.1, 0.4, 0.5, 1.6, 0.3, 0.5]), np.array([-1.0, 0.5])
    spec = Specification.of(robust=robust)
    spec = replace(spec, candidates=(replace(spec.candidates[0], tested=tuple(tested)),))
    np.testing.assert_allclose(*both_paths(X[:99], spec, params, grid))


def test_signs_multiply_each_dates_score_and_leave_the_information():
    x, spec, params = X[:80], Specification.of(), np.array([0.1, 0.4, 0.5, 1.6, 0.3, 0.5])
    signs = np.random.default_rng(0).choice([-1.0, 1.0], 80)
    scan = x[None], evaluate(x[None], spec.model, params), spec, np.zeros((1, 1, 1))
    expected = plain_statistic(x, spec, params, 0.0, signs[spec.skip :, None])
    assert lm_paths(*scan, signs=signs[None])[0, 0, 0] == pytest.approx(expected, rel=1e-9)


def slope_of_the_likelihood(x, spec, params):
    """By Psi_1 and by Psi_2 at a threshold of 0, from central differences."""
    likelihood = plain.likelihood_near(x, plain_null(x, spec, params), 0.0, spec.delays[0])
    steps = 1e-5 * np.eye(2 * len(spec.model.terms))
    return np.reshape([(likelihood(step) - likelihood(-step)) / 2e-5 for step in steps], (2, -1))


@pytest.mark.parametrize(
    "model", [(1, 1, 1, 1, 1), (2, 2, 2, 1, 2), (1, 0, 1, 2, 3), (0, 1, 0, 0, 1)]
)
def test_the_theory_score_is_the_slope_of_the_likelihood(model):
    spec = Specification.of(*model[:4], model[4:])
    params = some_params(spec.model.orders, np.random.default_rng(1))
    process = score_process(X[None, :200], spec, np.array([0.0]), params)
    slopes = slope_of_the_likelihood(X[:200], spec, params)
    np.testing.assert_allclose([process.score1[0], process.score2[0, 0]], slopes, rtol=1e-6)


def test_the_published_score_is_not():
    spec, params = (
        Specification.of(convention="published"),
        np.array([0.1, 0.4, 0.5, 1.6, 0.3, 0.5]),
    )
    score = score_process(X[None, :200], spec, np.array([0.0]), params).score2[0, 0]
    assert not np.allclose(score, slope_of_the_likelihood(X[:200], spec, params)[1], rtol=0.01)


MONTHS = pd.period_range("1990-01", periods=160, freq="M")
DATED, OTHER = pd.Series(X[:160] + 3, MONTHS), pd.Series(X[200:360], MONTHS, name="z")
VARIABLES = {
    "level": (None, 2, DATED.shift(2)),
    "change": ("diff", 1, DATED.diff().shift(1)),
    "weights": ({1: 0.5, 3: -1.0}, 2, 0.5 * DATED.shift(2) - DATED.shift(4)),
    "outside": (OTHER, 0, OTHER),
}


@pytest.mark.parametrize(
    ("variable", "robust"),
    [("level", False), ("change", True), ("weights", False), ("outside", True)],
)
@pytest.mark.parametrize(
    "null",
    [
        {"ar": [1, 4], "ma": [2], "exog": OTHER, "trend": True, "tested": ["ar4", "z"]},
        {"ar": 1, "ma": [1, 6], "seasonal": 4, "breaks": ["1996-01"], "leverage": True},
        {"ar": [2], "ma": 0, "differences": [1], "outliers": ["1995-05"], "arch": 0, "garch": 0},
        {"ar": 2, "ma": 1, "arch": 2, "garch": 2, "leverage": True, "tested": "ar"},
    ],
)
def test_the_path_under_any_null_is_the_direct_scans(null, variable, robust):
    given, delay, switch = VARIABLES[variable]
    test = tarma.slmg_test(DATED, **null, threshold_variable=given, delay=delay, robust=robust)
    fit, at = test.null_fit, [3, 70]
    columns = pd.DataFrame(fit.data.regressors.T, MONTHS, fit.model.regressors.names)
    w = DATED.diff() if "differences" in null else DATED
    given = w, fit.resid, fit.variance, fit.params, columns, test.spec.skip, test.tested, robust
    expected = [twin.any_statistic(switch <= r + 1e-9, *given) for r in test.thresholds[at]]
    np.testing.assert_allclose(test.path[at], expected, rtol=1e-8)


GARCH_TERMS = np.array([[OMEGA, ALPHA, BETA], [0, 1, 1]])


def seasonal_system(lag, own_date=True):
    terms = np.array([[CONST, AR, MA, MA, REGRESSOR], [0, 1, 1, lag, 0]])
    return system(terms, 3, lag, GARCH_TERMS, own_date)


def random_search(count=3, candidates=2, nobs=90, points=19):
    """Fits, regressors by series, and thresholds of which some are ties."""
    rng, n = np.random.default_rng(0), nobs + 5
    ma = np.zeros((count, 1, 4))
    ma[:, 0, [0, 3]] = rng.uniform(-0.45, 0.45, (count, 2))
    switch = rng.normal(size=(count, candidates, nobs)).round(1)
    fitted = Filtered(
        series=rng.normal(size=(count, n)),
        residuals=rng.normal(size=(count, n)),
        variances=rng.uniform(0.5, 2, (count, n)),
        ma=ma,
        variance=np.tile([0.1, 0.2, 0.7], (count, 1)),
        switch=switch,
    )
    return fitted, rng.normal(size=(count, 1, n)), np.sort(switch)[..., 25 : 25 + 2 * points : 2]


@pytest.mark.parametrize("own_date", [False, True])
@pytest.mark.parametrize("robust", [False, True])
def test_the_tree_and_the_direct_scan_agree(monkeypatch, own_date, robust):
    monkeypatch.setattr(scan, "_CYCLES_A_CALL", 1.0)  # a call for each eight thresholds
    paths = []
    for choice in False, True:
        monkeypatch.setattr(scan, "_prefers_tree", lambda *_, choice=choice: choice)
        paths.append(scan_paths(seasonal_system(4, own_date), *random_search(), robust=robust)[0])
    assert np.isfinite(paths).all()
    np.testing.assert_allclose(*paths, rtol=1e-10)


def test_a_search_is_a_scan_of_each_series_and_candidate(monkeypatch):
    monkeypatch.setattr(scan, "_BATCH_FLOATS", 8000)  # two series in a batch, and one left over
    fitted, exog, thresholds = random_search()
    paths, counts = scan_paths(seasonal_system(4), fitted, exog, thresholds, robust=True)
    lower = fitted.switch[..., None] <= thresholds[:, :, None]
    np.testing.assert_array_equal(counts, lower.sum(axis=2))
    for i, candidate in np.ndindex(3, 2):
        one = Filtered(*(part[[i]] for part in fitted[:-1]), fitted.switch[[i], candidate])
        alone, _ = scan_paths(
            seasonal_system(4), one, exog[i], thresholds[[i], candidate], robust=True
        )
        np.testing.assert_allclose(paths[i, candidate], alone[0], rtol=1e-12)


def test_a_failed_draw_leaves_no_trace_in_the_next():
    fitted, exog, thresholds = random_search()
    scan_again = partial(scan_paths, seasonal_system(4))  # one system, so one working memory
    before, _ = scan_again(fitted, exog, thresholds)
    failed, counts = scan_again(
        Filtered(*(np.nan * part for part in fitted)), exog, np.nan * thresholds
    )
    assert np.isnan(failed).all()
    assert not counts.any()
    np.testing.assert_array_equal(scan_again(fitted, exog, thresholds)[0], before)


def test_threads_do_not_share_their_working_memory():
    fitted, exog, thresholds = random_search()
    scan_at = partial(scan_paths, seasonal_system(4), fitted, exog)
    grids = [thresholds + shift for shift in np.linspace(-0.3, 0.3, 40)]
    with ThreadPoolExecutor(4) as threads:
        together = list(threads.map(scan_at, grids))
    np.testing.assert_array_equal(together, [scan_at(grid) for grid in grids])


def test_memory_follows_the_number_of_lags_and_not_the_longest():
    assert bytes_per_date(seasonal_system(168)) <= bytes_per_date(seasonal_system(2))
