"""Run the study, and build each of its files from the stored counts alone."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tarma.arguments import choice, whole
from tarma.arrays import Floats
from tarma.errors import InputError
from tarma.montecarlo.experiment import Experiment
from tarma.replication.run import Run
from tarma.replication.study import comparison, plan
from tarma.replication.study.comparison import KEYS, LEVEL, TITLES, agreement, compare, published
from tarma.replication.study.designs import CRITICAL_VALUE, SAMPLE_SIZES, Cell, Statistics

SHORTEST, LONGEST = 50, 10_000
# Size-corrected power is also counted at two nearby levels, for its slope in the level.
LEVELS = {"corrected": LEVEL, "corrected_3": 0.03, "corrected_7": 0.07}
_COUNTS = ["replications", "failures", "not_converged", "no_arch", "no_arch_rejections"]
_TALLIED = [*_COUNTS[1:], "rejections", *LEVELS]


@dataclass(frozen=True)
class Tally:
    """A block's counts for each test. `corrected` maps (case, n, snr, test) to critical values."""

    tests: tuple[str, ...]
    corrected: Mapping[tuple[str, int, float, str], Mapping[str, float]]

    def __call__(self, cell: Cell, values: Floats) -> dict[str, int]:
        counts: dict[str, int] = {}
        for test, statistics, unconverged, no_arch in zip(self.tests, *values.T, strict=True):
            rejected = statistics > CRITICAL_VALUE
            flags = {"failures": np.isnan(statistics), "not_converged": unconverged}
            flags |= {"rejections": rejected}
            if test == "sLMg":
                flags |= {"no_arch": no_arch, "no_arch_rejections": no_arch * rejected}
            for name, limit in self.corrected.get((cell.case, cell.n, cell.snr, test), {}).items():
                flags[name] = statistics > limit
            counts |= {f"{test}_{name}": int(flag.sum()) for name, flag in flags.items()}
        return counts


def compute(
    run: Run, sample_sizes: Sequence[int] = SAMPLE_SIZES, topics: Sequence[str] = plan.TOPICS
) -> None:
    """Simulate the designs of `topics` at `sample_sizes`, and store every file that follows."""
    lengths = sorted({whole("Each sample size", n, SHORTEST, LONGEST) for n in sample_sizes})
    if not lengths or not topics:
        raise InputError("Give at least one sample size and one topic, such as [100] and ['size'].")
    topics = [choice("Each topic", topic, plan.TOPICS) for topic in topics]
    arms = plan.arms(run, lengths, topics)
    # Null cells go first: their quantiles are the critical values that the other cells count at.
    quantiles = []
    for arm, cells in _new_cells(arms):
        if arm.tables[-1].endswith("size_corrected"):
            nulls = [cell for cell in cells if getattr(cell, "psi", None) == 0]
            values = run.simulate(Experiment(arm.name, arm.task, nulls, arm.replications))
            quantiles.append(null_quantiles(values, arm.task.tests).assign(experiment=arm.name))
    if quantiles:
        run.save("critical_values", pd.concat(quantiles).set_index("experiment"))
    for experiment in _experiments(run, arms):
        run.simulate(experiment)
    for name, frame in derived(run, lengths, topics).items():
        run.save(name, frame)


def experiments(run: Run) -> list[Experiment]:
    """All that `compute` simulates by default, counting at the run's stored critical values."""
    return _experiments(run, plan.arms(run, SAMPLE_SIZES, plan.TOPICS))


def derived(
    run: Run, sample_sizes: Sequence[int] = SAMPLE_SIZES, topics: Sequence[str] = plan.TOPICS
) -> dict[str, pd.DataFrame]:
    """Every table of the study by file name, from the counts per block. Nothing is simulated."""
    arms = plan.arms(run, sample_sizes, topics)
    totals = _totals(run, arms)
    parts, compared, ablation = defaultdict(list), defaultdict(list), []
    for arm in arms:
        counts = pd.DataFrame(
            {key: getattr(reported, key, np.nan) for key in KEYS}
            | totals[_method(arm.task, test), simulated]
            for reported, simulated in arm.cells.items()
            for test in arm.task.tests
        )
        for table in arm.tables:
            rows = percentages(counts, corrected=table.endswith("size_corrected"))
            if "ingredient" in arm.labels:
                ablation.append(agreement(compare(table, rows)).assign(**arm.labels))
                continue
            paper = published(table if table in TITLES else "noise_size")
            columns = [*paper, *arm.labels, "std_error", *_COUNTS]
            parts[table].append(rows.assign(**arm.labels)[columns])
            if arm.labels["design"] == "tables":
                judged = compare(table, rows).merge(rows[KEYS + _COUNTS])
                compared[arm.labels["convention"]].append(judged)
    files = {table: pd.concat(frames) for table, frames in parts.items()}
    numbers = comparison.labelled(pd.concat(compared["tables"], ignore_index=True))
    files["comparison"] = numbers.drop(columns=_COUNTS)
    files["differences"] = comparison.differences(numbers)
    scores = {name: agreement(pd.concat(frames)) for name, frames in compared.items()}
    files["agreement"] = pd.concat(scores, names=["convention"]).reset_index(0)
    files["ablation"] = pd.concat(ablation).set_index(["ingredient", "state"]).reset_index()
    return {name: frame.reset_index(drop=True) for name, frame in files.items()}


