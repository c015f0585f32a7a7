"""The paper's methods on simulated series whose truth is known: fit, test and critical values."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tarma.errors import FitError
from tarma.estimation.null_fit import Status
from tarma.inference.batch import sup_lm_statistics
from tarma.inference.null_law import sup_lm_critical_values
from tarma.inference.specification import Specification
from tarma.inference.unit_root import CRITICAL_VALUES, LABELS, gls_unit_root_tests
from tarma.replication.stand_in import model
from tarma.replication.stand_in.model import CALIBRATED, TRIM, Cell, paths, published
from tarma.results.fitting import fit_tarma_garch
from tarma.support.arrays import Floats

# Bias and coverage of the two-stage fit.

NORMAL_95 = 1.959964
_GARCH = CALIBRATED.garch
_MEAN = model.mean_coefficients(CALIBRATED)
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
            fit = fit_tarma_garch(x, model.AR_LAGS, model.MA_LAGS, trim=TRIM, threshold=threshold)
        except FitError:
            return row
        row |= fit.params.to_dict()
        row |= fit.std_errors.add_suffix("_se").to_dict()
        row["threshold"] = fit.threshold
        row["threshold_covered"] = not searched or true_threshold in fit.threshold_set(0.95)
        row["converged"] = fit.converged
        return row


def tally_fits(cell: Cell, values: Floats) -> dict[str, int | float]:
    """For each coefficient of the mean, the sum of its estimates and the intervals that cover."""
    fits = pd.DataFrame(values, columns=COLUMNS).dropna()
    covered = _covered(fits)
    sums = {f"{name}_sum": float(fits[name].sum()) for name in [*_MEAN.index, "threshold"]}
    counts = {f"{name}_covered": int(covered[name].sum()) for name in _MEAN.index}
    return sums | counts


def summarise_fits(fits: pd.DataFrame) -> pd.DataFrame:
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


# How often the paper's sLMg test rejects.

TEST_TRIM = 0.20
LEVELS = {"rejected_5": 0.05, "rejected_1": 0.01}


@dataclass(frozen=True)
class Statistic:
    """sLMg with the null of the paper's application: ARMA(1,1), one ARCH and two GARCH lags."""

    convention: str

    def __call__(self, cell: Cell, rng: np.random.Generator, size: int) -> Floats:
        """For each series, the statistic and whether its null fit stopped short of converging."""
        spec = Specification.of(arch=1, garch=2, trim=TEST_TRIM, convention=self.convention)
        batch = sup_lm_statistics(paths(cell.process, rng, size), spec)
        return np.column_stack([batch.statistic, batch.status == Status.NOT_CONVERGED])


def tally_rejections(cell: Cell, values: Floats) -> dict[str, int | float]:
    """The rejections at 5% and at 1%, and the fits that are kept without having converged."""
    critical = sup_lm_critical_values(3, TEST_TRIM)
    counts = {name: int(np.sum(values[:, 0] > critical[level])) for name, level in LEVELS.items()}
    return counts | {"not_converged": int(values[:, 1].sum())}


# The 5% critical values of the paper's unit-root tables, on random walks.


@dataclass(frozen=True)
class Walk:
    """A Gaussian random walk, by default as long as the paper's series."""

    n: int = len(model.MONTHS)


def _candidates() -> dict[str, list[float]]:
    return {
        "published": [published()["unit_root", f"critical_5_{test}"] for test in LABELS],
        "ours": [CRITICAL_VALUES["ct"][test][0.05] for test in LABELS],
    }


def walk_statistics(cell: Walk, rng: np.random.Generator, size: int) -> Floats:
    """The three statistics, with a trend and the true lag, 0, on each of `size` walks."""
    walks = rng.standard_normal((size, cell.n)).cumsum(axis=1)
    results = (gls_unit_root_tests(walk, "ct", lags=0) for walk in walks)
    return np.array([[getattr(result, test) for test in LABELS] for result in results])


def tally_walks(cell: Walk, values: Floats) -> dict[str, int | float]:
    """Each test's 5% quantile, and its rejections with the published value and with ours.

    A test rejects when its statistic is below the critical value (Ng and Perron 2001).
    """
    quantiles = np.quantile(values, 0.05, axis=0, method="median_unbiased")
    figures = dict(zip([f"quantile_{test}" for test in LABELS], quantiles.tolist(), strict=True))
    for source, critical in _candidates().items():
        counts = np.sum(values < critical, axis=0).tolist()
        figures |= {f"{source}_{test}": count for test, count in zip(LABELS, counts, strict=True)}
    return figures


def summarise_walks(blocks: pd.DataFrame) -> pd.DataFrame:
    """For each test, the blocks' mean 5% quantile, and each critical value with its level in %."""
    walks = blocks["size"].sum()
    quantiles = np.average(blocks.filter(like="quantile_"), axis=0, weights=blocks["size"])
    table = pd.DataFrame({"test": list(LABELS), "quantile": quantiles})
    for source, critical in _candidates().items():
        table[source] = critical
        table[f"{source}_level"] = 100 * blocks.filter(like=f"{source}_").sum().to_numpy() / walks
    return table.assign(walks=walks)
