"""The study must measure the tests that users call, on the designs that it names."""

import numpy as np
import pytest
from scipy import stats

import tarma
from benchmarks.own_tests import designs
from benchmarks.own_tests.designs import Curve, Null, shocks, simulate_block
from benchmarks.own_tests.task import (
    DRAW,
    FULL_DRAWS,
    STATISTIC,
    VERSIONS,
    FullBootstrap,
    WarpSpeed,
)
from tarma.replication.study.designs import BURN_IN, PSIS, PowerCell

CELL = Null("t(5)", "C", 200, 0.3, 0.4)
TESTS = {"sLMg": tarma.slmg_test, "sLM": tarma.slm_test}
LAWS = {
    "Gaussian": stats.norm(),
    "t(5)": stats.t(5, scale=(3 / 5) ** 0.5),
    "skewed": stats.chi2(4, loc=-(2**0.5), scale=8**-0.5),
}
rng = np.random.default_rng


@pytest.mark.parametrize("law", designs.LAWS)
def test_shocks_follow_their_standardized_law_and_no_other(law):
    assert LAWS[law].stats() == pytest.approx((0, 1))
    z = shocks(law, 20_000, rng(0))
    assert [name for name in LAWS if stats.kstest(z, LAWS[name].cdf).pvalue > 0.001] == [law]


def test_a_curve_is_the_papers_design_on_shared_shocks():
    z = shocks("skewed", BURN_IN + 200, rng(1))
    for psi, x in zip(PSIS, simulate_block(Curve("skewed", "B", 200), rng(1), 1), strict=True):
        expected = tarma.simulate(PowerCell("B", psi, 200).process, 200, innovations=z)
        np.testing.assert_allclose(x[0], expected)


def test_the_size_design_is_whole():
    assert len(set(designs.NULLS)) == 3 * 3 * 4 * 2
    assert all(abs(phi + theta) >= 0.5 for phi, theta in designs.PAIRS)


@pytest.mark.parametrize("delays", [(1,), (1, 2, 3)])
@pytest.mark.parametrize("test", TESTS)
def test_each_statistic_and_residual_draw_is_the_public_tests(test, delays):
    (x,) = simulate_block(CELL, rng(2), 1)
    (values,) = WarpSpeed(test, delays=delays).test_all(x, rng(3))
    for row, (robust, resampling) in zip(values, VERSIONS.values(), strict=True):
        public = TESTS[test](
            x[0], delay=delays, robust=robust, bootstrap=1, seed=3, resampling="residual"
        )
        assert row[STATISTIC] == pytest.approx(public.statistic)
        drawn = pytest.approx(public.draws[0], rel=1e-4)  # a user's refit stops a step sooner
        assert (row[DRAW] == drawn) == (resampling == "residual")
        assert (row[DRAW] > 0) == (resampling is not None)


def test_the_full_bootstrap_keeps_the_largest_of_a_users_draws():
    (x,) = simulate_block(CELL, rng(2), 1)
    ((row,),) = FullBootstrap().test_all(x, rng(3))
    public = tarma.slmg_test(x[0], robust=True, bootstrap=FULL_DRAWS, seed=3)
    assert row[STATISTIC] == pytest.approx(public.statistic)
    assert row[DRAW] == pytest.approx(public.critical_values[0.05])


def test_a_series_that_cannot_be_fitted_fails_alone():
    (x,) = simulate_block(CELL, rng(2), 3)
    x[1] = 1.0
    statistics = WarpSpeed().test_all(x, rng(3))[..., STATISTIC]
    assert np.isnan(statistics[1]).all()
    assert np.isfinite(statistics[[0, 2]]).all()
