"""The study's stored results, arranged as tables for the notebooks."""

import numpy as np
import pandas as pd

from tarma.replication.run import Run
from tarma.replication.study.comparison import GROUPS, excess_gap, published
from tarma.replication.study.task import TESTS
from tarma.replication.study.trials import UNCHANGED

OURS, PAPER = "ours", "published"
STAR = "A star marks a figure of ours that differs from the published one by more than chance."
BRACKETS = f"Ours, with the published figure in brackets. {STAR}"
_HEADINGS = {"phi": "φ", "theta": "θ", "psi": "Ψ", "snr": "ratio"}
_PREFIXES = {"case": "case ", "snr": "ratio ", "n": "n = ", "phi": "φ = ", "theta": "θ = "}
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
    """A table of `beside` rows in the paper's layout.

    The published figure follows ours in brackets, or has its own row if `index` names "source".
    """
    stars = np.where(rows["status"] == "differs", "*", "")
    ours = rows.assign(source=OURS, text=stars + rows["percent"].map("{:.1f}".format))
    known = rows["published"].notna()
    printed = rows["published"].map("{:.1f}".format)
    if "source" in index:
        both = pd.concat([ours, rows.assign(source=PAPER, text=printed)[known]])
    else:
        both = ours.assign(text=ours["text"] + (" (" + printed + ")").where(known, ""))
    # As in the paper: no threshold effect first, no noise first, and sLMg before sLM.
    descending = {"psi", "snr", "test"}

    def in_order(keys: list[str]) -> pd.Index:
        ordered = both[keys].drop_duplicates()
        ordered = ordered.sort_values(keys, ascending=[key not in descending for key in keys])
        return ordered.set_index(keys).index

    wide = both.pivot(index=index, columns=columns, values="text")
    wide = wide.reindex(index=in_order(index), columns=in_order(columns))
    names = [None if key == "source" else _HEADINGS.get(key, key) for key in index]
    return _headed(wide).rename_axis(index=names)


def size_summary(size: pd.DataFrame) -> pd.DataFrame:
    """The median and the largest size over the cells of each case, test, convention and n."""
    sizes = size.groupby(["test", "convention", "n", "case"])["percent"]
    text = sizes.median().map("{:.1f}".format) + sizes.max().map(" ({:.1f})".format)
    wide = text.unstack("case").loc[list(TESTS)]
    return _headed(wide).rename_axis(index=[None, "convention", "n"])


def power_summary(run: Run) -> pd.DataFrame:
    """Mean power over the cells with a threshold effect, for each design, convention and n."""
    tables = {"size-corrected": "power_size_corrected", "raw": "power_raw"}
    rows = pd.concat(run.load(table).assign(kind=kind) for kind, table in tables.items())
    index, columns = ["design", "convention", "test"], ["kind", "n"]
    return _headed(rows[rows["psi"] != 0].pivot_table("percent", index, columns, sort=False))


def long_series(long: pd.DataFrame) -> pd.DataFrame:
    """The followed cell's size at each length."""
    rows = long.assign(noise=long["snr"].map(ratio_name))
    return _headed(rows.pivot_table("percent", ["convention", "noise"], "n", sort=False))


def ratio_name(snr: float) -> str:
    return "no noise" if np.isinf(snr) else f"ratio {snr:g}"


def group_scores(run: Run, tables: list[str]) -> pd.DataFrame:
    """The rows of agreement.csv for the groups of figures in `tables`."""
    groups = run.load("comparison").query("table in @tables")["group"].unique()
    rows = run.load("agreement")
    rows = rows[rows["group"].isin(groups)]
    index = ["group", "convention"] if rows["convention"].nunique() > 1 else ["group"]
    return _by_group(rows).set_index(index)[list(_SCORES)].rename(columns=_SCORES)


def trial_scores(run: Run, *inquiries: str) -> pd.DataFrame:
    """The trials of some inquiries, each scored against the published figures."""
    rows = run.load("trials").query("inquiry in @inquiries")
    columns = {key: _SCORES[key] for key in ("near_percent", "mean_gap", "excess_gap", "matches")}
    columns["failures_percent"] = "failed, %"
    return _by_group(rows).set_index(["group", "trial"])[list(columns)].rename(columns=columns)


def trial_figures(run: Run, inquiry: str, where: str, columns: list[str]) -> pd.DataFrame:
    """The percentages of one inquiry's cells that the query `where` picks, one row a trial."""
    rows = run.load("trial_cells").query("inquiry == @inquiry").query(where)
    paper = rows[rows["trial"] == UNCHANGED]
    both = pd.concat([paper.assign(trial="published figure", ours=paper["published"]), rows])
    wide = both.pivot_table(index="trial", columns=columns, values="ours", sort=False)
    return _headed(wide.rename(index={UNCHANGED: f"ours, {UNCHANGED}"})).rename_axis(index=None)


def trial_gaps(run: Run, inquiry: str, table: str, by: str) -> pd.DataFrame:
    """The excess gap of each trial in `table`, for each value of the column `by`."""
    rows = run.load("trial_cells").query("inquiry == @inquiry and table == @table")
    gaps = rows.groupby(["trial", by], sort=False)[["gap", "std_error"]].apply(excess_gap)
    return _headed(gaps.unstack(by, sort=False)).rename_axis(index=None)


def _by_group(rows: pd.DataFrame) -> pd.DataFrame:
    order = [group.name for group in GROUPS]
    return rows.sort_values("group", key=lambda names: names.map(order.index), kind="stable")


def _headed(wide: pd.DataFrame) -> pd.DataFrame:
    """`wide` with column headings that name their parameter."""
    for key in set(wide.columns.names) & set(_PREFIXES):
        wide = wide.rename(columns=lambda value, h=_PREFIXES[key]: h + _plain(value), level=key)
    return wide.rename_axis(columns=[None] * wide.columns.nlevels)


def _plain(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:g}".replace("inf", "∞").replace("-", "\N{MINUS SIGN}")