def null_quantiles(values: Mapping[Cell, Floats], tests: tuple[str, ...]) -> pd.DataFrame:
    """The critical values that give each null cell in `values` a size of exactly `LEVELS`."""
    rows = []
    for cell, table in values.items():
        for test, statistics in zip(tests, table.T[0], strict=True):
            quantiles = pd.Series(statistics).quantile([1 - level for level in LEVELS.values()])
            labels = {"case": cell.case, "n": cell.n, "snr": cell.snr, "test": test}
            rows.append(labels | dict(zip(LEVELS, quantiles, strict=True)))
    return pd.DataFrame(rows)


def percentages(counts: pd.DataFrame, corrected: bool = False) -> pd.DataFrame:
    """`counts` with each row's rejection `percent`. Failed replications leave the denominator.

    `slope` is that of size-corrected power in the test's level, and 0 for a raw percentage.
    """
    valid = (counts["replications"] - counts["failures"]).replace(0, np.nan)
    rate, slope = counts["rejections"] / valid, 0 * valid
    fixed = corrected & (counts["psi"] == 0)
    if corrected:
        rate = counts["corrected"] / valid
        rise = (counts["corrected_7"] - counts["corrected_3"]) / valid
        slope = rise / (LEVELS["corrected_7"] - LEVELS["corrected_3"])
        if (fixed & ((counts["corrected"] - LEVEL * valid).abs() > 1)).any():
            raise InputError(
                "A stored critical value rejects its own null series at a rate that is not 5%. "
                "Rerun `tarma replicate` for this profile."
            )
    error = 100 * np.sqrt(comparison.variance(rate, slope) / valid)
    return counts.assign(percent=100 * rate, std_error=error.mask(fixed, 0), slope=slope)


def _method(task: Statistics, test: str) -> Statistics:
    return replace(task, tests=(test,))


def _new_cells(arms: Sequence[plan.Arm]) -> list[tuple[plan.Arm, list[Cell]]]:
    """Each arm with the cells that no earlier arm has tested in the same way, if it has any."""
    done: set[tuple[Statistics, Cell]] = set()
    found = []
    for arm in arms:
        methods = [_method(arm.task, test) for test in arm.task.tests]
        cells = [c for c in arm.cells.values() if any((m, c) not in done for m in methods)]
        done.update((method, cell) for method in methods for cell in cells)
        if cells:
            found.append((arm, cells))
    return found


def _experiments(run: Run, arms: Sequence[plan.Arm]) -> list[Experiment]:
    critical: dict[str, dict] = defaultdict(dict)
    if any(arm.tables[-1].endswith("size_corrected") for arm in arms):
        for row in run.load("critical_values").to_dict("records"):
            key = row["case"], row["n"], row["snr"], row["test"]
            critical[row["experiment"]][key] = {name: row[name] for name in LEVELS}
    tallies = {arm.name: Tally(arm.task.tests, critical[arm.name]) for arm in arms}
    return [
        Experiment(arm.name, arm.task, cells, arm.replications, tally=tallies[arm.name])
        for arm, cells in _new_cells(arms)
    ]


def _totals(run: Run, arms: Sequence[plan.Arm]) -> dict[tuple[Statistics, Cell], dict]:
    """The counts of each method in each cell, summed over its blocks."""
    totals: dict[tuple[Statistics, Cell], dict] = {}
    for (arm, _), experiment in zip(_new_cells(arms), _experiments(run, arms), strict=True):
        for cell, blocks in run.tallies(experiment).items():
            sums = dict(zip(blocks.columns, blocks.to_numpy().sum(axis=0), strict=True))
            for test in arm.task.tests:
                counts = {name: sums.get(f"{test}_{name}", 0) for name in _TALLIED}
                labels = {"test": test, "replications": sums["size"]}
                totals.setdefault((_method(arm.task, test), cell), counts | labels)
    return totals
