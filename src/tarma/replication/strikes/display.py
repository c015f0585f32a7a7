"""Show the strikes' exhibits in a notebook, under the paper's numbers."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tarma.analysis import brief
from tarma.analysis.items import (
    Item,
    Plot,
    Table,
    never_zero,
    simulated_caption,
    simulated_frame,
    stamp_simulated,
)
from tarma.analysis.outline import run_part
from tarma.analysis.workspace import Workspace
from tarma.replication.exhibits import paper_exhibits
from tarma.replication.notebook import Notebook, literal
from tarma.replication.run import Run
from tarma.replication.strikes.comparison import RULE
from tarma.replication.strikes.store import stored_numbers
from tarma.report.cells import symbol
from tarma.report.plots.style import WIDTH
from tarma.support.base_result import Digits
from tarma.support.phrases import in_words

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
# For each part of the analysis, the paper's label of each figure and table that it yields.
LABELS = {
    "series": {"series": "fig:1"},
    "month plot": {"month_plot": "fig:2"},
    "correlograms": {"correlograms": "fig:3"},
    "spectrum": {"spectrum": "fig:5"},
    "unit-root tests": {"unit_root": "tab:ur1"},
    "cointegration tests": {"cointegration": "tab:ur2"},
    "seasonal differences": {"seasonal_differences": "fig:6"},
    "correlograms of differences": {"differenced_correlograms": "fig:7"},
    "ARIMA-GARCH estimates": {"arima": "tab:arima"},
    "ARIMA residual checks": {"arima_squares": "fig:8", "arima_garch_squares": "fig:garch_res"},
    "entropy measure of the baseline": {"baseline_entropy": "fig:9"},
    "TARMA estimates": {"tarma": "tarma.fit"},
    "GARCH estimates": {"tarma_garch": "garch.fit"},
    "fitted series": {"fitted_series": "fig:16"},
    "distribution and entropy checks": {"adequacy": "fig:10"},
    "implied correlograms": {"implied_correlograms": "fig:11"},
    "normality check": {"normality": "fig:12"},
    "residual correlograms": {"residuals": "fig:13", "residual_squares": "fig:14"},
    "cross entropy": {"cross_entropy": "fig:15"},
}


@dataclass(frozen=True)
class Exhibits:
    """A notebook's `book`, which writes "simulated data" into each exhibit that is `simulated`.

    The label goes in the caption and in the exhibit itself, whose file may travel alone.
    """

    book: Notebook
    simulated: bool

    def figure(self, label: str, figure: Figure, caption: str) -> None:
        if self.simulated:
            stamp_simulated(figure)
            caption = simulated_caption(caption)
        self.book.figure(label, figure, literal(caption))

    def table(
        self, label: str, frame: pd.DataFrame, caption: str, note: str = "", digits: Digits = 3
    ) -> None:
        if self.simulated:
            frame = simulated_frame(frame)
            caption = simulated_caption(caption)
        self.book.table(
            label, never_zero(frame), literal(caption), digits=digits, note=literal(note)
        )

    def say(self, *sentences: str) -> None:
        self.book.say(literal(" ".join(sentences)))

    def warn(self, warnings: Iterable[str]) -> None:
        for text in warnings:
            self.book.say(f"> **Warning.** {literal(text)}")

    def absent(self, label: str, reason: str) -> None:
        """Keep the place of one of the paper's exhibits that cannot be made."""
        caption = f"Not available. {reason}"
        if paper_exhibits()[label].kind == "figure":
            figure = Figure(figsize=(WIDTH, 0.5))
            figure.text(0.5, 0.3, "Not available", ha="center")
            self.figure(label, figure, caption)
        else:
            self.table(label, pd.DataFrame({"result": ["not available"]}), caption)


