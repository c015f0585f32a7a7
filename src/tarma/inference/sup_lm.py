"""The sup-LM tests of a linear model against its threshold version.

    T_n = max over r of s(r)' V(r)^-1 s(r)

s(r) is the score, at the linear fit, of the change in the mean's coefficients where
X_{t-d} <= r, and V(r) is its variance. sLMg allows GARCH innovations; sLM takes them as i.i.d.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

import numpy as np

from tarma.arguments import MAX_DRAWS, Seed, choice, generator, number, whole
from tarma.arrays import Floats, Ints
from tarma.errors import FitError, InputError
from tarma.inference.batch import fit_null
from tarma.inference.search import RESAMPLINGS, Search
from tarma.inference.specification import MAX_DELAY, Specification
from tarma.inference.sup_lm_result import SupLMResult
from tarma.kernels.scan import bytes_per_date
from tarma.models.arma_garch import MAX_FIT_LENGTH, ArmaGarchFit
from tarma.models.arma_garch_orders import least_length, parameter_names
from tarma.models.grid import threshold_grid
from tarma.series import SeriesLike, as_sample

_MAX_BYTES = 2e9
_MAX_DELAYS = 60
_MAX_RESAMPLED = 2e9  # draws times dates times delays: about an hour's work


def slmg_test(
    x: SeriesLike,
    ar: int = 1,
    ma: int = 1,
    arch: int = 1,
    garch: int = 1,
    delay: int | Iterable[int] = 1,
    trim: float = 0.25,
    convention: str = "theory",
    *,
    robust: bool = False,
    bootstrap: int = 0,
    seed: Seed = None,
    resampling: str = "residual",
    tested: str | Iterable[str] = "all",
    thresholds: Iterable[float] | None = None,
) -> SupLMResult:
    """Test ARMA(`ar`, `ma`)-GARCH(`arch`, `garch`) against its threshold version.

    delay: d in the regime's condition X_{t-d} <= r. Given several, the test takes the best and its
        p-value allows for the search.
    trim: the share of the data at each end that is not searched for the threshold.
    convention: "theory" follows the paper's formulas, "published" the authors' R package of the
        time, and "tables" the joint fit from one start that the paper's tables match.
    robust: estimate the score's variance from its own outer product, which holds for skewed and
        heavy-tailed innovations.
    bootstrap: the number of draws for a p-value that does not rest on Andrews' law, by
        `resampling` "residual" or "multiplier".
    tested: the coefficients that may switch: "all", "ar" (the intercept and the AR terms), or
        names such as ["const", "ma1"].
    thresholds: candidates to search in place of the trimmed data.
    """
    delays = _delays(delay)
    spec = Specification(ar, ma, arch, garch, max(delays), trim, convention)
    if not isinstance(robust, bool | np.bool_):
        raise InputError(f"robust must be True or False; got {robust!r}.")
    search = Search(spec, delays, bool(robust), _positions(tested, spec))
    draws, rng = whole("bootstrap", bootstrap or 0, 0, MAX_DRAWS), generator(seed)
    choice("resampling", resampling, RESAMPLINGS)
    longest = _MAX_BYTES / bytes_per_date(spec.orders, spec.rules.own_date_regime)
    sample = as_sample(x, least_length(spec.orders, spec.delay), min(MAX_FIT_LENGTH, int(longest)))
    if draws * len(sample) * len(delays) > _MAX_RESAMPLED:
        most = int(_MAX_RESAMPLED / len(sample) / len(delays))
        raise InputError(f"bootstrap must be at most {most:,} for a series this long; got {draws}.")

    series, grid = sample.values[None], _grid(sample.values, spec, thresholds)
    fit = ArmaGarchFit(sample, fit_null(series, spec), _method(spec))
    paths = search.paths(series, fit.fits, grid[None])[0]
    if np.isnan(paths).all():
        raise FitError(
            f"No candidate threshold can be tested ({len(grid):,} tried): each leaves a regime too "
            "small, or with collinear regressors, as when most values are tied or one dwarfs the "
            "rest. Try a smaller trim, lower orders or other thresholds."
        )
    suprema = search.bootstrap(series, fit.fits, grid[None], draws, resampling, rng)[0]
    if draws and np.isnan(suprema).all():
        raise FitError(f"All {draws} bootstrap draws failed. Try resampling='multiplier'.")
    if thresholds is not None:
        search = replace(search, spec=replace(spec, trim=_equivalent_trim(series[0], grid, paths)))
    return SupLMResult(search, fit, grid, paths, suprema, resampling, thresholds is not None)


def slm_test(
    x: SeriesLike,
    ar: int = 1,
    ma: int = 1,
    delay: int | Iterable[int] = 1,
    trim: float = 0.25,
    convention: str = "theory",
    *,
    robust: bool = False,
    bootstrap: int = 0,
    seed: Seed = None,
    resampling: str = "residual",
    tested: str | Iterable[str] = "all",
    thresholds: Iterable[float] | None = None,
) -> SupLMResult:
    """Test ARMA(`ar`, `ma`) with i.i.d. innovations against its threshold version.

    The arguments are those of `slmg_test`.
    """
    return slmg_test(
        *(x, ar, ma, 0, 0, delay, trim, convention),
        robust=robust,
        bootstrap=bootstrap,
        seed=seed,
        resampling=resampling,
        tested=tested,
        thresholds=thresholds,
    )


def _listed(name: str, given: object, most: int) -> list[object]:
    """One value or several as a list, without ever reading an endless iterable to its end."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    values = list(islice(given, most + 1)) if several else [given]  # type: ignore[call-overload]
    if not 0 < len(values) <= most:
        raise InputError(f"{name} must hold from 1 to {most:,} values.")
    return values


def _delays(delay: object) -> tuple[int, ...]:
    given = _listed("delay", delay, _MAX_DELAYS)
    return tuple(sorted({whole("delay", value, 1, MAX_DELAY) for value in given}))


def _positions(tested: object, spec: Specification) -> Ints:
    names = parameter_names(spec.orders)[: spec.mean_terms]
    groups = {"all": names, "ar": names[: 1 + spec.ar]} | {name: [name] for name in names}
    chosen = [groups[choice("tested", name, groups)] for name in _listed("tested", tested, 100)]
    return np.flatnonzero([any(name in group for group in chosen) for name in names])


def _grid(values: Floats, spec: Specification, thresholds: object) -> Floats:
    if thresholds is not None:
        given = _listed("thresholds", thresholds, MAX_FIT_LENGTH)
        return np.unique([number("Each of thresholds", value) for value in given])
    grid = threshold_grid(values, spec.trim)
    if not len(grid):
        raise InputError(f"trim={spec.trim} leaves no threshold to try in this series. Lower it.")
    return grid if spec.rules.repeated_ties else np.unique(grid)


def _method(spec: Specification) -> str:
    if spec.arch == 0 and spec.rules.exact_slm_fit:
        return "exact"
    return "joint" if spec.rules.joint_fit else "two-step"


def _equivalent_trim(values: Floats, grid: Floats, paths: Floats) -> float:
    """The even trim with the null law of a search over the usable part of `grid`.

    Andrews' law depends on the two end shares only through the ratio of their odds.
    """
    ends = grid[~np.isnan(paths).all(axis=0)][[0, -1]]
    low, high = (np.mean(values <= end) for end in ends)
    return min(1 / (1 + math.sqrt(high * (1 - low) / (low * (1 - high)))), 0.5 - 1e-9)
