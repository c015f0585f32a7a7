"""Series that obey a null hypothesis and are otherwise like the data.

Each function returns a source: called with a generator and a count, it gives that many rows of
x and of y. For one series, y is x.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter

from tarma.arrays import Floats
from tarma.diagnostics.autoregression import fit_autoregression
from tarma.errors import FitError

Source = Callable[[np.random.Generator, int], tuple[Floats, Floats]]

_BURN_IN = 300  # dates drawn and then dropped, so that a surrogate forgets its start


def permutations(x: Floats, y: Floats | None) -> Source:
    """Independence: x in random order."""

    def draw(rng: np.random.Generator, size: int) -> tuple[Floats, Floats]:
        shuffled = rng.permuted(np.tile(x, (size, 1)), axis=1)
        return shuffled, shuffled if y is None else np.tile(y, (size, 1))

    return draw


def autoregressions(x: Floats) -> tuple[Source, int]:
    """Linearity: the autoregression that AIC chooses, driven by its resampled residuals.

        x*_t = sum phi_i x*_{t-i} + e*_t

    This is the sieve bootstrap of Buhlmann (1997). The order is returned too.
    """
    fit = fit_autoregression(x)
    resid = (fit.resid - fit.resid.mean()).to_numpy()

    def draw(rng: np.random.Generator, size: int) -> tuple[Floats, Floats]:
        shocks = rng.choice(resid, (size, _BURN_IN + len(x)))
        series = lfilter([1.0], np.r_[1.0, -fit.coefficients], shocks)[:, _BURN_IN:].copy()
        return series, series

    return draw, fit.order


def vector_autoregressions(x: Floats, y: Floats) -> tuple[Source, int]:
    """Joint linearity: the same with a vector autoregression, whose residuals stay in pairs.

    (x, y)*_t = sum A_i (x, y)*_{t-i} + e*_t
    """
    from statsmodels.tsa.vector_ar.var_model import VAR

    n = len(x)
    max_order = min(int(10 * math.log10(n)), n // 10)  # as for one series, with more room
    try:
        fit = VAR(np.column_stack([x, y])).fit(max_order, ic="aic")
    except (np.linalg.LinAlgError, ValueError) as error:
        raise FitError(
            "One series is an exact linear function of the other or of the past, so there are no "
            "linear surrogates. Use null='independence'."
        ) from error
    order = int(fit.k_ar)
    if order and not fit.is_stable():
        raise FitError(
            "The vector autoregression of the two series is not stationary, so there are no "
            "linear surrogates. Use their differences, or prewhiten=True."
        )
    slopes = fit.coefs[::-1].transpose(0, 2, 1).reshape(2 * order, 2)  # oldest lag first

    def draw(rng: np.random.Generator, size: int) -> tuple[Floats, Floats]:
        series = rng.choice(fit.resid, (size, _BURN_IN + n))
        for t in range(order, _BURN_IN + n):
            series[:, t] += series[:, t - order : t].reshape(size, 2 * order) @ slopes
        return series[:, _BURN_IN:, 0].copy(), series[:, _BURN_IN:, 1].copy()

    return draw, order
