"""Does the paper replicate? Its claims, our evidence for each, and what differs."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from types import ModuleType

import pandas as pd
from rich.table import Table
from rich.text import Text

from tarma.replication.run import Run
from tarma.support.phrases import in_words
from tarma.support.table_values import Digits

# The topics of the paper's main claims, each with the notebook whose "Finding" judges it.
HEADLINES = {
    "sLMg size": "02_size",
    "sLM size": "02_size",
    "power": "03_power",
    "measurement error": "04_measurement_error",
    "MA terms": "04_measurement_error",
    "limit theory": "01_theory",
    "strikes": "05c_linear_explanations",
}
NARROWER = {"corner cases": "02_size", "constant variance": "03_power"}
UNEXPLAINED = "unexplained"
CHOICES = "replication.md#choices-made-after-seeing-results"  # the one disclosure, in docs/


class Status(StrEnum):
    REPLICATED = "replicated"
    CAVEAT = "replicated with a caveat"
    NOT_REPLICATED = "not replicated"
    NOT_CHECKABLE = "not checkable"


def weakest(*statuses: str) -> Status:
    """The status that grants the least."""
    return max(map(Status, statuses), key=list(Status).index)


@dataclass(frozen=True)
class Claim:
    """Something that the paper says, judged by one rule on one table, and told in one sentence.

    `evidence` is that sentence, in plain text: the deciding figure and the worst case. They and the
    `status` can be read off `table`. The `rule` and `caption` are Markdown, and `digits` is as in
    `Notebook.table`. A run stores the first four fields; the notebooks show the rest.
    """

    topic: str
    statement: str
    evidence: str
    status: Status
    rule: str = field(default="", compare=False)
    table: pd.DataFrame | None = field(default=None, compare=False)
    caption: str = field(default="", compare=False)
    digits: Digits = field(default=1, compare=False)
    by_formulas: Status | None = field(default=None, compare=False)  # what releases 1 and 2 stored

    @property
    def anchor(self) -> str:
        """Its place on its notebook's page of the report."""
        return "claim-" + re.sub(r"\W+", "-", self.topic.lower())


@dataclass(frozen=True)
class Discrepancy:
    """A group of our numbers that differs from the paper's, with its cause if one was found."""

    subject: str
    difference: str
    cause: str = UNEXPLAINED

    @property
    def brief(self) -> str:
        """The first sentence of the cause."""
        return re.split(r"(?<=\.) (?=[A-Z])", self.cause)[0]

    @property
    def unexplained(self) -> bool:
        """Whether the cause is unknown, wholly or in part."""
        return any(word in self.cause.lower() for word in (UNEXPLAINED, "partly explained"))


@dataclass(frozen=True)
class Verdict:
    """The main claims, the narrower ones, and the discrepancies."""

    headlines: tuple[Claim, ...]
    supporting: tuple[Claim, ...]
    discrepancies: tuple[Discrepancy, ...]

    def answer(self) -> str:
        """The count of main claims with each status, as a sentence."""
        statuses = [claim.status for claim in self.headlines]
        counts = [
            f"{count} {'is' if count == 1 else 'are'} {status}"
            for status in Status
            if (count := statuses.count(status))
        ]
        return f"Of the paper's {len(statuses)} main claims, {in_words(counts)}."

    def files(self) -> dict[str, pd.DataFrame]:
        """The tables that a run stores, by name."""
        claims = _frame(self.headlines + self.supporting, "topic statement evidence status")
        claims["main"] = claims["topic"].isin(list(HEADLINES))
        discrepancies = _frame(self.discrepancies, "subject difference cause")
        return {"verdict": claims, "verdict_discrepancies": discrepancies}

    def __rich__(self) -> Table:
        colours = dict(zip(Status, ["green", "yellow", "red", "default"], strict=True))
        table = Table(title=self.answer(), title_style="bold", title_justify="left", expand=True)
        table.show_lines = True
        table.add_column("The paper's claim", ratio=2)
        table.add_column("Status", width=14)
        table.add_column("In short", ratio=4)
        for claim in self.headlines:
            status = Text(claim.status, style=f"bold {colours[claim.status]}")
            table.add_row(Text(claim.statement), status, Text(claim.evidence))
        return table


def _frame(rows: Sequence[Claim | Discrepancy], fields: str) -> pd.DataFrame:
    """One row of text for each claim or discrepancy."""
    return pd.DataFrame({name: [str(vars(row)[name]) for row in rows] for name in fields.split()})


def assemble(claims: Iterable[Claim], discrepancies: Iterable[Discrepancy] = ()) -> Verdict:
    """Sort claims into a verdict."""
    by_topic = {claim.topic: claim for claim in claims}
    main = [by_topic.pop(topic) for topic in HEADLINES if topic in by_topic]
    return Verdict(tuple(main), tuple(by_topic.values()), tuple(discrepancies))


def load(run: Run) -> Verdict:
    """The verdict that `run` stored, in any version of the format."""
    claims = []
    for row in run.load("verdict", dtype=str).fillna("").to_dict("records"):
        sentence = row.get("summary") or row["evidence"]  # version 3 stored both
        claims.append(Claim(row["topic"], row["statement"], sentence, Status(row["status"])))
    discrepancies = run.load("verdict_discrepancies", dtype=str).fillna("").to_dict("records")
    return assemble(claims, (Discrepancy(**row) for row in discrepancies))


def collect(run: Run, parts: Iterable[ModuleType]) -> Verdict:
    """The verdict that the stored results of `run` support, asked of each part in turn."""
    claims: list[Claim] = []
    discrepancies: list[Discrepancy] = []
    for part in parts:
        claims += part.claims(run)
        if hasattr(part, "discrepancies"):
            discrepancies += part.discrepancies(run)
    topics = [claim.topic for claim in claims]
    if wrong := {topic: topics.count(topic) for topic in HEADLINES if topics.count(topic) != 1}:
        raise ValueError(f"Each main claim needs exactly one judgement; the counts are {wrong}.")
    return assemble(claims, discrepancies)
