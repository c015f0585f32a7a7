"""The benchmarks of accuracy measure the public functions, and their tables are whole."""

import numpy as np
import pytest

from benchmarks import accuracy_levels, accuracy_sup_lm, nulls, stored
from tarma import Process, Regime, simulate


@pytest.mark.parametrize("test", accuracy_sup_lm.TESTS)
def test_the_batch_gives_the_public_statistic_and_verdict(test):
    linear = nulls.arma(np.random.default_rng(0), 3, 200, 0.5, 0.3)
    threshold = simulate(Process(Regime(1, 0.7), Regime(-1, -0.3)), 200, seed=0).to_numpy()
    verdicts = set()
    for x in (*linear, threshold):
        found = accuracy_sup_lm.verdicts(test, x[None], 39, np.random.default_rng(1)).iloc[0]
        public = accuracy_sup_lm.TESTS[test](x, bootstrap=39, seed=1)
        assert found["statistic"] == pytest.approx(public.statistic)
        assert found["default"] == (public.p_value <= 0.05)
        verdicts.add(found["default"])
    assert verdicts == {True, False}


def test_a_stored_table_resumes_and_repeats(tmp_path, monkeypatch):
    monkeypatch.setattr(stored, "RESULTS", tmp_path)
    parts = dict.fromkeys("ab", lambda rng: [{"value": rng.integers(1000)}])
    first = stored.stored_table("t", {"a": parts["a"]})
    both = stored.stored_table("t", parts | {"a": pytest.fail})
    assert both["value"][0] == first["value"][0] != both["value"][1]
    assert stored.stored_table("t", parts, again="").equals(both)


def test_every_design_is_in_the_stored_tables(monkeypatch):
    monkeypatch.setattr(stored, "threadpool_limits", lambda _: pytest.fail("A part is missing."))
    assert len(list(accuracy_levels.rows())) > 30
