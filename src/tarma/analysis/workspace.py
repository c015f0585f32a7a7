"""What the steps of one analysis share: settings, data and fits.

The settings that a config leaves open are filled in from the series' frequency and length. Those of
the search for a threshold are chosen by `find_threshold`, and never pass through here.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from tarma.analysis.arima import ArimaFit, fit_arima
from tarma.analysis.checks import Table, is_several
from tarma.analysis.config import (
    Baseline,
    Config,
    PaperModel,
    ThresholdTest,
    outside_variables,
    without_none,
)
from tarma.analysis.data import Data, load
from tarma.analysis.items import FAILURES, Finding, NotApplicable
from tarma.data.series import SeriesLike
from tarma.errors import FitError, InputError
from tarma.inference.sup_lm import slmg_test
from tarma.model.keywords import WRITTEN_TERMS
from tarma.results.fit import Fit
from tarma.results.fitting import fit_tarma_garch
from tarma.results.garch import GarchFit, fit_garch
from tarma.selection import paper_lags
from tarma.support.arrays import Floats

T = TypeVar("T")

# The keys of [test] and of [model] that are arguments of the same name, beside the terms.
TEST_KEYS = ("ar", "ma", "arch", "garch", "delay", "trim", "resampling", "functional", "tested")
MODEL_KEYS = (
    *("delay", "trim", "arch", "garch", "regimes"),
    *("band", "common", "switching", "method", "distribution"),
)


@dataclass(frozen=True, eq=False)
class Workspace:
    """One analysis under way.

    Attributes
    ----------
    asked, config : Config
        What the user stated; and that with the open settings filled in.
    lag_origin : str
        How the lags of the paper's threshold model were chosen, if they were.
    """

    asked: Config
    config: Config
    data: Data
    lag_origin: str = ""
    _results: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def open(cls, config: Config, in_memory: Any = None) -> "Workspace":
        data = load(config, in_memory)
        completed, lag_origin = _complete(config, data)
        return cls(config, completed, data, lag_origin)

    @property
    def x(self) -> pd.Series:
        return self.data.series

    @property
    def label(self) -> str:
        return self.data.label

    @property
    def period(self) -> int:
        return self.config.period or 1

    def repeating(self, call: str) -> Finding:
        """A `call` on the transformed series, written for the series as it was read."""
        text = (
            f"In Python this repeats the threshold's test, where x is {self.data.raw.name} itself"
        )
        if self.config.in_logarithms:
            call = call.replace("(x,", f"(np.{self.config.transform}(x),", 1)
            text += ", before the logarithm"
        text += f" ({self.data.sample})"
        if self.config.needed_covariates:
            text += ", and any other series, after its transform, stands by its argument's name"
        return Finding(f"{text}:", code=call)

    def rng(self, name: str) -> np.random.Generator:
        """A stream for each use, so that no result depends on which other steps ran."""
        return np.random.default_rng([self.config.seed, zlib.crc32(name.encode())])

    def whole_seed(self, name: str) -> int:
        """A seed from that stream, which a printed call can show."""
        return int(self.rng(name).integers(10**6))

    def once(self, name: str, compute: Callable[[], T]) -> T:
        """Compute on first use; a failure is remembered too, and told in full only once."""
        if name not in self._results:
            try:
                self._results[name] = compute()
            except FAILURES as error:
                self._results[name] = None
                raise FitError(f"The {name} failed. {error}") from error
        if self._results[name] is None:
            raise FitError(f"It needs the {name}, which failed.")
        result: T = self._results[name]
        return result

    def computed(self, name: str) -> Any:
        """What `once` gave under `name`; None if it failed or was never asked for."""
        return self._results.get(name)

    def arguments(self, table: ThresholdTest | PaperModel, *keys: str) -> dict[str, Any]:
        """The terms that hold for `table`, and its `keys`, as the tests and fits take them."""
        settings = {name: getattr(table, name) for name in keys}
        settings |= {name: self.config.term(table, name) for name in WRITTEN_TERMS}
        arguments: dict[str, Any] = without_none(settings)
        if self.asked.transform == "none":
            arguments["transform"] = "none"
        if arguments.get("arch") == 0:
            arguments["garch"] = 0
        if regressors := arguments.pop("exog", None):
            arguments["exog"] = pd.DataFrame(
                {name: self.data.covariate(name) for name in regressors}
            )
        variable = arguments.get("threshold_variable")
        if is_several(variable):
            arguments["threshold_variable"] = [self._variable(one) for one in variable or ()]
        elif variable is not None:
            arguments["threshold_variable"] = self._variable(variable)
        return arguments

    def _variable(self, variable: Any) -> Any:
        return self.data.covariate(variable) if outside_variables(variable) else variable

    # The fits of the paper's procedure, which several steps share.

    def arima(self) -> ArimaFit:
        baseline = self.config.baseline
        assert baseline.order and baseline.seasonal_order
        orders = baseline.order, baseline.seasonal_order, self.period
        drift = bool(baseline.drift)
        return self.once(
            "ARIMA fit", lambda: fit_arima(self.x, *orders, baseline.dummies, drift=drift)
        )

    def arima_garch(self) -> GarchFit:
        resid = self.arima().resid
        arch = self.config.baseline.arch
        garch = self.config.baseline.garch if arch else 0
        return self.once("GARCH fit to the ARIMA residuals", lambda: fit_garch(resid, arch, garch))

    def model(self) -> Fit:
        threshold = self.config.model.threshold
        return self.once("TARMA-GARCH fit", lambda: self.fit_model(self.x, threshold))

    def fit_model(self, x: SeriesLike, threshold: Any) -> Fit:
        """The threshold model of [model], fitted to any series."""
        model = self.config.model
        arguments = self.once("choice of a threshold variable", self._model_arguments)
        return fit_tarma_garch(
            x, model.lags("ar"), model.lags("ma"), threshold=threshold, **arguments
        )

    def _model_arguments(self) -> dict[str, Any]:
        """Of several delays or variables, the model takes those that the paper's test prefers."""
        arguments = self.arguments(self.config.model, *MODEL_KEYS)
        several_variables = is_several(self.config.term(self.config.model, "threshold_variable"))
        if several_variables or "delay" not in arguments:
            test = slmg_test(self.x, **self.arguments(self.config.test, *TEST_KEYS))
            arguments.setdefault("delay", test.delay)
            if several_variables:
                arguments["threshold_variable"] = test.variable
        return arguments

    def simulated(self) -> Floats:
        """One long path of that model."""
        fit = self.model()
        if not fit.model.is_self_contained:
            raise NotApplicable(
                "With regressors, differences or an outside threshold variable, the model has no "
                "stationary law to compare with the series."
            )

        def simulate() -> Floats:
            length = self.config.diagnostics.simulated_values
            try:
                return fit.simulate(length, self.rng("simulated")).to_numpy()
            except InputError as error:
                raise FitError(
                    "The path explodes, so the model has no stationary law to compare with the "
                    "series. Try other lags, or analyse the series' changes."
                ) from error

        return self.once("simulation of the fitted model", simulate)


