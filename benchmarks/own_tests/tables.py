"""The experiments of the study, and the tables of rejections that their tallies give."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.own_tests import find_study
from benchmarks.own_tests.counts import Tally
from benchmarks.own_tests.designs import CURVES, NULLS, PAIRS, Cell
from benchmarks.own_tests.task import RECOMMENDED, FullBootstrap, WarpSpeed
from tarma.montecarlo.experiment import Experiment
from tarma.replication.parts import rates
from tarma.replication.run import Run
from tarma.replication.study.designs import PSIS
from tarma.support.arguments import choice

DELAYS = (1, 2, 3)
BLOCK = 1000


@dataclass(frozen=True)
class Study(Run):
    """A run of this study. At the profile "paper" its results are the committed ones."""

    profile: str = "paper"

    @property
    def results(self) -> Path:
        if self.profile == "paper":
            return self.root / "benchmarks" / "own_tests" / "results"
        return self.root / "build" / "own_tests" / self.profile

    @property
    def _remedy(self) -> str:
        return f"Make it with `python -m benchmarks.own_tests --profile {self.profile}`."


def experiments(run: Run) -> list[Experiment]:
    return [*_plan(run).values(), *find_study.plan(run).values()]


def table_names(run: Run) -> list[str]:
    return [*_plan(run), *find_study.plan(run)]


def compute(run: Run, names: Sequence[str] = ()) -> None:
    """Run the experiments behind the tables in `names`, or all. Store each table when it ends."""
    plan = _plan(run) | find_study.plan(run)
    for name in [choice("experiment", name, plan) for name in names or plan]:
        run.simulate(plan[name])
        run.save(name, _table(run, plan[name]))


def derived(run: Run) -> dict[str, pd.DataFrame]:
    """Every table, rebuilt from the stored tallies."""
    return {name: _table(run, one) for name, one in (_plan(run) | find_study.plan(run)).items()}


def _table(run: Run, experiment: Experiment) -> pd.DataFrame:
    tabulate = _rejections if isinstance(experiment.task, WarpSpeed) else rates
    return tabulate(run, experiment)


def _plan(run: Run) -> dict[str, Experiment]:
    first_pair = [cell for cell in NULLS if (cell.phi, cell.theta) == PAIRS[0]]
    hardest = [cell for cell in NULLS if (cell.case, cell.n) == ("C", 200)]
    several = WarpSpeed(versions=("robust", RECOMMENDED), delays=DELAYS)
    # The task, the cells, and the replications at "quick" and "paper".
    plan: dict[str, tuple[WarpSpeed, Sequence[Cell], int, int]] = {
        "size": (WarpSpeed(), NULLS, 400, 5000),
        "size_slm": (WarpSpeed("sLM"), NULLS, 100, 1000),
        "power": (WarpSpeed(), CURVES, 100, 1000),
        "delays": (several, first_pair, 100, 1000),
        "full": (FullBootstrap(), hardest, 60, 1000),
    }
    found = {}
    for name, (task, cells, quick, paper) in plan.items():
        count = run.count(20, quick, paper)
        if run.profile == "tiny":
            cells = [cell for cell in cells if (cell.case, cell.n) == ("C", 200)]
        found[name] = Experiment(name, task, cells, count, BLOCK, Tally(task))
    return found


def _rejections(run: Run, experiment: Experiment) -> pd.DataFrame:
    """A row for each cell, step and version. Failed tests leave the denominator."""
    rows = []
    for cell, blocks in run.tallies(experiment).items():
        totals = blocks.sum().to_dict()
        for name in (key.removesuffix("/rejected") for key in totals if key.endswith("/rejected")):
            version, step = name.split("/")
            counts = {
                figure: int(totals[f"{name}/{figure}"])
                for figure in ("failures", "failed_draws", "not_converged")
            }
            tested = totals["size"] - counts["failures"] or np.nan
            rows.append(
                asdict(cell)
                | {"psi": PSIS[int(step)], "version": version}
                | {"percent": 100 * totals[f"{name}/rejected"] / tested}
                | {"replications": int(totals["size"]), **counts}
            )
    return pd.DataFrame(rows)
