"""The audit's experiments, and the tables that it stores."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain, product, starmap
from typing import Any

import pandas as pd

from tarma.arguments import whole
from tarma.arrays import Floats
from tarma.errors import InputError
from tarma.montecarlo.experiment import Experiment
from tarma.replication.run import Run
from tarma.replication.theory import limits, tables, tallies, tasks
from tarma.replication.theory.criteria import PUBLISHED, RATE_FROM, THEORY, outcomes
from tarma.replication.theory.designs import design_table
from tarma.replication.theory.models import CASES, GAUSSIAN, NON_GAUSSIAN, Model

SAMPLE_SIZES = (100, 300, 1_000, 3_000, 10_000)
CONVENTIONS = (THEORY, PUBLISHED)
TABLES = (
    *("designs", "score", "information", "proposition", "garch_share", "normality"),
    *("kernel", "kernel_entries", "limit", "statistic", "tails", "andrews"),
)


def _plan(run: Run, sample_sizes: Sequence[int]) -> dict[str, Experiment]:
    count = run.count
    lengths = run.pick(tiny=(100, 500), quick=(100, 500, 2_000), paper=(100, 500, 5_000))
    statistics = {
        THEORY: _at(GAUSSIAN, lengths) + _at(NON_GAUSSIAN, lengths[-1:]),
        PUBLISHED: _at(GAUSSIAN, lengths),
    }
    phis = run.pick(tiny=[0.3], quick=[-0.6, 0.3, 0.9], paper=[-0.6, 0.3, 0.9])
    surveyed = [replace(model, phi=phi) for model in GAUSSIAN for phi in phis]
    if run.profile == "paper":
        surveyed = [Model(*cell) for cell in product(CASES, phis, (-0.8, -0.4, 0.0, 0.4, 0.8))]
    long = run.pick(tiny=3_000, quick=20_000, paper=30_000)
    draws = count(500, 10_000, 30_000)
    every = GAUSSIAN + NON_GAUSSIAN
    tests, series, paths = count(20, 800, 4_000), count(100, 3_000, 12_000), count(1, 30, 100)
    fits = {THEORY: count(4, 200, 600), PUBLISHED: count(4, 60, 300)}
    means, squares, ladder = tallies.matrix_means, tallies.second_moments, tallies.above_ladder
    # A task, its cells, their replications, the size of a block and its tally.
    plan: dict[str, tuple[Any, ...]] = {
        "curvatures": (tasks.curvatures, every, count(10, 100, 400), 100, means),
        "scores": (tasks.scores, every, series, 1_000, squares),
        "scores_published": (tasks.published_scores, GAUSSIAN, series, 1_000, squares),
        "limit": (limits.theorem_suprema, _at(surveyed, [long]), draws, draws, ladder),
        "grid": (
            limits.bridge_maxima,
            [limits.Grid(3_600)],
            count(200, 10_000, 100_000),
            500,
            tallies.above_andrews,
        ),
    }
    for name in CONVENTIONS:
        plan |= {
            f"moments_{name}": (tasks.Moments(name), _at(GAUSSIAN, [20_000]), paths, 30, means),
            f"fitted_{name}": (tasks.Fitted(name), _at(GAUSSIAN, sample_sizes), fits[name], 100),
            f"statistic_{name}": (tasks.Statistic(name), statistics[name], tests, 200, ladder),
        }
    return {name: Experiment(f"theory_{name}", *fields) for name, fields in plan.items()}


def _at(models: Iterable[Model], lengths: Sequence[int]) -> list[Model]:
    return [replace(model, n=n) for model in models for n in lengths]


def experiments(run: Run) -> list[Experiment]:
    """All that the audit simulates."""
    return list(_plan(run, SAMPLE_SIZES).values())


def compute(run: Run, sample_sizes: Sequence[int] = SAMPLE_SIZES) -> None:
    """Run the audit and store its tables. Proposition 1 is followed over `sample_sizes`."""
    sizes = sorted({whole("Each sample size", n, 50, 100_000) for n in sample_sizes})
    if sum(n >= RATE_FROM for n in sizes) < 2:
        raise InputError(
            f"A rate needs two sample sizes of {RATE_FROM:,} or more; got {sizes}. Add one."
        )
    values = {name: run.simulate(experiment) for name, experiment in _plan(run, sizes).items()}
    for name, table in _from_values(values).items():
        run.save(f"theory_{name}", table)
    for name, table in derived(run).items():
        run.save(name, table)


def _from_values(values: dict[str, dict[Any, Floats]]) -> dict[str, pd.DataFrame]:
    """The two tables that need every replication: one holds medians, the other a supremum."""
    moments = {
        name: {
            model.label: paths.mean(axis=0) for model, paths in values[f"moments_{name}"].items()
        }
        for name in CONVENTIONS
    }
    return {
        "proposition": _frame(
            tables.proposition_errors(name, values[f"fitted_{name}"], moments[name])
            for name in CONVENTIONS
        ),
        "normality": _frame(
            tables.normality(model, values["scores"][model], moments[THEORY][model.label])
            for model in GAUSSIAN
        ),
    }


def derived(run: Run) -> dict[str, pd.DataFrame]:
    """Every other table, from the stored tallies, and the outcome of each check."""
    stored = {
        name: run.tallies(experiment)
        for name, experiment in _plan(run, SAMPLE_SIZES).items()
        if not name.startswith("fitted")
    }
    scores, limit, moments = stored["scores"], stored["limit"], stored[f"moments_{THEORY}"]
    statistics = {name: stored[f"statistic_{name}"] for name in CONVENTIONS}
    kernels = [
        (model, scores[model], tallies.pooled_matrices(blocks)[0])
        for model, blocks in zip(GAUSSIAN, moments.values(), strict=True)
    ]
    summaries = pd.DataFrame(tables.limit_summaries(limit))
    critical = dict(zip(summaries["model"], summaries["critical_value"], strict=True))
    made = {
        "designs": design_table(),
        "score": pd.DataFrame(tables.score_errors(run.seed)),
        "information": pd.DataFrame(
            tables.information_ratios(stored["curvatures"], scores, stored["scores_published"])
        ),
        "garch_share": pd.DataFrame(tables.garch_shares(run.seed)),
        "kernel": _frame(starmap(tables.kernel_gaps, kernels)),
        "kernel_entries": _frame(starmap(tables.kernel_entries, kernels)),
        "limit": summaries,
        "statistic": _frame(tables.rejections(*item, critical) for item in statistics.items()),
        "tails": pd.DataFrame(tables.tail_curves(statistics, limit)),
        "andrews": pd.DataFrame(tables.andrews_values(*stored["grid"].values())),
    }
    rest = {name: run.load(f"theory_{name}") for name in TABLES if name not in made}
    made["checks"] = outcomes(made | rest)
    return {f"theory_{name}": table for name, table in made.items()}


def load_tables(run: Run) -> dict[str, pd.DataFrame]:
    """The stored tables, by name without their prefix."""
    return {name: run.load(f"theory_{name}") for name in TABLES}


def _frame(parts: Iterable[tables.Rows]) -> pd.DataFrame:
    return pd.DataFrame(chain.from_iterable(parts))
