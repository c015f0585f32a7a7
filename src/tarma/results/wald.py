"""Wald tests of linear restrictions on a fit's parameters.

Some statistics have their chi-square law only under a premise: that there is a threshold, that the
series has no unit root, or that there is an ARCH effect. The p-value is then the larger of the
statistic's and that of a test for the premise, which holds whether the premise does or not
(Berger 1982). A premise is taken as known once its p-value is at most SETTLED.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr

from tarma.diagnostics.fit_checks import arch_effect_p_value, threshold_p_value
from tarma.errors import Caution, FitError, InputError
from tarma.estimation.estimates import Estimates
from tarma.results.refitting import refit
from tarma.support.arguments import listed, refusal
from tarma.support.arrays import Floats
from tarma.support.base_result import Result, attributes, remarks
from tarma.support.p_values import SMALLEST_P_VALUE, p_statement

SETTLED = 0.001
_NEED_ARCH = ("alpha", "beta")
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
    premises = list(_premises(fit, weights, targets))
    known = ", and takes the threshold as known" if fit.thresholds else ""
    note = f"The covariance allows for heteroskedasticity{known}."
    return WaldTest(
        hypothesis=hypothesis,
        statistic=float(z @ solution),
        df=int(rank),
        restrictions=restrictions,
        warnings=tuple(premise.caution for premise in premises),
        notes=(note,),
        premise_p_value=_least_p_value(premise.p_value for premise in premises),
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


class _Premise(NamedTuple):
    p_value: float
    caution: Caution


def _premises(fit: Estimates, weights: pd.DataFrame, targets: Floats) -> Iterator[_Premise]:
    """What the chi-square law of these restrictions rests on."""
    parameters = dict(zip(fit.params.index, fit.model.parameters, strict=True))
    regimes = {parameters[name].regime for name in weights.columns} - {""}
    at_zero = {parameters[name].kind for name in weights.columns[weights[targets == 0].any()]}
    if len(regimes) > 1 and not fit.threshold_fixed:
        linear = _linear(fit)
        p_value = threshold_p_value(fit, linear) if linear else 1.0
        text = "The threshold was estimated, and equal regimes would have none (Davies 1987)."
        yield _premise(p_value, text, "for a threshold (sup-LM)", "threshold_unidentified")
    if "error_correction" in at_zero:
        text = "If the lagged level has no effect, the series has a unit root."
        yield _premise(unit_root_p_value(fit), text, "against a unit root", "no_adjustment")
    alone = weights[(targets == 0) & ((weights != 0).sum(axis=1) == 1)]
    if any(parameters[name].kind in _NEED_ARCH for name in alone.columns[alone.any()]):
        text = "The variance's coefficients cannot be negative, and beta needs an ARCH effect."
        yield _premise(arch_effect_p_value(fit), text, "for that effect", "variance_bound")


def _premise(p_value: float, doubt: str, purpose: str, code: str) -> _Premise:
    text = f"So the p-value is at least that of a test {purpose}, {p_statement(p_value)}."
    if p_value <= SETTLED:
        text = f"A test {purpose} settles that, with p ≤ {SETTLED}."
    return _Premise(p_value, Caution(f"{doubt} {text}", code))


def _least_p_value(of_premises: Iterable[float]) -> float:
    return max((p_value for p_value in of_premises if p_value > SETTLED), default=0.0)


def p_values(fit: Estimates) -> pd.Series:
    """Of `wald_test` that each coefficient is zero: 2 Phi(-|z|), or its premise's if larger."""
    kinds = np.array([parameter.kind for parameter in fit.model.parameters])
    least = np.full(len(kinds), SMALLEST_P_VALUE)
    if (is_level := kinds == "error_correction").any():
        least[is_level] += _least_p_value([unit_root_p_value(fit)])
    if (needs_arch := np.isin(kinds, _NEED_ARCH)).any():
        least[needs_arch] += _least_p_value([arch_effect_p_value(fit)])
    return np.maximum(2 * ndtr(-(fit.params / fit.std_errors).abs()), least)


def _linear(fit: Estimates) -> Estimates | None:
    """The fit with one regime; None if its series is too short, as after `apply`."""
    try:
        return refit(fit, None, {"regimes": 1}) if fit.thresholds else fit
    except InputError:
        return None


def unit_root_p_value(fit: Estimates) -> float:
    """The t ratio of the lagged level with one regime, in MacKinnon's (1994) distributions.

    Each regressor or break counts as one more integrated series, which errs on the safe side.
    """
    from statsmodels.tsa.adfvalues import mackinnonp

    linear = _linear(fit)
    if linear is None:
        return 1.0
    terms = linear.model.regressors
    kinds = [parameter.kind for parameter in linear.model.parameters]
    ratio = (linear.params / linear.std_errors).iloc[kinds.index("error_correction")]
    deterministic = "ct" if terms.trend else "c" if linear.model.has_intercept else "n"
    integrated = min(1 + len(terms.exog) + len(terms.shifts), 6)  # where the tables end
    return float(np.fmin(mackinnonp(ratio, deterministic, integrated), 1))
