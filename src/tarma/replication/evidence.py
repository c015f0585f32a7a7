"""What the front page, the verdict notebook and the comment all say of a run, in Markdown."""

import math
from pathlib import Path

from jinja2 import StrictUndefined, Template

from tarma.replication import verdict
from tarma.replication.markup import literal
from tarma.replication.run import REPLICATIONS, Run
from tarma.replication.study.comparison import ERRORS, counted

CLAIMS_NOTE = (
    "A status says whether the claim holds for the test as the paper defines it. Whether the "
    "printed numbers are reproduced is a separate question."
)


def say_precision(run: Run) -> str:
    """A warning if the run is shorter than the paper's, whose statuses are then less sure."""
    if run.replications >= REPLICATIONS["paper"]:
        return ""
    rough = run.replications < REPLICATIONS["quick"]
    return (
        f"This run has {run.replications:,} replications a cell against the paper's "
        f"{REPLICATIONS['paper']:,}, so "
        + ("its statuses mean little." if rough else "it can miss a small difference.")
    )


def say_numbers(run: Run) -> str:
    """How many of the published percentages agree with ours."""
    rows = counted(run.load("comparison"))
    agrees, gaps = rows["status"] == "agrees", rows["gap"].abs()
    return (
        f"**Of {len(rows):,} published percentages, {agrees.sum():,} ({agrees.mean():.1%}) agree "
        f"with ours** within Monte Carlo error, and {(~agrees).sum():,} differ. The median gap is "
        f"{gaps.median():.1f} points and the largest {gaps.max():.1f}."
    )


def say_causes(run: Run) -> str:
    """Where the numbers that differ lie, and how many chance alone would give."""
    rows = counted(run.load("comparison"))
    cases = rows.loc[rows["status"] == "differs", "case"].value_counts()
    if cases.empty:
        return "No number differs."
    chance = len(rows) * math.erfc(ERRORS / math.sqrt(2))
    return (
        f"The {cases.sum():,} that differ are unexplained: chance alone would give about "
        f"{chance:.0f}, and case {cases.index[0]} holds {cases.iloc[0]} of them."
    )


def comment(run: Run) -> str:
    """The one-page comment on the paper, for its authors."""
    text = Path(__file__).with_name("comment.md").read_text(encoding="utf-8")
    found = verdict.load(run)
    claims = {claim.topic: claim for claim in found.headlines}
    return Template(text, undefined=StrictUndefined, trim_blocks=True).render(
        run=run,
        answer=found.answer(),
        strikes=claims.pop("strikes"),
        claims=claims.values(),
        errata=[item for item in found.discrepancies if not item.unexplained],
        open_points=[item for item in found.discrepancies if item.unexplained],
        numbers=f"{say_numbers(run)} {say_causes(run)}",
        precision=say_precision(run),
        literal=literal,
    )
