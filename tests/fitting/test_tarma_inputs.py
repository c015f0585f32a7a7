"""What users bring, through every function that fits a threshold model."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import tarma
from tarma import InputError, Process, Regime, simulate

X = simulate(Process(Regime(0.5, 0.6, 0.4), Regime(-0.5, 0.2, 0.3), 0.3), 120, seed=0).to_numpy()
CALLS = {
    "fit": tarma.fit_tarma,
    "robust": partial(tarma.fit_tarma, loss="robust", ma=0, trim=0.4),
    "two-stage": tarma.fit_tarma_garch,
    "select": partial(tarma.select_tarma, ar=1, delay=1),
    "compare": partial(tarma.compare_forecasts, horizon=1, origins=4, seed=0, ma=0),
}
pytestmark = [
    pytest.mark.parametrize("call", CALLS.values(), ids=CALLS),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]


def test_containers_give_the_same_result_and_stay_unchanged(call):
    whole = np.round(X * 100)
    expected, kept = call(whole).to_json(), whole.copy()
    strided = np.repeat(whole.astype("f4"), 2)[::2]
    for x in pd.DataFrame(whole.astype(int)), list(whole), strided:
        assert call(x).to_json() == expected
    assert (whole == kept).all()


def test_missing_ends_are_trimmed_with_a_note(call):
    result = call(np.r_[np.nan, X, np.nan, np.nan])
    assert "1 at the start, 2 at the end" in result.summary()
    pd.testing.assert_frame_equal(result.to_frame(), call(X).to_frame())


@pytest.mark.parametrize(
    "x",
    [np.random.default_rng(0).poisson(2, 120), np.maximum(X - np.quantile(X, 0.3), 0)],
    ids=["counts", "zeros"],
)
def test_ties_work(call, x):
    assert np.isfinite(call(x).to_frame().iloc[:, 0]).all()


@pytest.mark.parametrize("orders", [{"ar": 0, "ma": 1}, {"ma": 0}, {"ar": 0, "ma": 0}])
def test_orders_of_zero_work(call, orders):
    assert np.isfinite(call(X, **orders).to_frame().iloc[:, 0]).all()


def test_a_random_walk_gets_a_finite_result_and_a_warning(call):
    result = call(np.random.default_rng(0).standard_normal(120).cumsum())
    assert np.isfinite(result.to_frame().iloc[:, 0]).all()
    assert "stationarity" in result.summary()


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (np.r_[X[:50], np.nan, X], {}, "position 50"),
        (np.r_[X[:50], np.inf, X], {}, "infinite value at position 50"),
        (np.ones(99), {}, "constant"),
        (np.arange(99), {}, "straight line"),
        (X > 0, {}, "two distinct"),
        (X[:13], {}, r"at least \d\d"),
        (np.zeros(1_000_001), {}, "limit"),
        (X, {"trim": 0.5}, "trim"),
        (X, {"delay": 0}, "delay"),
        (X, {"ar": -1}, "ar must"),
        (X, {"ma": 1.5}, "ma must"),
        (X, {"ar": 120}, "limit.* is 200"),
    ],
)
def test_bad_input_gets_a_message(call, x, options, message):
    with pytest.raises(InputError, match=message):
        call(x, **options)
