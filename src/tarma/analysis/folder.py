"""An analysis's folder: one run at a time, and the old results in place until the new are whole."""

import json
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tarma.errors import InputError
from tarma.io.folders import holding, writing

FORMAT = 1  # of RESULTS
REPORT, RESULTS = "report.html", "results.json"
_SUFFIXES = {"figures": ("pdf", "png"), "tables": ("csv", "tex")}


@contextmanager
def drafting(folder: Path) -> Iterator[Path]:
    """Hold `folder` and yield an empty one, whose files move into it if the block succeeds."""
    draft = folder / ".tarma-draft"
    with holding(folder, ".tarma-lock", [folder, *(folder / kind for kind in _SUFFIXES)]):
        earlier = _earlier_exhibits(folder)
        shutil.rmtree(draft, ignore_errors=True)  # a killed run's
        try:
            yield draft
            with writing(folder):
                # A figure of the earlier analysis would pass for part of this one.
                for path in earlier:
                    path.unlink(missing_ok=True)
                # RESULTS goes first: it is what tells the next run that the other files are ours.
                for path in sorted(draft.rglob("*.*"), key=lambda path: path.name != RESULTS):
                    path.replace(folder / path.relative_to(draft))
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def _earlier_exhibits(folder: Path) -> list[Path]:
    """The figures and tables that the analysis saved in `folder` lists as its own."""
    taken = [folder / name for name in (RESULTS, REPORT) if (folder / name).exists()]
    if not taken:
        return []
    try:
        saved = json.loads((folder / RESULTS).read_bytes())
        if saved["format"] == FORMAT:
            return [
                folder / kind / f"{name}.{suffix}"
                for kind, suffixes in _SUFFIXES.items()
                for name in saved[kind]
                for suffix in suffixes
                if re.fullmatch("[a-z_]+", name)
            ]
    except (OSError, ValueError, KeyError, TypeError):
        pass
    raise InputError(
        f"{taken[0]} would be overwritten, and does not belong to an analysis by this version of "
        "tarma. Move it, or choose another folder."
    )
