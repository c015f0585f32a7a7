"""Writes that either finish or leave the old file as it was."""

import os
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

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
