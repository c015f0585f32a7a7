import shutil
from functools import partial

import pytest
from montecarlo.toys import Cell, Logged, assert_identical, experiment, normal

from tarma.montecarlo import checkpoints
from tarma.montecarlo.engine import simulate
from tarma.montecarlo.experiment import Experiment


@pytest.fixture
def task(tmp_path):
    return Logged(str(tmp_path / "log"))


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "check points"


def files(folder):
    return sorted(folder.glob("*/*.block"))


def test_a_rerun_computes_nothing(task, folder):
    first = simulate(experiment(task), 1, folder, jobs=1)
    assert_identical(simulate(experiment(task), 1, folder, jobs=1), first)
    assert len(task.calls()) == 12


def test_more_cells_and_replications_compute_only_what_is_new(task, folder):
    simulate(experiment(task), 1, folder, jobs=1)
    simulate(experiment(task, cells=4, replications=50), 1, folder, jobs=1)
    assert len(task.calls()) == 20


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[:20],
        lambda content: content[:-8],
        lambda content: content[:-1] + bytes([content[-1] ^ 1]),
        lambda content: bytes(len(content)),
    ],
    ids=["empty", "cut in the checksum", "cut in the values", "one bit", "zeros"],
)
def test_a_damaged_block_is_recomputed_and_the_rest_kept(task, folder, damage):
    first = simulate(experiment(task), 1, folder, jobs=1)
    victim = files(folder)[5]
    victim.write_bytes(damage(victim.read_bytes()))
    assert_identical(simulate(experiment(task), 1, folder, jobs=1), first)
    assert len(task.calls()) == 13


def test_a_write_that_was_killed_leaves_a_file_that_is_ignored(task, folder):
    first = simulate(experiment(task), 1, folder, jobs=1)
    victim = files(folder)[0]
    victim.rename(victim.with_name(".0123.tmp.block")).write_bytes(b"half")
    assert_identical(simulate(experiment(task), 1, folder, jobs=1), first)
    assert len(task.calls()) == 13


@pytest.mark.parametrize("foreign", ["seed", "design"])
def test_foreign_blocks_under_our_names_are_not_used(task, folder, tmp_path, foreign):
    first = simulate(experiment(task), 1, folder, jobs=1)
    other = Experiment("toy", task, [Cell(mean, "b") for mean in range(3)], 40, 10)
    design, seed = (experiment(task), 2) if foreign == "seed" else (other, 1)
    simulate(design, seed, tmp_path / "other", jobs=1)
    for theirs, ours in zip(files(tmp_path / "other"), files(folder), strict=True):
        shutil.copyfile(theirs, ours)
    assert_identical(simulate(experiment(task), 1, folder, jobs=1), first)
    assert len(task.calls()) == 36


def test_another_seed_block_size_or_task_setting_reuses_nothing(task, folder):
    simulate(experiment(task), 1, folder, jobs=1)
    simulate(experiment(task), 2, folder, jobs=1)
    simulate(experiment(task, replications=20, block=5), 1, folder, jobs=1)
    simulate(experiment(Logged(task.log, pause=1e-6)), 1, folder, jobs=1)
    assert len(task.calls()) == 48


def test_an_edit_to_the_code_reuses_nothing(tmp_path, folder, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    source = tmp_path / "edited_task.py"
    found = []
    for value in (1, 2):
        source.write_text(f"def task(cell, rng, size):\n    return [{value}] * size\n")
        module = __import__("edited_task")
        exec(source.read_text(), vars(module))
        checkpoints.source_digest.cache_clear()
        found.append(simulate(experiment(module.task), 1, folder, jobs=1)[Cell(0)][0])
    assert found == [1, 2]


def test_another_version_of_numpy_reuses_nothing(task, folder, monkeypatch):
    simulate(experiment(task), 1, folder, jobs=1)
    monkeypatch.setattr(checkpoints, "version", lambda library: "99")
    simulate(experiment(task), 1, folder, jobs=1)
    assert len(task.calls()) == 24


@pytest.mark.parametrize("hidden", [lambda *given: normal(*given), partial(normal)])
def test_a_task_that_could_hide_its_settings_is_refused(hidden, folder):
    with pytest.raises(TypeError, match="module-level"):
        simulate(experiment(hidden), 1, folder, jobs=1)
