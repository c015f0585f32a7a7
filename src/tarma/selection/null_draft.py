"""The linear null while it is being chosen. The steps in the other null_* modules add to it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from tarma.data.series import Sample
from tarma.kernels.mean_filter import AR, MA
from tarma.model.data import Data
from tarma.model.keywords import MAX_TERMS, Terms
from tarma.model.specify import specify
from tarma.model.structure import COMMON, Model, Term
from tarma.support.arguments import listed
from tarma.support.arrays import Floats

# These shape the variance or the search, or name lags that are not chosen yet.
_NOT_IN_THE_DRAFT = {"leverage", "threshold_variable", "breaking"}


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
    """

    model: Model
    data: Data
    fixed: dict[str, Any]
    arguments: dict[str, Any] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    period: int = 0

    @classmethod
    def start(cls, sample: Sample, fixed: dict[str, Any]) -> "Draft":
        """The null with the user's terms and no others."""
        names = Terms.__annotations__.keys() - _NOT_IN_THE_DRAFT
        terms = {name: value for name, value in fixed.items() if name in names}
        least_ar = 0 if fixed.get("intercept", True) else 1  # a mean needs one term
        model, data = specify(sample, fixed.get("ar", least_ar), fixed.get("ma", 0), None, **terms)
        return cls(model, data, fixed)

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

    def labels(self, positions: Iterable[int]) -> list[str]:
        """The dates at these positions, as `breaks`, `outliers` and `jumps` take them."""
        return [self.data.sample.label(position) for position in positions]

    def can_afford(self, model: Model) -> bool:
        """Whether its lags start before any shift, and leave four dates for each coefficient."""
        start = model.difference_span + max(model.orders.ar, model.orders.ma)
        if any(position <= start + 2 for position, _ in model.regressors.shifts):
            return False
        outliers = len(listed("outliers", self.settings.get("outliers", []), 0))
        equations_of_one = (1 + len(model.lags(AR))) * 2 ** len(model.differences)
        variance_terms = 5
        coefficients = len(model.terms) + outliers * equations_of_one + variance_terms
        return coefficients <= min((len(self.data) - start - 2) / 4, MAX_TERMS)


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
