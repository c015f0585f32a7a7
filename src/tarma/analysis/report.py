"""An analysis as one HTML page that needs no other file and no network."""

import base64

from tarma import __version__
from tarma.analysis.config import Config
from tarma.analysis.items import Item, headlines
from tarma.report.page import Link, fill


def render(
    config: Config, sections: dict[str, list[Item]], images: dict[str, bytes], toml: str
) -> str:
    """The page. `images` holds each figure's PNG by name; all text is escaped by the template."""
    steps = [Link(f"#step-{k}", f"{k}. {title}") for k, title in enumerate(sections, 1)]
    return fill(
        "analysis/report.html",
        str(config.title),
        [*steps, Link("#rerun", "Rerun")],
        config=config,
        sections=sections,
        headlines=headlines(item for items in sections.values() for item in items),
        images={name: base64.b64encode(image).decode() for name, image in images.items()},
        toml=toml,
        version=__version__,
    )
