"""What the steps of one analysis share: settings, data, fits and resampling results."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from tarma.analysis.arima import ArimaFit, dummy, fit_arima
from tarma.analysis.config import Config, Terms
from tarma.analysis.data import Data, load
from tarma.analysis.defaults import complete
from tarma.analysis.items import FAILURES
from tarma.arrays import Floats
from tarma.errors import FitError, InputError
from tarma.fitting.estimate import fit_tarma_garch
from tarma.results.fit import Fit
from tarma.results.garch import GarchFit, fit_garch
from tarma.series import SeriesLike

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Workspace:
    """`config` is complete. `stored` holds the slow results, and may be filled beforehand."""

    config: Config
    data: Data
    lag_origin: str = ""  # how the model's lags were chosen, if they were
    stored: dict[str, pd.DataFrame] = field(default_factory=dict)
    _fits: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def open(cls, config: Config, held: Any = None) -> "Workspace":
        data = load(config, held)
        config, origin = complete(config, data)
        return cls(config, data, origin)

    @property
    def x(self) -> pd.Series:
        return self.data.series

    @property
    def label(self) -> str:
        transform = self.config.transform
        return str(self.x.name) if transform == "none" else f"{transform} of {self.x.name}"

    @property
    def period(self) -> int:
        return self.config.period or 1

    def rng(self, name: str) -> np.random.Generator:
        """A stream for each use, so that no result depends on which other steps ran."""
        return np.random.default_rng([self.config.seed, zlib.crc32(name.encode())])

    def slow(
        self, name: str, compute: Callable[[np.random.Generator], pd.DataFrame]
    ) -> pd.DataFrame:
        """The stored frame called `name`, computed if it is not there."""
        if name not in self.stored:
            self.stored[name] = compute(self.rng(name))
        return self.stored[name]

    def dummies(self) -> list[pd.Series]:
        return [dummy(self.x.index, span) for span in self.config.baseline.dummies]

    def arima(self) -> ArimaFit:
        order, seasonal = self.config.baseline.order, self.config.baseline.seasonal_order
        assert order and seasonal
        inside = [item for item in self.dummies() if item.any()]
        known = self.stored.get("arima")
        fit = self.once(
            "ARIMA fit", lambda: fit_arima(self.x, order, seasonal, self.period, inside, known)
        )
        self.stored["arima"] = fit.optimum
        return fit

    def arima_garch(self) -> GarchFit:
        resid, settings = self.arima().resid, self.config.baseline
        return self.once(
            "GARCH fit to the ARIMA residuals",
            lambda: fit_garch(resid, settings.arch, settings.garch),
        )

    def arguments(self, table: Terms, *names: str) -> dict[str, Any]:
        """The terms that `table` or the config itself states, and the table's keys `names`."""
        given = {name: getattr(table, name) for name in names}
        for item in fields(Terms):
            own = getattr(table, item.name)
            given[item.name] = getattr(self.config, item.name) if own is None else own
        if given.get("arch") == 0:
            given["garch"] = 0
        if wanted := Terms(given["exog"], threshold_variable=given["threshold_variable"]).columns:
            if absent := [name for name in wanted if name not in self.data.covariates]:
                raise InputError(f"There is no covariate called {absent[0]!r}.")
            columns = pd.DataFrame({name: self.data.covariates[name] for name in wanted})
            given["exog"] = columns[list(given["exog"])] if given["exog"] else None
            if given["threshold_variable"] in wanted:
                given["threshold_variable"] = columns[given["threshold_variable"]]
        listed = {name: list(v) if isinstance(v, tuple) else v for name, v in given.items()}
        return {name: value for name, value in listed.items() if value is not None}

    def fit_model(self, x: SeriesLike, threshold: Any) -> Fit:
        """The configured threshold model, fitted to any series."""
        model = self.config.model
        names = [
            "delay",
            "trim",
            "arch",
            "garch",
            "regimes",
            "band",
            "common",
            "switching",
            "method",
            "distribution",
        ]
        settings = self.arguments(model, *names)
        return fit_tarma_garch(
            x, model.lags("ar"), model.lags("ma"), threshold=threshold, **settings
        )

    def model(self) -> Fit:
        threshold = self.config.model.threshold
        return self.once("TARMA-GARCH fit", lambda: self.fit_model(self.x, threshold))

    def simulated(self) -> Floats:
        """One long path of the fitted model."""
        model, length = self.model(), self.config.diagnostics.simulated_values

        if not model.model.is_self_contained:
            raise InputError(
                "With regressors, differences or an outside threshold variable, the model has no "
                "stationary law to compare with the series."
            )

        def simulate() -> Floats:
            try:
                return model.simulate(length, self.rng("simulated")).to_numpy()
            except InputError as error:
                raise FitError(
                    "The path explodes, so the model has no stationary law to compare with the "
                    "series. Try other lags, or analyse the series' changes."
                ) from error

        return self.once("simulation of the fitted model", simulate)

    def once(self, name: str, compute: Callable[[], T]) -> T:
        """Compute on first use; a failure is remembered too, and told in full only once."""
        if name not in self._fits:
            try:
                self._fits[name] = compute()
            except FAILURES as error:
                self._fits[name] = None
                raise FitError(f"The {name} failed. {error}") from error
        if self._fits[name] is None:
            raise FitError(f"It needs the {name}, which failed.")
        return self._fits[name]
