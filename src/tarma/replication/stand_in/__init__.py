"""Simulations of series like the Italian strikes: the experiments and their tables."""

import numpy as np
import pandas as pd

from tarma.montecarlo.experiment import Experiment, Tally, Task
from tarma.replication.parts import Counts, rates
from tarma.replication.run import Run
from tarma.replication.stand_in import explanations, methods, model
from tarma.replication.stand_in.model import MODELS, Cell
from tarma.replication.verdict import Claim

THRESHOLDS = ("searched", "known")
CONVENTIONS = ("theory", "published")


def _plan(run: Run) -> dict[str, Experiment]:
    """All that is simulated here, by name. Experiments that share a cell see the same series."""
    plan = {}

    def add(name: str, task: Task, cells: list, count: int, block: int, **tally: Tally) -> None:
        plan[name] = Experiment(f"stand_in_{name}", task, cells, count, block, **tally)

    count = run.count(tiny=4, quick=20, paper=300)
    for threshold in THRESHOLDS:
        fit = methods.Fit(threshold)
        add(f"fits_{threshold}", fit, [Cell("calibrated")], count, 10, tally=methods.tally_fits)

    count = run.count(tiny=20, quick=500, paper=2_000)
    models = [Cell(name) for name in MODELS]
    for convention in CONVENTIONS:
        test = methods.Statistic(convention)
        add(f"power_{convention}", test, models, count, 250, tally=methods.tally_rejections)

    count = run.count(tiny=2, quick=10, paper=50)
    add("variants", model.as_given, list(model.VARIANTS.values()), count, 10)
    count = run.count(tiny=20, quick=300, paper=1_000)
    add("rounding", model.within_rounding, [Cell("printed")], count, 100)
    count = run.count(tiny=40, quick=2_000, paper=10_000)
    add("walks", methods.walk_statistics, [methods.Walk()], count, 1_000, tally=methods.tally_walks)

    cells = list(explanations.CELLS)
    if run.profile == "tiny":
        cells = [cell for cell in cells if cell.august == 0 and cell.persistence in (0, 0.4)]
    count = run.count(tiny=2, quick=10, paper=240)
    outcomes = Counts(explanations.OUTCOMES)
    add("explanations", explanations.papers_procedure, cells, count, 20, tally=outcomes)
    count = run.count(tiny=1, quick=1, paper=60)
    outcomes = Counts(("chosen",))
    add("explanations_chosen", explanations.chosen_null, cells, count, 20, tally=outcomes)
    return plan


def experiments(run: Run) -> list[Experiment]:
    return list(_plan(run).values())


def compute(run: Run) -> None:
    """Run the experiments, and store their results under stand_in/."""
    for name, experiment in _plan(run).items():
        values, *_ = run.simulate(experiment).values()
        if name.startswith("fits_"):
            run.save(f"stand_in/{name}", pd.DataFrame(values, columns=methods.COLUMNS).round(6))
        elif name == "rounding":
            run.save("stand_in/rounding", pd.DataFrame(values, columns=model.LONG_RUN).round(4))
    run.save_all(derived(run))


def derived(run: Run) -> dict[str, pd.DataFrame]:
    """The tables that follow from the stored fits and tallies."""
    plan = _plan(run)
    estimates = pd.concat(
        {name: methods.summarise_fits(run.load(f"stand_in/fits_{name}")) for name in THRESHOLDS},
        names=["threshold"],
    )
    blocks = run.tallies(plan["variants"])
    means = {
        name: np.average(blocks[cell].filter(like="mean_"), axis=0, weights=blocks[cell]["size"])
        for name, cell in model.VARIANTS.items()
    }
    power = pd.concat(
        rates(run, plan[f"power_{name}"], "not_converged").assign(convention=name)
        for name in CONVENTIONS
    )
    tables = {
        "explanations": rates(run, plan["explanations"]),
        "explanations_chosen": rates(run, plan["explanations_chosen"]),
        "estimates": estimates.drop(index=("known", "threshold")).reset_index(),
        "power": power.set_index(["model", "convention"]).reset_index(),
        "variants": pd.DataFrame(means, model.LONG_RUN).T.rename_axis("model").reset_index(),
        "critical_values": methods.summarise_walks(*run.tallies(plan["walks"]).values()),
    }
    return {f"stand_in/{name}": table for name, table in tables.items()}


def claims(run: Run) -> list[Claim]:
    """No claim: simulated series count neither for nor against the paper's strikes numbers."""
    return []
