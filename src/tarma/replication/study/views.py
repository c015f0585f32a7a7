"""The tables, sentences and figure that the notebooks on size, power and noise share."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tarma.inference.sup_lm_result import SupLMResult
from tarma.replication.notebook import Notebook
from tarma.replication.run import Run
from tarma.replication.study.comparison import counted, in_words, published, variance
from tarma.replication.study.designs import CRITICAL_VALUE, LEVEL
from tarma.replication.study.judgement import FORMULAS, TABLES, broken_groups
from tarma.replication.study.plan import INGREDIENTS, ablation_replications
from tarma.replication.verdict import CHOICES
from tarma.replication.wording import percent
from tarma.report.plots.style import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, RED, WIDTH
from tarma.support.arrays import Floats

_SCORES = {
    "figures": "numbers",
    "agree_percent": "agree, %",
    "near_percent": "near, %",
    "mean_gap": "mean gap",
    "matches": "matches",
}
WAYS = {"tables": TABLES, "theory": FORMULAS}
_RULES = "../docs/replication.md#how-the-numbers-are-compared"


def beside(run: Run, table: str) -> pd.DataFrame:
    """Our rows of `table` as the paper made it, with `published` and `status` where it has one."""
    ours = run.load(table).query("convention == 'tables' and design == 'tables'")
    keys = list(published(table).columns[:-1])
    judged = run.load("comparison").query("table == @table")[[*keys, "published", "status"]]
    judged = judged.astype(ours.dtypes[keys].to_dict() | {"published": float})  # it may be empty
    return ours.merge(judged, how="left", on=keys).drop(columns=["convention", "design"])


def colours(rows: pd.DataFrame) -> dict[str, str]:
    """A colour for each test in `rows`. Those of sLMg and sLM are the paper's."""
    papers = {"sLMg": BLUE, "sLM": ORANGE}
    spare = cycle([GREEN, PURPLE, RED, GREY])
    return {test: papers.get(test) or next(spare) for test in rows["test"].unique()}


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
        "Our percentage, then any published one in brackets. A star marks a pair that differs by "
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


def one_cell(
    statistics: Floats, rows: pd.DataFrame, null: Floats | None = None, **cell: Any
) -> pd.DataFrame:
    """A loop's rejections beside the stored and the published percentage of one `beside` row.

    With the statistics of `null` series, the critical value is their 95% quantile, and the standard
    error allows for that as the study's does.
    """
    rate = np.mean(statistics > CRITICAL_VALUE)
    slope = 0.0
    if null is not None:
        levels = np.array([LEVEL - 0.02, LEVEL, LEVEL + 0.02])
        below, rate, above = (np.mean(statistics > c) for c in np.quantile(null, 1 - levels))
        slope = (above - below) / 0.04
    std_error = np.sqrt(variance(rate, slope) / len(statistics))
    found = {"the loop above": [100 * rate, 100 * std_error, len(statistics)]}
    is_cell = rows[list(cell)].eq(pd.Series(cell)).all(axis=1)
    for row in rows[is_cell].itertuples():
        found["our study"] = [row.percent, row.std_error, row.replications - row.failures]
        found["published"] = [row.published, np.nan, np.nan]
    columns = ["rejections, %", "standard error", "series tested"]
    return pd.DataFrame.from_dict(found, orient="index", columns=columns).dropna(how="all")


def size_and_power(run: Run) -> pd.DataFrame:
    """Each test's mean size and powers, by the formulas on the tables' design."""
    chosen = "convention == 'theory' and design == 'tables'"
    raw = run.load("power_raw").query(chosen)
    corrected = run.load("power_size_corrected").query(chosen)
    columns = {
        "size": raw.query("psi == 0"),
        "raw power": raw.query("psi != 0"),
        "size-corrected power": corrected.query("psi != 0"),
    }
    means = {name: rows.groupby(["test", "n"])["percent"].mean() for name, rows in columns.items()}
    return pd.DataFrame(means)


