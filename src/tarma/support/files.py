"""Safe output: a write finishes or leaves the old file, and a run holds its folder alone.

A run owns only the files that it recorded. It writes them in a draft folder, and then moves them
into place. A note in the draft says that it is complete, so the next run can finish a move that
was cut short.
"""

import json
import os
import shutil
import stat
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile

from filelock import FileLock, Timeout

from tarma.errors import InputError

_MOVE_NOTE = ".move.json"


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path beside `path`, and rename it to `path` once the block succeeds.

    A file that is replaced keeps its mode, and a read-only one is refused.
    """
    target = Path(path)
    temporary = target.parent / f".{uuid.uuid4().hex}.tmp{target.suffix}"
    try:
        with _writing(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            refuse_read_only(target)
            mode = stat.S_IMODE(target.stat().st_mode) if target.is_file() else None
            if mode is not None:
                temporary.touch(mode=0o600)  # private from its first byte
            yield temporary
            if mode is not None:
                temporary.chmod(mode)
            temporary.replace(target)
    finally:
        with suppress(OSError):
            temporary.unlink()


def refuse_read_only(target: Path) -> None:
    """Stop at a file that may not be changed. Renaming another over it would not ask."""
    if target.is_file() and not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):
        raise InputError(f"{target} is read-only. Make it writable, or name another file.")


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 text with the same line ends on every system."""
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")


@contextmanager
def holding(root: Path, lock_name: str, folders: Iterable[Path]) -> Iterator[None]:
    """Keep other runs out of `root`, having made `folders` and checked that they are writable.

    The lock is the operating system's, so it goes with a killed process and is never stale.
    """
    make_writable(folders)
    lock = FileLock(root / lock_name)
    with _writing(root):
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise InputError(
                f"Another run is writing to {root}. Wait for it, or give --out another folder."
            ) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def drafting(draft: Path, folder: Path) -> Iterator[None]:
    """Provide the empty folder `draft` for files that `adopt` will move to `folder`.

    Hold `folder` first. A draft that is not adopted is dropped, and `folder` stays as it was.
    """
    settle(draft, folder)
    make_writable([draft])
    try:
        yield
    finally:
        settle(draft, folder)


def adopt(draft: Path, folder: Path, earlier: Iterable[Path]) -> list[Path]:
    """Move the draft's files to `folder` in place of the `earlier` run's, and return them there.

    Any other file stays, unless the draft has one of its name: `claim` refuses that beforehand.
    """
    new = sorted(str(path.relative_to(draft)) for path in draft.rglob("[!.]*") if path.is_file())
    old = [str(path.relative_to(folder)) for path in earlier]
    note = {
        "remove": [name for name in old if name not in new],
        "replace": [name for name in new if os.path.lexists(folder / name)],
        "move": new,
    }
    write_text(draft / _MOVE_NOTE, json.dumps(note))  # from here on the new files count
    settle(draft, folder)
    return [folder / name for name in new]


def settle(draft: Path, folder: Path) -> None:
    """Finish the move of a complete draft, from wherever it stopped, and drop any other draft."""
    if (draft / _MOVE_NOTE).is_file():
        note = json.loads((draft / _MOVE_NOTE).read_bytes())
        waiting = [name for name in note["move"] if _stays_inside(name) and (draft / name).exists()]
        claim((folder / name for name in waiting), (folder / name for name in note["replace"]))
        with _writing(folder):
            for name in note["remove"]:
                if _stays_inside(name):
                    (folder / name).unlink(missing_ok=True)
            for name in waiting:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.move(draft / name, folder / name)
            (draft / _MOVE_NOTE).unlink()
    shutil.rmtree(draft, ignore_errors=True)


def _stays_inside(name: str) -> bool:
    return not Path(name).is_absolute() and ".." not in Path(name).parts


def make_writable(folders: Iterable[Path]) -> None:
    """Make `folders`, and check that they can be written to."""
    for folder in folders:
        with _writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            with TemporaryFile(dir=folder, buffering=0) as probe:
                probe.write(b"x")


def claim(wanted: Iterable[Path], recorded: Iterable[Path]) -> None:
    """Stop if a file that a run may write exists, and no earlier run `recorded` it as its own."""
    taken = sorted(path for path in set(wanted) - set(recorded) if os.path.lexists(path))
    if taken:
        more = f" (with {len(taken) - 1} more)" if len(taken) > 1 else ""
        raise InputError(
            f"{taken[0]} would be overwritten{more}, and no earlier run of this version of tarma "
            "recorded it as its own. Move it, or give --out another folder.",
            "out",
        )


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    """Turn a failure to write to `path` into a message."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to {path}: {error.strerror or error}. "
            "Choose a writable folder with free space."
        ) from error
