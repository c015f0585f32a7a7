"""A fitted model, linear or threshold: what it reports, and what it can go on to do."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import pandas as pd
from scipy.linalg import block_diag

from tarma.data.series import SeriesLike
from tarma.model.keywords import FitArguments
from tarma.results import refitting, storage
from tarma.results import summary as words
from tarma.results.columns import regime_columns
from tarma.results.diagnostics import Diagnostics, diagnose
from tarma.results.equations import Ergodicity, ergodicity
from tarma.results.extra_regime import ExtraRegimeTest, extra_regime_test
from tarma.results.forecasting import Forecasting
from tarma.results.garch import GarchFit
from tarma.results.regimes import RegimeTable, regime_table
from tarma.results.skeleton import Skeleton, skeleton
from tarma.results.threshold_set import ThresholdSet, threshold_set
from tarma.results.wald import WaldTest, intervals, p_values, wald_test
from tarma.support.arguments import Seed
from tarma.support.base_result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Forecasting, Result):
    """What `fit_arma_garch`, `fit_tarma` and `fit_tarma_garch` return.

    `apply`, `forecast`, `simulate` and `impulse_response` come from `Forecasting`.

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

    # The same model again

    @property
    def arguments(self) -> dict[str, Any]:
        """The keywords that state this model.

        They suit `fit_arma_garch` if it is linear; else `fit_tarma_garch`, or `fit_tarma` if they
        have no `arch`. Breaks that were dated by least squares are given by their number.
        """
        return refitting.arguments_of(self)

    def refit(self, x: SeriesLike | None = None, **changes: Unpack[FitArguments]) -> "Fit":
        """Estimate the same model again, on other data or with some of its arguments changed.

        Parameters
        ----------
        x : Series, array or list, optional
            By default the fit's own series. Breaks, outliers and jumps at dates that `x` lacks are
            left out, with a note. For new dates, give `exog` and an outside `threshold_variable`.
        **changes
            Any argument of `fit_tarma_garch`, as `distribution="t"` or `ar=3`. `regimes=1` gives
            the linear model with every lag of any regime.

        Returns
        -------
        Fit

        Examples
        --------
        >>> import tarma
        >>> process = tarma.Process(tarma.Regime(0.5, 0.6), tarma.Regime(-0.5, -0.3))
        >>> fit = tarma.fit_tarma(tarma.simulate(process, 300, seed=1), ma=0, trend=True)
        >>> fit.refit(ar=2).arguments
        {'ar': 2, 'ma': 0, 'delay': 1, 'trend': True}
        """
        return refitting.refit(self, x, changes)

    # Inference

    @property
    def tvalues(self) -> pd.Series:
        """Each estimate over its standard error."""
        return self.params / self.std_errors

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values for coefficients of zero, as `wald_test` gives them."""
        return p_values(self)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """The intervals estimate -+ z(1 - alpha / 2) standard errors.

        A regime's are wider where the threshold is not sharply estimated, and the variance's allow
        for their skewness.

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
        return intervals(self, alpha)

    def wald_test(self, hypothesis: str | Sequence[str]) -> WaldTest:
        """Test linear restrictions on the parameters, with the sandwich covariance.

        The chi-square law needs a threshold to exist for a test across regimes, no unit root for
        one of the lagged level, and an ARCH effect for one of alpha or beta. So the p-value is at
        least that of a test for this premise, unless that is 0.001 or less.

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
        return wald_test(self, hypothesis)

    def diagnostics(
        self, lags: int | None = None, *, bootstrap: int = 999, seed: Seed = 0
    ) -> Diagnostics:
        """Check the standardized residuals, by tests that allow for the estimation of this fit.

        The checks are for autocorrelation in the residuals and in their squares, ARCH, sign bias,
        a variance that differs by regime, the errors' law, and a threshold left over.

        Parameters
        ----------
        lags : int, optional
            Of the two tests for autocorrelation. By default 10, or one year of monthly data.
        bootstrap : int
            Draws for the p-value of a threshold left over. Nothing is fitted again.
        seed : int or Generator, optional
            By default the table is the same on every call.

        Returns
        -------
        Diagnostics
            With `table`, `failed()`, `advice` and `plot()`.

        References
        ----------
        Wooldridge (1990); Li and Mak (1994); Engle and Ng (1993); Hansen (1996).

        Examples
        --------
        >>> import tarma
        >>> x = tarma.simulate(tarma.Process(tarma.Regime(ar=[0.3, 0.5])), 300, seed=1)
        >>> "autocorrelation" in tarma.fit_arma_garch(x, ar=1, ma=0).diagnostics().failed()
        True
        """
        return diagnose(self, lags, bootstrap, seed)

    # The regimes

    def regime_table(self) -> RegimeTable:
        """What each regime means, in one row.

        The columns are its condition; its share of the dates; mean_spell, how many dates it lasts;
        and volatility, the root mean square of its residuals. The others describe the regime as if
        it lasted for ever: local_mean, const / (1 - sum ar); persistence, sum ar; the largest_root
        of its AR polynomial; and half_life, log(1/2) / log(largest_root). They are of the
        differences in a model of differences, and of the level under error correction.

        Returns
        -------
        RegimeTable
            Its `table` is the DataFrame.

        Examples
        --------
        >>> import tarma
        >>> process = tarma.Process(tarma.Regime(ar=0.8), tarma.Regime(ar=0.3))
        >>> fit = tarma.fit_tarma(tarma.simulate(process, 20_000, seed=1), ma=0, threshold=0)
        >>> fit.regime_table().table["persistence"].round(1).tolist()
        [0.8, 0.3]
        """
        return regime_table(self)

    def skeleton(self) -> Skeleton:
        """The model without shocks: its fixed points and cycles, and their stability.

        Returns
        -------
        Skeleton
            With `fixed_points`, `cycles`, the main cycle's `period`, and `plot()`.

        References
        ----------
        Tong (1990).

        Examples
        --------
        >>> import tarma
        >>> process = tarma.Process(tarma.Regime(2, ar=0.2), tarma.Regime(-2, ar=0.2))
        >>> fit = tarma.fit_tarma(tarma.simulate(process, 500, seed=1), ma=0, threshold=0)
        >>> fit.skeleton().period
        2.0
        """
        return skeleton(self)

    @property
    def ergodicity(self) -> Ergodicity:
        """Whether the sufficient condition holds, and of which series."""
        return ergodicity(self)

    def test_extra_regime(
        self, bootstrap: int = 999, seed: Seed = None, *, trim: float = 0.1, jobs: int = 1
    ) -> ExtraRegimeTest:
        """Test these two regimes against three.

        The statistic is the largest robust LM statistic for a split of either regime, at the
        least-squares fit. Each draw simulates this fit, and estimates the threshold again.

        Parameters
        ----------
        bootstrap : int
        seed : int or Generator, optional
        trim : float
            The least share of all dates on each side of a split.
        jobs : int
            Cores to use, or -1 for all. The result does not depend on it.

        Returns
        -------
        ExtraRegimeTest

        References
        ----------
        Hansen (1999).

        Examples
        --------
        >>> import tarma
        >>> lower, middle, upper = (tarma.Regime(const) for const in (1, -2, 1))
        >>> process = tarma.Process(lower, upper, threshold=(-0.5, 1), middle=middle)
        >>> fit = tarma.fit_tarma(tarma.simulate(process, 300, seed=1), ar=0, ma=0)
        >>> fit.test_extra_regime(19, seed=1).p_value
        0.05
        """
        return extra_regime_test(self, bootstrap, seed, trim, jobs)

    def threshold_set(self, level: float = 0.95, which: int = 0) -> ThresholdSet:
        """The thresholds that the likelihood ratio does not reject (Hansen 2000).

        Parameters
        ----------
        level : float
        which : {0, 1}
            With three regimes, the lower threshold or the upper. The other is held at its estimate.

        Returns
        -------
        ThresholdSet

        Examples
        --------
        >>> import tarma
        >>> process = tarma.Process(tarma.Regime(1, ar=0.5), tarma.Regime(-1, ar=0.5), threshold=0)
        >>> 0 in tarma.fit_tarma(tarma.simulate(process, 300, seed=1), ma=0).threshold_set()
        True
        """
        return threshold_set(self, level, which)

    # The two stages

    def with_variance(self, second: GarchFit) -> "Fit":
        """The two-stage fit of this mean and that variance."""
        params = pd.concat([self.params, second.params])
        distribution = "t" if "nu" in second.params else "normal"
        covariance = block_diag(self.covariance, second.covariance)
        return replace(
            self,
            model=replace(self.model, variance=second.equation, distribution=distribution),
            method="two-stage",
            params=params,
            covariance=pd.DataFrame(covariance, params.index, params.index),
            variance=second.variance,
            start_up=second.start_up,
            converged=self.converged and second.converged,
            warnings=self.warnings + second.warnings,
        )

    @property
    def tarma(self) -> "Fit":
        """The mean's part, with a constant variance: the first stage of a two-stage fit."""
        mean = slice(len(self.model.terms))
        warnings = tuple(text for text in self.warnings if not _code(text).startswith("variance"))
        return replace(
            self,
            model=replace(self.model, variance=None, distribution="normal"),
            method="least squares" if self.method == "two-stage" else self.method,
            params=self.params.iloc[mean],
            covariance=self.covariance.iloc[mean, mean],
            variance=pd.Series(self.sigma2, self.resid.index, name="variance"),
            converged=self.converged or "not_converged" not in map(_code, warnings),
            warnings=warnings,
            made_on=self.made_on.tarma if isinstance(self.made_on, Fit) else None,
        )

    @property
    def garch(self) -> GarchFit:
        """The variance's part."""
        if self.model.variance is None:
            raise AttributeError("This fit has no variance equation. Use fit_tarma_garch.")
        variance = slice(len(self.model.terms), None)
        used = slice(-self.n_used, None)
        return GarchFit(
            equation=self.model.variance,
            params=self.params.iloc[variance],
            covariance=self.covariance.iloc[variance, variance],
            resid=self.volatile_resid.iloc[used],
            variance=self.variance.iloc[used],
            start_up=self.start_up,
            warnings=tuple(text for text in self.warnings if _code(text).startswith("variance")),
        )

    # Saving, plotting and printing

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model, with its data, as JSON that `load_model` reads."""
        storage.write(self, path)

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
        table = words.estimates_frame(self)
        return table if self.thresholds else table[["estimate", "std_error"]]

    def to_dict(self) -> dict[str, Any]:
        fields = words.fields(self)
        if self.thresholds and self.model.variance:
            fields["garch"] = self.garch.to_dict()
        return fields

    def table_body(self) -> pd.DataFrame:
        return regime_columns(self)

    def table_caption(self) -> str:
        return f"{self.model.title}, fitted to {words.modelled(self)}"

    def table_note(self) -> str:
        method = f"Estimated by {words.method_text(self)}, with standard errors in brackets."
        return " ".join([method, *words.caveats(self)])

    def summary(self) -> str:
        return words.summary(self)


def _code(warning: str) -> str:
    return getattr(warning, "code", "")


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
    return storage.read(path, Fit)
