"""The audit from end to end, and the way from its tables to the verdict."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tarma import InputError
from tarma.replication import theory
from tarma.replication.run import Run
from tarma.replication.theory import judgement, simulation, tables
from tarma.replication.theory.designs import PRINTED, THEORY
from tarma.replication.theory.judgement import CHECKS, load_tables, outcomes
from tarma.replication.verdict import Status


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    made = Run("tiny", root=tmp_path_factory.mktemp("theory"))
    theory.compute(made)
    return made


@pytest.fixture
def flawless(run):
    """Invented tables, in which every subject passes every check."""
    tables = load_tables(run)
    perfect = {
        "designs": {"fails": np.nan},
        "score": {"error": 0.0},
        "information": {"lowest": 1.0, "highest": 1.0},
        "proposition": {"median": lambda rows: rows["n"] ** -0.5},
        "normality": {"distance": 0.0},
        "kernel": {"largest_gap": 0.0},
        "statistic": {"above_limit": 5.0},
        "limit": {"above_andrews": 5.0},
        "andrews": {"grid_above": lambda rows: rows["level"]},
    }
    return tables | {name: tables[name].assign(**columns) for name, columns in perfect.items()}


def test_the_tables_follow_from_the_tallies_alone(run, tmp_path):
    copy = replace(run, root=tmp_path)
    shutil.copytree(run.results / "blocks", copy.results / "blocks")
    for name in ("theory_proposition", "theory_normality"):
        shutil.copy(run.path(name), copy.path(name))
    for name, table in theory.derived(copy).items():
        copy.save(name, table)
    for path in run.results.glob("*.csv"):
        assert copy.path(path.name).read_text() == path.read_text()


def test_every_check_has_a_stored_outcome(run):
    assert list(run.load("theory_checks")["check"].unique()) == [check.name for check in CHECKS]


def test_flawless_tables_replicate(flawless):
    assert judgement.judge(flawless).status == Status.REPLICATED
    assert judgement.explain(flawless) == []


SPOILED = {
    "assumptions": ("designs", "fails", "A.4"),
    "score": ("score", "error", 1.0),
    "Hessian": ("information", "highest", 9.0),
    "score variance": ("information", "highest", 9.0),
    "non-Gaussian shocks": ("information", "highest", 9.0),
    "Proposition 1 (i)": ("proposition", "median", 1.0),
    "Proposition 1 (ii)": ("proposition", "median", 1.0),
    "normality": ("normality", "distance", 1.0),
    "covariance": ("kernel", "largest_gap", 9.0),
    "null law": ("statistic", "above_limit", 90.0),
    "Andrews' law": ("limit", "above_andrews", 90.0),
    "Andrews' table": ("andrews", "grid_above", 90.0),
}


@pytest.mark.parametrize("check", [check.name for check in CHECKS])
def test_a_failed_check_reaches_the_verdict(flawless, check):
    name, column, value = SPOILED[check]
    tables = flawless | {name: flawless[name].assign(**{column: value})}
    subjects = set(outcomes(tables).query("check == @check and not passed")["subject"])
    assert subjects & {THEORY, PRINTED}
    status = judgement.judge(tables).status
    if THEORY in subjects and check != judgement.NON_GAUSSIAN:
        assert status == Status.NOT_REPLICATED
        assert f"Theory: {check}" in [found.subject for found in judgement.explain(tables)]
    else:
        assert status != Status.REPLICATED
        assert judgement.explain(tables)


def test_a_misprint_alone_is_a_caveat(flawless):
    flawless["kernel"].loc[flawless["kernel"]["subject"] == PRINTED, "largest_gap"] = 9.0
    claim = judgement.judge(flawless)
    assert claim.status == Status.CAVEAT
    assert (claim.table["text as printed"] == "fails").sum() == 1


def test_a_failure_with_other_shocks_is_counted_and_is_a_caveat(flawless):
    ratios = flawless["information"]
    ratios.loc[ratios["law"] != "normal", "highest"] = 9.0
    claim = judgement.judge(flawless)
    assert claim.status == Status.CAVEAT
    assert claim.evidence.startswith("Simulation bears it out for Gaussian shocks;")
    assert (claim.table["corrected formulas"] == "fails").sum() == 1


def test_pooled_blocks_give_what_the_values_would():
    values = np.random.default_rng(0).chisquare(9, (3_000, 4))

    def pooled(tally, columns):
        parts = np.split(values[:, columns], [1_000])
        return pd.DataFrame({"size": len(p), "failures": 0} | tally(None, p) for p in parts)

    (moments,) = tables.pooled_matrices(pooled(simulation.second_moments, slice(None)))
    np.testing.assert_allclose(moments, values.T @ values / len(values))
    tail = tables.pooled_tails(pooled(simulation.above_ladder, 0))
    found = tables.exceeded_values(tail, np.array([0.5, 0.05]))
    assert found == pytest.approx(np.quantile(values[:, 0], [0.5, 0.95]), abs=0.1)


@pytest.mark.parametrize("sizes", [(100, 1_000), (1_000, 1_000), (10, 1_000, 2_000)])
def test_sample_sizes_that_give_no_rate_are_refused(tmp_path, sizes):
    with pytest.raises(InputError, match="sample size"):
        theory.compute(Run("tiny", root=tmp_path), sizes)
