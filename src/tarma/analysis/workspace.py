"""What the steps of one analysis share: settings, data, fits and resampling results."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from tarma.analysis.arima import ArimaFit, fit_arima
from tarma.analysis.checks import is_several
from tarma.analysis.config import Config, TermKeys, outside_variables, without_none
from tarma.analysis.data import Data, load
from tarma.analysis.defaults import complete
from tarma.analysis.items import FAILURES, Finding, NotApplicable
from tarma.data.series import SeriesLike
from tarma.errors import FitError, InputError
from tarma.inference.sup_lm import slmg_test
from tarma.model.keywords import WRITTEN_TERMS
from tarma.results.fit import Fit
from tarma.results.fitting import fit_tarma_garch
from tarma.results.garch import GarchFit, fit_garch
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
    stored : dict
        The slow results by name. It may be filled beforehand.
    """

    asked: Config
    config: Config
    data: Data
    lag_origin: str = ""
    stored: dict[str, pd.DataFrame] = field(default_factory=dict)
    _results: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def open(cls, config: Config, in_memory: Any = None) -> "Workspace":
        data = load(config, in_memory)
        completed = complete(config, data)
        return cls(config, completed.config, data, completed.lag_origin)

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
        data = self.data
        if self.config.transform != "none":
            call = call.replace("(x,", f"(np.{self.config.transform}(x),", 1)
        text = f"In Python this repeats the test, where x is {data.raw.name} as read, with no "
        text += f"logarithm taken ({data.sample})"
        if data.covariates:
            text += ", and any other series, after its transform, stands by its argument's name"
        return Finding(f"{text}:", code=call)

    def rng(self, name: str) -> np.random.Generator:
        """A stream for each use, so that no result depends on which other steps ran."""
        return np.random.default_rng([self.config.seed, zlib.crc32(name.encode())])

    def whole_seed(self, name: str) -> int:
        """A seed from that stream, which a printed call can show."""
        return int(self.rng(name).integers(10**6))

    def slow(
        self, name: str, compute: Callable[[np.random.Generator], pd.DataFrame]
    ) -> pd.DataFrame:
        """The stored frame called `name`, computed if it is not there."""
        if name not in self.stored:
            self.stored[name] = compute(self.rng(name))
        return self.stored[name]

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

    def arguments(self, table: TermKeys, *keys: str) -> dict[str, Any]:
        """The terms that hold for `table`, and its `keys`, as the tests and fits take them."""
        settings = {name: getattr(table, name) for name in keys}
        settings |= {name: self.config.term(table, name) for name in WRITTEN_TERMS}
        arguments: dict[str, Any] = without_none(settings)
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

        def fit() -> ArimaFit:
            assert baseline.order and baseline.seasonal_order
            return fit_arima(
                self.x,
                baseline.order,
                baseline.seasonal_order,
                self.period,
                baseline.dummies,
                drift=bool(baseline.drift),
                optimum=self.stored.get("arima"),
            )

        result = self.once("ARIMA fit", fit)
        self.stored["arima"] = result.optimum
        return result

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
