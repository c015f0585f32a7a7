"""Series simulated from a process."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tarma.data.calendars import align
from tarma.errors import InputError, option
from tarma.kernels.simulate import first_order_paths, garch_paths
from tarma.model.process import Garch, Process, padded, require
from tarma.model.recursion import Recursion, RegimeVariances, for_kernel, lag_weights
from tarma.model.switch import Switch
from tarma.support.arguments import (
    MAX_LENGTH,
    Seed,
    choice,
    generator,
    number,
    refusal,
    whole,
)
from tarma.support.arrays import Floats

EXPLODED = 1e12  # times the size of the innovations and intercepts


class Volatility(NamedTuple):
    """Innovations e_t and their variances h_t, oldest first: one series, or one a row."""

    innovations: Floats
    variances: Floats


def garch_filter(
    garch: Garch, z: Floats, past: Volatility | float | None = None, keep: bool = True
) -> Volatility:
    """e_t = sqrt(h_t) z_t for each row of `z`; and h_t, unless not to `keep`. Nothing is checked.

    A `past` that is one number is every earlier e^2 and h: by default, the unconditional variance.
    """
    if not garch.alpha:
        return Volatility(z * math.sqrt(garch.variance), np.broadcast_to(garch.variance, z.shape))
    alpha, beta = padded(garch.alpha, garch.beta)
    order = len(alpha)
    if not isinstance(past, Volatility):
        squares = variances = np.full((1, order), garch.variance if past is None else past)
        last_fall = squares[:, 0] / 2
    else:  # newest first
        recent = np.atleast_2d(past.innovations)[:, ::-1][:, :order]
        variances = np.atleast_2d(past.variances)[:, ::-1][:, :order]
        squares = recent**2
        last_fall = np.minimum(recent[:, 0], 0) ** 2
    # What the past adds to h_t for t = 0, 1, ...: the terms of lag t + 1 and longer.
    carried = np.column_stack(
        [
            squares[:, : order - t] @ alpha[t:] + variances[:, : order - t] @ beta[t:]
            for t in range(order)
        ]
    )
    carried[:, 0] += garch.gamma * last_fall
    e = np.empty(z.shape)
    h = np.empty((len(z) if keep else 1, z.shape[1]))
    garch_paths(garch.omega, alpha, garch.gamma, beta, carried, for_kernel(z), e, h)
    return Volatility(e, h)


def garch_innovations(garch: Garch, z: Floats, start: float | None = None) -> Floats:
    """sqrt(h_t) z_t for each row of `z`, from the variance `start` or the unconditional one."""
    return garch_filter(garch, z, start, keep=False).innovations


def regime_variances(equations: Iterable[Garch], past: Floats) -> RegimeVariances:
    """A variance equation for each regime, as `Recursion.run` takes them."""
    equations = list(equations)
    order = max(max(len(garch.alpha), len(garch.beta)) for garch in equations)
    omega_gamma = [(garch.omega, garch.gamma) for garch in equations]
    alpha = padded(*(garch.alpha for garch in equations), least=order)
    beta = padded(*(garch.beta for garch in equations), least=order)
    return RegimeVariances(np.hstack([omega_gamma, alpha, beta]), past)


def recursion_of(
    process: Process, exog: Mapping[str, Floats] | None = None, outside: Floats | None = None
) -> Recursion:
    """The process on these regressors and this `outside` threshold variable, already delayed."""
    drift = np.array([[regime.const] for regime in process.regimes])
    if exog:
        slopes = [[dict(regime.exog).get(name, 0.0) for name in exog] for regime in process.regimes]
        drift = drift + np.array(slopes) @ np.array(list(exog.values()))
    return Recursion(
        drift=drift,
        ar=process.level_ar[None],
        ma=padded(*(regime.ma for regime in process.regimes), least=1),
        thresholds=np.array(process.threshold, ndmin=1),
        weights=lag_weights(process.switch),
        outside=np.zeros(1) if outside is None else outside,
    )


def filter_innovations(process: Process, e: Floats, start: Floats | None = None) -> Floats:
    """The series that each row of the innovations `e` drives. Nothing is checked.

    It sets out from zeros; or its first values are `start`, and the recursion takes over there.
    """
    recursion = recursion_of(process)
    if start is not None:
        known = start.shape[-1]
        later = recursion.run(e[:, known:], start, e[:, :known]).values
        return np.hstack([np.broadcast_to(start, (len(e), known)), later])
    return _from_zeros(process, recursion, e)


def _from_zeros(process: Process, recursion: Recursion, e: Floats) -> Floats:
    """`recursion.run(e)`, by a loop of their own for the paper's first-order designs."""
    coefficients = np.column_stack([recursion.drift, recursion.ar[0], recursion.ma])
    if coefficients.shape == (2, 3) and process.switch == Switch():
        x = np.empty(e.shape)
        first_order_paths(coefficients, process.threshold, for_kernel(e), x)
        return x
    return recursion.run(e).values


