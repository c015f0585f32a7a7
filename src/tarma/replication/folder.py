"""Keeping a run's folder safe: one run at a time, and old results in place until new ones exist."""

import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from pathlib import Path

from tarma.replication.manifest import NAME
from tarma.replication.run import Run
from tarma.support.files import holding, replacing, settle


@contextmanager
def exclusive(run: Run) -> Iterator[None]:
    """Hold the run's folder, having checked that it is writable and finished any move into it."""
    folders = run.results, run.results.parent, run.figures, run.build, run.checkpoints
    with holding(run.root, "build/run.lock", folders):
        settle(replace(run, draft=True).results, run.results)
        yield


def copy_files(paths: Iterable[Path], source: Path, target: Path) -> None:
    """Copy those of `paths` that exist, each to its place under `target`."""
    for path in filter(Path.is_file, paths):
        with replacing(target / path.relative_to(source)) as copy:
            shutil.copyfile(path, copy)


def set_aside(run: Run, files: Collection[Path]) -> Path:
    """Copy a run that this version could not make again to a new folder, where it verifies."""
    names = (run.root / "earlier" / f"{run.profile}-{number}" for number in count(1))
    folder = next(name for name in names if not name.exists())
    copy_files([*files, run.raw / "italy_strikes.csv", run.results / NAME], run.root, folder)
    return folder
