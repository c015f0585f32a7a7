"""The published sLMg test as one would write it with statsmodels, arch and NumPy.

It serves as a yardstick. Its ARMA fit is exact maximum likelihood, which is what statsmodels
offers, so its statistic is near ours and not equal to it.
"""

import math

import numpy as np
from arch import arch_model
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA

from tarma.support.arrays import Floats


def plain_slmg(x: Floats) -> float:
    arma = ARIMA(x, order=(1, 0, 1)).fit()
    garch = arch_model(arma.resid, mean="Zero", rescale=False).fit(disp="off")
    _, alpha, beta = garch.params
    variances = garch.conditional_volatility**2
    return float(direct_path(x, arma.resid, variances, arma.maparams[0], alpha, beta).max())


def direct_path(x: Floats, e: Floats, h: Floats, ma: float, alpha: float, beta: float) -> Floats:
    """T_n(r) from filters run at every threshold at once: quadratic in time and in memory."""
    count = len(x) - 1
    grid = np.sort(x[1:])[math.ceil(0.25 * count) - 1 : math.floor(0.75 * count)]
    lower = x[1:-1] <= np.append(grid, np.inf)[:, None]
    regressors = np.array([np.ones(len(x) - 1), x[:-1], e[:-1]])
    de, lagged = (
        lfilter([-1], [1, ma], part * lower[:, None])
        for part in (regressors[:, 1:], regressors[:, :-1])
    )
    dh = lfilter([2 * alpha], [1, -beta], e[1:-1] * lagged)
    z, root = e[2:] / np.sqrt(h[2:]), np.sqrt(h[2:])
    slopes = np.concatenate([de / root, dh / (np.sqrt(2) * h[2:])], axis=-1)
    scores = slopes @ np.concatenate([-z, (z * z - 1) / np.sqrt(2)])
    cross, square = slopes @ slopes[-1].T, slopes @ slopes.mT
    projection = cross @ np.linalg.inv(cross[-1])
    score = (scores - projection @ scores[-1])[:-1, :, None]
    variance = (square - projection @ cross.mT)[:-1]
    return (score.mT @ np.linalg.solve(variance, score)).ravel()
