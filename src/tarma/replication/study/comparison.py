"""Our percentages against the paper's, number by number and group by group.

docs/replication.md states the rule and gives the reasons for it.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from tarma.replication.exhibits import paper_exhibits
from tarma.replication.paths import PUBLISHED
from tarma.replication.study.designs import LEVEL
from tarma.replication.verdict import UNEXPLAINED

KEYS = ["case", "phi", "theta", "psi", "n", "snr", "test"]
ERRORS = 3
ROUNDING = 0.05
NEAR_POINTS = 1.5
NEAR_PERCENT = 90
MEAN_GAP = 0.7
NUMBER_RULE = (
    f"A number agrees when ours and the paper's are within {ERRORS} standard errors of their "
    f"difference, plus {ROUNDING} for rounding; otherwise it differs. The standard error shrinks "
    "towards 0% and 100%, and is wider for size-corrected power and in the noise tables, so a "
    "small gap can differ where a larger one agrees."
)
GROUP_RULE = (
    f"A group of numbers matches when its mean gap is within {MEAN_GAP} points and at least "
    f"{NEAR_PERCENT}% of them are near: within {ERRORS} standard errors or {NEAR_POINTS} points."
)
OURS = "ours: the authors' program gives the published number"
TITLES = {
    "size": "Size",
    "power_raw": "Raw power",
    "power_size_corrected": "Size-corrected power",
    "noise_size": "Size under noise",
    "noise_power_size_corrected": "Size-corrected power under noise",
}
SYMBOLS = {"case": "case ", "phi": "φ = ", "theta": "θ = ", "psi": "Ψ = ", "n": "n = "}
SCORES = ["agree_percent", "near_percent", "mean_gap", "largest_gap", "excess_gap", "matches"]
STATED_REPLICATIONS = 10_000
# The noise tables scatter too widely for the stated number.
PAPER_REPLICATIONS = {table: 1_000 if "noise" in table else STATED_REPLICATIONS for table in TITLES}
_EXHIBITS = {  # the sizes have a table for each case
    "power_raw": "tab:4u",
    "power_size_corrected": "tab:4",
    "noise_size": "tab:MEtot",
    "noise_power_size_corrected": "tab:5",
}

# Five sizes and powers of sLMg, in percent, from a separate run of the authors' own test that this
# project does not repeat (docs/errata.md). They enter no result of ours.
PROGRAM = "tseriesTARMA 0.5-1"
PROGRAM_SERIES = 4_000
PROGRAM_ERRORS = 2  # the standard errors within which it gives a published number
_PROGRAM_RUN = pd.DataFrame(
    [
        ("power_raw", "B", np.nan, np.nan, -1.05, 500, 98.4),
        ("power_raw", "B", np.nan, np.nan, -0.9, 200, 94.6),
        ("size", "B", 0.9, 0.8, np.nan, 100, 6.8),
        ("size", "A", 0.9, 0.8, np.nan, 100, 5.5),
        ("size", "B", 0.6, -0.4, np.nan, 500, 3.9),
    ],
    columns=["table", "case", "phi", "theta", "psi", "n", "program"],
).assign(test="sLMg")


@dataclass(frozen=True)
class Group:
    """The numbers of one table and test in the cells that the query `where` picks."""

    name: str
    table: str
    test: str = "sLMg"
    where: str = "n > 0"


GROUPS = (
    Group("sLMg size, n = 100", "size", where="n == 100"),
    Group("sLMg size, cases A and C, n ≥ 200", "size", where="case != 'B' and n >= 200"),
    Group("sLMg size, case B, n ≥ 200", "size", where="case == 'B' and n >= 200"),
    Group("sLM size", "size", "sLM"),
    Group("sLMg raw power", "power_raw"),
    Group("sLM raw power", "power_raw", "sLM"),
    Group("sLMg size-corrected power", "power_size_corrected"),
    Group("sLM size-corrected power", "power_size_corrected", "sLM"),
    Group("Size under noise", "noise_size"),
    Group("Power under noise, no noise", "noise_power_size_corrected", where="snr == inf"),
    *(
        Group(
            f"Power under noise, ratio {snr}", "noise_power_size_corrected", where=f"snr == {snr}"
        )
        for snr in (50, 10, 5)
    ),
)


@cache
def published(table: str) -> pd.DataFrame:
    """One of the paper's five tables, as it is stored. Do not modify it."""
    return pd.read_csv(PUBLISHED / f"{table}.csv")


