import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.stattools import acf, pacf

import tarma
from tarma.diagnostics.distribution import ks_p_value
from tarma.diagnostics.residuals import correlogram, ljung_box, seasonality_p_value
from tarma.support.p_values import p_statement

X = tarma.simulate(tarma.Process(tarma.Regime(ar=0.6, ma=0.3)), 300, seed=1)


def test_the_correlogram_matches_statsmodels_and_has_bartletts_band():
    table = correlogram(X, 10, robust=False)
    np.testing.assert_allclose(table.acf, acf(X, nlags=10)[1:])
    earlier = np.concatenate([[0], np.cumsum(table.acf.to_numpy() ** 2)[:-1]])
    np.testing.assert_allclose(table.acf_band, 1.959964 * np.sqrt((1 + 2 * earlier) / 300), 1e-6)
    np.testing.assert_allclose(table.pacf, pacf(X, 10, method="ywm")[1:], atol=1e-10)


def test_ljung_box_follows_its_formula():
    rho = correlogram(X, 5).acf
    statistic = 300 * 302 * (rho**2 / (300 - rho.index)).sum()
    test = ljung_box(X, 5, robust=False)
    assert (test.statistic, test.df) == (pytest.approx(statistic), 5)
    assert test.p_value == pytest.approx(stats.chi2.sf(statistic, 5), rel=1e-6, abs=0)


def test_by_default_both_allow_for_garch_and_still_find_it_in_the_squares():
    process = tarma.Process(tarma.Regime(), garch=tarma.Garch(1, 0.3, 0.65))
    series = [tarma.simulate(process, 500, seed).to_numpy() for seed in range(100)]
    assert np.mean([ljung_box(x, 10, robust=False).p_value <= 0.05 for x in series]) > 0.25
    assert np.mean([ljung_box(x, 10).p_value <= 0.05 for x in series]) < 0.1
    tables = pd.concat([correlogram(x, 3) for x in series])
    assert np.mean(tables.acf.abs() > tables.acf_band) < 0.09
    assert np.mean(tables.pacf.abs() > tables.pacf_band) < 0.09
    assert ljung_box(series[0] ** 2, 10) == ljung_box(series[0] ** 2, 10, robust=False)


def test_lags_are_cut_to_half_the_series_and_a_constant_is_refused():
    assert len(correlogram(X[:20], 400)) == ljung_box(X[:20], 400).df == 10
    for check in (correlogram, ljung_box):
        with pytest.raises(tarma.InputError, match="varies"):
            check(np.ones(30), 5)


@pytest.mark.parametrize("unit", [1e-170, 1e170])
def test_the_units_do_not_matter(unit):
    assert ljung_box(unit * X, 5) == pytest.approx(ljung_box(X, 5), rel=1e-9, abs=0)
    pd.testing.assert_frame_equal(correlogram(unit * X, 5), correlogram(X, 5))


def test_no_p_value_underflows_to_zero():
    months = pd.Series(np.arange(6000.0) % 12) ** 2
    p_values = ljung_box(months, 24).p_value, seasonality_p_value(months, 12)
    assert {*p_values, ks_p_value(months, months + 500)} == {1e-300}
    assert p_statement(0.0) == "p ≤ 1e-300"


def test_seasonality_is_found_only_where_it_is():
    august = pd.Series(np.arange(300) % 12 == 7)
    assert seasonality_p_value(X - 3 * august, 12) < 1e-6
    assert seasonality_p_value(X, 12) > 0.01
