"""A series with the regressors and the outside threshold variable that its model needs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tarma.arrays import Floats
from tarma.calendars import Dated, align, as_dates, future_index, place
from tarma.errors import FitError, InputError, option
from tarma.kernels.mean_filter import AR
from tarma.model.structure import MAX_FIT_LENGTH, Model, difference_filter
from tarma.series import Sample, SeriesLike, as_sample

BASES = {"log": np.e, "log10": 10.0}
_COLLINEAR = 1e-8


@dataclass(frozen=True, eq=False)
class Data:
    """`sample` is after its `transform` and before any differences.

    `regressors` has a row for each of the model's, the user's own first. `origin` is the position
    of the first date in the series that the model was fitted to.
    """

    sample: Sample
    regressors: Floats
    outside: Floats | None = None
    transform: str | None = None
    origin: int = 0

    def __len__(self) -> int:
        return len(self.sample)

    def head(self, count: int) -> "Data":
        """The first `count` dates."""
        sample = self.sample
        return replace(
            self,
            sample=replace(sample, values=sample.values[:count], index=sample.index[:count]),
            regressors=self.regressors[:, :count],
            outside=None if self.outside is None else self.outside[:count],
        )

    def like(self, model: Model, x: SeriesLike, exog: Any, outside: Any) -> "Data":
        """Other values of the same variables."""
        sample = transformed(x, self.transform, model.difference_span + model.start + 3)
        wanted, origin = model.regressors, 0
        if wanted.trend or wanted.shifts or wanted.pulses:
            origin = self.origin + _offset(self.sample.index, sample.index)
        named = _named(model, None if exog is None else sample.align(exog, "exog"), len(sample))
        if model.switch.outside and outside is None:
            raise _needed("threshold_variable", model.switch.outside, "on these dates")
        values = outside_values(sample, outside)[1] if model.switch.outside else None
        columns = model.columns(sample.index, named, origin)
        return Data(sample, columns, values, self.transform, origin)

    def ahead(
        self, model: Model, horizon: int, exog: Any, outside: Any
    ) -> tuple[pd.Index, Floats, Floats | None]:
        """The next dates; and the regressors and the outside variable, from the first date on."""
        try:
            dates = future_index(self.sample.index, horizon)
        except (OverflowError, pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta) as e:
            raise InputError(
                f"A horizon of {horizon:,} runs past the last date that pandas can hold. "
                "Shorten it.",
                "horizon",
            ) from e
        future = _named(model, None if exog is None else align(exog, dates, "exog"), horizon, dates)
        named = np.hstack([self.regressors[: len(future)], future])
        whole = self.sample.index.append(dates) if model.regressors.seasonal else None
        index = pd.RangeIndex(len(self) + horizon) if whole is None else whole
        values, unknown = self.outside, horizon - model.switch.delay
        if values is not None and unknown > 0:
            if outside is None:
                span = f"from {place(dates, 0)} to {place(dates, unknown - 1)}"
                raise _needed("threshold_variable", str(model.switch.outside), span)
            if not isinstance(outside, pd.Series | pd.DataFrame) or len(outside) == horizon:
                outside = outside[:unknown]
            values = np.r_[values, align(outside, dates[:unknown], "threshold_variable").iloc[:, 0]]
        return dates, model.columns(index, named, self.origin), values


def transformed(x: SeriesLike, transform: str | None, least: int) -> Sample:
    """`x` checked, and in logarithms if asked."""
    sample = as_sample(x, least, MAX_FIT_LENGTH)
    if transform is None:
        return sample
    if len(bad := np.flatnonzero(sample.values <= 0)):
        raise InputError(
            f"The series is {sample.values[bad[0]]:g} at {place(sample.index, bad[0])}, which has "
            "no logarithm. Keep a stretch of positive values, or take no logs.",
            "transform",
        )
    return replace(sample, values=np.log(sample.values) / np.log(BASES[transform]))


def outside_values(sample: Sample, given: Any) -> tuple[str, Floats]:
    """The name and the values of an outside threshold variable."""
    frame = sample.align(given, "threshold_variable")
    if frame.shape[1] != 1 or frame.iloc[:, 0].nunique() < 2:
        raise InputError(
            f"{option('threshold_variable')} must be one series that varies; got "
            f"{frame.shape[1]} columns, with {frame.iloc[:, 0].nunique()} distinct values.",
            "threshold_variable",
        )
    name = str(frame.columns[0])
    return "Z" if name == "x1" else name, frame.iloc[:, 0].to_numpy(copy=True)


def _needed(argument: str, names: str, span: str) -> InputError:
    return InputError(
        f"The model needs the values of {names} {span}. Pass them as {option(argument)}.", argument
    )


def _named(
    model: Model, frame: pd.DataFrame | None, count: int, dates: pd.Index | None = None
) -> Floats:
    """The user's regressors in the model's order. Columns without names go by position."""
    names = list(model.regressors.exog)
    if frame is None and not names:
        return np.empty((0, count))
    if not names:
        raise InputError(f"The model has no regressors. Leave out {option('exog')}.", "exog")
    if frame is not None and list(frame.columns) == [f"x{i + 1}" for i in range(len(names))]:
        frame = frame.set_axis(names, axis=1)
    if frame is None or not set(names) <= set(frame.columns):
        span = (
            "on these dates" if dates is None else f"from {place(dates, 0)} to {place(dates, -1)}"
        )
        raise _needed("exog", ", ".join(names), span)
    return frame[names].to_numpy().T


def _offset(fitted: pd.Index, other: pd.Index) -> int:
    """The position of the first of `other` on the calendar of `fitted`."""
    fitted, other = as_dates(fitted), as_dates(other)
    if (at := fitted.get_indexer_for(other[:1])[0]) >= 0:
        return int(at)
    if (at := other.get_indexer_for(fitted[:1])[0]) >= 0:
        return -int(at)
    for horizon in (1, 100, 1000):
        if (at := future_index(fitted, horizon).get_indexer_for(other[:1])[0]) >= 0:
            return len(fitted) + int(at)
    if isinstance(fitted, Dated) or isinstance(other, Dated):
        raise InputError(
            f"The model's trend or shifts are dated, and {place(other, 0)} cannot be placed on its "
            f"calendar, which runs from {place(fitted, 0)} to {place(fitted, -1)}. Pass a series "
            "that overlaps or follows those dates.",
            "x",
        )
    return 0


def autoregression(model: Model, data: Data) -> tuple[Floats, Floats]:
    """The intercept, the AR lags of any regime and the regressors as columns; and w."""
    w, start = model.differenced(data.sample.values), model.start
    w = w - w.mean()
    lagged = [w[start - lag : -lag] for lag in model.lags(AR)]
    regressors = data.regressors[:, model.difference_span + start :]
    centred = regressors - regressors.mean(axis=1, keepdims=True)
    return np.column_stack([np.ones(len(w) - start), *lagged, *centred]), w[start:]


def refuse_collinear(model: Model, data: Data) -> None:
    """Stop at a regressor that adds nothing to the terms before it, or that is the series."""
    design, w = autoregression(model, data)
    names = ["the intercept", *(f"ar{lag}" for lag in model.lags(AR)), *model.regressors.names]
    columns = np.column_stack([design, w])
    triangle = np.asarray(np.linalg.qr(columns / _sizes(columns), mode="r"))
    first = len(names) - len(data.regressors)
    for at in np.flatnonzero(np.abs(triangle.diagonal()) < _COLLINEAR):
        if at < first:
            return  # the series' own exact recursion, which the fit reports
        weights = np.linalg.solve(triangle[:at, :at], triangle[:at, at])
        others = ", ".join(names[i] for i in np.flatnonzero(np.abs(weights) > 1e-6))
        index = data.sample.index
        span = f"from {place(index, model.difference_span + model.start)} to {place(index, -1)}"
        if at == len(names):
            raise FitError(f"The series is an exact combination of {others} {span}.", "exog")
        argument = next(key for key, group in model.regressors.groups.items() if names[at] in group)
        fault = f"an exact combination of {others}" if others else "constant"
        raise InputError(
            f"The regressor {names[at]!r} is {fault} {span}, the dates that the lags leave. "
            f"Change {option(argument)}, or leave it out.",
            argument,
        )


def _sizes(columns: Floats) -> Floats:
    sizes = np.linalg.norm(columns, axis=0)
    return np.where(sizes > 0, sizes, 1.0)


def shift_dates(
    design: Floats, w: Floats, margin: float, differences: tuple[int, ...] = ()
) -> Iterator[list[int]]:
    """The best rows for one level shift in the regression of `w` on `design`; then two; and so on.

    Each new shift lowers the sum of squares most, and then the others are dated again. All keep
    `margin` rows from the ends and from each other. Running sums give every row's gain.
    """
    n, basis = len(w), np.linalg.qr(design / _sizes(design))[0]
    rows, shape = np.arange(n), np.convolve(np.ones(n), difference_filter(differences))[:n]
    squares = np.cumsum(shape**2)[::-1]

    def products(columns: Floats) -> Floats:
        """With a step at each row."""
        after = np.cumsum(columns[::-1], axis=0)[::-1]
        for lag in differences:
            after[:-lag] = after[:-lag] - after[lag:]
        return after

    e = w - basis @ (basis.T @ w)
    left = squares - (products(basis) ** 2).sum(axis=1)

    def best(taken: list[int]) -> int | None:
        steps = np.array([np.r_[np.zeros(at), shape[: n - at]] for at in taken]).reshape(-1, n).T
        others = np.linalg.qr(steps - basis @ (basis.T @ steps))[0]
        gains, spread = products(e - others @ (others.T @ e)), left - (products(others) ** 2).sum(1)
        free = (np.abs(rows[:, None] - [0, n, *taken]).min(axis=1) >= margin) & (
            spread > 1e-8 * squares
        )
        return int(rows[free][np.argmax(gains[free] ** 2 / spread[free])]) if free.any() else None

    taken: list[int] = []
    while (found := best(taken)) is not None:
        taken.append(found)
        for _ in taken[1:]:
            taken = [*taken[1:], best(taken[1:]) or taken[0]]
        yield sorted(taken)
