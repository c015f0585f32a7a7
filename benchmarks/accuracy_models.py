"""How well the TARMA methods do on simulated series; docs/models.md gives the designs."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

import tarma
from tarma.model.process import Garch, Process, Regime
from tarma.model.simulation import filter_innovations, garch_innovations
from tarma.results.fitting import Method
from tarma.support.arrays import Floats

N, BURN_IN = 500, 500
# AR and MA terms must not cancel: if they do, an additive outlier is also an innovation outlier.
CONSTANT = Process(Regime(0.5, 0.6, 0.4), Regime(-0.5, 0.2, 0.3), threshold=0.3)
GARCH = replace(CONSTANT, garch=Garch(0.1, 0.1, 0.8))
FAINT = Process(Regime(0.2, 0.5, 0.3), Regime(-0.2, 0.2, 0.3))
SUBSET = Process(Regime(0.5, {1: 0.6}), Regime(-0.5, {2: -0.4}, 0.5), delay=2)
SWITCHING = Process(
    Regime(0.5, 0.6, garch=Garch(0.2, 0.15, 0.6)),
    Regime(-0.5, 0.2, garch=Garch(0.5, 0.25, 0.5)),
    threshold=0.3,
)
TRUTH = np.array([[r.const, *r.ar, *r.ma] for r in CONSTANT.regimes]).ravel()
OUTLIERS = [
    ("additive", 10, "either sign"),
    ("additive", 10, "positive"),
    ("additive", 5, "positive"),
    ("innovation", 10, "either sign"),
    ("innovation", 10, "positive"),
    ("innovation", 5, "positive"),
]


def forecast_coverage(series: int, futures: int = 200) -> Floats:
    """For each series, the share of true futures inside its 90% intervals at horizons 1 and 12."""
    rng, shares = np.random.default_rng(1), []
    for _ in range(series):
        z = np.tile(rng.standard_normal(BURN_IN + N + 12), (futures, 1))
        z[:, -12:] = rng.standard_normal((futures, 12))
        paths = filter_innovations(GARCH, garch_innovations(GARCH.garch, z))[:, BURN_IN:]
        forecast = tarma.fit_tarma_garch(paths[0, :N]).forecast(paths=4000, seed=rng)
        low, high = forecast.interval(0.9).to_numpy().T
        shares.append(((low <= paths[:, N:]) & (paths[:, N:] <= high)).mean(axis=0)[[0, 11]])
    return np.array(shares)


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


def fit_coverage(process: Process, series: int, loss: str = "squares") -> Floats:
    """How often 95% intervals hold the coefficients, and the 95% set holds the threshold.

    A robust fit gets 5% additive outliers.
    """
    rng, hits = np.random.default_rng(3), []
    truth = np.ravel([[r.const, *r.ar, *r.ma] for r in process.regimes])
    for _ in range(series):
        x = tarma.simulate(process, N, rng)
        if loss == "robust":
            x += 10 * (rng.random(N) < 0.05)
        fit = tarma.fit_tarma(x, loss=loss)
        inside = (fit.params - truth).abs() <= 1.96 * fit.std_errors
        hits.append((inside.mean(), process.threshold in fit.threshold_set()))
    return np.mean(hits, axis=0)


def garch_coverage(method: Method, n: int, series: int) -> Floats:
    """How often 95% intervals hold the mean's coefficients, on average and at least; the same for
    the variance's; and how often the 95% set holds the threshold.
    """
    rng, hits = np.random.default_rng(5), []
    for _ in range(series):
        fit = tarma.fit_tarma_garch(tarma.simulate(GARCH, n, rng), method=method)
        inside = (fit.params - [*TRUTH, 0.1, 0.1, 0.8]).abs() <= 1.96 * fit.std_errors
        hits.append([*inside, GARCH.threshold in fit.threshold_set()])
    mean, variance, threshold = np.split(np.mean(hits, axis=0), [6, 9])
    return np.array([mean.mean(), mean.min(), variance.mean(), variance.min(), *threshold])


def switching_coverage(method: Method, threshold: float | None, series: int) -> Floats:
    """How often each coefficient's 95% interval holds it, with a GARCH equation for each regime."""
    rng = np.random.default_rng(7)
    truth = [0.5, 0.6, -0.5, 0.2, 0.2, 0.15, 0.6, 0.5, 0.25, 0.5]
    hits = []
    for _ in range(series):
        x = tarma.simulate(SWITCHING, 2000, rng)
        fit = tarma.fit_tarma_garch(
            x, ma=0, threshold=threshold, method=method, switching=["variance"]
        )
        hits.append((fit.params - truth).abs() <= 1.96 * fit.std_errors)
    return np.mean(hits, axis=0)


