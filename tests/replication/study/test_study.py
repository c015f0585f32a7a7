"""The study run through the engine: its files, and a real comparison with the paper."""

import shutil

import numpy as np
import pandas as pd
import pytest

import tarma
from tarma.errors import InputError
from tarma.inference.specification import CONVENTIONS
from tarma.replication import study
from tarma.replication.run import Run, to_csv
from tarma.replication.study import designs, views
from tarma.replication.study.comparison import compare, published, score

DESIGN = {"design": study.Design(sample_sizes=[100, 150]), "topics": ["power"]}
OURS = ["convention", "design", "std_error", "replications", "failures", "not_converged"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    run = Run("tiny", root=tmp_path_factory.mktemp("study"))
    study.compute(run, **DESIGN)
    return run


@pytest.mark.parametrize("table", ["power_raw", "power_size_corrected"])
def test_a_table_has_the_papers_columns_and_ours(run, table):
    rows = run.load(table)
    assert list(rows) == [*published(table), *OURS, "no_arch", "no_arch_rejections"]
    assert rows.groupby(["convention", "design"]).size().to_dict() == dict.fromkeys(
        [("tables", "tables"), ("theory", "tables"), ("theory", "text")], 3 * 8 * 2 * 2
    )


def test_the_tables_follow_from_the_stored_counts(run):
    for name, frame in study.derived(run, **DESIGN).items():
        assert to_csv(frame) == run.path(name).read_text(encoding="utf-8"), name


def test_a_length_that_the_paper_lacks_is_shown_without_a_counterpart(run):
    assert set(run.load("comparison")["n"]) == {100}
    table = views.side_by_side(views.beside(run, "power_raw"), ["case", "psi"], ["n", "test"])
    row = table["frame"].iloc[4]
    assert row.name == ("case A", "Ψ = \N{MINUS SIGN}0.6")
    assert row["n = 100", "sLMg"].endswith(" (66.2)")
    assert "(" not in row["n = 150", "sLMg"]
    assert table["data"].loc[("A", -0.6, 100, "sLMg"), "published"] == 66.2
    assert "of 48 agree" in views.reproduced(run, "power_raw")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("sample_sizes", []),
        ("sample_sizes", [10]),
        ("phi", [1.2]),
        ("garch", [[0.5, 0.5]]),
        ("garch", [0.1]),
        ("shifts", [0]),
        ("noise_ratios", [0]),
        ("innovations", "t(2)"),
        ("tests", ["slmg"]),
        ("tests", ["math:pi"]),
        ("tests", [lambda x: 0.5, lambda x: 0.1]),
    ],
)
def test_a_bad_design_is_refused(name, value):
    with pytest.raises(InputError):
        study.Design(**{name: value})


def sizes(root, **design):
    """The sizes of one cell, by test."""
    run = Run("tiny", root=root)
    cell = {"sample_sizes": 100, "phi": 0.3, "theta": 0.4, "garch": [0.4, 0.4]}
    study.compute(run, study.Design(**cell, **design), ["size"])
    return run.load("size").query("convention == 'theory'").set_index("test")["percent"], run


def test_an_own_test_sees_the_studys_series_and_other_shocks_have_no_published_number(tmp_path):
    def mine(x):
        return 0.0 if tarma.slm_test(x, bootstrap=0).statistic > 13.18 else 1.0

    found, run = sizes(tmp_path, tests=["sLM", mine], innovations="t(5)")
    assert found["mine"] == found["sLM"] > 0
    assert run.load("comparison").empty
    assert [claim.topic for claim in study.claims(run, ["size"])] == ["sLM size"]


def test_no_checkpoint_outlives_a_change_in_what_an_own_test_reads(tmp_path):
    setting = tmp_path / "p_value"
    for p_value, size in [("0.05", 100), ("0.06", 0)]:
        setting.write_text(p_value)
        assert sizes(tmp_path, tests=[lambda x: float(setting.read_text())])[0].item() == size


@pytest.mark.parametrize("answer", [True, np.True_, 14.2, None])
def test_an_own_test_must_return_a_p_value(tmp_path, answer):
    with pytest.raises(InputError, match="must return a p-value"):
        sizes(tmp_path, tests=[lambda x: answer])


def test_tied_p_values_are_corrected_to_the_level(tmp_path):
    run = Run("tiny", replications=400, root=tmp_path)
    design = study.Design(sample_sizes=50, garch=[0.1, 0.8], shifts=-0.3, tests=[lambda x: 0.5])
    study.compute(run, design, ["power"])
    assert run.load("power_size_corrected")["percent"].between(1, 10).all()


def test_shifts_that_the_paper_lacks_are_judged_without_its_rows(tmp_path):
    run = Run("tiny", root=tmp_path)
    design = study.Design(sample_sizes=100, phi=0.3, garch=[0.4, 0.4], shifts=-0.5)
    study.compute(run, design, ["power"])
    assert "published" not in study.claims(run, ["power"])[0].table.index


def test_a_folder_without_the_further_experiments_still_gives_its_tables(run, tmp_path):
    earlier = Run("tiny", root=shutil.copytree(run.root, tmp_path / "earlier"))
    for path in earlier.results.rglob("*constant*"):
        path.unlink()
    assert "power_raw" in study.derived(earlier, **DESIGN)
    assert [claim.topic for claim in study.claims(earlier, ["power"])] == ["power"]


@pytest.mark.parametrize("convention", ["tables", "theory"])
def test_only_the_tables_convention_meets_the_papers_power_in_short_series(convention):
    task, rows = designs.Statistics(("sLMg",), CONVENTIONS[convention]), []
    for seed, cell in enumerate(designs.power_cells([100])):
        values = task(cell, np.random.default_rng(seed), 1_000)[:, 0, 0]
        percent = 100 * np.mean(values[~np.isnan(values)] > designs.CRITICAL_VALUE)
        rows.append(vars(cell) | {"percent": percent, "failures": np.isnan(values).sum()})
    rest = {"phi": np.nan, "theta": np.nan, "test": "sLMg", "slope": 0, "replications": 1_000}
    found = score(compare("power_raw", pd.DataFrame(rows).assign(**rest)))
    assert found["matches"] is (convention == "tables")
