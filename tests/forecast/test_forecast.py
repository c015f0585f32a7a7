import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from reference.simulate_twin import switching_path

from tarma import Garch, InputError, Process, Regime, fit_tarma, fit_tarma_garch, simulate
from tarma.data.calendars import future_index
from tarma.model.simulation import filter_innovations, garch_innovations

PROCESS = Process(Regime(0.5, 0.6, 0.4), Regime(-0.5, -0.3, 0.3), 0.3, 1, Garch(0.1, 0.1, 0.8))
X = simulate(PROCESS, 300, seed=0)


@pytest.fixture(scope="module")
def fit():
    return fit_tarma(X)


def test_paths_carry_on_from_the_last_values_innovations_and_variances():
    fit = fit_tarma_garch(X, ar=([1], [1, 3]), ma=([1, 2], [1]), delay=2, arch=2)
    draws = fit.forecast(6, paths=21, seed=5, innovations="normal").draws
    for z, path in zip(np.random.default_rng(5).standard_normal((21, 6)), draws, strict=True):
        np.testing.assert_allclose(path, switching_path(fit.process, z, X, fit.resid, fit.variance))


def test_ninety_percent_intervals_cover_at_horizons_1_and_12():
    rng, inside = np.random.default_rng(0), []
    for _ in range(20):
        z = np.tile(rng.standard_normal(1012), (200, 1))
        z[:, -12:] = rng.standard_normal((200, 12))
        paths = filter_innovations(PROCESS, garch_innovations(PROCESS.garch, z))[:, 500:]
        forecast = fit_tarma_garch(paths[0, :500], threshold=0.3).forecast(paths=2000, seed=rng)
        low, high = forecast.interval(0.9).to_numpy().T
        inside.append((low <= paths[:, 500:]) & (paths[:, 500:] <= high))
    assert np.mean(inside, axis=(0, 1))[[0, 11]] == pytest.approx(0.9, abs=0.03)


def test_simulated_series_resemble_the_data_and_follow_the_seed(fit):
    for innovations in "normal", "t", "residuals":
        long = fit.simulate(20_000, seed=0, innovations=innovations)
        assert (long.mean(), long.std()) == pytest.approx((X.mean(), X.std()), abs=0.1)
    assert fit.simulate(seed=1).equals(fit.simulate(300, seed=1))
    assert not fit.simulate(seed=1).equals(fit.simulate(seed=2))


HOLIDAY = pd.bdate_range(end="2024-03-08", periods=301).delete(290)
FOUR_WEEKLY = pd.date_range(end="2010-01-01", periods=300, freq="28D")
MID_MONTH = pd.date_range(end="2009-12-01", periods=300, freq="MS") + pd.Timedelta(days=14)


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (pd.period_range(end="2009", periods=300, freq="Y"), ["2010", "2011"]),
        (pd.period_range(end="2009Q4", periods=300, freq="Q"), ["2010Q1", "2010Q2"]),
        (pd.period_range(end="2009-12", periods=300, freq="M"), ["2010-01", "2010-02"]),
        (pd.period_range(end="2024-03-08", periods=300, freq="D"), ["2024-03-09", "2024-03-10"]),
        (HOLIDAY.to_period("D"), ["2024-03-11", "2024-03-12"]),
        (HOLIDAY, ["2024-03-11", "2024-03-12"]),
        (MID_MONTH, ["2010-01-15", "2010-02-15"]),
        (pd.date_range(end="2009-12-31", periods=300, freq="ME"), ["2010-01-31", "2010-02-28"]),
        (FOUR_WEEKLY, ["2010-01-29", "2010-02-26"]),
        (pd.RangeIndex(300), ["300", "301"]),
        (pd.Index(np.arange(505, 2005, 5)), ["2005", "2010"]),
        (pd.Index([f"row {i}" for i in range(300)]), ["300", "301"]),
    ],
)
def test_forecasts_and_their_chart_go_on_from_the_series_dates(fit, index, expected):
    forecast = fit.apply(X.set_axis(index)).forecast(2, paths=100, seed=0)
    assert [str(date) for date in json.loads(forecast.to_json())["dates"]] == expected
    ax = forecast.plot(Figure().subplots())
    history, median = (line.get_xydata() for line in ax.lines)
    assert (history[-1] == median[0]).all() and (np.diff(median[:, 0]) > 0).all()
    assert (median[1:, 1] == forecast.median).all()


def test_month_ends_with_a_gap_stay_month_ends():
    index = pd.date_range(end="2009-11-30", periods=30, freq="ME").delete(3)
    assert future_index(index, 1)[0] == pd.Timestamp("2009-12-31")


def test_the_table_has_the_levels_asked_for(fit):
    table = fit.forecast(2, levels=0.975, seed=0).to_frame()
    assert list(table) == ["mean", "median", "lower_97.5", "upper_97.5"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 0}, "horizon"),
        ({"levels": 90}, "below 1"),
        ({"paths": 1}, "paths"),
        ({"innovations": "cauchy"}, "innovations"),
        ({"horizon": 5000, "paths": 100_000}, "limit"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_arguments_get_a_message(fit, options, message):
    with pytest.raises(InputError, match=message):
        fit.forecast(**options)


def test_an_explosive_fit_says_so(fit):
    explosive = replace(fit, params=fit.params.abs() + 1)
    with pytest.raises(InputError, match="explodes"):
        explosive.simulate(seed=0)
