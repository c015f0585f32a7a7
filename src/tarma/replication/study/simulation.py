"""Run the study, and build each of its files from the stored counts alone."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from tarma.errors import InputError
from tarma.montecarlo.experiment import Experiment
from tarma.replication.run import Run, tally_name
from tarma.replication.study import comparison, plan
from tarma.replication.study.comparison import KEYS, TITLES, agreement, compare, published
from tarma.replication.study.designs import (
    CRITICAL_VALUES,
    FOUND_NO_ARCH,
    LEVEL,
    NOT_CONVERGED,
    PAPER,
    STATISTIC,
    Cell,
    Design,
    OwnTest,
    PowerCell,
    Statistics,
)
from tarma.replication.study.plan import Arm
from tarma.support.arguments import choice
from tarma.support.arrays import Floats

# Size-corrected power is also counted at two nearby levels, for its slope in the level.
LEVELS = {"corrected": LEVEL, "corrected_3": 0.03, "corrected_7": 0.07}
_COUNTS = ["replications", "failures", "not_converged", "no_arch", "no_arch_rejections"]
_TALLIED = [*_COUNTS[1:], "rejections", *LEVELS]


class Null(NamedTuple):
    """A test and a null cell, whose quantiles correct the size of the power cells like it."""

    case: str
    n: int
    snr: float
    test: str


class Tested(NamedTuple):
    """A simulated cell, and one test on it: `task` has no other."""

    task: Statistics | OwnTest
    cell: Cell

    @classmethod
    def of(cls, arm: Arm, test: str, cell: Cell) -> "Tested":
        return cls(replace(arm.task, tests=(test,)), cell)


@dataclass(frozen=True)
class Tally:
    """A block's counts for each test. `critical_values` hold a value for each of `LEVELS`."""

    tests: tuple[str, ...]
    critical_values: Mapping[Null, Mapping[str, float]]

    def __call__(self, cell: Cell, values: Floats) -> dict[str, int]:
        counts = {}
        for position, test in enumerate(self.tests):
            outcome = values[:, position]
            statistic = outcome[:, STATISTIC]
            rejected = statistic > CRITICAL_VALUES.get(test, -LEVEL)  # see `OwnTest`
            events = {
                "failures": np.isnan(statistic),
                "not_converged": outcome[:, NOT_CONVERGED],
                "rejections": rejected,
            }
            if test == "sLMg":
                events["no_arch"] = outcome[:, FOUND_NO_ARCH]
                events["no_arch_rejections"] = outcome[:, FOUND_NO_ARCH] * rejected
            null = Null(str(cell.case), cell.n, cell.snr, test)
            for name, critical_value in self.critical_values.get(null, {}).items():
                events[name] = statistic > critical_value
            for name, happened in events.items():
                counts[f"{test}_{name}"] = int(happened.sum())
        return counts


def compute(run: Run, design: Design = PAPER, topics: Sequence[str] = plan.TOPICS) -> None:
    """Simulate the `topics` of `design`, and store every file that follows."""
    if not topics:
        raise InputError("Give at least one topic, such as ['size'].")
    arms = plan.arms(run, design, [choice("Each topic", topic, plan.TOPICS) for topic in topics])
    _store_critical_values(run, arms)
    for experiment in _experiments(run, arms):
        run.simulate(experiment)
    run.save_all(derived(run, design, topics))


def experiments(run: Run) -> list[Experiment]:
    """All that `compute` simulates by default, counting at the run's stored critical values."""
    return _experiments(run, plan.arms(run))


def derived(
    run: Run, design: Design = PAPER, topics: Sequence[str] = plan.TOPICS
) -> dict[str, pd.DataFrame]:
    """Every table of the study by file name, from the counts per block. Nothing is simulated."""
    arms = plan.arms(run, design, topics)
    further = [arm for arm in arms if arm.tables[0] in plan.FURTHER]
    if not any(run.path(tally_name(one)).is_file() for one in _experiments(run, further)):
        # An earlier release did not run them.
        arms = [arm for arm in arms if arm.tables[0] not in plan.FURTHER]
    totals = _totals(run, arms)
    rows_by_table = defaultdict(list)
    compared_by_convention = defaultdict(list)
    ablation_scores = []
    for arm in arms:
        counts = _counts_of_arm(arm, totals)
        for table in arm.tables:
            rows = percentages(counts, corrected=table.endswith("size_corrected"))
            if "ingredient" in arm.labels:
                ablation_scores.append(agreement(compare(table, rows)).assign(**arm.labels))
                continue
            rows_by_table[table].append(_in_published_layout(table, rows, arm.labels))
            if table in TITLES and arm.labels["design"] == "tables":
                # The paper prints nothing for other shocks.
                printed = rows if design.innovations == PAPER.innovations else rows.iloc[:0]
                compared_by_convention[arm.labels["convention"]].append(compare(table, printed))

    files = {table: pd.concat(rows) for table, rows in rows_by_table.items()}
    compared = {name: pd.concat(rows) for name, rows in compared_by_convention.items()}
    files["comparison"] = comparison.labelled(compared["tables"].reset_index(drop=True))
    files["differences"] = comparison.differences(files["comparison"])
    scores = {convention: agreement(rows) for convention, rows in compared.items()}
    files["agreement"] = pd.concat(scores, names=["convention"]).reset_index("convention")
    if ablation_scores:
        ablation = pd.concat(ablation_scores)
        files["ablation"] = ablation.set_index(["ingredient", "state"]).reset_index()
    return {name: frame.reset_index(drop=True) for name, frame in files.items()}


