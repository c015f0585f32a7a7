"""What `find_threshold` returns."""

import math
import textwrap
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from tarma.data.calendars import frequency
from tarma.errors import Caution, option
from tarma.inference.sup_lm_result import SupLMResult
from tarma.model.switch import switch_weights
from tarma.results.fit import Fit
from tarma.selection.automatic import bullets
from tarma.selection.find_call import literals
from tarma.support.base_result import Result, percent, remarks
from tarma.support.phrases import in_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Verdict = Literal["threshold", "break", "linear"]

_UNITS = {
    "annual": "year",
    "quarterly": "quarter",
    "monthly": "month",
    "weekly": "week",
    "daily": "day",
}
_COUNTS = dict(enumerate(["two", "three", "four", "five", "six", "seven", "eight", "nine"], 2))
# For each warning that a null can be mended for, the argument that mends it.
_REMEDIES = {
    "season": "seasonal",
    "shift": "breaks",
    "trend": "trend",
    "outlier": "outliers",
    "leverage": "leverage",
    "autocorrelation": "ar",
    "heteroskedastic": "arch",
    "variance_no_arch": "arch",
    "unit_root": "differences",
    "not_invertible": "ma",
    "cancelling": "ma",
}


def _breaks_text(dates: tuple[str, ...]) -> str:
    """Such as "a break at 1899", or "two breaks, at 1899 and 1936"."""
    if len(dates) == 1:
        return f"a break at {dates[0]}"
    return f"{_COUNTS.get(len(dates), len(dates))} breaks, at {in_words(dates)}"


