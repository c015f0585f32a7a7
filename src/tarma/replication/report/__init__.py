"""The report: a static site made from a run's executed notebooks, which needs no network."""

import ast
import re
import shutil
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tarma.errors import InputError
from tarma.replication import evidence, markup, verdict
from tarma.replication.execute import read
from tarma.replication.exhibits import paper_exhibits
from tarma.replication.paths import PROJECT
from tarma.replication.report.page import Page, listing, render, source_page
from tarma.replication.run import Run
from tarma.report.page import Link, fill
from tarma.support.files import replacing, write_text

_CODE = re.compile(r"<code>([\w/]+\.csv|configs/\w+\.toml|test_\w+)</code>(?!</a>)")
_IN_MENU = ("comment", "errata", "replication")  # the other documents are reached by their links


def build_report(run: Run) -> Path:
    """Write the site for the executed notebooks of `run`, and return its front page."""
    cells = {path.stem: read(path).cells for path in run.notebooks.glob("*.ipynb")}
    if markup.VERDICT not in cells:
        raise InputError(
            f"There is no executed verdict in {run.notebooks}. "
            f"Make the notebooks with `tarma replicate --profile {run.profile}`."
        )
    front = _front_page(cells.pop(markup.VERDICT))
    notebooks = [render(name, cells[name]) for name in sorted(cells)]
    documents = _documents(run)
    index = Page("exhibits", "Index of exhibits")
    to_look_up = [index, *(documents[name] for name in _IN_MENU)]
    groups = {"": [front], "The evidence": notebooks, "To look up": to_look_up}
    site = _Site(run, run.build / "report", groups)
    shutil.rmtree(site.folder, ignore_errors=True)

    tests = _link_citations(site, [front, *notebooks, *documents.values()])
    for page in [*notebooks, *documents.values(), tests]:
        site.add_page(page)
    paper = {exhibit.stem: exhibit for exhibit in paper_exhibits().values()}
    simulated = run.path("strikes_simulated").is_file()
    site.add_page(index, "exhibits", pages=notebooks, paper=paper, simulated=simulated)
    return site.add_page(
        front,
        "front",
        verdict=verdict.load(run),
        findings=verdict.HEADLINES,
        citation=markup.to_html(evidence.CITATION, inline=True),
        terms=markup.to_html(evidence.TERMS, inline=True),
        precision=evidence.say_precision(run),
    )


def _front_page(cells: list[Any]) -> Page:
    """The verdict notebook after its first section, which front.html lays out itself."""
    sections = [
        position
        for position, cell in enumerate(cells)
        if cell["cell_type"] == "markdown" and "\n## " in f"\n{cell['source']}"
    ]
    page = render("index", cells[sections[1] :])
    page.helpers = render("index", cells).helpers
    page.title = "The verdict"
    return page


def _documents(run: Run) -> dict[str, Page]:
    """Every document that a page may cite. The comment is this run's own."""
    texts = {name: path.read_text(encoding="utf-8") for name, path in markup.DOCUMENTS.items()}
    texts["comment"] = evidence.comment(run)
    return {
        name: render(name, [{"cell_type": "markdown", "source": texts[name]}]) for name in texts
    }


@dataclass(frozen=True)
class _Site:
    """A folder of pages. `groups` are those of its menu, by heading."""

    run: Run
    folder: Path
    groups: Mapping[str, list[Page]]

    def add_file(self, name: str, content: bytes) -> None:
        with replacing(self.folder / name) as temporary:
            temporary.write_bytes(content)

    def add_page(self, page: Page, template: str = "page", **context: Any) -> Path:
        """Write `page`, with its figures, its downloads and the source of its helpers."""
        for name in page.downloads:
            self.add_file(f"figures/{name}", (self.run.figures / name).read_bytes())
        for name, image in page.images.items():
            self.add_file(f"figures/{name}", image)
        for module in page.helpers.values():
            self.add_page(source_page(module))
        text = fill(
            f"replication/report/{template}.html",
            f"{page.title} · tarma",
            self._menu(page),
            run=self.run,
            page=page,
            next=self._next(page),
            **context,
        )
        path = self.folder / f"{page.name}.html"
        write_text(path, text)
        return path

    def _menu(self, current: Page) -> list[Link]:
        menu = []
        for heading, pages in self.groups.items():
            if heading:
                menu.append(Link("", heading))
            for page in pages:
                sections = page.sections if page is current else []
                menu.append(Link(f"{page.name}.html", page.title, page is current, sections))
        return menu

    def _next(self, current: Page) -> Page | None:
        pages = [page for group in self.groups.values() for page in group]
        return pages[pages.index(current) + 1] if current in pages[:-1] else None


def _link_citations(site: _Site, pages: list[Page]) -> Page:
    """Link the results, settings and tests that `pages` name in code type, which the site carries.

    The tests get a page of their own, which is returned. An installed wheel has none.
    """
    names = dict.fromkeys(name for page in pages for name in _CODE.findall(page.body))
    sources = _sources_of_tests(names)
    body = "<h1>Tests cited as evidence</h1><p>Each runs with <code>pytest -k NAME</code>.</p>"
    targets = {}
    for name in names:
        file = (PROJECT if name.endswith(".toml") else site.run.results) / name
        if name in sources:
            targets[name] = f"tests.html#{name}"
            code = listing("\n\n\n".join(sources[name]))
            body += f'<div id="{name}">{code}</div>'
        elif file.is_file():
            targets[name] = f"results/{name}"
            site.add_file(targets[name], file.read_bytes())

    def linked(code: re.Match[str]) -> str:
        return f'<a href="{targets[code[1]]}">{code[0]}</a>' if code[1] in targets else code[0]

    for page in pages:
        page.body = _CODE.sub(linked, page.body)
    return Page("tests", "Tests cited as evidence", body=body)


def _sources_of_tests(names: Collection[str]) -> dict[str, list[str]]:
    """Every test function that has one of `names`, each under the path of its file."""
    found = defaultdict(list)
    for path in sorted((PROJECT / "tests").rglob("test_*.py")):
        text = path.read_text(encoding="utf-8")
        if not any(f"def {name}(" in text for name in names):
            continue
        heading = f"# {path.relative_to(PROJECT).as_posix()}"
        for node in ast.parse(text).body:
            if isinstance(node, ast.FunctionDef) and node.name in names:
                first_line = min([node.lineno, *(one.lineno for one in node.decorator_list)])
                lines = text.splitlines()[first_line - 1 : node.end_lineno]
                found[node.name].append("\n".join([heading, *lines]))
    return found
