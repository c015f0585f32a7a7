"""Wald tests of linear restrictions on a fit's parameters, and their p-values and intervals.

Some statistics have their chi-square law only under a premise: that there is a threshold, that the
series has no unit root, or that there is an ARCH effect. The p-value is then the larger of the
statistic's and that of a test for the premise, which holds whether the premise does or not
(Berger 1982). A premise is taken as known once its p-value is at most SETTLED.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc, chdtri, gammaln, logit, xlogy

from tarma.diagnostics.fit_checks import capped_squares
from tarma.diagnostics.moment_tests import FitResiduals, max_robust_lm_test
from tarma.errors import Caution, FitError, InputError
from tarma.estimation.estimates import Estimates
from tarma.kernels.mean_filter import MA
from tarma.results.refitting import refit
from tarma.results.threshold_set import threshold_set
from tarma.support.arguments import listed, number, refusal
from tarma.support.arrays import Floats
from tarma.support.base_result import Result, attributes, remarks
from tarma.support.p_values import SMALLEST_P_VALUE, p_statement

SETTLED = 0.001
SHARP = 0.1  # a threshold is taken as known if its 99% set spans at most this share of the dates
_NEED_ARCH = ("alpha", "beta")
SPLITS = 21  # thresholds in the test for one
PREMISE_DRAWS = 1999
_NUMBER = r"(\d+\.?\d*|\.\d+)([eE]\d*)?"


@dataclass(frozen=True, repr=False, eq=False)
class WaldTest(Result):
    """The test of R params = q.

    Attributes
    ----------
    statistic, df, p_value
        The p-value is `asymptotic_p_value`, from the chi-square law with `df` degrees of freedom;
        or, where that law rests on a premise, the p-value for the premise if it is larger.
    restrictions : DataFrame
        For each restriction, the estimate of its left side less its right, and its std_error.
    """

    hypothesis: str
    statistic: float
    df: int
    restrictions: pd.DataFrame
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    premise_p_value: float = 0.0

    @property
    def p_value(self) -> float:
        return max(self.asymptotic_p_value, self.premise_p_value)

    @property
    def asymptotic_p_value(self) -> float:
        return max(float(chdtrc(self.df, self.statistic)), SMALLEST_P_VALUE)

    @property
    def pvalue(self) -> float:
        """`p_value`, as statsmodels spells it."""
        return self.p_value

    def to_frame(self) -> pd.DataFrame:
        row = attributes(self, ["statistic", "df", "p_value"])
        return pd.DataFrame(row, pd.Index([self.hypothesis], name="hypothesis"))

    def to_dict(self) -> dict[str, Any]:
        names = ["hypothesis", "statistic", "df", "p_value", "asymptotic_p_value"]
        fields = attributes(self, [*names, "warnings", "notes"])
        return fields | {"restrictions": self.restrictions.reset_index().to_dict("records")}

    def table_caption(self) -> str:
        return "Wald test"

    def table_note(self) -> str:
        return " ".join([*self.notes, *self.warnings])

    def summary(self) -> str:
        lines = [
            f"Wald test of {self.hypothesis}",
            f"Chi-square {self.statistic:.2f} with {self.df} d.f., {p_statement(self.p_value)}",
            "",
            self.restrictions.to_string(float_format="{:#.4g}".format, index_names=False),
        ]
        return "\n".join(lines + remarks(self.warnings, self.notes))


def wald_test(fit: Estimates, hypothesis: str | Sequence[str]) -> WaldTest:
    """W = (R b - q)' (R V R')^-1 (R b - q), for the estimates b and their covariance V."""
    texts = listed("hypothesis", hypothesis)
    if not all(isinstance(text, str) for text in texts):
        raise refusal("hypothesis", 'text, such as "lower_ar1 = upper_ar1"', hypothesis)
    hypothesis = ", ".join(texts)
    names = list(fit.params.index)
    weights, targets = _parse(hypothesis, names)
    tested = weights.columns
    matrix = weights.to_numpy()
    gaps = matrix @ fit.params[tested].to_numpy() - targets
    covariance = matrix @ fit.covariance.loc[tested, tested].to_numpy() @ matrix.T
    if not np.all(covariance.diagonal() > 0):
        raise FitError(
            f"The fit has no standard errors for {', '.join(tested)}: see its warnings.",
            "hypothesis",
        )
    # In standard errors, so that the rank does not depend on the parameters' units.
    std_errors = np.sqrt(covariance.diagonal())
    z = gaps / std_errors
    correlation = covariance / np.outer(std_errors, std_errors)
    solution, _, rank, _ = np.linalg.lstsq(correlation, z, rcond=1e-12)
    if not np.allclose(correlation @ solution, z, atol=1e-4 * np.abs(z).max()):
        raise InputError(f"The restrictions contradict each other: {hypothesis}.", "hypothesis")

    labels = [_in_words(weights.loc[row], target, names) for row, target in enumerate(targets)]
    restrictions = pd.DataFrame(
        {"estimate": gaps, "std_error": std_errors}, pd.Index(labels, name="restriction")
    )
    statistic = float(z @ solution)
    premises = list(_premises(fit, weights, targets))
    least = [premise.p_value for premise in premises]
    note = "The covariance allows for heteroskedasticity"
    if len(_regimes(fit, weights)) == 1 and (span := span_of_threshold(fit)):
        least.append(float(_tail(statistic, rank, span)))
        note += ", and the p-value for a threshold that is not sharply estimated"
    elif fit.thresholds:
        note += ", and takes the threshold as known"
    return WaldTest(
        hypothesis=hypothesis,
        statistic=statistic,
        df=int(rank),
        restrictions=restrictions,
        warnings=tuple(premise.caution for premise in premises),
        notes=(f"{note}.",),
        premise_p_value=float(_unless_settled(max(least, default=0))),
    )


def _parse(hypothesis: str, names: list[str]) -> tuple[pd.DataFrame, Floats]:
    """R, with a column for each parameter that is named, and q. The syntax is statsmodels'."""
    from patsy import DesignInfo, PatsyError

    spelled = [_spelled(name, names) for name in names]
    try:
        with np.errstate(all="ignore"):  # a division by zero is refused below
            constraint = DesignInfo(spelled).linear_constraint(hypothesis)
    except (PatsyError, IndexError) as error:
        words = hypothesis.replace("=", " ").replace(",", " ").split()
        unknown = [word for word in words if word not in names and word[0].isalpha()]
        alike = get_close_matches(unknown[0], names, n=1) if unknown else []
        hint = f" Did you mean {alike[0]}?" if alike else ""
        raise InputError(
            f'Cannot read {hypothesis!r} as linear restrictions, such as "{spelled[0]} = 0".{hint} '
            f"The parameters are {', '.join(spelled)}.",
            "hypothesis",
        ) from error
    weights = pd.DataFrame(constraint.coefs, columns=names)
    if not (np.isfinite(constraint.coefs).all() and np.isfinite(constraint.constants).all()):
        raise refusal("hypothesis", "restrictions with finite numbers", hypothesis)
    return weights.loc[:, weights.any()], constraint.constants.ravel()


