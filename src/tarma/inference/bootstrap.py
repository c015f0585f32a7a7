"""The test's statistic on series drawn under the null.

A draw is new innovations, with the fitted mean equation run on them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np

from tarma.errors import InputError, option
from tarma.estimation.null_fit import NullFits, Status
from tarma.inference.batch import FIT_VALUES, fit_null, lm_paths
from tarma.inference.specification import THEORY, Specification
from tarma.kernels.fast.lanes import LANES
from tarma.kernels.mean_filter import AR, MA
from tarma.kernels.scan import NO_SIGNS
from tarma.model.process import Garch
from tarma.model.recursion import Recursion, rebuild
from tarma.model.simulation import garch_innovations
from tarma.model.variance import Variance
from tarma.support.arguments import MAX_DRAWS, Seed, choice, generator, whole
from tarma.support.arrays import Floats, Ints
from tarma.support.progress import streamed

Resampling = Literal["residual", "wild", "multiplier"]
RESAMPLINGS = get_args(Resampling)
DEFAULT_DRAWS = 999
_LONG_SERIES = 20_000  # values, beyond which the default is a fifth of that
_DEFAULT_SEED = 0  # so that a test without a seed gives one answer
_MAX_RESAMPLED = 2e9  # draws times dates times candidates: about an hour's work
_LONG_BATCH_VALUES = 400_000  # the most in a batch of long series, to bound its memory
_CANDIDATES_A_FIT = 16  # a wider search takes fewer draws at once, to bound its memory


@dataclass(frozen=True)
class BootstrapPlan:
    """A test's arguments about its bootstrap."""

    draws: int
    seed: Seed
    resampling: str | None  # None if there are no draws, and none was named
    stop_after: int | None
    jobs: int

    @classmethod
    def checked(
        cls,
        spec: Specification,
        length: int,
        draws: int | None,
        seed: Seed,
        resampling: str | None,
        stop_after: int | None,
        jobs: int,
    ) -> "BootstrapPlan":
        """The plan for a series of this `length`, or a message before any work is done."""
        most = int(_MAX_RESAMPLED / length / len(spec.candidates))
        if draws is None:
            draws = min(_default_draws(spec, length), most)
        draws = 0 if draws is False else whole("bootstrap", draws, 0, MAX_DRAWS)
        if resampling is not None:
            resampling = choice("resampling", resampling, RESAMPLINGS)
        elif draws:  # a changing variance is in the null, in the statistic, or kept in the draws
            resampling = "residual" if spec.model.orders.arch or spec.robust else "wild"
        if draws > most:
            text = f"must be at most {most:,} for this series and search; got {draws}."
            raise InputError(f"{option('bootstrap')} {text}", "bootstrap")
        if stop_after is not None:
            stop_after = whole("stop_after", stop_after, 1, MAX_DRAWS)
            if not draws:
                text = f"{option('stop_after')} ends a bootstrap. Add {option('bootstrap', 999)}."
                raise InputError(text, "stop_after")
        if seed is None:
            seed = _DEFAULT_SEED
        else:
            generator(seed)  # refuses a bad one now, and not when the p-value is first used
        return cls(draws, seed, resampling, stop_after, whole("jobs", jobs, -1, 1024))


def _default_draws(spec: Specification, length: int) -> int:
    """The other conventions are there to give the authors' numbers, which are asymptotic."""
    if spec.rules != THEORY:
        return 0
    return DEFAULT_DRAWS if length <= _LONG_SERIES else DEFAULT_DRAWS // 5


def bootstrap(
    series: Floats,
    fits: NullFits,
    spec: Specification,
    thresholds: Floats,
    draws: int,
    resampling: str,
    rng: np.random.Generator,
    jobs: int = 1,
    *,
    reference: int = 0,
    stop_after: int | None = None,
    observed: float = math.inf,
) -> Floats:
    """`draws` statistics of the whole search under the null, for each series; NaN if one fails.

    The residual and the wild bootstrap rebuild the series from the fitted null, fit it once, and
    search every candidate. The multiplier bootstrap of Hansen (1996) keeps the data and the fit,
    and gives each date's score a random sign.

    The statistics are on the scale of the `reference` candidate. The draws of a single series end
    once `stop_after` of them have reached the `observed` statistic (Besag and Clifford 1991).
    Random numbers are taken draw by draw in this process, so that no draw depends on the batches,
    on `jobs` or on that stop.
    """
    source = np.arange(len(series)).repeat(draws)  # the series behind each draw
    values_a_draw = series.shape[1] * math.ceil(len(spec.candidates) / _CANDIDATES_A_FIT)
    batches = list(_batches(len(source), values_a_draw, stop_after))
    ranks = _ranks(thresholds, spec.variables(series))

    def calls() -> Iterator[tuple[Any, ...]]:
        for batch in batches:
            rows = source[batch]
            null = fits.take(rows)
            if resampling == "multiplier":
                signs = rng.choice([-1.0, 1.0], null.series.shape)
                yield series[rows], null, spec, thresholds[rows], reference, signs
            else:
                drawn = resample(series, fits, spec, rows, rng, wild=resampling == "wild")
                yield drawn, null, spec, _grid_of_draws(drawn, spec, ranks[rows]), reference

    found = np.empty(0)
    for statistics in streamed(_statistics, calls(), len(batches), jobs, "Bootstrap"):
        found = np.append(found, statistics)
        as_large = np.flatnonzero(found >= observed)
        if stop_after and len(as_large) >= stop_after:
            return found[None, : as_large[stop_after - 1] + 1]
    return found.reshape(len(series), draws)


