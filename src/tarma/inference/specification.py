"""What is tested, and by which convention."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from tarma.arrays import Floats
from tarma.kernels.state_space import System, system
from tarma.model.data import Data
from tarma.model.structure import Model, Switch, Variance, threshold_grid

FUNCTIONALS = ("sup", "ave", "exp")


@dataclass(frozen=True)
class Convention:
    """The points on which the paper's formulas and the authors' programs differ."""

    own_date_regime: bool  # a lagged term of dh_t takes its own date's regime, not today's
    joint_fit: bool  # sLMg fits ARMA and GARCH together, not in two steps
    restricted_fit: bool  # the ARMA fit is kept stationary and invertible
    exact_slm_fit: bool  # sLM fits by exact, not conditional, maximum likelihood
    projected_slm: bool  # sLM projects its score; sLMg always does
    repeated_ties: bool  # a tied grid point stands in the path once for each tie
    one_start: bool = False  # sLMg fits as `fit_from_one_start` does


THEORY = Convention(True, True, True, False, True, False)
PUBLISHED = Convention(False, False, False, True, False, True)
TABLES = Convention(False, True, False, True, False, True, one_start=True)
CONVENTIONS = {"theory": THEORY, "published": PUBLISHED, "tables": TABLES}


@dataclass(frozen=True, eq=False)
class Specification:
    """The linear `model` and the search for a threshold. Without ARCH terms the test is sLM.

    The model's own delay is the longest of `delays`, so that all are compared on the same dates.
    `tested` holds the positions of the terms that may switch; None is all but the regressors.
    `data` is needed only for regressors and an outside threshold variable.
    """

    model: Model
    delays: tuple[int, ...] = (1,)
    trim: float = 0.25
    convention: str | Convention = "theory"
    robust: bool = False
    tested: tuple[int, ...] | None = None
    functional: str = "sup"
    data: Data | None = None

    @classmethod
    def of(
        cls,
        ar: int = 1,
        ma: int = 1,
        arch: int = 1,
        garch: int = 1,
        delays: tuple[int, ...] = (1,),
        **search: Any,
    ) -> "Specification":
        """A plain ARMA-GARCH null, for studies. Nothing is checked."""
        model = replace(Model.of_orders(ar, ma, arch, garch), switch=Switch(max(delays)))
        return cls(model, delays, **search)

    @property
    def rules(self) -> Convention:
        named = self.convention
        return named if isinstance(named, Convention) else CONVENTIONS[named]

    @property
    def positions(self) -> tuple[int, ...]:
        own = len(self.model.terms) - len(self.model.regressors.names)
        return tuple(range(own)) if self.tested is None else self.tested

    @property
    def skip(self) -> int:
        """How many dates at the start of w the sums leave out."""
        p, q, u, _ = self.model.orders
        return max(p, q, self.model.switch.reach - self.model.difference_span) + u

    @property
    def system(self) -> System:
        return _system(self.model, self.positions, self.rules.own_date_regime)

    @property
    def outside(self) -> Floats | None:
        return None if self.data is None else self.data.outside

    def variable(self, levels: Floats) -> Floats:
        """The threshold variable of each series, before its delay."""
        return self.model.switch.undelayed(levels, self.outside)

    def grid(self, levels: Floats) -> Floats:
        """Each series' candidate thresholds.

        A mean counts each date in the trimmed range once, so it has a grid for each delay.
        """
        if self.functional == "sup":
            return threshold_grid(self.variable(levels), self.trim)
        used = np.stack([self.switch(levels, delay) for delay in self.delays], axis=-2)
        return threshold_grid(np.insert(used, 0, np.nan, axis=-1), self.trim)

    def switch(self, levels: Floats, delay: int) -> Floats:
        """The threshold variable at the dates in the sums."""
        variable, dates = (
            self.variable(levels),
            levels.shape[-1] - self.model.difference_span - self.skip,
        )
        return variable[..., variable.shape[-1] - delay - dates :][..., :dates]

    def reduce(self, paths: Floats) -> Floats:
        """Each series' statistic from its T_n(r), over all delays; NaN if it has none."""
        values = paths.reshape(len(paths), -1)
        top = np.fmax.reduce(values, axis=1)
        if self.functional == "sup":
            return top
        count = np.where(np.isnan(top), np.nan, np.sum(~np.isnan(values), axis=1))
        if self.functional == "ave":
            return np.nansum(values, axis=1) / count
        return top / 2 + np.log(np.nansum(np.exp((values - top[:, None]) / 2), axis=1) / count)


@lru_cache(maxsize=256)
def _system(model: Model, tested: tuple[int, ...], own_date: bool) -> System:
    """With leverage the mean's scores are correlated with the variance's, so those take part."""
    order = [*tested, *(m for m in range(len(model.terms)) if m not in tested)]
    variance = model.variance or Variance()
    terms = model.table[1:, order]
    return system(terms, len(tested), model.orders.ma, variance.table, own_date, variance.leverage)
