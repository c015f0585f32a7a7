"""The linear null while it is being chosen, and the changes that mend it or make it smaller."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tarma.data.calendars import place, season_length
from tarma.data.series import Sample
from tarma.errors import InputError, option
from tarma.estimation.null_fit import NullFits
from tarma.kernels.mean_filter import AR, MA
from tarma.model.data import Data
from tarma.model.keywords import Terms
from tarma.model.specify import specify
from tarma.model.structure import COMMON, Model, Term
from tarma.model.transients import DEFAULT_DECAY, MOST_DEVIATIONS
from tarma.support.arrays import Floats
from tarma.support.phrases import in_words

# These shape the variance or the search, or name lags that are not chosen yet.
_NOT_IN_THE_DRAFT = {"leverage", "threshold_variable", "breaking"}
DATES_A_LAG = 7  # a rule of thumb: no lag is longer than a seventh of the sample
ECHO_DATES = 6  # what is taken out so soon after the last belongs to the same event
CONSTANT_VARIANCE = {"arch": 0, "garch": 0, "leverage": None}
# For each warning that a null can be mended for, the argument that mends it.
REMEDIES = {
    "season": "seasonal",
    "shift": "breaks",
    "trend": "trend",
    "outlier": "outliers",
    "leverage": "leverage",
    "autocorrelation": "ar",
    "heteroskedastic": "arch",
    "variance_no_arch": "arch",
    "unit_root": "differences",
    "not_invertible": "ma",
    "cancelling": "ma",
}

Change = tuple[dict[str, Any], str]  # of some arguments, with its reason


@dataclass
class Draft:
    """The null so far.

    Attributes
    ----------
    model, data
        The mean with the terms chosen so far, and the series with its outliers taken out.
    fixed
        The arguments of `slmg_test` that the user gave. No step changes them.
    arguments
        Those that the steps have chosen.
    reasons
        A sentence for each choice, under the argument that it explains.
    period
        The length of the seasonal cycle, whether or not the null has seasonal means; or 0.
    decays
        The outliers and jumps that were chosen, by position. An outlier's decay is 0.
    """

    model: Model
    data: Data
    fixed: dict[str, Any]
    arguments: dict[str, Any] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    period: int = 0
    decays: dict[int, float] = field(default_factory=dict)

    @classmethod
    def start(cls, sample: Sample, fixed: dict[str, Any]) -> "Draft":
        """The null with the user's terms and no others."""
        names = Terms.__annotations__.keys() - _NOT_IN_THE_DRAFT
        terms = {name: value for name, value in fixed.items() if name in names}
        least_ar = 0 if fixed.get("intercept", True) else 1  # a mean needs one term
        model, data = specify(sample, fixed.get("ar", least_ar), fixed.get("ma", 0), None, **terms)
        added = data.sample.values - data.cleaned()
        data = replace(data, preparation=replace(data.preparation, transients=()))
        draft = cls(model, data, fixed)
        draft.subtract(added)
        return draft

    def copy(self) -> "Draft":
        return replace(self, arguments=dict(self.arguments), reasons=dict(self.reasons))

    def is_open(self, name: str) -> bool:
        """Whether the user left this argument to be chosen."""
        return name not in self.fixed

    def choose(self, name: str, value: Any, reason: str) -> None:
        self.arguments[name] = value
        self.reasons[name] = reason

    def undo(self, name: str) -> None:
        self.arguments.pop(name, None)
        self.reasons.pop(name, None)

    @property
    def settings(self) -> dict[str, Any]:
        """Every argument, chosen or given."""
        return self.arguments | self.fixed

    @property
    def pilot(self) -> Model:
        """A short autoregression, on which the other terms are judged."""
        order = min(4, len(self.data) // 20)
        return with_lags(self.model, range(1, order + 1))

    def replace_values(self, values: Floats) -> None:
        """Go on with this cleaned series."""
        self.data = self.data.with_levels(self.model, values)

    def subtract(self, effect: Floats) -> None:
        """Go on without an outlier's or a jump's `effect`, unless no dummy could hold it."""
        values = self.data.sample.values
        cleaned = values - effect
        largest = int(np.argmax(np.abs(effect)))
        if abs(effect[largest]) > MOST_DEVIATIONS * cleaned.std():
            raise InputError(
                f"The value at {place(self.data.sample.index, largest)}, {values[largest]:g}, is "
                f"over {MOST_DEVIATIONS:,} standard deviations from the rest, whose digits it "
                f"would swamp. Correct it, or name it in {option('outliers')}.",
                "x",
            )
        self.replace_values(cleaned)

    def labels(self, positions: Iterable[int]) -> list[str]:
        """The dates at these positions, as `breaks`, `outliers` and `jumps` take them."""
        return [self.data.sample.label(position) for position in positions]

    def changed(self, changes: Mapping[str, Any], reason: str) -> "Draft":
        """A copy with these arguments, of which None leaves one out. Their old reasons go."""
        other = self.copy()
        for name, value in changes.items():
            other.undo(name)
            if value is not None:
                other.arguments[name] = value
        if "outliers" in changes:
            other.decays = {}
        other.reasons[next(iter(changes))] = reason
        return other

    def take_out(self, position: int, decay: float) -> None:
        """Add an outlier or a jump, and list each event once."""
        self.decays = dict(sorted({**self.decays, position: decay}.items()))
        by_date = dict(zip(self.labels(self.decays), self.decays.values(), strict=True))
        self.undo("outliers")
        self.undo("jumps")
        if outliers := [date for date, decay in by_date.items() if not decay]:
            self.arguments["outliers"] = outliers
        if jumps := {date: decay for date, decay in by_date.items() if decay}:
            self.arguments["jumps"] = jumps
        self.reasons["outliers"] = f"Dummies take out {in_words(self._events())}."

    def _events(self) -> list[str]:
        positions = np.array(list(self.decays))
        texts, outliers = [], []
        for event in np.split(positions, np.flatnonzero(np.diff(positions) > ECHO_DATES) + 1):
            first, last = self.labels(event[[0, -1]].tolist())
            decay = self.decays[event[0]]
            if first != last:
                texts.append(f"the swings from {first} to {last}")
            elif decay == 1:
                texts.append(f"a lasting step at {first}")
            elif decay:
                texts.append(f"a jump at {first} (of which {decay:g} is left after each date)")
            else:
                outliers.append(first)
        if outliers:
            subject = "an outlier" if len(outliers) == 1 else "outliers"
            texts.append(f"{subject} at {in_words(outliers)}")
        return texts


def with_lags(model: Model, ar: Iterable[int], ma: Iterable[int] = ()) -> Model:
    """The model with these lags in place of its own."""
    terms = {term for term in model.terms if not term.lag}
    terms |= {Term(COMMON, AR, lag) for lag in ar}
    terms |= {Term(COMMON, MA, lag) for lag in ma}
    return model.keeping(terms)


def order_or_list(lags: Iterable[int]) -> int | list[int]:
    """Lags as a user writes them: an order if none is left out."""
    ordered = sorted(lags)
    if len(ordered) == max(ordered, default=0):
        return len(ordered)
    return ordered


def mended(draft: Draft, code: str, fits: NullFits) -> list[Draft]:
    """The drafts to try, in turn, where the null's fit has a warning with this `code`.

    No warning brings in a break: only the contest and its test do.
    """
    if code == "outlier":
        return _without_largest_residual(draft, fits)
    remedies = _remedies(draft, code, fits.model)
    return [draft.changed(*one) for one in remedies if all(map(draft.is_open, one[0]))]


def _without_largest_residual(draft: Draft, fits: NullFits) -> list[Draft]:
    """As a lasting step of a differenced series, as an outlier, or as a jump."""
    resid = fits.residuals[0]
    position = len(draft.data) - len(resid) + int(np.argmax(np.abs(resid)))
    drafts = []
    for decay in (1.0, 0.0, DEFAULT_DECAY) if fits.model.differences else (0.0, DEFAULT_DECAY):
        if draft.is_open("jumps" if decay else "outliers"):
            drafts.append(draft.copy())
            drafts[-1].take_out(position, decay)
    return drafts


def _remedies(draft: Draft, code: str, model: Model) -> Iterator[Change]:
    length = len(draft.data)
    if code == "season":
        period = season_length(draft.data.sample.index)
        yield {"seasonal": period}, f"Seasonal means of period {period}: the residuals had some."
    elif code == "trend":
        yield {"trend": True}, "A trend: the null without one warned of it."
    elif code == "leverage":
        yield {"leverage": True}, "Leverage: falls raise the variance more than rises do."
    elif code == "heteroskedastic":
        yield {"arch": 1, "garch": 1}, "GARCH: the size of the null's residuals has memory."
    elif code == "variance_no_arch":
        yield CONSTANT_VARIANCE, "A constant variance: GARCH adds nothing to the likelihood."
    elif code == "autocorrelation":
        # Half a cycle more lags, covering one cycle; then 12 more, covering two: rules of thumb.
        longest = model.orders.ar
        cycle = draft.period if 4 <= draft.period <= 24 else 6
        for order in (max(longest + cycle // 2, cycle + 1), max(longest + 12, 2 * cycle + 1)):
            if order <= length // DATES_A_LAG:
                reason = f"AR lags 1 to {order}: fewer left the residuals autocorrelated."
                yield {"ar": order}, reason
    elif code in ("not_invertible", "cancelling"):
        order = max(model.orders.ar, min(13, length // 10))
        yield {"ar": order, "ma": 0}, f"AR lags 1 to {order} in place of an ill-determined MA term."
    elif code == "not_converged" and model.variance and model.variance.leverage:
        yield {"leverage": None}, "No leverage: the fit with it did not converge."


def simpler(draft: Draft) -> Iterator[Draft]:
    """Ever smaller nulls and alternatives, for a series too short or too tied for the chosen ones.

    Only what was chosen is given up. Where most values are tied, the lower regime holds one value
    of the lag, and so only the intercept can switch.
    """
    for changes, reason in _simplifications(draft):
        changes = {name: value for name, value in changes.items() if draft.is_open(name)}
        if any(draft.arguments.get(name) != value for name, value in changes.items()):
            draft = draft.changed(changes, reason)
            yield draft


def _simplifications(draft: Draft) -> Iterator[Change]:
    too_few = "the series has too few dates, or distinct values, for more."
    if draft.settings["arch"] and all(map(draft.is_open, CONSTANT_VARIANCE)):
        yield CONSTANT_VARIANCE, f"A constant variance: {too_few}"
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
