"""The paper's four Monte Carlo claims, judged by the criteria in docs/comparison.md."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from tarma.replication.run import Run
from tarma.replication.study import departures
from tarma.replication.study.comparison import published
from tarma.replication.study.plan import WORST_NOISE_CELL
from tarma.replication.verdict import Claim, Discrepancy, Status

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
    """Where the tables depart from the text; then each group of figures that differs from ours."""
    inferred = [departures.undersize, departures.first_residual, departures.power_design]
    return [describe(run) for describe in inferred] + [
        Discrepancy(
            row["group"],
            f"{row['near_percent']:.0f}% of {row['figures']} figures are near; ours minus the "
            f"published is {row['mean_gap']:+z.1f} points on average and {row['largest_gap']:+.1f} "
            "at worst.",
            f"{row['finding']}: {row['explanation'][0].lower()}{row['explanation'][1:]}",
        )
        for row in run.load("discrepancies").to_dict("records")
    ]


def oversized(rows: pd.DataFrame) -> pd.Series:
    """Which sizes exceed 7.5% by more than two standard errors. A cell with no result counts."""
    return ~(rows["percent"] - 2 * rows["std_error"] <= OVERSIZED)


def slmg_size(size: pd.DataFrame) -> Claim:
    """The worst of the claim's statuses at each sample size."""
    rows = size[size["test"] == "sLMg"]
    status = max((claim.status for claim in slmg_size_by_n(size)), key=_RANK.index)
    paper, theory = _conventions(rows)
    share, as_written = (100 * oversized(r).groupby(r["n"]).mean() for r in (paper, theory))
    evidence = (
        f"At n = {_by_n(share.index)}: median size {_by_n(_medians(paper), 1)}%, and "
        f"{_by_n(share)}% of the cells are clearly above {OVERSIZED}%. "
        "By the paper's formulas: "
        f"median {_by_n(_medians(theory), 1)}%, and {_by_n(as_written)}% of the cells."
    )
    return Claim("sLMg size", "sLMg holds its 5% size, from n = 100 on", evidence, status)


def slmg_size_by_n(size: pd.DataFrame) -> list[Claim]:
    return [_size_at(rows) for _, rows in size[size["test"] == "sLMg"].groupby("n")]


def slm_size(size: pd.DataFrame) -> Claim:
    rows = size[(size["test"] == "sLM") & (size["case"] == "C")]
    paper, theory = map(_medians, _conventions(rows))
    holds = [(m > OVERSIZED).all() and m.is_monotonic_increasing for m in (paper, theory)]
    evidence = (
        f"Under the strongest ARCH effect (case C) its median size is {_by_n(paper)}% at "
        f"n = {_by_n(paper.index)}, and {_by_n(theory)}% by the paper's formulas."
    )
    statement = "sLM, which ignores GARCH, rejects too often, even in long series"
    return Claim("sLM size", statement, evidence, _status(all(holds), holds[0]))


def power_loss(corrected: pd.DataFrame) -> pd.DataFrame:
    """sLM's size-corrected power minus sLMg's, in `loss`, for each cell with a threshold effect."""
    keys = [key for key in ("convention", "design", "case", "psi", "n") if key in corrected]
    wide = corrected[corrected["psi"] != 0].pivot(index=keys, columns="test", values="percent")
    return (wide["sLM"] - wide["sLMg"]).rename("loss").reset_index()


def power(corrected: pd.DataFrame) -> Claim:
    losses = _conventions(power_loss(corrected[corrected["design"] == "tables"]))
    means = [rows.groupby("n")["loss"].mean() for rows in losses]
    small = [(mean <= MEAN_LOSS).all() for mean in means]
    worst = losses[0].loc[losses[0]["loss"].idxmax()]
    never_large = all(rows["loss"].max() <= WORST_LOSS for rows in losses)
    in_paper = power_loss(published("power_size_corrected"))["loss"].max()
    evidence = (
        f"Size-corrected power, sLMg minus sLM: {_by_n(-means[0], 1, '+')} points on average at "
        f"n = {_by_n(means[0].index)}, and {-worst['loss']:+z.1f} at worst (case {worst['case']}, "
        f"n = {worst['n']}; the paper's worst is {-in_paper:+.1f}). "
        f"By the paper's formulas: {_by_n(-means[1], 1, '+')}, and "
        f"{-losses[1]['loss'].max():+z.1f} at worst."
    )
    status = _status(all(small) and never_large, small[0])
    return Claim("power", "Allowing for GARCH costs little power", evidence, status)


def noise(noise_size: pd.DataFrame, long: pd.DataFrame) -> Claim:
    cells = noise_size.set_index(["snr", "case", "phi", "n"]).sort_index()
    clean, noisy = cells.loc[np.inf], cells.loc[WORST_NOISE_CELL.snr]
    added = noisy["percent"] - clean["percent"]
    harmed = added - 2 * np.hypot(noisy["std_error"], clean["std_error"]) > NOISE_HARM
    long = long[(long["snr"] == WORST_NOISE_CELL.snr) & (long["n"] >= WORST_NOISE_CELL.n)]
    followed, as_printed = _conventions(long)
    holds_on = not oversized(followed[followed["n"] > WORST_NOISE_CELL.n]).any()
    evidence = (
        f"Up to n = {noise_size['n'].max():,}, the strongest noise adds {added.mean():z.1f} points "
        f"on average, and clearly over {NOISE_HARM} in {harmed.sum()} of {len(harmed)} cells. "
        f"In the paper's worst cell the size is {_by_n(followed['percent'])}% at "
        f"n = {_by_n(followed['n'])}, and {_by_n(as_printed['percent'])}% by the paper's "
        "formulas."
    )
    rare = harmed.mean() <= FEW
    statement = "Measurement error does little harm to sLMg's size"
    return Claim("measurement error", statement, evidence, _status(rare and holds_on, rare))


def _size_at(rows: pd.DataFrame) -> Claim:
    paper, theory = _conventions(rows)
    shares, n = [oversized(paper).mean(), oversized(theory).mean()], rows["n"].iloc[0]
    evidence = (
        f"Sizes run from {paper['percent'].min():.1f}% to {paper['percent'].max():.1f}%, and "
        f"{oversized(paper).sum()} of {len(paper)} cells are above {OVERSIZED}% by more than two "
        f"standard errors. By the paper's formulas: {theory['percent'].min():.1f}% to "
        f"{theory['percent'].max():.1f}%, and {oversized(theory).sum()} of {len(theory)}."
    )
    printed = published("size").query("test == 'sLMg' and n == @n")["percent"]
    if len(printed):
        evidence += f" The paper's own run from {printed.min():.1f}% to {printed.max():.1f}%."
    status = _status(max(shares) <= FEW, shares[0] <= SOME)
    return Claim(f"sLMg size at n = {n}", f"sLMg holds its 5% size at n = {n}", evidence, status)


def _conventions(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    return rows[rows["convention"] == "published"], rows[rows["convention"] == "theory"]


def _medians(rows: pd.DataFrame) -> pd.Series:
    return rows.groupby("n")["percent"].median()


def _by_n(values: Iterable[float], digits: int = 0, sign: str = "") -> str:
    return " / ".join(f"{value:{sign}z,.{digits}f}" for value in values)


def _status(fully: bool, in_part: bool) -> Status:
    return Status.REPLICATED if fully else Status.CAVEAT if in_part else Status.NOT_REPLICATED
