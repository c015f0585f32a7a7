"""The paper's four Monte Carlo claims, and where its tables depart from its text.

A claim is judged for the test as the paper defines it, the `theory` convention, by the criteria in
docs/replication.md. Whether the printed numbers are reproduced is the question of `comparison`.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from tarma.replication.run import Run
from tarma.replication.study.comparison import PAPER_REPLICATIONS, published
from tarma.replication.study.designs import NO_ARCH, WORST_NOISE_CELL
from tarma.replication.study.plan import INGREDIENTS
from tarma.replication.verdict import UNEXPLAINED, Claim, Discrepancy, Status

OVERSIZED = 7.5  # percent
FEW, SOME = 0.10, 1 / 3  # shares of the cells
MEAN_LOSS, WORST_LOSS = 5.0, 10.0  # points of power
NOISE_HARM = 2.5  # points of size
_RANK = [Status.REPLICATED, Status.CAVEAT, Status.NOT_REPLICATED]


def claims(run: Run) -> list[Claim]:
    """The four claims, then the size claim at each sample size."""
    size = run.load("size")
    return [
        slmg_size(size),
        slm_size(size),
        power(run.load("power_size_corrected")),
        noise(run.load("noise_size"), run.load("noise_long")),
        *slmg_size_by_n(size),
    ]


def discrepancies(run: Run) -> list[Discrepancy]:
    """Where the tables depart from the text; then each group of numbers that does not match."""
    found = [one_start, undersize, exact_fit, power_design, accumulated_noise]
    groups = run.load("agreement").query("convention == 'tables' and not matches")
    return [describe(run) for describe in found] + [
        Discrepancy(
            group["group"],
            f"{group['near_percent']:.0f}% of {group['figures']} numbers are near. Ours minus the "
            f"published is {group['mean_gap']:+z.2f} points on average and "
            f"{group['largest_gap']:+.1f} at worst.",
        )
        for group in groups.to_dict("records")
    ]


def oversized(rows: pd.DataFrame) -> pd.Series:
    """Which sizes exceed 7.5% by more than two standard errors. A cell with no result counts."""
    return ~(rows["percent"] - 2 * rows["std_error"] <= OVERSIZED)


def slmg_size(size: pd.DataFrame) -> Claim:
    """The worst of the claim's statuses at each sample size."""
    status = max((claim.status for claim in slmg_size_by_n(size)), key=_RANK.index)
    theory, tables = _conventions(size[size["test"] == "sLMg"])
    share = 100 * oversized(theory).groupby(theory["n"]).mean()
    evidence = (
        f"At n = {_and(share.index)} the median size is {_and(_medians(theory), 1, '%')}, and "
        f"{_and(share, unit='%')} of the cells are clearly above {OVERSIZED}%. Computed as the "
        f"paper's tables were, the medians are {_and(_medians(tables), 1, '%')}."
    )
    return Claim("sLMg size", "sLMg holds its 5% size, from n = 100 on", evidence, status)


def slmg_size_by_n(size: pd.DataFrame) -> list[Claim]:
    found = []
    for n, rows in size.query("test == 'sLMg' and convention == 'theory'").groupby("n"):
        evidence = f"Sizes run from {_extent(rows)} by more than two standard errors."
        paper = published("size").query("test == 'sLMg' and n == @n")
        if len(paper):
            variance = paper["percent"] * (100 - paper["percent"]) / PAPER_REPLICATIONS["size"]
            evidence += f" The published run from {_extent(paper.assign(std_error=variance**0.5))}."
        share, statement = oversized(rows).mean(), f"sLMg holds its 5% size at n = {n}"
        status = _status(share <= FEW, share <= SOME)
        found.append(Claim(f"sLMg size at n = {n}", statement, evidence, status))
    return found


def slm_size(size: pd.DataFrame) -> Claim:
    theory, tables = map(_medians, _conventions(size.query("test == 'sLM' and case == 'C'")))
    evidence = (
        f"Under the strongest ARCH effect (case C) its median size is {_and(theory, unit='%')} at "
        f"n = {_and(theory.index)}. Computed as the paper's tables were, it is "
        f"{_and(tables, unit='%')}."
    )
    above = (theory > OVERSIZED).all()
    statement = "sLM, which ignores GARCH, rejects too often, even in long series"
    status = _status(above and theory.is_monotonic_increasing, above)
    return Claim("sLM size", statement, evidence, status)


