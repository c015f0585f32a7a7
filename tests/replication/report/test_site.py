"""The site made from the committed notebooks and results, opened in headless Chromium."""

import os
import re
import shutil
import subprocess
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import pytest

from tarma.errors import InputError
from tarma.replication import verdict
from tarma.replication.exhibits import paper_exhibits
from tarma.replication.paths import NOTEBOOKS
from tarma.replication.report import build_report
from tarma.replication.run import Run

PAGES = ["index", "exhibits", "comment", "errata", "replication", "method", "inputs", "tests"]
PAGES += [*(path.stem for path in sorted(NOTEBOOKS.glob("*.ipynb")))]
PAGES.remove("06_verdict")  # it is the index
LAPTOP, PHONE = {"width": 1366, "height": 700}, {"width": 375, "height": 560}
INSPECT = r"""() => {
    const all = selector => [...document.querySelectorAll(selector)];
    const prose = document.body.cloneNode(true);
    prose.querySelectorAll("pre, code").forEach(node => node.remove());
    return {
        "broken image": all("img").filter(i => !i.naturalWidth || !i.alt).map(i => i.src),
        "raw TeX": prose.textContent.match(/.{0,20}(\$|\\[A-Za-z(\[]|[_^]\{).{0,20}/g) || [],
        "open code": all("details.code[open]").map(node => node.textContent),
        "repeated id": all("[id]").map(n => n.id).filter((id, i, ids) => ids.indexOf(id) != i),
        "too wide": document.documentElement.scrollWidth > innerWidth ? [innerWidth] : [],
    };
}"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    committed, run = Run("paper"), Run("paper", root=tmp_path_factory.mktemp("site") / "a b")
    shutil.copytree(NOTEBOOKS, run.notebooks)
    shutil.copytree(committed.figures, run.figures)
    shutil.copytree(committed.results, run.results)
    return run


@pytest.fixture(scope="module")
def site(run):
    """The report, moved away from the run: it must carry all that it needs."""
    return Path(shutil.move(build_report(run).parent, run.root.parent / "moved"))


@pytest.fixture(scope="module")
def browser():
    program = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium on PATH")
    api = pytest.importorskip("playwright.sync_api")
    with api.sync_playwright() as driver:
        options = ["--disable-gpu", "--disable-background-networking"]
        yield driver.chromium.launch(executable_path=program, args=options)


@pytest.fixture
def tab(browser):
    with browser.new_context(offline=True, viewport=LAPTOP) as context:
        yield context.new_page()


def faults(tab, path):
    """All that is wrong with a page, on a laptop and on a phone, by kind."""
    found = {}

    def note(kind, *items):
        if items:
            found.setdefault(kind, []).extend(items)

    tab.on("console", lambda message: message.type == "error" and note("console", message.text))
    tab.on("pageerror", lambda error: note("console", str(error)))
    tab.on("request", lambda sent: sent.url.startswith("http") and note("network", sent.url))
    tab.goto(path.as_uri())
    for viewport in (LAPTOP, PHONE):
        tab.set_viewport_size(viewport)
        for kind, items in tab.evaluate(INSPECT).items():
            note(kind, *items)
    for link in map(urlsplit, set(tab.evaluate("[...document.links].map(a => a.href)"))):
        target, anchor = Path(url2pathname(link.path)), f'id="{unquote(link.fragment)}"'
        if link.scheme == "file" and (
            not target.is_file() or (link.fragment and anchor not in target.read_text("utf-8"))
        ):
            note("broken link", link.geturl())
    return found


@pytest.mark.parametrize("name", PAGES)
def test_a_page_shows_whole_with_no_network(tab, site, name):
    assert faults(tab, site / f"{name}.html") == {}
    assert tab.locator("h1").count() == 1


def test_each_kind_of_fault_would_be_seen(tab, tmp_path):
    (page := tmp_path / "bad.html").write_text(
        '<img src="gone.png" alt="x"><a href="#gone" id="a">$\\phi$</a>'
        '<details class="code" open id="a" style="width:900px"></details>'
    )
    kinds = {"console", "broken image", "broken link", "raw TeX", "open code", "repeated id"}
    assert set(faults(tab, page)) == kinds | {"too wide"}


def test_the_front_page_answers_at_its_top_and_gives_its_reasons_on_a_phone(tab, site, run):
    tab.goto((site / "index.html").as_uri())
    claims = verdict.load(run).headlines
    assert tab.locator(".claims .status").all_inner_texts() == [claim.status for claim in claims]
    assert "false alarm" in tab.locator(".paper em").all_inner_texts()
    box = tab.locator(".claims").bounding_box()
    assert box["y"] + box["height"] <= LAPTOP["height"]
    tab.set_viewport_size(PHONE)
    widths = [cell.bounding_box()["width"] for cell in tab.locator(".claims td:last-child").all()]
    assert len(widths) == len(claims) and min(widths) > 300
    assert tab.locator("#verdict_agreement img").count() == 1
    rows = tab.locator("#verdict_discrepancies tbody tr")
    assert rows.count() == len(verdict.load(run).discrepancies)


def test_a_claims_link_lands_on_its_evidence(tab, site, run):
    tab.set_viewport_size(PHONE)
    for claim in verdict.load(run).headlines:
        tab.goto((site / "index.html").as_uri())
        tab.locator("main").get_by_role("link", name=claim.statement[:20]).first.click()
        target = tab.locator(".claim:target")
        assert f": {claim.status}." in target.inner_text()
        assert 0 <= target.bounding_box()["y"] < 50


def test_all_the_evidence_that_the_errata_name_can_be_opened(tab, site):
    tab.goto((site / "errata.html").as_uri())
    linked = tab.locator("a > code").all_inner_texts()
    unlinked = tab.locator(":not(a) > code").all_inner_texts()
    assert len(linked) > 30
    assert [name for name in unlinked if re.fullmatch(r"test_\w+|\S+\.(csv|toml)", name)] == []


def test_on_a_phone_a_table_of_sentences_names_its_columns(tab, site):
    tab.set_viewport_size(PHONE)
    tab.goto((site / "index.html").as_uri())
    cell = tab.locator("#verdict_discrepancies td").first
    assert "what differs" in cell.evaluate("node => getComputedStyle(node, '::before').content")


def test_on_a_phone_each_erratum_has_the_whole_width(tab, site):
    tab.set_viewport_size(PHONE)
    tab.goto((site / "errata.html").as_uri())
    assert (
        tab.locator("td.long").evaluate_all("all => Math.min(...all.map(c => c.offsetWidth))") > 300
    )


def test_a_link_to_a_folded_table_or_its_section_shows_it(tab, site):
    page = (site / "05a_threshold_model.html").as_uri()
    is_shown = "table => table.checkVisibility()"
    for anchor, shown in {
        "": False,
        "strikes_comparison": True,
        "the-papers-numbers": True,
    }.items():
        tab.goto(f"{page}#{anchor}")
        assert tab.locator("#strikes_comparison table").evaluate(is_shown) == shown


def test_every_document_that_a_page_cites_is_in_the_report(site):
    for name in PAGES:
        assert not re.search(r"\(docs/[\w-]+\.md\)", (site / f"{name}.html").read_text("utf-8"))


def test_the_method_is_in_view_and_the_helpers_are_a_click_away(tab, site):
    tab.goto((site / "02_size.html").as_uri())
    assert tab.locator("div.code", has_text="tarma.slmg_test(").first.is_visible()
    tab.locator(".helpers").get_by_role("link", name="study.views").click()
    assert "def one_cell(" in tab.locator("main pre").inner_text()


def test_the_first_key_skips_the_menu(tab, site):
    tab.goto((site / "02_size.html").as_uri())
    tab.keyboard.press("Tab")
    tab.keyboard.press("Enter")
    assert tab.locator("main:target").count() == 1


def test_the_numbers_that_differ_are_listed_largest_gap_first(tab, site, run):
    tab.goto((site / "index.html").as_uri())
    cells = tab.locator("#verdict_differences tbody td:nth-child(5)").all_text_contents()
    gaps = run.load("comparison").query("status == 'differs'")["gap"].abs()
    listed = [float(cell.lstrip("\N{MINUS SIGN}")) for cell in cells]
    assert listed == pytest.approx(sorted(gaps, reverse=True), abs=0.006)


def test_on_a_phone_the_key_comes_first_and_row_labels_stay_in_view(tab, site):
    tab.set_viewport_size(PHONE)
    tab.goto((site / "02_size.html").as_uri())
    figure = tab.locator("#table_S2_1")
    figure.evaluate("node => node.querySelectorAll('details').forEach(fold => fold.open = true)")
    assert figure.locator(".note").bounding_box()["y"] < figure.locator("table").bounding_box()["y"]
    label = figure.locator("tbody th").nth(1)
    before = label.bounding_box()["x"]
    assert (
        figure.locator(".scroll").evaluate("node => (node.scrollLeft = 999, node.scrollLeft)") > 20
    )
    assert label.bounding_box()["x"] == pytest.approx(before, abs=1)


def test_on_a_phone_a_claims_statuses_are_in_view_and_table_1_is_whole(tab, site):
    tab.set_viewport_size(PHONE)
    tab.goto((site / "04_measurement_error.html").as_uri())
    status = tab.locator("#claim_measurement_error td", has_text="replicated").first.bounding_box()
    assert status["x"] + status["width"] <= PHONE["width"]
    assert (
        tab.locator("#table_1 .scroll").evaluate("box => box.scrollHeight - box.clientHeight") < 2
    )


def printed(tab, path):
    """The text of each sheet of a page, printed on A4."""
    if not shutil.which("pdftotext"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no pdftotext on PATH")
    tab.goto(path.as_uri())
    command = ["pdftotext", "-layout", "-enc", "UTF-8", "-", "-"]
    return subprocess.check_output(command, input=tab.pdf(format="A4")).decode().split("\f")[:-1]


def test_a_printed_page_holds_its_folded_tables_whole(tab, site):
    paper = "".join("".join(printed(tab, site / "02_size.html")).split())
    rows = tab.locator("details table tbody tr").all_text_contents()
    assert len(rows) > 100
    assert [row for row in rows if "".join(row.split()) not in paper] == []
    assert "open_notebook" not in paper


def test_the_comment_prints_on_one_sheet(tab, site, run):
    (sheet,) = printed(tab, site / "comment.html")
    assert all(claim.status in " ".join(sheet.split()) for claim in verdict.load(run).headlines)


def test_a_reader_unfolds_code_and_downloads_a_table(tab, site, run):
    tab.goto((site / "index.html").as_uri())
    tab.locator("nav.side").get_by_role("link", name="Index of exhibits").click()
    assert tab.locator(".exhibits a").count() == len(paper_exhibits())
    tab.get_by_role("link", name="Table S.2.1").click()
    assert tab.locator("math").count() > 0
    for link, name in zip(
        tab.locator("#table_S2_1 .downloads a").all(), paper_exhibits()["tab:A"].files, strict=True
    ):
        assert (site / link.get_attribute("href")).read_bytes() == (run.figures / name).read_bytes()
    fold = tab.locator("details.code").first
    assert not fold.locator("pre").is_visible()
    fold.locator("summary").click()
    assert 'profile = "paper"' in fold.locator("pre").inner_text()


def test_a_run_with_no_notebooks_gets_a_message(tmp_path):
    with pytest.raises(InputError, match="tarma replicate --profile quick"):
        build_report(Run("quick", root=tmp_path))