def switching_rows() -> Iterator[tuple[str, str, str]]:
    designs: list[tuple[Method, float | None, int]] = [
        ("two-stage", None, 500),
        ("joint", SWITCHING.threshold, 500),
    ]
    for method, threshold, series in designs:
        shares = switching_coverage(method, threshold, series)
        how = "estimated" if threshold is None else "known"
        measured = f"{shares.mean():.1%} ({shares.min():.1%} to {shares.max():.1%}) of {series}"
        yield f"95% covers, switching variance: {method}, threshold {how}", measured, "92% to 97%"


def extra_regime_size(process: Process, n: int, series: int) -> float:
    """How often two regimes are rejected at 5%, by a bootstrap of 19 draws."""
    rng, ma = np.random.default_rng(6), len(process.lower.ma)
    fits = (tarma.fit_tarma(tarma.simulate(process, n, rng), 1, ma) for _ in range(series))
    return float(np.mean([fit.test_extra_regime(19, rng).p_value <= 0.05 for fit in fits]))


def selection_rates(series: int) -> Floats:
    """How often the default search finds the true delay, and the whole true model."""
    rng = np.random.default_rng(4)
    chosen = [tarma.select_tarma(tarma.simulate(SUBSET, N, rng)) for _ in range(series)]
    truth = (2, ((1,), (2,)), ((), (1,)))
    return np.mean([(s.delay == 2, (s.delay, s.ar, s.ma) == truth) for s in chosen], axis=0)


def rows() -> Iterator[tuple[str, str, str]]:
    shares = forecast_coverage(200)
    for horizon, share in zip((1, 12), 100 * shares.T, strict=True):
        measured = f"{share.mean():.1f}% (s.e. {share.std() / len(share) ** 0.5:.1f})"
        yield f"90% forecast interval covers, horizon {horizon}", measured, "87% to 93%"
    for kind, size, sign in [*OUTLIERS, ("additive", 0, "positive")]:
        robust, squares = robust_errors(kind, size, sign, 30)
        design = f"{kind}, {size} s.d., {sign}" if size else "no outliers"
        measured = f"{robust:.3f} / {squares:.3f} = {robust / squares:.2f}"
        yield f"Error, robust / squares: {design}", measured, "under 0.5" if size else ""
    for name, design in {
        "constant variance": (CONSTANT, 200),
        "GARCH": (GARCH, 200),
        "small jump": (FAINT, 200),
        "robust": (CONSTANT, 60, "robust"),
    }.items():
        measured = "{:.1%} / {:.1%}".format(*fit_coverage(*design))
        yield f"95% covers coefficients / threshold: {name}", measured, ""
    for n, method in product((500, 2000), ("two-stage", "joint")):
        measured = "{:.1%} ({:.1%}) / {:.1%} ({:.1%}) / {:.1%}".format(
            *garch_coverage(method, n, 200)
        )
        yield f"95% covers mean (least) / variance / threshold: {method}, {n}", measured, "91%"
    yield from switching_rows()
    no_ma = Process(Regime(0.5, 0.6), Regime(-0.5, 0.2), 0.3, garch=GARCH.garch)
    for name, process, n, series in [
        ("TAR", no_ma, 500, 1000),
        ("TAR", no_ma, 2000, 500),
        ("TARMA", GARCH, 500, 200),
    ]:
        size = extra_regime_size(process, n, series)
        yield (
            f"test_extra_regime rejects: {name}-GARCH, n = {n}",
            f"{size:.1%} of {series}",
            "3% to 8%",
        )
    delay, model = selection_rates(40)
    yield "select_tarma finds the delay / the whole model", f"{delay:.0%} / {model:.0%}", ""
