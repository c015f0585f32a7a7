"""Experiments whose every outcome is yes or no: their tallies, and the table of their rates."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from tarma.montecarlo.experiment import Experiment
from tarma.replication.run import Run
from tarma.support.arrays import Floats


@dataclass(frozen=True)
class Counts:
    """The tally of a task with a column for each of `names`. A row with a NaN is a failure."""

    names: tuple[str, ...]

    def __call__(self, cell: object, values: Floats) -> dict[str, int | float]:
        totals = values[~np.isnan(values).any(axis=1)].sum(axis=0)
        return {name: int(total) for name, total in zip(self.names, totals, strict=True)}


def rates(run: Run, experiment: Experiment) -> pd.DataFrame:
    """A row for each cell, in percent of the series that did not fail."""
    rows = []
    for cell, blocks in run.tallies(experiment).items():
        totals = blocks.sum()
        series = int(totals.pop("size"))
        failures = int(totals.pop("failures"))
        shares = 100 * totals / (series - failures or np.nan)
        rows.append(asdict(cell) | shares.to_dict() | {"series": series, "failures": failures})
    return pd.DataFrame(rows)
