"""The committed notebooks. nbval compares their outputs, but passes a notebook that has none."""

import ast
import base64
import re

import pandas as pd
import pytest

from tarma.replication import execute, exhibits, publish
from tarma.replication.notebook import assignments
from tarma.replication.paths import NOTEBOOKS
from tarma.replication.run import Run

STORED = {path.stem: execute.read(path) for path in sorted(NOTEBOOKS.glob("*.ipynb"))}
FIGURES = Run("paper").figures
each_notebook = pytest.mark.parametrize("name", STORED)


@each_notebook
def test_it_holds_the_outputs_of_a_whole_default_run(name):
    assert publish.faults(STORED[name]) == [], "`make publish` stores the outputs"


@each_notebook
def test_its_parameters_are_declared_checked_and_used(name):
    declaring, *rest = [cell for cell in STORED[name].cells if cell.cell_type == "code"]
    assert declaring.metadata.tags == ["parameters"]
    defaults = {key: ast.literal_eval(node) for key, node in assignments(declaring.source).items()}
    common = {key: defaults.pop(key) for key in ("profile", "seed", "replications")}
    assert common == {"profile": "paper", "seed": None, "replications": None}
    assert "open_notebook(globals())" in rest[0].source
    nodes = [node for cell in rest for node in ast.walk(ast.parse(cell.source))]
    assert set(defaults) <= {node.id for node in nodes if isinstance(node, ast.Name)}


@each_notebook
def test_its_pictures_are_the_committed_figures(name):
    """nbval leaves pictures out, while the manifest holds the checksums of these files."""
    outputs = [output for cell in STORED[name].cells for output in cell.get("outputs", [])]
    for output in outputs:
        for file in output.get("metadata", {}).get("tarma", {}).get("files", []):
            content = (FIGURES / file).read_bytes()
            if file.endswith(".png"):
                assert base64.b64decode(output.data["image/png"]) == content, file


@each_notebook
def test_it_opens_with_its_finding(name):
    prose = "\n".join(cell.source for cell in STORED[name].cells if cell.cell_type == "markdown")
    assert re.findall("^## (.*)", prose, re.M)[0] == "Finding"


def test_the_tables_download_as_numbers_under_one_row_of_headings():
    faults = {}
    for file in FIGURES.glob("tables/*.csv"):
        assert file.read_bytes().startswith(b"\xef\xbb\xbf"), "Excel needs the byte order mark"
        frame = pd.read_csv(file)
        cells = [cell for cell in frame.to_numpy().ravel() if isinstance(cell, str)]
        packed = r"\*.*\d.*|\W?[\d.]+%? ?(\(|/|to |±) ?\W?[\d.]+.{0,12}"  # such as "9.8 (4.5)"
        found = [cell for cell in cells if re.fullmatch(packed, cell)]
        if found := found + [name for name in frame if name.startswith(("Unnamed", "label "))]:
            faults[file.name] = found[0]
    assert faults == {}


def test_the_tables_show_no_code_names():
    files = {file.name: file.read_text(encoding="utf-8") for file in FIGURES.glob("tables/*.tex")}
    found = {name: re.findall(r"\w+\\_\w+(?= &| \\\\)", text) for name, text in files.items()}
    assert {name: words for name, words in found.items() if words} == {}


def test_all_of_the_papers_exhibits_are_there_and_no_label_is_used_twice():
    cells = [cell for notebook in STORED.values() for cell in notebook.cells]
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    tags = [output.get("metadata", {}).get("tarma", {}) for output in outputs]
    labels = [tag["label"] for tag in tags if tag.get("files")]
    assert set(exhibits.paper_exhibits()) <= set(labels)
    assert len(set(labels)) == len(labels)
