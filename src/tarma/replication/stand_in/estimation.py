"""Bias and coverage of the two-stage fit, on series whose true model is known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tarma.arrays import Floats
from tarma.errors import FitError
from tarma.fitting.estimate import fit_tarma_garch
from tarma.replication.stand_in.model import (
    AR_LAGS,
    CALIBRATED,
    MA_LAGS,
    TRIM,
    Cell,
    mean_coefficients,
    paths,
)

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
        truth, searched = cell.process.threshold, self.threshold == "searched"
        rows = np.full((size, len(COLUMNS)), np.nan)
        for row, x in zip(rows, paths(cell.process, rng, size), strict=True):
            row[-1] = np.mean(x <= truth)
            try:
                fit = fit_tarma_garch(
                    x, AR_LAGS, MA_LAGS, trim=TRIM, threshold=None if searched else truth
                )
            except FitError:
                continue
            covered = truth in fit.threshold_set(0.95) if searched else True
            estimates = *fit.params[TRUTH.index], *fit.std_errors[TRUTH.index]
            row[:-1] = *estimates, fit.threshold, covered, fit.converged
        return rows


def tally(cell: Cell, values: Floats) -> dict[str, int | float]:
    """For each coefficient of the mean, the sum of its estimates and the intervals that cover."""
    fits = pd.DataFrame(values, columns=COLUMNS).dropna()
    covered = _covered(fits)
    return {f"{name}_sum": float(fits[name].sum()) for name in [*_MEAN.index, "threshold"]} | {
        f"{name}_covered": int(covered[name].sum()) for name in _MEAN.index
    }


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
    return (fits[TRUTH.index] - TRUTH).abs() <= NORMAL_95 * fits[ERRORS].to_numpy()
