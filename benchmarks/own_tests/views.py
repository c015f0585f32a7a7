"""The notebook's tables, and the sentences that it computes from the results."""

import math
from collections.abc import Mapping, Sequence

import pandas as pd

from benchmarks.own_tests.counts import LEVEL
from benchmarks.own_tests.judgement import (
    BAND,
    REPLICATIONS_NEEDED,
    power_losses,
    size_summary,
)
from benchmarks.own_tests.task import RECOMMENDED
from tarma.inference.sup_lm_result import SupLMResult
from tarma.replication.verdict import Claim, Status

_CELL = ["law", "case", "n", "phi", "theta"]
_CRITERIA = {
    "find size": "The criterion for the false alarms of `find_threshold`",
    "find power": "That for the power of `find_threshold`",
    "chosen null": "That for the size of `threshold_test`",
    "robust size": "That for the size of the robust bootstrap under heavy tails",
    "robust power": "That for the power of the robust bootstrap",
}
_OUTCOMES = {
    Status.REPLICATED: "Met",
    Status.NOT_REPLICATED: "Not met",
    Status.NOT_CHECKABLE: "Not judged",
}


def side_by_side(results: Mapping[str, SupLMResult]) -> pd.DataFrame:
    """A row for each of several tests on one series."""
    rows = {
        name: [test.statistic, test.df, test.critical_values[LEVEL], test.p_value, test.threshold]
        for name, test in results.items()
    }
    columns = ["Statistic", "df", "5% value", "p-value", "Threshold"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("Test")


def verdict_table(rows: pd.DataFrame) -> pd.DataFrame:
    """The verdicts of `find_threshold`; and, where there is a threshold, how well it is found."""
    has_threshold = rows["truth"] == "threshold"
    columns = {
        "Truth": rows["truth"],
        "Says threshold": rows["threshold"],
        "Says break": rows["break"],
        "Oracle test rejects": rows["oracle"].where(has_threshold),
        "Right variable and delay": (100 * rows["named"] / rows["threshold"]).where(has_threshold),
        "Series": rows["series"],
        "Refused": rows["failures"],
    }
    return pd.DataFrame(columns).dropna(axis=1, how="all").rename_axis("Design")


def size_table(size: pd.DataFrame) -> pd.DataFrame:
    """For each version, the mean size by law, and the spread over all the cells."""
    summary = size_summary(size)
    means = size.pivot_table("percent", "version", "law", sort=False)
    spread = summary[["smallest", "largest", "in_band"]].set_axis(
        ["Smallest", "Largest", f"In {BAND[0]} to {BAND[1]}"], axis=1
    )
    parts = {"Mean size": means, f"Over the {summary['cells'].iloc[0]} cells": spread}
    return pd.concat(parts, axis=1).rename_axis(index="Version", columns=["Measure", None])


def cell_table(size: pd.DataFrame) -> pd.DataFrame:
    table = size.pivot_table("percent", _CELL, "version", sort=False).astype(float)
    return table.rename_axis(index=["Law", "Case", "n", "φ", "θ"], columns=None)


def loss_table(power: pd.DataFrame) -> pd.DataFrame:
    losses = power_losses(power).drop(columns="plain").groupby("law")
    laws = power["law"].unique()
    parts = {"Mean loss": losses.mean().T[laws], "Largest loss": losses.max().T[laws]}
    return pd.concat(parts, axis=1).rename_axis(index="Version", columns=["Measure", None])


def delay_table(delays: pd.DataFrame) -> pd.DataFrame:
    table = delays.pivot_table("percent", "version", ["n", "law"], sort=False).sort_index(
        axis=1, level="n", sort_remaining=False
    )
    names = {"robust": "Bonferroni's bound", RECOMMENDED: "Residual bootstrap"}
    table = table.rename(index=names).rename(columns="n = {}".format, level="n")
    return table.rename_axis(index="p-value", columns=["Length", None])


def standard_error(rows: pd.DataFrame, warp_speed: bool = False) -> float:
    """Of a cell's size near 5%, in points. An estimated critical value doubles the variance."""
    return 100 * math.sqrt((1 + warp_speed) * LEVEL * (1 - LEVEL) / rows["replications"].min())


def on_precision(rows: pd.DataFrame) -> str:
    return (
        f"{rows['replications'].min():,} replications a cell. Near 5%, a cell's Monte Carlo error "
        f"is {standard_error(rows):.1f} points, or {standard_error(rows, True):.1f} with a "
        "bootstrap."
    )


def on_sizes(size: pd.DataFrame) -> str:
    """The plain test's worst cell, and the version that stays nearest its level."""
    worst = size[size["version"] == "plain"].nlargest(1, "percent").iloc[0]
    gaps = (size["percent"] - 100 * LEVEL).abs().groupby(size["version"]).mean()
    text = (
        f"The plain test rejects a true null up to {worst['percent']:.1f}% of the time, with "
        f"{worst['law']} innovations in case {worst['case']} at $n = {worst['n']}$. The version "
        f"nearest 5% is **{gaps.idxmin()}**, {gaps.min():.1f} points away on average, against "
        f"{gaps['plain']:.1f} for the plain test."
    )
    if size["replications"].min() < REPLICATIONS_NEEDED:
        text += " With this few replications, chance accounts for some of each distance."
    return text


def on_shortcut(size: pd.DataFrame, full: pd.DataFrame) -> str:
    """The warp-speed sizes against those of the full bootstrap, on the same cells."""
    short = size.merge(full[[*_CELL, "version"]])
    gap = short["percent"].mean() - full["percent"].mean()
    error = math.hypot(standard_error(short, True), standard_error(full)) / math.sqrt(len(full))
    return (
        f"Over these {len(full)} cells the full bootstrap has a mean size of "
        f"{full['percent'].mean():.1f}%, and the warp-speed method gives "
        f"{short['percent'].mean():.1f}%. The gap is {'more' if abs(gap) > 2 * error else 'less'} "
        f"than twice its Monte Carlo error of about {error:.1f} points."
    )


def failure_table(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """For each experiment, the counts of the version that fails most."""
    names = {
        "replications": "Series",
        "failures": "Failed tests",
        "failed_draws": "Failed draws",
        "not_converged": "Not converged",
    }
    rows = {name: one.groupby("version")[list(names)].sum().max() for name, one in tables.items()}
    return pd.DataFrame(rows).T.rename(columns=names).rename_axis("Experiment")


def on_criteria(claims: Sequence[Claim]) -> str:
    return "\n\n".join(
        f"**{_CRITERIA[claim.topic]}: {_OUTCOMES[claim.status].lower()}.** {claim.evidence}"
        for claim in claims
    )
