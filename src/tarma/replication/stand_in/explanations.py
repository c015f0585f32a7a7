"""Could a series without a threshold have given the statistics that the paper prints?

The paper itself offers two linear accounts of the strikes: its ARIMA-GARCH fit, and a strongly
seasonal series whose level falls in the mid-1980s. Both are simulated here, beside its threshold
model, and each path goes through the paper's own procedure.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tarma.errors import InputError
from tarma.inference.sup_lm import slmg_test
from tarma.inference.threshold_unit_root import threshold_unit_root_test
from tarma.inference.unit_root import LABELS, gls_unit_root_tests
from tarma.model.process import Garch
from tarma.model.simulation import garch_innovations
from tarma.montecarlo.experiment import Experiment
from tarma.replication.parts import Counts
from tarma.replication.paths import PUBLISHED
from tarma.replication.run import Run
from tarma.replication.stand_in.model import MODELS, MONTHS, paths
from tarma.replication.wording import percent, percents, span
from tarma.report.cells import symbol
from tarma.results.fitting import fit_arma_garch
from tarma.selection.find import threshold_test
from tarma.selection.order import select_arma_order
from tarma.support.arrays import Floats

ARIMA = "the paper's ARIMA"
FALL = "seasonal, with a fall"
# Our own ranges, in log10 hours. The ILO's annual totals suggest a fall of 0.65 to 1.2.
FALLS = (0.0, 0.45, 0.9, 1.35)
AUGUSTS = (0.0, 0.4, 0.8)
PERSISTENCES = (0.2, 0.4, 0.7)
FALL_DATE = "1985-01"
LEVEL = 6.8
BURN_IN = 300
# The paper's GARCH(1,2). Its omega, printed as 0.001, is set to give the printed variance of 0.10.
GARCH = Garch(0.0014, 0.047, (0.160, 0.779))
VARIANCE_RANGE = 0.2  # a residual variance resembles the printed one within this share of it
LARGE_FALL = 0.9  # the falls that the verdict quotes are this or more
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
    """`model` is ARIMA, FALL or one of the stand-in's. `august` and `fall` lower the level.

        X_t = 6.8 - august I(August) - fall I(t >= 1985) + u_t

    u_t is the paper's ARIMA, or an AR(1) with the coefficient `persistence`; both have its GARCH.
    """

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
            return [pd.Series(level + paper_arima(row), MONTHS) for row in shocks]
        ar_noise = lfilter([1], [1, -self.persistence], shocks)[:, BURN_IN:]
        return [pd.Series(level + row, MONTHS) for row in ar_noise]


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
    """The `OUTCOMES` of the paper's procedure. A statistic "reaches" the published one or more."""
    printed = published()
    values = x.to_numpy()
    slmg = slmg_test(values, ar=1, ma=1, arch=1, garch=2, trim=0.2, convention="published")
    unit_root = threshold_unit_root_test(values, bootstrap=19, seed=rng)
    outcomes = {
        "slmg_rejects": slmg.p_value <= 0.05,
        "slmg_reaches": slmg.statistic >= printed["slmg", "statistic"],
        "unit_root_rejects": unit_root.p_value <= 0.05,
        "unit_root_reaches": unit_root.statistic >= printed["threshold_unit_root", "statistic"],
    }
    linear_tests = gls_unit_root_tests(values)
    for name in LABELS:
        statistic = getattr(linear_tests, name)
        outcomes[f"{name}_reaches"] = statistic >= printed["unit_root", f"strikes_{name}"]

    # A path can be like the Italian series in three ways that the paper reports.
    order = select_arma_order(values)
    variance_ratio = _arima_variance(values) / printed["arima", "sigma2"]
    is_like = {
        "order": order.ar == 1 and order.ma == 1,
        "unit_root": not any(linear_tests.rejects().values()),
        "variance": abs(variance_ratio - 1) <= VARIANCE_RANGE,
    }
    is_like["all"] = all(is_like.values())
    for way, like in is_like.items():
        outcomes[f"like_{way}"] = like
        for test in _TESTS:
            outcomes[f"like_{way}_{test}"] = like and outcomes[test]
    return [outcomes[name] for name in OUTCOMES]


def _arima_variance(values: Floats) -> float:
    """The residual variance of the paper's ARIMA(1,1,2)(0,1,1), with its MA lags left free."""
    fit = fit_arma_garch(values, ar=1, ma=[1, 2, 12, 13, 14], arch=0, garch=0, differences=[1, 12])
    # The first three years of conditional residuals still carry the start-up.
    return float(np.mean(fit.resid.to_numpy()[36:] ** 2))


def papers_procedure(cell: Explanation, rng: np.random.Generator, count: int) -> Floats:
    """A row of `OUTCOMES` for each path."""
    return _on_each_path(procedure, len(OUTCOMES), cell, rng, count)


def chosen_null(cell: Explanation, rng: np.random.Generator, count: int) -> Floats:
    """Whether `threshold_test` rejects, on the first of the same paths."""
    return _on_each_path(rejects, 1, cell, rng, count)


