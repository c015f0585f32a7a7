"""Each number that the paper prints about the strikes, beside ours."""

from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from tarma.replication.paths import PUBLISHED

RULE = (
    "Counts, orders and yes-or-no results must be equal. A p-value must fall on the same side of "
    "5%. Any other number may differ by half a unit of its last printed digit, plus: a quarter of "
    "its published standard error, where it has one; 0.02 for a threshold; 1 for a log-likelihood "
    "and 2 for the AIC; one Fourier frequency for a spectral peak, which is compared with the "
    "nearest of ours; and 2% otherwise. A standard error may differ by half a printed unit plus "
    "25%. The sLMg test is compared in the published convention, and the threshold model's GARCH "
    "on the standardized scale."
)
AGREES, DIFFERS, MISPRINT, NOT_COMPUTED = "agrees", "differs", "misprint", "not computed"
UNAVAILABLE = "not checkable: data unavailable"

_YEARS = 61
_STEPS = {"slmg": "slmg_published", "tarma_garch": "tarma_garch_standardized"}
_QUANTITIES = {
    "a0": "omega",
    "a1": "alpha1",
    "b1": "beta1",
    "b2": "beta2",
    "dummy_1953_09": "dummy 1953-09",
    "dummy_1969_09_11": "dummy 1969-09 to 1969-11",
}
_ALLOWANCES = {"threshold": 0.02, "log_likelihood": 1.0, "aic": 2.0}
_EXACT = {
    *("n", "ar", "ma", "entropy_rejects_lag1_at_1_percent"),
    *("entropy_lags_beyond_band", "cross_dependence_found"),
}


def compare(numbers: pd.DataFrame | None) -> pd.DataFrame:
    """One row for each published number. `numbers` is None without the Italian series."""
    printed = pd.read_csv(PUBLISHED / "strikes.csv", dtype=str, keep_default_na=False)
    rows = []
    for step, quantity, value, std_error in printed.itertuples(index=False):
        row = {
            "step": step,
            "quantity": quantity,
            "published": float(value),
            "published_std_error": float(std_error or "nan"),
            "ours": np.nan,
            "ours_std_error": np.nan,
            "tolerance": np.nan,
            "status": UNAVAILABLE,
            "note": "",
        }
        if numbers is not None:
            row |= _judge(step, quantity, value, std_error, numbers)
        rows.append(row)
    return pd.DataFrame(rows)


def _judge(
    step: str, quantity: str, value: str, std_error: str, numbers: pd.DataFrame
) -> dict[str, Any]:
    """`value` and `std_error` are text, as their last digits say how they were rounded."""
    published = float(value)
    key = _STEPS.get(step, step), _QUANTITIES.get(quantity, quantity)
    if step == "spectrum" and step in numbers.index:
        key = step, (1 / numbers.loc[step, "value"] - 1 / published).abs().idxmin()
    if key not in numbers.index or np.isnan(numbers.loc[key, "value"]):
        return {"status": NOT_COMPUTED, "note": "Its step did not run; the notebook says why."}
    ours, ours_error = numbers.loc[key]
    tolerance = _tolerance(quantity, value, std_error)
    near = abs(ours - published) <= tolerance
    if quantity.endswith("p_value"):
        near = (ours <= 0.05) == (published <= 0.05)
    status, note = AGREES if near else DIFFERS, ""
    if near and std_error:
        allowed = _half_unit(std_error) + 0.25 * float(std_error)
        if not abs(ours_error - float(std_error)) <= allowed:
            status, note = DIFFERS, "The estimate agrees; its standard error does not."
    if quantity == "critical_5_mz_alpha" and not near:
        status, note = MISPRINT, "Ours is Ng and Perron's (2001) value."
    result = {"ours": ours, "ours_std_error": ours_error, "tolerance": tolerance}
    return result | {"status": status, "note": note}


def _tolerance(quantity: str, value: str, std_error: str) -> float:
    if quantity.endswith("p_value"):
        return np.nan
    if quantity in _EXACT:
        return 0.0
    if quantity.startswith("peak_years"):
        # The paper's "1" is the yearly cycle, not anything from 0.5 to 1.5.
        return min(_half_unit(value), 0.05) + float(value) ** 2 / _YEARS
    if std_error:
        return _half_unit(value) + float(std_error) / 4
    return _half_unit(value) + _ALLOWANCES.get(quantity, 0.02 * abs(float(value)))


def _half_unit(printed: str) -> float:
    return 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)