def _spelled(name: str, names: list[str]) -> str:
    """In backquotes if it could be read otherwise, as a regressor called 1 or ar1-ar2 could."""
    parts = re.findall(r"[^-+*/=,()\s]+", name)
    if all(re.fullmatch(_NUMBER, part) or (part != name and part in names) for part in parts):
        return f"`{name}`"
    return name


def _in_words(weights: pd.Series, target: float, names: list[str]) -> str:
    """A row of R b - q, such as "lower_ar1 - upper_ar1"."""
    text = ""
    for name, weight in weights[weights != 0].items():
        sign = "-" if weight < 0 else "+"
        size = "" if abs(weight) == 1 else f"{abs(weight):g} "
        text += f" {sign} {size}{_spelled(str(name), names)}"
    if target:
        text += f" {'+' if target < 0 else '-'} {abs(target):g}"
    return text.removeprefix(" +").strip()


# The premises. An applied fit is judged on the data that it was estimated on.


class _Premise(NamedTuple):
    p_value: float
    caution: Caution


def _regimes(fit: Estimates, weights: pd.DataFrame) -> set[str]:
    """Those whose own coefficients are restricted."""
    return {one.regime for one in fit.model.parameters if one.regime and one.name in weights}


def _premises(fit: Estimates, weights: pd.DataFrame, targets: Floats) -> Iterator[_Premise]:
    """What the chi-square law of these restrictions rests on."""
    parameters = dict(zip(fit.params.index, fit.model.parameters, strict=True))
    at_zero = {parameters[name].kind for name in weights.columns[weights[targets == 0].any()]}
    if len(_regimes(fit, weights)) > 1 and not fit.threshold_fixed:
        p_value = _threshold_p_value(fit)
        text = "The threshold was estimated, and equal regimes would have none (Davies 1987)."
        yield _premise(p_value, text, "for a threshold (sup-LM)", "threshold_unidentified")
    if "error_correction" in at_zero:
        text = "If the lagged level has no effect, the series has a unit root."
        yield _premise(_unit_root_p_value(fit), text, "against a unit root", "no_adjustment")
    alone = weights[(targets == 0) & ((weights != 0).sum(axis=1) == 1)]
    if any(parameters[name].kind in _NEED_ARCH for name in alone.columns[alone.any()]):
        text = "The variance's coefficients cannot be negative, and beta needs an ARCH effect."
        yield _premise(_arch_effect_p_value(fit), text, "for that effect", "variance_bound")


