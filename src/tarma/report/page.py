"""The one page of every report: a menu, a body and a footer, with no script and no network."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from tarma.report.tables import marked_up, to_html, unbroken

_TEMPLATES = Environment(
    loader=PackageLoader("tarma", "."),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {
    "table": to_html,
    "marked_up": marked_up,
    "unbroken": unbroken,
    "kind": lambda x: type(x).__name__,
}


class Link(NamedTuple):
    """An entry of the menu. Without a target it is a heading."""

    target: str
    text: str
    current: bool = False
    below: Sequence["Link"] = ()


def fill(template: str, title: str, menu: Sequence[Link], **context: Any) -> str:
    """The page from `template`, a file of the package that extends report/page.html."""
    return _TEMPLATES.get_template(template).render(title=title, menu=menu, **context)
