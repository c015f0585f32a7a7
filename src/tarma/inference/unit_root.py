"""Unit-root tests on GLS-detrended data: MZ_alpha, MP_t and ADF-GLS (Ng and Perron, 2001)."""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

from tarma.data.series import SeriesLike, as_sample
from tarma.errors import Caution, FitError, InputError
from tarma.support.arguments import MAX_DRAWS, Seed, choice, generator, whole, yes_or_no
from tarma.support.arrays import Floats
from tarma.support.base_result import Result, attributes, remarks
from tarma.support.p_values import LEVELS, bootstrap_p_value, format_p_value
from tarma.support.progress import tracked

# The three statistics: each one's field, and its name in print.
LABELS = {"mz_alpha": "MZ_alpha", "mp_t": "MP_t", "adf_gls": "ADF-GLS"}
MAX_LAG = 200
MAX_LENGTH = 200_000
DRAWS = 499
LONGEST_DRAW = 1000  # beyond this length the statistics' distribution no longer moves
# Of the bootstrap's models for the changes. The last two were set by size and power together.
_LARGEST_ROOT = 0.99
_LARGEST_SEASONAL_ROOT = 0.999
_LONGEST_SIEVE = 60
_MA_COEFFICIENTS = np.linspace(-0.85, 0, 10)
_LEVEL_COST = 10  # in AIC: about the 10% point of the level's likelihood ratio under a unit root
_COLLINEAR = 1e-9  # a column that keeps at most this share of its length repeats the earlier ones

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
_LOCAL_ALTERNATIVE = {"c": -7.0, "ct": -13.5}  # c of Elliott, Rothenberg and Stock (1996)
_TERMS = {"c": "a constant", "ct": "a constant and a linear trend"}


@dataclass(frozen=True, repr=False, eq=False)
class UnitRootTests(Result):
    """Three tests of a unit root. Small values speak against it; the `critical_values` are
    asymptotic, and the verdicts follow the `p_values`.
    """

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
    bootstrap: int = DRAWS

    @cached_property
    def _draws(self) -> pd.DataFrame:
        changes = changes_under_the_null(self.values, self.trend, self.lags)
        return pd.DataFrame(_wild_bootstrap(self, changes, generator(self.seed)))

    @cached_property
    def p_values(self) -> dict[str, float]:
        """Lower-tail chances for this length and these short-run dynamics, by a wild bootstrap."""
        return {
            name: bootstrap_p_value(-getattr(self, name), -self._draws[name].to_numpy())
            for name in LABELS
        }

    @property
    def draws(self) -> int:
        """The number of successful draws behind `p_values`."""
        return int(self._draws["adf_gls"].count())

    def rejects(self, level: float = 0.05, *, asymptotic: bool = False) -> dict[str, bool]:
        """Whether each p-value is at most `level`: 0.10, 0.05 or 0.01.

        With `asymptotic`, whether each statistic is below its critical value, as in the paper.
        """
        if level not in LEVELS:
            raise InputError(f"level must be 0.10, 0.05 or 0.01; got {level!r}.")
        if not yes_or_no("asymptotic", asymptotic):
            return {name: p_value <= level for name, p_value in self.p_values.items()}
        return {name: getattr(self, name) < self.critical_values[name][level] for name in LABELS}

    def to_frame(self) -> pd.DataFrame:
        table = pd.DataFrame(self.critical_values).T.rename(columns="{:.0%}".format)
        table.insert(0, "statistic", [getattr(self, name) for name in table.index])
        table["p_value"] = self.p_values
        return table.rename(index=LABELS).rename_axis("test")

    def to_dict(self) -> dict[str, Any]:
        names = [field.name for field in fields(self) if field.name not in ("values", "seed")]
        return attributes(self, [*names, "p_values"])

    def table_note(self) -> str:
        return (
            f"The null is a unit root, against stationarity around {_TERMS[self.trend]}. Each test "
            f"rejects below its asymptotic critical value. The p-values, from {self.draws} wild "
            "bootstrap draws, allow for the sample's length; trust them where the two disagree. "
            f"The smallest, {1 / (1 + self.draws):.3f}, is an upper bound."
        )

    def summary(self) -> str:
        rule = "fixed" if self.max_lag is None else f"chosen by MAIC from 0 to {self.max_lag}"
        table = self.to_frame().rename_axis(None)
        table["unit root at 5%"] = [
            "rejected" if rejects else "not rejected" for rejects in self.rejects().values()
        ]
        table["p_value"] = [format_p_value(p, self.draws) for p in self.p_values.values()]
        notes = list(self.notes)
        if self.draws < self.bootstrap:
            notes.append(f"{self.bootstrap - self.draws} bootstrap draws failed and are left out.")
        return "\n".join(
            [
                f"Unit-root tests with GLS detrending, {self.n:,} values",
                f"Null: a unit root. Alternative: stationary around {_TERMS[self.trend]}.",
                f"Lagged differences: {self.lags} ({rule})",
                "",
                table.to_string(float_format="{:.2f}".format),
                "",
                "The critical values are asymptotic. The verdicts follow the bootstrap p-values.",
                *remarks(self.warnings, notes),
            ]
        )


