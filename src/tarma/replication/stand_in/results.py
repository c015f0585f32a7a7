"""The experiments on the stand-in's model, and the tables that they leave."""

import numpy as np
import pandas as pd

from tarma.montecarlo.experiment import Experiment
from tarma.replication.rates import rates
from tarma.replication.run import Run
from tarma.replication.stand_in import critical_values, estimation, explanations, power, rounding
from tarma.replication.stand_in.model import MODELS, Cell
from tarma.replication.verdict import Claim

THRESHOLDS = ("searched", "known")
CONVENTIONS = ("theory", "published")


def experiments(run: Run) -> list[Experiment]:
    """All that is simulated here. Experiments that share a cell see the same series."""
    return [
        *_fits(run).values(),
        *_tests(run).values(),
        _variants(run),
        _rounding(run),
        _walks(run),
        *explanations.plan(run).values(),
    ]


def compute(run: Run) -> None:
    """Run the experiments, and store their results under stand_in/."""
    for name, experiment in _fits(run).items():
        (values,) = run.simulate(experiment).values()
        run.save(f"stand_in/fits_{name}", pd.DataFrame(values, columns=estimation.COLUMNS).round(6))
    (values,) = run.simulate(_rounding(run)).values()
    run.save("stand_in/rounding", pd.DataFrame(values, columns=rounding.COLUMNS).round(4))
    for experiment in (
        *_tests(run).values(),
        _variants(run),
        _walks(run),
        *explanations.plan(run).values(),
    ):
        run.simulate(experiment)
    for name, table in derived(run).items():
        run.save(name, table)


def derived(run: Run) -> dict[str, pd.DataFrame]:
    """The tables that follow from the stored fits and tallies."""
    estimates = pd.concat(
        {name: estimation.summarise(run.load(f"stand_in/fits_{name}")) for name in THRESHOLDS},
        names=["threshold"],
    )
    blocks = run.tallies(_variants(run))
    means = {
        name: np.average(blocks[cell].filter(like="mean_"), axis=0, weights=blocks[cell]["size"])
        for name, cell in rounding.VARIANTS.items()
    }
    variants = pd.DataFrame(means, rounding.COLUMNS).T.rename_axis("model")
    tables = {f"stand_in/{name}": rates(run, one) for name, one in explanations.plan(run).items()}
    return tables | {
        "stand_in/estimates": estimates.drop(index=("known", "threshold")).reset_index(),
        "stand_in/power": _power_table(run),
        "stand_in/variants": variants.reset_index(),
        "stand_in/critical_values": critical_values.summarise(*run.tallies(_walks(run)).values()),
    }


def claims(run: Run) -> list[Claim]:
    """No claim: simulated series count neither for nor against the paper's strikes numbers."""
    return []


def _power_table(run: Run) -> pd.DataFrame:
    rows = []
    for convention, experiment in _tests(run).items():
        for cell, blocks in run.tallies(experiment).items():
            totals = blocks.sum()
            tested = totals["size"] - totals["failures"]
            rows.append(
                {"model": cell.model, "convention": convention}
                | {name: 100 * totals[name] / tested if tested else np.nan for name in power.LEVELS}
                | {"series": totals["size"], **totals[["failures", "not_converged"]]}
            )
    return pd.DataFrame(rows)


def _fits(run: Run) -> dict[str, Experiment]:
    count, cells = run.count(4, 50, 300), [Cell("calibrated")]
    return {
        name: Experiment(
            f"stand_in_fits_{name}", estimation.Fit(name), cells, count, 10, estimation.tally
        )
        for name in THRESHOLDS
    }


def _tests(run: Run) -> dict[str, Experiment]:
    count, cells = run.count(20, 500, 2000), [Cell(model) for model in MODELS]
    return {
        name: Experiment(
            f"stand_in_power_{name}", power.Statistic(name), cells, count, 250, power.tally
        )
        for name in CONVENTIONS
    }


def _variants(run: Run) -> Experiment:
    cells = list(rounding.VARIANTS.values())
    return Experiment("stand_in_variants", rounding.as_given, cells, run.count(2, 10, 50), 10)


def _rounding(run: Run) -> Experiment:
    count = run.count(20, 300, 1000)
    return Experiment("stand_in_rounding", rounding.within_rounding, [Cell("printed")], count, 100)


def _walks(run: Run) -> Experiment:
    task, tally = critical_values.statistics, critical_values.tally
    count = run.count(40, 2000, 10_000)
    return Experiment("stand_in_walks", task, [critical_values.Walk()], count, 1000, tally)
