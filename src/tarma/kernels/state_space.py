"""The derivatives of e_t and h_t with respect to one regime's coefficients, as a linear system.

With z_t = (1, x_{t-1}.., e_{t-1}..) and I_t the regime's indicator,

    de_t = -z_t I_t - sum ma_j de_{t-j}
    dh_t = 2 sum alpha_i e_{t-i} g_{i,t} + sum beta_j dh_{t-j}

The paper's formula has g_{i,t} = de_{t-i}. The published convention instead filters the lagged
regressors under today's regime: g_{i,t} = -z_{t-i} I_t - sum ma_j g_{i,t-j}. Either way a state
that stacks these with their lags follows state_t = A_t state_{t-1} + B_t I_t.
"""

from tarma.arrays import Floats
from tarma.kernels.jit import helper

# The columns of `weights`: a date's score is BY_E de + BY_H dh, and its information
# EE de de' + EH (de dh' + dh de') + HH dh dh'.
BY_E, BY_H, EE, EH, HH = range(5)
WEIGHTS = 5


def state_layout(q: int, u: int, v: int, own_date: bool) -> tuple[int, int]:
    """The row of the state that holds dh_t, and the number of rows. Row 0 holds de_t."""
    variance_row = max(q, u if own_date else 0, 1)
    return variance_row, variance_row + max(v, 1) + (0 if own_date else u * q)


@helper
def fill_system(
    x: Floats,
    e: Floats,
    params: Floats,
    orders: tuple[int, int, int, int],
    own_date: bool,
    variance_row: int,
    transition: Floats,
    impulse: Floats,
) -> None:
    """Write A_t and B_t for the last dates of the series. Entries that are always 0 are skipped."""
    p, q, u, v = orders
    k, dates, top = 1 + p + q, len(impulse), variance_row
    skip = len(x) - dates
    for block in range(2 + (u if q and not own_date else 0)):  # de, dh, then each g
        row = 0 if block == 0 else top if block == 1 else top + max(v, 1) + (block - 2) * q
        for j in range(v if block == 1 else q):
            coefficient = params[k + 1 + u + j] if block == 1 else -params[1 + p + j]
            for t in range(dates):
                transition[t, row, row + j] = coefficient
        for j in range(1, top if block == 0 else v if block == 1 else q):
            for t in range(dates):
                transition[t, row + j, row + j - 1] = 1.0

    for lag in range(1 + u):
        row = top + max(v, 1) + (lag - 1) * q if lag else 0
        twice = 2 * params[k + lag] if lag else 0.0
        if lag and own_date:
            for t in range(dates):
                transition[t, top, lag - 1] = twice * e[skip + t - lag]
            continue
        for j in range(q if lag else 0):
            for t in range(dates):
                transition[t, top, row + j] = -params[1 + p + j] * twice * e[skip + t - lag]
        for a in range(k):
            for t in range(dates):
                date = skip + t - lag
                regressor = 1.0 if a == 0 else x[date - a] if a <= p else e[date - a + p]
                if lag == 0 or q:
                    impulse[t, row, a] = -regressor
                if lag:
                    earlier = impulse[t, top, a] if lag > 1 else 0.0
                    impulse[t, top, a] = earlier - twice * e[date] * regressor


@helper
def fill_weights(e: Floats, h: Floats, signs: Floats, robust: bool, weights: Floats) -> None:
    """Write the weights of the last dates: the expected information, or the score's own square.

    `h` has one value if the variance is constant. `signs`, unless empty, multiply the scores.
    """
    dates = weights.shape[1]
    skip, varies = len(e) - dates, len(h) > 1
    for t in range(dates):
        precision = 1 / h[skip + t if varies else 0]
        by_e = -e[skip + t] * precision
        by_h = 0.5 * (by_e * by_e - precision) if varies else 0.0
        sign = signs[skip + t] if len(signs) else 1.0
        weights[BY_E, t], weights[BY_H, t] = sign * by_e, sign * by_h
        weights[EE, t] = by_e * by_e if robust else precision
        weights[EH, t] = by_e * by_h if robust else 0.0
        weights[HH, t] = by_h * by_h if robust else 0.5 * precision * precision * varies
