from dataclasses import replace

import numpy as np
import pytest

import tarma
from tarma.inference.specification import CONVENTIONS
from tarma.replication.study.designs import PowerCell, SizeCell, simulate_block
from tarma.replication.study.task import Statistics
from tarma.replication.study.trials import INQUIRIES, UNCHANGED

SLMG = Statistics(("sLMg",))


def block(task, cell, size):
    return task(cell, np.random.default_rng(5), size)


@pytest.mark.parametrize("convention", CONVENTIONS)
@pytest.mark.parametrize(
    ("cell", "garch"), [(SizeCell("B", 0.3, 0.4, 200), 0), (PowerCell("C", -0.3, 200, 10.0), 1)]
)
def test_the_study_computes_what_the_public_tests_do(convention, cell, garch):
    expected = [
        [
            tarma.slmg_test(x, garch=garch, convention=convention).statistic,
            tarma.slm_test(x, convention=convention).statistic,
        ]
        for x in simulate_block(cell, np.random.default_rng(5), 3)
    ]
    values = block(Statistics(convention=CONVENTIONS[convention]), cell, 3)
    np.testing.assert_allclose(values[:, :, 0], expected, rtol=1e-6)


def test_fits_that_do_not_converge_are_flagged_and_a_trial_can_drop_them():
    cell = SizeCell("C", 0.9, -0.8, 100)  # the roots nearly cancel
    kept, dropped = (block(replace(SLMG, invertible_only=b), cell, 200)[:, 0] for b in (0, 1))
    unconverged, lost = kept[:, 1] == 1, np.isnan(dropped[:, 0])
    assert unconverged.any()
    assert np.isfinite(kept[unconverged, 0]).all()
    assert lost[unconverged].mean() > 0.8
    assert not dropped[lost, 1].any()
    np.testing.assert_array_equal(dropped[~lost], kept[~lost])


def test_one_start_gives_the_same_statistic_where_it_finds_the_same_peak():
    cell = SizeCell("C", 0.3, 0.4, 500)
    both, one = (block(replace(SLMG, one_start=b), cell, 40)[:, 0, 0] for b in (False, True))
    assert np.isclose(one, both, rtol=1e-3).mean() > 0.9


@pytest.mark.parametrize("inquiry", INQUIRIES, ids=lambda inquiry: inquiry.name)
def test_every_trial_changes_something(inquiry):
    in_b = [cell for cell in inquiry.cells if cell.case == "B"] or inquiry.cells
    shortest = [cell for cell in in_b if cell.n == in_b[0].n]
    cells = shortest[0], shortest[-1]
    values = {
        trial.name: np.stack(
            [
                block(replace(inquiry.task, **trial.task), replace(cell, **trial.design), 60)
                for cell in cells
            ]
        )
        for trial in inquiry.trials
    }
    before = values.pop(UNCHANGED)
    same = [name for name, after in values.items() if np.allclose(after, before, equal_nan=True)]
    assert same == []
