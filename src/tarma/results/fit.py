"""A fitted model, linear or threshold: what it reports, and what it can go on to do."""

import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from tarma.estimation.estimates import Estimates
from tarma.results import (
    columns,
    diagnostics,
    equations,
    extra_regime,
    forecast,
    impulse,
    paths,
    refitting,
    regimes,
    skeleton,
    storage,
    threshold_set,
    wald,
)
from tarma.results import summary as words
from tarma.results.garch import GarchFit, is_of_variance, variance_part
from tarma.support.base_result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Estimates, Result):
    """What `fit_arma_garch`, `fit_tarma` and `fit_tarma_garch` return.

    Attributes
    ----------
    params, std_errors, covariance, tvalues, pvalues
        By name. A two-stage fit has zeros between its stages, which is right in large samples
        when the shocks are symmetric.
    threshold, thresholds, regime, regime_shares, regime_variances
        `regime` counts each date's regime from 0, the lowest.
    resid, std_resid, fitted, variance
        On the series' dates.
    log_likelihood, aic, bic, ssr, sigma2, n_used
        With a `transform` they are on the scale of the logarithm.
    process : Process
        After the last break, if there are any.
    warnings, notes : tuple of str
    """

    # Each of these is a function of the fit, and is described where it is defined.
    apply = refitting.apply
    refit = refitting.refit
    conf_int = wald.conf_int
    wald_test = wald.wald_test
    diagnostics = diagnostics.diagnostics
    regime_table = regimes.regime_table
    skeleton = skeleton.skeleton
    test_extra_regime = extra_regime.test_extra_regime
    threshold_set = threshold_set.threshold_set
    forecast = forecast.forecast
    simulate = paths.simulate
    impulse_response = impulse.impulse_response
    save = storage.save
    summary = words.summary
    to_dict = words.to_dict
    table_body = columns.regime_columns

    @property
    def arguments(self) -> dict[str, Any]:
        """The keywords that state this model.

        They suit `fit_arma_garch` if it is linear; else `fit_tarma_garch`, or `fit_tarma` if they
        have no `arch`. Breaks that were dated by least squares are given by their number.
        """
        return refitting.arguments_of(self)

    @property
    def tvalues(self) -> pd.Series:
        """Each estimate over its standard error."""
        return self.params / self.std_errors

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values for coefficients of zero, as `wald_test` gives them."""
        return wald.p_values(self)

    @property
    def ergodicity(self) -> equations.Ergodicity:
        """Whether the sufficient condition holds, and of which series."""
        return equations.ergodicity(self)

    # The two stages

    @property
    def tarma(self) -> "Fit":
        """The mean's part, with a constant variance: the first stage of a two-stage fit."""
        mean = slice(len(self.model.terms))
        warnings = tuple(text for text in self.warnings if not is_of_variance(text))
        codes = [getattr(text, "code", "") for text in warnings]
        return replace(
            self,
            model=replace(self.model, variance=None, distribution="normal"),
            method="least squares" if self.method == "two-stage" else self.method,
            params=self.params.iloc[mean],
            covariance=self.covariance.iloc[mean, mean],
            variance=pd.Series(self.sigma2, self.resid.index, name="variance"),
            converged=self.converged or "not_converged" not in codes,
            warnings=warnings,
            made_on=self.made_on.tarma if isinstance(self.made_on, Fit) else None,
        )

    @property
    def garch(self) -> GarchFit:
        """The variance's part."""
        return variance_part(self)

    # Plotting and printing

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The series, its fitted values, the regimes and any changing standard deviation."""
        from tarma.report.plots.fit import plot_fit

        # Thresholds on the series' level are drawn as lines; other regimes are shaded.
        lines = self.thresholds if self.model.switch.is_level else ()
        shaded = self.regime if self.thresholds and not lines else None
        deviation = None
        if self.orders.arch or self.model.has_switching_variance:
            deviation = self.variance**0.5
        series = self.series
        if self.data.transform:
            series = series.rename(words.modelled(self))
        return plot_fit(series, self.fitted, lines, shaded, deviation, ax)

    def to_frame(self) -> pd.DataFrame:
        if self.thresholds:
            return words.estimates_frame(self)
        return pd.DataFrame({"estimate": self.params, "std_error": self.std_errors})

    def table_caption(self) -> str:
        return f"{self.model.title}, fitted to {words.modelled(self)}"

    def table_note(self) -> str:
        method = f"Estimated by {words.method_text(self)}, with standard errors in brackets."
        return " ".join([method, *words.caveats(self)])


def load_model(path: str | os.PathLike[str]) -> Fit:
    """Open a model that `fit.save(path)` wrote, in this release or an earlier one.

    Parameters
    ----------
    path : str or Path
        A JSON file. Nothing in it is executed.

    Returns
    -------
    Fit

    Examples
    --------
    >>> import tarma, tempfile
    >>> fit = tarma.fit_arma_garch(tarma.simulate(tarma.Process(tarma.Regime(ar=0.5)), 200, seed=1))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(f"{folder}/model.json")
    ...     tarma.load_model(f"{folder}/model.json").params.equals(fit.params)
    True
    """
    return storage.read(path)