def _premise(p_value: float, doubt: str, purpose: str, code: str) -> _Premise:
    text = f"So the p-value is at least that of a test {purpose}, {p_statement(p_value)}."
    if p_value <= SETTLED:
        text = f"A test {purpose} settles that, with p ≤ {SETTLED}."
    return _Premise(p_value, Caution(f"{doubt} {text}", code))


def _unless_settled(p_value: Floats | float) -> Floats:
    return np.where(p_value > SETTLED, p_value, 0.0)


def _linear(fit: Estimates) -> Estimates | None:
    """The fit with one regime; None if that cannot be estimated, which shows no premise."""
    try:
        return refit(fit, None, {"regimes": 1}) if fit.thresholds else fit
    except InputError:
        return None


def _threshold_p_value(fit: Estimates) -> float:
    """The test of one regime against the regimes of `fit`, at any threshold on its variable.

    The indicators are the residual's derivatives by a change, below r, of the terms that switch. A
    variance that switches is tested too, and takes half of the level.
    """
    from scipy.signal import lfilter

    fit = fit.original
    linear = _linear(fit)
    if linear is None:
        return 1.0
    residuals = FitResiduals.of(linear)
    used = min(fit.n_used, linear.n_used)
    kept = np.flatnonzero(residuals.kept[-used:]) - used  # counted from the end
    variable = fit.switch.to_numpy()[-used:]
    variable = np.abs(variable) if fit.model.band else variable
    shares = np.linspace(fit.trim, 1 - fit.trim, SPLITS)
    below = [variable[:, None] <= r for r in np.unique(np.quantile(variable, shares))]

    switching = {one.term for one in fit.model.parameters if one.regime}
    tested = [one.term in switching for one in linear.model.parameters if one.in_mean]
    ma = np.r_[1, linear.model.by_lag(linear.params.to_numpy(), MA)[0]]
    deviations = np.sqrt(linear.variance.to_numpy()[-used:, None])
    inputs = lfilter(ma, 1, residuals.mean_gradient[-used:, tested] * deviations, axis=0)

    def p_value(resid: Floats, gradient: Floats, splits: Iterator[Floats]) -> float:
        indicators = (split[kept] for split in splits)
        rng = np.random.default_rng(0)
        test = max_robust_lm_test(resid[kept], gradient[kept], indicators, PREMISE_DRAWS, rng)
        return float(np.fmin(test.p_value, 1))  # 1 if nothing can be tested

    changes = (lfilter([1], ma, inputs * lower, axis=0) / deviations for lower in below)
    of_mean = p_value(residuals.z, residuals.mean_gradient, changes)
    if not fit.model.has_switching_variance:
        return of_mean
    gradient = residuals.variance_gradient
    of_variance = p_value(capped_squares(residuals), gradient, (1.0 * lower for lower in below))
    return min(1, 2 * of_mean, 2 * of_variance)


def _arch_effect_p_value(fit: Estimates) -> float:
    """The Gaussian likelihood ratio against a constant variance, allowing for the kurtosis K.

    2 LR / (K - 1),      chi-square with a degree of freedom for each alpha, gamma and beta
    """
    fit = fit.original
    squares = fit.resid.to_numpy()[-fit.n_used :] ** 2
    variances = fit.variance.to_numpy()[-fit.n_used :]
    ratio = np.sum(np.log(squares.mean() / variances) + 1 - squares / variances)
    df = sum(one.kind in ("alpha", "gamma", "beta") for one in fit.model.parameters)
    return float(chdtrc(df, max(2 * ratio / np.var(squares / variances), 0)))


