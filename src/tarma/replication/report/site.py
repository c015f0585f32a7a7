"""The report's folder: the verdict, an index of exhibits, the notebooks and a few documents."""

import shutil
from pathlib import Path
from typing import Any

from tarma.errors import InputError
from tarma.io.atomic import replacing, write_text
from tarma.replication import evidence, markup, verdict
from tarma.replication.execute import executed_folder, read
from tarma.replication.exhibits import paper_exhibits
from tarma.replication.paths import PROJECT
from tarma.replication.report.page import Page, render, source_page
from tarma.replication.run import Run
from tarma.replication.strikes.store import is_italian
from tarma.report.page import Link, fill


def build_report(run: Run) -> Path:
    """Write the site for the executed notebooks of `run`, and return its front page."""
    paths = sorted(executed_folder(run).glob("*.ipynb"))
    if not paths:
        raise InputError(
            f"There is no executed notebook in {executed_folder(run)}. "
            f"Make them with `tarma replicate --profile {run.profile}`."
        )
    notebooks = [render(path.stem, read(path)["cells"]) for path in paths]
    texts = {"comment": evidence.comment(run)} | {
        name: (PROJECT / "docs" / f"{name}.md").read_text(encoding="utf-8")
        for name in markup.DOCUMENTS
    }
    documents = [
        render(name, [{"cell_type": "markdown", "source": text}]) for name, text in texts.items()
    ]
    front, index = Page("index", "Does the paper replicate?"), Page("exhibits", "Index of exhibits")
    pages = [front, index, *notebooks, *documents]
    folder = run.build / "report"
    shutil.rmtree(folder, ignore_errors=True)
    for page in notebooks + documents:
        _write(folder, run, page, pages)
    paper = {exhibit.stem: exhibit for exhibit in paper_exhibits().values()}
    _write(folder, run, index, pages, "exhibits", paper=paper, simulated=not is_italian(run))
    return _write(
        folder,
        run,
        front,
        pages,
        "front",
        verdict=verdict.load(run),
        findings=verdict.HEADLINES,
        evidence=evidence,
        markup=markup,
        shown={anchor: block for page in notebooks for anchor, block in page.exhibits.items()},
    )


def build_page(run: Run, notebook: Path) -> Path:
    """Write one executed notebook as a page that stands alone."""
    page = render(notebook.stem, read(notebook)["cells"])
    return _write(run.build / "preview", run, page, [page])


def _write(
    folder: Path, run: Run, page: Page, pages: list[Page], template: str = "page", **context: Any
) -> Path:
    files = {name: (run.figures / name).read_bytes() for name in page.downloads} | page.images
    for name, content in files.items():
        with replacing(folder / "figures" / name) as temporary:
            temporary.write_bytes(content)
    menu = [
        Link(
            f"{other.name}.html", other.title, other is page, page.sections if other is page else []
        )
        for other in pages
    ]
    for module in page.helpers.values():
        _write(folder, run, source_page(module), pages)
    following = menu[pages.index(page) + 1 :][:1] if page in pages else []
    context |= {"run": run, "page": page, "pages": pages, "next": following}
    text = fill(f"replication/report/{template}.html", f"{page.title} · tarma", menu, **context)
    write_text(path := folder / f"{page.name}.html", text)
    return path
