"""How `find_threshold` sets breaks, trends, unit roots and long lags against a threshold.

A threshold process seems to break, to wander and to need many lags; and a series with a break
seems to have a threshold (Carrasco 2002). So each account of the level is fitted with and without
breaks, and with and without a threshold, on the same dates and with the same weights. The null
takes the terms of the model with the least

    n log(SSR) + the costs of its lags, trend, breaks and threshold.

Neither kind of term can then explain the other away: each stays only if it is needed beside the
other. The costs are about the 1% points of the likelihood ratios, where the term is absent.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from tarma.diagnostics import evidence
from tarma.kernels.mean_filter import AR
from tarma.model.amend import with_regressors
from tarma.model.switch import Switch, switch_weights
from tarma.selection.null_draft import DATES_A_LAG, Draft
from tarma.selection.null_regression import (
    BREAK_DATES,
    Autoregression,
    BreakTest,
    LagChoice,
    SplitSearch,
    volatility_weights,
)
from tarma.support.arguments import listed
from tarma.support.arrays import Floats

BREAK_COST = 12.5  # of a date, and of the intercept's change there
BREAK_LAG_COSTS = {1: 3.5, 2: 6.0}
BREAK_TRIM = 0.08
MOST_BREAKS = 3  # beyond the shifts that are found without lags
SHORT_LAGS = 4  # among which each model of the test for breaks chooses its own
THRESHOLD_COST = 17.0  # with the intercept and lag 1; a variable adds -2 log(its share)
THRESHOLD_LAG_COSTS = {1: 0.0, 2: 3.0, 3: 7.0, 4: 7.0, 5: 8.0, 6: 8.0}
SEASONAL_LAG_COST = 7.0
# In a longer series a split pays more, as in BIC: 3 log n, for its place and two coefficients.
LONG_SERIES = 500
LONG_SERIES_COST = 3.0
DRIFTING_SEASON_COST = 10.0  # seasonal means that drift make a threshold gain more
LEAST_SPELLS = 6  # regimes that alternate less often are breaks
# Where differences compete, a model without them pays this beside its extra lag: together the 10%
# point of the Dickey-Fuller likelihood ratio. A wandering level also makes splits gain more.
STATIONARITY_COST = 1.0
WANDERING_SPLIT_COST = 5.0
# A level that wanders under noise has changes with a large negative MA term. No short
# autoregression fits that, so it would pass for several breaks. One break resembles it in turn.
MA_COEFFICIENTS = (-0.55, -0.75, -0.87, -0.94)
MA_COST = 4.0
# Fixed seasonal means that are known to drift make the test reject too often. They must fit this
# much better than a seasonal difference to stay.
DRIFT_CREDIT = 30.0
OUT_OF_REACH = 15.0  # see `_may_win_with_threshold`
TRENDING = 4.0  # a `root_distance` below which a series does not return to its mean
WANDERING_GAP = 0.08  # a rule of thumb: a series wanders only if its root is this close to 1
# Each candidate variable has a weight, which is its share of the test's level. Every further one
# costs the others power, so only a core is always tested. Another joins it if it wins the contest.
CORE_WEIGHT = 1.0
DELAY_WEIGHTS = {1: 3.0, 2: 2.5, 3: 1.0, 4: 0.6, 5: 0.4, 6: 0.3}
SEASONAL_DELAY_WEIGHT = 0.4
CHANGE_WEIGHTS = {1: 1.5, 2: 0.5, 3: 0.3}  # by delay, where the level is searched too
LONG_CHANGES = (2, 4, 6, 12)
LONG_CHANGE_WEIGHT = 0.25


class Variable(NamedTuple):
    """A `threshold_variable` argument at one delay. `outside` has the values of another series."""

    argument: Any
    delay: int
    weight: float = CORE_WEIGHT
    outside: Floats | None = None

    @property
    def switch(self) -> Switch:
        if self.outside is not None:
            return Switch(self.delay, outside="Z")
        return Switch(self.delay, switch_weights(self.argument))

    def values(self, levels: Floats, nobs: int) -> Floats:
        return self.switch.values(levels, self.outside, nobs)


def change_over(span: int) -> str | dict[int, int]:
    """X[t-1] - X[t-1-span], as a `threshold_variable`."""
    return "diff" if span == 1 else {1: 1, 1 + span: -1}


def usual_variables(drifts: bool, period: int, delays: Sequence[int] = ()) -> list[Variable]:
    """The level, the change, and the change over a seasonal cycle; at these `delays`, if given.

    The level of a series that `drifts` would only stand for the date. The change takes its place.
    """
    main = "diff" if drifts else "level"
    if delays:
        arguments = ["diff"] if drifts else ["level", "diff"]
        arguments += [change_over(period)] if period else []  # type: ignore[list-item]
        return [Variable(argument, delay) for argument in arguments for delay in delays]

    variables = [Variable(main, delay, weight) for delay, weight in DELAY_WEIGHTS.items()]
    if period > max(DELAY_WEIGHTS):
        variables.append(Variable(main, period, SEASONAL_DELAY_WEIGHT))
    if not drifts:
        variables += [Variable("diff", delay, weight) for delay, weight in CHANGE_WEIGHTS.items()]
    if period:
        variables.append(Variable(change_over(period), 1, CORE_WEIGHT * (1 + drifts)))
    spans = [span for span in LONG_CHANGES if span != period and (drifts or not period)]
    return variables + [Variable(change_over(span), 1, LONG_CHANGE_WEIGHT) for span in spans]


@dataclass(frozen=True)
class Account:
    """A linear account of the series. `breaks` are positions, at which the `breaking` lags change.

    `ma` is the coefficient of an MA term at `ma_lag`. At a seasonal lag, that term and a seasonal
    difference stand in for the seasonal means. `cost` is that of the differences, the trend and the
    MA term, and each split pays `split_cost` beyond its own.
    """

    differences: tuple[int, ...]
    trend: bool = False
    breaks: tuple[int, ...] = ()
    breaking: tuple[int, ...] = ()
    ma: float = 0.0
    ma_lag: int = 1
    cost: float = 0.0
    split_cost: float = 0.0

    @property
    def total_cost(self) -> float:
        lag_costs = sum(BREAK_LAG_COSTS.get(lag, 0.0) for lag in self.breaking)
        return self.cost + len(self.breaks) * (BREAK_COST + lag_costs + self.split_cost)


class Threshold(NamedTuple):
    variable: Variable
    lags: tuple[int, ...]


class Entry(NamedTuple):
    """A model in the contest."""

    account: Account
    lags: tuple[int, ...]
    criterion: float
    threshold: Threshold | None = None


class Contest:
    """The entries for one series. `variables` are the user's; without them, the usual ones.

    A contest that is not `wide` has only the first of those. With `drifting_season`, seasonal
    differences compete with the draft's seasonal means.
    """

    def __init__(
        self,
        draft: Draft,
        variables: Sequence[Variable],
        wide: bool,
        trim: float,
        drifting_season: bool,
    ) -> None:
        self.wide = wide
        self.draft = draft
        self.given_variables = variables
        self.trim = trim
        self.levels = draft.data.sample.values
        self.required_lags = _required_lags(draft)
        self.longest = max([_longest_lag(draft), *self.required_lags])
        accounts = _accounts(draft, drifting_season)
        span = max(sum(account.differences) for account in accounts)
        self.delays = listed("delay", draft.fixed.get("delay", []), 0)
        if self.delays and not variables:
            variables = usual_variables(False, draft.period, self.delays)
        reaches = [one.switch.reach for one in variables] + [span + lag for lag in self.delays]
        self.start = max([span + self.longest, *reaches])
        self.nobs = len(self.levels) - self.start
        self.accounts = [self._within_dates(account) for account in accounts]
        self._plain = {one.differences: self._regression_of(one) for one in accounts}
        self._values: dict[tuple[Switch, ...], Floats] = {}  # of each set of variables
        self.weights = np.ones(self.nobs)
        pilots = [self.regression(one).fit(self._all_lags).resid for one in self.accounts]
        self.weights = volatility_weights(min(pilots, key=evidence.deviance))

    @property
    def _all_lags(self) -> Sequence[int]:
        if self.draft.is_open("ar"):
            return range(1, self.longest + 1)
        return self.required_lags

    def _within_dates(self, account: Account) -> Account:
        """Without shifts that come before the lags allow."""
        return replace(account, breaks=tuple(at for at in account.breaks if at > self.start + 2))

    def has_seasonal_means(self, account: Account) -> bool:
        return bool(self.draft.model.regressors.seasonal) and account.ma_lag == 1

    def _regression_of(self, account: Account) -> Autoregression:
        model = replace(self.draft.model, differences=account.differences)
        data = self.draft.data
        if account.differences != self.draft.model.differences and model.regressors.names:
            regressors = model.regressors
            if not self.has_seasonal_means(account):
                regressors = replace(regressors, seasonal=0)
            data = with_regressors(model, data, regressors)[1]
        w = model.differenced(self.levels)
        return Autoregression.of(w, data.regressors, self.nobs, self.longest)

    def regression(self, account: Account) -> Autoregression:
        regression = self._plain[account.differences]
        time = self.start + np.arange(self.nobs)
        if account.trend:
            others = np.column_stack([regression.others, time - time.mean()])
            regression = replace(regression, others=others)
        for position in account.breaks:
            regression = regression.with_split(time < position, account.breaking)
        if account.ma:
            regression = regression.with_ma(account.ma, account.ma_lag)
        return regression.weighted(self.weights)

    def drifts(self, account: Account) -> bool:
        regressors = self.draft.model.regressors
        is_drifting = account.differences or account.trend or regressors.trend
        return bool(is_drifting) and not regressors.lagged_level

    def variables(self, account: Account) -> Sequence[Variable]:
        if self.given_variables:
            return self.given_variables
        if not self.wide:
            span = min(account.differences, default=1)
            main = change_over(span) if self.drifts(account) else "level"
            return [Variable(main, delay) for delay in self.delays or [1]]
        usual = usual_variables(self.drifts(account), self.draft.period, self.delays)
        # Last year's value tells the drift of seasonal means.
        if self.draft.model.regressors.seasonal and not self.delays:
            usual = [
                one for one in usual if one.weight >= CORE_WEIGHT or one.delay != self.draft.period
            ]
        return [one for one in usual if one.switch.reach <= self.start]

    def entries(self) -> list[Entry]:
        """Every model that is tried, the best first."""
        linear = []
        for account in self.accounts:
            entry = self._first_entry(account)
            linear += [entry, *sorted(self._with_breaks(entry), key=_criterion)[:1]]
        linear = list(dict.fromkeys(linear))  # two accounts may lead to the same breaks
        best = min(linear, key=_criterion)
        entries = list(linear)
        for entry in linear:
            if _may_win_with_threshold(entry, best):
                entries += self._with_threshold(entry)
                if self._has_long_lags(entry):  # they may hide the threshold that they mimic
                    entries += self._with_threshold(entry._replace(lags=self.required_lags))
            entries += self._with_ma(entry)
        return sorted(entries, key=_criterion)

    def _first_entry(self, account: Account) -> Entry:
        """The account's linear model; with the best coefficient, if it has a seasonal MA term."""
        coefficients = MA_COEFFICIENTS if account.ma else [0.0]
        entries = (self.linear_entry(replace(account, ma=theta)) for theta in coefficients)
        return min(entries, key=_criterion)

    def _has_long_lags(self, entry: Entry) -> bool:
        is_long = max(entry.lags, default=0) > max(THRESHOLD_LAG_COSTS)
        return is_long and self.draft.period not in entry.lags

    def _with_ma(self, entry: Entry) -> Iterator[Entry]:
        """For changes that need several lags. The coefficient rises in size while the fit gains."""
        account = entry.account
        is_open = self.draft.is_open("ar") and self.draft.is_open("ma")
        if not is_open or account.differences != (1,) or account.breaks or len(entry.lags) < 2:
            return
        last = math.inf
        for theta in MA_COEFFICIENTS:
            found = self.linear_entry(replace(account, ma=theta, cost=account.cost + MA_COST))
            if found.criterion > last:
                return
            last = found.criterion
            yield found

    def linear_entry(self, account: Account) -> Entry:
        choice = self._best_lags(account, self.regression(account))
        return Entry(account, choice.lags, choice.criterion + account.total_cost)

    def _best_lags(
        self, account: Account, regression: Autoregression, split_lags: Sequence[int] = ()
    ) -> LagChoice:
        """The first lags; or those and a pair at each seasonal cycle, as in a multiplicative model.

        Seasonal means that drift pass for a threshold, since the level then tells the season. So
        beside seasonal means a pair pays only as in AIC.
        """
        required = {*self.required_lags, *account.breaking, *split_lags}
        choices = [regression.best_lags(required, self._all_lags)]
        s = self.draft.period
        discount = 0.0
        for cycle in (s, 2 * s):
            if s <= 2 or cycle + 1 not in self._all_lags:
                break
            required |= {cycle, cycle + 1}
            # Each of the two lags pays 2 in place of log n.
            discount += 2 * (math.log(self.nobs) - 2) * self.has_seasonal_means(account)
            lags, criterion = regression.best_lags(required, range(1, s))
            choices.append(LagChoice(lags, criterion - discount))
        return min(choices, key=lambda choice: choice.criterion)

    def _with_breaks(self, entry: Entry) -> Iterator[Entry]:
        """Let the lags change at the shifts that there are, and add breaks while they nearly pay.

        Fewer lags may do with a break, and the start of an era may pay only together with its end.
        A seasonal difference and its MA term follow the level themselves, so they get no breaks.
        """
        if not self.draft.is_open("breaks") or entry.account.ma_lag > 1:
            return
        lag_costs = {lag: cost for lag, cost in BREAK_LAG_COSTS.items() if lag in self._all_lags}
        if not self.draft.is_open("breaking"):
            lag_costs = dict.fromkeys(entry.account.breaking, 0.0)
        elif entry.account.breaks and 1 in lag_costs:
            dynamic = self.linear_entry(replace(entry.account, breaking=(1,)))
            yield dynamic
            entry = min(entry, dynamic, key=_criterion)

        for _ in range(MOST_BREAKS):
            broken = self._with_next_break(entry, entry.account.breaks, lag_costs)
            if broken is None:
                return
            for earlier in entry.account.breaks:  # each is dated again, as in Bai (1997)
                others = [at for at in broken.account.breaks if at != earlier]
                moved = self._with_next_break(broken, others, lag_costs)
                broken = min(broken, moved or broken, key=_criterion)
            entry = broken
            yield entry

    def _with_next_break(
        self, entry: Entry, breaks: Sequence[int], lag_costs: dict[int, float]
    ) -> Entry | None:
        """The entry with these `breaks` and the best further one, if that nearly pays."""
        account = replace(entry.account, breaks=tuple(breaks))
        search = SplitSearch(self.regression(account), entry.lags, lag_costs)
        time = np.arange(self.nobs, dtype=float)[None]
        split = search.best(time, costs=np.zeros(1), trim=max(BREAK_TRIM, BREAK_DATES / self.nobs))
        if split is None or split.gain < BREAK_COST / 2:
            return None
        position = self.start + int(split.lower.sum())
        if any(abs(position - other) < BREAK_TRIM * self.nobs for other in breaks):
            return None
        breaks = tuple(sorted([*breaks, position]))
        breaking = tuple(sorted({*account.breaking, *split.lags}))
        return self.linear_entry(replace(account, breaks=breaks, breaking=breaking))

    def _with_threshold(self, entry: Entry) -> Iterator[Entry]:
        """The entry with its best threshold, on a variable v, and with its lags chosen again.

            criterion = n log(SSR) + log(n) (number of lags) + the account's costs and split_cost
                        + THRESHOLD_COST + cost_v + the cost of each lag that switches
            cost_v    = -2 log(w_v / sum of the core variables' weights)

        The first two terms are those of `_best_lags`. Seasonal means beside a seasonal lag add
        DRIFTING_SEASON_COST. There is no entry if no split is admissible.
        """
        account = entry.account
        variables = self.variables(account)
        key = tuple(one.switch for one in variables)
        if key not in self._values:
            self._values[key] = np.array([one.values(self.levels, self.nobs) for one in variables])
        weights = np.array([variable.weight for variable in variables])
        core_weight = weights[weights >= CORE_WEIGHT].sum()
        costs = -2 * np.log(weights / core_weight)
        lag_costs = dict(THRESHOLD_LAG_COSTS)
        # A short period, such as 4, is among those lags already and keeps its cost there.
        if not self.draft.model.regressors.seasonal and self.draft.period not in lag_costs:
            lag_costs[self.draft.period] = SEASONAL_LAG_COST
        lag_costs = {lag: lag_costs[lag] for lag in sorted(lag_costs) if lag in self._all_lags}

        regression = self.regression(account)
        search = SplitSearch(regression, entry.lags, lag_costs)
        split = search.best(self._values[key], costs, self.trim, LEAST_SPELLS)
        if split is None:
            return
        with_split = regression.with_split(split.lower, split.lags)
        choice = self._best_lags(account, with_split, split.lags)
        cost = THRESHOLD_COST + costs[split.variable] + sum(lag_costs[lag] for lag in split.lags)
        if self.has_seasonal_means(account) and self.draft.period in entry.lags:
            cost += DRIFTING_SEASON_COST
        criterion = choice.criterion + account.total_cost + account.split_cost + cost
        threshold = Threshold(variables[split.variable], split.lags)
        yield Entry(account, choice.lags, criterion, threshold)

    def resid(self, entry: Entry) -> Floats:
        """The residuals of the entry's linear part, in the units of the series."""
        return self.regression(entry.account).fit(entry.lags).resid / self.weights

    def break_p_value(self, entry: Entry) -> float:
        """The test of the entry's breaks, or of the user's."""
        account = entry.account
        regressors = self.draft.model.regressors
        shifts_level = regressors.shifts and self.draft.is_open("breaking")
        model = replace(self.draft.model, differences=() if shifts_level else account.differences)
        others = replace(regressors, shifts=(), trend=False)
        test = BreakTest(
            u=evidence.without_regressors(*with_regressors(model, self.draft.data, others)),
            weights=self.weights,
            short_lags=range(1, min(SHORT_LAGS, self.longest) + 1),
            long_lags=[lag for lag in entry.lags if lag > SHORT_LAGS],
        )
        positions = account.breaks or [shift.position for shift in regressors.shifts]
        breaking = [lag for lag in account.breaking if lag in BREAK_LAG_COSTS]
        return test.p_value([position - self.start for position in positions], breaking)


