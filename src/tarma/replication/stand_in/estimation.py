"""Bias and coverage of the two-stage fit, on series whose true model is known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tarma.errors import FitError
from tarma.replication.stand_in.model import (
    AR_LAGS,
    CALIBRATED,
    MA_LAGS,
    TRIM,
    Cell,
    mean_coefficients,
    paths,
)
from tarma.results.fitting import fit_tarma_garch
from tarma.support.arrays import Floats

NORMAL_95 = 1.959964
_GARCH = CALIBRATED.garch
_MEAN = mean_coefficients(CALIBRATED)
TRUTH = pd.Series(
    {**_MEAN, "omega": _GARCH.omega, "alpha1": _GARCH.alpha[0], "beta1": _GARCH.beta[0]}
)
ERRORS = [f"{name}_se" for name in TRUTH.index]
COLUMNS = [*TRUTH.index, *ERRORS, "threshold", "threshold_covered", "converged", "lower_share"]


@dataclass(frozen=True)
class Fit:
    """Fit the paper's specification. Its threshold is "searched" for or "known"."""

    threshold: str

    def __call__(self, cell: Cell, rng: np.random.Generator, size: int) -> Floats:
        rows = [self._row(x, cell.process.threshold) for x in paths(cell.process, rng, size)]
        return pd.DataFrame(rows, columns=COLUMNS).to_numpy(dtype=float)

    def _row(self, x: Floats, true_threshold: float) -> dict[str, float]:
        """The `COLUMNS` of one series. A fit that fails leaves only its `lower_share`."""
        row = {"lower_share": float(np.mean(x <= true_threshold))}
        searched = self.threshold == "searched"
        threshold = None if searched else true_threshold
        try:
            fit = fit_tarma_garch(x, AR_LAGS, MA_LAGS, trim=TRIM, threshold=threshold)
        except FitError:
            return row
        row |= fit.params.to_dict()
        row |= fit.std_errors.add_suffix("_se").to_dict()
        row["threshold"] = fit.threshold
        row["threshold_covered"] = not searched or true_threshold in fit.threshold_set(0.95)
        row["converged"] = fit.converged
        return row


def tally(cell: Cell, values: Floats) -> dict[str, int | float]:
    """For each coefficient of the mean, the sum of its estimates and the intervals that cover."""
    fits = pd.DataFrame(values, columns=COLUMNS).dropna()
    covered = _covered(fits)
    sums = {f"{name}_sum": float(fits[name].sum()) for name in [*_MEAN.index, "threshold"]}
    counts = {f"{name}_covered": int(covered[name].sum()) for name in _MEAN.index}
    return sums | counts


def summarise(fits: pd.DataFrame) -> pd.DataFrame:
    """Bias, spread and the coverage of 95% intervals, a row a parameter, from the rows of `Fit`.

    A fit that failed or lacks a standard error is left out and counted. One that did not converge
    is kept, since a user would get it, and counted too.
    """
    usable = fits[COLUMNS].dropna()
    truth = pd.Series({**TRUTH, "threshold": CALIBRATED.threshold})
    estimates = usable[truth.index]
    covered = 100 * _covered(usable).assign(threshold=usable["threshold_covered"])
    table = pd.DataFrame(
        {
            "truth": truth,
            "bias": estimates.mean() - truth,
            "bias_std_error": estimates.sem(),
            "spread": estimates.std(),
            "median_std_error": usable[ERRORS].median().set_axis(TRUTH.index),
            "coverage": covered.mean(),
            "coverage_in_reach": covered[in_reach(usable)].mean(),
        },
        index=truth.index,
    )
    return table.rename_axis("parameter").assign(
        series=len(fits),
        failures=len(fits) - len(usable),
        not_converged=int((usable["converged"] == 0).sum()),
    )


def in_reach(rows: pd.DataFrame) -> pd.Series:
    """Whether each row's `lower_share` puts the true threshold inside the fit's search."""
    return rows["lower_share"].between(TRIM, 1 - TRIM)


def _covered(fits: pd.DataFrame) -> pd.DataFrame:
    """Whether |estimate - truth| <= 1.96 standard errors."""
    return (fits[TRUTH.index] - TRUTH).abs() <= NORMAL_95 * fits[ERRORS].to_numpy()
