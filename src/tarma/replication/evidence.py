"""What the verdict, the comment and the README all say of a run, in Markdown."""

import math
from pathlib import Path

from jinja2 import StrictUndefined, Template

from tarma.replication import markup, verdict
from tarma.replication.run import REPLICATIONS, Run
from tarma.replication.study import authors_program
from tarma.replication.study.comparison import (
    ERRORS,
    PAPER_REPLICATIONS,
    STATED_REPLICATIONS,
    agreement_as_stated,
    counted,
)
from tarma.replication.study.plan import SIDE_REPLICATIONS, ablation_replications
from tarma.replication.verdict import UNEXPLAINED, Verdict
from tarma.replication.wording import percent

TITLE = (
    "Testing for Threshold Effects in Presence of Heteroskedasticity and Measurement Error with an "
    "application to Italian Strikes"
)
CITATION = (
    "Angelini, Castellani, Giannerini and Goracci (2025), *Oxford Bulletin of Economics and "
    "Statistics* 87(3), 659\N{EN DASH}689, [doi:10.1111/obes.12647]"
    "(https://doi.org/10.1111/obes.12647). We have only the earlier text, "
    f"[*{TITLE}*](https://arxiv.org/abs/2308.00444) (arXiv:2308.00444). Our table numbers and "
    "errata concern that text alone, and the journal's may have corrected any of them."
)
TESTS_NOTE = (
    "The paper proposes sLMg, a test for a threshold in a series with GARCH errors. The older sLM "
    "ignores GARCH."
)
CLAIMS_NOTE = (
    "The paper's tables seem not to have been computed quite as its formulas say. So each claim on "
    "size and power is judged both ways, and gets the weaker status. Our version 0.1.0 judged by "
    "the formulas alone, a choice made after seeing the results, and called the power claim "
    "replicated. Judged both ways, its results just fail that claim; we have since corrected the "
    "first residual of our fits, which moved the figures."
)


def say_precision(run: Run) -> str:
    """A warning if the run is shorter than the paper's, whose statuses are then less sure."""
    if run.replications >= REPLICATIONS["paper"]:
        return ""
    consequence = "a status that is a close call can differ from the full run's"
    if run.replications < REPLICATIONS["quick"]:
        consequence = "its statuses mean little"
    return (
        f"This run has {run.replications:,} replications a design against the paper's "
        f"{REPLICATIONS['paper']:,}, so {consequence}."
    )


def say_replications(run: Run) -> str:
    """How many simulated series each kind of evidence rests on."""
    statistics = run.load("theory_statistic")
    tested = (statistics["replications"] + statistics["failures"]).min()
    paths = run.load("stand_in/explanations")["series"].min()
    return (
        f"Sizes and powers rest on {run.replications:,} simulated series a design, both ways. The "
        f"main exceptions are the tables' method at the stated noise ratios "
        f"({min(run.replications, SIDE_REPLICATIONS):,}), the search for what the tables rest on "
        f"({ablation_replications(run):,}), the check of the statistic's law ({tested:,}), and the "
        f"linear accounts of the strikes ({paths:,})."
    )


def say_numbers(run: Run) -> str:
    """How many of the published percentages agree with ours, and how far off the others are."""
    rows = counted(run.load("comparison"))
    agrees = rows["status"] == "agrees"
    gaps = rows["gap"].abs()
    as_stated = agreement_as_stated(rows, run.replications)
    text = (
        f"**Of {len(rows):,} published percentages, {agrees.sum():,} "
        f"({percent(100 * agrees.mean(), 1)}) agree with ours** within Monte Carlo error, with a "
        f"median gap of {gaps[agrees].median():.1f} points and a largest of "
        f"{gaps[agrees].max():.1f}."
    )
    if not agrees.all():
        text += (
            f" The other {(~agrees).sum():,} differ by more than their own error allows, by up to "
            f"{gaps[~agrees].max():.1f}."
        )
    return (
        f"{text} We take the paper's two noise tables to rest on "
        f"{PAPER_REPLICATIONS['noise_size']:,} series a design, as their scatter suggests; at the "
        f"{STATED_REPLICATIONS:,} that it states, about {percent(as_stated)} would agree."
    )