def _criterion(entry: Entry) -> float:
    return entry.criterion


def _may_win_with_threshold(entry: Entry, best: Entry) -> bool:
    """A threshold can stand in for terms that a model lacks, but cannot excuse needless ones."""
    account = entry.account
    is_overdifferenced = len(account.differences) > len(best.account.differences)
    has_extras = account.trend or account.breaks or is_overdifferenced
    return not has_extras or entry.criterion < best.criterion + OUT_OF_REACH


def _accounts(draft: Draft, drifting_season: bool) -> list[Account]:
    breaking = _named_lags(draft, "breaking")
    long_cost = LONG_SERIES_COST * max(math.log(len(draft.data) / LONG_SERIES), 0)
    plain = Account(draft.model.differences, breaking=breaking, split_cost=long_cost)
    accounts = _accounts_of_level(draft, plain)
    if drifting_season:
        accounts += _accounts_of_season(draft.period, plain)
    return accounts


def _accounts_of_season(s: int, plain: Account) -> list[Account]:
    """A season that drifts: (1 - B^s) X_t = (1 + theta B^s) u_t, with or without (1 - B).

    In the contest it has a starting value for each season, as the others have a mean.
    """
    seasonal = replace(plain, ma=MA_COEFFICIENTS[0], ma_lag=s, cost=-DRIFT_CREDIT)
    return [replace(seasonal, differences=(s,)), replace(seasonal, differences=(1, s))]


