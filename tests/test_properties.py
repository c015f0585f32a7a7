"""What must hold for any combination of options, on seeded random combinations."""

import json
import os
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import tarma
from tarma import Garch, Process, Regime
from tarma.results.paths import Paths, forecast_inputs, next_dates

CASES = int(os.environ.get("TARMA_CASES", 16))  # raise it to search further
N, AHEAD = 260, 6
ALL = N + AHEAD
PROCESS = Process(Regime(0.4, 0.5, 0.2), Regime(-0.4, 0.1, 0.2), 0.2, 1, Garch(0.3, 0.2, 0.5))
INDEXES = {
    "months": pd.period_range("1990-03", periods=ALL, freq="M"),
    "month ends": pd.date_range("1990-03-31", periods=ALL, freq="ME"),
    "quarters as text": pd.period_range("1950Q2", periods=ALL, freq="Q").astype(str),
    "two-month periods": pd.period_range("1970-01", periods=ALL, freq="2M"),
    "working days": pd.bdate_range("2021-01-06", periods=ALL),
    "hours in Rome": pd.date_range("2022-03-21 03:00", periods=ALL, freq="h", tz="Europe/Rome"),
    "years as numbers": pd.RangeIndex(1701, 1701 + ALL),
    "row numbers": pd.RangeIndex(7, 7 + ALL),
}


@dataclass(frozen=True)
class Case:
    """A fitting function with its arguments, and data that run `AHEAD` dates past the fit."""

    function: str
    options: dict
    x: pd.Series
    others: dict  # exog and an outside threshold variable, on all the dates

    def fit(self, x=None, **changes):
        x = self.x.iloc[:N] if x is None else x
        return getattr(tarma, self.function)(x, **self.options | self.others | changes)

    def applied(self, fit, rows):
        return fit.apply(self.x.iloc[rows], **self.others)


def random_case(seed):
    rng = np.random.default_rng(seed)

    def sometimes(chance):
        return rng.random() < chance

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    index = INDEXES[one_of(*INDEXES)]
    t = np.arange(ALL)
    x = tarma.simulate(PROCESS, ALL, seed=rng).to_numpy()
    function = one_of("fit_arma_garch", "fit_tarma", "fit_tarma", "fit_tarma_garch")
    options, others = {"ar": one_of(1, 2, [1, 4]), "ma": one_of(0, 0, 1)}, {}
    if sometimes(0.35):
        options["differences"] = one_of(1, 1, 4, [1, 4])
        if options["differences"] == 1 and sometimes(0.5):
            options["error_correction"] = True
        else:
            x = np.cumsum(x - x.mean()) / 3
    if sometimes(0.4):
        options["seasonal"] = one_of(4, 5, 12)
        x = x + 2.0 * (t % options["seasonal"] == 1)
    if sometimes(0.2):
        options["trend"] = True
    if sometimes(0.35):
        options["breaks"] = one_of(1, [str(index[150])])
        options["breaking"] = one_of(None, ["const", "ar1"], ["level", "ar"])
        x = x + 2.0 * (t >= 150)
    if sometimes(0.4):
        at = one_of([90], [N - 1], [N - 3, N - 2], [1, 200])
        options["outliers"] = [str(index[i]) for i in at]
        x = x + 12.0 * np.isin(t, at)
    if sometimes(0.2):
        at = one_of(120, N - 2)
        options["jumps"] = {str(index[at]): 0.8}
        x = x + 10.0 * (t >= at) * 0.8 ** np.abs(t - at)
    if sometimes(0.3):
        z = pd.DataFrame({"rate": rng.standard_normal(ALL), "upper_limit": t % 7 == 0}, index)
        others["exog"] = z
        x = x + z["rate"].to_numpy()
    if sometimes(0.15):
        options["intercept"] = False
    elif sometimes(0.25):
        options["transform"] = one_of("log", "log10")
        x = np.exp(x / 10)

    if function != "fit_arma_garch":
        options["delay"] = one_of(1, 1, 3)
        if sometimes(0.2):
            others["threshold_variable"] = pd.Series(rng.standard_normal(ALL), index, name="oil")
            options["delay"] = one_of(0, 2)
        else:
            options["threshold_variable"] = one_of("level", "diff", {1: 1, 5: -1})
        if sometimes(0.2):
            options |= {"regimes": 3, "ma": 0}
        switching = ["variance"] * sometimes(0.25) + ["rate"] * ("exog" in others)
        options["switching"] = switching or None
        if sometimes(0.2) and "intercept" not in options:
            options["common"] = ["ar1"]
        if sometimes(0.15) and "variance" not in switching:
            options["loss"] = "robust"
    if function != "fit_tarma":
        options["method"] = "two-stage" if "loss" in options else one_of("joint", "two-stage")
        options["distribution"] = one_of("normal", "normal", "t")
        options["leverage"] = sometimes(0.2)
    return Case(function, options, pd.Series(x, index, name="y & <b>"), others)


