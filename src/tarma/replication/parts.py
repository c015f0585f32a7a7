"""The parts of the replication.

Each is a package with functions of a `Run`: `compute` simulates and stores every slow result,
`experiments` lists all that it simulates, `derived` rebuilds the tables that follow from other
stored files, and `claims` judges the paper from the stored results. It may add `discrepancies`.
`Counts` and `rates` serve the experiments whose every outcome is yes or no.
"""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from importlib import import_module
from types import ModuleType

import numpy as np
import pandas as pd

from tarma.montecarlo.experiment import Experiment
from tarma.replication.run import Run
from tarma.support.arrays import Floats

PARTS = ("study", "theory", "stand_in", "strikes")


def load_part(name: str) -> ModuleType:
    return import_module(f"tarma.replication.{name}")


def load_parts() -> list[ModuleType]:
    return [load_part(name) for name in PARTS]


def derived_tables(run: Run, parts: Iterable[str]) -> dict[str, pd.DataFrame]:
    """The tables of `parts` that can be rebuilt from the stored files, by name."""
    return {name: table for part in parts for name, table in load_part(part).derived(run).items()}


@dataclass(frozen=True)
class Counts:
    """The tally of a task with a column for each of `names`. A row with a NaN is a failure."""

    names: tuple[str, ...]

    def __call__(self, cell: object, values: Floats) -> dict[str, int | float]:
        totals = values[~np.isnan(values).any(axis=1)].sum(axis=0)
        return {name: int(total) for name, total in zip(self.names, totals, strict=True)}


def rates(run: Run, experiment: Experiment, *counted: str) -> pd.DataFrame:
    """A row for each cell, in percent of the series that did not fail, but for those `counted`."""
    rows = []
    for cell, blocks in run.tallies(experiment).items():
        totals = blocks.sum().rename({"size": "series"})
        counts = {name: int(totals.pop(name)) for name in ("series", "failures", *counted)}
        shares = 100 * totals / (counts["series"] - counts["failures"] or np.nan)
        rows.append(asdict(cell) | shares.to_dict() | counts)
    return pd.DataFrame(rows)
