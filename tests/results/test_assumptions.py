import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tarma
from tarma import Garch, InputError, Process, Regime, check_assumptions
from tarma.results.assumptions import fourth_moment_radius

MEAN, GARCH = Regime(0, 0.3, 0.4), Garch(1, 0.1, 0.8)
SOUND = Process(MEAN, garch=GARCH)


def unmet(model, **options):
    conditions = check_assumptions(model, **options).conditions
    return {
        f"{c.assumption} {c.condition}": c.status
        for c in conditions
        if c.status not in ("holds", "not checkable")
    }


def test_a_sound_process_meets_all_five():
    found = check_assumptions(SOUND)
    assert found.holds
    assert list(found.to_frame()["assumption"].unique()) == ["A.1", "A.2", "A.3", "A.4", "A.5"]
    assert json.loads(json.dumps(found.to_dict()))["holds"] is True


@pytest.mark.parametrize(
    ("mean", "garch", "failing"),
    [
        (Regime(0, 1.0, 0.4), GARCH, ["A.1 AR roots outside unit circle", "A.5 ergodic"]),
        (Regime(0, (0.5, 0.6)), GARCH, ["A.1 AR roots outside unit circle", "A.5 ergodic"]),
        (Regime(0, 0.3, -1.0), GARCH, ["A.1 MA roots outside unit circle", "A.5 invertible"]),
        (Regime(0, 0.4, -0.4), GARCH, ["A.1 AR and MA share no root"]),
        (Regime(0, 0.0, 0.0), GARCH, ["A.1 AR and MA share no root"]),
        (MEAN, Garch(1, (0.0, 0.3)), ["A.2 GARCH coefficients positive"]),
        (MEAN, Garch(1, 0.8, 0.1), ["A.4 finite fourth moment of errors"]),
        # MA terms carry a plus sign: these would fail with the sign of the paper's Eq. 1.
        (Regime(0, 0.4, 0.4), GARCH, []),
        (Regime(0, 0.3, (0.5, 0.6)), GARCH, []),
    ],
)
def test_each_breach_is_named_and_no_other(mean, garch, failing):
    assert unmet(Process(mean, garch=garch)) == dict.fromkeys(failing, "fails")


def test_integrated_garch_breaks_a2():
    assert (
        unmet(Process(MEAN, garch=Garch(1, 0.2, 0.8)))["A.2 GARCH persistence below 1"] == "fails"
    )


def test_equal_arch_and_garch_coefficients_break_only_the_printed_a2():
    found = check_assumptions(Process(MEAN, garch=Garch(1, 0.4, 0.4)))
    assert found.holds
    assert "A.2 as printed would fail" in found.summary()


def test_heavier_shocks_can_cost_the_fourth_moment():
    case_c = Process(MEAN, garch=Garch(1, 0.4, 0.4))
    assert list(unmet(case_c, kurtosis=9)) == ["A.4 finite fourth moment of errors"]
    assert {name[:3] for name in unmet(case_c, kurtosis=math.inf)} == {"A.3", "A.4"}


def test_a_sufficient_condition_that_is_not_met_is_no_failure():
    process = Process(Regime(0, -1.2), Regime(0, 0.5), 0.0, garch=GARCH)
    assert unmet(process) == {"A.5 ergodic": "not established"}


@given(st.floats(0.01, 0.9), st.floats(0, 0.9), st.floats(1.1, 12))
def test_the_radius_of_garch11_is_bollerslevs(alpha, beta, kurtosis):
    expected = kurtosis * alpha**2 + 2 * alpha * beta + beta**2
    assert fourth_moment_radius(Garch(1, alpha, beta), kurtosis) == pytest.approx(expected)


@given(st.floats(0.01, 0.7), st.floats(0.01, 0.7))
def test_the_radius_of_arch2_crosses_one_where_bollerslevs_condition_does(a1, a2):
    moment = a2 + 3 * a1**2 + 3 * a2**2 + 3 * a1**2 * a2 - 3 * a2**3
    assert (fourth_moment_radius(Garch(1, (a1, a2))) < 1) == (moment < 1)


def test_every_kind_of_fit_is_accepted():
    x = tarma.simulate(SOUND, 1_500, seed=1)
    fit = tarma.fit_arma_garch(x)
    assert check_assumptions(fit).holds
    assert check_assumptions(fit).kurtosis == pytest.approx(3, abs=0.4)
    assert check_assumptions(tarma.slmg_test(x)).conditions == check_assumptions(fit).conditions
    for ignoring_garch in (tarma.slm_test(x), tarma.fit_tarma(x[:600], ar=1, ma=0)):
        assert unmet(ignoring_garch)["A.3 z squared uncorrelated"] == "in doubt"
    assert "A.3 z squared uncorrelated" not in unmet(tarma.fit_tarma_garch(x[:600], ar=1, ma=0))


def test_an_estimate_near_an_edge_is_in_doubt():
    walk = np.random.default_rng(2).standard_normal(1_000).cumsum()
    found = check_assumptions(tarma.fit_arma_garch(walk))
    assert not found.holds
    assert any(doubt.startswith("A.1 (AR roots") for doubt in found.doubts)


def test_heavy_tails_point_to_the_robust_test():
    x = tarma.simulate(SOUND, 1_500, seed=3, innovations="t", df=5)
    assert "robust=True" in " ".join(check_assumptions(tarma.fit_arma_garch(x)).notes)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (([1.0, 2.0],), "fit_arma_garch"),
        ((GARCH,), "tarma.Process"),
        ((SOUND, 0.5), "kurtosis"),
        ((SOUND, "3"), "kurtosis"),
        ((Process(MEAN, garch=Garch(1, {41: 0.1})),), "longest GARCH lag"),
    ],
)
def test_bad_arguments_are_named(arguments, named):
    with pytest.raises(InputError, match=named):
        check_assumptions(*arguments)
