"""Where the paper's tables can be reproduced only by departing from its text."""

import numpy as np
import pandas as pd

from tarma.replication.run import Run
from tarma.replication.study.comparison import GARCH_SIZE, SLM_POWER, SLMG_POWER, published
from tarma.replication.study.trials import FIRST_RESIDUAL, POWER_DESIGN, UNCHANGED, UNDERSIZE
from tarma.replication.verdict import UNEXPLAINED, Discrepancy


def undersize(run: Run) -> Discrepancy:
    """The published sizes of sLMg in cases A and C against the formulas as printed."""
    scores = run.load("agreement")
    scores = scores[scores["group"] == GARCH_SIZE.name].set_index("convention")
    ours, paper = (rows[_in_garch_size(rows)] for rows in (run.load("size"), published("size")))
    medians = ours.groupby("convention")["percent"].median()
    cells = run.load("trial_cells")
    sizes = cells[cells["inquiry"] == UNDERSIZE.name].groupby("trial")["ours"]
    means, count = sizes.mean(), sizes.size()[UNCHANGED]
    own_date = means["formula's regime"]
    found = scores.loc["published", "matches"] and not scores.loc["theory", "matches"]
    return Discrepancy(
        "sLMg size: the tables against the printed formulas",
        f"In cases A and C at n ≥ 200 the paper's median size is {paper['percent'].median():.1f}%. "
        f"Its formulas give {medians['theory']:.1f}%, and "
        f"{scores.loc['theory', 'near_percent']:.0f}% of the figures are near.",
        f"{_finding(found)}: with the conventions of the authors' program the median is "
        f"{medians['published']:.1f}%, and {scores.loc['published', 'near_percent']:.0f}% are "
        "near. That program gives the lagged terms of the variance's derivative today's regime. "
        f"Giving each its own date's, and changing nothing else, moves the mean size of {count} "
        f"cells at n = 500 from {means[UNCHANGED]:.1f}% to {own_date:.1f}%.",
    )


def first_residual(run: Run) -> Discrepancy:
    """The paper's largest size of sLM in case A at n = 100, and what it depends on."""
    rows = run.load("trial_cells")
    rows = rows[rows["inquiry"] == FIRST_RESIDUAL.name]
    worst = rows.loc[rows["published"].idxmax()]
    cell = rows[(rows["phi"] == worst["phi"]) & (rows["theta"] == worst["theta"])]
    size = cell.set_index("trial")["ours"]
    found = (
        size[["projected score", "conditional fit"]].max()
        <= size[UNCHANGED] / 2
        <= size["no GARCH"]
    )
    return Discrepancy(
        "sLM size in short series: the cause of the worst figures",
        f"The paper reports {worst['published']:.0f}% in case A at n = 100, φ = {worst['phi']:g}, "
        f"θ = {worst['theta']:g}, in a study of GARCH's effect. We get {size[UNCHANGED]:.0f}%, and "
        f"{size['no GARCH']:.0f}% with no GARCH at all.",
        f"{_finding(found)}: the program fits by exact likelihood, which uses the first "
        "observation, but its score omits that date and is not projected. The size is "
        f"{size['projected score']:.0f}% with the score projected and "
        f"{size['conditional fit']:.0f}% with a conditional fit; zeroing the first residual alone "
        f"gives {size['first residual zero']:.0f}%.",
    )


def power_design(run: Run) -> Discrepancy:
    """The published raw power at n = 100 against the design in the text."""
    rows = run.load("trials")
    rows = rows[rows["inquiry"] == POWER_DESIGN.name]
    rows = rows[rows["group"].isin([SLM_POWER.name, SLMG_POWER.name])].groupby("trial")
    means = rows[["near_percent", "mean_gap", "excess_gap"]].mean()
    text, tables = means.loc["as in the text"], means.loc[UNCHANGED]
    found = 0 < text["excess_gap"] >= 2 * tables["excess_gap"]
    return Discrepancy(
        "Power: the tables against the design in the text",
        f"With the design as stated, our raw power at n = 100 minus the published is "
        f"{text['mean_gap']:+z.1f} points on average, and {text['near_percent']:.0f}% of the "
        "figures are near.",
        f"{_finding(found)}: with the size study's GARCH cases, the upper regime shifted and a "
        f"burn-in without GARCH, the mean gap is {tables['mean_gap']:+z.1f} and "
        f"{tables['near_percent']:.0f}% are near. We infer this design from the numbers.",
    )


def noise_table_scatter() -> pd.DataFrame:
    """The published noise table without noise, against each test's published size at theta = 0.

    The two are the same design, so the scatter between them tells which test the first shows, and
    how many replications it had, given 10,000 for the second.
    """
    clean = published("noise_size").query("snr == inf")[["case", "phi", "n", "percent"]]
    rows = published("size").query("theta == 0").merge(clean, on=["case", "phi", "n"])
    gap, rate = rows["percent_y"] - rows["percent_x"], rows["percent_x"] / 100
    scatter = ((gap / 100) ** 2 / (rate * (1 - rate))).groupby(rows["test"]).mean()
    implied = np.rint(1 / (scatter - 1 / 10_000)).astype(int)
    frame = {"mean gap": gap.groupby(rows["test"]).mean(), "implied replications": implied}
    return pd.DataFrame(frame).iloc[::-1]


def _in_garch_size(rows: pd.DataFrame) -> pd.Series:
    return GARCH_SIZE.holds(rows) & (rows["test"] == GARCH_SIZE.test)


def _finding(found: bool) -> str:
    return "explained" if found else UNEXPLAINED
