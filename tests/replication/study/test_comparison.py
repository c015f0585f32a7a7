import math

import numpy as np
import pandas as pd
import pytest

from tarma.replication.paths import PROJECT
from tarma.replication.study import comparison
from tarma.replication.study.comparison import KEYS, agreement, compare, counted, published


def as_ours(table, shift=0.0, replications=10_000, slope=0.0):
    """The published table dressed as a result of ours, moved by `shift` points."""
    rows = published(table).reindex(columns=[*KEYS, "percent"])
    rows["percent"] = (rows["percent"] + shift).clip(0, 100)
    return rows.assign(slope=slope, replications=replications, failures=0)


def test_every_published_figure_is_in_exactly_one_group():
    rows = pd.concat(compare(table, as_ours(table)) for table in comparison.PAPER_REPLICATIONS)
    assert len(rows) == 1458
    assert (rows["status"] == "by construction").sum() == 54
    sizes = [
        len(published(group.table).query(f"({group.where}) and test == '{group.test}'"))
        for group in comparison.GROUPS
    ]
    assert sum(sizes) == 1458
    assert set(rows["group"]) == {group.name for group in comparison.GROUPS}
    assert agreement(rows)["matches"].all()


@pytest.mark.parametrize(
    ("shift", "status", "near"),
    [
        (1.05, "agrees", True),
        (1.1, "differs", True),
        (1.5, "differs", True),
        (1.6, "differs", False),
    ],
)
def test_the_rule_for_one_figure(shift, status, near):
    row = compare("size", as_ours("size", shift)).iloc[0]
    pooled = (5.6 + shift / 2) / 100
    assert row["published"] == 5.6
    assert row["std_error"] == pytest.approx(100 * math.sqrt(pooled * (1 - pooled) * 2 / 10_000))
    assert (row["status"], row["near"]) == (status, near)


def test_noise_tables_count_as_1000_replications_and_failures_do_not_count():
    ours = as_ours("noise_size").assign(failures=8000)
    row = compare("noise_size", ours).iloc[0]
    assert row["std_error"] == pytest.approx(100 * math.sqrt(0.037 * 0.963 * (1 / 2000 + 1 / 1000)))


def test_an_estimated_critical_value_widens_the_tolerance():
    table = "power_size_corrected"
    known, estimated = (compare(table, as_ours(table, slope=b))["std_error"] for b in (0, 3))
    np.testing.assert_allclose(estimated**2 - known**2, 1e4 * 0.05 * 0.95 * 9 * 2 / 10_000)


def test_a_missing_result_differs():
    rows = compare("size", as_ours("size", np.nan))
    assert (rows["status"] == "differs").all()
    assert not agreement(rows)["matches"].any()


def test_a_small_shift_of_a_whole_group_fails_it_though_each_figure_is_near():
    scores = agreement(compare("size", as_ours("size", 0.8))).set_index("group")
    assert (scores["near_percent"] == 100).all()
    assert not scores["matches"].any()


def test_two_honest_studies_rarely_differ():
    rng, ours = np.random.default_rng(4), as_ours("size", replications=500)
    ours["percent"] = rng.binomial(500, ours["percent"] / 100) / 5
    rows = compare("size", ours)
    assert (counted(rows)["status"] == "differs").mean() < 0.01
    assert comparison.score(rows)["excess_gap"] < 0.5


def test_the_docs_state_the_constants_of_the_rule():
    page = (PROJECT / "docs" / "replication.md").read_text(encoding="utf-8")
    page = " ".join(page.split())
    assert f"`{comparison.ERRORS} s + {comparison.ROUNDING}`" in page
    assert f"`{comparison.ERRORS} s` or {comparison.NEAR_POINTS} points" in page
    assert f"{comparison.NEAR_PERCENT}% of its numbers are near" in page
    assert f"within {comparison.MEAN_GAP} points" in page


def test_a_label_names_the_papers_table_and_the_whole_cell():
    rows = pd.concat(compare(table, as_ours(table)) for table in comparison.TITLES)
    named = comparison.labelled(rows).set_index("label")["exhibit"]
    assert named.index.is_unique
    assert named["Size, sLM, case B, φ = 0.3, θ = 0.4, n = 200"] == "Table S.2.2"
    assert named["Raw power, sLMg, case A, Ψ = 0, n = 100"] == "Table S.2.5"
    assert named["Size under noise, sLMg, case C, φ = 0.9, n = 500, ratio 5"] == "Table 1"


def test_a_difference_is_called_ours_only_where_the_authors_program_gives_the_published_number():
    rows = pd.concat(compare(table, as_ours(table, -3)) for table in ("size", "power_raw"))
    causes = comparison.differences(comparison.labelled(rows)).set_index("label")["cause"]
    assert (causes == comparison.OURS).sum() == 3
    assert causes["Size, sLMg, case B, φ = 0.9, θ = 0.8, n = 100"] == comparison.OURS
    assert causes["Size, sLMg, case A, φ = 0.9, θ = 0.8, n = 100"] == "unexplained"


def test_the_stated_replications_narrow_only_the_noise_tables_tolerance():
    rows = pd.DataFrame({"table": ["size", "noise_size"], "std_error": 1.0, "status": "agrees"})
    # The noise table's error shrinks by sqrt(2 / 11), which leaves a tolerance of 1.33.
    for gap, expected in [(1.3, 100), (1.4, 50), (3.1, 0)]:
        assert comparison.agreement_as_stated(rows.assign(gap=gap), 10_000) == expected
