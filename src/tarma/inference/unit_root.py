"""Unit-root tests on GLS-detrended data: MZ_alpha, MP_t and ADF-GLS (Ng and Perron, 2001)."""

import math
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

from tarma.arguments import Seed, choice, generator, whole
from tarma.arrays import Floats
from tarma.base_result import Result, remarks
from tarma.errors import Caution, FitError, InputError
from tarma.p_values import LEVELS, bootstrap_p_value
from tarma.series import SeriesLike, as_sample

LABELS = {"mz_alpha": "MZ_alpha", "mp_t": "MP_t", "adf_gls": "ADF-GLS"}
MAX_LAG, MAX_LENGTH = 200, 200_000
DRAWS, LONGEST_DRAW = 499, 1000  # beyond this length the statistics' law no longer moves

# Ng and Perron's asymptotic values at LEVELS. benchmarks/accuracy_tools.py simulates them again.
_TABLE = {
    "c": {
        "mz_alpha": (-5.7, -8.1, -13.8),
        "mp_t": (4.45, 3.17, 1.78),
        "adf_gls": (-1.62, -1.98, -2.58),
    },
    "ct": {
        "mz_alpha": (-14.2, -17.3, -23.8),
        "mp_t": (6.67, 5.48, 4.03),
        "adf_gls": (-2.62, -2.91, -3.42),
    },
}
CRITICAL_VALUES = {
    trend: {test: dict(zip(LEVELS, row, strict=True)) for test, row in rows.items()}
    for trend, rows in _TABLE.items()
}
_LOCAL_ALTERNATIVE = {"c": -7.0, "ct": -13.5}
_TERMS = {"c": "a constant", "ct": "a constant and a linear trend"}


@dataclass(frozen=True, repr=False, eq=False)
class UnitRootTests(Result):
    """Three tests of a unit root. Each rejects when it is below its critical value."""

    mz_alpha: float
    mp_t: float
    adf_gls: float
    lags: int
    max_lag: int | None  # None when the caller fixed the lag
    trend: str
    n: int
    critical_values: dict[str, dict[float, float]]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    values: Floats
    seed: int

    @cached_property
    def p_values(self) -> dict[str, float]:
        """For this length and these short-run dynamics, by a wild bootstrap."""
        draws = _draws(self.values, self.trend, self.lags, self.max_lag, generator(self.seed))
        pairs = zip(LABELS, draws.T, strict=True)
        return {name: bootstrap_p_value(-getattr(self, name), -own) for name, own in pairs}

    def rejects(self, level: float = 0.05) -> dict[str, bool]:
        """Whether each statistic is below its asymptotic value at `level`: 0.10, 0.05 or 0.01."""
        if level not in LEVELS:
            raise InputError(f"level must be 0.10, 0.05 or 0.01; got {level!r}.")
        return {name: getattr(self, name) < self.critical_values[name][level] for name in LABELS}

    def to_frame(self) -> pd.DataFrame:
        table = pd.DataFrame(self.critical_values).T.rename(columns="{:.0%}".format)
        table.insert(0, "statistic", [getattr(self, name) for name in table.index])
        table["p_value"] = self.p_values
        return table.rename(index=LABELS).rename_axis("test")

    def to_dict(self) -> dict[str, Any]:
        names = [field.name for field in fields(self) if field.name not in ("values", "seed")]
        return deepcopy({name: getattr(self, name) for name in [*names, "p_values"]})

    def table_note(self) -> str:
        return (
            f"The null is a unit root, against stationarity around {_TERMS[self.trend]}. Each test "
            f"rejects below its asymptotic critical value. The p-values, from {DRAWS} wild "
            "bootstrap draws, allow for the sample's length; trust them where the two disagree."
        )

    def summary(self) -> str:
        rule = "fixed" if self.max_lag is None else f"chosen by MAIC from 0 to {self.max_lag}"
        table = self.to_frame().rename_axis(None)
        table["unit root at 5%"] = [
            "rejected" if p_value <= 0.05 else "not rejected" for p_value in self.p_values.values()
        ]
        return "\n".join(
            [
                f"Unit-root tests with GLS detrending, {self.n:,} values",
                f"Null: a unit root. Alternative: stationary around {_TERMS[self.trend]}.",
                f"Lagged differences: {self.lags} ({rule})",
                "",
                table.to_string(
                    float_format="{:.2f}".format, formatters={"p_value": "{:.3f}".format}
                ),
                "",
                "The critical values are asymptotic. The verdicts follow the bootstrap p-values.",
                *remarks(self.warnings, self.notes),
            ]
        )


