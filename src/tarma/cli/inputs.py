"""From a file to the series that is modelled, and to the other columns that a model needs."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import tarma
from tarma.cli.options import Reading, switch
from tarma.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

# What each step puts before the series' name.
PREFIXES = {"log10": "log10 of ", "log": "log of ", "returns": "returns of ", "diff": "change in "}
_OF_THE_SERIES = ("column", "log10", "start", "end", "join_gaps")
_OF_ITS_LAYOUT = ("sheet", "where", "date_column", "date_format")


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

        series = tarma.read_series(file, **self.arguments("log10"))
        for step in steps:
            if len(series) < 2:
                raise InputError(f"--{step} needs at least two values. Check --start and --end.")
            series = prepared(series, [step]).rename(f"{PREFIXES[step]}{series.name}")
        series.attrs["summary"] = describe(series)
        return series

    def columns(
        self, file: str, wanted: Sequence[str], series: "pd.Series | None" = None
    ) -> "pd.DataFrame":
        """Other columns, as they stand and on all their dates. `series` gains their notes."""
        import pandas as pd

        if file == "-":
            raise InputError("Standard input is read once. Name a file with --exog-file.")
        own_file = None if series is None else Path(series.attrs["source"]).resolve()
        is_separate = Path(file).resolve() != own_file
        columns = [self._column(file, name, is_separate) for name in wanted]
        if len({column.index.dtype for column in columns}) > 1:
            found = "; ".join(column.attrs["summary"] for column in columns)
            raise InputError(f"The columns' dates differ ({found}). Give them at one frequency.")
        frame = pd.concat(columns, axis=1, sort=True)
        if series is None:
            return frame
        for column in columns:
            notes = [note for note in column.attrs["notes"] if note not in series.attrs["notes"]]
            series.attrs["notes"] += tuple(f"{column.name}: {note}" for note in notes)
        skipped = series.attrs["offset"]
        if is_separate and skipped and frame.index[-1] == int(series.index[-1]) - skipped:
            frame.index += skipped  # an undated file that was made for this stretch of the series
        return frame

    def _column(self, file: str, name: str, is_separate: bool) -> "pd.Series":
        """A separate file is read as the series' own is; or failing that, in its own layout."""
        read = partial(tarma.read_series, file, name, allow_gaps=True)
        try:
            return read(**self.arguments(*_OF_THE_SERIES))
        except InputError:
            if not is_separate:
                raise
        return read(**self.arguments(*_OF_THE_SERIES, *_OF_ITS_LAYOUT))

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


def refuse_unused_file(fit: "tarma.Fit", exog_file: str | None) -> None:
    if exog_file and not (fit.model.regressors.exog or fit.model.switch.outside):
        raise InputError("The model has no regressors. Leave out --exog-file.")
