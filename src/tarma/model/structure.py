"""The structure of a model: which terms it has, in which regimes, and what switches between them.

    w_t = const + sum ar_i w_{t-i} + sum ma_j e_{t-j} + b' z_t + e_t,      e_t = sqrt(h_t) u_t

w is the series after any differences, and z holds the regressors. A linear model has one regime.
The paper writes phi_i for ar_i, -theta_j for ma_j, and z_t for the standardized shock u_t.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tarma.errors import Caution
from tarma.kernels.mean_filter import AR, CONST, MA, REGRESSOR
from tarma.model.differences import differenced
from tarma.model.regressors import Break, Regressor, Regressors
from tarma.model.switch import Switch
from tarma.model.variance import Variance
from tarma.support.arrays import Floats, Ints
from tarma.support.table_values import Verbatim

COMMON = 3  # the regime of a term that all regimes share
REGIME_NAMES = {1: ("all",), 2: ("lower", "upper"), 3: ("lower", "middle", "upper")}
_SOURCE_NAMES = {CONST: "const", AR: "ar", MA: "ma"}
_VARIANCE_WORDS = {"alpha": "ARCH", "beta": "GARCH", "gamma": "Leverage"}


class Orders(NamedTuple):
    """The longest lag of each kind: the paper's p, q, u and v."""

    ar: int
    ma: int
    arch: int
    garch: int


class Term(NamedTuple):
    """One coefficient of the mean. `source` is CONST, AR, MA, or REGRESSOR + its row."""

    regime: int
    source: int
    lag: int = 0

    @property
    def shared(self) -> "Term":
        """The same term, common to all regimes."""
        return Term(COMMON, self.source, self.lag)

    def applies_in(self, regime: int) -> bool:
        return self.regime in (regime, COMMON)


class Parameter(NamedTuple):
    """What one of a fit's `params` is. Ask this, and never read the `name`: a user may choose it.

    Attributes
    ----------
    kind
        "const", "ar" or "ma"; the argument that asks for a regressor, such as "exog", "trend" or
        "error_correction"; "omega", "alpha", "gamma" or "beta"; or "nu".
    regime
        "lower", "middle" or "upper"; empty if all regimes share it.
    term, words
        Its name without the regime, and its label in an article. A user's own is `Verbatim`.
    """

    kind: str
    lag: int
    regime: str
    term: str
    words: str
    in_mean: bool

    @property
    def name(self) -> str:
        return f"{self.regime}_{self.term}" if self.regime else str(self.term)


