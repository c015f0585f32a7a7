"""The three ways to fit a model: linear, threshold, and threshold with GARCH errors."""

from dataclasses import replace
from typing import Unpack

from tarma.data.series import SeriesLike
from tarma.errors import InputError, UnknownArgument, option
from tarma.model.data import Data
from tarma.model.keywords import (
    OF_REGIMES,
    Distribution,
    Lags,
    Loss,
    Method,
    RegimeTerms,
    Terms,
    Threshold,
    refuse_unknown,
)
from tarma.model.specify import checked_option, specify
from tarma.model.structure import Model
from tarma.model.switch import checked_thresholds
from tarma.model.variance import Variance
from tarma.results.builder import fit_one_regime, fit_regimes
from tarma.results.fit import Fit
from tarma.support.arguments import is_list, number, refusal, whole


def fit_arma_garch(
    x: SeriesLike,
    ar: Lags = 1,
    ma: Lags = 1,
    arch: int = 1,
    garch: int = 1,
    method: Method = "joint",
    *,
    distribution: Distribution = "normal",
    **terms: Unpack[Terms],
) -> Fit:
    """Fit a linear ARMA-GARCH model, kept stationary and invertible.

        X_t = const + sum ar_i X_{t-i} + e_t + sum ma_j e_{t-j} + b' z_t
        h_t = omega + sum alpha_i e_{t-i}^2 + sum beta_j h_{t-j}

    z_t holds any regressors, and h_t is the variance of e_t given the past.

    Parameters
    ----------
    x : Series, array or list
    ar, ma : int or list of int
        An order k, for lags 1 to k; or the lags, as [1, 12].
    arch, garch : int
        The numbers of alphas and betas. With both 0, omega is the constant variance.
    method : {"joint", "two-stage"}
        Quasi-maximum likelihood; or conditional least squares, and then GARCH on its residuals.
        "two-step" is another word for the second.
    distribution : {"normal", "t"}
        Of the standardized errors. Student's t adds the parameter nu.
    **terms
        exog, seasonal, trend, intercept, breaks, breaking, outliers, jumps, differences,
        error_correction, leverage and transform: see `tarma.Terms`.

    Returns
    -------
    Fit
        The first `ar` residuals are 0, and the likelihood is conditional on those dates.

    References
    ----------
    Bollerslev (1986); Francq and Zakoian (2004).

    Examples
    --------
    >>> import tarma
    >>> process = tarma.Process(tarma.Regime(ar=0.5), garch=tarma.Garch(0.2, 0.2, 0.6))
    >>> fit = tarma.fit_arma_garch(tarma.simulate(process, 2000, seed=1), ar=1, ma=0)
    >>> fit.params[["ar1", "alpha1", "beta1"]].round(1).tolist()
    [0.5, 0.2, 0.6]
    """
    for name, value in terms.items():
        if name in OF_REGIMES and value is not None:
            raise UnknownArgument(
                f"A linear model has one regime, so it does not take {option(name)}. Leave that "
                "out, or fit a threshold model.",
                name,
            )
    refuse_unknown("fit_arma_garch", terms, Terms)
    model, data = specify(x, ar, ma, (arch, garch), distribution=distribution, **terms)
    return fit_model(model, data, method=method)


def fit_tarma(
    x: SeriesLike,
    ar: Lags = 1,
    ma: Lags = 1,
    delay: int = 1,
    trim: float = 0.25,
    threshold: Threshold = None,
    loss: Loss = "squares",
    *,
    regimes: int = 2,
    **terms: Unpack[RegimeTerms],
) -> Fit:
    """Fit a threshold ARMA model by least squares, or robustly.

        X_t = const + sum ar_i X_{t-i} + e_t + sum ma_j e_{t-j} + b' z_t

    Each regime has its own coefficients. The lower one holds where X[t - delay] <= threshold.
    z_t holds any regressors.

    Parameters
    ----------
    x : Series, array or list
    ar, ma : int, list, or one of those for each regime
        An order k, for lags 1 to k; or the lags, as [1, 12]. For each regime its own: a tuple
        (lower, upper), or a list of lists, as [[1], [1, 2], [1]].
    delay : int
    trim : float
        The least share of the data in each regime. The candidates are the observed values.
    threshold : float or pair of floats, optional
        Fix the threshold, or both thresholds of three regimes.
    loss : {"squares", "robust"}
        "robust" resists outliers.
    regimes : {2, 3}
    **terms
        exog, seasonal, trend, intercept, breaks, breaking, outliers, jumps, differences,
        error_correction, threshold_variable and transform: see `tarma.Terms`. common, switching and
        band: see `tarma.RegimeTerms`. `switching=["variance"]` adds each regime's variance, omega.

    Returns
    -------
    Fit
        Its `params` are named lower_, middle_ and upper_; those common to all regimes are bare.

    References
    ----------
    Tong (1990); Li, Li and Ling (2011); Goracci, Ferrari, Giannerini and Ravazzolo (2025).

    Examples
    --------
    >>> import tarma
    >>> process = tarma.Process(tarma.Regime(0.5, 0.6), tarma.Regime(-0.5, -0.3), threshold=0.3)
    >>> fit = tarma.fit_tarma(tarma.simulate(process, 2000, seed=1), ar=1, ma=0)
    >>> round(fit.threshold, 1), fit.params[["lower_ar1", "upper_ar1"]].round(1).tolist()
    (0.3, [0.6, -0.3])
    """
    refuse_unknown("fit_tarma", terms, RegimeTerms)
    regimes = whole("regimes", regimes, 2, 3)
    model, data = specify(x, ar, ma, None, regimes=regimes, delay=delay, **terms)
    return fit_model(model, data, method="two-stage", trim=trim, threshold=threshold, loss=loss)


