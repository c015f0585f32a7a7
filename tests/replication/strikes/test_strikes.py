"""The strikes: on the simulated series, and on a file in the Italian one's place.

Each run has a root of its own, so an Italian file in the checkout is never read.
"""

import re
from dataclasses import replace

import matplotlib.pyplot as plt
import nbformat
import pandas as pd
import pytest
from matplotlib.text import Text

import tarma
from tarma import InputError
from tarma.replication import execute, strikes
from tarma.replication.paths import NOTEBOOKS, PUBLISHED
from tarma.replication.run import Run
from tarma.replication.stand_in.explanations import ARIMA, FALL
from tarma.replication.stand_in.model import stand_in_frame
from tarma.replication.strikes import judge
from tarma.replication.strikes.comparison import compare
from tarma.replication.strikes.display import Exhibits
from tarma.replication.verdict import Status
from tarma.report.tables import to_csv, to_latex

PRINTED = pd.read_csv(PUBLISHED / "strikes.csv", index_col=["step", "quantity"])
EXHIBITS = pd.read_csv(PUBLISHED / "exhibits.csv", index_col="label")


def add_file(run, frame):
    run.raw.mkdir(parents=True, exist_ok=True)
    frame.to_csv(run.raw / "italy_strikes.csv", index=False)


class Book:
    """Keeps what a notebook would show."""

    def __init__(self, run):
        self.run = run
        self.results = lambda compute: run
        self.figures, self.tables, self.said = {}, {}, []
        self.say = self.said.append

    def figure(self, label, figure, caption):
        self.figures[label] = figure, caption
        plt.close(figure)

    def table(self, label, frame, caption, **_):
        self.tables[label] = frame, caption

    def execute(self, source, **parameters):
        """Run a notebook's code in this process, which spares a kernel's start."""
        scope = {}
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("tarma.replication.notebook.open_notebook", lambda _: self)
            for cell in nbformat.read(source, 4).cells:
                if cell.cell_type == "code":
                    exec(cell.source, scope)
                    if "parameters" in cell.metadata.get("tags", ()):
                        scope |= {"seed": self.run.seed, **parameters}


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    run = Run("tiny", root=tmp_path_factory.mktemp("simulated"))
    strikes.compute(run)
    return run


