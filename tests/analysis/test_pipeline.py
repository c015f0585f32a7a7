"""The whole analysis, with few draws, on the kinds of series that users bring."""

import base64
import csv
import io
import json
import re
import shutil
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import tarma
from tarma.analysis import pipeline
from tarma.analysis.config import TABLES, make_config
from tarma.analysis.items import Skipped
from tarma.analysis.result import EXHIBITS, numbers
from tarma.analysis.steps import STEPS, run_part
from tarma.analysis.steps.diagnostics import entropy
from tarma.analysis.workspace import Workspace
from tarma.report.plots.style import save_figure

FEW = {
    "progress": False,
    "unit_root": {"bootstrap": 19},
    "test": {"bootstrap": 19},
    "diagnostics": {"max_lag": 2, "surrogates": 99, "simulated_values": 1000, "bootstrap": 19},
}
THRESHOLD = tarma.Process(
    lower=tarma.Regime(const=0.5, ar=-0.5),
    upper=tarma.Regime(const=-0.5, ar=0.6),
    garch=tarma.Garch(0.2, 0.2, 0.6),
)
NAMES = ["<b>x</b>", "=1+1", "50% & $x_1$", 'a"b']
INDEXES = {
    "annual": pd.period_range("1860", periods=160, freq="Y"),
    "quarterly": pd.period_range("1970Q1", periods=160, freq="Q"),
    "monthly": pd.date_range("1990-01-31", periods=160, freq="ME"),
    "daily": pd.bdate_range("2020-01-01", periods=160),
    "undated": pd.RangeIndex(160),
}
NEED_COVARIATES = {"cointegration tests", "cross entropy"}
NEED_DIFFERENCES = {"seasonal differences", "correlograms of differences"}


def series(frequency):
    return tarma.simulate(THRESHOLD, 160, seed=2).set_axis(INDEXES[frequency]).rename("x")


def workspace(tmp_path, data, **settings):
    data.to_csv(tmp_path / "data.csv", index_label="date")
    return Workspace.open(make_config({"file": tmp_path / "data.csv", **settings}))


@pytest.fixture(scope="module")
def quick_figures():
    """Each figure is drawn, but only the first is laid out and saved. Its files serve for all."""

    def save(figure, stem):
        if stem.name == "series":
            return save_figure(figure, stem)
        figure.set_layout_engine("none")
        figure.draw_without_rendering()
        for suffix in (".pdf", ".png"):
            shutil.copy(stem.with_name("series").with_suffix(suffix), stem.with_suffix(suffix))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("tarma.analysis.result.save_figure", save)
        yield


@pytest.fixture(scope="module")
def saved(tmp_path_factory, quick_figures):
    """A seasonal series with three covariates, under names that mean something in some format."""
    frame = pd.DataFrame(np.random.default_rng(1).normal(size=(160, 4)).cumsum(0), columns=NAMES)
    frame[NAMES[2]] = np.exp(series("undated") + np.tile([0, 2, 0, -2], 40))
    return tarma.analyse(
        frame.set_axis(INDEXES["quarterly"]),
        tmp_path_factory.mktemp("saved") / "my report",
        column=NAMES[2],
        covariates=[NAMES[0], NAMES[1], NAMES[3]],
        transform="log",
        title="</title><i>T</i>",
        baseline={"dummies": ["1980Q2"]},
        **FEW | {"test": {"bootstrap": 19, "level": 0.9}},  # so that there are regimes to report
    )


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text.append(data)


def test_the_defaults_find_a_clear_threshold():
    analysis = tarma.analyse(series("daily"), **FEW)
    assert analysis.found.verdict == "threshold"
    assert "160 daily values" in analysis.findings[0]
    assert set(analysis.skipped) == NEED_COVARIATES | NEED_DIFFERENCES | {"month plot"}
    assert "no covariates" in analysis.skipped["cross entropy"]
    values = analysis.to_frame()["value"]
    assert values["slmg_theory", "p_value"] < 0.001
    assert values["tarma", "lower_ar1"] < 0 < values["tarma", "upper_ar1"]
    assert abs(values["tarma", "threshold"]) < 0.5


