"""Cases that once gave a wrong number without a word, each with its right value."""

import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import tarma
from tarma import InputError


def ar(n, phi=0.5, seed=0):
    return lfilter([1], [1, -phi], np.random.default_rng(seed).normal(size=n + 50))[50:]


def monthly(values):
    return pd.Series(values, pd.period_range("2000-01", periods=len(values), freq="M"), name="y")


def linear(x, **terms):
    return tarma.fit_arma_garch(x, **{"ma": 0, "arch": 0, "garch": 0} | terms)


def dummied(fit):
    return [name.removeprefix("outlier_") for name in fit.params.filter(like="outlier_").index]


# The equation


@pytest.mark.parametrize("breaks", [["2016-09"], 1])
def test_under_error_correction_a_break_moves_the_equilibrium(breaks):
    x = monthly(ar(400, 0.8) + 10 + 6 * (np.arange(400) >= 200))
    fit = linear(x, differences=1, error_correction=True, breaks=breaks)
    assert fit.regime_table().table["local_mean"].iloc[0] == pytest.approx(16, abs=0.6)
    assert fit.forecast(120, paths=500, seed=1).mean.iloc[-1] == pytest.approx(16, abs=0.6)


def test_under_error_correction_a_break_is_not_taken_for_a_threshold():
    terms = {"ma": 0, "differences": 1, "error_correction": True, "breaks": [200], "bootstrap": 0}
    series = (ar(400, 0.8, seed) + 6 * (np.arange(400) >= 200) for seed in range(30))
    assert sum(tarma.slm_test(x, **terms).p_value < 0.05 for x in series) <= 4


def test_a_jump_and_then_an_outlier_may_end_the_series():
    fit = linear(ar(200), jumps=[197], outliers=[198])
    assert np.allclose(fit.resid[-3:], 0)


def test_a_model_without_a_constant_has_no_drift():
    x = monthly(np.cumsum(ar(300, 0.0) + 0.5))
    fit = linear(x, differences=1, intercept=False)
    changes = fit.params["ar1"] ** np.arange(1, 21) * x.diff().iloc[-1]
    assert fit.forecast(20, seed=1).mean.iloc[-1] == pytest.approx(
        x.iloc[-1] + changes.sum(), 0.003
    )
    assert abs(fit.simulate(3000, seed=1, innovations="residuals").diff().mean()) < 0.1


def test_garch_may_have_a_mean_of_zero(tmp_path):
    process = tarma.Process(tarma.Regime(), garch=tarma.Garch(0.2, 0.2, 0.6))
    x = tarma.simulate(process, 1500, seed=1)
    tarma.fit_arma_garch(x, ar=0, ma=0, intercept=False).save(tmp_path / "model.json")
    fit = tarma.load_model(tmp_path / "model.json")
    assert np.allclose(fit.resid, x) and np.allclose(
        fit.params, tarma.fit_garch(x).params, atol=0.02
    )
    assert abs(fit.apply(x[:99]).forecast(3, seed=1, estimation_error=True).mean).max() < 0.05
    assert fit.diagnostics(bootstrap=19).summary() and "omega" in fit.to_latex()


def test_a_long_cycle_goes_on_after_saving_and_applying(tmp_path):
    wave = 3 * np.sin(2 * np.pi * np.arange(1300) / 365.25 + 1)
    x = pd.Series(wave + 0.1 * ar(1300), pd.date_range("2012-01-01", periods=1300))
    linear(x[:800], cycles=365.25).refit().save(tmp_path / "model.json")
    applied = tarma.load_model(tmp_path / "model.json").apply(x[900:1000])
    assert np.allclose(applied.forecast(300, paths=200, seed=1).mean, wave[1000:], atol=0.1)


def test_the_result_says_that_regressors_are_not_differenced():
    terms = {"exog": ar(200, seed=1), "differences": 1}
    for result in (linear(ar(200), **terms), tarma.slm_test(ar(200), bootstrap=0, **terms)):
        assert "exog_not_differenced" in [note.code for note in result.notes]


def test_columns_called_x1_and_x2_are_matched_by_name():
    z = pd.DataFrame({"x2": ar(200, seed=1), "x1": ar(200, seed=2)})
    fit = linear(ar(200) + 3 * z["x1"], exog=z)
    assert fit.apply(fit.series, exog=z[["x1", "x2"]]).ssr == pytest.approx(fit.ssr)


