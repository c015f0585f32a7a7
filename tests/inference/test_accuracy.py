"""The benchmarks of accuracy measure the public functions, and their tables are whole."""

import numpy as np
import pytest

from benchmarks import accuracy_levels, accuracy_sup_lm, nulls, stored


@pytest.mark.parametrize("test", accuracy_sup_lm.TESTS)
def test_the_batch_gives_the_public_statistic_and_verdict(test):
    series = nulls.arma(np.random.default_rng(0), 2, 200, 0.5, 0.3)
    series[1, 1:] += 2 * (series[1, :-1] > 0) * series[1, :-1] ** 2
    found = accuracy_sup_lm.verdicts(test, series, 19, np.random.default_rng(1))
    public = [accuracy_sup_lm.TESTS[test](x, bootstrap=19) for x in series]
    assert found["statistic"].tolist() == pytest.approx([one.statistic for one in public], 1e-4)
    assert found["default"].tolist() == [one.p_value <= 0.05 for one in public]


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
