"""Markdown with TeX formulas, as HTML with MathML or as LaTeX."""

import html
import re
from functools import cache
from itertools import pairwise
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import unquote, urlsplit
from xml.etree import ElementTree

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from markdown_it.token import Token
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin

from tarma.replication.paths import PROJECT
from tarma.report.latex import Latex, escape_latex
from tarma.report.tables import unbroken

# The documents that the report carries, by the names of their pages.
DOCUMENTS = {path.stem: path for path in sorted((PROJECT / "docs").glob("*.md"))}
DOCUMENTS["inputs"] = PROJECT / "data" / "raw" / "README.md"
VERDICT = "06_verdict"  # the notebook that is its front page
_SENTENCE = 60  # characters, past which a cell is set as prose
_SCRIPTED = {"msub", "msup", "msubsup", "munder", "mover", "munderover"}


def literal(text: object) -> str:
    """A user's text as markdown that prints it."""
    escaped = re.sub(r"""([\\`*_{}\[\]<>#|$~&!"'])""", r"\\\1", str(text))
    return " ".join(escaped.splitlines())


def to_mathml(tex: str, block: bool = False) -> str:
    """A formula as MathML. TeX that cannot be converted raises, and so never reaches a reader."""
    # The converter knows the unnumbered align, which is the same layout.
    known = re.sub(r"\\(begin|end)\{(aligned|align|split)\}", r"\\\1{align*}", tex)
    try:
        mathml = _tightened(convert(known, display="block" if block else "inline"))
    except Exception as error:
        raise ValueError(f"Cannot typeset the formula {tex!r}: {error!r}.") from error
    if unknown := re.search(r"\\[A-Za-z]+", mathml):
        raise ValueError(f"Cannot typeset {unknown[0]} in the formula {tex!r}.")
    return mathml


def _tightened(mathml: str) -> str:
    """Space operators as TeX does: with none around one in a subscript or superscript."""
    root = ElementTree.fromstring(re.sub(r' xmlns="[^"]*"', "", mathml, count=1))
    for symbol in root.iter("mi"):
        if symbol.text in ("±", "~"):  # the converter takes these for letters
            symbol.tag = "mo"
    for scripted in root.iter():
        for script in scripted[1:] if scripted.tag in _SCRIPTED else ():
            for operator in script.iter("mo"):
                operator.attrib |= {"lspace": "0", "rspace": "0"}
        if scripted.tag == "msup" and scripted[-1].text == "\N{PRIME}":
            scripted.tag = "mrow"  # the glyph is raised already
    return ElementTree.tostring(root, encoding="unicode", short_empty_elements=False)


def to_html(markdown: str, inline: bool = False) -> str:
    """Markdown as HTML. Tags in it stay text, and links to notebooks lead to their pages."""
    parser = _parser()
    markdown = re.sub(r"^<!--.*?-->$", "", markdown, flags=re.M)
    tokens = parser.parseInline(markdown) if inline else parser.parse(markdown)
    _mark_tables(tokens)
    for token in tokens:
        _relink(token.children or [])
        for child in token.children or []:
            if child.type == "text":
                child.content = unbroken(child.content)
    return parser.renderer.render(tokens, parser.options, {})


def to_latex(markdown: str) -> Latex:
    """A caption's words and formulas, without its emphasis and links."""
    tokens = _parser().parseInline(" ".join(markdown.split()))[0].children or []
    pieces = [f"${t.content}$" if "math" in t.type else escape_latex(t.content) for t in tokens]
    # Only booktabs is promised, so amsmath's commands give way to LaTeX's own.
    return Latex(re.sub(r"\\(text|operatorname)\{", r"\\mathrm{", "".join(pieces)))


def to_plain(fragment: str) -> str:
    """The text of some HTML, for a title or an image's description."""
    return html.unescape(re.sub(r"<[^>]*>", "", fragment)).strip()


def _slug(title: str) -> str:
    """The anchor that a git host gives a heading."""
    return re.sub(r"[^-\w ]", "", title.strip().lower()).replace(" ", "-") or "section"


def _page(path: str) -> str | None:
    """The site's page for a link to a file of the repository, if it has one."""
    file = PurePosixPath(path)
    if not path:  # a place on the same page
        return ""
    if file.match("raw/README.md"):
        return "inputs.html"
    if file.suffix == ".ipynb" and not file.match("examples/*"):
        return "index.html" if file.stem == VERDICT else f"{file.stem}.html"
    return f"{file.stem}.html" if file.suffix == ".md" and file.stem in DOCUMENTS else None


def _mark_tables(tokens: list[Token]) -> None:
    """Give each cell its column's name: on a phone, a row of sentences is shown as a card."""
    for token, content in pairwise(tokens):
        if token.type == "table_open":
            table = token
            names: list[str] = []
        elif token.type == "th_open":
            names.append(to_plain(to_html(content.content, inline=True)))
        elif token.type == "tr_open":
            columns = iter(names)
        elif token.type == "td_open":
            if name := next(columns):
                token.attrSet("data-label", name)
            if len(content.content) > _SENTENCE:
                token.attrSet("class", "long")
                table.attrSet("class", "prose cards")


def _relink(tokens: list[Token]) -> None:
    for position, token in enumerate(tokens):
        if token.type != "link_open" or (link := urlsplit(str(token.attrs["href"]))).scheme:
            continue
        if (page := _page(link.path)) is not None:
            fragment = f"#{_slug(unquote(link.fragment))}" if link.fragment else ""
            if page == "index.html" and fragment == "#finding":  # the top of the front page
                fragment = ""
            token.attrs["href"] = page + fragment
        else:  # a file of the repository, which the site does not carry
            closing = next(later for later in tokens[position:] if later.type == "link_close")
            path = re.sub(r"^(\.\./)+", "", link.path)
            named = any(path in inner.content for inner in tokens[position : position + 2])
            token.type = closing.type = "text"
            closing.content = "" if named else f" ({path})"


def _formula(_renderer: Any, tokens: list[Token], index: int, *_: Any) -> str:
    token = tokens[index]
    if token.type == "math_inline":
        return to_mathml(token.content)
    return f'<span class="formula">{to_mathml(token.content, block=True)}</span>'


def _table_open(renderer: Any, tokens: list[Token], index: int, *_: Any) -> str:
    return f'<div class="scroll"><table{renderer.renderAttrs(tokens[index])}>'


@cache
def _parser() -> MarkdownIt:
    parser = MarkdownIt("commonmark", {"html": False, "typographer": True})
    parser.enable(["table", "smartquotes"])
    parser.use(dollarmath_plugin, allow_labels=False, double_inline=True)
    parser.use(anchors_plugin, max_level=6, slug_func=_slug)
    for rule in ("math_inline", "math_inline_double", "math_block"):
        parser.add_render_rule(rule, _formula)
    parser.add_render_rule("table_open", _table_open)
    parser.add_render_rule("table_close", lambda *_: "</table></div>")
    return parser
