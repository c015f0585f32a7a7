"""The stored tables, and the criteria, which must be able to fail."""

import shutil

import numpy as np
import pandas as pd
import pytest

from benchmarks import own_tests
from benchmarks.own_tests import views
from benchmarks.own_tests.find_designs import THRESHOLDS
from benchmarks.own_tests.judgement import judge, judge_find_power, judge_find_size
from benchmarks.own_tests.task import RECOMMENDED
from tarma.replication.run import Run, tally_name
from tarma.replication.sameness import recompute
from tarma.replication.verdict import HEADLINES, Status

MET, MISSED = Status.REPLICATED, Status.NOT_REPLICATED


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    run = own_tests.Study("tiny", root=tmp_path_factory.mktemp("run"))
    own_tests.compute(run)
    return run


def outcomes(sizes=(), loss=0.0, replications=5000):
    """The statuses when 72 cells have these sizes, the rest 5%, and Gaussian power this loss."""
    percents = {"plain": [12.0] * 72, RECOMMENDED: [*sizes, *[5.0] * (72 - len(sizes))]}
    size = pd.DataFrame(percents).melt(var_name="version", value_name="percent")
    rows = [
        (law, "A", 200, psi, version, 60 - lost * (version == RECOMMENDED))
        for law, psi, lost in [("Gaussian", 0, 50), ("Gaussian", -0.3, loss), ("t(5)", -0.3, 50)]
        for version in percents
    ]
    power = pd.DataFrame(rows, columns=["law", "case", "n", "psi", "version", "percent"])
    return [claim.status for claim in judge(size.assign(replications=replications), power)]


@pytest.mark.parametrize(
    ("sizes", "status"),
    [
        ([3.5, 6.5] * 36, MET),
        ([8.0] * 7, MET),
        ([6.6] * 8, MISSED),
        ([3.4] * 8, MISSED),
        ([8.1], MISSED),
        ([np.nan] * 8, MISSED),
    ],
)
def test_the_size_criterion(sizes, status):
    assert outcomes(sizes) == [status, MET]


@pytest.mark.parametrize(("loss", "status"), [(-9, MET), (4.9, MET), (5, MISSED), (np.nan, MISSED)])
def test_the_power_criterion(loss, status):
    assert outcomes(loss=loss) == [MET, status]


def test_a_short_run_is_not_judged():
    assert outcomes([20.0], 20, replications=400) == [Status.NOT_CHECKABLE] * 2


def test_the_paper_profile_is_long_enough_to_judge():
    size, *_ = own_tests.experiments(Run("paper"))
    assert len(size.cells) == 72
    assert outcomes(replications=size.replications) == [MET, MET]


def test_a_run_verifies_and_claims_nothing_for_the_paper(run):
    sample = recompute(run, own_tests.experiments(run), size=10, seed=0)
    assert sample.size >= 10
    assert sample.differences == []
    for name, table in own_tests.derived(run).items():
        pd.testing.assert_frame_equal(run.load(name), table, check_dtype=False)
    assert {claim.topic for claim in own_tests.claims(run)}.isdisjoint(HEADLINES)


def test_failed_tests_leave_the_denominator_and_are_shown(run, tmp_path):
    run = own_tests.Study("tiny", root=shutil.copytree(run.root, tmp_path / "copy"))
    name = tally_name(own_tests.experiments(run)[0])
    blocks = run.load(name, dtype={"cell": str})
    blocks.loc[0, ["plain/0/rejected", "plain/0/failures"]] = 3, 8
    run.save(name, blocks)
    size = own_tests.derived(run)["size"]
    assert size.loc[0, "percent"] == 100 * 3 / (20 - 8)
    assert views.failure_table({"size": size}).loc["size", "Failed tests"] == 8


@pytest.mark.parametrize(("percent", "word"), [(5.1, "less"), (9.0, "more")])
def test_the_sentence_on_the_shortcut_follows_the_gap(percent, word):
    cell = {"law": "t(5)", "case": "C", "n": 200, "phi": 0.3, "theta": 0.4, "version": RECOMMENDED}
    size = pd.DataFrame([cell | {"percent": 5.0, "replications": 5000}])
    assert f"{word} than twice" in views.on_shortcut(size, size.assign(percent=percent))


def verdicts(changes):
    """A table in which `find_threshold` is right, but for these {(design, column): value}."""
    rows = dict.fromkeys(THRESHOLDS, ("known", "threshold", 100, 0, 100))
    rows["falls"] = ("known", "break", 0, 100, 0)
    rows["trend"] = ("linear", "linear", 0, 0, 0)
    rows["new threshold"] = ("unseen", "threshold", 1, 0, 0)
    table = pd.DataFrame(rows, ["group", "truth", "threshold", "break", "named"]).T.infer_objects()
    for place, value in changes.items():
        table.loc[place] = value
    return table.assign(oracle=100, series=300)


@pytest.mark.parametrize(
    ("changes", "statuses"),
    [
        ({("trend", "threshold"): 11, ("GNP", "threshold"): 40, ("GNP", "named"): 32}, [MET, MET]),
        ({("trend", "break"): 11}, [MISSED, MET]),
        ({("falls", "threshold"): 12}, [MISSED, MET]),
        ({("falls", "break"): 69}, [MISSED, MET]),
        ({("lynx", "threshold"): 84, ("lynx", "named"): 84}, [MET, MISSED]),
        ({("lynx", "named"): 79}, [MET, MISSED]),
    ],
)
def test_the_criteria_of_find_threshold(changes, statuses):
    claims = [judge(verdicts(changes)) for judge in (judge_find_size, judge_find_power)]
    assert [claim.status for claim in claims] == statuses
    assert "1.0% (“new threshold”)" in claims[1].evidence


def test_the_committed_tables_follow_from_the_committed_tallies():
    stored = own_tests.Study()
    for name, table in own_tests.derived(stored).items():
        pd.testing.assert_frame_equal(stored.load(name), table, check_dtype=False)
