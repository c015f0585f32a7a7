"""What the trials show: a score for each, and a finding for each group that differs."""

import pandas as pd

from tarma.replication.study.comparison import score

UNCHANGED = "unchanged"
_COLUMNS = ["group", "figures", "near_percent", "mean_gap", "largest_gap", "excess_gap"]


def score_trials(cells: pd.DataFrame) -> pd.DataFrame:
    """One row for each trial and each group of published figures that it reran."""
    keys = ["inquiry", "group", "trial", "change"]
    rows = [
        dict(zip(keys, labels, strict=True))
        | score(figures)
        | {
            "replications": figures["replications"].max(),
            "failed_percent": 100 * figures["failures"].sum() / figures["replications"].sum(),
        }
        for labels, figures in cells.groupby(keys, sort=False)
    ]
    return pd.DataFrame(rows)


def findings(agreement: pd.DataFrame, trials: pd.DataFrame) -> pd.DataFrame:
    """Each group that differs, with what its best trial explains (docs/comparison.md)."""
    rows = [
        {name: group[name] for name in _COLUMNS} | _finding(group, trials)
        for group in agreement.to_dict("records")
        if not group["matches"]
    ]
    return pd.DataFrame(rows, columns=[*_COLUMNS, "finding", "trial", "explanation"])


def _finding(group: dict, trials: pd.DataFrame) -> dict[str, str | None]:
    # A trial on a part of the group cannot explain the whole.
    mine = trials[(trials["group"] == group["group"]) & (trials["figures"] >= group["figures"])]
    changed = mine[mine["trial"] != UNCHANGED]
    if changed.empty:
        return {"finding": "unexplained", "trial": None, "explanation": "No trial covers it."}
    before = mine.loc[mine["trial"] == UNCHANGED, "excess_gap"].iloc[0]
    halves = (changed["excess_gap"] <= before / 2) & (before > 0)
    ranked = changed.assign(halves=halves, whole=halves & changed["matches"])
    best = ranked.sort_values(["whole", "excess_gap"], ascending=[False, True]).iloc[0]
    effect = (
        f"{best['change']}, the excess gap goes from {before:.1f} to {best['excess_gap']:.1f} "
        f"points, and {best['near_percent']:.0f}% of the figures are near."
    )
    if not best["halves"]:
        lead = f"None of {len(changed)} trials halves the gap. In the closest, {effect}"
        return {"finding": "unexplained", "trial": None, "explanation": lead}
    return {
        "finding": "explained" if best["whole"] else "partly explained",
        "trial": best["trial"],
        "explanation": effect[0].upper() + effect[1:],
    }
