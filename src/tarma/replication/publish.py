"""`make publish`: store the `paper` run's notebooks, its comment and its block of the README.

`make examples` names notebooks instead. Each is executed, and stored with its new outputs.
"""

import re
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from tarma.errors import InputError
from tarma.replication import evidence
from tarma.replication.execute import execute_notebook, read
from tarma.replication.manifest import read_manifest, stored_run
from tarma.replication.paths import NOTEBOOKS, PROJECT
from tarma.replication.replicate import exclusive
from tarma.replication.run import Run
from tarma.support.files import write_text

OPENING = "<!-- verdict: written by make publish -->"
CLOSING = "<!-- end of verdict -->"
_LOCAL = re.compile(r"(?<![\w.:/])/(?:[A-Za-z_.][\w.-]*/){2,}|\b[A-Z]:\\\w+\\|\bat 0x[0-9a-f]+")


def with_block(readme: str, block: str) -> str:
    """`readme` with `block` between its two markers."""
    before, _, rest = readme.partition(OPENING)
    _, closing, after = rest.partition(CLOSING)
    if not closing:
        raise InputError(f"README.md needs the lines {OPENING} and {CLOSING} for the verdict.")
    return f"{before}{OPENING}\n\n{block}\n\n{CLOSING}{after}"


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


def publish_notebooks(run: Run, sources: Iterable[Path]) -> None:
    """Replace the notebooks `sources` with those that `run` executed: all of them, or none."""
    texts = {}
    for source in sources:
        path = run.notebooks / source.name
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


def renew_example(source: Path) -> None:
    """Execute a notebook that needs no stored run, and keep its outputs in it."""
    with tempfile.TemporaryDirectory() as folder:
        run = Run("paper", root=Path(folder))
        execute_notebook(source, run)
        publish_notebooks(run, [source])


def publish() -> None:
    run = stored_run("paper")
    with exclusive(run):
        if not read_manifest(run).get("finished"):
            raise InputError("The last run did not finish. Run `make replicate PROFILE=paper`.")
        readme = (PROJECT / "README.md").read_text(encoding="utf-8")
        readme = with_block(readme, evidence.readme_block(run))
        paths = sorted(NOTEBOOKS.glob("*.ipynb"))
        publish_notebooks(run, paths)
        write_text(PROJECT / "docs" / "comment.md", evidence.comment(run))
        write_text(PROJECT / "README.md", readme)
    print(f"Stored {len(paths)} notebooks. Commit README.md, notebooks, docs, data and figures.")


def main(examples: list[str]) -> int:
    try:
        if not examples:
            publish()
        for name in examples:
            renew_example(Path(name))
            print(f"Stored the outputs of {name}.")
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