def compare(table: str, ours: pd.DataFrame) -> pd.DataFrame:
    """Judge each number of the paper's `table` that has a counterpart in `ours`.

    With gap = ours - published and s its standard error, a number agrees if |gap| <= 3 s + 0.05,
    and is near if |gap| <= max(3 s, 1.5).
    """
    paper = published(table).rename(columns={"percent": "published"})
    rows = paper.merge(ours.rename(columns={"percent": "ours"}), validate="one_to_one")
    gap = rows["ours"] - rows["published"]
    std_error = _std_error_of_gap(rows, PAPER_REPLICATIONS[table])
    tolerance = ERRORS * std_error + ROUNDING
    distance = gap.abs().round(9)  # 3.7 - 2.2 is 1.5, though not in binary
    judged = rows[[*KEYS, "published", "ours"]].assign(
        gap=gap,
        std_error=std_error,
        tolerance=tolerance,
        near=distance <= np.maximum(ERRORS * std_error, NEAR_POINTS),
        status=np.where(distance <= tolerance, "agrees", "differs"),
    )
    if table.endswith("size_corrected"):
        judged.loc[rows["psi"] == 0, "status"] = "by construction"
    judged.insert(0, "table", table)
    judged.insert(1, "group", _group_names(table, rows))
    return judged


def _std_error_of_gap(rows: pd.DataFrame, paper_series: int) -> pd.Series:
    """s = 100 sqrt(variance(p) (1 / N_ours + 1 / N_paper)), with p the pooled rate."""
    our_series = rows["replications"] - rows["failures"]
    rejections = (our_series * rows["ours"] + paper_series * rows["published"]) / 100
    pooled_rate = rejections / (our_series + paper_series)
    return 100 * np.sqrt(variance(pooled_rate, rows["slope"]) * (1 / our_series + 1 / paper_series))


def _group_names(table: str, rows: pd.DataFrame) -> pd.Series:
    names = pd.Series("", index=rows.index)
    for group in GROUPS:
        if group.table == table:
            names[rows.eval(group.where) & (rows["test"] == group.test)] = group.name
    return names


def variance(rate: Any, slope: Any) -> Any:
    """N times the variance of a rejection rate p whose critical value came from N null draws.

        p (1 - p) + 0.05 * 0.95 * slope^2

    The first term is binomial. The second is the delta method: the true level at an estimated 95%
    quantile has the variance 0.05 * 0.95 / N, and `slope` is that of power in the level.
    """
    return rate * (1 - rate) + LEVEL * (1 - LEVEL) * slope**2


def counted(comparison: pd.DataFrame) -> pd.DataFrame:
    """The rows of a comparison that are evidence."""
    return comparison[comparison["status"] != "by construction"]


def agreement_as_stated(comparison: pd.DataFrame, our_series: int) -> float:
    """The percentage of numbers that would agree, had every table the replications that it states.

        s_stated = s sqrt((1 / N_ours + 1 / 10,000) / (1 / N_ours + 1 / N_paper))

    It is approximate: the pooled rate in s is kept, and our failed fits are not taken off N_ours.
    """
    rows = counted(comparison)
    paper_series = rows["table"].map(PAPER_REPLICATIONS)
    ratio = (1 / our_series + 1 / STATED_REPLICATIONS) / (1 / our_series + 1 / paper_series)
    tolerance = ERRORS * rows["std_error"] * np.sqrt(ratio) + ROUNDING
    return float(100 * (rows["gap"].abs() <= tolerance).mean())