@pytest.fixture(scope="module")
def italian(tmp_path_factory):
    run = Run("tiny", root=tmp_path_factory.mktemp("italian"))
    frame = stand_in_frame(5)
    later = frame.tail(1).assign(month=pd.Period("2010-01"))  # which the paper's analysis ignores
    add_file(run, pd.concat([frame, later]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            execute, "execute_notebook", lambda path, run, given: Book(run).execute(path, **given)
        )
        strikes.compute(run)
    return run


def test_without_the_series_only_the_critical_values_are_checked(simulated):
    comparison = simulated.load("strikes_comparison", index_col=["step", "quantity"])
    assert comparison.index.equals(PRINTED.index)
    checked = comparison[comparison["ours"].notna()]
    assert checked["status"].droplevel("step").to_dict() == {
        "critical_5_mz_alpha": "misprint",
        "critical_5_mp_t": "agrees",
        "critical_5_adf_gls": "agrees",
        "critical_1": "agrees",
    }
    assert set(comparison["status"].drop(checked.index)) == {"not checkable: data unavailable"}
    [misprint] = strikes.discrepancies(simulated)
    assert "changes none of the paper's 5 decisions" in misprint.cause


def test_without_the_series_the_claim_quotes_the_printed_model_too():
    designs = [("printed", 0, 3), ("calibrated", 0, 7), (ARIMA, 0, 5)]
    designs += [(FALL, 0, 1), (FALL, 0.45, 20), (FALL, 0.9, 90)]
    table = pd.DataFrame(designs, columns=["model", "fall", "slmg_reaches"]).assign(series=100)
    claim = strikes.judge_without_data(table)
    assert claim.status == Status.NOT_CHECKABLE
    assert re.findall(r"\d+%(?: to \d+%)?", claim.evidence) == ["3% to 7%", "5%", "1% to 90%"]


def test_all_that_is_shown_of_the_simulated_series_says_so(simulated):
    add_file(simulated, stand_in_frame(5))  # a file added after the run changes nothing
    book = Book(simulated)
    show = Exhibits.open(book, "")
    assert show.file == simulated.path("strikes_simulated")
    show.say("The statistic is 1.")
    show.figure("fig:1", plt.figure(), "A figure.")
    show.table("tab:ur1", pd.DataFrame({"a": [1.0]}), "A table.")
    show.compare("numbers", {"tarma": {"threshold": 6.23}}, {"tarma": {}}, "")

    assert book.said[1].startswith("*On the simulated series.*")
    figure, caption = book.figures["fig:1"]
    assert caption.startswith("Simulated data.")
    assert "Simulated data" in [text.get_text() for text in figure.findobj(Text)]
    frame, caption = book.tables["tab:ur1"]
    assert caption.startswith("Simulated data.")
    assert "simulated" in to_csv(frame) and "simulated" in to_latex(frame)
    assert "ours" not in book.tables["numbers"][0]


def test_with_the_italian_file_the_notebooks_numbers_reach_the_verdict(italian):
    comparison = italian.load("strikes_comparison", index_col=["step", "quantity"])
    assert comparison["published"].equals(PRINTED["value"])
    assert comparison["ours"].notna().all()
    assert comparison["ours_std_error"].notna().equals(PRINTED["std_error"].notna())
    status = comparison["status"]
    assert status["data", "n"] == status["slmg", "critical_1"] == "agrees"
    assert status["arima", "dummy_1953_09"] == "differs"  # the simulated file has no such event

    x = tarma.read_series(italian.raw / "italy_strikes.csv", "hours", end="2009-12", log10=True)
    test = tarma.slmg_test(x, garch=2, trim=0.2, convention="published")
    assert comparison["ours"]["slmg", "statistic"] == pytest.approx(test.statistic)
    assert strikes.claims(italian)[0].status in (Status.CAVEAT, Status.NOT_REPLICATED)
    listed = "; ".join(item.difference for item in strikes.discrepancies(italian))
    assert listed.lower().count("published") == (status != "agrees").sum()
    assert not italian.path("strikes_simulated").exists()


def test_a_changed_italian_file_is_noticed(italian, tmp_path):
    copy = replace(italian, root=tmp_path)
    copy.save("strikes_source", italian.load("strikes_source"))
    add_file(copy, stand_in_frame(6))
    with pytest.raises(InputError, match="no longer there"):
        Exhibits.open(Book(copy), "")


def test_a_real_series_with_other_orders_and_no_covariates(shared_data, tmp_path):
    book = Book(Run("tiny", root=tmp_path))
    drivers = pd.read_csv(shared_data / "ukdrivers.csv")
    drivers["date"] = pd.period_range("2000-01", periods=len(drivers), freq="M")  # past the paper's
    drivers.to_csv(tmp_path / "mine.csv", index=False)
    own = {"data_file": str(tmp_path / "mine.csv"), "column": None}
    book.execute(NOTEBOOKS / "05_strikes.ipynb", **own, arima_order=[0, 1, 1])
    book.execute(NOTEBOOKS / "05a_threshold_model.ipynb", **own, lower_ma=[1], upper_ma=[1])
    wanted = EXHIBITS.index[~EXHIBITS["part"].isin(["size", "power", "measurement error"])]
    assert set(wanted) <= {*book.figures, *book.tables}
    assert "192 months from 2000-01 to 2015-12" in " ".join(book.said)
    assert "ARIMA(0,1,1)" in book.tables["tab:arima"][0].index[0][0]
    assert ("lower", "ma1") in book.tables["tarma.fit"][0].index
    assert "no covariates" in book.tables["tab:ur2"][1]
    assert "no covariates" in book.figures["fig:15"][1]
    assert not any("Simulated" in caption for _, caption in book.figures.values())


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
        ("slmg", "p_value"): (p_value, None),
        ("slmg_robust", "p_value"): (robust, None),
    }
    comparison = pd.DataFrame({"step": ["slmg", "tarma"], "status": ["agrees", estimates]})
    assert judge(ours(results)["value"], comparison).status == status
