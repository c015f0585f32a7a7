"""The report: a static site made from a run's executed notebooks, which needs no network."""

import ast
import re
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import nbformat

from tarma.errors import InputError
from tarma.replication import evidence, markup, verdict
from tarma.replication.exhibits import paper_exhibits
from tarma.replication.paths import CONFIGS, PROJECT
from tarma.replication.report.page import Page, listing, render, source_page
from tarma.replication.run import Run
from tarma.report.page import Link, fill
from tarma.support.files import replacing, write_text

TESTS_PAGE = "tests"
_CODE = re.compile(r"<code>([\w/]+\.csv|configs/\w+\.toml|test_\w+)</code>(?!</a>)")
_IN_MENU = ("comment", "errata", "replication")  # the other documents are reached by their links


def build_report(run: Run) -> Path:
    """Write the site for the executed notebooks of `run`, and return its front page."""
    cells = {path.stem: _cells(path) for path in run.notebooks.glob("*.ipynb")}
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

    citations = _Citations(run)
    for page in [front, *notebooks, *documents.values()]:
        page.body = citations.linked(page.body)
    for name, path in citations.files.items():
        site.add_file(name, path.read_bytes())
    for page in [*notebooks, *documents.values(), citations.tests_page()]:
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
        terms=evidence.TERMS,
        precision=evidence.say_precision(run),
    )


def build_page(run: Run, notebook: Path) -> Path:
    """Write one executed notebook as a page that stands alone."""
    page = render(notebook.stem, _cells(notebook))
    return _Site(run, run.build / "preview", {"": [page]}).add_page(page)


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


def _cells(notebook: Path) -> list[Any]:
    return list(nbformat.read(notebook, as_version=4).cells)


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


@dataclass
class _Citations:
    """The results, settings and tests that the pages name in code type, which the site carries.

    `files` are kept by their name in the site, and `tests` as source.
    """

    run: Run
    files: dict[str, Path] = field(default_factory=dict)
    tests: dict[str, str] = field(default_factory=dict)

    def linked(self, body: str) -> str:
        """`body` with a link on each name that can be opened."""
        return _CODE.sub(self._link, body)

    def tests_page(self) -> Page:
        """The source of the cited tests."""
        body = "<h1>Tests cited as evidence</h1><p>Each runs with <code>pytest -k NAME</code>.</p>"
        for name, source in self.tests.items():
            body += f'<div id="{name}">{listing(source)}</div>'
        return Page(TESTS_PAGE, "Tests cited as evidence", body=body)

    def _link(self, code: re.Match[str]) -> str:
        name = code[1]
        if name.startswith("test_"):
            source = _source_of_test(name, self._test_files)
            if source is None:  # an installed wheel has no tests
                return code[0]
            self.tests[name] = source
            return f'<a href="{TESTS_PAGE}.html#{name}">{code[0]}</a>'
        folder = CONFIGS.parent if name.endswith(".toml") else self.run.results
        if not (folder / name).is_file():
            return code[0]
        self.files[f"results/{name}"] = folder / name
        return f'<a href="results/{name}">{code[0]}</a>'

    @cached_property
    def _test_files(self) -> dict[Path, str]:
        paths = sorted((PROJECT / "tests").rglob("test_*.py"))
        return {path: path.read_text(encoding="utf-8") for path in paths}


def _source_of_test(name: str, files: Mapping[Path, str]) -> str | None:
    """Every test function called `name`, each under the path of its file."""
    found = []
    for path, text in files.items():
        if f"def {name}(" not in text:
            continue
        for node in ast.parse(text).body:
            if isinstance(node, ast.FunctionDef) and node.name == name:
                first_line = min([node.lineno, *(one.lineno for one in node.decorator_list)])
                lines = text.splitlines()[first_line - 1 : node.end_lineno]
                found.append("\n".join([f"# {path.relative_to(PROJECT).as_posix()}", *lines]))
    return "\n\n\n".join(found) or None
