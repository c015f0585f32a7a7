"""What was done to a series before it was modelled. It goes with the data, the fit and the file."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tarma.arrays import Floats
from tarma.calendars import place
from tarma.errors import InputError
from tarma.series import Sample

BASES = {"log": np.e, "log10": 10.0}


class Transient(NamedTuple):
    """What an outlier or a jump adds to the series: size * decay^(t - position), from there on.

    These are Chen and Liu's (1993) additive outlier, whose decay is 0, and temporary change.
    """

    position: int
    size: float
    decay: float = 0.0

    def effect(self, positions: np.ndarray) -> Floats:
        return self.size * decaying(positions - self.position, self.decay)


def decaying(since: np.ndarray, decay: float) -> Floats:
    """decay^since, and 0 where `since` is negative. With a decay of 0 it is a pulse."""
    return np.where(since >= 0, decay ** np.maximum(since, 0), 0.0)


def antilog(values: Floats, base: float) -> Floats:
    """base ** values, unless a path has run too far for that."""
    if values.max() * np.log10(base) > 150:
        raise InputError(
            f"A simulated logarithm reaches {values.max():.3g}, too large to undo: the model "
            "explodes over this horizon. Shorten the horizon, or fit a stationary model."
        )
    return base**values


@dataclass(frozen=True)
class Preparation:
    """How the user's series became the model's, so that any other can be treated alike.

    The differences and the regressors' names shape the equation, and so are part of the `Model`.

    Attributes
    ----------
    steps
        What was done to a file's column before the model saw it, as `steps.prepared` takes them;
        None if that is not known. Results stay in the units that these steps leave.
    transform
        The logarithm that the model itself takes, and undoes in forecasts.
    origin
        The position of the first date in the series that the model was fitted to.
    season_phase
        What is added to each date's season, to keep it in step with that series.
    transients
        The outliers and jumps, which are cleaned from the lags and the threshold variable.
    """

    steps: tuple[str, ...] | None = None
    transform: str | None = None
    origin: int = 0
    season_phase: int = 0
    transients: tuple[Transient, ...] = ()

    def transformed(self, sample: Sample) -> Sample:
        """`sample` on the model's scale."""
        if self.transform is None:
            return sample
        not_positive = np.flatnonzero(sample.values <= 0)
        if len(not_positive):
            first = not_positive[0]
            raise InputError(
                f"The series is {sample.values[first]:g} at {place(sample.index, first)}, which "
                "has no logarithm. Keep a stretch of positive values, or take no logs.",
                "transform",
            )
        return replace(sample, values=np.log(sample.values) / np.log(BASES[self.transform]))

    def untransformed(self, values: Floats) -> Floats:
        """`values` from the model's scale back on the user's."""
        if self.transform is None:
            return values
        return antilog(values, BASES[self.transform])

    def positions(self, count: int) -> np.ndarray:
        """Those of the first `count` dates, in the series that the model was fitted to."""
        return self.origin + np.arange(count)

    def transient_effect(self, count: int) -> Floats:
        """What the outliers and jumps add to the series on its first `count` dates."""
        total = np.zeros(count)
        for transient in self.transients:
            total += transient.effect(self.positions(count))
        return total
