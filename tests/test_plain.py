"""`tarma_plain` is small, stands alone, and gives what the engine gives."""

import ast
import sys
from pathlib import Path

import numpy as np
import pytest
from reference import outside

import tarma
import tarma_plain
from tarma_plain import checks, estimation, limit, model, statistic
from tarma_plain.null import null_at

SOURCES = [path.read_text("utf-8") for path in Path(tarma_plain.__file__).parent.glob("*.py")]
X = 3 + 10 * outside.series("null_500")[:200]


def test_it_can_be_read_in_an_hour():
    assert sum(len(source.splitlines()) for source in SOURCES) <= 900


def test_it_imports_only_numpy_and_scipy():
    imported = set()
    for node in (node for source in SOURCES for node in ast.walk(ast.parse(source))):
        if isinstance(node, ast.Import):
            imported |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            imported.add(node.module)
    packages = {name.partition(".")[0] for name in imported} - sys.stdlib_module_names
    assert packages == {"numpy", "scipy", "tarma_plain"}


@pytest.mark.parametrize("order", [0, 1, 3])
def test_the_recursion_is_its_loop(order):
    rng = np.random.default_rng(order)
    w, c, y = rng.normal(size=30), rng.normal(size=(30, order)), [1.0, -2.0]
    found = model.recursion(w, c, initial=np.array(y))
    for t in range(2, 30):
        y.append(w[t] + sum(c[t, j - 1] * y[t - j] for j in range(1, min(order, t) + 1)))
    np.testing.assert_allclose(found, y)


def test_equations_6_and_7_undo_equation_1():
    lam = model.Parameters(phi=[0.2, 0.5, -0.2], theta=[0.4], a=[1, 0.2, 0.1], b=[0.5])
    threshold = model.Threshold(varphi=[-0.5, -0.3, 0.1], vartheta=[-0.6], r=0.1, d=2)
    z = np.random.default_rng(0).standard_normal(60)
    eps = model.garch_errors(z, lam)
    x = model.simulate(eps, lam, threshold)
    np.testing.assert_allclose(model.residuals(x, lam, threshold, eps[:2]), eps)
    np.testing.assert_allclose(model.variances(eps, lam, (eps / z)[:2] ** 2), (eps / z) ** 2)


ORDERS = [(1, 1, 1, 1, 1), (1, 1, 0, 0, 1), (2, 1, 1, 2, 3), (0, 2, 2, 0, 1), (2, 0, 1, 1, 2)]


@pytest.mark.parametrize(("p", "q", "u", "v", "d"), ORDERS)
@pytest.mark.parametrize("x", [X, (X / 8).round()], ids=["continuous", "tied"])
def test_at_the_engines_estimates_the_path_is_the_engines(x, p, q, u, v, d):
    test = tarma.slmg_test(x, ar=p, ma=q, arch=u, garch=v, delay=d, trim=0.3, bootstrap=0)
    values = np.split(test.null_fit.params.to_numpy(), np.cumsum([1 + p, q, 1 + u]))
    null = null_at(x, model.Parameters(*values), first_h=test.null_fit.variance.iloc[0])
    grid = statistic.threshold_grid(x, 0.3)
    np.testing.assert_array_equal(grid, test.thresholds)
    np.testing.assert_allclose(statistic.lm_path(x, null, grid, d), test.path, rtol=1e-7)


@pytest.mark.parametrize("name", ["null_200", "threshold_500"])
@pytest.mark.parametrize(
    ("test", "options"),
    [("slmg", {}), ("slm", {}), ("slmg", {"ar": 2, "ma": 0, "garch": 0, "delay": 2, "trim": 0.4})],
)
def test_with_its_own_fit_the_statistic_is_the_engines(name, test, options):
    x = outside.series(name)
    engine = getattr(tarma, f"{test}_test")(x, **options, bootstrap=0).statistic
    assert getattr(tarma_plain, f"{test}_statistic")(x, **options) == pytest.approx(engine, 1e-3)


def test_the_statistic_is_free_of_the_units():
    assert tarma_plain.slmg_statistic(1e6 + 1e-3 * X, trim=0.45) == pytest.approx(
        tarma_plain.slmg_statistic(list(X), trim=0.45), rel=1e-3
    )


def test_the_simulated_limit_has_the_known_laws():
    rng = np.random.default_rng(0)
    one_threshold = limit.andrews_kernel(np.array([0.3]), 3)
    assert limit.p_value(7.815, one_threshold, 3, 20_000, rng) == pytest.approx(0.05, abs=0.005)
    # A grid misses a little of the supremum.
    on_a_grid = limit.andrews_kernel(np.linspace(0.25, 0.75, 100), 3)
    ratio = limit.p_value(9, on_a_grid, 3, 5_000, rng) / tarma.sup_lm_p_value(9, 3, 0.25)
    assert 0.8 < ratio < 1


def test_the_form_of_q_in_the_kernel_is_the_statistic():
    null = null_at(X, model.Parameters([0, 0.5], [0.3], [50, 0.2], [0.5]))
    at = statistic.derivatives(X, null, [3.0], d=1)
    big_lambda = limit.expected_information(at)
    sigma = limit.kernel(big_lambda, 3)
    q = limit.q_process(statistic.score(at) / np.sqrt(len(at.h)), big_lambda, 3)
    expected = statistic.lm_statistic(statistic.score(at), statistic.information(at))
    assert q @ np.linalg.solve(sigma, q) == pytest.approx(expected)


def test_the_two_stage_fit_is_the_engines():
    process = tarma.Process(
        tarma.Regime(0.5, 0.6, 0.4), tarma.Regime(-0.5, -0.3), 0.3, garch=tarma.Garch(0.3, 0.3, 0.4)
    )
    x = tarma.simulate(process, 400, seed=0).to_numpy()
    engine = tarma.fit_tarma_garch(x, ar=([1], [1, 3]), ma=([1], [2]), trim=0.45)
    lower, upper = estimation.Lags([1], [1]), estimation.Lags([1, 3], [2])
    lam, threshold, eps = estimation.fit_tarma_garch(x, lower, upper, trim=0.45)
    assert threshold.r == engine.threshold
    np.testing.assert_allclose(eps, engine.resid, atol=1e-3)
    assert lam.phi[3] == pytest.approx(engine.params["upper_ar3"], abs=1e-3)
    assert threshold.vartheta[0] == pytest.approx(engine.params["lower_ma1"], abs=1e-3)
    # The engine starts the variance from a backcast, and not from the mean square.
    garch = engine.params[["omega", "alpha1", "beta1"]]
    np.testing.assert_allclose([*lam.a, *lam.b], garch, atol=0.03)


def test_the_threshold_unit_root_statistic_is_the_engines():
    x = outside.series("walk_400")[:150]
    engine = tarma.threshold_unit_root_test(x, bootstrap=0).statistic
    assert checks.threshold_unit_root_statistic(x) == pytest.approx(engine, rel=1e-3)
