"""The real parts: one tiny run of everything from the built wheel, and the committed results."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from tarma.replication import manifest
from tarma.replication.exhibits import paper_exhibits
from tarma.replication.verify import _Checks, verify


def test_the_wheel_computes_everything_away_from_the_checkout(project, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=project, check=True, capture_output=True)
    installed, folder = tmp_path / "site packages", tmp_path / "my results"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(installed)
    folder.mkdir()
    # numba keeps machine code by the path of its source. Compiling it all again would take longer
    # than the run, so the wheel borrows the checkout's kernels, which must be the same files.
    ours, theirs = project / "src/tarma/kernels", installed / "tarma/kernels"
    for path in ours.rglob("*.py"):
        assert (theirs / path.relative_to(ours)).read_bytes() == path.read_bytes()
    (installed / "sitecustomize.py").write_text(
        "import pkgutil, sys\n"
        f"sys.path_importer_cache[{str(theirs)!r}] = pkgutil.get_importer({str(ours)!r})\n"
    )

    def python(*arguments):
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(installed), "PYTHONDONTWRITEBYTECODE": ""},
            capture_output=True,
            encoding="utf-8",
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    where = python("-c", "from tarma.replication.paths import NOTEBOOKS; print(NOTEBOOKS)")
    assert where.startswith(str(installed.resolve()))

    out = python("-m", "tarma", "replicate", "--profile", "tiny", "--jobs", "2")
    assert "main claims" in out
    assert os.path.isfile(out.splitlines()[-1].removeprefix("Report: "))
    run = manifest.stored_run("tiny", folder)
    exhibits = paper_exhibits().values()
    assert len(exhibits) == 31
    assert [
        name for one in exhibits for name in one.files if not (run.figures / name).is_file()
    ] == []
    assert "Verified" in python(
        "-m", "tarma", "verify", "--profile", "tiny", "--blocks", "1", "--jobs", "1"
    )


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
    assert not verify("paper", run.root, seed=1, blocks=1, jobs=1)
    assert "size.csv, row 101, percent" in capsys.readouterr().out
