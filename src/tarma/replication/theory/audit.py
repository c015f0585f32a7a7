"""The audit's experiments, and the tables that it stores."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from tarma.arguments import whole
from tarma.arrays import Floats
from tarma.errors import InputError
from tarma.montecarlo.experiment import Experiment
from tarma.replication.run import REPLICATIONS, Run
from tarma.replication.theory import limits, tables, tasks
from tarma.replication.theory.criteria import PUBLISHED, RATE_FROM, THEORY, outcomes
from tarma.replication.theory.designs import design_table
from tarma.replication.theory.models import CASES, GAUSSIAN, NON_GAUSSIAN, Model

SAMPLE_SIZES = (100, 300, 1_000, 3_000, 10_000)
CONVENTIONS = (THEORY, PUBLISHED)
TABLES = (
    *("designs", "score", "information", "proposition", "normality"),
    *("kernel", "kernel_entries", "limit", "statistic", "tails", "andrews"),
)


def _plan(run: Run, sample_sizes: Sequence[int]) -> dict[str, Experiment]:
    scale = run.replications / REPLICATIONS[run.profile]

    def count(tiny: int, quick: int, paper: int) -> int:
        return max(round(scale * run.pick(tiny=tiny, quick=quick, paper=paper)), tiny)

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
    plan: dict[str, tuple[Any, Sequence[Any], int, int]] = {  # task, cells, replications, block
        "curvatures": (tasks.curvatures, every, count(10, 100, 400), 100),
        "scores": (tasks.scores, every, count(100, 3_000, 12_000), 1_000),
        "limit": (limits.theorem_suprema, _at(surveyed, [long]), draws, draws),
        "grid": (limits.bridge_maxima, [limits.Grid(3_600)], count(200, 10_000, 100_000), 500),
    }
    tests = count(20, 800, 4_000)
    for name, fits in {THEORY: count(4, 200, 600), PUBLISHED: count(4, 60, 300)}.items():
        plan |= {
            f"moments_{name}": (
                tasks.Moments(name),
                _at(GAUSSIAN, [20_000]),
                count(1, 30, 100),
                10,
            ),
            f"fitted_{name}": (tasks.Fitted(name), _at(GAUSSIAN, sample_sizes), fits, 100),
            f"statistic_{name}": (tasks.Statistic(name), statistics[name], tests, 200),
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
    for name, rows in _rows(values, run.seed).items():
        run.save(f"theory_{name}", pd.DataFrame(rows))
    run.save("theory_designs", design_table())
    run.save("theory_checks", outcomes(load_tables(run)))


def _rows(values: dict[str, dict[Any, Floats]], seed: int) -> dict[str, list[dict[str, Any]]]:
    moments = {
        name: {m.label: np.mean(paths, axis=0) for m, paths in values[f"moments_{name}"].items()}
        for name in CONVENTIONS
    }
    statistics = {name: values[f"statistic_{name}"] for name in CONVENTIONS}
    rows: dict[str, list[dict[str, Any]]] = {name: [] for name in TABLES if name != "designs"}
    rows["score"] += tables.score_errors(seed)
    rows["information"] += tables.information_ratios(values["curvatures"], values["scores"])
    for model in GAUSSIAN:
        own = moments[THEORY][model.label]
        q = tables.q_process(values["scores"][model], own)
        rows["normality"] += tables.normality(model, q, own)
        rows["kernel"] += tables.kernel_gaps(model, q, own)
        rows["kernel_entries"] += tables.kernel_entries(model, q, own)
    rows["limit"] += tables.limit_summaries(values["limit"])
    critical = {row["model"]: row["critical_value"] for row in rows["limit"]}
    for name in CONVENTIONS:
        fitted = values[f"fitted_{name}"]
        rows["proposition"] += tables.proposition_errors(name, fitted, moments[name])
        rows["statistic"] += tables.rejections(name, statistics[name], critical)
    longest = max(model.n for model in statistics[THEORY])
    rows["tails"] += tables.tail_curves(statistics, values["limit"], longest)
    rows["andrews"] += tables.andrews_values(*values["grid"].values())
    return rows


def load_tables(run: Run) -> dict[str, pd.DataFrame]:
    """The stored tables, by name without their prefix."""
    return {name: run.load(f"theory_{name}") for name in TABLES}


def derived(run: Run) -> dict[str, pd.DataFrame]:
    """The tables that need no simulation."""
    return {"theory_designs": design_table(), "theory_checks": outcomes(load_tables(run))}
