import math

import numpy as np
import pandas as pd
import pytest

from tarma.replication.paths import PROJECT
from tarma.replication.study import comparison
from tarma.replication.study.comparison import agreement, compare, counted, published
from tarma.replication.study.counts import KEYS
from tarma.replication.study.findings import findings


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
        (group.holds(published(group.table)) & (published(group.table)["test"] == group.test)).sum()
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
    assert scores.loc["sLM size", "target_met"] is False


@pytest.mark.parametrize(("shift", "met"), [(-1.9, True), (-2.1, False)])
def test_the_target_for_slmg_raw_power_is_its_mean_gap_alone(shift, met):
    scores = agreement(compare("power_raw", as_ours("power_raw", shift))).set_index("group")
    assert scores.loc["sLMg raw power", "target_met"] == met
    assert not scores.loc["sLMg raw power", "matches"]


def test_two_honest_studies_rarely_differ():
    rng, ours = np.random.default_rng(4), as_ours("size", replications=500)
    ours["percent"] = rng.binomial(500, ours["percent"] / 100) / 5
    rows = compare("size", ours)
    assert (counted(rows)["status"] == "differs").mean() < 0.01
    assert comparison.score(rows)["excess_gap"] < 0.5


def test_the_docs_state_the_constants_of_the_rule():
    page = (PROJECT / "docs" / "comparison.md").read_text(encoding="utf-8")
    page = " ".join(page.split())
    assert f"`{comparison.ERRORS} s + {comparison.ROUNDING}`" in page
    assert f"`{comparison.ERRORS} s` or {comparison.NEAR_POINTS} points" in page
    assert f"{comparison.NEAR_PERCENT}% of its figures are near" in page
    assert f"within {comparison.MEAN_GAP} points" in page


@pytest.mark.parametrize(
    ("excess", "matches", "figures", "finding"),
    [
        (0.9, True, 70, "explained"),
        (0.9, False, 70, "partly explained"),
        (1.1, True, 70, "unexplained"),
        (0.0, True, 10, "unexplained"),
    ],
)
def test_the_rule_for_a_finding(excess, matches, figures, finding):
    score = {"figures": 70, "near_percent": 50.0, "mean_gap": 1.0, "largest_gap": 3.0}
    groups = pd.DataFrame(
        [score | {"group": g, "excess_gap": 2.0, "matches": g == "fine"} for g in ("odd", "fine")]
    )
    trials = pd.DataFrame(
        {
            "trial": ["unchanged", "useless", "guess"],
            "change": "with a change",
            "excess_gap": [2.0, 2.5, excess],
            "matches": [False, False, matches],
        }
    ).assign(group="odd", figures=figures, near_percent=95.0, replications=250)
    rows = findings(groups, trials)
    assert rows[["group", "finding"]].to_numpy().tolist() == [["odd", finding]]
    assert rows["trial"].tolist() == [None if finding == "unexplained" else "guess"]


@pytest.mark.parametrize(("near", "may_be_chance"), [(95.0, True), (80.0, False)])
def test_a_power_group_that_fails_on_its_mean_alone_may_be_chance(near, may_be_chance):
    group = {"group": comparison.SLM_CORRECTED.name, "figures": 63, "near_percent": near}
    groups = pd.DataFrame([group]).assign(mean_gap=1, largest_gap=3, excess_gap=0, matches=False)
    row = findings(groups, pd.DataFrame(columns=["group", "figures", "trial"])).iloc[0]
    assert row["finding"] == "unexplained"
    assert ("may be chance" in row["explanation"]) is may_be_chance
