"""What must hold for any combination of options, on seeded random combinations."""

import json
import os
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import lru_cache
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import tarma
from tarma import Garch, Process, Regime
from tarma.results.paths import Paths, forecast_inputs, next_dates

# Raise it to search further; "200-400" goes on from an earlier search.
CASES = range(*map(int, os.environ.get("TARMA_CASES", "16").split("-")))
FOUND_FAULTS = [18, 160]  # two thresholds tie; one regime does not occur after its break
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


@dataclass(frozen=True, eq=False)
class Case:
    """A fitting function with its arguments, and data that run `AHEAD` dates past the fit."""

    seed: int
    function: str
    options: dict
    x: pd.Series
    others: dict  # exog and an outside threshold variable, on all the dates

    def fit(self, x=None, **changes):
        x = self.x.iloc[:N] if x is None else x
        return getattr(tarma, self.function)(x, **self.options | self.others | changes)

    def applied(self, fit, rows):
        return applied_once(self, fit, rows.start, rows.stop)


@lru_cache(maxsize=8)
def applied_once(case, fit, start, stop):
    return fit.apply(case.x.iloc[start:stop], **case.others)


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
    if sometimes(0.15):
        options["cycles"] = one_of(52.18, [61, 30.5])
    return Case(seed, function, options, pd.Series(x, index, name="y & <b>"), others)


PROPERTIES = []


def holds(every=1, turn=0):
    """Declare a property. A costly one takes its `turn`, on one in `every` combinations."""

    def declare(check):
        PROPERTIES.append((check, every, turn))
        return check

    return declare


def assert_close(found, expected, size, tolerance=1e-7):
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * size)


def warns_of(fit, code):
    return any(getattr(warning, "code", "") == code for warning in fit.warnings)


def deviation(fit):
    return np.sqrt(fit.sigma2)


@holds()
def later_data_change_nothing_that_came_before(case, fit):
    for applied in (case.applied(fit, slice(N)), case.applied(fit, slice(None))):
        assert_close(applied.resid.iloc[: len(fit.resid)], fit.resid, deviation(fit))
        assert_close(applied.variance.iloc[: len(fit.resid)], fit.variance, fit.variance.max())
        assert applied.regime.iloc[: fit.n_used].tolist() == fit.regime.tolist()
        assert "other_scale" not in [warning.code for warning in applied.warnings]


@holds()
def a_later_slice_has_the_same_residuals_once_its_start_has_worn_off(case, fit):
    whole, later = (
        case.applied(fit, slice(None)),
        case.applied(fit, slice((5, 67)[case.seed % 2], None)),
    )
    wears_off = max(fit.invertibility.sums) ** 140
    assert_close(later.resid[-40:], whole.resid[-40:], deviation(fit), 1e-6 + 100 * wears_off)
    assert later.regime[-40:].tolist() == whole.regime[-40:].tolist()


@holds()
def paths_of_the_next_shocks_are_the_next_data(case, fit):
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


@holds(2, 1)
def the_one_step_forecast_is_the_next_fitted_value(case, fit):
    longer = case.applied(fit, slice(N + 1))
    assert_close(next_value(case, fit), longer.fitted.iloc[-1], deviation(fit), 1e-6)
    last_slice = case.applied(fit, slice(31, N))
    wears_off = max(fit.invertibility.sums) ** 200
    found = next_value(case, last_slice)
    assert_close(found, longer.fitted.iloc[-1], deviation(fit), 1e-6 + 100 * wears_off)


def reloaded(fit):
    with TemporaryDirectory() as folder:
        fit.save(f"{folder}/model.json")
        return tarma.load_model(f"{folder}/model.json")


@holds(4, 1)
def saving_and_loading_change_nothing(case, fit):
    for original in (case.applied(fit, slice(9, None)), fit):
        loaded = reloaded(original)
        assert loaded.to_json() == original.to_json() and loaded.summary() == original.summary()
        again = case.applied(loaded, slice(3, N))
        assert_close(again.resid, case.applied(fit, slice(3, N)).resid, deviation(fit))
    options = {"paths": 50, "seed": 1, **case.others}
    assert loaded.forecast(3, **options).to_json() == fit.forecast(3, **options).to_json()
    if not warns_of(fit, "explosive"):  # such a simulation is refused
        assert loaded.simulate(seed=1).tolist() == fit.simulate(seed=1).tolist()


@holds(8, 2)
def other_units_change_nothing_but_the_units(case, fit):
    factor = 1e4
    other = case.fit(factor * case.x.iloc[:N])
    size = 1.0 if fit.data.transform else factor
    assert other.regime.tolist() == fit.regime.tolist()
    assert_close(other.resid / size, fit.resid, deviation(fit), 2e-3)
    found, expected = (one.forecast(2, paths=50, seed=1, **case.others) for one in (other, fit))
    assert_close(found.median / factor, expected.median, expected.draws.std(), 1e-2)


@holds(8, 3)
def an_array_gives_what_a_series_does(case, fit):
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


@holds(32, 0)
def every_result_prints_plots_and_exports(case, fit):
    for result in results_of(case, fit):
        assert result.summary() and json.loads(result.to_json())
        assert isinstance(result.to_frame(), pd.DataFrame)
        assert "tabular" in result.to_latex() and "<b>" not in result.to_html()
        if hasattr(result, "plot"):
            assert result.plot(Figure().subplots()).figure.axes


def results_of(case, fit):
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
    return results


@holds(32, 6)
@holds(64, 7)
def no_origin_of_a_backtest_sees_later_data(case, fit):
    refit = case.seed % 2 == 1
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


