import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats
from statsmodels.tsa.ar_model import AutoReg

from tarma import InputError, Process, Regime, compare_forecasts, fit_tarma, simulate
from tarma.selection.backtest import diebold_mariano

X = simulate(Process(Regime(1.5, 0.6), Regime(-1.5, 0.5)), 200, seed=0)


@pytest.fixture(scope="module")
def comparison():
    return compare_forecasts(X, ma=0, horizon=2, origins=60, seed=0)


def test_the_true_model_wins_one_step_ahead(comparison):
    first = comparison.to_frame().loc[1]
    assert first["ratio"] < 0.9 and first["p_value"] < 0.05
    assert first["coverage_threshold"] == pytest.approx(0.9, abs=0.1)
    assert json.loads(comparison.to_json())["origins"] == 60
    assert comparison.plot(Figure().subplots()).lines[0].get_ydata()[0] == first["rmse_threshold"]


def test_each_forecast_is_that_of_a_fit_to_the_past_alone(comparison):
    assert comparison.errors.index[[0, -1]].tolist() == [138, 197]
    past, outcome, errors = X[:139], X[139:141].to_numpy(), comparison.errors.loc[138]
    threshold = fit_tarma(past, ma=0).forecast(2, seed=0).mean
    np.testing.assert_allclose(errors["threshold"], outcome - threshold, atol=0.08)
    linear = AutoReg(past.to_numpy(), 1).fit().forecast(2)
    np.testing.assert_allclose(errors["linear"], outcome - linear, atol=0.08)


def test_failed_origins_are_counted():
    x = np.r_[np.zeros(40), X[:30]]
    found = compare_forecasts(x, ma=0, horizon=1, origins=40, seed=0)
    assert len(found.failures) > 10 and len(found.failures) + len(found.errors) == 40
    assert "Origins left out" in found.summary()


def test_diebold_mariano_is_a_t_test_one_step_ahead_and_holds_its_size_further():
    z = np.random.default_rng(0).standard_normal((1000, 202))
    assert diebold_mariano(z[0], 1) == pytest.approx(stats.ttest_1samp(z[0], 0).pvalue)
    overlapping = z[:, 2:] + z[:, 1:-1] + z[:, :-2]
    size = np.mean([diebold_mariano(gaps, 3) < 0.05 for gaps in overlapping])
    assert size == pytest.approx(0.05, abs=0.02)
    assert np.isnan(diebold_mariano(z[0, :20], 12))


def test_too_many_origins_get_the_least_length():
    with pytest.raises(InputError, match="at least 222"):
        compare_forecasts(X, origins=190)
