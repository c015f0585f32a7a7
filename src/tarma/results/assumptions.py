"""Assumptions A.1 to A.5 of Angelini, Castellani, Giannerini and Goracci, checked on a model."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tarma.arguments import number, whole
from tarma.arrays import Floats
from tarma.base_result import Result
from tarma.diagnostics.evidence import jarque_bera
from tarma.errors import InputError
from tarma.model.process import Garch, Process, padded

HOLDS, IN_DOUBT, FAILS = "holds", "in doubt", "fails"
NOT_ESTABLISHED, NOT_CHECKABLE = "not established", "not checkable"

MAX_GARCH_LAG = 40
EXACT = 1e-7  # a repeated root is found only to about this
# An estimate nearer than this to the edge of a condition leaves the condition in doubt.
NEAR_ONE, NEAR_ZERO, NEAR_ROOT = 0.02, 1e-3, 0.1
LEVEL, LAGS = 0.01, 10  # of the tests on the residuals


@dataclass(frozen=True)
class Condition:
    """One part of an assumption, and the `value` of the `measure` that decides it."""

    assumption: str
    condition: str
    measure: str
    value: float
    status: str


@dataclass(frozen=True, repr=False, eq=False)
class Assumptions(Result):
    """The conditions of A.1 to A.5 that apply to a model, each with its status."""

    conditions: tuple[Condition, ...]
    kurtosis: float
    notes: tuple[str, ...]

    @property
    def holds(self) -> bool:
        """Whether every condition that can be checked is met, with none in doubt."""
        return not self.doubts

    @property
    def doubts(self) -> tuple[str, ...]:
        """A sentence for each condition that fails, is in doubt or is not established."""
        return tuple(
            f"{c.assumption} ({c.condition}): {c.status}, with {c.measure} {c.value:.3g}."
            for c in self.conditions
            if c.status not in (HOLDS, NOT_CHECKABLE)
        )

    def summary(self) -> str:
        width = max(len(c.condition) for c in self.conditions)
        rows = [
            f"{c.assumption}  {c.condition:<{width}}  {c.status:<15}  {c.measure} {c.value:.3f}"
            for c in self.conditions
        ]
        notes = [textwrap.fill(f"Note: {note}", 96, subsequent_indent="  ") for note in self.notes]
        return "\n".join(["Assumptions of the sLMg test", *rows, *notes])

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(map(asdict, self.conditions))

    def to_dict(self) -> dict[str, Any]:
        return {"holds": self.holds, **asdict(self)}


def check_assumptions(model: Any, kurtosis: float | None = None) -> Assumptions:
    """Check the assumptions under which the paper derives the sLMg test's null distribution.

    Parameters
    ----------
    model
        A `Process`, a `Fit`, or a test's result, whose null fit is then checked.
    kurtosis : float
        E z^4 of the standardized shocks; `math.inf` is allowed. By default it is that of a fit's
        standardized residuals, and 3 (Gaussian) for a `Process`.

    Returns
    -------
    Assumptions
        For each condition of A.1 to A.5: holds, in doubt or fails, and the number that decides.

    References
    ----------
    Angelini, Castellani, Giannerini and Goracci (2023).
    """
    fit = getattr(model, "null_fit", model)
    process = getattr(fit, "process", fit)
    if isinstance(process, Garch):
        raise InputError("A GARCH model alone has no mean equation: wrap it in a tarma.Process.")
    if not isinstance(process, Process):
        raise InputError(
            "check_assumptions needs a tarma.Process, a fitted model or the result of slmg_test or "
            f"slm_test; got {type(model).__name__}. Fit a series first, with tarma.fit_arma_garch."
        )
    estimated = fit is not process
    shocks = _standardized(fit.std_resid) if estimated else None
    if kurtosis is not None:
        kurtosis = math.inf if kurtosis == math.inf else number("kurtosis", kurtosis, above=1)
        moment = HOLDS if kurtosis < math.inf else FAILS
    elif shocks is None:
        kurtosis, moment = 3.0, HOLDS
    else:
        kurtosis, moment = float(np.mean(shocks**4)), NOT_CHECKABLE  # finite in any sample
    radius = fourth_moment_radius(process.garch, kurtosis)
    conditions = (
        *_mean_conditions(process, estimated),
        *_variance_conditions(process.garch, estimated),
        Condition("A.3", "finite fourth moment of z", "kurtosis", kurtosis, moment),
        *(() if shocks is None else _independence(shocks)),
        _below_one("A.4", "finite fourth moment of errors", "spectral radius", radius, estimated),
        *_dynamic_conditions(process, estimated),
    )
    return Assumptions(conditions, kurtosis, tuple(_notes(process, shocks)))


def fourth_moment_radius(garch: Garch, kurtosis: float = 3.0) -> float:
    """The spectral radius of E[A_t (x) A_t]; the errors have a fourth moment if it is below 1.

    A_t is the companion matrix of h_t = omega + sum (alpha_i z_{t-i}^2 + beta_i) h_{t-i}. For
    GARCH(1,1) the radius is kurtosis alpha^2 + 2 alpha beta + beta^2. Leverage is taken with
    symmetric shocks.
    """
    if kurtosis == math.inf:
        return math.inf
    alpha, beta = padded(garch.alpha, garch.beta, least=1)
    order = whole("The longest GARCH lag", len(alpha), 1, MAX_GARCH_LAG)
    mean, random = np.eye(order, k=1), np.zeros((order, order))
    fall = np.zeros((order, order))
    mean[:, 0], random[:, 0], fall[0, 0] = alpha + beta, alpha, garch.gamma / 2
    mean, random = mean + fall, random + fall
    square = np.kron(mean, mean) + (kurtosis - 1) * np.kron(random, random)
    square += kurtosis * np.kron(fall, fall)
    return float(np.abs(np.linalg.eigvals(square)).max())


def _mean_conditions(process: Process, estimated: bool) -> Iterator[Condition]:
    """A.1, whose polynomials are those of the upper regime and of the lower one's increments."""
    lower, upper = process.regimes[0], process.regimes[-1]
    where = "" if process.upper is None else "upper "
    # A last coefficient of zero counts as an inverse root at zero: ARMA(1,1) with both
    # coefficients zero is white noise, in which neither is identified.
    ar, ma = _inverse_roots(upper.ar), _inverse_roots(np.negative(upper.ma))
    for name, roots in (("AR", ar), ("MA", ma)):
        if len(roots):
            condition = f"{where}{name} roots outside unit circle"
            yield _below_one("A.1", condition, "largest inverse root", max(abs(roots)), estimated)
    yield from _coprime("A.1", f"{where}AR and MA share no root", ar, ma, estimated)
    ar_step = np.trim_zeros(np.subtract(*padded(lower.ar, upper.ar)), "b")
    ma_step = np.trim_zeros(np.subtract(*padded(upper.ma, lower.ma)), "b")
    steps = _inverse_roots(ar_step), _inverse_roots(ma_step)
    yield from _coprime("A.1", "regime differences share no root", *steps, False)


