"""The experiments on the stand-in's model, and the tables that they leave."""

import numpy as np
import pandas as pd

from tarma.montecarlo.experiment import Experiment
from tarma.replication.parts import rates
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
    """Rejections in percent of the series whose test did not fail."""
    rows = []
    for convention, experiment in _tests(run).items():
        for cell, blocks in run.tallies(experiment).items():
            totals = blocks.sum()
            tested = (totals["size"] - totals["failures"]) or np.nan
            rows.append(
                {
                    "model": cell.model,
                    "convention": convention,
                    **{name: 100 * totals[name] / tested for name in power.LEVELS},
                    "series": totals["size"],
                    "failures": totals["failures"],
                    "not_converged": totals["not_converged"],
                }
            )
    return pd.DataFrame(rows)


def _fits(run: Run) -> dict[str, Experiment]:
    return {
        threshold: Experiment(
            f"stand_in_fits_{threshold}",
            estimation.Fit(threshold),
            [Cell("calibrated")],
            replications=run.count(tiny=4, quick=50, paper=300),
            block=10,
            tally=estimation.tally,
        )
        for threshold in THRESHOLDS
    }


def _tests(run: Run) -> dict[str, Experiment]:
    return {
        convention: Experiment(
            f"stand_in_power_{convention}",
            power.Statistic(convention),
            [Cell(model) for model in MODELS],
            replications=run.count(tiny=20, quick=500, paper=2_000),
            block=250,
            tally=power.tally,
        )
        for convention in CONVENTIONS
    }


def _variants(run: Run) -> Experiment:
    return Experiment(
        "stand_in_variants",
        rounding.as_given,
        list(rounding.VARIANTS.values()),
        replications=run.count(tiny=2, quick=10, paper=50),
        block=10,
    )


def _rounding(run: Run) -> Experiment:
    return Experiment(
        "stand_in_rounding",
        rounding.within_rounding,
        [Cell("printed")],
        replications=run.count(tiny=20, quick=300, paper=1_000),
        block=100,
    )


def _walks(run: Run) -> Experiment:
    return Experiment(
        "stand_in_walks",
        critical_values.statistics,
        [critical_values.Walk()],
        replications=run.count(tiny=40, quick=2_000, paper=10_000),
        block=1_000,
        tally=critical_values.tally,
    )