def score(comparison: pd.DataFrame) -> dict[str, Any]:
    """How well a set of numbers agrees.

    The excess gap is the typical one less sampling error: sqrt(mean(gap^2 - s^2)), or 0.
    """
    rows = counted(comparison)
    gap = rows["gap"]
    near_percent = 100 * rows["near"].sum() / len(rows)
    excess_variance = (gap**2 - rows["std_error"] ** 2).mean()
    return {
        "figures": len(rows),
        "agree_percent": 100 * (rows["status"] == "agrees").mean(),
        "near_percent": near_percent,
        "mean_gap": gap.mean(),
        "largest_gap": gap.iloc[gap.abs().fillna(0).argmax()],
        "excess_gap": np.sqrt(max(excess_variance, 0)),
        "matches": bool(near_percent >= NEAR_PERCENT and abs(gap.mean()) <= MEAN_GAP),
    }


def agreement(comparison: pd.DataFrame) -> pd.DataFrame:
    """The score of each group that is present."""
    groups = dict(iter(counted(comparison).groupby("group")))
    rows = [{"group": g.name} | score(groups[g.name]) for g in GROUPS if g.name in groups]
    return pd.DataFrame(rows, columns=["group", "figures", *SCORES])


def in_words(key: str, value: Any) -> str:
    """One coordinate of a cell, such as "n = 100"."""
    if key == "snr":
        return "no noise" if np.isinf(value) else f"ratio {value:g}"
    text = value if isinstance(value, str) else f"{value:g}".replace("-", "\N{MINUS SIGN}")
    return SYMBOLS.get(key, "") + text


def labelled(comparison: pd.DataFrame) -> pd.DataFrame:
    """`comparison` with each number's table in the paper, and its place there in words."""
    exhibits = []
    labels = []
    for row in comparison.to_dict("records"):
        exhibit = _EXHIBITS.get(row["table"], f"tab:{row['case']}")
        exhibits.append(paper_exhibits()[exhibit].title)
        coordinates = published(row["table"]).columns.drop(["test", "percent"])
        cell = [in_words(key, row[key]) for key in coordinates]
        labels.append(f"{TITLES[row['table']]}, {row['test']}, {', '.join(cell)}")
    return comparison.assign(exhibit=exhibits, label=labels)


def differences(comparison: pd.DataFrame) -> pd.DataFrame:
    """The labelled numbers that differ, largest gap first.

    Every cause that we know of is part of the `tables` convention. All that can be said of these
    is that the fault is ours, where the authors' program gave the published number.
    """
    rows = comparison[comparison["status"] == "differs"]
    rows = rows.sort_values("gap", key=np.abs, ascending=False, kind="stable")
    shown = rows[["exhibit", "label", "published", "ours", "gap", "tolerance", "near"]]
    reproduced = beside_program(comparison).query("program_gives_it")["label"]
    return shown.assign(cause=np.where(shown["label"].isin(reproduced), OURS, UNEXPLAINED))


def beside_program(comparison: pd.DataFrame) -> pd.DataFrame:
    """The rows of `comparison` that the authors' program reran, with its figure and its distance.

        program_errors = (program - published) / sqrt(p (100 - p) (1 / 4,000 + 1 / 10,000))

    where p pools the two percentages by their series.
    """
    rows = _PROGRAM_RUN.merge(comparison)
    series = [PROGRAM_SERIES, STATED_REPLICATIONS]
    pooled = rows[["program", "published"]] @ series / sum(series)
    std_error = np.sqrt(pooled * (100 - pooled) * (1 / series[0] + 1 / series[1]))
    distance = (rows["program"] - rows["published"]) / std_error
    return rows.assign(program_errors=distance, program_gives_it=distance.abs() <= PROGRAM_ERRORS)