@pytest.mark.parametrize(("frequency", "period"), [("monthly", 12), ("quarterly", 4)])
def test_seasonal_terms_are_used_only_for_a_seasonal_series(tmp_path, frequency, period):
    x = series(frequency)
    plain = workspace(tmp_path, x).config
    assert (plain.period, plain.baseline.seasonal_order) == (period, (0, 0, 0))
    assert period not in plain.model.lower_ar
    seasonal = workspace(tmp_path, x + 4 * (np.arange(160) % period == 0)).config
    assert seasonal.baseline.seasonal_order == (0, 1, 1)
    assert period in seasonal.model.lower_ar


def test_a_seasonal_pattern_that_drifts_counts_as_seasonal(tmp_path):
    x = tarma.simulate(tarma.Process(tarma.Regime(ar={4: 0.6})), 160, seed=1)
    x = x.set_axis(INDEXES["quarterly"])
    work = workspace(tmp_path, x - x.groupby(x.index.quarter).transform("mean"), procedure="paper")
    assert 4 in work.config.model.lower_ar
    assert "pattern that drifts" in run_part(work, "month plot")[-1].text


def test_default_ma_lags_are_dropped_where_they_make_the_model_explode(shared_data):
    file = shared_data / "uk_working_days_lost.csv"
    settings = {"file": file, "start": "1949", "end": "2009", "transform": "log10"}
    work = Workspace.open(make_config(settings))
    assert work.config.test.ma > 0
    assert work.config.model.lower_ma == work.config.model.upper_ma == ()
    assert work.simulated().std() < 2 * work.x.std()
    asked = Workspace.open(make_config(settings | {"model": {"lower_ma": [1]}})).config.model
    assert (asked.lower_ma, asked.upper_ma) == ((1,), (1, 2, 12))


def test_the_baseline_differences_a_random_walk(tmp_path):
    assert workspace(tmp_path, (series("annual") + 1).cumsum()).config.baseline.order[1] == 1


def test_every_part_runs_on_a_seasonal_series_with_covariates(saved):
    assert saved.skipped == {}
    folder = saved.report.parent
    assert {path.name for path in folder.glob("figures/*")} == {
        f"{name}.{suffix}" for name in saved.figures for suffix in ("pdf", "png")
    }
    assert {path.name for path in folder.glob("tables/*")} == {
        f"{name}.{suffix}" for name in saved.tables for suffix in ("csv", "tex")
    }
    assert set(saved.figures) == set(EXHIBITS["figures"])
    assert set(saved.tables) | {"breaks"} == set(EXHIBITS["tables"])
    stored = json.loads((folder / "results.json").read_text(encoding="utf-8"))
    assert stored["format"] == 2
    assert stored["values"]["tarma"] == saved.to_frame()["value"]["tarma"].to_dict()


def test_the_report_needs_no_other_file(saved):
    page = Page(saved.report)
    links = [attrs[key] for _, attrs in page.tags for key in ("src", "href") if key in attrs]
    anchors = {f"#{attrs['id']}" for _, attrs in page.tags if "id" in attrs}
    assert all(link.startswith("data:") or link in anchors for link in links)
    downloads = {attrs["download"]: attrs["href"] for _, attrs in page.tags if "download" in attrs}
    assert len(downloads) == len(saved.figures) + 2 * len(saved.tables)
    latex = (saved.report.parent / "tables" / "model.tex").read_bytes()
    assert base64.b64decode(downloads["model.tex"].partition(",")[2]) == latex
    assert sum(tag == "img" for tag, _ in page.tags) == len(saved.figures)
    text = " ".join("".join(page.text).split())
    plain = [item.text for item in saved.items if "[t" not in getattr(item, "text", "[t")]
    assert [sentence for sentence in plain if sentence not in text] == []


