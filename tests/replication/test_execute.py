"""Notebooks in real kernels: our execution, papermill by hand, and nbval."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
import psutil
import pytest
from replication import sample_notebook

from tarma.errors import InputError
from tarma.replication import execute, publish
from tarma.replication.notebook import RUN_VARIABLE
from tarma.replication.run import Run

SANITIZER = Path(__file__).parents[1] / "nbval.cfg"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A finished `paper` run whose one notebook has been executed."""
    run = Run("paper", root=tmp_path_factory.mktemp("run") / "a b {c} $HOME")
    run.save("size", pd.DataFrame({"n": [100, 200, 500], "percent": [4.25, 5.5, 6.75]}))
    execute.execute_notebook(sample_notebook.write(run.root / "notebooks/sample.ipynb"), run)
    return run


@pytest.fixture
def executed(run):
    return execute.read(run.notebooks / "sample.ipynb")


def command(run, *arguments):
    given = {"profile": "paper", "seed": run.seed, "replications": run.replications}
    return subprocess.run(
        [sys.executable, "-m", *map(str, arguments)],
        env=os.environ | {RUN_VARIABLE: json.dumps(given | {"root": str(run.root)})},
        capture_output=True,
        text=True,
    )


def test_stored_results_are_shown_numbered_and_saved(run, executed):
    text = sample_notebook.printed(executed)
    assert "loaded from the stored run" in text
    assert "The size of hours is 5.50%." in text
    assert "**Table S.2.1.** Size in case A." in text
    assert (run.figures / "tables/table_S2_1.csv").read_text().splitlines()[1] == "100,4.25"
    assert "100 & 4.25" in (run.figures / "tables/table_S2_1.tex").read_text()
    assert (run.figures / "figure_1.pdf").read_bytes().startswith(b"%PDF")
    assert json.dumps(executed).count('"image/png": "') == 1


def test_an_executed_notebook_says_nothing_of_the_machine(executed):
    assert publish.faults(executed) == []
    assert not re.search(r"papermill|_time|iopub|/tmp|\"version\"", json.dumps(executed.metadata))
    assert {key for cell in executed.cells for key in cell.metadata} == {"tags"}


def test_papermill_by_hand_converts_and_honours_its_parameters(run, tmp_path):
    before = {path: path.read_bytes() for path in run.results.rglob("*.csv")}
    passed = {"replications": "2e4", "robust": "false", "sample_sizes": "100,200", "column": 'a"b'}
    options = [word for pair in passed.items() for word in ("-p", *pair)]
    source = sample_notebook.write(tmp_path / "in.ipynb")
    done = command(run, "papermill", source, tmp_path / "out.ipynb", *options)
    assert done.returncode == 0, done.stderr
    text = sample_notebook.printed(execute.read(tmp_path / "out.ipynb"))
    assert repr((run.seed, 20_000, [100, 200], False, 'a"b')) in text
    assert "computed anew" in text
    assert r"The size of a\"b is 20.00%." in text
    assert {path: path.read_bytes() for path in run.results.rglob("*.csv")} == before


def test_nbval_passes_a_true_cell_and_fails_each_changed_digit(run, executed, tmp_path):
    text = nbformat.writes(executed)
    # A stream, a computed sentence and a table, each in the one form that a reader sees.
    for old, new in [("10000, [", "10001, ["), ("is 5.50%", "is 5.51%"), (">6.75<", ">6.76<")]:
        assert old in text
        text = text.replace(old, new, 1)
    edited = nbformat.reads(text, as_version=4)
    edited.cells[3].outputs = []  # stripped, yet marked as executed
    nbformat.write(edited, tmp_path / "edited.ipynb")
    options = ["--nbval", "--nbval-current-env", "--nbval-sanitize-with", SANITIZER]
    done = command(run, "pytest", "-rf", "-p", "no:cacheprovider", *options, tmp_path)
    failed = re.findall(r"^FAILED \S*?(\w+)\.ipynb::Cell (\d)", done.stdout, re.MULTILINE)
    assert failed == [("edited", number) for number in "1234"], done.stdout
    assert "4 failed, 2 passed" in done.stdout


def test_a_notebook_that_nbval_would_not_check_is_found_out(run, executed):
    stripped = execute.read(run.root / "notebooks/sample.ipynb")
    assert "it has no outputs" in publish.faults(stripped)
    executed.cells[2].execution_count = None
    executed.cells[2].outputs[0].text = "saved in /home/me/results/size.csv"
    executed.cells[3].source += "# NBVAL_IGNORE_OUTPUT"
    executed.cells[4].metadata.tags = ["nbval-skip"]
    executed.cells[5].outputs.append(nbformat.v4.new_output("stream", name="stderr", text="Oh"))
    executed.cells[6].metadata.tags = ["injected-parameters"]
    assert publish.faults(executed) == [
        "its cells were not all executed, once and in order",
        "code cell 2 shows a path or an address in memory",
        "code cell 3 is exempt from comparison",
        "code cell 4 is exempt from comparison",
        "code cell 5 shows a warning or an error",
        "it was executed with other parameters than its defaults",
    ]


def test_publishing_stores_the_outputs_and_never_overwrites_an_edit(run, executed, tmp_path):
    source = sample_notebook.write(tmp_path / "sample.ipynb")
    later = sample_notebook.write(tmp_path / "zeta.ipynb")
    with pytest.raises(InputError, match=r"zeta\.ipynb has not been executed"):
        publish.publish_notebooks(run, sorted(tmp_path.glob("*.ipynb")))
    assert publish.faults(execute.read(source))
    later.unlink()
    publish.publish_notebooks(run, sorted(tmp_path.glob("*.ipynb")))
    assert execute.read(source) == executed
    sample_notebook.write(source, "print(1)")
    with pytest.raises(InputError, match="edited after it was executed"):
        publish.publish_notebooks(run, sorted(tmp_path.glob("*.ipynb")))


def test_one_failure_stops_the_other_kernels(tmp_path):
    mark = tmp_path / "pid"
    sample_notebook.write(
        tmp_path / "slow.ipynb",
        f"import os, sys, time\nassert sys.executable == {sys.executable!r}\n"
        f"open({str(mark)!r}, 'w').write(str(os.getpid()))\ntime.sleep(600)",
    )
    sample_notebook.write(
        tmp_path / "wrong.ipynb",
        f"import os, time\nwhile not os.path.exists({str(mark)!r}): time.sleep(0.05)\n1 / 0",
    )
    with pytest.raises(RuntimeError, match=r"wrong\.ipynb stopped in code cell 2: division"):
        execute.execute_notebooks(Run("paper", root=tmp_path, jobs=2), tmp_path)
    assert not psutil.pid_exists(int(mark.read_text()))