def size_and_power_under_noise(run: Run) -> pd.DataFrame:
    """Each test's sizes and mean power at the stated ratios."""
    by = ["test", "snr", "n"]
    chosen = "convention == 'tables' and design == 'text'"
    sizes = run.load("noise_size").query(chosen).groupby(by)["percent"]
    powers = run.load("noise_power_size_corrected").query(f"{chosen} and psi != 0").groupby(by)
    columns = {
        "median size": sizes.median(),
        "largest size": sizes.max(),
        "mean size-corrected power": powers["percent"].mean(),
    }
    table = pd.DataFrame(columns).rename(lambda snr: in_words("snr", snr), level="snr")
    return table.rename_axis(["test", "noise", "n"])


def reproduced(run: Run, *tables: str) -> str:
    """How many of the published numbers in `tables` agree with ours, as a sentence."""
    rows = counted(run.load("comparison").query("table in @tables"))
    if rows.empty:
        return "The paper prints no numbers for this design."
    differing = rows[rows["status"] == "differs"]
    text = (
        "**The printed numbers.** Computed as the paper's tables seem to have been, "
        f"{len(rows) - len(differing)} of {len(rows)} agree with ours within Monte Carlo error; "
        f"that is [in part a fit](../docs/{CHOICES})."
    )
    if len(differing):
        text += f" The others differ by up to {differing['gap'].abs().max():.1f} points."
    return text


def failed_fits(rows: pd.DataFrame) -> str:
    """How many of the tests behind `beside` rows went wrong."""
    worst = (rows["failures"] / rows["replications"]).max()
    counts = " or ".join(f"{count:,}" for count in sorted(rows["replications"].unique()))
    return (
        f"Each cell has {counts} replications. Of "
        f"{rows['replications'].sum():,} tests, {rows['failures'].sum():,} failed (up to "
        f"{percent(100 * worst, 1)} of a cell) and are left out. Fits that did not converge "
        f"keep their last estimates; they number {rows['not_converged'].sum():,}."
    )


def further_fits(run: Run, *tables: str) -> str:
    """`failed_fits` for the experiments in `tables`, which the paper does not print."""
    if not run.path(tables[0]).is_file():
        return "Your design leaves out the experiments that the paper does not print."
    rows = pd.concat(map(run.load, tables))
    return f"**The experiment that we add.** {failed_fits(rows)}"


def group_scores(run: Run, *tables: str) -> pd.DataFrame:
    """The score of each group of numbers in `tables`, under each convention."""
    groups = run.load("comparison").query("table in @tables")["group"]
    scores = run.load("agreement").rename(columns=_SCORES).set_index("group").rename_axis(None)
    scores = scores[scores.index.isin(groups)]
    by_way = {way: scores[scores["convention"] == name] for name, way in WAYS.items()}
    return pd.concat({way: rows[[*_SCORES.values()]] for way, rows in by_way.items()}, axis=1)


def show_ablation(book: Notebook, label: str, caption: str, *names: str) -> None:
    """The table of the ingredients `names`. Only the paper's own design has one."""
    if not book.run.path("ablation").is_file():
        book.say("*This concerns the paper's own tables, so it is not run for your design.*")
        return
    scores = book.run.load("ablation")
    scores = scores[scores["ingredient"].isin(names)]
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
    book.table(
        label,
        pd.DataFrame.from_dict(rows, orient="index").rename_axis("taken away"),
        caption,
        digits={"numbers rerun": 0, "near with it, %": ".0p", "near without it, %": ".0p"},
        note="Each row changes one thing, and scores the published numbers again. "
        f"*Near* and *matching* are [defined with the rules]({_RULES}). The reruns have "
        f"{ablation_replications(book.run):,} replications, which widens what counts as near, and "
        "take the sizes at every other φ.",
        data=scores.set_index(["ingredient", "group", "state"]),
    )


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
