import numpy as np
import pytest
from scipy import stats

import tarma
from tarma.diagnostics.distribution import bootstrap_ks_distances, ks_distance, ks_p_value

PERSISTENT = tarma.Process(tarma.Regime(ar=0.95))


@pytest.mark.parametrize("decimals", [0, 1, 12])
def test_the_distance_is_scipys_with_or_without_ties(decimals):
    rng = np.random.default_rng(decimals)
    sample, reference = (rng.normal(size=size).round(decimals) for size in (70, 900))
    assert ks_distance(sample, reference) == pytest.approx(stats.ks_2samp(sample, reference)[0])


def test_the_bootstrap_holds_its_size_where_the_textbook_p_value_does_not():
    rng = np.random.default_rng(1)
    draws = bootstrap_ks_distances(PERSISTENT, lambda path: PERSISTENT, 300, 5000, 400, rng)
    reference = tarma.simulate(PERSISTENT, 50_000, rng).to_numpy()
    paths = [tarma.simulate(PERSISTENT, 300, rng).to_numpy() for _ in range(200)]
    bootstrap = [ks_distance(path, reference) > np.quantile(draws, 0.95) for path in paths]
    assert 0.005 <= np.mean(bootstrap) <= 0.1
    assert np.mean([ks_p_value(path, reference) < 0.05 for path in paths[:50]]) > 0.5


def test_a_failed_refit_is_kept_as_nan():
    def refit(path):
        if path[0] > 0:
            raise tarma.FitError("No fit.")
        return PERSISTENT

    draws = bootstrap_ks_distances(PERSISTENT, refit, 50, 1000, 40, np.random.default_rng(1))
    assert len(draws) == 40
    assert 10 <= np.isnan(draws).sum() <= 30
