"""From the paths T_n(r) to the statistic, the best candidate and the p-value."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from tarma.errors import FitError, option
from tarma.estimation.null_fit import NullFits
from tarma.inference.bootstrap import BootstrapPlan, Resampling, bootstrap
from tarma.inference.null_law import SIMULATED_DRAWS, SIMULATED_SHARES, LimitLaw
from tarma.inference.search import Candidate
from tarma.inference.specification import Specification
from tarma.model.data import Data
from tarma.support.arguments import Seed, generator
from tarma.support.arrays import Floats
from tarma.support.p_values import LEVELS, bootstrap_p_value, critical_value, p_statement


@dataclass(frozen=True, repr=False, eq=False)
class Outcome:
    """The numbers of a sup-LM test. `SupLMResult` adds its models, its warnings and its text."""

    spec: Specification
    data: Data
    fits: NullFits
    grid: Floats  # a row for each candidate, padded with NaN
    paths: Floats  # T_n(r) on that grid
    plan: BootstrapPlan
    drawn: Floats | None = None  # the `draws`, unless they wait for their first use

    # The statistic

    @cached_property
    def _statistics(self) -> Floats:
        return self.spec.statistics(self.paths)

    @cached_property
    def _best(self) -> int:
        """The number of the candidate with the smallest weighted asymptotic p-value."""
        evidence = self.spec.evidence(self._statistics)
        return int(np.fmax(evidence, -np.inf).argmax())  # a NaN comes last

    @property
    def _candidate(self) -> Candidate:
        return self.spec.candidates[self._best]

    @property
    def statistic(self) -> float:
        """T_n = max over r of T_n(r), or the other `functional`, for the best candidate.

        A mean over the delays of one variable is pooled. It has no known limit distribution, so
        `asymptotic_p_value` takes each delay's mean, and then the largest.
        """
        if self.spec.pools_delays:
            return float(self.spec.reduce(self.paths[None])[0])
        return float(self._statistics[self._best])

    @cached_property
    def _given_grid(self) -> Floats:
        """`grid`, with the user's thresholds as given: without the allowance for rounding."""
        if self.spec.thresholds is None:
            return self.grid
        return np.broadcast_to(self.spec.thresholds, self.grid.shape)

    @property
    def thresholds(self) -> Floats:
        padded = self._given_grid[self._best]
        return padded[~np.isnan(padded)]

    @property
    def path(self) -> Floats:
        """T_n(r) at each of `thresholds`."""
        return self.paths[self._best, : len(self.thresholds)]

    @cached_property
    def _peaks(self) -> Floats:
        """The r at which each candidate's T_n(r) is largest; NaN if it cannot be tested."""
        places = np.fmax(self.paths, -np.inf).argmax(axis=1)
        peaks = self._given_grid[np.arange(len(places)), places]
        return np.where(np.isnan(self._statistics), np.nan, peaks)

    @property
    def threshold(self) -> float:
        return float(self._peaks[self._best])

    @property
    def variable(self) -> Any:
        return self._candidate.variable

    @property
    def threshold_variable(self) -> str:
        return self._candidate.switch.title

    @property
    def delay(self) -> int:
        return self._candidate.switch.delay

    @property
    def tested(self) -> tuple[str, ...]:
        return tuple(self.spec.model.names[position] for position in self._candidate.tested)

    @property
    def df(self) -> int:
        return self._candidate.df

    @property
    def name(self) -> str:
        return "sLMg" if self.spec.model.orders.arch else "sLM"

    @property
    def n(self) -> int:
        return len(self.data)

    @property
    def own_grid(self) -> bool:
        """Whether the user gave the thresholds."""
        return self.spec.thresholds is not None

    @property
    def skipped(self) -> int:
        """The grid points that leave a regime too small or singular."""
        return int(np.isnan(self.path).sum())

    # Its p-value

    @property
    def p_value(self) -> float:
        """The bootstrap's; with `bootstrap=0`, the asymptotic one."""
        if self.plan.draws:
            return bootstrap_p_value(self.statistic, self.draws, self.stop_after)
        return self.asymptotic_p_value

    @property
    def p_text(self) -> str:
        """As "p = 0.042"; or "p ≤ 0.001" where no draw reaches the statistic."""
        return p_statement(self.p_value, self._resolution)

    @cached_property
    def asymptotic_p_value(self) -> float:
        """From Andrews' approximation to the limit, with Bonferroni's bound for a search."""
        return self._asymptotic_p_value_of(self._best)

    def _asymptotic_p_value_of(self, at: int) -> float:
        """min(1, p_c / w_c): candidate c's own p-value, over its share of the level."""
        alone = self._law(at).p_value(float(self._statistics[at]))
        return min(1.0, alone * self._multiplicity(at))

    def _multiplicity(self, at: int) -> float:
        """1 / w_c. With equal weights it is the number of candidates."""
        weights = [candidate.weight for candidate in self.spec.candidates]
        return sum(weights) / weights[at]

    @cached_property
    def critical_values(self) -> dict[float, float]:
        """By level, from the same source as `p_value`; infinite where the draws are too few."""
        if self.plan.draws:
            return {level: critical_value(self.draws, level) for level in LEVELS}
        law = self._law(self._best)
        multiplicity = self._multiplicity(self._best)
        return {level: law.critical_value(level / multiplicity) for level in LEVELS}

    def _law(self, at: int) -> LimitLaw:
        """The limit distribution of a candidate's statistic, on the grid that it has."""
        spec = self.spec
        df = spec.candidates[at].df
        if spec.functional == "sup":
            return LimitLaw("sup", df, self._trim)
        usable = self._usable[at]
        has_gaps = self.own_grid or spec.grid_points or len(usable) < self._given_grid.shape[1]
        mostly_tied = len(np.unique(usable)) <= len(usable) / 2
        if not (has_gaps or mostly_tied):  # the thresholds fill the trimmed range evenly
            return LimitLaw(spec.functional, df, self._trim)
        shares = self._shares(at, usable)
        if len(shares) > SIMULATED_SHARES:
            midpoints = (np.arange(SIMULATED_SHARES) + 0.5) / SIMULATED_SHARES
            shares = np.quantile(shares, midpoints, method="inverted_cdf")
        return LimitLaw(spec.functional, df, self._trim, tuple(shares))

    @cached_property
    def _usable(self) -> list[Floats]:
        """Each candidate's thresholds, without the padding and those that were skipped."""
        return [grid[~np.isnan(path)] for grid, path in zip(self.grid, self.paths, strict=True)]

    @cached_property
    def _switches(self) -> Floats:
        """X[t - d] at the dates in the sums, a row for each candidate."""
        return self.spec.switches(self.data.sample.values[None])[0]

    @property
    def _undelayed(self) -> Floats:
        return self.spec.variables(self.data.sample.values[None])[self._best][0]

    def _shares(self, at: int, thresholds: Floats) -> Floats:
        """The share of the dates in a candidate's lower regime, at each of these `thresholds`."""
        ordered = np.sort(self._switches[at])
        return np.searchsorted(ordered, thresholds, side="right") / len(ordered)

    @cached_property
    def _trim(self) -> float:
        """`trim`; or the even trim with the distribution of a search across the user's grid.

        Andrews (1993): it depends on the end shares only through lambda = odds(high) / odds(low),
        and an even trim has lambda = ((1 - trim) / trim)^2.
        """
        if not self.own_grid:
            return self.spec.trim
        usable = np.concatenate(self._usable)
        low = np.mean(self._undelayed <= usable.min())
        high = np.mean(self._undelayed <= usable.max())
        odds_ratio = high * (1 - low) / (low * (1 - high))
        even_trim = 1 / (1 + math.sqrt(odds_ratio))
        return min(even_trim, 0.5 - 1e-9)  # one threshold gives 0.5, where the law has no span

    # The bootstrap

    def bootstrapped(
        self,
        bootstrap: int = 999,
        seed: Seed = None,
        resampling: Resampling | None = None,
        stop_after: int | None = None,
        jobs: int = 1,
    ) -> Self:
        """This test with a bootstrap, as if `slmg_test` had been given these arguments.

        Examples
        --------
        >>> import tarma
        >>> x = tarma.simulate(tarma.Process(tarma.Regime(0.0, 0.5)), 200, seed=0)
        >>> len(tarma.slm_test(x, ma=0).bootstrapped(99, seed=1).draws)
        99
        """
        plan = BootstrapPlan.checked(
            self.spec, self.n, bootstrap, seed, resampling, stop_after, jobs
        )
        return self.with_draws(plan)

    def with_draws(self, plan: BootstrapPlan) -> Self:
        """`bootstrapped`, for checked arguments."""
        return replace(self, plan=plan, drawn=self._draw(plan))

    @cached_property
    def draws(self) -> Floats:
        """The bootstrap's statistics, on the best candidate's scale; none with `bootstrap=0`."""
        return self._draw(self.plan) if self.drawn is None else self.drawn

    def _draw(self, plan: BootstrapPlan) -> Floats:
        if not (plan.draws and plan.resampling):
            return np.empty(0)
        draws = bootstrap(
            self.data.sample.values[None],
            self.fits,
            self.spec,
            self.grid[None],
            plan.draws,
            plan.resampling,
            generator(plan.seed),
            plan.jobs,
            reference=self._best,
            stop_after=plan.stop_after,
            observed=self.statistic,
        )[0]
        if np.isnan(draws).all():
            way_out = option("resampling", "multiplier")
            raise FitError(f"All {plan.draws} bootstrap draws failed. Try {way_out}.", "resampling")
        return draws

    @property
    def resampling(self) -> str | None:
        return self.plan.resampling

    @property
    def stop_after(self) -> int | None:
        return self.plan.stop_after

    @property
    def failed_draws(self) -> int:
        return int(np.isnan(self.draws).sum())

    @property
    def stopped_early(self) -> bool:
        """Whether the bootstrap ended because `stop_after` draws had reached the statistic."""
        return bool(self.stop_after and np.sum(self.draws >= self.statistic) >= self.stop_after)

    @property
    def _resolution(self) -> int:
        """The number of draws behind `p_value`; 0 if it is computed exactly."""
        if self.plan.draws:
            return len(self.draws) - self.failed_draws
        return self._limit_resolution

    @property
    def _limit_resolution(self) -> int:
        return 0 if self.spec.functional == "sup" else SIMULATED_DRAWS // len(self.spec.candidates)

    # The search

    @cached_property
    def candidates(self) -> pd.DataFrame:
        """Each candidate, with a p-value that allows for the search; NaN if it cannot be tested.

        The bootstrap's is the share of draws whose best candidate has as much evidence as this one
        has in the data: the single-step adjustment of Westfall and Young (1993). Draws of a
        pooled mean say nothing of one delay, which then gets Bonferroni's bound.
        """
        equivalents = self.spec.equivalent(self._statistics, self._best)
        rows = {}
        for at, candidate in enumerate(self.spec.candidates):
            if np.isnan(self._statistics[at]):
                p_value = math.nan
            elif self.plan.draws and not self.spec.pools_delays:
                p_value = bootstrap_p_value(equivalents[at], self.draws, self.stop_after)
            else:
                p_value = self._asymptotic_p_value_of(at)
            title = candidate.switch.title
            rows[f"{title} ({at + 1})" if title in rows else title] = {
                "variable": candidate.switch.outside or candidate.variable,
                "delay": candidate.switch.delay,
                "df": candidate.df,
                "statistic": self._statistics[at],
                "threshold": self._peaks[at],
                "p_value": p_value,
            }
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="candidate"))