def _unit_root_p_value(fit: Estimates) -> float:
    """The t ratio of the lagged level with one regime, in MacKinnon's (1994) distributions.

    Each regressor or break counts as one more integrated series, which errs on the safe side.
    """
    from statsmodels.tsa.adfvalues import mackinnonp

    linear = _linear(fit.original)
    if linear is None:
        return 1.0
    terms = linear.model.regressors
    kinds = [parameter.kind for parameter in linear.model.parameters]
    ratio = (linear.params / linear.std_errors).iloc[kinds.index("error_correction")]
    deterministic = "ct" if terms.trend else "c" if linear.model.has_intercept else "n"
    integrated = min(1 + len(terms.exog) + len(terms.shifts), 6)  # where the tables end
    return float(np.fmin(mackinnonp(ratio, deterministic, integrated), 1))


# One coefficient at a time


def p_values(fit: Estimates) -> pd.Series:
    """Of `wald_test` that each coefficient is zero."""
    kinds = np.array([parameter.kind for parameter in fit.model.parameters])
    statistics = (fit.params / fit.std_errors) ** 2
    least = _tail(statistics.to_numpy(), 1, _spans(fit))
    if (is_level := kinds == "error_correction").any():
        least[is_level] = np.maximum(least[is_level], _unit_root_p_value(fit))
    if (needs_arch := np.isin(kinds, _NEED_ARCH)).any():
        least[needs_arch] = np.maximum(least[needs_arch], _arch_effect_p_value(fit))
    return chdtrc(1, statistics).clip(lower=_unless_settled(least).clip(min=SMALLEST_P_VALUE))


def intervals(fit: Estimates, alpha: float) -> pd.DataFrame:
    """estimate -+ m, where m is so many standard errors that `_tail` is `alpha`.

    The estimates of omega, alpha and 1 - beta are skewed, with a standard error that shrinks with
    them. So each interval for such a c also takes in c exp(m / c), the end of that for log c, up to
    e^2 times c; and it keeps to the values that c can have.
    """
    alpha = number("alpha", alpha, 0, 1)
    spans = _spans(fit)
    critical = np.full(len(spans), chdtri(1, alpha))
    if span := spans.max(initial=0):
        from scipy.optimize import brentq

        ends = critical[0], 2 * critical[0] + 50
        critical[spans > 0] = brentq(lambda value: _tail(value, 1, span) - alpha, *ends)
    estimates = fit.params.to_numpy()
    margins = np.sqrt(critical) * fit.std_errors.to_numpy()
    low, high = estimates - margins, estimates + margins

    def far_end(c: float, m: float) -> float:
        return float(np.maximum(c + m, c * np.exp(min(m / c, 2)) if c > 0 else 0))

    for at, parameter in enumerate(fit.model.parameters):
        if parameter.kind in ("omega", "alpha"):
            high[at] = far_end(estimates[at], margins[at])
        if parameter.kind == "beta":
            low[at] = 1 - far_end(1 - estimates[at], margins[at])
        if parameter.kind in ("omega", *_NEED_ARCH):
            low[at] = np.maximum(low[at], 0)
    return pd.DataFrame({0: low, 1: high}, fit.params.index)


def _tail(statistic: Floats | float, df: int, span: Floats | float) -> Floats:
    """P(chi-square > W) + span W f(W), for the chi-square density f.

    It bounds the chance that a regime's statistic passes W anywhere as the log odds of its share
    of the dates run over the `span` (Davies 1987).
    """
    half = np.divide(statistic, 2)
    crossings = np.exp(xlogy(df / 2, half) - half - gammaln(df / 2))
    return np.asarray(np.minimum(chdtrc(df, statistic) + span * crossings, 1))


def _spans(fit: Estimates) -> Floats:
    """`span_of_threshold` for each regime's own coefficients, and 0 for the others."""
    return span_of_threshold(fit) * np.array(
        [bool(parameter.regime) for parameter in fit.model.parameters]
    )


def span_of_threshold(fit: Estimates) -> float:
    """How far the log odds of a regime's share run over a threshold's 99% set; 0 if it is sharp.

    The 95% set gave intervals that missed in 11% to 13% of series with a small jump.
    """
    if not fit.thresholds or fit.threshold_fixed:
        return 0.0
    fit = fit.original
    variable = (fit.switch.abs() if fit.model.band else fit.switch).to_numpy()
    span = 0.0
    for which in range(len(fit.profiles)):
        found = threshold_set(fit, 0.99, which)
        ends = found.statistic.index[found.statistic <= found.critical_value][[0, -1]]
        low, high = np.clip([np.mean(variable <= end) for end in ends], fit.trim, 1 - fit.trim)
        if high - low > SHARP:
            span = max(span, float(logit(high) - logit(low)))
    return span