@pytest.fixture(scope="module", params=range(CASES))
def case(request):
    return random_case(request.param)


@pytest.fixture(scope="module")
def fit(case):
    print(case.function, case.options, list(case.others), case.x.index[:1])
    return case.fit()


def assert_close(found, expected, size, tolerance=1e-7):
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * size)


def warns_of(fit, code):
    return any(getattr(warning, "code", "") == code for warning in fit.warnings)


def deviation(fit):
    return np.sqrt(fit.sigma2)


def test_later_data_change_nothing_that_came_before(case, fit):
    for applied in (case.applied(fit, slice(N)), case.applied(fit, slice(None))):
        assert_close(applied.resid.iloc[: len(fit.resid)], fit.resid, deviation(fit))
        used = slice(len(fit.resid) - fit.n_used, len(fit.resid))  # earlier dates have no residual
        assert_close(applied.variance.iloc[used], fit.variance.iloc[used], fit.variance.max())
        assert applied.regime.iloc[: fit.n_used].tolist() == fit.regime.tolist()
        assert "other_scale" not in [warning.code for warning in applied.warnings]


@pytest.mark.parametrize("first", [5, 67])
def test_a_later_slice_has_the_same_residuals_once_its_start_has_worn_off(case, fit, first):
    whole, later = case.applied(fit, slice(None)), case.applied(fit, slice(first, None))
    wears_off = max(fit.invertibility.sums) ** 140
    assert_close(later.resid[-40:], whole.resid[-40:], deviation(fit), 1e-6 + 100 * wears_off)
    assert later.regime[-40:].tolist() == whole.regime[-40:].tolist()


def test_paths_of_the_next_shocks_are_the_next_data(case, fit):
    """So the forecast of each next date is the fitted value that the date then gets."""
    longer = case.applied(fit, slice(None))
    if not (longer.innovations == longer.resid)[-AHEAD:].all():
        return assert_close(next_value(case, fit), longer.fitted.iloc[-AHEAD], deviation(fit))
    future = [case.others.get(name) for name in ("exog", "threshold_variable")]
    inputs = forecast_inputs(fit.model, fit.data, next_dates(fit.data, AHEAD), *future)
    path = Paths(fit, *inputs).run(longer.std_resid.to_numpy()[None, -AHEAD:], N)
    assert_close(path.values[0], longer.series[-AHEAD:], deviation(fit), 1e-6)
    assert_close(path.variances[0], longer.variance[-AHEAD:], longer.variance.max(), 1e-6)


def next_value(case, fit):
    """The public forecast of one date without its shock, on the model's scale."""
    forecast = fit.forecast(1, paths=20, seed=0, innovations="normal", **case.others)
    z = np.random.default_rng(0).standard_normal(20)
    draws = forecast.draws[:, 0]
    if fit.data.transform:
        draws = {"log": np.log, "log10": np.log10}[fit.data.transform](draws)
    return np.polyfit(z, draws, 1)[1]


def test_the_one_step_forecast_is_the_next_fitted_value(case, fit):
    longer = case.applied(fit, slice(N + 1))
    assert_close(next_value(case, fit), longer.fitted.iloc[-1], deviation(fit), 1e-6)
    last_slice = case.applied(fit, slice(31, N))
    wears_off = max(fit.invertibility.sums) ** 200
    found = next_value(case, last_slice)
    assert_close(found, longer.fitted.iloc[-1], deviation(fit), 1e-6 + 100 * wears_off)


def test_saving_and_loading_change_nothing(case, fit, tmp_path):
    for original in (fit, case.applied(fit, slice(9, None))):
        original.save(tmp_path / "model.json")
        loaded = tarma.load_model(tmp_path / "model.json")
        assert loaded.to_json() == original.to_json() and loaded.summary() == original.summary()
        again = case.applied(loaded, slice(3, N))
        assert_close(again.resid, case.applied(fit, slice(3, N)).resid, deviation(fit))
    fit.save(tmp_path / "model.json")
    loaded = tarma.load_model(tmp_path / "model.json")
    options = {"paths": 50, "seed": 1, **case.others}
    assert loaded.forecast(3, **options).to_json() == fit.forecast(3, **options).to_json()
    if not warns_of(fit, "explosive"):  # such a simulation is refused
        assert loaded.simulate(seed=1).tolist() == fit.simulate(seed=1).tolist()


