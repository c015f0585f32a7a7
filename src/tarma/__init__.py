"""Tests and models for threshold ARMA-GARCH time series.

Names load on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_EXPORTS = {
    "errors": ["FitError", "InputError"],
    "calendars": ["join_gaps"],
    "reader.read": ["read_series"],
    "model.keywords": ["RegimeTerms", "Terms"],
    "model.process": ["Garch", "Process", "Regime"],
    "model.simulation": ["simulate"],
    "fitting.estimate": ["fit_arma_garch", "fit_tarma", "fit_tarma_garch"],
    "results.fit": ["Fit", "load_model"],
    "results.assumptions": ["check_assumptions"],
    "selection.order": ["select_arma_order"],
    "selection.tarma_lags": ["select_tarma"],
    "selection.comparison": ["compare_fits"],
    "selection.backtest": ["compare_forecasts"],
    "inference.automatic": ["threshold_test"],
    "inference.sup_lm": ["slm_test", "slmg_test"],
    "inference.null_law": ["sup_lm_critical_values", "sup_lm_p_value"],
    "inference.unit_root": ["gls_unit_root_tests"],
    "inference.threshold_unit_root": ["threshold_unit_root_test"],
    "diagnostics.entropy": ["entropy_dependence"],
    "diagnostics.spectrum": ["smoothed_spectrum"],
    "analysis.pipeline": ["analyse"],
}
_MODULES = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'tarma' has no attribute {name!r}")
    return getattr(import_module(f"tarma.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