def gls_unit_root_tests(
    x: SeriesLike,
    trend: str = "ct",
    lags: int | None = None,
    max_lag: int | None = None,
    *,
    seed: Seed = 0,
) -> UnitRootTests:
    """Test `x` for a unit root, around a constant (`trend="c"`) or a linear trend (`"ct"`).

    With y the GLS-detrended series, s^2 the autoregressive estimate of the long-run variance of
    its differences, K = n^-2 sum y_{t-1}^2, and c = -7 or, with a trend, -13.5:

        MZ_alpha = (y_n^2 / n - s^2) / (2 K)
        MP_t     = (c^2 K + ([1 with a trend] - c) y_n^2 / n) / s^2

    ADF-GLS is the t ratio of y_{t-1} in the regression of the difference of y on y_{t-1} and
    `lags` lagged differences. Unless given, `lags` minimises the modified AIC on OLS-detrended
    data (Perron and Qu, 2007) from 0 to `max_lag`, by default floor(12 (n / 100)^(1/4)).

    Parameters
    ----------
    x : Series, array or list
    trend : {"c", "ct"}
    lags, max_lag : int, optional
    seed : int or Generator
        For the p-values, which are computed when they are first asked for.

    Returns
    -------
    UnitRootTests

    References
    ----------
    Elliott, Rothenberg and Stock (1996); Ng and Perron (2001); Cavaliere and Taylor (2009).
    """
    trend = choice("trend", trend, _TERMS)
    if lags is not None and max_lag is not None:
        raise InputError("Give lags (a fixed lag) or max_lag (the end of a search), not both.")
    lags = None if lags is None else whole("lags", lags, 0, MAX_LAG)
    max_lag = None if max_lag is None else whole("max_lag", max_lag, 0, MAX_LAG)
    sample = as_sample(x, least=max(20, 3 * (lags or max_lag or 0) + 10), most=MAX_LENGTH)
    values = (sample.values - sample.values.mean()) / sample.values.std()
    n = len(values)
    if lags is None and max_lag is None:
        max_lag = min(math.floor(12 * (n / 100) ** 0.25), (n - 10) // 3)
    (mz_alpha, mp_t, adf_gls), slopes = _statistics(values, trend, lags, max_lag)
    return UnitRootTests(
        mz_alpha=mz_alpha,
        mp_t=mp_t,
        adf_gls=adf_gls,
        lags=len(slopes),
        max_lag=max_lag,
        trend=trend,
        n=n,
        critical_values=deepcopy(CRITICAL_VALUES[trend]),
        warnings=_doubts(float(slopes.sum()), n) + _near_cancelling(values),
        notes=sample.notes,
        values=values,
        seed=int(generator(seed).integers(2**63)),
    )


def _statistics(
    values: Floats, trend: str, lags: int | None, max_lag: int | None
) -> tuple[list[float], Floats]:
    """The three statistics, and the coefficients of the lagged differences."""
    n, local = len(values), _LOCAL_ALTERNATIVE[trend]
    if max_lag is not None or lags is None:
        lags = _modified_aic_lag(_detrend(values, trend, root=0.0), max_lag or 0)
    y = _detrend(values, trend, root=1 + local / n)
    triangle = _dickey_fuller_triangle(y, lags)
    inverse = np.linalg.inv(triangle[:-1, :-1])
    slopes, squares, dates = inverse @ triangle[:-1, -1], triangle[-1, -1] ** 2, n - 1 - lags
    level_variance = inverse[0] @ inverse[0] * squares / (dates - lags - 1)
    long_run = squares / dates / (1 - slopes[1:].sum()) ** 2
    spread, end = y[:-1] @ y[:-1] / n**2, y[-1] ** 2 / n
    mz_alpha = (end - long_run) / (2 * spread)
    mp_t = (local**2 * spread + ((trend == "ct") - local) * end) / long_run
    return [float(mz_alpha), float(mp_t), float(slopes[0] / math.sqrt(level_variance))], slopes[1:]


def _draws(
    values: Floats, trend: str, lags: int, max_lag: int | None, rng: np.random.Generator
) -> Floats:
    """The statistics of integrated series whose changes are like these; NaN where one fails.

    The changes follow the Dickey-Fuller regression without its level, so that a stationary series
    still yields draws with a unit root. Its residuals get random signs.
    """
    y = _detrend(values, trend, root=0.0)
    differences = sliding_window_view(np.diff(y), lags + 1)[:, ::-1]
    design = np.column_stack([y[lags:-1], differences[:, 1:]])
    slopes = np.linalg.lstsq(design, differences[:, 0])[0]
    e, polynomial = differences[:, 0] - design @ slopes, np.r_[1.0, -slopes[1:]]
    if (largest := np.abs(np.roots(polynomial)).max(initial=0)) > 0.99:
        polynomial *= (0.99 / largest) ** np.arange(lags + 1)
    n = min(len(y), max(LONGEST_DRAW, 5 * (max_lag or lags)))
    e, draws = e[np.linspace(0, len(e) - 1, n).astype(int)], np.full((DRAWS, 3), np.nan)
    for row in draws:
        path = lfilter([1.0], polynomial, e * rng.choice([-1.0, 1.0], n)).cumsum()
        with suppress(FitError):
            row[:] = _statistics(path, trend, lags, max_lag)[0]
    return draws


def _near_cancelling(values: Floats) -> tuple[str, ...]:
    changes = np.diff(values) - np.diff(values).mean()
    correlation = changes[1:] @ changes[:-1] / (changes @ changes)
    if len(values) > 250 or correlation > -0.3:
        return ()
    text = (
        f"The series is short, and its changes have an autocorrelation of {correlation:.2f}. If "
        "that is an MA term, all three tests reject a true unit root two or three times too often."
    )
    return (Caution(text, "cancelling"),)


def _doubts(persistence: float, n: int) -> tuple[str, ...]:
    # s^2 divides by (1 - persistence)^2. Past this bound the M tests lose their size.
    if persistence < 0.6 or n * (1 - persistence) > 25:
        return ()
    text = (
        f"The series' changes are themselves close to a unit root (their lags sum to "
        f"{persistence:.2f}), and MZ_alpha and MP_t then reject far too often. Rely on ADF-GLS, "
        "or test the logarithm or the differences."
    )
    return (Caution(text, "integrated_twice"),)


def _detrend(values: Floats, trend: str, root: float) -> Floats:
    """`values` less their trend, fitted to the quasi-differences at `root`; root 0 is OLS."""
    terms = np.vander(np.linspace(0, 1, len(values)), len(trend))
    quasi = np.column_stack([values, terms])
    quasi[1:] -= root * quasi[:-1]
    return values - terms @ np.linalg.lstsq(quasi[:, 1:], quasi[:, 0])[0]


def _dickey_fuller_triangle(y: Floats, lags: int) -> Floats:
    """R of the QR factors of (level, lagged differences, difference): all nested regressions."""
    differences = sliding_window_view(np.diff(y), lags + 1)[:, ::-1]
    columns = np.column_stack([y[lags:-1], differences[:, 1:], differences[:, 0]])
    triangle = np.asarray(np.linalg.qr(columns, mode="r"))
    if np.any(np.abs(np.diag(triangle)) <= 1e-9 * np.linalg.norm(columns, axis=0)):
        raise FitError(
            f"The series follows an exact recursion within {lags + 1} lags, so the unit-root "
            "regression has no noise to work with. Use fewer lags, or a series with noise."
        )
    return triangle


def _modified_aic_lag(y: Floats, max_lag: int) -> int:
    """The k that minimises log s_k^2 + 2 (k + b_k^2 sum y_{t-1}^2 / s_k^2) / N on shared dates."""
    triangle = _dickey_fuller_triangle(y, max_lag)
    response, dates = triangle[:-1, -1], len(y) - 1 - max_lag
    variance = np.cumsum(triangle[::-1, -1] ** 2)[::-1][1:] / dates
    level_slope = np.cumsum(np.linalg.inv(triangle[:-1, :-1])[0] * response)
    penalty = np.arange(max_lag + 1) + (level_slope * triangle[0, 0]) ** 2 / variance
    return int(np.argmin(np.log(variance) + 2 * penalty / dates))
