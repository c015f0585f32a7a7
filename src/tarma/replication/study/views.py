"""The study's stored results, arranged and put into words for the notebooks."""

import numpy as np
import pandas as pd

from tarma.replication.run import Run
from tarma.replication.study.comparison import counted, published, score
from tarma.replication.study.findings import UNCHANGED
from tarma.replication.verdict import Claim

OURS, PAPER = "ours", "published"
STAR = "A star marks a figure of ours that differs from the published one by more than chance."
_HEADINGS = {"phi": "φ", "theta": "θ", "psi": "Ψ", "snr": "ratio"}
_SCORES = {
    "figures": "figures",
    "agree_percent": "agree, %",
    "near_percent": "near, %",
    "mean_gap": "mean gap",
    "largest_gap": "largest gap",
    "excess_gap": "excess gap",
    "matches": "matches",
}
SCORE_DIGITS = {"agree, %": 0, "near, %": 0, "largest gap": 1, "failed, %": 1}


def beside(run: Run, table: str) -> pd.DataFrame:
    """Our rows of `table` as the paper made it, with `published` and `status` where it has one."""
    ours = run.load(table).query("convention == 'published' and design == 'tables'")
    keys = list(published(table).columns[:-1])
    judged = run.load("comparison").query("table == @table")[[*keys, "published", "status"]]
    return ours.merge(judged, how="left", on=keys)


def side_by_side(rows: pd.DataFrame, index: list[str], columns: list[str]) -> pd.DataFrame:
    """A table of `beside` rows in the paper's layout. Name "source" in `index` or `columns`."""
    stars = np.where(rows["status"] == "differs", "*", "")
    ours = rows.assign(source=OURS, text=stars + rows["percent"].map("{:.1f}".format))
    paper = rows.dropna(subset="published")
    paper = paper.assign(source=PAPER, text=paper["published"].map("{:.1f}".format))
    both = pd.concat([ours, paper])
    # As in the paper: no threshold effect first, no noise first, and sLMg before sLM.
    descending = {"psi", "snr", "test"}

    def in_order(keys: list[str]) -> pd.Index:
        ordered = both[keys].drop_duplicates()
        ordered = ordered.sort_values(keys, ascending=[key not in descending for key in keys])
        return ordered.set_index(keys).index

    wide = both.pivot(index=index, columns=columns, values="text")
    wide = wide.reindex(index=in_order(index), columns=in_order(columns))
    wide = wide.rename(columns="n = {}".format, level="n")
    if "snr" in columns:
        wide = wide.rename(columns=lambda snr: f"{snr:g}".replace("inf", "∞"), level="snr")
    names = [None if key == "source" else _HEADINGS.get(key, key) for key in index]
    return wide.rename_axis(index=names, columns=[None] * len(columns))


def group_scores(run: Run, tables: list[str], convention: str = "published") -> pd.DataFrame:
    """The rows of agreement.csv for the groups of figures in `tables`."""
    groups = run.load("comparison").query("table in @tables")["group"].unique()
    rows = run.load("agreement")
    rows = rows[rows["group"].isin(groups) & (rows["convention"] == convention)]
    return rows.set_index("group")[list(_SCORES)].rename(columns=_SCORES)


def trial_scores(run: Run, inquiry: str, groups: list[str] | None = None) -> pd.DataFrame:
    """The trials of one inquiry, each scored against the published figures."""
    rows = run.load("trials").query("inquiry == @inquiry")
    rows = rows if groups is None else rows[rows["group"].isin(groups)]
    columns = {key: _SCORES[key] for key in ("near_percent", "mean_gap", "excess_gap", "matches")}
    columns["failed_percent"] = "failed, %"
    index = ["group", "trial"] if rows["group"].nunique() > 1 else ["trial"]
    rows = pd.concat(part for _, part in rows.groupby("group", sort=False))
    return rows.set_index(index)[list(columns)].rename(columns=columns)


def trial_figures(run: Run, inquiry: str, where: str, columns: list[str]) -> pd.DataFrame:
    """The percentages of one inquiry's cells that the query `where` picks, one row a trial."""
    rows = run.load("trial_cells").query("inquiry == @inquiry").query(where)
    paper = rows[rows["trial"] == UNCHANGED]
    both = pd.concat([paper.assign(trial=PAPER, ours=paper["published"]), rows])
    wide = both.pivot_table(index="trial", columns=columns, values="ours", sort=False)
    for key in columns:
        if key != "test":
            heading = f"{_HEADINGS.get(key, key)}{' ' if key in ('case', 'snr') else ' = '}"
            wide = wide.rename(columns=lambda value, h=heading: h + _plain(value), level=key)
    return wide.rename_axis(index=None, columns=[None] * len(columns))


def noise_table_test() -> pd.DataFrame:
    """The published noise table without noise, against the published size table at theta = 0.

    The two are the same design, so the scatter between them tells how many replications the first
    had, given 10,000 for the second.
    """
    clean = published("noise_size").query("snr == inf")[["case", "phi", "n", "percent"]]
    rows = published("size").query("theta == 0").merge(clean, on=["case", "phi", "n"])
    gap, rate = rows["percent_y"] - rows["percent_x"], rows["percent_x"] / 100
    scatter = ((gap / 100) ** 2 / (rate * (1 - rate))).groupby(rows["test"]).mean()
    implied = (1 / (scatter - 1 / 10_000)).round(-1).astype(int)
    frame = {"mean gap": gap.groupby(rows["test"]).mean(), "implied replications": implied}
    return pd.DataFrame(frame).iloc[::-1]


def say_agreement(run: Run, table: str) -> str:
    """How many of a table's figures agree, and how many replications failed."""
    rows, ours = counted(run.load("comparison").query("table == @table")), beside(run, table)
    failed = ours["failures"] / ours["replications"]
    by_test = ours.groupby("test", sort=False)[["failures", "replications"]].sum()
    failures = " and ".join(
        f"{count:,} of {total:,} for {test}" for test, (count, total) in by_test.iterrows()
    )
    failures = f"Null fits that failed, and are left out: {failures}"
    failures += f"; at most {failed.max():.1%} in one cell." if failed.any() else "."
    if rows.empty:
        return f"The paper has no figures at these sample sizes. {failures}"
    agree = (rows["status"] == "agrees").sum()
    near = score(rows)["near_percent"]
    return f"Of {len(rows)} published figures, {agree} agree and {near:.0f}% are near. {failures}"


def say_findings(run: Run, tables: list[str]) -> str:
    """A list of the groups in `tables` that differ, each with its finding."""
    groups = run.load("comparison").query("table in @tables")["group"].unique()
    rows = run.load("discrepancies")
    lines = [
        f"- **{row['group']}: {row['finding']}.** {row['explanation']}"
        for row in rows[rows["group"].isin(groups)].to_dict("records")
    ]
    return "\n".join(lines) or "No group of these figures differs from the paper's in this run."


def say_claim(claim: Claim) -> str:
    return f"**{claim.statement}: {claim.status}.** {claim.evidence}"


def _plain(value: object) -> str:
    return f"{value:g}".replace("inf", "∞") if isinstance(value, float) else str(value)
