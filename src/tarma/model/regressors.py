"""The regressors z_t of the mean: which there are, what each is called, and its values.

A new kind of term is a subclass of `Regressor`, and a field of `Regressors` that asks for it. The
kernels read its row, so every test, fit, forecast and saved model then takes it.

A name is only a label. What a regressor is, is told by its class and its fields.
"""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from tarma.model.differences import differenced
from tarma.model.preparation import decaying
from tarma.support.arrays import Floats, Ints
from tarma.support.phrases import in_words
from tarma.support.table_values import Verbatim

# Labels that are kept for the model's own coefficients, whichever it has.
_COEFFICIENT = re.compile(r"const|omega|nu|(ar|ma|alpha|gamma|beta)\d+")
VARIANCE = "variance"  # the word by which the variance equation is made to switch
_REGIME = re.compile(r"^(lower|middle|upper)_")


class Event(NamedTuple):
    """A date: its position in the fitted series, and its label as text."""

    position: int
    date: str


class Timeline(NamedTuple):
    """What regressors are made of, a value a date. Positions are those in the fitted series."""

    position: Ints
    season: Ints
    levels: Floats
    exog: Floats
    differences: tuple[int, ...]
    has_intercept: bool

    def lagged(self, values: Floats, lag: int) -> Floats:
        """`values`, which end with the dates, `lag` dates earlier; 0 where there is none."""
        known = values[:-lag]
        return np.concatenate([np.zeros(len(self.position) - len(known)), known])


class Regressor:
    """One row of z.

    `kind` is the argument that asks for it, `name` its label among the parameters, and `words` its
    label in an article. A `lag` above 0 says that it is made of the series' own past.
    """

    kind: ClassVar[str]

    @property
    def lag(self) -> int:
        return 0

    @property
    def name(self) -> str:
        raise NotImplementedError

    @property
    def words(self) -> str:
        return self.name.capitalize()

    def values(self, on: Timeline) -> np.ndarray:
        raise NotImplementedError

    def usual(self, on: Timeline) -> float:
        """Where it is held to describe the model at the last date: by default, at zero."""
        return 0.0


@dataclass(frozen=True)
class Exog(Regressor):
    """A column of the user's. Its `label` is the column's name, unless that is taken."""

    row: int
    label: str = field(compare=False)
    kind = "exog"

    @property
    def name(self) -> str:
        return self.label

    @property
    def words(self) -> str:
        return Verbatim(self.label)

    def values(self, on: Timeline) -> np.ndarray:
        return on.exog[self.row]

    def usual(self, on: Timeline) -> float:
        return float(self.values(on).mean())


@dataclass(frozen=True)
class LaggedLevel(Regressor):
    """X[t-1], the error-correction term."""

    kind = "error_correction"
    name = "level"
    words = "Lagged level"
    lag = 1

    def values(self, on: Timeline) -> np.ndarray:
        return on.lagged(on.levels, 1)


@dataclass(frozen=True)
class Season(Regressor):
    """A dummy. Without an intercept it sums to zero over a year, so that it brings none in."""

    season: int  # from 0
    period: int
    kind = "seasonal"

    @property
    def name(self) -> str:
        return f"season{self.season + 1}"

    @property
    def words(self) -> str:
        return f"Season {self.season + 1}"

    def values(self, on: Timeline) -> np.ndarray:
        return (on.season == self.season) - (0.0 if on.has_intercept else 1 / self.period)

    def usual(self, on: Timeline) -> float:
        return 1 / self.period if on.has_intercept else 0.0


@dataclass(frozen=True)
class Wave(Regressor):
    """sin(2 pi t / period), or the cosine: together, a cycle of any phase."""

    period: float
    is_sine: bool
    kind = "cycles"

    @property
    def name(self) -> str:
        return f"{'sin' if self.is_sine else 'cos'}_{self.period:.12g}"

    @property
    def words(self) -> str:
        return f"{'Sine' if self.is_sine else 'Cosine'}, period {self.period:.12g}"

    def values(self, on: Timeline) -> np.ndarray:
        angle = 2 * np.pi * on.position / self.period
        return np.sin(angle) if self.is_sine else np.cos(angle)


