"""The checks of `fit.diagnostics()`. To add one, write its function and list it in `CHECKS`.

Ljung and Box's test, and Engle's on standardized residuals, have their textbook laws only for
special models. These are their LM forms, which hold for every fit: see `moment_tests`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tarma.diagnostics.evidence import jarque_bera
from tarma.diagnostics.moment_tests import (
    CheckOutcome,
    FitResiduals,
    chi_square,
    lagged,
    lm_test,
    max_robust_lm_test,
    robust_lm_test,
    student_t_test,
)
from tarma.errors import option
from tarma.estimation.estimates import Estimates
from tarma.support.arrays import Floats

CAP = 3.0  # on |z| in the checks of the variance: uncapped, t errors would need 8 finite moments
ARCH_LAGS = 2
DELAYS = (1, 2, 3)
SPLIT_QUANTILES = np.linspace(0.15, 0.85, 11)


@dataclass(frozen=True)
class Settings:
    """What the caller chooses: the lags of the two portmanteau checks, and the bootstrap."""

    lags: int
    draws: int
    rng: np.random.Generator


def autocorrelation(residuals: FitResiduals, settings: Settings) -> CheckOutcome:
    """Breusch and Godfrey's test, robust: do z_{t-1}, ..., z_{t-lags} predict z_t?"""
    kept = residuals.kept
    indicators = lagged(residuals.z, range(1, settings.lags + 1))
    return robust_lm_test(residuals.z[kept], residuals.mean_gradient[kept], indicators[kept])


def squares(residuals: FitResiduals, settings: Settings) -> CheckOutcome:
    """Li and Mak's (1994) test: do z_{t-1}^2, ..., z_{t-lags}^2 predict z_t^2?"""
    return _variance_test(residuals, lagged(capped_squares(residuals), range(1, settings.lags + 1)))


def arch(residuals: FitResiduals, settings: Settings) -> CheckOutcome:
    """Engle's test at short lags, in the form of Lundbergh and Terasvirta (2002)."""
    return _variance_test(residuals, lagged(capped_squares(residuals), range(1, ARCH_LAGS + 1)))


def sign_bias(residuals: FitResiduals, settings: Settings) -> CheckOutcome:
    """Engle and Ng's (1993) joint test: do the sign and the size of z_{t-1} predict z_t^2?

    With S = [z_{t-1} < 0], the indicators are S, S z_{t-1} and (1 - S) z_{t-1}.
    """
    previous = lagged(np.clip(residuals.z, -CAP, CAP), [1])
    fall = previous < 0
    return _variance_test(residuals, np.hstack([fall, fall * previous, ~fall * previous]))


def regime_variance(residuals: FitResiduals, settings: Settings) -> CheckOutcome:
    """Breusch and Pagan's test: does the regime of date t predict z_t^2?"""
    fit = residuals.fit
    in_regime = fit.regime.to_numpy()[:, None] == np.arange(1, fit.model.regimes)
    return _variance_test(residuals, in_regime.astype(float))


def normality(residuals: FitResiduals, settings: Settings) -> CheckOutcome:
    """Jarque and Bera's test, which holds after GARCH (Fiorentini, Sentana and Calzolari 2004)."""
    return chi_square(jarque_bera(residuals.z[residuals.kept]).statistic, df=2)


def student_t(residuals: FitResiduals, settings: Settings) -> CheckOutcome:
    """Do the residuals have the fitted t law?"""
    return student_t_test(residuals.z[residuals.kept], residuals.fit.nu)


def threshold(residuals: FitResiduals, settings: Settings) -> CheckOutcome:
    """Does [q_t <= r] (1, w_{t-1}, w_{t-2}) / sqrt(h_t) predict z_t, for any q and r?

    w is the series that is modelled, and r runs over `SPLIT_QUANTILES` of each of the
    `_threshold_variables` q. With error correction, the lagged level joins the regressors.
    """
    fit = residuals.fit
    kept = residuals.kept
    used = slice(-fit.n_used, None)
    levels = fit.data.cleaned()
    w = fit.model.differenced(levels)
    columns = [np.ones((fit.n_used, 1)), lagged(w - w.mean(), [1, 2])[used]]
    if fit.model.regressors.lagged_level:
        columns.append(lagged(levels - levels.mean(), [1])[used])
    regressors = np.hstack(columns) / np.sqrt(fit.variance.to_numpy()[used, None])
    splits = (
        regressors[kept] * (variable[kept, None] <= value)
        for variable in _threshold_variables(fit, w)
        for value in np.unique(np.quantile(variable, SPLIT_QUANTILES, method="lower"))
    )
    gradient = residuals.mean_gradient[kept]
    return max_robust_lm_test(residuals.z[kept], gradient, splits, settings.draws, settings.rng)


