"""Threshold ARMA-GARCH processes: a model with values, and series simulated from it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from tarma.arguments import (
    MAX_LENGTH,
    Seed,
    choice,
    generator,
    is_list,
    listed,
    number,
    refusal,
    whole,
)
from tarma.arrays import Floats, Ints
from tarma.calendars import align
from tarma.errors import InputError, option
from tarma.kernels.mean_filter import AR, CONST, MA, REGRESSOR
from tarma.kernels.simulate import first_order_paths, garch_paths, tarma_paths
from tarma.kernels.variance_filter import ALPHA, BETA, GAMMA
from tarma.model.specify import difference_lags, switch_weights
from tarma.model.structure import MAX_LAG, Model, Switch, Variance, difference_filter

EXPLODED = 1e12  # times the size of the innovations and intercepts

Coefficients = float | Iterable[float] | Mapping[int, float]


def _by_lag(name: str, given: Coefficients) -> tuple[float, ...]:
    if isinstance(given, Mapping):
        sparse = {whole(name, lag, 1, MAX_LAG, "Each lag in "): given[lag] for lag in given}
        given = [sparse.get(lag, 0.0) for lag in range(1, max(sparse, default=0) + 1)]
    values = listed(name, given, 0, MAX_LAG)
    return tuple(number(name, value, part="Each coefficient in ") for value in values)


@dataclass(frozen=True, init=False)
class Regime:
    """X_t = const + sum ar_i X_{t-i} + e_t + sum ma_j e_{t-j} + b' z_t.

    Parameters
    ----------
    const : float
    ar, ma : float, list or dict
        The coefficients of lags 1 to k, or {lag: coefficient}.
    exog : dict, optional
        b, as {regressor's name: coefficient}.
    """

    const: float
    ar: tuple[float, ...]
    ma: tuple[float, ...]
    exog: tuple[tuple[str, float], ...]

    def __init__(
        self, const: float = 0.0, ar: Coefficients = (), ma: Coefficients = (), exog: Any = ()
    ) -> None:
        object.__setattr__(self, "const", number("const", const))
        object.__setattr__(self, "ar", _by_lag("ar", ar))
        object.__setattr__(self, "ma", _by_lag("ma", ma))
        if not isinstance(exog, Mapping | tuple):
            raise refusal("exog", "a mapping from names to coefficients", exog)
        named = tuple((str(name), number("exog", value)) for name, value in dict(exog).items())
        object.__setattr__(self, "exog", named)


@dataclass(frozen=True, init=False)
class Garch:
    """h_t = omega + sum alpha_i e_{t-i}^2 + gamma e_{t-1}^2 [e_{t-1} < 0] + sum beta_j h_{t-j}.

    Parameters
    ----------
    omega : float
        On its own, a constant variance.
    alpha, beta : float, list or dict
        The coefficients of lags 1 to k, or {lag: coefficient}.
    gamma : float
        The leverage of Glosten, Jagannathan and Runkle (1993).
    """

    omega: float
    alpha: tuple[float, ...]
    beta: tuple[float, ...]
    gamma: float

    def __init__(
        self,
        omega: float = 1.0,
        alpha: Coefficients = (),
        beta: Coefficients = (),
        gamma: float = 0.0,
    ) -> None:
        object.__setattr__(self, "omega", number("omega", omega, above=0))
        object.__setattr__(self, "gamma", number("gamma", gamma))
        object.__setattr__(self, "alpha", _by_lag("alpha", alpha) or ((0.0,) if gamma else ()))
        object.__setattr__(self, "beta", _by_lag("beta", beta))
        if min(self.alpha + self.beta, default=0) < 0:
            raise InputError(
                f"alpha and beta must not be negative; got {self.alpha} and {self.beta}."
            )
        if gamma and self.alpha[0] + gamma < -1e-9:
            raise refusal("gamma", f"at least {-self.alpha[0]:zg}, which is -alpha1", gamma)

    @classmethod
    def of(cls, variance: Variance, values: Floats) -> Self:
        """From values in the order of the equation's terms."""
        kind = variance.table[0]
        return cls(
            values[0], values[kind == ALPHA], values[kind == BETA], sum(values[kind == GAMMA])
        )

    @property
    def persistence(self) -> float:
        """The sum of all alphas and betas, and half of gamma."""
        return math.fsum((*self.alpha, *self.beta, self.gamma / 2))

    @property
    def variance(self) -> float:
        """The unconditional variance, infinite from a persistence of 1 up."""
        return self.omega / (1 - self.persistence) if self.persistence < 1 else math.inf


@dataclass(frozen=True)
class Process:
    """A linear or threshold ARMA-GARCH process with given coefficients.

    Parameters
    ----------
    lower, upper, middle : Regime
        `lower` applies where the threshold variable is at most the threshold, and `upper`, if any,
        elsewhere. With `middle`, there are two thresholds, and it applies between them.
    threshold : float or pair of floats
    delay : int
    garch : Garch
    threshold_variable : str or weights, optional
        By default the level X[t - delay]; "diff", or weights on the series' lags, as in
        `fit_tarma`. Any other text names an outside series.
    differences : int or list of int
        The regimes' equations are for the series differenced at these lags.
    """

    lower: Regime
    upper: Regime | None = None
    threshold: Any = 0.0
    delay: int = 1
    garch: Garch = field(default_factory=Garch)
    middle: Regime | None = None
    threshold_variable: Any = None
    differences: Any = ()

    def __post_init__(self) -> None:
        for name, regime in zip(("lower", "middle"), self.regimes[:-1], strict=False):
            _require(name, regime, Regime)
        _require("upper", self.upper if self.middle else self.regimes[-1], Regime)
        _require("garch", self.garch, Garch)
        cuts = checked_thresholds(self.threshold, len(self.regimes))
        variable = self.threshold_variable
        outside = isinstance(variable, str) and variable not in ("level", "diff")
        if not (outside or variable is None) and not (variable := switch_weights(variable)):
            raise refusal(
                "threshold_variable", "a name here; the values go to simulate", "a series"
            )
        object.__setattr__(self, "threshold", cuts if self.middle else cuts[0])
        object.__setattr__(self, "delay", whole("delay", self.delay, 1 - outside, MAX_LAG))
        object.__setattr__(self, "threshold_variable", None if variable == (1.0,) else variable)
        object.__setattr__(self, "differences", difference_lags(self.differences))

    @classmethod
    def of(cls, model: Model, mean: Floats, cuts: tuple[float, ...], garch: Garch) -> Self:
        """`model` with these coefficients of its terms."""
        regimes, names = [], model.regressors.names
        for count, *members in model.members:
            parts: dict[int, dict[Any, float]] = {CONST: {}, AR: {}, MA: {}, REGRESSOR: {}}
            for m in members[:count]:
                _, source, lag = model.terms[m]
                key = lag if source < REGRESSOR else names[source - REGRESSOR]
                parts[min(source, REGRESSOR)][key] = mean[m]
            regimes.append(Regime(parts[CONST].get(0, 0.0), parts[AR], parts[MA], parts[REGRESSOR]))
        if not cuts:
            return cls(regimes[0], garch=garch, differences=model.differences)
        switch, middle = model.switch, regimes[1] if len(cuts) == 2 else None
        rest = middle, switch.outside or switch.weights, model.differences
        return cls(regimes[0], regimes[-1], cuts, switch.delay, garch, *rest)

    @property
    def regimes(self) -> tuple[Regime, ...]:
        """From the lowest up. A linear process has the same regime twice."""
        inner = () if self.middle is None else (self.middle,)
        return self.lower, *inner, self.lower if self.upper is None else self.upper

    @property
    def switch(self) -> Switch:
        if isinstance(variable := self.threshold_variable, str):
            return Switch(self.delay, outside=variable)
        return Switch(self.delay, variable or (1.0,))

    @property
    def memory(self) -> int:
        """How many past dates the next value depends on."""
        lags = (max(len(r.ar) + sum(self.differences), len(r.ma)) for r in self.regimes)
        return max(self.switch.reach, *lags)


def checked_thresholds(given: Any, regimes: int) -> tuple[float, ...]:
    """One threshold, or the two of three regimes, as a tuple."""
    cuts = tuple(number("threshold", cut) for cut in listed("threshold", given, 0, 10))
    if len(cuts) != regimes - 1 or (len(cuts) == 2 and not cuts[0] < cuts[1]):
        wanted = "a finite number" if regimes == 2 else "two rising numbers, for three regimes"
        raise refusal("threshold", wanted, given)
    return cuts


def _require(name: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a tarma.{kind.__name__}; got {type(value).__name__}.")


def padded(*rows: tuple[float, ...], least: int = 0) -> Floats:
    """The rows as one table, filled with zeros to the longest of them or to `least` columns."""
    width = max(least, *map(len, rows))
    return np.array([row + (0.0,) * (width - len(row)) for row in rows], dtype=float)


def garch_filter(
    garch: Garch, z: Floats, past: tuple[Floats, Floats] | None = None, keep: bool = True
) -> tuple[Floats, Floats]:
    """sqrt(h) z for each row of `z`, and h unless not to `keep`. Nothing is checked.

    The recursion starts at the unconditional variance, or from `past`: innovations and their
    variances, oldest first, shared or with a row for each series.
    """
    if not garch.alpha:
        return z * math.sqrt(garch.variance), np.broadcast_to(garch.variance, z.shape)
    alpha, beta = padded(garch.alpha, garch.beta)
    order, eps = len(alpha), np.empty(z.shape)
    if past is None:
        squares = variances = np.full((1, order), garch.variance)
        falls = squares[:, 0] / 2
    else:
        recent, variances = (np.atleast_2d(part)[:, : -order - 1 : -1] for part in past)
        squares, falls = recent**2, np.minimum(recent[:, 0], 0) ** 2
    parts = [
        squares[:, : order - t] @ alpha[t:] + variances[:, : order - t] @ beta[t:]
        for t in range(order)
    ]
    carried, h = np.column_stack(parts), np.empty((len(z) if keep else 1, z.shape[1]))
    carried[:, 0] += garch.gamma * falls
    garch_paths(garch.omega, alpha, garch.gamma, beta, carried, _for_kernel(z), eps, h)
    return eps, h


def garch_innovations(garch: Garch, z: Floats) -> Floats:
    """sqrt(h) z for each row of `z`, from the unconditional variance."""
    return garch_filter(garch, z, keep=False)[0]


def in_levels(ar: Floats, differences: tuple[int, ...]) -> Floats:
    """Each row of AR coefficients, as those of the series before its `differences`."""
    if not differences:
        return ar
    factor = difference_filter(differences)
    return np.array([-np.convolve(np.r_[1.0, -row], factor)[1:] for row in ar])


def filter_innovations(
    process: Process,
    eps: Floats,
    past: Floats | None = None,
    *,
    inputs: Mapping[str, Floats] | None = None,
    outside: Floats | None = None,
    dates: Ints | int = 0,
    scales: Floats | None = None,
) -> Floats:
    """The series that each row of `eps` drives, from zeros. Nothing is checked.

    With `past`, the rows start with those values, and the recursion takes over after them, at
    position `dates` of the regressors in `inputs` and of the `outside` threshold variable, which
    is already delayed. `scales` multiply each regime's innovations, in place.
    """
    regimes, switch = process.regimes, process.switch
    ar = in_levels(padded(*(r.ar for r in regimes), least=1), process.differences)
    ma, drift = padded(*(r.ma for r in regimes), least=1), np.array([[r.const] for r in regimes])
    if inputs:
        slopes = [[dict(regime.exog).get(name, 0.0) for name in inputs] for regime in regimes]
        drift = drift + np.array(slopes) @ np.array(list(inputs.values()))
    eps, x = _for_kernel(eps), np.empty(eps.shape)
    table = np.column_stack([drift[:, :2], ar, ma])
    if past is scales is None and table.shape == (2, 3) and switch == Switch():
        first_order_paths(table, process.threshold, eps, x)
        return x
    known = 0 if past is None else past.shape[-1]
    x[:, :known] = past
    cuts, weights = np.array(process.threshold, ndmin=1), np.zeros(0)
    if switch.outside is None:
        weights = np.r_[np.zeros(switch.delay - 1), switch.weights]
    if known and len(switch.weights) > 1:  # an observed change that ties with a threshold
        cuts += 1e-13 * np.abs(x[:, :known]).max()
    tarma_paths(
        drift, ar, ma, np.ones(len(regimes)) if scales is None else scales,
        cuts, weights, np.zeros(1) if outside is None else _for_kernel(outside),
        np.zeros(len(eps), np.int64) + dates, known, eps, x,
    )  # fmt: skip
    return x


def _for_kernel(values: Floats) -> Floats:
    # Any other layout, type or a read-only flag would compile the kernel again.
    return np.require(values, np.float64, ["C", "W"])


def refuse_explosion(process: Process, x: Floats, eps: Floats, level: float = 0.0) -> None:
    """Raise `InputError` if a path in `x` has left the range that its innovations can explain."""
    size = np.abs(eps).max() + max(abs(regime.const) for regime in process.regimes) + level
    if not np.abs(x).max() <= EXPLODED * size < math.inf:
        raise InputError(
            "The simulated path explodes: the process is not stationary. Make its autoregressive "
            "coefficients smaller."
        )


def simulate(
    process: Process,
    n: int,
    seed: Seed = None,
    innovations: Any = "normal",
    df: float = 5.0,
    burn_in: int = 500,
    noise_sd: float = 0.0,
    *,
    exog: Any = None,
    threshold_variable: Any = None,
) -> pd.Series:
    """Simulate a series from a process.

    Parameters
    ----------
    process : Process
    n : int
        How many values to return.
    seed : int or Generator, optional
    innovations : {"normal", "t"} or array
        The standardized shocks: Gaussian, Student's t with `df` degrees of freedom scaled to unit
        variance, or `burn_in + n` given values.
    burn_in : int
        How many values are simulated first and thrown away.
    noise_sd : float
        The standard deviation of Gaussian measurement noise, added to the finished series.
    exog, threshold_variable : DataFrame and series, optional
        `n` values of the regressors and of the outside series that the process names. Before the
        first date they stand at their first values.

    Returns
    -------
    Series
    """
    _require("process", process, Process)
    n, burn_in = whole("n", n, 1, MAX_LENGTH), whole("burn_in", burn_in, 0, MAX_LENGTH)
    if number("noise_sd", noise_sd) < 0:
        raise refusal("noise_sd", "zero or more", noise_sd)
    if process.garch.persistence >= 1:
        raise InputError(
            f"The GARCH coefficients add up to {process.garch.persistence:g}, so the innovations "
            "have no finite variance to start from. Keep the sum below 1."
        )
    names = list({name: None for regime in process.regimes for name, _ in regime.exog})
    inputs, outside = _given("exog", exog, names, n, burn_in), None
    if name := process.switch.outside:
        lead = burn_in + process.delay
        outside = _given("threshold_variable", threshold_variable, [name], n, lead)[name]
    rng = generator(seed)
    eps = garch_innovations(process.garch, draw_shocks(innovations, df, burn_in + n, rng)[None])
    x = filter_innovations(process, eps, inputs=inputs, outside=outside)
    refuse_explosion(process, x, eps)
    noise = noise_sd * rng.standard_normal(n) if noise_sd else 0.0
    return pd.Series(x[0, burn_in:] + noise, name="simulated")


def _given(argument: str, values: Any, names: list[str], n: int, lead: int) -> dict[str, Floats]:
    """The named columns, each after `lead` copies of its first value."""
    if values is None and not names:
        return {}
    if isinstance(values, pd.Series | pd.DataFrame):
        values = values.reset_index(drop=True)
    frame = align(values, pd.RangeIndex(n), argument) if is_list(values) else pd.DataFrame()
    if frame.shape[1] == len(names) == 1:
        frame = frame.set_axis(names, axis=1)
    if not names or not set(names) <= set(frame.columns):
        raise InputError(
            f"{option(argument)} must hold what the process names: "
            f"{', '.join(names) or 'nothing'}.",
            argument,
        )
    return {name: np.pad(frame[name].to_numpy(), (lead, 0), "edge") for name in names}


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
