"""The residual bootstrap's series against the public simulator."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from reference import outside

import tarma
from tarma.inference.batch import fit_null
from tarma.inference.bootstrap import resample
from tarma.inference.specification import Specification
from tarma.kernels.variance_filter import ALPHA, BETA, OMEGA
from tarma.model.variance import Variance


@pytest.mark.parametrize("orders", [(1, 1, 1, 1), (0, 0, 0, 0), (2, 0, 1, 2), (0, 2, 2, 0)])
def test_each_row_is_its_own_fit_driven_by_its_own_residuals(orders):
    series = np.array([outside.series("null_500"), np.ones(500), outside.series("threshold_500")])
    spec = Specification.of(*orders)
    fits, rows = fit_null(series, spec), np.array([0, 1, 2, 2])
    drawn = resample(series, fits, spec, rows, np.random.default_rng(0))
    picks = np.random.default_rng(0).integers(500 - orders[0], size=(4, 700))
    assert np.isnan(drawn[1]).all()
    for at in 0, 2, 3:
        row = rows[at]
        process = tarma.fit_arma_garch(series[row], *orders).process
        centred = replace(process, lower=replace(process.lower, const=0.0))
        z = (fits.residuals[row] / np.sqrt(fits.variances[row]))[orders[0] :]
        shocks = ((z - z.mean()) / z.std())[picks[at]]
        expected = tarma.simulate(centred, 500, innovations=shocks, burn_in=200)
        np.testing.assert_allclose(drawn[at], series[row].mean() + expected, atol=1e-9)


X = pd.Series(outside.series("null_500"), pd.period_range("1970-01", periods=500, freq="M"))
NULL = {"ar": [1, 3], "ma": [2], "seasonal": 12, "breaks": ["1990-01"], "leverage": True}


@pytest.mark.parametrize("differences", [None, [1], [1, 4]])
def test_a_draw_is_the_dated_model_driven_by_its_innovations(differences):
    test = tarma.slmg_test(X.cumsum() if differences else X, **NULL, differences=differences)
    given = test.data.sample.values[None], test.fits, test.spec, np.array([0])
    fit = test.null_fit
    for wild in (False, True):
        drawn = resample(*given, np.random.default_rng(0), wild)[0]
        again = fit.apply(pd.Series(drawn, X.index))
        np.testing.assert_allclose(drawn[: 500 - fit.n_used], fit.series[: -fit.n_used])
        if wild:
            np.testing.assert_allclose(again.resid.abs(), fit.resid.abs(), atol=1e-8)
            assert 0.4 < (again.resid * fit.resid < 0).mean() < 0.6
        else:  # once the two start-ups are forgotten, the shocks are the fit's own
            pool = ((fit.std_resid - fit.std_resid.mean()) / fit.std_resid.std(ddof=0)).to_numpy()
            assert np.abs(again.std_resid.to_numpy()[100:, None] - pool).min(axis=1).max() < 1e-6


def test_an_outside_variable_is_kept_and_an_own_one_is_rebuilt():
    """Given as an outside series, the series' own lag has the same statistic but other draws."""
    own, kept = (tarma.slm_test(X, bootstrap=20, seed=1, threshold_variable=v) for v in (None, X))
    assert own.statistic == pytest.approx(kept.statistic)
    assert not np.isclose(own.draws, kept.draws).any()


@pytest.mark.parametrize("functional", ["ave", "exp"])
def test_the_bootstrap_agrees_with_the_limit_law(functional):
    test = tarma.slm_test(X, 1, 0, robust=True, functional=functional, bootstrap=1999, seed=0)
    limit = test.bootstrapped(0).critical_values
    assert test.critical_values[0.1] == pytest.approx(limit[0.1], rel=0.1)


def test_an_unknown_kind_of_variance_term_is_neither_fitted_as_garch_nor_dropped():
    class Extended(Variance):
        table = np.array([[OMEGA, ALPHA, BETA + 1, BETA], [0, 1, 1, 1]])

    series = outside.series("null_500")[None]
    spec = Specification.of()
    extended = replace(spec.model, variance=Extended(1, 1))
    with pytest.raises(NotImplementedError, match="kind of variance term"):
        fit_null(series, replace(spec, model=extended))
    fits = replace(fit_null(series, spec), model=extended)
    with pytest.raises(AssertionError, match="kind of term"):
        resample(series, fits, spec, np.array([0]), np.random.default_rng(0))
