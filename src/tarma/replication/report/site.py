"""The report's folder: the verdict, the evidence for it, and apart from those the library."""

import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tarma.errors import InputError
from tarma.replication import evidence, markup, verdict
from tarma.replication.exhibits import paper_exhibits
from tarma.replication.notebook_files import executed_folder, read
from tarma.replication.paths import PROJECT
from tarma.replication.report.cited import Citations
from tarma.replication.report.page import Page, render, source_page
from tarma.replication.run import Run
from tarma.replication.strikes import is_italian
from tarma.report.page import Link, fill
from tarma.support.files import replacing, write_text

_LIBRARY = "The library, beyond the paper"
_FIRST_OF_LIBRARY = "07"  # the notebooks from this one on are no part of the replication


def build_report(run: Run) -> Path:
    """Write the site for the executed notebooks of `run`, and return its front page."""
    cells = {path.stem: read(path)["cells"] for path in executed_folder(run).glob("*.ipynb")}
    if markup.VERDICT not in cells:
        raise InputError(
            f"There is no executed verdict in {executed_folder(run)}. "
            f"Make the notebooks with `tarma replicate --profile {run.profile}`."
        )
    front = _front_page(cells.pop(markup.VERDICT))
    notebooks = [render(name, cells[name]) for name in sorted(cells)]
    replication = [page for page in notebooks if page.name < _FIRST_OF_LIBRARY]
    library = [page for page in notebooks if page.name >= _FIRST_OF_LIBRARY]
    documents = _documents(run)
    index = Page("exhibits", "Index of exhibits")
    site = _Site(
        run,
        run.build / "report",
        {
            "": [front],
            "The evidence": replication,
            "To look up": [index, *documents],
            _LIBRARY: library,
        },
    )
    shutil.rmtree(site.folder, ignore_errors=True)

    citations = Citations(run)
    for page in [front, *notebooks, *documents]:
        page.body = citations.linked(page.body)
    for name, path in citations.files.items():
        site.add_file(name, path.read_bytes())
    for page in [*notebooks, *documents, citations.tests_page()]:
        site.add_page(page)
    paper = {exhibit.stem: exhibit for exhibit in paper_exhibits().values()}
    site.add_page(index, "exhibits", pages=replication, paper=paper, simulated=not is_italian(run))
    return site.add_page(
        front,
        "front",
        verdict=verdict.load(run),
        findings=verdict.HEADLINES,
        citation=markup.to_html(evidence.CITATION, inline=True),
        tests_note=evidence.TESTS_NOTE,
        precision=evidence.say_precision(run),
    )


def build_page(run: Run, notebook: Path) -> Path:
    """Write one executed notebook as a page that stands alone."""
    page = render(notebook.stem, read(notebook)["cells"])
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


def _documents(run: Run) -> list[Page]:
    texts = {"comment": evidence.comment(run)}
    for name in markup.DOCUMENTS:
        texts[name] = (PROJECT / "docs" / f"{name}.md").read_text(encoding="utf-8")
    return [render(name, [{"cell_type": "markdown", "source": texts[name]}]) for name in texts]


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
            about_library=page in self.groups.get(_LIBRARY, []),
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
        """The page to read next. The replication's pages do not lead on to the library's."""
        library = self.groups.get(_LIBRARY, [])
        pages = [page for group in self.groups.values() for page in group if page not in library]
        for sequence in (pages, library):
            if current in sequence[:-1]:
                return sequence[sequence.index(current) + 1]
        return None
