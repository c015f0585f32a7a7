"""The strikes part: on the stand-in, and on a simulated file in the Italian one's place.

Each run has a root of its own, so an Italian file in the checkout is never read.
"""

from dataclasses import replace

import matplotlib.pyplot as plt
import nbformat
import pandas as pd
import pytest
from matplotlib.text import Text

from tarma import InputError
from tarma.analysis.outline import STEPS, run_part
from tarma.analysis.result import numbers
from tarma.replication import strikes
from tarma.replication.exhibits import paper_exhibits
from tarma.replication.paths import NOTEBOOKS, PUBLISHED
from tarma.replication.run import Run
from tarma.replication.stand_in.model import stand_in_frame
from tarma.replication.strikes.comparison import compare
from tarma.replication.strikes.display import LABELS, show_agreement, show_parts
from tarma.replication.strikes.judgement import judge
from tarma.replication.strikes.store import is_italian, reopen, stored_numbers
from tarma.replication.verdict import Status
from tarma.report.tables import to_csv, to_latex

PRINTED = pd.read_csv(PUBLISHED / "strikes.csv", index_col=["step", "quantity"])
PARTS = [part for step in STEPS.values() if step.procedure != "find" for part in step.parts]


def add_file(run, frame):
    run.raw.mkdir(parents=True, exist_ok=True)
    frame.to_csv(run.raw / "italy_strikes.csv", index=False)


@pytest.fixture(scope="module")
def stand_in(tmp_path_factory):
    run = Run("tiny", root=tmp_path_factory.mktemp("stand_in"))
    strikes.compute(run)
    return run


@pytest.fixture(scope="module")
def italian(tmp_path_factory):
    run = Run("tiny", root=tmp_path_factory.mktemp("italian"))
    add_file(run, stand_in_frame(5))
    strikes.compute(run)
    return run


class Book:
    """Keeps what a notebook would show."""

    def __init__(self, run=None):
        self.results = lambda compute: run
        self.figures, self.tables, self.said = {}, {}, []
        self.say = self.said.append

    def figure(self, label, figure, caption):
        self.figures[label] = figure, caption
        plt.close(figure)

    def table(self, label, frame, caption, **_):
        self.tables[label] = frame, caption


@pytest.fixture(scope="module")
def reopened(stand_in):
    return reopen(stand_in)


def test_on_the_stand_in_only_the_critical_values_are_checked(stand_in):
    comparison = stand_in.load("strikes_comparison", index_col=["step", "quantity"])
    assert comparison.index.equals(PRINTED.index)
    checked = comparison[comparison["ours"].notna()]
    assert checked["status"].droplevel("step").to_dict() == {
        "critical_5_mz_alpha": "misprint",
        "critical_5_mp_t": "agrees",
        "critical_5_adf_gls": "agrees",
        "critical_1": "agrees",
    }
    assert set(comparison["status"].drop(checked.index)) == {"not checkable: data unavailable"}
    [claim] = strikes.claims(stand_in)
    assert claim.status == Status.NOT_CHECKABLE
    assert strikes.discrepancies(stand_in) == []


def agreements(book):
    said = (text for text in book.said if "the stored results" in text)
    return ["equal" if "numbers equal" in text else text for text in said]


def executed(run, monkeypatch):
    """What the two notebooks show on `run`."""
    book = Book(run)

    def open_notebook(namespace):
        namespace["seed"] = run.seed
        return book

    monkeypatch.setattr("tarma.replication.notebook.open_notebook", open_notebook)
    for name in ("05_strikes", "05a_threshold_model"):
        scope = {}
        for cell in nbformat.read(NOTEBOOKS / f"{name}.ipynb", 4).cells:
            if cell.cell_type == "code":
                exec(cell.source, scope)
    return book


def test_the_notebooks_calls_make_all_21_exhibits_with_the_stored_numbers(stand_in, monkeypatch):
    book = executed(stand_in, monkeypatch)
    listed = pd.read_csv(PUBLISHED / "exhibits.csv")
    wanted = set(listed["label"][~listed["part"].isin(["size", "power", "measurement error"])])
    assert len(wanted) == 21
    assert wanted <= {*book.figures, *book.tables}
    assert agreements(book) == ["equal"] * 2
    assert "p-value of ADF-GLS" in book.tables["tab:ur1"][0].index

    del book.tables["strikes_comparison"]  # the published numbers
    for figure, caption in book.figures.values():
        assert caption.startswith("Simulated data.")
        assert "Simulated data" in [text.get_text() for text in figure.findobj(Text)]
    for frame, caption in book.tables.values():
        assert caption.startswith("Simulated data.")
        assert "simulated" in to_csv(frame)
        assert "simulated" in to_latex(frame)


def test_a_number_that_is_not_the_stored_one_is_named(stand_in):
    book = Book()
    show_agreement(book, stand_in, {"data": {"n": 732}, "tarma": {"threshold": 1.0}})
    [text] = book.said
    assert text.endswith("differ from the stored results: TARMA threshold.")


def test_the_stand_ins_fit_meets_the_papers_conditions(reopened):
    fit = reopened.model()
    assert fit.ergodicity.established
    assert fit.invertibility.established


def test_a_reopened_run_gives_the_stored_numbers_without_resampling(stand_in, reopened):
    loaded = set(reopened.stored)
    items = [item for part in PARTS for item in run_part(reopened, part)]
    assert set(reopened.stored) == loaded
    pd.testing.assert_frame_equal(numbers(items), stored_numbers(stand_in), rtol=1e-5)


