"""Executed notebooks as files: reading them, cleaning them, and storing them for a git host."""

import re
from collections.abc import Iterable
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from tarma.errors import InputError
from tarma.replication.run import Run
from tarma.support.files import write_text

_LOCAL = re.compile(r"(?<![\w.:/])/(?:[A-Za-z_.][\w.-]*/){2,}|\b[A-Z]:\\\w+\\|\bat 0x[0-9a-f]+")
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}


def executed_folder(run: Run) -> Path:
    return run.build / "notebooks"


def read(path: Path) -> NotebookNode:
    try:
        return nbformat.reads(path.read_text(encoding="utf-8"), as_version=4)
    except (OSError, ValueError, nbformat.ValidationError) as error:
        raise InputError(f"Cannot read the notebook {path}: {error}.") from error


def cleaned(notebook: NotebookNode) -> NotebookNode:
    """`notebook` without the times, paths and versions that its execution left in it."""
    notebook = nbformat.from_dict(notebook)
    notebook.metadata = nbformat.from_dict(METADATA)
    for cell in notebook.cells:
        tags = cell.metadata.get("tags")
        cell.metadata = nbformat.from_dict({"tags": tags} if tags else {})
    return notebook


def faults(notebook: NotebookNode) -> list[str]:
    """What would let nbval pass `notebook` unchecked, or make it fail on another machine."""
    found = []
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    if [cell.execution_count for cell in code] != list(range(1, len(code) + 1)):
        found.append("its cells were not all executed, once and in order")
    if not any(cell.outputs for cell in code):
        found.append("it has no outputs")
    for number, cell in enumerate(code, start=1):
        tags = " ".join(cell.metadata.get("tags", []))
        if "injected-parameters" in tags:
            found.append("it was executed with other parameters than its defaults")
        if re.search("nbval|raises-exception|PYTEST_VALIDATE", f"{tags} {cell.source}", re.I):
            found.append(f"code cell {number} is exempt from comparison")
        for output in cell.outputs:
            text = output.get("text") or output.get("data", {}).get("text/plain", "")
            if output.output_type == "error" or output.get("name") == "stderr":
                found.append(f"code cell {number} shows a warning or an error")
            elif _LOCAL.search(text):
                found.append(f"code cell {number} shows a path or an address in memory")
    return found


def publish_notebooks(run: Run, sources: Iterable[Path]) -> list[Path]:
    """Replace the notebooks `sources` with those that `run` executed: all of them, or none."""
    texts = {}
    for source in sources:
        path = executed_folder(run) / source.name
        remedy = "Run `make report PROFILE=paper` first."
        if not path.is_file():
            raise InputError(f"{source.name} has not been executed. {remedy}")
        executed = read(path)
        if found := faults(executed):
            raise InputError(f"Cannot publish {source.name}: {'; '.join(found)}.")
        if [cell.source for cell in executed.cells] != [cell.source for cell in read(source).cells]:
            raise InputError(f"{source.name} was edited after it was executed. {remedy}")
        texts[source] = nbformat.writes(executed) + "\n"
    for source, text in texts.items():
        write_text(source, text)
    return list(texts)
