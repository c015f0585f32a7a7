"""The size and power of `find_threshold` and `threshold_test`, through the public functions."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from benchmarks.own_tests import find_designs, linear_designs
from benchmarks.own_tests.find_designs import Threshold, dated
from benchmarks.own_tests.linear_designs import LinearSeries, Rng
from tarma.errors import InputError
from tarma.inference.sup_lm import slmg_test
from tarma.montecarlo.experiment import Experiment
from tarma.replication.parts import Counts
from tarma.replication.run import Run
from tarma.selection.find import LEVEL, TRIM, find_threshold, threshold_test
from tarma.support.arrays import Floats

OUTCOMES = ("threshold", "break", "named", "oracle")
LENGTHS = (300, 732)
# With 19 draws, the p-value is 5% exactly when the statistic exceeds them all. So the first draw
# that it does not exceed ends the bootstrap.
DRAWS = 19
SERIES = 300  # for each design
BLOCK = 10
# The designs of `threshold_test`, whose thresholds are in its own variable, the last value.
GIVEN_VARIABLE = {
    "threshold": ("delay 1, GARCH", "a rare upper regime"),
    "break": ("persistence falls", "level shift, monthly means"),
    "linear": ("ARMA(1,1)", "trend", "the paper's ARIMA, monthly means", "exponential growth"),
}


@dataclass(frozen=True)
class FindCell:
    """A design of `find_designs` or `linear_designs`. `truth` is the verdict that it should get."""

    truth: str
    design: str
    n: int

    def simulate(self, rng: Rng, size: int) -> list[pd.Series]:
        design = find_designs.ALL.get(self.design)
        if design is None:
            return LinearSeries(self.design, self.n).simulate(rng, size)
        return [dated(design(self.n, rng), design.calendar) for _ in range(size)]


def outcomes(cell: FindCell, rng: Rng, size: int) -> Floats:
    """For each series, the `OUTCOMES`; NaN if a test refuses it.

    "named" is a verdict of threshold with the true variable and delay. "oracle" is a rejection by
    `slmg_test` with the true lags, variable and delay. Both are 0 where there is no threshold.
    """
    design = find_designs.ALL.get(cell.design)
    values = np.full((size, len(OUTCOMES)), np.nan)
    for row, x, seed in zip(values, cell.simulate(rng, size), rng.spawn(size), strict=True):
        with suppress(InputError):  # counted as a failure
            found = find_threshold(x, DRAWS, seed)
            is_threshold = found.verdict == "threshold"
            is_named = by_oracle = False
            if isinstance(design, Threshold):
                is_named = (
                    found.threshold_variable == design.variable and found.delay == design.delay
                )
                by_oracle = _oracle_rejects(x, design, seed)
            row[:] = is_threshold, found.verdict == "break", is_threshold and is_named, by_oracle
    return values


def _oracle_rejects(x: pd.Series, design: Threshold, rng: Rng) -> bool:
    test = slmg_test(
        x, **design.truth, trim=TRIM, robust=True, bootstrap=DRAWS, seed=rng, stop_after=1
    )
    return test.p_value <= LEVEL


def rejections(cell: FindCell, rng: Rng, size: int) -> Floats:
    """Whether the paper's test rejects, with its asymptotic p-value; and `threshold_test`."""
    values = np.full((size, 2), np.nan)
    for row, x, seed in zip(values, cell.simulate(rng, size), rng.spawn(size), strict=True):
        with suppress(InputError):
            tests = slmg_test(x, bootstrap=0), threshold_test(x, DRAWS, seed, stop_after=1)
            row[:] = [test.p_value <= LEVEL for test in tests]
    return values


def plan(run: Run) -> dict[str, Experiment]:
    """The experiments, by the name of their tables.

    Each of `linear_designs` has half its series at each of two lengths.
    """
    linear = [
        FindCell(linear_designs.truth(design), design, n)
        for design in linear_designs.MONTHLY | linear_designs.MIXED
        for n in LENGTHS
    ]
    given = [
        FindCell(truth, name, getattr(find_designs.ALL.get(name), "n", LENGTHS[0]))
        for truth, names in GIVEN_VARIABLE.items()
        for name in names
    ]
    whole = run.count(1, 6, SERIES)
    verdicts = Counts(OUTCOMES)
    experiments = {
        "find_realistic": (outcomes, _cells(find_designs.REALISTIC), whole, verdicts),
        "find_known": (outcomes, _cells(find_designs.KNOWN), whole, verdicts),
        "find_unseen": (outcomes, _cells(find_designs.UNSEEN), whole, verdicts),
        "find_linear": (outcomes, linear, run.count(1, 3, SERIES // 2), verdicts),
        "given_variable": (rejections, given, whole, Counts(("paper", "chosen"))),
    }
    step = 4 if run.profile == "tiny" else 1
    return {
        name: Experiment(name, task, cells[::step], count, BLOCK, tally)
        for name, (task, cells, count, tally) in experiments.items()
    }


def _cells(designs: find_designs.ByTruth) -> list[FindCell]:
    return [
        FindCell(truth, name, design.n)
        for truth, group in designs.items()
        for name, design in group.items()
    ]
