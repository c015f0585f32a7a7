"""Threshold ARMA-GARCH processes, and series simulated from them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from tarma.arguments import MAX_LENGTH, Seed, choice, generator, number, whole
from tarma.arrays import Floats
from tarma.errors import InputError
from tarma.kernels.simulate import first_order_paths, garch_paths, tarma_paths

MAX_LAG = 400
EXPLODED = 1e12  # times the size of the innovations and intercepts

Coefficients = float | Iterable[float] | Mapping[int, float]


def _by_lag(name: str, given: Coefficients) -> tuple[float, ...]:
    if isinstance(given, Mapping):
        sparse = {whole(f"A lag of {name}", lag, 1, MAX_LAG): given[lag] for lag in given}
        given = [sparse.get(lag, 0.0) for lag in range(1, max(sparse, default=0) + 1)]
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    whole(f"The number of {name} coefficients", len(values), 0, MAX_LAG)
    return tuple(number(f"Each {name} coefficient", value) for value in values)


@dataclass(frozen=True, init=False)
class Regime:
    """X_t = const + sum ar_i X_{t-i} + eps_t + sum ma_j eps_{t-j}.

    Give `ar` and `ma` as the coefficients of lags 1..k, or as a mapping {lag: coefficient}.
    """

    const: float
    ar: tuple[float, ...]
    ma: tuple[float, ...]

    def __init__(self, const: float = 0.0, ar: Coefficients = (), ma: Coefficients = ()) -> None:
        object.__setattr__(self, "const", number("const", const))
        object.__setattr__(self, "ar", _by_lag("ar", ar))
        object.__setattr__(self, "ma", _by_lag("ma", ma))


@dataclass(frozen=True, init=False)
class Garch:
    """h_t = omega + sum alpha_i eps_{t-i}^2 + sum beta_j h_{t-j}; by default, a variance of 1."""

    omega: float
    alpha: tuple[float, ...]
    beta: tuple[float, ...]

    def __init__(
        self, omega: float = 1.0, alpha: Coefficients = (), beta: Coefficients = ()
    ) -> None:
        object.__setattr__(self, "omega", number("omega", omega, above=0))
        object.__setattr__(self, "alpha", _by_lag("alpha", alpha))
        object.__setattr__(self, "beta", _by_lag("beta", beta))
        if min(self.alpha + self.beta, default=0) < 0:
            raise InputError(
                f"alpha and beta must not be negative; got {self.alpha} and {self.beta}."
            )

    @property
    def persistence(self) -> float:
        """The sum of all alphas and betas."""
        return math.fsum(self.alpha + self.beta)

    @property
    def variance(self) -> float:
        """The unconditional variance, infinite from a persistence of 1 up."""
        return self.omega / (1 - self.persistence) if self.persistence < 1 else math.inf


@dataclass(frozen=True)
class Process:
    """`lower` applies where X[t - delay] <= threshold and `upper`, if any, elsewhere."""

    lower: Regime
    upper: Regime | None = None
    threshold: float = 0.0
    delay: int = 1
    garch: Garch = field(default_factory=Garch)

    def __post_init__(self) -> None:
        _require("lower", self.lower, Regime)
        _require("upper", self.regimes[1], Regime)
        _require("garch", self.garch, Garch)
        object.__setattr__(self, "threshold", number("threshold", self.threshold))
        object.__setattr__(self, "delay", whole("delay", self.delay, 1, MAX_LAG))

    @property
    def regimes(self) -> tuple[Regime, Regime]:
        """The lower and the upper regime, which are the same in a linear process."""
        return self.lower, self.lower if self.upper is None else self.upper


def _require(name: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a tarma.{kind.__name__}; got {type(value).__name__}.")


def padded(*rows: tuple[float, ...], least: int = 0) -> Floats:
    """The rows as one table, filled with zeros to the longest of them or to `least` columns."""
    width = max(least, *map(len, rows))
    return np.array([row + (0.0,) * (width - len(row)) for row in rows], dtype=float)


def garch_innovations(garch: Garch, z: Floats, past: tuple[Floats, Floats] | None = None) -> Floats:
    """sqrt(h) z for each row of `z`. Nothing is checked.

    The recursion starts at the unconditional variance, or from `past`: innovations and their
    variances, oldest first.
    """
    if not garch.alpha:
        return z * math.sqrt(garch.variance)
    alpha, beta = padded(garch.alpha, garch.beta)
    order, eps = len(alpha), np.empty(z.shape)
    if past is None:
        squares = variances = np.full(order, garch.variance)
    else:
        squares, variances = past[0][::-1][:order] ** 2, past[1][::-1][:order]
    carried = [
        alpha[t:] @ squares[: order - t] + beta[t:] @ variances[: order - t] for t in range(order)
    ]
    garch_paths(garch.omega, alpha, beta, np.array(carried), _for_kernel(z), eps)
    return eps


def filter_innovations(process: Process, eps: Floats, past: Floats | None = None) -> Floats:
    """The series that each row of `eps` drives, from zeros. Nothing is checked.

    With `past`, every row starts with those values, and the recursion takes over after them.
    """
    lower, upper = process.regimes
    const = np.array([lower.const, upper.const])
    ar, ma = padded(lower.ar, upper.ar, least=1), padded(lower.ma, upper.ma, least=1)
    eps, x = _for_kernel(eps), np.empty(eps.shape)
    if past is None and ar.shape[1] == ma.shape[1] == process.delay == 1:
        first_order_paths(np.column_stack([const, ar, ma]), process.threshold, eps, x)
        return x
    known = 0 if past is None else len(past)
    x[:, :known] = past
    tarma_paths(const, ar, ma, process.threshold, process.delay, known, eps, x)
    return x


def _for_kernel(values: Floats) -> Floats:
    # Any other layout, type or a read-only flag would compile the kernel again.
    return np.require(values, np.float64, ["C", "W"])


def refuse_explosion(process: Process, x: Floats, eps: Floats) -> None:
    """Raise `InputError` if a path in `x` has left the range that its innovations can explain."""
    size = np.abs(eps).max() + max(abs(regime.const) for regime in process.regimes)
    if not np.abs(x).max() <= EXPLODED * size < math.inf:
        raise InputError(
            "The simulated path explodes: the process is not stationary. Make its autoregressive "
            "coefficients smaller; tarma.check_assumptions names the condition that fails."
        )


def simulate(
    process: Process,
    n: int,
    seed: Seed = None,
    innovations: Any = "normal",
    df: float = 5.0,
    burn_in: int = 500,
    noise_sd: float = 0.0,
) -> pd.Series:
    """Simulate `n` values of `process`, after `burn_in` that are thrown away.

    `innovations` gives the standardized shocks z_t: "normal", "t" (Student's, with `df` degrees of
    freedom, scaled to unit variance) or an array of `burn_in + n` values. `noise_sd` is the
    standard deviation of Gaussian measurement noise, added to the finished series.
    """
    _require("process", process, Process)
    n, burn_in = whole("n", n, 1, MAX_LENGTH), whole("burn_in", burn_in, 0, MAX_LENGTH)
    if number("noise_sd", noise_sd) < 0:
        raise InputError(f"noise_sd must not be negative; got {noise_sd!r}.")
    if process.garch.persistence >= 1:
        raise InputError(
            f"The GARCH coefficients add up to {process.garch.persistence:g}, so the innovations "
            "have no finite variance to start from. Keep the sum below 1."
        )
    rng = generator(seed)
    eps = garch_innovations(process.garch, draw_shocks(innovations, df, burn_in + n, rng)[None])
    x = filter_innovations(process, eps)
    refuse_explosion(process, x, eps)
    noise = noise_sd * rng.standard_normal(n) if noise_sd else 0.0
    return pd.Series(x[0, burn_in:] + noise, name="simulated")


def draw_shocks(innovations: Any, df: float, count: int, rng: np.random.Generator) -> Floats:
    """`count` standardized shocks, as `simulate` describes them."""
    if isinstance(innovations, str):
        if choice("innovations", innovations, ("normal", "t")) == "normal":
            return rng.standard_normal(count)
        df = number("df", df, above=2)
        return rng.standard_t(df, count) * math.sqrt(1 - 2 / df)
    z = np.asarray(innovations, dtype=object if isinstance(innovations, list | tuple) else None)
    if z.shape != (count,):
        raise InputError(
            f"innovations must hold burn_in + n = {count:,} numbers; its shape is {z.shape}. "
            "Pass burn_in=0 to use one for each date."
        )
    z = pd.to_numeric(z, errors="coerce")
    if z.dtype.kind not in "fiu" or not np.isfinite(z).all():
        raise InputError(
            f"innovations must be finite real numbers; position {np.argmin(np.isfinite(z))} is not."
        )
    return z.astype(float)
