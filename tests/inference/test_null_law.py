import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference.null_law_twin import p_value_on_a_mesh, simulated_maxima
from scipy import stats

from tarma import InputError, sup_lm_critical_values, sup_lm_p_value
from tarma.inference.null_law import MAX_DF, SMALLEST_P_VALUE
from tarma.replication.theory.designs import ANDREWS
from tarma.support.p_values import LEVELS

dfs = st.integers(1, MAX_DF)
trims = st.floats(0, 0.5, exclude_min=True, exclude_max=True)


@pytest.mark.parametrize(("df", "trim"), [(1, 0.05), (2, 0.45), (3, 0.25), (12, 0.45), (30, 0.05)])
def test_agrees_with_the_diffusion_solved_on_a_mesh(df, trim):
    for level, value in sup_lm_critical_values(df, trim).items():
        assert p_value_on_a_mesh(value, df, trim, 600) == pytest.approx(level, rel=1e-3)


@pytest.mark.parametrize(("df", "trim"), [(1, 0.15), (3, 0.25), (6, 0.4)])
def test_agrees_with_simulated_bridges(df, trim):
    steps, rng = 200, np.random.default_rng(df)
    maxima = np.concatenate([simulated_maxima(df, trim, steps, 2_000, rng) for _ in range(5)])
    for level, value in sup_lm_critical_values(df, trim).items():
        error = math.sqrt(level * (1 - level) / len(maxima))
        assert abs(np.mean(maxima > on_a_grid(value, trim, steps)) - level) < 4 * error


def on_a_grid(value, trim, steps):
    """Siegmund's correction: the root of a maximum on a grid is 0.5826 step deviations short."""
    p = np.linspace(trim, 1 - trim, 1_001)
    deviation = np.average((steps * p * (1 - p)) ** -0.5, weights=1 / (p * (1 - p)))
    return (math.sqrt(value) - 0.5826 * deviation) ** 2


@pytest.mark.parametrize(("df", "trim"), ANDREWS)
def test_andrews_values_lie_just_below_the_continuous_limit(df, trim):
    ours = sup_lm_critical_values(df, trim)
    for level, published in zip(LEVELS, ANDREWS[df, trim], strict=True):
        assert 0.1 < ours[level] - published < 0.3
        assert on_a_grid(ours[level], trim, 3_600) == pytest.approx(published, rel=0.015)


@pytest.mark.parametrize(("df", "trim"), [(1, 0.25), (3, 0.15), (10, 0.05), (60, 0.45)])
def test_far_tail_follows_its_expansion(df, trim):
    c, span = 1_200.0, 2 * math.log((1 - trim) / trim)
    expansion = stats.chi2.pdf(c, df) * ((c - df) * span + 4)
    assert sup_lm_p_value(c, df, trim) / expansion == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("df", [1, 2, 7, 60, MAX_DF])
def test_a_single_threshold_gives_chi_squared(df):
    for level, value in sup_lm_critical_values(df, 0.5 - 1e-14).items():
        assert value == pytest.approx(stats.chi2.isf(level, df), rel=1e-5)


@given(dfs, trims, st.floats(1e-99, 0.98))
def test_critical_values_invert_the_p_value(df, trim, chance):
    value = sup_lm_critical_values(df, trim, [chance])[chance]
    assert sup_lm_p_value(value, df, trim) / chance == pytest.approx(1, rel=1e-7)


@pytest.mark.parametrize("levels", [0.05, "0.05", [5], [0], [0.05, None]])
def test_bad_levels_are_named(levels):
    with pytest.raises(InputError, match="levels"):
        sup_lm_critical_values(3, 0.25, levels)


@given(st.floats(0, 4_000), st.integers(1, MAX_DF - 1), trims)
def test_p_value_is_monotone_and_above_the_pointwise_one(statistic, df, trim):
    p = sup_lm_p_value(statistic, df, trim)
    slack = 1 + 1e-9
    assert 0 < p <= 1
    assert stats.chi2.sf(statistic, df) <= p * slack
    assert sup_lm_p_value(statistic + 0.5, df, trim) <= p * slack
    assert p <= sup_lm_p_value(statistic, df + 1, trim) * slack
    assert p <= sup_lm_p_value(statistic, df, max(trim / 2, 5e-324)) * slack


def test_the_ends_of_the_range():
    assert sup_lm_p_value(0, 3, 0.25) == 1
    assert SMALLEST_P_VALUE < sup_lm_p_value(1_380, 3, 0.25) < 1e-290
    assert sup_lm_p_value(1e4, 3, 0.25) == sup_lm_p_value(1e308, 3, 0.25) == SMALLEST_P_VALUE


def test_editing_the_critical_values_does_not_reach_the_next_caller():
    sup_lm_critical_values(3, 0.25)[0.05] = 0
    assert sup_lm_critical_values(3, 0.25)[0.05] == pytest.approx(13.327, abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ((-1, 3, 0.25), "statistic"),
        ((math.nan, 3, 0.25), "statistic"),
        (("13", 3, 0.25), "statistic"),
        ((13, 0, 0.25), "df"),
        ((13, 2.5, 0.25), "df"),
        ((13, MAX_DF + 1, 0.25), "df"),
        ((13, 3, 0), "trim"),
        ((13, 3, 0.5), "trim"),
        ((13, 3, 25), "trim"),
    ],
)
def test_bad_arguments_are_named(arguments, named):
    with pytest.raises(InputError, match=named):
        sup_lm_p_value(*arguments)
