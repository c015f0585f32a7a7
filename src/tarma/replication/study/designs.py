"""The cells of the paper's four Monte Carlo designs, and what is computed in each.

A cell's seed is a hash of its fields and their names, so renaming one changes the results.
"""

import math
import pickle
import pkgutil
import re
import secrets
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product
from numbers import Real
from typing import Any

import joblib
import numpy as np

from tarma.errors import FitError, InputError
from tarma.estimation.null_fit import NullFits, Status
from tarma.estimation.published_fits import fit_from_one_start
from tarma.inference.batch import Batch, lm_paths, sup_lm_statistics
from tarma.inference.specification import TABLES, Convention, Specification
from tarma.model.process import Garch, Process, Regime
from tarma.model.simulation import filter_innovations, garch_innovations
from tarma.support.arguments import listed, number, whole
from tarma.support.arrays import Floats

CASES = ("A", "B", "C")
SAMPLE_SIZES = (100, 200, 500)
PHIS = (-0.9, -0.6, -0.3, 0.0, 0.3, 0.6, 0.9)
THETAS = (-0.8, -0.4, 0.0, 0.4, 0.8)
PSIS = (0.0, -0.15, -0.3, -0.45, -0.6, -0.75, -0.9, -1.05)
RATIOS = (math.inf, 50.0, 10.0, 5.0)
BURN_IN = 500
VARIANCE_RUN = 200_000
TESTS = ("sLMg", "sLM")
AR_ONLY = "sLMg without MA"  # the same test against an AR(1)-GARCH null
LEVEL = 0.05
CRITICAL_VALUE = 13.18  # Andrews (2003): 5%, three degrees of freedom, trim 0.25
CRITICAL_VALUES = dict.fromkeys(TESTS, CRITICAL_VALUE) | {AR_ONLY: 10.78}  # two degrees of freedom
NO_ARCH = 0.01  # a fit with a smaller alpha has found no ARCH effect
STATISTIC, NOT_CONVERGED, FOUND_NO_ARCH = range(3)  # the last axis of the task's values

# (a_1, b_1), with a_0 = 1. The paper's text gives the second set for power only.
SIZE_GARCH = {"A": (0.04, 0.95), "B": (0.3, 0.0), "C": (0.4, 0.4)}
TEXT_GARCH = {"A": (0.1, 0.8), "B": (0.4, 0.4), "C": (0.8, 0.1)}
CONSTANT_VARIANCE = (0.0, 0.0)
Case = str | tuple[float, float]  # the paper's letter, or another (a_1, b_1)


@dataclass(frozen=True)
class SizeCell:
    """An ARMA(1,1)-GARCH(1,1) null (the paper's Section 3.1), perhaps seen through noise.

        X_t = phi X_{t-1} + theta e_{t-1} + e_t,    h_t = 1 + a_1 e_{t-1}^2 + b_1 h_{t-1}

    `case` names (a_1, b_1), and `snr` is the variance of X over that of the noise.
    """

    case: Case
    phi: float
    theta: float
    n: int
    snr: float = math.inf

    @property
    def process(self) -> Process:
        mean = Regime(const=0.0, ar=(self.phi,), ma=(self.theta,))
        return Process(mean, garch=_garch(self.case, SIZE_GARCH))


@dataclass(frozen=True)
class PowerCell:
    """A TARMA(1,1)-GARCH(1,1) with its threshold at zero (the paper's Section 3.2).

        X_t = c_t (1 + X_{t-1} + e_{t-1}) + e_t,    c_t = 0.5 + psi in the shifted regime, else 0.5

    The defaults are the design that the paper's tables match; `as_in_text` gives the one it states.
    """

    case: Case
    psi: float
    n: int
    snr: float = math.inf
    moving_average: bool = True
    text_garch: bool = False
    shift_lower: bool = False
    garch_burn_in: bool = False

    @property
    def process(self) -> Process:
        garch = _garch(self.case, TEXT_GARCH if self.text_garch else SIZE_GARCH)
        base = self._regime(0.5)
        shifted = self._regime(0.5 + self.psi)
        if self.shift_lower:
            return Process(lower=shifted, upper=base, garch=garch)
        return Process(lower=base, upper=shifted, garch=garch)

    def _regime(self, coefficient: float) -> Regime:
        theta = coefficient if self.moving_average else 0.0
        return Regime(const=coefficient, ar=(coefficient,), ma=(theta,))


