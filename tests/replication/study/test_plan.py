from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from tarma.replication.run import Run
from tarma.replication.study import designs, plan, simulation
from tarma.replication.study.comparison import published

ARMS = plan.arms(Run("paper"))
PRINTED = [arm for arm in ARMS if arm.tables[0] not in plan.FURTHER]


def test_the_paper_profile_runs_the_papers_tables_and_its_formulas_in_full():
    printed = [a for a in PRINTED if a.labels == {"convention": "tables", "design": "tables"}]
    formulas = [arm for arm in PRINTED if arm.labels.get("convention") == "theory"]
    assert {arm.replications for arm in printed + formulas} == {10_000}
    assert sum(len(a.cells) * len(a.task.tests) * len(a.tables) for a in printed) == 1458


def test_an_arm_borrows_only_from_one_with_as_many_replications():
    first = {}
    for arm in ARMS:
        for cell, test in product(arm.cells.values(), arm.task.tests):
            lender = first.setdefault(simulation.Tested.of(arm, test, cell), arm)
            assert lender.replications >= arm.replications, (lender.name, arm.name)


def test_only_the_design_of_the_tables_accumulates_noise():
    ratios = {
        arm.labels["design"]: min(cell.snr for cell in arm.cells.values())
        for arm in ARMS
        if arm.tables == ("noise_size",) and "design" in arm.labels
    }
    assert ratios == {"tables": 3.125, "text": 5}


def test_the_followed_cell_is_the_worst_of_the_published_table():
    rows = published("noise_size")
    worst = rows.loc[rows["percent"].idxmax(), ["case", "phi", "n", "snr"]]
    assert replace(designs.WORST_NOISE_CELL, **worst) == designs.WORST_NOISE_CELL


@pytest.mark.parametrize("name", [ingredient.name for ingredient in plan.INGREDIENTS])
def test_taking_an_ingredient_away_changes_the_statistics(name):
    pair = [arm for arm in ARMS if arm.labels.get("ingredient") == name][:2]
    cell = [cell for cell in pair[0].cells if cell.n == 100][-5]  # its roots nearly cancel
    before, after = (arm.task(arm.cells[cell], np.random.default_rng(5), 200) for arm in pair)
    assert not np.allclose(before[..., 0], after[..., 0], rtol=1e-3, equal_nan=True)