def test_the_arrays_in_a_results_table_are_the_callers_own_too():
    process = tarma.Process(tarma.Regime(2, ar=0.2), tarma.Regime(-2, ar=0.2))
    skeleton = tarma.fit_tarma(tarma.simulate(process, 200, seed=1), ma=0, threshold=0).skeleton()
    skeleton.cycles["values"].iloc[0][:] = 0
    assert skeleton.cycles["values"].iloc[0].all()


# apply


def test_a_revised_outlier_is_what_its_past_predicts():
    revised = monthly(ar(240, 0.8))
    fit = linear(revised + 50 * (np.arange(240) == 239), outliers=["2019-12"])
    const, phi = fit.params[["const", "ar1"]]
    for applied in (fit.apply(revised), fit.apply(revised[:99]).apply(revised[-9:])):
        expected = const + phi * (const + phi * revised.iloc[-2])
        assert applied.forecast(1, seed=1).mean.iloc[0] == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("decay", [0.0, 0.8])
def test_a_jump_is_revised_in_one_value_or_as_a_whole(decay):
    since = np.arange(240) - 235
    x = monthly(ar(240) + 30 * (since >= 0) * 0.8 ** abs(since))
    fit = linear(x, jumps={"2019-08": 0.8})
    assert np.allclose(fit.apply(x - 30 * (since >= 0) * decay ** abs(since)).resid, fit.resid)


@pytest.mark.parametrize("terms", [{"outliers": [285]}, {"jumps": [285]}])
def test_a_backtest_without_refits_cleans_a_later_outlier(terms):
    since = np.arange(300) - 285
    x = ar(300, 0.8) + 30 * (since >= 0) * (0.7 * ("jumps" in terms)) ** abs(since)
    with_refits, without = (
        tarma.compare_forecasts(x, ma=0, horizon=1, origins=18, seed=1, refit=refit, **terms).errors
        for refit in (True, False)
    )
    assert np.allclose(without.loc[285], with_refits.loc[285], atol=0.5)


@pytest.mark.parametrize("freq", ["Q-MAR", "Q-NOV"])
@pytest.mark.parametrize("rows", [slice(None), slice(105, None)])
def test_fiscal_quarters_keep_their_seasons_in_any_form(freq, rows):
    x = pd.Series(ar(120) + 4 * (np.arange(120) % 4 == 2), pd.period_range("1995", None, 120, freq))
    forms = [x, x.to_timestamp(), x.set_axis(x.index.end_time.normalize())]
    for fitted, other in [(x, forms[1]), (x, forms[2]), (forms[1], x), (forms[2], x)]:
        fit = linear(fitted.iloc[:100], ar=0, seasonal=4)
        found, expected = (fit.apply(one.iloc[rows]).forecast(4, seed=1) for one in (other, fitted))
        assert np.allclose(found.mean, expected.mean)


@pytest.mark.parametrize(
    ("fitted", "other"), [("MS", "QS"), ("D", "W"), ("h", "30min"), ("B", "D")]
)
def test_another_frequency_gets_a_message(fitted, other):
    x, y = (pd.Series(ar(99), pd.date_range("2001", None, 99, freq)) for freq in (fitted, other))
    with pytest.raises(InputError, match="one frequency"):
        linear(x, seasonal=True if fitted == "B" else None).apply(y)


@pytest.mark.parametrize("innovations", ["normal", "residuals"])
def test_the_value_at_risk_does_not_depend_on_the_window(innovations, tmp_path):
    balance = pd.Series(-50 + 0.5 * np.cumsum(ar(600, 0.0, 6)))
    fit = linear(balance[:500])
    fit.apply(balance[-20:]).save(tmp_path / "model.json")
    whole, window = (
        one.forecast(1, seed=1, innovations=innovations).value_at_risk().iloc[0]
        for one in (fit.apply(balance), tarma.load_model(tmp_path / "model.json"))
    )
    assert window == pytest.approx(whole) and whole == pytest.approx(2.33 * 0.5, abs=0.3)


