import re

import pytest

from tarma.replication import exhibits
from tarma.replication.paths import PROJECT

PAPER = exhibits.paper_exhibits()


def test_each_of_the_31_has_its_own_title_and_files():
    assert len({item.title for item in PAPER.values()}) == 31
    assert len({name for item in PAPER.values() for name in item.files}) == 62


def test_figures_and_tables_are_numbered_as_latex_would():
    source = PROJECT.parent / "shared/paper/paper.tex"
    if not source.is_file():
        pytest.skip("the paper's LaTeX source is not part of the repository")
    text = re.sub(r"(?<!\\)%.*", "", source.read_text(encoding="utf-8", errors="replace"))
    pattern = r"\\(section|setcounter|begin|label)\{([^}]*)\}"
    counts = {"section": 0, "figure": 0, "table": 0}
    supplement, kind, found = False, "", {}
    for command, argument in re.findall(pattern, text):
        if command == "section":
            counts["section"] += 1
        elif command == "setcounter":
            counts[argument], supplement = 0, True
        elif command == "begin" and argument in counts:
            kind = argument
            counts[kind] += 1
        elif command == "label" and argument.startswith(("fig:", "tab:")):
            section = f"S.{counts['section']}." * supplement
            found[argument] = f"{kind.capitalize()} {section}{counts[kind]}"
    assert found == {label: item.title for label, item in PAPER.items() if item.kind != "equation"}
