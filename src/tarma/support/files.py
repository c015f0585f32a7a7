"""Safe output: a write finishes or leaves the old file, and a run holds its folder alone.

A run owns only the files that it recorded.
"""

import os
import stat
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile

from filelock import FileLock, Timeout

from tarma.errors import InputError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path beside `path`, and rename it to `path` once the block succeeds.

    A file that is replaced keeps its mode, and a read-only one is refused.
    """
    target = Path(path)
    temporary = target.parent / f".{uuid.uuid4().hex}.tmp{target.suffix}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        refuse_read_only(target)
        mode = stat.S_IMODE(target.stat().st_mode) if target.is_file() else None
        if mode is not None:
            temporary.touch(mode=0o600)  # private from its first byte
        yield temporary
        if mode is not None:
            temporary.chmod(mode)
        temporary.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror or error}. "
            "Choose a writable folder with free space."
        ) from error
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
    with writing(root):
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


def make_writable(folders: Iterable[Path]) -> None:
    """Make `folders`, and check that they can be written to."""
    for folder in folders:
        with writing(folder):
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
def writing(folder: Path) -> Iterator[None]:
    """Turn a failure to write in `folder` into a message."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror or error}. "
            "Choose a writable folder with free space, with --out."
        ) from error