def test_other_units_change_nothing_but_the_units(case, fit):
    factor = 1e4
    other = case.fit(factor * case.x.iloc[:N])
    size = 1.0 if fit.data.transform else factor
    assert other.regime.tolist() == fit.regime.tolist()
    assert_close(other.resid / size, fit.resid, deviation(fit), 2e-3)
    found, expected = (one.forecast(2, paths=50, seed=1, **case.others) for one in (other, fit))
    assert_close(found.median / factor, expected.median, expected.draws.std(), 1e-2)


def test_an_array_gives_what_a_series_does(case, fit):
    def position(date):
        return case.x.index.map(str).get_loc(date)

    options = dict(case.options)
    for name in ("breaks", "outliers"):
        if isinstance(options.get(name), list):
            options[name] = [position(date) for date in options[name]]
    if "jumps" in options:
        options["jumps"] = {position(date): decay for date, decay in options["jumps"].items()}
    if "exog" in case.others and options.get("switching"):
        options["switching"] = [name.replace("rate", "x1") for name in options["switching"]]
    others = {name: values.to_numpy(float)[:N] for name, values in case.others.items()}
    plain = replace(case, options=options, others=others).fit(case.x.to_numpy()[:N])
    if "seasonal" in options and getattr(case.x.index, "tz", None):
        assert plain.n_params == fit.n_params  # only the dates know when the clock changes
    elif not (options.get("seasonal") and options.get("loss")):  # robust starts differ by season
        assert_close(plain.resid, fit.resid, deviation(fit), 2e-3)
    later = plain.apply(case.x.to_numpy()[13:N], **{k: v[13:] for k, v in others.items()})
    wears_off = max(plain.invertibility.sums) ** 190
    assert_close(later.resid[-40:], plain.resid[-40:], deviation(fit), 1e-6 + 100 * wears_off)


def test_every_result_prints_plots_and_exports(case, fit):
    results = [
        fit,
        fit.forecast(3, paths=50, seed=1, **case.others),
        fit.impulse_response(3, [-1, 2], seed=1, paths=20, bands=False, units="sd", kind="fixed"),
        fit.diagnostics(bootstrap=19),
        fit.regime_table(),
        fit.skeleton(),
        tarma.compare_fits({"one": fit, "other": fit}),
        tarma.check_assumptions(fit),
    ]
    if np.isfinite(fit.std_errors.iloc[0]):
        results.append(fit.wald_test(f"{fit.params.index[0]} = 0"))
    else:
        assert warns_of(fit, "not_converged")
    if fit.thresholds:
        results.append(fit.threshold_set())
    for result in results:
        assert result.summary() and json.loads(result.to_json())
        assert isinstance(result.to_frame(), pd.DataFrame)
        assert "tabular" in result.to_latex() and "<b>" not in result.to_html()
        if hasattr(result, "plot"):
            assert result.plot(Figure().subplots()).figure.axes


@pytest.mark.parametrize("refit", [True, False])
def test_no_origin_of_a_backtest_sees_later_data(case, refit):
    options = {"arch": 0, "garch": 0} | case.options | case.others
    for name in ("loss", "leverage", "method", "distribution"):
        options.pop(name, None)
    if "breaks" in options and "differences" not in options:
        options |= {"switching": ["breaks"], "threshold_variable": "diff", "delay": 1}
    changed = case.x.copy()
    changed.iloc[-3:] *= 1.7
    errors = [
        tarma.compare_forecasts(x, horizon=1, origins=5, seed=1, refit=refit, **options).errors
        for x in (case.x, changed)
    ]
    assert errors[0].index[1] == case.x.index[-5]
    assert errors[0].iloc[:2].equals(errors[1].iloc[:2])


@pytest.mark.parametrize("method", ["two-stage", "joint"])
@pytest.mark.parametrize("ar", [1, 2, 5])
def test_apply_gives_a_linear_fits_variances_from_its_first_residual_on(ar, method):
    x = tarma.simulate(PROCESS, 300, seed=0)
    fit = tarma.fit_arma_garch(x, ar=ar, method=method)
    assert_close(fit.apply(x).variance.iloc[ar:], fit.variance.iloc[ar:], fit.sigma2)
