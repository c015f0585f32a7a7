"""Fits and tests against tsDyn, `arch` and Hansen's published results."""

import json
from pathlib import Path

import numpy as np
import pytest
from arch.data import nasdaq, sp500, vix, wti
from arch.univariate import GARCH, LS, Normal, StudentsT
from statsmodels.datasets import elnino, macrodata, sunspots

import tarma

TSDYN = json.loads((Path(__file__).parents[1] / "reference" / "tsdyn.json").read_text())
SHARED = Path(__file__).parents[3] / "shared" / "data"
MACRO = macrodata.load_pandas().data
SERIES = {
    "sunspots": 2 * (np.sqrt(1 + sunspots.load_pandas().data["SUNACTIVITY"]) - 1),
    "unemp": MACRO["unemp"],
}
MODELS = {
    "two": {},
    "three": {"regimes": 3},
    "momentum": {"threshold_variable": "diff", "delay": 1},
    "common_const": {"common": ["const"]},
    "outside": {"threshold_variable": MACRO["infl"]},
}
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="Hansen's series are not here")


def returns(prices):
    return 100 * np.log(prices.dropna()).diff().dropna().reset_index(drop=True)


RETURNS = returns(sp500.load()["Adj Close"])


@pytest.mark.parametrize(
    ("series", "model"),
    [(name, model) for name in SERIES for model in MODELS if model in TSDYN[name]],
)
def test_least_squares_fits_are_tsdyns(series, model):
    entry, theirs = TSDYN[series], TSDYN[series][model]
    options = {"delay": entry["delay"], "trim": 0.15} | MODELS[model]
    fit = tarma.fit_tarma(SERIES[series], entry["ar"], 0, **options)
    assert fit.n_used == theirs["n"] and fit.ssr == pytest.approx(theirs["ssr"], rel=1e-9)
    np.testing.assert_allclose(fit.thresholds, theirs["thresholds"], rtol=1e-9)
    np.testing.assert_allclose(np.sort(fit.params), sorted(theirs["params"].values()), atol=1e-8)


@pytest.mark.parametrize("leverage", [False, True])
@pytest.mark.parametrize("distribution", ["normal", "t"])
def test_the_joint_fit_at_a_fixed_threshold_is_archs(leverage, distribution):
    options = {"method": "joint", "leverage": leverage, "distribution": distribution}
    fit = tarma.fit_tarma_garch(RETURNS, 1, 0, threshold=0.0, **options)
    lagged, law = RETURNS.to_numpy()[:-1], StudentsT() if distribution == "t" else Normal()
    design = np.column_stack([side * z for side in (lagged <= 0, lagged > 0) for z in (1, lagged)])
    model = LS(RETURNS.to_numpy()[1:], design, False, None, GARCH(1, int(leverage), 1), law)
    theirs = model.fit(disp="off", tol=1e-12)
    assert fit.log_likelihood == pytest.approx(theirs.loglikelihood, abs=1e-5)
    np.testing.assert_allclose(fit.params, theirs.params, rtol=1e-4, atol=1e-5)
    np.testing.assert_allclose(fit.std_errors, theirs.std_err, rtol=0.01)


def real_series():
    """Eleven macro series, three temperatures, sunspots, and windows of four markets."""
    growth = ["realgdp", "realcons", "realinv", "realgovt", "realdpi", "cpi", "m1"]
    found = [returns(MACRO[name]) for name in growth]
    found += [MACRO[name].diff().dropna() for name in ("tbilrate", "unemp", "infl", "realint")]
    temperatures = elnino.load_pandas().data.drop(columns="YEAR")
    found += np.array_split((temperatures - temperatures.mean()).to_numpy().ravel(), 3)
    found.append(SERIES["sunspots"])
    markets = sp500.load()["Adj Close"], nasdaq.load()["Adj Close"], wti.load().iloc[:, 0]
    for prices in markets:
        found += [returns(prices)[at : at + 400] for at in range(0, 4400, 400)]
    return [*found, *np.array_split(returns(vix.load().iloc[:, 0]).to_numpy(), 2)]


def test_the_joint_fit_is_never_below_the_linear_one():
    gains = [
        tarma.fit_tarma_garch(x, 1, 0, method="joint").log_likelihood
        - tarma.fit_arma_garch(x, 1, 0).log_likelihood
        for x in real_series()[::6]
    ]
    assert len(gains) == 9 and min(gains) >= 0


@needs_shared
@pytest.mark.parametrize(
    ("robust", "expected"), [(True, [14.07, 3.97, 4.69]), (False, [18.69, 4.97, 4.69])]
)
def test_hansens_statistics_for_gnp(robust, expected):
    x, lags = tarma.read_series(SHARED / "us_gnp_growth.csv"), [1, 2, 5]
    tests = [
        tarma.slm_test(x, lags, 0, lags, 0.15, robust=robust, functional=functional)
        for functional in ("sup", "exp", "ave")
    ]
    assert [round(test.statistic, 2) for test in tests] == expected


@needs_shared
def test_hansens_model_of_unemployment():
    x = tarma.read_series(SHARED / "us_unemployment_men.csv")
    fit = tarma.fit_tarma(x, 12, 0, trim=0.15, differences=1, threshold_variable={1: 1, 12: -1})
    assert (round(fit.threshold, 5), round(fit.ssr, 4), fit.n_used) == (0.32893, 11.2697, 424)
