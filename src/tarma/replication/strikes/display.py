"""What the two notebooks of the strikes share: their file, and the labelling of what they show."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from tarma.analysis.items import never_zero, simulated_caption, simulated_frame, stamp_simulated
from tarma.data.reader.read import read_series
from tarma.data.series import as_sample
from tarma.errors import InputError
from tarma.replication import strikes
from tarma.replication.exhibits import paper_exhibits
from tarma.replication.notebook import Notebook, literal
from tarma.replication.run import to_csv
from tarma.replication.strikes.comparison import RULE, compare
from tarma.report.cells import symbol
from tarma.report.plots.style import WIDTH
from tarma.support.files import write_text

_STEPS = {
    "unit_root": "unit roots",
    "threshold_unit_root": "threshold unit root",
    "arima": "ARIMA",
    "arima_garch": "ARIMA-GARCH",
    "slmg": "sLMg",
    "tarma": "TARMA",
    "tarma_garch": "TARMA-GARCH",
}
_WORDS = {
    r"peak_years_(\d)": r"peak \1, in years",
    r"critical_(\d)": r"\1% critical value",
    r"ljung_box_squares_df(\d+)": r"Ljung-Box on squares (\1 d.f.)",
    r"dummy_(\d+)_(\d+)_(\d+)": r"dummy \1-\2 to \1-\3",
    r"dummy_(\d+)_": r"dummy \1-",
    "^ks": "Kolmogorov-Smirnov",
    "lag1_at_1_percent": "at lag 1, at 1%",
    "_p_value": ", p-value",
    "_": " ",
}


@dataclass(frozen=True)
class Exhibits:
    """A notebook's `book` and the `file` of its series. If that is `simulated`, it says so.

    The label goes in the caption and in the exhibit itself, whose file may travel alone. `start`
    and `end` are the paper's months, but a reader's own file is read whole.
    """

    book: Notebook
    file: Path
    simulated: bool
    start: str | None = strikes.START
    end: str | None = strikes.END

    @classmethod
    def open(cls, book: Notebook, data_file: str) -> "Exhibits":
        """For the series in `data_file`, or else for that of the notebook's run."""
        if data_file:
            book.say("**This run uses your file,** and compares it as if it were the Italian one.")
            return cls(book, Path(data_file), simulated=False, start=None, end=None)
        run = book.results(strikes.compute)
        if strikes.is_italian(run):
            book.say("**This run uses the Italian series** in `data/raw/italy_strikes.csv`.")
            return cls(book, strikes.italian_file(run), simulated=False)
        book.say(
            "**This run uses a simulated series in place of the Italian one.** Its results show "
            "that the steps work, and count neither for nor against the paper's numbers."
        )
        return cls(book, run.path("strikes_simulated"), simulated=True)

    def covariates(self, columns: Iterable[str], dates: pd.Index) -> dict[str, pd.Series]:
        """The file's `columns`, on those of `dates` that each has. One that fails is left out."""
        found = {}
        for column in columns:
            try:
                values = read_series(self.file, column, allow_gaps=True)
                found[column] = as_sample(values[values.index.isin(dates)]).series(name=column)
            except InputError as error:
                reason = str(error).replace(str(self.file), self.file.name)
                self.warn([f"The covariate {column} is left out. {reason}"])
        return found

    def figure(self, label: str, figure: Figure, caption: str) -> None:
        if self.simulated:
            stamp_simulated(figure)
            caption = simulated_caption(caption)
        self.book.figure(label, figure, literal(caption))

    def table(self, label: str, frame: pd.DataFrame, caption: str, note: str = "") -> None:
        if self.simulated:
            frame = simulated_frame(frame)
            caption = simulated_caption(caption)
        self.book.table(label, never_zero(frame), literal(caption), digits=3, note=literal(note))

    def say(self, *sentences: str) -> None:
        label = "*On the simulated series.* " if self.simulated else ""
        self.book.say(label + literal(" ".join(sentences)))

    def warn(self, warnings: Iterable[str]) -> None:
        label = "Warning, on the simulated series" if self.simulated else "Warning"
        for text in warnings:
            self.book.say(f"> **{label}.** {literal(text)}")

    def absent(self, label: str, reason: str) -> None:
        """Keep the place of one of the paper's exhibits that cannot be made."""
        caption = f"Not available. {reason}"
        if paper_exhibits()[label].kind == "figure":
            figure = Figure(figsize=(WIDTH, 0.5))
            figure.text(0.5, 0.3, "Not available", ha="center")
            self.figure(label, figure, caption)
        else:
            self.table(label, pd.DataFrame({"result": ["not available"]}), caption)

    def compare(
        self,
        label: str,
        values: Mapping[str, Mapping[str, Any]],
        std_errors: Mapping[str, Mapping[str, float]],
        numbers_file: str,
    ) -> None:
        """Show the published numbers beside a notebook's `values`, both by step and quantity."""
        columns = {"value": _by_step(values), "std_error": _by_step(std_errors)}
        numbers = pd.DataFrame(columns).rename_axis(["step", "quantity"])
        if numbers_file:
            write_text(numbers_file, to_csv(numbers))

        comparison = compare(None if self.simulated else numbers).set_index(["step", "quantity"])
        comparison = comparison[comparison.index.isin(list(values), level="step")]
        counts = comparison["status"].value_counts()
        tally = "; ".join(f"{status} ({count})" for status, count in counts.items())
        self.book.say(f"The paper prints {len(comparison)} numbers for these steps: {tally}.")

        frame = comparison.dropna(axis=1, how="all")
        frame = frame.map(
            lambda cell: f"{cell:.5g}" if isinstance(cell, float) else cell, na_action="ignore"
        )
        frame = frame.rename(columns=lambda name: name.replace("_", " "))
        frame = frame.rename(index=_STEPS, level=0).rename(index=_in_words, level=1)
        caption = "The paper's published numbers for these steps."
        if self.simulated:
            caption += " No simulated number is set against them; critical values need no data."
        self.book.table(label, frame, caption, note=RULE, folded=True)


def _by_step(steps: Mapping[str, Mapping[str, Any]]) -> pd.Series:
    return pd.concat({step: pd.Series(numbers, dtype=float) for step, numbers in steps.items()})


def _in_words(quantity: str) -> str:
    """A published quantity's code name as a label: "price_mp_t" is "MPt, price"."""
    if match := re.fullmatch(r"(.+)_(mz_alpha|mp_t|adf_gls)", quantity):
        return f"{symbol(match[2])}, {_in_words(match[1])}"
    text = symbol(quantity)
    for code, words in _WORDS.items():
        text = re.sub(code, words, text)
    return text
