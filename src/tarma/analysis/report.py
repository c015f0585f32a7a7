"""An analysis for the eye: its first screen on a terminal, and one self-contained HTML page."""

import base64
import re
import shlex
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from pathlib import Path

from tarma import __version__
from tarma.analysis.config import Config
from tarma.analysis.data import Data
from tarma.analysis.items import Caveat, Finding, Item, Plot, Skipped, Table, of_kind
from tarma.analysis.steps import STEPS, is_appendix
from tarma.report.page import Link, fill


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


RERUN = "rerun.toml"
# An option that advice names, with its argument as the shell quotes it.
_OPTION = re.compile(r"""(--set (?:(?:'[^']*'|"'")+|[\w.]+=(?:\.\.\.|[\w.+-]*\w)))""")


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    parts: list[Part]


def rerun_command(folder: Path) -> str:
    return shlex.join(["tarma", "analyse", str(folder / RERUN), "--out", str(folder)])


def render(
    config: Config,
    data: Data,
    sections: dict[str, list[Item]],
    files: Path,
    toml: str,
) -> str:
    """The page. It embeds the exhibits in the folder `files`; the template escapes all text."""
    main: list[Section] = []
    appendix: list[Section] = []
    for number, (title, items) in enumerate(sections.items(), 1):
        if title in STEPS and is_appendix(STEPS[title], config):
            appendix.append(Section(f"step-{number}", title, parts(items)))
        else:
            main.append(Section(f"step-{number}", f"{number}. {title}", parts(items)))
    menu = [Link("#answer", "The answer")]
    menu += [Link(f"#{section.anchor}", section.title) for section in main]
    menu.append(Link("#rerun", "Rerun"))
    if appendix:
        menu.append(Link("#appendix", "The paper's procedure"))

    items = [item for section in sections.values() for item in section]
    numbered = _numbered(items)
    return fill(
        "analysis/report.html",
        str(config.title),
        menu,
        config=config,
        data=data,
        brief=in_brief(items),
        main=main,
        appendix=appendix,
        numbered=numbered,
        evidence_for=partial(_evidence, list(numbered)),
        failures=failures(items),
        embedded=partial(_embedded, files),
        split_options=_OPTION.split,
        command=rerun_command(Path()),
        toml=toml,
        version=__version__,
    )


def _embedded(folder: Path, name: str) -> str:
    """A file as a URL that holds it. From a local page, a browser downloads no other kind."""
    path = folder / name
    kind = "image/png" if path.suffix == ".png" else "application/octet-stream"
    return f"data:{kind};base64,{base64.b64encode(path.read_bytes()).decode()}"


def _evidence(
    exhibits: list[Table | Plot], claims: list[Finding | Caveat], own: list[Table | Plot]
) -> list[Table | Plot]:
    """A part's `own` exhibits and those that its `claims` name, in the order of `exhibits`."""
    named = {name for claim in claims for name in claim.see}
    return [exhibit for exhibit in exhibits if exhibit in own or exhibit.name in named]


def _numbered(items: list[Item]) -> dict[Table | Plot, str]:
    """What each exhibit is called: Table 1, Figure 1, Figure 2."""
    names: dict[Table | Plot, str] = {}
    for kind, word in ((Table, "Table"), (Plot, "Figure")):
        exhibits: list[Table | Plot] = of_kind(kind, items)
        exhibits.sort(key=lambda exhibit: not getattr(exhibit, "headline", False))
        names |= {exhibit: f"{word} {number}" for number, exhibit in enumerate(exhibits, 1)}
    return names
