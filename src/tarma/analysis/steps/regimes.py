"""Where the threshold of the reported model lies, and how its regimes differ."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from tarma.analysis.items import LEVEL, Finding, Items, NotApplicable, Table
from tarma.analysis.steps.answer import reported_fit
from tarma.analysis.steps.paper_model import set_text, thresholds_text
from tarma.analysis.workspace import Workspace
from tarma.diagnostics.fit_checks import CHECKS, Settings
from tarma.diagnostics.moment_tests import FitResiduals
from tarma.results.equations import (
    UNIT_ROOT,
    describes_differences,
    regime_equations,
    weights_on_differences,
)
from tarma.results.fit import Fit
from tarma.support.base_result import percent
from tarma.support.phrases import UNITS, coefficient, in_words, significant


def regimes(work: Workspace) -> Items:
    fit = reported_fit(work)
    if not fit.thresholds:
        raise NotApplicable("The model has one regime.")
    result = fit.regime_table()
    lower, upper = (result.table.iloc[row] for row in (0, -1))
    unit = UNITS.get(work.data.frequency, "period")
    position = f"The threshold is at {thresholds_text(work, fit)}"
    if len(fit.thresholds) == 1 and not fit.threshold_fixed:
        position += f"; {set_text(fit.threshold_set())}"
    yield Finding(f"{position}.", headline=True, see=("model_threshold",))
    yield Finding(
        f"The lower regime holds {percent(lower.share)} of the time, for {lower.mean_spell:.1f} "
        f"{unit}s on average; the upper one {percent(upper.share)}, for {upper.mean_spell:.1f}.",
        headline=True,
    )
    if differences := _differences(fit):
        text = f"From the lower regime to the upper, {in_words(differences)}."
        yield Finding(text, headline=True, see=("model",))
    yield Finding(
        f"The residuals' s.d. is {significant(lower.volatility, 2)} in the lower and "
        f"{significant(upper.volatility, 2)} in the upper{_variance_verdict(work, fit)}.",
        headline=True,
        see=("checks",),
    )
    yield Finding(
        f"The AR coefficients sum to {lower.persistence:z.2f} in the lower regime and "
        f"{upper.persistence:z.2f} in the upper."
    )
    yield from map(Finding, _means_outside(fit, result.table["local_mean"]))
    yield from map(Finding, _unstable_regimes(fit, unit))
    yield Table.of("regimes", result)


def _differences(fit: Fit) -> list[str]:
    """The two coefficients that differ most between the outer regimes, by

    |upper - lower| / sqrt(var(upper) + var(lower) - 2 cov(upper, lower)).
    """
    model = fit.model
    clauses = {}
    for term in model.terms:
        twin = term._replace(regime=model.regimes - 1)
        if term.regime != 0 or twin not in model.terms:
            continue
        names = [model.term_name(term), model.term_name(twin)]
        lower, upper = fit.params[names]
        contrast = np.array([-1.0, 1.0])
        variance = contrast @ fit.covariance.loc[names, names].to_numpy() @ contrast
        z = abs(upper - lower) / math.sqrt(variance) if variance > 0 else 0.0
        name = coefficient(model.term_name(term.shared))
        clauses[f"{name} goes from {significant(lower, 3)} to {significant(upper, 3)}"] = z
    return sorted(clauses, key=clauses.__getitem__, reverse=True)[:2]


def _variance_verdict(work: Workspace, fit: Fit) -> str:
    """What the residual check of the variance by regime says, as the end of a sentence."""
    check = CHECKS["regime_variance"]
    if not check.applies(fit):
        return ""
    unused = Settings(lags=1, draws=0, rng=work.rng("checks"))
    p_value = check.test(FitResiduals.of(fit), unused).p_value
    if math.isnan(p_value):
        return ""
    verdict = "significant" if p_value <= LEVEL else "not significant"
    beyond = " once GARCH is allowed for" if fit.orders.arch else ""
    return f"; the difference between regimes is {verdict} at 5%{beyond}"


def _means_outside(fit: Fit, local_means: pd.Series) -> Iterator[str]:
    """On each regime whose own mean would end it, where the mean and the threshold compare."""
    switch = fit.model.switch
    if switch.outside:
        return
    weights: tuple[float, ...] | None = switch.weights
    if describes_differences(fit.model):
        weights = weights_on_differences(switch, fit.model.differences)
    if weights != (1.0,):
        return
    edges = [-math.inf, *fit.thresholds, math.inf]
    for regime, (name, mean) in enumerate(local_means.items()):
        if mean > edges[regime + 1]:
            side = "above the threshold: it drifts up"
        elif mean <= edges[regime]:
            side = "below the threshold: it drifts down"
        else:
            continue
        yield (
            f"In the {name} regime the series heads for a local mean of {significant(mean)}, "
            f"which lies {side} out of that regime, and does not settle in it."
        )


def _unstable_regimes(fit: Fit, unit: str) -> Iterator[str]:
    """On each regime with a root of 1 or more. One at the angle a has the period 2 pi / a."""
    for name, equation in zip(fit.regime_shares.index, regime_equations(fit), strict=True):
        if equation.largest_root < 1 - UNIT_ROOT:
            continue
        angle = abs(np.angle(max(np.roots([1.0, *-equation.ar]), key=abs)))
        motion = "would not return to any level"
        if angle > UNIT_ROOT:
            motion = (
                f"would oscillate every {2 * math.pi / angle:.1f} {unit}s in swings that never "
                "shrink, which the sum of its AR coefficients does not show"
            )
        yield (
            f"The {name} regime has no mean and no half-life, as its largest root is "
            f"{equation.largest_root:.3f}. If it lasted, the series {motion}. The whole model can "
            "still be stable, if the series leaves that regime."
        )
