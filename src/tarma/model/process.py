"""Threshold ARMA-GARCH processes: a model with values."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from tarma.errors import InputError
from tarma.kernels.mean_filter import CONST, MA
from tarma.kernels.variance_filter import ALPHA, BETA, GAMMA, OMEGA
from tarma.model.differences import difference_lags, in_levels
from tarma.model.keywords import MAX_LAG
from tarma.model.recursion import differenced_autoregression
from tarma.model.structure import Model
from tarma.model.switch import LEVEL, Switch, checked_thresholds, dense_by_lag, switch_weights
from tarma.model.variance import Variance
from tarma.support.arguments import listed, number, refusal, whole
from tarma.support.arrays import Floats

Coefficients = float | Iterable[float] | Mapping[int, float]
_OWN_VARIABLES = ("level", "diff")  # any other text names an outside series


def _by_lag(name: str, coefficients: Coefficients) -> tuple[float, ...]:
    if isinstance(coefficients, Mapping):
        coefficients = dense_by_lag(name, coefficients)
    values = listed(name, coefficients, 0, MAX_LAG)
    return tuple(number(name, value, part="Each coefficient in ") for value in values)


def require(name: str, value: object, kind: type) -> None:
    """Stop unless the argument is of one of this module's classes."""
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a tarma.{kind.__name__}; got {type(value).__name__}.")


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

    Examples
    --------
    >>> import tarma
    >>> garch = tarma.Garch(omega=0.2, alpha=0.1, beta=0.7)
    >>> round(garch.persistence, 2), round(garch.variance, 2)
    (0.8, 1.0)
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
        assert set(kind) <= {OMEGA, ALPHA, GAMMA, BETA}, "a new kind of term needs a field here"
        return cls(
            omega=values[0],
            alpha=values[kind == ALPHA],
            beta=values[kind == BETA],
            gamma=values[kind == GAMMA].sum(),
        )

    @property
    def persistence(self) -> float:
        """The sum of all alphas and betas, and half of gamma."""
        return math.fsum((*self.alpha, *self.beta, self.gamma / 2))

    @property
    def variance(self) -> float:
        """The unconditional variance, infinite from a persistence of 1 up."""
        return self.omega / (1 - self.persistence) if self.persistence < 1 else math.inf


