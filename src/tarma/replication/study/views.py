"""The tables, sentences and figure that the notebooks on size, power and noise share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tarma.inference.sup_lm_result import SupLMResult
from tarma.replication.run import Run
from tarma.replication.study.comparison import counted, in_words, published
from tarma.replication.study.departures import broken_groups
from tarma.replication.study.designs import CRITICAL_VALUE
from tarma.replication.study.plan import INGREDIENTS, ablation_replications
from tarma.replication.wording import percent
from tarma.report.plots.style import BLACK, BLUE, GREY, ORANGE, WIDTH

COLOURS = {"sLMg": BLUE, "sLM": ORANGE}  # as in the paper
_SCORES = {
    "figures": "numbers",
    "agree_percent": "agree, %",
    "near_percent": "near, %",
    "mean_gap": "mean gap",
    "matches": "matches",
}
_WAYS = {"tables": "ours as in the tables", "theory": "ours by the formulas"}
_RULES = "../docs/replication.md#how-the-numbers-are-compared"


def beside(run: Run, table: str) -> pd.DataFrame:
    """Our rows of `table` as the paper made it, with `published` and `status` where it has one."""
    ours = run.load(table).query("convention == 'tables' and design == 'tables'")
    keys = list(published(table).columns[:-1])
    judged = run.load("comparison").query("table == @table")[[*keys, "published", "status"]]
    return ours.merge(judged, how="left", on=keys).drop(columns=["convention", "design"])


def side_by_side(rows: pd.DataFrame, index: list[str], columns: list[str]) -> dict[str, Any]:
    """The arguments of `Notebook.table` for `beside` rows in the paper's layout."""
    stars = np.where(rows["status"] == "differs", "*", "")
    printed = rows["published"].map(" ({:.1f})".format).where(rows["published"].notna(), "")
    ours = rows["percent"].map(lambda value: percent(value, 1).removesuffix("%"))
    shown = rows.assign(text=stars + ours + printed)
    # As in the paper: no threshold effect first, no noise first, and sLMg before sLM.
    keys = [*index, *columns]
    shown = shown.sort_values(keys, ascending=[key not in ("psi", "snr", "test") for key in keys])
    note = (
        "Our percentage, then the published one in brackets. A star marks a pair that differs by "
        f"[more than Monte Carlo error]({_RULES})."
    )
    data = rows[[*keys, "percent", "std_error", "published", "status", "replications", "failures"]]
    return {
        "frame": wide(shown, index, columns, "text"),
        "note": note,
        "data": data.rename(columns={"percent": "ours"}).set_index(keys),
    }


def wide(rows: pd.DataFrame, index: list[str], columns: list[str], values: str) -> pd.DataFrame:
    """A pivot in the order of `rows`, whose labels name their parameter."""
    named = rows.assign(**{key: [in_words(key, v) for v in rows[key]] for key in index + columns})
    row_order = named.set_index(index).index.unique()
    column_order = named.set_index(columns).index.unique()
    table = named.pivot(index=index, columns=columns, values=values).loc[row_order, column_order]
    return table.rename_axis(index=[None] * len(index), columns=[None] * len(columns))


def one_cell(rejected: Sequence[bool], rows: pd.DataFrame, **cell: Any) -> pd.DataFrame:
    """A loop's rejections beside the stored and the published percentage of one `beside` row."""
    rate = np.mean(rejected)
    std_error = np.sqrt(rate * (1 - rate) / len(rejected))
    found = {"the loop above": [100 * rate, 100 * std_error, len(rejected)]}
    is_cell = rows[list(cell)].eq(pd.Series(cell)).all(axis=1)
    for row in rows[is_cell].itertuples():
        found["our study"] = [row.percent, row.std_error, row.replications - row.failures]
        found["published"] = [row.published, np.nan, np.nan]
    columns = ["rejections, %", "standard error", "series tested"]
    return pd.DataFrame.from_dict(found, orient="index", columns=columns)


