"""The real parts: one tiny run of everything from the built wheel, and the committed results."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from tarma.replication import manifest
from tarma.replication.verify import _Checks, verify


def test_the_wheel_computes_everything_away_from_the_checkout(project, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=project, check=True, capture_output=True)
    installed, folder = tmp_path / "site packages", tmp_path / "my results"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(installed)
    folder.mkdir()
    # test_strikes.py runs the analysis at this profile, and the method reads no results.
    for name in ("00_method", "05_strikes", "05a_threshold_model"):
        (installed / f"tarma/bundled/notebooks/{name}.ipynb").unlink()
    # numba keeps machine code by the path of its source. Compiling it all again would take longer
    # than the run, so the wheel borrows the checkout's kernels, which must be the same files.
    ours, theirs = project / "src/tarma/kernels", installed / "tarma/kernels"
    for path in ours.rglob("*.py"):
        assert (theirs / path.relative_to(ours)).read_bytes() == path.read_bytes()
    (installed / "sitecustomize.py").write_text(
        "import pkgutil, sys\n"
        f"sys.path_importer_cache[{str(theirs)!r}] = pkgutil.get_importer({str(ours)!r})\n"
    )

    def tarma(*arguments):
        done = subprocess.run(
            [sys.executable, "-m", "tarma", *arguments, "--profile", "tiny"],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(installed), "PYTHONDONTWRITEBYTECODE": ""},
            capture_output=True,
            encoding="utf-8",
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    out = tarma("replicate", "--replications", "8", "--jobs", "2")
    assert "main claims" in out
    assert os.path.isfile(out.splitlines()[-1].removeprefix("Report: "))
    run = manifest.stored_run("tiny", folder)
    assert len(list(run.notebooks.iterdir())) == 7  # so they were the wheel's
    assert (run.figures / "figure_1.pdf").is_file()
    assert "Verified" in tarma("verify", "--blocks", "1", "--jobs", "1")


@pytest.fixture
def committed(project, tmp_path):
    """A copy of the committed results with no git around it, and CRLF line ends."""
    for name in ("data/processed/paper", "figures/paper"):
        shutil.copytree(project / name, tmp_path / name)
    for path in tmp_path.rglob("*.csv"):
        path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    return manifest.stored_run("paper", tmp_path)


def test_the_committed_results_verify_and_an_edited_size_does_not(committed, capsys, monkeypatch):
    run = committed
    # However few are asked for, one block of each experiment is recomputed.
    assert verify("paper", run.root, seed=1, blocks=1, jobs=1), capsys.readouterr().out

    size = run.load("size")
    size.loc[100, "percent"] += 0.1
    run.save("size", size)
    found = manifest.read_manifest(run)
    found["outputs"] |= manifest.checksums([run.path("size")], run.root)
    manifest.write_manifest(run, found)
    monkeypatch.setattr(_Checks, "by_title", lambda checks: {"Tables": checks.tables})
    monkeypatch.setattr(_Checks, "rebuilt_parts", lambda checks: ["study"])
    assert not verify("paper", run.root, seed=1, blocks=1, jobs=1)
    assert "size.csv, row 101, percent" in capsys.readouterr().out
