"""The parts of the replication.

Each is a package with three functions of a `Run`: `compute` simulates and stores every slow result,
`experiments` lists all that it simulates, and `claims` judges the paper from the stored results.
A part may add `derived`, the stored tables that follow from other stored files with no simulation.
"""

from importlib import import_module
from types import ModuleType

import pandas as pd

from tarma.replication.run import Run

PARTS = ("study", "theory", "stand_in", "strikes")


def load_part(name: str) -> ModuleType:
    return import_module(f"tarma.replication.{name}")


def load_parts() -> list[ModuleType]:
    return [load_part(name) for name in PARTS]


def derived_tables(run: Run, part: ModuleType) -> dict[str, pd.DataFrame]:
    """The tables of `part` that can be rebuilt from the stored files, by name."""
    return part.derived(run) if hasattr(part, "derived") else {}
