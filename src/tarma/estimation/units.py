"""The standardized units in which a mean equation is estimated, so that none of its own matter."""

from typing import NamedTuple

import numpy as np

from tarma.kernels.mean_filter import AR, CONST
from tarma.model.structure import COMMON, Model
from tarma.support.arrays import Floats


class Units(NamedTuple):
    """Each input x becomes (x - centre) / size. The inputs are the rows of the filter's source."""

    centres: Floats
    sizes: Floats

    @classmethod
    def of(cls, model: Model, centre: float, scale: float, regressors: Floats) -> "Units":
        """The series takes `centre` and `scale`, and each regressor its mean and its s.d.

        An input is centred only if an intercept can take up its mean. One intercept for all regimes
        cannot do that for an input that switches.
        """
        # The first three inputs are the constant, w and the innovations.
        centres = np.concatenate([[0.0, centre, 0.0], regressors.mean(axis=1)])
        sizes = np.concatenate([[1.0, scale, scale], regressors.std(axis=1)])
        regime = model.term_regimes
        kind = model.sources
        if not model.has_intercept:
            centres[:] = 0.0
        elif regime[kind == CONST][0] == COMMON:
            centres[kind[regime != COMMON]] = 0.0
        return cls(centres, np.where(sizes > 0, sizes, 1.0))


class Change(NamedTuple):
    """coefficients in the data's units = matrix @ standardized coefficients + offset."""

    matrix: Floats
    offset: Floats

    @classmethod
    def of(cls, model: Model, units: Units, scale: float) -> "Change":
        """From (w - c) / scale = a + sum b_m (x_m - c_m) / s_m, in each regime:

        slope_m = b_m scale / s_m,        const = c + a scale - sum slope_m c_m
        """
        regime = model.term_regimes
        kind = model.sources
        factors = scale / units.sizes[kind]
        matrix = np.diag(factors)
        for const in np.flatnonzero(kind == CONST):
            in_its_equation = (regime == regime[const]) | (regime == COMMON)
            matrix[const] -= units.centres[kind] * factors * in_its_equation
        return cls(matrix, offset=units.centres[AR] * (kind == CONST))