def say_causes(run: Run) -> str:
    """How many of the numbers that differ are unexplained, and how many chance would give.

    Each of N numbers lies over 3 standard errors off with the chance 2 (1 - Phi(3)).
    """
    rows = counted(run.load("comparison"))
    cases = rows.loc[rows["status"] == "differs", "case"].value_counts()
    if cases.empty:
        return "No number differs."
    by_chance = len(rows) * math.erfc(ERRORS / math.sqrt(2))
    text = (
        f"Chance alone would make about {by_chance:.0f} differ, and case {cases.index[0]} of the "
        f"paper's three GARCH cases holds {cases.iloc[0]} of the {cases.sum():,}."
    )
    unexplained = (run.load("differences")["cause"] == UNEXPLAINED).sum()
    if ours := cases.sum() - unexplained:
        return (
            f"{text} For {ours} the fault is ours, since the authors' program gives the published "
            f"number; for {unexplained} we found no cause."
        )
    return f"{text} We found no cause for them, and the fault may be ours."


def say_authors_program(run: Run) -> str:
    """What a separate run of the authors' test showed, and how its numbers stand now."""
    rows = authors_program.beside(run.load("comparison"))
    ours = rows[rows["program_gives_it"]]
    return (
        f"In a separate run ({authors_program.SOURCE}), the authors' own program gave "
        f"{len(ours)} of {len(rows)} published numbers that our version 0.1.0 "
        "had missed, so those gaps were ours. We then corrected our first residual to their rule. "
        f"In this run {(ours['status'] == 'agrees').sum()} of those {len(ours)} agree with ours."
    )


def claims_table(found: Verdict, folder: str = "") -> str:
    """The main claims, each with a link to its notebook in `folder`."""
    lines = ["| The paper's claim | Status | In short |", "|---|---|---|"]
    for claim in found.headlines:
        target = f"{folder}{verdict.HEADLINES[claim.topic]}.ipynb#Finding"
        lines.append(f"| [{claim.statement}]({target}) | {claim.status} | {claim.evidence} |")
    return "\n".join(lines)


def readme_block(run: Run) -> str:
    """What the README says of the replication."""
    found = verdict.load(run)
    paragraphs = [
        f"**{found.answer()}** [The verdict](notebooks/06_verdict.ipynb) leads to the evidence, "
        "and [the comment](docs/comment.md) puts it on one page.",
        claims_table(found, "notebooks/"),
        f"{CLAIMS_NOTE} {say_replications(run)}",
        f"{say_numbers(run)} Ours use computing details that we inferred from those same "
        f"tables, and that [depart from the paper's text](docs/errata.md). {say_causes(run)}",
    ]
    return "\n\n".join(paragraphs)


def comment(run: Run) -> str:
    """The one-page comment on the paper, for its authors."""
    text = Path(__file__).with_name("comment.md").read_text(encoding="utf-8")
    found = verdict.load(run)
    return Template(text, undefined=StrictUndefined, trim_blocks=True).render(
        citation=CITATION,
        answer=f"{found.answer()} {say_precision(run)}".strip(),
        claims=found.headlines,
        method=f"{CLAIMS_NOTE} {say_replications(run)}",
        numbers=say_numbers(run),
        causes=f"{say_causes(run)} {say_authors_program(run)}",
        errata=[item for item in found.discrepancies if not item.unexplained],
        open_points=[item for item in found.discrepancies if item.unexplained],
        literal=_literal,
    )


def _literal(text: str) -> str:
    """Our own text as Markdown, in which an apostrophe needs no escape."""
    return markup.literal(text).replace("\\'", "'")
