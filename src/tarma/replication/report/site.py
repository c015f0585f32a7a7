"""The report's folder: a front page with the verdict, and a page for each notebook."""

import shutil
from pathlib import Path
from typing import Any

from tarma.errors import InputError
from tarma.io.atomic import replacing, write_text
from tarma.replication import evidence, verdict
from tarma.replication.execute import executed_folder, read
from tarma.replication.exhibits import paper_exhibits
from tarma.replication.markup import to_html
from tarma.replication.report.page import Page, render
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
    pages = [render(path.stem, read(path)) for path in paths]
    folder = run.build / "report"
    shutil.rmtree(folder, ignore_errors=True)
    for page in pages:
        _write_page(folder, run, page, pages)
    titles = {page.name: page.title for page in pages}
    _write(
        folder / "index.html",
        "front.html",
        run,
        pages=pages,
        page=None,
        titles=titles,
        verdict=verdict.load(run),
        evidence=verdict.HEADLINES,
        figures=to_html(evidence.say_figures(run.load("comparison"))),
        shown={anchor: markup for page in pages for anchor, markup in page.exhibits.items()},
        exhibits=sorted(paper_exhibits().values(), key=lambda item: (item.notebook, item.kind)),
        simulated=not is_italian(run),
        claims_note=evidence.CLAIMS_NOTE,
        precision=evidence.say_precision(run),
    )
    return folder / "index.html"


def build_page(run: Run, notebook: Path) -> Path:
    """Write one executed notebook as a page that stands alone."""
    return _write_page(run.build / "preview", run, render(notebook.stem, read(notebook)), [])


def _write_page(folder: Path, run: Run, page: Page, pages: list[Page]) -> Path:
    for name in page.downloads:
        with replacing(folder / "figures" / name) as temporary:
            shutil.copyfile(run.figures / name, temporary)
    for name, image in page.images.items():
        with replacing(folder / "figures" / name) as temporary:
            temporary.write_bytes(image)
    _write(path := folder / f"{page.name}.html", "page.html", run, page=page, pages=pages)
    return path


def _write(path: Path, template: str, run: Run, **context: Any) -> None:
    menu = [Link(f"{page.name}.html", page.title) for page in context["pages"]]
    write_text(path, fill(f"replication/report/{template}", "", menu, run=run, **context))