@dataclass(frozen=True)
class Trend(Regressor):
    """t, from 1."""

    kind = "trend"
    name = "trend"

    def values(self, on: Timeline) -> np.ndarray:
        return on.position + 1

    def usual(self, on: Timeline) -> float:
        return float(on.position[-1] + 1)


@dataclass(frozen=True)
class Break(Regressor):
    """One coefficient's change from `position` on. `what` is "level", "const" or "ar" and a lag.

    With the step S_t = [t >= T], its row is S_t for the constant and S_t (w_{t-i} - pivot) for lag
    i. A shift of the level is in the series itself, and so is differenced as it is: D(B) S_t.
    """

    position: int
    date: str
    what: str
    pivot: float = 0.0
    kind = "breaks"

    @property
    def lag(self) -> int:
        return 0 if self.what in ("level", "const") else int(self.what.removeprefix("ar"))

    @property
    def name(self) -> str:
        prefix = {"level": "shift", "const": "drift_shift"}.get(self.what, f"{self.what}_shift")
        return f"{prefix}_{self.date}"

    def values(self, on: Timeline) -> np.ndarray:
        step = np.where(on.position >= self.position, 1.0, 0.0)
        if self.lag:
            return step * (on.lagged(differenced(on.levels, on.differences), self.lag) - self.pivot)
        if self.what == "const":
            return step
        with_earlier = np.arange(on.position[0] - sum(on.differences), on.position[-1] + 1)
        return differenced(np.where(with_earlier >= self.position, 1.0, 0.0), on.differences)

    def usual(self, on: Timeline) -> float:
        step = float(on.position[-1] >= self.position)
        if self.lag:  # the lag itself belongs to the autoregression
            return -self.pivot * step
        return 0.0 if self.what == "level" and on.differences else step


@dataclass(frozen=True)
class Dummy(Regressor):
    """decay^(t - position) from that position on, for an outlier, whose decay is 0."""

    position: int
    date: str
    decay: float = 0.0
    kind = "outliers"
    noun: ClassVar[str] = "outlier"

    @property
    def name(self) -> str:
        return f"{self.noun}_{self.date}"

    @property
    def words(self) -> str:
        return f"{self.noun.capitalize()} at {self.date}"

    def values(self, on: Timeline) -> np.ndarray:
        return decaying(on.position - self.position, self.decay)


class JumpDummy(Dummy):
    """The same, for a jump."""

    kind = "jumps"
    noun = "jump"


class Jump(NamedTuple):
    """The date of a jump's dummy, and the share of it that is left after each date."""

    position: int
    date: str
    decay: float


