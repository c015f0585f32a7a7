"""A search for a threshold over grid points and delays, and its bootstraps."""

from dataclasses import dataclass

import numpy as np

from tarma.arrays import Floats, Ints
from tarma.inference.batch import FIT_VALUES, chunks, fit_null, lm_paths, make_scanner
from tarma.inference.resample import resample
from tarma.inference.specification import Specification
from tarma.models.null_fit import NullFits

RESAMPLINGS = ("residual", "multiplier")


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
        for part in chunks(series, FIT_VALUES, draws):
            rows = owners[part]
            x, grid = series[rows], thresholds[rows]
            if resampling == "multiplier":
                paths = self.paths(x, fits.take(rows), grid, rng.choice([-1.0, 1.0], x.shape))
            else:
                drawn = resample(fits, rows, rng)
                paths = self.paths(drawn, fit_null(drawn, self.spec), _same_ranks(grid, x, drawn))
            suprema[part] = supremum(paths)
        return suprema.reshape(len(series), draws)


def supremum(paths: Floats) -> Floats:
    """The largest value for each series, or NaN if it has none."""
    return np.fmax.reduce(paths.reshape(len(paths), -1), axis=1)


def _same_ranks(thresholds: Floats, series: Floats, drawn: Floats) -> Floats:
    """Thresholds that split each `drawn` series in the shares in which these split `series`."""
    ranks = [
        np.searchsorted(ordered, grid, side="right")
        for ordered, grid in zip(np.sort(series[:, 1:], axis=1), thresholds, strict=True)
    ]
    return np.take_along_axis(np.sort(drawn[:, 1:], axis=1), np.maximum(ranks, 1) - 1, axis=1)
