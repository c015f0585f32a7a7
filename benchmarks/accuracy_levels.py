"""The level of every public p-value, band and interval under its defaults, from the stored table.

A figure is the percentage of simulated series on which a true hypothesis is rejected at 5%, or a
95% interval misses the truth. Where there are several lags or coefficients of one kind, it is their
mean. A bootstrap has as few draws as make a 5% test. `python -m benchmarks.accuracy_levels --again`
computes all afresh, in about eight minutes.

The sup-LM tests are in `accuracy_sup_lm`, and the calls that choose their null in `own_tests`.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import tarma
from benchmarks import accuracy_sup_lm, nulls
from benchmarks.stored import asked_again, stored_table
from tarma import Fit, Garch, Process, Regime
from tarma.diagnostics.distribution import bootstrap_ks_distances, ks_distance
from tarma.diagnostics.residuals import seasonality_p_value
from tarma.model.simulation import filter_innovations, garch_innovations
from tarma.support.arrays import Floats

Rng = np.random.Generator
Series = Callable[[Rng], Any]
Misses = dict[str, Any]  # by quantity: whether it was wrong, once or for each lag

LEVEL = 0.05
DRAWS = 19
N = 300
GARCH = Garch(0.1, 0.15, 0.75)
HEAVY = nulls.garch(Garch(0.1, 0.3, 0.6), nulls.student(5))
CONSTANT = {"arch": 0, "garch": 0}
LOWER, UPPER = Regime(0.5, 0.6), Regime(-0.5, 0.2)
TAR = Process(LOWER, UPPER, 0.3)
TAR_GARCH = Process(LOWER, UPPER, 0.3, garch=GARCH)
TARMA = Process(Regime(0.5, 0.6, 0.4), Regime(-0.5, 0.2, 0.3), 0.3)
FAINT = Process(Regime(0.2, 0.5), Regime(-0.2, 0.2))
ARMA_GARCH = Process(Regime(0.0, 0.6, 0.4), garch=GARCH)
SEASON = np.array([0, 2, 2, 1, 0, 0, -2, -6, 0, 2, 1, -2])


# Series


def arma(
    phi: float = 0, theta: float = 0, e: nulls.Innovations = nulls.normal, n: int = N
) -> Series:
    return lambda rng: nulls.arma(rng, 1, n, phi, theta, e)[0]


def summed(changes: Series) -> Series:
    return lambda rng: changes(rng).cumsum()


def paired(series: Series) -> Series:
    return lambda rng: (series(rng), series(rng))


def simulated(process: Process, shocks: Any = "normal", n: int = 500) -> Series:
    return lambda rng: tarma.simulate(process, n, rng, shocks).to_numpy()


def seasonal_arima(ar: list[float], ma: list[float], seasonal_ma: float, n: int) -> Series:
    """ar(B) (1 - B) (1 - B^12) X_t = ma(B) (1 + seasonal_ma B^12) e_t."""
    ar_side = reduce(np.convolve, [ar, [1, -1], [1, *[0] * 11, -1]])
    ma_side = np.convolve(ma, [1, *[0] * 11, seasonal_ma])
    return lambda rng: lfilter(ma_side, ar_side, rng.standard_normal(500 + n))[500:]


def fitted(series: Series, fit: Callable[..., Fit], **options: Any) -> Series:
    return lambda rng: fit(series(rng), **options)


# What is judged


def portmanteau(x: Floats, rng: Rng) -> Misses:
    return {"ljung_box": tarma.ljung_box(x, 12).p_value <= LEVEL}


def bands(x: Floats, rng: Rng, acf_from: int = 1, pacf_from: int = 1) -> Misses:
    """At the first three lags whose true value is zero; 0 for a kind that has none."""
    table = tarma.correlogram(x, 12)
    return {
        f"correlogram, {kind} band": (table[kind].abs() > table[f"{kind}_band"])[lag - 1 : lag + 2]
        for kind, lag in (("acf", acf_from), ("pacf", pacf_from))
        if lag
    }


def seasonality(x: Floats, rng: Rng) -> Misses:
    return {"seasonality_p_value": seasonality_p_value(pd.Series(x), 12) <= LEVEL}


def spectrum(x: Floats, rng: Rng, phi: float, variance: float) -> Misses:
    """For an AR(1) whose innovations have this variance."""
    found = tarma.smoothed_spectrum(x)
    truth = variance / np.abs(1 - phi * np.exp(-2j * np.pi * found.density.index.to_numpy())) ** 2
    ratio = truth / found.density.to_numpy()
    return {
        "smoothed_spectrum, interval": (ratio < found.interval[0]) | (ratio > found.interval[1])
    }


def entropy(x: Any, rng: Rng, null: Any = "independence") -> Misses:
    series, kind = (x, "two series") if isinstance(x, tuple) else ((x,), "one series")
    found = tarma.entropy_dependence(*series, max_lag=1, null=null, seed=rng, surrogates=99)
    name = f"entropy_dependence, {null}, {kind}"
    return {
        f"{name}, a lag": found.p_values <= LEVEL,
        f"{name}, joint": found.joint_p_value <= LEVEL,
    }


def unit_root(x: Floats, rng: Rng) -> Misses:
    rejects = tarma.gls_unit_root_tests(x, seed=rng, bootstrap=DRAWS).rejects()
    return {f"gls_unit_root_tests, {name}": verdict for name, verdict in rejects.items()}


def threshold_unit_root(x: Floats, rng: Rng) -> Misses:
    test = tarma.threshold_unit_root_test(x, bootstrap=DRAWS, seed=rng)
    return {"threshold_unit_root_test": test.p_value <= LEVEL}


def wald(fit: Fit, rng: Rng, hypothesis: str, kind: str) -> Misses:
    return {f"wald_test, {kind}": fit.wald_test(hypothesis).p_value <= LEVEL}


def zero(fit: Fit, rng: Rng, name: str) -> Misses:
    return {f"pvalues, {name}": fit.pvalues[name] <= LEVEL}


def intervals(fit: Fit, rng: Rng, process: Process) -> Misses:
    """Of the coefficients, and of the threshold if there is one."""
    regimes = [process.lower, process.upper or process.lower][: fit.model.regimes]
    truth = [value for regime in regimes for value in (regime.const, *regime.ar, *regime.ma)]
    n_mean = len(truth)
    if fit.orders.arch:
        truth += [process.garch.omega, *process.garch.alpha, *process.garch.beta]
    low, high = fit.conf_int().to_numpy()[: len(truth)].T
    missed = ~((low <= truth) & (truth <= high))  # an interval that is NaN misses
    found = {"conf_int, mean": missed[:n_mean]}
    if fit.orders.arch:
        found["conf_int, variance"] = missed[n_mean:]
    if process.upper:
        found["threshold_set"] = process.threshold not in fit.threshold_set()
    return found


def covers(fit: Fit, rng: Rng, kind: str, truth: dict[str, float]) -> Misses:
    """Of each coefficient whose name has a key of `truth` in it."""
    ends = fit.conf_int()
    rows = [(ends.filter(like=name, axis=0), value) for name, value in truth.items()]
    missed = [~((row[0] <= value) & (value <= row[1])) for row, value in rows]
    return {f"conf_int, {kind}": pd.concat(missed)}


def checks(fit: Fit, rng: Rng, only: str = "") -> Misses:
    p_values = fit.diagnostics(bootstrap=DRAWS, seed=rng).table["p_value"]
    return {f"diagnostics, {name}": p <= LEVEL for name, p in p_values.items() if only in name}


def assumptions(fit: Fit, rng: Rng) -> Misses:
    return {"check_assumptions, a true one is doubted": not tarma.check_assumptions(fit).holds}


def extra_regime(fit: Fit, rng: Rng) -> Misses:
    return {"test_extra_regime": fit.test_extra_regime(DRAWS, rng).p_value <= LEVEL}


def distribution(x: Floats, rng: Rng) -> Misses:
    def refit(path: Floats) -> Process:
        return tarma.fit_arma_garch(path, ma=0, **CONSTANT).process

    distance = ks_distance(x, tarma.simulate(refit(x), 3000, rng).to_numpy())
    draws = (bootstrap_ks_distances(refit(x), refit, len(x), 3000, 1, rng) for _ in range(DRAWS))
    return {"Kolmogorov-Smirnov bootstrap": not any(draw[0] >= distance for draw in draws)}


def with_futures(process: Process, shocks: nulls.Innovations, n: int = 500) -> Series:
    """200 paths that share their first n values, and then part for 12."""

    def paths(rng: Rng) -> Floats:
        z = np.hstack([shocks(rng, 1, 200 + n).repeat(200, axis=0), shocks(rng, 200, 12)])
        return filter_innovations(process, garch_innovations(process.garch, z))[:, 200:]

    return paths


def forecasts(paths: Floats, rng: Rng, fit: Callable[..., Fit]) -> Misses:
    forecast = fit(paths[0, :-12], ma=0).forecast(12, paths=2000, seed=rng)
    futures = paths[:, -12:]
    low, high = forecast.interval(1 - LEVEL).to_numpy().T
    outside = (futures < low) | (futures > high)
    at_risk = forecast.value_at_risk(LEVEL, "zero").iloc[0]
    return {
        "forecast interval, horizon 1": outside[:, 0],
        "forecast interval, horizon 12": outside[:, -1],
        "value_at_risk": -futures[:, 0] > at_risk,
    }


def responses(fit: Fit, rng: Rng, phi: float) -> Misses:
    """For an AR(1), whose response at horizon h is phi^h."""
    found = fit.impulse_response(6, paths=200, seed=rng, level=1 - LEVEL)
    truth = phi ** np.arange(1, 7)
    missed = (truth < found.lower.iloc[1:, 0]) | (truth > found.upper.iloc[1:, 0])
    return {"impulse_response, band": missed}


def comparison(x: Floats, rng: Rng, refit: bool = False) -> Misses:
    """On a linear series, where the two models differ by their errors of estimation alone."""
    horizon = 12 if refit else 3
    table = tarma.compare_forecasts(x, ma=0, horizon=horizon, seed=rng, refit=refit).to_frame()
    return {"compare_forecasts": table["p_value"].dropna() <= LEVEL}


# The designs


class Trial(NamedTuple):
    """`judge` on `count` series of each design. Where the hypothesis is false, it gives power."""

    name: str
    judge: Callable[[Any, Rng], Misses]
    count: int
    nulls: dict[str, Series]
    alternatives: dict[str, Series] = {}  # noqa: RUF012


NOISE = {
    "Gaussian noise": arma(),
    "GARCH, t(5)": arma(e=HEAVY),
    "stochastic volatility": arma(e=nulls.stochastic_volatility),
    "a break in the variance": arma(e=nulls.variance_break),
}
LINEAR = {"AR(1) of 0.5": arma(0.5), "AR(1) of 0.9, GARCH, t(5)": arma(0.9, e=HEAVY)}
INTEGRATED = {
    "a random walk": summed(arma(n=100)),
    "a random walk, GARCH, t(5)": summed(arma(e=HEAVY, n=150)),
    "integrated MA(1) of -0.5, n = 50": summed(arma(0, -0.5, n=50)),
    "integrated MA(1) of -0.8, n = 100": summed(arma(0, -0.8, n=100)),
    "integrated AR(1) of 0.6": summed(arma(0.6, n=150)),
}
SEASONAL = {
    "the paper's seasonal ARIMA": seasonal_arima([1, -0.62], [1, -1.21, 0.25], -0.88, 732),
    "the airline model": seasonal_arima([1], [1, -0.4], -0.6, 144),
    "a random walk and a season": lambda rng: arma(n=240)(rng).cumsum() + np.resize(SEASON, 240),
}
TRUE_FITS = {  # each with its process
    "AR(1) of 0.9, GARCH and t(5) left out": (
        fitted(arma(0.9, e=HEAVY), tarma.fit_arma_garch, ma=0, **CONSTANT),
        Process(Regime(0.0, 0.9)),
    ),
    "ARMA-GARCH": (fitted(simulated(ARMA_GARCH), tarma.fit_arma_garch), ARMA_GARCH),
    "ARMA-GARCH, t(5)": (fitted(simulated(ARMA_GARCH, "t"), tarma.fit_arma_garch), ARMA_GARCH),
    "TARMA": (fitted(simulated(TARMA), tarma.fit_tarma), TARMA),
    "TAR, a small jump": (fitted(simulated(FAINT), tarma.fit_tarma, ma=0), FAINT),
    "TAR, no jump": (fitted(arma(0.5), tarma.fit_tarma, ma=0), Process(Regime(0.0, 0.5))),
    "TAR-GARCH, t(5)": (fitted(simulated(TAR_GARCH, "t"), tarma.fit_tarma_garch, ma=0), TAR_GARCH),
}
CHECKED = {
    "ARMA-GARCH": TRUE_FITS["ARMA-GARCH"][0],
    "ARMA-GARCH, t(5)": fitted(simulated(ARMA_GARCH, "t"), tarma.fit_arma_garch, distribution="t"),
    "AR(1) of 0.95": fitted(arma(0.95, n=150), tarma.fit_arma_garch, ma=0, **CONSTANT),
    "TAR-GARCH": fitted(simulated(TAR_GARCH), tarma.fit_tarma_garch, ma=0),
}
FAULTS = {  # by the check that should find each
    "autocorrelation": ("a second lag of 0.25", simulated(Process(Regime(ar=[0.4, 0.25]))), {}),
    "squares": ("GARCH left out", simulated(Process(Regime(ar=0.5), garch=GARCH)), CONSTANT),
    "sign_bias": ("leverage", arma(0.5, e=nulls.garch(Garch(1, 0.02, 0.5, gamma=0.5)), n=500), {}),
    "normality": ("t(5) shocks", arma(0.5, e=HEAVY, n=500), {}),
    "threshold": ("a threshold", simulated(TAR_GARCH), {}),
}


def _each(designs: dict[str, Series], then: Callable[[Series], Series]) -> dict[str, Series]:
    return {name: then(series) for name, series in designs.items()}


def _trials_of_series() -> Iterator[Trial]:
    yield Trial("ljung_box", portmanteau, 500, NOISE, {"AR(1) of 0.2": arma(0.2)})
    squares = _each({"t(5) noise": arma(e=nulls.student(5))}, lambda x: lambda rng: x(rng) ** 2)
    of_garch = {"GARCH": lambda rng: arma(e=nulls.garch(GARCH))(rng) ** 2}
    yield Trial("ljung_box of squares", portmanteau, 500, squares, of_garch)
    yield Trial("bands", bands, 200, NOISE)
    yield Trial("acf", partial(bands, acf_from=2, pacf_from=0), 200, {"MA": arma(0, 0.6, HEAVY)})
    yield Trial("pacf", partial(bands, acf_from=0, pacf_from=2), 200, LINEAR)
    season = {"a faint season": lambda rng: arma(0.5)(rng) + np.resize(SEASON, N) / 8}
    others = {"AR(1) of -0.7": arma(-0.7), "a random walk": summed(arma())}
    yield Trial("seasonality", seasonality, 400, NOISE | LINEAR | others, season)
    yield Trial("spectrum", partial(spectrum, phi=0.9, variance=1), 100, {"AR": arma(0.9)})
    in_garch = {"AR, GARCH, t(8)": arma(0.5, e=nulls.garch(GARCH, nulls.student(8)))}
    yield Trial("spectrum", partial(spectrum, phi=0.5, variance=GARCH.variance), 100, in_garch)

    short = {"AR(1) of 0.9": arma(0.9, n=120), "GARCH, t(5)": arma(e=HEAVY, n=120)}
    walks = {"random walks": summed(arma(n=120))}
    linked = {
        "x = 0.3 y^2 + noise": lambda rng: (
            0.3 * (y := arma(0.5, n=120)(rng)) ** 2 + arma(n=120)(rng),
            y,
        )
    }
    yield Trial("cross entropy", entropy, 150, _each(short | walks, paired), linked)
    t_noise = {"t(5) noise": arma(e=nulls.student(5), n=120)}
    yield Trial("entropy", entropy, 150, t_noise)
    linear = {"skewed AR(1) of 0.9": arma(0.9, e=nulls.skewed, n=120)} | t_noise
    both = linear | {"two AR(1) of 0.9": paired(arma(0.9, n=120))}
    yield Trial("linearity", partial(entropy, null="linearity"), 100, both)

    stationary = {"AR(1) of 0.9": arma(0.9, n=200), "AR(1) of 0.5": arma(0.5, n=100)}
    twice = {"integrated AR(1) of 0.99": summed(arma(0.99))}
    yield Trial("unit root", unit_root, 200, INTEGRATED | SEASONAL | twice, stationary)
    yield Trial("threshold unit root", threshold_unit_root, 300, INTEGRATED | SEASONAL, stationary)
    yield Trial("distribution", distribution, 100, {"AR(1) of 0.9": arma(0.9)})


def _trials_of_fits() -> Iterator[Trial]:
    as_tar = partial(fitted, fit=tarma.fit_tarma, ma=0)
    across = partial(wald, hypothesis="lower_ar1 = upper_ar1", kind="across regimes")
    slopes = {"slopes of 0.6 and 0": as_tar(simulated(Process(Regime(ar=0.6), Regime(ar=0.0))))}
    shift = {"only the intercept switches": simulated(Process(LOWER, Regime(-0.5, 0.6), 0.3))}
    yield Trial("wald", across, 150, _each(LINEAR | shift, as_tar), slopes)
    walks = {name: series for name, series in INTEGRATED.items() if "MA" not in name}
    correcting = {"differences": 1, "error_correction": True}
    as_linear = partial(fitted, fit=tarma.fit_arma_garch, ma=0, **CONSTANT, **correcting)
    yield Trial("level", partial(zero, name="level"), 200, _each(walks, as_linear))
    level = partial(wald, hypothesis="lower_level = 0, upper_level = 0", kind="no adjustment")
    yield Trial("levels", level, 100, _each(walks, partial(as_tar, **correcting)))
    no_arch = {"no ARCH, t(5)": fitted(arma(0.5, e=nulls.student(5)), tarma.fit_arma_garch, ma=0)}
    yield Trial("beta", partial(zero, name="beta1"), 200, no_arch)
    free = partial(covers, kind="variance without ARCH", truth={"omega": 1, "alpha": 0, "beta": 0})
    yield Trial("free beta", free, 200, no_arch)
    for phi in (1, 0.98, 0.95, 0.9):
        root = partial(covers, kind="near a unit root", truth={"level": phi - 1, "ar1": phi})
        series = arma(phi, n=200) if phi < 1 else summed(arma(n=200))
        in_levels = fitted(series, tarma.fit_arma_garch, ma=0, **CONSTANT)
        designs = {
            f"AR(1) of {phi}": in_levels,
            f"the level, AR(1) of {phi}": as_linear(series, ar=0),
            f"the level in two regimes, AR(1) of {phi}": as_tar(series, ar=0, **correcting),
        }
        yield Trial("root", root, 200, designs)
    at_one = partial(wald, hypothesis="ar1 + ar2 = 1", kind="a unit root")
    as_ar2 = partial(fitted, fit=tarma.fit_arma_garch, ar=2, ma=0, **CONSTANT)
    yield Trial("sum of one", at_one, 200, _each(walks, as_ar2))
    for kind, truth, terms in [
        ("a break that was searched for", {"shift": 0}, {"breaks": 1}),
        ("dummies", {"outlier": 0, "jump": 0}, {"outliers": [100], "jumps": [200]}),
    ]:
        with_terms = partial(fitted, fit=tarma.fit_arma_garch, ma=0, **CONSTANT, **terms)
        count = 600 if "breaks" in terms else 200  # near the limit
        yield Trial(kind, partial(covers, kind=kind, truth=truth), count, _each(LINEAR, with_terms))

    for design, (fits, process) in TRUE_FITS.items():
        count = 1000 if process is FAINT else 200  # the design nearest the limit
        yield Trial("intervals", partial(intervals, process=process), count, {design: fits})
    yield Trial("checks", checks, 150, CHECKED)
    for check, (fault, series, options) in FAULTS.items():
        fits = fitted(series, tarma.fit_arma_garch, ma=0, **options)
        yield Trial("checks", partial(checks, only=check), 30, {}, {fault: fits})
    yield Trial("assumptions", assumptions, 200, {"ARMA-GARCH": CHECKED["ARMA-GARCH"]})
    two_regimes = {"TAR-GARCH, t(5)": as_tar(simulated(TAR_GARCH, "t", N))}
    yield Trial("extra regime", extra_regime, 150, two_regimes)

    for design, process, fit in [
        ("AR(1) of 0.95, GARCH, t(5)", Process(Regime(ar=0.95), garch=GARCH), tarma.fit_arma_garch),
        ("TAR-GARCH, t(5)", TAR_GARCH, tarma.fit_tarma_garch),
    ]:
        paths = {design: with_futures(process, nulls.student(5))}
        yield Trial("forecasts", partial(forecasts, fit=fit), 50, paths)
    persistent = fitted(arma(0.9, e=HEAVY), tarma.fit_arma_garch, ma=0)
    yield Trial(
        "responses", partial(responses, phi=0.9), 100, {"AR(1) of 0.9, GARCH, t(5)": persistent}
    )
    yield Trial("comparison", comparison, 50, LINEAR)


def _trials_of_short_series() -> Iterator[Trial]:
    """Few dates with much persistence; heavy tails; and outliers that bias a fit."""
    linear = partial(tarma.fit_arma_garch, ma=0, **CONSTANT)
    tar = partial(tarma.fit_tarma, ma=0)
    walk = summed(arma(n=120))
    for design, fits, truth in [
        ("the constant of a random walk", fitted(walk, linear), {"const": 0}),
        ("two regimes of a random walk", fitted(walk, tar), {"const": 0, "ar1": 1}),
        ("a trend, AR(1) of 0.95", fitted(arma(0.95, n=120), linear, trend=True), {"trend": 0}),
        ("a break, AR(1) of 0.95", fitted(arma(0.95, n=120), linear, breaks=1), {"shift": 0}),
        (
            "one random walk on another",
            lambda rng: linear(walk(rng), exog=pd.DataFrame({"other": walk(rng)})),
            {"other": 0},
        ),
    ]:
        judge = partial(covers, kind="other terms near a unit root", truth=truth)
        yield Trial("short", judge, 300, {design: fits})
    for design, phi, fits in [
        ("ARMA-GARCH of noise", 0, fitted(arma(e=HEAVY), tarma.fit_arma_garch)),
        ("ARMA-GARCH of an AR(1)", 0.5, fitted(arma(0.5, e=HEAVY, n=100), tarma.fit_arma_garch)),
        ("TARMA of an AR(1)", 0.5, fitted(arma(0.5, n=150), tarma.fit_tarma)),
    ]:
        judge = partial(covers, kind="roots that may cancel", truth={"ar1": phi, "ma1": 0})
        yield Trial("short", judge, 200, {design: fits})
    apart = {"ARMA(1,1) of 0.8 and -0.5": fitted(arma(0.8, -0.5), tarma.fit_arma_garch)}
    yield Trial("short", partial(zero, name="ar1"), 100, {}, apart)

    for law, shocks in {"Gaussian": nulls.normal, "t(5)": nulls.student(5)}.items():
        fits = fitted(summed(arma(0.3, e=shocks, n=150)), linear, differences=1, breaks=1)
        judge = partial(covers, kind="a shift under differences", truth={"shift": 0})
        yield Trial("shift", judge, 200, {f"integrated AR(1), {law}": fits})
    for size in (5, 8):
        step = size * (np.arange(120) >= 60)
        fits = fitted(lambda rng, step=step: walk(rng) + step, linear, differences=1, breaks=1)
        yield Trial("shift", judge, 100, {}, {f"a step of {size} standard deviations": fits})
    truth = {"lower_const": 0.5, "lower_ar1": 0.6, "upper_const": -0.5, "upper_ar1": 0.2}
    heavy = simulated(TAR_GARCH, "t", 200)

    def spiked(rng: Rng) -> Floats:
        return simulated(TAR, n=200)(rng) + 8 * (rng.random(200) < 0.05)

    for kind, design, fits in [
        ("a robust fit", "TAR-GARCH, t(5)", fitted(heavy, tar, loss="robust")),
        ("a robust fit, outliers", "5% of values raised by 8", fitted(spiked, tar, loss="robust")),
        (
            "a variance for each regime",
            "TAR, t(5)",
            fitted(simulated(TAR, "t", 200), tar, switching=["const", "ar", "variance"]),
        ),
    ]:
        judge = partial(covers, kind=kind, truth=truth | {"omega": 1})
        yield Trial("short", judge, 150, {design: fits})

    persistent = with_futures(Process(Regime(ar=0.95), garch=GARCH), nulls.student(5), 100)
    changes = with_futures(Process(Regime()), nulls.normal, 100)
    for design, paths, fit in [
        ("AR(1) of 0.95, GARCH, t(5)", persistent, tarma.fit_arma_garch),
        ("two regimes of that AR(1)", persistent, tarma.fit_tarma_garch),
        ("two regimes of a random walk", lambda rng: changes(rng).cumsum(axis=1), tarma.fit_tarma),
        ("TAR-GARCH, t(5)", with_futures(TAR_GARCH, nulls.student(5), 100), tarma.fit_tarma_garch),
    ]:
        yield Trial("short", partial(forecasts, fit=fit), 150, {f"{design}, n = 100": paths})
    yield Trial("short", partial(comparison, refit=True), 60, {"refitted": arma(0.9, n=150)})


def _measured(trial: Trial, design: str, rng: Rng) -> list[dict[str, object]]:
    is_null = design in trial.nulls
    series = (trial.nulls | trial.alternatives)[design]
    shares = defaultdict(list)
    failed = 0
    for _ in range(trial.count if is_null else min(trial.count, 100)):
        try:
            misses = trial.judge(series(rng), rng)
        except tarma.InputError:
            failed += 1
            continue
        for quantity, missed in misses.items():
            shares[quantity].append(np.mean(missed))
    described = {"design": design, "kind": "level" if is_null else "power", "failed": failed}
    return [
        {"quantity": quantity, **described, "series": len(found), "percent": 100 * np.mean(found)}
        for quantity, found in shares.items()
    ]


def table(again: str | None = None) -> pd.DataFrame:
    """A row for each quantity and design."""
    parts = {
        f"{trial.name}: {design}": partial(_measured, trial, design)
        for trial in (*_trials_of_series(), *_trials_of_fits(), *_trials_of_short_series())
        for design in trial.nulls | trial.alternatives
    }
    return stored_table("levels", parts, again)


def rows(again: str | None = None) -> Iterator[tuple[str, str, str]]:
    found = table(again)
    sup_lm = accuracy_sup_lm.table().query("group == 'the worst, again'")
    names = {"test": "quantity", "part": "design", "default": "percent"}
    levels = pd.concat([sup_lm.rename(columns=names), found.query("kind == 'level'")])
    for quantity, designs in levels.groupby("quantity", sort=False):
        worst = designs.iloc[designs["percent"].argmax()]
        measured = f"{worst['percent']:.1f}% of {worst['series']:,}: {worst['design']}"
        yield f"{quantity}, worst of {len(designs)}", measured, "at most 10%"
    for row in found.query("kind == 'power'").itertuples():
        yield f"Power of {row.quantity}", f"{row.percent:.0f}% of {row.series}: {row.design}", ""
    yield "Series that were refused, or whose fit failed", str(found["failed"].sum()), ""


if __name__ == "__main__":
    for row in rows(asked_again(__doc__)):
        print(*row, sep="  |  ")
