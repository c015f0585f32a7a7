"""The regressors z_t of the mean: which there are, and what each is called.

A new kind of term starts here: give `Regressors` a field and its names, and build its rows in
`data.regressor_rows`. The kernels read those rows, so every test, fit and forecast then takes it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from tarma.support.phrases import in_words

LAGGED_LEVEL = "level"


class Event(NamedTuple):
    """A date: its position in the fitted series, and its label as text."""

    position: int
    date: str


class Jump(NamedTuple):
    """The regressor decay^(t - position), from that position on."""

    position: int
    date: str
    decay: float


class Break(NamedTuple):
    """One coefficient's change from `position` on. `what` is "level", "const" or "ar" and a lag."""

    position: int
    date: str
    what: str

    @property
    def lag(self) -> int:
        """The AR lag whose coefficient changes; 0 if it is none."""
        return int(self.what.removeprefix("ar")) if self.what.startswith("ar") else 0

    @property
    def name(self) -> str:
        prefix = {"level": "shift", "const": "drift_shift"}.get(self.what, f"{self.what}_shift")
        return f"{prefix}_{self.date}"


@dataclass(frozen=True)
class Regressors:
    """The regressors that a model has.

    Attributes
    ----------
    exog
        The names of the user's own.
    seasonal
        The period of the seasonal dummies, or 0.
    shifts, breaking, estimated_breaks
        The dates of the breaks; what changes at each; and whether the data chose those dates.
    pulses, jumps
        A dummy, or a decaying one, for each date whose equation an outlier or a jump enters.
    lagged_level
        X[t-1], the error-correction term.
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

    @cached_property
    def breaks(self) -> list[Break]:
        """One for each date and each coefficient that changes there."""
        return [Break(at, date, what) for at, date in self.shifts for what in self.breaking]

    @cached_property
    def groups(self) -> dict[str, list[str]]:
        """The names, in the order of the rows, under the argument that asks for them."""
        return {
            "exog": list(self.exog),
            "error_correction": [LAGGED_LEVEL] if self.lagged_level else [],
            "seasonal": [f"season{season}" for season in range(2, self.seasonal + 1)],
            "trend": ["trend"] if self.trend else [],
            "breaks": [change.name for change in self.breaks],
            "outliers": [f"outlier_{date}" for _, date in self.pulses],
            "jumps": [f"jump_{jump.date}" for jump in self.jumps],
        }

    @cached_property
    def names(self) -> list[str]:
        return [name for group in self.groups.values() for name in group]

    @cached_property
    def lagged_rows(self) -> list[int]:
        """The rows that are made of the series' own past, and so differ from draw to draw."""
        names = [change.name for change in self.breaks if change.lag]
        return [self.names.index(name) for name in self.groups["error_correction"] + names]

    @property
    def has_lags(self) -> bool:
        return bool(self.lagged_rows)

    @property
    def descriptions(self) -> list[str]:
        """Each kind that is present, in words."""
        found = []
        if self.exog:
            found.append(f"regressors ({', '.join(self.exog)})")
        if self.lagged_level:
            found.append("error correction")
        if self.seasonal:
            found.append(f"{self.seasonal} seasonal means")
        if self.trend:
            found.append("a trend")
        if self.shifts:
            dates = in_words(date for _, date in self.shifts)
            if self.breaking == ("level",):
                found.append(f"a level shift at {dates}")
            else:
                found.append(self._breaks_text)
        if self.pulses:
            found.append("dummies for outliers")
        if self.jumps:
            found.append("dummies for jumps that decay")
        return found

    @property
    def _breaks_text(self) -> str:
        """Such as "a break at 1985 (in the mean and AR lag 1)"."""
        breaks = "breaks" if len(self.shifts) > 1 else "a break"
        dates = in_words(date for _, date in self.shifts)
        words = {"level": "the mean", "const": "the drift"}
        changes = [words.get(what) or f"AR lag {what[2:]}" for what in self.breaking]
        return f"{breaks} at {dates} (in {in_words(changes)})"
