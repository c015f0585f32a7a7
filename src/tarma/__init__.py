"""Tests and models for threshold ARMA-GARCH time series.

Start with `find_threshold`. Names load on first use, so that importing the package costs nothing;
editors and type checkers read the imports below.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.3.0"

if TYPE_CHECKING:
    from tarma.analysis.arima import fit_arima as fit_arima
    from tarma.analysis.pipeline import analyse as analyse
    from tarma.data.calendars.dates import join_gaps as join_gaps
    from tarma.data.reader.read import read_series as read_series
    from tarma.diagnostics.entropy import entropy_dependence as entropy_dependence
    from tarma.diagnostics.residuals import correlogram as correlogram
    from tarma.diagnostics.residuals import ljung_box as ljung_box
    from tarma.diagnostics.spectrum import smoothed_spectrum as smoothed_spectrum
    from tarma.errors import FitError as FitError
    from tarma.errors import InputError as InputError
    from tarma.inference.null_law import sup_lm_critical_values as sup_lm_critical_values
    from tarma.inference.null_law import sup_lm_p_value as sup_lm_p_value
    from tarma.inference.sup_lm import slm_test as slm_test
    from tarma.inference.sup_lm import slmg_test as slmg_test
    from tarma.inference.threshold_unit_root import (
        threshold_unit_root_test as threshold_unit_root_test,
    )
    from tarma.inference.unit_root import gls_unit_root_tests as gls_unit_root_tests
    from tarma.model.keywords import RegimeTerms as RegimeTerms
    from tarma.model.keywords import Terms as Terms
    from tarma.model.process import Garch as Garch
    from tarma.model.process import Process as Process
    from tarma.model.process import Regime as Regime
    from tarma.model.simulation import simulate as simulate
    from tarma.results.assumptions import check_assumptions as check_assumptions
    from tarma.results.fit import Fit as Fit
    from tarma.results.fit import load_model as load_model
    from tarma.results.fitting import fit_arma_garch as fit_arma_garch
    from tarma.results.fitting import fit_tarma as fit_tarma
    from tarma.results.fitting import fit_tarma_garch as fit_tarma_garch
    from tarma.results.garch import fit_garch as fit_garch
    from tarma.selection.backtest import compare_forecasts as compare_forecasts
    from tarma.selection.comparison import compare_fits as compare_fits
    from tarma.selection.find import find_threshold as find_threshold
    from tarma.selection.find import threshold_test as threshold_test
    from tarma.selection.order import select_arma_order as select_arma_order
    from tarma.selection.tarma_lags import select_tarma as select_tarma
else:
    _EXPORTS = {
        "analysis.arima": ["fit_arima"],
        "analysis.pipeline": ["analyse"],
        "data.calendars.dates": ["join_gaps"],
        "data.reader.read": ["read_series"],
        "diagnostics.entropy": ["entropy_dependence"],
        "diagnostics.residuals": ["correlogram", "ljung_box"],
        "diagnostics.spectrum": ["smoothed_spectrum"],
        "errors": ["FitError", "InputError"],
        "inference.null_law": ["sup_lm_critical_values", "sup_lm_p_value"],
        "inference.sup_lm": ["slm_test", "slmg_test"],
        "inference.threshold_unit_root": ["threshold_unit_root_test"],
        "inference.unit_root": ["gls_unit_root_tests"],
        "model.keywords": ["RegimeTerms", "Terms"],
        "model.process": ["Garch", "Process", "Regime"],
        "model.simulation": ["simulate"],
        "results.assumptions": ["check_assumptions"],
        "results.fit": ["Fit", "load_model"],
        "results.fitting": ["fit_arma_garch", "fit_tarma", "fit_tarma_garch"],
        "results.garch": ["fit_garch"],
        "selection.backtest": ["compare_forecasts"],
        "selection.comparison": ["compare_fits"],
        "selection.find": ["find_threshold", "threshold_test"],
        "selection.order": ["select_arma_order"],
        "selection.tarma_lags": ["select_tarma"],
    }
    _MODULES = {name: module for module, names in _EXPORTS.items() for name in names}
    __all__ = sorted(_MODULES)

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'tarma' has no attribute {name!r}")
        return getattr(import_module(f"tarma.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
