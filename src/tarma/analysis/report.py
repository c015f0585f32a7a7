"""An analysis as one HTML page that needs no other file and no network."""

import base64
from pathlib import Path

import jinja2

from tarma import __version__
from tarma.analysis.config import Config
from tarma.analysis.items import Item, Table

_TEMPLATE = Path(__file__).with_name("report.html")


def render(
    config: Config, sections: dict[str, list[Item]], images: dict[str, bytes], toml: str
) -> str:
    """The page. `images` holds each figure's PNG by name; all text is escaped by the template."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["kind"] = lambda item: type(item).__name__
    environment.filters["html"] = _html
    return environment.from_string(_TEMPLATE.read_text(encoding="utf-8")).render(
        config=config,
        sections=sections,
        images={name: base64.b64encode(image).decode() for name, image in images.items()},
        toml=toml,
        version=__version__,
    )


def _html(table: Table) -> str:
    def cell(value: object) -> str:
        text = f"{value:z,.3f}" if isinstance(value, float) else str(value)
        return "" if text == "nan" else text.replace("-", "\N{MINUS SIGN}")

    frame = table.printed().map(cell)
    # As columns, the row labels share one header row with the numbers.
    for level in reversed(range(frame.index.nlevels)):
        labels = frame.index.get_level_values(level)
        outer = level < frame.index.nlevels - 1
        shown = labels.where(~labels.duplicated(), "") if outer else labels
        frame.insert(0, labels.name, shown, allow_duplicates=True)
    return frame.to_html(index=False, border=0, classes=f"stubs-{frame.index.nlevels}", escape=True)
