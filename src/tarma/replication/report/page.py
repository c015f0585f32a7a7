"""An executed notebook as the body of a page: prose, exhibits and the library's calls.

The code that only arranges a table or a figure is folded away, unless its cell is tagged "method".
"""

import ast
import base64
import html
import inspect
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from pygments import highlight
from pygments.formatters.html import HtmlFormatter
from pygments.lexers.python import PythonLexer

from tarma.replication import markup
from tarma.report.page import Link

_COLOUR = r"\x1b\[[0-9;]*m"
_HEADING = re.compile(r'<h([12]) id="(.*?)">(.*?)</h\1>')
_IMPORT = re.compile(r"^from tarma\.replication\S* import (?:\([^)]*\)|.*)", re.MULTILINE)
_METHOD = re.compile(r"\btarma\.\w+\(|\bfit\.")
_FORMATS = {".pdf": "PDF", ".png": "PNG", ".csv": "CSV", ".tex": "LaTeX"}


@dataclass(eq=False)
class Page:
    """`images` and `downloads` are the files that `body` refers to, under figures/."""

    name: str
    title: str
    sections: list[Link] = field(default_factory=list)
    body: str = ""
    images: dict[str, bytes] = field(default_factory=dict)
    downloads: list[str] = field(default_factory=list)
    exhibits: list[str] = field(default_factory=list)  # their anchors
    helpers: dict[str, ModuleType] = field(default_factory=dict)  # what its code imports, by name


def render(name: str, cells: list[Any]) -> Page:
    """The page of an executed notebook's cells."""
    page = Page(name, title=name)
    blocks: list[str] = []
    code: list[str] = []  # cells that show nothing share one fold with the next
    for cell in cells:
        if cell["cell_type"] == "code":
            source = cell["source"]
            page.helpers |= {module.__name__: module for module in _helpers(source)}
            is_tagged = "method" in cell.get("metadata", {}).get("tags", ())
            if is_tagged or (_METHOD.search(source) and "plt." not in source):
                blocks += [_folded(code), f'<div class="code">{listing(source)}</div>']
                code = []
            else:
                code.append(source)
            if cell["outputs"]:
                blocks += [_folded(code), *_outputs(cell["outputs"], page)]
                code = []
        elif cell["cell_type"] == "markdown":
            blocks += [_folded(code), markup.to_html(cell["source"])]
            code = []
    page.body = "\n".join([*blocks, _folded(code)])
    for level, anchor, heading in _HEADING.findall(page.body):
        if level == "1":
            page.title = markup.to_plain(heading)
        else:
            page.sections.append(Link(f"#{anchor}", markup.to_plain(heading)))
    return page


def source_page(module: ModuleType) -> Page:
    """A helper's source, for the reader who wants to see how a table or a sentence was made."""
    name = module.__name__
    title = name.replace(".", "/<wbr>")
    return Page(name, name, body=f"<h1>{title}</h1>{listing(inspect.getsource(module))}")


def _helpers(code: str) -> Iterator[ModuleType]:
    """The replication's modules that define what `code` imports."""
    for line in _IMPORT.findall(code):
        [statement] = ast.parse(line).body
        assert isinstance(statement, ast.ImportFrom)
        names = [alias.name for alias in statement.names]
        parent = __import__(str(statement.module), fromlist=names)
        yield from (inspect.getmodule(getattr(parent, name)) or parent for name in names)


def listing(code: str) -> str:
    """Python source in colour."""
    return f"<pre>{highlight(code, PythonLexer(), HtmlFormatter(nowrap=True))}</pre>"


def _folded(cells: list[str]) -> str:
    if not cells:
        return ""
    code = listing("\n\n".join(cells))
    return f'<details class="code"><summary>code</summary>{code}</details>'


def _outputs(outputs: list[Any], page: Page) -> list[str]:
    blocks = []
    for output in outputs:
        tag = output.get("metadata", {}).get("tarma", {})
        data = output.get("data", {})
        if tag.get("role") == "caption":
            continue  # set with the exhibit that it belongs to
        if tag.get("role") == "source":
            blocks.append(f'<p class="note">{markup.to_html(data["text/markdown"], True)}</p>')
        elif "claim" in tag:
            text = markup.to_html(data["text/markdown"])
            blocks.append(f'<div class="claim" id="{html.escape(tag["claim"])}">{text}</div>')
        elif "anchor" in tag:
            blocks.append(_exhibit(output, tag, page))
        elif "image/png" in data:
            blocks.append(f"<figure>{_image(output, tag, '', page)}</figure>")
        elif "text/html" in data:
            blocks.append(f'<div class="scroll">{data["text/html"]}</div>')
        elif text := data.get("text/markdown") or data.get("text/latex"):
            blocks.append(markup.to_html(text))
        elif text := output.get("text") or data.get("text/plain"):
            blocks.append(f"<pre>{html.escape(re.sub(_COLOUR, '', text))}</pre>")
    return blocks


def _exhibit(output: Any, tag: dict[str, Any], page: Page) -> str:
    """A figure above its caption, or a table below its caption and its note."""
    page.exhibits.append(tag["anchor"])
    caption = markup.to_html(tag["caption"], inline=True)
    heading = f"<figcaption>{caption} {_links(tag['files'], page)}</figcaption>"
    if "image/png" in output["data"]:
        content = _image(output, tag, caption, page) + heading
    else:
        content = heading
        if tag["note"]:
            content += f'<p class="note">{markup.to_html(tag["note"], inline=True)}</p>'
        content += f'<div class="scroll">{output["data"]["text/html"]}</div>'
    return f'<figure id="{html.escape(tag["anchor"])}">{content}</figure>'


def _image(output: Any, tag: dict[str, Any], caption: str, page: Page) -> str:
    name = f"{tag.get('anchor') or f'{page.name}_{len(page.images) + 1}'}.png"
    page.images[name] = image = base64.b64decode(output["data"]["image/png"])
    # The size in the PNG's header keeps the page from jumping as it loads.
    width = int.from_bytes(image[16:20])
    height = int.from_bytes(image[20:24])
    description = html.escape(markup.to_plain(caption) or f"A figure of {page.title}")
    source = html.escape(f"figures/{name}")
    return f'<img src="{source}" alt="{description}" width="{width}" height="{height}">'


def _links(files: list[str], page: Page) -> str:
    page.downloads += files
    links = [
        f'<a href="figures/{html.escape(name)}" download>{_FORMATS[Path(name).suffix]}</a>'
        for name in files
    ]
    return f'<span class="downloads">{" ".join(links)}</span>' if links else ""
