import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from matplotlib.figure import Figure
from reference.tarma_twin import residuals

from tarma import FitError, Garch, InputError, Process, Regime, fit_tarma, fit_tarma_garch, simulate
from tarma.estimation import search
from tarma.estimation.criterion import Problem
from tarma.model.specify import specify

REFERENCE = Path(__file__).parents[1] / "reference"
LAGS = {"threshold_500": (1, 1), "seasonal_732": ([1, 12], ([3, 12, 13], [1, 3]))}
PROCESS = Process(Regime(0.5, 0.6, 0.4), Regime(-0.5, -0.3, 0.3), 0.3)
X = simulate(PROCESS, 200, seed=0).to_numpy()
FITS = [fit_tarma, fit_tarma_garch]


def load(name):
    return pd.read_csv(REFERENCE / f"{name}.csv")["x"].to_numpy()


@pytest.mark.parametrize("name", LAGS)
def test_the_authors_fit_is_met(name):
    x, theirs = load(name), json.loads((REFERENCE / "fits.json").read_text())[name]["tarma"]
    at_theirs = residuals(x, theirs["params"], theirs["threshold"], 1)
    assert at_theirs @ at_theirs == pytest.approx(theirs["ssr"], rel=1e-9)
    fit = fit_tarma(x, *LAGS[name])
    np.testing.assert_allclose(fit.resid, residuals(x, fit.params, fit.threshold, 1), atol=1e-10)
    assert fit.ssr <= theirs["ssr"]
    assert (fit.in_lower == (x[-fit.n_used - 1 : -1] <= theirs["threshold"])).all()
    gaps = (fit.params - pd.Series(theirs["params"])) / pd.Series(theirs["std_errors"])
    assert (gaps.abs() < 0.1).all()
    assert fit.converged


def test_the_article_table_sets_the_regimes_side_by_side():
    fit = fit_tarma_garch(X, ar=([1], [1, 12]), ma=([2], []))
    rows = {line.split(" & ")[0]: line for line in fit.to_latex().splitlines()}

    def cells(name):
        return f"{fit.params[name]:.3f} ({fit.std_errors[name]:.3f})".replace("-", "$-$")

    assert rows[r"$\phi_{1}$"].endswith(rf" & {cells('lower_ar1')} & {cells('upper_ar1')} \\")
    assert rows[r"$\phi_{12}$"].endswith(rf" &  & {cells('upper_ar12')} \\")
    assert f"& {cells('lower_ma2')} &  " in rows[r"$\theta_{2}$"]
    assert f"{fit.params['beta1']:.3f}" in rows[r"$\beta_{1}$"] and "{188}" in rows["observations"]


def test_small_units_do_not_print_as_zeros():
    fit = fit_tarma_garch(X * 1e-3)
    omega = next(line for line in fit.to_latex().splitlines() if "omega" in line)
    assert float(omega.split("{c}{")[1].split()[0]) == pytest.approx(fit.params["omega"], rel=0.5)
    assert f"omega is {fit.garch.standardized_params['omega']:.4g}" in fit.summary()


def test_without_ma_terms_the_fit_is_a_regression_with_whites_errors():
    fit = fit_tarma(X, ar=1, ma=0, delay=2)

    def regress(threshold):
        lower, lagged = X[:-2] <= threshold, X[1:-1]
        design = np.column_stack([lower, lower * lagged, ~lower, ~lower * lagged])
        return sm.OLS(X[2:], design).fit(cov_type="HC0")

    np.testing.assert_allclose(fit.profile, [regress(r).ssr for r in fit.profile.index])
    ols = regress(fit.threshold)
    np.testing.assert_allclose(fit.params, ols.params)
    np.testing.assert_allclose(fit.std_errors, ols.bse)
    np.testing.assert_allclose(fit.fitted, ols.fittedvalues)
    known = fit.refit(threshold=fit.threshold)
    np.testing.assert_allclose(known.to_frame()["p_value"], ols.pvalues, atol=1e-12)
    assert (fit.pvalues >= known.pvalues * (1 - 1e-9)).all()  # they allow for the search
    # statsmodels counts neither the variance nor the threshold.
    assert (fit.aic, fit.bic) == pytest.approx((ols.aic + 4, ols.bic + 2 * np.log(198)))
    fixed = fit_tarma(X, 1, 0, 2, threshold=fit.threshold)
    assert fixed.aic == pytest.approx(fit.aic - 2)


