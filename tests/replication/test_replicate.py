import errno
import json
import os
import socket
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from replication import toy_part

from tarma import errors
from tarma.errors import InputError
from tarma.replication import execute, manifest
from tarma.replication.manifest import read_manifest, stored_run
from tarma.replication.replicate import exclusive, replicate
from tarma.replication.run import Run
from tarma.replication.verify import verify


@pytest.fixture
def root(tmp_path, monkeypatch):
    """A finished run with seed 1."""
    toy_part.install(monkeypatch)
    folder = tmp_path / "my [b]results"
    replicate("tiny", folder, seed=1, replications=100)
    return folder


def contents(root):
    files = [*root.glob("data/**/*"), *root.glob("figures/**/*")]
    return {path: path.read_bytes() for path in files if path.is_file()}


def test_it_ends_with_the_verdict_and_the_path_of_the_report(root, capsys):
    capsys.readouterr()
    report = replicate("tiny", root)
    out, err = capsys.readouterr()
    assert "7 are replicated" in out
    assert out.splitlines()[-1] == f"Report: {report}"
    assert "Study\n  toy..." in err


def test_the_manifest_describes_the_run_and_names_no_place(root):
    run = stored_run("tiny", root)
    found = read_manifest(run)
    assert (run.seed, run.replications, found["finished"]) == (1, 100, True)
    assert {"study", "strikes", "verdict", "notebooks", "report", "total"} <= set(found["seconds"])
    assert found["packages"]["pandas"] == pd.__version__
    assert "data/raw/published/size.csv" in found["inputs"]
    written = {path.relative_to(root).as_posix() for path in contents(root)}
    assert set(found["outputs"]) == written - {"data/processed/tiny/manifest.json"}
    text = json.dumps(found)
    assert '"/' not in text
    assert root.name not in text
    assert f'"{socket.gethostname()}' not in text


def test_a_download_without_git_has_no_commit(tmp_path, monkeypatch):
    monkeypatch.setattr(manifest, "PROJECT", tmp_path)
    monkeypatch.setattr(manifest, "input_checksums", lambda run: {})
    assert manifest.describe(Run("tiny", root=tmp_path))["commit"] is None


def test_a_new_run_removes_the_files_of_the_old_one_and_no_others(root):
    mine = root / "data/processed/tiny/mine.txt"
    mine.write_text("keep")
    replicate("tiny", root, seed=2)
    names = {path.name for path in contents(root)}
    assert {"note_2.csv", "figure_2.png", "mine.txt"} <= names
    assert not {"note_1.csv", "figure_1.png"} & names
    replicate("tiny", root, seed=3)
    assert mine.read_text() == "keep"


def test_only_the_report_simulates_nothing_and_restores_the_tables(root, monkeypatch):
    before = contents(root)
    (root / "data/processed/tiny/shares.csv").write_text("mean,share\n0,1\n")
    monkeypatch.delattr(toy_part, "compute")
    replicate("tiny", root, only=["report"])
    changed = {path.name for path, content in contents(root).items() if content != before[path]}
    assert changed == set()
    assert verify("tiny", root, jobs=1)


def test_the_report_keeps_a_table_that_another_processor_would_round_otherwise(root, monkeypatch):
    before = contents(root)
    usual = toy_part.derived

    def times(factor):
        return lambda run: {"shares": usual(run)["shares"] * [1, factor]}

    monkeypatch.setattr(toy_part, "derived", times(1 + 1e-8))
    replicate("tiny", root, only=["report"])
    assert contents(root) == before
    monkeypatch.setattr(toy_part, "derived", times(1.001))
    replicate("tiny", root, only=["report"])
    changed = {path.name for path, content in contents(root).items() if content != before[path]}
    assert {"shares.csv", "manifest.json"} <= changed


def test_the_report_does_not_give_an_edited_figure_a_new_checksum(root, monkeypatch):
    figure = root / "figures/tiny/figure_1.png"
    figure.write_text("edited")
    monkeypatch.setattr(execute, "execute_notebooks", lambda run: figure.touch())  # keeps it
    replicate("tiny", root, only=["report"])
    assert figure.read_text() != "edited"


