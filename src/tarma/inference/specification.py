"""What is tested: the linear null, the candidates, their thresholds, and the convention."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tarma.inference.null_law import Functional, LimitLaw
from tarma.inference.search import Candidate, share_a_variable, tested_positions
from tarma.model.data import Data
from tarma.model.structure import Model
from tarma.model.switch import Switch, threshold_grid, with_ties
from tarma.support.arrays import Floats

ConventionName = Literal["theory", "published", "tables"]


@dataclass(frozen=True, kw_only=True)
class Convention:
    """The points on which the paper's formulas and the authors' programs differ."""

    own_date_regime: bool  # a lagged term of dh_t takes its own date's regime, not today's
    joint_fit: bool  # sLMg fits ARMA and GARCH together, not in two stages
    restricted_fit: bool  # the ARMA fit is kept stationary and invertible
    exact_slm_fit: bool  # sLM fits by exact, not conditional, maximum likelihood
    projected_slm: bool  # sLM projects its score; sLMg always does
    repeated_ties: bool  # a tied grid point stands in the path once for each tie
    one_start: bool = False  # sLMg fits as `fit_from_one_start` does


THEORY = Convention(
    own_date_regime=True,
    joint_fit=True,
    restricted_fit=True,
    exact_slm_fit=False,
    projected_slm=True,
    repeated_ties=False,
)
PUBLISHED = Convention(
    own_date_regime=False,
    joint_fit=False,
    restricted_fit=False,
    exact_slm_fit=True,
    projected_slm=False,
    repeated_ties=True,
)
TABLES = replace(PUBLISHED, joint_fit=True, one_start=True)
CONVENTIONS = {"theory": THEORY, "published": PUBLISHED, "tables": TABLES}


@dataclass(frozen=True, eq=False)
class Specification:
    """The linear `model` and the search for a threshold. Without ARCH terms the test is sLM.

    Arrays of series have one a row. Thresholds and paths are indexed by series, candidate and grid
    point, and a shorter grid is padded with NaN.
    """

    model: Model
    candidates: tuple[Candidate, ...]
    trim: float = 0.25
    convention: str | Convention = "theory"
    robust: bool = False
    functional: Functional = "sup"
    data: Data | None = None  # a study of the plain model needs none
    thresholds: Floats | None = None  # the user's own, in place of the trimmed data
    grid_points: int | None = None  # the most thresholds for a candidate

    @classmethod
    def of(
        cls,
        ar: int = 1,
        ma: int = 1,
        arch: int = 1,
        garch: int = 1,
        delays: tuple[int, ...] = (1,),
        *,
        trim: float = 0.25,
        convention: str | Convention = "theory",
        robust: bool = False,
    ) -> "Specification":
        """A plain ARMA-GARCH null and a threshold in its level, for studies. Nothing is checked."""
        model = replace(Model.of_orders(ar, ma, arch, garch), switch=Switch(max(delays)))
        candidates = tuple(Candidate(Switch(delay), tested_positions(model)) for delay in delays)
        return cls(model, candidates, trim, convention, robust)

    @property
    def rules(self) -> Convention:
        if isinstance(self.convention, Convention):
            return self.convention
        return CONVENTIONS[self.convention]

    @property
    def delays(self) -> tuple[int, ...]:
        return tuple(sorted({candidate.switch.delay for candidate in self.candidates}))

    @property
    def positions(self) -> tuple[int, ...]:
        """Where the terms that the first candidate tests stand among the model's."""
        return self.candidates[0].tested

    @property
    def skip(self) -> int:
        """How many of the first dates the sums leave out: max(p, q, d) + u.

        d is the longest lag that any candidate needs, so that all are compared on the same dates.
        """
        orders = self.model.orders
        reach = max(candidate.switch.reach for candidate in self.candidates)
        return max(orders.ar, orders.ma, reach - self.model.difference_span) + orders.arch

    def variables(self, series: Floats) -> list[Floats]:
        """Each candidate's threshold variable before its delay. Its delays share one array.

        It is made from the series without its named outliers and jumps.
        """
        cleaned = series if self.data is None else self.data.cleaned(series)
        known: dict[Hashable, Floats] = {}
        variables = []
        for candidate in self.candidates:
            if (key := candidate.variable_key) not in known:
                known[key] = candidate.switch.undelayed(cleaned, candidate.outside)
            variables.append(known[key])
        return variables

    def switches(self, series: Floats) -> Floats:
        """X[t - d] at the dates in the sums, by series, candidate and date."""
        nobs = series.shape[1] - self.model.difference_span - self.skip
        switches = np.empty((len(series), len(self.candidates), nobs))
        for at, variable in enumerate(self.variables(series)):
            end = variable.shape[1] - self.candidates[at].switch.delay
            switches[:, at] = variable[:, end - nobs : end]
        return switches

    def grid(self, series: Floats) -> Floats:
        """The thresholds to try: the variable's order statistics from `trim` to 1 - `trim`.

        A mean over thresholds counts each date in the sums once, so its grid is of those dates.
        """
        if self.thresholds is not None:
            # A value that differs from a threshold by rounding error alone belongs below it.
            raised = [with_ties(self.thresholds, row) for row in self.variables(series)[0]]
            return np.repeat(np.array(raised)[:, None], len(self.candidates), axis=1)
        if self.functional == "sup":
            grids = [threshold_grid(variable, self.trim) for variable in self.variables(series)]
            return side_by_side([self._thinned(grid) for grid in grids])
        # `threshold_grid` leaves out the first value, so a blank is put there.
        switches = np.insert(self.switches(series), 0, np.nan, axis=-1)
        return self._thinned(threshold_grid(switches, self.trim))

    def _thinned(self, grid: Floats) -> Floats:
        """At most `grid_points` of the thresholds, evenly spaced in rank and with both ends."""
        size = grid.shape[-1]
        if self.grid_points is None or size <= self.grid_points:
            return grid
        ranks = np.linspace(0, size - 1, self.grid_points).round().astype(int)
        return grid[..., ranks]

    def statistics(self, paths: Floats) -> Floats:
        """Each candidate's statistic from its T_n(r); NaN if no threshold could be tested.

            sup = max_r T_n(r)      ave = mean_r T_n(r)      exp = log mean_r exp(T_n(r) / 2)

        The first is the paper's; the others are from Andrews and Ploberger (1994).
        """
        largest = np.fmax.reduce(paths, axis=-1)
        if self.functional == "sup":
            return largest
        count = np.where(np.isnan(largest), np.nan, np.sum(~np.isnan(paths), axis=-1))
        if self.functional == "ave":
            return np.nansum(paths, axis=-1) / count
        scaled = np.exp((paths - largest[..., None]) / 2)  # so that nothing overflows
        return largest / 2 + np.log(np.nansum(scaled, axis=-1) / count)

    def evidence(self, statistics: Floats) -> Floats:
        """What ranks the candidates: -log(p_c / weight_c), with the asymptotic p-value p_c.

        Where all have one weight and one distribution, their statistics rank them alike.
        """
        if self._candidates_are_alike:
            return statistics
        columns = [
            self._law(candidate).minus_log_p(statistics[..., at]) + np.log(candidate.weight)
            for at, candidate in enumerate(self.candidates)
        ]
        return np.stack(columns, axis=-1)

    def equivalent(self, statistics: Floats, reference: int) -> Floats:
        """The statistics that candidate number `reference` needs for the same `evidence`.

        For candidate c it is the T that solves p_ref(T) / weight_ref = p_c / weight_c.
        """
        if self._candidates_are_alike:
            return statistics
        candidate = self.candidates[reference]
        minus_log_p = self.evidence(statistics) - np.log(candidate.weight)
        equivalent = self._law(candidate).statistic_at(minus_log_p)
        equivalent[..., reference] = statistics[..., reference]
        return equivalent

    def reduce(self, paths: Floats, reference: int = 0) -> Floats:
        """The statistic of each series' whole search: its best candidate's, as `equivalent`."""
        if self.pools_delays:
            return self.statistics(paths.reshape(len(paths), -1))
        return np.fmax.reduce(self.equivalent(self.statistics(paths), reference), axis=-1)

    @property
    def pools_delays(self) -> bool:
        """Whether the statistic is one mean over thresholds and delays, as in Hansen (1996)."""
        is_mean = self.functional != "sup" and len(self.candidates) > 1
        return is_mean and share_a_variable(self.candidates) and self._candidates_are_alike

    @property
    def _candidates_are_alike(self) -> bool:
        return len({(candidate.df, candidate.weight) for candidate in self.candidates}) == 1

    def _law(self, candidate: Candidate) -> LimitLaw:
        return LimitLaw(self.functional, candidate.df, self.trim)


def side_by_side(grids: list[Floats]) -> Floats:
    """Each candidate's (series, points) grid in one array, the shorter ones padded with NaN."""
    if len(grids) == 1:
        return grids[0][:, None]
    longest = max(grid.shape[1] for grid in grids)
    joined = np.full((len(grids[0]), len(grids), longest), np.nan)
    for at, grid in enumerate(grids):
        joined[:, at, : grid.shape[1]] = grid
    return joined
