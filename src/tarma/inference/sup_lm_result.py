"""A sup-LM test's result: its two models, its warnings, and how it is shown."""

import textwrap
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from tarma.errors import Caution, option
from tarma.inference.batch import null_method
from tarma.inference.outcome import Outcome
from tarma.inference.search import share_a_variable, threshold_model
from tarma.inference.specification import Specification
from tarma.model.switch import regime_of
from tarma.results import checks
from tarma.results.builder import linear_fit
from tarma.results.fit import Fit
from tarma.results.fitting import fit_model
from tarma.support.base_result import LINE_WIDTH, Result, attributes, remarks
from tarma.support.p_values import LEVELS, format_p_value
from tarma.support.table_values import percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ALLOWED_FOR = Caution(
    "The residuals' size is autocorrelated, so the variance is not constant. The p-value "
    "allows for that, but the sLMg test, which models it, may have more power.",
    "heteroskedastic",
)
_COINTEGRATION = Caution(
    "This tests whether the error correction differs by regime, and takes the series to be "
    "stationary. It does not test for threshold cointegration, or against a unit root: those need "
    "other critical values, which are not given here.",
    "cointegration",
)


@dataclass(frozen=True, repr=False, eq=False)
class SupLMResult(Outcome, Result):
    """What the tests for a threshold return.

    Attributes
    ----------
    statistic, p_value, critical_values
        The last two are from the bootstrap's `draws`, unless `bootstrap=0`.
    asymptotic_p_value : float
        The paper's, from Andrews' distribution. Both p-values allow for the whole search.
    variable, delay, threshold, tested
        The best candidate, and where its T_n(r) is largest, as the fits take them.
    threshold_variable : str
        That variable with its delay, as "X[t-1] - X[t-2]".
    candidates : DataFrame
        Each variable and delay, with its statistic, threshold and p-value adjusted for the search.
    thresholds, path, paths
        The best candidate's grid and T_n(r), and every candidate's T_n(r); NaN at a skipped point.
    null_fit : Fit
        The linear model. `fit()` gives the threshold model that was tested.
    warnings, notes : tuple of str
    """

    # The models

    @cached_property
    def null_fit(self) -> Fit:
        return linear_fit(self.fits, self.data, null_method(self.spec), self.null_warnings)

    def fit(
        self, method: Literal["joint", "two-stage"] = "joint", threshold: float | None = None
    ) -> Fit:
        """Fit the threshold model that was tested.

        It has the null's terms, variance and transform, and the best candidate's variable and
        delay. The `tested` coefficients differ by regime, and the others are common to both.

        Parameters
        ----------
        method : {"joint", "two-stage"}
            As in `fit_tarma_garch`. With a constant variance both are least squares.
        threshold : float, optional
            By default it is estimated within the test's `trim`, and so may differ from the test's.
            After a test on your own `thresholds` it is the test's.

        Returns
        -------
        Fit

        Examples
        --------
        >>> import tarma
        >>> process = tarma.Process(tarma.Regime(0.0, 0.7), tarma.Regime(0.0, -0.3))
        >>> test = tarma.slm_test(tarma.simulate(process, 300, seed=0), ma=0, tested=["ar1"])
        >>> sorted(test.fit().params.index)
        ['const', 'lower_ar1', 'upper_ar1']
        """
        model, data = threshold_model(self.spec.model, self.data, self._candidate)
        if threshold is None and self.own_grid:
            threshold = self.threshold
        return fit_model(model, data, method=method, trim=self.spec.trim, threshold=threshold)

    # Warnings and notes

    @cached_property
    def null_warnings(self) -> tuple[Caution, ...]:
        """The warnings of `null_fit`, without the cost of its standard errors."""
        return checks.linear_warnings(self.fits, self.data)

    @cached_property
    def warnings(self) -> tuple[Caution, ...]:
        """The assumptions that look doubtful, and the option that helps."""
        found = list(self.null_warnings)
        if self.spec.robust or (self.plan.draws and self.resampling != "residual"):
            found = [_ALLOWED_FOR if one.code == _ALLOWED_FOR.code else one for one in found]
        if not (self.plan.draws or self.spec.robust):
            std_resid = self.fits.residuals[0] / np.sqrt(self.fits.variances[0])
            found += checks.tail_warnings(std_resid[self.spec.model.orders.ar :])
        if self.spec.model.regressors.lagged_level:
            found.append(_COINTEGRATION)
        # Under the null the largest value is often at an end, and means nothing.
        at_edge = checks.edge_warning(self._undelayed, self.thresholds, self.threshold)
        if at_edge and not self.own_grid and self.p_value <= 0.1:
            found += at_edge
        return tuple(found)

    @property
    def notes(self) -> tuple[str, ...]:
        notes = [*self.data.sample.notes, *self.spec.model.notes]
        if self.skipped:
            text = f"{self.skipped} of {len(self.thresholds)} candidate thresholds were skipped: "
            notes.append(Caution(f"{text}they leave a regime too small or singular.", "skipped"))
        if untested := int(np.isnan(self._statistics).sum()):
            text = f"{untested} of the variables and delays have no threshold that can be tested."
            notes.append(Caution(text, "skipped"))
        if self.failed_draws:
            text = f"{self.failed_draws} bootstrap draws failed and are left out."
            notes.append(Caution(text, "failed"))
        if self.own_grid and self.spec.trim != Specification.trim:
            text = f"{option('trim')} was not used, since {option('thresholds')} sets the grid."
            notes.append(Caution(text, "unused"))
        if not self.plan.draws:
            notes += self._asymptotic_notes()
        return tuple(notes)

    def _asymptotic_notes(self) -> list[Caution]:
        notes = []
        allowances = []
        if self.spec.functional == "sup" and (self.own_grid or self.spec.grid_points):
            allowances.append("for every threshold in the grid's range")
        if len(self.spec.candidates) > 1:
            allowances.append(f"for {len(self.spec.candidates)} candidates by Bonferroni's bound")
        if allowances:
            text = f"The p-value allows {', and '.join(allowances)}, and may be too large."
            notes.append(Caution(text, "conservative"))
        if "const" not in self.tested and self._candidate.outside is None:
            text = (
                "The intercept does not switch, so dates near zero say little, and the asymptotic "
                f"p-value may be much too large. Use {option('bootstrap', 999)}."
            )
            notes.append(Caution(text, "conservative"))
        if self.resampling:
            text = (
                f"{option('resampling', self.resampling)} was not used, since there are no draws. "
                f"Add {option('bootstrap', 999)}."
            )
            notes.append(Caution(text, "unused"))
        return notes

    # Output

    def to_dict(self) -> dict[str, Any]:
        candidates = self.candidates.drop(columns="variable").reset_index()
        return {
            "test": self.name,
            "statistic": self.statistic,
            "threshold": self.threshold,
            "delay": self.delay,
            "p_value": self.p_value,
            "asymptotic_p_value": self.asymptotic_p_value,
            "df": self.df,
            "n": self.n,
            "critical_values": self.critical_values,
            "tested": self.tested,
            "delays": self.spec.delays,
            "threshold_variable": self.threshold_variable,
            "candidates": candidates.to_dict("records"),
            "functional": self.spec.functional,
            "trim": self._trim,
            "grid_points": self.spec.grid_points,
            "convention": self.spec.convention,
            "robust": self.spec.robust,
            "bootstrap": len(self.draws),
            "resampling": self.resampling if self.plan.draws else None,
            "stop_after": self.stop_after,
            "failed_draws": self.failed_draws,
            "skipped": self.skipped,
            "null_fit": self.null_fit.to_dict(),
            "warnings": self.warnings,
            "notes": self.notes,
        }

    def to_frame(self) -> pd.DataFrame:
        names = ("statistic", "p_value", "df", "threshold", "delay", "n")
        return pd.DataFrame(attributes(self, names), index=[self.name])

    def table_body(self) -> pd.DataFrame:
        if "≤" not in self.p_text:
            return self.to_frame()
        return self.to_frame().assign(p_value=self._format(self.p_value))

    def table_caption(self) -> str:
        title = self.spec.model.title
        return f"{self.name} test of {title} against its threshold version{self._scale}"

    @property
    def _scale(self) -> str:
        """X, its thresholds and the null's estimates are all after the `transform`."""
        return f", on the {self.data.transform} scale" if self.data.transform else ""

    def table_note(self) -> str:
        variance = "a robust" if self.spec.robust else "the model's"
        source = f"from {self._source()}" if self.plan.draws else self._source()
        note = (
            f"The {self.spec.functional} over thresholds on {self.threshold_variable} of the LM "
            f"statistic, with {variance} variance, that {self.df} coefficients switch. The p-value "
            f"is {source}"
        )
        if len(self.spec.candidates) > 1:
            note += f", and allows for a search of {len(self.spec.candidates)} candidates"
        return f"{note}."

    def _source(self) -> str:
        """Where the p-value comes from."""
        if not self.plan.draws:
            return "asymptotic"
        text = f"{len(self.draws):,} {self.resampling} bootstrap draws"
        if self.stopped_early:
            text += f", stopped once {self.stop_after} had reached the statistic"
        return text

    def summary(self) -> str:
        return "\n".join([*self._report(), *remarks(self.warnings, self.notes)])

    def _report(self) -> list[str]:
        table = [
            textwrap.fill(
                text, LINE_WIDTH, initial_indent=f"{label:<17}", subsequent_indent=" " * 17
            )
            for label, text in self._rows().items()
        ]
        caption = textwrap.fill(self.table_caption(), LINE_WIDTH)
        return [caption, "", *table, *self._candidate_lines(), "", self._finding()]

    def _rows(self) -> dict[str, str]:
        spec = self.spec
        extent = "as given" if self.own_grid else f"trim {spec.trim:g}"
        searched = f"delay {', '.join(map(str, spec.delays))}"
        if not share_a_variable(spec.candidates):
            searched = f"{len(spec.candidates)} candidates"
        kinds = [spec.functional] * (spec.functional != "sup") + ["robust variance"] * spec.robust
        limits = (f"{value:.2f} ({level:.0%})" for level, value in self.critical_values.items())
        lower_share = np.mean(regime_of(self._switches[self._best], [self.threshold]) == 0)
        statistic = f"{self.statistic:.2f}" + (f" ({', '.join(kinds)})" if kinds else "")
        if spec.pools_delays and not self.plan.draws:
            statistic += (
                f" over all delays; the p-value and critical values are for the largest at one "
                f"delay, {self._statistics[self._best]:.2f}"
            )
        p_value = f"{self._format(self.p_value)} ({self._source()})"
        if self.plan.draws:
            asymptotic = format_p_value(self.asymptotic_p_value, self._limit_resolution, digits=4)
            p_value += f"; asymptotic {asymptotic}"
        return {
            "Observations": f"{self.n:,}",
            "May switch": f"{', '.join(self.tested)} ({self.df} degrees of freedom)",
            "Search": f"{len(self.thresholds):,} thresholds, {extent}; {searched}; "
            f"{spec.convention} convention",
            "Statistic": statistic,
            "p-value": p_value,
            "Critical values": ", ".join(limits),
            "Threshold": f"{self.threshold_variable} <= {self._threshold_text(self._best)}, "
            f"which holds at {percent(lower_share)} of dates",
            "Null fit": self._null_text(),
        }

    def _format(self, p_value: float) -> str:
        return format_p_value(p_value, self._resolution, digits=4)

    def _threshold_text(self, at: int) -> str:
        """With as many decimals as tell thresholds apart, whatever the level and the units."""
        decimals = max(0, 3 - int(np.floor(np.log10(self._switches[at].std() or 1))))
        return f"{self._peaks[at]:z.{decimals}f}"

    def _null_text(self) -> str:
        """The null's estimates, without the dummies of seasons and outliers."""
        params = zip(self.spec.model.parameters, self.fits.original_params()[0], strict=True)
        hidden = ("seasonal", "outliers", "jumps")
        return ", ".join(
            f"{one.name}={value:.3g}" for one, value in params if one.kind not in hidden
        )

    def _candidate_lines(self) -> list[str]:
        if len(self.spec.candidates) == 1:
            return []
        table = self.candidates
        shown = {
            "df": table["df"],
            "statistic": table["statistic"].map("{:.2f}".format),
            "threshold": [self._threshold_text(at) for at in range(len(table))],
            "p-value": table["p_value"].map(self._format),
        }
        text = pd.DataFrame(shown).rename_axis(None).to_string()
        return ["", "Each candidate, with a p-value that allows for the search:", text]

    def _finding(self) -> str:
        rejected = [level for level in LEVELS if self.p_value <= level]
        if not rejected and "≤" in self.p_text:
            return "No draw reaches the statistic, but they are too few to reject at the 10% level."
        if not rejected:
            return "The linear model is not rejected at the 10% level: no evidence of a threshold."
        level = min(rejected)
        return f"The linear model is rejected at the {level:.0%} level in favour of a threshold."

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The path T_n(r), with its supremum and the critical values.

        Several variables share no scale, so their paths stand against the lower regime's share.
        """
        from tarma.report.plots.statistics import Path, plot_paths

        by_share = not share_a_variable(self.spec.candidates)
        paths = []
        rows = zip(self.candidates.index, self.grid, self.paths, strict=True)
        for at, (title, padded, path) in enumerate(rows):
            grid = padded[~np.isnan(padded)]
            paths.append(
                Path(title, self._shares(at, grid) if by_share else grid, path[: len(grid)])
            )
        limits = self.critical_values if self.spec.functional == "sup" else {}
        return plot_paths(paths, self._best, limits, self.name, by_share, ax)
