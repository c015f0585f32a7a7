"""Where the paper's tables depart from its text, and what the ablation says of each cause."""

import pandas as pd

from tarma.replication.run import Run
from tarma.replication.study.comparison import published
from tarma.replication.study.designs import NO_ARCH
from tarma.replication.study.plan import INGREDIENTS
from tarma.replication.verdict import UNEXPLAINED, Discrepancy
from tarma.replication.wording import percent, percents, signed


def discrepancies(run: Run) -> list[Discrepancy]:
    """Where the tables depart from the text; then each group of numbers that does not match."""
    departures = [one_start, undersize, exact_fit, power_design, accumulated_noise]
    found = [describe(run) for describe in departures]
    for group in run.load("agreement").query("convention == 'tables' and not matches").itertuples():
        difference = (
            f"{percent(group.near_percent)} of {group.figures} numbers are near ours. Ours less "
            f"the published is {signed(group.mean_gap, 2)} points on average and "
            f"{signed(group.largest_gap)} at worst."
        )
        found.append(Discrepancy(group.group, difference))
    return found


def one_start(run: Run) -> Discrepancy:
    size = run.load("size").query("test == 'sLMg' and n == n.min()")
    sums = size.groupby(["convention", "case"]).sum(numeric_only=True)
    no_arch = 100 * sums["no_arch"] / (sums["replications"] - sums["failures"])
    return Discrepancy(
        "sLMg: the null fit often stops short of the maximum",
        f"At n = {size['n'].min()}, {percents(no_arch['tables'])} of our fits in cases A, B and C "
        f"end with an ARCH coefficient below {NO_ARCH}, where sLMg acts like sLM. A search from "
        f"two starts, with case B as ARCH(1), ends there in {percents(no_arch['theory'])}.",
        _cause(run, "The fit is joint, as the paper says, but has a single start.", "One start"),
    )


def undersize(run: Run) -> Discrepancy:
    where = "test == 'sLMg' and case != 'B' and n >= 200"
    paper = published("size").query(where)["percent"]
    formulas = run.load("size").query(f"{where} and convention == 'theory'")["percent"]
    reason = (
        "In the variance's derivative, the lagged terms take the regime of date t, not that of "
        "their own date."
    )
    return Discrepancy(
        "sLMg: the undersize in cases A and C",
        f"At n ≥ 200 the median published size is {percent(paper.median(), 1)}. The paper's "
        f"formulas give {percent(formulas.median(), 1)}.",
        _cause(run, reason, "Today's regime"),
    )


def exact_fit(run: Run) -> Discrepancy:
    where = "test == 'sLM' and case == 'A' and n == 100"
    paper = published("size").query(where)["percent"]
    formulas = run.load("size").query(f"{where} and convention == 'theory'")["percent"]
    reason = (
        "The exact fit uses the first observation, but the score omits that date, and is not "
        "corrected for the part that the fit then leaves."
    )
    return Discrepancy(
        "sLM: the largest sizes in short series",
        f"In case A at n = 100 the published sizes reach {percent(paper.max())}. With the same "
        f"GARCH errors, the test's formulas give at most {percent(formulas.max())}.",
        _cause(run, reason, "Exact fit for sLM", "No projection for sLM"),
    )


def power_design(run: Run) -> Discrepancy:
    rows = run.load("power_raw").query("test == 'sLMg' and psi != 0 and convention == 'theory'")
    means = rows.groupby("design")["percent"].mean()
    reason = "The tables take the size study's GARCH cases, and shift the upper regime."
    return Discrepancy(
        "Power: the design is not that of the text",
        f"By the formulas, sLMg's raw power averages {percent(means['text'])} in the design that "
        f"the text states, and {percent(means['tables'])} in the one that gives the tables.",
        _cause(run, reason, "Size study's GARCH cases", "Upper regime shifted"),
    )


def accumulated_noise(run: Run) -> Discrepancy:
    where = "snr == 5 and psi != 0"
    paper = published("noise_power_size_corrected").query(where)["percent"].mean()
    rows = run.load("noise_power_size_corrected").query(f"{where} and design == 'text'")
    stated = rows["percent"].mean()
    difference = (
        f"At a true ratio of 5, power averages {percent(stated)}. The published average is "
        f"{percent(paper)}."
    )
    if stated > paper:
        difference += " So the paper understates its own test."
    reason = (
        "Each level of noise comes on top of the weaker ones, so the columns headed 10 and 5 have "
        "ratios of 8.3 and 3.1."
    )
    subject = "Measurement error: the tables have more noise than they say"
    return Discrepancy(subject, difference, _cause(run, reason, "Accumulating noise"))


def broken_groups(ablation: pd.DataFrame, ingredient: str) -> pd.DataFrame:
    """The groups that match with `ingredient` and not without it, with their scores without it."""
    rows = ablation[ablation["ingredient"] == ingredient]
    matching = rows.query("state == 'with' and matches")["group"]
    return rows[rows["group"].isin(matching)].query("state == 'without' and not matches")


def _cause(run: Run, reason: str, *ingredients: str) -> str:
    """`reason`, if taking away each of `ingredients` stops a group from matching."""
    instead = {ingredient.name: ingredient.instead for ingredient in INGREDIENTS}
    for name in ingredients:
        broken = broken_groups(run.load("ablation"), name)
        if broken.empty:
            return f"{UNEXPLAINED}: in this run no group stops matching with {instead[name]}."
        worst = broken.loc[broken["excess_gap"].idxmax()]
        reason += (
            f" With {instead[name]}, ours would be {signed(worst['mean_gap'])} points from the "
            f'published on average in "{worst["group"]}".'
        )
    return reason
