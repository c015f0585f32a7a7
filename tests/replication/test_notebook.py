"""Which results a notebook gets for its parameters."""

import json
from functools import partial

import matplotlib as mpl
import pandas as pd
import pytest

from tarma.errors import InputError
from tarma.replication import manifest
from tarma.replication.notebook import RUN_VARIABLE, open_notebook
from tarma.replication.run import SEED, Run


@pytest.fixture(autouse=True)
def root(tmp_path, monkeypatch):
    """An empty project, as the folder that a notebook opened by hand would find."""
    monkeypatch.delenv(RUN_VARIABLE, raising=False)
    monkeypatch.setattr("tarma.replication.paths.PROJECT", tmp_path)
    monkeypatch.setattr("tarma.replication.notebook.publish_display_data", lambda *_: None)
    with mpl.rc_context():
        yield tmp_path


def opened(**parameters):
    return open_notebook({"profile": "paper", "seed": None, "replications": None} | parameters)


def compute(run, sizes=(100, 200)):
    run.save("made", pd.DataFrame({"n": sizes, "seed": run.seed, "count": run.replications}))


def test_the_defaults_load_the_committed_results_and_write_nothing(root):
    book = opened()
    assert book.results(compute, sizes=[100, 200]).results == root / "data/processed/paper"
    book.table("tab:A", pd.DataFrame({"a": [1]}))
    book.figure("fig:1", mpl.figure.Figure())
    assert list(root.iterdir()) == []


@pytest.mark.parametrize(
    ("parameters", "sizes", "expected"),
    [
        ({"seed": 0}, [100, 200], [100, 0, 10_000]),
        ({"replications": 7}, [100, 200], [100, SEED, 7]),
        ({"profile": "tiny"}, [100, 200], [100, SEED, 20]),
        ({}, [300], [300, SEED, 10_000]),
    ],
)
def test_other_parameters_are_computed_where_git_does_not_look(root, parameters, sizes, expected):
    run = opened(**parameters).results(compute, sizes=sizes)
    assert run.load("made").iloc[0].tolist() == expected
    assert [path.name for path in root.iterdir()] == ["build"]


def test_two_open_notebooks_do_not_overwrite_each_others_results():
    first, second = (opened(seed=0).results(partial(compute, sizes=[n])) for n in (50, 60))
    assert [run.load("made")["n"].item() for run in (first, second)] == [50, 60]


def test_a_stored_run_is_used_only_for_its_own_seed(root):
    stored = Run("quick", seed=5, root=root)
    manifest.write_manifest(stored, manifest.describe(stored))
    assert opened(profile="quick", seed=5).results(compute).root == root
    assert opened(profile="quick").results(compute).root != root


def test_another_design_never_replaces_the_exhibits_of_a_run(root, monkeypatch):
    given = {"profile": "paper", "seed": SEED, "replications": 10_000, "root": str(root)}
    monkeypatch.setenv(RUN_VARIABLE, json.dumps(given))
    book = opened()
    book.results(compute, sizes=[300])
    book.table("tab:A", pd.DataFrame({"a": [1]}))
    assert not (root / "figures").exists()


@pytest.fixture
def saving(root, monkeypatch):
    given = {"profile": "paper", "seed": SEED, "replications": 10_000, "root": str(root)}
    monkeypatch.setenv(RUN_VARIABLE, json.dumps(given))
    return opened()


def test_a_table_is_saved_as_tidy_numbers_and_as_latex_with_its_key(saving):
    columns = pd.MultiIndex.from_product([["n = 100", "n = 200"], ["ours", "published"]])
    numbers = pd.DataFrame([[9.81, 4.5, 5.0, 5.1]], pd.Index([0.3], name="φ"), columns)
    shown = pd.DataFrame({"size": ["*9.8 (4.5)"]})
    saving.table(
        "tab:A", shown, "**Size** at $T_n$, in %.", note="A star: 5%.", data=numbers, names=["n"]
    )
    assert (saving.run.figures / "tables/table_S2_1.csv").read_text("utf-8") == (
        "\ufeffφ,n,ours,published\n0.3,n = 100,9.81,4.5\n0.3,n = 200,5.0,5.1\n"
    )
    latex = (saving.run.figures / "tables/table_S2_1.tex").read_text("utf-8")
    assert r"\caption{Size at $T_n$, in \%. (Recomputes the paper" in latex
    assert r"A star: 5\%." in latex


def test_an_exhibit_that_differs_only_in_its_last_digits_keeps_its_files(saving):
    def files(value):
        figure = mpl.figure.Figure()
        figure.add_subplot(ylim=(0, 4)).plot([1, value, 2])
        saving.figure("line", figure, "A line.")
        saving.table("value", pd.DataFrame({"a": [value]}), "A value.")
        names = "line.pdf", "line.png", "tables/value.csv"
        return [(saving.run.figures / name).read_bytes() for name in names]

    first = files(3.0)
    assert files(3.0000001) == first
    assert all(new != old for new, old in zip(files(3.01), first, strict=True))


def test_equal_figures_are_equal_files(saving, monkeypatch):
    def files(year):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", str((year - 1970) * 32_000_000))
        monkeypatch.setattr(mpl, "__version__", str(year))
        figure = mpl.figure.Figure()
        figure.add_subplot(title=r"$\phi$").plot([1, 3, 2])
        saving.figure("ours", figure, "A line.")
        contents = [(saving.run.figures / name).read_bytes() for name in ("ours.pdf", "ours.png")]
        (saving.run.figures / "ours.pdf").unlink()  # or the next call would keep it
        return contents

    assert files(2020) == files(2030)


@pytest.mark.parametrize(
    "wrong", [{"profile": "fast"}, {"seed": -1}, {"seed": "abc"}, {"replications": 0}]
)
def test_a_bad_parameter_is_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        opened(**wrong)


def test_an_exhibit_needs_the_right_kind_and_a_caption():
    with pytest.raises(InputError, match="the paper's Figure 3"):
        opened().table("fig:1", pd.DataFrame({"a": [1]}))
    with pytest.raises(InputError, match="needs a caption"):
        opened().table("tab:a", pd.DataFrame({"a": [1]}))