@pytest.mark.parametrize("method", ["two-stage", "joint"])
@pytest.mark.parametrize(("order", "garch"), [(1, 1), (3, 2), (5, 1), (1, 2), ([1, 4], 2)])
def test_apply_gives_a_linear_fits_variances(order, garch, method):
    process = tarma.Process(tarma.Regime(ar=0.4), garch=tarma.Garch(0.2, 0.3, [0.2, 0.4]))
    x = tarma.simulate(process, 400, seed=0)
    fit = tarma.fit_arma_garch(x, ar=order, garch=garch, method=method)
    assert np.allclose(fit.apply(x).variance, fit.variance)


# Dates and row numbers

HOURS = pd.date_range("2022-03-01", periods=400, freq="h", tz="Europe/Rome")
WORKING_DAYS = pd.bdate_range("2021-01-04", periods=400)


@pytest.mark.parametrize(
    ("index", "date", "expected"),
    [
        (pd.period_range("2000-01", periods=400, freq="M"), "2010Q2", [123, 124, 125]),
        (pd.date_range("2000-01", periods=400, freq="ME"), "2001", range(12, 24)),
        (pd.period_range("1950Q1", periods=400, freq="Q-MAR"), "1951 q2", [5]),
        (HOURS, "2022-03-02", range(24, 48)),
        (HOURS, "2022-03-02 00:00", [24]),
        (HOURS, pd.Timestamp("2022-03-02", tz="UTC"), [25]),
    ],
)
def test_an_outliers_date_takes_in_all_its_values(index, date, expected):
    fit = linear(pd.Series(ar(400), index), ar=0, outliers=[date])
    assert list(fit.data.preparation.decays) == list(expected)
    assert fit.refit().model == fit.model


def test_a_date_without_a_value_starts_a_break_but_is_no_outlier():
    x = pd.Series(ar(400), WORKING_DAYS)
    assert "shift_2021-06-07" in linear(x, breaks=["2021-06-05"]).params
    with pytest.raises(InputError, match=r"2021-06-05.*no value.*2021-06-07"):
        linear(x, outliers=["2021-06-05"])


@pytest.mark.parametrize("start", [None, 50, 1600])
def test_one_number_names_one_value_of_an_undated_file(start, tmp_path):
    frame = pd.DataFrame({"v": ar(1900) + 30 * (np.arange(1900) == 1799), "z": ar(1900, seed=1)})
    frame.to_csv(tmp_path / "bare.csv", index=False)
    assert tarma.read_series(tmp_path / "bare.csv", "v", start=1800).iloc[0] > 20
    x = tarma.read_series(tmp_path / "bare.csv", "v", start=start)
    fit = linear(x, ar=0, outliers=[1800], exog=frame["z"])
    assert dummied(fit) == ["1800"] and fit.sigma2 < 2
    assert fit.arguments["exog"]["z"].tolist() == frame["z"].tolist()[-len(x) :]
    assert fit.forecast(1, exog=[0.0], seed=1).dates.tolist() == [1901]


def test_a_window_of_a_few_days_keeps_the_weekdays():
    x = pd.Series(ar(400) + 5 * (WORKING_DAYS.day_of_week == 0), WORKING_DAYS)
    fit = linear(x, ar=0, seasonal=5)
    found, expected = (one.forecast(5, seed=1).mean for one in (fit.apply(x[-4:]), fit))
    assert np.allclose(found, expected)


def test_future_values_show_the_next_holidays():
    days = WORKING_DAYS.drop(pd.to_datetime(["2021-05-31", "2021-12-24"]))
    z = pd.Series(ar(len(days), 0.0, 1), days, name="z")
    fit = linear((ar(len(days), 0.0) + 5 * z)[:"2021-12-22"], ar=0, exog=z, seasonal=5)
    future = z["2021-12-23":].iloc[:4]
    mean = fit.forecast(4, exog=future, seed=1).mean
    assert mean.index.tolist() == future.index.tolist()
    assert np.allclose(mean, 5 * future, atol=0.5)
    assert fit.simulate(fit.n + 4, exog=z, seed=1).index[-1] == future.index[-1]
    with pytest.raises(InputError, match="no value at 2021-12-23"):
        fit.forecast(4, exog=z["2022-01-10":])


# Saved models


