"""Our percentages against the paper's, figure by figure and group by group.

docs/comparison.md states the rule and gives the reasons for it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from tarma.replication.paths import PUBLISHED
from tarma.replication.study.counts import KEYS, variance

ERRORS = 3
ROUNDING = 0.05
NEAR_POINTS = 1.5
NEAR_PERCENT = 90
MEAN_GAP = 0.7
RULE = (
    f"A figure agrees when ours and the paper's are within {ERRORS} standard errors of their "
    f"difference, plus {ROUNDING} for rounding, and is near when they are within {ERRORS} standard "
    f"errors or {NEAR_POINTS} points. A group matches when at least {NEAR_PERCENT}% of its figures "
    f"are near and its mean gap is within {MEAN_GAP} points."
)
_SCORES = (
    "figures",
    "agree_percent",
    "near_percent",
    "mean_gap",
    "largest_gap",
    "excess_gap",
    "matches",
)
PAPER_REPLICATIONS = {
    "size": 10_000,
    "power_raw": 10_000,
    "power_size_corrected": 10_000,
    "noise_size": 1_000,
    "noise_power_size_corrected": 1_000,
}


@dataclass(frozen=True)
class Group:
    """The figures of one table and test that `holds` picks, from a cell or a frame of cells.

    A `target` group has to match; one with `mean_gap` need only keep its mean gap within that.
    """

    name: str
    table: str
    test: str = "sLMg"
    holds: Callable[[Any], Any] = lambda cell: cell.n > 0
    target: bool = False
    mean_gap: float | None = None


def _noise_power(name: str, snr: float) -> Group:
    return Group(name, "noise_power_size_corrected", holds=lambda cell: cell.snr == snr)


SLM_SIZE = Group("sLM size", "size", "sLM", target=True)
SLM_POWER = Group("sLM raw power", "power_raw", "sLM", target=True)
GARCH_SIZE = Group(
    "sLMg size, cases A and C, n ≥ 200",
    "size",
    holds=lambda cell: (cell.case != "B") & (cell.n >= 200),
    target=True,
)
NOISE_SIZE = Group("Size under noise", "noise_size", target=True)
SLMG_POWER = Group("sLMg raw power", "power_raw", target=True, mean_gap=2)
SHORT_SIZE = Group("sLMg size, n = 100", "size", holds=lambda cell: cell.n == 100)
ARCH_SIZE = Group(
    "sLMg size, case B, n ≥ 200", "size", holds=lambda cell: (cell.case == "B") & (cell.n >= 200)
)
SLM_CORRECTED = Group("sLM size-corrected power", "power_size_corrected", "sLM")
SLMG_CORRECTED = Group("sLMg size-corrected power", "power_size_corrected")
NOISE_POWER = (
    _noise_power("Power under noise, no noise", np.inf),
    *(_noise_power(f"Power under noise, ratio {snr}", snr) for snr in (50, 10, 5)),
)
GROUPS = (
    *(SLM_SIZE, SLM_POWER, GARCH_SIZE, NOISE_SIZE, SLMG_POWER),
    *(SHORT_SIZE, ARCH_SIZE, SLM_CORRECTED, SLMG_CORRECTED, *NOISE_POWER),
)


@cache
def published(table: str) -> pd.DataFrame:
    """One of the paper's five tables, as it is stored. Do not modify it."""
    return pd.read_csv(PUBLISHED / f"{table}.csv")


def compare(table: str, ours: pd.DataFrame) -> pd.DataFrame:
    """Judge each figure of the paper's `table` that has a counterpart in `ours`."""
    paper = published(table).rename(columns={"percent": "published"})
    rows = paper.merge(ours.rename(columns={"percent": "ours"}), validate="one_to_one")
    mine, theirs = rows["replications"] - rows["failures"], PAPER_REPLICATIONS[table]
    pooled = (mine * rows["ours"] + theirs * rows["published"]) / (mine + theirs) / 100
    error = 100 * np.sqrt(variance(pooled, rows["slope"]) * (1 / mine + 1 / theirs))
    gap = rows["ours"] - rows["published"]
    tolerance = ERRORS * error + ROUNDING
    # 3.7 - 2.2 is 1.5, though not in binary.
    distance = gap.abs().round(9)
    judged = rows[[*KEYS, "published", "ours"]].assign(
        gap=gap,
        std_error=error,
        tolerance=tolerance,
        near=distance <= np.maximum(ERRORS * error, NEAR_POINTS),
        status=np.where(distance <= tolerance, "agrees", "differs"),
    )
    judged.insert(0, "table", table)
    judged.insert(1, "group", "")
    for group in GROUPS:
        if group.table == table:
            judged.loc[group.holds(rows) & (rows["test"] == group.test), "group"] = group.name
    if table.endswith("size_corrected"):
        judged.loc[rows["psi"] == 0, "status"] = "by construction"
    return judged


def counted(comparison: pd.DataFrame) -> pd.DataFrame:
    """The rows of a comparison that are evidence."""
    return comparison[comparison["status"] != "by construction"]


def excess_gap(rows: pd.DataFrame) -> float:
    """The typical gap once Monte Carlo error is taken out."""
    return np.sqrt(max((rows["gap"] ** 2 - rows["std_error"] ** 2).mean(), 0))


def score(comparison: pd.DataFrame) -> dict[str, Any]:
    """How well a set of figures agrees as a whole."""
    rows = counted(comparison)
    gap = rows["gap"]
    near = 100 * rows["near"].sum() / len(rows)
    return {
        "figures": len(rows),
        "agree_percent": 100 * (rows["status"] == "agrees").mean(),
        "near_percent": near,
        "mean_gap": gap.mean(),
        "largest_gap": gap.loc[gap.abs().fillna(0).idxmax()],
        "excess_gap": excess_gap(rows),
        "matches": bool(near >= NEAR_PERCENT and abs(gap.mean()) <= MEAN_GAP),
    }


def agreement(comparison: pd.DataFrame) -> pd.DataFrame:
    """The score of each group present, and for a target whether it is met."""
    rows = []
    for group in GROUPS:
        if (mine := comparison[comparison["group"] == group.name]).empty:
            continue
        figures = score(mine)
        target, met = ("matches", figures["matches"]) if group.target else (None, None)
        if group.mean_gap is not None:
            target = f"mean gap within {group.mean_gap:g}"
            met = bool(abs(figures["mean_gap"]) <= group.mean_gap)
        rows.append({"group": group.name} | figures | {"target": target, "target_met": met})
    return pd.DataFrame(rows, columns=["group", *_SCORES, "target", "target_met"])