def _on_each_path(
    test: Callable[[pd.Series, np.random.Generator], bool | list[bool]],
    width: int,
    cell: Explanation,
    rng: np.random.Generator,
    count: int,
) -> Floats:
    outcomes = np.full((count, width), np.nan)
    series = cell.simulate(rng, count)
    for k, path_rng in enumerate(rng.spawn(count)):
        with suppress(InputError):  # its row stays NaN, and is counted as a failure
            outcomes[k] = test(series[k], path_rng)
    return outcomes


def plan(run: Run) -> dict[str, Experiment]:
    """The experiments, by the name of their tables."""
    cells = list(CELLS)
    if run.profile == "tiny":
        cells = [cell for cell in cells if cell.august == 0 and cell.persistence in (0, 0.4)]
    return {
        "explanations": Experiment(
            "stand_in_explanations",
            papers_procedure,
            cells,
            replications=run.count(tiny=2, quick=10, paper=240),
            block=20,
            tally=Counts(OUTCOMES),
        ),
        "explanations_chosen": Experiment(
            "stand_in_explanations_chosen",
            chosen_null,
            cells,
            replications=run.count(tiny=1, quick=4, paper=100),
            block=20,
            tally=Counts(("chosen",)),
        ),
    }


def separation_evidence(table: pd.DataFrame) -> pd.DataFrame:
    """How often each account of the strikes reaches the published statistics, in percent."""
    accounts = {
        "ARIMA": table[table["model"] == ARIMA],
        "fall": table[(table["model"] == FALL) & (table["fall"] >= LARGE_FALL)],
        "threshold": table[table["model"] == "calibrated"],
    }
    designs = pd.concat(accounts, names=["account"]).groupby("account", sort=False)
    return designs.agg(
        designs=("series", "size"),
        slmg_least=("slmg_reaches", "min"),
        slmg_most=("slmg_reaches", "max"),
        mz_alpha=("mz_alpha_reaches", "mean"),
        threshold_unit_root=("unit_root_reaches", "mean"),
    )


def say_separation(table: pd.DataFrame) -> str:
    """How far the reported test tells a threshold from the linear explanations."""
    evidence = separation_evidence(table)
    slmg = {name: span(row[["slmg_least", "slmg_most"]]) for name, row in evidence.iterrows()}
    mz_alpha = evidence["mz_alpha"]
    by_threshold_test = evidence.loc[["fall", "ARIMA", "threshold"], "threshold_unit_root"]
    text = (
        f"With {table['series'].min():,} simulated paths a design, the published sLMg of "
        f"{published()['slmg', 'statistic']:g} is reached by {slmg['ARIMA']} of those of the "
        f"paper's own ARIMA-GARCH fit, by {slmg['fall']} of linear series whose level falls by "
        f"{LARGE_FALL:g} or more in log10 hours in 1985, and by {slmg['threshold']} under its "
        "threshold model."
    )
    if evidence.loc[["ARIMA", "fall"], "slmg_most"].max() >= RARE:
        text += " So that statistic alone does not tell a threshold from these linear accounts."
    in_favour = "In the paper's favour, the" if mz_alpha["fall"] < RARE else "The"
    return (
        f"{text} {in_favour} series with a fall reach its linear unit-root statistic "
        f"{symbol('mz_alpha')} {percent(mz_alpha['fall'], 1)} of the time on average; the ARIMA "
        f"does so {percent(mz_alpha['ARIMA'], 1)} of the time, and the threshold model "
        f"{percent(mz_alpha['threshold'], 1)}. For its threshold unit-root statistic the three "
        f"figures are {percents(by_threshold_test)}. "
        "None of this shows that there is no threshold."
    )


def say_separation_briefly(table: pd.DataFrame) -> str:
    """The same for the series with a fall in level, more briefly."""
    evidence = separation_evidence(table)
    fall = evidence.loc["fall"]
    return (
        "Simulated linear series with a large fall in level reach the published sLMg "
        f"{span(fall[['slmg_least', 'slmg_most']])} of the time, depending on the design. On "
        "average they reach "
        f"its threshold unit-root statistic {percent(fall['threshold_unit_root'])} of the time, "
        f"and its linear one {percent(fall['mz_alpha'], 1)} (the paper's own model: "
        f"{percent(evidence.loc['threshold', 'mz_alpha'], 1)}). That leaves the question open."
    )


def rejects(x: pd.Series, rng: np.random.Generator) -> bool:
    """Whether `threshold_test` rejects at 5%, that is, whether it exceeds all of 19 draws."""
    return threshold_test(x, 19, rng, stop_after=1).p_value <= 0.05


def paper_arima(e: Floats) -> Floats:
    """The paper's ARIMA(1,1,2)(0,1,1) fit, set off from a flat past, without the burn-in."""
    ar = np.convolve(np.convolve([1, -0.62], [1, -1]), [1, *[0] * 11, -1])
    ma = np.convolve([1, -1.21, 0.25], [1, *[0] * 11, -0.88])
    return np.asarray(lfilter(ma, ar, e))[BURN_IN:]