@dataclass(frozen=True, init=False)
class Regime:
    """w_t = const + level X_{t-1} + sum ar_i w_{t-i} + e_t + sum ma_j e_{t-j} + b' z_t.

    w is the series X, after the process's differences if it has any.

    Parameters
    ----------
    const : float
    ar, ma : float, list or dict
        The coefficients of lags 1 to k, or {lag: coefficient}.
    exog : dict, optional
        b, as {regressor's name: coefficient}.
    level : float
        The error correction, in a process of differences.
    garch : Garch, optional
        This regime's own variance equation, in place of the process's.

    Examples
    --------
    >>> import tarma
    >>> tarma.Regime(const=0.5, ar={1: 0.6, 3: 0.2}).ar
    (0.6, 0.0, 0.2)
    """

    const: float
    ar: tuple[float, ...]
    ma: tuple[float, ...]
    exog: tuple[tuple[str, float], ...]
    level: float
    garch: Garch | None

    def __init__(
        self,
        const: float = 0.0,
        ar: Coefficients = (),
        ma: Coefficients = (),
        exog: Mapping[str, float] | tuple[tuple[str, float], ...] = (),
        level: float = 0.0,
        garch: Garch | None = None,
    ) -> None:
        is_pairs = isinstance(exog, tuple) and all(np.shape(pair) == (2,) for pair in exog)
        if not (isinstance(exog, Mapping) or is_pairs):
            raise refusal("exog", "a mapping from names to coefficients", exog)
        if garch is not None:
            require("garch", garch, Garch)
        named = tuple((str(name), number("exog", value)) for name, value in dict(exog).items())
        object.__setattr__(self, "const", number("const", const))
        object.__setattr__(self, "ar", _by_lag("ar", ar))
        object.__setattr__(self, "ma", _by_lag("ma", ma))
        object.__setattr__(self, "exog", named)
        object.__setattr__(self, "level", number("level", level))
        object.__setattr__(self, "garch", garch)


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
        The variance equation of each regime that has none of its own.
    threshold_variable : str or weights, optional
        By default the level X[t - delay]; "diff", or weights on the series' lags, as in
        `fit_tarma`. Any other text names an outside series.
    differences : int or list of int
        The regimes' equations are for the series differenced at these lags.

    Examples
    --------
    >>> import tarma
    >>> process = tarma.Process(tarma.Regime(ar=0.8), tarma.Regime(ar=0.1), threshold=0.5)
    >>> process.switch.title
    'X[t-1]'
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
        require("lower", self.lower, Regime)
        if self.middle is not None:
            require("middle", self.middle, Regime)
        if self.upper is not None or self.middle is not None:
            require("upper", self.upper, Regime)
        require("garch", self.garch, Garch)
        thresholds = checked_thresholds(self.threshold, len(self.regimes))
        variable = _checked_variable(self.threshold_variable)
        least_delay = 0 if isinstance(variable, str) else 1
        object.__setattr__(self, "threshold", thresholds if self.middle else thresholds[0])
        object.__setattr__(self, "delay", whole("delay", self.delay, least_delay, MAX_LAG))
        object.__setattr__(self, "threshold_variable", variable)
        object.__setattr__(self, "differences", difference_lags(self.differences))

    @classmethod
    def of(cls, model: Model, params: Floats, thresholds: tuple[float, ...], sigma2: float) -> Self:
        """`model` with these `params`, and with the AR terms that hold after its last break.

        `sigma2` is the variance if the model has no equation for it that all regimes share.
        """
        garch = Garch(sigma2)
        equations: list[Garch | None] = [None] * model.regimes
        if model.variance:
            values = params[len(model.terms) :][: len(model.variance_names)]
            rows = values.reshape(-1, len(model.variance.names))
            if model.variance.switching:
                equations = [Garch.of(model.variance, row) for row in rows]
            else:
                garch = Garch.of(model.variance, rows[0])
        regimes = [_regime_of(model, params, j, equations[j]) for j in range(model.regimes)]
        if not thresholds:
            return cls(regimes[0], garch=garch, differences=model.differences)
        outside = model.switch.outside
        if outside in _OWN_VARIABLES:
            outside = f"outside {outside}"
        return cls(
            lower=regimes[0],
            middle=regimes[1] if model.regimes == 3 else None,
            upper=regimes[-1],
            threshold=thresholds,
            delay=model.switch.delay,
            garch=garch,
            threshold_variable=outside or model.switch.weights,
            differences=model.differences,
        )

    @property
    def regimes(self) -> tuple[Regime, ...]:
        """From the lowest up. A linear process has the same regime twice."""
        upper = self.upper or self.lower
        return (self.lower, self.middle, upper) if self.middle else (self.lower, upper)

    @property
    def variance_equations(self) -> tuple[Garch, ...]:
        """That of each regime."""
        return tuple(regime.garch or self.garch for regime in self.regimes)

    @property
    def has_switching_variance(self) -> bool:
        return any(regime.garch for regime in self.regimes)

    @property
    def switch(self) -> Switch:
        if isinstance(self.threshold_variable, str):
            return Switch(self.delay, outside=self.threshold_variable)
        return Switch(self.delay, self.threshold_variable or LEVEL)

    @property
    def level_ar(self) -> Floats:
        """a_i by regime and lag, where 1 - sum a_i B^i = (1 - sum ar_i B^i) D(B) - level B."""
        ar = in_levels(padded(*(regime.ar for regime in self.regimes), least=1), self.differences)
        ar[:, 0] += [regime.level for regime in self.regimes]
        return ar


def _checked_variable(variable: Any) -> str | tuple[float, ...] | None:
    """An outside series' name, weights on the lags, or None for the level."""
    if isinstance(variable, str) and variable not in _OWN_VARIABLES:
        return variable
    if isinstance(variable, tuple):  # as a process keeps them: weights, however many
        variable = dict(enumerate(variable, 1))
    weights = switch_weights(variable)
    if not weights:
        raise refusal("threshold_variable", "a name here; the values go to simulate", "a series")
    return None if weights == LEVEL else weights


def _regime_of(model: Model, params: Floats, regime: int, garch: Garch | None) -> Regime:
    terms = model.regressors
    ar = differenced_autoregression(model, params)[-1, regime]
    ma = model.by_lag(params, MA)[regime]
    slopes = model.slopes(params)[regime]
    # `simulate` looks for the user's columns by their own names.
    names = list(terms.names)
    for row, column in enumerate(terms.exog):
        if column not in names:
            names[row] = column
    return Regime(
        const=model.by_regime(params, CONST)[regime],
        ar=np.trim_zeros(ar, "b"),
        ma=np.trim_zeros(ma, "b"),
        exog={names[at]: slopes[at] for at, row in enumerate(terms.rows) if not row.lag},
        level=slopes[terms.rows_of("error_correction")].sum(),
        garch=garch,
    )


def padded(*rows: tuple[float, ...], least: int = 0) -> Floats:
    """The rows as one table, filled with zeros to the longest of them or to `least` columns."""
    width = max(least, *map(len, rows))
    return np.array([row + (0.0,) * (width - len(row)) for row in rows], dtype=float)