def reproduced(run: Run, *tables: str) -> str:
    """How many of the published numbers in `tables` agree with ours, as a sentence."""
    rows = counted(run.load("comparison").query("table in @tables"))
    if rows.empty:
        return "The paper prints no numbers at these sample sizes."
    differing = rows[rows["status"] == "differs"]
    text = (
        "**The printed numbers.** Computed as the paper's tables seem to have been, "
        f"{len(rows) - len(differing)} of {len(rows)} agree with ours within Monte Carlo error."
    )
    if len(differing):
        text += f" The others differ by up to {differing['gap'].abs().max():.1f} points."
    return text


def failed_fits(rows: pd.DataFrame) -> str:
    """How many null fits behind `beside` rows went wrong."""
    worst = (rows["failures"] / rows["replications"]).max()
    counts = " or ".join(f"{count:,}" for count in sorted(rows["replications"].unique()))
    return (
        f"Each cell has {counts} replications. Of "
        f"{rows['replications'].sum():,} null fits, {rows['failures'].sum():,} failed (up to "
        f"{percent(100 * worst, 1)} of a cell) and are left out. Fits that did not converge "
        f"keep their last estimates; they number {rows['not_converged'].sum():,}."
    )


def group_scores(run: Run, *tables: str) -> pd.DataFrame:
    """The score of each group of numbers in `tables`, under each convention."""
    groups = run.load("comparison").query("table in @tables")["group"]
    scores = run.load("agreement").rename(columns=_SCORES).set_index("group").rename_axis(None)
    scores = scores[scores.index.isin(groups)]
    by_way = {way: scores[scores["convention"] == name] for name, way in _WAYS.items()}
    return pd.concat({way: rows[[*_SCORES.values()]] for way, rows in by_way.items()}, axis=1)


def ablation(run: Run, *names: str) -> dict[str, Any]:
    """The arguments of `Notebook.table` for the ingredients `names`, or for all that were run."""
    scores = run.load("ablation")
    scores = scores[scores["ingredient"].isin(names or scores["ingredient"])]
    rows = {}
    for ingredient in INGREDIENTS:
        if (groups := scores[scores["ingredient"] == ingredient.name]).empty:
            continue
        counts = groups["figures"].groupby(groups["state"]).sum()
        near = (groups["figures"] * groups["near_percent"]).groupby(groups["state"]).sum() / counts
        broken = broken_groups(scores, ingredient.name).itertuples()
        rows[ingredient.name] = {
            "in its place": ingredient.instead,
            "numbers rerun": counts["with"],
            "near with it, %": near["with"],
            "near without it, %": near["without"],
            "groups that stop matching": "; ".join(row.group for row in broken) or "none",
        }
    return {
        "frame": pd.DataFrame.from_dict(rows, orient="index").rename_axis("taken away"),
        "digits": {"numbers rerun": 0, "near with it, %": ".0p", "near without it, %": ".0p"},
        "note": "Each row changes one thing, and scores the published numbers again. "
        f"*Near* and *matching* are [defined with the rules]({_RULES}). The reruns have "
        f"{ablation_replications(run):,} replications, which widens what counts as near, and take "
        "the sizes at every other φ.",
        "data": scores.set_index(["ingredient", "group", "state"]),
    }


def plot_example(x: pd.Series, tests: Mapping[str, SupLMResult]) -> Figure:
    """A simulated series, and the path T_n(r) of two tests."""
    figure = Figure(figsize=(WIDTH, 2.8))
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    left.plot(x, color=BLACK, linewidth=0.6)
    left.set(xlabel="$t$", title="Simulated series", xmargin=0.01)
    for label, result in tests.items():
        right.step(result.thresholds, result.path, where="post", label=label)
    right.axhline(CRITICAL_VALUE, color=GREY, linewidth=0.7, ls="--", label="5% critical value")
    right.set(xlabel="threshold $r$", title="Statistic $T_n(r)$")
    right.set_ylim(0, 1.05 * right.get_ylim()[1])
    figure.legend(loc="outside lower center", ncols=3)
    return figure
