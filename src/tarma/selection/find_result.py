"""What `find_threshold` returns, and how its answer is told."""

import math
import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd
from scipy.special import chdtrc

from tarma.data.calendars import frequency
from tarma.data.series import Sample
from tarma.diagnostics.fit_checks import CHECKS
from tarma.errors import Caution, InputError, option
from tarma.inference.sup_lm_result import SupLMResult
from tarma.model.preparation import BASES
from tarma.model.recursion import EXPLOSIVE
from tarma.model.switch import switch_weights
from tarma.results.diagnostics import Diagnostics
from tarma.results.equations import describes_differences
from tarma.results.fit import Fit
from tarma.results.regimes import by_regime, conditions, periods, threshold_text
from tarma.results.summary import modelled
from tarma.selection.find_call import literals
from tarma.selection.null_draft import REMEDIES
from tarma.selection.robustness import robustness
from tarma.support.base_result import LINE_WIDTH, Result, remarks
from tarma.support.p_values import format_p_value, p_statement
from tarma.support.phrases import UNITS, aligned, in_words, lags_text, significant
from tarma.support.table_values import percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Verdict = Literal["threshold", "break", "linear"]

CLOSE = 0.01  # the chance that another seed turns a verdict, from which it is called close
_COUNTS = dict(enumerate(["two", "three", "four", "five", "six", "seven", "eight", "nine"], 2))
# The warnings of a fit that bar it from being reported, and what each says of it.
_FATAL = {
    "explosive": "is explosive",
    "not_converged": "did not converge",
}
_NEXT_IN_PYTHON = """\
found.robustness()          the verdict on shorter samples, and on the other scale
found.fit.refit(x, ar=3)    the model again: on other data, or with a change
print(found.details())      the reasons, the candidates, and a call that repeats the test"""
_NEXT_IN_A_SHELL = """\
--details          the reasons, the candidates, and the verdict on shorter samples
--save FILE.json   keeps the model, for tarma forecast"""


def chance_of_turning(p_value: float, draws: int, level: float, stop_after: int | None) -> float:
    """The chance that a bootstrap from another seed falls on the other side of `level`.

    A bootstrap rejects if fewer than h of its first m draws reach the statistic. If it runs to its
    end, h = floor(level (m + 1)); if it stops at h such draws, m = h / level - 1. Given that k of
    these `draws` reached it, that count is beta-binomial, (m, k + 1/2, draws - k + 1/2).
    """
    from scipy.stats import betabinom  # slow to import, and only words need it

    if not draws:
        return 0.0
    reached = min(max(p_value * (draws + 1) - 1, 0), draws)
    allowed = stop_after or math.floor(round(level * (draws + 1), 9))
    deciding = math.ceil(round(stop_after / level, 9)) - 1 if stop_after else draws
    rejects = float(betabinom.cdf(allowed - 1, deciding, reached + 0.5, draws - reached + 0.5))
    return 1 - rejects if p_value <= level else rejects


def appraisal(fit: Fit, checks: Diagnostics, doubts: Iterable[str] = ()) -> str:
    """Whether `fit` is a model to report, and why. `doubts` are further clauses against it."""
    codes = {getattr(warning, "code", "") for warning in fit.warnings_with_explosion}
    against = [clause for code, clause in _FATAL.items() if code in codes] + list(doubts)
    failed = [CHECKS[name].title.lower().replace("arch", "ARCH") for name in checks.failed()]
    total = checks.table["p_value"].count()
    if len(failed) > total / 2:
        against.append("fails most of its checks")

    model = fit.model.title
    if fit.thresholds:  # whose title has no orders
        lags = [lags_text(*part) for part in ((fit.ar[0], "AR"), (fit.ma[0], "MA")) if part[0]]
        model += f"; it has {in_words(lags or ['no lags'])}"
        model += f", and {fit.model.switch.title} sets its regime"
    verdict = f"The model to report is {model}."
    if against:
        verdict = f"Do not report the fitted model as it stands: it {in_words(against)}."
        verdict += f" It is {model}."
    if failed:
        count = f"{len(failed)} of {total}"
        return f"{verdict} Its residuals fail {count} checks at 5%: {in_words(failed)}."
    return f"{verdict} Its residuals pass all {total} checks at 5%."


def position_text(fit: Fit) -> str:
    """Where the thresholds lie; if that is on a logarithm's level, in the series' own units too."""
    text = in_words(threshold_text(fit, threshold) for threshold in fit.thresholds)
    last_step = "".join((fit.data.sample.steps or ())[-1:])
    base = BASES.get(fit.data.transform or last_step)
    if base and fit.model.switch.is_level:
        original = in_words(significant(base**threshold, 3) for threshold in fit.thresholds)
        text += f" ({original} before the logarithm)"
    if len(fit.thresholds) == 1 and not fit.threshold_fixed:
        text += f"; {set_text(fit)}"
    return text


