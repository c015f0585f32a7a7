"""Wald tests of linear restrictions on a fit's parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from tarma.errors import Caution, FitError, InputError
from tarma.estimation.estimates import Estimates
from tarma.model.structure import COMMON
from tarma.support.arguments import listed, refusal
from tarma.support.arrays import Floats
from tarma.support.base_result import Result, attributes, remarks
from tarma.support.p_values import SMALLEST_P_VALUE, p_statement


@dataclass(frozen=True, repr=False, eq=False)
class WaldTest(Result):
    """The test of R params = q.

    Attributes
    ----------
    statistic, df, p_value
        The statistic is chi-square with `df` degrees of freedom, unless a warning says otherwise.
    restrictions : DataFrame
        For each restriction, the estimate of its left side less its right, and its std_error.
    """

    hypothesis: str
    statistic: float
    df: int
    restrictions: pd.DataFrame
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def p_value(self) -> float:
        return max(float(chdtrc(self.df, self.statistic)), SMALLEST_P_VALUE)

    @property
    def pvalue(self) -> float:
        """`p_value`, as statsmodels spells it."""
        return self.p_value

    def to_frame(self) -> pd.DataFrame:
        row = attributes(self, ["statistic", "df", "p_value"])
        return pd.DataFrame(row, pd.Index([self.hypothesis], name="hypothesis"))

    def to_dict(self) -> dict[str, Any]:
        fields = attributes(self, ["hypothesis", "statistic", "df", "p_value", "warnings", "notes"])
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
    weights, targets = _parse(hypothesis, list(fit.params.index))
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

    labels = [_in_words(weights.loc[row], target) for row, target in enumerate(targets)]
    restrictions = pd.DataFrame(
        {"estimate": gaps, "std_error": std_errors}, pd.Index(labels, name="restriction")
    )
    known = ", and takes the threshold as known" if fit.thresholds else ""
    note = f"The covariance allows for heteroskedasticity{known}."
    warnings = _caveats(fit, weights, targets)
    return WaldTest(hypothesis, float(z @ solution), int(rank), restrictions, warnings, (note,))


def _parse(hypothesis: str, names: list[str]) -> tuple[pd.DataFrame, Floats]:
    """R, with a column for each parameter that is named, and q. The syntax is statsmodels'."""
    from patsy import DesignInfo, PatsyError

    try:
        with np.errstate(all="ignore"):  # a division by zero is refused below
            constraint = DesignInfo(names).linear_constraint(hypothesis)
    except (PatsyError, IndexError) as error:
        words = hypothesis.replace("=", " ").replace(",", " ").split()
        unknown = [word for word in words if word not in names and word[0].isalpha()]
        alike = get_close_matches(unknown[0], names, n=1) if unknown else []
        hint = f" Did you mean {alike[0]}?" if alike else ""
        raise InputError(
            f'Cannot read {hypothesis!r} as linear restrictions, such as "{names[0]} = 0".{hint} '
            f"The parameters are {', '.join(names)}.",
            "hypothesis",
        ) from error
    weights = pd.DataFrame(constraint.coefs, columns=names)
    if not (np.isfinite(constraint.coefs).all() and np.isfinite(constraint.constants).all()):
        raise refusal("hypothesis", "restrictions with finite numbers", hypothesis)
    return weights.loc[:, weights.any()], constraint.constants.ravel()


def _in_words(weights: pd.Series, target: float) -> str:
    """A row of R b - q, such as "lower_ar1 - upper_ar1"."""
    text = ""
    for name, weight in weights[weights != 0].items():
        sign = "-" if weight < 0 else "+"
        size = "" if abs(weight) == 1 else f"{abs(weight):g} "
        text += f" {sign} {size}{name}"
    if target:
        text += f" {'+' if target < 0 else '-'} {abs(target):g}"
    return text.removeprefix(" +").strip()


def _caveats(fit: Estimates, weights: pd.DataFrame, targets: Floats) -> tuple[Caution, ...]:
    """Where the statistic has no chi-square law."""
    model = fit.model
    caveats = []
    regime_of = {model.term_name(term): term.regime for term in model.terms}
    variance_names = list(fit.params.index[len(model.terms) :])
    regimes = {
        name.partition("_")[0]
        for name in weights.columns
        if regime_of.get(name, COMMON) != COMMON or (name in variance_names and "_" in name)
    }
    if len(regimes) > 1 and not fit.threshold_fixed:
        text = (
            "The threshold was estimated, so this test across regimes has its chi-square law only "
            "if a threshold is known to exist, through a difference that is not tested here. "
            "Otherwise the p-value is too small (Davies 1987). To test for a threshold, use the "
            "sup-LM test, slmg_test."
        )
        caveats.append(Caution(text, "threshold_unidentified"))
    at_zero = weights.columns[weights[targets == 0].any()]
    if any(name.rpartition("_")[2] == "level" for name in at_zero):
        text = (
            "If the lagged level has no effect in any regime, the series has a unit root and the "
            "statistic has no chi-square law. A test of threshold cointegration needs other "
            "critical values (Enders and Siklos 2001), which are not given here."
        )
        caveats.append(Caution(text, "no_adjustment"))
    alone = weights[(targets == 0) & ((weights != 0).sum(axis=1) == 1)]
    bounded = [name for name in variance_names if "gamma" not in name and name != "nu"]
    if alone.filter(bounded).to_numpy().any():
        text = (
            "A coefficient of the variance cannot be negative, so at zero the statistic has no "
            "chi-square law; and without an ARCH term, beta is not identified."
        )
        caveats.append(Caution(text, "variance_bound"))
    return tuple(caveats)
