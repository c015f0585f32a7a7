"""A fit states its own model: `arguments`, `refit`, and a backtest of it."""

import json

import numpy as np
import pandas as pd
import pytest
from released.releases import RELEASES
from typer.testing import CliRunner

import tarma
from tarma.cli import app

MONTHS = pd.period_range("1990-01", periods=240, freq="M")
PROCESS = tarma.Process(
    tarma.Regime(0.5, 0.6), tarma.Regime(-0.5, -0.3), 0.3, garch=tarma.Garch(0.2, 0.2, 0.6)
)
X = tarma.simulate(PROCESS, 240, seed=1).set_axis(MONTHS)
OTHERS = pd.DataFrame(np.random.default_rng(2).normal(size=(240, 2)), MONTHS, ["ar1", "z"])
DATED = {"breaks": ["2005-01"], "breaking": ["const", "ar1"], "outliers": ["1995-03"]}

FITS = [
    (tarma.fit_arma_garch, X, {"ar": [1, 3], "leverage": True, "seasonal": True, "breaks": 1}),
    (tarma.fit_arma_garch, X.to_numpy(), {"ma": 0, "method": "two-step", "outliers": [50]}),
    (tarma.fit_tarma, X, {"ar": ([1, 2], [2]), "ma": 0, "trim": 0.15, "delay": 2, **DATED}),
    (tarma.fit_tarma, np.exp(X), {"ma": 0, "transform": "log", "jumps": {"2000-01": 0.5}}),
    (tarma.fit_tarma, X, {"ma": 0, "loss": "robust", "threshold": 0.3, "common": "const"}),
    (tarma.fit_tarma, X, {"ma": 0, "regimes": 3, "band": True, "trim": 0.1, "trend": True}),
    (
        tarma.fit_tarma,
        X,
        {"ma": 0, "exog": OTHERS[["ar1"]], "threshold_variable": OTHERS["z"], "delay": 0}
        | {"seasonal": 4, "switching": ["exog", "seasonal"]},
    ),
    (
        tarma.fit_tarma,
        X.cumsum(),
        {"ma": 0, "differences": 1, "error_correction": True, "intercept": False}
        | {"threshold_variable": {1: 1, 3: -1}, "common": ["error_correction"]},
    ),
    (tarma.fit_tarma_garch, X, {"ma": 0, "switching": "variance", "distribution": "t"}),
]


@pytest.mark.parametrize(("function", "x", "arguments"), FITS)
def test_a_fit_is_made_again_from_its_arguments_and_from_its_file(function, x, arguments, tmp_path):
    fit = function(x, **arguments)
    fit.save(tmp_path / "model.json")
    for again in function(x, **fit.arguments), tarma.load_model(tmp_path / "model.json").refit():
        assert again.model == fit.model
        assert again.thresholds == pytest.approx(fit.thresholds)
        pd.testing.assert_series_equal(again.params, fit.params, rtol=1e-6)


def test_a_change_gives_the_model_that_the_direct_call_gives():
    fit = tarma.fit_tarma(X, ar=([1, 2], [1]), ma=0, trim=0.15, seasonal=4)
    linear = tarma.fit_arma_garch(X, 2, 0, 0, 0, seasonal=4)
    garch = tarma.fit_tarma_garch(X, 3, 0, trim=0.15, seasonal=4)
    assert fit.refit(regimes=1).params.equals(linear.params)
    assert fit.refit(ar=3, arch=1, garch=1).params.equals(garch.params)
    assert linear.refit(regimes=2).model.regimes == 2
    assert garch.refit(arch=0).orders.garch == 0
    with pytest.raises(tarma.InputError, match="Did you mean distribution"):
        fit.refit(distributon="t")


def test_a_shorter_series_loses_the_terms_at_dates_that_it_lacks_and_says_so():
    short = tarma.fit_tarma(X, ma=0, **DATED).refit(X[:150])
    assert short.params.equals(tarma.fit_tarma(X[:150], ma=0, outliers=["1995-03"]).params)
    assert any("2005-01" in note for note in short.notes)


def test_a_term_that_goes_is_no_longer_named_as_common_or_switching():
    named = {"common": ["const", "ar2"], "switching": ["trend"]}
    fit = tarma.fit_tarma(X, 2, 0, trend=True, **named)
    assert fit.refit(ar=1, trend=False, intercept=False).params.index.tolist() == [
        "lower_ar1",
        "upper_ar1",
    ]
    shifted = tarma.fit_tarma(X, ma=0, breaks=["2005-01"], switching=["breaks"])
    assert shifted.refit(X[:150]).params.equals(tarma.fit_tarma(X[:150], ma=0).params)


@pytest.mark.parametrize("x", [X, X.to_numpy()])
def test_a_stretch_given_as_an_array_keeps_its_own_dummies_and_regressors(x):
    z = OTHERS["z"].to_numpy()
    outliers = [5, 60] if isinstance(x, np.ndarray) else ["1990-06", "1995-01"]
    later = tarma.fit_tarma(x, ma=0, exog=z, outliers=outliers).refit(X.to_numpy()[20:])
    direct = tarma.fit_tarma(X.to_numpy()[20:], ma=0, exog=z[20:], outliers=[40])
    pd.testing.assert_series_equal(later.params, direct.params)


def test_what_was_done_to_a_files_column_is_still_said(tmp_path):
    np.exp(X).rename("y").to_csv(tmp_path / "y.csv")
    fit = tarma.fit_tarma(tarma.read_series(tmp_path / "y.csv", log10=True), ma=0)
    fit.save(tmp_path / "model.json")
    for again in fit.refit(), tarma.load_model(tmp_path / "model.json"):
        assert again.table_caption().endswith("log10 of y")


@pytest.mark.parametrize(
    ("release", "name", "trim"),
    [(0, "tarma.json", 0.25), (1, "three.json", 0.15), (1, "outside.json", 0.25)],
)
def test_a_model_saved_without_its_trim_is_fitted_again_as_it_was(release, name, trim):
    fit = tarma.load_model(RELEASES[release].stored / name)
    assert fit.trim == pytest.approx(trim, abs=0.011)
    assert fit.refit().thresholds == pytest.approx(fit.thresholds)


def test_a_backtest_of_a_fit_is_that_of_its_arguments(tmp_path):
    model = {"ar": 2, "ma": 0, "trim": 0.15, "transform": "log", "outliers": ["1995-03"]}
    ahead = {"horizon": 2, "origins": 3, "seed": 1}
    fit = tarma.fit_tarma(np.exp(X), **model)
    direct = tarma.compare_forecasts(np.exp(X), **model, **ahead)
    pd.testing.assert_frame_equal(tarma.compare_forecasts(fit, **ahead).errors, direct.errors)

    fit.save(path := tmp_path / "model.json")
    flags = ["--compare", "--horizon=2", "--origins=3", "--seed=1", "--json"]
    printed = CliRunner().invoke(app, ["forecast", str(path), *flags]).stdout
    assert json.loads(printed)["ratio"] == pytest.approx(direct.to_dict()["ratio"])

    with pytest.raises(tarma.InputError, match="leave out ar"):
        tarma.compare_forecasts(fit, ar=3)
    with pytest.raises(tarma.InputError, match="is linear"):
        tarma.compare_forecasts(fit.refit(regimes=1))
