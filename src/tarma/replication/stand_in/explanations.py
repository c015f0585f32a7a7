"""Could a series without a threshold have given the statistics that the paper prints?

Two kinds of linear series are simulated beside the paper's threshold model, and each path goes
through the paper's own procedure. One is the paper's ARIMA-GARCH fit. The other is our own: a
seasonal series whose level falls in 1985, where the paper describes a change in variance.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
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
from tarma.replication.stand_in.model import MODELS, MONTHS, paths, published
from tarma.results.fitting import fit_arma_garch
from tarma.selection.find import threshold_test
from tarma.selection.order import select_arma_order
from tarma.support.arrays import Floats

ARIMA = "the paper's ARIMA"
FALL = "seasonal, with a fall"
# Our own ranges, which no data on the strikes fix. The first two are in log10 hours.
FALLS = (0.0, 0.45, 0.9, 1.35)
AUGUSTS = (0.0, 0.4, 0.8)
PERSISTENCES = (0.2, 0.4, 0.7)
FALL_DATE = "1985-01"
LEVEL = 6.8
BURN_IN = 300
# The paper's GARCH(1,2). Its omega is printed as 0.001; ours gives the printed variance of 0.10.
GARCH = Garch(0.0014, 0.047, (0.160, 0.779))
VARIANCE_RANGE = 0.2  # a residual variance resembles the printed one within this share of it
LARGE_FALL = 0.9  # tables keep the falls of this or more apart
SMALL_FALLS = f"our linear series, fall under {LARGE_FALL:g}"
LARGE_FALLS = f"our linear series, fall of {LARGE_FALL:g} or more"
KINDS = {
    ARIMA: "the paper's linear ARIMA",
    FALL: "our linear series, no fall",
    "calibrated": "the paper's threshold model, with our third decimals",
    "printed": "the paper's threshold model, as printed",
}

_TESTS = ("slmg_rejects", "slmg_reaches", "unit_root_rejects", "unit_root_reaches")
LIKENESSES = ("order", "unit_root", "variance", "all")
OUTCOMES = (
    *_TESTS,
    *(f"{name}_reaches" for name in LABELS),
    *(f"like_{way}{test}" for way in LIKENESSES for test in ("", *(f"_{t}" for t in _TESTS))),
)


def paper_arima(e: Floats) -> Floats:
    """The paper's ARIMA(1,1,2)(0,1,1) fit, set off from a flat past, without the burn-in."""
    ar = np.convolve(np.convolve([1, -0.62], [1, -1]), [1, *[0] * 11, -1])
    ma = np.convolve([1, -1.21, 0.25], [1, *[0] * 11, -0.88])
    return np.asarray(lfilter(ma, ar, e))[BURN_IN:]


@dataclass(frozen=True)
class Explanation:
    """`model` is ARIMA, FALL or one of the `MODELS`. `august` and `fall` lower the level.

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


def procedure(x: pd.Series, rng: np.random.Generator) -> list[bool]:
    """The `OUTCOMES` of the paper's procedure. A statistic "reaches" the published one or more."""
    printed = published()
    values = x.to_numpy()
    slmg = slmg_test(values, ar=1, ma=1, arch=1, garch=2, trim=0.2, convention="published")
    unit_root = threshold_unit_root_test(values, bootstrap=19, seed=rng, sieve=False)
    outcomes = {
        "slmg_rejects": slmg.asymptotic_p_value <= 0.05,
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
        "unit_root": not any(linear_tests.rejects(asymptotic=True).values()),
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


def rejects(x: pd.Series, rng: np.random.Generator) -> bool:
    """Whether `threshold_test` rejects at 5%, that is, whether it exceeds all of 19 draws."""
    return threshold_test(x, bootstrap=19, seed=rng, stop_after=1).p_value <= 0.05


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


def kinds(table: pd.DataFrame) -> pd.Series:
    """The kind of series in each row of a table of `CELLS`, saying whose model it is."""
    named = table["model"].replace(KINDS)
    named = named.mask(table["fall"] > 0, SMALL_FALLS)
    return named.mask(table["fall"] >= LARGE_FALL, LARGE_FALLS).rename("simulated series")


def reaching(table: pd.DataFrame) -> pd.DataFrame:
    """How often each kind of series reaches the published sLMg, in percent, over its designs."""
    rates = table.groupby(kinds(table), sort=False)["slmg_reaches"]
    return rates.agg(designs="size", least="min", mean="mean", most="max")
