"""Run the study, and build each of its files from the stored counts alone."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import pandas as pd

from tarma.arguments import choice, whole
from tarma.errors import InputError
from tarma.montecarlo.experiment import Experiment
from tarma.replication.run import Run
from tarma.replication.study.comparison import PAPER_REPLICATIONS, agreement, compare, published
from tarma.replication.study.counts import KEYS, LEVELS, Tally, is_null, null_quantiles, percentages
from tarma.replication.study.designs import SAMPLE_SIZES
from tarma.replication.study.findings import findings, score_trials
from tarma.replication.study.plan import TOPICS, Arm, main_arms, trial_arms

SHORTEST, LONGEST = 50, 10_000
_COUNTS = ["replications", "failures", "not_converged"]
_OURS = ["convention", "design", "std_error", *_COUNTS]


def compute(
    run: Run, sample_sizes: Sequence[int] = SAMPLE_SIZES, topics: Sequence[str] = TOPICS
) -> None:
    """Simulate the designs of `topics` at `sample_sizes`, and store every file that follows."""
    lengths = sorted({whole("Each sample size", n, SHORTEST, LONGEST) for n in sample_sizes})
    if not lengths or not topics:
        raise InputError("Give at least one sample size and one topic, such as [100] and ['size'].")
    topics = [choice("Each topic", topic, TOPICS) for topic in topics]
    arms = _arms(run, lengths, topics)
    # Null cells go first: their quantiles are the critical values that the other cells count at.
    quantiles = []
    for arm in arms:
        if arm.corrects_size:
            nulls = [cell for cell in arm.cells.values() if is_null(cell)]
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
    return _experiments(run, _arms(run, SAMPLE_SIZES, TOPICS))


def derived(
    run: Run, sample_sizes: Sequence[int] = SAMPLE_SIZES, topics: Sequence[str] = TOPICS
) -> dict[str, pd.DataFrame]:
    """Every table of the study by file name, from the counts per block. Nothing is simulated."""
    parts, compared = defaultdict(list), defaultdict(list)
    for arm, table, rows in _percentages(run, list(main_arms(run, sample_sizes, topics))):
        paper = list(published(table if table in PAPER_REPLICATIONS else "noise_size"))
        parts[table].append(rows.assign(**arm.labels)[paper + _OURS])
        if table in PAPER_REPLICATIONS and arm.labels["design"] == "tables":
            compared[arm.labels["convention"]].append(compare(table, rows))
    files = {table: pd.concat(frames, ignore_index=True) for table, frames in parts.items()}
    judged = {name: pd.concat(frames, ignore_index=True) for name, frames in compared.items()}
    files["comparison"] = judged["published"]
    scores = {name: agreement(rows) for name, rows in judged.items()}
    files["agreement"] = pd.concat(scores, names=["convention"]).reset_index(0)

    cells = [
        compare(table, rows).merge(rows[KEYS + _COUNTS]).assign(**arm.labels)
        for arm, table, rows in _percentages(run, list(trial_arms(run, topics)))
    ]
    trial_cells = pd.concat(cells, ignore_index=True)
    files["trials"] = score_trials(trial_cells)
    kept = ["inquiry", "trial", "table", *KEYS, "published", "ours", "gap", "std_error", *_COUNTS]
    files["trial_cells"] = trial_cells[kept]
    files["discrepancies"] = findings(scores["published"], files["trials"])
    return {name: frame.reset_index(drop=True) for name, frame in files.items()}


def _arms(run: Run, sample_sizes: Sequence[int], topics: Sequence[str]) -> list[Arm]:
    return [*main_arms(run, sample_sizes, topics), *trial_arms(run, topics)]


def _experiments(run: Run, arms: Sequence[Arm]) -> list[Experiment]:
    critical: dict[str, dict] = defaultdict(dict)
    if any(arm.corrects_size for arm in arms):
        for row in run.load("critical_values").to_dict("records"):
            key = row["case"], row["n"], row["snr"], row["test"]
            critical[row["experiment"]][key] = {name: row[name] for name in LEVELS}
    return [
        Experiment(
            arm.name,
            arm.task,
            list(arm.cells.values()),
            arm.replications,
            tally=Tally(arm.task.tests, critical[arm.name]),
        )
        for arm in arms
    ]


def _percentages(run: Run, arms: Sequence[Arm]) -> Iterator[tuple[Arm, str, pd.DataFrame]]:
    for arm, experiment in zip(arms, _experiments(run, arms), strict=True):
        stored = run.tallies(experiment)
        tallies = {reported: stored[simulated] for reported, simulated in arm.cells.items()}
        for table in arm.tables:
            yield arm, table, percentages(tallies, arm.task.tests, table.endswith("corrected"))
