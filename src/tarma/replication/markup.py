"""Markdown with TeX formulas, as HTML with MathML or as LaTeX."""

import html
import re
from functools import cache
from typing import Any
from urllib.parse import unquote, urlsplit
from xml.etree import ElementTree

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from markdown_it.token import Token
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin

from tarma.report.latex import Latex, escape_latex
from tarma.report.tables import unbroken

DOCUMENTS = ("errata", "replication")  # the pages of docs/ that the report carries
VERDICT = "06_verdict"  # the notebook that is its front page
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


def headings(markdown: str) -> list[tuple[int, str, str]]:
    """The level, anchor and text of each heading."""
    tokens = _parser().parse(markdown)
    return [
        (int(token.tag[1]), str(token.attrs["id"]), to_plain(to_html(tokens[i + 1].content)))
        for i, token in enumerate(tokens)
        if token.type == "heading_open"
    ]


def to_plain(fragment: str) -> str:
    """The text of some HTML, for a title or an image's description."""
    return html.unescape(re.sub(r"<[^>]*>", "", fragment)).strip()


def _slug(title: str) -> str:
    """The anchor that a git host gives a heading."""
    return re.sub(r"[^-\w ]", "", title.strip().lower()).replace(" ", "-") or "section"


def _relink(tokens: list[Token]) -> None:
    for position, token in enumerate(tokens):
        if token.type != "link_open" or (link := urlsplit(str(token.attrs["href"]))).scheme:
            continue
        stem, _, suffix = link.path.rpartition("/")[2].partition(".")
        if (
            not link.path
            or suffix == "ipynb"
            or (suffix == "md" and stem in ("comment", *DOCUMENTS))
        ):
            page = "index.html" if stem == VERDICT else stem and f"{stem}.html"
            fragment = f"#{_slug(unquote(link.fragment))}" if link.fragment else ""
            if stem == VERDICT and fragment == "#finding":  # the top of the front page
                fragment = ""
            token.attrs["href"] = page + fragment
        else:  # a file of the repository, which the site does not carry
            closing = next(later for later in tokens[position:] if later.type == "link_close")
            path = link.path.removeprefix("../")
            named = any(path in inner.content for inner in tokens[position : position + 2])
            token.type = closing.type = "text"
            closing.content = "" if named else f" ({path})"


def _formula(_renderer: Any, tokens: list[Token], index: int, *_: Any) -> str:
    token = tokens[index]
    if token.type == "math_inline":
        return to_mathml(token.content)
    return f'<span class="formula">{to_mathml(token.content, block=True)}</span>'


@cache
def _parser() -> MarkdownIt:
    parser = MarkdownIt("commonmark", {"html": False, "typographer": True})
    parser.enable(["table", "smartquotes"])
    parser.use(dollarmath_plugin, allow_labels=False, double_inline=True)
    parser.use(anchors_plugin, max_level=6, slug_func=_slug)
    for rule in ("math_inline", "math_inline_double", "math_block"):
        parser.add_render_rule(rule, _formula)
    parser.add_render_rule("table_open", lambda *_: '<div class="scroll"><table>')
    parser.add_render_rule("table_close", lambda *_: "</table></div>")
    return parser
