"""The null and the search of `find_threshold`, as arguments of `slmg_test` with their reasons."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tarma.diagnostics import evidence
from tarma.selection.null_contest import THRESHOLD_LAG_COSTS, TRENDING, Contest, Entry
from tarma.selection.null_draft import Draft, order_or_list
from tarma.selection.null_outliers import choose_jumps, choose_outliers
from tarma.selection.null_search import CORE_WEIGHT, Variable, switching_lags, tested_names
from tarma.selection.null_season import choose_season, means_drift
from tarma.selection.null_variance import choose_variance
from tarma.support.phrases import in_words

# These are stricter than in `threshold_test`: a null that warns of one is mended afterwards.
SEASON_LEVEL = 1e-4
ARCH_LEVEL = 0.02
LEVERAGE_T = 3.0
SEASON_CLIPPED = 0.02
# Rules of thumb for taking logarithms.
LOG_COST = 6.0  # the least likelihood ratio
LOG_RANGE = 3  # the least ratio of the largest value to the smallest
TREND_CORRELATION = 0.8  # the least correlation of log x with time
# The codes of the warnings that a threshold process draws from a linear fit.
EXPLAINED = frozenset({"shift", "trend", "unit_root", "autocorrelation"})
# A slow drift of the seasonal means is an MA root near 1. The contest has tried their remedy.
EXPLAINED_BY_DRIFT = frozenset({"not_invertible", "cancelling"})


class Proposal(NamedTuple):
    """A null with its search. `explained` has the codes of the warnings that it accounts for."""

    draft: Draft
    explained: frozenset[str] = frozenset()

    def leans_on_threshold(self, warning_codes: set[str]) -> bool:
        """Whether the null would be another one, if the series were linear."""
        return "contest" in self.draft.reasons or bool(EXPLAINED & self.explained & warning_codes)


def proposals(draft: Draft, variables: Sequence[Variable], trim: float) -> Iterator[Proposal]:
    """The null to test; and, if a threshold won it that place, the null to fall back on."""
    cleaned = draft.data.cleaned()
    preparation = replace(draft.data.preparation, transients=())
    draft.data = replace(draft.data, preparation=preparation)
    draft.replace_values(cleaned)

    _choose_transform(draft)
    choose_season(draft, SEASON_LEVEL, SEASON_CLIPPED, short_pilot=True)
    choose_jumps(draft)
    choose_outliers(draft)
    contest, entries = _contest(draft, variables, trim)
    winner = entries[0]
    linear = next(entry for entry in entries if entry.threshold is None)
    chosen = _written_out(contest, winner, linear)
    if winner is linear:
        yield Proposal(chosen, _explained(linear))
        return
    if winner.account != linear.account or not set(linear.lags) <= set(winner.lags):
        chosen.reasons["contest"] = _displaced(contest, winner, linear)
    yield Proposal(chosen, _explained(winner))
    yield Proposal(_written_out(contest, linear, linear), _explained(linear))


def _contest(
    draft: Draft, variables: Sequence[Variable], trim: float
) -> tuple[Contest, list[Entry]]:
    """A seasonal difference costs every entry a cycle of dates. If it loses, they get them back."""
    if means_drift(draft):
        contest = Contest(draft, variables, trim, drifting_season=True)
        entries = contest.entries()
        if not contest.has_seasonal_means(entries[0].account):
            return contest, entries
    contest = Contest(draft, variables, trim, drifting_season=False)
    return contest, contest.entries()


def _explained(entry: Entry) -> frozenset[str]:
    by_threshold = EXPLAINED if entry.threshold else frozenset()
    by_drift = EXPLAINED_BY_DRIFT if entry.account.ma_lag > 1 else frozenset()
    return by_threshold | by_drift


def _choose_transform(draft: Draft) -> None:
    """Logarithms of a positive series that trends, if its changes grow with its level.

    Box and Cox's (1964) likelihood ratio, for a random walk with drift in x or in log x:

        n log SSR(dx) - n log SSR(d log x) - 2 sum log x_t
    """
    values = draft.data.sample.values
    has_terms = draft.model.regressors.exog or draft.model.differences
    is_narrow = values.max() < LOG_RANGE * values.min()
    if not draft.is_open("transform") or has_terms or is_narrow:
        return
    if values.min() <= 0 or evidence.root_distance(values) >= TRENDING:
        return
    logs = np.log(values)
    if abs(np.corrcoef(logs, np.arange(len(logs)))[0, 1]) < TREND_CORRELATION:
        return
    changes, growth = (np.diff(one) - np.diff(one).mean() for one in (values, logs))
    ratio = evidence.deviance(changes) - evidence.deviance(growth) - 2 * logs[1:].sum()
    if ratio > LOG_COST:
        draft.replace_values(logs)
        reason = f"Logarithms: the changes grow with the level (likelihood ratio {ratio:.0f})."
        draft.choose("transform", "log", reason)


def _written_out(contest: Contest, entry: Entry, linear: Entry) -> Draft:
    draft = contest.draft.copy()
    _write_level(draft, contest, entry)
    _write_lags(draft, entry)
    choose_variance(draft, contest.resid(entry), ARCH_LEVEL, LEVERAGE_T)
    draft.arguments["search"] = _search(draft, contest, entry, linear)
    return draft


def _write_level(draft: Draft, contest: Contest, entry: Entry) -> None:
    account = entry.account
    if account.ma_lag > 1:
        lags = in_words(map(str, account.differences))
        reason = f"Differences at lag {lags}: the seasonal means drift, so these fit better."
        draft.choose("differences", list(account.differences), reason)
        draft.undo("seasonal")
    elif account.differences != draft.model.differences:
        what = "changes" if account.differences == (1,) else "second differences"
        reason = (
            f"The {what} are modelled: they fit better than the level, with any trend or break."
        )
        draft.choose("differences", len(account.differences), reason)
    if account.trend:
        draft.choose("trend", True, "A trend: the series returns to a line, not to a constant.")
    if not account.breaks:
        return
    dates = draft.labels(account.breaks)
    what = "drift" if account.differences else "level"
    if account.breaking:
        constant = "drift" if account.differences else "intercept"
        what = in_words([constant, *(f"AR lag {lag}" for lag in account.breaking)])
    subject = "A break" if len(dates) == 1 else "Breaks"
    reason = (
        f"{subject} at {in_words(dates)}, where the {what} may change: likelihood ratio "
        f"{contest.break_ratio(entry):.0f}, and no threshold does as well instead."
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


def _search(draft: Draft, contest: Contest, entry: Entry, linear: Entry) -> list[dict[str, Any]]:
    """The core variables, and the one that won the contest, each with what may switch."""
    drifts = contest.drifts(entry.account)
    won = entry.threshold
    search = []
    for variable in contest.variables(entry.account):
        lags = switching_lags(variable, drifts, linear.lags)
        if (
            won
            and variable.switch == won.variable.switch
            and variable.outside is won.variable.outside
        ):
            lags = tuple(sorted({1, *won.lags}))
        elif variable.weight < CORE_WEIGHT:
            continue
        tested = draft.fixed.get("tested") or tested_names(draft, lags)
        search.append(
            {
                "threshold_variable": variable.argument,
                "delay": variable.delay,
                "tested": tested,
                "weight": variable.weight,
            }
        )
    return search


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
    return (
        f"The best linear model has {' and '.join(needs) or 'other terms'}. A threshold model fits "
        f"better, by {linear.criterion - winner.criterion:.0f} in the criterion, so the null takes "
        "its terms."
    )