def test_each_downloaded_table_names_its_series_and_sample(saved):
    sample = "160 quarterly values, 1970Q1 to 2009Q4"
    for name in saved.tables:
        stem = saved.report.parent / "tables" / name
        frame = pd.read_csv(stem.with_suffix(".csv"))
        assert set(frame["series"]) == {f"log of {NAMES[2]}"}
        assert set(frame["sample"]) == {sample}
        assert sample in " ".join(stem.with_suffix(".tex").read_text(encoding="utf-8").split())


def test_names_stay_text_in_html(saved):
    page = Page(saved.report)
    assert all(name in "".join(page.text) for name in [*NAMES, "</title><i>T</i>"])
    assert "<b>x" not in saved.report.read_text(encoding="utf-8")
    assert "i" not in {tag for tag, _ in page.tags}
    assert "<i>" not in saved._repr_html_()


def test_names_stay_text_in_latex_and_csv(saved):
    tables = saved.report.parent / "tables"
    latex = (tables / "unit_root.tex").read_text(encoding="utf-8")
    assert all(text in latex for text in (r"50\% \& \$x\_1\$", "$<$b$>$x$<$/b$>$", "=1+1"))
    rows = [line for line in latex.splitlines() if line.endswith(r"\\")]
    assert [len(re.findall(r"(?<!\\)&", row)) for row in rows] == [5] * 7
    with (tables / "unit_root.csv").open(encoding="utf-8") as file:
        assert next(csv.reader(file))[1:5] == [NAMES[2], NAMES[0], "'=1+1", NAMES[3]]


@pytest.mark.parametrize("name", ["series", "fitted_series"])
def test_a_figure_names_its_series_as_text_and_its_sample(saved, name):
    labels = [text.get_text() for text in saved.plot(name).findobj(Text)]
    assert r"log of 50% & \$x_1\$" in labels
    assert any(label.endswith("160 quarterly values, 1970Q1 to 2009Q4") for label in labels)
    assert not any(NAMES[2] in label for label in labels)


def test_the_written_config_reruns_alike_after_a_move_and_on_two_cores(
    saved, tmp_path, monkeypatch
):
    for name in ("rerun.toml", "rerun-data.csv"):
        (tmp_path / name).write_bytes((saved.report.parent / name).read_bytes())
    monkeypatch.setattr(pipeline, "titles", lambda _: ["Unit roots", "Test for a threshold"])
    monkeypatch.setattr(pipeline, "_for_a_second_core", lambda _: ["Unit roots"])
    again = tarma.analyse(tmp_path / "rerun.toml", progress=False)
    for name in ("seed", *TABLES):
        assert getattr(again.config, name) == getattr(saved.config, name)
    values = again.to_frame()
    assert {"cointegration", "slmg_robust"} <= set(values.index.get_level_values("step"))
    pd.testing.assert_frame_equal(values, saved.to_frame().loc[values.index], check_exact=True)
    assert set(again.findings) <= set(saved.findings)


def test_a_result_depends_on_the_seed_and_not_on_which_other_parts_ran(tmp_path):
    def bands(seed, *earlier):
        work = workspace(tmp_path, series("annual"), seed=seed, diagnostics=FEW["diagnostics"])
        for part in earlier:
            run_part(work, part)
        return entropy(work, "stream", work.x, "linearity").to_frame()["band_95"].tolist()

    assert bands(1) == bands(1, "entropy measure of the baseline") != bands(2)


def test_a_failed_fit_is_explained_once_and_the_rest_goes_on(capsys):
    settings = FEW | {"progress": True, "procedure": "paper", "model": {"threshold": 1e6}}
    analysis = tarma.analyse(series("annual"), **settings)
    assert re.search("TARMA-GARCH fit failed.*threshold", analysis.skipped["TARMA estimates"])
    assert "needs the TARMA-GARCH fit" in analysis.skipped["normality check"]
    assert {"arima", "threshold_test"} <= set(analysis.tables)
    assert "Not run: TARMA estimates" in analysis.summary()
    printed = capsys.readouterr()
    assert not printed.out
    assert "Diagnostics..." in printed.err