def show_source(book: Notebook, work: Workspace) -> None:
    """Say which series the notebook is about."""
    book.say(
        "**This run uses a simulated stand-in, not the Italian series.** Its results show that "
        "the steps work, and count neither for nor against the paper's numbers. It is the first "
        "path of the calibrated model that has the threshold between its quartiles and whose fit "
        "meets the ergodicity and invertibility conditions, as the paper's does."
        if work.config.simulated
        else "**This run uses the Italian series** in `data/raw/italy_strikes.csv`."
    )


def show_agreement(book: Notebook, run: Run, steps: Mapping[str, Mapping[str, float]]) -> None:
    """Say whether a notebook's numbers, by step and quantity, are those that the run stored."""
    stored = stored_numbers(run)["value"]
    computed = {
        (step, quantity): value
        for step, numbers in steps.items()
        for quantity, value in numbers.items()
    }
    differing = [
        f"{_STEPS.get(step, step)} {_in_words(quantity)}"
        for (step, quantity), value in computed.items()
        if not np.isclose(value, stored.get((step, quantity), np.nan), rtol=1e-4, equal_nan=True)
    ]
    if differing:
        text = f"These numbers differ from the stored results: {literal(in_words(differing))}."
        book.say(f"> **Warning.** {text}")
    else:
        book.say(f"All {len(computed)} of these numbers equal the stored results.")


def show_comparison(book: Notebook, run: Run) -> None:
    """Every published number with its status, and with ours if there is one."""
    comparison = run.load("strikes_comparison", index_col=["step", "quantity"])
    counts = comparison["status"].value_counts()
    tally = "; ".join(f"{status} ({count})" for status, count in counts.items())
    book.say(f"The paper prints {len(comparison)} numbers about the strikes. Status: {tally}.")
    frame = comparison.dropna(axis=1, how="all").rename(columns=lambda name: name.replace("_", " "))
    frame = frame.map(
        lambda cell: f"{cell:.5g}" if isinstance(cell, float) else cell, na_action="ignore"
    )
    frame = frame.rename(index=_STEPS, level=0).rename(index=_in_words, level=1)
    caption = "The paper's published numbers on the strikes. No number of the simulated stand-in "
    caption += "is set against them; critical values need no data."
    book.table("strikes_comparison", frame, caption, note=RULE, folded=True)


def show_parts(book: Notebook, work: Workspace, *parts: str) -> None:
    """Run and show parts of an analysis, as the notebooks of release 0.1.0 do."""
    for part in parts:
        items = run_part(work, part)
        labels = LABELS.get(part, {})
        show_items(book, items, "strikes", labels)
        made = {item.name for item in items if isinstance(item, Plot | Table)}
        for name, label in labels.items():
            if name not in made:
                Exhibits(book, work.config.simulated).absent(label, "The reason is given above.")


def show_items(
    book: Notebook, items: Iterable[Item], prefix: str, labels: dict[str, str] | None = None
) -> None:
    """Show items of an analysis: exhibits under their `labels`, or their names after `prefix`."""
    show = Exhibits(book, simulated=False)  # the analysis has labelled them already
    for part in brief.parts(items):
        if part.findings:
            show.say(*(f"{finding.text} {finding.code}".strip() for finding in part.findings))
        show.warn(caveat.text for caveat in part.caveats)
        for skipped in part.skipped:
            book.say(f"> {literal(skipped.text)}")
        for exhibit in part.exhibits:
            label = (labels or {}).get(exhibit.name, f"{prefix}_{exhibit.name}")
            if isinstance(exhibit, Plot):
                show.figure(label, exhibit.draw(), exhibit.caption)
            else:
                show.table(label, exhibit.printed(), exhibit.caption, digits=exhibit.digits)


def _in_words(quantity: str) -> str:
    """A published quantity's code name as a label: "price_mp_t" is "MPt, price"."""
    if match := re.fullmatch(r"(.+)_(mz_alpha|mp_t|adf_gls)", quantity):
        return f"{symbol(match[2])}, {_in_words(match[1])}"
    text = symbol(quantity)
    for code, words in _WORDS.items():
        text = re.sub(code, words, text)
    return text
