"""From statistics to counts per block, and from those counts to rejection percentages."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tarma.arrays import Floats
from tarma.errors import InputError
from tarma.replication.study.designs import Cell, PowerCell

CRITICAL_VALUE = 13.18  # Andrews (2003): 5%, three degrees of freedom, trim 0.25
LEVEL = 0.05
# Size-corrected power is also counted at two nearby levels, for its slope in the level.
LEVELS = {"corrected": LEVEL, "corrected_3": 0.03, "corrected_7": 0.07}
KEYS = ["case", "phi", "theta", "psi", "n", "snr", "test"]

# (case, n, snr, test) -> the critical value for each of LEVELS
CriticalValues = Mapping[tuple[str, int, float, str], Mapping[str, float]]


@dataclass(frozen=True)
class Tally:
    """A block's failures and rejections by test; for power, also at the `corrected` values."""

    tests: tuple[str, ...]
    corrected: CriticalValues

    def __call__(self, cell: Cell, values: Floats) -> dict[str, int]:
        counts = {}
        for test, statistics, unconverged in zip(self.tests, *values.T, strict=True):
            limits = {"rejections": CRITICAL_VALUE}
            if self.corrected:
                limits |= self.corrected[cell.case, cell.n, cell.snr, test]
            counts[f"{test}_failures"] = int(np.isnan(statistics).sum())
            counts[f"{test}_not_converged"] = int(unconverged.sum())
            for name, limit in limits.items():
                counts[f"{test}_{name}"] = int((statistics > limit).sum())
        return counts


def null_quantiles(values: Mapping[Cell, Floats], tests: tuple[str, ...]) -> pd.DataFrame:
    """The critical values that give each null cell in `values` a size of exactly `LEVELS`."""
    rows = []
    for cell, table in values.items():
        for test, statistics in zip(tests, table.T[0], strict=True):
            valid = statistics[~np.isnan(statistics)]
            quantiles = {
                name: np.quantile(valid, 1 - level) if valid.size else np.nan
                for name, level in LEVELS.items()
            }
            rows.append({"case": cell.case, "n": cell.n, "snr": cell.snr, "test": test} | quantiles)
    return pd.DataFrame(rows)


def percentages(
    tallies: Mapping[Cell, pd.DataFrame], tests: tuple[str, ...], corrected: bool = False
) -> pd.DataFrame:
    """One row for each cell and test. Failed replications leave the denominator.

    `slope` is that of size-corrected power in the test's level, and 0 for a raw percentage.
    """
    rows = []
    for cell, blocks in tallies.items():
        total = dict(zip(blocks.columns, blocks.to_numpy().sum(axis=0), strict=True))
        labels = {key: getattr(cell, key, np.nan) for key in KEYS[:-1]}
        for test in tests:
            failures = total[f"{test}_failures"]
            valid = total["size"] - failures or np.nan
            count, slope = total[f"{test}_rejections"], 0.0
            if corrected:
                count = total[f"{test}_corrected"]
                rise = (total[f"{test}_corrected_7"] - total[f"{test}_corrected_3"]) / valid
                slope = rise / (LEVELS["corrected_7"] - LEVELS["corrected_3"])
            error = float(100 * np.sqrt(variance(count / valid, slope) / valid))
            if corrected and is_null(cell):
                _check_level(cell, test, count, valid)
                error = 0.0
            figures = {"percent": 100 * count / valid, "std_error": error, "slope": slope}
            counts = {"replications": total["size"], "failures": failures}
            counts["not_converged"] = total[f"{test}_not_converged"]
            rows.append(labels | {"test": test} | figures | counts)
    return pd.DataFrame(rows)


def variance(rate: Floats | float, slope: Floats | float) -> Floats | float:
    """N times the variance of a rejection rate whose critical value came from N null draws."""
    return rate * (1 - rate) + LEVEL * (1 - LEVEL) * slope**2


def is_null(cell: Cell) -> bool:
    """Whether `cell` is the one that corrects the size of a power curve."""
    return isinstance(cell, PowerCell) and cell.psi == 0


def _check_level(cell: Cell, test: str, count: int, valid: float) -> None:
    if abs(count - LEVEL * valid) > 1:
        raise InputError(
            f"The stored critical value of {test} rejects {count} of {valid} null series in case "
            f"{cell.case} at n = {cell.n}, not 5%. Rerun `tarma replicate` for this profile."
        )