def set_text(fit: Fit) -> str:
    found = fit.threshold_set()
    low, high = (threshold_text(fit, end) for end in (found.low, found.high))
    pieces = f", in {len(found.intervals)} pieces" if len(found.intervals) > 1 else ""
    return f"its 95% confidence set runs from {low} to {high}{pieces}"


def _breaks_text(dates: tuple[str, ...]) -> str:
    """Such as "a break at 1899", or "two breaks, at 1899 and 1936"."""
    if len(dates) == 1:
        return f"a break at {dates[0]}"
    return f"{_COUNTS.get(len(dates), len(dates))} breaks, at {in_words(dates)}"


@dataclass(frozen=True, repr=False, eq=False)
class Finding(Result):
    """Whether a series has a threshold, a break or neither; and the model that goes with that.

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
    sample, search
        The series as it was given, and the call that found this, to be made on others.
    break_p_value : float or None
        Approximate, of the best model without a break against the breaks; None if none is proposed.
    dropped : SupLMResult or None
        An earlier test: of a null that only a threshold would have justified, or one whose
        threshold vanished once the null allowed for doubtful breaks or measurement error.
    """

    test: SupLMResult
    level: float
    reasons: tuple[str, ...]
    arguments: dict[str, Any]
    call: str
    explained: frozenset[str]
    fixed: frozenset[str]
    sample: Sample
    search: "partial[Finding]"
    break_p_value: float | None = None
    dropped: SupLMResult | None = None

    @property
    def verdict(self) -> Verdict:
        """ "threshold"; else "break" if its test rejects; else "linear", which is no evidence."""
        if self.p_value <= self.level:
            return "threshold"
        is_broken = self.break_p_value is not None and self.break_p_value <= self.level
        return "break" if is_broken else "linear"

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
        return tuple(shift.date for shift in self._reported.spec.model.regressors.shifts)

    @property
    def _reported(self) -> SupLMResult:
        """The test whose null is reported: without the terms that only explain a threshold away."""
        if self.dropped and self.dropped.p_value <= self.level:
            return self.dropped
        return self.test

    @property
    def candidates(self) -> pd.DataFrame:
        """Each variable and delay, with its statistic and its p-value adjusted for the search."""
        return self.test.candidates

    @property
    def null_fit(self) -> Fit:
        return self.test.null_fit

    @cached_property
    def fit(self) -> Fit:
        """The null with the threshold added, or the null itself.

        Where the threshold model explodes, its last lags are held common if that mends it.
        """
        if self.verdict != "threshold":
            return self._reported.null_fit
        fit = simpler = self.test.fit()
        switching = list(self.test.tested)
        while simpler.growth_rate() > EXPLOSIVE:
            if len(switching) == 1 or "tested" in self.fixed:
                return fit
            simpler = simpler.refit(common=[*simpler.arguments.get("common", []), switching.pop()])
        return simpler

    @property
    def variable_title(self) -> str:
        """The best candidate in words, such as "the change over 12 months, 1 month earlier"."""
        unit = UNITS.get(frequency(self.test.data.sample.index), "period")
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
        codes = set(self.explained)
        if self.test.spec.robust:
            codes.add("variance_persistent")
        return codes

    def _reworded(self, warning: Caution) -> Caution:
        """Say that the remedy was tried, where the user left it open."""
        remedy = REMEDIES.get(warning.code)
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

    # How firm the answer is

    @property
    def is_close(self) -> bool:
        """Whether another seed has a chance of 1% or more to change the verdict."""
        return any(
            chance_of_turning(test.p_value, len(test.draws), self.level, test.stop_after) >= CLOSE
            for test in filter(None, (self.test, self.dropped))
        )

    def robustness(self) -> pd.DataFrame:
        """The verdict again without the first 5% of values, the last 5%, and on the other scale.

        Each row repeats the whole search with the same arguments, and so takes as long.

        Returns
        -------
        DataFrame
            A row for this answer and one for each variant, with the `verdict`, its `p_value`, the
            threshold's `variable`, the `breaks`, and whether it `agrees` in verdict and variable.
            One that cannot be run has the verdict "not run", and its reason in `attrs["notes"]`.

        Examples
        --------
        >>> import tarma
        >>> process = tarma.Process(tarma.Regime(0.0, 0.7), tarma.Regime(0.0, -0.3), delay=2)
        >>> found = tarma.find_threshold(tarma.simulate(process, 400, seed=0), bootstrap=99, seed=1)
        >>> found.robustness()["verdict"].tolist()
        ['threshold', 'threshold', 'threshold', 'not run']
        """
        return robustness(self)

    @cached_property
    def _is_borne_out(self) -> tuple[bool, float]:
        """Whether the fit's regimes differ by Wald's test, and its p-value."""
        equalities = [f"{lower} = {upper}" for lower, upper in by_regime(self.fit).values()]
        try:
            wald = self.fit.wald_test(equalities)
        except InputError:  # without standard errors the fit says nothing, and warns of that
            return True, math.nan
        p_value = float(chdtrc(wald.df, wald.statistic))  # the search has allowed for the rest
        # An origin far from the data costs the covariance its rank, and the test its meaning.
        return p_value <= self.level or wald.df < len(equalities), p_value

    @property
    def doubts(self) -> tuple[str, ...]:
        """What speaks against `fit` beyond its own warnings and checks, as clauses."""
        if self.verdict == "threshold" and not self._is_borne_out[0]:
            return ("does not bear the test out",)
        return ()

    @property
    def disagreements(self) -> tuple[Caution, ...]:
        """Where the test and the fit tell different stories, and why they can."""
        if self.verdict != "threshold":
            return ()
        fit = self.fit
        texts = {}
        if common := [term for term in self.test.tested if term not in by_regime(fit)]:
            texts["held_common"] = (
                f"The model that was tested explodes, so in this one the regimes share "
                f"{in_words(common)}."
            )
        is_borne_out, p_value = self._is_borne_out
        if not is_borne_out:
            texts["not_borne_out"] = (
                "The test finds a threshold, but the fit's coefficients do not differ clearly by "
                f"regime (Wald test at that threshold, {p_statement(p_value)}). The test measures "
                "its errors under the linear model and the fit under its own, so a few dates may "
                "be all the evidence."
            )
        elif self._peaks_elsewhere:
            texts["two_thresholds"] = (
                "The test's statistic peaks outside the threshold's confidence set. It scores each "
                "threshold without fitting it, so quote the estimate; but the change may be "
                "gradual, or there may be a second threshold."
            )
        return tuple(Caution(text, code) for code, text in texts.items())

    @property
    def _peaks_elsewhere(self) -> bool:
        """Whether the test's threshold is outside the fit's set, and moves 5% of the dates."""
        if self.fit.threshold_fixed:
            return False
        likely = self.fit.threshold_set()
        moved = (self.fit.switch <= self.test.threshold) != self.fit.in_lower
        return not likely.low <= self.test.threshold <= likely.high and moved.mean() >= 0.05

    @property
    def rivals(self) -> list[str]:
        """The other candidates whose p-value is as small as the best one's."""
        p_values = self.candidates["p_value"].drop(self.test.threshold_variable)
        return p_values.index[p_values <= self.p_value].tolist()

    # The answer in words

    @property
    def answer(self) -> str:
        """The verdict in a few sentences."""
        sentences = [self._verdict_text()]
        if self.is_close:
            sentences.append("The threshold's test is a close call, which another seed could turn.")
        if self.test.data.transform:
            sentences.append("The series is modelled in logarithms.")
        return " ".join(sentences)

    def _verdict_text(self) -> str:
        evidence = f"{self.test.p_text}, allowing for the search"
        of_a_break = ""
        if self.break_p_value is not None:
            of_a_break = f" (approximate {p_statement(self.break_p_value)})"
        if self.verdict == "break":
            breaks = _breaks_text(self.breaks) + of_a_break
            return f"{breaks[0].upper()}{breaks[1:]}. No evidence of a threshold ({evidence})."
        if self.verdict == "linear":
            is_ruled_out = "breaks" in self.fixed and not self.breaks
            which = _breaks_text(self.breaks) if self.breaks else "a break"
            searched = "" if is_ruled_out else f" or of {which}{of_a_break}"
            return f"No evidence of a threshold ({evidence}){searched}."
        text = f"A threshold in {self.variable_title} ({evidence})."
        if not self.breaks:
            return text
        return f"{text} The model also has {_breaks_text(self.breaks)}{of_a_break}."

    def summary(self, hints: bool = True) -> str:
        """The finding, the model and the warnings; and `hints` on what to ask for next."""
        lines = [_filled(self.answer), ""]
        warnings: list[str] = list(self.warnings)
        try:
            if self.verdict == "threshold":
                lines += [*self._regime_lines(), ""]
                warnings += [*self.disagreements, *self._fit_warnings()]
            elif self.breaks:
                lines += [*self._period_lines(), ""]
            lines.append(_filled(appraisal(self.fit, self.fit.diagnostics(), self.doubts)))
        except InputError as error:
            lines.append(_filled(f"There is no model to report. {error}"))
        lines += remarks(warnings, self.notes)
        if hints:
            in_python = option("bootstrap") == "bootstrap"
            lines += ["", _NEXT_IN_PYTHON if in_python else _NEXT_IN_A_SHELL]
        return "\n".join(lines)

    def details(self) -> str:
        """Why this null was chosen, how each candidate fared, and a call that repeats the test."""
        lines = [_filled(f"The null is {self.test.spec.model.title}.")]
        lines += [_filled(reason, "- ") for reason in self.reasons]
        table = self.table_body().to_string(float_format="{:.2f}".format, index_names=False)
        lines += ["", _filled(self.table_note()), table]
        call = self.call.replace(" search=[", "\n    search=[")
        call = call.replace(" {'thr", "\n            {'thr")
        return "\n".join([*lines, "", "To repeat this test:", f"  {call}"])

    def _fit_warnings(self) -> list[str]:
        """Those that bear on the regimes' estimates, unless the null has drawn them too."""
        told = {warning.code for warning in self.warnings}
        codes = {"not_converged", "not_invertible", "explosive", "small_regime"} - told
        warnings = self.fit.warnings_with_explosion
        return [text for text in warnings if getattr(text, "code", "") in codes]

    def _regime_lines(self) -> list[str]:
        """The threshold, and each regime's coefficients."""
        fit = self.fit
        text = f"The threshold in {self.test.threshold_variable} is at {position_text(fit)}."
        if self.rivals:
            text += f" The p-value is as small for {in_words(self.rivals)}."
        if self.breaks:
            text += f" The coefficients are those before the break at {self.breaks[0]}."
        names = pd.DataFrame(by_regime(fit), fit.regime_shares.index).T
        columns = []
        for regime, share in fit.regime_shares.items():
            pairs = list(zip(fit.params[names[regime]], fit.std_errors[names[regime]], strict=True))
            estimates = aligned(_to_its_error(value, error) for value, error in pairs)
            errors = aligned(f"({_to_its_error(error, error)})" for _, error in pairs)
            cells = [" ".join(cell) for cell in zip(estimates, errors, strict=True)]
            columns.append([f"{regime}, {percent(share)} of dates", *cells])
        return [_filled(text), *_table(["estimate (s.e.)", *names.index], columns)]

    def _period_lines(self) -> list[str]:
        """Each period's mean and persistence."""
        table = periods(self.fit)
        subject = "mean change" if describes_differences(self.fit.model) else "mean"
        spread = math.sqrt(self.fit.sigma2)
        means = aligned(significant(mean, 4, spread) for mean in table["sample mean"])
        sums = aligned(f"{total:z.2f}" for total in table["persistence"])
        return _table(["period", *table.index], [[subject, *means], ["sum of AR", *sums]])

    def to_frame(self) -> pd.DataFrame:
        return self.candidates[["df", "statistic", "threshold", "p_value"]]

    def table_body(self) -> pd.DataFrame:
        """Without the thresholds at which the statistics peak: the answer has one, the fit's."""
        draws = len(self.test.draws)
        p_values = [format_p_value(p_value, draws) for p_value in self.candidates["p_value"]]
        return self.candidates[["df", "statistic"]].assign(p_value=p_values)

    def table_digits(self, digits: int) -> int:
        return min(digits, 2)

    def table_caption(self) -> str:
        return f"Search for a threshold in {self.test.spec.model.title}"

    def table_note(self) -> str:
        draws = len(self.test.draws)
        source = f"{draws:,} bootstrap draws" if draws else "Bonferroni's bound"
        return f"Each candidate's LM statistic, and its p-value allowing for the search ({source})."

    def to_dict(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict,
            "answer": self.answer,
            "p_value": self.p_value,
            "break_p_value": self.break_p_value,
            "is_close": self.is_close,
            "transform": self.test.data.transform,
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
        breaks = [shift.position for shift in self._reported.spec.model.regressors.shifts]
        label = modelled(self.null_fit)
        condition = "".join(conditions(self.fit, 4)[:1]).replace("<=", "≤")
        return plot_finding(sample.series(name=label), self.answer, in_lower, condition, breaks, ax)


def _filled(text: str, mark: str = "") -> str:
    """A paragraph, in which neither "p = 0.04" nor a date is broken."""
    unbreakable = re.sub(r" ([=≤]) ", "\0\\1\0", text)
    lines = textwrap.fill(
        unbreakable,
        LINE_WIDTH,
        initial_indent=mark,
        subsequent_indent=" " * len(mark),
        break_on_hyphens=False,
    )
    return lines.replace("\0", " ")


def _to_its_error(value: float, std_error: float) -> str:
    """`value` to the second significant digit of its standard error."""
    if not 1e-6 < std_error < 1e12:
        return f"{value:.2e}"
    return f"{value:z,.{max(1 - math.floor(math.log10(std_error)), 0)}f}"


def _table(labels: list[str], columns: list[list[str]]) -> list[str]:
    """Indented lines: the `labels` flush left, and the `columns` flush right."""
    padded = [[label.ljust(max(map(len, labels))) for label in labels]]
    padded += [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
    return [f"  {'    '.join(row)}".rstrip() for row in zip(*padded, strict=True)]
