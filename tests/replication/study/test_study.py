"""The study run through the engine: its files, and a real comparison with the paper."""

from dataclasses import replace

import pytest

from tarma.errors import InputError
from tarma.inference.specification import CONVENTIONS
from tarma.montecarlo.experiment import Experiment
from tarma.replication import study
from tarma.replication.run import Run, to_csv
from tarma.replication.study import departures, designs, plots, sentences, views
from tarma.replication.study.comparison import compare, published, score
from tarma.replication.study.counts import Tally, percentages
from tarma.replication.study.plan import WORST_NOISE_CELL, main_arms
from tarma.replication.study.task import Statistics

DESIGN = {"sample_sizes": [100, 150], "topics": ["power"]}
OURS = ["convention", "design", "std_error", "replications", "failures", "not_converged"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    run = Run("tiny", root=tmp_path_factory.mktemp("study"))
    study.compute(run, **DESIGN)
    return run


@pytest.mark.parametrize("table", ["power_raw", "power_size_corrected"])
def test_a_table_has_the_papers_columns_and_ours(run, table):
    rows = run.load(table)
    assert list(rows) == [*published(table), *OURS]
    assert rows.groupby(["convention", "design"]).size().to_dict() == dict.fromkeys(
        [("published", "tables"), ("theory", "tables"), ("theory", "text")], 3 * 8 * 2 * 2
    )


def test_the_tables_follow_from_the_stored_counts(run):
    for name, frame in study.derived(run, **DESIGN).items():
        assert to_csv(frame) == run.path(name).read_text(encoding="utf-8"), name


def test_a_length_that_the_paper_lacks_is_shown_without_a_counterpart(run):
    assert set(run.load("comparison")["n"]) == {100}
    rows = views.beside(run, "power_raw")
    table = views.side_by_side(rows, ["case", "psi"], ["n", "test"]).loc["A", -0.6]
    assert table["n = 100", "sLMg"].endswith(" (66.2)")
    assert "(" not in table["n = 150", "sLMg"]
    table = views.side_by_side(rows, ["case", "psi", "source"], ["n", "test"])
    assert table.loc["A", -0.6, "published"].dropna().tolist()[0] == "66.2"
    assert sentences.agreement(run, "power_raw").startswith("Of 48 published figures")
    assert len(plots.plot_power({"Ours": rows, "Published": rows[:0]}).axes) == 2


@pytest.mark.parametrize(
    "design", [{"sample_sizes": []}, {"sample_sizes": [10]}, {"topics": ["sise"]}, {"topics": []}]
)
def test_a_bad_design_is_refused(tmp_path, design):
    with pytest.raises(InputError):
        study.compute(Run("tiny", root=tmp_path), **design)


def test_the_paper_profile_runs_each_design_in_full():
    arms = main_arms(Run("paper"), designs.SAMPLE_SIZES, ["size", "power", "noise"])
    assert {arm.name: (len(arm.cells), arm.replications) for arm in arms} == {
        "study size published": (315, 10_000),
        "study size theory": (315, 2_000),
        "study power published": (72, 10_000),
        "study power theory": (72, 2_000),
        "study power theory text": (72, 2_000),
        "study noise_size published": (252, 10_000),
        "study noise_power published": (288, 10_000),
        "study noise_long published": (10, 2_000),
        "study noise_long theory": (10, 2_000),
    }


def test_the_followed_cell_is_the_worst_of_the_published_table():
    rows = published("noise_size")
    worst = rows.loc[rows["percent"].idxmax(), ["case", "phi", "n", "snr"]]
    assert replace(WORST_NOISE_CELL, **worst) == WORST_NOISE_CELL


def test_the_published_noise_table_shows_slmg_at_about_1000_replications():
    rows = departures.noise_table_scatter()
    assert abs(rows.loc["sLMg", "mean gap"]) < 0.5 < abs(rows.loc["sLM", "mean gap"])
    assert 500 < rows.loc["sLMg", "implied replications"] < 2_000


@pytest.mark.parametrize(("convention", "matches"), [("published", True), ("theory", False)])
def test_only_the_published_convention_meets_the_papers_sizes(tmp_path, convention, matches):
    cells = [cell for cell in designs.size_cells([500]) if cell.case == "C" and cell.theta == 0.4]
    task = Statistics(("sLMg",), CONVENTIONS[convention])
    experiment = Experiment("sizes", task, cells, 1_000, tally=Tally(task.tests, {}))
    run = Run("tiny", root=tmp_path)
    run.simulate(experiment)
    rows = compare("size", percentages(run.tallies(experiment), task.tests))
    assert score(rows)["matches"] is matches
