"""What the verdict, the comment and the README all say of a run, in Markdown."""

import math
from collections.abc import Iterable
from pathlib import Path

from jinja2 import StrictUndefined, Template

from tarma.replication import markup, verdict
from tarma.replication.run import REPLICATIONS, Run
from tarma.replication.study import comparison
from tarma.replication.study.comparison import PAPER_REPLICATIONS, STATED_REPLICATIONS, counted
from tarma.replication.study.plan import SIDE_REPLICATIONS, further_replications
from tarma.replication.verdict import CHOICES, HEADLINES, NARROWER, UNEXPLAINED, Claim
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
TERMS = (
    "The paper's test, sLMg, allows for changing volatility (GARCH); the older sLM does not. A "
    "*false alarm* is a threshold found where there is none, and a *design* is one simulated "
    "process. The paper's tables seem not to follow its formulas; on false alarms and power we "
    "give the less favourable of the two."
)


def say_precision(run: Run) -> str:
    """A warning if the run is shorter than the paper's, whose statuses are then less sure."""
    if run.replications >= REPLICATIONS["paper"]:
        return ""
    consequence = "fewer faults show clearly, and a status can differ from the full run's"
    if run.replications < REPLICATIONS["quick"]:
        consequence = "its statuses mean little"
    return (
        f"This run has {run.replications:,} replications a design against the paper's "
        f"{REPLICATIONS['paper']:,}, so {consequence}."
    )


def say_replications(run: Run) -> str:
    """How many simulated series the sizes and powers rest on."""
    return (
        f"Most sizes and powers rest on {run.replications:,} simulated series a design. Those "
        f"without MA terms or with a constant variance have {further_replications(run):,}, and "
        f"those computed as in the tables at the stated noise ratios have "
        f"{min(run.replications, SIDE_REPLICATIONS):,}."
    )


def say_numbers(run: Run, docs: str = "") -> str:
    """How many published percentages agree with ours, computed in each way. `docs` is a folder."""
    groups = run.load("agreement")
    groups["agree"] = (groups["figures"] * groups["agree_percent"] / 100).round()
    sums = groups.groupby("convention")[["agree", "figures"]].sum()
    share = 100 * sums["agree"] / sums["figures"]
    strictly = comparison.agreement_as_stated(counted(run.load("comparison")), run.replications)
    return (
        f"**Of {sums.loc['tables', 'figures']:,} published rejection rates, "
        f"{percent(share['tables'])} agree with ours** within simulation error "
        f"({percent(strictly)} at the stated replications), using "
        f"[details inferred from them]({docs}{CHOICES}). The printed formulas match "
        f"{percent(share['theory'])} of the {sums.loc['theory', 'figures']:,} without measurement "
        "error."
    )


def say_tolerance(run: Run) -> str:
    """How far apart numbers that agree can be, and what the noise tables' allowance adds."""
    rows = counted(run.load("comparison"))
    gaps = rows.loc[rows["status"] == "agrees", "gap"].abs()
    return (
        f"The numbers that agree are {gaps.median():.1f} points from ours at the median, and "
        f"{gaps.max():.1f} at most. We take the two noise tables to rest on "
        f"{PAPER_REPLICATIONS['noise_size']:,} series a design, as their scatter suggests, and not "
        f"on the {STATED_REPLICATIONS:,} that the paper states."
    )


def say_causes(run: Run) -> str:
    """How many of the numbers that differ are unexplained, and how many chance would give.

    Each of N numbers lies over 3 standard errors off with the chance 2 (1 - Phi(3)).
    """
    rows = counted(run.load("comparison"))
    differing = rows[rows["status"] == "differs"]
    if differing.empty:
        return "No number differs."
    by_chance = len(rows) * math.erfc(comparison.ERRORS / math.sqrt(2))
    unexplained = (run.load("differences")["cause"] == UNEXPLAINED).sum()
    text = (
        f"Of the {len(rows):,}, we miss {len(differing):,}, by up to "
        f"{differing['gap'].abs().max():.1f} points; chance alone would give about {by_chance:.0f}."
    )
    by_group = differing["group"].value_counts()
    if by_group.max() > 1:
        text += f' One group, "{by_group.idxmax()}", holds {by_group.max()} of them.'
    if ours := len(differing) - unexplained:
        text += f" For {ours} the fault is ours: the authors' program gives the published number."
    if unexplained:
        text += f" For {unexplained} we found no cause, and the fault may be ours."
    return text


def claims_list(claims: Iterable[Claim], folder: str = "") -> str:
    """Each claim, linked to its notebook in `folder`, with its status and its one sentence."""
    lines = []
    for claim in claims:
        link = f"[{claim.statement}]({folder}{(HEADLINES | NARROWER)[claim.topic]}.ipynb#Finding)"
        lines.append(f"- {link}: **{claim.status}**. {_literal(claim.evidence)}")
    return "\n".join(lines)


def readme_block(run: Run) -> str:
    """What the README says of the replication."""
    found = verdict.load(run)
    paragraphs = [
        f"**{found.answer()}** {TERMS}",
        claims_list(found.headlines, "notebooks/"),
        say_numbers(run, "docs/"),
        "[The full verdict](notebooks/06_verdict.ipynb) has more.",
    ]
    return "\n\n".join(paragraphs)


def comment(run: Run) -> str:
    """The one-page comment on the paper, for its authors."""
    text = Path(__file__).with_name("comment.md").read_text(encoding="utf-8")
    found = verdict.load(run)
    return Template(text, undefined=StrictUndefined, trim_blocks=True).render(
        citation=CITATION,
        answer=f"{found.answer()} {say_precision(run)}".strip(),
        terms=TERMS,
        claims=claims_list(found.headlines, "../notebooks/"),
        narrower=claims_list(found.supporting, "../notebooks/"),
        choices=CHOICES,
        numbers=f"{say_numbers(run)} {say_tolerance(run)} {say_causes(run)}",
        errata=[item for item in found.discrepancies if not item.unexplained],
        open_points=[item for item in found.discrepancies if item.unexplained],
        literal=_literal,
    )


def _literal(text: str) -> str:
    """Our own text as Markdown, in which an apostrophe needs no escape."""
    return markup.literal(text).replace("\\'", "'")
