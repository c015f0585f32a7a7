"""Could a series without a threshold have given the statistics that the paper prints?

The paper itself offers two linear accounts of the strikes: its ARIMA-GARCH fit, and a strongly
seasonal series whose level falls in the mid-1980s. Both are simulated here, beside its threshold
model, and each path goes through the paper's own procedure.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tarma.arrays import Floats
from tarma.errors import InputError
from tarma.fitting.estimate import fit_arma_garch
from tarma.inference.sup_lm import slmg_test
from tarma.inference.threshold_unit_root import threshold_unit_root_test
from tarma.inference.unit_root import LABELS, gls_unit_root_tests
from tarma.model.process import Garch, garch_innovations
from tarma.montecarlo.experiment import Experiment
from tarma.replication.extension.chosen_null import rejects
from tarma.replication.extension.look_alikes import BURN_IN, paper_arima
from tarma.replication.paths import PUBLISHED
from tarma.replication.rates import Counts
from tarma.replication.run import Run
from tarma.replication.stand_in.model import MODELS, MONTHS, paths
from tarma.selection.order import select_arma_order

ARIMA, FALL = "the paper's ARIMA", "seasonal, with a fall"
# Our own ranges, in log10 hours. The ILO's annual totals suggest a fall of 0.65 to 1.2.
FALLS, AUGUSTS, PERSISTENCES = (0.0, 0.45, 0.9, 1.35), (0.0, 0.4, 0.8), (0.2, 0.4, 0.7)
FALL_DATE, LEVEL = "1985-01", 6.8
# The paper's GARCH(1,2). Its omega, printed as 0.001, is set to give the printed variance of 0.10.
GARCH = Garch(0.0014, 0.047, (0.160, 0.779))
VARIANCE_RANGE = 0.2  # a residual variance resembles the printed one within this share of it
RARE = 1.0  # percent

_TESTS = ("slmg_rejects", "slmg_reaches", "unit_root_rejects", "unit_root_reaches")
LIKENESSES = ("order", "unit_root", "variance", "all")
OUTCOMES = (
    *_TESTS,
    *(f"{name}_reaches" for name in LABELS),
    *(f"like_{way}{test}" for way in LIKENESSES for test in ("", *(f"_{t}" for t in _TESTS))),
)


@dataclass(frozen=True)
class Explanation:
    """`model` is ARIMA, FALL or one of the stand-in's. `august` and `fall` lower the level."""

    model: str
    august: float = 0.0
    fall: float = 0.0
    persistence: float = 0.0

    def simulate(self, rng: np.random.Generator, count: int) -> list[pd.Series]:
        """`count` series on the paper's months."""
        if self.model in MODELS:
            return [pd.Series(x, MONTHS) for x in paths(MODELS[self.model], rng, count)]
        shocks = garch_innovations(GARCH, rng.standard_normal((count, BURN_IN + len(MONTHS))))
        level = LEVEL - self.august * (MONTHS.month == 8) - self.fall * (MONTHS >= FALL_DATE)
        if self.model == ARIMA:  # an integrated series has no stationary law to start from
            shocks[:, :BURN_IN] = 0
            return [pd.Series(level + paper_arima(e), MONTHS) for e in shocks]
        noise = lfilter([1], [1, -self.persistence], shocks)[:, BURN_IN:]
        return [pd.Series(level + x, MONTHS) for x in noise]


CELLS = (
    *(Explanation(ARIMA, august) for august in AUGUSTS),
    *(Explanation(FALL, *values) for values in product(AUGUSTS, FALLS, PERSISTENCES)),
    *(Explanation(model) for model in ("calibrated", "printed")),
)


@cache
def published() -> pd.Series:
    """The paper's numbers about the strikes, by step and quantity."""
    rows = pd.read_csv(PUBLISHED / "strikes.csv", index_col=["step", "quantity"])
    return pd.to_numeric(rows["value"], errors="coerce")