NAMES = [
    *("Trend", "trend", "const", "ar1", "ma1", "lower_ar1", "omega", "alpha1", "nu", "1", "level"),
    *("price_level", "season2", "outlier_x", "exog", "ma", "seasonal", "x2", "exog_ar1", "a b=c"),
    "variance",
]


@holds(4, 0)
def a_regressor_may_have_any_name(case, fit):
    if "exog" not in case.others:
        z = np.random.default_rng(case.seed).standard_normal((ALL, 2))
        exog = pd.DataFrame(z, case.x.index, ["rate", "upper_limit"])
        case = replace(case, others=case.others | {"exog": exog})
        fit = case.fit()
    first, second = np.random.default_rng(case.seed).choice(NAMES, 2, replace=False).tolist()
    others = case.others | {"exog": case.others["exog"].set_axis([first, second], axis=1)}
    if "threshold_variable" in others:
        others["threshold_variable"] = others["threshold_variable"].rename(second)
    label = replace(fit.model.regressors, exog=(first, second)).callings[0]
    options = dict(case.options)
    if options.get("switching"):
        options["switching"] = [label if one == "rate" else one for one in options["switching"]]
    renamed = replace(case, options=options, others=others)
    named = reloaded(renamed.fit())
    assert named.params.index.is_unique
    assert_close(named.params, fit.params, 1.0, 1e-9)
    assert_close(next_value(renamed, named), next_value(case, fit), deviation(fit))
    assert named.to_latex().count("\n") == fit.to_latex().count("\n")
    assert named.regime_table().table.iloc[:, 1:].equals(fit.regime_table().table.iloc[:, 1:])
    assert named.process.switch.is_level == fit.process.switch.is_level


def scribble(value):
    """Overwrite all that can be overwritten in `value`."""
    if isinstance(value, pd.Series | pd.DataFrame):
        with suppress(TypeError):  # not numbers
            value *= 0
        value.index.names = ["scribbled"] * value.index.nlevels
    elif isinstance(value, np.ndarray):
        value[...] = 0
    elif isinstance(value, list | tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            scribble(item)
        if not isinstance(value, tuple):
            value.clear()


@holds(32, 5)
def no_result_can_be_changed_by_its_caller(case, fit):
    case = deepcopy(case)
    fit = case.fit()
    results = results_of(case, fit)
    before = [result.to_json() for result in results]
    for result in results:
        for name in dir(result):
            if not name.startswith("_"):
                scribble(getattr(result, name, None))
        scribble([result.to_frame(), result.to_dict()])
    others = deepcopy(case.others)
    scribble([case.x, case.others, case.options])
    assert [result.to_json() for result in results] == before
    assert fit.forecast(3, paths=50, seed=1, **others).to_json() == before[1]


def rewritten(index):
    """The same dates in other kinds of index."""
    if isinstance(index, pd.RangeIndex):
        return [pd.Index(index.tolist())]
    if isinstance(index, pd.DatetimeIndex):
        if index.tz:
            return [index.tz_convert("UTC")]
        return [index.to_period("M" if index.freqstr == "ME" else "D"), index.astype(str)]
    if index.dtype.kind == "O" and not isinstance(index, pd.PeriodIndex):
        index = pd.PeriodIndex(index, freq="Q")
        return [index, index.asfreq("Q-MAR"), index.to_timestamp(how="end").normalize()]
    return [index.to_timestamp()]


@holds(2, 0)
def the_same_dates_in_any_kind_of_index_give_the_same_residuals(case, fit):
    rows = slice(14, None)
    expected = case.applied(fit, rows).resid
    kinds = rewritten(case.x.index)
    index = kinds[case.seed // 2 % len(kinds)]
    others = {name: values.set_axis(index) for name, values in case.others.items()}
    found = replace(case, x=case.x.set_axis(index), others=others).applied(fit, rows).resid
    assert_close(found, expected, deviation(fit))


@holds()
def a_revised_outlier_changes_no_residual(case, fit):
    """In a fit that does not clean on its own, which sees the value before the dummies do."""
    if "outliers" not in case.options or fit.outliers:
        return
    revised = case.x.copy()
    revised[revised.index.map(str).isin(case.options["outliers"])] *= 0.6
    expected = case.applied(fit, slice(None))
    found = replace(case, x=revised).applied(fit, slice(None))
    assert_close(found.resid, expected.resid, deviation(fit), 1e-6)


@holds()
def resampled_shocks_add_no_drift(case, fit):
    """They are the fit's own, however short the window that it is applied to."""
    window = case.applied(fit, slice(N - 40, N))
    z = Paths(window, *window.data.inputs).shocks(1, 50_000, np.random.default_rng(0), "residuals")
    assert len(set(z[0, :2000])) > 100
    assert fit.model.has_intercept or abs(z.mean()) < 4 * z.std() / np.sqrt(z.size)


@holds()
def a_path_without_shocks_follows_the_equation(case, fit):
    """The model's equation, run on that path as if it were data, finds no shock in it."""
    if fit.outliers == "additive":
        return
    future = [case.others.get(name) for name in ("exog", "threshold_variable")]
    inputs = forecast_inputs(fit.model, fit.data, next_dates(fit.data, AHEAD), *future)
    path = Paths(fit, *inputs).run(np.zeros((1, AHEAD)), N).values[0]
    x = case.x.copy()
    x.iloc[N:] = fit.data.preparation.untransformed(path)
    assert_close(fit.apply(x, **case.others).resid[-AHEAD:], 0, deviation(fit), 1e-6)


@pytest.mark.parametrize("seed", sorted({*CASES, *FOUND_FAULTS}))
def test_the_properties_hold(seed):
    case = random_case(seed)
    print(case.function, case.options, list(case.others), case.x.index[:1])
    fit = case.fit()
    for check, every, turn in PROPERTIES:
        if seed % every == turn:
            check(case, fit)