@dataclass(frozen=True)
class Model:
    """Structure only. `terms` are sorted. Without a `variance`, omega is not among the parameters.

    In a `band` model the two thresholds are -r and r.
    """

    terms: tuple[Term, ...]
    regimes: int = 1
    switch: Switch = field(default_factory=Switch)
    variance: Variance | None = None
    distribution: str = "normal"
    differences: tuple[int, ...] = ()
    regressors: Regressors = field(default_factory=Regressors)
    band: bool = False

    @classmethod
    def of_orders(cls, p: int, q: int, u: int, v: int) -> "Model":
        """ARMA(p, q)-GARCH(u, v)."""
        terms = [Term(COMMON, CONST)]
        terms += [Term(COMMON, AR, lag) for lag in range(1, p + 1)]
        terms += [Term(COMMON, MA, lag) for lag in range(1, q + 1)]
        return cls(tuple(terms), variance=Variance(u, v))

    # The terms, as the kernels read them

    @cached_property
    def table(self) -> Ints:
        """Three rows: each term's regime, source and lag."""
        return np.ascontiguousarray(np.array(self.terms, dtype=np.int64).reshape(-1, 3).T)

    @property
    def term_regimes(self) -> Ints:
        return self.table[0]

    @property
    def sources(self) -> Ints:
        return self.table[1]

    @property
    def term_lags(self) -> Ints:
        return self.table[2]

    @cached_property
    def members(self) -> Ints:
        """A row for each regime: how many terms it uses, and then their positions."""
        rows = np.zeros((self.regimes, 1 + len(self.terms)), np.int64)
        for regime, row in enumerate(rows):
            positions = [m for m, term in enumerate(self.terms) if term.applies_in(regime)]
            row[0] = len(positions)
            row[1 : 1 + len(positions)] = positions
        return rows

    # Lags and lengths

    def lags(self, source: int, regime: int | None = None) -> tuple[int, ...]:
        """The AR or MA lags of one regime, or of any."""
        terms = [term for term in self.terms if regime is None or term.applies_in(regime)]
        return tuple(sorted({term.lag for term in terms if term.source == source}))

    @cached_property
    def orders(self) -> Orders:
        variance = self.variance or Variance()
        return Orders(
            ar=max(self.lags(AR), default=0),
            ma=max(self.lags(MA), default=0),
            arch=variance.arch,
            garch=variance.garch,
        )

    @cached_property
    def has_intercept(self) -> bool:
        return any(term.source == CONST for term in self.terms)

    @property
    def has_switching_variance(self) -> bool:
        return self.variance is not None and self.variance.switching

    @property
    def is_self_contained(self) -> bool:
        """Whether it needs no calendar, no other series and no starting level."""
        return not (self.regressors.names or self.differences or self.switch.outside)

    @property
    def difference_span(self) -> int:
        """How many dates the differences take."""
        return sum(self.differences)

    @property
    def start(self) -> int:
        """The first date of w that is fitted. A linear model takes earlier innovations as 0."""
        if self.regimes == 1:
            return self.orders.ar
        return max(self.orders.ar, self.orders.ma, self.switch.reach - self.difference_span)

    @property
    def least_length(self) -> int:
        """The shortest series that it is fitted to: 20 dates, and a few for each coefficient."""
        orders = self.orders
        in_variance = 1 + orders.arch + orders.garch
        if self.regimes == 1:
            presample = max(orders.ar, orders.ma, self.switch.reach) + orders.arch
            needed = max(20, presample + 4 * (len(self.terms) + in_variance))
        else:
            if self.has_switching_variance:
                in_variance *= self.regimes
            needed = self.start + max(20, 3 * len(self.terms), 10 * in_variance)
        return self.difference_span + needed

    def differenced(self, levels: Floats) -> Floats:
        """w, which is shorter than the series. Rows are series."""
        return differenced(levels, self.differences)

    # Coefficients

    def by_regime(self, params: Floats, source: int) -> Floats:
        """The coefficient of a term without lags among `params`, in each regime."""
        values = np.zeros(self.regimes)
        for term, value in zip(self.terms, params, strict=False):
            if term.source == source:
                values[_regimes_of(term)] = value
        return values

    def slopes(self, params: Floats) -> Floats:
        """b among `params`, by regime and regressor."""
        slopes = np.zeros((self.regimes, len(self.regressors.rows)))
        for term, value in zip(self.terms, params, strict=False):
            if term.source >= REGRESSOR:
                slopes[_regimes_of(term), term.source - REGRESSOR] = value
        return slopes

    def by_lag(self, params: Floats, source: int) -> Floats:
        """The AR or MA coefficients among `params`, whose last axis becomes regime and lag."""
        order = self.orders.ar if source == AR else self.orders.ma
        table = np.zeros((*params.shape[:-1], self.regimes, order))
        for m, term in enumerate(self.terms):
            if term.source == source:
                table[..., _regimes_of(term), term.lag - 1] = params[..., m, None]
        return table

    # Related models

    def keeping(self, terms: Iterable[Term]) -> "Model":
        """The same model with other terms."""
        return replace(self, terms=tuple(sorted(terms)))

    def linear(self, every: bool = True) -> "Model":
        """One regime, with the terms of `every` regime; else with those that all regimes have."""
        by_regime = [
            {term.shared for term in self.terms if term.applies_in(regime)}
            for regime in range(self.regimes)
        ]
        terms = set.union(*by_regime) if every else set.intersection(*by_regime)
        variance = self.variance and replace(self.variance, switching=False)
        return replace(self, terms=tuple(sorted(terms)), regimes=1, variance=variance, band=False)

    # What each parameter is, and its name

    def regressor(self, term: Term) -> Regressor | None:
        """The regressor whose coefficient `term` is, if it is one's."""
        return self.regressors.rows[term.source - REGRESSOR] if term.source >= REGRESSOR else None

    def parameter(self, term: Term) -> Parameter:
        """What a coefficient of the mean is."""
        regime = "" if term.regime == COMMON else REGIME_NAMES[self.regimes][term.regime]
        row = self.regressor(term)
        if row is None:
            kind = _SOURCE_NAMES[term.source]
            words = f"{kind.upper()}, lag {term.lag}" if term.lag else "Constant"
            return Parameter(kind, term.lag, regime, f"{kind}{term.lag or ''}", words, True)
        name = Verbatim(row.name) if row.kind == "exog" else row.name
        words = self._break_words(row) if isinstance(row, Break) else row.words
        return Parameter(row.kind, row.lag, regime, name, words, True)

    def _break_words(self, change: Break) -> str:
        if change.lag:
            return f"AR, lag {change.lag}: shift at {change.date}"
        if change.what == "const":
            what = "Intercept" if self.regressors.lagged_level else "Drift"
        else:  # where AR terms break too, the series' level need not move as this coefficient does
            lags_break = any(other.lag for other in self.regressors.breaks)
            what = "Intercept" if lags_break and not self.differences else "Level"
        return f"{what} shift at {change.date}"

    def _variance_parameters(self) -> Iterator[Parameter]:
        """Regime by regime, if the variance switches."""
        if self.variance is None:
            return
        constant = "Constant" if self.variance.arch else "Variance"
        for regime in REGIME_NAMES[self.regimes] if self.variance.switching else [""]:
            for (kind, lag), name in zip(self.variance.terms, self.variance.names, strict=True):
                words = f"{_VARIANCE_WORDS[kind]}, lag {lag}" if lag else constant
                yield Parameter(kind, lag, regime, name, words, False)

    @cached_property
    def parameters(self) -> list[Parameter]:
        """Every parameter, in the order of a fit's `params`."""
        found = [*map(self.parameter, self.terms), *self._variance_parameters()]
        if self.distribution == "t":
            found.append(Parameter("nu", 0, "", "nu", "Degrees of freedom", False))
        return found

    @cached_property
    def names(self) -> list[str]:
        """Their labels, no two alike."""
        return [parameter.name for parameter in self.parameters]

    @cached_property
    def variance_names(self) -> list[str]:
        return [parameter.name for parameter in self._variance_parameters()]

    def term_name(self, term: Term) -> str:
        return self.parameter(term).name

    def calling(self, term: Term) -> str:
        """The word for this term alone in `common`, `switching` and `tested`."""
        if term.source < REGRESSOR:
            return self.term_name(term.shared)
        return self.regressors.callings[term.source - REGRESSOR]

    @property
    def notes(self) -> tuple[Caution, ...]:
        """What a reader of its coefficients must know."""
        notes = []
        terms = self.regressors
        if terms.exog and self.differences:
            text = (
                "The regressors are not differenced: they explain the series' differences as they "
                "were given. For a regression in levels, as in R's arima, difference them too."
            )
            notes.append(Caution(text, "exog_not_differenced"))
        for column, label, calling in zip(terms.exog, terms.names, terms.callings, strict=False):
            if label != column:
                text = f"The regressor {column} is labelled {label}, as its own name is taken."
                notes.append(Caution(text, "relabelled"))
            elif calling != label and self.regimes > 1:
                text = f"Among the terms that may switch, the regressor {label} is {calling}."
                notes.append(Caution(f"{text} The bare word is the model's own.", "relabelled"))
        return tuple(notes)

    @property
    def title(self) -> str:
        """Such as "ARMA([1,12],1)-GARCH(1,1) with a trend"."""
        name = "TARMA"
        if self.regimes == 1:
            name = f"ARMA({_order_text(self.lags(AR))},{_order_text(self.lags(MA))})"
        if self.variance and self.variance.arch:
            name += f"-{self.variance.title}"
        extras = []
        if self.regimes == 3:
            extras.append("three regimes")
        if self.differences:
            extras.append(f"differences at lag {' and '.join(map(str, self.differences))}")
        extras += self.regressors.descriptions
        if not self.has_intercept:
            extras.append("no intercept")
        if self.has_switching_variance:
            extras.append("a variance for each regime")
        if self.distribution == "t":
            extras.append("Student-t errors")
        return f"{name} with {', '.join(extras)}" if extras else name


def _regimes_of(term: Term) -> slice:
    return slice(None) if term.regime == COMMON else slice(term.regime, term.regime + 1)


def _order_text(lags: tuple[int, ...]) -> str:
    """An order if no lag is left out; else the list."""
    if len(lags) == max(lags, default=0):
        return str(len(lags))
    return f"[{','.join(map(str, lags))}]"
