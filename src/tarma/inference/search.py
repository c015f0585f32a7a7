"""A search for a threshold over grid points and delays, and its bootstraps."""

from dataclasses import dataclass, replace

import numpy as np

from tarma.arrays import Floats, Ints
from tarma.inference.batch import FIT_VALUES, chunks, fit_null, lm_paths, make_scanner
from tarma.inference.specification import Specification
from tarma.models.doubts import standardized_residuals
from tarma.models.null_fit import NullFits, Status, linear_process
from tarma.models.process import filter_innovations, garch_innovations

RESAMPLINGS = ("residual", "multiplier")
_BURN_IN = 200


@dataclass(frozen=True, eq=False)
class Search:
    """`spec.delay` is the longest of `delays`, so that all are compared on the same dates.

    `tested` holds the positions of the coefficients that may switch; None is all of them.
    """

    spec: Specification
    delays: tuple[int, ...]
    robust: bool = False
    tested: Ints | None = None

    @property
    def positions(self) -> Ints:
        return np.arange(self.spec.mean_terms) if self.tested is None else self.tested

    def paths(
        self, series: Floats, fits: NullFits, thresholds: Floats, signs: Floats | None = None
    ) -> Floats:
        """T_n(r), indexed by series, delay and threshold."""
        shared = make_scanner(series.shape[1], self.spec), series, fits, self.spec, thresholds
        paths = [
            lm_paths(*shared, delay=delay, robust=self.robust, tested=self.tested, signs=signs)
            for delay in self.delays
        ]
        return np.stack(paths, axis=1)

    def bootstrap(
        self,
        series: Floats,
        fits: NullFits,
        thresholds: Floats,
        draws: int,
        resampling: str,
        rng: np.random.Generator,
    ) -> Floats:
        """`draws` suprema under the null for each series; NaN where a draw fails.

        The residual bootstrap simulates the fitted null from its own standardized residuals and
        repeats the whole test. The multiplier bootstrap keeps the data and the fit, and gives each
        date's score a random sign.
        """
        owners = np.arange(len(series)).repeat(draws)
        suprema = np.empty(len(owners))
        for part in chunks(len(owners), series.shape[1], FIT_VALUES):
            rows = owners[part]
            x, grid = series[rows], thresholds[rows]
            if resampling == "multiplier":
                paths = self.paths(x, fits.take(rows), grid, rng.choice([-1.0, 1.0], x.shape))
            else:
                drawn = _resample(fits, rows, rng)
                paths = self.paths(drawn, fit_null(drawn, self.spec), _same_ranks(grid, x, drawn))
            suprema[part] = supremum(paths)
        return suprema.reshape(len(series), draws)


def supremum(paths: Floats) -> Floats:
    """The largest value for each series, or NaN if it has none."""
    return np.fmax.reduce(paths.reshape(len(paths), -1), axis=1)


def _resample(fits: NullFits, rows: Ints, rng: np.random.Generator) -> Floats:
    """A series from the fit of each of `rows`, in that series' units. `rows` ascend."""
    n, params = fits.series.shape[1], fits.original_params()
    drawn = np.full((len(rows), n), np.nan)
    for row, first, count in zip(
        *np.unique(rows, return_index=True, return_counts=True), strict=True
    ):
        if fits.status[row] >= Status.NO_FIT:
            continue
        process, z = linear_process(params[row], fits.orders), standardized_residuals(fits, row)
        z = rng.choice((z - z.mean()) / z.std(), (count, _BURN_IN + n))
        # Simulating deviations and adding the sample's mean spares a long climb from zero.
        centred = replace(process, lower=replace(process.lower, const=0.0))
        paths = filter_innovations(centred, garch_innovations(process.garch, z))
        drawn[first : first + count] = fits.center[row] + paths[:, _BURN_IN:]
    return drawn


def _same_ranks(thresholds: Floats, series: Floats, drawn: Floats) -> Floats:
    """Thresholds that split each `drawn` series in the shares in which these split `series`."""
    ranks = [
        np.searchsorted(ordered, grid, side="right")
        for ordered, grid in zip(np.sort(series[:, 1:], axis=1), thresholds, strict=True)
    ]
    return np.take_along_axis(np.sort(drawn[:, 1:], axis=1), np.maximum(ranks, 1) - 1, axis=1)
