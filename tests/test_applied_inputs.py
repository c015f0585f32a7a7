"""What users may pass to the unit-root tests, order selection, entropy and the spectrum."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import tarma
from tarma import InputError, Process, Regime

X = np.round(1000 * tarma.simulate(Process(Regime(ar=0.6, ma=0.3)), 200, seed=1).to_numpy())

GLS, THRESHOLD = tarma.gls_unit_root_tests, tarma.threshold_unit_root_test
ORDER, ENTROPY = tarma.select_arma_order, tarma.entropy_dependence
SPECTRUM = tarma.smoothed_spectrum

# Each method, and the numbers of its result that have no unit.
METHODS = {
    "gls": (GLS, lambda r: [r.mz_alpha, r.mp_t, r.adf_gls, r.lags]),
    "threshold": (partial(THRESHOLD, bootstrap=19, seed=1), lambda r: [*r.path, r.p_value]),
    "order": (partial(ORDER, max_ar=2, max_ma=2), lambda r: r.scores.to_numpy().ravel()),
    "entropy": (
        partial(ENTROPY, max_lag=2, null="linearity", seed=1, surrogates=99),
        lambda r: r.to_frame().to_numpy().ravel(),
    ),
    "spectrum": (SPECTRUM, lambda r: [*r.peaks["period"], *(r.density / r.density.sum())]),
}
each_method = pytest.mark.parametrize("name", METHODS)


def run(name, x):
    return METHODS[name][0](x)


def assert_same(name, x):
    numbers = METHODS[name][1]
    np.testing.assert_allclose(numbers(run(name, x)), numbers(run(name, X)), rtol=1e-5)


@each_method
@settings(max_examples=4, deadline=None, derandomize=True)
@given(power=st.floats(-6, 6), shift=st.floats(-1e6, 1e6))
def test_any_change_of_units_gives_the_same(name, power, shift):
    assert_same(name, (X + shift) * 10**power)


@each_method
def test_extreme_units_and_other_containers_give_the_same(name):
    kept = X.copy()
    small = X / 1000
    forms = [small * 1e-6, small * 1e6, small + 1e6, X.astype(int), X.astype(np.float32), list(X)]
    for x in [*forms, pd.DataFrame({"x": X}), np.repeat(X, 2)[::2]]:
        assert_same(name, x)
    assert np.array_equal(X, kept)


def test_estimates_rescale():
    plain, scaled = run("threshold", X), run("threshold", 3 * X + 7)
    assert scaled.threshold == 3 * plain.threshold + 7
    assert (scaled.drift, scaled.sigma2) == pytest.approx((3 * plain.drift, 9 * plain.sigma2))
    assert np.allclose(SPECTRUM(3 * X).density, 9 * SPECTRUM(X).density)


@each_method
def test_missing_ends_are_trimmed_with_a_note(name):
    x = np.r_[np.nan, X, np.nan, np.nan]
    assert_same(name, x)
    assert "1 at the start, 2 at the end" in run(name, x).summary()


@each_method
@pytest.mark.parametrize(
    ("x", "message"),
    [
        (np.insert(X, 50, np.nan), "missing value at position 50"),
        (np.insert(X, 50, np.inf), "infinite value at position 50"),
        (np.ones(200), "constant"),
        (np.arange(200.0), "straight line"),
        (X > 0, "two distinct values"),
        (X[:13], r"need at least \d+"),
        (np.zeros(2_000_001), "limit"),
    ],
)
def test_unusable_series_get_a_message(name, x, message):
    with pytest.raises(InputError, match=message):
        run(name, x)


@each_method
def test_the_least_length_named_is_enough(name):
    with pytest.raises(InputError) as refusal:
        run(name, X[:5])
    least = int(str(refusal.value).split("least ")[1].split(".")[0])
    assert run(name, X[:least]).n == least


@each_method
def test_counts_with_many_zeros_work(name):
    counts = np.random.default_rng(1).poisson(np.exp(X / 1500))
    assert np.isfinite(METHODS[name][1](run(name, counts))[0])


@pytest.mark.parametrize("name", ["order", "entropy", "spectrum"])
def test_a_random_walk_gets_a_warning(name):
    walk = np.random.default_rng(1).standard_normal(300).cumsum()
    result = run(name, walk)
    assert result.warnings[0].code == "unit_root" and "Warning: " in result.summary()
    assert not run(name, X).warnings


@pytest.mark.parametrize(
    ("method", "arguments"),
    [
        (GLS, {"trend": "t"}),
        (GLS, {"lags": -1}),
        (GLS, {"max_lag": 1.5}),
        (GLS, {"lags": 1, "max_lag": 3}),
        (THRESHOLD, {"trim": 0.5}),
        (THRESHOLD, {"trim": 0}),
        (THRESHOLD, {"bootstrap": 10**9}),
        (THRESHOLD, {"seed": "one"}),
        (ORDER, {"max_ar": -1}),
        (ORDER, {"max_ma": 1000}),
        (ORDER, {"criterion": "hq"}),
        (ORDER, {"long_order": 0}),
        (ENTROPY, {"max_lag": 0}),
        (ENTROPY, {"null": "linear"}),
        (ENTROPY, {"surrogates": 10, "null": "linearity"}),
        (ENTROPY, {"prewhiten": "y"}),
        (SPECTRUM, {"spans": (3, 4)}),
        (SPECTRUM, {"per_year": 0}),
        (SPECTRUM, {"max_frequency": 1e-9}),
        (SPECTRUM, {"peaks": -1}),
    ],
)
def test_a_bad_argument_is_named(method, arguments):
    with pytest.raises(InputError, match=next(iter(arguments)).removesuffix("s")):
        method(X, **arguments)


def test_too_much_work_is_refused_before_it_starts():
    long = np.tile(X, 200)
    with pytest.raises(InputError, match="Set bootstrap to 12,500"):
        THRESHOLD(long, bootstrap=100_000)
    with pytest.raises(InputError, match="Lower max_lag or surrogates"):
        ENTROPY(long, null="independence", surrogates=100_000)


@each_method
def test_results_export(name):
    result = run(name, X)
    assert json.loads(result.to_json())["n"] == len(X)
    assert r"\toprule" in result.to_latex()


def test_plots_show_the_results():
    threshold, entropy, spectrum = (run(name, X) for name in ("threshold", "entropy", "spectrum"))
    first, second, third = Figure().subplots(3)
    assert np.array_equal(threshold.plot(first).lines[0].get_ydata(), threshold.path)
    drawn = [line.get_ydata() for line in entropy.plot(second).lines]
    assert np.array_equal(drawn, [entropy.values, entropy.bands[0.95], entropy.bands[0.99]])
    labels = [float(text.get_text()) for text in spectrum.plot(third).texts]
    assert labels == pytest.approx(spectrum.peaks["period"].tolist(), rel=0.05)
