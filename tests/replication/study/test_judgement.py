"""Each claim takes each status on tables made to deserve it."""

import numpy as np
import pandas as pd
import pytest

from tarma.replication.run import Run
from tarma.replication.study import judgement
from tarma.replication.study.comparison import published
from tarma.replication.verdict import Status

YES, CAVEAT, NO = Status.REPLICATED, Status.CAVEAT, Status.NOT_REPLICATED


def made_up(table, percent, tables_percent=None):
    """Results in both conventions, which are the same unless `tables_percent` is given."""
    rows = published(table).assign(design="tables", std_error=0.2)
    theory = rows.assign(convention="theory", percent=percent)
    tables = rows.assign(convention="tables", percent=tables_percent or percent)
    text = [theory.assign(design="text")] if "power" in table else []
    return pd.concat([theory, tables, *text], ignore_index=True)


def short_and_negative(rows):
    return np.where((rows["n"] == 100) & (rows["theta"] == -0.8), 9.0, 3.0)


@pytest.mark.parametrize(("size", "status"), [(7.8, YES), (short_and_negative, CAVEAT), (8.0, NO)])
def test_slmg_size(size, status):
    assert judgement.slmg_size(made_up("size", size)).status == status


def test_the_papers_own_sizes_are_counted_by_the_same_rule():
    evidence = judgement.slmg_size_by_n(made_up("size", 5.0))[0].evidence
    assert "Published, sizes run from 2.7% to 13.5%, and 16 of 105" in evidence


@pytest.mark.parametrize(("slope", "level", "status"), [(1, 10, YES), (-1, 30, CAVEAT), (0, 7, NO)])
def test_slm_size(slope, level, status):
    rows = made_up("size", lambda rows: level + slope * rows["n"] / 50)
    assert judgement.slm_size(rows).status == status


def losing(points, at_worst=0):
    return lambda rows: 50 - (rows["test"] == "sLMg") * (points + at_worst * (rows["psi"] == -0.9))


@pytest.mark.parametrize(
    ("power", "status"), [(losing(4), YES), (losing(0, at_worst=11), CAVEAT), (losing(6), NO)]
)
def test_power(power, status):
    assert judgement.power(made_up("power_size_corrected", power)).status == status


@pytest.mark.parametrize(
    ("judge", "table", "good", "bad"),
    [
        (judgement.slmg_size, "size", 5.0, 9.0),
        (judgement.slm_size, "size", 20.0, 5.0),
        (judgement.power, "power_size_corrected", losing(0), losing(6)),
    ],
)
def test_a_claim_gets_the_weaker_of_its_two_statuses(judge, table, good, bad):
    fails_in_tables = judge(made_up(table, good, bad))
    fails_by_formulas = judge(made_up(table, bad, good))
    assert (fails_in_tables.by_formulas, fails_in_tables.by_tables) == (YES, NO)
    assert (fails_by_formulas.by_formulas, fails_by_formulas.by_tables) == (NO, YES)
    assert fails_in_tables.status == fails_by_formulas.status == NO


def test_the_power_claim_quotes_the_papers_own_loss_and_says_when_it_is_close():
    close, clear = (judgement.power(made_up("power_size_corrected", losing(k))) for k in (4.5, 1))
    assert "own table gives -4.3, -1.2 and +1.8" in clear.evidence.replace("\N{MINUS SIGN}", "-")
    assert "close call" in close.evidence
    assert "close call" not in clear.evidence


@pytest.mark.parametrize(
    ("added", "at_5000", "status"), [(2.0, 6.0, YES), (2.0, 20.0, CAVEAT), (4.0, 6.0, NO)]
)
def test_noise(added, at_5000, status):
    rows = made_up("noise_size", lambda rows: 4 + added * (rows["snr"] == 5))
    long = pd.DataFrame({"n": [500, 2000, 5000], "percent": [9.0, 6.0, at_5000]})
    both = [long.assign(snr=5.0, convention=name, std_error=0.5) for name in ("theory", "tables")]
    claim = judgement.noise(rows, pd.concat(both))
    assert claim.status == status
    assert f"n = 500, 2,000 and 5,000 is 9%, 6% and {at_5000:.0f}%" in claim.evidence


@pytest.mark.parametrize("matches", [(True, False), (True, True), (False, False)])
def test_a_cause_needs_a_group_that_matches_with_the_ingredient_and_not_without(tmp_path, matches):
    run = Run("tiny", root=tmp_path)
    run.save("size", made_up("size", 5.0))
    scores = pd.DataFrame({"state": ["with", "without"], "matches": matches, "mean_gap": [0, 2.4]})
    run.save("ablation", scores.assign(ingredient="Today's regime", group="Sizes", excess_gap=1))
    assert judgement.undersize(run).unexplained == (matches != (True, False))