def _variance_conditions(garch: Garch, estimated: bool) -> Iterator[Condition]:
    """A.2, with the ARCH polynomial sum alpha_i z^i, which is the one that identifies the model."""
    if coefficients := garch.alpha + garch.beta:
        least = min(coefficients)
        status = _status(least, NEAR_ZERO, estimated)
        yield Condition("A.2", "GARCH coefficients positive", "smallest", least, status)
    yield _below_one("A.2", "GARCH persistence below 1", "sum", garch.persistence, estimated)
    arch = np.roots(garch.alpha).astype(complex)
    yield from _coprime(
        "A.2", "ARCH and GARCH share no root", arch, _inverse_roots(garch.beta), estimated
    )


def _independence(shocks: Floats) -> Iterator[Condition]:
    from statsmodels.stats.diagnostic import acorr_ljungbox

    for name, values in (("z", shocks), ("z squared", shocks**2)):
        p_value = acorr_ljungbox(values, [min(LAGS, len(values) // 4)])["lb_pvalue"].item()
        status = HOLDS if p_value >= LEVEL else IN_DOUBT
        yield Condition("A.3", f"{name} uncorrelated", "Ljung-Box p-value", p_value, status)


def _dynamic_conditions(process: Process, estimated: bool) -> Iterator[Condition]:
    """A.5: exactly for a linear process, by a sufficient condition for a threshold one."""
    lower = process.lower
    for name, part, sign in (("ergodic", "ar", 1), ("invertible", "ma", -1)):
        if len(set(process.regimes)) == 1:
            root = max(abs(_inverse_roots(sign * np.array(getattr(lower, part)))), default=0.0)
            yield _below_one("A.5", name, "largest inverse root", root, estimated)
        else:
            total = max(math.fsum(map(abs, getattr(regime, part))) for regime in process.regimes)
            measure = f"largest sum of |{part.upper()}|"
            yield Condition("A.5", name, measure, total, HOLDS if total < 1 else NOT_ESTABLISHED)


def _notes(process: Process, shocks: Floats | None) -> Iterator[str]:
    if process.upper is not None:
        yield (
            "The sums in A.5 are sufficient, not necessary: a threshold model can exceed 1 in one "
            "regime and still be ergodic and invertible."
        )
    printed = _inverse_roots(process.garch.alpha), _inverse_roots(process.garch.beta)
    if any(c.status == FAILS for c in _coprime("", "", *printed, False)):
        yield (
            "A.2 as printed would fail, since 1 - sum alpha_i z^i and 1 - sum beta_j z^j share a "
            "root. Identification depends on sum alpha_i z^i, which is what is checked here."
        )
    if shocks is not None:
        skewness, kurtosis, p_value = jarque_bera(shocks)
        if p_value < LEVEL:
            yield (
                f"The standardized residuals have skewness {skewness:.2f} and kurtosis "
                f"{kurtosis:.2f}. A.3 allows that, but the plain sLMg p-value needs 0 and 3: "
                "test with robust=True."
            )


def _standardized(residuals: Any) -> Floats:
    values = np.asarray(residuals, dtype=float)
    values = values[np.isfinite(values)]
    return (values - values.mean()) / values.std()


def _inverse_roots(coefficients: Sequence[float] | Floats) -> NDArray[np.complex128]:
    """The reciprocals of the roots of 1 - c_1 z - c_2 z^2 - ..."""
    return np.roots([1.0, *np.negative(coefficients)]).astype(complex)


def _status(slack: float, near: float, estimated: bool) -> str:
    if slack <= EXACT:
        return FAILS
    return IN_DOUBT if estimated and slack < near else HOLDS


def _below_one(label: str, name: str, measure: str, value: float, estimated: bool) -> Condition:
    return Condition(label, name, measure, float(value), _status(1 - value, NEAR_ONE, estimated))


def _coprime(
    label: str,
    name: str,
    first: NDArray[np.complex128],
    second: NDArray[np.complex128],
    estimated: bool,
) -> Iterator[Condition]:
    if len(first) and len(second):
        gap = float(np.abs(np.subtract.outer(first, second)).min())
        yield Condition(label, name, "least distance", gap, _status(gap, NEAR_ROOT, estimated))
