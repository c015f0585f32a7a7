"""Assumptions A.1 to A.5 of Angelini, Castellani, Giannerini and Goracci, checked on a model."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tarma.diagnostics.evidence import jarque_bera
from tarma.errors import InputError
from tarma.estimation.estimates import Estimates
from tarma.model.differences import difference_lags
from tarma.model.process import Garch, Process, padded
from tarma.model.structure import REGIME_NAMES
from tarma.results.equations import LEVEL_SETS_REGIME, ergodicity, weights_on_differences
from tarma.support.arguments import number, whole
from tarma.support.arrays import Floats
from tarma.support.base_result import Result

HOLDS = "holds"
IN_DOUBT = "in doubt"
FAILS = "fails"
NOT_ESTABLISHED = "not established"
NOT_CHECKABLE = "not checkable"

MAX_GARCH_LAG = 40
EXACT = 1e-7  # a repeated root is found only to about this
# An estimate nearer than this to the edge of a condition leaves the condition in doubt.
NEAR_ONE = 0.02
NEAR_ZERO = 1e-3
NEAR_ROOT = 0.1
LEVEL = 0.01  # of the tests on the residuals
LAGS = 10

Roots = NDArray[np.complex128]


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


def check_assumptions(model: object, kurtosis: float | None = None) -> Assumptions:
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

    Examples
    --------
    >>> import tarma
    >>> garch = tarma.Garch(0.1, alpha=0.4, beta=0.55)
    >>> tarma.check_assumptions(tarma.Process(tarma.Regime(ar=0.5), garch=garch)).doubts
    ('A.4 (finite fourth moment of errors): fails, with spectral radius 1.22.',)
    """
    subject = getattr(model, "null_fit", model)
    fit = subject if isinstance(subject, Estimates) else None
    process = getattr(subject, "process", subject)
    if isinstance(process, Garch):
        raise InputError("A GARCH model alone has no mean equation: wrap it in a tarma.Process.")
    if not isinstance(process, Process):
        raise InputError(
            "check_assumptions needs a tarma.Process, a fitted model or the result of slmg_test or "
            f"slm_test; got {type(model).__name__}. Fit a series first, with tarma.fit_arma_garch."
        )
    estimated = fit is not None
    shocks = None
    if fit is not None:
        z = fit.std_resid.to_numpy()
        shocks = (z - z.mean()) / z.std()
    moment = _fourth_moment_of_shocks(kurtosis, shocks)

    conditions = [*_mean_conditions(process, estimated), moment]
    conditions += _variance_conditions(process, moment.value, estimated)
    if shocks is not None:
        conditions += _independence(shocks)
    obstacle = _obstacle_to_ergodicity(process, fit)
    conditions += _dynamic_conditions(process, estimated, obstacle)
    conditions.sort(key=lambda condition: condition.assumption)
    return Assumptions(tuple(conditions), moment.value, tuple(_notes(process, shocks, obstacle)))


def fourth_moment_radius(garch: Garch, kurtosis: float = 3.0) -> float:
    """The spectral radius of E[A_t (x) A_t]; the errors have a fourth moment if it is below 1.

    A_t is the companion matrix of h_t = omega + sum (alpha_i z_{t-i}^2 + beta_i) h_{t-i} (Ling and
    McAleer 2002). With leverage and symmetric shocks, A_t = M + (z^2 - 1) S + z^2 s L, where s is
    1 after a fall and -1 after a rise, so that

        E[A (x) A] = M (x) M + (kurtosis - 1) S (x) S + kurtosis L (x) L.

    For GARCH(1,1) the radius is kurtosis alpha^2 + 2 alpha beta + beta^2.
    """
    if kurtosis == math.inf:
        return math.inf
    alpha, beta = padded(garch.alpha, garch.beta, least=1)
    order = whole("The longest GARCH lag", len(alpha), 1, MAX_GARCH_LAG)
    by_sign = np.zeros((order, order))  # L
    by_sign[0, 0] = garch.gamma / 2
    by_size = by_sign.copy()  # S
    by_size[:, 0] += alpha
    mean = np.eye(order, k=1) + by_size  # M
    mean[:, 0] += beta
    expected = np.kron(mean, mean)
    expected += (kurtosis - 1) * np.kron(by_size, by_size)
    expected += kurtosis * np.kron(by_sign, by_sign)
    return float(np.abs(np.linalg.eigvals(expected)).max())


