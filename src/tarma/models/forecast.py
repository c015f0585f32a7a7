"""Forecasts as summaries of simulated futures."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tarma.arguments import MAX_DRAWS, number, whole
from tarma.arrays import Floats
from tarma.calendars import future_index
from tarma.errors import InputError
from tarma.models.process import (
    Process,
    draw_shocks,
    filter_innovations,
    garch_innovations,
    refuse_explosion,
)
from tarma.results import Result, remarks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_HORIZON = 5000
MAX_VALUES = 20_000_000  # paths times dates


@dataclass(frozen=True, eq=False)
class Origin:
    """A process with its past: values and innovations that end on one date.

    `volatility` is the past of the GARCH recursion (residuals and their variances), and `shocks`
    are the standardized residuals that futures can be drawn from.
    """

    process: Process
    values: Floats
    innovations: Floats
    volatility: tuple[Floats, Floats]
    shocks: Floats

    def futures(
        self, paths: int, dates: int, rng: np.random.Generator, innovations: str, df: float = 5.0
    ) -> Floats:
        """`paths` continuations, one a row."""
        process = self.process
        known = max(process.delay, *(len(c) for r in process.regimes for c in (r.ar, r.ma)))
        if paths * (known + dates) > MAX_VALUES:
            raise InputError(
                f"{paths:,} paths of {known + dates:,} dates pass the limit of {MAX_VALUES:,} "
                "values. Ask for fewer paths or a shorter horizon."
            )
        if innovations == "residuals":
            z = rng.choice(self.shocks, paths * dates)
        else:
            z = draw_shocks(innovations, df, paths * dates, rng)
        eps = np.empty((paths, known + dates))
        eps[:, :known] = np.r_[np.zeros(known), self.innovations][-known:]
        eps[:, known:] = garch_innovations(process.garch, z.reshape(paths, dates), self.volatility)
        x = filter_innovations(process, eps, past=self.values[-known:])
        refuse_explosion(process, x, eps)
        return x[:, known:]


@dataclass(frozen=True, repr=False, eq=False)
class Forecast(Result):
    """Simulated futures of a series: `draws` has one path a row and one of `dates` a column."""

    history: pd.Series
    dates: pd.Index
    draws: Floats
    levels: tuple[float, ...]
    warnings: tuple[str, ...]

    @property
    def mean(self) -> pd.Series:
        return pd.Series(self.draws.mean(axis=0), self.dates, name="mean")

    @property
    def median(self) -> pd.Series:
        return pd.Series(np.median(self.draws, axis=0), self.dates, name="median")

    def interval(self, level: float = 0.9) -> pd.DataFrame:
        """The equal-tailed interval at each date, as columns `lower` and `upper`."""
        tail = (1 - number("level", level, 0, 1)) / 2
        ends = np.quantile(self.draws, [tail, 1 - tail], axis=0)
        return pd.DataFrame(ends.T, self.dates, ["lower", "upper"])

    def to_frame(self) -> pd.DataFrame:
        bands = [self.interval(level).add_suffix(f"_{100 * level:g}") for level in self.levels]
        return pd.concat([self.mean, self.median, *bands], axis=1)

    def to_dict(self) -> dict[str, Any]:
        dated = isinstance(self.dates, pd.DatetimeIndex | pd.PeriodIndex)
        return {
            "horizon": len(self.dates),
            "paths": len(self.draws),
            "levels": self.levels,
            "dates": (self.dates.astype(str) if dated else self.dates).tolist(),
            **self.to_frame().to_dict("list"),
            "warnings": self.warnings,
        }

    def summary(self) -> str:
        # Three digits of the forecast's own spread, whatever the series' units.
        digits = max(0, 2 - int(np.floor(np.log10(self.draws[:, 0].std() or 1))))
        lines = [
            f"Forecast from {len(self.draws):,} simulated paths; the intervals take the estimates "
            "as exact",
            "",
            self.to_frame().to_string(float_format=f"{{:.{digits}f}}".format),
        ]
        return "\n".join(lines + remarks(self.warnings, ()))

    def plot(self, ax: "Axes | None" = None, history: int | None = None) -> "Axes":
        """A fan chart, after the last `history` values of the series."""
        from tarma.report.plots.forecast import plot_fan

        shown = max(4 * len(self.dates), 24) if history is None else history
        return plot_fan(self, whole("history", shown, 1, MAX_VALUES), ax)


def forecast_from(
    origin: Origin,
    history: pd.Series,
    horizon: int,
    levels: float | Iterable[float],
    paths: int,
    rng: np.random.Generator,
    innovations: str,
    warnings: tuple[str, ...],
) -> Forecast:
    """Check a forecast's arguments, and simulate it."""
    horizon, paths = whole("horizon", horizon, 1, MAX_HORIZON), whole("paths", paths, 20, MAX_DRAWS)
    listed = levels if isinstance(levels, Iterable) and not isinstance(levels, str) else [levels]
    levels = tuple(sorted({number("Each level", level, 0, 1) for level in listed}))
    try:
        dates = future_index(history.index, horizon)
    except (OverflowError, pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta) as error:
        raise InputError(
            f"A horizon of {horizon:,} runs past the last date that pandas can hold. Shorten it."
        ) from error
    draws = origin.futures(paths, horizon, rng, innovations)
    return Forecast(history, dates, draws, levels, warnings)
