import numpy as np
import pandas as pd
import pytest

from tarma import Process, Regime, simulate, smoothed_spectrum


def cycles(n=732):
    years = np.arange(n) / 12
    waves = 2 * np.sin(2 * np.pi * years / 6.1) + np.sin(2 * np.pi * years)
    values = waves + 0.1 * years + 0.3 * np.random.default_rng(1).standard_normal(n)
    return pd.Series(values, pd.period_range("1949-01", periods=n, freq="M"))


def test_peaks_are_the_cycles_put_in():
    spectrum = smoothed_spectrum(cycles(), max_frequency=2.5, peaks=2)
    assert spectrum.peaks["period"].tolist() == pytest.approx([6.1, 1.0])
    assert spectrum.unit == "years" and 2.45 < spectrum.density.index[-1] <= 2.5
    undated = smoothed_spectrum(cycles().to_numpy(), peaks=2)
    assert undated.peaks["period"].tolist() == pytest.approx([73.2, 12])
    assert undated.unit == "observations"


def test_a_peak_at_the_highest_frequency_is_found():
    x = (-1.0) ** np.arange(100) + np.random.default_rng(1).standard_normal(100)
    assert smoothed_spectrum(x, peaks=1).peaks["period"].tolist() == [2]


def test_smoothing_is_the_modified_daniell_window():
    raw = smoothed_spectrum(cycles(), spans=1).density.to_numpy()
    smooth = smoothed_spectrum(cycles(), spans=(3, 3)).density.to_numpy()
    assert smooth[2:-2] == pytest.approx(np.convolve(raw, np.array([1, 4, 6, 4, 1]) / 16, "valid"))


def test_density_and_interval_fit_an_autoregression():
    spectrum = smoothed_spectrum(simulate(Process(Regime(ar=0.6)), 20_000, seed=1), per_year=4)
    turns = spectrum.density.index.to_numpy() / 4
    truth = 1 / np.abs(1 - 0.6 * np.exp(2j * np.pi * turns)) ** 2 / 4
    ratio = truth / spectrum.density
    assert (1 / ratio).mean() == pytest.approx(1, abs=0.03)
    assert ratio.between(*spectrum.interval).mean() == pytest.approx(0.95, abs=0.025)


@pytest.mark.parametrize(
    ("index", "per_year"),
    [
        (pd.period_range("1500", periods=400, freq="Y"), 1),
        (pd.period_range("1900Q1", periods=400, freq="Q"), 4),
        (pd.date_range("1990-01-31", periods=400, freq="ME"), 12),
        (pd.period_range("2000-01-01", periods=400, freq="D"), 365.25),
        (pd.bdate_range("2000-01-03", periods=400), 261),
    ],
)
def test_the_dates_give_the_values_a_year(index, per_year):
    density = smoothed_spectrum(pd.Series(cycles(400).to_numpy(), index)).density
    assert density.index[-1] == pytest.approx(per_year / 2, rel=5e-3)