def _garch(case: Case, letters: dict[str, tuple[float, float]]) -> Garch:
    a_1, b_1 = letters[case] if isinstance(case, str) else case
    return Garch(omega=1.0, alpha=(a_1,), beta=(b_1,))


Cell = SizeCell | PowerCell
# The cell with the largest size in the paper's noise table.
WORST_NOISE_CELL = SizeCell("C", 0.9, 0.0, 500, 5.0)


def as_in_text(cell: Cell) -> Cell:
    """`cell` as the paper's text states it. Only the power design has two versions."""
    if isinstance(cell, SizeCell):
        return cell
    return replace(cell, text_garch=True, shift_lower=True, garch_burn_in=True)


def with_accumulated_noise(cell: Cell) -> Cell:
    """The cell that the tables print as `cell`: its noise comes on top of each weaker level.

    The variances of the levels add up, so 1 / ratio is the sum of their 1 / ratio.
    """
    if cell.snr not in RATIOS[1:]:  # no noise, or a ratio that they do not print
        return cell
    noise_to_signal = sum(1 / snr for snr in RATIOS if snr >= cell.snr)
    return replace(cell, snr=round(1 / noise_to_signal, 3))


def size_cells(
    sample_sizes: Sequence[int] = SAMPLE_SIZES,
    cases: Sequence[Case] = CASES,
    phis: Sequence[float] = PHIS,
    thetas: Sequence[float] = THETAS,
    ratios: Sequence[float] = (math.inf,),
) -> tuple[SizeCell, ...]:
    return tuple(SizeCell(*values) for values in product(cases, phis, thetas, sample_sizes, ratios))


def power_cells(
    sample_sizes: Sequence[int] = SAMPLE_SIZES,
    cases: Sequence[Case] = CASES,
    psis: Sequence[float] = PSIS,
) -> tuple[PowerCell, ...]:
    return tuple(PowerCell(*values) for values in product(cases, psis, sample_sizes))


def noise_size_cells(sample_sizes: Sequence[int] = SAMPLE_SIZES) -> tuple[SizeCell, ...]:
    return size_cells(sample_sizes, thetas=[0.0], ratios=RATIOS)


def noise_power_cells(
    sample_sizes: Sequence[int] = SAMPLE_SIZES,
    cases: Sequence[Case] = CASES,
    psis: Sequence[float] = PSIS,
    ratios: Sequence[float] = RATIOS,
) -> tuple[PowerCell, ...]:
    grid = product(cases, psis, sample_sizes, ratios)
    return tuple(PowerCell(*values, moving_average=False) for values in grid)


def shocks(law: str, rng: np.random.Generator, shape: int | tuple[int, int]) -> Floats:
    """Draws of z_t with mean 0 and variance 1: "normal", "Laplace", "skewed", or such as "t(5)"."""
    if law == "normal":
        return rng.standard_normal(shape)
    if law == "Laplace":
        return rng.laplace(0, math.sqrt(1 / 2), shape)
    if law == "skewed":  # skewness 1.02, kurtosis 5.46
        return 0.6 * rng.standard_normal(shape) + 0.8 * (rng.standard_exponential(shape) - 1)
    student = re.fullmatch(r"t\(?(\d+(?:\.\d+)?)\)?", str(law))
    if not student or (df := float(student[1])) <= 2:
        raise InputError(
            "innovations must be 'normal', 'Laplace', 'skewed', or Student's t with over 2 degrees "
            f"of freedom, such as 't(5)'; got {law!r}."
        )
    return rng.standard_t(df, shape) * math.sqrt((df - 2) / df)


def simulate_block(cell: Cell, rng: np.random.Generator, size: int, law: str = "normal") -> Floats:
    """`size` series of the cell, one a row: Y_t = X_t + eta_t, with eta_t ~ N(0, Var(X) / snr)."""
    process = cell.process
    # The long arrays get no names of their own: keeping them alive doubles the time.
    innovations = garch_innovations(process.garch, shocks(law, rng, (size, BURN_IN + cell.n)))
    if isinstance(cell, PowerCell) and not cell.garch_burn_in:
        innovations[:, :BURN_IN] = rng.standard_normal((size, BURN_IN))
    series = np.ascontiguousarray(filter_innovations(process, innovations)[:, BURN_IN:])
    if math.isfinite(cell.snr):
        noise_sd = math.sqrt(_variance(process, law) / cell.snr)
        series += noise_sd * rng.standard_normal(series.shape)
    return series