@dataclass(frozen=True, repr=False, eq=False)
class Finding(Result):
    """Whether a series has a threshold, a break or neither; and the model to report.

    Attributes
    ----------
    test : SupLMResult
        The test of the chosen null against every candidate.
    level : float
    reasons : tuple of str
        What was chosen, and why.
    arguments : dict
        `slmg_test(x, **arguments)` repeats the test.
    call : str
        That call, written out. Data stand by their argument's name, as `exog=exog`.
    explained : frozenset of str
        The codes of the null's warnings that the threshold, or a drifting season, accounts for.
    fixed : frozenset of str
        The arguments that the user gave.
    """

    test: SupLMResult
    level: float
    reasons: tuple[str, ...]
    arguments: dict[str, Any]
    call: str
    explained: frozenset[str]
    fixed: frozenset[str]

    @property
    def verdict(self) -> Verdict:
        """ "threshold"; else "break" if the null has one; else "linear", which is no evidence."""
        if self.p_value <= self.level:
            return "threshold"
        return "break" if self.breaks else "linear"

    @property
    def p_value(self) -> float:
        """Of the null against all the candidates: it allows for the search."""
        return self.test.p_value

    @property
    def threshold_variable(self) -> Any:
        """The best candidate's, as `fit_tarma` takes it: "level", "diff", weights or a series."""
        return self.test.variable

    @property
    def delay(self) -> int:
        return self.test.delay

    @property
    def threshold(self) -> float:
        """The estimate in `fit`. Without a threshold, where the best statistic peaks."""
        if self.verdict == "threshold":
            return float(self.fit.thresholds[0])
        return self.test.threshold

    @property
    def breaks(self) -> tuple[str, ...]:
        """The dates of the null's breaks."""
        return tuple(shift.date for shift in self.test.spec.model.regressors.shifts)

    @property
    def candidates(self) -> pd.DataFrame:
        """Each variable and delay, with its statistic and its p-value adjusted for the search."""
        return self.test.candidates

    @property
    def null_fit(self) -> Fit:
        return self.test.null_fit

    @cached_property
    def fit(self) -> Fit:
        """The model to report: the null with the threshold added, or the null itself."""
        return self.test.fit() if self.verdict == "threshold" else self.null_fit

    @property
    def variable_title(self) -> str:
        """The best candidate in words, such as "the change over 12 months, 1 month earlier"."""
        unit = _UNITS.get(frequency(self.test.data.sample.index), "period")
        weights = switch_weights(self.threshold_variable)
        if not weights:
            what = self.test.threshold_variable.rpartition("[")[0]
        elif weights == (1.0,):
            what = "the level"
        elif weights == (1.0, -1.0):
            what = "the change"
        elif weights[0] == 1 == -weights[-1] and not any(weights[1:-1]):
            what = f"the change over {len(weights) - 1} {unit}s"
        else:
            return self.test.threshold_variable
        if not self.delay:
            return f"{what} in the same {unit}"
        return f"{what}, {self.delay} {unit}{'s' * (self.delay > 1)} earlier"

    @cached_property
    def warnings(self) -> tuple[Caution, ...]:
        """What is still in doubt after the attempts to mend the null."""
        found = []
        for warning in self.test.warnings:
            is_moot = warning.code == "edge" and self.verdict != "threshold"
            if not (is_moot or warning.code in self._harmless):
                found.append(self._reworded(warning))
        return tuple(found)

    @property
    def _harmless(self) -> set[str]:
        """Warnings that do not weaken the verdict. The robust variance needs no GARCH moments."""
        codes = {code for code in self.explained if _REMEDIES[code] not in self.fixed}
        if self.test.spec.robust:
            codes.add("variance_persistent")
        return codes

    def _reworded(self, warning: Caution) -> Caution:
        """Say that the remedy was tried, where the user left it open."""
        remedy = _REMEDIES.get(warning.code)
        if remedy is None or remedy in self.fixed:
            return warning
        if warning.code == "variance_no_arch" and self.fixed & {"leverage", "garch"}:
            return self._on_needless_garch(warning)
        if warning.code != "unit_root":
            finding = warning.partition(". ")[0]
            return Caution(f"{finding}. Changing {option(remedy)} did not mend that.", warning.code)
        differences = len(self.test.spec.model.differences) + 1
        text = (
            "What is modelled is persistent, and a unit root cannot be ruled out. The choice "
            f"favoured this null; to see the other, use {option('differences', differences)}."
        )
        return Caution(text, warning.code)

    def _on_needless_garch(self, warning: Caution) -> Caution:
        """The user's leverage or GARCH order ruled out a constant variance, so none was tried."""
        variance = self.test.spec.model.variance
        assert variance
        if variance.leverage and "leverage" in self.fixed:
            setting = option("leverage", True)
        elif variance.garch and "garch" in self.fixed:
            setting = option("garch", variance.garch)
        else:
            return warning
        text = (
            f"Your {setting} brought in a GARCH variance that is barely identified, as there is no "
            "clear ARCH effect. Without that setting, a constant variance may do."
        )
        return Caution(text, warning.code)

    @property
    def notes(self) -> tuple[str, ...]:
        codes = {warning.code for warning in self.test.warnings} & self._harmless
        notes = list(self.test.notes)
        if "variance_persistent" in codes:
            text = "The GARCH persistence is near 1, so shocks to the variance last very long."
            notes.append(Caution(text, "variance_persistent"))
        return tuple(notes)

    @property
    def answer(self) -> str:
        """The verdict in a few sentences."""
        if self._is_close_call:
            return f"{self._verdict_text()} It is a close call, which another seed could turn."
        return self._verdict_text()

    @property
    def _is_close_call(self) -> bool:
        """Whether the level is within two Monte Carlo errors, sqrt(p (1 - p) / draws), of p."""
        p, draws = self.p_value, len(self.test.draws)
        if not draws or p > 2 * self.level:
            return False
        return abs(p - self.level) < 2 * math.sqrt(p * (1 - p) / draws)

    def _verdict_text(self) -> str:
        evidence = f"{self.test.p_text}, allowing for the search"
        if self.verdict == "break":
            breaks = _breaks_text(self.breaks)
            return f"{breaks[0].upper()}{breaks[1:]}. No evidence of a threshold ({evidence})."
        if self.verdict == "linear":
            searched = "" if "breaks" in self.fixed else " or of a break in the mean"
            return f"No evidence of a threshold ({evidence}){searched}."
        text = f"A threshold in {self.variable_title} ({evidence})."
        if not self.breaks:
            return text
        verb = "is" if len(self.breaks) == 1 else "are"
        return f"{text} There {verb} also {_breaks_text(self.breaks)}."

    def summary(self) -> str:
        lines = [textwrap.fill(self.answer, 88), ""]
        if self.verdict == "threshold":
            lines += [*self._regime_lines(), ""]
        lines += [textwrap.fill(f"The null is {self.test.spec.model.title}.", 88)]
        lines += bullets(self.reasons)
        lines += ["", textwrap.fill(self.table_note(), 88), self._candidate_text()]
        lines += remarks([*self.warnings, *self._fit_warnings()], self.notes)
        call = self.call.replace(" search=[", "\n    search=[").replace(
            " {'thr", "\n            {'thr"
        )
        return "\n".join([*lines, "", "To repeat this test:", f"  {call}"])

    def _fit_warnings(self) -> list[str]:
        """Those that bear on the regimes' estimates."""
        if self.verdict != "threshold":
            return []
        codes = ("not_converged", "not_invertible", "explosive", "small_regime")
        kept = [text for text in self.fit.warnings if getattr(text, "code", "") in codes]
        return [f"In the threshold fit: {text}" for text in kept]

    def _regime_lines(self) -> list[str]:
        params = self.fit.params
        errors = self.fit.std_errors
        cells = {
            regime: [
                f"{params[f'{regime}_{name}']:.3g} ({errors[f'{regime}_{name}']:.2g})"
                for name in self.test.tested
            ]
            for regime in ("lower", "upper")
        }
        share = percent(self.fit.in_lower.mean())
        heading = (
            f"The lower regime holds where {self.test.threshold_variable} <= "
            f"{self.threshold:z.4g}, at {share} of the dates. These coefficients differ (standard "
            "errors in brackets):"
        )
        return [textwrap.fill(heading, 88), pd.DataFrame(cells, self.test.tested).to_string()]

    def _candidate_text(self) -> str:
        formats = {"statistic": "{:.2f}".format, "threshold": "{:z.4g}".format}
        table = self.to_frame().rename_axis(None)
        return table.to_string(formatters=formats | {"p_value": "{:.3f}".format})

    def to_frame(self) -> pd.DataFrame:
        return self.candidates[["df", "statistic", "threshold", "p_value"]]

    def table_caption(self) -> str:
        return f"Search for a threshold in {self.test.spec.model.title}"

    def table_note(self) -> str:
        draws = len(self.test.draws)
        source = f"{draws:,} bootstrap draws" if draws else "Bonferroni's bound"
        return f"Each candidate's LM statistic, and its p-value allowing for the search ({source}):"

    def to_dict(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict,
            "answer": self.answer,
            "p_value": self.p_value,
            "level": self.level,
            "threshold_variable": literals({"threshold_variable": self.threshold_variable})[
                "threshold_variable"
            ],
            "variable_title": self.variable_title,
            "delay": self.delay,
            "threshold": self.threshold,
            "breaks": self.breaks,
            "n": self.test.n,
            "bootstrap": len(self.test.draws),
            "candidates": self.to_frame().reset_index().to_dict("records"),
            "reasons": self.reasons,
            "arguments": literals(self.arguments),
            "call": self.call,
            "null_fit": self.null_fit.to_dict(),
            "fit": self.fit.to_dict(),
            "warnings": self.warnings,
            "notes": self.notes,
        }

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The series with its regimes and breaks. `found.test.plot()` shows the statistics."""
        from tarma.report.plots.statistics import plot_finding

        sample = self.test.data.sample
        in_lower = self.fit.in_lower.to_numpy() if self.verdict == "threshold" else None
        breaks = [shift.position for shift in self.test.spec.model.regressors.shifts]
        label = sample.name or "X"
        if self.test.data.transform:
            label = f"{self.test.data.transform} {label}"
        condition = f"{self.test.threshold_variable} ≤ {self.threshold:z.4g}"
        return plot_finding(sample.series(name=label), self.answer, in_lower, condition, breaks, ax)