def test_a_third_versions_variances_start_as_they_did(tmp_path):
    process = tarma.Process(tarma.Regime(ar=0.4), garch=tarma.Garch(0.2, 0.3, [0.2, 0.4]))
    x = tarma.simulate(process, 400, seed=0)
    fit = tarma.fit_arma_garch(x, ar=3, garch=2, method="two-stage", outliers=[399])
    fit.save(tmp_path / "model.json")
    old = json.loads((tmp_path / "model.json").read_text())
    old |= {"version": 3, "start_up": [0.0, fit.variance.iloc[2], 0]}
    del old["trim"], old["made_on"], old["model"]["regressors"]["cycles"]
    del old["preparation"]["transients"][0][3]
    (tmp_path / "model.json").write_text(json.dumps(old))
    assert np.allclose(tarma.load_model(tmp_path / "model.json").apply(x).variance, fit.variance)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "model.json"
    tarma.fit_tarma(monthly(ar(300)), ma=0, seasonal=4, breaks=["2005-01"]).save(path)
    return path.read_text()


@pytest.mark.parametrize(
    ("keys", "value", "cause"),
    [
        (("model", "regressors", "shifts", 0, 0), 5000, "regressors are not those"),
        (("preparation", "season_phase"), 50, "season_phase"),
        (("preparation", "season_phase"), 1, "regressors are not those"),
        (("preparation", "origin"), 7, "regressors are not those"),
        (("index", "labels", 5), 0, "run backwards"),
        (("covariance", 0, 1), 99, "symmetric"),
        (("threshold_fixed",), "false", "True or False"),
        (("start_up",), [-1, -1, 0], "negative"),
        (("params", "lower_ar1"), 0.99, "do not follow"),
        (("model", "switch", "delay"), 2, "must hold"),
        (("series", -1), 50.0, "do not follow"),
    ],
)
def test_a_saved_model_that_contradicts_itself_gets_a_message(keys, value, cause, saved, tmp_path):
    part = document = json.loads(saved)
    for key in keys[:-1]:
        part = part[key]
    part[keys[-1]] = value
    (tmp_path / "model.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=f"damaged.*{cause}"):
        tarma.load_model(tmp_path / "model.json")


@pytest.mark.parametrize(("convention", "ma"), [("published", 1), ("tables", 1), ("tables", 0)])
@pytest.mark.parametrize("test", [tarma.slm_test, tarma.slmg_test])
def test_the_null_of_any_convention_can_be_saved(test, convention, ma, tmp_path):
    null = test(ar(200), ar=2, ma=ma, convention=convention).null_fit
    null.save(tmp_path / "model.json")
    assert tarma.load_model(tmp_path / "model.json").to_json() == null.to_json()


# Outliers and jumps that meet


def transient(n, at, size, decay):
    since = np.arange(n) - at
    return size * (since >= 0) * decay ** abs(since)


@pytest.mark.parametrize("order", [1, 2, [1, 4]])
@pytest.mark.parametrize(
    ("jumps", "outliers"),
    [
        ({100: 0.9, 101: 0.5}, []),
        ({100: 0.9, 101: 0.5, 102: 0.9, 104: 1}, [103]),
        ({190: 0.5, 191: 0.9}, []),
        ({0: 0.5, 1: 0.9}, []),
        ({190: 0.9}, [190]),
    ],
)
def test_outliers_and_jumps_are_taken_out_whatever_their_size(order, jumps, outliers, tmp_path):
    events = [*jumps.items(), *((at, 0.0) for at in outliers)]
    added = sum(transient(205, at, 400, decay) for at, decay in events)
    plain, moved = (
        linear(x, ar=order, jumps=jumps, outliers=outliers)
        for x in (ar(200), ar(200) + added[:200])
    )
    moved.refit().save(tmp_path / "model.json")
    moved = tarma.load_model(tmp_path / "model.json")
    assert np.allclose(moved.resid, plain.resid, atol=1e-3)
    gap = moved.forecast(5, seed=1, paths=20).mean - plain.forecast(5, seed=1, paths=20).mean
    assert np.allclose(gap, added[200:], atol=1e-2)


def test_a_jump_that_cannot_be_told_from_another_event_gets_a_message():
    with pytest.raises(InputError, match="Name the date once"):
        linear(ar(200), jumps=[199], outliers=[199])
    with pytest.raises(InputError, match="Name the date once"):
        linear(monthly(ar(200)), jumps={"2010-01": 0.5, "2010Q1": 0.9})


# Names and arguments


@pytest.mark.parametrize("word", ["variance", "seasonal", "breaks", "exog"])
def test_a_regressor_does_not_take_a_word_of_the_models(word):
    z = pd.DataFrame({"z": ar(200, seed=1), "other": ar(200, seed=2)})
    terms = {"ma": 0, "threshold": 0, "seasonal": 3, "breaks": [90]}
    for ours, theirs in [(word, word), (f"exog_{word}", "z")]:
        fit = tarma.fit_tarma(ar(200), exog=z.rename(columns={"z": word}), switching=ours, **terms)
        expected = tarma.fit_tarma(ar(200), exog=z, switching=theirs, **terms)
        assert np.allclose(fit.refit().params, expected.params)


def test_beside_a_fit_a_backtest_refuses_even_a_default():
    fit = tarma.fit_tarma(ar(200), ar=2, ma=0)
    for args, keywords in [((1,), {}), ((), {"ar": 1}), ((), {"regimes": 2})]:
        with pytest.raises(InputError, match="states its own model"):
            tarma.compare_forecasts(fit, *args, **keywords)


@pytest.mark.parametrize("window", [[0.0] * 6, [1, 0, 0, 1, 1, 0], [6, 5, 4, 3, 2, 1]])
def test_apply_takes_a_window_that_could_not_be_fitted(window, tmp_path):
    fit = tarma.fit_tarma(ar(200), ma=0, threshold=2)
    fit.apply(window).save(tmp_path / "model.json")
    applied = tarma.load_model(tmp_path / "model.json")
    expected = fit.params["lower_const"] + fit.params["lower_ar1"] * window[-1]
    assert applied.forecast(1, seed=1).mean.iloc[0] == pytest.approx(expected, abs=0.05)
    assert applied.summary() and applied.skeleton().fates == fit.skeleton().fates


def test_a_window_settles_nothing_about_the_model():
    z = monthly(ar(300, 0.8, 1)).rename("z")
    fit = tarma.fit_tarma(monthly(ar(300)) + z, ma=0, exog=z)
    applied = fit.apply(fit.series[100:125], exog=z)
    assert applied.regime_table()["local_mean"].equals(fit.regime_table()["local_mean"])
    assert applied.ergodicity == fit.ergodicity


def test_a_window_too_short_to_forget_the_variances_start_gets_a_warning():
    process = tarma.Process(tarma.Regime(), garch=tarma.Garch(0.05, 0.1, 0.85))
    fit = tarma.fit_arma_garch(tarma.simulate(process, 800, seed=1), ar=0, ma=0, intercept=False)
    short = fit.apply(fit.series[-5:])
    assert [warning.code for warning in short.warnings] == ["short_window"]
    assert not short.apply(fit.series[-200:]).warnings
    assert "The mean is zero" in fit.tarma.summary()


def test_a_backtest_takes_a_dummy_that_has_not_yet_moved():
    terms = {"ma": 0, "horizon": 1, "origins": 6, "seed": 1, "refit": False}
    with_dummy = tarma.compare_forecasts(ar(200), exog=1.0 * (np.arange(200) == 197), **terms)
    with_break = tarma.compare_forecasts(ar(200), breaks=[197], **terms)
    assert np.allclose(with_dummy.errors, tarma.compare_forecasts(ar(200), **terms).errors)
    assert "unseen_break" in [warning.code for warning in with_break.warnings]


def test_a_threshold_set_holds_its_estimate_as_a_person_writes_it():
    rng = np.random.default_rng(0)
    counts = [3]
    for _ in range(300):
        counts.append(rng.poisson(6 if counts[-1] <= 3 else 2))
    found = tarma.fit_tarma(0.1 * np.array(counts), ar=0, ma=0).threshold_set()
    assert [value in found for value in (0.29, 0.3, 0.39, 0.4)] == [False, True, True, False]


@pytest.mark.parametrize("arch", [0, 1])
def test_an_edited_omega_does_not_load(arch, tmp_path):
    linear(ar(200), arch=arch).save(tmp_path / "model.json")
    document = json.loads((tmp_path / "model.json").read_text())
    document["params"]["omega"] *= 2
    (tmp_path / "model.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="variances do not follow"):
        tarma.load_model(tmp_path / "model.json")


def test_a_dict_of_regressors_is_matched_by_date():
    z = monthly(ar(204, seed=1))
    fit = linear(monthly(ar(200)) + 3 * z[:200], exog={"z": z})
    found, expected = (fit.forecast(4, exog=one, seed=1).mean for one in ({"z": z}, z[200:].values))
    assert fit.params["z"] == pytest.approx(3, abs=0.3) and found.equals(expected)
    with pytest.raises(InputError, match="no value at 2016-09"):
        fit.forecast(3, exog={"z": z[201:]})


def test_a_future_threshold_variable_is_the_models_own_column_and_dates():
    z = monthly(ar(204, 0.0, 1)).rename("z")
    fit = tarma.fit_tarma(monthly(ar(200)), ma=0, threshold_variable=z, delay=0)
    both = pd.DataFrame({"w": -z, "z": z})
    forms = (z, both, {"z": z.tolist()[200:]})
    means = [fit.forecast(4, paths=20, seed=1, threshold_variable=one).mean for one in forms]
    assert means[0].equals(means[1]) and means[0].equals(means[2])
    assert fit.simulate(seed=1, threshold_variable=both).equals(fit.simulate(seed=1))
    with pytest.raises(InputError, match="204 rows"):
        fit.forecast(4, threshold_variable=z.to_numpy())
    with pytest.raises(InputError, match="one series"):
        fit.forecast(4, threshold_variable=both.add_prefix("other_"))


def test_a_refit_keeps_no_term_that_only_the_old_setting_implied():
    x = monthly(ar(240, 0.8))
    corrected = linear(x, differences=1, error_correction=True, breaks=["2010-01"])
    expected = linear(x, differences=1, breaks=["2010-01"])
    assert corrected.refit(error_correction=False).params.equals(expected.params)
    quarters = x.groupby(x.index.asfreq("Q")).mean()
    assert linear(x, seasonal=True).refit(quarters).arguments["seasonal"] == 4


def test_draws_of_the_coefficients_do_not_each_keep_the_series():
    fit = linear(ar(20_000))
    fit.forecast(1, paths=20, estimation_error=True)  # which loads the kernels
    tracemalloc.start()
    fit.forecast(1, paths=100, estimation_error=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50 * fit.series.to_numpy().nbytes


def test_a_jumps_size_does_not_enter_a_test_of_error_correction():
    terms = {"ma": 0, "differences": 1, "error_correction": True, "jumps": [150], "bootstrap": 0}
    plain, moved = (
        tarma.slm_test(ar(300) + transient(300, 150, s, 0.7), **terms) for s in (0, 300)
    )
    assert moved.statistic == pytest.approx(plain.statistic)


def with_a_jump(at, size, decay, **terms):
    process = tarma.Process(tarma.Regime(ar=0.8), tarma.Regime(ar=-0.3))
    x = tarma.simulate(process, 300, seed=2) + transient(300, at, size, decay)
    return tarma.fit_tarma(x, ma=0, threshold=0, jumps={at: decay} if size else None, **terms)


@pytest.mark.parametrize("size", [10, 100])
@pytest.mark.parametrize("at", [150, 297])
def test_a_fading_jump_leaves_each_regime_its_own_terms(at, size, tmp_path):
    with_a_jump(at, size, 0.75).refit().save(tmp_path / "model.json")
    fit, plain = tarma.load_model(tmp_path / "model.json"), with_a_jump(at, 0, 0.75)
    assert np.allclose(fit.params[plain.params.index], plain.params, atol=0.1)
    gap = fit.forecast(3, seed=1, paths=500).mean - plain.forecast(3, seed=1, paths=500).mean
    assert np.allclose(gap, transient(303, at, size, 0.75)[300:], atol=0.3)


def test_a_lasting_jump_that_biases_the_regimes_gets_a_way_out():
    (warning,) = (one for one in with_a_jump(150, 10, 1).warnings if one.code == "large_jump")
    assert "jump_151" in warning
    fit = with_a_jump(150, 10, 1, switching=["jump_151"])
    assert fit.params["upper_ar1"] == pytest.approx(-0.3, abs=0.25)
    assert "large_jump" not in [one.code for one in fit.warnings]