def _accounts_of_level(draft: Draft, plain: Account) -> list[Account]:
    """A constant mean; a trend and shifts, if there seem to be any; and differences, likewise."""
    model = draft.model
    changes = _level_changes(draft)
    moves = changes.trend or bool(changes.shifts)
    moving = [replace(plain, trend=changes.trend, breaks=tuple(changes.shifts))] if moves else []
    if changes.trend and changes.shifts:  # in case the shifts fail their test
        moving.append(replace(plain, trend=True))
    moving = [replace(one, cost=evidence.TREND_COST * one.trend) for one in moving]

    deviations = evidence.without_regressors(model, draft.data)
    wanders = evidence.near_unit_root(deviations)
    if "differences" in draft.settings or not (moves or wanders):
        return [plain, *moving]

    in_levels = [one for one in [plain, *moving] if _returns_to_its_level(one, deviations)]
    split_cost = plain.split_cost + WANDERING_SPLIT_COST * wanders
    accounts = [
        replace(one, cost=one.cost + STATIONARITY_COST, split_cost=split_cost) for one in in_levels
    ]
    accounts.append(replace(plain, differences=(1,)))
    wandering_distance = min(2 * TRENDING, WANDERING_GAP * len(deviations))
    if evidence.root_distance(np.diff(deviations)) < wandering_distance:
        accounts.append(replace(plain, differences=(1, 1), cost=-STATIONARITY_COST))
    return accounts


