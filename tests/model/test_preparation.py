"""What was done to a series goes with its model: seasons, outliers, jumps, breaks and units."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter

import tarma
from tarma import InputError, fit_arma_garch, fit_tarma
from tarma.data.steps import prepared, steps_of
from tarma.model.recursion import rebuild
from tarma.model.regression import shift_dates
from tarma.results.stored_versions import recovered

T = np.arange(300)
MONTHS = pd.period_range("1990-01", periods=300, freq="M")


def ar(phi=0.5, seed=0):
    shocks = np.random.default_rng(seed).standard_normal(300)
    return pd.Series(lfilter([1], [1, -phi], shocks))


def linear(x, ar=1, ma=0, **terms):
    return fit_arma_garch(x, ar, ma, 0, 0, **terms)


def codes(cautions):
    return [caution.code for caution in cautions]


SEASONAL = ar() + 10 * (T % 12 == 0)


@pytest.mark.parametrize(
    "later",
    [
        SEASONAL.iloc[5:240],
        SEASONAL.iloc[245:],
        SEASONAL.to_numpy()[5:],
        SEASONAL.iloc[7:].reset_index(drop=True),
        SEASONAL.iloc[7:].set_axis(MONTHS[7:]),
    ],
    ids=["slice", "after a gap", "array", "numbered afresh", "dated"],
)
def test_seasons_stay_in_phase(later):
    applied = linear(SEASONAL.iloc[:240], seasonal=12).apply(later)
    assert applied.resid.std() == pytest.approx(1, abs=0.2)
    assert "place_assumed" not in codes(applied.notes)


def test_seasons_that_the_calendar_lacks_stay_in_phase_before_the_fitted_dates_too():
    x = (ar() + 10 * (T % 5 == 0)).set_axis(MONTHS)
    fit = linear(x.iloc[100:], seasonal=5)
    for rows in (slice(3, 90), slice(2, None), slice(103, None)):
        assert fit.apply(x.iloc[rows]).resid.std() == pytest.approx(1, abs=0.2)


def test_a_series_that_cannot_be_placed_is_said_to_be_so():
    fit = linear(SEASONAL.to_numpy()[:200], seasonal=12)
    assert "place_assumed" in codes(fit.apply(SEASONAL.to_numpy()[205:]).notes)
    with pytest.raises(InputError, match="only one of the two series has dates"):
        linear(SEASONAL.set_axis(MONTHS)[:200], trend=True).apply(SEASONAL.to_numpy()[205:])


@pytest.mark.parametrize("dates", [[299], [298], [298, 299], [290]])
@pytest.mark.parametrize("terms", [{}, {"ar": [1, 12]}, {"differences": 1}, {"ar": 2, "ma": 1}])
def test_a_dummied_outlier_does_not_come_back_in_the_forecast(dates, terms):
    clean = ar(0.8)
    fit = linear(clean + 50 * np.isin(T, dates), outliers=dates, **terms)
    assert np.abs(fit.forecast(14, seed=0).mean).max() < 4


def test_a_dummied_outlier_sets_no_regime():
    x = ar() - 2 * (T == 99) + 50 * np.isin(T, [100, 299])
    fit = fit_tarma(x, 1, 0, delay=3, threshold=1.0, outliers=[100, 299])
    assert fit.switch[103] < 1 and fit.regime[103] == 0
    other = fit_tarma(x - 100 * np.isin(T, [100, 299]), 1, 0, 3, threshold=1.0, outliers=[100, 299])
    np.testing.assert_allclose(fit.forecast(seed=0).mean, other.forecast(seed=0).mean, atol=1e-8)


def test_a_model_saved_without_its_outliers_gets_the_late_ones_back():
    fit = linear(ar(0.8) + 50 * np.isin(T, [100, 298]), 2, outliers=[100, 298])
    (late,) = recovered(fit, version=2).data.preparation.transients
    assert late == pytest.approx(fit.data.preparation.transients[1])


@pytest.mark.parametrize("at", [0, 150, 298])
def test_a_jump_leaves_the_other_estimates_and_goes_on_decaying(at):
    def jumped(size):
        x = ar() + size * (at <= T) * 0.75 ** np.abs(T - at)
        return linear(x, [1, 3], jumps={at: 0.75})

    small, large = jumped(30), jumped(3000)
    np.testing.assert_allclose(small.resid, large.resid, atol=1e-7)
    gap = large.forecast(4, seed=0).mean - small.forecast(4, seed=0).mean
    np.testing.assert_allclose(gap, 2970 * 0.75 ** (np.arange(300, 304) - at), atol=1e-5)


@pytest.mark.parametrize(("jump", "outlier"), [(298, 299), (299, 298), (297, 298)])
@pytest.mark.parametrize("terms", [{}, {"ar": 2, "differences": 1}])
def test_at_the_end_a_jump_goes_on_decaying_and_an_outlier_beside_it_does_not(jump, outlier, terms):
    def forecast(jump_size, outlier_size):
        x = ar() + jump_size * (jump <= T) * 0.7 ** np.abs(T - jump) + outlier_size * (outlier == T)
        return linear(x, jumps=[jump], outliers=[outlier], **terms).forecast(3, seed=0).mean

    expected = 100 * 0.7 ** (np.arange(300, 303) - jump)
    np.testing.assert_allclose(forecast(130, -200) - forecast(30, 50), expected, atol=1e-5)


def broken():
    shocks = np.random.default_rng(1).standard_normal(300)
    x = np.zeros(300)
    for t in T[1:]:
        x[t] = shocks[t] + (0.9 * x[t - 1] if t < 170 else 1 - 0.3 * x[t - 1])
    return pd.Series(x)


def test_a_break_in_the_dynamics_is_that_of_a_regression():
    x = broken()
    fit = linear(x, breaks=1, breaking=["const", "ar1"])
    ((at, _),) = fit.model.regressors.shifts
    after = 1.0 * (at <= T)
    design = np.column_stack([np.ones(300), x.shift(), after, after * x.shift()])
    ols = sm.OLS(x[1:], design[1:]).fit()
    assert abs(at - 170) <= 5
    assert list(fit.params.index[:4]) == ["const", "ar1", f"shift_{at}", f"ar1_shift_{at}"]
    np.testing.assert_allclose(fit.params[:4], ols.params, rtol=1e-6)
    assert fit.process.lower.ar[0] == pytest.approx(ols.params.iloc[1] + ols.params.iloc[3])
    response = fit.impulse_response(1, bands=False)
    assert response.mean[1] == pytest.approx(fit.process.lower.ar[0])
    rebuilt = rebuild(fit.model, fit.data, fit.params.to_numpy(), fit.resid.to_numpy()[None, 1:])
    np.testing.assert_allclose(rebuilt[0], x, atol=1e-9)


@pytest.mark.parametrize("shift", [9e3, 1e6])
def test_a_break_in_the_dynamics_is_dated_alike_far_from_zero(shift):
    near, far = (linear(broken() + by, breaks=1, breaking=["const", "ar1"]) for by in (0, shift))
    np.testing.assert_allclose(far.resid, near.resid, atol=1e-5)


@pytest.mark.parametrize("dates", [[100, 101], [298, 299]])
def test_outliers_in_a_row_are_measured_with_the_ar_terms_of_their_period(dates):
    terms = {"breaks": [170], "breaking": ["const", "ar1"], "outliers": dates}
    fit = linear(broken() + 50 * np.isin(T, dates), **terms)
    assert [one.size for one in fit.data.preparation.transients] == pytest.approx([50, 50], abs=4)
    assert np.abs(fit.forecast(3, seed=0).mean).max() < 2


def test_an_outlier_before_the_first_equation_does_not_date_a_break():
    fit = linear(ar() + 3 * (T >= 200) + 500 * (T == 3), [1, 12], breaks=1, outliers=[3])
    assert fit.model.regressors.shifts[0].position == pytest.approx(200, abs=3)


@pytest.mark.parametrize(
    ("added", "terms"),
    [
        (50 * np.isin(T, [9, 10, 11]), {"outliers": [9, 10, 11]}),
        (50 * (T >= 10) * 0.7 ** np.abs(T - 10), {"jumps": [10]}),
    ],
)
def test_transients_before_the_first_equation_are_cleaned_whole(added, terms):
    fit = fit_tarma(ar() + added, [1, 12], 0, delay=3, **terms)
    np.testing.assert_allclose(fit.switch, ar()[9:-3], atol=5)


def test_an_outlier_at_the_first_date_stays_out_of_a_series_that_starts_earlier():
    x = (ar() + 50 * (T == 100)).set_axis(MONTHS)
    fit = linear(x.iloc[100:], 2, outliers=[str(MONTHS[100])])
    assert fit.apply(x).resid.abs().max() < 5


def test_a_day_more_or_less_does_not_move_a_dummy():
    x = (ar() + 50 * (T == 200)).set_axis(pd.bdate_range("2020-01-01", periods=300))
    without_early, without_late = (x.drop(x.index[day]) for day in (100, 250))
    for fitted, other in ((x, without_early), (without_early, x)):
        with pytest.raises(InputError, match="more or fewer dates"):
            linear(fitted, outliers=[x.index[200]]).apply(other)
    assert linear(x, outliers=[x.index[200]]).apply(without_late).resid.abs().max() < 5


def test_an_outside_variable_need_not_vary_where_the_fit_is_applied():
    others = pd.DataFrame({"rate": ar(seed=1), "slump": 1.0 * (T % 100 < 40)})
    fit = fit_tarma(ar(), 1, 0, threshold_variable=others["slump"])
    for variable in (others["slump"], others):
        applied = fit.apply(ar().iloc[-30:], threshold_variable=variable)
        np.testing.assert_allclose(applied.resid, fit.resid.iloc[-29:])
    with pytest.raises(InputError, match="is constant at 0"):
        fit_tarma(ar(), threshold_variable=0 * T)


def test_a_change_over_many_dates_can_set_the_regime(tmp_path):
    fit = fit_tarma(ar(), 1, 0, threshold_variable={1: 1, 25: -1})
    assert replace(fit.process, delay=2).switch.title == "X[t-2] - X[t-26]"
    fit.save(tmp_path / "model.json")
    loaded = tarma.load_model(tmp_path / "model.json")
    assert loaded.forecast(2, seed=0).mean.equals(fit.forecast(2, seed=0).mean)


def test_a_message_on_the_differences_says_so():
    with pytest.raises(InputError, match=r"After differences.*two distinct values"):
        linear(np.sign(ar()).cumsum(), differences=1)


@pytest.mark.parametrize("differences", [(), (1,), (1, 4)])
def test_the_best_break_is_that_of_trying_every_date(differences):
    rng = np.random.default_rng(2)
    design, w = np.column_stack([np.ones(80), rng.normal(size=(80, 2))]), rng.normal(size=80)

    def squares(row):
        step = level = 1.0 * (np.arange(80) >= row)
        for lag in differences:
            level = level - np.pad(level[:-lag], (lag, 0))
        return sm.OLS(w, np.column_stack([design, level, design[:, 1:] * step[:, None]])).fit().ssr

    found = shift_dates(design, w, 8, differences, changing=design[:, 1:])
    assert next(found) == [min(range(8, 73), key=squares)]


def test_estimated_break_dates_count_in_the_criteria():
    x = ar() + 4 * (T >= 100) - 6 * (T >= 200)
    estimated = linear(x, breaks=2)
    stated = linear(x, breaks=[at for at, _ in estimated.model.regressors.shifts])
    assert estimated.aic == pytest.approx(stated.aic + 4)
    assert estimated.bic == pytest.approx(stated.bic + 2 * np.log(299))


@pytest.mark.parametrize("step", [0.1, 1e-7, 1 / 3])
def test_changes_that_differ_by_rounding_error_fall_in_one_regime(step):
    counts = np.round(50 + 3 * ar(0.95))
    for order, threshold in [(1, 1), (1, -1), (2, 0), (2, 1)]:
        exact, noisy = (np.diff(counts * size, order) for size in (1, step))
        expected = fit_tarma(exact, 1, 0, threshold=threshold).regime
        assert fit_tarma(noisy, 1, 0, threshold=threshold * step).regime.equals(expected)


def test_mens_unemployment_to_one_decimal(shared_data):
    changes = tarma.read_series(shared_data / "us_unemployment_men.csv").round(1).diff()
    assert (
        fit_tarma(changes, 1, 0, threshold=0.1).in_lower.sum()
        == (changes.round(1)[1:-1] <= 0.1).sum()
    )


def test_a_series_in_other_units_gets_a_warning():
    prices = np.exp(4 + ar(1.0) / 50)
    fit = linear(np.log10(prices), differences=1)
    assert codes(fit.apply(prices).warnings)[0] == "other_scale"
    assert "other_scale" in codes(linear(prices, differences=1).apply(np.log10(prices)).warnings)
    assert "other_scale" not in codes(fit.apply(prices).apply(np.log10(prices)).warnings)


def test_steps_travel_with_the_values_that_they_made_and_no_others():
    prices = np.exp(4 + ar(1.0) / 50)
    changes = prepared(prepared(prices, ["log10"]), ["diff"])
    np.testing.assert_allclose(changes, np.log10(prices).diff()[1:])
    fit = linear(changes)
    assert fit.data.preparation.steps == ("log10", "diff")
    assert steps_of(2 * changes) is None and steps_of(prices) is None
    assert "other_scale" in codes(fit.apply(prepared(prices, ["log", "diff"])).warnings)


def test_a_number_above_three_is_a_seasonal_difference():
    assert linear(SEASONAL, differences=12).model.differences == (12,)
    assert linear(SEASONAL, differences=2).model.differences == (1, 1)


def test_a_bare_array_of_regressors_goes_by_position_whatever_their_names():
    z = pd.DataFrame({"x2": ar(seed=1), "x1": ar(seed=2)})
    fit = linear(ar() + 3 * z["x2"], exog=z)
    np.testing.assert_allclose(fit.apply(fit.series, exog=z.to_numpy()).resid, fit.resid, atol=1e-9)


def test_a_regressor_may_have_any_name():
    z = pd.DataFrame({"upper_limit": ar(seed=1), "trend": ar(seed=2)})
    fit = fit_tarma(ar(), 1, 0, exog=z, switching=["trend"])
    assert {"upper_limit", "lower_trend"} <= set(fit.params.index)
    for name in ("upper_ar1", "lower_trend"):
        named = fit_tarma(
            ar(), 1, 0, exog=z.rename(columns={"upper_limit": name}), switching="trend"
        )
        assert named.params[f"exog_{name}"] == fit.params["upper_limit"]


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"breaking": ["ar1"]}, "Give breaks too"),
        ({"breaks": 1, "breaking": ["ar2"]}, "'ar1'"),
        ({"error_correction": True}, "differences=1"),
        ({"jumps": {100: 1.5}}, "Each decay"),
        ({"ar": 0, "intercept": False}, "needs a lag or a regressor"),
        ({"ar": 0, "intercept": False, "trend": True}, "a regressor in switching"),
        ({"common": "ar1", "switching": "ar1"}, "in both"),
        ({"seasonl": 12}, "Did you mean seasonal"),
    ],
)
def test_terms_that_cannot_be_used_are_refused(terms, message):
    with pytest.raises(InputError, match=message):
        fit_tarma(ar(), **{"ma": 0} | terms)
