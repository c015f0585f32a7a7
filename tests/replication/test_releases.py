"""The results that each earlier release committed, taken from the git history."""

import io
import shutil
import subprocess
import tarfile
from dataclasses import replace

import pytest

from tarma.replication import manifest, verdict
from tarma.replication.releases import RELEASES
from tarma.replication.verify import Outcome, _EarlierChecks, verify


@pytest.fixture(scope="module", params=RELEASES.values(), ids=lambda release: release.commit)
def run(request, project, tmp_path_factory):
    tmp_path = tmp_path_factory.mktemp("release")
    command = ["git", "archive", request.param.commit, "data/processed/paper", "figures/paper"]
    try:
        archive = subprocess.run(command, cwd=project, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("the git history is not here")
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(tmp_path, filter="data")
    return manifest.stored_run("paper", tmp_path)


def recompute_only(monkeypatch, *names):
    every = _EarlierChecks.experiments
    monkeypatch.setattr(
        _EarlierChecks,
        "experiments",
        lambda checks: [one for one in every(checks) if one.name in names],
    )


def test_they_open_whole_and_verify(run, monkeypatch, capsys):
    recompute_only(monkeypatch, "study power tables", "stand_in_rounding")
    assert len(verdict.load(run).headlines) == 6
    for path in run.results.rglob("*.csv"):
        assert len(run.load(path.relative_to(run.results).as_posix())), path
    assert verify("paper", run.root, seed=1, blocks=2, jobs=1)
    out = capsys.readouterr().out
    assert "Other code made these results" in out
    assert "recomputed from their seeds" in out
    assert "committed, intact" in out


def test_no_edit_passes_with_its_checksum_refreshed(run):
    original = manifest.read_manifest(run)
    release = RELEASES[original["format"]]
    assert release.faults(run, original) == []
    for name in original["outputs"]:
        forged = original | {"outputs": original["outputs"] | {name: "0" * 64}}
        assert release.faults(run, forged), name


@pytest.mark.parametrize("run", [RELEASES[3]], ids=lambda release: release.commit, indirect=True)
@pytest.mark.parametrize("claimed", [{}, {"replications": 9_999}], ids=["as it is", "another run"])
def test_an_edited_verdict_fails(run, claimed, tmp_path, monkeypatch, capsys):
    run = replace(run, root=shutil.copytree(run.root, tmp_path / "edited"))
    recompute_only(monkeypatch, "theory_grid")
    # The tables are as they were, and rebuilding them is most of the time.
    monkeypatch.setattr(_EarlierChecks, "tables", lambda checks: Outcome("not rebuilt"))
    path = run.path("verdict")
    path.write_text(path.read_text("utf-8").replace("%", "0%", 1), "utf-8")
    found = manifest.read_manifest(run) | claimed
    found["outputs"] |= manifest.checksums([path], run.root)
    manifest.write_manifest(run, found)
    assert not verify("paper", run.root, seed=1, blocks=1, jobs=1)
    reason = "does not hold the" if claimed else "not the results that release"
    assert reason in capsys.readouterr().out