def test_only_one_part_keeps_the_stored_seed_and_is_recorded(root):
    replicate("tiny", root, only=["study"])
    found = read_manifest(Run("tiny", root=root))
    assert (found["seed"], found["updates"][0]["parts"]) == (1, ["study"])
    with pytest.raises(InputError, match="those of the stored run"):
        replicate("tiny", root, only=["study"], seed=2)


def test_a_part_that_renames_its_experiment_leaves_no_old_tallies(root, monkeypatch):
    usual = toy_part.experiments
    monkeypatch.setattr(toy_part, "experiments", lambda run: [replace(*usual(run), name="new")])
    replicate("tiny", root, only=["study"])
    assert [path.name for path in root.glob("data/processed/tiny/blocks/*")] == ["new.csv"]
    assert verify("tiny", root, jobs=1)


def test_the_report_does_not_give_an_edited_result_a_new_checksum(root):
    (root / "data/processed/tiny/note_1.csv").write_text("text\nedited\n")
    with pytest.raises(InputError, match=r"note_1\.csv was edited"):
        replicate("tiny", root, only=["report"])
    replicate("tiny", root, only=["study"])
    assert verify("tiny", root, jobs=1)


def test_a_series_added_later_is_an_input_only_once_it_has_been_analysed(root):
    run, name = Run("tiny", root=root), "data/raw/italy_strikes.csv"
    run.raw.mkdir()
    (root / name).write_text("hours\n1\n")
    for part in ("report", "report", "strikes", "report"):
        replicate("tiny", root, only=[part])
        found = read_manifest(run)
        parts = [update["parts"] for update in found.get("updates", [])]
        assert (name in found["inputs"]) == (["strikes"] in parts)
    assert parts == [["strikes"]]


def test_a_second_run_into_the_folder_gets_a_message(root):
    before = contents(root)
    with exclusive(Run("tiny", root=root)), pytest.raises(InputError, match="Another run"):
        replicate("tiny", root, seed=2)
    assert contents(root) == before


@pytest.mark.parametrize("fills_at", ["write_bytes", "write_text"], ids=["checkpoint", "table"])
def test_a_folder_that_fills_up_keeps_the_earlier_results(root, monkeypatch, fills_at):
    def full(path, *arguments, **options):
        path.touch()
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = contents(root)
    with monkeypatch.context() as patch:
        patch.setattr(Path, fills_at, full)
        with pytest.raises(InputError, match=r"No space left.*free space"):
            replicate("tiny", root, seed=2)
    assert contents(root) == before


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_a_read_only_folder_keeps_the_earlier_results(root):
    before = contents(root)
    results, user = root / "data/processed/tiny", os.geteuid()
    run = Run("tiny", root=root)
    results.chmod(0o555)
    try:
        os.seteuid(user or 65534)  # permissions do not bind root
        with pytest.raises(InputError, match=r"Permission denied.*writable folder"), exclusive(run):
            pass
    finally:
        os.seteuid(user)
        results.chmod(0o755)
    assert contents(root) == before


def test_a_file_in_place_of_the_folder_gets_a_message(root):
    with pytest.raises(InputError, match="Cannot write to"):
        replicate("tiny", root / "data/processed/tiny/shares.csv")


def interrupt(*arguments):
    raise KeyboardInterrupt


def test_ctrl_c_while_computing_keeps_the_earlier_results(root, monkeypatch):
    before = contents(root)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(toy_part, "claims", interrupt)
        replicate("tiny", root, seed=2)
    assert contents(root) == before


