"""Rejections, on made-up statistics whose right answers are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tarma
from benchmarks.own_tests.counts import Tally
from benchmarks.own_tests.task import RECOMMENDED, FullBootstrap, WarpSpeed

GRID = np.arange(1.0, 1001.0)


def tally(version, *steps, kind=WarpSpeed, delays=(1,)):
    """Each step is (statistics, draws), or (statistics, draws, not converged)."""
    values = np.stack([np.stack(np.broadcast_arrays(*step, 0.0)[:3], -1) for step in steps], 1)
    figures = Tally(kind(versions=(version,), delays=delays))(None, values[:, :, None])
    return {name.removeprefix(f"{version}/"): value for name, value in figures.items()}


@given(st.integers(1, 120), st.integers(0, 1000))
def test_a_rejection_is_a_bootstrap_p_value_of_five_percent_or_less(count, seed):
    statistics, draws = np.random.default_rng(seed).integers(30, size=(2, count)).astype(float)
    p_values = [(1 + np.sum(draws >= value)) / (1 + count) for value in statistics]
    assert tally(RECOMMENDED, (statistics, draws))["0/rejected"] == sum(p <= 0.05 for p in p_values)


@pytest.mark.parametrize("delays", [(1,), (1, 2, 3)])
def test_without_a_bootstrap_the_p_value_is_andrews_with_bonferronis_bound(delays):
    statistics = np.linspace(10, 20, 101)
    expected = sum(len(delays) * tarma.sup_lm_p_value(t, 3, 0.25) <= 0.05 for t in statistics)
    assert tally("robust", (statistics, 0), delays=delays)["0/rejected"] == expected


def test_size_correction_ignores_an_inflated_statistic():
    for scale in (1, 3):
        figures = tally("plain", (scale * GRID, 0), (scale * (GRID + 200), 0))
        assert figures["1/rejected"] == 1200 - 951  # the 50th largest null value is 951


def test_a_bootstraps_size_is_corrected_in_its_level():
    """Its draws are too small by 30 under every process, and move with the process."""
    figures = tally(
        RECOMMENDED, (GRID, GRID - 30), (2 * GRID, 2 * GRID - 60), (GRID + 200, GRID - 30)
    )
    assert [figures[f"{step}/rejected"] for step in range(3)] == pytest.approx([79, 50, 250], abs=1)


def test_the_full_bootstrap_compares_each_series_with_its_own_draws():
    figures = tally(RECOMMENDED, ([1.0, 5.0, 9.0], [0.0, 6.0, 8.0]), kind=FullBootstrap)
    assert figures["0/rejected"] == 2


def test_failures_are_counted_and_never_reject():
    statistics, draws = GRID.copy(), GRID.copy()
    statistics[-10:], draws[:20] = np.nan, np.nan
    figures = tally(RECOMMENDED, (statistics, draws, GRID <= 3))
    assert figures.pop("0/rejected") == 990 - 952  # the 49th largest of the 980 draws left is 952
    assert figures == {"0/failures": 10, "0/failed_draws": 20, "0/not_converged": 3}


def test_a_block_in_which_everything_fails_rejects_nothing():
    lost = np.full(30, np.nan)
    figures = tally(RECOMMENDED, (lost, lost), (GRID[:30], lost))
    assert figures["0/rejected"] == figures["1/rejected"] == 0