def _mean_conditions(process: Process, estimated: bool) -> Iterator[Condition]:
    """A.1, whose polynomials are those of the upper regime and of the lower one's increments."""
    ar = _autoregressions(process)
    ma = [regime.ma for regime in process.regimes]
    where = "" if process.upper is None else "upper "
    # A last coefficient of zero counts as an inverse root at zero: ARMA(1,1) with both
    # coefficients zero is white noise, in which neither is identified.
    ar_roots = _inverse_roots(ar[-1])
    ma_roots = _inverse_roots(np.negative(ma[-1]))
    for name, roots in (("AR", ar_roots), ("MA", ma_roots)):
        if len(roots):
            condition = f"{where}{name} roots outside unit circle"
            yield _below_one("A.1", condition, "largest inverse root", max(abs(roots)), estimated)
    yield from _coprime("A.1", f"{where}AR and MA share no root", ar_roots, ma_roots, estimated)

    ar_increments = np.trim_zeros(np.subtract(*padded(ar[0], ar[-1])), "b")
    ma_increments = np.trim_zeros(np.subtract(*padded(ma[0], ma[-1])), "b")
    yield from _coprime(
        "A.1",
        "regime differences share no root",
        _inverse_roots(ar_increments),
        _inverse_roots(-ma_increments),
        estimated=False,
    )


def _variance_conditions(process: Process, kurtosis: float, estimated: bool) -> Iterator[Condition]:
    """A.2 and A.4. If the variance switches, one regime's excess need not be the process's."""
    if not process.has_switching_variance:
        yield from _garch_conditions(process.garch, kurtosis, estimated)
        return
    equations = process.variance_equations
    for regime, garch in zip(REGIME_NAMES[len(equations)], equations, strict=True):
        for condition in _garch_conditions(garch, kurtosis, estimated):
            status = condition.status
            if status == FAILS and condition.measure in ("sum", "spectral radius"):
                status = NOT_ESTABLISHED
            yield replace(condition, condition=f"{regime} {condition.condition}", status=status)


def _garch_conditions(garch: Garch, kurtosis: float, estimated: bool) -> Iterator[Condition]:
    """A.2 takes the ARCH polynomial sum alpha_i z^i, which is the one that identifies the model."""
    if coefficients := garch.alpha + garch.beta:
        least = min(coefficients)
        status = _status(least, NEAR_ZERO, estimated)
        yield Condition("A.2", "GARCH coefficients positive", "smallest", least, status)
    yield _below_one("A.2", "GARCH persistence below 1", "sum", garch.persistence, estimated)
    arch_roots = np.roots(garch.alpha).astype(complex)
    garch_roots = _inverse_roots(garch.beta)
    yield from _coprime("A.2", "ARCH and GARCH share no root", arch_roots, garch_roots, estimated)
    radius = fourth_moment_radius(garch, kurtosis)
    yield _below_one("A.4", "finite fourth moment of errors", "spectral radius", radius, estimated)


def _fourth_moment_of_shocks(kurtosis: float | None, shocks: Floats | None) -> Condition:
    """A.3's moment: the user's `kurtosis`, or that of a fit's `shocks`, or the normal law's."""
    condition = partial(Condition, "A.3", "finite fourth moment of z", "kurtosis")
    if kurtosis == math.inf:
        return condition(math.inf, FAILS)
    if kurtosis is not None:
        return condition(number("kurtosis", kurtosis, above=1), HOLDS)
    if shocks is None:
        return condition(3.0, HOLDS)
    return condition(float(np.mean(shocks**4)), NOT_CHECKABLE)  # finite in any sample


