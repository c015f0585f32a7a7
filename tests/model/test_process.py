import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference.simulate_twin import switching_path
from scipy import signal, stats

from tarma import Garch, InputError, Process, Regime, simulate
from tarma.model.simulation import (
    Volatility,
    filter_innovations,
    garch_filter,
    garch_innovations,
    recursion_of,
)
from tarma.replication.theory.variants import parameters
from tarma_plain import model as plain

small = st.floats(-0.3, 0.3)
seeded = settings(max_examples=30)


def in_the_papers_form(process, order):
    """lambda and the threshold's part of Eq. 1, with every lag up to `order`."""

    def psi(regime):
        ar, ma = (np.pad(lags, (0, order - len(lags))) for lags in (regime.ar, regime.ma))
        return np.r_[regime.const, ar, ma]

    psi_1 = psi(process.upper or process.lower)
    psi_2 = np.split(psi(process.lower) - psi_1, [1 + order])
    lam = plain.Parameters(*np.split(psi_1, [1 + order]))
    return lam, plain.Threshold(*psi_2, process.threshold, process.delay)


def regimes(order):
    lags = st.lists(small, max_size=order)
    return st.builds(Regime, small, lags, lags)


@pytest.mark.parametrize("order", [1, 3])
@seeded
@given(data=st.data(), rows=st.integers(1, 9))
def test_the_filter_is_equation_1(order, data, rows):
    upper, delays = st.none() | regimes(order), st.integers(1, order)
    process = data.draw(st.builds(Process, regimes(order), upper, small, delays))
    eps = np.random.default_rng(rows).standard_normal((rows, 40))
    expected = [plain.simulate(row, *in_the_papers_form(process, order)) for row in eps]
    np.testing.assert_allclose(filter_innovations(process, eps), expected, atol=1e-12)


@pytest.mark.parametrize("order", [1, 3])
@seeded
@given(data=st.data(), rows=st.integers(1, 9))
def test_garch_matches_its_twin_from_the_start_and_from_a_past(order, data, rows):
    alpha, beta = (st.lists(st.floats(0, 0.16), min_size=k, max_size=order) for k in (1, 0))
    garch = Garch(0.3, data.draw(alpha), data.draw(beta))
    rng = np.random.default_rng(rows)
    z, past = rng.standard_normal((rows, 30)), rng.random((2, 5))
    noise = Process(Regime(), garch=garch)
    expected = [plain.garch_errors(row, parameters(noise)) for row in z]
    np.testing.assert_allclose(garch_innovations(garch, z), expected)
    expected = [switching_path(noise, row, [0.0], *past) for row in z]
    np.testing.assert_allclose(garch_filter(garch, z, Volatility(*past))[0], expected)


def test_error_correction_and_a_switching_variance_match_their_twin():
    lower = Regime(0.1, [0.3, -0.2], 0.4, level=-0.3, garch=Garch(0.5, [0.2, 0.1], 0.3, 0.1))
    upper = Regime(-0.1, 0.1, level=-0.05, garch=Garch(2.0))
    process = Process(lower, upper, 0.2, 2, differences=1)
    z = np.random.default_rng(0).standard_normal(80)
    expected = switching_path(process, z, [0.0] * 3, [0.0] * 3, [2.0] * 3)
    np.testing.assert_allclose(simulate(process, 80, innovations=z, burn_in=0), expected)


def test_paths_from_a_long_past_are_the_same_however_many_run_at_once():
    recursion = recursion_of(Process(Regime(ar={1: 0.5, 400: 0.3}, ma=0.4), Regime(ar=0.1)))
    e = np.random.default_rng(0).standard_normal((601, 5))
    past = np.random.default_rng(1).standard_normal((2, 400))
    alone = [recursion.run(row[None], *past).values[0] for row in e]
    np.testing.assert_array_equal(recursion.run(e, *past).values, alone)


def test_a_linear_process_is_scipys_filter_with_a_plus_sign_on_ma():
    z = np.random.default_rng(0).standard_normal(100)
    process = Process(Regime(ar=[0.5, -0.2], ma={3: 0.4}), garch=Garch(4))
    expected = signal.lfilter([1, 0, 0, 0.4], [1, -0.5, 0.2], 2 * z)
    np.testing.assert_allclose(simulate(process, 90, innovations=z, burn_in=10), expected[10:])


@pytest.mark.parametrize("delay", [1, 2])
def test_a_value_on_the_threshold_is_in_the_lower_regime(delay):
    process = Process(Regime(0), Regime(5), threshold=0, delay=delay)
    assert simulate(process, 4, innovations=[0] * 4, burn_in=0).tolist() == [0] * 4


def test_student_shocks_have_unit_variance_and_heavy_tails():
    x = simulate(Process(Regime()), 200_000, seed=1, innovations="t", df=10)
    assert x.var() == pytest.approx(1, abs=0.02)
    assert stats.kurtosis(x) == pytest.approx(1, abs=0.2)


def test_noise_is_added_to_the_same_path():
    process = Process(Regime(ar=0.9), Regime(ar=0.2))
    noise = simulate(process, 20_000, seed=2, noise_sd=3) - simulate(process, 20_000, seed=2)
    assert noise.std() == pytest.approx(3, rel=0.02)
    assert abs(noise.autocorr()) < 0.03


def test_regressors_may_come_as_a_dict_as_in_a_fit():
    process = Process(Regime(exog={"oil": 2.0}))
    x = simulate(process, 3, innovations=[0, 0, 0], burn_in=0, exog={"oil": [1, 2, 3]})
    assert x.tolist() == [2, 4, 6]


def test_equal_processes_hash_alike():
    assert len({Process(Regime(ar={2: 0.5})), Process(Regime(0, np.array([0, 0.5])))}) == 1
    assert Garch(0.2, 0.1, [0.3, 0.4]).variance == pytest.approx(1)


WHITE = Process(Regime())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate(Process(Regime(ar=1.1)), 100, 0), "explodes"),
        (lambda: simulate(Process(Regime(ar=[-9, 9])), 1000, 0), "explodes"),
        (lambda: simulate(Process(Regime(), garch=Garch(1, 0.5, 0.5)), 9), "add up to 1"),
        (lambda: simulate(WHITE, 10**9), "n must"),
        (lambda: simulate(WHITE, 9, innovations="t", df=2), "df must"),
        (lambda: simulate(WHITE, 9, innovations="cauchy"), "innovations must"),
        (lambda: simulate(WHITE, 9, innovations=np.zeros(9)), "509 numbers"),
        (lambda: simulate(WHITE, 2, innovations=[0, "a"], burn_in=0), "position 1"),
        (lambda: simulate(WHITE, 9, noise_sd=-1), "noise_sd"),
        (lambda: simulate(Regime(), 9), "must be a tarma.Process"),
        (lambda: Regime(ar={0: 0.5}), "lag in ar"),
        (lambda: Regime(ma=[np.nan]), "finite"),
        (lambda: Regime(exog=(0.5, 2.0)), "mapping from names"),
        (lambda: Garch(0), "omega"),
        (lambda: Garch(1, -0.1), "negative"),
        (lambda: Process(Regime(), delay=0), "delay"),
    ],
)
def test_bad_input_gets_a_message(call, message):
    with pytest.raises(InputError, match=message):
        call()