def test_a_run_stopped_in_the_notebooks_does_not_verify_until_it_is_finished(root, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(execute, "execute_notebooks", interrupt)
        replicate("tiny", root, seed=2)
    assert not verify("tiny", root, jobs=1)
    replicate("tiny", root, only=["report"])
    assert verify("tiny", root, jobs=1)


def test_results_of_a_newer_format_are_neither_read_nor_replaced(root):
    (root / "data/processed/tiny/manifest.json").write_text('{"format": 5}')
    before = contents(root)
    for command in (replicate, verify):
        with pytest.raises(InputError, match=r"has format 5.*up to format 4"):
            command("tiny", root)
    assert contents(root) == before


def test_results_of_an_earlier_format_are_not_built_on(root, monkeypatch):
    toy_part.as_earlier_release(Run("tiny", root=root), monkeypatch, version=1)
    before = contents(root)
    with pytest.raises(InputError, match="earlier version"):
        replicate("tiny", root, only=["report"])
    assert contents(root) == before


def test_a_new_run_sets_results_of_an_earlier_format_aside_where_they_verify(
    root, capsys, monkeypatch
):
    for number in (1, 2):
        toy_part.as_earlier_release(Run("tiny", root=root), monkeypatch, version=number)
        before, kept = contents(root), root / "earlier" / f"tiny-{number}"
        replicate("tiny", root, seed=1 + number)
        assert str(kept) in capsys.readouterr().err
        assert {root / p.relative_to(kept): text for p, text in contents(kept).items()} == before
        assert verify("tiny", kept, jobs=1)
    replicate("tiny", root)
    assert len(list(root.glob("earlier/*"))) == 2


def test_a_damaged_manifest_gets_a_message_and_a_new_run_replaces_it(root):
    (root / "data/processed/tiny/manifest.json").write_text('{"format": 1, "se')
    with pytest.raises(InputError, match="Cannot read"):
        verify("tiny", root)
    replicate("tiny", root, seed=1)
    assert verify("tiny", root, jobs=1)


def test_a_manifest_cannot_make_a_run_delete_files_elsewhere(root):
    run, outside = Run("tiny", root=root), root / "data" / "thesis.tex"
    outside.write_text("mine")
    found = read_manifest(run)
    found["outputs"]["data/processed/tiny/../../thesis.tex"] = ""
    manifest.write_manifest(run, found)
    replicate("tiny", root)
    assert outside.exists()


def test_a_missing_extra_gets_the_install_line(tmp_path, monkeypatch):
    monkeypatch.setattr(errors, "find_spec", lambda name: None if name == "papermill" else name)
    with pytest.raises(InputError, match=r"papermill not found.*pip install .*\[replicate\]"):
        replicate("tiny", tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("origin", "target"),
    [
        ({"url": "file:///a%20b", "dir_info": {"editable": True}}, "-e '/a b[cluster]'"),
        ({"url": "file:///d/tarma.whl", "archive_info": {}}, "'/d/tarma.whl[cluster]'"),
        (
            {"url": "https://example.org/t", "vcs_info": {"vcs": "git", "commit_id": "c0"}},
            "'tarma[cluster] @ git+https://example.org/t@c0'",
        ),
        ({}, "'.[cluster]' (in tarma's source folder)"),
    ],
)
def test_the_install_line_names_the_source_of_this_copy(monkeypatch, origin, target):
    installed = SimpleNamespace(read_text=lambda name: json.dumps(origin))
    monkeypatch.setattr(errors, "distribution", lambda name: installed)
    with pytest.raises(InputError) as caught:
        errors.require("cluster", ["not_installed"])
    assert str(caught.value).endswith(f" -m pip install {target}")


@pytest.mark.parametrize(
    "bad",
    [
        {"profile": "fast"},
        {"jobs": 0},
        {"seed": -1},
        {"replications": 0},
        {"replications": 10**9},
        {"only": ["size"]},
    ],
    ids=str,
)
def test_a_bad_argument_gets_a_message_before_anything_is_written(tmp_path, bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        replicate(**{"profile": "tiny", "out": tmp_path} | bad)
    assert not list(tmp_path.iterdir())


def test_the_part_that_moved_gets_its_new_command(tmp_path):
    with pytest.raises(InputError, match=r"python -m benchmarks\.own_tests"):
        replicate("tiny", tmp_path, only=["extension"])


def test_stored_tables_keep_their_text_and_a_named_index(tmp_path):
    run = Run("tiny", root=tmp_path)
    frame = pd.DataFrame({"text": ["null", "NA"], "x": [1 / 3, None]}).rename_axis("lag")
    run.save("inner/table", frame)
    pd.testing.assert_frame_equal(run.load("inner/table"), frame.reset_index(), rtol=1e-9)
    with pytest.raises(InputError, match="tarma replicate --profile tiny"):
        run.load("absent")
