"""The study run through the engine: its files, and a real comparison with the paper."""

import numpy as np
import pandas as pd
import pytest

from tarma.errors import InputError
from tarma.inference.specification import CONVENTIONS
from tarma.replication import study
from tarma.replication.run import Run, to_csv
from tarma.replication.study import designs, views
from tarma.replication.study.comparison import compare, published, score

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


def test_the_ablation_simulates_no_cell_that_the_study_has(run):
    stored = run.results.glob(
        "blocks/ablation_power_raw_with_*"
    )  # this study lacks n = 200 and 500
    assert [len(pd.read_csv(path)) for path in stored] == [48]
    assert views.ablation(run)["frame"].loc["One start", "numbers rerun"] == 72


@pytest.mark.parametrize(
    "design", [{"sample_sizes": []}, {"sample_sizes": [10]}, {"topics": ["sise"]}, {"topics": []}]
)
def test_a_bad_design_is_refused(tmp_path, design):
    with pytest.raises(InputError):
        study.compute(Run("tiny", root=tmp_path), **design)


@pytest.mark.parametrize("convention", CONVENTIONS)
def test_only_the_tables_convention_meets_the_papers_power_in_short_series(convention):
    task, rows = designs.Statistics(("sLMg",), CONVENTIONS[convention]), []
    for seed, cell in enumerate(designs.power_cells([100])):
        values = task(cell, np.random.default_rng(seed), 2_000)[:, 0, 0]
        percent = 100 * np.mean(values[~np.isnan(values)] > designs.CRITICAL_VALUE)
        rows.append(vars(cell) | {"percent": percent, "failures": np.isnan(values).sum()})
    rest = {"phi": np.nan, "theta": np.nan, "test": "sLMg", "slope": 0, "replications": 2_000}
    found = score(compare("power_raw", pd.DataFrame(rows).assign(**rest)))
    assert found["matches"] is (convention == "tables")
