from dataclasses import replace

import numpy as np
import pytest

from tarma import Process, Regime, fit_tarma, fit_tarma_garch, simulate

PROCESS = Process(Regime(0.5, 0.6, 0.4), Regime(-0.5, 0.2, 0.3), 0.3)
TRUTH = [0.5, 0.6, 0.4, -0.5, 0.2, 0.3]


def contaminated(kind, seed):
    rng = np.random.default_rng(seed)
    z, spikes = rng.standard_normal(900), 10.0 * (rng.random(900) < 0.05)
    if kind == "innovation":
        return simulate(PROCESS, 400, innovations=z + spikes)
    return simulate(PROCESS, 400, innovations=z) + spikes[500:] * rng.choice([-1, 1], 400)


@pytest.mark.parametrize("kind", ["additive", "innovation"])
def test_outliers_cost_under_half_of_what_they_cost_least_squares(kind):
    series = [contaminated(kind, seed) for seed in range(3)]
    robust, squares = (
        [fit_tarma(x, trim=0.4, loss=loss) for x in series] for loss in ("robust", "squares")
    )
    errors = [np.linalg.norm([fit.params - TRUTH for fit in fits]) for fits in (robust, squares)]
    assert errors[0] < 0.5 * errors[1]
    assert {fit.outliers for fit in robust} == {kind}
    assert all(0.8 < fit.sigma2 < 1.6 and np.isnan(fit.aic) for fit in robust)


def test_a_clean_series_gives_nearly_the_least_squares_fit():
    x = simulate(PROCESS, 400, seed=0)
    robust, squares = fit_tarma(x, loss="robust"), fit_tarma(x)
    assert ((robust.params - squares.params).abs() < squares.std_errors).all()


@pytest.mark.parametrize("fit", [fit_tarma, fit_tarma_garch])
def test_a_typing_error_at_the_end_reaches_neither_estimates_nor_forecasts(fit):
    clean = contaminated("additive", 0)
    x = clean.copy()
    x.iloc[-1] = 1e6
    found, expected = (fit(one, trim=0.45, loss="robust") for one in (x, clean))
    assert found.outlying.index[-1] == 399
    np.testing.assert_allclose(found.params, expected.params, atol=0.05)
    band = found.forecast(1, seed=0).interval(0.99)
    assert band.abs().max(axis=None) < 7


def test_the_quick_search_of_three_regimes_beats_a_start_at_the_truth():
    truth = [1, 0.6, 0.4, 0, -0.5, 0.3, -1, 0.2, 0.3]
    lower, middle, upper = (Regime(*truth[at : at + 3]) for at in (0, 3, 6))
    x = simulate(Process(lower, upper, (-0.5, 1.0), middle=middle), 300, seed=1)
    x.iloc[25::50] += 8
    fit = fit_tarma(x, regimes=3, trim=0.15, loss="robust")
    problem = fit.problem()
    start = problem.scaled(np.array(truth))
    assert fit.converged
    for cleaning in (False, True):
        from_truth = replace(problem, cleaning=cleaning).minimise((-0.5, 1.0), start)
        assert fit.profile[fit.thresholds[0]] <= from_truth.loss * problem.scale**2
