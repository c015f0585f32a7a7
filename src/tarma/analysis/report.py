"""An analysis for the eye: its first screen on a terminal, and one self-contained HTML page."""

import base64
import re
import shlex
import textwrap
from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Self

from tarma import __version__
from tarma.analysis.config import Config
from tarma.analysis.data import Data
from tarma.analysis.items import Caveat, Exhibit, Finding, Item, Plot, Skipped, Table, of_kind
from tarma.analysis.steps import is_appendix
from tarma.report.page import Link, fill

RERUN = "rerun.toml"
# An option that advice names, with its argument as the shell quotes it.
_OPTION = re.compile(r"""(--set (?:(?:'[^']*'|"'")+|[\w.]+=(?:\.\.\.|[\w.+-]*\w)))""")


@dataclass(frozen=True)
class Part:
    """The items of one part of the analysis, by kind."""

    name: str
    findings: list[Finding]
    caveats: list[Caveat]
    skipped: list[Skipped]
    exhibits: list[Exhibit]

    @property
    def headlines(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.headline]


def _parts(items: list[Item]) -> list[Part]:
    by_part = defaultdict(list)
    for item in items:
        by_part[item.part].append(item)
    return [
        Part(
            name,
            findings=of_kind(Finding, members),
            caveats=of_kind(Caveat, members),
            skipped=of_kind(Skipped, members),
            exhibits=of_kind(Exhibit, members),
        )
        for name, members in by_part.items()
    ]


@dataclass(frozen=True)
class Outline:
    """The parts of each step, by its title. Nothing in the appendix reaches the first screen."""

    main: dict[str, list[Part]]
    appendix: dict[str, list[Part]]

    @classmethod
    def of(cls, sections: dict[str, list[Item]], procedure: str) -> Self:
        outline = cls({}, {})
        for title, items in sections.items():
            place = outline.appendix if is_appendix(title, procedure) else outline.main
            place[title] = _parts(items)
        return outline

    @property
    def brief(self) -> list[Part]:
        """The parts that have a headline, with the one that answers the question first."""
        parts = [part for part in chain(*self.main.values()) if part.headlines]
        return sorted(parts, key=lambda part: not part.headlines[0].lead)

    @property
    def failures(self) -> list[str]:
        """What should have run and did not, with each reason once."""
        by_reason = defaultdict(list)
        for part in chain(*self.main.values()):
            for skipped in part.skipped:
                if skipped.headline:
                    by_reason[skipped.reason].append(skipped.what)
        return [Skipped("; ".join(names), reason).text for reason, names in by_reason.items()]

    def as_text(self) -> list[str]:
        """The first screen, as lines for a terminal."""
        lines = []
        for part in self.brief:
            lines.append(_bullet(" ".join(finding.text for finding in part.headlines), "- "))
            lines += [_bullet(f"Warning: {caveat.text}", "  ! ") for caveat in part.caveats]
        return lines + [_bullet(text, "- ") for text in self.failures]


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


def rerun_command(folder: Path) -> str:
    return shlex.join(["tarma", "analyse", str(folder / RERUN), "--out", str(folder)])


def render(
    config: Config, data: Data, sections: dict[str, list[Item]], files: Path, toml: str
) -> str:
    """The page. It embeds the exhibits in the folder `files`; the template escapes all text."""
    outline = Outline.of(sections, config.procedure)
    menu = [Link("#answer", "The answer")]
    menu += [Link(f"#step-{k}", f"{k}. {title}") for k, title in enumerate(outline.main, 1)]
    menu.append(Link("#rerun", "Rerun"))
    if outline.appendix:
        menu.append(Link("#appendix", "The paper's procedure"))
    numbered = _numbered(list(chain(*sections.values())))
    return fill(
        "analysis/report.html",
        str(config.title),
        menu,
        config=config,
        data=data,
        outline=outline,
        numbered=numbered,
        evidence_for=partial(_evidence, list(numbered)),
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
    exhibits: list[Exhibit], claims: list[Finding | Caveat], own: list[Exhibit]
) -> list[Exhibit]:
    """A part's `own` exhibits and those that its `claims` name, in the order of `exhibits`."""
    named = {name for claim in claims for name in claim.see}
    return [exhibit for exhibit in exhibits if exhibit in own or exhibit.name in named]


def _numbered(items: list[Item]) -> dict[Exhibit, str]:
    """What each exhibit is called: Table 1, Figure 1, Figure 2. The first screen's come first."""
    exhibits = sorted(of_kind(Exhibit, items), key=lambda exhibit: not exhibit.headline)
    return {
        exhibit: f"{word} {number}"
        for kind, word in ((Table, "Table"), (Plot, "Figure"))
        for number, exhibit in enumerate(of_kind(kind, exhibits), 1)
    }
