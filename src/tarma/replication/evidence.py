"""The tables and sentences of the verdict notebook, from a run's stored results."""

from collections.abc import Sequence

import pandas as pd

from tarma.replication.exhibits import paper_exhibits
from tarma.replication.parts import load_parts
from tarma.replication.run import REPLICATIONS, Run
from tarma.replication.study.comparison import ERRORS, NEAR_POINTS, counted
from tarma.replication.verdict import Claim, Discrepancy

# The paper's Monte Carlo tables, by their name in comparison.csv.
TABLES = {
    "size": "Size",
    "power_size_corrected": "Size-corrected power",
    "power_raw": "Raw power",
    "noise_size": "Size under noise",
    "noise_power_size_corrected": "Size-corrected power under noise",
}
CLAIMS_NOTE = (
    "The authors' program departs from the paper's formulas in a few details. Each figure is first "
    "given as the program computes it, then by the formulas."
)
DISCREPANCIES_NOTE = (
    f"A figure is near if it is within {ERRORS} standard errors or {NEAR_POINTS} points of ours. A "
    "trial reruns a group with one detail changed. The excess gap is the typical gap to the paper "
    "once Monte Carlo error is taken out."
)
_SYMBOLS = {"phi": "φ", "theta": "θ", "psi": "Ψ", "snr": "signal to noise"}
_CELL = ["case", "phi", "theta", "psi", "n", "snr", "test"]


def compute_all(run: Run) -> None:
    """Every result that the verdict rests on."""
    for part in load_parts():
        part.compute(run)


def claims_table(claims: Sequence[Claim]) -> pd.DataFrame:
    rows = [(claim.statement, claim.evidence, str(claim.status)) for claim in claims]
    return pd.DataFrame(rows, columns=["Claim", "Our evidence", "Status"]).set_index("Claim")


def discrepancies_table(discrepancies: Sequence[Discrepancy]) -> pd.DataFrame:
    rows = [(d.subject, d.difference, d.cause[:1].upper() + d.cause[1:]) for d in discrepancies]
    return pd.DataFrame(rows, columns=["Where", "What differs", "Cause"]).set_index("Where")


def groups_table(agreement: pd.DataFrame) -> pd.DataFrame:
    """How each group of figures agrees in the `published` convention, and in `theory` beside it."""
    by_convention = agreement.set_index(["convention", "group"])
    names = {"agree_percent": "agree, %", "near_percent": "near, %", "mean_gap": "mean gap"}
    scores = by_convention.rename(columns=names)[[*names.values(), "matches"]]
    blocks = {"": by_convention.loc["published", ["figures"]]}
    blocks |= {f"{name} convention": scores.loc[name] for name in ("published", "theory")}
    return pd.concat(blocks, axis=1).rename_axis("Group")


def figures_table(comparison: pd.DataFrame, table: str) -> pd.DataFrame:
    """Each figure of one of the paper's tables, with ours and its status."""
    rows = comparison[comparison["table"] == table]
    cell = [key for key in _CELL if rows[key].notna().any()]
    shown = rows.set_index(cell)[["published", "ours", "gap", "tolerance", "status"]]
    return shown.rename_axis([_SYMBOLS.get(key, key) for key in cell])


def figures_caption(comparison: pd.DataFrame, table: str) -> str:
    titles = [
        item.title
        for item in paper_exhibits().values()
        if item.kind == "table" and item.numbers == f"{table}.csv"
    ]
    counts = comparison.loc[comparison["table"] == table, "status"].value_counts()
    tally = f"{counts.get('agrees', 0)} agree and {counts.get('differs', 0)} differ"
    if fixed := counts.get("by construction", 0):
        tally += f"; {fixed} are 5% by construction"
    return f"**{TABLES[table]}** ({', '.join(titles)}), in percent: {tally}."


def say_precision(run: Run) -> str:
    """A warning if the run is shorter than the paper's, whose statuses are then less sure."""
    if run.replications >= REPLICATIONS["paper"]:
        return ""
    rough = run.replications < REPLICATIONS["quick"]
    return (
        f" This run has {run.replications:,} replications a cell against the paper's "
        f"{REPLICATIONS['paper']:,}, so "
        + ("its statuses mean little." if rough else "it can miss a small difference.")
    )


def say_figures(comparison: pd.DataFrame) -> str:
    """How many of the published percentages agree with ours."""
    rows = counted(comparison)
    agrees = rows["status"] == "agrees"
    return (
        f"The paper prints {len(comparison):,} Monte Carlo percentages, of which "
        f"{len(comparison) - len(rows)} are 5% by construction. Of the other {len(rows):,}, "
        f"**{agrees.sum():,} ({agrees.mean():.0%}) agree with ours** and {(~agrees).sum():,} "
        f"differ. Over all {len(rows):,}, the median distance from ours is "
        f"{rows['gap'].abs().median():.1f} points and the largest {rows['gap'].abs().max():.1f}."
    )


def say_discrepancies(
    discrepancies: Sequence[Discrepancy], comparison: pd.DataFrame, agreement: pd.DataFrame
) -> str:
    """How many discrepancies are open, and how many differing figures none of them covers."""
    groups = agreement[(agreement["convention"] == "published") & agreement["matches"]]["group"]
    stray = comparison[comparison["group"].isin(groups) & (comparison["status"] == "differs")]
    unexplained = sum(item.unexplained for item in discrepancies)
    sentence = "No group of figures differs."
    if discrepancies:
        sentence = (
            f"**We found a cause for {len(discrepancies) - unexplained} of {len(discrepancies)}**, "
            f"which leaves {unexplained or 'none'} wholly or partly unexplained."
        )
    if len(stray):
        sentence += (
            f" Besides, the groups that match as a whole hold {len(stray)} of the differing "
            f"figures, with gaps of up to {stray['gap'].abs().max():.1f} points. Taken one by one, "
            "those are unexplained too."
        )
    return sentence


def strikes_table(comparison: pd.DataFrame) -> pd.DataFrame:
    """Each number that the paper prints about the strikes; ours too, if there are any."""
    shown = comparison.set_index(["step", "quantity"]).dropna(axis=1, how="all")
    # The numbers range from p-values to log-likelihoods, so no one count of decimals suits them.
    printed = shown.map(lambda v: f"{v:.6g}" if isinstance(v, float) else v, na_action="ignore")
    return printed.rename(columns=lambda name: name.replace("_", " "))


def strikes_caption(comparison: pd.DataFrame) -> str:
    counts = comparison["status"].value_counts(sort=False)
    tally = "; ".join(f"{status} ({count})" for status, count in counts.items())
    return f"**The {len(comparison)} published numbers on the Italian strikes.** Status: {tally}."
