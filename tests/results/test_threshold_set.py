import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from tarma import InputError, Process, Regime, fit_tarma, simulate
from tarma.results.threshold_set import ThresholdSet

PROCESS = Process(Regime(0.5, 0.6, 0.4), Regime(-0.5, -0.3, 0.3), 0.3)


def test_pieces_run_to_the_next_candidate():
    found = ThresholdSet(2.0, 0.95, pd.Series([9, 0, 7.3, 7.4, 1, 20], np.arange(1.0, 7)))
    assert found.critical_value == pytest.approx(7.35, abs=0.005)
    assert found.intervals == [(2, 4), (5, 6)]
    assert 3.5 in found and 4.5 not in found and not found.warnings
    assert len(found.plot(Figure().subplots()).patches) == 2
    assert "end of the searched range" in ThresholdSet(2.0, 0.99, found.statistic).summary()


def test_the_set_covers_and_is_short():
    tar = Process(Regime(0.5, 0.6), Regime(-0.5, -0.3), 0.3)
    sets = [fit_tarma(simulate(tar, 300, seed), ma=0).threshold_set() for seed in range(60)]
    assert np.mean([0.3 in found for found in sets]) >= 0.9
    assert np.median([found.high - found.low for found in sets]) < 0.3


def test_the_scale_is_the_variance_near_the_threshold():
    rng, x = np.random.default_rng(0), [0.0]
    for z in rng.standard_normal(4000):
        x.append((0.5 if x[-1] <= 0 else -0.5) + z * (0.5 if abs(x[-1]) < 0.5 else 2))
    fit = fit_tarma(x, ar=0, ma=0)
    assert fit.sigma2 > 2
    assert fit.ratio_scales[0] == pytest.approx(0.25, rel=0.15)


def test_a_fixed_threshold_has_no_set():
    with pytest.raises(InputError, match="fixed"):
        fit_tarma(simulate(PROCESS, 100, 0), threshold=0).threshold_set()


def test_on_counts_the_set_stops_short_of_the_next_value():
    rng = np.random.default_rng(0)
    x = [3]
    for _ in range(500):
        x.append(rng.poisson(6 if x[-1] <= 3 else 2))
    found = fit_tarma(x, ma=0).threshold_set()
    assert [value in found for value in (2.9, 3, 3.9, 4)] == [False, True, True, False]
    assert "from 3 to just below 4" in found.summary()
