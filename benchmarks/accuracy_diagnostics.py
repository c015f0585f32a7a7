"""Size and power of `fit.diagnostics()` at the 5% level, on simulated series."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

import tarma
from tarma import Fit, Garch, Process, Regime
from tarma.support.base_result import percent

Row = tuple[str, str, str]
Design = Callable[[np.random.Generator], Fit]

N = 500
TRUE_FITS = 500
FAULTY_FITS = 100
GARCH = Garch(0.1, alpha=0.1, beta=0.8)
LOWER, UPPER = Regime(0.5, ar=0.6), Regime(-0.5, ar=0.2)
CONSTANT = {"arch": 0, "garch": 0}


def _linear(rng: np.random.Generator, garch: Garch | None = None, **shocks: str) -> pd.Series:
    return tarma.simulate(Process(Regime(ar=0.5), garch=garch or Garch()), N, rng, **shocks)


def _threshold(rng: np.random.Generator, garch: Garch | None = None) -> pd.Series:
    return tarma.simulate(Process(LOWER, UPPER, 0.3, garch=garch or Garch()), N, rng)


def _with_dummies(rng: np.random.Generator) -> Fit:
    x = _linear(rng) + np.arange(N) % 12 + 3 * (np.arange(N) >= 250)
    return tarma.fit_arma_garch(x, ma=0, seasonal=12, breaks=[250], outliers=[99], **CONSTANT)


def _skewed_shocks(rng: np.random.Generator) -> pd.Series:
    shocks = (rng.chisquare(8, N + 500) - 8) / 4
    return tarma.simulate(Process(Regime(ar=0.5), garch=GARCH), N, rng, innovations=shocks)


def _regime_variances(rng: np.random.Generator) -> pd.Series:
    """The threshold process, with shocks of standard deviation 1 below and 1.5 above."""
    x = [0.0]
    for shock in rng.standard_normal(N + 100):
        if x[-1] <= 0.3:
            x.append(0.5 + 0.6 * x[-1] + shock)
        else:
            x.append(-0.5 + 0.2 * x[-1] + 1.5 * shock)
    return pd.Series(x[-N:])


def _simulated(process: Process, fit: Callable[..., Fit], **options: object) -> Design:
    return lambda rng: fit(tarma.simulate(process, N, rng), **options)


TRUE: dict[str, Design] = {
    "AR(1)": lambda rng: tarma.fit_arma_garch(_linear(rng), ma=0, **CONSTANT),
    "AR(1), n = 150": lambda rng: tarma.fit_arma_garch(_linear(rng)[:150], ma=0, **CONSTANT),
    "ARMA(1,1)-GARCH": _simulated(
        Process(Regime(ar=0.6, ma=0.4), garch=GARCH), tarma.fit_arma_garch
    ),
    "AR(1)-GARCH, t(5)": lambda rng: tarma.fit_arma_garch(
        _linear(rng, GARCH, innovations="t"), ma=0, distribution="t"
    ),
    "AR(1), seasons, a shift and an outlier": _with_dummies,
    "TAR": lambda rng: tarma.fit_tarma(_threshold(rng), ma=0),
    "TAR-GARCH, two-stage": lambda rng: tarma.fit_tarma_garch(_threshold(rng, GARCH), ma=0),
    "TAR with a variance for each regime": lambda rng: tarma.fit_tarma_garch(
        _regime_variances(rng), ma=0, switching=["variance"], **CONSTANT
    ),
    "Threshold error correction": lambda rng: tarma.fit_tarma(
        _threshold(rng), ma=0, differences=1, error_correction=True
    ),
}
FAULTY: dict[str, tuple[list[str], Design]] = {
    "A second lag of 0.25 left out": (
        ["autocorrelation"],
        _simulated(Process(Regime(ar=[0.4, 0.25])), tarma.fit_arma_garch, ma=0),
    ),
    "GARCH(0.2, 0.7) left out": (
        ["squares", "arch"],
        lambda rng: tarma.fit_arma_garch(_linear(rng, Garch(0.1, 0.2, 0.7)), ma=0, **CONSTANT),
    ),
    "Leverage of 0.5 left out": (
        ["sign_bias"],
        lambda rng: tarma.fit_arma_garch(_linear(rng, Garch(0.3, 0.02, 0.5, gamma=0.5)), ma=0),
    ),
    "Regimes' s.d. of 1 and 1.5, fitted as one": (
        ["regime_variance"],
        lambda rng: tarma.fit_tarma(_regime_variances(rng), ma=0),
    ),
    "t(5) errors, fitted as normal": (
        ["normality"],
        lambda rng: tarma.fit_arma_garch(_linear(rng, GARCH, innovations="t"), ma=0),
    ),
    "Chi-square(8) errors, fitted as t": (
        ["student_t"],
        lambda rng: tarma.fit_arma_garch(_skewed_shocks(rng), ma=0, distribution="t"),
    ),
    "A threshold, fitted as linear": (
        ["threshold"],
        lambda rng: tarma.fit_arma_garch(_threshold(rng, GARCH), ma=0),
    ),
    "Three regimes, fitted as two": (
        ["threshold"],
        _simulated(
            Process(Regime(0.5, 0.3), Regime(1.0, -0.3), (-0.5, 0.8), middle=Regime(-0.5, 0.3)),
            tarma.fit_tarma,
            ma=0,
        ),
    ),
}


def rejections(design: Design, count: int, seed: int) -> pd.Series:
    """The share of `count` fits that each check rejects. 99 draws make an exact 5% rule."""
    rng = np.random.default_rng(seed)
    tables = [design(rng).diagnostics(bootstrap=99, seed=rng).table for _ in range(count)]
    return pd.DataFrame([table["p_value"] <= 0.05 for table in tables]).mean()


def rows() -> Iterator[Row]:
    for seed, (name, design) in enumerate(TRUE.items()):
        for check, share in rejections(design, TRUE_FITS, seed).items():
            yield f"Size of {check}: {name}, {TRUE_FITS:,} fits", percent(share, 1), "2% to 8%"
    for seed, (name, (checks, design)) in enumerate(FAULTY.items(), 100):
        for check, share in rejections(design, FAULTY_FITS, seed)[checks].items():
            yield f"Power of {check}: {name}, {FAULTY_FITS} fits", percent(share, 1), "over 50%"
