"""The outcome of a sup-LM test."""

import textwrap
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tarma.arrays import Floats
from tarma.inference.null_law import LEVELS, sup_lm_critical_values, sup_lm_p_value
from tarma.inference.search import Search
from tarma.models.arma_garch import ArmaGarchFit
from tarma.models.arma_garch_orders import model_name, parameter_names
from tarma.models.doubts import root_doubts, tail_doubts
from tarma.p_values import SMALLEST_P_VALUE, critical_value
from tarma.results import Result, remarks

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_ADVICE = "For a p-value that leans less on this, use robust=True with bootstrap=999."


@dataclass(frozen=True, repr=False, eq=False)
class SupLMResult(Result):
    """`paths` holds T_n(r) for each delay, NaN at a skipped point; `draws` the bootstrap's T_n."""

    search: Search
    null_fit: ArmaGarchFit
    thresholds: Floats
    paths: Floats
    draws: Floats
    resampling: str
    own_grid: bool

    @cached_property
    def _best(self) -> tuple[int, int]:
        return divmod(int(np.nanargmax(self.paths)), len(self.thresholds))

    @property
    def name(self) -> str:
        return "sLMg" if self.search.spec.arch else "sLM"

    @property
    def statistic(self) -> float:
        return float(self.paths[self._best])

    @property
    def threshold(self) -> float:
        return float(self.thresholds[self._best[1]])

    @property
    def delay(self) -> int:
        return self.search.delays[self._best[0]]

    @property
    def path(self) -> Floats:
        """T_n(r) at each of `thresholds`, for the best delay."""
        return self.paths[self._best[0]]

    @property
    def n(self) -> int:
        return self.null_fit.n

    @property
    def tested(self) -> tuple[str, ...]:
        names = parameter_names(self.search.spec.orders)
        return tuple(names[position] for position in self.search.positions)

    @property
    def df(self) -> int:
        return len(self.search.positions)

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
        single = sup_lm_p_value(self.statistic, self.df, self.search.spec.trim)
        return min(1.0, single * len(self.search.delays))

    @property
    def p_value(self) -> float:
        """The bootstrap's if there are draws, else the asymptotic one."""
        if not len(self.draws):
            return self.asymptotic_p_value
        beyond = int(np.sum(self.draws >= self.statistic))
        return (1 + beyond) / (1 + len(self.draws) - self.failed_draws)

    @cached_property
    def critical_values(self) -> dict[float, float]:
        """By level, from the same law as `p_value`; infinite where the draws are too few."""
        if len(self.draws):
            return {level: critical_value(self.draws, level) for level in LEVELS}
        shares = tuple(level / len(self.search.delays) for level in LEVELS)
        values = sup_lm_critical_values(self.df, self.search.spec.trim, shares)
        return dict(zip(LEVELS, values.values(), strict=True))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The assumptions that look doubtful, and the option that helps."""
        fits, plain = self.null_fit.fits, not len(self.draws)
        tails = tail_doubts(fits) if plain and not self.search.robust else ()
        advised = (root_doubts(fits) + tails)[-1:] if plain else ()
        doubts = self.null_fit.warnings + tails
        return tuple(f"{doubt} {_ADVICE}" if doubt in advised else doubt for doubt in doubts)

    @property
    def notes(self) -> tuple[str, ...]:
        notes = list(self.null_fit.sample.notes)
        if self.skipped:
            notes.append(
                f"{self.skipped} of {len(self.thresholds)} candidate thresholds were skipped: they "
                "leave a regime too small or singular."
            )
        if self.failed_draws:
            notes.append(f"{self.failed_draws} bootstrap draws failed and are left out.")
        if not len(self.draws) and (self.own_grid or len(self.search.delays) > 1):
            searched = "every threshold in the grid's range" + (
                ", and for the delays by Bonferroni's bound" if len(self.search.delays) > 1 else ""
            )
            notes.append(f"The p-value allows for {searched}, and may be too large.")
        return tuple(notes)

    def to_dict(self) -> dict[str, Any]:
        spec = self.search.spec
        names = "statistic threshold delay p_value asymptotic_p_value df n critical_values tested"
        return {
            "test": self.name,
            **{name: getattr(self, name) for name in names.split()},
            "delays": self.search.delays,
            "trim": spec.trim,
            "convention": spec.convention,
            "robust": self.search.robust,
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

    def summary(self) -> str:
        spec, model, values = self.search.spec, model_name(self.search.spec.orders), self._lagged()
        delays = ", ".join(map(str, self.search.delays))
        law = f"{len(self.draws):,} {self.resampling} bootstrap draws" if len(self.draws) else ""
        # As many decimals as tell thresholds apart, whatever the series' level and units.
        decimals = max(0, 3 - int(np.floor(np.log10(values.std()))))
        rows = {
            "Observations": f"{self.n:,}",
            "May switch": f"{', '.join(self.tested)} ({self.df} degrees of freedom)",
            "Search": f"{len(self.thresholds):,} thresholds, "
            + ("as given" if self.own_grid else f"trim {spec.trim:g}")
            + f"; delay {delays}; {spec.convention} convention",
            "Statistic": f"{self.statistic:.2f}" + " (robust variance)" * self.search.robust,
            "p-value": f"{self._p_text()} ({law or 'asymptotic'})",
            "Critical values": ", ".join(
                f"{value:.2f} ({level:.0%})" for level, value in self.critical_values.items()
            ),
            "Threshold": f"X[t-{self.delay}] <= {self.threshold:z.{decimals}f}, "
            f"which holds at {np.mean(values <= self.threshold):.0%} of dates",
            "Null fit": ", ".join(f"{k}={v:.3g}" for k, v in self.null_fit.params.items()),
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
        title = f"{self.name} test of {model} against its threshold version"
        return "\n".join([title, "", *table, "", finding, *remarks(self.warnings, self.notes)])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The path T_n(r), with its supremum and the critical values."""
        from tarma.report.plots.sup_lm import plot_path

        return plot_path(self, ax)

    def _lagged(self) -> Floats:
        return self.null_fit.sample.values[: -self.delay]

    def _p_text(self) -> str:
        if self.p_value <= SMALLEST_P_VALUE * len(self.search.delays):
            return f"< {self.p_value:.0e}"
        return f"{self.p_value:.4f}" if self.p_value >= 1e-4 else f"{self.p_value:.1e}"