@dataclass(frozen=True)
class Regressors:
    """The regressors that a model has.

    Attributes
    ----------
    exog
        The names of the user's own columns, which may be any.
    seasonal
        The period of the seasonal dummies, or 0.
    cycles
        The period of each pair of a sine and a cosine.
    shifts, breaking, estimated_breaks
        The dates of the breaks; what changes at each; and whether the data chose those dates.
    pulses, jumps
        A dummy, or a decaying one, for each date whose equation an outlier or a jump enters.
    lagged_level
        X[t-1], the error-correction term.
    pivot
        From where the lags that break are measured: 0, unless the series lies so far from it that
        they would be collinear with the step. A shift is then the intercept's change at `pivot`.
    """

    exog: tuple[str, ...] = ()
    seasonal: int = 0
    trend: bool = False
    shifts: tuple[Event, ...] = ()
    pulses: tuple[Event, ...] = ()
    breaking: tuple[str, ...] = ("level",)
    estimated_breaks: bool = False
    jumps: tuple[Jump, ...] = ()
    lagged_level: bool = False
    cycles: tuple[float, ...] = ()
    pivot: float = 0.0

    @cached_property
    def rows(self) -> list[Regressor]:
        """In the order of the data's rows, the user's own first."""
        own: list[Regressor] = [LaggedLevel()] if self.lagged_level else []
        own += [Season(season, self.seasonal) for season in range(1, self.seasonal)]
        own += [Wave(period, is_sine) for period in self.cycles for is_sine in (True, False)]
        own += [Trend()] if self.trend else []
        own += self.breaks
        own += [Dummy(*pulse) for pulse in self.pulses]
        own += [JumpDummy(*jump) for jump in self.jumps]
        labels = _free_labels(self.exog, {row.name for row in own})
        return [*(Exog(row, label) for row, label in enumerate(labels)), *own]

    @cached_property
    def breaks(self) -> list[Break]:
        """One for each date and each coefficient that changes there."""
        return [Break(*shift, what, self.pivot) for shift in self.shifts for what in self.breaking]

    @cached_property
    def names(self) -> list[str]:
        """The rows' labels, no two alike."""
        return [row.name for row in self.rows]

    @cached_property
    def callings(self) -> list[str]:
        """How `switching` and the like call each row: by its label, unless the model needs that."""
        taken = {VARIANCE, *(row.kind for row in self.rows[len(self.exog) :])}
        taken |= {"exog"} if len(self.exog) > 1 else set()
        return [
            f"exog_{row.name}" if row.kind == "exog" and row.name in taken else row.name
            for row in self.rows
        ]

    def periods(self, positions: Ints) -> Ints:
        """How many breaks there have been up to each of these positions."""
        return np.searchsorted([at for at, _ in self.shifts], positions, "right")

    def rows_of(self, *kinds: str) -> list[int]:
        """Where the regressors that these arguments ask for stand."""
        return [at for at, row in enumerate(self.rows) if row.kind in kinds]

    @cached_property
    def lagged_rows(self) -> list[int]:
        """The rows that are made of the series' own past, and so differ from draw to draw."""
        return [at for at, row in enumerate(self.rows) if row.lag]

    @property
    def has_lags(self) -> bool:
        return bool(self.lagged_rows)

    @property
    def is_dated(self) -> bool:
        """Whether any row depends on a date's position in the fitted series."""
        return any(row.kind not in ("exog", "error_correction", "seasonal") for row in self.rows)

    @property
    def descriptions(self) -> list[str]:
        """Each kind that is present, in words."""
        periods = " and one of ".join(f"{period:.5g}" for period in self.cycles)
        words = {
            "exog": f"regressors ({', '.join(self.exog)})",
            "error_correction": "error correction",
            "seasonal": f"{self.seasonal} seasonal means",
            "cycles": f"a cycle of {periods} dates" if periods else "",
            "trend": "a trend",
            "breaks": self._breaks_text() if self.shifts else "",
            "outliers": "dummies for outliers",
            "jumps": "dummies for jumps that decay",
        }
        return [words[kind] for kind in dict.fromkeys(row.kind for row in self.rows)]

    def _breaks_text(self) -> str:
        """Such as "a break at 1985 (in the mean and AR lag 1)"."""
        dates = in_words(date for _, date in self.shifts)
        if self.breaking == ("level",):
            return f"a level shift at {dates}"
        breaks = "breaks" if len(self.shifts) > 1 else "a break"
        words = {"level": "the mean", "const": "the drift"}
        if self.lagged_level:
            words = {"level": "the level", "const": "the equilibrium"}
        at_one_date = self.breaks[: len(self.breaking)]
        changes = [f"AR lag {one.lag}" if one.lag else words[one.what] for one in at_one_date]
        return f"{breaks} at {dates} (in {in_words(changes)})"


def _free_labels(columns: tuple[str, ...], own: set[str]) -> list[str]:
    """Each column's name; with exog_ before it if it is, or in some regime could be, another's."""
    labels = list(columns)
    for at, column in enumerate(columns):
        others = own | {*labels[:at], *labels[at + 1 :]}
        bare = _REGIME.sub("", column)
        if column in others or bare in others or _COEFFICIENT.fullmatch(bare):
            others |= {_REGIME.sub("", other) for other in others}
            labels[at] = f"exog_{column}"
            while labels[at] in others:
                labels[at] = f"exog_{labels[at]}"
    return labels
