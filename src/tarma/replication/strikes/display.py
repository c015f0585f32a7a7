"""Show the parts of an analysis in a notebook, under the paper's numbers."""

import re
from collections.abc import Iterable
from itertools import groupby

import pandas as pd
from matplotlib.axes import Axes

from tarma.analysis.items import Caution, Finding, Item, Number, Plot, Skipped, Table
from tarma.analysis.outline import as_simulated, run_part
from tarma.analysis.workspace import Workspace
from tarma.replication.exhibits import paper_exhibits
from tarma.replication.notebook import Notebook, literal
from tarma.replication.run import Run
from tarma.replication.strikes.comparison import RULE
from tarma.report.cells import symbol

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
_ABSENT = "Not available for this series, for the reason given above."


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


def show_parts(book: Notebook, work: Workspace, *parts: str) -> None:
    """Run and show parts of the strikes analysis. An exhibit that fails keeps an empty place."""
    for part in parts:
        items, labels = run_part(work, part), LABELS.get(part, {})
        made = {item.name for item in items if isinstance(item, Plot | Table)}
        absent = [_absent(name, label) for name, label in labels.items() if name not in made]
        items += map(as_simulated, absent) if work.config.simulated else absent
        show_items(book, items, "strikes", labels)


def show_items(
    book: Notebook, items: Iterable[Item], prefix: str, labels: dict[str, str] | None = None
) -> None:
    """Show exhibits under their `labels`, or else under their own names after `prefix`."""
    visible = (item for item in items if not isinstance(item, Number))
    for prose, group in groupby(visible, lambda item: isinstance(item, Finding)):
        if prose:
            book.say(" ".join(literal(item.text) for item in group if isinstance(item, Finding)))
            continue
        for item in group:
            if isinstance(item, Caution | Skipped):
                book.say(f"> {'**Warning.** ' * isinstance(item, Caution)}{literal(item.text)}")
            elif isinstance(item, Plot | Table):
                label = (labels or {}).get(item.name, f"{prefix}_{item.name}")
                if isinstance(item, Plot):
                    book.figure(label, item.draw(), literal(item.caption))
                else:
                    book.table(label, item.printed(), literal(item.caption), digits=3)


def show_comparison(book: Notebook, run: Run) -> None:
    """Every published number with its status, and with ours if there is one."""
    comparison = run.load("strikes_comparison", index_col=["step", "quantity"])
    counts = comparison["status"].value_counts(sort=False)
    tally = "; ".join(f"{status} ({count})" for status, count in counts.items())
    book.say(f"The paper prints {len(comparison)} numbers about the strikes. Status: {tally}.")
    frame = comparison.dropna(axis=1, how="all").rename(columns=lambda name: name.replace("_", " "))
    frame = frame.map(
        lambda cell: f"{cell:.5g}" if isinstance(cell, float) else cell, na_action="ignore"
    )
    frame = frame.rename(index=_STEPS, level=0).rename(index=_in_words, level=1)
    note = f"With the Italian series, the rule is this. {RULE}"
    book.table("strikes_comparison", frame, "The paper's numbers on the strikes.", note=note)


def _in_words(quantity: str) -> str:
    """A published quantity's code name as a label: "price_mp_t" is "MPt, price"."""
    if match := re.fullmatch(r"(.+)_(mz_alpha|mp_t|adf_gls)", quantity):
        return f"{symbol(match[2])}, {_in_words(match[1])}"
    text = symbol(quantity)
    for code, words in _WORDS.items():
        text = re.sub(code, words, text)
    return text


def _absent(name: str, label: str) -> Plot | Table:
    def panel(ax: Axes) -> None:
        ax.set_axis_off()
        ax.text(0.5, 0.5, "Not available", ha="center")

    if paper_exhibits()[label].kind == "figure":
        return Plot(name, _ABSENT, (panel,), height=0.5)
    return Table(name, _ABSENT, pd.DataFrame({"result": ["not available"]}))
