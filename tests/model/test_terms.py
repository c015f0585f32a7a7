"""Regressors, differences, threshold variables and regimes, in fits and in all that follows."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from matplotlib.figure import Figure
from scipy import stats
from statsmodels.tsa.arima_process import arma2ma

import tarma
from tarma import Garch, InputError, Process, Regime, fit_arma_garch, fit_tarma, fit_tarma_garch
from tarma.results.paths import Paths, forecast_inputs, next_dates

MONTHS = pd.period_range("1980-01", periods=412, freq="M")
RNG = np.random.default_rng(0)
Z = pd.DataFrame({"rate": RNG.standard_normal(412), "oil": RNG.standard_normal(412)}, MONTHS)
PROCESS = Process(Regime(0.5, 0.6, 0.3), Regime(-0.5, 0.1, 0.3), 0.3, 1, Garch(0.2, 0.2, 0.6))
LONG = tarma.simulate(PROCESS, 412, seed=1).set_axis(MONTHS) + 0.5 * Z["rate"] + 10
X = LONG.iloc[:400]
DATED = {"exog": Z, "seasonal": True, "trend": True, "breaks": ["1995-01"], "outliers": ["1990-05"]}
FITS = {
    "linear": lambda: fit_arma_garch(X, [1, 3], [1, 12], leverage=True, distribution="t"),
    "linear, dated": lambda: fit_arma_garch(X, 1, 1, 0, 0, differences=[1], **DATED),
    "dated": lambda: fit_tarma(X, **DATED, switching=["rate"]),
    "outside": lambda: fit_tarma(X, 2, 0, delay=0, threshold_variable=Z["oil"], common="ar2"),
    "three, logs": lambda: fit_tarma(X, [[1], [1, 2], []], 1, regimes=3, transform="log"),
    "band": lambda: fit_tarma(X, 1, 0, regimes=3, band=True, threshold_variable="diff"),
    "robust": lambda: fit_tarma_garch(X, loss="robust", trend=True),
    "differences": lambda: fit_tarma_garch(X, 1, [12], differences=[12], leverage=True),
    "joint": lambda: fit_tarma_garch(X, method="joint", distribution="t", exog=Z, common=["ma"]),
}


@pytest.fixture(scope="module", params=FITS)
def fit(request):
    return FITS[request.param]()


def inputs(fit):
    """The other series that a fit needs, on all their dates."""
    exog = {"exog": Z} if fit.model.regressors.exog else {}
    return exog | ({"threshold_variable": Z["oil"]} if fit.model.switch.outside else {})


def test_a_path_of_the_next_innovations_is_the_next_data(fit):
    """The simulator undoes the filter, whatever the terms."""
    longer = fit.apply(LONG, **inputs(fit))
    np.testing.assert_allclose(longer.variance.iloc[:-12], fit.variance, atol=1e-9)
    future = map(inputs(fit).get, ["exog", "threshold_variable"])
    ahead = forecast_inputs(fit.model, fit.data, next_dates(fit.data, 12), *future)
    path, h = Paths(fit, *ahead).run(longer.std_resid.to_numpy()[None, -12:], fit.n)
    np.testing.assert_allclose(path[0], longer.series.iloc[-12:], rtol=1e-8)
    np.testing.assert_allclose(h[0], longer.variance.iloc[-12:], rtol=1e-8)


def test_it_saves_loads_and_forecasts_alike(fit, tmp_path):
    fit.save(tmp_path / "model.json")
    loaded = tarma.load_model(tmp_path / "model.json")
    options = {"paths": 200, "seed": 1, **inputs(fit)}
    assert loaded.to_json() == fit.to_json() and loaded.summary() == fit.summary()
    assert loaded.forecast(3, **options).to_json() == fit.forecast(3, **options).to_json()
    options |= {"paths": 20, "estimation_error": True}
    assert loaded.simulate(seed=1).equals(fit.simulate(seed=1))
    assert [text.code for text in loaded.warnings] == [text.code for text in fit.warnings]
    assert 5 < fit.forecast(3, **options).median.iloc[0] < 15  # in levels


def test_it_prints_plots_and_responds(fit):
    response = fit.impulse_response(4, [-1, 2], seed=0, paths=100, bands=not fit.thresholds)
    np.testing.assert_allclose(response.responses.loc[0].xs("all", level="regime"), [-1, 2])
    for result in (fit, response):
        assert result.plot(Figure().subplots()).lines
        assert "Note." in result.to_latex() and "lower_" not in result.to_latex()
        assert json.loads(result.to_json())
    assert tarma.check_assumptions(fit).conditions


def test_regressors_are_those_of_a_regression():
    fit = fit_arma_garch(X, [1, 12], 0, 0, 0, exog=Z, seasonal=12, trend=True, breaks="1995-01")
    design = pd.concat([X.shift(1), X.shift(12), Z.iloc[:400]], axis=1).to_numpy()
    dummies = X.index.month.to_numpy()[:, None] == np.arange(2, 13)
    design = np.column_stack(
        [np.ones(400), design, dummies, 1 + np.arange(400), X.index >= "1995-01"]
    )
    ols = sm.OLS(X.to_numpy()[12:], design[12:]).fit(cov_type="HC0")
    np.testing.assert_allclose(fit.params.iloc[:-1], ols.params, rtol=1e-6)
    np.testing.assert_allclose(fit.std_errors.iloc[:-1], ols.bse, rtol=1e-6)
    assert fit.log_likelihood == pytest.approx(ols.llf) and fit.aic == pytest.approx(ols.aic + 2)


@pytest.mark.parametrize(("factor", "shift"), [(1e-6, 1e4), (1.0, -1e4), (1e7, 0.5)])
def test_a_regressors_units_do_not_matter(factor, shift):
    base, other = (tarma.slmg_test(X, exog=z, robust=True) for z in (Z, factor * (Z + shift)))
    assert other.statistic == pytest.approx(base.statistic, rel=1e-5)


def test_an_outliers_size_does_not_matter_once_it_has_dummies():
    spiked = (X + size * (X.index == "1990-05") for size in (50, 5000))
    one, two = (fit_arma_garch(x, 2, 1, outliers=["1990-05"]).params for x in spiked)
    np.testing.assert_allclose(one[["ar1", "ar2", "ma1"]], two[["ar1", "ar2", "ma1"]], atol=1e-3)


@pytest.mark.parametrize("differences", [None, 1])
def test_estimated_shifts_are_found_at_their_dates(differences):
    x = X + 9 * (X.index >= "1988-03") - 12 * (X.index >= "2004-11")
    names = fit_arma_garch(x, breaks=2, differences=differences).params.index
    assert {"shift_1988-03", "shift_2004-11"} <= set(names)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exog": Z.assign(twice=2 * Z["oil"])}, "'twice' is an exact combination of oil"),
        ({"exog": Z.assign(flat=1.0)}, "'flat' is constant"),
        ({"exog": Z.assign(oil=Z["oil"].mask(Z.index == "1991-02"))}, "oil.*1991-02"),
        ({"exog": Z.iloc[5:]}, "1980-01"),
        ({"exog": Z.to_numpy()}, "412.*400"),
        ({"breaks": ["2050-01"]}, "2050-01"),
        ({"seasonal": 12, "exog": pd.Series(1.0 * (MONTHS.month == 3), MONTHS)}, "season3"),
        ({"threshold_variable": "log"}, "'level', 'diff'"),
        ({"differences": -1}, "differences"),
        ({"transform": "sqrt"}, "transform"),
    ],
)
@pytest.mark.parametrize("function", [tarma.slmg_test, tarma.threshold_test, fit_tarma])
def test_bad_terms_get_a_message_and_name_their_argument(function, options, message):
    with pytest.raises(InputError, match=message) as error:
        function(X, **options)
    assert error.value.argument in options


def test_a_forecast_asks_for_the_values_that_it_needs():
    with pytest.raises(InputError, match="rate, oil from 2013-05 to 2013-07"):
        fit_tarma(X, exog=Z).forecast(3)
    outside = fit_tarma(X, delay=2, threshold_variable=Z["oil"])
    assert len(outside.forecast(2, paths=50).mean) == 2
    with pytest.raises(InputError, match="oil from 2013-05 to 2013-05"):
        outside.forecast(3)


def test_a_linear_response_is_the_moving_average_weights():
    fit = fit_arma_garch(X, 2, 1)
    regime = fit.process.lower
    weights = arma2ma([1, *np.negative(regime.ar)], [1, *regime.ma], 9)
    response = fit.impulse_response(8, shock=-2.0)
    np.testing.assert_allclose(response.mean, -2 * weights, atol=1e-12)
    assert (response.lower.iloc[1:, 0] < response.mean[1:]).all()


def test_a_threshold_response_is_the_gap_between_two_expectations():
    fit = fit_tarma(X, 1, 0)
    lower, upper = fit.process.regimes

    def next_mean(x):
        return np.where(
            x <= fit.threshold, lower.const + lower.ar[0] * x, upper.const + upper.ar[0] * x
        )

    now = fit.fitted[fit.in_lower].to_numpy()[:, None] + fit.resid.to_numpy()
    response = fit.impulse_response(1, 1.5, seed=0, paths=100_000, bands=False).to_frame()
    expected = (next_mean(now + 1.5) - next_mean(now)).mean()
    assert response.loc[1, "lower"] == pytest.approx(expected, abs=0.01)


def test_risk_measures_and_variances_follow_their_formulas():
    fit = fit_arma_garch(X - 10, 0, 0, leverage=True)
    garch, e, h = fit.process.garch, fit.resid.iloc[-1], fit.variance.iloc[-1]
    first = garch.omega + (garch.alpha[0] + garch.gamma * (e < 0)) * e * e + garch.beta[0] * h
    forecast = fit.forecast(2, paths=100_000, seed=0, innovations="normal")
    np.testing.assert_allclose(
        forecast.variance, [first, garch.omega + garch.persistence * first], 0.01
    )
    quantile, mean = stats.norm.ppf(0.95), fit.params["const"]
    assert forecast.value_at_risk(0.05).iloc[0] == pytest.approx(quantile * first**0.5 - mean, 0.02)
    shortfall = stats.norm.pdf(quantile) / 0.05 * first**0.5 - mean
    assert forecast.expected_shortfall(0.05).iloc[0] == pytest.approx(shortfall, 0.02)


def test_estimation_error_widens_the_intervals():
    fit = fit_tarma(X.iloc[:60], 3, 0)
    plain, wide = (fit.forecast(1, seed=0, estimation_error=flag).draws for flag in (False, True))
    assert wide.std() > 1.02 * plain.std()


def test_simulations_can_keep_each_regimes_variance():
    fit = fit_tarma(X, 1, 0)
    again = fit.apply(fit.simulate(100_000, seed=0, regime_variances=True))
    np.testing.assert_allclose(again.regime_variances, fit.regime_variances, rtol=0.03)
    assert abs(fit.regime_variances.diff().iloc[1]) > 0.1


THREE = Process(Regime(1.5, 0.2), Regime(-1.5, 0.2), (-0.7, 0.7), middle=Regime(0.0, 1.5))


@pytest.mark.parametrize("ma", [0, 1])
def test_a_third_regime_is_detected_selected_and_estimated(ma):
    x = tarma.simulate(THREE, 600, seed=2)
    assert fit_tarma(x, 1, ma, trim=0.15).test_extra_regime(19, seed=0).p_value == 0.05
    best = tarma.select_tarma(
        x, 1, ma, 1, 0.15, regimes=[2, 3], threshold_variable=["diff", "level"]
    )
    assert (best.regimes, best.threshold_variable) == (3, "X[t-1]")
    fits = [best.fit]
    if not ma:  # the selection drops the MA terms, so once is enough
        fits.append(fit_tarma_garch(x, trim=0.15, method="joint", **best.arguments))
    for fit in fits:
        np.testing.assert_allclose(fit.thresholds, THREE.threshold, atol=0.1)
        assert fit.thresholds[1] in fit.threshold_set(which=1)


def test_two_regimes_are_not_rejected_where_there_are_two():
    two = Process(Regime(0.5, 0.6), Regime(-0.5, 0.1), 0.3, garch=PROCESS.garch)
    fits = [fit_tarma(tarma.simulate(two, 300, seed), 1, 0) for seed in range(3)]
    fits.append(fit_tarma(tarma.simulate(PROCESS, 300, seed=3), 1, 1))
    assert np.mean([fit.test_extra_regime(19, seed=0).p_value for fit in fits]) > 0.25


def test_fits_are_compared_on_common_dates_and_in_one_unit():
    short, long, logs = (
        fit_tarma(X, 1, 0),
        fit_arma_garch(X, [1, 12], 0),
        fit_tarma(X, 1, 0, transform="log"),
    )
    table = tarma.compare_fits({"short": short, "long": long, "logs": logs}).to_frame()
    assert set(table["n_used"]) == {388} and table.loc["long", "aic"] == pytest.approx(long.aic)
    assert table.loc["short", "log_likelihood"] == pytest.approx(short.log_densities[-388:].sum())
    assert abs(table.loc["logs", "log_likelihood"] - table.loc["short", "log_likelihood"]) < 30
    with pytest.raises(InputError, match="not of the same values"):
        tarma.compare_fits([short, fit_tarma(X + 1)])


def test_a_backtest_without_refits_applies_the_first_fit():
    options = {"ar": 1, "ma": 0, "exog": Z, "breaks": 1}
    errors = tarma.compare_forecasts(X, **options, horizon=1, origins=5, seed=0, refit=False).errors
    first = fit_tarma(X.iloc[:395], **options).apply(X, exog=Z)
    np.testing.assert_allclose(errors["threshold", 1], first.resid.iloc[-5:], atol=0.06)