def test_random_starts_find_no_better_minimum_where_there_are_several():
    rng, several = np.random.default_rng(0), 0
    for seed in range(4):
        x = simulate(Process(Regime(0, 0.5, -0.4)), 200, seed).to_numpy()
        fit, problem = fit_tarma(x), Problem.of(*specify(x, 1, 1, None, regimes=2))
        for threshold in [fit.threshold, *fit.profile.index[::15]]:
            found = [problem.minimise((threshold,), rng.uniform(-0.9, 0.9, 6)) for _ in range(6)]
            interior = np.array([s.loss for s in found if s.converged]) * problem.scale**2
            assert (fit.ssr <= interior * (1 + 1e-9)).all()
            several += len(set(interior.round(2))) > 1
    assert several >= 3


def test_standard_errors_match_the_spread_of_estimates_under_garch():
    process = Process(Regime(0.5, 0.6, 0.4), Regime(-0.5, 0.2, 0.3), 0.3, 1, Garch(0.5, 0.3, 0.2))
    fits = [fit_tarma(simulate(process, 1000, seed), threshold=0.3) for seed in range(200)]
    stated = np.mean([fit.std_errors for fit in fits], axis=0)
    np.testing.assert_allclose(stated, np.std([fit.params for fit in fits], axis=0), rtol=0.15)


def test_no_two_candidates_split_the_dates_alike():
    fit = fit_tarma(X, ar=[1, 30], ma=0)
    assert len({(X[29:-1] <= threshold).sum() for threshold in fit.profile.index}) == len(
        fit.profile
    )


def test_a_long_series_gets_the_whole_grids_answer_from_part_of_it(monkeypatch):
    x = simulate(PROCESS, 2400, seed=1)
    fit = fit_tarma(x)
    monkeypatch.setattr(search, "WHOLE_GRID", 10**6)
    whole = fit_tarma(x)
    assert len(fit.profile) < len(whole.profile) / 4
    assert fit.threshold == whole.threshold


@pytest.mark.parametrize("loss", ["squares", "robust"])
def test_estimates_follow_the_units(loss):
    base = fit_tarma(X, trim=0.35, loss=loss)
    slopes = ~base.params.index.str.endswith("const")
    for factor, shift in [(1e-6, 0), (1e6, 0), (1, 1e6)]:
        fit = base.refit(X * factor + shift)
        assert (fit.threshold - shift) / factor == pytest.approx(base.threshold, rel=1e-5)
        np.testing.assert_allclose(fit.params[slopes], base.params[slopes], rtol=1e-5)
        np.testing.assert_allclose(fit.std_errors[slopes], base.std_errors[slopes], rtol=1e-5)
        future = (fit.forecast(3, paths=50, seed=0).draws - shift) / factor
        np.testing.assert_allclose(future, base.forecast(3, paths=50, seed=0).draws, atol=1e-5)


def test_missing_ends_are_trimmed_and_dates_kept():
    x = pd.Series(np.r_[np.nan, X, np.nan], pd.period_range("2000-01", periods=202, freq="M"))
    fit = fit_tarma(x)
    assert "trimmed" in fit.notes[0]
    assert fit.resid.index.equals(x.index[2:-1])
    assert fit.ssr == fit_tarma(X).ssr


@pytest.mark.parametrize(
    ("lags", "expected"),
    [
        (2, ((1, 2), (1, 2))),
        ([3, 1], ((1, 3), (1, 3))),
        (np.array([1, 3]), ((1, 3), (1, 3))),
        ((2, 0), ((1, 2), ())),
        (([2], []), ((2,), ())),
        ([[2], [1]], ((2,), (1,))),
    ],
)
def test_ways_to_give_lags(lags, expected):
    assert fit_tarma(X, ar=lags, ma=0).ar == expected