def fit_tarma_garch(
    x: SeriesLike,
    ar: Lags = 1,
    ma: Lags = 1,
    delay: int = 1,
    trim: float = 0.25,
    threshold: Threshold = None,
    loss: Loss = "squares",
    arch: int = 1,
    garch: int = 1,
    *,
    method: Method = "two-stage",
    distribution: Distribution = "normal",
    regimes: int = 2,
    **terms: Unpack[RegimeTerms],
) -> Fit:
    """Fit the mean of `fit_tarma` with GARCH errors.

        h_t = omega + sum alpha_i e_{t-i}^2 + gamma1 e_{t-1}^2 [e_{t-1} < 0] + sum beta_j h_{t-j}

    Parameters
    ----------
    x, ar, ma, delay, trim, threshold, loss, regimes
        As in `fit_tarma`.
    arch, garch : int
        The numbers of alphas and betas.
    method : {"two-stage", "joint"}
        "joint", which we recommend, maximises the likelihood over the mean, the variance and the
        thresholds together. "two-stage", or "two-step", is the paper's: least squares, then GARCH
        on the residuals.
    distribution : {"normal", "t"}
        Of the standardized errors. Student's t adds the parameter nu.
    **terms
        Those of `fit_tarma`, and leverage, which adds gamma1: see `tarma.Terms`.
        `switching=["variance"]` gives each regime an equation: lower_omega, upper_alpha1 and so on.

    Returns
    -------
    Fit

    References
    ----------
    Angelini, Castellani, Giannerini and Goracci (2023); Bollerslev and Wooldridge (1992).

    Examples
    --------
    >>> import tarma
    >>> lower, upper = tarma.Regime(0.5, 0.6), tarma.Regime(-0.5, -0.3)
    >>> process = tarma.Process(lower, upper, threshold=0.3, garch=tarma.Garch(0.2, 0.2, 0.6))
    >>> x = tarma.simulate(process, 1000, seed=1)
    >>> fit = tarma.fit_tarma_garch(x, ar=1, ma=0, method="joint")
    >>> round(fit.threshold, 1), round(fit.garch.persistence, 1)
    (0.3, 0.8)
    """
    refuse_unknown("fit_tarma_garch", terms, RegimeTerms)
    regimes = whole("regimes", regimes, 2, 3)
    model, data = specify(
        x, ar, ma, (arch, garch), regimes=regimes, delay=delay, distribution=distribution, **terms
    )
    return fit_model(model, data, method=method, trim=trim, threshold=threshold, loss=loss)


def fit_model(
    model: Model,
    data: Data,
    *,
    method: str = "joint",
    trim: float = 0.25,
    threshold: Threshold = None,
    loss: str = "squares",
) -> Fit:
    """Fit a checked model of any number of regimes to its data.

    A threshold model without a variance equation is fitted by its `loss` alone. A linear one has
    no use for `trim`, `threshold` or `loss`.
    """
    joint = checked_option("method", method) == "joint"
    if model.regimes == 1:
        return fit_one_regime(replace(model, variance=model.variance or Variance()), data, joint)

    trim = checked_option("trim", trim)
    robust = checked_option("loss", loss) == "robust"
    joint = joint and model.variance is not None
    if robust and joint:
        raise InputError(
            f"{option('loss', loss)} is for the two-stage fit. A joint fit resists outliers with "
            f"{option('distribution', 't')}.",
            "loss",
        )
    fixed = _fixed_thresholds(threshold, model)
    return fit_regimes(model, data, trim, fixed, joint=joint, robust=robust)


def _fixed_thresholds(threshold: Threshold, model: Model) -> tuple[float, ...] | None:
    """The thresholds that the argument fixes. A band takes r for (-r, r)."""
    if threshold is None:
        return None
    if model.band and not is_list(threshold):
        radius = number("threshold", threshold, above=0)
        return (-radius, radius)
    thresholds = checked_thresholds(threshold, model.regimes)
    if model.band and thresholds[0] != -thresholds[1]:
        raise refusal("threshold", f"r, or -r and r, with {option('band', True)}", threshold)
    return thresholds
