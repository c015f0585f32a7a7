"""From a file to the series that is modelled, and to the other columns that a model needs."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import tarma
from tarma.cli.options import Reading, switch
from tarma.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

# What each step puts before the series' name.
PREFIXES = {"log10": "log10 of ", "log": "log of ", "returns": "returns of ", "diff": "change in "}


@dataclass(frozen=True)
class Input(Reading):
    """How to get the series to be modelled."""

    log: Annotated[
        bool, switch("--log", "Model the natural logarithm; forecasts come back in levels.")
    ] = False
    diff: Annotated[bool, switch("--diff", "Take first differences, after any logs.")] = False
    returns: Annotated[
        bool, switch("--returns", "Model 100 times the change in the natural logarithm.")
    ] = False

    @property
    def transform(self) -> str | None:
        """The logarithm that the model takes itself, and so can undo in its forecasts."""
        return "log" if self.log and not self.diff else None

    @property
    def steps(self) -> tuple[str, ...]:
        """What is done to the column before the model sees it."""
        if self.log + self.log10 + self.returns > 1 or (self.returns and self.diff):
            raise InputError(
                "Give one of --log, --log10 and --returns; and --returns without --diff."
            )
        asked = {
            "log10": self.log10,
            "log": self.log and self.diff,
            "returns": self.returns,
            "diff": self.diff,
        }
        return tuple(step for step, wanted in asked.items() if wanted)

    @contextmanager
    def opened(self, file: str, steps: Sequence[str] | None = None) -> Iterator["pd.Series"]:
        """The series after `steps`, by default the flags'.

        A complaint about it that arises inside also says what was read.
        """
        series = self._read(file, self.steps if steps is None else steps)
        try:
            yield series
        except InputError as error:
            if not str(error).startswith("The series"):
                raise
            raise InputError(f"{error} (Read {series.attrs['summary']}.)") from None

    def _read(self, file: str, steps: Sequence[str]) -> "pd.Series":
        from tarma.data.reader.read import describe
        from tarma.data.steps import prepared

        log10 = tuple(steps[:1]) == ("log10",)  # the reader's message for a zero names the flag
        series = tarma.read_series(file, **self._without("log10"), log10=log10)
        for step in steps[1:] if log10 else steps:
            if len(series) < 2:
                raise InputError(f"--{step} needs at least two values. Check --start and --end.")
            series = prepared(series, [step])
        for step in steps:
            series.name = f"{PREFIXES[step]}{series.name}"
        series.attrs["summary"] = describe(series)
        return series

    def columns(
        self, file: str, wanted: Sequence[str], series: "pd.Series | None" = None
    ) -> "pd.DataFrame":
        """Other columns, as they stand and on all their dates.

        Rows without dates are numbered as those of `series` are, from its own first row.
        """
        import pandas as pd

        if file == "-":
            raise InputError("Standard input is read once. Name a file with --exog-file.")
        reading = self._without("column", "log10", "start", "end", "join_gaps")
        columns = [tarma.read_series(file, name, **reading, allow_gaps=True) for name in wanted]
        frame = pd.concat(columns, axis=1, sort=True)
        undated = columns[0].attrs["frequency"] == "undated"
        skipped = 0 if series is None else series.attrs["offset"]
        if undated and series is not None and skipped and frame.index[-1] < series.index[-1]:
            frame.index += skipped  # the file lacks the rows that were skipped
        return frame

    def outside_inputs(
        self, fit: "tarma.Fit", file: str | None, series: "pd.Series | None" = None
    ) -> dict[str, Any]:
        """A saved model's regressors and outside threshold variable, read from `file` by name."""
        inputs: dict[str, Any] = {}
        if file and fit.model.regressors.exog:
            inputs["exog"] = self.columns(file, fit.model.regressors.exog, series)
        if file and fit.model.switch.outside:
            frame = self.columns(file, [fit.model.switch.outside], series)
            inputs["threshold_variable"] = frame.iloc[:, 0]
        return inputs

    def _without(self, *names: str) -> dict[str, Any]:
        return {name: value for name, value in self.arguments().items() if name not in names}