def test_a_threshold_next_to_the_end_of_the_range_gets_a_warning():
    x = simulate(Process(Regime(1), Regime(-1), 0.5), 400, seed=0)
    share = (x <= 0.5).mean()
    fit = fit_tarma(x, ar=0, ma=0, trim=1 - share - 0.006)
    assert fit.threshold < fit.profile.index[-1]
    assert "near an end" in fit.warnings[0]


def test_an_interior_minimum_is_preferred_to_a_dip_at_the_edge_of_invertibility():
    fit = fit_tarma(simulate(Process(Regime()), 200, seed=6))
    assert fit.converged and np.isfinite(fit.std_errors).all()
    assert fit.ssr / 1.05 < fit.profile.min() < fit.ssr - 1
    assert "lower at the edge" in " ".join(fit.warnings)
    statistic = fit.threshold_set().statistic
    assert statistic[fit.threshold] == statistic.min() == 0


def test_ties_are_skipped_and_counted():
    fit = fit_tarma(np.maximum(np.round(3 * X), 0))
    assert fit.skipped == 1 and "skipped" in fit.summary()
    assert fit.threshold > 0 and np.isfinite(fit.params).all()


def test_a_failed_sufficient_condition_is_not_established():
    fit = fit_tarma(simulate(Process(Regime(0, -1.4), Regime(0, 0.3, 0.4)), 500, 0), trim=0.1)
    assert fit.ergodicity.lower == pytest.approx(abs(fit.params["lower_ar1"]))
    assert "Ergodicity: not established" in fit.summary()
    assert json.loads(fit.to_json())["invertibility"]["verdict"] == "established"


@pytest.mark.parametrize(
    ("regime", "doubt"),
    [
        (Regime(ar=1), "stationarity"),
        (Regime(ar=0.5, ma=-0.5), "identification"),
        (Regime(ma=-1), "invertibility"),
    ],
)
def test_doubtful_series_get_a_finite_fit_and_a_warning(regime, doubt):
    fit = fit_tarma(simulate(Process(regime), 200, seed=2))
    assert np.isfinite(fit.params).all()
    assert doubt in " ".join(fit.warnings)


def test_a_well_specified_fit_has_no_warning():
    assert fit_tarma(X).warnings == ()


@pytest.mark.parametrize("fit", FITS)
@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (X, {"ar": "1,12"}, "ar must"),
        (X, {"ar": [0, 1]}, "lag in ar"),
        (X, {"ar": [1, 1]}, "repeats"),
        (X, {"ar": ([1], [1], [1])}, "two regimes"),
        (X, {"loss": "huber"}, "'robust'"),
        (X, {"threshold": np.nan}, "threshold must"),
        (X, {"threshold": 99}, "leaves a regime"),
        (np.maximum(X, np.quantile(X, 0.9)), {}, "Every candidate"),
        (np.sin(np.arange(99)), {"ar": 2, "ma": 0}, "exactly"),
    ],
)
def test_bad_input_gets_a_message(fit, x, options, message):
    with pytest.raises(InputError, match=message):
        fit(x, **options)


def test_a_robust_fit_refuses_a_series_of_mostly_one_value():
    with pytest.raises(FitError, match="Over half"):
        fit_tarma(np.where(np.abs(X) < 1.5, 0, X), trim=0.05, loss="robust")


@pytest.mark.parametrize("fit", FITS)
def test_the_plot_shows_series_fit_and_threshold(fit):
    found, figure = fit(pd.Series(X, name="50% & $x_1^$")), Figure()
    ax = found.plot(figure.subplots())
    figure.draw_without_rendering()
    series, fitted, threshold = (line.get_ydata() for line in ax.lines[:3])
    assert (series == X).all() and (fitted == found.fitted).all()
    assert threshold[0] == found.threshold
    assert len(figure.axes) == 1 + (fit is fit_tarma_garch)