def null_quantiles(values: Mapping[Cell, Floats], tests: tuple[str, ...]) -> pd.DataFrame:
    """The critical values that give each null cell in `values` a size of exactly `LEVELS`.

    Each is the 1 - level quantile of the cell's statistics, without the failed fits.
    """
    rows = []
    for cell, outcomes in values.items():
        for position, test in enumerate(tests):
            statistic = pd.Series(outcomes[:, position, STATISTIC])
            quantiles = {name: statistic.quantile(1 - level) for name, level in LEVELS.items()}
            rows.append(Null(str(cell.case), cell.n, cell.snr, test)._asdict() | quantiles)
    return pd.DataFrame(rows)


def percentages(counts: pd.DataFrame, corrected: bool = False) -> pd.DataFrame:
    """`counts` with each row's rejection `percent`, its `std_error` and its `slope`.

        rate = rejections / (replications - failures)
        slope = (power at level 7% - power at level 3%) / 0.04

    The slope carries the error of an estimated critical value into `comparison.variance`. It is 0
    for a raw percentage, whose critical value is fixed.
    """
    tested = (counts["replications"] - counts["failures"]).replace(0, np.nan)
    if corrected:
        rate = counts["corrected"] / tested
        rise = (counts["corrected_7"] - counts["corrected_3"]) / tested
        slope = rise / (LEVELS["corrected_7"] - LEVELS["corrected_3"])
    else:
        rate = counts["rejections"] / tested
        slope = 0 * tested
    std_error = np.sqrt(comparison.variance(rate, slope) / tested)
    if corrected:
        is_null = counts["psi"] == 0  # its rate is 5% by construction
        std_error = std_error.mask(is_null, 0)
        excess = counts["corrected"] - LEVEL * tested
        if (excess[is_null].abs() > 1).any():
            raise InputError(
                "A stored critical value rejects its own null series at a rate that is not 5%. "
                "Rerun `tarma replicate` for this profile."
            )
    return counts.assign(percent=100 * rate, std_error=100 * std_error, slope=slope)


def _store_critical_values(run: Run, arms: Sequence[Arm]) -> None:
    """Simulate the null cells first: the other power cells count at their quantiles."""
    quantiles = []
    for arm, cells in _new_cells(arms):
        if arm.is_size_corrected:
            nulls = [cell for cell in cells if isinstance(cell, PowerCell) and cell.psi == 0]
            values = run.simulate(Experiment(arm.name, arm.task, nulls, arm.replications))
            quantiles.append(null_quantiles(values, arm.task.tests).assign(experiment=arm.name))
    if quantiles:
        run.save("critical_values", pd.concat(quantiles).set_index("experiment"))


def _new_cells(arms: Sequence[Arm]) -> list[tuple[Arm, list[Cell]]]:
    """Each arm with the cells that no earlier arm has tested in the same way, if it has any."""
    done: set[Tested] = set()
    found = []
    for arm in arms:
        cells = []
        for cell in arm.cells.values():
            wanted = {Tested.of(arm, test, cell) for test in arm.task.tests}
            if not wanted <= done:
                cells.append(cell)
                done |= wanted
        if cells:
            found.append((arm, cells))
    return found


def _experiments(run: Run, arms: Sequence[Arm]) -> list[Experiment]:
    """One experiment for each entry of `_new_cells`."""
    critical_values: dict[str, dict[Null, dict[str, float]]] = defaultdict(dict)
    if any(arm.is_size_corrected for arm in arms):
        for row in run.load("critical_values").to_dict("records"):
            null = Null(row["case"], row["n"], row["snr"], row["test"])
            critical_values[row["experiment"]][null] = {name: row[name] for name in LEVELS}
    found = []
    for arm, cells in _new_cells(arms):
        tally = Tally(arm.task.tests, critical_values[arm.name])
        found.append(Experiment(arm.name, arm.task, cells, arm.replications, tally=tally))
    return found


def _totals(run: Run, arms: Sequence[Arm]) -> dict[Tested, dict[str, int]]:
    """The counts of each test in each cell, summed over its blocks."""
    totals: dict[Tested, dict[str, int]] = {}
    for (arm, _), experiment in zip(_new_cells(arms), _experiments(run, arms), strict=True):
        for cell, blocks in run.tallies(experiment).items():
            sums = dict(zip(blocks.columns, blocks.to_numpy().sum(axis=0), strict=True))
            for test in arm.task.tests:
                counts = {name: sums.get(f"{test}_{name}", 0) for name in _TALLIED}
                counts["replications"] = sums["size"]
                totals.setdefault(Tested.of(arm, test, cell), counts)
    return totals


def _counts_of_arm(arm: Arm, totals: Mapping[Tested, Mapping[str, int]]) -> pd.DataFrame:
    """A row for each of the arm's cells and tests: the cell as it is reported, and its counts."""
    rows = []
    for reported, simulated in arm.cells.items():
        labels = {key: getattr(reported, key, np.nan) for key in KEYS}
        labels["case"] = str(reported.case)
        for test in arm.task.tests:
            rows.append({**labels, "test": test, **totals[Tested.of(arm, test, simulated)]})
    return pd.DataFrame(rows)


def _in_published_layout(table: str, rows: pd.DataFrame, labels: Mapping[str, str]) -> pd.DataFrame:
    """The columns of the paper's table, then the convention and design, then the counts."""
    if table in plan.FURTHER:
        layout = [*KEYS, "percent", "slope"]
    else:
        layout = list(published(table if table in TITLES else "noise_size"))
    return rows.assign(**labels)[[*layout, *labels, "std_error", *_COUNTS]]
