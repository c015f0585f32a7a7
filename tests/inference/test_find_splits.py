"""The running sums behind the choice of a null, against plain regressions."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter

from tarma.selection.null_regression import (
    Autoregression,
    BreakTest,
    SplitSearch,
    nested_sums_of_squares,
)


@pytest.fixture
def regression():
    rng = np.random.default_rng(0)
    w = rng.standard_normal(205).cumsum()
    return Autoregression.of(w, rng.standard_normal((2, 205)), 200, 4).weighted(
        rng.uniform(1, 2, 200)
    )


def ssr(regression, lags):
    return sm.OLS(regression.w, regression.design(lags)).fit().ssr


def test_nested_sums_of_squares(regression):
    columns = np.column_stack([regression.design([1, 2, 3]), regression.w])
    expected = [ssr(regression, range(1, order + 1)) for order in range(4)]
    np.testing.assert_allclose(nested_sums_of_squares(columns, 3), expected, rtol=1e-8)


@pytest.mark.parametrize("cost", [0.0, 1.0, 50.0])
def test_a_gain_is_the_likelihood_ratio_of_the_lags_that_pay_for_themselves(regression, cost):
    subsets = np.random.default_rng(1).random((12, 200)) < 0.4
    gains, switches = SplitSearch(regression, [1, 2, 3], {1: 0.0, 3: cost}).gains(subsets)
    for lower, gain, (_, has_third) in zip(subsets, gains, switches, strict=True):
        plain = ssr(regression, [1, 2, 3])
        first, both = (ssr(regression.with_split(lower, lags), [1, 2, 3]) for lags in ([1], [1, 3]))
        third = 200 * np.log(first / both) - cost
        assert has_third == (third > 0)
        assert gain == pytest.approx(200 * np.log(plain / first) + max(third, 0), abs=1e-6)


def test_regimes_that_hardly_alternate_are_no_threshold(regression):
    search = SplitSearch(regression, [1], {1: 0.0})
    time = np.arange(200.0)[None]
    assert search.best(time, np.zeros(1), 0.15) is not None
    assert search.best(time, np.zeros(1), 0.15, least_spells=3) is None


def test_the_mean_likelihoods_of_a_break_are_those_of_a_regression_at_each_date():
    rng = np.random.default_rng(0)
    time = np.arange(-1, 100)
    u = lfilter([1], [1, -0.6], rng.standard_normal(101)) + 2 * (time >= 40)
    weights = rng.uniform(1, 2, 100)
    ones = np.ones(101)
    test = BreakTest(u, weights, short_lags=[1], long_lags=[])

    def fit(w, *columns):
        return sm.WLS(w[1:], np.transpose(columns)[1:], weights**2).fit()

    def criterion(fits):
        return -2 * np.log(np.mean([one.ssr ** (-100 / 2) for one in fits])) + np.log(100)

    steps = [time >= row for row in range(10, 91)]
    lagged = np.roll(u, 1)
    changes = [fit(u, ones, lagged, step, step * lagged) for step in steps]
    assert test._with_changes(ones[None], [45], [1]) == pytest.approx(criterion(changes))

    rest = u - fit(u, ones, time >= 45).params[1] * (time >= 45)
    pi = [1, -fit(rest, ones, np.roll(rest, 1)).params[1]]
    jumps = [fit(*lfilter(pi, 1, [u, ones, step])) for step in steps]
    best_row = 10 + np.argmin([one.ssr for one in jumps])
    assert test._with_jumps(ones[None], [45]) == (pytest.approx(criterion(jumps)), [best_row])
