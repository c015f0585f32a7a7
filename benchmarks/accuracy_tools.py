"""Accuracy that is not a level: against other programs, of the robust fit, and of selection."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from arch.unitroot import DFGLS
from numpy.typing import ArrayLike

import tarma
from tarma import Process, Regime
from tarma.support.arrays import Floats

Row = tuple[str, str, str]

N, BURN_IN = 500, 500
SEED = 1
REFERENCE = Path(__file__).parents[1] / "tests" / "reference"
# AR and MA terms must not cancel: if they do, an additive outlier is also an innovation outlier.
CONSTANT = Process(Regime(0.5, 0.6, 0.4), Regime(-0.5, 0.2, 0.3), threshold=0.3)
SUBSET = Process(Regime(0.5, {1: 0.6}), Regime(-0.5, {2: -0.4}, 0.5), delay=2)
TRUTH = np.array([[r.const, *r.ar, *r.ma] for r in CONSTANT.regimes]).ravel()
OUTLIERS = [
    ("additive", 10, "either sign"),
    ("additive", 10, "positive"),
    ("additive", 5, "positive"),
    ("innovation", 10, "either sign"),
    ("innovation", 10, "positive"),
    ("innovation", 5, "positive"),
]


def _references() -> Iterator[Row]:
    def gap(ours: ArrayLike, theirs: ArrayLike) -> str:
        return f"{np.abs(np.divide(ours, theirs) - 1).max():.1e}"

    for file in ("tests.json", "fits.json"):
        for name, entry in json.loads((REFERENCE / file).read_text(encoding="utf-8")).items():
            if "unit_root" in entry:
                x = pd.read_csv(REFERENCE / f"{name}.csv")
                ours = tarma.threshold_unit_root_test(x, bootstrap=0).statistic
                found = gap(ours, entry["unit_root"]["statistic"])
                yield f"Threshold unit-root statistic against R, {name}", found, "1e-02"
            if "entropy" in entry:
                ours = tarma.entropy_dependence(pd.read_csv(REFERENCE / f"{name}.csv"), max_lag=3)
                found = gap(ours.values, entry["entropy"])
                yield f"Entropy at lags 1 to 3 against R, {name}", found, "1e-02"
    walk = np.random.default_rng(SEED).standard_normal(N).cumsum()
    settings = [{"trend": trend, "lags": lags} for trend in ("c", "ct") for lags in range(13)]
    statistics = [tarma.gls_unit_root_tests(walk, **given).adf_gls for given in settings]
    found = gap(statistics, [DFGLS(walk, **given).stat for given in settings])
    yield "ADF-GLS against arch, lags 0 to 12", found, ""


def _critical_values() -> Iterator[Row]:
    for trend in ("ct", "c"):
        rng = np.random.default_rng(SEED)
        walks = (rng.standard_normal(2000).cumsum() for _ in range(10_000))
        tests = [tarma.gls_unit_root_tests(walk, trend, lags=0) for walk in walks]
        for name, table in tests[0].critical_values.items():
            statistics = np.array([getattr(test, name) for test in tests])
            yield (
                f"{name}, trend {trend}: 10% / 5% / 1% quantiles, 10,000 walks of 2,000",
                " / ".join(f"{value:.2f}" for value in np.quantile(statistics, list(table))),
                " / ".join(f"{value:.2f}" for value in table.values()),
            )


def contaminated(kind: str, size: float, sign: str, rng: np.random.Generator) -> Floats:
    """A series with outliers of `size` standard deviations of the innovations, at 5% of dates."""
    z, spikes = rng.standard_normal(BURN_IN + N), size * (rng.random(BURN_IN + N) < 0.05)
    if sign != "positive":
        spikes *= rng.choice([-1, 1], len(spikes))
    if kind == "innovation":
        return tarma.simulate(CONSTANT, N, innovations=z + spikes).to_numpy()
    return tarma.simulate(CONSTANT, N, innovations=z).to_numpy() + spikes[BURN_IN:]


def robust_errors(kind: str, size: float, sign: str, series: int) -> Floats:
    """The root mean squared error of the six coefficients: robust, then least squares."""
    rng = np.random.default_rng(2)
    samples = [contaminated(kind, size, sign, rng) for _ in range(series)]
    errors = [
        [tarma.fit_tarma(x, loss=loss).params - TRUTH for x in samples]
        for loss in ("robust", "squares")
    ]
    return np.sqrt(np.mean(np.square(errors), axis=(1, 2)))


def selection_rates(series: int) -> Floats:
    """How often the default search finds the true delay, and the whole true model."""
    rng = np.random.default_rng(4)
    chosen = [tarma.select_tarma(tarma.simulate(SUBSET, N, rng)) for _ in range(series)]
    truth = (2, ((1,), (2,)), ((), (1,)))
    return np.mean([(s.delay == 2, (s.delay, s.ar, s.ma) == truth) for s in chosen], axis=0)


def _robust_fit() -> Iterator[Row]:
    for kind, size, sign in [*OUTLIERS, ("additive", 0, "positive")]:
        robust, squares = robust_errors(kind, size, sign, 30)
        design = f"{kind}, {size} s.d., {sign}" if size else "no outliers"
        measured = f"{robust:.3f} / {squares:.3f} = {robust / squares:.2f}"
        yield f"Error, robust / squares: {design}", measured, "under 0.5" if size else ""
    rng = np.random.default_rng(3)
    samples = (contaminated("additive", 10, "positive", rng) for _ in range(60))
    ends = np.array([tarma.fit_tarma(x, loss="robust").conf_int() for x in samples])
    covered = np.mean((ends[..., 0] <= TRUTH) & (ends[..., 1] >= TRUTH))
    yield "Its 95% intervals cover: additive, 10 s.d., positive", f"{covered:.0%}", ""


def _selection() -> Iterator[Row]:
    for ar, ma in ((0.7, 0.5), (-0.6, -0.4)):
        rng = np.random.default_rng(SEED)
        series = (tarma.simulate(Process(Regime(ar=ar, ma=ma)), N, rng) for _ in range(300))
        share = np.mean(
            [(one.ar, one.ma) == (1, 1) for one in map(tarma.select_arma_order, series)]
        )
        yield f"ARMA(1,1) with {ar}, {ma} found, 300 series", f"{share:.0%}", "80% or more"
    delay, model = selection_rates(40)
    yield "select_tarma finds the delay / the whole model", f"{delay:.0%} / {model:.0%}", ""


def rows() -> Iterator[Row]:
    yield from _references()
    yield from _critical_values()
    yield from _robust_fit()
    yield from _selection()