def _level_changes(draft: Draft) -> evidence.LevelChanges:
    """The trend and shifts that the user left open, if the sample has room for them."""
    none = evidence.LevelChanges(trend=False, shifts=[], likelihood_ratio=0.0)
    if draft.model.differences:
        return none
    changes = evidence.level_changes(
        draft.model,
        draft.data,
        trend=draft.is_open("trend"),
        shifts=draft.is_open("breaks"),
        period=draft.period,
    )
    # Four dates for each coefficient, as in `Model.least_length`.
    needed = draft.model.least_length + 4 * (changes.trend + len(changes.shifts))
    return changes if len(draft.data) >= needed else none


def _returns_to_its_level(account: Account, deviations: Floats) -> bool:
    """If the series strays even from these trends and shifts, they only mimic a unit root."""
    time = np.arange(len(deviations))
    columns = [np.ones(len(time)), *[time] * account.trend, *(time >= at for at in account.breaks)]
    resid = evidence.regression(np.column_stack(columns), deviations).resid
    # Each fitted term makes a random walk look that much more stationary.
    return evidence.root_distance(resid) > TRENDING * len(columns)


def _longest_lag(draft: Draft) -> int:
    """6 log10 n, or just over one or two seasonal cycles, as far as the sample has room.

    These bounds are all rules of thumb.
    """
    length = len(draft.data)
    cycles = 2 if draft.model.regressors.seasonal and length >= 20 * draft.period else 1
    wanted = max(int(6 * math.log10(length)), cycles * draft.period + 2)
    room = (length - 4 * len(draft.model.terms) - 24) // 5
    return max(min(wanted, length // DATES_A_LAG, room), 2)


def _required_lags(draft: Draft) -> tuple[int, ...]:
    if not draft.is_open("ar"):
        return draft.model.lags(AR)
    return tuple(sorted({*_named_lags(draft, "tested"), *_named_lags(draft, "breaking")}))


def _named_lags(draft: Draft, argument: str) -> tuple[int, ...]:
    """The AR lags that the user's `argument` names. "ar" stands for the first."""
    names = listed(argument, draft.fixed.get(argument, []), 0)
    matches = [re.fullmatch(r"ar([1-9]\d{0,2})?", str(name)) for name in names]
    lags = {int(match[1] or 1) for match in matches if match}
    if not draft.is_open("ar"):
        lags &= set(draft.model.lags(AR))
    return tuple(sorted(lags))
