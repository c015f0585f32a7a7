"""The table of `fit.diagnostics()`. The checks themselves are in `diagnostics/fit_checks.py`."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from tarma.data.calendars import season_length
from tarma.diagnostics.fit_checks import CAP, CHECKS, Settings
from tarma.diagnostics.moment_tests import FitResiduals
from tarma.estimation.estimates import Estimates
from tarma.support.arguments import MAX_DRAWS, Seed, generator, number, whole
from tarma.support.base_result import Result, remarks
from tarma.support.p_values import SMALLEST_P_VALUE, format_p_value
from tarma.support.table_values import Digits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEVEL = 0.05
USUAL_LAGS = 10
MAX_LAGS = 200
MAX_VALUES = 25_000_000  # dates times lags: the tests hold several such tables, about 1 GB in all


@dataclass(frozen=True, repr=False, eq=False)
class Diagnostics(Result):
    """Tests of a fit's standardized residuals. A small p-value speaks against the model.

    Attributes
    ----------
    table : DataFrame
        A row for each check, with its statistic, df and p_value.
    advice : tuple of str
        For each check that rejects at the 5% level, what it found and what to try.
    std_resid : Series
        The residuals that were tested.
    lags, bootstrap : int
    """

    table: pd.DataFrame
    advice: tuple[str, ...]
    std_resid: pd.Series
    nu: float
    lags: int
    bootstrap: int
    title: str
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def failed(self, level: float = LEVEL) -> list[str]:
        """The names of the checks that reject at this level."""
        rejected = self.table["p_value"] <= number("level", level, 0, 1)
        return self.table.index[rejected].tolist()

    def to_frame(self) -> pd.DataFrame:
        return self.table

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self.title,
            "n_used": len(self.std_resid),
            "lags": self.lags,
            "bootstrap": self.bootstrap,
            "checks": self.table.to_dict("index"),
            "advice": self.advice,
            "warnings": self.warnings,
            "notes": self.notes,
        }

    def table_body(self) -> pd.DataFrame:
        rows = {}
        for name, row in self.table.iterrows():
            bootstrapped = math.isnan(row["df"])
            printed = format_p_value(row["p_value"], self.bootstrap if bootstrapped else 0)
            rows[CHECKS[str(name)].title] = {
                "statistic": row["statistic"],
                "df": "" if bootstrapped else f"{row['df']:.0f}",
                "p_value": "" if math.isnan(row["p_value"]) else printed,
            }
        return pd.DataFrame.from_dict(rows, "index")

    def table_digits(self, digits: int) -> Digits:
        return min(digits, 2)

    def table_caption(self) -> str:
        return f"Checks of the {len(self.std_resid):,} standardized residuals of {self.title}"

    def table_note(self) -> str:
        method = (
            f"The tests allow for the estimated parameters. Autocorrelation is tested at lags 1 to "
            f"{self.lags}; the tests of the variance cap residuals at {CAP:g} standard deviations. "
            f"The p-value for a threshold is from {self.bootstrap:,} bootstrap draws. Each p-value "
            "is for its own test, so a true model can fail one by chance."
        )
        return " ".join([method, *self.notes])

    def summary(self) -> str:
        table = self.table_body().to_string(float_format="{:.2f}".format, col_space=10)
        findings = self.advice or ("No check rejects the model.",)
        lines = [self.table_caption(), "", table, "", "At the 5% level:"]
        lines += [f"- {finding}" for finding in findings]
        return "\n".join(lines + remarks(self.warnings, [self.table_note()]))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The residuals, their quantiles against the fitted law, and two correlograms.

        The four panels take the place of `ax`. The first is returned.
        """
        from tarma.diagnostics.residuals import correlogram
        from tarma.report.plots.diagnostics import plot_diagnostics

        z = self.std_resid
        lags = 2 * self.lags
        return plot_diagnostics(z, self.nu, correlogram(z, lags), correlogram(z**2, lags), ax)


def diagnostics(
    fit: Estimates, lags: int | None = None, *, bootstrap: int = 999, seed: Seed = 0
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
    most = min(MAX_LAGS, fit.n_used // 3, MAX_VALUES // fit.n_used)
    if lags is None:
        lags = min(_usual_lags(fit), most)
    lags = whole("lags", lags, 1, most)
    settings = Settings(lags, whole("bootstrap", bootstrap, 19, MAX_DRAWS), generator(seed))
    residuals = FitResiduals.of(fit)

    checks = {name: check for name, check in CHECKS.items() if check.applies(fit)}
    outcomes = [check.test(residuals, settings) for check in checks.values()]
    table = pd.DataFrame(outcomes, pd.Index(list(checks), name="check"), dtype=float)
    table["p_value"] = table["p_value"].clip(lower=SMALLEST_P_VALUE)
    advice = tuple(
        f"{check.finding} {check.advice(fit)}"
        for check, outcome in zip(checks.values(), outcomes, strict=True)
        if outcome.p_value <= LEVEL
    )
    notes = []
    if left_out := int((~residuals.kept).sum()):
        notes.append(f"Dates left out, as outliers or as fitted exactly by a dummy: {left_out:,}.")
    return Diagnostics(
        table=table,
        advice=advice,
        std_resid=fit.std_resid[residuals.kept],
        nu=fit.nu,
        lags=lags,
        bootstrap=settings.draws,
        title=fit.model.title,
        warnings=fit.warnings,
        notes=tuple(notes),
    )


def _usual_lags(fit: Estimates) -> int:
    """Ten, or one seasonal period if that is up to 24; and at most a fifth of the dates."""
    period = fit.model.regressors.seasonal or season_length(fit.data.sample.index) or 0
    lags = period if USUAL_LAGS < period <= 24 else USUAL_LAGS
    return max(1, min(lags, fit.n_used // 5))