def gls_unit_root_tests(
    x: SeriesLike,
    trend: Literal["c", "ct"] = "ct",
    lags: int | None = None,
    max_lag: int | None = None,
    *,
    seed: Seed = 0,
    bootstrap: int = DRAWS,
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
    bootstrap : int
        The number of their draws.

    Returns
    -------
    UnitRootTests

    References
    ----------
    Elliott, Rothenberg and Stock (1996); Ng and Perron (2001); Cavaliere and Taylor (2009).

    Examples
    --------
    >>> import tarma
    >>> stationary = tarma.simulate(tarma.Process(tarma.Regime(ar=0.8)), 500, seed=1)
    >>> tarma.gls_unit_root_tests(stationary).rejects(0.05)
    {'mz_alpha': True, 'mp_t': True, 'adf_gls': True}
    """
    choice("trend", trend, _TERMS)
    if lags is not None and max_lag is not None:
        raise InputError("Give lags (a fixed lag) or max_lag (the end of a search), not both.")
    if lags is not None:
        lags = whole("lags", lags, 0, MAX_LAG)
    if max_lag is not None:
        max_lag = whole("max_lag", max_lag, 0, MAX_LAG)
    sample = as_sample(x, least=max(20, 3 * (lags or max_lag or 0) + 10), most=MAX_LENGTH)
    values = (sample.values - sample.values.mean()) / sample.values.std()
    n = len(values)
    if lags is None:
        if max_lag is None:
            max_lag = min(_schwert_lag(n), (n - 10) // 3)  # the inverse of the least length above
        lags = _modified_aic_lag(values, trend, max_lag)
    found = _statistics(values, trend, lags)
    return UnitRootTests(
        mz_alpha=found.mz_alpha,
        mp_t=found.mp_t,
        adf_gls=found.adf_gls,
        lags=lags,
        max_lag=max_lag,
        trend=trend,
        n=n,
        critical_values=CRITICAL_VALUES[trend],
        warnings=_integrated_twice(found.lag_sum, n) + _near_cancelling(values),
        notes=sample.notes,
        values=values,
        seed=int(generator(seed).integers(2**63)),
        bootstrap=whole("bootstrap", bootstrap, 19, MAX_DRAWS),
    )


def _schwert_lag(n: int) -> int:
    """Schwert's (1989) longest lag."""
    return math.floor(12 * (n / 100) ** 0.25)


class _Statistics(NamedTuple):
    mz_alpha: float
    mp_t: float
    adf_gls: float
    lag_sum: float  # of the coefficients of the lagged differences


def _statistics(values: Floats, trend: str, lags: int) -> _Statistics:
    """The formulas of `gls_unit_root_tests`, from the regression on the GLS-detrended series

        y_t - y_{t-1} = b_0 y_{t-1} + sum b_j (y_{t-j} - y_{t-j-1}) + e_t,      j = 1..lags

    Its long-run variance is s^2 = mean(e_t^2) / (1 - sum b_j)^2 (Ng and Perron 2001).
    """
    n = len(values)
    c = _LOCAL_ALTERNATIVE[trend]
    y = _detrend(values, trend, root=1 + c / n)

    # With [Z, response] = QR, b = R_ZZ^-1 R_Zy, (Z'Z)^-1 = R_ZZ^-1 R_ZZ^-T and SSR = R_yy^2.
    triangle = _dickey_fuller_triangle(y, lags)
    inverse = np.linalg.inv(triangle[:-1, :-1])
    params = inverse @ triangle[:-1, -1]
    ssr = triangle[-1, -1] ** 2
    nobs = n - 1 - lags
    level_variance = inverse[0] @ inverse[0] * ssr / (nobs - lags - 1)
    lag_sum = params[1:].sum()

    long_run_variance = ssr / nobs / (1 - lag_sum) ** 2
    kappa = y[:-1] @ y[:-1] / n**2
    last_square = y[-1] ** 2 / n
    weight_of_last = 1 - c if trend == "ct" else -c
    return _Statistics(
        mz_alpha=float((last_square - long_run_variance) / (2 * kappa)),
        mp_t=float((c**2 * kappa + weight_of_last * last_square) / long_run_variance),
        adf_gls=float(params[0] / math.sqrt(level_variance)),
        lag_sum=float(lag_sum),
    )


def _modified_aic_lag(values: Floats, trend: str, max_lag: int) -> int:
    """The k from 0 to `max_lag` that minimises the modified AIC of Ng and Perron (2001),

        log s_k^2 + 2 (k + tau_k) / N,      tau_k = b_0k^2 sum y_{t-1}^2 / s_k^2

    In the regression of `_statistics` with k lags, b_0k is the coefficient of y_{t-1} and s_k^2 is
    SSR_k / N. All use the same N dates. As in Perron and Qu (2007), y is detrended by OLS.

    The regressions are nested: that with k lags has columns 0 to k of Z. So one factorization
    [Z, response] = QR serves them all. With c the last column of R, and R_ZZ its block for Z,

        SSR_k = sum_{i > k} c_i^2,      b_0k = sum_{i <= k} (R_ZZ^-1)_0i c_i
    """
    y = _detrend(values, trend, root=0.0)
    nobs = len(y) - 1 - max_lag
    triangle = _dickey_fuller_triangle(y, max_lag)
    response = triangle[:, -1]
    variance = _nested_ssr(triangle)[1:] / nobs
    inverse = np.linalg.inv(triangle[:-1, :-1])
    level_slope = np.cumsum(inverse[0] * response[:-1])
    tau = (level_slope * triangle[0, 0]) ** 2 / variance  # R_00^2 is sum y_{t-1}^2
    lags = np.arange(max_lag + 1)
    criterion = np.log(variance) + 2 * (lags + tau) / nobs
    return int(np.argmin(criterion))


def _nested_ssr(triangle: Floats) -> Floats:
    """From R of [Z, response] = QR, the sums of squares on none, one, two, ... of Z's columns."""
    return np.cumsum(triangle[::-1, -1] ** 2)[::-1]


def _detrend(values: Floats, trend: str, root: float) -> Floats:
    """x_t - d_t' b, with b from the regression of x_t - root x_{t-1} on d_t - root d_{t-1}.

    d_t is 1, or (1, t). The first date enters as it is (Elliott, Rothenberg and Stock 1996). A
    `root` of 0 is OLS.
    """
    terms = np.vander(np.linspace(0, 1, len(values)), 2 if trend == "ct" else 1)
    quasi_differences = np.column_stack([values, terms])
    quasi_differences[1:] -= root * quasi_differences[:-1]
    params = np.linalg.lstsq(quasi_differences[:, 1:], quasi_differences[:, 0])[0]
    return values - terms @ params


def _dickey_fuller_columns(y: Floats, lags: int) -> Floats:
    """y_{t-1}, the differences at lags 1 to `lags`, and last the response y_t - y_{t-1}."""
    differences = sliding_window_view(np.diff(y), lags + 1)[:, ::-1]  # column j is lag j
    return np.column_stack([y[lags:-1], differences[:, 1:], differences[:, 0]])


def _dickey_fuller_triangle(y: Floats, lags: int) -> Floats:
    """R in the QR factors of `_dickey_fuller_columns`."""
    columns = _dickey_fuller_columns(y, lags)
    triangle = np.asarray(np.linalg.qr(columns, mode="r"))
    if np.any(np.abs(np.diag(triangle)) <= _COLLINEAR * np.linalg.norm(columns, axis=0)):
        raise FitError(
            f"The series follows an exact recursion within {lags + 1} lags, so the unit-root "
            "regression has no noise to work with. Use fewer lags, or a series with noise."
        )
    return triangle


class Changes(NamedTuple):
    """ar(B) (y_t - y_{t-1}) = ma(B) e_t. A draw keeps the first `held` of these `resid`."""

    ar: Floats
    ma: Floats
    resid: Floats
    held: int = 0


def changes_under_the_null(values: Floats, trend: str, lags: int) -> Changes:
    """The best by AIC of three models for the changes.

    1. The Dickey-Fuller regression, whose level is then left out, so that a stationary series
       still yields draws with a unit root (Cavaliere and Taylor 2009).
    2. An autoregression up to twice as long, which holds a season.
    3. A negative MA(1), which in a short series the first mistakes for a pull on the level.
    """
    y = _detrend(values, trend, root=0.0)
    changes = np.diff(y) - np.diff(y).mean()
    longest = max(lags, min(2 * _schwert_lag(len(y)), len(y) // 4, _LONGEST_SIEVE))
    columns = _dickey_fuller_columns(y, longest)

    def aic(ssr: Floats, cost: Floats | int) -> Floats:
        return len(columns) * np.log(ssr + np.finfo(float).tiny) + cost

    with_level = _nested_ssr(np.asarray(np.linalg.qr(columns, mode="r")))[1 + lags]
    without_level = _nested_ssr(np.asarray(np.linalg.qr(columns[:, 1:], mode="r")))
    ma_resid = np.array([lfilter([1.0], [1.0, ma], changes) for ma in _MA_COEFFICIENTS])
    by_order = aic(without_level, 2 * np.arange(longest + 1, dtype=float))
    by_ma = aic(np.sum(ma_resid[:, longest:] ** 2, axis=1), 2)
    # The first is judged with its level or without, and then gets the benefit of one coefficient.
    first = min(aic(with_level, 2 * lags + _LEVEL_COST), by_order[lags] - 2)
    best = np.argmin([first, by_order.min(), by_ma.min()])

    if best == 2:
        at = by_ma.argmin()
        return Changes(np.ones(1), np.array([1.0, _MA_COEFFICIENTS[at]]), ma_resid[at])
    if best == 1:
        order = int(by_order.argmin())
        columns = _dickey_fuller_columns(y, order)[:, 1:]
        params = np.linalg.lstsq(columns[:, :-1], columns[:, -1])[0]
        ar = _stationary(params, _LARGEST_SEASONAL_ROOT)
        return Changes(ar, np.ones(1), lfilter(ar, [1.0], np.diff(y)), held=order)
    columns = _dickey_fuller_columns(y, lags)
    params = np.linalg.lstsq(columns[:, :-1], columns[:, -1])[0]
    resid = columns[:, -1] - columns[:, :-1] @ params
    return Changes(_stationary(params[1:], _LARGEST_ROOT), np.ones(1), resid)


def _stationary(params: np.ndarray, limit: float) -> Floats:
    """1 - sum params_j B^j, with all its inverse roots shrunk if one is beyond `limit`."""
    polynomial = np.r_[1.0, -params]
    largest_root = np.abs(np.roots(polynomial)).max(initial=limit)
    return polynomial * (limit / largest_root) ** np.arange(len(polynomial))


def _wild_bootstrap(
    tests: UnitRootTests, changes: Changes, rng: np.random.Generator
) -> list[_Statistics]:
    """The statistics of integrated series with these `changes`, and e*_t = +-e_t; NaN if one fails.

    Where the lag was chosen, each draw chooses it again.
    """
    trend, lags, max_lag = tests.trend, tests.lags, tests.max_lag
    # Residuals at even steps keep the variance's course through time in a draw of any length.
    n = min(tests.n, max(LONGEST_DRAW, 5 * (max_lag or lags)))
    even_steps = np.linspace(changes.held, len(changes.resid) - 1, n - changes.held).astype(int)
    first, later = changes.resid[: changes.held], changes.resid[even_steps]
    draws = []
    for _ in tracked(range(tests.bootstrap), "Bootstrap"):
        innovations = np.concatenate([first, later * rng.choice([-1.0, 1.0], len(later))])
        path = lfilter(changes.ma, changes.ar, innovations).cumsum()
        try:
            its_lags = lags if max_lag is None else _modified_aic_lag(path, trend, max_lag)
            draws.append(_statistics(path, trend, its_lags))
        except FitError:
            draws.append(_Statistics(math.nan, math.nan, math.nan, math.nan))
    return draws


def _near_cancelling(values: Floats) -> tuple[str, ...]:
    """If a short series' changes suggest a negative MA term. The bounds are rules of thumb."""
    changes = np.diff(values) - np.diff(values).mean()
    correlation = changes[1:] @ changes[:-1] / (changes @ changes)
    if len(values) > 250 or correlation > -0.3:
        return ()
    text = (
        f"The series is short, and its changes have an autocorrelation of {correlation:.2f}. If "
        "that is an MA term, the critical values reject too often. The p-values allow for it."
    )
    return (Caution(text, "cancelling"),)


def _integrated_twice(persistence: float, n: int) -> tuple[str, ...]:
    """If sum b_j is near 1, by a rule of thumb: s^2 divides by (1 - sum b_j)^2."""
    if persistence < 0.6 or n * (1 - persistence) > 25:
        return ()
    text = (
        f"The series' changes are themselves close to a unit root (their lags sum to "
        f"{persistence:.2f}), and the critical values of MZ_alpha and MP_t then reject far too "
        "often. Rely on ADF-GLS, or test the logarithm or the differences."
    )
    return (Caution(text, "integrated_twice"),)
