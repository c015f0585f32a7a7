"""Does the paper replicate? Its claims, our evidence for each, and what differs."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, fields
from enum import StrEnum
from types import ModuleType
from typing import TYPE_CHECKING

import pandas as pd
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from tarma.replication.run import Run

# The topics of the paper's six main claims, each with the notebook whose "Finding" judges it.
HEADLINES = {
    "sLMg size": "02_size",
    "sLM size": "02_size",
    "power": "03_power",
    "measurement error": "04_measurement_error",
    "limit theory": "01_theory",
    "strikes": "05c_linear_explanations",
}
UNEXPLAINED = "unexplained"


class Status(StrEnum):
    REPLICATED = "replicated"
    CAVEAT = "replicated with a caveat"
    NOT_REPLICATED = "not replicated"
    NOT_CHECKABLE = "not checkable"


@dataclass(frozen=True)
class Claim:
    """Something that the paper says, and what this run found. All fields are plain text."""

    topic: str
    statement: str
    evidence: str
    status: Status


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
    """The six main claims, the findings that support them, and the discrepancies."""

    headlines: tuple[Claim, ...]
    supporting: tuple[Claim, ...]
    discrepancies: tuple[Discrepancy, ...]

    def answer(self) -> str:
        """The count of main claims with each status, as a sentence."""
        statuses = [claim.status for claim in self.headlines]
        *first, last = [
            f"{count} {'is' if count == 1 else 'are'} {status}"
            for status in Status
            if (count := statuses.count(status))
        ]
        counts = f"{', '.join(first)} and {last}" if first else last
        return f"Of the paper's {len(statuses)} main claims, {counts}."

    def files(self) -> dict[str, pd.DataFrame]:
        """The tables that a run stores, by name."""
        claims = to_frame(self.headlines + self.supporting, Claim)
        claims["main"] = claims["topic"].isin(list(HEADLINES))
        return {
            "verdict": claims,
            "verdict_discrepancies": to_frame(self.discrepancies, Discrepancy),
        }

    def __rich__(self) -> Table:
        colours = dict(zip(Status, ["green", "yellow", "red", "default"], strict=True))
        table = Table(title=self.answer(), title_style="bold", title_justify="left", expand=True)
        table.show_lines = True
        table.add_column("The paper's claim", ratio=2)
        table.add_column("Our evidence", ratio=5)
        table.add_column("Status", width=14)
        for claim in self.headlines:
            status = Text(claim.status, style=f"bold {colours[claim.status]}")
            table.add_row(Text(claim.statement), Text(claim.evidence), status)
        return table


def to_frame(rows: Sequence[Claim | Discrepancy], kind: type[Claim | Discrepancy]) -> pd.DataFrame:
    """One row of text for each claim or discrepancy."""
    columns = [field.name for field in fields(kind)]
    return pd.DataFrame([[str(value) for value in astuple(row)] for row in rows], columns=columns)


def assemble(claims: Iterable[Claim], discrepancies: Iterable[Discrepancy] = ()) -> Verdict:
    """Sort claims into a verdict. Each main claim must be judged exactly once."""
    claims = list(claims)
    topics = [claim.topic for claim in claims]
    if wrong := {topic: topics.count(topic) for topic in HEADLINES if topics.count(topic) != 1}:
        raise ValueError(f"Each main claim needs exactly one judgement; the counts are {wrong}.")
    return Verdict(
        tuple(claims[topics.index(topic)] for topic in HEADLINES),
        tuple(claim for claim in claims if claim.topic not in HEADLINES),
        tuple(discrepancies),
    )


def load(run: "Run") -> Verdict:
    """The verdict that `run` stored."""
    claims = run.load("verdict", dtype=str).fillna("").itertuples()
    discrepancies = run.load("verdict_discrepancies", dtype=str).fillna("").to_numpy()
    return assemble(
        (Claim(row.topic, row.statement, row.evidence, Status(row.status)) for row in claims),
        (Discrepancy(*row) for row in discrepancies),
    )


def collect(run: "Run", parts: Iterable[ModuleType]) -> Verdict:
    """The verdict that the stored results of `run` support, asked of each part in turn."""
    claims, discrepancies = [], []
    for part in parts:
        claims += part.claims(run)
        if hasattr(part, "discrepancies"):
            discrepancies += part.discrepancies(run)
    return assemble(claims, discrepancies)
