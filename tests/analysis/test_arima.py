import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.arima.model import ARIMA

import tarma
from tarma.analysis.arima import dummy, fit_arima

QUARTERS = pd.period_range("1950Q1", periods=240, freq="Q")
NOISE = tarma.simulate(tarma.Process(tarma.Regime(ar=0.5)), 240, seed=3).set_axis(QUARTERS)
SPAN = ("1969Q3", "1970Q1")
EVENT = dummy(QUARTERS, SPAN)
WALK = NOISE.groupby(QUARTERS.quarter).cumsum().cumsum() + 8 * EVENT


def test_the_fit_matches_statsmodels_on_the_undifferenced_series():
    fit = fit_arima(WALK, (1, 1, 0), (0, 1, 1), dummies=[SPAN])
    oracle = ARIMA(WALK, EVENT, order=(1, 1, 0), seasonal_order=(0, 1, 1, 4)).fit(cov_type="approx")
    assert list(fit.params.index) == ["ar1", "seasonal_ma1", "dummy 1969Q3 to 1970Q1"]
    np.testing.assert_allclose(fit.params, oracle.params.iloc[[1, 2, 0]], atol=2e-3)
    np.testing.assert_allclose(fit.std_errors, oracle.bse.iloc[[1, 2, 0]], rtol=0.01)
    assert (fit.log_likelihood, fit.aic) == pytest.approx((oracle.llf, oracle.aic), abs=0.02)
    assert fit.resid.index.equals(QUARTERS[5:])
    assert (fit.resid**2).mean() == pytest.approx(fit.sigma2, rel=1e-3)


def test_a_drift_is_the_mean_of_the_differences():
    walk = (NOISE + 2).cumsum()
    fit = fit_arima(walk, (1, 1, 0), drift=True)
    oracle = ARIMA(walk.diff().dropna(), order=(1, 0, 0)).fit()
    np.testing.assert_allclose(fit.params[["drift", "ar1"]], oracle.params.iloc[:2], atol=2e-3)
    assert fit_arima(walk, (1, 1, 0)).params["ar1"] > fit.params["ar1"] + 0.2
    with pytest.raises(tarma.InputError, match="no drift"):
        fit_arima(NOISE, (1, 0, 0), drift=True)


def test_a_dummy_outside_the_series_is_left_out_with_a_warning():
    fit = fit_arima(NOISE, (1, 0, 0), dummies=["1900"])
    assert list(fit.params.index) == ["ar1", "mean"]
    assert "dummy 1900 lies outside" in fit.summary()


def test_a_stored_optimum_is_used_as_it_is():
    optimum = fit_arima(NOISE, (1, 0, 0), (0, 0, 0), 1, []).optimum
    optimum.loc[1, "parameter"], optimum["converged"] = 0.25, 0.0
    fit = fit_arima(NOISE, (1, 0, 0), (0, 0, 0), 1, [], optimum=optimum)
    assert (fit.params["ar1"], fit.converged) == (0.25, False)


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e6, 0), (1, 1e6)])
def test_estimates_follow_the_units(scale, shift):
    plain, moved = (
        fit_arima(x, (1, 0, 0), (0, 0, 0), 1, []) for x in (NOISE, NOISE * scale + shift)
    )
    assert moved.params["ar1"] == pytest.approx(plain.params["ar1"], rel=1e-4)
    assert (moved.params["mean"] - shift) / scale == pytest.approx(plain.params["mean"], abs=1e-4)
    assert moved.sigma2 / scale**2 == pytest.approx(plain.sigma2, rel=1e-4)


@pytest.mark.parametrize(
    ("index", "span", "count"),
    [
        (pd.period_range("1969-01", periods=24, freq="M"), ("1969-09", "1969-11"), 3),
        (pd.period_range("1969-01-01", periods=90, freq="D"), ("1969-02",), 28),
        (QUARTERS, ("1953",), 4),
        (QUARTERS, ("1953-09",), 1),
        (pd.period_range("1950", periods=24, freq="Y"), ("1953-09", "1954-02"), 2),
        (pd.RangeIndex(1, 51), ("10", "12"), 3),
    ],
)
def test_a_dummy_covers_every_date_that_its_span_touches(index, span, count):
    assert dummy(index, span).sum() == count


@pytest.mark.parametrize("span", [("soon",), ("",), ("1970", "1960")])
def test_a_faulty_dummy_gets_a_message(span):
    with pytest.raises(tarma.InputError, match="dummies has"):
        dummy(QUARTERS, span)


@pytest.mark.parametrize(
    ("x", "period", "dummies", "message"),
    [
        (WALK, 1, [], "needs a seasonal period"),
        (WALK, 365, [], "the limit is 80"),
        (WALK[:20], 4, [], "at least 23 values"),
        (WALK, 4, [SPAN, SPAN], "repeat each other"),
    ],
)
def test_an_impossible_model_is_refused(x, period, dummies, message):
    with pytest.raises(tarma.FitError, match=message):
        fit_arima(x, (1, 1, 0), (0, 1, 1), period, dummies)
