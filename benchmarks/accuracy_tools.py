"""Accuracy of the unit-root tests, order selection and the entropy measure."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from arch.unitroot import DFGLS
from numpy.typing import ArrayLike

import tarma
from tarma import Garch, Process, Regime
from tarma.support.base_result import percent

Row = tuple[str, str, str]

N = 500
SEED = 1
REFERENCE = Path(__file__).parents[1] / "tests" / "reference"
GARCH = Garch(0.1, alpha=0.1, beta=0.8)


def _share(
    judge: Callable[..., ArrayLike], process: Process, count: int, sums: bool, n: int = N
) -> str:
    """How often `judge(x, rng)` holds, over `count` series of `process` or of its running sums."""
    rng = np.random.default_rng(SEED)
    series = (tarma.simulate(process, n, rng).to_numpy() for _ in range(count))
    outcomes = [judge(x.cumsum() if sums else x, rng) for x in series]
    return " / ".join(percent(share, 1) for share in np.atleast_1d(np.mean(outcomes, axis=0)))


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


def _gls_tests() -> Iterator[Row]:
    for trend in ("ct", "c"):

        def rejects(x: ArrayLike, _: object, trend: str = trend) -> list[bool]:
            return list(tarma.gls_unit_root_tests(x, trend).rejects().values())

        what = f"MZ_alpha / MP_t / ADF-GLS, trend {trend}, 2,000 series:"
        for ma in (0.0, -0.5, 0.5):
            size = _share(rejects, Process(Regime(ma=ma)), 2000, sums=True)
            yield f"{what} size, MA {ma}", size, "about 5%"
        size = _share(rejects, Process(Regime(ar=0.99)), 2000, sums=True)
        yield f"{what} size, changes an AR(1) of 0.99", size, ""
        power = _share(rejects, Process(Regime(ar=0.9)), 2000, sums=False)
        yield f"{what} power, AR(1) of 0.9", power, "80% or more"


def _short_series() -> Iterator[Row]:
    def rejects(x: ArrayLike, rng: np.random.Generator) -> list[bool]:
        tests = tarma.gls_unit_root_tests(x, seed=rng)
        return [*tests.rejects().values(), *(p <= 0.05 for p in tests.p_values.values())]

    for n, ma in ((25, 0.0), (50, -0.5), (100, -0.8), (200, 0.0)):
        size = _share(rejects, Process(Regime(ma=ma)), 1000, sums=True, n=n)
        yield f"The three by critical value, then by p-value: n = {n}, MA {ma}", size, "about 5%"


def _threshold_test() -> Iterator[Row]:
    def rejects(x: ArrayLike, rng: np.random.Generator) -> bool:
        # 19 draws make a 5% test with about the size that 1,000 would give, and less power.
        return tarma.threshold_unit_root_test(x, bootstrap=19, seed=rng).p_value <= 0.05

    what = "Threshold unit-root test, 2,000 series:"
    nulls = {f"MA {ma}": Process(Regime(ma=ma)) for ma in (0.0, -0.5, 0.5, -0.9)}
    nulls["MA -0.5 with GARCH"] = Process(Regime(ma=-0.5), garch=GARCH)
    for name, process in nulls.items():
        yield f"{what} size, {name}", _share(rejects, process, 2000, sums=True), "about 5%"
    drifting = Process(Regime(const=0.3))
    yield f"{what} size, drift 0.3", _share(rejects, drifting, 2000, sums=True), ""
    regulated = Process(Regime(ar=0.7, ma=-0.3), Regime(const=-0.1, ar=1.0, ma=-0.3))
    yield f"{what} power, one unit-root regime", _share(rejects, regulated, 2000, sums=False), ""


def _order_selection() -> Iterator[Row]:
    def finds(x: ArrayLike, _: object) -> bool:
        chosen = tarma.select_arma_order(x)
        return (chosen.ar, chosen.ma) == (1, 1)

    for ar, ma in ((0.7, 0.5), (-0.6, -0.4)):
        share = _share(finds, Process(Regime(ar=ar, ma=ma)), 300, sums=False)
        yield f"ARMA(1,1) with {ar}, {ma} found up to (12,12), 300 series", share, "80% or more"


def _entropy() -> Iterator[Row]:
    cases = {
        "size, independence, white noise": ("independence", Process(Regime())),
        "size, linearity, white noise": ("linearity", Process(Regime())),
        "size, linearity, AR(1) of 0.6": ("linearity", Process(Regime(ar=0.6))),
        "power, linearity, TAR(1)": ("linearity", Process(Regime(ar=-0.5), Regime(ar=0.5))),
    }
    for name, (null, process) in cases.items():

        def rejects(x: ArrayLike, rng: np.random.Generator, null: str = null) -> list[bool]:
            result = tarma.entropy_dependence(x, max_lag=2, null=null, seed=rng, surrogates=99)
            return [*(result.p_values <= 0.05), result.joint_p_value <= 0.05]

        share = _share(rejects, process, 500, sums=False)
        yield f"Entropy at lag 1 / lag 2 / both, 500 series: {name}", share, ""


def rows() -> Iterator[Row]:
    yield from _references()
    yield from _critical_values()
    yield from _gls_tests()
    yield from _short_series()
    yield from _threshold_test()
    yield from _order_selection()
    yield from _entropy()
