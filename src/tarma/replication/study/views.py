"""The tables, sentences and figure that the notebooks on size, power and noise share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tarma.inference.sup_lm_result import SupLMResult
from tarma.replication.run import Run
from tarma.replication.study.comparison import RULE, counted, in_words, published
from tarma.replication.study.departures import broken_groups
from tarma.replication.study.designs import CRITICAL_VALUE
from tarma.replication.study.plan import INGREDIENTS
from tarma.report.plots.style import BLACK, BLUE, GREY, ORANGE, WIDTH

COLOURS = {"sLMg": BLUE, "sLM": ORANGE}  # as in the paper
_SCORES = {
    "figures": "numbers",
    "near_percent": "near, %",
    "mean_gap": "mean gap",
    "largest_gap": "largest gap",
    "matches": "matches",
}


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
    shown = rows.assign(text=stars + rows["percent"].map("{:.1f}".format) + printed)
    # As in the paper: no threshold effect first, no noise first, and sLMg before sLM.
    keys = [*index, *columns]
    shown = shown.sort_values(keys, ascending=[key not in ("psi", "snr", "test") for key in keys])
    note = "Our percentage, then the published one in brackets. A star marks a number that differs."
    data = rows[[*keys, "percent", "std_error", "published", "status", "replications", "failures"]]
    return {
        "frame": wide(shown, index, columns, "text"),
        "note": f"{note} {RULE.partition(' A group')[0]}",
        "data": data.rename(columns={"percent": "ours"}).set_index(keys),
    }


def wide(rows: pd.DataFrame, index: list[str], columns: list[str], values: str) -> pd.DataFrame:
    """A pivot in the order of `rows`, whose labels name their parameter."""
    named = rows.assign(**{key: [in_words(key, v) for v in rows[key]] for key in index + columns})
    order = [named.set_index(keys).index.unique() for keys in (index, columns)]
    table = named.pivot(index=index, columns=columns, values=values).loc[order[0], order[1]]
    return table.rename_axis(index=[None] * len(index), columns=[None] * len(columns))


def one_cell(rejected: Sequence[bool], rows: pd.DataFrame, **cell: Any) -> pd.DataFrame:
    """A loop's rejections beside the stored and the published percentage of one `beside` row."""
    rate, count = np.mean(rejected), len(rejected)
    found: dict[str, tuple] = {}
    found["the loop above"] = 100 * rate, 100 * np.sqrt(rate * (1 - rate) / count), count
    for row in rows[rows[list(cell)].eq(pd.Series(cell)).all(axis=1)].itertuples():
        found["our study"] = row.percent, row.std_error, row.replications - row.failures
        found["published"] = row.published, np.nan, np.nan
    columns = ["rejections, %", "standard error", "series tested"]
    return pd.DataFrame.from_dict(found, orient="index", columns=columns)


def reproduced(run: Run, *tables: str) -> str:
    """How many of the published numbers in `tables` agree with ours, as a sentence."""
    rows = counted(run.load("comparison").query("table in @tables"))
    if rows.empty:
        return "The paper prints no numbers at these sample sizes."
    matches = group_scores(run, *tables)["tables convention", "matches"]
    return (
        f"**The printed numbers.** Computed as the paper's tables were, "
        f"{(rows['status'] == 'agrees').sum()} of {len(rows)} agree with ours, and {matches.sum()} "
        f"of their {len(matches)} groups match. The largest gap is {rows['gap'].abs().max():.1f} "
        "points."
    )


def failed_fits(rows: pd.DataFrame) -> str:
    """How many null fits behind `beside` rows went wrong."""
    worst = (rows["failures"] / rows["replications"]).max()
    return (
        f"Each cell has {rows['replications'].max():,} replications. Of "
        f"{rows['replications'].sum():,} null fits, {rows['failures'].sum():,} failed (up to "
        f"{worst:.1%} of a cell) and are left out. Fits that did not converge keep their last "
        f"estimates; they number {rows['not_converged'].sum():,}."
    )


def group_scores(run: Run, *tables: str) -> pd.DataFrame:
    """The score of each group of numbers in `tables`, under each convention."""
    groups = run.load("comparison").query("table in @tables")["group"]
    scores = run.load("agreement").rename(columns=_SCORES).set_index("group").rename_axis(None)
    scores = scores[scores.index.isin(groups)]
    names = scores["convention"].unique() if len(scores) else ["tables"]
    parts = {f"{n} convention": scores[scores["convention"] == n] for n in names}
    return pd.concat({name: part[[*_SCORES.values()]] for name, part in parts.items()}, axis=1)


def ablation(run: Run, *names: str) -> dict[str, Any]:
    """The arguments of `Notebook.table` for the ingredients `names`, or for all that were run."""
    scores = run.load("ablation")
    scores = scores[scores["ingredient"].isin(names or scores["ingredient"])]
    rows = {}
    for ingredient in INGREDIENTS:
        if (own := scores[scores["ingredient"] == ingredient.name]).empty:
            continue
        counts = own["figures"].groupby(own["state"]).sum()
        near = (own["figures"] * own["near_percent"]).groupby(own["state"]).sum() / counts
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
        "digits": 0,
        "note": "Each row starts from the tables' convention and design, and changes one thing. "
        "The reruns have fewer replications than the study, which widens what counts as near, and "
        "take the sizes at every other φ. The download has the score of each group.",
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