@pytest.mark.parametrize(
    "values",
    [
        series("undated")[:20],
        np.random.default_rng(1).poisson(0.5, 80),
        np.r_[1.05 ** np.arange(79) + series("undated")[:79] / 10, 1e6],
    ],
    ids=["short", "mostly zeros", "explosive with an outlier"],
)
@pytest.mark.filterwarnings("error")
def test_an_awkward_series_gets_results_or_reasons(values):
    analysis = tarma.analyse(values, **FEW)
    assert "correlograms" in analysis.figures
    assert not re.search(r"\b(nan|inf)\b", " ".join([*analysis.findings, *analysis.warnings]))
    assert all(re.fullmatch(r"[A-Za-z].+\.", reason) for reason in analysis.skipped.values())
    assert json.loads(analysis.to_json())["n"] == len(values)


def test_ties_that_inflate_the_kolmogorov_smirnov_distance_get_a_warning(tmp_path):
    for x, warned in [(series("annual"), False), (series("annual").round(), True)]:
        work = workspace(tmp_path, x, diagnostics=FEW["diagnostics"])
        items = run_part(work, "distribution and entropy checks")
        assert any("many ties" in getattr(item, "text", "") for item in items) == warned


def test_a_covariate_is_matched_by_date_and_may_be_shorter(tmp_path):
    x = series("quarterly")
    (2 * x[40:][::-1] + 1).rename("double").to_csv(tmp_path / "other.csv", index_label="date")
    work = workspace(tmp_path, x, end="2005Q4", covariates=[{"file": tmp_path / "other.csv"}])
    np.testing.assert_allclose(work.data.covariates["double"], 2 * work.x[40:] + 1)
    assert "double has values on 104 of the 144 dates." in work.data.notes


def test_an_optional_covariate_that_is_missing_is_noted(tmp_path):
    work = workspace(tmp_path, series("annual"), covariates=[{"column": "pay", "optional": True}])
    assert "'pay' is left out" in work.data.notes[-1]
    assert [type(item) for item in run_part(work, "cointegration tests")] == [Skipped]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"transform": "log10"}, r"at 18\d\d.*no logarithm"),
        ({"covariates": ["pay"]}, "Covariate 'pay'"),
        ({"covariates": ["x"]}, "Another series has that name"),
        ({"end": "1870"}, "20"),
        ({"baseline": {"dummies": ["soon"]}}, r"baseline\.dummies"),
        ({"file": "absent.csv", "download": "the office"}, r"absent\.csv\. Get it from the office"),
    ],
)
def test_bad_input_gets_a_message_and_writes_nothing(tmp_path, settings, message):
    series("annual").to_csv(tmp_path / "data.csv", index_label="year")
    with pytest.raises(tarma.InputError, match=message):
        tarma.analyse(tmp_path / "data.csv", tmp_path / "out", **settings)
    assert not (tmp_path / "out").exists()


def test_standard_input_is_kept_for_the_rerun(tmp_path, monkeypatch):
    data = series("annual").to_csv(index_label="year", sep=";", decimal=",").encode()
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
    monkeypatch.setattr("tarma.analysis.pipeline.run_steps", lambda *_: {})
    first = tarma.analyse("-", tmp_path)
    pd.testing.assert_series_equal(tarma.analyse(tmp_path / "rerun.toml").series, first.series)
    np.testing.assert_allclose(first.series, series("annual"))


