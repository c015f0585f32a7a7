"""The first screen, of the report and of the terminal: each main finding with its caveats."""

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

from tarma.analysis.items import Caveat, Finding, Item, Plot, Skipped, Table, of_kind


@dataclass(frozen=True)
class Part:
    """The items of one part of the analysis, by kind."""

    name: str
    findings: list[Finding]
    caveats: list[Caveat]
    skipped: list[Skipped]
    exhibits: list[Table | Plot]

    @property
    def headlines(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.headline]

    @property
    def leads(self) -> bool:
        return any(finding.lead for finding in self.findings)


def parts(items: Iterable[Item]) -> list[Part]:
    found = []
    for name, group in groupby(items, lambda item: item.part):
        members = list(group)
        found.append(
            Part(
                name,
                findings=of_kind(Finding, members),
                caveats=of_kind(Caveat, members),
                skipped=of_kind(Skipped, members),
                exhibits=[item for item in members if isinstance(item, Table | Plot)],
            )
        )
    return found


def in_brief(items: Iterable[Item]) -> list[Part]:
    """The parts that have a headline, with the one that answers the question first."""
    with_headlines = [part for part in parts(items) if part.headlines]
    return sorted(with_headlines, key=lambda part: not part.leads)


def failures(items: Iterable[Item]) -> list[str]:
    """What should have run and did not, with each reason once."""
    failed: dict[str, list[str]] = {}
    for skipped in of_kind(Skipped, items):
        if skipped.headline:
            failed.setdefault(skipped.reason, []).append(skipped.what)
    return [Skipped("; ".join(names), reason).text for reason, names in failed.items()]


def as_text(items: list[Item]) -> list[str]:
    """The lines for a terminal: the brief, then what failed."""
    lines = []
    for part in in_brief(items):
        lines.append(_bullet(" ".join(finding.text for finding in part.headlines), "- "))
        lines += [_bullet(f"Warning: {caveat.text}", "  ! ") for caveat in part.caveats]
    return lines + [_bullet(text, "- ") for text in failures(items)]


def _bullet(text: str, mark: str) -> str:
    """An option in the text stays on one line, so that it can be copied."""
    unbreakable = "--set\N{NO-BREAK SPACE}"
    lines = textwrap.fill(
        text.replace("--set ", unbreakable),
        100,
        initial_indent=mark,
        subsequent_indent=" " * len(mark),
        break_on_hyphens=False,
        break_long_words=False,
    )
    return lines.replace(unbreakable, "--set ")
