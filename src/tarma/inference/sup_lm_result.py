"""The outcome of a sup-LM test."""

import textwrap
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tarma.arrays import Floats
from tarma.base_result import Result, remarks
from tarma.errors import Caution, option
from tarma.estimation.null_fit import NullFits
from tarma.fitting.estimate import linear_fit
from tarma.inference.batch import null_method
from tarma.inference.null_law import functional_draws, sup_lm_critical_values, sup_lm_p_value
from tarma.inference.specification import Specification
from tarma.model.data import Data
from tarma.p_values import LEVELS, SMALLEST_P_VALUE, bootstrap_p_value, critical_value
from tarma.results import checks
from tarma.results.fit import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HELPED_BY_BOOTSTRAP = "unit_root", "not_invertible", "cancelling", "tails"


@dataclass(frozen=True, repr=False, eq=False)
class SupLMResult(Result):
    """What the tests for a threshold return.

    Attributes
    ----------
    statistic, p_value, critical_values
        From the bootstrap if there are `draws`; `asymptotic_p_value` is always there.
    threshold, delay
        Where T_n(r) is largest.
    thresholds, path, paths
        The candidates, and T_n(r) at the best delay and at each; NaN at a skipped point.
    null_fit : Fit
    warnings, notes : tuple of str
    """

    spec: Specification
    data: Data
    fits: NullFits
    grid: Floats  # shared by the delays, or a row for each
    paths: Floats
    draws: Floats
    resampling: str
    own_grid: bool

    @cached_property
    def null_fit(self) -> Fit:
        return linear_fit(self.fits, self.data, null_method(self.spec), self._null_warnings)

    @cached_property
    def _null_warnings(self) -> tuple[Caution, ...]:
        return checks.linear_warnings(self.fits, self.data)

    @cached_property
    def _best(self) -> tuple[int, int]:
        return divmod(int(np.nanargmax(self.paths)), self.paths.shape[1])

    @property
    def thresholds(self) -> Floats:
        return self.grid[self._best[0]] if self.grid.ndim == 2 else self.grid

    @property
    def name(self) -> str:
        return "sLMg" if self.spec.model.orders.arch else "sLM"

    @cached_property
    def statistic(self) -> float:
        return float(self.spec.reduce(self.paths[None])[0])

    @property
    def threshold(self) -> float:
        return float(self.thresholds[self._best[1]])

    @property
    def delay(self) -> int:
        return self.spec.delays[self._best[0]]

    @property
    def path(self) -> Floats:
        """T_n(r) at each of `thresholds`, for the best delay."""
        return self.paths[self._best[0]]

    @property
    def n(self) -> int:
        return len(self.data)

    @property
    def tested(self) -> tuple[str, ...]:
        return tuple(self.spec.model.names[position] for position in self.spec.positions)

    @property
    def df(self) -> int:
        return len(self.spec.positions)

    @property
    def skipped(self) -> int:
        """The grid points that leave a regime too small or singular."""
        return int(np.isnan(self.path).sum())

    @property
    def failed_draws(self) -> int:
        return int(np.isnan(self.draws).sum())

    @cached_property
    def asymptotic_p_value(self) -> float:
        """From Andrews' law, times the number of delays searched (Bonferroni's bound)."""
        spec = self.spec
        if spec.functional == "sup":
            single = sup_lm_p_value(self.statistic, self.df, spec.trim)
        else:
            law = functional_draws(spec.functional, self.df, spec.trim)
            single = bootstrap_p_value(self.statistic, law)
        return min(1.0, single * len(spec.delays))

    @property
    def p_value(self) -> float:
        """The bootstrap's if there are draws, else the asymptotic one."""
        if len(self.draws):
            return bootstrap_p_value(self.statistic, self.draws)
        return self.asymptotic_p_value

    @cached_property
    def critical_values(self) -> dict[float, float]:
        """By level, from the same law as `p_value`; infinite where the draws are too few."""
        if len(self.draws):
            return {level: critical_value(self.draws, level) for level in LEVELS}
        spec, shares = self.spec, [level / len(self.spec.delays) for level in LEVELS]
        if spec.functional == "sup":
            values = list(sup_lm_critical_values(self.df, spec.trim, shares).values())
        else:
            law = functional_draws(spec.functional, self.df, spec.trim)
            values = [critical_value(law, share) for share in shares]
        return dict(zip(LEVELS, values, strict=True))

    @cached_property
    def warnings(self) -> tuple[Caution, ...]:
        """The assumptions that look doubtful, and the option that helps."""
        found, fits = list(self._null_warnings), self.fits
        if not (len(self.draws) or self.spec.robust):
            z = (fits.residuals[0] / np.sqrt(fits.variances[0]))[fits.model.orders.ar :]
            found += checks.tail_warnings(z)
        helped = [at for at, text in enumerate(found) if text.code in _HELPED_BY_BOOTSTRAP]
        if helped and not len(self.draws):
            last, advice = (
                found[helped[-1]],
                f"{option('robust', True)} with {option('bootstrap', 999)}",
            )
            text = f"{last} For a p-value that leans less on this, use {advice}."
            found[helped[-1]] = Caution(text, last.code)
        # Under the null the largest value is often at an end, and means nothing.
        if self.p_value <= 0.1 and not self.own_grid:
            variable = self.spec.variable(self.data.sample.values)
            found += checks.edge_warning(variable, self.thresholds, self.threshold)
        return tuple(found)

    @property
    def notes(self) -> tuple[str, ...]:
        notes = list(self.data.sample.notes)
        if self.skipped:
            text = f"{self.skipped} of {len(self.thresholds)} candidate thresholds were skipped: "
            notes.append(Caution(f"{text}they leave a regime too small or singular.", "skipped"))
        if self.failed_draws:
            text = f"{self.failed_draws} bootstrap draws failed and are left out."
            notes.append(Caution(text, "failed"))
        if not len(self.draws) and (self.own_grid or len(self.spec.delays) > 1):
            searched = "every threshold in the grid's range" + (
                ", and for the delays by Bonferroni's bound" if len(self.spec.delays) > 1 else ""
            )
            text = f"The p-value allows for {searched}, and may be too large."
            notes.append(Caution(text, "conservative"))
        return tuple(notes)

    @property
    def threshold_variable(self) -> str:
        """At the best delay, as "X[t-1]"."""
        return replace(self.spec.model.switch, delay=self.delay).title

    def to_dict(self) -> dict[str, Any]:
        spec = self.spec
        names = "statistic threshold delay p_value asymptotic_p_value df n critical_values tested"
        return {
            "test": self.name,
            **{name: getattr(self, name) for name in names.split()},
            "delays": self.spec.delays,
            "threshold_variable": self.threshold_variable,
            "functional": spec.functional,
            "trim": spec.trim,
            "convention": spec.convention,
            "robust": self.spec.robust,
            "bootstrap": len(self.draws),
            "resampling": self.resampling if len(self.draws) else None,
            "failed_draws": self.failed_draws,
            "skipped": self.skipped,
            "null_fit": self.null_fit.to_dict(),
            "warnings": self.warnings,
            "notes": self.notes,
        }

    def to_frame(self) -> pd.DataFrame:
        names = "statistic", "p_value", "df", "threshold", "delay", "n"
        return pd.DataFrame({name: getattr(self, name) for name in names}, index=[self.name])

    def table_note(self) -> str:
        spec, variance = self.spec, "a robust" if self.spec.robust else "the model's"
        return (
            f"The {spec.functional} over thresholds on {self.threshold_variable} of the LM "
            f"statistic, with {variance} variance, that {self.df} coefficients switch. The p-value "
            f"is {self._law()}."
        )

    def _law(self) -> str:
        drawn = f"from {len(self.draws):,} {self.resampling} bootstrap draws"
        return drawn if len(self.draws) else "asymptotic"

    def summary(self) -> str:
        return "\n".join([*self._report(), *remarks(self.warnings, self.notes)])

    def _report(self) -> list[str]:
        spec, values = self.spec, self.spec.switch(self.data.sample.values, self.delay)
        params = zip(spec.model.names, self.fits.original_params()[0], strict=True)
        hidden = {
            *spec.model.regressors.groups["seasonal"],
            *spec.model.regressors.groups["outliers"],
        }
        kind = [spec.functional] if spec.functional != "sup" else []
        kind += ["robust variance"] if spec.robust else []
        delays = ", ".join(map(str, self.spec.delays))
        # As many decimals as tell thresholds apart, whatever the series' level and units.
        decimals = max(0, 3 - int(np.floor(np.log10(values.std() or 1))))
        rows = {
            "Observations": f"{self.n:,}",
            "May switch": f"{', '.join(self.tested)} ({self.df} degrees of freedom)",
            "Search": f"{len(self.thresholds):,} thresholds, "
            + ("as given" if self.own_grid else f"trim {spec.trim:g}")
            + f"; delay {delays}; {spec.convention} convention",
            "Statistic": f"{self.statistic:.2f}" + (f" ({', '.join(kind)})" if kind else ""),
            "p-value": f"{self._p_text()} ({self._law().removeprefix('from ')})",
            "Critical values": ", ".join(
                f"{value:.2f} ({level:.0%})" for level, value in self.critical_values.items()
            ),
            "Threshold": f"{self.threshold_variable} <= {self.threshold:z.{decimals}f}, "
            f"which holds at {np.mean(values <= self.threshold):.0%} of dates",
            "Null fit": ", ".join(f"{k}={v:.3g}" for k, v in params if k not in hidden),
        }
        level = min((level for level in LEVELS if self.p_value <= level), default=None)
        finding = (
            f"The linear model is rejected at the {level:.0%} level in favour of a threshold."
            if level
            else "The linear model is not rejected at the 10% level: no evidence of a threshold."
        )
        table = [
            textwrap.fill(text, 88, initial_indent=f"{label:<17}", subsequent_indent=" " * 17)
            for label, text in rows.items()
        ]
        return [textwrap.fill(self.table_caption(), 88), "", *table, "", finding]

    def table_caption(self) -> str:
        return f"{self.name} test of {self.spec.model.title} against its threshold version"

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The path T_n(r), with its supremum and the critical values."""
        from tarma.report.plots.sup_lm import plot_path

        paths = dict(zip(self.spec.delays, self.paths, strict=True))
        limits = self.critical_values if self.spec.functional == "sup" else {}
        return plot_path(np.broadcast_to(self.grid, self.paths.shape), paths, limits, self.name, ax)

    def _p_text(self) -> str:
        if self.p_value <= SMALLEST_P_VALUE * len(self.spec.delays):
            return f"< {self.p_value:.0e}"
        return f"{self.p_value:.4f}" if self.p_value >= 1e-4 else f"{self.p_value:.1e}"
