"""The releases on record: each one's cases, stored files and expected values."""

import json
import shutil
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import ModuleType

from released import cases as first_cases
from released.second import cases as second_cases
from released.third import cases as third_cases

HERE = Path(__file__).parent


@dataclass(frozen=True)
class Release:
    commit: str
    folder: Path
    cases: ModuleType
    analysis: str  # the stored folder that its `tarma analyse` wrote

    @property
    def stored(self):
        return self.folder / "stored"

    @cached_property
    def expected(self):
        return json.loads((self.folder / "expected.json").read_text("utf-8"))


FIRST = Release("eed58dd", HERE, first_cases, "analysis")
SECOND = Release("e890604", HERE / "second", second_cases, "seasons")
THIRD = Release("4612b16", HERE / "third", third_cases, "search")
RELEASES = FIRST, SECOND, THIRD


def copy_stored(folder):
    """Put the stored files of all the releases in `folder`."""
    for release in RELEASES:
        shutil.copytree(release.stored, folder, dirs_exist_ok=True)
    return folder
