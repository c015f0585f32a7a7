"""The `tables` convention against tseriesTARMA 0.5-1, and each ingredient of its fit."""

import numpy as np
import pytest
from reference import outside

import tarma
from tarma.estimation.null_fit import Status
from tarma.estimation.published_fits import TABLES_START, fit_from_one_start
from tarma.model.structure import Model

MODEL = Model.of_orders(1, 1, 1, 1)
# sLMg by tseriesTARMA 0.5-1 with its defaults.
THEIRS = {
    "null_500": 3.2536,
    "threshold_500": 29.3571,
    "null_200": 2.8679,
    "garch12_732": 30.4628,
    "order22_800": 15.2486,
}


def short_series(count=200):
    process = tarma.Process(tarma.Regime(0.0, 0.3, -0.4), garch=tarma.Garch(1, 0.4, 0.4))
    return np.array([tarma.simulate(process, 100, seed=seed) for seed in range(count)])


def loss(fits):
    return (np.log(fits.variances) + fits.residuals**2 / fits.variances).sum(axis=1)


@pytest.mark.parametrize("name", THEIRS)
def test_the_statistic_is_that_of_the_authors_later_package(name):
    ours = tarma.slmg_test(outside.series(name), convention="tables").statistic
    assert ours == pytest.approx(THEIRS[name], rel=0.001)


def test_slm_is_that_of_the_published_convention():
    x = outside.series("null_500")
    tables, published = (tarma.slm_test(x, convention=name) for name in ("tables", "published"))
    np.testing.assert_array_equal(tables.path, published.path)


def test_the_first_residual_is_the_first_value_less_the_fitted_mean():
    series = short_series(5)
    fits = fit_from_one_start(series, MODEL)
    mean = fits.params[:, 0] / (1 - fits.params[:, 1])
    np.testing.assert_allclose(fits.residuals[:, 0], fits.series[:, 0] - mean)
    assert not fit_from_one_start(series, MODEL, from_mean=False).residuals[:, 0].any()


def test_one_start_often_stops_below_the_peak_that_a_second_finds():
    series = short_series()
    one = fit_from_one_start(series, MODEL)
    two = fit_from_one_start(series, MODEL, starts=(TABLES_START, (0.5, 0.2, 0.2)))
    gain = loss(one) - loss(two)
    assert gain.min() > -1e-6
    assert np.mean(gain > 1) > 0.05


def test_a_least_squares_fit_outside_the_unit_circle_fails():
    series = short_series()
    assert (fit_from_one_start(series, MODEL).status == Status.NOT_INVERTIBLE).any()
    assert (fit_from_one_start(series, MODEL, drop_outside=False).status < Status.NO_FIT).all()


@pytest.mark.parametrize(("ar", "ma"), [([1.3, -0.7], []), ([], [1.2, 0.6]), ([-1.2, -0.5], [0.3])])
def test_a_coefficient_beyond_one_is_allowed_at_higher_orders(ar, ma):
    process = tarma.Process(tarma.Regime(0.0, ar, ma), garch=tarma.Garch(1, 0.2, 0.6))
    x = tarma.simulate(process, 600, seed=1)
    fit = tarma.slmg_test(x, ar=len(ar), ma=len(ma), convention="tables").null_fit
    np.testing.assert_allclose(fit.params.iloc[1:-3], ar + ma, atol=0.15)
