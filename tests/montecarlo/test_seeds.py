from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from montecarlo.toys import Cell, doubled, experiment, normal

from tarma.errors import InputError
from tarma.montecarlo.engine import simulate
from tarma.montecarlo.experiment import Block, Experiment, fingerprint


def stream(seed, cell, number):
    return Block(cell, fingerprint(cell), number, size=1).generator(seed)


def test_streams_are_pinned_because_stored_results_depend_on_them():
    assert fingerprint(Cell(0.3)) == "520c6ea05bda2f8b"
    assert stream(1, Cell(0.3), 2).integers(10**9) == 650606964


def test_equal_parameters_give_one_fingerprint():
    @dataclass(frozen=True)
    class Renamed:
        label: str
        mean: float

    same = [Cell(2), Cell(2.0), Cell(np.int64(2)), Cell(np.float32(2)), Renamed("a", 2)]
    assert len(set(map(fingerprint, same))) == 1
    assert fingerprint(Cell(0.1 + 0.2)) == fingerprint(Cell(0.3))
    assert fingerprint(Cell(-0.0)) == fingerprint(Cell(0.0))


@given(st.lists(st.tuples(*[st.integers(0, 5)] * 3), min_size=2, unique=True))
def test_seed_cell_and_block_each_change_the_stream(keys):
    draws = {stream(seed, Cell(mean), number).random() for seed, mean, number in keys}
    assert len(draws) == len(keys)


def test_a_cell_ignores_its_neighbours_and_their_order(tmp_path):
    alone = simulate(Experiment("a", normal, [Cell(1)], 30, 10), 1, tmp_path / "a", jobs=1)
    among = simulate(Experiment("b", normal, [Cell(7), Cell(1)], 30, 10), 1, tmp_path / "b", jobs=1)
    np.testing.assert_array_equal(alone[Cell(1)], among[Cell(1)])


def test_a_short_run_is_the_start_of_a_long_one(tmp_path):
    short = simulate(experiment(replications=10), 1, tmp_path / "a", jobs=1)
    long = simulate(experiment(replications=45), 1, tmp_path / "b", jobs=1)
    assert len(set(long[Cell(0)])) == 45
    np.testing.assert_array_equal(short[Cell(0)], long[Cell(0)][:10])


def test_two_tasks_see_the_same_draws_and_share_no_checkpoint(tmp_path):
    once = simulate(experiment(normal), 1, tmp_path, jobs=1)
    twice = simulate(experiment(doubled), 1, tmp_path, jobs=1)
    np.testing.assert_array_equal(2 * once[Cell(2)], twice[Cell(2)])


@pytest.mark.parametrize(
    ("cells", "replications"),
    [([], 5), ([Cell(1), Cell(1.0)], 5), ([Cell(1)], 0), ([Cell(1)], 1e9)],
)
def test_a_bad_design_gets_a_message(cells, replications):
    with pytest.raises(InputError):
        Experiment("toy", normal, cells, replications)


def test_default_figures_count_failures_and_average_the_rest():
    values = np.array([[1.0, 2.0], [3.0, np.nan], [5.0, 4.0]])
    assert experiment().figures(Cell(0), values) == {"failures": 1, "mean_0": 3.0, "mean_1": 3.0}
