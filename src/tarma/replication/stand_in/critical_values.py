"""The 5% critical values of the paper's unit-root tables, checked on simulated random walks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tarma.inference.unit_root import CRITICAL_VALUES, LABELS, gls_unit_root_tests
from tarma.replication.paths import PUBLISHED
from tarma.replication.stand_in.model import MONTHS
from tarma.support.arrays import Floats


@dataclass(frozen=True)
class Walk:
    """A Gaussian random walk, by default as long as the paper's series."""

    n: int = len(MONTHS)


def published_unit_roots() -> pd.DataFrame:
    """The paper's two tables side by side: a row a test; the statistics, then `critical_5`."""
    rows = pd.read_csv(PUBLISHED / "strikes.csv").query("step in ('unit_root', 'cointegration')")
    parts = rows["quantity"].str.extract(f"(?P<series>.+)_(?P<test>{'|'.join(LABELS)})")
    series = parts["series"].where(rows["step"] == "unit_root", "residuals_" + parts["series"])
    return rows.set_index([parts["test"], series])["value"].unstack().loc[list(LABELS)]


def _candidates() -> dict[str, list[float]]:
    return {
        "published": published_unit_roots()["critical_5"].tolist(),
        "ours": [CRITICAL_VALUES["ct"][test][0.05] for test in LABELS],
    }


def statistics(cell: Walk, rng: np.random.Generator, size: int) -> Floats:
    """The three statistics, with a trend and the true lag, 0, on each of `size` walks."""
    walks = rng.standard_normal((size, cell.n)).cumsum(axis=1)
    results = (gls_unit_root_tests(walk, "ct", lags=0) for walk in walks)
    return np.array([[getattr(result, test) for test in LABELS] for result in results])


def tally(cell: Walk, values: Floats) -> dict[str, int | float]:
    """Each test's 5% quantile, and its rejections with the published value and with ours.

    A test rejects when its statistic is below the critical value (Ng and Perron 2001).
    """
    quantiles = np.quantile(values, 0.05, axis=0, method="median_unbiased")
    figures = dict(zip([f"quantile_{test}" for test in LABELS], quantiles.tolist(), strict=True))
    for source, critical in _candidates().items():
        counts = np.sum(values < critical, axis=0).tolist()
        figures |= {f"{source}_{test}": count for test, count in zip(LABELS, counts, strict=True)}
    return figures


def summarise(blocks: pd.DataFrame) -> pd.DataFrame:
    """For each test, the blocks' mean 5% quantile, and each critical value with its level in %."""
    walks = blocks["size"].sum()
    quantiles = np.average(blocks.filter(like="quantile_"), axis=0, weights=blocks["size"])
    table = pd.DataFrame({"test": list(LABELS), "quantile": quantiles})
    for source, critical in _candidates().items():
        table[source] = critical
        table[f"{source}_level"] = 100 * blocks.filter(like=f"{source}_").sum().to_numpy() / walks
    return table.assign(walks=walks)