def procedure(x: pd.Series, rng: np.random.Generator) -> list[bool]:
    """The `OUTCOMES` of the paper's procedure. A statistic "reaches" the published one or more.

    A path can be like the Italian series in three ways: Hannan and Rissanen's criterion selects
    ARMA(1,1), no linear test rejects its unit root, and its ARIMA fit has about the published
    residual variance.
    """
    printed, values = published(), x.to_numpy()
    test = slmg_test(values, 1, 1, 1, 2, trim=0.2, convention="published")
    unit_root = threshold_unit_root_test(values, bootstrap=19, seed=rng)
    outcomes = [
        test.p_value <= 0.05,
        test.statistic >= printed["slmg", "statistic"],
        unit_root.p_value <= 0.05,
        unit_root.statistic >= printed["threshold_unit_root", "statistic"],
    ]
    linear = gls_unit_root_tests(values)
    # The first three years of conditional residuals still carry the start-up.
    arima = fit_arma_garch(values, 1, [1, 2, 12, 13, 14], 0, 0, differences=[1, 12])
    variance = np.mean(arima.resid.to_numpy()[36:] ** 2) / printed["arima", "sigma2"]
    order = select_arma_order(values)
    alike = [(order.ar, order.ma) == (1, 1), not any(linear.rejects().values())]
    alike.append(abs(variance - 1) <= VARIANCE_RANGE)
    reached = [getattr(linear, name) >= printed["unit_root", f"strikes_{name}"] for name in LABELS]
    among = [like and one for like in (*alike, all(alike)) for one in (True, *outcomes)]
    return [*outcomes, *reached, *among]


def papers_procedure(cell: Explanation, rng: np.random.Generator, count: int) -> Floats:
    outcomes = np.full((count, len(OUTCOMES)), np.nan)
    for row, x, own in zip(outcomes, cell.simulate(rng, count), rng.spawn(count), strict=True):
        with suppress(InputError):  # counted as a failure
            row[:] = procedure(x, own)
    return outcomes


def chosen_null(cell: Explanation, rng: np.random.Generator, count: int) -> Floats:
    """Whether `threshold_test` rejects, on the first of the same paths."""
    outcomes = np.full((count, 1), np.nan)
    for row, x, own in zip(outcomes, cell.simulate(rng, count), rng.spawn(count), strict=True):
        with suppress(InputError):
            row[:] = rejects(x, own)
    return outcomes


def plan(run: Run) -> dict[str, Experiment]:
    """The experiments, by the name of their tables."""
    cells = [cell for cell in CELLS if run.profile != "tiny" or cell.persistence in (0, 0.4)]
    cells = [cell for cell in cells if run.profile != "tiny" or cell.august == 0]
    designs = {
        "explanations": (papers_procedure, run.count(2, 10, 240), Counts(OUTCOMES)),
        "explanations_chosen": (chosen_null, run.count(1, 4, 100), Counts(("chosen",))),
    }
    return {
        name: Experiment(f"stand_in_{name}", task, cells, count, 20, tally)
        for name, (task, count, tally) in designs.items()
    }


def say_separation(table: pd.DataFrame) -> str:
    """How far the reported test tells a threshold from the linear explanations."""

    def span(rows: pd.DataFrame) -> str:
        low, high = (f"{value:.0f}%" for value in rows["slmg_reaches"].agg(["min", "max"]))
        return low if low == high else f"{low} to {high}"

    falls = table[(table["model"] == FALL) & (table["fall"] >= FALLS[2])]
    arima, own = table[table["model"] == ARIMA], table[table["model"] == "calibrated"]
    most = table.loc[table["model"].isin([ARIMA, FALL]), "slmg_reaches"].max()
    finding = (
        "So the reported test does separate a threshold from these linear explanations."
        if most < RARE or math.isnan(most)
        else "So the reported test does not by itself separate a threshold from these linear "
        "explanations. That does not show that there is no threshold."
    )
    return (
        f"In simulations, the published sLMg of {published()['slmg', 'statistic']:g} is reached by "
        f"{span(arima)} of the paths of the paper's own ARIMA-GARCH fit, by "
        f"{span(falls)} of linear "
        f"series whose level falls by {FALLS[2]:g} or more in 1985, and by "
        f"{span(own)} of the paths "
        f"of its threshold model. {finding}"
    )