@pytest.mark.parametrize(
    "index",
    [
        *INDEXES.values(),
        pd.period_range("2020-01-03", periods=160, freq="W-FRI"),
        pd.date_range("2020-10-22", periods=160, freq="h", tz="Europe/Rome"),
        pd.date_range("2020-01-01", periods=160, freq="MS").astype(str),
    ],
)
def test_data_in_memory_is_used_as_it_is_and_reruns(tmp_path, monkeypatch, index):
    monkeypatch.setattr("tarma.analysis.pipeline.run_steps", lambda *_: {})
    x = series("undated").set_axis(index)
    x.iloc[[80, -1]] = -99
    assert tarma.analyse(x, tmp_path).series.tolist() == x.tolist()
    assert tarma.analyse(tmp_path / "rerun.toml").series.tolist() == x.tolist()
    assert len(tarma.analyse(x[81:], missing=-99).series) == 78


@pytest.mark.parametrize("setting", [{"where": {"region": "North"}}, {"zero": "-"}])
def test_a_setting_for_files_is_refused_for_data_in_memory(setting):
    frame = pd.DataFrame({"x": series("undated"), "region": ["North", "South"] * 80})
    with pytest.raises(tarma.InputError, match="is for reading a file"):
        tarma.analyse(frame, column="x", **setting)


def test_the_readers_settings_have_their_own_names(tmp_path, monkeypatch):
    monkeypatch.setattr("tarma.analysis.pipeline.run_steps", lambda *_: {})
    x = np.exp(series("annual")).drop(INDEXES["annual"][50])
    x.to_csv(file := tmp_path / "data.csv", index_label="year")
    (config := tmp_path / "a.toml").write_text('format = 1\nfile = "data.csv"\nlog10 = true')
    for source, settings in ((file, {"log10": True}), (x, {"log10": True}), (config, {})):
        found = tarma.analyse(source, join_gaps=True, **settings).series
        np.testing.assert_allclose(found, np.log10(x))
    assert tarma.analyse(config, log10=False, join_gaps=True).config.transform == "none"
    with pytest.raises(tarma.InputError, match="disagree"):
        tarma.analyse(file, log10=True, transform="log")


@pytest.mark.parametrize(
    ("settings", "term"),
    [
        ({"differences": 1, "error_correction": True}, "lower_level"),
        ({"breaks": "1940", "breaking": ["const", "ar1"]}, "ar1_shift_1940"),
        ({"jumps": {"1940": 0.5}}, "jump_1940"),
    ],
)
def test_the_terms_reach_both_models(tmp_path, settings, term):
    work = workspace(tmp_path, series("annual"), test={"bootstrap": 19}, **settings)
    assert term in work.model().params
    run_part(work, "search for a threshold")
    assert term.removeprefix("lower_") in work.computed("search for a threshold").null_fit.params


def test_of_several_variables_the_papers_model_takes_the_one_that_its_test_prefers(tmp_path):
    process = tarma.Process(THRESHOLD.lower, THRESHOLD.upper, delay=2)
    x = tarma.simulate(process, 400, seed=1).rename("x")
    test = {"delay": [1, 2, 3], "ar": 1, "ma": 0}
    work = workspace(tmp_path, x, threshold_variable=["diff", "level"], test=test)
    assert work.model().model.switch.title == "X[t-2]"


def test_a_variance_for_each_regime_goes_through_the_papers_steps(tmp_path):
    settings = {"model": {"switching": "variance"}, "diagnostics": FEW["diagnostics"]}
    work = workspace(tmp_path, series("monthly"), **settings)
    parts = [*STEPS["Threshold model"].parts, "implied correlograms", "residual correlograms"]
    items = [item for part in parts for item in run_part(work, part)]
    assert not any(isinstance(item, Skipped) for item in items)
    assert {"lower_omega", "upper_omega"} <= set(numbers(items).loc["tarma_garch"].index)


def test_a_figure_of_residuals_is_not_taken_for_the_series(saved):
    assert "squared ARIMA residuals" in saved.plot("arima_squares").get_supxlabel()
