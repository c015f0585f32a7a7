"""How firm an answer is: the same search on shorter samples, and on the other scale."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from tarma.data.series import Sample
from tarma.errors import InputError
from tarma.model.preparation import BASES
from tarma.support.arguments import is_list

if TYPE_CHECKING:
    from tarma.selection.find_result import Finding

CUT = 0.05  # of the values, at one end
NOT_RUN = "not run"


def robustness(found: "Finding") -> pd.DataFrame:
    """`Finding.robustness`. A series that was read in logarithms is tried again in levels."""
    sample = found.sample
    cut = round(CUT * len(sample))
    variants: dict[str, Callable[[], Finding]] = {
        "as found": lambda: found,
        f"without the first {CUT:.0%}": partial(_on_part, found, cut, len(sample)),
        f"without the last {CUT:.0%}": partial(_on_part, found, 0, len(sample) - cut),
    }
    if sample.steps and sample.steps[-1] in BASES:
        raw = replace(sample, values=BASES[sample.steps[-1]] ** sample.values, steps=None)
        variants["in levels"] = partial(_on_scale, found, raw, "none")
    elif found.test.data.transform:
        variants["in levels"] = partial(_on_scale, found, sample, "none")
    else:
        variants["in logarithms"] = partial(_on_scale, found, sample, "log")
    rows, notes = [], {}
    for name, search in variants.items():
        try:
            rows.append(_row(found, search()))
        except InputError as error:
            rows.append({"verdict": NOT_RUN, "variable": "", "breaks": "", "agrees": None})
            notes[name] = str(error)
    table = pd.DataFrame(rows, pd.Index(list(variants), name="search"))
    table.attrs["notes"] = notes
    return table


def _row(found: "Finding", other: "Finding") -> dict[str, Any]:
    return {
        "verdict": other.verdict,
        "p_value": other.p_value,
        "variable": _variable(other),
        "breaks": ", ".join(other.breaks),
        "agrees": (other.verdict, _variable(other)) == (found.verdict, _variable(found)),
    }


def _variable(found: "Finding") -> str:
    return found.test.threshold_variable if found.verdict == "threshold" else ""


def _on_scale(found: "Finding", sample: Sample, transform: str) -> "Finding":
    if "thresholds" in found.fixed:
        raise InputError("Your thresholds are values on one scale.")
    if transform == "log" and sample.values.min() <= 0:
        raise InputError("The series is not positive throughout.")
    return found.search(sample, transform=transform)


def _on_part(found: "Finding", start: int, stop: int) -> "Finding":
    """The search on these positions, with the user's other series and dates cut to match."""
    sample = found.sample
    given = found.search.keywords
    changes = {}
    for name in given.keys() & {"exog", "threshold_variable"}:
        changes[name] = _part_of(given[name], sample, start, stop)
    changes |= _dates_within(found, start, stop)
    part = replace(
        sample,
        values=sample.values[start:stop],
        index=sample.index[start:stop],
        trimmed=(0, 0),
        labelled=True,
    )
    return found.search(part, **changes)


def _part_of(other: Any, sample: Sample, start: int, stop: int) -> Any:
    """The rows of another series, or of each in a list; words and weights stay as they are."""
    if not (is_list(other) or isinstance(other, Mapping | pd.DataFrame)):
        return other
    if isinstance(other, list | tuple) and len(other) < len(sample):
        return [_part_of(item, sample, start, stop) for item in other]
    try:
        rows = sample.align(other, "exog").iloc[start:stop]
    except InputError:  # weights on lags
        return other
    return rows.squeeze(axis="columns")


def _dates_within(found: "Finding", start: int, stop: int) -> dict[str, Any]:
    """Those of the user's breaks, outliers and jumps that lie between these positions."""
    label = found.sample.label
    regressors = found.test.spec.model.regressors
    transients = [
        one for one in found.test.data.preparation.transients if start <= one.position < stop
    ]
    dates: dict[str, Any] = {
        "outliers": [label(one.position) for one in transients if not one.decay],
        "jumps": {label(one.position): one.decay for one in transients if one.decay},
    }
    if not regressors.estimated_breaks:  # or the user gave their number
        dates["breaks"] = [date for at, date in regressors.shifts if start < at < stop]
    return {name: value for name, value in dates.items() if name in found.fixed}
