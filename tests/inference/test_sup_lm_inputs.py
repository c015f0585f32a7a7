"""What the sup-LM tests do with the series and arguments that users bring."""

import itertools

import numpy as np
import pandas as pd
import pytest
from reference import outside

import tarma

X = outside.series("threshold_500")[:300]
MONTHS = pd.period_range("1990-01", periods=300, freq="M")
RNG = np.random.default_rng
either_test = pytest.mark.parametrize("test", [tarma.slmg_test, tarma.slm_test])
either_convention = pytest.mark.parametrize("convention", ["theory", "published"])


@either_test
@either_convention
@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize(("scale", "level"), [(1e-6, 1e6), (0.3, -7), (1e6, 0)])
def test_units_and_level_do_not_matter(test, convention, scale, level, robust):
    plain, moved = (test(x, convention=convention, robust=robust) for x in (X, scale * (X + level)))
    assert moved.statistic == pytest.approx(plain.statistic, rel=1e-5)
    assert moved.threshold == scale * (plain.threshold + level)
    before, after = plain.null_fit.params, moved.null_fit.params
    assert after["omega"] == pytest.approx(scale**2 * before["omega"], rel=1e-5)
    assert after["ma1"] == pytest.approx(before["ma1"], rel=1e-5)


WHOLE = np.round(1000 * X)
FORMS = {
    "integers": WHOLE.astype(int),
    "float32": WHOLE.astype(np.float32),
    "list": WHOLE.tolist(),
    "frame": pd.DataFrame({"x": WHOLE}),
    "nullable": pd.Series(WHOLE, dtype="Int64"),
    "strided": np.column_stack([WHOLE, WHOLE])[:, 1],
    "read-only": np.broadcast_to(WHOLE, 300),
    "column": WHOLE[:, None],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_container_gives_the_same_and_is_left_alone(form):
    assert tarma.slmg_test(FORMS[form]).statistic == tarma.slmg_test(WHOLE).statistic
    np.testing.assert_array_equal(np.ravel(FORMS[form]), np.round(1000 * X))


def test_missing_ends_are_trimmed_with_a_note_and_dates_are_kept():
    x = pd.Series(X, MONTHS).mask((MONTHS < "1990-03") | (MONTHS == "2014-12"))
    result = tarma.slmg_test(x, bootstrap=0)
    assert result.statistic == tarma.slmg_test(X[2:-1]).statistic
    assert "2 at the start, 1 at the end" in result.summary()
    assert result.null_fit.resid.index.equals(MONTHS[2:-1])


@either_test
@pytest.mark.parametrize(
    ("x", "message"),
    [
        (pd.Series(X, MONTHS).mask(MONTHS == "1995-06"), "missing value at 1995-06"),
        (np.where(np.arange(300) == 7, np.inf, X), "infinite value at position 7"),
        (np.ma.masked_array(X, np.arange(300) == 7), "missing value at position 7"),
        (np.full(100, 2.5), "constant"),
        (0.1 * np.arange(100) + 3, "straight line"),
        (X > 0, "two distinct values"),
        (X[:13], r"need at least \d\d"),
        ([], "no values"),
        (["1", "x"] * 50, "'x' at position 1"),
        ("strikes.csv", "read_series"),
        (np.ones((50, 2)), "one column"),
        (pd.Series(X, MONTHS[::-1]), "run backwards"),
        (np.broadcast_to(1.0, 10**9), "the limit here is"),
    ],
)
def test_an_unusable_series_gets_a_message(test, x, message):
    with pytest.raises(tarma.InputError, match=message):
        test(x)


@pytest.mark.parametrize(
    "arguments",
    [
        *({"trim": value} for value in (0, 0.5, -1, np.nan, "0.2")),
        *({"delay": value} for value in (0, 1.5, [], [1, 0], itertools.count(1))),
        *({"ar": value} for value in (-1, 1.5, True, 10**6)),
        *({"bootstrap": value} for value in (-1, 2.5, True, 10**9, "", np.ones(2))),
        *({"thresholds": value} for value in ([], [np.nan], "0")),
        {"garch": 1, "arch": 0},
        {"convention": "paper"},
        {"robust": "no"},
        {"seed": -1},
        {"resampling": "block"},
        {"tested": "ar2"},
    ],
    ids=lambda arguments: next(iter(arguments)),
)
def test_a_bad_argument_is_named(arguments):
    with pytest.raises(tarma.InputError, match=next(iter(arguments))):
        tarma.slmg_test(X, **arguments)


@either_convention
@pytest.mark.parametrize("orders", [(0, 1, 1, 1), (1, 0, 1, 1), (1, 1, 1, 0), (0, 0, 0, 0)])
def test_an_order_may_be_zero(orders, convention):
    result = tarma.slmg_test(X, *orders, convention=convention)
    assert result.df == 1 + orders[0] + orders[1]
    assert np.isfinite(result.path).all()


@pytest.mark.parametrize(
    ("test", "convention"),
    [(tarma.slmg_test, "theory"), (tarma.slm_test, "theory"), (tarma.slm_test, "published")],
)
def test_ties_that_leave_a_singular_regime_are_skipped_and_counted(test, convention):
    counts = np.maximum(np.round(X - np.quantile(X, 0.35)), 0)
    result = test(counts, convention=convention, bootstrap=0)
    # Where X_{t-1} is always 0, its coefficient cannot be told from anything.
    assert result.skipped == np.sum(result.thresholds == 0) > 0
    assert f"{result.skipped} of {len(result.thresholds)} candidate" in result.summary()
    assert (len(result.thresholds) == 150) == (convention == "published")
    assert result.statistic == np.nanmax(result.path)


PERSISTENT = tarma.Process(tarma.Regime(0.0, 0.5, 0.3), garch=tarma.Garch(0.01, 0.1, 0.899))


@pytest.mark.parametrize(
    ("x", "doubt"),
    [
        (RNG(0).standard_normal(400).cumsum(), "near a unit root"),
        (RNG(0).standard_normal(400), "nearly cancel"),
        (tarma.simulate(tarma.Process(tarma.Regime(0.0, 0.5, 0.3)), 400, 0), "no clear ARCH"),
        (tarma.simulate(PERSISTENT, 3000, 0), "persistence"),
    ],
    ids=["random walk", "cancelling roots", "no ARCH", "persistence"],
)
@either_convention
def test_a_doubtful_assumption_is_named_beside_a_finite_result(x, doubt, convention):
    result = tarma.slmg_test(x, convention=convention, bootstrap=19)
    assert 0 < result.p_value <= 1
    assert any(doubt in warning for warning in result.warnings)


def test_a_statistic_far_in_the_tail_has_a_stated_bound():
    regimes = tarma.Regime(3.0, 0.5), tarma.Regime(-3.0, 0.5)
    result = tarma.slm_test(
        tarma.simulate(tarma.Process(*regimes), 20_000, seed=0), ma=0, bootstrap=0
    )
    assert 0 < result.p_value <= 1e-300
    assert "≤ 1e-300" in result.summary()


DATES = {
    "months": (MONTHS, "1990-08"),
    "month ends": (pd.date_range("1990-01-31", periods=300, freq="ME", tz="CET"), "1990-08-31"),
    "quarters": (pd.period_range("1900Q1", periods=300, freq="Q"), "1901Q4"),
    "years": (pd.period_range("1500", periods=300, freq="Y"), "1507"),
    "weeks": (pd.date_range("1990-01-01", periods=300, freq="7D").date, "1990-02-19"),
}


@pytest.mark.parametrize("kind", DATES)
def test_a_dropped_row_is_a_gap(kind):
    x, before = pd.Series(X, DATES[kind][0]), DATES[kind][1]
    assert tarma.slmg_test(x).n == 300
    with pytest.raises(tarma.InputError, match=f"after {before}"):
        tarma.slmg_test(x.drop(x.index[8]))


def test_daily_data_may_skip_weekends_and_holidays():
    days = pd.bdate_range("2020-01-01", periods=305).delete(range(50, 55))
    assert tarma.slmg_test(pd.Series(X, days)).statistic == tarma.slmg_test(X).statistic


def test_differencing_rounded_data_does_not_split_ties():
    changes = np.diff(np.round(50 + X.cumsum() / 10, 1))
    assert len(np.unique(changes)) > len(np.unique(changes.round(1)))
    noisy, clean = tarma.slmg_test(changes), tarma.slmg_test(changes.round(1))
    np.testing.assert_allclose(noisy.thresholds, clean.thresholds)
    np.testing.assert_allclose(noisy.path, clean.path, rtol=1e-6)
    assert np.sum(changes <= noisy.threshold) == np.sum(changes.round(1) <= clean.threshold)


@pytest.mark.parametrize("method", [tarma.slmg_test, tarma.fit_tarma])
def test_mostly_zeros_get_a_message_whose_way_out_works(method):
    counts = np.maximum(np.round(3 * (X - np.quantile(X, 0.85))), 0)
    with pytest.raises(tarma.FitError, match=r"tied.*smaller trim, such as") as error:
        method(counts)
    assert method(counts, trim=float(str(error.value).split()[-1].rstrip("."))).threshold > 0