def _threshold_variables(fit: Estimates, w: Floats) -> list[Floats]:
    """The fit's own threshold variable; w at each of the `DELAYS`; and the last change in w."""
    past = lagged(w, DELAYS)[-fit.n_used :]
    variables = [*past.T, past[:, 0] - past[:, 1]]
    if fit.thresholds:
        variables.append(fit.switch.to_numpy())
    elif fit.model.regressors.lagged_level:
        variables.append(lagged(fit.data.cleaned(), [1])[-fit.n_used :, 0])
    return variables


def capped_squares(residuals: FitResiduals) -> Floats:
    """min(z_t^2, CAP^2), with their mean at the dates that are left out."""
    values = np.minimum(residuals.z**2, CAP**2)
    return np.where(residuals.kept, values, values[residuals.kept].mean())


def _variance_test(residuals: FitResiduals, indicators: Floats) -> CheckOutcome:
    kept = residuals.kept
    gradient = residuals.variance_gradient[kept]
    return lm_test(capped_squares(residuals)[kept], gradient, indicators[kept])


def _variance_advice(fit: Estimates) -> str:
    if fit.orders.arch:
        return f"Try {option('arch', fit.orders.arch + 1)}, or look for a change in the variance."
    return f"Add a GARCH variance, with {option('arch', 1)} and {option('garch', 1)}."


def _sign_advice(fit: Estimates) -> str:
    if fit.model.variance and fit.model.variance.leverage:
        return (
            f"The leverage term does not capture it; name any {option('outliers')} that stand out."
        )
    if fit.orders.arch:
        return f"Try {option('leverage', True)}."
    return "The standard errors allow for that; a leverage term would need an ARCH effect too."


def _threshold_advice(fit: Estimates) -> str:
    if fit.model.regimes == 2:
        return f"Try another {option('delay')} or threshold variable, or {option('regimes', 3)}."
    if fit.model.regimes == 3:
        return f"Try another {option('delay')} or threshold variable."
    return "Search for a threshold, and set it against a break."


@dataclass(frozen=True)
class Check:
    """A row of the table: its `test`, its name in words, and what to say when it rejects."""

    test: Callable[[FitResiduals, Settings], CheckOutcome]
    title: str
    finding: str
    advice: Callable[[Estimates], str]
    applies: Callable[[Estimates], bool] = lambda fit: True


CHECKS = {
    "autocorrelation": Check(
        autocorrelation,
        "Autocorrelation",
        "The residuals are autocorrelated.",
        lambda fit: f"Add lags to {option('ar')}, or seasonal terms.",
    ),
    "squares": Check(
        squares,
        "Autocorrelation of squares",
        "The squared residuals are autocorrelated.",
        _variance_advice,
    ),
    "arch": Check(arch, "ARCH", "An ARCH effect is left at short lags.", _variance_advice),
    "sign_bias": Check(
        sign_bias,
        "Sign bias",
        "The sign or the size of a residual predicts the next variance.",
        _sign_advice,
    ),
    "regime_variance": Check(
        regime_variance,
        "Variance by regime",
        "The variance differs by regime.",
        lambda fit: f"Use {option('switching', ['variance'])}.",
        lambda fit: bool(fit.thresholds) and not fit.model.has_switching_variance,
    ),
    "normality": Check(
        normality,
        "Normality",
        "The residuals are not normal; the standard errors do not need them to be.",
        lambda fit: f"Name any {option('outliers')}, or use {option('distribution', 't')}.",
        lambda fit: fit.nu == math.inf,
    ),
    "student_t": Check(
        student_t,
        "Student's t law",
        "The residuals do not have the fitted t law.",
        lambda fit: "Look for skewness, under which a fit with normal errors is safer.",
        lambda fit: fit.nu < math.inf,
    ),
    "threshold": Check(
        threshold,
        "Threshold left over",
        "The mean changes at a threshold that the model lacks.",
        _threshold_advice,
    ),
}