PERIODS = {"monthly": 12, "quarterly": 4}
# How far back orders and the entropy measure look, where it is not the paper's 12.
REACH = {"annual": 4, "quarterly": 8, "daily": 5}
FULL_DRAWS_UP_TO = 2000  # values; beyond, the bootstraps thin out to a fifth, to bound the time


def _complete(config: Config, data: Data) -> tuple[Config, str]:
    """`config` with every open setting that its procedure needs, and the `lag_origin`."""
    x = data.series
    nobs = len(x)
    period = config.period or PERIODS.get(data.frequency, 1)
    lags = min(max(4 * period, 24), nobs // 4, 400)
    span = max(3, nobs // 500 | 1)  # an odd number
    config = replace(
        config,
        title=config.title or f"Threshold analysis of {x.name}",
        transform=config.transform if config.in_logarithms else "none",
        period=period,
        description=_fill(config.description, lags=lags, spans=(span, span)),
    )
    if config.procedure == "find":
        return config, ""

    season = period if paper_lags.is_seasonal(x, period) else None
    reach = max(1, min(REACH.get(data.frequency, 12), nobs // 20))
    share_of_draws = min(1, max(FULL_DRAWS_UP_TO / nobs, 0.2))
    draws = round(1000 * share_of_draws)
    refits = max(round(200 * share_of_draws), 100) - 1
    ljung_box_lags = min(2 * period if period > 1 else 10, lags)

    test = _test(config.test, x, reach, draws - 1)
    model, lag_origin = _model(config.model, test, x, season)
    config = replace(
        config,
        unit_root=_fill(config.unit_root, bootstrap=draws),
        baseline=_baseline(config.baseline, x, season, reach, ljung_box_lags),
        test=test,
        model=model,
        diagnostics=_fill(config.diagnostics, max_lag=reach, surrogates=1000, bootstrap=refits),
    )
    return config, lag_origin


def _fill(table: Table, **values: object) -> Table:
    """`table` with `values` for those keys that it leaves open."""
    open_keys = {key: value for key, value in values.items() if getattr(table, key) is None}
    return replace(table, **open_keys)  # type: ignore[type-var]


def _baseline(
    baseline: Baseline, x: pd.Series, season: int | None, reach: int, ljung_box_lags: int
) -> Baseline:
    """The paper's ARIMA(1,1,2)(0,1,1) for a seasonal series; low orders for any other."""
    if season:
        baseline = _fill(baseline, order=(1, 1, 2), seasonal_order=(0, 1, 1))
    elif baseline.order is None:
        baseline = replace(baseline, order=paper_lags.arima_order(x, reach))
    baseline = _fill(baseline, seasonal_order=(0, 0, 0), ljung_box_lags=ljung_box_lags)
    return _fill(baseline, drift=sum(baseline.differences) == 1)


def _test(test: ThresholdTest, x: pd.Series, reach: int, draws: int) -> ThresholdTest:
    test = _fill(test, max_order=reach, arch=1, garch=1, delay=1, trim=0.25, bootstrap=draws)
    if test.ar is None or test.ma is None:
        orders = paper_lags.arma_orders(x, test.max_order or reach)
        test = _fill(test, ar=max(orders.ar, 1), ma=orders.ma)
    return test


def _model(
    model: PaperModel, test: ThresholdTest, x: pd.Series, season: int | None
) -> tuple[PaperModel, str]:
    """The paper's threshold model, and where its lags came from."""
    model = _fill(model, trim=test.trim)
    if isinstance(test.delay, int):  # of several, the model takes the one that the test prefers
        model = _fill(model, delay=test.delay)
    stated = [getattr(model, name) is not None for name in paper_lags.RegimeLags._fields]
    if all(stated):
        return model, ""

    lags = paper_lags.regime_lags(test.ar or 0, test.ma or 0, season)
    if lags.lower_ma and not any(stated) and model.delay and model.trim:
        threshold = None if isinstance(model.threshold, tuple) else model.threshold
        simpler = paper_lags.lags_without_ma(x, lags, season, model.delay, model.trim, threshold)
        if simpler:
            origin = (
                "MA terms were dropped, as their fit was not invertible; BIC chose the AR lags."
            )
            return _fill(model, **simpler._asdict()), origin
    origin = "Its lags are those of the paper's test here, less any beyond AR lag 3 or MA lag 2"
    origin += ", with the seasonal lag added." if season else "."
    return _fill(model, **lags._asdict()), origin
