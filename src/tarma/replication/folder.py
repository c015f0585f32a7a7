"""Keeping a run's folder safe: one run at a time, and old results in place until new ones exist."""

import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from itertools import count
from pathlib import Path

from tarma.replication.manifest import NAME, files_under
from tarma.replication.run import Run
from tarma.support.files import holding, replacing


def exclusive(run: Run) -> AbstractContextManager[None]:
    """Hold the run's folder, having checked that it is writable."""
    folders = run.results, run.results.parent, run.figures, run.build, run.checkpoints
    return holding(run.root, "build/run.lock", folders)


@contextmanager
def draft_of(run: Run) -> Iterator[Run]:
    """The same run with an empty results folder beside the real one, removed at the end."""
    draft = replace(run, draft=True)
    shutil.rmtree(draft.results, ignore_errors=True)
    try:
        yield draft
    finally:
        shutil.rmtree(draft.results, ignore_errors=True)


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


def adopt(draft: Run, run: Run, earlier: Collection[Path]) -> list[Path]:
    """Move the draft's files into place, and remove the `earlier` run's. Others are left alone."""
    # Until the next manifest is written, the folder does not pass for a finished run.
    (run.results / NAME).unlink(missing_ok=True)
    for path in earlier:
        path.unlink(missing_ok=True)
    adopted = []
    for path in files_under(draft.results):
        target = run.results / path.relative_to(draft.results)
        target.parent.mkdir(parents=True, exist_ok=True)
        adopted.append(Path(shutil.move(path, target)))
    return adopted