def _batches(total: int, values_a_draw: int, stop_after: int | None) -> Iterator[slice]:
    """Runs of draws to make at once.

    A run has as many as stay in cache; but several for each lane, which idles once they run out.
    With an early stop the first is about as short as the stop allows, and each later one adds about
    half, so that little is computed in vain.
    """
    for_the_lanes = min(4 * LANES, _LONG_BATCH_VALUES // values_a_draw)
    largest = max(FIT_VALUES // values_a_draw, for_the_lanes, 1)
    done = 0
    while done < total:
        size = largest
        if stop_after:
            size = max(stop_after - done, done // 2 + 2)
            if size > LANES // 2:  # the fits take this many series at no further cost
                size = LANES * math.ceil(size / LANES)
            size = min(size, largest)
        yield slice(done, done + size)
        done += size


def _statistics(
    drawn: Floats,
    null: NullFits,
    spec: Specification,
    thresholds: Floats,
    reference: int,
    signs: Floats = NO_SIGNS,
) -> Floats:
    """The test on a batch of series that were `drawn` from the `null`. `signs` need no new fit."""
    fits = null if signs.size else fit_null(drawn, spec, near=null)
    return spec.reduce(lm_paths(drawn, fits, spec, thresholds, signs), reference)


def _ranks(thresholds: Floats, variables: list[Floats]) -> Floats:
    """How many of the variable's values X_2..X_n lie at or below each threshold; NaN stays NaN."""
    ranks = np.empty(thresholds.shape)
    for at, variable in enumerate(variables):
        for row, ordered in enumerate(np.sort(variable[:, 1:], axis=1)):
            ranks[row, at] = np.searchsorted(ordered, thresholds[row, at], side="right")
    return np.where(np.isnan(thresholds), np.nan, ranks)


def _grid_of_draws(drawn: Floats, spec: Specification, ranks: Floats) -> Floats:
    """Thresholds that split each draw in the shares in which the data's thresholds split the data.

    A mean over the trimmed range has no ties to imitate, and takes the draw's own grid.
    """
    if spec.functional != "sup" and spec.thresholds is None:
        return spec.grid(drawn)
    positions = np.fmax(ranks, 1).astype(int) - 1  # a rank of 0 or NaN takes the least value
    grid = np.empty(ranks.shape)
    for at, variable in enumerate(spec.variables(drawn)):
        ordered = np.sort(variable[:, 1:], axis=1)
        grid[:, at] = np.take_along_axis(ordered, positions[:, at], axis=1)
    return np.where(np.isnan(ranks), np.nan, grid)


_BURN_IN = 200  # dates drawn and then dropped, so that a draw forgets its start


def resample(
    series: Floats,
    fits: NullFits,
    spec: Specification,
    rows: Ints,
    rng: np.random.Generator,
    wild: bool = False,
) -> Floats:
    """A series from the fit of each of `rows`, which may repeat; NaN where that fit failed.

        residual:  e*_t = sqrt(h*_t) z*_t,  z* drawn from the standardized residuals
        wild:      e*_t = +-e_t,            each sign with chance one half

    A model without regressors or differences starts from its stationary distribution, after a
    burn-in. Any other, and the wild bootstrap, starts from the first values of the data, with h* at
    the residuals' mean square.
    """
    model = fits.model
    from_data = wild or bool(model.regressors.names or model.differences)
    length = fits.series.shape[1]
    if wild:
        residuals = fits.residuals[rows, model.orders.ar :] * fits.scale[rows, None]
        shocks = residuals * rng.choice([-1.0, 1.0], residuals.shape)
    else:
        count = length - model.orders.ar if from_data else _BURN_IN + length
        shocks = _resampled_residuals(fits, rows, count, rng)

    params = fits.original_params()
    ar = model.by_lag(params, AR)
    ma = model.by_lag(params, MA)
    drawn = np.full((len(rows), series.shape[1]), np.nan)
    for row in np.unique(rows):
        if fits.status[row] >= Status.NO_FIT:
            continue
        its_draws = slice(None) if len(series) == 1 else rows == row  # a slice copies nothing
        innovations = shocks[its_draws]
        if not wild:
            garch = Garch.of(model.variance or Variance(), params[row, len(model.terms) :])
            start = fits.scale[row] ** 2 if from_data else None
            innovations = garch_innovations(garch, innovations, start)
        if from_data:
            assert spec.data is not None
            data = spec.data.with_levels(model, series[row])
            drawn[its_draws] = rebuild(model, data, params[row], innovations)
        else:  # running the deviations from the mean spares a long climb from zero
            arma = Recursion(drift=np.zeros((1, 1)), ar=ar[row][None], ma=ma[row])
            drawn[its_draws] = fits.center[row] + arma.run(innovations).values[:, _BURN_IN:]
    return drawn


def _resampled_residuals(
    fits: NullFits, rows: Ints, count: int, rng: np.random.Generator
) -> Floats:
    """`count` draws, with replacement, from each row's e_t / sqrt(h_t) at mean 0 and variance 1."""
    std_resid = (fits.residuals / np.sqrt(fits.variances))[:, fits.model.orders.ar :]
    pool = std_resid - std_resid.mean(axis=1, keepdims=True)
    pool /= std_resid.std(axis=1, keepdims=True)
    picks = rng.integers(pool.shape[1], size=(len(rows), count))
    picks += pool.shape[1] * rows[:, None]  # where each row starts in the flattened pool
    return pool.take(picks)
