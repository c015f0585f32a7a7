"""The chosen null and search, as arguments of `slmg_test` with their reasons."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from tarma.errors import InputError
from tarma.inference.sup_lm_result import SupLMResult
from tarma.model.regime_terms import lag_list
from tarma.selection.null_contest import (
    CORE_WEIGHT,
    THRESHOLD_LAG_COSTS,
    Account,
    Contest,
    Entry,
    Variable,
)
from tarma.selection.null_draft import REMEDIES, Draft, order_or_list
from tarma.selection.null_outliers import choose_events, choose_swamping
from tarma.selection.null_terms import (
    choose_cycles,
    choose_scale,
    choose_season,
    choose_variance,
    means_drift,
)
from tarma.support.p_values import p_statement
from tarma.support.phrases import in_words

EXACT = 1e-5  # residuals this much smaller than the changes are rounding error
NEARLY_BEST = 6.0  # in the criterion of the contest
# The codes of the warnings that a threshold process draws from a linear fit.
EXPLAINED = frozenset({"shift", "trend", "unit_root", "autocorrelation"})
# A slow drift of the seasonal means is an MA root near 1. The contest has tried their remedy.
EXPLAINED_BY_DRIFT = frozenset({"not_invertible", "cancelling"})


class Proposal(NamedTuple):
    """A null with its search.

    `explained` has the codes of the warnings that it accounts for. `break_p_value` is that of the
    breaks that were proposed, and `refused` is their entry if they failed their test.
    """

    draft: Draft
    explained: frozenset[str]
    break_p_value: float | None
    has_threshold: bool
    refused: Entry | None = None

    def leans_on_threshold(self, test: SupLMResult) -> bool:
        """Whether the null of this `test` would be another one, if the series were linear."""
        if not self.has_threshold:
            return False
        codes = {warning.code for warning in test.null_warnings}
        return "contest" in self.draft.reasons or bool(EXPLAINED & codes)


class Chooser:
    """The nulls for one series. `variables`, `wide` and `trim` are as in `Contest`.

    A break stays only if its test rejects at `level`.
    """

    def __init__(
        self, draft: Draft, variables: Sequence[Variable], wide: bool, trim: float, level: float
    ) -> None:
        choose_scale(draft)
        choose_swamping(draft)
        choose_season(draft)
        choose_events(draft)
        choose_cycles(draft)
        # A seasonal difference costs every entry a cycle of dates. If it loses, they get them back.
        for drifting_season in (True, False) if means_drift(draft) else (False,):
            self.contest = Contest(draft, variables, wide, trim, drifting_season)
            self.entries = self.contest.entries()
            if not self.contest.has_seasonal_means(self.entries[0].account):
                break
        self.level = level
        self._linear = [entry for entry in self.entries if entry.threshold is None]
        changes = np.diff(self.contest.levels)
        if self.contest.resid(self._linear[0]).std() < EXACT * changes.std():
            text = "The series is an exact function of its past and its dates: it has no noise"
            raise InputError(f"{text} to model. Check that it is not the output of a formula.", "x")

    def best(self) -> Proposal:
        """The null with the terms of the best model, which may have a threshold."""
        return self._best_of(self.entries)

    def best_linear(self) -> Proposal:
        return self._best_of(self._linear)

    def with_refused_breaks(self, entry: Entry) -> Proposal:
        """The null with breaks that failed their test, but may yet account for a threshold."""
        proposal = self._written_out(entry, self.contest.break_p_value(entry))
        proposal.draft.reasons.pop("contest", None)
        proposal.draft.reasons["breaks"] = (
            f"The test alone allows for breaks at {in_words(proposal.draft.arguments['breaks'])}. "
            "The series may only wander, but without them that passed for a threshold."
        )
        return proposal

    def _best_of(self, entries: list[Entry]) -> Proposal:
        """The first entry with breaks, if they are proposed and pass their test; else without.

        They are proposed if they win, or nearly win against a linear model. The user's always stay.
        """
        best = entries[0]
        reach = best.criterion + (0.0 if best.threshold else NEARLY_BEST)
        proposed = [one for one in entries if one.account.breaks and one.criterion <= reach]
        if self.contest.draft.model.regressors.shifts:
            proposed = [best]
        if not proposed:
            return self._written_out(best, None)
        broken = proposed[0]
        p_value = self.contest.break_p_value(broken)
        if p_value <= self.level or not broken.account.breaks:
            return self._written_out(broken, p_value)
        unbroken = next(one for one in entries if not one.account.breaks)
        # Only breaks that won the contest are a rival to a threshold.
        refused = best if best is broken else None
        return self._written_out(unbroken, p_value)._replace(refused=refused)

    def _written_out(self, entry: Entry, break_p_value: float | None) -> Proposal:
        contest = self.contest
        linear = self._linear[0]
        draft = contest.draft.copy()
        _write_level(draft, entry.account)
        if break_p_value is not None and draft.is_open("breaks"):
            _write_breaks(draft, entry.account, break_p_value)
        _write_lags(draft, entry)
        choose_variance(draft, contest.resid(entry))
        _write_search(draft, contest, entry, linear)

        explained = {"shift"}  # the contest and the test for breaks have weighed any
        if entry.account.ma_lag > 1:
            explained |= EXPLAINED_BY_DRIFT
        if entry.threshold:
            explained |= EXPLAINED
            if entry.account != linear.account or not set(linear.lags) <= set(entry.lags):
                draft.reasons["contest"] = _displaced(contest, entry, linear)
        explained = {code for code in explained if draft.is_open(REMEDIES[code])}
        return Proposal(draft, frozenset(explained), break_p_value, bool(entry.threshold))


def _write_level(draft: Draft, account: Account) -> None:
    if account.ma_lag > 1:
        lags = in_words(map(str, account.differences))
        reason = f"Differences at lag {lags}: the seasonal means drift, so these fit better."
        draft.choose("differences", list(account.differences), reason)
        draft.undo("seasonal")
    elif account.differences != draft.model.differences:
        what = "changes" if account.differences == (1,) else "second differences"
        reason = f"The {what} are modelled: they fit better than the level does."
        draft.choose("differences", len(account.differences), reason)
    if account.trend:
        draft.choose("trend", True, "A trend: the series returns to a line, not to a constant.")


def _write_breaks(draft: Draft, account: Account, p_value: float) -> None:
    p_text = f"approximate {p_statement(p_value)}"
    if not account.breaks:
        reason = f"No break: a series that only wanders often seems to break as clearly ({p_text})."
        draft.reasons["breaks"] = reason
        return
    dates = draft.labels(account.breaks)
    what = "drift" if account.differences else "level"
    if account.breaking:
        constant = "drift" if account.differences else "intercept"
        what = in_words([constant, *(f"AR lag {lag}" for lag in account.breaking)])
    subject = "A break" if len(dates) == 1 else "Breaks"
    reason = (
        f"{subject} at {in_words(dates)}, where the {what} may change: {p_text} against a series "
        "that only wanders, and no threshold does as well instead."
    )
    draft.choose("breaks", dates, reason)
    if account.breaking or account.differences:
        draft.arguments["breaking"] = ["const", *(f"ar{lag}" for lag in account.breaking)]


def _write_lags(draft: Draft, entry: Entry) -> None:
    draft.arguments["ma"] = 0
    if entry.account.ma_lag > 1:
        reason = f"An MA term at lag {entry.account.ma_lag}: the seasons' pattern moves slowly."
        draft.choose("ma", [entry.account.ma_lag], reason)
    elif entry.account.ma:
        draft.choose("ma", 1, "An MA term: the level wanders under noise that does not last.")
    if not draft.is_open("ar"):
        return
    short = [lag for lag in entry.lags if lag <= max(THRESHOLD_LAG_COSTS)]
    lags = {*range(1, max([2, *short]) + 1), *entry.lags}
    has_room = max(lags) <= min(len(draft.data) / 40, 14)
    if draft.model.regressors.seasonal and has_room and not entry.account.ma:
        lags = set(range(1, max(lags) + 1))  # few dates are lost, and the refits are much faster
    if draft.model.orders.ma:  # a long autoregression would only repeat the user's MA terms
        split_lags = entry.threshold.lags if entry.threshold else ()
        lags = {1, *split_lags, *entry.account.breaking}
    ar = order_or_list(lags)
    named = f"1 to {ar}" if isinstance(ar, int) else ", ".join(map(str, ar))
    reason = f"AR lags {named}: by BIC, with those that may matter in one regime alone."
    draft.choose("ar", ar, reason)


def _write_search(draft: Draft, contest: Contest, entry: Entry, linear: Entry) -> None:
    """The core variables, and the one that won the contest, each with what may switch."""
    drifts = contest.drifts(entry.account)
    won = entry.threshold
    search: list[dict[str, Any]] = []
    for variable in contest.variables(entry.account):
        lags = _switching_lags(variable, drifts, linear.lags)
        if (
            won
            and variable.switch == won.variable.switch
            and variable.outside is won.variable.outside
        ):
            lags = tuple(sorted({1, *won.lags}))
        elif variable.weight < CORE_WEIGHT:
            continue
        tested = _tested_names(draft, lags)
        search.append(
            {
                "threshold_variable": variable.argument,
                "delay": variable.delay,
                "tested": draft.fixed.get("tested", tested) if contest.wide else tested,
                "weight": variable.weight,
            }
        )
    if contest.wide:
        draft.arguments["search"] = search
        return
    # One variable, or the user's, needs no list: the flags of `tarma test` can then say it.
    draft.arguments["tested"] = max((candidate["tested"] for candidate in search), key=len)
    if drifts and not contest.given_variables:
        reason = "The change sets the regime, since this level would only stand for the date."
        draft.choose("threshold_variable", search[0]["threshold_variable"], reason)


def _switching_lags(variable: Variable, drifts: bool, lags: Iterable[int]) -> tuple[int, ...]:
    """Lag 1; and lag 2 if it is among the linear `lags`, or the variable is made of it.

    A lag can matter in one regime alone, or with opposite signs, and so vanish from the linear fit.
    """
    is_main = variable.outside is not None or variable.argument == ("diff" if drifts else "level")
    needs_second = 2 in lags or variable.delay == 2 or not is_main
    return (1, 2) if needs_second else (1,)


def _tested_names(draft: Draft, lags: Sequence[int]) -> list[str]:
    """The intercept and these AR lags. Where the null lacks one, its own first lags stand in."""
    ar_names = [f"ar{lag}" for lag in lag_list("ar", draft.settings["ar"])]
    ma_names = [f"ma{lag}" for lag in lag_list("ma", draft.settings["ma"])]
    names = [f"ar{lag}" for lag in lags]
    if not set(names) <= set(ar_names):
        names = ar_names[: len(lags)]
    if ma_names and draft.is_open("ma"):  # near a unit root its switch rejects too often
        ma_names = []
    intercept = ["const"] if draft.model.has_intercept else []
    return [*intercept, *names, *ma_names[:1]]


def _displaced(contest: Contest, winner: Entry, linear: Entry) -> str:
    """What a linear model would need, and the threshold model does without."""
    needs = []
    if linear.account.differences != winner.account.differences:
        needs.append("differences" if linear.account.differences else "no differences")
    if linear.account.trend and not winner.account.trend:
        needs.append("a trend")
    if positions := sorted(set(linear.account.breaks) - set(winner.account.breaks)):
        subject = "a break" if len(positions) == 1 else "breaks"
        needs.append(f"{subject} at {in_words(contest.draft.labels(positions))}")
    if max(linear.lags, default=0) > max(winner.lags, default=0):
        needs.append(f"lags up to {max(linear.lags)}")
    lead = linear.criterion - winner.criterion
    return (
        f"The best linear model has {' and '.join(needs) or 'other terms'}. A threshold model has "
        f"a penalised deviance lower by {lead:.0f}, so the null takes the threshold model's terms."
    )
