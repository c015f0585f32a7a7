"""The results that each earlier release committed, taken from the git history."""

import io
import subprocess
import tarfile

import pytest

from tarma.replication import manifest, verdict
from tarma.replication.releases import RELEASES
from tarma.replication.verify import _EarlierChecks, verify


@pytest.fixture(params=RELEASES.values(), ids=lambda release: release.commit)
def run(request, project, tmp_path):
    command = ["git", "archive", request.param.commit, "data/processed/paper", "figures/paper"]
    try:
        archive = subprocess.run(command, cwd=project, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("the git history is not here")
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(tmp_path, filter="data")
    return manifest.stored_run("paper", tmp_path)


@pytest.fixture
def few_blocks(monkeypatch):
    """Recompute only the study's power, where both releases differ from this code."""
    every = _EarlierChecks._surviving
    monkeypatch.setattr(
        _EarlierChecks,
        "_surviving",
        lambda checks: [one for one in every(checks) if one.name.startswith("study power")],
    )


def test_they_open_whole_and_verify(run, few_blocks, capsys):
    assert len(verdict.load(run).headlines) == 6
    for path in run.results.rglob("*.csv"):
        assert len(run.load(path.relative_to(run.results).as_posix())), path
    assert verify("paper", run.root, seed=1, blocks=10, jobs=1)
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


@pytest.mark.parametrize("claimed", [{}, {"replications": 9_999}], ids=["as it is", "another run"])
def test_an_edited_verdict_fails(run, claimed, monkeypatch, capsys):
    every = _EarlierChecks._surviving
    monkeypatch.setattr(
        _EarlierChecks,
        "_surviving",
        lambda checks: [one for one in every(checks) if one.name == "theory_grid"],
    )
    path = run.path("verdict")
    path.write_text(path.read_text("utf-8").replace("%", "0%", 1), "utf-8")
    found = manifest.read_manifest(run) | claimed
    found["outputs"] |= manifest.checksums([path], run.root)
    manifest.write_manifest(run, found)
    assert not verify("paper", run.root, seed=1, blocks=1, jobs=1)
    reason = "does not hold the" if claimed else "not the results that release"
    assert reason in capsys.readouterr().out