def power_gain(corrected: pd.DataFrame) -> pd.DataFrame:
    """sLMg's size-corrected power minus sLM's, in `gain`, for each cell with a threshold effect."""
    keys = [key for key in ("convention", "design", "case", "psi", "n") if key in corrected]
    wide = corrected[corrected["psi"] != 0].pivot(index=keys, columns="test", values="percent")
    return (wide["sLMg"] - wide["sLM"]).rename("gain").reset_index()


def power(corrected: pd.DataFrame) -> Claim:
    """The claim must hold in the design of the tables and in that of the text."""
    gains = power_gain(corrected).query("convention == 'theory'")
    means = gains.groupby(["design", "n"])["gain"].mean()
    paper = power_gain(published("power_size_corrected"))["gain"]
    evidence = (
        f"At n = {_and(means['tables'].index)}, sLMg's size-corrected power minus sLM's averages "
        f"{_and(means['tables'], 1, sign='+')} points in the design of the tables, and "
        f"{_and(means['text'], 1, sign='+')} in that of the text. The worst cell has "
        f"{gains['gain'].min():+z.1f}, and the worst published one {paper.min():+.1f}."
    )
    small = (means >= -MEAN_LOSS).all()
    status = _status(small and gains["gain"].min() >= -WORST_LOSS, small)
    return Claim("power", "Allowing for GARCH costs little power", evidence, status)


def noise(noise_size: pd.DataFrame, long: pd.DataFrame) -> Claim:
    cells = _conventions(noise_size)[0].set_index(["snr", "case", "phi", "n"]).sort_index()
    clean, noisy = cells.loc[np.inf], cells.loc[WORST_NOISE_CELL.snr]
    added = noisy["percent"] - clean["percent"]
    harmed = added - 2 * np.hypot(noisy["std_error"], clean["std_error"]) > NOISE_HARM
    long = _conventions(long)[0].query("snr == @WORST_NOISE_CELL.snr and n >= @WORST_NOISE_CELL.n")
    holds_on = not oversized(long[long["n"] > WORST_NOISE_CELL.n]).any()
    evidence = (
        f"Up to n = {noise_size['n'].max():,}, noise at ratio 5 adds {added.mean():z.1f} points of "
        f"size on average, and clearly over {NOISE_HARM} in {harmed.sum()} of {len(harmed)} cells. "
        f"In the paper's worst cell the size is {_and(long['percent'], unit='%')} at "
        f"n = {_and(long['n'])}."
    )
    rare = harmed.mean() <= FEW
    statement = "Measurement error does little harm to sLMg's size"
    return Claim("measurement error", statement, evidence, _status(rare and holds_on, rare))


def one_start(run: Run) -> Discrepancy:
    size = run.load("size").query("test == 'sLMg' and n == n.min()")
    sums = size.groupby(["convention", "case"]).sum(numeric_only=True)
    share = 100 * sums["no_arch"] / (sums["replications"] - sums["failures"])
    return Discrepancy(
        "sLMg: the null fit often stops short of the maximum",
        f"At n = {size['n'].min()}, {_and(share['tables'], unit='%')} of the fits in cases A, B "
        f"and C end with an ARCH coefficient below {NO_ARCH}, where sLMg acts like sLM. A search "
        f"for the maximum ends there in {_and(share['theory'], unit='%')}.",
        _cause(run, "The fit is joint, as the paper says, but has a single start.", "One start"),
    )


def undersize(run: Run) -> Discrepancy:
    where = "test == 'sLMg' and case != 'B' and n >= 200"
    paper, ours = published("size").query(where), _conventions(run.load("size").query(where))[0]
    reason = "The lagged terms of the variance's derivative take today's regime, not their own."
    return Discrepancy(
        "sLMg: the undersize in cases A and C",
        f"At n ≥ 200 the median published size is {paper['percent'].median():.1f}%. The paper's "
        f"formulas give {ours['percent'].median():.1f}%.",
        _cause(run, reason, "Today's regime"),
    )


