"""Each claim takes each status on tables made to deserve it."""

import numpy as np
import pandas as pd
import pytest

from tarma.replication.run import Run
from tarma.replication.study import judgement
from tarma.replication.study.comparison import published
from tarma.replication.study.designs import AR_ONLY
from tarma.replication.study.judgement import FORMULAS, PUBLISHED, TABLES
from tarma.replication.verdict import Status

YES, CAVEAT, NO = Status.REPLICATED, Status.CAVEAT, Status.NOT_REPLICATED


def made_up(table, percent, tables_percent=None):
    """Results both ways, the same unless `tables_percent` is given, and then the published ones."""
    rows = published(table).assign(design="tables", std_error=0.2)
    ways = [
        rows.assign(computed=FORMULAS, convention="theory", percent=percent),
        rows.assign(computed=TABLES, convention="tables", percent=tables_percent or percent),
        rows.assign(computed=PUBLISHED),
    ]
    return pd.concat(ways, ignore_index=True)


def sizes(*percents):
    return made_up("size", *percents).query("test == 'sLMg'")


def powers(points, at_worst=0, tables_points=None):
    def losing(points):
        return lambda r: 50 - (r["test"] == "sLMg") * (points + at_worst * (r["psi"] == -0.9))

    return made_up("power_size_corrected", losing(points), losing(tables_points or points))


def short_and_negative(rows):
    return np.where((rows["n"] == 100) & (rows["theta"] == -0.8), 9.0, 3.0)


@pytest.mark.parametrize(("size", "status"), [(7.8, YES), (short_and_negative, CAVEAT), (8.0, NO)])
def test_slmg_size(size, status):
    assert judgement.slmg_size(sizes(size)).status == status


def test_the_sentence_is_read_off_our_rows_of_the_table():
    claim = judgement.slmg_size(sizes(short_and_negative))
    assert "21 of 105 designs with 100 observations and in 0 with 500" in claim.evidence
    assert claim.evidence.endswith("is 9% at worst.")  # the published one is 13.5%
    assert claim.table.loc[(FORMULAS, 100)].tolist() == [3, 9, 21, 105, CAVEAT]


def test_the_corners_are_judged_apart_from_the_rest():
    rows = sizes(lambda r: np.where((r["phi"] + r["theta"]).abs() < 0.11, 9.0, 5.0))
    claim = judgement.corner_cases(judgement.corners(rows))
    assert (judgement.slmg_size(rows).status, claim.status) == (CAVEAT, NO)
    assert "6 of 30 designs near a unit root and 15 of 27 designs where" in claim.evidence


@pytest.mark.parametrize(("slope", "level", "status"), [(1, 10, YES), (-1, 30, CAVEAT), (0, 7, NO)])
def test_slm_size(slope, level, status):
    rows = made_up("size", lambda rows: level + slope * rows["n"] / 50)
    assert judgement.slm_size(rows.query("test == 'sLM'")).status == status


@pytest.mark.parametrize(("loss", "status"), [((4,), YES), ((0, 11), CAVEAT), ((6,), NO)])
def test_power(loss, status):
    assert judgement.power(powers(*loss)).status == status


def test_a_loss_just_over_the_bound_is_not_rounded_to_it():
    assert "5.03" in judgement.power(powers(5.03)).evidence


def test_a_claim_gets_the_weaker_of_its_two_statuses():
    fails_in_tables = judgement.power(powers(1, tables_points=6))
    assert (fails_in_tables.by_formulas, fails_in_tables.status) == (YES, NO)
    assert judgement.power(powers(6, tables_points=1)).status == NO


@pytest.mark.parametrize(("size", "loss", "status"), [(5, 1, YES), (9, 1, NO), (5, 6, NO)])
def test_a_constant_variance_is_judged_on_size_and_power(size, loss, status):
    assert judgement.constant_variance(sizes(size), powers(loss)).status == status


@pytest.mark.parametrize(
    ("added", "at_5000", "status"), [(2.0, 6.0, YES), (2.0, 20.0, CAVEAT), (4.0, 6.0, NO)]
)
def test_noise(added, at_5000, status):
    short = made_up("noise_size", lambda rows: 4 + added * (rows["snr"] == 5))
    long = short.query("case == 'C' and phi == 0.9 and n == 500 and computed != @PUBLISHED")
    long = long.assign(n=5_000, percent=np.where(long["snr"] == 5, at_5000, 4))
    claim = judgement.noise(short, long)
    assert claim.status == status
    assert f"at most {added:.0f} points (7 as published)" in claim.evidence
    assert f"and {at_5000 - 4:.0f} in the one design that we extended to 5,000" in claim.evidence


@pytest.mark.parametrize(
    ("size", "size_without", "loss", "status"),
    [(5, 20, 1, YES), (5, 5, -6, YES), (5, 20, 6, CAVEAT), (9, 20, 1, CAVEAT), (5, 6, 1, NO)],
)
def test_the_ma_terms_are_judged_on_size_and_power(size, size_without, loss, status):
    rows = made_up("noise_size", size).query("computed == @FORMULAS and snr == 5")
    corrected = powers(loss).query("computed == @FORMULAS").replace("sLM", AR_ONLY)
    assert judgement.ma_terms(rows, rows.assign(percent=size_without), corrected).status == status


def test_the_cost_of_ma_terms_is_that_of_the_worse_process_for_power():
    rows = made_up("noise_size", 5).query("computed == @FORMULAS and snr == 5")
    by_process = [powers(8).assign(design="tables"), powers(0).assign(design="text")]
    corrected = pd.concat(by_process).query("computed == @FORMULAS").replace("sLM", AR_ONLY)
    claim = judgement.ma_terms(rows, rows.assign(percent=20), corrected)
    assert set(claim.table["mean gain in power"]) == {-4}
    assert "5% with them and 20% without, but they cost up to 8.0 points" in claim.evidence


@pytest.mark.parametrize("matches", [(True, False), (True, True), (False, False)])
def test_a_cause_needs_a_group_that_matches_with_the_ingredient_and_not_without(tmp_path, matches):
    run = Run("tiny", root=tmp_path)
    run.save("size", made_up("size", 5.0))
    scores = pd.DataFrame({"state": ["with", "without"], "matches": matches, "mean_gap": [0, 2.4]})
    run.save("ablation", scores.assign(ingredient="Today's regime", group="Sizes", excess_gap=1))
    assert judgement.undersize(run).unexplained == (matches != (True, False))
