"""Saving an analysis never costs the user an earlier one."""

import errno
import json
import os
import shutil
from itertools import count
from pathlib import Path

import pandas as pd
import pytest

import tarma
from tarma.analysis.config import Config
from tarma.analysis.data import load
from tarma.analysis.items import Table
from tarma.analysis.result import Analysis, drafting

X = tarma.simulate(tarma.Process(tarma.Regime(ar=0.5)), 60, seed=1)


def analysis(table):
    config = Config(title=table)
    sections = {"Description": [Table(table, "", pd.DataFrame({"a": [1]}))]}
    return Analysis(config, config, load(config, X), sections, found=None)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".tarma-lock")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A folder that holds an analysis. No step may run: each refusal must come before the work."""
    monkeypatch.setattr("tarma.analysis.pipeline.run_steps", lambda *_: pytest.fail("It ran."))
    return analysis("old").save(tmp_path / "my report").parent


def test_a_second_run_replaces_the_first_and_leaves_the_users_files(folder):
    (folder / "tables" / "mine.csv").write_text("mine")
    (folder / ".tarma-draft").mkdir()
    (folder / ".tarma-draft" / "left by a killed run.csv").touch()
    analysis("new").save(folder)
    assert set(contents(folder)) == {
        *("report.html", "rerun.toml", "results.json"),
        *("tables/new.csv", "tables/new.tex", "tables/mine.csv"),
    }


def copies_at_every_step(folder, monkeypatch, run):
    """The folder as a kill would leave it, before each change that `run` makes to its entries."""
    copies, numbers = [], count()

    def copying(change):
        def changed(*arguments, **options):
            copies.append(shutil.copytree(folder, folder.with_name(f"killed {next(numbers)}")))
            return change(*arguments, **options)

        return changed

    with monkeypatch.context() as patch:
        for name in ("rename", "replace", "unlink", "rmdir"):
            patch.setattr(os, name, copying(getattr(os, name)))
        run()
    return copies


def test_a_kill_at_any_step_leaves_one_whole_report_after_the_next_run(folder, monkeypatch):
    (folder / "tables" / "mine.csv").write_text("mine")
    old = contents(folder)
    killed = copies_at_every_step(folder, monkeypatch, lambda: analysis("new").save(folder))
    new = contents(folder)
    assert new["tables/mine.csv"] == b"mine"

    is_new = []
    for copy in killed:
        with pytest.raises(KeyboardInterrupt), drafting(copy):
            raise KeyboardInterrupt  # the next run need not even finish
        assert contents(copy) in (old, new)
        is_new.append(contents(copy) == new)
    assert is_new == sorted(is_new)
    assert min(is_new.count(False), is_new.count(True)) > 5


def test_a_file_made_after_a_kill_is_not_overwritten_by_the_rest_of_the_move(folder, monkeypatch):
    killed = copies_at_every_step(folder, monkeypatch, lambda: analysis("new").save(folder))
    copy = next(one for one in killed if (one / ".tarma-draft" / ".move.json").exists())
    (copy / "tables" / "new.csv").write_text("mine")
    with pytest.raises(tarma.InputError, match=r"new\.csv would be overwritten"):
        analysis("third").save(copy)
    assert (copy / "tables" / "new.csv").read_text() == "mine"


def test_two_runs_into_one_folder_get_a_message(folder):
    before = contents(folder)
    with pytest.raises(KeyboardInterrupt), drafting(folder):
        for second in (lambda: tarma.analyse(X, folder), lambda: analysis("new").save(folder)):
            with pytest.raises(tarma.InputError, match=r"Another run .*my report\. Wait"):
                second()
        raise KeyboardInterrupt
    assert contents(folder) == before
    assert analysis("new").save(folder).is_file()


def test_a_disk_that_fills_at_the_last_file_leaves_the_earlier_results(folder, monkeypatch):
    before, write = contents(folder), Path.write_text

    def filling(path, *arguments, **options):
        if path.suffix == ".html":
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, *arguments, **options)

    monkeypatch.setattr(Path, "write_text", filling)
    with pytest.raises(tarma.InputError, match=r"No space left.*free space"):
        analysis("new").save(folder)
    assert contents(folder) == before


@pytest.mark.parametrize("part", [".", "tables"])
def test_a_read_only_folder_gets_a_message(folder, part, monkeypatch):
    before, locked, opener = contents(folder), folder / part, os.open

    def as_a_user(path, flags, *arguments, **options):
        if flags & os.O_RDWR and locked in (Path(path), Path(path).parent):
            raise PermissionError(errno.EACCES, "Permission denied")
        return opener(path, flags, *arguments, **options)

    locked.chmod(0o555)
    try:
        if os.access(locked, os.W_OK):  # permissions do not bind the superuser
            monkeypatch.setattr(os, "open", as_a_user)
        with pytest.raises(tarma.InputError, match=r"Cannot write to .*denied.*writable folder"):
            tarma.analyse(X, folder)
    finally:
        locked.chmod(0o755)
    assert contents(folder) == before


def test_a_file_in_place_of_the_folder_gets_a_message(folder):
    with pytest.raises(tarma.InputError, match=r"Cannot write to .*report\.html"):
        tarma.analyse(X, folder / "report.html")


@pytest.mark.parametrize(
    "name",
    [
        *("report.html", "results.json", "rerun.toml", "rerun-data.csv"),
        *("figures/series.png", "tables/tarma.tex"),
    ],
)
def test_a_file_of_the_users_own_is_refused_before_the_work(folder, tmp_path, name):
    fresh = tmp_path / "fresh"
    for place in [fresh, folder][: 1 + (not (folder / name).exists())]:
        (place / name).parent.mkdir(parents=True, exist_ok=True)
        (place / name).write_text("{}")
        before = contents(place)
        with pytest.raises(tarma.InputError, match=f"{Path(name).name} would be overwritten"):
            tarma.analyse(X, place)
        assert contents(place) == before


def test_a_clash_that_arises_during_the_work_costs_no_file(folder):
    (folder / "tables" / "new.csv").write_text("mine")
    before = contents(folder)
    with pytest.raises(tarma.InputError, match=r"new\.csv would be overwritten"):
        analysis("new").save(folder)
    assert contents(folder) == before


@pytest.mark.parametrize("as_released", [False, True])
def test_the_copy_of_the_data_stays_the_runs_own(tmp_path, monkeypatch, as_released):
    monkeypatch.setattr("tarma.analysis.pipeline.run_steps", lambda *_: {})
    tarma.analyse(X, tmp_path)
    if as_released:
        saved = json.loads((tmp_path / "results.json").read_text())
        del saved["data"]
        saved["format"] = 1
        (tmp_path / "results.json").write_text(json.dumps(saved))
    tarma.analyse(tmp_path / "rerun.toml", tmp_path)
    analysis("new").save(tmp_path)
    assert (tmp_path / "rerun-data.csv").exists()
    assert tarma.analyse(-X, tmp_path).series.tolist() == (-X).tolist()


def test_an_edited_list_of_tables_removes_nothing_outside_their_folder(folder):
    (folder / "data.csv").write_text("mine")
    saved = json.loads((folder / "results.json").read_text())
    (folder / "results.json").write_text(json.dumps(saved | {"tables": ["../data"]}))
    analysis("new").save(folder)
    assert (folder / "data.csv").read_text() == "mine"