def exact_fit(run: Run) -> Discrepancy:
    where = "test == 'sLM' and case == 'A' and n == 100"
    paper, ours = published("size").query(where), _conventions(run.load("size").query(where))[0]
    reason = (
        "The exact fit uses the first observation, but the score omits that date and is not "
        "projected."
    )
    return Discrepancy(
        "sLM: the largest sizes in short series",
        f"In case A at n = 100 the published sizes reach {paper['percent'].max():.0f}%. With the "
        f"same GARCH errors, the test's formulas give at most {ours['percent'].max():.0f}%.",
        _cause(run, reason, "Exact fit for sLM", "No projection for sLM"),
    )


def power_design(run: Run) -> Discrepancy:
    means = _conventions(run.load("power_raw").query("test == 'sLMg' and psi != 0"))[0]
    means = means.groupby("design")["percent"].mean()
    reason = "The tables take the size study's GARCH cases, and shift the upper regime."
    return Discrepancy(
        "Power: the design is not that of the text",
        f"sLMg's raw power averages {means['text']:.0f}% in the design that the text states, and "
        f"{means['tables']:.0f}% in the one that the tables match.",
        _cause(run, reason, "Size study's GARCH cases", "Upper regime shifted"),
    )


def accumulated_noise(run: Run) -> Discrepancy:
    power = run.load("noise_power_size_corrected").query("snr == 5 and psi != 0")
    means = power.groupby("design")["percent"].mean()
    paper = published("noise_power_size_corrected").query("snr == 5 and psi != 0")["percent"]
    reason = (
        "Each level of noise comes on top of the weaker ones, so the columns headed 10 and 5 have "
        "ratios of 8.3 and 3.1."
    )
    return Discrepancy(
        "Measurement error: the tables have more noise than they say",
        f"At a true ratio of 5, power averages {means['text']:.0f}%. The published average is "
        f"{paper.mean():.0f}%, so the paper understates its own test.",
        _cause(run, reason, "Accumulating noise"),
    )


def broken_groups(ablation: pd.DataFrame, ingredient: str) -> pd.DataFrame:
    """The groups that match with `ingredient` and not without it, with their scores without it."""
    rows = ablation[ablation["ingredient"] == ingredient]
    matching = rows.query("state == 'with' and matches")["group"]
    return rows[rows["group"].isin(matching)].query("state == 'without' and not matches")


def _cause(run: Run, reason: str, *ingredients: str) -> str:
    """`reason`, if taking away each of `ingredients` stops a group from matching."""
    instead = {ingredient.name: ingredient.instead for ingredient in INGREDIENTS}
    for name in ingredients:
        if (broken := broken_groups(run.load("ablation"), name)).empty:
            return f"{UNEXPLAINED}: in this run no group stops matching with {instead[name]}."
        worst = broken.loc[broken["excess_gap"].idxmax()]
        reason += (
            f" With {instead[name]}, {len(broken)} of the groups would not match; the mean gap "
            f'in "{worst["group"]}" is then {worst["mean_gap"]:+z.1f} points.'
        )
    return reason


def _extent(rows: pd.DataFrame) -> str:
    return (
        f"{rows['percent'].min():.1f}% to {rows['percent'].max():.1f}%, and "
        f"{oversized(rows).sum()} of {len(rows)} cells are above {OVERSIZED}%"
    )


def _conventions(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    return rows[rows["convention"] == "theory"], rows[rows["convention"] == "tables"]


def _medians(rows: pd.DataFrame) -> pd.Series:
    return rows.groupby("n")["percent"].median()


def _and(values: Iterable[float], digits: int = 0, unit: str = "", sign: str = "") -> str:
    *first, last = (f"{value:{sign}z,.{digits}f}{unit}" for value in values)
    return f"{', '.join(first)} and {last}" if first else last


def _status(fully: bool, in_part: bool) -> Status:
    return Status.REPLICATED if fully else Status.CAVEAT if in_part else Status.NOT_REPLICATED
