"""What a fit reports prints, plots, exports and survives saving, under any terms and any index."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import tarma
from tarma import Garch, Process, Regime
from tarma.support.table_values import percent

N = 240
MONTHS = pd.period_range("2000-01", periods=N, freq="M")
PROCESS = Process(Regime(0.5, 0.6), Regime(-0.5, 0.2), 0.3, garch=Garch(0.2, 0.2, 0.6))
X = (tarma.simulate(PROCESS, N, seed=1) + 10).set_axis(MONTHS).rename("50% & $x_1$")
Z = pd.DataFrame(np.random.default_rng(0).normal(size=(N, 2)), MONTHS, ["upper_limit", "theta2"])
BREAK = {"breaks": ["2010-01"], "breaking": ["const", "ar1"]}

FITS = {
    "linear": lambda: tarma.fit_arma_garch(X, distribution="t", leverage=True),
    "no lags": lambda: tarma.fit_arma_garch(X, 0, 0),
    "one regime's own lag": lambda: tarma.fit_tarma(X, ([1], [1, 2]), 0, common=["const", "ar1"]),
    "three regimes": lambda: tarma.fit_tarma(X, ma=0, regimes=3, trim=0.2, exog=Z),
    "breaks": lambda: tarma.fit_tarma(X, ma=0, seasonal=12, trend=True, **BREAK),
    "transients": lambda: tarma.fit_tarma(X, ma=0, outliers=["2019-12"], jumps=["2005-01"]),
    "error correction": lambda: tarma.fit_tarma(
        X - 10, ma=0, differences=1, error_correction=True, intercept=False
    ),
    "differences of logs": lambda: tarma.fit_tarma(X, ma=0, differences=[1, 12], transform="log"),
    "outside": lambda: tarma.fit_tarma(X, ma=0, threshold_variable=Z["theta2"], delay=0),
    "robust": lambda: tarma.fit_tarma_garch(X + 9 * (np.arange(N) == 99), ma=0, loss="robust"),
    "regime variances": lambda: tarma.fit_tarma_garch(
        X, ma=0, arch=0, garch=0, switching=["variance"]
    ),
    "regime GARCH": lambda: tarma.fit_tarma_garch(X, ma=0, switching=["variance"], method="joint"),
}
INDEXES = {
    "text dates": MONTHS.astype(str),
    "text": pd.Index([f"row {i}" for i in range(N)]),
    "python dates": pd.Index(MONTHS.to_timestamp().date),
    "year and month": pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month]),
    "two levels of text": pd.MultiIndex.from_arrays([["a"] * N, [f"r{i}" for i in range(N)]]),
    "categories": pd.CategoricalIndex([f"c{i}" for i in range(N)]),
    "durations": pd.to_timedelta(np.arange(N), "h"),
    "intervals": pd.interval_range(0, N),
    "every other month": pd.period_range("1980-01", periods=N, freq="2M"),
    "years from 1500": pd.period_range("1500", periods=N, freq="Y"),
    "days of 1500": pd.DatetimeIndex(np.datetime64("1500-01-01", "s") + 86_400 * np.arange(N)),
    "a time zone": pd.date_range("2022-03-24", periods=N, freq="h", tz="Europe/Rome"),
}


def exercise(result, plot=True):
    assert result.summary() and "<table" in result.to_html() and r"\toprule" in result.to_latex()
    assert isinstance(json.loads(result.to_json()), dict)
    assert isinstance(result.to_frame(), pd.DataFrame)
    if plot and hasattr(result, "plot"):
        assert result.plot().has_data()
        plt.close("all")


def saved_and_loaded(fit, folder):
    fit.save(folder / "model.json")
    loaded = tarma.load_model(folder / "model.json")
    assert (loaded.model, loaded.data.preparation) == (fit.model, fit.data.preparation)
    assert loaded.to_json() == fit.to_json()
    return loaded


@pytest.mark.parametrize("name", FITS)
def test_under_any_terms(name, tmp_path):
    fit = FITS[name]()
    diagnostics = fit.diagnostics(bootstrap=19)
    assert diagnostics.table["p_value"].between(0, 1).all()
    loaded = saved_and_loaded(fit, tmp_path)
    assert loaded.diagnostics(bootstrap=19).to_json() == diagnostics.to_json()
    exercise(diagnostics, plot=name in ("linear", "robust"))  # only the law and the dates differ
    results = [fit, fit.regime_table(), fit.skeleton(), tarma.check_assumptions(fit)]
    for result in [*results, fit.wald_test(f"{fit.params.index[0]} = 1")]:
        exercise(result)
    columns = tarma.compare_fits([fit]).summary(coefficients=True)
    for parameter, value in zip(fit.model.parameters, fit.params.abs(), strict=True):
        is_counted = parameter.kind in ("seasonal", "outliers", "jumps")
        assert is_counted or f"{value:.4f}"[:-2] in columns or f"{value:.3f}" in columns


@pytest.mark.parametrize("name", INDEXES)
def test_on_any_index(name, tmp_path):
    x = X.set_axis(INDEXES[name])
    fit = tarma.fit_tarma(x, ma=0)
    saved_and_loaded(fit, tmp_path)
    comparison = tarma.compare_fits([fit, tarma.fit_tarma(x, 2, 0)])
    assert comparison.n_used == N - 2 and comparison.to_latex(coefficients=True)
    assert fit.summary() and fit.to_latex()
    for result in (fit, fit.diagnostics(bootstrap=19)):
        assert result.plot(Figure().subplots()).has_data()
    assert tarma.smoothed_spectrum(x).to_json()


def test_a_fits_table_has_its_regimes_side_by_side_and_then_what_they_share():
    table = FITS["one regime's own lag"]().table_body()
    assert list(table.columns) == ["lower regime", "upper regime"]
    assert table.loc["ar2", "lower regime"] == "" != table.loc["ar2", "upper regime"]
    assert table.loc["ar1", "lower regime"] is table.loc["ar1", "upper regime"]


def test_a_regressors_name_is_never_taken_for_a_symbol_or_a_regime():
    fit = FITS["three regimes"]()
    for latex in (fit.to_latex(), tarma.compare_fits([fit]).to_latex(coefficients=True)):
        assert r"upper\_limit &" in latex and "theta2 &" in latex


def test_the_table_of_models_has_a_column_for_each_and_names_things_in_words():
    fits = {"A": tarma.fit_arma_garch(X, ma=0), "B": FITS["breaks"](), "C": FITS["regime GARCH"]()}
    comparison = tarma.compare_fits(fits)
    text = comparison.summary(coefficients=True)
    for words in ("Mean, upper regime", "AR, lag 1: shift at 2010-01", "Errors, lower regime"):
        assert words in text and words in comparison.to_html(coefficients=True)
    assert f"{fits['A'].params['ar1']:.3f} ({fits['A'].std_errors['ar1']:.3f})" in text
    assert text.count("2000-02") == 1 and f"{comparison.table['bic']['B']:.1f}" in text
    numbers = comparison.to_frame(coefficients=True)
    assert list(numbers.columns) == list(fits)
    assert numbers.loc[("upper_ar1", "std_error"), "B"] == fits["B"].std_errors["upper_ar1"]


def test_the_criteria_of_a_fit_in_logs_say_their_scale():
    fit = tarma.fit_tarma(X, ma=0, transform="log")
    comparison = tarma.compare_fits([fit])
    assert comparison.table["aic"].item() == pytest.approx(fit.aic + 2 * np.log(X[1:]).sum())
    assert "log scale" in fit.summary() and "log scale" in fit.to_latex()
    assert "scale of the series itself" in " ".join(comparison.summary().split())


def test_the_smallest_p_value_of_a_bootstrap_is_printed_as_a_bound():
    x = tarma.simulate(Process(Regime(1), Regime(1), (-0.5, 1), middle=Regime(-2)), 300, seed=1)
    fit = tarma.fit_tarma(x, 0, 0)
    for result in (fit.test_extra_regime(19, seed=1), fit.diagnostics(bootstrap=19)):
        assert "≤ 0.05" in result.summary() and r"$\le$ 0.05" in result.to_latex()


@pytest.mark.parametrize(
    ("share", "digits", "text"),
    [
        (251 / 252, 0, "99.6%"),
        (0.0004, 1, "0.04%"),
        (1, 0, "100%"),
        (0, 1, "0.0%"),
        (0.5, 0, "50%"),
    ],
)
def test_a_share_is_never_rounded_to_all_or_none(share, digits, text):
    assert percent(share, digits) == text
