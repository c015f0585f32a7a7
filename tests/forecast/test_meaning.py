"""Forecasts, risks and responses mean what their names say, or say why not."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tarma
from tarma import InputError, Process, Regime, fit_arma_garch, fit_tarma, simulate

SHOCKS = simulate(Process(Regime()), 400, seed=0)
SWITCHING = simulate(Process(Regime(0, 0.8), Regime(0, -0.4)), 600, seed=1)


def linear(x, ar=1, **terms):
    return fit_arma_garch(x, ar, 0, 0, 0, **terms)


def codes(result):
    return [warning.code for warning in result.warnings]


def with_params(fit, **values):
    params = fit.params.copy()
    params.update(pd.Series(values))
    return replace(fit, params=params, warnings=())


@pytest.mark.parametrize("seed", range(2))
def test_explosive_draws_are_left_out_and_counted(seed):
    x = simulate(Process(Regime(ar=0.97)), 70, seed=seed)
    forecast = linear(x, 2).forecast(60, paths=2000, seed=0, estimation_error=True)
    assert np.abs(forecast.mean - x.mean()).max() < 3 * np.ptp(x)
    assert np.abs(forecast.draws).max() < 30 * np.ptp(x)


def test_the_count_of_explosive_draws_is_shown():
    fit = linear(SHOCKS[:60].cumsum())
    wide = replace(with_params(fit, ar1=0.999), covariance=fit.covariance * 4)
    forecast = wide.forecast(60, paths=400, seed=0, estimation_error=True)
    assert "draws_left_out" in codes(forecast) and "are left out" in " ".join(forecast.warnings)


@pytest.mark.parametrize(
    ("lower", "upper", "rate"),
    [(0.5, 1.05, 1.05), (-3, 0.5, 1), (-3, -0.5, 1.5**0.5), (1, 1, 1), (1.02, 0.3, 1.02)],
)
def test_the_growth_rate_is_that_of_petruccelli_and_woolfords_conditions(lower, upper, rate):
    fit = with_params(fit_tarma(SWITCHING, 1, 0), lower_ar1=lower, upper_ar1=upper)
    assert np.exp(fit.growth_rate()) == pytest.approx(rate, abs=2e-3)
    assert ("explosive" in codes(fit.forecast(2, seed=0))) == (rate > 1)


def test_unit_roots_are_not_explosive():
    fit = linear(SHOCKS.cumsum().cumsum(), differences=[1, 1, 12])
    assert "explosive" not in codes(fit.forecast(2, seed=0))


def test_logarithms_that_run_away_get_a_warning_and_then_a_message():
    fit = with_params(linear(np.exp(SHOCKS), transform="log"), ar1=1.05)
    assert {"explosive", "extreme_paths"} <= set(codes(fit.forecast(30, seed=0)))
    with pytest.raises(InputError, match="too large to undo"):
        fit.forecast(200, seed=0)


def test_a_huge_series_is_not_capped():
    forecast = linear(1e60 * np.exp(SHOCKS / 10), transform="log").forecast(1, seed=0)
    assert forecast.median.iloc[0] == pytest.approx(1e60, rel=0.1)


def test_a_prices_loss_is_from_its_last_value_and_a_returns_from_zero():
    prices = 200 + SHOCKS.cumsum()
    forecast = linear(prices, 0, differences=1).forecast(1, seed=0)
    of_changes = linear(prices.diff(), 0).forecast(1, seed=0)
    for measure in ("value_at_risk", "expected_shortfall"):
        loss = getattr(forecast, measure)(0.01).iloc[0]
        assert 2 < loss < 4 and loss == pytest.approx(getattr(of_changes, measure)(0.01).iloc[0])
    assert forecast.value_at_risk(0.01, "zero").iloc[0] == -np.quantile(forecast.draws, 0.01)
    assert "Losses are from the last value" in replace(forecast, risk=0.01).summary()


def test_a_confidence_level_in_place_of_a_tail_gets_a_hint():
    forecast = linear(SHOCKS).forecast(1, seed=0)
    with pytest.warns(UserWarning, match="give 0.01"):
        forecast.value_at_risk(0.99)
    assert "give 0.01" in json.loads(replace(forecast, risk=0.99).to_json())["warnings"][-1]


def test_shocks_may_be_in_standard_deviations_and_an_absurd_one_gets_a_warning():
    fit = fit_tarma(0.008 * SWITCHING, 1, 0)
    options = {"seed": 0, "paths": 200, "bands": False}
    absurd = fit.impulse_response(3, **options)
    assert (
        "shock_size" in codes(absurd) and f"({1 / fit.sigma2**0.5:.3g} s.d.)" in absurd.table_note()
    )
    in_sd = fit.impulse_response(3, [-2, 2], units="sd", **options)
    in_units = fit.impulse_response(3, np.sqrt(fit.sigma2) * np.array([-2, 2]), **options)
    np.testing.assert_allclose(in_sd.responses, in_units.responses)
    assert "shock_size" not in codes(in_sd) and in_sd.responses.columns[0] == (-2, "all")


def test_koops_response_fixes_the_shock_where_ours_adds_it():
    fit = fit_tarma(SWITCHING, 1, 0)
    p, e = fit.params, fit.resid.to_numpy()

    def mean_after(x):
        lower = p["lower_const"] + p["lower_ar1"] * x
        return np.where(x <= fit.threshold, lower, p["upper_const"] + p["upper_ar1"] * x).mean()

    predicted = fit.fitted.to_numpy()[:, None]
    baseline = mean_after(predicted + e)
    expected = {"fixed": mean_after(predicted + 0.5), "added": mean_after(predicted + e + 0.5)}
    assert abs(expected["fixed"] - expected["added"]) > 0.15
    for kind, shocked in expected.items():
        response = fit.impulse_response(1, 0.5, seed=0, paths=20_000, bands=False, kind=kind)
        assert response.mean[1] == pytest.approx(shocked - baseline, abs=0.015)


def test_a_switching_variance_is_forecast_by_regime():
    process = Process(Regime(0, 0.8, garch=tarma.Garch(1)), Regime(0, 0.2, garch=tarma.Garch(9)))
    x = simulate(process, 1500, seed=0)
    fit = fit_tarma(x, 1, 0, threshold=0.0, switching=["variance"])
    for end in (int(np.flatnonzero(x < -1)[-1]), int(np.flatnonzero(x > 1)[-1])):
        forecast = fit.apply(x[: end + 1]).forecast(1, seed=0)
        assert forecast.draws.var() == pytest.approx(9 if x[end] > 0 else 1, rel=0.15)
        assert forecast.variance.iloc[0] == pytest.approx(9 if x[end] > 0 else 1, rel=0.15)


@pytest.mark.parametrize("n", [300, 400, 420])
@pytest.mark.parametrize("kind", [pd.Series, np.asarray])
def test_a_simulation_takes_the_regressors_that_it_is_given(n, kind):
    fit = linear(SHOCKS, 0, exog=SWITCHING)
    low, high = (fit.simulate(n, seed=0, exog=kind(SWITCHING[:n] + size)) for size in (0, 10))
    np.testing.assert_allclose(high - low, 10 * fit.params["simulated"])
    later = {"exog": kind(SWITCHING[400:n])} if n > 400 else {}
    np.testing.assert_allclose(low, fit.simulate(n, seed=0, **later))


def test_a_text_column_that_the_model_does_not_use_never_blocks():
    frame = pd.DataFrame({"z": SWITCHING, "note": "text"})
    fit = linear(SHOCKS, exog=frame[["z"]])
    assert fit.apply(SHOCKS, exog=frame).forecast(2, seed=0, exog=frame).draws.shape[1] == 2


@pytest.mark.parametrize("name", ["exog", "threshold_variable"])
def test_a_series_that_the_model_has_no_place_for_is_refused(name):
    fit = linear(SHOCKS)
    for call in (fit.forecast, fit.simulate, lambda **other: fit.apply(SHOCKS, **other)):
        with pytest.raises(InputError, match=f"Leave out {name}"):
            call(**{name: SWITCHING})


def test_intervals_of_a_short_persistent_series_allow_for_the_error_of_estimation():
    rng = np.random.default_rng(0)
    plain, widened = [], []
    for walk in rng.standard_normal((40, 100)).cumsum(axis=1):
        forecast = tarma.fit_arma_garch(walk, ma=0, arch=0, garch=0).forecast(paths=1000, seed=0)
        futures = rng.normal(walk[-1], 12**0.5, 500)
        ends = np.quantile(forecast.draws[:, -1], [0.025, 0.975]), forecast.interval(0.95).iloc[-1]
        for misses, (low, high) in zip((plain, widened), ends, strict=True):
            misses.append(np.mean((futures < low) | (futures > high)))
    assert 0.03 < np.mean(widened) < 0.1 < np.mean(plain)
    assert forecast.value_at_risk(0.025, "zero").iloc[-1] == pytest.approx(-low)