def refuse_explosion(x: Floats, size: float) -> None:
    """Stop if a path in `x` has left the range that shocks and levels of this `size` explain."""
    if not np.abs(x).max() <= EXPLODED * size < math.inf:
        raise InputError(
            "The simulated path explodes: the process is not stationary. Make its autoregressive "
            "coefficients smaller."
        )


def simulate(
    process: Process,
    n: int,
    seed: Seed = None,
    innovations: Literal["normal", "t"] | ArrayLike = "normal",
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

    Examples
    --------
    >>> import tarma
    >>> process = tarma.Process(tarma.Regime(ar=0.5))
    >>> tarma.simulate(process, 3, innovations=[1, 0, 0], burn_in=0).tolist()
    [1.0, 0.5, 0.25]
    """
    require("process", process, Process)
    n = whole("n", n, 1, MAX_LENGTH)
    burn_in = whole("burn_in", burn_in, 0, MAX_LENGTH)
    if number("noise_sd", noise_sd) < 0:
        raise refusal("noise_sd", "zero or more", noise_sd)
    # One regime's variance may be explosive, as long as another brings it back.
    calmest = min(process.variance_equations, key=lambda garch: garch.persistence)
    if calmest.persistence >= 1:
        raise InputError(
            f"The GARCH coefficients add up to {calmest.persistence:g}, so the innovations "
            "have no finite variance to start from. Keep the sum below 1."
        )
    names = list(dict.fromkeys(name for regime in process.regimes for name, _ in regime.exog))
    regressors = _columns("exog", exog, names, n, burn_in)
    outside_names = [process.switch.outside] if process.switch.outside else []
    outside = _columns(
        "threshold_variable", threshold_variable, outside_names, n, burn_in + process.delay
    )
    recursion = recursion_of(process, regressors, next(iter(outside.values()), None))

    rng = generator(seed)
    z = draw_shocks(innovations, df, burn_in + n, rng)[None]
    if process.has_switching_variance:
        variances = regime_variances(process.variance_equations, np.array([calmest.variance]))
        path = recursion.run(z, past_values=np.zeros(1), variances=variances)
        e = path.innovations
        x = path.values
    else:
        e = garch_innovations(process.garch, z)
        x = _from_zeros(process, recursion, e)
    refuse_explosion(x, np.abs(e).max() + np.abs(recursion.drift).max())
    noise = noise_sd * rng.standard_normal(n) if noise_sd else 0.0
    return pd.Series(x[0, burn_in:] + noise, name="simulated")


def _columns(
    argument: str, values: Any, names: list[str], n: int, copies: int
) -> dict[str, Floats]:
    """The named columns of `values`, each after that many `copies` of its first value."""
    if values is None and not names:
        return {}
    if isinstance(values, pd.Series | pd.DataFrame):
        values = values.reset_index(drop=True)
    frame = pd.DataFrame()
    if values is not None:
        frame = align(values, pd.RangeIndex(n), argument, names=names)
    if frame.shape[1] == len(names) == 1:
        frame = frame.set_axis(names, axis=1)
    if not names or not set(names) <= set(frame.columns):
        raise InputError(
            f"{option(argument)} must hold what the process names: "
            f"{', '.join(names) or 'nothing'}.",
            argument,
        )
    return {name: np.pad(frame[name].to_numpy(), (copies, 0), "edge") for name in names}


def draw_shocks(innovations: Any, df: float, count: int, rng: np.random.Generator) -> Floats:
    """`count` standardized shocks, as `simulate` describes them."""
    if isinstance(innovations, str):
        if choice("innovations", innovations, ("normal", "t")) == "normal":
            return rng.standard_normal(count)
        df = number("df", df, above=2)  # Student's t has variance df / (df - 2)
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
