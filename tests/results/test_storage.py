import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tarma import InputError, Process, Regime, fit_tarma, fit_tarma_garch, load_model, simulate

REFERENCE = Path(__file__).parents[1] / "reference"
VERSION_1 = REFERENCE / "saved_model_v1.json"
X = simulate(Process(Regime(0.5, 0.6, 0.4), Regime(-0.5, -0.3, 0.3), 0.3), 100, seed=0)


def assert_round_trip(fit, path):
    fit.save(path)
    loaded = load_model(path)
    assert type(loaded) is type(fit)
    assert loaded.to_json() == fit.to_json()
    assert loaded.series.name == fit.series.name
    assert loaded.forecast(paths=50, seed=1).to_json() == fit.forecast(paths=50, seed=1).to_json()
    assert loaded.simulate(seed=1).equals(fit.simulate(seed=1))
    assert loaded.threshold_set().intervals == fit.threshold_set().intervals


@pytest.mark.parametrize("loss", ["squares", "robust"])
@pytest.mark.parametrize("fit", [fit_tarma, fit_tarma_garch])
def test_a_loaded_model_is_the_same_model(fit, loss, tmp_path):
    x = (X + 9 * (X.index % 20 == 19)).rename('a"b <é>')
    assert_round_trip(fit(x, ar=([1], [1, 2]), ma=([1], []), loss=loss), tmp_path / "a b.json")


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("1500", periods=100, freq="Y", name="year"),
        pd.period_range("1990Q1", periods=100, freq="Q-NOV"),
        pd.period_range("1990-01-01", periods=100, freq="W"),
        pd.bdate_range("2020-01-01", periods=101).delete(7),
        pd.bdate_range("2020-01-01", periods=100, freq="C", holidays=["2020-01-06"]),
        pd.date_range("2020-01-01", periods=100, freq="MS"),
        pd.date_range("2020-01-15", periods=100, freq=pd.DateOffset(months=1)),
        pd.date_range("2020-03-27", periods=100, freq="h", tz="Europe/Rome"),
        pd.date_range("2020-03-27T00:00+02:00", periods=100, freq="D"),
        pd.date_range("2020-03-27", periods=100, freq="D", tz="dateutil/Europe/Rome"),
        pd.Index(1949 + np.arange(100) / 12),
        pd.Index([f"row {i}" for i in range(100)]),
    ],
)
def test_dates_survive(index, tmp_path):
    assert_round_trip(fit_tarma(X.set_axis(index), ma=0), tmp_path / "model.json")
    assert load_model(tmp_path / "model.json").series.index.tolist() == index.tolist()


def test_a_version_1_file_still_loads_and_forecasts():
    # The file is frozen: never write it again. A new version of the format gets a file of its own.
    fit, saved = load_model(VERSION_1), json.loads(VERSION_1.read_text())
    params, last = saved["params"], saved["series"][-1]
    side = "lower" if last <= saved["threshold"] else "upper"
    expected = params[f"{side}_const"] + params[f"{side}_ar1"] * last
    expected += params[f"{side}_ma1"] * saved["resid"][-1]
    omega, alpha, beta = saved["garch"]["params"].values()
    variance = omega + alpha * saved["resid"][-1] ** 2 + beta * saved["garch"]["variance"][-1]
    forecast = fit.forecast(1, paths=100_000, seed=0, innovations="normal")
    assert str(forecast.dates[0]) == "2010-01"
    assert forecast.mean.iloc[0] == pytest.approx(expected, abs=0.02)
    assert forecast.draws.var() == pytest.approx(variance, rel=0.02)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: "", "not whole JSON"),
        (lambda text: text[:500], "not whole JSON"),
        (lambda text: "[" * 100_000, "not whole JSON"),
        (lambda text: "[1]", "not a saved model"),
        (lambda text: text.replace('"version": 1', '"version": 5'), "version 5.*Upgrade"),
        (lambda text: text.replace('"version": 1', '"version": "1"'), "must be a whole number"),
        (lambda text: text.replace('"delay"', '"lag"'), "lacks 'delay'"),
        (lambda text: text.replace('"series": [', '"series": [1, '), "series must hold 120"),
        (lambda text: text.replace("lower_ar1", "lower_ar2"), "params must be"),
        (lambda text: text.replace('"covariance": [[', '"covariance": [[-'), "no variance neg"),
        (lambda text: re.sub(r'"resid": \[[^,]*', '"resid": [1e300', text), "largest of resid"),
    ],
)
def test_bad_files_get_a_message(edit, message, tmp_path):
    (tmp_path / "model.json").write_text(edit(VERSION_1.read_text()))
    with pytest.raises(InputError, match=message):
        load_model(tmp_path / "model.json")


def test_a_coefficient_just_below_its_bound_loads_as_zero(tmp_path):
    fit = fit_tarma_garch(X, ma=0)
    params = fit.params.where(fit.params.index != "alpha1", -3e-18)
    fit.filtered(fit.data, params.to_numpy()).save(tmp_path / "model.json")
    assert load_model(tmp_path / "model.json").params["alpha1"] == 0