@cache
def _variance(process: Process, law: str) -> float:
    """Var(X), from one long run: a threshold process has no formula for it."""
    # The seed is fixed because the noise level is part of the design: every block shares it.
    z = shocks(law, np.random.default_rng(0), (1, BURN_IN + VARIANCE_RUN))
    series = filter_innovations(process, garch_innovations(process.garch, z))
    return float(series[0, BURN_IN:].var())


@dataclass(frozen=True)
class Statistics:
    """The study's task: simulate a block of series, and run each of `tests` on all of them.

    Its values are indexed by series, by test, and by `STATISTIC`, `NOT_CONVERGED` or
    `FOUND_NO_ARCH`. The statistic is NaN where the null fit failed; the other two are 0 or 1.
    `arch_in_b` fits case B at its true orders. `fit_options` are keyword arguments of
    `fit_from_one_start`, by which the ablation takes an ingredient away.
    """

    tests: tuple[str, ...] = TESTS
    convention: Convention = TABLES
    arch_in_b: bool = False
    fit_options: tuple[tuple[str, Any], ...] = ()
    innovations: str = "normal"

    def __call__(self, cell: Cell, rng: np.random.Generator, size: int) -> Floats:
        series = simulate_block(cell, rng, size, self.innovations)
        outcomes = [self._test(series, self.specification(cell, test)) for test in self.tests]
        return np.stack(outcomes, axis=1)

    def specification(self, cell: Cell, test: str) -> Specification:
        """The null that `test` fits in `cell`."""
        if test == "sLM":
            return Specification.of(arch=0, garch=0, convention=self.convention)
        garch = cell.process.garch
        is_pure_arch = any(garch.alpha) and not any(garch.beta)
        return Specification.of(
            ma=0 if test == AR_ONLY else 1,
            garch=0 if self.arch_in_b and is_pure_arch else 1,
            convention=self.convention,
        )

    def _test(self, series: Floats, spec: Specification) -> Floats:
        """T_n = sup_r T_n(r) for each series, beside the two flags on its null fit."""
        fits: NullFits | Batch
        if self.fit_options:
            fits = fit_from_one_start(series, spec.model, **dict(self.fit_options))
            statistic = spec.reduce(lm_paths(series, fits, spec, spec.grid(series)))
        else:
            fits = sup_lm_statistics(series, spec)
            statistic = fits.statistic
        tested = np.isfinite(statistic)
        outcome = np.zeros((len(series), 3))
        outcome[:, STATISTIC] = statistic
        outcome[:, NOT_CONVERGED] = tested & (fits.status == Status.NOT_CONVERGED)
        if spec.model.orders.arch:
            alpha = fits.params[:, spec.model.names.index("alpha1")]
            outcome[:, FOUND_NO_ARCH] = tested & (alpha < NO_ARCH)
        return outcome


