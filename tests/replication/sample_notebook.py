"""A small notebook that uses everything an author can, for the tests of the machinery."""

from pathlib import Path

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

PARAMETERS = """\
profile = "paper"
seed = None
replications = None
sample_sizes = [100, 200, 500]
robust = True
column = "hours"
"""
OPENING = """\
import matplotlib.pyplot as plt
import pandas as pd

from tarma.replication.notebook import literal, open_notebook

book = open_notebook(globals())
print(repr((seed, replications, sample_sizes, robust, column)))
"""
RESULTS = """\
def compute(run, sample_sizes=(100, 200, 500)):
    run.save("size", pd.DataFrame({"n": sample_sizes, "percent": run.replications / 1000}))

size = book.results(compute, sample_sizes=sample_sizes).load("size")
"""
SENTENCE = """book.say(f"The size of {literal(column)} is {size['percent'].mean():.2f}%.")"""
TABLE = """book.table("tab:A", size.set_index("n"), note="A note.")"""
FIGURE = """book.figure("fig:size1", plt.subplots()[1])"""


def write(path: Path, *cells: str) -> Path:
    """The sample, or its parameters followed by `cells`."""
    notebook = new_notebook(
        cells=[
            new_markdown_cell("# A sample\n\n## The statistic $T_n$\n\n$$\\sup_r T_n(r)$$"),
            new_code_cell(PARAMETERS, metadata={"tags": ["parameters"]}),
            *map(new_code_cell, cells or (OPENING, RESULTS, SENTENCE, TABLE, FIGURE)),
        ],
        metadata={"kernelspec": {"name": "python3", "display_name": "", "language": "python"}},
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, path)
    return path


def printed(notebook: nbformat.NotebookNode) -> str:
    """All the text that a notebook shows."""
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return "\n".join(output.get("text") or output.data["text/plain"] for output in outputs)
