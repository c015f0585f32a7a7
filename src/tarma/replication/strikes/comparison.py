"""Each number that the paper prints about the strikes, beside ours."""

from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pandas as pd

from tarma.inference.null_law import sup_lm_critical_values
from tarma.inference.unit_root import CRITICAL_VALUES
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
AGREES = "agrees"
DIFFERS = "differs"
MISPRINT = "misprint"
NOT_COMPUTED = "not computed"
UNAVAILABLE = "not checkable: data unavailable"

_YEARS = 61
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


class Published(NamedTuple):
    """A row of the paper's numbers. They stay text, whose last digit says how it was rounded."""

    step: str
    quantity: str
    value: str
    std_error: str

    @property
    def needs_data(self) -> bool:
        """A critical value depends on the test alone."""
        return not self.quantity.startswith("critical_")


def compare(numbers: pd.DataFrame | None) -> pd.DataFrame:
    """One row for each published number, beside ours.

    `numbers` are those of the Italian series: a value and a standard error, by step and quantity.
    Without them, only the critical values are compared.
    """
    ours = pd.concat([_critical_values(), numbers]).sort_index()
    printed = pd.read_csv(PUBLISHED / "strikes.csv", dtype=str, keep_default_na=False)
    rows = []
    for published in map(Published._make, printed.itertuples(index=False)):
        row = {
            "step": published.step,
            "quantity": published.quantity,
            "published": float(published.value),
            "published_std_error": float(published.std_error or "nan"),
            "ours": np.nan,
            "ours_std_error": np.nan,
            "tolerance": np.nan,
            "status": UNAVAILABLE,
            "note": "",
        }
        if numbers is not None or not published.needs_data:
            row |= _judge(published, ours)
        rows.append(row)
    return pd.DataFrame(rows)


def _critical_values() -> pd.DataFrame:
    """Those of the unit-root tests with a trend, and of sLMg with the paper's null and trim."""
    values = {
        ("unit_root", f"critical_5_{test}"): by_level[0.05]
        for test, by_level in CRITICAL_VALUES["ct"].items()
    }
    values["slmg", "critical_1"] = sup_lm_critical_values(3, 0.20)[0.01]
    return pd.DataFrame({"value": pd.Series(values), "std_error": np.nan})


def _judge(published: Published, numbers: pd.DataFrame) -> dict[str, object]:
    """Our number, its tolerance and its status, by `RULE`."""
    key = _our_name(published, numbers)
    if key not in numbers.index or np.isnan(numbers.loc[key, "value"]):
        return {"status": NOT_COMPUTED, "note": "Its step did not run; the notebook says why."}
    ours, our_error = numbers.loc[key]
    value = float(published.value)
    tolerance = _tolerance(published.quantity, published.value, published.std_error)
    if published.quantity.endswith("p_value"):
        agrees = (ours <= 0.05) == (value <= 0.05)
    else:
        agrees = abs(ours - value) <= tolerance

    row = {"ours": ours, "ours_std_error": our_error, "tolerance": tolerance}
    if not agrees and published.quantity == "critical_5_mz_alpha":
        return row | {"status": MISPRINT, "note": "Ours is Ng and Perron's (2001) value."}
    if not agrees:
        return row | {"status": DIFFERS}
    if published.std_error:
        error = float(published.std_error)
        if not abs(our_error - error) <= _half_unit(published.std_error) + 0.25 * error:
            note = "The estimate agrees; its standard error does not."
            return row | {"status": DIFFERS, "note": note}
    return row | {"status": AGREES}


def _our_name(published: Published, numbers: pd.DataFrame) -> tuple[str, str]:
    """The step and quantity of ours that answers it: for a peak, the nearest in frequency."""
    if published.step == "spectrum" and "spectrum" in numbers.index:
        frequencies = 1 / numbers.loc["spectrum", "value"]
        return "spectrum", (frequencies - 1 / float(published.value)).abs().idxmin()
    return published.step, _QUANTITIES.get(published.quantity, published.quantity)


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
    """Half a unit of the last printed digit: 0.005 for "6.23"."""
    return 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)
