"""The experiments of the extension, and the tables of rejections that their tallies give."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from tarma.montecarlo.experiment import Experiment
from tarma.replication.extension import chosen_null, find_study
from tarma.replication.extension.counts import Tally
from tarma.replication.extension.designs import CURVES, NULLS, PAIRS, Cell
from tarma.replication.extension.task import RECOMMENDED, FullBootstrap, WarpSpeed
from tarma.replication.rates import rates
from tarma.replication.run import Run
from tarma.replication.study.designs import PSIS

DELAYS = (1, 2, 3)
BLOCK = 1000


def experiments(run: Run) -> list[Experiment]:
    return [*_plan(run).values(), *_counted(run).values()]


def compute(run: Run) -> None:
    """Run the experiments, and store their tables under extension/."""
    for experiment in experiments(run):
        run.simulate(experiment)
    for name, table in derived(run).items():
        run.save(name, table)


def derived(run: Run) -> dict[str, pd.DataFrame]:
    tables = {name: _rejections(run, one) for name, one in _plan(run).items()}
    tables |= {name: rates(run, one) for name, one in _counted(run).items()}
    return {f"extension/{name}": table for name, table in tables.items()}


def _counted(run: Run) -> dict[str, Experiment]:
    """The experiments that call a public function on each series."""
    return chosen_null.plan(run) | find_study.plan(run)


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
        found[name] = Experiment(f"extension {name}", task, cells, count, BLOCK, Tally(task))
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
