"""The study's findings in words, for the notebooks. Each is computed from the stored results."""

import pandas as pd

from tarma.inference.sup_lm_result import SupLMResult
from tarma.replication.run import Run
from tarma.replication.study.comparison import GARCH_SIZE, counted, score
from tarma.replication.study.counts import CRITICAL_VALUE
from tarma.replication.study.views import beside
from tarma.replication.verdict import Claim, Discrepancy


def decision(result: SupLMResult) -> str:
    """What the study would record for one series."""
    above = result.statistic > CRITICAL_VALUE
    outcome = "rejects" if above else "does not reject"
    return f"{result.name} reaches {result.statistic:.2f} and {outcome} linearity."


def replications(rows: pd.DataFrame) -> str:
    """How many series each cell has, by convention."""
    counts = rows.groupby("convention")["replications"].max()
    listed = " and ".join(f"{count:,} under `{name}`" for name, count in counts.items())
    return f"Replications in each cell: {listed}."


def agreement(run: Run, table: str) -> str:
    """How many of a table's figures agree, and how many null fits went wrong."""
    rows = counted(run.load("comparison").query("table == @table"))
    if rows.empty:
        return f"The paper has no figures at these sample sizes. {_fits(beside(run, table))}"
    agree, scores = (rows["status"] == "agrees").sum(), score(rows)
    return (
        f"Of {len(rows)} published figures, {agree} agree with ours and "
        f"{scores['near_percent']:.0f}% are near. The mean gap is {scores['mean_gap']:+z.1f} "
        f"points. {_fits(beside(run, table))}"
    )


def rule_can_fail(run: Run) -> str:
    """The group of figures that tells the two conventions apart."""
    rows = run.load("agreement")
    rows = rows[rows["group"] == GARCH_SIZE.name]
    if rows.empty:
        return "This run has no cells with which to tell the two conventions apart."
    results = [
        f"`{row['convention']}` {'matches' if row['matches'] else 'does not match'} "
        f"({row['near_percent']:.0f}% near, mean gap {row['mean_gap']:+z.1f} points)"
        for row in rows.to_dict("records")
    ]
    return f"In the group *{GARCH_SIZE.name}*, on the same series, {' and '.join(results)}."


def findings(run: Run, tables: list[str]) -> str:
    """A list of the groups in `tables` that differ, each with its finding."""
    groups = run.load("comparison").query("table in @tables")["group"].unique()
    rows = run.load("discrepancies")
    lines = [
        f"- **{row['group']}: {row['finding']}.** {row['explanation']}"
        for row in rows[rows["group"].isin(groups)].to_dict("records")
    ]
    return "\n".join(lines) or "No group of these figures differs from the paper's in this run."


def noise_cost(run: Run) -> str:
    """Mean size-corrected power at each signal-to-noise ratio, in the longest series."""
    rows = beside(run, "noise_power_size_corrected")
    n = rows["n"].max()
    means = rows[(rows["psi"] != 0) & (rows["n"] == n)].groupby("snr")["percent"].mean()
    clean, *noisy = means.iloc[::-1].items()
    rest = ", ".join(f"{power:.0f}% at ratio {snr:g}" for snr, power in noisy)
    return f"At n = {n:,}, power averages {clean[1]:.0f}% without noise, {rest}."


def claim(judged: Claim) -> str:
    return f"**{judged.statement}: {judged.status}.** {judged.evidence}"


def departure(found: Discrepancy) -> str:
    finding, _, reason = found.cause.partition(": ")
    return f"{found.difference} **{finding.capitalize()}:** {reason}"


def _fits(rows: pd.DataFrame) -> str:
    def count(cells: pd.DataFrame, name: str) -> str:
        worst = (cells[name] / cells["replications"]).max()
        return f"{cells[name].sum():,}" + f" (up to {worst:.1%} of a cell)" * bool(worst >= 0.001)

    sentences = [
        f"Of {test}'s {cells['replications'].sum():,} null fits, {count(cells, 'failures')} failed "
        f"and {count(cells, 'not_converged')} did not converge."
        for test, cells in rows.groupby("test", sort=False)
    ]
    return " ".join([*sentences, "The former are left out; the latter keep their last estimates."])
