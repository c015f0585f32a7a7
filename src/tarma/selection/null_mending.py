"""Changes to a chosen null: to answer a warning against it, or to fit a sample that refuses it."""

from collections.abc import Iterator

import numpy as np

from tarma.data.calendars import season_length
from tarma.diagnostics import evidence
from tarma.estimation.null_fit import NullFits
from tarma.kernels.mean_filter import AR
from tarma.model.data import Data
from tarma.selection.null_draft import Draft
from tarma.selection.null_lags import DATES_A_LAG
from tarma.support.phrases import in_words

USUAL_DECAY = 0.7  # of a jump, as in Chen and Liu (1993)


def mended(draft: Draft, code: str, fits: NullFits, data: Data) -> Iterator[Draft]:
    """The drafts to try, in turn, where the null's fit has a warning with this `code`."""
    for changes, reason in _remedies(draft, code, fits, data):
        if all(map(draft.is_open, changes)):
            other = draft.copy()
            other.arguments |= changes
            name = next(iter(changes))
            for changed in changes:
                if changed not in ("breaks", "outliers", "jumps"):
                    other.reasons.pop(changed, None)
            is_added = name in other.reasons
            other.reasons[f"more {name}" if is_added else name] = reason
            yield other


def _remedies(
    draft: Draft, code: str, fits: NullFits, data: Data
) -> Iterator[tuple[dict[str, object], str]]:
    model = fits.model
    if code == "season":
        period = season_length(data.sample.index)
        yield {"seasonal": period}, f"Seasonal means of period {period}: the residuals had some."
    elif code == "trend":
        yield {"trend": True}, "A trend: the null without one warned of it."
    elif code == "shift":
        period = draft.period if draft.period in model.lags(AR) else 0
        shifts = evidence.level_changes(model, data, period=period).shifts
        dates = draft.labels(shifts)
        breaks = draft.labels(sorted({*shifts, *(at for at, _ in model.regressors.shifts)}))
        subject = "A break" if len(dates) == 1 else "Breaks"
        yield {"breaks": breaks}, f"{subject} at {in_words(dates)}: the level still shifted there."
    elif code == "outlier":
        yield from _remedies_for_outlier(draft, fits, data)
    elif code == "leverage":
        yield {"leverage": True}, "Leverage: falls raise the variance more than rises do."
    elif code == "heteroskedastic":
        yield {"arch": 1, "garch": 1}, "GARCH: the size of the null's residuals has memory."
    elif code == "variance_no_arch":
        constant: dict[str, object] = {"arch": 0, "garch": 0, "leverage": False}
        yield constant, "A constant variance: GARCH adds nothing to the likelihood."
    elif code == "autocorrelation":
        yield from _remedies_for_autocorrelation(draft, fits, data)
    elif code in ("not_invertible", "cancelling"):
        order = max(model.orders.ar, min(13, len(data) // 10))
        yield {"ma": 0, "ar": order}, f"AR lags 1 to {order} in place of an ill-determined MA term."
    elif code == "not_converged" and model.variance and model.variance.leverage:
        yield {"leverage": False}, "No leverage: the fit with it did not converge."


def _remedies_for_outlier(
    draft: Draft, fits: NullFits, data: Data
) -> Iterator[tuple[dict[str, object], str]]:
    """The largest residual, as a lasting step of a differenced series, an outlier or a jump."""
    resid = fits.residuals[0]
    date = data.sample.label(len(data) - len(resid) + int(np.argmax(np.abs(resid))))
    reason = f"The value at {date} is taken out too: it held much of the sum of squares."
    jumps = draft.arguments.get("jumps", {})
    if fits.model.differences:
        yield {"jumps": jumps | {date: 1.0}}, reason
    yield {"outliers": [*draft.arguments.get("outliers", []), date]}, reason
    yield {"jumps": jumps | {date: USUAL_DECAY}}, reason


def _remedies_for_autocorrelation(
    draft: Draft, fits: NullFits, data: Data
) -> Iterator[tuple[dict[str, object], str]]:
    """Half a cycle more lags, covering one cycle; then 12 more, covering two: rules of thumb."""
    longest = fits.model.orders.ar
    cycle = draft.period if 4 <= draft.period <= 24 else 6
    for order in (max(longest + cycle // 2, cycle + 1), max(longest + 12, 2 * cycle + 1)):
        if order <= len(data) // DATES_A_LAG:
            yield {"ar": order}, f"AR lags 1 to {order}: fewer left the residuals autocorrelated."


def simpler(draft: Draft) -> Iterator[Draft]:
    """Ever smaller nulls and alternatives, for a series too short or too tied for the chosen ones.

    Only what was chosen is given up. Where most values are tied, the lower regime holds one value
    of the lag, and so only the intercept can switch.
    """
    for changes, reason in _simplifications(draft):
        changes = {name: value for name, value in changes.items() if draft.is_open(name)}
        if any(draft.arguments.get(name) != value for name, value in changes.items()):
            draft = draft.copy()
            for name in changes:
                draft.undo(name)
            draft.arguments |= {name: v for name, v in changes.items() if v is not None}
            draft.reasons[f"simpler {next(iter(changes))}"] = reason
            yield draft


def _simplifications(draft: Draft) -> Iterator[tuple[dict[str, object], str]]:
    too_few = "the series has too few dates, or distinct values, for more."
    if draft.settings["arch"] and all(map(draft.is_open, ("arch", "garch", "leverage"))):
        yield {"arch": 0, "garch": 0, "leverage": None}, f"A constant variance: {too_few}"
    yield {"outliers": None, "jumps": None}, f"No dummies for outliers: {too_few}"
    if draft.is_open("tested") and draft.is_open("ar"):
        if "breaking" in draft.arguments:
            yield {"breaking": ["const"]}, f"Only the intercept breaks: {too_few}"
        changes = {"ar": 1, "ma": 0} | _testing(draft, {"const", "ar1"})
        yield changes, f"One lag: {too_few}"
    if draft.is_open("breaking"):
        yield {"breaks": None, "breaking": None}, f"No breaks: {too_few}"
    if draft.is_open("tested"):
        yield _testing(draft, {"const"}), f"Only the intercept may switch: {too_few}"
    if draft.is_open("thresholds"):
        yield {"trim": 0.02}, "A trim of 0.02, which reaches past the tied values."


def _testing(draft: Draft, names: set[str]) -> dict[str, object]:
    """The change of arguments by which only these coefficients may switch."""
    tested = sorted(names - (set() if draft.model.has_intercept else {"const"}), reverse=True)
    if "search" in draft.arguments:
        return {"search": [entry | {"tested": tested} for entry in draft.arguments["search"]]}
    return {"tested": tested}