@dataclass(frozen=True)
class OwnTest:
    """The task for a reader's own test: a function that takes one series and gives its p-value.

    Its values are those of `Statistics`, with minus the p-value as the statistic. No hash can cover
    all that a function reads, so `token` is new each time, and no older checkpoint is ever used.
    """

    tests: tuple[str]  # its name
    pickled: str = field(repr=False)  # the function, in a form that reaches the workers
    token: str = field(repr=False)
    innovations: str = "normal"

    @classmethod
    def of(cls, test: str | Callable[..., Any]) -> "OwnTest":
        """From a function, or from "module:function"."""
        try:
            function = pkgutil.resolve_name(test) if isinstance(test, str) else test
        except (AttributeError, ImportError, ValueError) as error:
            function = error
        if not callable(function):
            raise InputError(
                f"Each test must be 'sLMg', 'sLM', a function, or 'module:function' with the "
                f"module in the working folder or installed; {test!r} gives {function!r}."
            )
        name = test if isinstance(test, str) else getattr(test, "__name__", "own test")
        pickled = pickle.dumps(joblib.wrap_non_picklable_objects(function, keep_wrapper=False))
        return cls((name,), pickled.hex(), secrets.token_hex())

    def __call__(self, cell: Cell, rng: np.random.Generator, size: int) -> Floats:
        function = pickle.loads(bytes.fromhex(self.pickled))
        series = simulate_block(cell, rng, size, self.innovations)
        p_values = np.array([self._p_value(function, x) for x in series])
        # A bootstrap's p-values tie. Parting them at random lets the size be corrected to 5%.
        parted = p_values - rng.random(size) * (p_values / 1_000 + 1e-300)
        outcome = np.zeros((size, 1, 3))
        outcome[:, 0, STATISTIC] = -parted
        return outcome

    def _p_value(self, function: Callable[[Floats], Any], x: Floats) -> float:
        """NaN counts as a failed fit."""
        try:
            result = function(x)
        except (FitError, np.linalg.LinAlgError):
            return math.nan
        p_value = getattr(result, "p_value", result)
        is_number = isinstance(p_value, Real) and not isinstance(p_value, bool)
        if not is_number or p_value < 0 or p_value > 1:
            raise InputError(f"{self.tests[0]} must return a p-value; it returned {p_value!r}.")
        return float(p_value)


@dataclass(frozen=True)
class Design:
    """What the study simulates. The defaults are the paper's.

    `garch` holds pairs (a_1, b_1). A shift of 0 and the absence of noise are always run too.
    `tests` are those of size and power, and `noise_tests` those under noise: each is "sLMg", "sLM",
    or what `OwnTest.of` takes. `innovations` is a law of `shocks`.
    """

    sample_sizes: Sequence[int] = SAMPLE_SIZES
    phi: Sequence[float] = PHIS
    theta: Sequence[float] = THETAS
    garch: Sequence[Sequence[float]] = tuple(SIZE_GARCH.values())
    shifts: Sequence[float] = PSIS[1:]
    noise_ratios: Sequence[float] = RATIOS[1:]
    innovations: str = "normal"
    tests: Sequence[Any] = TESTS
    noise_tests: Sequence[Any] = ("sLMg",)

    def __post_init__(self) -> None:
        checks: dict[str, Callable[[Any], Any]] = {
            "sample_sizes": lambda n: whole("Each sample size", n, 50, 10_000),
            "phi": lambda value: number("Each phi", value, above=-1, below=1),
            "theta": lambda value: number("Each theta", value, above=-1, below=1),
            "garch": _stationary_pair,
            "shifts": lambda value: number("Each shift", value, above=-1.5, below=0.5),
            "noise_ratios": lambda value: number("Each noise ratio", value, above=0),
            "tests": _test,
            "noise_tests": _test,
        }
        for name, check in checks.items():
            values = listed(name, getattr(self, name))
            if name == "garch" and np.isscalar(values[0]):  # one pair
                values = [values]
            object.__setattr__(self, name, tuple(dict.fromkeys(map(check, values))))
        if not any(self.shifts):
            raise InputError("shifts needs a value other than 0.")
        for tests in (self.tests, self.noise_tests):
            names = [test.tests[0] for test in tests if isinstance(test, OwnTest)]
            if len({*names, *TESTS}) < len(names) + len(TESTS):
                raise InputError(f"Each test needs a name of its own; yours are {names}.")
        shocks(self.innovations, np.random.default_rng(0), 1)  # refuses an unknown law

    @property
    def cases(self) -> list[Case]:
        """`garch`, with the paper's pairs under its letters."""
        letters = {pair: letter for letter, pair in SIZE_GARCH.items()}
        return [letters.get((a_1, b_1), (a_1, b_1)) for a_1, b_1 in self.garch]


def _stationary_pair(pair: Any) -> tuple[float, ...]:
    values = tuple(number("Each GARCH coefficient", value) for value in np.ravel(pair).tolist())
    if len(values) != 2 or min(values) < 0 or sum(values) >= 1:
        raise InputError(
            f"garch takes pairs (a_1, b_1), not negative and with a sum below 1; got {pair!r}."
        )
    return values


def _test(test: Any) -> str | OwnTest:
    return test if test in TESTS or isinstance(test, OwnTest) else OwnTest.of(test)


PAPER = Design()
