"""The likelihood of any model's mean and variance together."""

import math
from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np

from tarma.estimation import densities
from tarma.estimation.criterion import Influence, Layout, Problem, State, Thresholds
from tarma.estimation.error_model import FLAT, Derivatives, ErrorModel, Rescaled, sandwich
from tarma.estimation.newton import Constraints, Slopes
from tarma.kernels import mean_filter
from tarma.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Likelihood(Problem):
    """log L = sum log density(e_t, h_t), given the dates before `start` (the paper's section 2.1).

    The parameters are the mean's and then those of the `errors`. The loss is `ErrorModel.loss`,
    which falls as log L rises.
    """

    errors: ErrorModel = field(kw_only=True)

    flat = FLAT

    @classmethod
    def after(cls, mean: Problem, errors: ErrorModel) -> "Likelihood":
        """The likelihood of the `mean` with these `errors`, on the same dates and units."""
        shared = {one.name: getattr(mean, one.name) for one in fields(Problem)}
        return cls(**shared, errors=errors)

    @cached_property
    def n_mean(self) -> int:
        """How many of the parameters belong to the mean."""
        return len(self.model.terms)

    @cached_property
    def constraints(self) -> Constraints:
        return self.root_constraints.followed_by(self.errors.constraints)

    def state(self, params: Floats, layout: Layout) -> State:
        """The residuals, their variances and the loss."""
        e, source = mean_filter.residuals(params[: self.n_mean], *layout, math.inf, self.source)
        error_params = params[self.n_mean :]
        resid = e[self.first :]
        h = self.errors.variances(error_params, resid, layout.regime[self.first :])
        return State(self.errors.loss(error_params, resid, h), e, source, h)

    def derivatives(self, layout: Layout, params: Floats, state: State) -> Derivatives:
        """Of minus log L."""

        def mean_derivatives(psi: Floats) -> tuple[Floats, Floats]:
            weights = np.concatenate([np.zeros(self.first), psi])
            de, _, cross = mean_filter.derivatives(
                params[: self.n_mean], *layout, math.inf, state.e, state.source, weights
            )
            return de[self.first :], cross

        resid = state.e[self.first :]
        regime = layout.regime[self.first :]
        error_params = params[self.n_mean :]
        return self.errors.derivatives(error_params, resid, state.h, regime, mean_derivatives)

    def _slopes(self, layout: Layout, params: Floats, state: State) -> Slopes:
        return self.derivatives(layout, params, state).slopes(state.loss)

    def influence(self, params: Floats, state: State) -> Influence:
        """The derivatives of minus the log density by e_t."""
        density = densities.partials(state.e[self.first :], state.h, self.errors.nu(params))
        return Influence(psi=density.by_e, slope=density.by_ee)

    def covariance(self, thresholds: Thresholds, params: Floats) -> Floats:
        """The sandwich of Bollerslev and Wooldridge (1992). On a bound H need not be positive."""
        layout = self.layout(thresholds)
        derivatives = self.derivatives(layout, params, self.state(params, layout))
        return sandwich(derivatives.scores(), derivatives.hessian)

    def ratio_scale(self, thresholds: Thresholds, params: Floats, which: int) -> float:
        """The mean's ratio, in the units of this loss: d loss = -2 (loss / n) d log L.

        Where the variance switches too, the likelihood ratio is taken as it stands.
        """
        per_date = self.state(params, self.layout(thresholds)).loss / self.nobs
        if self.errors.n_equations > 1:
            return per_date
        return super().ratio_scale(thresholds, params, which) * per_date

    def guesses(self, thresholds: Thresholds) -> list[Floats]:
        """The regression with each start of the errors; the mean's other guesses with the first."""
        regression, *others = super().guesses(thresholds)
        starts = self.errors.starting_values()
        found = [np.concatenate([regression, start]) for start in starts]
        return found + [np.concatenate([mean, starts[0]]) for mean in others]

    def unscaled(self, params: Floats) -> Rescaled:
        mean = super().unscaled(params[: self.n_mean])
        errors = self.errors.unscaled(params[self.n_mean :], self.scale)
        values = np.concatenate([mean.params, errors.params])
        jacobian = np.zeros((len(params), len(params)))
        jacobian[: self.n_mean, : self.n_mean] = mean.jacobian
        jacobian[self.n_mean :, self.n_mean :] = errors.jacobian
        return Rescaled(values, jacobian)
