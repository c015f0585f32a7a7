import math

import numpy as np
import pandas as pd
import pytest

from tarma.errors import InputError
from tarma.replication.study.designs import PowerCell, SizeCell
from tarma.replication.study.simulation import LEVELS, Tally, null_quantiles, percentages

NULL, SHIFTED = PowerCell("A", 0.0, 100), PowerCell("A", -0.3, 100)


def flagged(statistics):
    """As a task returns them, with a statistic of 40 marking a fit that did not converge.

    One below 20 marks a fit with no ARCH effect.
    """
    return np.stack([statistics, statistics == 40, statistics < 20], axis=-1)


def counts(tally, cell, values):
    """The tally of `values`, a row for each test."""
    found = tally(cell, flagged(values))
    return pd.DataFrame(
        {
            name.removeprefix(f"{test}_"): count
            for name, count in found.items()
            if f"{test}_" in name
        }
        | {"psi": getattr(cell, "psi", np.nan), "replications": len(values)}
        for test in tally.tests
    )


def corrected(null, shifted, nudge=0.0):
    quantiles = null_quantiles({NULL: flagged(null)}, ("sLMg",)).iloc[0]
    limits = {name: quantiles[name] + nudge for name in LEVELS}
    tally = Tally(("sLMg",), {("A", 100, math.inf, "sLMg"): limits})
    rows = pd.concat(
        [counts(tally, NULL, null), counts(tally, SHIFTED, shifted)], ignore_index=True
    )
    return percentages(rows, corrected=True)


def test_failures_are_counted_by_test_and_leave_the_denominator():
    cell, tests = SizeCell("A", 0.3, 0.4, 100), ("sLMg", "sLM")
    values = np.array([[13.19, 1], [13.18, np.nan], [2, np.nan], [3, 40]])
    rows = percentages(counts(Tally(tests, {}), cell, values))
    assert rows["percent"].tolist() == [25, 50]
    assert rows["failures"].tolist() == [0, 2]
    assert rows["not_converged"].tolist() == [0, 1]
    assert rows.loc[0, ["no_arch", "no_arch_rejections"]].tolist() == [4, 1]
    assert rows["std_error"].iloc[1] == pytest.approx(100 * math.sqrt(0.25 / 2))


def test_a_cell_where_every_fit_fails_has_no_percentage():
    cell = SizeCell("A", 0.3, 0.4, 100)
    row = percentages(counts(Tally(("sLM",), {}), cell, np.full((4, 1), np.nan))).iloc[0]
    assert math.isnan(row["percent"])
    assert row["failures"] == 4


def test_size_correction_uses_the_null_cells_quantile():
    null = np.arange(1000.0)[:, None]
    rows = corrected(null, null + 100)
    assert rows["percent"].tolist() == [5, 15]
    assert rows["slope"].iloc[1] == pytest.approx(1)


def test_a_critical_value_that_is_not_the_quantile_is_refused():
    null = np.arange(1000.0)[:, None]
    with pytest.raises(InputError, match="not 5%"):
        corrected(null, null, nudge=3)


def test_the_standard_error_covers_the_estimated_critical_value():
    rng = np.random.default_rng(3)
    draws = [
        corrected(rng.chisquare(3, (1000, 1)), rng.noncentral_chisquare(3, 6, (1000, 1))).iloc[1]
        for _ in range(200)
    ]
    draws = pd.DataFrame(draws)
    assert draws["std_error"].mean() == pytest.approx(draws["percent"].std(), rel=0.15)
    assert draws["percent"].std() > 1.4 * 100 * math.sqrt(0.25 / 1000)