def _independence(shocks: Floats) -> Iterator[Condition]:
    """A.3's independence, screened by Ljung and Box's test."""
    from statsmodels.stats.diagnostic import acorr_ljungbox

    for name, values in (("z", shocks), ("z squared", shocks**2)):
        p_value = acorr_ljungbox(values, [min(LAGS, len(values) // 4)])["lb_pvalue"].item()
        status = HOLDS if p_value >= LEVEL else IN_DOUBT
        yield Condition("A.3", f"{name} uncorrelated", "Ljung-Box p-value", p_value, status)


def _dynamic_conditions(process: Process, estimated: bool, obstacle: str) -> list[Condition]:
    """A.5: by its roots for a linear process, by a sufficient condition for a threshold one."""
    ar = _autoregressions(process)
    ma = [tuple(-value for value in regime.ma) for regime in process.regimes]

    def by_roots(name: str, coefficients: tuple[float, ...]) -> Condition:
        root = max(abs(_inverse_roots(coefficients)), default=0.0)
        return _below_one("A.5", name, "largest inverse root", root, estimated)

    def by_sums(name: str, part: str, regimes: list[tuple[float, ...]], blocked: bool) -> Condition:
        total = max(math.fsum(map(abs, coefficients)) for coefficients in regimes)
        status = HOLDS if total < 1 and not blocked else NOT_ESTABLISHED
        return Condition("A.5", name, f"largest sum of |{part}|", total, status)

    if len(set(process.regimes)) == 1:
        return [by_roots("ergodic", ar[0]), by_roots("invertible", ma[0])]
    return [by_sums("ergodic", "AR", ar, bool(obstacle)), by_sums("invertible", "MA", ma, False)]


def _has_error_correction(process: Process) -> bool:
    return any(regime.level for regime in process.regimes)


def _autoregressions(process: Process) -> list[tuple[float, ...]]:
    """Each regime's AR coefficients; under error correction, those of the level."""
    if _has_error_correction(process):
        return [tuple(row) for row in process.level_ar.tolist()]
    return [regime.ar for regime in process.regimes]


def _obstacle_to_ergodicity(process: Process, fit: Estimates | None) -> str:
    """Why the sums of a threshold model's coefficients cannot settle A.5; empty if they can."""
    if process.upper is None:
        return ""
    if fit is not None:
        return ergodicity(fit).obstacle
    if process.switch.outside or _has_error_correction(process):
        return ""
    needs_level = (
        weights_on_differences(process.switch, difference_lags(process.differences)) is None
    )
    return LEVEL_SETS_REGIME if needs_level else ""


def _notes(process: Process, shocks: Floats | None, obstacle: str) -> Iterator[str]:
    if process.differences and not _has_error_correction(process):
        yield "A.1 and A.5 are checked for the differences, and not for the level."
    if any(regime.exog for regime in process.regimes):
        yield "A.1 and A.5 are checked given the regressors, and after any breaks."
    if obstacle:
        yield f"Ergodicity is not established, as {obstacle}."
    elif process.upper is not None:
        yield (
            "The sums in A.5 are sufficient, not necessary: a threshold model can exceed 1 in one "
            "regime and still be ergodic and invertible."
        )
    if process.has_switching_variance:
        yield "The paper has one variance equation. A.2 and A.4 are checked for each regime's own."
    printed_gap = _gap(_inverse_roots(process.garch.alpha), _inverse_roots(process.garch.beta))
    if printed_gap <= EXACT:
        yield (
            "A.2 as printed would fail, since 1 - sum alpha_i z^i and 1 - sum beta_j z^j share a "
            "root. Identification depends on sum alpha_i z^i, which is what is checked here."
        )
    if shocks is not None:
        skewness, kurtosis, _, p_value = jarque_bera(shocks)
        if p_value < LEVEL:
            yield (
                f"The standardized residuals have skewness {skewness:.2f} and kurtosis "
                f"{kurtosis:.2f}. A.3 allows that, but sLMg's asymptotic p-value needs 0 and 3: "
                "use its bootstrap, or robust=True."
            )


def _inverse_roots(coefficients: Sequence[float] | Floats) -> Roots:
    """The reciprocals of the roots of 1 - c_1 z - c_2 z^2 - ..."""
    return np.roots([1.0, *np.negative(coefficients)]).astype(complex)


def _gap(first: Roots, second: Roots) -> float:
    """The least distance between two sets of roots; infinite if either is empty."""
    return float(np.abs(np.subtract.outer(first, second)).min(initial=math.inf))


def _status(slack: float, near: float, estimated: bool) -> str:
    """Of a condition that is met with so much `slack`."""
    if slack <= EXACT:
        return FAILS
    if estimated and slack < near:
        return IN_DOUBT
    return HOLDS


def _below_one(label: str, name: str, measure: str, value: float, estimated: bool) -> Condition:
    return Condition(label, name, measure, float(value), _status(1 - value, NEAR_ONE, estimated))


def _coprime(
    label: str, name: str, first: Roots, second: Roots, estimated: bool
) -> Iterator[Condition]:
    """That two polynomials share no root, if both have any."""
    gap = _gap(first, second)
    if gap < math.inf:
        yield Condition(label, name, "least distance", gap, _status(gap, NEAR_ROOT, estimated))
