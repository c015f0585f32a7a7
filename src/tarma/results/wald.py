"""Wald tests of linear restrictions on a fit's parameters, and their p-values and intervals.

Some statistics have their chi-square law only under a premise. The larger of the statistic's
p-value and that of a test for the premise holds whether the premise does or not (Berger 1982).
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.linalg import matrix_rank
from scipy.special import chdtrc, chdtri, gammaln, logit, stdtr, xlogy

from tarma.diagnostics.fit_checks import capped_squares
from tarma.diagnostics.moment_tests import FitResiduals, max_robust_lm_test
from tarma.errors import Caution, FitError, InputError
from tarma.estimation.estimates import Estimates
from tarma.kernels.mean_filter import AR, MA, REGRESSOR
from tarma.model.amend import SHIFT_MARGIN
from tarma.model.regressors import Break
from tarma.model.structure import REGIME_NAMES, Model
from tarma.results.refitting import refit
from tarma.results.threshold_set import threshold_set
from tarma.support.arguments import listed, number, refusal
from tarma.support.arrays import Floats
from tarma.support.base_result import Result, attributes, remarks
from tarma.support.p_values import SMALLEST_P_VALUE, p_statement

SETTLED = 0.001  # a premise is taken as known once its p-value is at most this
FAR_FROM_ROOT = 1e-6  # t ratios lean until the p-value of a unit or common root is this small
SHARP = 0.1  # a threshold is taken as known if its 99% set spans at most this share of the dates
BREAK_SPAN = -2 * logit(SHIFT_MARGIN)  # of the log odds of the share of dates before a break
# With these spans, `_tail` has the 5% points of the t ratios under a unit root: 2.86, and 3.41 with
# a trend, as in Dickey and Fuller's tables.
ROOT_SPAN = 2.4
TREND_SPAN = 12.0
NO_ROOT = 0.01  # they apply while the p-value of a unit root is above this
PERSISTENT = 0.7  # and the AR terms, on average over the regimes, sum to more than this
COMMON_ROOT_SPAN = 12.0  # of the search for a root that the AR and MA terms share
LOW_ORDER = 5  # the roots of longer polynomials lie close together anyway
SLOW = 0.9  # the first autocorrelation from which a regressor can stand in for a unit root
HEAVY_DF = 5  # of the Student's t that a shift under differences must stand out from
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
    """Test linear restrictions R b = q on the estimates b, whose sandwich covariance is V.

        W = (R b - q)' (R V R')^-1 (R b - q)

    The chi-square law needs a threshold to exist for a test across regimes; no unit root for one
    of the lagged level, or that the AR terms sum to 1; no common root for one of AR or MA terms;
    and an ARCH effect for one of alpha or beta. So the p-value is at least that of a test for this
    premise, unless that is 0.001 or less.

    Parameters
    ----------
    hypothesis : str or list of str
        In the names of `params`, as "lower_ar1 = upper_ar1" or "ar1 + ar2 = 1". Separate
        several restrictions by commas.

    Returns
    -------
    WaldTest
        With `statistic`, which is chi-square, `df` and `p_value`.

    Examples
    --------
    >>> import tarma
    >>> process = tarma.Process(tarma.Regime(ar=0.8), tarma.Regime(ar=-0.3))
    >>> fit = tarma.fit_tarma(tarma.simulate(process, 500, seed=1), ma=0, threshold=0)
    >>> test = fit.wald_test("lower_ar1 = upper_ar1")
    >>> test.df, test.p_value < 0.01
    (1, True)
    """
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
    spans = pd.Series(_spans(fit), names)[tested]
    note = "The covariance allows for heteroskedasticity"
    if len(_regimes(fit, weights)) <= 1 and spans.any():
        least.append(float(_tail(statistic, rank, spans.max())))
        note += ", and the p-value for a threshold, a break or a root that is in doubt"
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
    elif _makes_ar_sum_one(fit, weights, targets):
        text = "If the AR coefficients sum to 1, the series has a unit root."
        yield _premise(_unit_root_p_value(fit), text, "against a unit root", "no_adjustment")
    common = pd.Series(_common_root_p_values(fit), fit.params.index)[weights.columns].max()
    if common > SETTLED and len(_regimes(fit, weights)) <= 1:
        text = "If an AR and an MA root cancel, their coefficients are not identified."
        yield _premise(common, text, "against a common root", "cancelling")
    if shock := pd.Series(_largest_shock_p_values(fit), fit.params.index)[weights.columns].max():
        text = "Under differences, the search for a level shift finds the largest shock."
        yield _premise(shock, text, "against a heavy tail", "largest_shock")
    alone = weights[(targets == 0) & ((weights != 0).sum(axis=1) == 1)]
    if any(parameters[name].kind in _NEED_ARCH for name in alone.columns[alone.any()]):
        text = "The variance's coefficients cannot be negative, and beta needs an ARCH effect."
        yield _premise(_arch_effect_p_value(fit), text, "for that effect", "variance_bound")


def _makes_ar_sum_one(fit: Estimates, weights: pd.DataFrame, targets: Floats) -> bool:
    """Whether the restrictions imply it in some regime: it is then a combination of their rows."""
    if fit.model.regressors.lagged_level:
        return False
    rows = np.column_stack([weights.reindex(columns=fit.params.index, fill_value=0), targets])
    for regime in REGIME_NAMES[fit.model.regimes]:
        is_ar = [one.kind == "ar" and one.regime in (regime, "") for one in fit.model.parameters]
        if matrix_rank(np.vstack([rows, [*is_ar, 1]])) == matrix_rank(rows):
            return True
    return False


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
        return refit(fit, regimes=1) if fit.thresholds else fit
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
    constant = _squares_by_equation(fit).transform("mean").to_numpy()
    ratio = np.sum(np.log(constant / variances) + 1 - squares / variances)
    df = sum(one.kind in ("alpha", "gamma", "beta") for one in fit.model.parameters)
    return float(chdtrc(df, max(2 * ratio / np.var(squares / variances), 0)))


def _squares_by_equation(fit: Estimates) -> Any:
    """The squared residuals: in one group; or, if the variance switches, in one for each regime."""
    equation = fit.regime.to_numpy() * fit.model.has_switching_variance
    return (fit.resid.iloc[-fit.n_used :] ** 2).groupby(equation)


def _common_root_p_values(fit: Estimates) -> Floats:
    """For each AR and MA coefficient, the Wald test that its regime's nearest two roots cancel.

    Such a root can lie anywhere, so the p-value allows for a search.
    It is 0 for a high order, and for a list of lags with gaps, which cannot gain a factor.
    """
    from scipy.optimize import approx_fprime

    def distance(coefficients: Floats, p: int) -> float:
        ar_roots = np.roots([1, *-coefficients[:p]])
        return float(np.abs(ar_roots[:, None] - np.roots([1, *coefficients[p:]])).min())

    found = np.zeros(len(fit.params))
    for regime, (ar, ma) in enumerate(zip(fit.ar, fit.ma, strict=True)):
        if not all(lags and max(lags) == len(lags) <= LOW_ORDER for lags in (ar, ma)):
            continue
        own = [(at, term) for at, term in enumerate(fit.model.terms) if term.applies_in(regime)]
        by_lag = {(term.source, term.lag): at for at, term in own}
        rows = [by_lag[AR, lag] for lag in ar] + [by_lag[MA, lag] for lag in ma]
        estimates = fit.params.to_numpy()[rows]
        gradient = approx_fprime(estimates, distance, 1e-6, len(ar))
        variance = gradient @ fit.covariance.to_numpy()[np.ix_(rows, rows)] @ gradient
        if variance > 0:
            p_value = _tail(distance(estimates, len(ar)) ** 2 / variance, 1, COMMON_ROOT_SPAN)
            found[rows] = np.maximum(found[rows], p_value)
    return found


def _largest_shock_p_values(fit: Estimates) -> Floats:
    """For a level shift that was searched for under differences, where it is one date's shock.

    Bonferroni's bound on the chance that any of n heavy-tailed shocks is as large.
    """
    model = fit.model
    if not (model.differences and model.regressors.estimated_breaks):
        return np.zeros(len(fit.params))
    is_shift = np.zeros(len(fit.params), bool)
    for at, row in enumerate(map(model.regressor, model.terms)):
        is_shift[at] = isinstance(row, Break) and row.what == "level"
    ratios = (fit.params / fit.std_errors).abs().to_numpy() / np.sqrt(1 - 2 / HEAVY_DF)
    return np.where(is_shift, np.fmin(2 * fit.original.n_used * stdtr(HEAVY_DF, -ratios), 1), 0)


def _unit_root_p_value(fit: Estimates) -> float:
    """From the t ratio, with one regime, of the lagged level; or else of sum ar_i - 1."""
    linear = _linear(fit.original)
    if linear is None:
        return 1.0
    rows, at_unit_root = _root_coefficients(linear.model)
    variance = linear.covariance.iloc[rows, rows].to_numpy().sum()
    if not variance > 0:
        return 1.0
    ratio = (linear.params.iloc[rows].sum() - at_unit_root) / np.sqrt(variance)
    return _dickey_fuller(ratio, linear.model)


def _root_coefficients(model: Model) -> tuple[list[int], float]:
    """Where the coefficients stand whose sum decides a unit root, and that sum under one."""
    kind, at_unit_root = ("error_correction", 0.0) if model.regressors.lagged_level else ("ar", 1.0)
    return [at for at, one in enumerate(model.parameters) if one.kind == kind], at_unit_root


def _dickey_fuller(ratio: float, model: Model) -> float:
    """The chance of a t ratio this low under a unit root (MacKinnon 1994).

    Each regressor or break counts as one more integrated series, which errs on the safe side.
    """
    from statsmodels.tsa.adfvalues import mackinnonp

    terms = model.regressors
    deterministic = "ct" if terms.trend else "c" if model.has_intercept else "n"
    integrated = min(1 + len(terms.exog) + len(terms.shifts), 6)  # where the tables end
    return float(mackinnonp(ratio, deterministic, integrated))


# One coefficient at a time


def _premise_p_values(fit: Estimates) -> Floats:
    """For each coefficient, that of the premise for testing it against zero; 0 if none is open."""
    kinds = np.array([parameter.kind for parameter in fit.model.parameters])
    found = _common_root_p_values(fit) + _largest_shock_p_values(fit)
    if (is_level := kinds == "error_correction").any():
        found[is_level] = _unit_root_p_value(fit)
    if (needs_arch := np.isin(kinds, _NEED_ARCH)).any():
        found[needs_arch] = _arch_effect_p_value(fit)
    return _unless_settled(found)


def p_values(fit: Estimates) -> pd.Series:
    """Of `wald_test` that each coefficient is zero."""
    statistics = (fit.params / fit.std_errors) ** 2
    searched = _unless_settled(_tail(statistics.to_numpy(), 1, _spans(fit)))
    least = np.maximum(searched, _premise_p_values(fit))
    return chdtrc(1, statistics).clip(lower=least.clip(min=SMALLEST_P_VALUE))


def conf_int(fit: Estimates, alpha: float = 0.05) -> pd.DataFrame:
    """The intervals estimate -+ z(1 - alpha / 2) standard errors, widened where those miss.

    Each takes in zero if its p-value is above `alpha`. They allow for a threshold or a break that
    is not sharply estimated, and for the skewness of the variance's estimates. Near a unit
    root, a linear model's lagged level, or only AR term, takes Dickey and Fuller's critical value
    above; the constant, slow regressors and a regime's AR term take it on both sides. Without an
    ARCH effect, beta runs from 0 to 1. Where an AR and an MA root may cancel, their coefficients
    run from -1 to 1.

    Returns
    -------
    DataFrame
        The lower ends in column 0 and the upper ends in column 1, as in statsmodels.

    Examples
    --------
    >>> import tarma
    >>> x = tarma.simulate(tarma.Process(tarma.Regime(ar=0.5)), 300, seed=1)
    >>> low, high = tarma.fit_arma_garch(x, ma=0).conf_int().loc["ar1"]
    >>> bool(low < 0.5 < high)
    True
    """
    from scipy.optimize import brentq

    alpha = number("alpha", alpha, 0, 1)
    normal = chdtri(1, alpha)
    spans = _spans(fit)
    critical = np.full(len(spans), normal)
    for span in np.unique(spans[spans > 0]):
        critical[spans == span] = brentq(
            lambda value, span: _tail(value, 1, span) - alpha, normal, 2 * normal + 50, (span,)
        )
    estimates = fit.params.to_numpy()
    errors = fit.std_errors.to_numpy()
    margins = np.sqrt(critical) * errors
    low = estimates - margins
    high = estimates + margins

    kinds = np.array([parameter.kind for parameter in fit.model.parameters])
    is_omega, is_alpha, is_beta = (kinds == kind for kind in ("omega", "alpha", "beta"))
    for at in np.flatnonzero(is_omega | is_alpha):
        high[at] = _far_end(estimates[at], margins[at])
    for at in np.flatnonzero(is_beta):
        low[at] = 1 - _far_end(1 - estimates[at], margins[at])
    low = np.where(is_omega | is_alpha | is_beta, np.maximum(low, 0), low)

    rows, _ = _root_coefficients(fit.model)
    if len(rows) == 1 and not fit.thresholds and _unit_root_p_value(fit) > FAR_FROM_ROOT:
        ratio = brentq(lambda ratio: _dickey_fuller(ratio, fit.model) - alpha, -50, 50)
        high[rows] = np.maximum(high[rows], estimates[rows] - ratio * errors[rows])

    in_doubt = _premise_p_values(fit) > alpha
    low[in_doubt] = np.minimum(low[in_doubt], 0)
    high[in_doubt] = np.maximum(high[in_doubt], 0)
    cancelling = in_doubt & np.isin(kinds, ("ar", "ma"))
    low[cancelling] = np.minimum(low[cancelling], -1)
    high[cancelling] = np.maximum(high[cancelling], 1)
    if in_doubt[is_beta].any():  # then any beta fits, with omega = (1 - beta) times the variance
        squares = _squares_by_equation(fit.original)
        low[is_omega] = 0.0
        high[is_omega] = np.fmax(high[is_omega], squares.mean() + np.sqrt(normal) * squares.sem())
        high[is_beta] = np.maximum(high[is_beta], 1)
    return pd.DataFrame({0: low, 1: high}, fit.params.index)


def _far_end(c: float, margin: float) -> float:
    """c + margin; or c exp(margin / c), the end of the interval for log c, up to e^2 times c.

    The estimates of omega, alpha and 1 - beta are skewed: their standard errors shrink with them.
    """
    return float(np.maximum(c + margin, c * np.exp(min(margin / c, 2)) if c > 0 else 0))


def _tail(statistic: Floats | float, df: int, span: Floats | float) -> Floats:
    """P(chi-square > W) + span W f(W), for the chi-square density f.

    It bounds the chance that a regime's statistic passes W anywhere as the log odds of its share
    of the dates run over the `span` (Davies 1987).
    """
    half = np.divide(statistic, 2)
    crossings = np.exp(xlogy(df / 2, half) - half - gammaln(df / 2))
    return np.asarray(np.minimum(chdtrc(df, statistic) + span * crossings, 1))


def _spans(fit: Estimates) -> Floats:
    """For each parameter, the span for `_tail`, or 0. Two doubts multiply their 1 + span."""
    spans = span_of_threshold(fit) * np.array([bool(one.regime) for one in fit.model.parameters])
    spans[of_unclear_breaks(fit)] = BREAK_SPAN
    of_roots = ROOT_SPAN * (_common_root_p_values(fit) > FAR_FROM_ROOT)
    of_roots[_near_unit_root(fit)] = TREND_SPAN if fit.model.regressors.trend else ROOT_SPAN
    return (1 + spans) * (1 + of_roots) - 1


def _near_unit_root(fit: Estimates) -> list[int]:
    """Where the coefficients stand whose t ratios a unit root would spread, if there may be one.

    They are the constant, those of slow regressors, and in a threshold model its only AR lag.
    """
    fit = fit.original
    roots, _ = _root_coefficients(fit.model)
    ar_sum = fit.model.by_lag(fit.params.to_numpy(), AR).sum() / fit.model.regimes
    persistent = fit.model.regressors.lagged_level or ar_sum > PERSISTENT
    if not persistent or _unit_root_p_value(fit) <= NO_ROOT:
        return []
    one_lag = len({fit.model.parameters[at].term for at in roots}) == 1
    found = roots.copy() if fit.thresholds and one_lag else []
    for at, term in enumerate(fit.model.terms):
        if fit.model.parameters[at].kind == "const":
            found.append(at)
        elif term.source >= REGRESSOR and at not in roots:
            values = fit.data.regressors[term.source - REGRESSOR, -fit.n_used :]
            if np.var(np.diff(values)) < 2 * (1 - SLOW) * np.var(values):
                found.append(at)
    return found


def of_unclear_breaks(fit: Estimates) -> list[int]:
    """Where the changes stand at each estimated break that the search alone might have found."""
    if not fit.model.regressors.estimated_breaks:
        return []
    by_date = defaultdict(list)
    for at, term in enumerate(fit.model.terms):
        if isinstance(change := fit.model.regressor(term), Break):
            by_date[change.position].append(at)
    p_values = _tail((fit.params / fit.std_errors).to_numpy() ** 2, 1, BREAK_SPAN)
    return [at for rows in by_date.values() if p_values[rows].min() > SETTLED for at in rows]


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
