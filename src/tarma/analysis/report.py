"""An analysis as one HTML page that needs no other file and no network."""

import base64
import re
import shlex
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from tarma import __version__
from tarma.analysis import brief
from tarma.analysis.config import Config
from tarma.analysis.data import Data
from tarma.analysis.folder import RERUN
from tarma.analysis.items import Caveat, Finding, Item, Plot, Table, of_kind
from tarma.analysis.outline import STEPS, is_appendix
from tarma.report.page import Link, fill

# An option that advice names, with its argument as the shell quotes it.
_OPTION = re.compile(r"""(--set (?:(?:'[^']*'|"'")+|[\w.]+=(?:\.\.\.|[\w.+-]*\w)))""")


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    parts: list[brief.Part]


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
            appendix.append(Section(f"step-{number}", title, brief.parts(items)))
        else:
            main.append(Section(f"step-{number}", f"{number}. {title}", brief.parts(items)))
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
        brief=brief.in_brief(items),
        main=main,
        appendix=appendix,
        numbered=numbered,
        evidence_for=partial(_evidence, list(numbered)),
        failures=brief.failures(items),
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