@pytest.mark.parametrize("name", ["omega", "alpha1", "beta1"])
def test_an_edited_variance_equation_gets_a_message(name, tmp_path):
    saved = json.loads(VERSION_1.read_text())
    saved["garch"]["params"][name] *= 0.5
    (tmp_path / "model.json").write_text(json.dumps(saved))
    with pytest.raises(InputError, match="variances do not follow"):
        load_model(tmp_path / "model.json")


def test_a_model_that_would_not_load_is_not_written(tmp_path):
    with pytest.raises(InputError, match="cannot be saved: sigma2"):
        replace(fit_tarma(X, ma=0), sigma2=np.nan).save(tmp_path / "model.json")
    assert not list(tmp_path.iterdir())


def test_each_releases_files_open_and_are_saved_again_as_they_were(project, tmp_path):
    paths = (project / "tests" / "released").rglob("*.json")
    paths = [path for path in paths if "tarma-model" in path.read_text("utf-8")[:100]]
    assert {json.loads(path.read_text("utf-8"))["version"] for path in paths} == {1, 2, 3}
    for path in paths:
        fit = load_model(path)
        says_its_steps = json.loads(path.read_text("utf-8"))["version"] >= 3
        assert says_its_steps or fit.data.preparation.steps is None
        fit.save(tmp_path / "model.json")
        assert json.loads((tmp_path / "model.json").read_text())["version"] == 4
        assert load_model(tmp_path / "model.json").to_json() == fit.to_json()


def test_a_files_text_cannot_steer_a_terminal(tmp_path):
    saved = json.loads(VERSION_1.read_text())
    saved["notes"], saved["index"]["name"] = ["a\x1b[2J\ud800"], "\x9b"
    (tmp_path / "model.json").write_text(json.dumps(saved))
    fit = load_model(tmp_path / "model.json")
    assert fit.notes == ("a?[2J?",) and fit.series.index.name == "?"


def test_a_time_zone_is_a_name_and_never_a_path(tmp_path):
    path, dates = tmp_path / "model.json", pd.date_range("2020", periods=100, tz="Europe/Rome")
    fit_tarma(X.set_axis(dates), ma=0).save(path)
    path.write_text(path.read_text().replace("Europe/Rome", f"dateutil/{path.as_posix()}"))
    with pytest.raises(InputError, match=r"time zone .* is not known"):
        load_model(path)


def test_unusable_paths_get_a_message(tmp_path):
    (tmp_path / "binary").write_bytes(b"\x80\x04\x95\xff")
    for path in tmp_path / "absent.json", tmp_path, tmp_path / "binary", None:
        with pytest.raises(InputError):
            load_model(path)
    with pytest.raises(InputError, match="Cannot write"):
        load_model(VERSION_1).save(tmp_path / "binary" / "model.json")


@settings(max_examples=60)
@given(data=st.data())
def test_any_damage_to_the_terms_or_the_preparation_gives_a_message(data, saved_terms):
    saved = json.loads(saved_terms.read_text())
    model = saved["model"]
    part = data.draw(st.sampled_from([model, model["regressors"], saved["preparation"]]))
    junk = st.sampled_from([None, -1, 10**400, "x", [], ["ar9"], [[1, 2, 3]], [[1, "a"]], {}, True])
    part[data.draw(st.sampled_from(sorted(part)))] = data.draw(junk)
    path = saved_terms.with_name("damaged.json")
    path.write_text(json.dumps(saved))
    try:
        fit = load_model(path)
    except InputError as error:
        assert "damaged.json" in str(error)
    else:
        assert "Lower regime" in fit.summary()
        assert np.isfinite(fit.forecast(2, paths=20, seed=0).draws).all()


@pytest.fixture(scope="module")
def saved_terms(tmp_path_factory):
    path = tmp_path_factory.mktemp("terms") / "model.json"
    fit_tarma(X, ma=0, breaks=[50], breaking=["ar1"], outliers=[99], jumps=[20]).save(path)
    return path


@settings(max_examples=60)
@given(data=st.data())
def test_any_damaged_field_gives_a_message_or_a_working_model(data, tmp_path_factory):
    saved = json.loads(VERSION_1.read_text())
    part = data.draw(st.sampled_from([saved, saved, saved["index"], saved["garch"]]))
    junk = st.sampled_from([None, -1, 0.5, 10**400, "x", [], [[1]], [None], {}, True])
    part[data.draw(st.sampled_from(sorted(part)))] = data.draw(junk)
    path = tmp_path_factory.getbasetemp() / "damaged.json"
    path.write_text(json.dumps(saved))
    try:
        fit = load_model(path)
    except InputError as error:
        assert "damaged.json" in str(error)
    else:
        assert "Lower regime" in fit.summary()
        assert np.isfinite(fit.forecast(2, paths=20, seed=0).draws).all()