def test_stored_results_stay_on_the_stand_in_when_the_italian_file_is_added(stand_in, reopened):
    add_file(stand_in, stand_in_frame(5))
    work = reopen(stand_in)
    assert work.config.simulated
    assert work.x.equals(reopened.x)
    assert strikes.claims(stand_in)[0].status == Status.NOT_CHECKABLE


def test_with_the_italian_file_every_published_number_is_compared(italian):
    comparison = italian.load("strikes_comparison", index_col=["step", "quantity"])
    assert comparison.index.equals(PRINTED.index)
    assert comparison["published"].equals(PRINTED["value"])
    assert comparison["ours"].notna().all()
    assert comparison["ours_std_error"].notna().equals(PRINTED["std_error"].notna())
    status, ours = comparison["status"], stored_numbers(italian)["value"]
    assert set(status) == {"agrees", "differs", "misprint"}
    assert status["data", "n"] == status["slmg", "critical_1"] == "agrees"
    assert status["unit_root", "critical_5_mz_alpha"] == "misprint"
    assert status["arima", "dummy_1953_09"] == "differs"  # the simulated file has no such event
    assert comparison["ours"]["slmg", "statistic"] == ours["slmg_published", "statistic"]
    assert comparison["ours"]["tarma_garch", "a0"] == ours["tarma_garch_standardized", "omega"]
    assert strikes.claims(italian)[0].status in (Status.CAVEAT, Status.NOT_REPLICATED)
    listed = "; ".join(item.difference for item in strikes.discrepancies(italian))
    assert listed.count("published") == (status != "agrees").sum()


def test_the_italian_series_is_not_copied_or_called_simulated(italian):
    assert is_italian(italian)
    assert not italian.path("strikes_simulated").exists()
    assert not reopen(italian).config.simulated


def test_a_changed_italian_file_is_noticed(italian, tmp_path):
    copy = replace(italian, root=tmp_path)
    copy.save("strikes_source", italian.load("strikes_source"))
    add_file(copy, stand_in_frame(6))
    with pytest.raises(InputError, match="no longer there"):
        reopen(copy)


def test_without_covariates_their_exhibits_keep_a_place_and_say_why(tmp_path, monkeypatch):
    run = Run("tiny", root=tmp_path)
    add_file(run, stand_in_frame(5)[["month", "hours"]])
    strikes.compute(run)
    comparison = run.load("strikes_comparison", index_col=["step", "quantity"])
    assert set(comparison["status"]["cointegration"]) == {"not computed"}
    assert comparison["ours"]["unit_root"].filter(like="strikes").notna().sum() == 3
    book = executed(run, monkeypatch)
    assert "no covariates" in book.tables["tab:ur2"][1]
    assert "no covariates" in book.figures["fig:15"][1]
    assert agreements(book) == ["equal"] * 2
    assert not any("Simulated" in caption for _, caption in book.figures.values())


def test_the_released_notebooks_can_still_show_parts(reopened):
    book = Book()
    show_parts(book, reopened, "unit-root tests", "fitted series")
    assert (list(book.tables), list(book.figures)) == (["tab:ur1"], ["fig:16"])
    assert book.tables["tab:ur1"][1].count("Simulated data.") == 1


def test_each_label_is_the_papers():
    labels = [label for exhibits in LABELS.values() for label in exhibits.values()]
    assert len(set(labels) & set(paper_exhibits())) == len(labels)


def ours(changes):
    """Results in our own names, as (value, standard error)."""
    index = pd.MultiIndex.from_tuples(changes, names=["step", "quantity"])
    return pd.DataFrame(list(changes.values()), index, ["value", "std_error"], dtype=float)


@pytest.mark.parametrize(
    ("step", "quantity", "value", "std_error", "status"),
    [
        ("tarma", "lower_ar12", 0.862, 0.03, "agrees"),  # 0.85 (0.03)
        ("tarma", "lower_ar12", 0.863, 0.03, "differs"),
        ("tarma", "lower_ar12", 0.85, 0.05, "differs"),
        ("tarma", "lower_ar12", 0.85, None, "differs"),
        ("tarma", "threshold", 6.25, None, "agrees"),  # 6.23
        ("tarma", "threshold", 6.26, None, "differs"),
        ("tarma", "threshold", None, None, "not computed"),
        ("threshold_unit_root", "p_value", 0.04, None, "agrees"),  # 0.012
        ("threshold_unit_root", "p_value", 0.06, None, "differs"),
        ("order", "ar", 2, None, "differs"),
        ("spectrum", "peak_years_5", 1.2, None, "differs"),  # 1
    ],
)
def test_the_rule_of_comparison(step, quantity, value, std_error, status):
    comparison = compare(ours({(step, quantity): (value, std_error)}))
    assert comparison.set_index(["step", "quantity"])["status"][step, quantity] == status


@pytest.mark.parametrize(
    ("p_value", "robust", "estimates", "status"),
    [
        (0.001, 0.01, "agrees", Status.REPLICATED),
        (0.001, 0.01, "differs", Status.CAVEAT),
        (0.001, 0.2, "agrees", Status.CAVEAT),
        (0.2, 0.01, "agrees", Status.NOT_REPLICATED),
    ],
)
def test_the_claim_follows_the_tests_and_the_estimates(p_value, robust, estimates, status):
    results = {
        ("slmg_published", "statistic"): (25, None),
        ("slmg_published", "p_value"): (p_value, None),
        ("slmg_robust", "p_value"): (robust, None),
    }
    comparison = pd.DataFrame({"step": ["slmg", "tarma"], "status": ["agrees", estimates]})
    assert judge(ours(results)["value"], comparison)[1] == status
