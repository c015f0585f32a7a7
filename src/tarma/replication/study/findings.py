"""What the trials show: a score for each, and a finding for each group that differs."""

import pandas as pd

from tarma.replication.study.comparison import GROUPS, NEAR_PERCENT, score
from tarma.replication.study.trials import UNCHANGED

_CORRECTED = {group.name for group in GROUPS if group.table.endswith("size_corrected")}
_COLUMNS = ["group", "figures", "near_percent", "mean_gap", "largest_gap", "excess_gap"]


def score_trials(cells: pd.DataFrame) -> pd.DataFrame:
    """One row for each trial and each group of published figures that it reran."""
    keys = ["inquiry", "group", "trial", "change"]
    rows = [
        dict(zip(keys, labels, strict=True))
        | score(figures)
        | {"replications": figures["replications"].max()}
        | {
            f"{name}_percent": 100 * figures[name].sum() / figures["replications"].sum()
            for name in ("failures", "not_converged")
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
    mine = trials[trials["group"] == group["group"]]
    # A trial on a part of the group cannot explain the whole.
    mine = mine[(mine["figures"] >= group["figures"]) & (mine["figures"] == mine["figures"].max())]
    changed = mine[mine["trial"] != UNCHANGED]
    if changed.empty:
        return _unexplained(group, "No trial covers it.")
    before = mine[mine["trial"] == UNCHANGED].iloc[0]
    halves = (changed["excess_gap"] <= before["excess_gap"] / 2) & (before["excess_gap"] > 0)
    ranked = changed.assign(halves=halves, whole=halves & changed["matches"])
    ranked = ranked.sort_values(["whole", "excess_gap"], ascending=[False, True])
    best, rivals = ranked.iloc[0], ranked.iloc[1:]
    effect = (
        f"{best['change']}, the excess gap goes from {before['excess_gap']:.2f} to "
        f"{best['excess_gap']:.2f} points, and {best['near_percent']:.0f}% of the figures are near."
    )
    if not best["halves"]:
        lead = f"None of {len(changed)} trials halves the gap. In the closest,"
        lead = lead if len(changed) > 1 else "The one trial does not halve the gap:"
        return _unexplained(group, f"{lead} {effect}")
    for rival in rivals[rivals["halves"]].to_dict("records"):
        effect += f" It also halves, to {rival['excess_gap']:.2f}, {rival['change']}."
    if before["matches"]:
        effect += (
            f" This is weak evidence: at the trials' {before['replications']:,} replications the "
            "unchanged study matches too."
        )
    return {
        "finding": "explained" if best["whole"] else "partly explained",
        "trial": best["trial"],
        "explanation": effect[0].upper() + effect[1:],
    }


def _unexplained(group: dict, explanation: str) -> dict[str, str | None]:
    if group["group"] in _CORRECTED and group["near_percent"] >= NEAR_PERCENT:
        explanation += (
            " It may be chance: only the mean gap fails the rule, and the figures of a power curve "
            "share one estimated critical value, so their errors do not average out."
        )
    return {"finding": "unexplained", "trial": None, "explanation": explanation}
