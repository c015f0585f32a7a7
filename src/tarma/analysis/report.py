"""An analysis as one HTML page that needs no other file and no network."""

import base64
import re
import shlex
from dataclasses import dataclass
from pathlib import Path

from tarma import __version__
from tarma.analysis import brief
from tarma.analysis.config import Config
from tarma.analysis.data import Data
from tarma.analysis.folder import RERUN
from tarma.analysis.items import Item, Plot, Table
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
    images: dict[str, bytes],
    toml: str,
) -> str:
    """The page. `images` holds each figure's PNG by name; all text is escaped by the template."""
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
    return fill(
        "analysis/report.html",
        str(config.title),
        menu,
        config=config,
        data=data,
        brief=brief.in_brief(items),
        main=main,
        appendix=appendix,
        numbered=_numbered(items),
        images={name: base64.b64encode(image).decode() for name, image in images.items()},
        split_options=_OPTION.split,
        command=rerun_command(Path()),
        toml=toml,
        version=__version__,
    )


def _numbered(items: list[Item]) -> dict[Item, str]:
    """What each exhibit is called: Table 1, Figure 1, Figure 2."""
    names: dict[Item, str] = {}
    for kind, word in ((Table, "Table"), (Plot, "Figure")):
        exhibits = [item for item in items if isinstance(item, kind)]
        names |= {exhibit: f"{word} {number}" for number, exhibit in enumerate(exhibits, 1)}
    return names
